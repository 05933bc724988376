"""The loops in which NearestPattern spends its time."""

import numpy as np

from bad._core.jit import kernel

FEATURES = 9  # numbers that describe a window
_BLOCK = 512  # windows that stay in the fastest cache while every pattern is tried
_GRID = 2.0**20
_NUMBER = 63  # the bits of a key that hold a pattern's number


@kernel
def exact_moving_mean(values: np.ndarray, size: int) -> np.ndarray:
    """The mean of every `size` consecutive values.

    It sums whole multiples of 2**-20, which is exact: no rounding error is carried along, so equal stretches
    give equal means wherever they lie.
    """
    sums = np.zeros(len(values) + 1, np.int64)
    total = np.int64(0)
    for i in range(len(values)):
        total += np.int64(values[i] * _GRID)
        sums[i + 1] = total
    means, later, scale = np.empty(len(values) - size + 1, np.float32), sums[size:], 1 / (size * _GRID)
    for i in range(len(means)):
        means[i] = (later[i] - sums[i]) * scale
    return means


def nearest(windows: np.ndarray, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each column of `windows`, the squared distance to the nearest of up to 64 patterns, and which."""
    keys = _least_keys(windows, patterns)
    return (keys & ~_NUMBER).view(np.float32), keys & _NUMBER


@kernel
def _least_keys(windows: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """Positive floats sort as their bits do. With the pattern's number in the last bits of its distance, one
    integer minimum finds both, at twice the speed of comparing and choosing.
    """
    keys, distances = np.empty(windows.shape[1], np.int32), np.empty(_BLOCK, np.float32)
    bits = distances.view(np.int32)
    for first in range(0, len(keys), _BLOCK):
        least = keys[first : first + _BLOCK]
        for i in range(len(least)):
            least[i] = 2**31 - 1
        for k in range(len(patterns)):
            for i in range(len(least)):
                distances[i] = 0
            for j in range(0, FEATURES, 3):  # three features a pass, for fewer trips to memory
                a, b, c = windows[j, first:], windows[j + 1, first:], windows[j + 2, first:]
                p, q, r = patterns[k, j], patterns[k, j + 1], patterns[k, j + 2]
                for i in range(len(least)):
                    x, y, z = a[i] - p, b[i] - q, c[i] - r
                    distances[i] += x * x + y * y + z * z
            for i in range(len(least)):
                least[i] = min(least[i], np.int32(bits[i] & ~_NUMBER | k))
    return keys
