"""What is usual for a sensor's windows of one length, and how far new ones are from it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bad._core.rolling import centred_mean, dilate, padded
from bad.nearest import kernels, windows
from bad.nearest.evidence import MIN_EVIDENCE, Cause, Evidence, Settings
from bad.nearest.limits import Calibration, adapt, few_windows
from bad.nearest.patterns import STRETCHES, Patterns, spread_evenly
from bad.nearest.signal import Signal

MIN_SPREAD = 0.02  # units; a statistic that varies less is not magnified further
COST_FLOOR = 0.2  # added to a sensor's usual cost, so that a quiet sensor does not outweigh the others
SAMPLE = 2048  # windows that give the medians and spreads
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

    @classmethod
    def learn(
        cls, signal: Signal, length: int, by_shape: bool, count: int, recurrence: bool, wanders: bool
    ) -> tuple["Windows", Costs] | None:
        """With `count` patterns and no limit yet, and the fitted costs. None if windows are too few."""
        starts = np.flatnonzero(signal.known_windows(length))
        if len(starts) < max(2 * length, STRETCHES):
            return None
        level, features = _describe(signal, length, by_shape)
        some = starts[spread_evenly(min(len(starts), SAMPLE), len(starts))]
        sample, levels = features.take(some, axis=1), level[some]
        spread = np.ones(len(features), np.float32) if by_shape else _spread(sample)
        weights = 1 / (spread * math.sqrt(len(features)))
        patterns = Patterns.learn(signal.values, length, features, starts, weights, count)
        if not recurrence:
            patterns = replace(patterns, penalties=np.zeros_like(patterns.penalties))
        bounds = (levels.min(), levels.max()) if wanders else (-np.inf, np.inf)
        usual_level = tuple(map(float, (_median(levels), max(levels.std(), MIN_SPREAD), *bounds)))
        model = cls(length, by_shape, patterns, _median(sample), usual_level, math.inf, {})
        costs = model._costs(signal, level, features)
        known = slice(None) if signal.complete else starts
        return replace(model, usual={part: float(cost[known].mean()) for part, cost in costs.items()}), costs

    def calibrated(self, costs: Costs, calibration: Calibration, margin: float, floor: float) -> "Windows":
        """With its limit. A change of `floor` units in one statistic stays below it."""
        distances = _centred(np.sqrt(costs["patterns"]), self.length, np.nan)
        least = MIN_SHAPE if self.by_shape else floor * float(self.patterns.weights.max())
        margin *= 1 if self.by_shape else math.sqrt(few_windows(len(distances), self.length))
        return replace(self, limit=margin * calibration.limit(distances, self.length, least))

    def costs(self, signal: Signal) -> Costs:
        """Squared distances: to the nearest pattern, to the median window, and to the median level."""
        return self._costs(signal, *_describe(signal, self.length, self.by_shape))

    def add_to(self, evidence: Evidence, costs: Costs, settings: Settings) -> None:
        """Add this length, after all the shorter ones."""
        if np.fmax.reduce(costs["patterns"]) > (MIN_EVIDENCE * self.limit) ** 2:
            self._add_ratios(evidence, np.sqrt(np.fmax(costs["patterns"], 0)) / self.limit, settings.block)
        if self.by_shape and self.length > MAX_RANKED_SHAPE:
            return
        complete = not np.isnan(costs["patterns"]).any()
        for part, cost in costs.items():
            mean = self.usual[part]
            relative = _centred(cost, self.length, mean)
            if not complete:
                relative[np.isnan(relative)] = mean
            if self.by_shape:  # the sensors' cycles differ, so it is spread over the rows here
                relative = np.abs(centred_mean(relative - mean, self.length) + mean)
            relative *= 1 / (mean + COST_FLOOR)
            evidence.costs[("shapes", 1) if self.by_shape else (part, self.length)] = relative

    def _add_ratios(self, evidence: Evidence, of_windows: np.ndarray, block: int) -> None:
        ratios = adapt(_centred(of_windows, self.length, 0), block)
        if (alarms := evidence.ratios > 1).any():
            # A window that holds an alarm has nothing to add, and would smear it. But beside a window that
            # has an alarm of its own, it joins the two.
            reach = 3 * self.length // 4 + 2
            explained = dilate(alarms, reach)
            ratios *= ~explained | dilate((ratios > 1) & ~explained, reach)
        evidence.add(Cause.SHAPE if self.by_shape else Cause.PATTERN, ratios)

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


def _describe(signal: Signal, length: int, by_shape: bool) -> tuple[np.ndarray, np.ndarray]:
    if by_shape:
        features = windows.shapes(signal.values, length)
        return np.zeros(features.shape[1], np.float32), features
    return signal.statistics.of(length)


def _centred(of_windows: np.ndarray, length: int, fill: float) -> np.ndarray:
    """A value per row, from the window that has the row in its middle."""
    return padded(of_windows, length // 2, (length - 1) // 2, fill)


def _median(values: np.ndarray) -> np.ndarray:
    return np.sort(values)[..., values.shape[-1] // 2]


def _spread(sample: np.ndarray) -> np.ndarray:
    """Each feature's standard deviation, unless a few wild windows make up most of it."""
    low, high = np.sort(sample)[:, [sample.shape[1] // 10, -1 - sample.shape[1] // 10]].T
    return np.maximum(np.minimum(sample.std(axis=1), high - low), MIN_SPREAD)
