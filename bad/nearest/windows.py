"""Two ways to describe every window of a series."""

import numpy as np

from bad._core.cycles import cycle as cycle
from bad._core.rolling import Sliding, padded, sliding

STATISTICS = ("spread", "above", "below", "slope", "bend", "roughness", "largest step", "curvature")
SEGMENTS = 16
FLAT = 0.7  # units, added to the spread that a shape is divided by: a cycle that shrinks has changed too


class Statistics:
    """The statistics of a series' windows. Windows of different lengths share most of their sums."""

    def __init__(self, series: np.ndarray) -> None:
        self.series = series
        precise, steps = series.astype(float), np.diff(series)
        self._steps, self._bends = padded(np.abs(steps), 0, 1), padded(np.abs(np.diff(steps)), 0, 2)
        self._sums, self._squares = Sliding(np.add, precise), Sliding(np.add, precise * precise)
        self._highest, self._lowest = Sliding(np.maximum, series), Sliding(np.minimum, series)
        self._step_sums, self._bend_sums = Sliding(np.add, self._steps), Sliding(np.add, self._bends)
        self._largest_step = Sliding(np.maximum, self._steps)

    def of(self, length: int) -> tuple[np.ndarray, np.ndarray]:
        """Each window's level, and a column of STATISTICS, none of which depends on the level."""
        half = length // 2
        halves = self._sums(half).astype(np.float32) / half
        mean = self._sums(length) * (1 / length)
        variance = self._squares(length) * (1 / length) - mean * mean
        level, count = mean.astype(np.float32), len(mean)
        features = np.empty((len(STATISTICS), count), np.float32)
        np.sqrt(np.abs(variance.astype(np.float32)), out=features[0])
        np.subtract(self._highest(length), level, out=features[1])
        np.subtract(level, self._lowest(length), out=features[2])
        np.subtract(halves[length - half :], halves[:count], out=features[3])  # second half less first
        np.subtract(halves[length // 4 :][:count], level, out=features[4])  # middle half less the whole
        # A window has one step fewer than rows, and two bends fewer.
        np.divide(self._step_sums(length) - self._steps[length - 1 :], length - 1, out=features[5])
        largest = self._largest_step(half)
        np.maximum(largest[:count], largest[length - 1 - half :][:count], out=features[6])
        bends = self._bend_sums(length) - self._bends[length - 1 :] - self._bends[length - 2 : -1]
        np.divide(bends, max(length - 2, 1), out=features[7])
        return level, features


def shapes(series: np.ndarray, length: int) -> np.ndarray:
    """A column per window: the means of its segments, z-normalised as for SAX."""
    size, count = -(-length // SEGMENTS), len(series) - length + 1  # segments overlap if need be
    means = sliding(np.add, series, size) / size
    features = np.array([means[offset:][:count] for offset in segment_starts(length, SEGMENTS)])
    features -= sum(features) / SEGMENTS
    features /= np.sqrt(sum(features * features) / SEGMENTS + FLAT**2)
    return features


def segment_starts(length: int, count: int) -> np.ndarray:
    return np.linspace(0, length + length // -count, count).round().astype(int)
