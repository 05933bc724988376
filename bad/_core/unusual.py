"""Below the threshold is not nothing: the highest peaks of a score that are no events."""

import numpy as np

from bad._core.events import MARGIN, Span, runs
from bad._core.rolling import dilate

FEW = 3  # a result with fewer events is filled up to this many with unusual stretches
EXTENT = 0.8  # of its peak, that a stretch stays above
APART = 10  # in a short series, peaks are at least this part of it apart


def stretches(scores: np.ndarray, count: int) -> list[Span]:
    """Up to `count` of them, the highest first. `scores` have 1 at the threshold.

    A peak must be the highest nearby, so the slope of an event is none.
    """
    scores, reach = np.fmax(scores, 0), min(MARGIN[1], len(scores) // APART)
    peaks = [
        start for start, _ in runs((scores == dilate(scores, reach)) & (scores > 0) & (scores <= 1), reach)
    ]
    found = []
    for peak in sorted(peaks, key=lambda row: -scores[row])[: max(count, 0)]:
        first = max(peak - reach, 0)
        around = runs(scores[first : peak + reach + 1] >= EXTENT * scores[peak])
        found += [(first + a, first + b) for a, b in around if a <= peak - first < b]
    return found
