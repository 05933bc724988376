"""From NearestPattern's scores to events, without labels."""

import numpy as np
from scipy.ndimage import grey_opening, maximum_filter1d

from bad._core.events import Span, runs

STRETCHES = 12
BRIDGE = 16  # rows between two flagged runs that do not make them two events


def threshold(scores: np.ndarray) -> float:
    """The height that is news, given the scores of the fitted rows."""
    low, middle, high = np.quantile(scores, [0.25, 0.5, 0.75])
    # White noise stays below 3. Anomalies in the fitted data widen the spread that scores are measured in,
    # which shows as ordinary rows huddling together: then less than 3 will do.
    noise = np.clip(middle + 8 * (high - low), 1.5, 3)
    # A height that three stretches in four reach is routine, like a nightly backup.
    peaks = [stretch.max() for stretch in np.array_split(scores, min(STRETCHES, len(scores)))]
    routine = np.quantile(peaks, 0.25, method="higher")
    return float(max(noise, 1.2 * routine) * (1 + 40 / len(scores)))  # a few rows vouch for little


def spans(scores: np.ndarray, threshold: float, sensitivity: float, window: int) -> list[Span]:
    """The hills of the score that rise above the threshold, without the skirts that `window` gives them.

    A hill reaches down to a quarter of the threshold, because a fault seldom stays above it throughout.
    """
    # A score that stays up for many windows on end is drift. That raises the bar, but at most to double.
    scores = scores - np.clip(grey_opening(scores, 8 * window + 1), 0, threshold)
    alarm = scores > threshold / sensitivity
    foot = np.maximum(threshold / sensitivity / 4, _highest(scores, window) / 8)
    found = []
    for start, stop in runs((scores > foot) & _highest(alarm, window // 2), BRIDGE):
        if alarm[start:stop].any():
            hill = scores[start:stop]
            steep = np.flatnonzero(hill >= (_highest(hill, window) - threshold) / 2)
            found.append((start + int(steep[0]), start + int(steep[-1]) + 1))
    return found


def _highest(values: np.ndarray, reach: int) -> np.ndarray:
    return maximum_filter1d(values, 2 * reach + 1)
