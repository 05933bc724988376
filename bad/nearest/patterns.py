"""Normal is what recurs. A few windows stand for all, and each carries a penalty if it does not come back."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bad.nearest import kernels
from bad.nearest.windows import segment_starts

STRETCHES = 8  # parts of the fitted series in which a pattern is looked for
MATCHES = 3  # it must come back in this many of them to be free of penalty
SAMPLE = 16  # windows drawn for each pattern
MAX_SAMPLE = 4096
SHOWN_SEGMENTS = 8


@lru_cache(maxsize=16)
def spread_evenly(count: int, total: int) -> np.ndarray:
    """`count` rising numbers below `total`. Steps of the golden ratio fall in with no cycle of the data."""
    steps = np.arange(count)
    return ((steps + steps * (5**0.5 - 1) / 2 % 1) * total / count).astype(np.int64)


@dataclass(frozen=True)
class Patterns:
    """Windows of the fitted series, described by features that `weights` puts on one scale."""

    weights: np.ndarray
    features: np.ndarray  # (patterns, features), weighted
    penalties: np.ndarray  # each one's mean squared distance to its matches in other stretches
    support: np.ndarray  # the share of the windows that are nearest to it
    means: np.ndarray  # (patterns, segments), to show it

    @classmethod
    def learn(
        cls,
        series: np.ndarray,
        length: int,
        features: np.ndarray,
        starts: np.ndarray,
        weights: np.ndarray,
        count: int,
    ) -> "Patterns":
        """Choose up to `count` of the windows at `starts`.

        Half are spread over the series, which covers the common shapes. The others are in turn the window
        farthest from all before it, which covers the rare ones.
        """
        each = min(SAMPLE * count, MAX_SAMPLE, len(starts)) // STRETCHES
        starts = starts[spread_evenly(each * STRETCHES, len(starts))]
        sample = features.take(starts, axis=1) * weights[:, None]
        chosen = np.zeros(min(count, len(starts)), np.int64)
        given = (len(chosen) + 1) // 2
        chosen[:given] = spread_evenly(given, len(starts))
        distances, owner = kernels.choose(sample, starts, chosen, given, length)
        matches = np.sort(distances.reshape(len(chosen), STRETCHES, each).min(axis=2))[:, :MATCHES]
        penalties = np.where(np.isinf(matches), matches[:, :1], matches).mean(axis=1)
        support = np.bincount(owner, minlength=len(chosen)) / np.float32(len(starts))
        kept = np.argsort(-support, kind="stable")[: np.count_nonzero(support)]  # copies have no support
        segments = min(length, SHOWN_SEGMENTS)
        rows = segment_starts(length, segments)[:, None] + np.arange(-(-length // segments))
        means = series[starts[chosen[kept], None, None] + rows].mean(axis=2)
        return cls(weights, sample.T[chosen[kept]], penalties[kept], support[kept].astype(np.float32), means)

    def squared_distances(self, features: np.ndarray) -> np.ndarray:
        """Each window's squared distance to the nearest pattern. None counts as nearer than its penalty."""
        return kernels.nearest(features, self.weights, self.features, self.penalties)
