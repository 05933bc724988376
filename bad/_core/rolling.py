"""Statistics over a moving window."""

import numpy as np

MAX_DIRECT = 1000  # rows of a window that is still summed afresh at every step


def moving_mean(values: np.ndarray, size: int) -> np.ndarray:
    """The mean of every `size` values in a row, skipping NaN."""
    known = ~np.isnan(values)
    filled, counts = np.where(known, values, 0), np.concatenate([[0], np.cumsum(known)])
    if size <= MAX_DIRECT:  # summing afresh keeps a mean free of the rounding errors of earlier rows
        sums = np.correlate(filled, np.ones(size))
    else:  # that would take too long; measured from one value, at least a flat series stays exact
        level = values[known.argmax()]
        running = np.concatenate([[0], np.cumsum(np.where(known, values - level, 0))])
        sums = running[size:] - running[:-size] + level * (counts[size:] - counts[:-size])
    with np.errstate(invalid="ignore"):
        return sums / (counts[size:] - counts[:-size])
