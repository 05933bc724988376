"""What `bad.detect` returns, and the last stage, which puts it together."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from bad._core import checks, clock, events, schedule
from bad._core.messages import count
from bad._core.unusual import FEW
from bad.fleet.comparison import Comparison, in_context
from bad.fleet.devices import Scored, rows_of
from bad.fleet.incidents import Incidents, find
from bad.fleet.model import FleetModel


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What `detect` found. docs/fleets.md describes the fields."""

    scores: pd.DataFrame
    events: events.Events
    network: nx.Graph
    notes: list[str]
    failures: dict[Hashable, str]
    thresholds: pd.Series
    sensors: dict[Hashable, tuple[Hashable, ...]]
    model: FleetModel
    incidents: Incidents
    self_fitted: bool = False  # what is usual was learned from the scored data itself
    dead: tuple[str, ...] = ()  # the notes on sensors that never change, unlike their namesakes
    unusual: pd.DataFrame = field(default_factory=pd.DataFrame)  # below the threshold

    def __repr__(self) -> str:
        rows, devices = self.scores.shape
        kinds = ", ".join(f"{kind}: {n:,}" for kind, n in self.events["kind"].value_counts().items())
        failed = f" Not scored: {checks.listing(self.failures)}; see .failures." if self.failures else ""
        scored = f"Scores of {devices:,} device{'s' * (devices > 1)} in {rows:,} rows."
        return f"{scored} Events: {kinds or 'none'}. Incidents: {len(self.incidents):,}.{failed}"

    def _repr_html_(self) -> str:
        first = self.incidents if len(self.incidents) else self.events
        return f"<p>{escape(repr(self))}</p>" + (first.head()._repr_html_() if len(first) else "")


def describe(
    scored: Scored, comparison: Comparison, model: FleetModel, notes: list[str], self_fitted: bool
) -> Result:
    """Put the devices' scores on the common clock, add their context, and list events and incidents."""
    scores, found, notes = np.empty((len(scored.outcomes), len(scored.index))), [], list(notes)
    several = len(scored.outcomes) + len(scored.failures) > 1
    for row, (device, outcome) in zip(scores, scored.outcomes.items(), strict=True):
        aligned = clock.align(pd.DataFrame(outcome.scores, outcome.index), scored.index, how="max")
        row[:], own = in_context(device, aligned[0].to_numpy(), outcome.events, comparison, scored.store)
        found += [{"device": device, **event} for event in own]
        prefix = f"{device}: " if several else ""
        notes += [prefix + note for note in outcome.notes + aligned.attrs.get("notes", [])]
    notes = schedule.with_notes(notes, {device: one.schedules for device, one in scored.outcomes.items()})
    detectors = {device: outcome.detector for device, outcome in scored.outcomes.items()}
    model = replace(model, detectors=model.detectors | detectors)
    limits = replace(model, detectors=detectors).thresholds
    network = model.network.copy()
    network.remove_nodes_from([device for device in model.network if device not in detectors])
    network.add_nodes_from(detectors)
    sensors = {device: tuple(outcome.sensors) for device, outcome in scored.outcomes.items()}
    grouped, numbers = find(found, network, scored.index, sensors)
    dead = _dead(scored)
    return Result(
        pd.DataFrame(scores.T, scored.index, limits.index, copy=False),
        _table([{**event, "incident": number} for event, number in zip(found, numbers, strict=True)]),
        network,
        [*dead, *notes],
        scored.failures,
        limits,
        sensors,
        model,
        grouped,
        self_fitted,
        dead,
        _unusual(scored, found),
    )


def _unusual(scored: Scored, found: list[dict[str, Any]]) -> events.Events:
    """As many of the most unusual stretches as the events are short of a few. None overlaps an event."""
    flagged = [event for event in found if event["kind"] != "gap"]
    taken = [(event["device"], *rows_of(event, scored.index)) for event in flagged]
    stretches = [
        {"device": device, **stretch}
        for device, outcome in scored.outcomes.items()
        for stretch in outcome.unusual * (len(flagged) < FEW)
        for start, stop in [rows_of(stretch, scored.index)]
        if not any(device == other and a < stop and start < b for other, a, b in taken)
    ]
    return events.table(stretches, ["device", *events.COLUMNS]).head(max(FEW - len(flagged), 0))


def _dead(scored: Scored) -> tuple[str, ...]:
    """A sensor that never changes has no event and no links. It is suspect if most of its namesakes vary."""
    found: dict[tuple[Hashable, Any], list[Hashable]] = defaultdict(list)
    for device, outcome in scored.outcomes.items():
        for sensor_and_value in outcome.constants.items():
            found[sensor_and_value].append(device)
    return tuple(
        f"{events.label(sensor)} reads {value:g} throughout on {checks.listing(devices)}, while it varies on "
        f"{count(len(found[sensor, None]), 'other device')}. Check whether it is dead."
        for (sensor, value), devices in list(found.items())
        if value is not None and len(found[sensor, None]) >= len(devices)
    )


def _table(found: list[dict[str, Any]]) -> events.Events:
    table = events.table(found, ["device", *events.COLUMNS[:-1], "neighbours", "why", "incident"])
    table["incident"] = table["incident"].astype("Int64")
    return table
