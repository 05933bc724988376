"""Three checks of single readings: a spike, a level that does not recur, and a sensor that stands still.

Each gives a ratio per row, with 1 at the limit that it learned.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from bad.nearest import kernels
from bad.nearest.limits import BLOCKS, Calibration, block_peaks
from bad.nearest.patterns import STRETCHES, spread_evenly
from bad.nearest.signal import Signal, wanders

GAUSSIAN_SCALE = 0.15  # the Gumbel scale of the peaks of Gaussian noise, as a share of their median
MIN_SPIKE = 5.5  # standard deviations of the noise
N_LEVELS, LEVEL_SAMPLE = 16, 128  # so small a sample rarely holds a brief fault in several stretches
MIN_OFFSET = 2.5  # standard deviations of the noise; its running median has about half of one
OFFSET_PER_TAIL = 10  # and that many more for each unit of its tail index
MIN_LEVEL = 0.6  # of the range of the usual levels: slow noise strays that far beyond them
SKEW_MARGIN = 5  # times what one tail of the levels is longer than the other: lognormal noise strays that far
WANDERING_RANGES = 3  # times its fitted range that a wandering level may go beyond it
REST_MARGIN = 3  # how long a machine rests depends on demand, and a weekend is far longer than a night
AROUND = 48  # rows on either side of a standstill
MORE_REPEATS = 0.3  # the share of them, beyond that in the fitted data, that explains it by rounding
MIN_STILL = 8  # rows
STILL_ODDS = 50  # against a healthy series having a longer standstill than the limit
MIN_STILL_RATIO = 3  # of the limit to the standstills that recur


@dataclass(frozen=True)
class Spike:
    """The distance from the running median."""

    limit: float
    usual_step: float

    @classmethod
    def learn(cls, signal: Signal, calibration: Calibration, noise: float, floor: float) -> "Spike":
        steps = np.abs(np.diff(signal.values))
        peaks = block_peaks(steps, min(BLOCKS // 4, len(steps)))
        check = cls(1.0, max(float(peaks[len(peaks) // 2]), calibration.routine(steps, 4)))
        distances = check.ratios(signal)
        limit = calibration.limit(distances, max_scale=GAUSSIAN_SCALE + 2 * calibration.tail)
        return replace(check, limit=max(limit, MIN_SPIKE * noise) + floor)

    def ratios(self, signal: Signal) -> np.ndarray:
        distances = np.abs(signal.values - signal.smooth)
        for ends in (distances[:2], distances[2:][-2:]):  # there an ordinary step looks like a spike
            np.maximum(ends - self.usual_step, 0, out=ends)
        return signal.masked(distances / self.limit)


@dataclass(frozen=True)
class Level:
    """The distance from the nearest level that recurs, in the way of `Patterns`."""

    levels: np.ndarray
    penalties: np.ndarray
    wanders: bool
    limit: float

    @classmethod
    def learn(
        cls, signal: Signal, calibration: Calibration, noise: float, floor: float, cycle: int
    ) -> "Level":
        smooth = signal.read(signal.smooth)
        sample = smooth[spread_evenly(LEVEL_SAMPLE, len(smooth))]
        levels = np.sort(sample)[np.linspace(1, LEVEL_SAMPLE - 2, N_LEVELS).astype(int)]
        matches = np.square(levels[:, None] - sample).reshape(N_LEVELS, STRETCHES, -1).min(axis=2)
        check = cls(levels, np.sort(matches)[:, 1:4].mean(axis=1), wanders(smooth, cycle), 1.0)
        usual = float(levels[-2] - levels[1])
        skew = abs(float((levels[-2] - levels[-5]) - (levels[4] - levels[1])))
        beyond = WANDERING_RANGES * usual if check.wanders else MIN_LEVEL * usual + SKEW_MARGIN * skew
        floor = max(floor, (MIN_OFFSET + OFFSET_PER_TAIL * calibration.tail) * noise, beyond)
        lighter = calibration._replace(tail=calibration.tail / 3)  # a median of five needs three wild values
        return replace(check, limit=lighter.limit(check.ratios(signal), 16, floor))

    def ratios(self, signal: Signal) -> np.ndarray:
        squared = kernels.nearest_value(signal.smooth, self.levels, self.penalties)
        ratios = np.sqrt(squared) / self.limit
        for ends in (
            ratios[:2],
            ratios[2:][-2:],
        ):  # there the running median is of three rows, and varies more
            ends /= 2
        return signal.masked(ratios)

    def nearest(self, values: np.ndarray) -> np.ndarray:
        """The usual level that each value is closest to."""
        return self.levels[
            np.maximum(np.square(values[:, None] - self.levels), self.penalties).argmin(axis=1)
        ]


@dataclass(frozen=True)
class Standstill:
    """The length of the run of equal readings. Where the sensor rests, it has a limit of its own."""

    rest: float  # NaN if there is none
    tolerance: float  # a coarse sensor may as well come to rest a step or two away
    repeats: float  # the share of readings that equal the one before, outside the longest standstills
    limit_at_rest: float
    limit: float

    @classmethod
    def learn(cls, signal: Signal, tolerance: float) -> "Standstill":
        """The sensor rests at a value that three of its twelve longest standstills have."""
        values, lengths = equal_runs(signal)
        longest = np.flatnonzero(lengths > 1)
        longest = longest[np.argsort(-lengths[longest], kind="stable")[:12]]
        candidates, counts = np.unique(values[longest], return_counts=True)
        rest = float(candidates[counts.argmax()]) if counts.max(initial=0) >= 3 else math.nan
        near = np.abs(values - rest) <= tolerance
        resting, at_rest = np.sort(lengths[near]), math.inf
        if len(resting):
            at_rest = REST_MARGIN * max(_longest_healthy(resting), float(resting[-2]))
        repeats = 1 - len(lengths) / (lengths.sum() - (lengths[longest] - 1).sum())
        return cls(rest, tolerance, float(repeats), at_rest, _longest_healthy(np.sort(lengths[~near])))

    def limits(self, values: np.ndarray) -> np.ndarray:
        return np.where(np.abs(values - self.rest) <= self.tolerance, self.limit_at_rest, self.limit)

    def ratios(self, signal: Signal, reach: int) -> np.ndarray:
        """Runs count up to `reach` rows, so that a score depends on no row beyond."""
        if math.isinf(min(self.limit, self.limit_at_rest)):
            return np.zeros(len(signal.values), np.float32)
        values, lengths = equal_runs(signal)
        ratios = (np.minimum(lengths, reach) / self.limits(values)).astype(np.float32)
        if len(long := np.flatnonzero((ratios > 0.5) & (lengths < reach))):
            # Readings that are rounded more coarsely than in the fitted data repeat all around, too.
            stops = np.cumsum(lengths)
            n_before = long - np.searchsorted(stops, stops[long] - lengths[long] - AROUND, "right")
            n_after = np.searchsorted(stops, stops[long] + AROUND) - long
            ratios[long[1 - np.maximum(n_before, n_after) / AROUND > self.repeats + MORE_REPEATS]] = 0
        return np.repeat(ratios, lengths)


def equal_runs(signal: Signal) -> tuple[np.ndarray, np.ndarray]:
    """The value and the length of each run of equal readings."""
    changed = (signal.values[1:] != signal.values[:-1]) | signal.outage[1:] | signal.outage[:-1]
    starts = np.flatnonzero(np.concatenate([[True], changed]))
    return signal.values[starts], np.diff(starts, append=len(signal.values))


def _longest_healthy(lengths: np.ndarray) -> float:
    """Extrapolate a power law from the 24th and the 6th longest, so that five faults change nothing."""
    if (rank := min(6, len(lengths) // 4)) < 2:
        return math.inf
    long, shorter = float(lengths[-rank]), float(lengths[-4 * rank])
    index = math.log((long + 1) / (shorter + 1)) / math.log(4)
    return long * max((rank * STILL_ODDS) ** index, MIN_STILL_RATIO) + MIN_STILL
