"""What `bad.BAD` needs to turn window scores into events. The paper stops at the scores."""

import numpy as np

from bad._core.detector import to_rows
from bad._core.events import Span, runs
from bad._core.gaps import outages
from bad._core.rolling import moving_mean

FLAT_WINDOWS = 2  # window lengths: a shorter flat stretch has no row that only its own windows hold
# What is left beside flat stretches must be this long to say what is usual. Pulses in an idle series are not.
ACTIVE_WINDOWS, ACTIVE_SHARE = 10, 0.1  # window lengths, and a share of all rows


def active_rows(window_scores: np.ndarray, window: int, stride: int, n_rows: int) -> np.ndarray:
    """The rows away from the long flat stretches, those of equal scores. All rows, if too few are left.

    There may be one such stretch, or a head and a tail. More of them, such as weekends, are what is usual.
    """
    flat = [(first * stride, last * stride + window) for first, last in runs(np.diff(window_scores) == 0)]
    least = max([FLAT_WINDOWS * window, *((stop - start) / 2 for start, stop in flat)])
    long = [(start, stop) for start, stop in flat if stop - start >= least]
    active = np.ones(n_rows, bool)
    if len(long) == 1 or all(start == 0 or stop > n_rows - stride for start, stop in long):
        for start, stop in long:
            active[max(start - window, 0) : stop + window] = False
    enough = active.sum() >= max(ACTIVE_WINDOWS * window, ACTIVE_SHARE * n_rows)
    return active if enough else np.ones(n_rows, bool)


def coverage(scored: np.ndarray, window: int, stride: int, n_rows: int) -> np.ndarray:
    """How many of the `scored` windows hold each row, as a share of the usual number and at most 1."""
    starts = np.zeros(window - 1 + n_rows)
    starts[window - 1 + stride * np.flatnonzero(scored)] = 1
    held = moving_mean(starts, window)
    return np.minimum(held / np.median(held[held > 0]), 1) if held.any() else held


def record_rows(
    window_scores: np.ndarray, spans: list[Span], missing: np.ndarray, window: int, stride: int
) -> np.ndarray:
    """The rows whose mean score is above that of every window outside the events.

    Windows that reach into an outage are left out: the mean of half a segment makes an unusual word.
    """

    def without(scores: np.ndarray, stretches: list[Span]) -> np.ndarray:
        scores = scores.copy()
        for start, stop in stretches:
            scores[max((start - window) // stride + 1, 0) : (stop - 1) // stride + 1] = np.nan
        return scores

    whole = without(window_scores, outages(missing))
    highest = np.fmax.reduce(without(whole, spans), initial=-np.inf)
    return to_rows(whole, window, stride, len(missing)) > np.round(highest, 12)  # as to_rows rounds
