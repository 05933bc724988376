"""How much an event matters: how far its sensors are from what was expected, and for how long.

A score says how sure it is that something changed, and in a steady sensor the smallest change is sure.
"""

from typing import NamedTuple

import numpy as np

LEVEL_SHARE = 0.002  # of the reading: a sensor that varies less is measured in this unit instead
OLD_SHARE = 0.1  # what counts of a distance that was already there before the event, as after an old fit
FROM_ZERO = 10  # units that an event counts for in a sensor that has always been 0


class Spread(NamedTuple):
    """How a sensor varied in the fitted data."""

    deviation: float  # a standard deviation that outliers do not widen
    counter: bool = False  # it is that of the change per row


class Size(NamedTuple):
    peak: float  # the mean of the two largest distances, in standard deviations: one row proves little
    severity: float


def measure(seen: np.ndarray, expected: np.ndarray, rows: slice, spread: Spread) -> Size:
    """Of one sensor in the `rows` of an event, which are given with some rows before them if there are any.

    A row counts with the logarithm of its distance, so that a lasting fault outweighs a brief, huge glitch.
    """
    if spread.counter:
        seen, expected = np.diff([seen, expected], prepend=np.nan)
    distance = np.abs(seen - expected)
    before = distance[: rows.start][~np.isnan(distance[: rows.start])]
    old = np.median(before) if len(before) else distance[np.argmin(np.isnan(distance))]
    new = np.fmax(distance - old, OLD_SHARE * distance)[rows]
    unit = np.maximum(spread.deviation, LEVEL_SHARE * np.fmax(np.abs(seen), np.abs(expected))[rows])
    if not spread.deviation and not np.nan_to_num(expected).any():
        unit = np.fmax.reduce(distance[rows]) / FROM_ZERO
    sizes = np.nan_to_num(new / (unit + np.finfo(float).tiny))
    return Size(float(np.sort(sizes)[-2:].sum() / 2), float(1 + np.sqrt(np.log(np.hypot(1, sizes)).sum())))
