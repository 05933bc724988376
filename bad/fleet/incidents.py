"""From events to incidents: which events belong together. `suspects` ranks the devices of each."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from bad._core.events import BriefTable, Span, runs
from bad.fleet import suspects
from bad.fleet.devices import rows_of

Event = dict[str, Any]
COLUMNS = ["start", "end", "severity", "devices", "suspects", "why", "fleet_wide", "onsets"]
MAX_DELAY = (
    6  # rows from the end of one event to the start of the next: a short fault is over when it arrives
)
MIN_FLEET_WIDE = 3  # devices; two that coincide are no pattern, even in a fleet of three
SHOWN_NAMES = 5


class Incidents(BriefTable):
    """A table of incidents, most severe first and numbered from 1. It shows only the first few names."""

    def _brief(self, table: pd.DataFrame) -> pd.DataFrame:
        lists = {name: table[name].map(_some) for name in ("devices", "suspects") if name in table}
        return table.assign(**lists).drop(columns=["fleet_wide", "onsets"], errors="ignore")


def find(
    events: Sequence[Event], network: nx.Graph, index: pd.Index, sensors: suspects.Sensors
) -> tuple[Incidents, list[int | None]]:
    """The incidents, and each event's number among them. Most gaps belong to none.

    A device that falls silent may be the cause of what its neighbours show, so the first row of its outage
    takes part like an event. Outages alone make no incident.
    """
    spans = {}
    for at, event in enumerate(events):
        start, stop = rows_of(event, index)
        if event["kind"] != "gap":
            spans[at] = start, stop
        elif start > 0 and set(event["sensors"]).issuperset(sensors[event["device"]]):
            spans[at] = start, start + 1
    devices = [event["device"] for event in events]
    groups = _linked(spans, devices, network)
    everywhere = _fleet_wide({at: spans[at] for at in spans if events[at]["kind"] != "gap"}, devices, network)
    for members in everywhere:
        for at in members:
            groups.merge(members[0], at)
    wide = {groups[members[0]] for members in everywhere}

    found = []
    for members in map(sorted, groups.subsets()):
        own = [events[at] for at in members]
        if any(event["kind"] != "gap" for event in own):
            found.append((_describe(own, network, sensors, index, groups[members[0]] in wide), members))
    found.sort(
        key=lambda one: (
            -one[0]["severity"],
            -len(one[0]["devices"]),
            min(spans[at] for at in one[1]),
            one[0]["why"],
        )
    )
    numbers = {at: number for number, (_, members) in enumerate(found, 1) for at in members}
    table = pd.DataFrame(
        [row for row, _ in found], pd.RangeIndex(1, len(found) + 1, name="incident"), COLUMNS
    )
    table = table.astype({"severity": float, "fleet_wide": bool})
    return Incidents(table), [numbers.get(at) for at in range(len(events))]


def _linked(spans: dict[int, Span], devices: list[Hashable], network: nx.Graph) -> DisjointSet:
    """Join the events that overlap, or nearly, on one device or on two linked ones: one sweep over time."""
    groups = DisjointSet(spans)
    latest: dict[Hashable, int] = {}  # per device, the event so far that ends last
    for at in sorted(spans, key=spans.__getitem__):
        device, (start, stop) = devices[at], spans[at]
        for other in (device, *nx.all_neighbors(network, device)):
            if other in latest and start < spans[latest[other]][1] + MAX_DELAY:
                groups.merge(at, latest[other])
        if device not in latest or stop > spans[latest[device]][1]:
            latest[device] = at
    return groups


def _fleet_wide(spans: dict[int, Span], devices: list[Hashable], network: nx.Graph) -> list[list[int]]:
    """The events of each stretch in which more than half of the devices have one, linked or not."""
    if not spans or len(network) < MIN_FLEET_WIDE:
        return []
    numbers, (starts, stops) = np.array(list(spans)), np.array(list(spans.values())).T
    affected = np.zeros(stops.max(), int)
    covered: dict[Hashable, int] = {}  # per device, the row up to which it has been counted
    for at in sorted(spans, key=spans.__getitem__):
        (start, stop), done = spans[at], covered.get(devices[at], 0)
        affected[max(start, done) : stop] += 1
        covered[devices[at]] = max(stop, done)
    stretches = runs((2 * affected > len(network)) & (affected >= MIN_FLEET_WIDE))
    return [numbers[(starts < stop) & (stops > start)].tolist() for start, stop in stretches]


def _describe(
    events: list[Event], network: nx.Graph, sensors: suspects.Sensors, index: pd.Index, fleet_wide: bool
) -> dict[str, Any]:
    """An incident's row. Its severity is the sum over its devices, so that reach counts as well as size."""
    changes = suspects.changes(events, index)
    ranked, why = suspects.rank(changes, network, sensors, index)
    if fleet_wide:
        why = f"Fleet-wide: {len(changes):,} of {len(network):,} devices changed together. {why}"
    readings = [event for event in events if event["kind"] != "gap"]
    return {  # by row, since as text "r10" comes before "r9"
        "start": min(events, key=lambda event: rows_of(event, index)[0])["start"],
        "end": max(readings, key=lambda event: rows_of(event, index)[1])["end"],
        "severity": math.fsum(change.event["severity"] for change in changes),
        "devices": tuple(change.device for change in changes),
        "suspects": ranked,
        "why": why,
        "fleet_wide": fleet_wide,
        "onsets": tuple(index[change.onset] for change in changes),
    }


def _some(names: tuple[Hashable, ...]) -> str:
    more = f" and {len(names) - SHOWN_NAMES:,} more" if len(names) > SHOWN_NAMES else ""
    return ", ".join(map(str, names[:SHOWN_NAMES])) + more
