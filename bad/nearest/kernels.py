"""The loops in which NearestPattern spends its time."""

import numpy as np

from bad._core.jit import kernel

BLOCK = 256  # windows that stay in the fastest cache while every pattern is tried
GROUP = 4  # features handled in one pass; their number must be a multiple of this


@kernel
def nearest(features: np.ndarray, patterns: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """For each column of `features`, the least squared distance to a pattern, which is at least its penalty."""
    least, sums = np.full(features.shape[1], np.inf, np.float32), np.empty(BLOCK, np.float32)
    for first in range(0, len(least), BLOCK):
        block = least[first : first + BLOCK]
        for k in range(len(patterns)):
            sums[:], penalty = 0, penalties[k]
            for j in range(0, len(features), GROUP):
                a, b = features[j, first:], features[j + 1, first:]
                c, d = features[j + 2, first:], features[j + 3, first:]
                p, q, r, s = patterns[k, j], patterns[k, j + 1], patterns[k, j + 2], patterns[k, j + 3]
                for i in range(len(block)):
                    w, x, y, z = a[i] - p, b[i] - q, c[i] - r, d[i] - s
                    sums[i] += (w * w + x * x) + (y * y + z * z)
            for i in range(len(block)):
                total = sums[i] if sums[i] > penalty else penalty
                block[i] = total if total < block[i] else block[i]
    return least


@kernel
def choose(
    sample: np.ndarray, starts: np.ndarray, chosen: np.ndarray, n_given: int, length: int
) -> tuple[np.ndarray, np.ndarray]:
    """Fill `chosen[n_given:]` with columns of `sample`, each the farthest from all those before it.

    Gives the squared distances from each chosen column to every column, and infinity where their windows of
    `length` rows overlap; and for each column, the nearest of the chosen.
    """
    n = sample.shape[1]
    distances, least = np.zeros((len(chosen), n), np.float32), np.full(n, np.inf, np.float32)
    owner = np.zeros(n, np.int32)
    for k in range(len(chosen)):
        if k >= n_given:
            chosen[k] = least.view(np.int32).argmax()  # positive floats sort as their bits do
        row = distances[k]
        for j in range(len(sample)):
            feature, own = sample[j], sample[j, chosen[k]]
            for i in range(n):
                row[i] += (feature[i] - own) * (feature[i] - own)
        start = starts[chosen[k]]
        for i in range(n):
            owner[i] = k if row[i] < least[i] else owner[i]
            least[i] = row[i] if row[i] < least[i] else least[i]
            row[i] = row[i] if abs(starts[i] - start) >= length else np.inf
    return distances, owner


@kernel
def median_of_five(padded: np.ndarray) -> np.ndarray:
    """The median of every five values in a row."""
    medians = np.empty(len(padded) - 4, np.float32)
    for i in range(len(medians)):
        a, b, c, d, e = padded[i], padded[i + 1], padded[i + 2], padded[i + 3], padded[i + 4]
        low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
        medians[i] = max(min(low, high), min(max(low, high), e))
    return medians


@kernel
def nearest_value(values: np.ndarray, levels: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """As `nearest`, for a single feature."""
    least = np.full(len(values), np.inf, np.float32)
    for k in range(len(levels)):
        level, penalty = levels[k], penalties[k]
        for i in range(len(values)):
            total = (values[i] - level) * (values[i] - level)
            total = total if total > penalty else penalty
            least[i] = total if total < least[i] else least[i]
    return least
