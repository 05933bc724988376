"""NearestPattern's first step: a sensor's readings become numbers without a unit, and then windows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bad._core.events import runs
from bad.nearest.version_1.kernels import FEATURES, exact_moving_mean

SEGMENTS = FEATURES - 1  # the last feature is the roughness
FAR = 20.0  # units from the centre beyond which readings are compressed, so that no cost overflows
MOVED = 10.0  # units that any move counts for in a sensor that never moved
STILL = 16  # rows; fewer equal readings in a row can be chance


@dataclass(frozen=True)
class Design:
    """The choices behind NearestPattern."""

    n_patterns: int = 32  # at most, per sensor and window length
    rounds: int = 3  # of moving each pattern to the mean of the windows nearest to it
    recurrence: int = 4  # separate stretches of the series in which a pattern must occur
    level: float = 0.2  # weight of a window's level, against 1 for its shape
    roughness: float = 1.0  # weight of its roughness
    stillness: float = 1.0  # what it costs a restless sensor to stand still
    steps: float = 3.0  # a unit is at least this many of the sensor's smallest steps
    floor: float = 0.2  # added to a sensor's usual cost, so that a quiet sensor does not shout


@dataclass(frozen=True)
class Scale:
    """What is ordinary for one sensor."""

    centre: float
    unit: float  # 0 if it never moved
    restless: float  # the share of its readings that differ from the one before
    bridge: float  # the longest run of missing rows that is no outage
    holes: float  # the share of the fitted rows that lay in such runs

    def apply(self, series: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            off = series - self.centre
            if self.unit == 0:
                return (MOVED * np.sign(off) * (np.abs(off) > _rounding(self.centre))).astype(np.float32)
            return FAR * np.arcsinh(np.clip(off / self.unit / FAR, -1e6, 1e6).astype(np.float32))

    def undo(self, scaled: np.ndarray) -> np.ndarray:
        return self.centre + self.unit * (FAR * np.sinh(scaled.astype(float) / FAR))


class Signal:
    """One sensor's scaled readings, with straight lines through the missing ones."""

    def __init__(self, series: np.ndarray, scale: Scale) -> None:
        self.scale, self.values = scale, scale.apply(series)
        self.missing = np.isnan(self.values)
        if self.missing.any():
            read, unread = np.flatnonzero(~self.missing), np.flatnonzero(self.missing)
            self.values[unread] = np.interp(unread, read, self.values[read]) if len(read) else 0
        self.moves = np.abs(np.diff(self.values))
        self.outage = np.zeros(len(series), np.float32)
        for start, stop in runs(self.missing):
            if stop - start > scale.bridge or start == 0 or stop == len(series):
                self.outage[start:stop] = 1


class Windows:
    """A signal's sliding windows of one length. Those that are `known` hold enough readings to be judged."""

    def __init__(self, signal: Signal, length: int, design: Design) -> None:
        self.length, self.design, self.count = length, design, len(signal.values) - length + 1
        self.size = -(-length // SEGMENTS)  # segments overlap where 8 does not divide the length
        self.offsets = [round(j * (length - self.size) / (SEGMENTS - 1)) for j in range(SEGMENTS)]
        self.means = exact_moving_mean(signal.values, self.size) if self.size > 1 else signal.values
        self.roughness = np.sqrt(exact_moving_mean(signal.moves, length - 1)) * design.roughness
        if length >= STILL:
            self.roughness[self.roughness == 0] = -design.stillness * signal.scale.restless
        self.roughness *= SEGMENTS**0.5  # one feature beside all the segments
        self.known = np.ones(self.count, bool)
        if signal.missing.any():
            # A filled-in reading is a guess: a window may hold few of them, unless the patterns did too.
            filled = exact_moving_mean(signal.missing.astype(np.float32), length)
            self.known = (filled <= 1 / 32 + 2 * signal.scale.holes) & (
                exact_moving_mean(signal.outage, length) == 0
            )

    def segments(self, at: slice | np.ndarray) -> list[np.ndarray]:
        """The PAA of the windows that start `at`, segment by segment."""
        return [self.means[offset:][at] for offset in self.offsets]

    def describe(self, at: slice | np.ndarray) -> np.ndarray:
        """A column per window: its segment means with most of the level taken out, and its roughness."""
        features = np.array([*self.segments(at), self.roughness[at]])
        features[:SEGMENTS] -= features[:SEGMENTS].sum(axis=0) * ((1 - self.design.level) / SEGMENTS)
        return features


def _rounding(value: Any) -> Any:
    """Differences this small come from arithmetic, not from the sensor."""
    return 1e-15 * np.abs(value)
