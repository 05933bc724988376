"""Sensors of one device that stop agreeing: each one's residual against a regression on a few others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bad._core.regression import robust_weights
from bad._core.rolling import dilate, padded, sliding
from bad.nearest.evidence import MIN_EVIDENCE, Settings
from bad.nearest.limits import Calibration, drift
from bad.nearest.patterns import spread_evenly
from bad.nearest.sensor import SensorModel, is_command
from bad.nearest.signal import wanders

SAMPLE = 1024  # rows that the regressions are fitted on
MIN_ROWS = 50
MAX_SENSORS = 2000  # choosing the predictors compares every pair; beyond this it would outweigh all else
MAX_PREDICTORS = 4  # so that scoring takes a time in proportion to the sensors
MIN_GAIN = 0.1  # of the remaining variance, that one more predictor must explain
CHANCE_GAIN = 30  # over the rows: what the best of many unrelated sensors does not reach
MIN_VARIANCE = 1e-3  # that is left of a predictor, which may be a copy of an earlier one
MAX_UNEXPLAINED = 0.5  # of the variance; a looser relation adds nothing to the sensor's own checks
MIN_CHANGE_CORRELATION = 0.6  # unrelated slow series correlate by chance, but their changes do not
MIN_CHANGES = 6  # of about equal size; one or two may coincide by chance
BLOCKS = 48  # whose means show the changes where noise hides them from row to row
PERSISTENCE = 5  # rows that a residual must last, since a sensor may follow another a little late
MIN_RESIDUAL = 0.3  # units; the two states of an on/off sensor are a third of a unit apart
GROSS = 0.25  # of the sensor's range: such a residual is a fault however often it comes,
GROSS_NOISE = 5  # if it is also this many standard deviations of the usual residual
MAX_BROKEN = 0.1  # of the fitted rows; a relation that fails more often is none
HEADROOM, SLOW = 5, 3  # see limits.drift. Blocks are this many windows, so that days of stops are no drift.


@dataclass(frozen=True)
class Agreement:
    """A sensor's despiked series as a weighted sum of others'."""

    sensor: int
    predictors: list[int]
    weights: np.ndarray  # the last is the intercept
    limit: float

    def expected(self, smooth: Any) -> np.ndarray:
        """From each sensor's despiked series, by its number; NaN where a predictor has an outage."""
        terms = zip(self.predictors, self.weights, strict=False)
        return sum((smooth[number] * weight for number, weight in terms), self.weights[-1])

    def residuals(self, smooth: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Their sizes, within the sensor's usual `levels`: beyond those, few relations stay straight."""
        low, high = levels[0], levels[-1]
        return np.fmax(np.abs(smooth[self.sensor].clip(low, high) - self.expected(smooth).clip(low, high)), 0)


def ratios(
    agreements: list[Agreement], smooth: np.ndarray, levels: Sequence[Any], faulty: np.ndarray, window: int
) -> dict[int, np.ndarray]:
    """The ratios of the sensors that come near their limit. `faulty` marks the rows of their other alarms.

    A faulty sensor also upsets those that it predicts, and they must not be blamed. Of two that disagree, the
    faulty one is that which has fewer agreements left with the others.
    """
    found = {}
    for one in agreements:
        if (sizes := one.residuals(smooth, levels[one.sensor]) / one.limit).max() > MIN_EVIDENCE:
            sizes = _persistent(sizes)
            sizes /= drift(np.minimum(sizes, 1), SLOW * window, HEADROOM)
            found[one.sensor] = sizes * ~dilate(faulty[one.predictors].max(axis=0), PERSISTENCE)
    broken = {number: sizes > 1 for number, sizes in found.items() if sizes.max() > 1}
    pairs = {one.sensor: one.predictors[0] for one in agreements}

    def holding(number: int) -> Any:
        return sum(~broken[other] if other in broken else 1 for other in pairs if pairs[other] == number)

    for number in broken:
        if (leader := pairs[number]) in broken:
            found[number][broken[leader] & (holding(number) > holding(leader))] = 0
    return found


def learn(
    smooth: np.ndarray,
    sensors: Sequence[SensorModel | None],
    calibrations: Sequence[Calibration],
    settings: Settings,
) -> list[Agreement]:
    """An agreement for each sensor that the others explain well. Commands serve as predictors only."""
    moving = {number: sensor for number, sensor in enumerate(sensors) if sensor and sensor.scale.levels > 1}
    numbers, n_rows = np.array(list(moving)), smooth.shape[1]
    if not 2 <= len(numbers) <= MAX_SENSORS or n_rows < MIN_ROWS:
        return []
    sample = smooth[np.ix_(numbers, spread_evenly(min(n_rows, SAMPLE), n_rows))].astype(float)
    covariance, found = np.cov(np.nan_to_num(sample)), []  # 0 is a sensor's mean
    for own, (number, sensor) in enumerate(moving.items()):
        if is_command(sensor.scale, settings):
            continue
        others = _forward_selection(covariance, own, max(MIN_GAIN, CHANCE_GAIN / sample.shape[1]))
        rows = sample[[own, *others]]
        rows = rows[:, ~np.isnan(rows).any(axis=0)]
        if not (others and rows.shape[1] >= MIN_ROWS and (fit := _relation(rows))):
            continue
        one = Agreement(number, numbers[others].tolist(), fit[0].astype(np.float32), 1.0)
        residuals = one.residuals(smooth, sensor.level.levels)
        distances, leader = _persistent(residuals), calibrations[one.predictors[0]]
        gross = max(
            GROSS * float(np.nanmax(smooth[number]) - np.nanmin(smooth[number])), GROSS_NOISE * fit[1]
        )
        # What follows most switches of the first predictor is a delay. The sensor's own may be its faults.
        limit = max(min(leader.extrapolated(distances), gross), leader.routine(distances), MIN_RESIDUAL)
        if np.mean(residuals > limit) < MAX_BROKEN:
            found.append(replace(one, limit=limit))
    return found


def _persistent(sizes: np.ndarray) -> np.ndarray:
    """Without the peaks that are briefer than PERSISTENCE: a morphological opening."""
    half = PERSISTENCE // 2
    return dilate(sliding(np.minimum, padded(sizes, half, half), PERSISTENCE), half)


def _forward_selection(covariance: np.ndarray, own: int, min_gain: float) -> list[int]:
    """In turn the sensor that explains most of what is left, by a partial Cholesky factorisation."""
    links, variances = covariance[own].copy(), covariance.diagonal() + MIN_VARIANCE
    chosen: list[int] = []
    factors: list[np.ndarray] = []
    while len(chosen) < MAX_PREDICTORS:
        gains = links**2 / np.maximum(variances, MIN_VARIANCE)
        gains[[own, *chosen]] = 0
        if gains[best := int(gains.argmax())] < min_gain * variances[own]:
            break
        factor = (covariance[best] - sum(f * f[best] for f in factors)) / np.sqrt(variances[best])
        links, variances = links - factor * factor[own], variances - factor**2
        chosen.append(best)
        factors.append(factor)
    return chosen


def _relation(rows: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The weights that give the first row from the others, and the usual residual. None if they do not."""
    target = rows[0]
    weights, inliers = robust_weights(target, rows[1:])
    residuals = target - (estimate := weights[:-1] @ rows[1:] + weights[-1])
    usual = float(residuals[inliers].std())
    if not usual**2 < MAX_UNEXPLAINED * target[inliers].var():
        return None
    if usual > MIN_VARIANCE**0.5 and wanders(residuals):
        return None
    blocks = np.arange(BLOCKS) * len(target) // BLOCKS
    both = np.array([target, estimate])
    slow = np.add.reduceat(both, blocks, axis=1) / np.diff(blocks, append=len(target))
    return (weights, usual) if _changes_agree(*both) or _changes_agree(*slow) else None


def _changes_agree(own: np.ndarray, theirs: np.ndarray) -> bool:
    own, theirs = np.diff(own), np.diff(theirs)
    squares = own * own
    enough = squares.sum() ** 2 > MIN_CHANGES * (squares @ squares)
    return bool(enough and own @ theirs > MIN_CHANGE_CORRELATION * np.sqrt(squares.sum() * (theirs @ theirs)))
