"""One sensor's series as the checks see it, and what they need to know of its noise."""

import math
from functools import cached_property

import numpy as np

from bad._core.rolling import sliding
from bad.nearest.kernels import median_of_five
from bad.nearest.scaling import Scale
from bad.nearest.windows import Statistics

MIN_ROWS = 3  # to take a running median of
GAUSSIAN_RATIO = 2.906  # of the 95th percentile to the median of absolute Gaussian noise
TAIL_PER_LOG_RATIO = 2.0  # so that Student's t(3) and t(2) get a little over their indexes of 1/3 and 1/2
MAX_TAIL = 0.8
MIN_SWITCHES = 5
WANDERING = 0.3  # of the spread within a stretch; a random walk moves about 0.6 from one to the next


class Signal:
    """Scaled readings with the missing ones filled in, and their running median, which has no spikes."""

    def __init__(self, series: np.ndarray, scale: Scale) -> None:
        self.values = scale.apply(scale.observed(series))
        self.missing = np.isnan(self.values)
        self.complete = not self.missing.any()
        self.outage = self.missing if self.complete else scale.fill(self.values)
        self.smooth = despike(self.values)
        self._bridged = scale.bridged

    @cached_property
    def statistics(self) -> Statistics:
        return Statistics(self.values)

    def read(self, rows: np.ndarray) -> np.ndarray:
        """The entries of the rows that have a reading."""
        return rows if self.complete else rows[~self.missing]

    def masked(self, distances: np.ndarray) -> np.ndarray:
        """`distances`, changed in place to be NaN where there is no reading."""
        if not self.complete:
            distances[self.missing] = np.nan
        return distances

    def known_windows(self, length: int) -> np.ndarray:
        """A filled-in reading is a guess: a window may hold few, unless the fitted windows did too."""
        if self.complete:
            return np.ones(len(self.values) - length + 1, bool)
        guesses = sliding(np.add, self.missing.astype(np.float32), length)
        return (guesses <= length * (1 / 32 + 2 * self._bridged)) & ~sliding(np.maximum, self.outage, length)


def despike(values: np.ndarray) -> np.ndarray:
    """The median of five rows. It removes a spike of one or two rows, and keeps a step."""
    if len(values) < MIN_ROWS:
        return values
    return median_of_five(np.concatenate([values[2:0:-1], values, values[-2:-4:-1]]))


def noise_and_tail(values: np.ndarray, step: float) -> tuple[float, float]:
    """The standard deviation of the noise, and how heavy its tail is, from second differences.

    Their 95th percentile is not moved by a few faults. Its chance variation, about 2 / sqrt(n), is taken off.
    """
    if len(values) <= MIN_ROWS:
        return 0.0, 0.0
    sizes = np.sort(np.abs(np.diff(values, 2)))
    middle, high = float(sizes[len(sizes) // 2]), float(sizes[int(0.95 * len(sizes))])
    excess = math.log((high + 1e-9) / (middle + step / 2 + 1e-9) / GAUSSIAN_RATIO) - 2 / math.sqrt(len(sizes))
    return middle / 0.6745 / math.sqrt(6), min(max(TAIL_PER_LOG_RATIO * excess, 0.0), MAX_TAIL)


def switches(smooth: np.ndarray, noise: float) -> np.ndarray:
    """Up to 32 rows at which a load goes from one level to another and stays, if it keeps doing that."""
    ordered = np.sort(smooth[:: 1 + len(smooth) // 2048])
    jump = (ordered[-1 - len(ordered) // 20] - ordered[len(ordered) // 20]) / 3
    rows = np.flatnonzero(np.abs(smooth[2:] - smooth[:-2]) > jump) + 1
    rows = rows[np.diff(rows, prepend=-3) > 2]
    rows = rows[
        np.abs(smooth[np.minimum(rows + 12, len(smooth) - 1)] - smooth[np.maximum(rows - 12, 0)]) > jump
    ]
    return rows[:: 1 + len(rows) // 32] if len(rows) >= MIN_SWITCHES and jump > 3 * noise else rows[:0]


def wanders(values: np.ndarray, cycle: int = 0) -> bool:
    """Whether the level keeps moving, as on a trend or a random walk. One change or fault is not enough."""
    size = len(values) // 8
    size = max(size // cycle, 1) * cycle if cycle else size  # part of a cycle would have a level of its own
    if size < 2 or (count := len(values) // size) < 4:
        return False
    stretches = np.sort(values[: count * size].reshape(count, size)[:, :: 1 + size // 512])
    tenth, quarter = stretches.shape[1] // 10, stretches.shape[1] // 4
    moves = np.abs(np.diff(stretches[:, quarter : -quarter or None].mean(axis=1)))
    spreads = stretches[:, -1 - tenth] - stretches[:, tenth]
    return bool(np.sort(moves)[-3] > WANDERING * np.sort(spreads)[count // 2])
