"""How large may a distance be on healthy data? Answered without labels, from data that may hold faults.

The series is cut into blocks, and the peak of each is taken. Extreme value theory extrapolates from the
quartiles of those peaks, which a few faults do not move. Frequent faults would, so the peaks that lie far
above all others are left out first.
"""

import math
from typing import NamedTuple

import numpy as np

from bad._core.rolling import padded, sliding
from bad.nearest.kernels import median_of_five

MIN_BLOCK = 16  # rows
BLOCKS = 64  # at most: enough for steady quartiles
MAX_FAULTY = 0.2  # of the blocks; more is a large part of the sensor's life
MIN_PEAKS = 4  # to take quartiles of
GUMBEL_IQR = 1.57  # the interquartile range of a Gumbel distribution of scale 1
GAUSSIAN_SCALE = 0.8  # over the log of a block's rows: the scale of Gaussian peaks over their median
TAIL_PER_SCALE = 2  # beyond that, so that Student's t(3) gets about its index
MAX_TAIL = 0.3  # about the tail index of Student's t(3); with a heavier tail, any fault would pass
MAX_RATIO = 5  # of a limit to the highest decile of the peaks: quiet nights widen the quartiles, not the tail
MIN_SHARE = 0.2  # of the fourth highest peak of 16 stretches, that a limit is at least
FEW_BLOCKS = 6  # a limit from this many blocks is doubled, since their quartiles are uncertain
ROUTINE_MARGIN = 1.75  # of a limit to a peak that is known to recur
HOURS, WEEK = 24, 7
MIN_PERIODS = 3  # for a peak to count as scheduled; it may be absent from one in so many
MIN_CYCLES = 14  # the same for a period that no clock has: a fault that recurs can make a cycle of its own
RECENT_BLOCKS = 5  # their median is taken, so what has lasted for three of them is followed
MAX_AT_START = 1.6  # without earlier rows, a limit is raised by at most the square of this


class Calibration(NamedTuple):
    """What the limits of one sensor share."""

    margin: float  # from the typical peak to the limit, in Gumbel scales: the log of the odds against a block
    day: int  # rows in a day, or 0
    switches: np.ndarray  # rows at which the sensor goes from one usual level to another
    tail: float = 0.0  # the least tail index to assume; that of Gaussian noise is 0
    cycle: int = 0  # rows

    def limit(
        self, distances: np.ndarray, length: int = 1, floor: float = 0, max_scale: float = math.inf
    ) -> float:
        """The limit for distances of windows of `length` rows, which are NaN where they are unknown."""
        # Beside peaks that keep coming, a much smaller one is no news.
        peaks = np.sort(np.fmax(block_peaks(distances, MIN_PEAKS**2), 0))
        floor = max(floor, MIN_SHARE * float(peaks[-min(MIN_PEAKS, len(peaks))]))
        return max(self.extrapolated(distances, length, max_scale), self.routine(distances, length), floor)

    def extrapolated(self, distances: np.ndarray, length: int = 1, max_scale: float = math.inf) -> float:
        """A high quantile of the peaks. If they differ more than in Gaussian noise, their tail is heavier."""
        known = distances[~np.isnan(distances)]
        if len(known) == 0:
            return math.inf
        peaks = block_peaks(known, max(len(known) // max(length, MIN_BLOCK), MIN_PEAKS))
        if np.count_nonzero(peaks) >= MIN_PEAKS:  # a sensor at rest says nothing of how it moves
            peaks = peaks[peaks > 0]
        peaks = np.sort(block_peaks(without_outliers(peaks), BLOCKS))
        places = np.array([0.25, 0.5, 0.75, 0.9]) * (len(peaks) - 1)
        low, middle, high, decile = np.interp(places, np.arange(len(peaks)), peaks).tolist()
        scale = min((high - low) / GUMBEL_IQR / middle, max_scale) if middle else 0.0
        tail = max(
            min(TAIL_PER_SCALE * (scale - GAUSSIAN_SCALE / math.log(1 + len(known) / len(peaks))), MAX_TAIL),
            self.tail,
        )
        scales = math.expm1(tail * self.margin) / tail if tail else self.margin
        # The quartiles may be close by chance, so the limit is at least twice the median.
        return min(middle * max(1 + scales * scale, 2), MAX_RATIO * decile) * (1 + FEW_BLOCKS / len(peaks))

    def routine(self, distances: np.ndarray, length: int = 1) -> float:
        """A limit above the peak at one point of most hours, days, weeks or cycles, or at most switches."""
        peak, hour = 0.0, self.day // HOURS
        cycle = self.cycle if MIN_CYCLES * self.cycle <= len(distances) else 0
        for period in {hour, self.day, WEEK * self.day, cycle}:
            if period > max(MIN_BLOCK, length) and (count := len(distances) // period) >= MIN_PERIODS:
                n_parts = max(HOURS, period // hour) if hour else HOURS  # a job may be one part late
                table = distances[: count * period].reshape(count, period)
                parts = np.fmax(np.fmax.reduceat(table, np.arange(n_parts) * period // n_parts, axis=1), 0)
                parts = np.maximum(parts, np.roll(parts, 1, axis=1))
                peak = max(peak, float(np.sort(parts, axis=0)[count // MIN_PERIODS].max()))
        if len(self.switches):
            reach = (length + MIN_BLOCK) // 2
            near = (self.switches[:, None] + np.arange(-reach, reach + 1)).clip(0, len(distances) - 1)
            peaks = np.sort(np.fmax(distances[near], 0).max(axis=1))
            peak = max(peak, float(peaks[-1 - int(MAX_FAULTY * len(peaks))]))
        return ROUTINE_MARGIN * peak


def block_peaks(values: np.ndarray, count: int) -> np.ndarray:
    """The largest value of each of at most `count` blocks."""
    count = min(count, len(values))
    return np.fmax.reduceat(values, np.arange(count) * len(values) // count)


def without_outliers(peaks: np.ndarray) -> np.ndarray:
    """Going up through the highest peaks, leave out all from the first that is twice the one before."""
    highest = np.sort(peaks)[-2 - int(MAX_FAULTY * len(peaks)) :]
    gaps = np.flatnonzero(highest[1:] > 2 * highest[:-1])
    return peaks[peaks <= highest[gaps[0]]] if len(gaps) else peaks


def few_windows(n_rows: int, length: int) -> float:
    """How much more new windows vary than the fitted ones did, which overlap when a series holds few."""
    return 1 + (FEW_BLOCKS * length / n_rows) ** 2


def drift(ratios: np.ndarray, block: int, headroom: float) -> np.ndarray:
    """For each row, the factor by which a limit follows slow change. `ratios` are distances over that limit.

    It stays `headroom` times above the mean of the recent rows. As the fit grows stale it also says less
    about the peaks, so the factor is applied once more, up to a doubling.
    """
    start = min(np.minimum(ratios[: 2 * block], 2).sum() / (2 * block), MAX_AT_START / headroom)
    sums = sliding(np.add, padded(ratios[:-1], RECENT_BLOCKS * block, 0, start), block)
    factors = np.maximum(median_of_five(sums, block) * (headroom / block), 1)
    return factors * np.minimum(factors, 2)
