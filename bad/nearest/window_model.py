"""What is usual for a sensor's windows of one length, and how far new ones are from it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bad._core.rolling import centred_mean, dilate, padded, sliding
from bad.nearest import kernels, windows
from bad.nearest.evidence import MIN_EVIDENCE, Part
from bad.nearest.limits import Calibration, few_windows
from bad.nearest.patterns import STRETCHES, Patterns, spread_evenly
from bad.nearest.signal import Signal
from bad.nearest.windows import Statistics

MIN_SPREAD = 0.02  # units; a statistic that varies less is not magnified further
COST_FLOOR = 0.2  # added to a sensor's usual cost, so that a quiet sensor does not outweigh the others
NEW_DATA = 1.3  # times the limit: patterns are a little nearer to the data that they were taken from
EDGE = 8  # this part of a window, at either end, does not count as well inside it
SAMPLE, FEW = 2048, 256  # windows that give the medians and spreads of the features, and of the costs
MIN_SHAPE = 0.3  # the least distance between z-normalised shapes that is an alarm; a mirror image has 2
MAX_RANKED_SHAPE = 512  # rows; a longer shape can raise an alarm, but would blur the device's score
MIN_LEVEL_ROWS = 32  # the level of a shorter window is mostly noise
_EQUAL = np.full(len(windows.STATISTICS), 3**-0.5, np.float32)  # about three of them move with any change
_NO_PENALTY = np.zeros(1, np.float32)

Costs = dict[str, np.ndarray]  # by part of the joint score, one for each window; NaN where it is unknown


@dataclass(frozen=True)
class Windows:
    """Windows are described by their statistics, or by their shape."""

    length: int
    by_shape: bool
    patterns: Patterns
    median: np.ndarray  # of the features
    level: tuple[float, ...]  # median, spread, and the lowest and highest that counts
    limit: float
    usual: dict[str, float]  # the mean of each cost in the fitted data
    typical: dict[str, float]  # and its median, which stands in for a window that is unknown

    @classmethod
    def learn(
        cls,
        signal: Signal,
        statistics: Statistics,
        length: int,
        by_shape: bool,
        count: int,
        recurrence: bool,
        wanders: bool,
    ) -> tuple["Windows", Costs] | None:
        """With `count` patterns and no limit yet, and the fitted costs. None if windows are too few."""
        starts = np.arange(len(signal.values) - length + 1)
        if not signal.complete:
            starts = starts[signal.known_windows(length)]
        if len(starts) < max(2 * length, STRETCHES):
            return None
        level, features = _describe(statistics, length, by_shape)
        some = starts[spread_evenly(min(len(starts), SAMPLE), len(starts))]
        sample, levels = features.take(some, axis=1), level[some]
        spread = np.ones(len(features), np.float32) if by_shape else _spread(sample)
        weights = 1 / (spread * math.sqrt(len(features)))
        patterns = Patterns.learn(statistics.series, length, features, starts, weights, count)
        if not recurrence:
            patterns = replace(patterns, penalties=np.zeros_like(patterns.penalties))
        bounds = (levels.min(), levels.max()) if wanders else (-np.inf, np.inf)
        usual_level = tuple(map(float, (_median(levels), max(levels.std(), MIN_SPREAD), *bounds)))
        model = cls(length, by_shape, patterns, _median(sample), usual_level, math.inf, {}, {})
        costs = model._costs(signal, level, features)
        known, few = slice(None) if signal.complete else starts, starts[:: 1 + len(starts) // FEW]
        usual = {part: float(cost[known].mean()) for part, cost in costs.items()}
        typical = {part: float(_median(cost[few])) for part, cost in costs.items()}
        return replace(model, usual=usual, typical=typical), costs

    def calibrated(self, costs: Costs, calibration: Calibration, floor: float) -> "Windows":
        """With its limit. A change of `floor` units in one statistic stays below it."""
        distances = _centred(np.sqrt(costs["patterns"]), self.length, np.nan)
        least = MIN_SHAPE if self.by_shape else floor * float(self.patterns.weights.max())
        margin = NEW_DATA * (1 if self.by_shape else math.sqrt(few_windows(len(distances), self.length)))
        return replace(self, limit=margin * calibration.limit(distances, self.length, least))

    def costs(self, signal: Signal, statistics: Statistics) -> Costs:
        """Squared distances: to the nearest pattern, to the median window, and to the median level."""
        return self._costs(signal, *_describe(statistics, self.length, self.by_shape))

    def near_limit(self, costs: Costs) -> bool:
        return bool(np.fmax.reduce(costs["patterns"]) > (MIN_EVIDENCE * self.limit) ** 2)

    def ratios(self, costs: Costs, alarms: np.ndarray) -> np.ndarray:
        """A row is at most twice as unusual as the most ordinary window that holds it."""
        ratios = _centred(np.sqrt(costs["patterns"]) / self.limit, self.length, np.nan)
        return np.minimum(
            dilate(np.fmax(ratios, 0), self.length // 2), 2 * eroded(ratios, self.length, alarms)
        )

    def relative(self, costs: Costs) -> dict[Part, np.ndarray]:
        """The parts of the joint score: for each row, its window's cost as a multiple of the usual one."""
        if self.by_shape and self.length > MAX_RANKED_SHAPE:
            return {}
        complete, parts = not np.isnan(costs["patterns"]).any(), {}
        for part, cost in costs.items():
            mean = self.usual[part]
            relative = _centred(cost, self.length, self.typical[part])
            if not complete:
                relative[np.isnan(relative)] = self.typical[part]
            if self.by_shape:  # the sensors' cycles differ, so it is spread over the rows here
                relative = np.abs(centred_mean(relative - mean, self.length) + mean)
            relative *= 1 / (mean + COST_FLOOR)
            parts[("shapes", 1) if self.by_shape else (part, self.length)] = relative
        return parts

    def _costs(self, signal: Signal, level: np.ndarray, features: np.ndarray) -> Costs:
        costs = {"patterns": self.patterns.squared_distances(features)}
        if not self.by_shape:
            costs["median"] = kernels.nearest(features, _EQUAL, _EQUAL * self.median[None], _NO_PENALTY)
        if not self.by_shape and self.length >= MIN_LEVEL_ROWS:
            median, spread, low, high = self.level
            costs["level"] = np.square((level.clip(low, high) - median) / spread)
        if not signal.complete:
            unknown = ~signal.known_windows(self.length)
            for cost in costs.values():
                cost[unknown] = np.nan
        return costs


