"""The loops in which NearestPattern spends its time."""

import numpy as np

from bad._core.jit import kernel

BLOCK = 256  # windows that stay in the fastest cache while every pattern is tried
GROUP = 8  # features handled in one pass; their number must be a multiple of this


@kernel
def nearest(
    features: np.ndarray, weights: np.ndarray, patterns: np.ndarray, penalties: np.ndarray
) -> np.ndarray:
    """Per weighted column of `features`, the least squared distance to a pattern, or its penalty if more."""
    n_features, n = features.shape
    assert n_features % GROUP == 0
    least, sums = np.full(n, np.inf, np.float32), np.zeros(BLOCK, np.float32)
    weighted = np.empty((n_features, BLOCK), np.float32)
    for first in range(0, n, BLOCK):
        block = least[first : first + BLOCK]
        for j in range(n_features):
            source, target, weight = features[j, first:], weighted[j], weights[j]
            for i in range(len(block)):
                target[i] = source[i] * weight
        for k in range(len(patterns)):
            penalty = penalties[k]
            for j in range(0, n_features, GROUP):
                w, p, earlier = weighted[j:], patterns[k, j:], np.float32(j > 0)
                w0, w1, w2, w3, w4, w5, w6, w7 = w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7]
                p0, p1, p2, p3, p4, p5, p6, p7 = p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7]
                for i in range(len(block)):
                    a, b, c, d = w0[i] - p0, w1[i] - p1, w2[i] - p2, w3[i] - p3
                    e, f, g, h = w4[i] - p4, w5[i] - p5, w6[i] - p6, w7[i] - p7
                    sums[i] = (
                        earlier * sums[i] + (a * a + b * b + c * c + d * d) + (e * e + f * f + g * g + h * h)
                    )
            for i in range(len(block)):
                total = sums[i] if sums[i] > penalty else penalty
                block[i] = total if total < block[i] else block[i]
    return least


@kernel
def add_compressed(
    costs: np.ndarray, factor: float, total: np.ndarray, weight: float, share: np.ndarray
) -> None:
    """With x = factor * costs, add 4 ((1 + x)^(1/4) - 1) to `total`, and `weight` times that to `share`.

    That is x where x is small, and grows nearly as slowly as a logarithm at a fifth of the cost.
    """
    one, four, scale, part = np.float32(1), np.float32(4), np.float32(factor), np.float32(weight)
    for i in range(len(costs)):
        x = costs[i] * scale
        root = np.sqrt(one + x)
        compressed = four * x / ((one + root) * (one + np.sqrt(root)))
        total[i] += compressed
        share[i] += part * compressed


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
def median_of_five(values: np.ndarray, lag: int) -> np.ndarray:
    """The median of every five values that are `lag` apart."""
    medians = np.empty(len(values) - 4 * lag, np.float32)
    second, third, fourth, fifth = values[lag:], values[2 * lag :], values[3 * lag :], values[4 * lag :]
    for i in range(len(medians)):
        a, b, c, d, e = values[i], second[i], third[i], fourth[i], fifth[i]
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
