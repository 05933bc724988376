"""This project's network context: does a sensor still agree with the sensors that it usually follows?

The paper's Algorithm 4 appends those sensors to a device and leaves the rest to the detector. Here the
relation itself is learned and scored. A row's evidence has two parts, both comparable between sensors:

- the residual of a regression on the neighbours, divided by its 97.5th percentile in like conditions;
- the surprisal: how much rarer its symbol is beside each neighbour's symbol than it is alone, in nats.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter, grey_closing, maximum_filter1d, median_filter, uniform_filter1d

from bad.fleet.noise import NoiseModel, conditions_of, discretise

Name = tuple[Hashable, Hashable]  # device, sensor
N_BINS = 20
WINDOW = 31  # rows over which evidence is averaged
SHORT_WINDOW = 11  # rows: about how well the long mean places the end of a stretch
EDGE_WINDOW = 5  # rows of the short mean, which decides where a stretch ends
OLD_ALLOWANCE = 1.5  # without a noise model, a mean of SHORT_WINDOW rows times this decides that
DRIFT_WINDOWS = 13  # windows over which a lasting residual counts as drift
REACH = WINDOW * (DRIFT_WINDOWS // 2 + 2)  # rows either side on which a score depends, where none is missing
MAX_DRIFT = 10  # times the median drift while learning, or a quarter of the spread if that is more
MIN_ROWS = 4 * WINDOW  # shared with the neighbours, to learn from
ENOUGH_ROWS = 3_000  # with three times as many, a third is sampled
SCALE_QUANTILE = 0.975  # of the averaged residuals, which counts as 1
# A noise model tightens the scale, and then more healthy rows pass it. So the scale is widened again by up to
# this factor, but not beyond what it was without the model.
MARGIN = 1.3
MIN_SCALE = 0.01  # standard deviations of the sensor: exact copies must not divide by zero
MIN_LIFT = 0.005  # no pair of symbols counts as rarer than this
LARGE_RESIDUAL = 5.0  # beyond this it grows as a logarithm, so that one spike is not taken for a long stretch
MIN_SCORE = 0.3  # lower scores are dropped: they would only blur other faults
INLIER_RANGES = 3  # a row further than this from the middle, in 0.5% to 99.5% ranges, would tilt the fit
# Beyond this many standard deviations, a small error in the weights makes a large one in the estimate,
# so this share of the excess is added to the residual's scale.
EXTRAPOLATION, EXTRAPOLATION_ERROR = 4, 0.2
ROW_SCALE = 3  # one row's residual is about this much noisier than a window's mean
RIDGE = 1e-4  # added to the diagonal of the correlations, since neighbours may be copies
_SAVED_AS = {
    "surprisal": "surprise",
    "repeat_rate": "stillness",
    "max_drift": "most_drift",
    "residual_scale": "usual_miss",
}


@dataclass(frozen=True)
class NeighbourModel:
    """What a sensor usually does beside its neighbours. Their readings come as rows, the sensor's first."""

    neighbours: list[Name]
    mean: np.ndarray
    spread: np.ndarray
    correlation: np.ndarray
    edges: np.ndarray  # (series, N_BINS - 1), of the bins that give the symbols
    surprisal: np.ndarray  # (neighbours, N_BINS, N_BINS)
    repeat_rate: float  # the share of rows in which the sensor keeps its value
    max_drift: float
    residual_scale: float
    noise: NoiseModel | None = None  # a model that was saved without one scores as it did then
    noise_scale: float = 1.0  # times residual_scale: the scale of residuals divided by the noise's factor

    @classmethod
    def learn(cls, neighbours: list[Name], readings: np.ndarray) -> "NeighbourModel | None":
        """Learn from the rows that all have. None if there are too few, or the sensor is flat."""
        chosen, rows = _shared(readings)
        if len(chosen) == 1:
            return None
        names = [neighbours[number - 1] for number in chosen[1:]]
        repeat_rate, window = float(np.mean(np.diff(readings[0, rows]) == 0)), WINDOW
        if len(rows) > 3 * ENOUGH_ROWS:  # drawn at random, so that no cycle is missed
            rows, window = rows[np.random.default_rng(0).random(len(rows)) < 1 / 3], WINDOW // 3
        values = readings.take(rows, axis=1)[chosen]
        quantiles = np.sort(values)[:, np.linspace(0, len(rows) - 1, 201).astype(int)]  # every 0.5%
        low, high = quantiles[:, 1:2], quantiles[:, -2:-1]
        if not (non_constant := (low < high).ravel()).all():
            others = list(compress(names, non_constant[1:]))
            return cls.learn(others, readings[chosen][non_constant]) if non_constant[0] else None
        inliers = (np.abs(values - (low + high) / 2) < INLIER_RANGES * (high - low)).all(axis=0)
        edges = np.array([_edges(series) for series in quantiles])
        symbols = discretise(edges, values)

        def from_rows(kept: np.ndarray) -> tuple["NeighbourModel", np.ndarray]:
            moments = _moments(values.compress(kept, axis=1))
            model = cls(names, *moments, edges, np.empty(0), repeat_rate, 0.0, 1.0)
            residual = values[0] - model.estimate(values)[0]
            model.mean[0] += (level := np.median(residual))  # a long fault drags the mean along
            residual -= level
            drift = _drift(residual, window)
            max_drift = float(max(MAX_DRIFT * np.median(np.abs(drift)), model.spread[0] / 4))
            drift = drift.clip(-max_drift, max_drift)
            symbols[0] = discretise(edges[:1], values[:1] - drift)[0]
            size = np.abs(residual - drift)
            scale = float(max(_residual_scale(_smooth(size, window)), MIN_SCALE * model.spread[0]))
            surprisal = _surprisal(symbols.compress(kept, axis=1))
            return replace(model, surprisal=surprisal, max_drift=max_drift, residual_scale=scale), size

        # The data may hold faults already: learn once, leave out the worst rows (at most a quarter), and
        # learn again.
        model, size = from_rows(inliers)
        surprisal = model.surprisal.take(_cells(symbols)).mean(axis=0)
        evidence = _smooth(size / model.residual_scale + surprisal, window)
        limit = np.clip(1 + MIN_SCORE, *np.quantile(evidence, [0.75, SCALE_QUANTILE]))
        model, size = from_rows(kept := inliers & (evidence <= limit))

        # Volatility needs successive rows, so the conditions are taken before the sample is.
        conditions = conditions_of(model.estimate(readings[chosen])[0]).take(rows, axis=1)
        noise = NoiseModel.learn(conditions.compress(kept, axis=1), size[kept])
        scale = _residual_scale(_smooth(size / noise.factor(conditions), window))
        scale = np.clip(model.residual_scale, scale, MARGIN * scale)
        relative = float(max(scale, MIN_SCALE * model.spread[0]) / model.residual_scale)
        return replace(model, noise=noise, noise_scale=relative)

    def estimate(self, readings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least-squares estimate from the neighbours that each row has, and the scale of its residual."""
        centred, everyone = readings[1:] - self.mean[1:, None], np.arange(len(self.neighbours))
        weights, least = self._fit(everyone)
        estimate, scale = weights @ centred, np.full(readings.shape[1], self.residual_scale)
        lacking = np.flatnonzero(np.isnan(estimate))
        present = 2**everyone @ ~np.isnan(centred[:, lacking])
        for pattern in np.unique(present[present > 0]):
            used, rows = np.flatnonzero(pattern >> everyone & 1), lacking[present == pattern]
            weights, error = self._fit(used)
            estimate[rows] = weights @ centred[np.ix_(used, rows)]
            scale[rows] *= error / least
        excess = np.maximum(np.abs(estimate) - EXTRAPOLATION * self.spread[0], 0)
        return self.mean[0] + estimate, scale + EXTRAPOLATION_ERROR * excess

    def expected(self, readings: np.ndarray) -> np.ndarray:
        """The estimate, allowing for as much slow drift as this relation is known for."""
        estimate = self.estimate(readings)[0]
        return estimate + self._allowed_drift(readings[0] - estimate)

    def evidence(self, readings: np.ndarray) -> np.ndarray:
        """Per row, the residual plus the mean surprisal; 0 where the sensor or all neighbours are missing."""
        estimate, scale = self._estimate_in_conditions(readings)
        detrended = np.vstack([readings[0] - self._allowed_drift(readings[0] - estimate), readings[1:]])
        residual = _compress(np.abs(detrended[0] - estimate) / scale, LARGE_RESIDUAL)
        known = ~np.isnan(readings[1:])
        surprisal = (self.surprisal.take(_cells(discretise(self.edges, detrended))) * known).sum(axis=0)
        return np.where(np.isnan(residual), 0, residual + surprisal / np.maximum(known.sum(axis=0), 1))

    def scores(self, readings: np.ndarray) -> np.ndarray:
        """Per row, with 1 at the threshold. The long mean finds a stretch; the short one marks its ends."""
        evidence = self.evidence(readings)
        long = maximum_filter1d(_smooth(evidence), WINDOW - SHORT_WINDOW + 1)
        if self.noise is None:
            short = OLD_ALLOWANCE * _smooth(evidence, SHORT_WINDOW) - 1
        else:  # a faulty sensor crosses its estimate now and then: the closing fills such dips, not the ends
            short = grey_closing(_smooth(evidence, EDGE_WINDOW), WINDOW // 2)
        above = np.maximum(np.minimum(long - 1, short), 0)  # a residual of 1 is still usual
        return np.where(np.isnan(readings[0]), 0, above)

    def row_scores(self, readings: np.ndarray) -> np.ndarray:
        """From each row's own residual. Too noisy to flag a row, but it can confirm a flagged spike."""
        estimate, scale = self._estimate_in_conditions(readings)
        residual = readings[0] - estimate
        size = np.nan_to_num(np.abs(residual - self._allowed_drift(residual)) / scale)
        return _compress(size, 4 * LARGE_RESIDUAL) / ROW_SCALE

    def state(self) -> dict[str, Any]:
        return {_SAVED_AS.get(field, field): value for field, value in vars(self).items()}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "NeighbourModel":
        field = {key: name for name, key in _SAVED_AS.items()}
        model = cls(**{field.get(key, key): value for key, value in state.items()})
        return replace(model, noise=model.noise and NoiseModel(*model.noise))

    def _estimate_in_conditions(self, readings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        estimate, scale = self.estimate(readings)
        if self.noise is not None:
            scale *= self.noise_scale * self.noise.factor(conditions_of(estimate))
        return estimate, scale

    def _allowed_drift(self, residual: np.ndarray) -> np.ndarray:
        return _drift(residual).clip(-self.max_drift, self.max_drift)

    def _fit(self, used: np.ndarray) -> tuple[np.ndarray, float]:
        links = self.correlation[0, used + 1]
        weights = np.linalg.solve(self.correlation[np.ix_(used + 1, used + 1)], links)
        error = float(np.sqrt(self.correlation[0, 0] - weights @ links))
        return weights * self.spread[0] / self.spread[used + 1], error


def _smooth(values: np.ndarray, window: int = WINDOW) -> np.ndarray:
    return uniform_filter1d(values, window, mode="constant")


def _compress(values: np.ndarray, knee: float) -> np.ndarray:
    large = values > knee
    values[large] = knee + np.log(values[large] / knee)
    return values


def _drift(residual: np.ndarray, window: int = WINDOW) -> np.ndarray:
    """The running median of the known rows, over so many that a fault does not move it."""
    drift, known = np.zeros(len(residual)), ~np.isnan(residual)
    if (count := int(known.sum())) > 1:
        size = min(DRIFT_WINDOWS * window, count - 1) | 1
        drift[known] = median_filter(residual[known], size, mode="reflect")
    return drift


def _residual_scale(residuals: np.ndarray) -> float:
    """A high quantile of the residuals, without their worst run: a lone fault would otherwise hide itself.

    The 80th percentile, which faults hardly move, says where a run is high and bounds the result.
    """
    typical = np.quantile(residuals, 0.8)
    run = np.cumsum(residuals <= 1.5 * typical)  # stays the same while the residual is high
    others = residuals[run != run[residuals.argmax()]]
    return min(np.quantile(others, SCALE_QUANTILE), 4 * typical)


def _moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Means, standard deviations and correlations."""
    mean = values.mean(axis=1)
    centred = values - mean[:, None]
    covariance = centred @ centred.T / values.shape[1]
    spread = np.sqrt(np.diag(covariance))
    spread[spread == 0] = 1
    return mean, spread, covariance / np.outer(spread, spread) + RIDGE * np.eye(len(values))


def _edges(quantiles: np.ndarray) -> np.ndarray:
    """Halfway between bins of equal count, which resolve the usual values, and of equal width, the rare."""
    by_count, low, high = np.linspace(0, 1, len(quantiles)), quantiles[2], quantiles[-3]
    by_width = np.clip((quantiles - low) / (high - low), 0, 1) if high > low else by_count
    return np.interp(np.arange(1, N_BINS) / N_BINS, (by_count + by_width) / 2, quantiles)


def _shared(readings: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The series to learn from and their common rows. A neighbour that is mostly missing is left out."""
    known = ~np.isnan(readings)
    chosen, shared = [0], known[0]
    for number in range(1, len(readings)):
        least = np.count_nonzero(shared) / 2 if len(chosen) > 1 else 0
        if np.count_nonzero(both := shared & known[number]) >= max(MIN_ROWS, least):
            chosen, shared = [*chosen, number], both
    return chosen, np.flatnonzero(shared)


def _cells(symbols: np.ndarray) -> np.ndarray:
    """Each row's place in a table of shape (neighbours, own symbol, neighbour's symbol)."""
    return N_BINS**2 * np.arange(len(symbols) - 1)[:, None] + N_BINS * symbols[0].astype(int) + symbols[1:]


def _surprisal(symbols: np.ndarray) -> np.ndarray:
    """log P(a) - log P(a | b) for each pair of symbols, from counts that are blurred over adjacent bins."""
    counts = np.bincount(_cells(symbols).ravel(), minlength=(len(symbols) - 1) * N_BINS**2)
    joint = gaussian_filter(counts.reshape(-1, N_BINS, N_BINS) / symbols.shape[1], (0, 1, 1)) + 1e-12
    lift = joint / joint.sum(axis=1, keepdims=True) / joint.sum(axis=2, keepdims=True)
    return -np.log((1 - MIN_LIFT) * lift + MIN_LIFT).astype(np.float32)