def eroded(values: np.ndarray, length: int, alarms: np.ndarray) -> np.ndarray:
    """For each row, the least of the windows that hold it, so that a fault is not smeared over a window.

    `values` has the window around each row. Those that hold one of the `alarms` of a sharper check say
    nothing new, and are left out. A row must lie well inside a window, or none would hold a step.
    """
    edge, explained = max(length // EDGE, 1), alarms.any()
    if explained:
        values = np.where(dilate(alarms, length // 2), np.nan, values)
    reach = max(length // 2 - edge, 0)
    least = sliding(np.fmin, padded(values, reach, reach, np.nan), 2 * reach + 1)
    # No window is left for the rows next to an alarm, so they are like their neighbours.
    return np.where(np.isnan(least), dilate(np.fmax(least, 0), edge), least) if explained else least


def _describe(statistics: Statistics, length: int, by_shape: bool) -> tuple[np.ndarray, np.ndarray]:
    if by_shape:
        features = windows.shapes(statistics.series, length)
        return np.zeros(features.shape[1], np.float32), features
    return statistics.of(length)


def _centred(of_windows: np.ndarray, length: int, fill: float) -> np.ndarray:
    """A value per row, from the window that has the row in its middle."""
    return padded(of_windows, length // 2, (length - 1) // 2, fill)


def _median(values: np.ndarray) -> np.ndarray:
    return np.sort(values)[..., values.shape[-1] // 2]


def _spread(sample: np.ndarray) -> np.ndarray:
    """Each feature's standard deviation, unless a few wild windows make up most of it."""
    low, high = np.sort(sample)[:, [sample.shape[1] // 10, -1 - sample.shape[1] // 10]].T
    return np.maximum(np.minimum(sample.std(axis=1), high - low), MIN_SPREAD)
