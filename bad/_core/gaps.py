"""Stretches without readings: which are outages, and their events."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bad._core import schedule
from bad._core.events import COLUMNS, MIN_GAP, MOST_SENSORS, Span, label, length_of, runs
from bad._core.schedule import Schedule


def outages(missing: np.ndarray) -> list[Span]:
    """The runs of missing rows that are long for this sensor, which may be logged less often than others."""
    if not missing.any():
        return []
    steps = np.diff(np.flatnonzero(~missing))
    least = MIN_GAP * (np.median(steps) if len(steps) else 1)
    return [(start, stop) for start, stop in runs(missing) if stop - start >= least]


def in_outage(missing: np.ndarray) -> np.ndarray:
    """The same as a flag for each row."""
    silent = np.zeros(len(missing), bool)
    for start, stop in outages(missing):
        silent[start:stop] = True
    return silent


def schedules(
    values: np.ndarray, index: pd.Index, sensors: Sequence[Hashable]
) -> dict[Hashable, Schedule | None]:
    """The schedule, or None, of each sensor that has readings."""
    found = zip(sensors, _each_sensor(values, index), np.isnan(values).all(axis=0), strict=True)
    return {sensor: own for sensor, (_, own), empty in found if not empty}


def _each_sensor(values: np.ndarray, index: pd.Index) -> Iterator[tuple[list[Span], Schedule | None]]:
    """The outages outside the schedule, and the schedule. Sensors that lack the same rows share the work."""
    done: dict[bytes, tuple[list[Span], Schedule | None]] = {}
    for missing in np.isnan(values).T:
        if (key := np.packbits(missing).tobytes()) not in done:
            silent = in_outage(missing)
            scheduled, found = schedule.find(silent, index)
            done[key] = runs(silent & ~scheduled), found
        yield done[key]


def gap_events(values: np.ndarray, index: pd.Index, sensors: Sequence[Hashable]) -> list[dict[str, Any]]:
    """One event of severity 0 for each outage outside the schedule, naming the sensors that share it."""
    missing_in: dict[Span, list[Hashable]] = {}
    for sensor, (spans, _) in zip(sensors, _each_sensor(values, index), strict=True):
        for span in spans:
            missing_in.setdefault(span, []).append(sensor)
    events: list[dict[str, Any]] = []
    for (start, stop), names in missing_in.items():
        who = "any sensor" if len(names) == len(sensors) else ", ".join(map(label, names[:MOST_SENSORS]))
        more = " and others" if MOST_SENSORS < len(names) < len(sensors) else ""
        shares = (1 / len(names),) * len(names)
        why = f"No readings from {who}{more} for {length_of(stop - start, index)}."
        fields = "gap", index[start], index[stop - 1], index[start], stop - start, 0.0, tuple(names), shares
        events.append(dict(zip(COLUMNS, (*fields, {}, {}, why), strict=True)))
    return events
