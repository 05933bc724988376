"""Sensors of one device that stop agreeing: each one's residual against a regression on a few others."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bad._core.rolling import centred_mean
from bad.nearest.limits import Calibration
from bad.nearest.patterns import spread_evenly
from bad.nearest.signal import wanders

SAMPLE = 1024  # rows that the regressions are fitted on
MIN_ROWS = 50
MAX_SENSORS = 2000  # choosing the predictors compares every pair; beyond this it would outweigh all else
MAX_PREDICTORS = 4  # so that scoring takes a time in proportion to the sensors
MIN_GAIN = 0.1  # of the remaining variance, that one more predictor must explain
CHANCE_GAIN = 30  # over the rows: what the best of many unrelated sensors does not reach
MAX_UNEXPLAINED = 0.5  # of the variance; a looser relation adds nothing to the sensor's own checks
MIN_CHANGE_CORRELATION = 0.6  # unrelated slow series correlate by chance, but their changes do not
MIN_CHANGES = 6  # of about equal size; one or two may coincide by chance
BLOCKS = 48  # whose means show the changes where noise hides them from row to row
RIDGE = 1e-4  # sensors may be copies of each other
SMOOTHING = 8  # rows; a sensor may follow another a row or two late
COST_FLOOR = 0.003  # squared units, added to the usual cost: an exact copy must not outweigh all else
MIN_RESIDUAL = 0.3  # units; half of that for an on/off sensor, whose two states are a third of a unit apart


@dataclass(frozen=True)
class Agreement:
    """A sensor's despiked series as a weighted sum of others'."""

    sensor: int
    predictors: list[int]
    weights: np.ndarray  # the last is the intercept
    limit: float
    usual_cost: float

    def expected(self, smooth: Any) -> np.ndarray:
        """From each sensor's despiked series, by its number; NaN where a predictor has an outage."""
        terms = zip(self.predictors, self.weights, strict=False)
        return sum((smooth[number] * weight for number, weight in terms), self.weights[-1])

    def distances(self, smooth: np.ndarray) -> np.ndarray:
        residuals = smooth[self.sensor] - self.expected(smooth)
        unknown = np.isnan(residuals)
        residuals[unknown] = 0
        distances = np.abs(centred_mean(residuals, SMOOTHING))
        distances[unknown] = np.nan
        return distances


def learn(smooth: np.ndarray, calibrations: dict[int, Calibration]) -> list[Agreement]:
    """An agreement for each of the calibrated sensors that the others explain well."""
    numbers, n_rows = np.array(list(calibrations)), smooth.shape[1]
    if not 2 <= len(numbers) <= MAX_SENSORS or n_rows < MIN_ROWS:
        return []
    sample = smooth[np.ix_(numbers, spread_evenly(min(n_rows, SAMPLE), n_rows))].astype(float)
    filled, found = np.nan_to_num(sample), []  # 0 is a sensor's mean
    covariance = np.cov(filled) + RIDGE * np.eye(len(numbers))
    for own, number in enumerate(numbers.tolist()):
        others = _forward_selection(covariance, own, max(MIN_GAIN, CHANCE_GAIN / sample.shape[1]))
        rows = sample[[own, *others]]
        rows = rows[:, ~np.isnan(rows).any(axis=0)]
        if others and rows.shape[1] >= MIN_ROWS and (weights := _robust_weights(rows)) is not None:
            agreement = Agreement(number, numbers[others].tolist(), weights.astype(np.float32), 1.0, 0.0)
            distances = agreement.distances(smooth)
            lighter = calibrations[number]._replace(tail=calibrations[number].tail / 3)  # as for levels
            limit = lighter.limit(distances, 2 * SMOOTHING, MIN_RESIDUAL / (1 + _is_on_off(rows[0])))
            found.append(replace(agreement, limit=limit, usual_cost=float(np.nanmean(distances**2))))
    return found


def _forward_selection(covariance: np.ndarray, own: int, min_gain: float) -> list[int]:
    """In turn the sensor that explains most of what is left, by a partial Cholesky factorisation."""
    links, variances = covariance[own].copy(), covariance.diagonal().copy()
    chosen: list[int] = []
    factors: list[np.ndarray] = []
    while len(chosen) < MAX_PREDICTORS:
        gains = links**2 / np.maximum(variances, 10 * RIDGE)
        gains[[own, *chosen]] = 0
        if gains[best := int(gains.argmax())] < min_gain * variances[own]:
            break
        factor = (covariance[best] - sum(f * f[best] for f in factors)) / np.sqrt(variances[best])
        links, variances = links - factor * factor[own], variances - factor**2
        chosen.append(best)
        factors.append(factor)
    return chosen


def _robust_weights(rows: np.ndarray) -> np.ndarray | None:
    """Least squares of the first row on the others, without the worst residuals. None if it does not hold."""
    target, design = rows[0], np.vstack([rows[1:], np.ones(rows.shape[1])])
    inliers = np.ones(len(target), bool)
    for _ in range(3):
        kept = design * inliers
        weights = np.linalg.solve(
            kept @ design.T + RIDGE / 100 * len(target) * np.eye(len(design)), kept @ target
        )
        residuals = target - (estimate := weights @ design)
        inliers = np.abs(residuals) <= 3 * np.sort(np.abs(residuals))[int(0.8 * len(target))] + RIDGE
    if residuals[inliers].var() > MAX_UNEXPLAINED * target[inliers].var():
        return None
    if residuals[inliers].std() > MIN_RESIDUAL / 10 and wanders(residuals):
        return None
    if _is_on_off(target) and residuals.var() > MAX_UNEXPLAINED / 2 * target.var():
        return None  # of a switch, the worst residuals are all that there is to explain
    blocks = np.arange(BLOCKS) * len(target) // BLOCKS
    both = np.array([target, estimate])
    slow = np.add.reduceat(both, blocks, axis=1) / np.diff(blocks, append=len(target))
    return weights if _changes_agree(*both) or _changes_agree(*slow) else None


def _changes_agree(own: np.ndarray, theirs: np.ndarray) -> bool:
    own, theirs = np.diff(own), np.diff(theirs)
    enough = (own @ own) ** 2 > MIN_CHANGES * np.sum(own**4)
    return bool(enough and own @ theirs > MIN_CHANGE_CORRELATION * np.sqrt((own @ own) * (theirs @ theirs)))


def _is_on_off(values: np.ndarray) -> bool:
    return bool(((values == values.min()) | (values == values.max())).all())
