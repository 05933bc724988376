"""How the size of a residual depends on conditions (heteroscedasticity).

Few relations are equally tight everywhere: noise grows with the load, and a small delay between two sensors
shows only while they change quickly. One scale for all rows would be set by the noisy ones, and hide a fault
in the others. The conditions come from the neighbours alone, so a faulty sensor cannot excuse itself.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate1d, gaussian_filter1d

VOLATILITY_WINDOW = 11  # rows
QUANTILES = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98)  # narrower bins at the extremes
PRIOR_ROWS = 10  # of average size that join each bin, so that a bin with few rows stays near the average
MIN_FACTOR = 0.4  # where a sensor is idle its residual may be 0, which must not make every flicker a fault


class NoiseModel(NamedTuple):
    """For each condition, the edges of its bins and a factor on the residual's scale in each bin."""

    edges: np.ndarray
    factors: np.ndarray

    @classmethod
    def learn(cls, conditions: np.ndarray, sizes: np.ndarray) -> "NoiseModel":
        """From absolute residuals. Each condition explains what those before it have left."""
        edges, n_bins = np.quantile(conditions, QUANTILES, axis=1).T, len(QUANTILES) + 1
        factors = np.ones((len(conditions), n_bins))
        for factor, bins in zip(factors, discretise(edges, conditions), strict=True):
            if (mean := sizes.mean()) > 0:
                sums = np.array([np.bincount(bins, sizes / mean, n_bins), np.bincount(bins, None, n_bins)])
                total, count = gaussian_filter1d(sums, 1) + PRIOR_ROWS
                factor[:] = total / count
                sizes = sizes / factor.take(bins)
        return cls(edges, factors)

    def factor(self, conditions: np.ndarray) -> np.ndarray:
        """Per row, the expected size of the residual as a multiple of its average."""
        level, volatility = discretise(self.edges, conditions)
        return np.maximum(self.factors[0].take(level) * self.factors[1].take(volatility), MIN_FACTOR)


def conditions_of(estimate: np.ndarray) -> np.ndarray:
    """Two series: the level of the estimate, and its volatility, the mean of its known absolute changes."""
    changes, window = np.abs(np.diff(estimate, prepend=np.nan)), np.ones(VOLATILITY_WINDOW)
    known = ~np.isnan(changes)
    total, count = correlate1d(np.array([np.where(known, changes, 0), known]), window)
    return np.array([estimate, total / np.maximum(count, 1)])


def discretise(edges: np.ndarray, series: np.ndarray) -> np.ndarray:
    """The bin of each value, given a row of edges for each series. NaN falls in the first."""
    bins = np.zeros(series.shape, np.uint8)
    for edge in edges.T:
        bins += (series > edge[:, None]).view(np.uint8)
    return bins
