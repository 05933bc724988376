"""Put the joint score and the sensors' own ratios on one scale, with 1 at the threshold.

On clean data it is rare for a sensor to pass its limit. On a busy server some sensor nearly always does, and
several sensors moving at once mark a fault. A device's *restlessness* shifts the weight between the two.
"""

import math
from collections.abc import Iterable

import numpy as np

from bad._core.events import runs
from bad.nearest.limits import STRETCHES, Calibration, block_peaks

MIN_THRESHOLD = 6.0  # of the joint score, whose parts are standardised
ROUTINE_SHARE = 0.8  # of a routine peak; `alarms.CERTAIN` times this is well above it
SHORT_FIT = 40  # rows; a threshold from so few is doubled
BORDERLINE = (0.8, 1.3)  # ratios. Faults in clean data lie above these, and healthy noise below.
BORDERLINE_ALLOWED = 2  # each further two add 1 to the restlessness
MAX_RESTLESSNESS = 10
GROWTH = 0.25  # of a sensor's own score with the logarithm of its ratio: slow, so that the joint score ranks
STEEPNESS = 4  # the power of a ratio below 1, which keeps ordinary noise from outranking the joint score
BRIDGE = 16  # rows between two alarms that do not make them two


def restlessness(ratios: np.ndarray) -> float:
    """From 1 up, by how often a sensor peaks near its limit. `ratios` has a row per sensor."""
    (borderline, beyond), (low, high) = np.zeros((2, ratios.shape[1]), bool), BORDERLINE
    for own in ratios[ratios.max(axis=1) > low]:
        for start, stop in runs(own > low, 2 * BRIDGE):
            peak = start + own[start:stop].argmax()
            (borderline if own[peak] <= high else beyond)[peak] = True
    # Peaks that never go further are the extremes of healthy noise in many sensors.
    count = min(len(runs(borderline, BRIDGE)), 2 * len(runs(beyond, BRIDGE)))
    return min(1 + max(count - BORDERLINE_ALLOWED, 0) / 2, MAX_RESTLESSNESS)


def joint_threshold(
    joint: np.ndarray, calibrations: Iterable[Calibration], restlessness: float, analogue: bool
) -> tuple[float, float]:
    """The median of the fitted joint score, which is NaN in an outage, and the rise that counts as 1."""
    known = joint[~np.isnan(joint)]
    median = float(np.median(known))
    stretches = block_peaks(known - median, min(STRETCHES, len(known)))
    # On/off sensors have no large or small moves, so for them alone, what happened twice is routine.
    peaks = [float(stretches[min(1, len(stretches) - 1) if analogue else -min(2, len(stretches))])]
    # All sensors know the same days, so only the first and those with switches are asked.
    peaks += [
        c.routine(joint - median, BRIDGE) for n, c in enumerate(calibrations) if n == 0 or len(c.switches)
    ]
    return median, max(ROUTINE_SHARE * max(peaks), MIN_THRESHOLD) * (
        1 + SHORT_FIT / len(known)
    ) / restlessness


def scores(joint: np.ndarray, ratios: np.ndarray, restlessness: float) -> np.ndarray:
    """The higher of the two. Above 1 both grow as a logarithm, since distances can be of any size."""
    return np.maximum(np.minimum(joint, 1) + np.log(np.maximum(joint, 1)), as_score(ratios, restlessness))


def as_joint(score: float) -> float:
    """The joint score that gives a score."""
    return math.exp(min(score - 1, 50)) if score > 1 else score


def as_score(ratios: np.ndarray, restlessness: float) -> np.ndarray:
    """A sensor's ratios as scores; minus infinity where it has none to speak of."""
    ratios = ratios / _limit(restlessness)
    below = np.where(ratios > 0.5, np.minimum(ratios, 1) ** STEEPNESS, -np.inf)
    return below + GROWTH * np.log(np.maximum(ratios, 1))


def as_ratio(score: float, restlessness: float) -> float:
    """The ratio that gives a score."""
    ratio = math.exp(min((score - 1) / GROWTH, 50)) if score > 1 else score ** (1 / STEEPNESS)
    return ratio * _limit(restlessness)


def _limit(restlessness: float) -> float:
    """The factor on the sensors' limits: hardly any for a chance peak, and 65 at a server's 5."""
    return 1 + (restlessness - 1) ** 3
