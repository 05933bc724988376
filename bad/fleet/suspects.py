"""Where did an incident begin? Each device passes its blame to a neighbour that explains its change.

A neighbour explains a change if it moved earlier. So does one that the device depends on, if it moved at the
same time and in the same sensor. The suspects are ranked by the blame that they keep.
"""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from bad._core.checks import time_step
from bad._core.messages import count, device_label, duration
from bad.fleet.onsets import onset

Event = dict[str, Any]
Sensors = Mapping[Hashable, tuple[Hashable, ...]]
TOLERANCE = 2  # rows by which noise may put a cause's onset after that of its effect
STRENGTH_POWER = 0.25  # of the severity, which says as much about a sensor's usual noise as about the fault
MOST_PASSED = 0.9  # of a device's blame: any explanation may be wrong, and a cycle must not pass it for ever
UNEXPLAINED = 1.2  # the weight of a change that disagrees with the neighbours: enough to decide a close case
CLEAR_LEAD = 1.5  # times the blame of the next suspect, from which the first is singled out


class Change(NamedTuple):
    """What one device shows in an incident."""

    device: Hashable
    onset: int  # a row of the common clock
    strength: float
    event: Event  # its most severe


def changes(events: list[Event], index: pd.Index) -> list[Change]:
    """One change per device, the earliest first. An outage has no severity, and counts as the worst."""
    worst: dict[Hashable, Event] = {}
    for event in sorted(events, key=lambda event: (-event["severity"], event["start"], event["why"])):
        worst.setdefault(event["device"], event)
    highest = max(event["severity"] for event in events)
    found = []
    for device, event in worst.items():
        strength = (event["severity"] or highest) ** STRENGTH_POWER * (
            UNEXPLAINED if _disagrees(event) else 1
        )
        found.append(Change(device, onset(event, index), float(strength), event))
    return sorted(found, key=lambda change: (change.onset, -change.strength, str(change.device)))


def rank(
    found: list[Change], network: nx.Graph, sensors: Sensors, index: pd.Index
) -> tuple[tuple[Hashable, ...], str]:
    """The devices, the likeliest cause first, and a sentence with the evidence."""
    if len(found) == 1:
        return (found[0].device,), found[0].event["why"]
    depends = nx.to_numpy_array(network, [change.device for change in found], weight=None) > 0
    kept = blame(_explains(found, depends, sensors), np.array([change.strength for change in found]))
    order = np.argsort(-kept.round(9), kind="stable")
    ranked, evidence = tuple(found[i].device for i in order), _evidence(order[0], found, depends, index)
    rivals = [device_label(device) for device in ranked[: np.count_nonzero(CLEAR_LEAD * kept > kept.max())]]
    if len(rivals) == 1:
        return ranked, f"Look first at {rivals[0]}: {_joined(evidence or ['no other device explains it'])}."
    some = rivals[:3] + [f"{len(rivals) - 3:,} more"] * (len(rivals) > 3)
    reason = f"; {rivals[0]} leads because {_joined(evidence)}" if evidence else ""
    return (
        ranked,
        f"The evidence does not single out one device: {_joined(some)} are about as likely{reason}.",
    )


def _explains(found: list[Change], depends: np.ndarray, sensors: Sensors) -> np.ndarray:
    """[a, b]: whether b's change explains a's. A link without a direction is a dependency both ways."""
    onsets = np.array([change.onset for change in found])
    lead = onsets[:, None] - onsets
    explains = depends & (lead > 0) & (onsets > 0)  # a change in the data's first row may be an old one
    for a, b in np.argwhere(depends & ~depends.T & ~explains & (lead >= -TOLERANCE)):
        sensor = found[a].event["sensors"][0]
        explains[a, b] = sensor in found[b].event["sensors"] or sensor not in sensors[found[b].device]
    return explains


def blame(explains: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """The blame that each device keeps, if each begins with its strength and passes on what is explained.

    A weaker change explains only part of a stronger one, and several that explain share the blame.
    """
    fit = explains * np.minimum(strength / strength[:, None], 1)
    passed = MOST_PASSED * fit.max(axis=1)
    shares = fit * (passed / np.maximum(fit.sum(axis=1), 1e-12))[:, None]
    received = np.linalg.solve(np.eye(len(fit)) - shares.T, strength)  # its own, and all that is passed to it
    return received * (1 - passed)


def _evidence(first: int, found: list[Change], depends: np.ndarray, index: pd.Index) -> list[str]:
    """What speaks for the first suspect, as clauses."""
    change, others = found[first], found[:first] + found[first + 1 :]
    clauses = ["it stopped reporting"] if change.event["kind"] == "gap" else []
    if change.onset > 0 and (rows := others[0].onset - change.onset) > 0:
        step = time_step(index[:3])
        lead = duration(rows * step) if step else count(rows, "row")
        clauses.append(f"it moved first (by {lead})")
    one_way = depends & ~depends.T
    if dependants := nx.ancestors(nx.DiGraph(one_way), first):
        who = f"{len(dependants):,} of the other devices depend"
        who = f"{device_label(found[min(dependants)].device)} depends" if len(dependants) == 1 else who
        clauses.append(f"{who} on it")
        if not depends[first].any():
            clauses.append("nothing that it depends on has an event")
    if _disagrees(change.event):
        clauses.append("its neighbours' readings do not explain its change")
    if all(change.event["severity"] > other.event["severity"] for other in others):
        clauses.append("its event is the most severe")
    return clauses


def _disagrees(event: Event) -> bool:
    """With Algorithm 4 an event's `neighbours` are among its own sensors, and say the opposite."""
    return bool(event.get("neighbours")) and not set(event["neighbours"]) & set(event["sensors"])


def _joined(parts: list[str]) -> str:
    return " and ".join(parts) if len(parts) <= 2 else f"{', '.join(parts[:-1])}, and {parts[-1]}"
