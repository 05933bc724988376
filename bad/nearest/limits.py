"""How large may a distance be on healthy data? Answered without labels, from data that may hold faults.

The series is cut into blocks, and the peak of each is taken. The quartiles of those peaks are not moved by
faults, however large, in up to a quarter of the blocks. Extreme value theory extrapolates from them.
"""

import math
from typing import NamedTuple

import numpy as np

from bad._core.rolling import padded, sliding

BLOCKS = 64  # at most: enough for steady quartiles, and for 15 separate faults
MIN_BLOCK = 16  # rows
STRETCHES = 12  # a peak that three in four of these reach is routine, like a nightly job
GUMBEL_IQR = 1.57  # the interquartile range of a Gumbel distribution of scale 1
GUMBEL_LOWER_HALF = 0.69  # and the distance from its lower quartile to its median
FEW_BLOCKS = 6  # a limit from this many blocks is doubled, since their quartiles are uncertain
MIN_RATIO = 2.0  # of a limit to the typical peak, should the quartiles be close by chance
ROUTINE_MARGIN = 1.75  # of a limit to a peak that is known to recur
MIN_MOVES = 4  # blocks in which a resting sensor moves, for that to be its habit
MIN_DAYS = 4  # for a peak to count as daily
DAILY_SHARE = 0.6  # of the days must have it within an hour of one time; workdays are 0.71
LASTING_BLOCKS = 4  # what was beyond the limit in this many blocks in a row is the new normal
ADAPTED = 0.6  # the ratio that it then has: no alarm, but above ordinary rows


class Calibration(NamedTuple):
    """What the limits of one sensor share."""

    margin: float  # from the typical peak to the limit, in Gumbel scales: the log of the odds against a block
    day: int  # rows in a day, or 0
    switches: np.ndarray  # rows at which the sensor goes from one usual level to another
    tail: float = 0.0  # the extreme value index of its noise: 0 for Gaussian, 1/3 for Student's t(3)

    def limit(
        self, distances: np.ndarray, length: int = 1, floor: float = 0, max_scale: float = math.inf
    ) -> float:
        """The limit for distances of windows of `length` rows, which are NaN where they are unknown."""
        known = distances[~np.isnan(distances)]
        if len(known) == 0:
            return math.inf
        count = min(max(len(known) // max(length, MIN_BLOCK), 3), len(known), BLOCKS)
        peaks = block_peaks(known, count)
        limit = self._extrapolate(peaks, max_scale) * (1 + FEW_BLOCKS / count)
        if peaks[count // 2] == 0 and len(moved := peaks[peaks > 0]) >= MIN_MOVES:
            limit = max(limit, self._extrapolate(moved))  # a sensor at rest says nothing of how it moves
        if count > 2 * STRETCHES and (peaks := block_peaks(known, STRETCHES))[STRETCHES // 4] > 0.8 * limit:
            limit = max(limit, self._extrapolate(peaks))
        return max(limit, ROUTINE_MARGIN * self.routine(distances, length), floor)

    def routine(self, distances: np.ndarray, length: int = 1) -> float:
        """The peak that comes at one time of most days, or with most switches; else 0."""
        peak = 0.0
        if self.day and (days := len(distances) // self.day) >= MIN_DAYS:
            table = np.fmax(distances[: days * self.day], 0).reshape(days, -1)[-BLOCKS:]
            hours = table.argmax(axis=1) * 24 / self.day
            if (np.abs((hours[:, None] - hours + 12) % 24 - 12) <= 1).mean(axis=1).max() > DAILY_SHARE:
                peak = float(np.median(table.max(axis=1)))
        if len(self.switches):
            near = self.switches[:, None] + np.arange(-length // 2, length // 2 + 1)
            peaks = np.sort(np.fmax(distances[near.clip(0, len(distances) - 1)], 0).max(axis=1))
            peak = max(peak, float(peaks[len(peaks) * 9 // 10]))
        return peak

    def _extrapolate(self, peaks: np.ndarray, max_scale: float = math.inf) -> float:
        places = np.array([0.25, 0.5, 0.75]) * (len(peaks) - 1)
        low, middle, high = np.interp(places, np.arange(len(peaks)), peaks).tolist()
        scales = math.expm1(self.tail * self.margin) / self.tail if self.tail else self.margin
        scale = (high - low) / GUMBEL_IQR
        if len(peaks) < STRETCHES:  # one fault can reach the upper quartile
            scale = min(scale, (middle - low) / GUMBEL_LOWER_HALF)
        scale = min(scale, max_scale * middle) if middle else scale
        return max(middle + scales * scale, MIN_RATIO * middle)


def few_windows(n_rows: int, length: int) -> float:
    """How much more new windows vary than the fitted ones did, which overlap when a series holds few."""
    return 1 + (FEW_BLOCKS * length / n_rows) ** 2


def block_peaks(values: np.ndarray, count: int) -> np.ndarray:
    """The largest value of each of `count` blocks, in rising order."""
    return np.sort(np.maximum.reduceat(values, np.arange(count) * len(values) // count))


def adapt(ratios: np.ndarray, block: int) -> np.ndarray:
    """Judge each row against what has lasted. `ratios` are distances divided by their limit.

    Where each of the blocks before the latest topped 1, only a rise above the lowest of their peaks counts.
    """
    if len(ratios) <= LASTING_BLOCKS * block or ratios.max() <= 1:
        return ratios
    peaks = sliding(np.maximum, padded(ratios, (LASTING_BLOCKS + 1) * block - 1, 0), block)
    lasted = np.minimum.reduce([peaks[back * block :][: len(ratios)] for back in range(LASTING_BLOCKS)])
    rise = np.maximum(ratios - lasted, 0) / np.maximum(lasted, 1)
    return np.where(lasted > 1, np.minimum(ADAPTED + rise, ratios), ratios)
