"""From a series to words: sliding windows, PAA and SAX (sections 2.1 and 2.3 of the paper)."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bad._core import checks
from bad._core.rolling import moving_mean

BINNINGS = ("global", "local", "kmeans")
MAX_BINS = 64
_SLACK = 1e-9  # of a bin's width: a mean that belongs on an edge may be rounded to just below it
_KMEANS = threading.Lock()  # BLAS has one limit for the process: a second thread would put back the first's


def sax(
    series: Any,
    window: Any = 48,
    n_symbols: int = 12,
    n_bins: int = 5,
    binning: str = "global",
    stride: int = 1,
    random_state: Any = 0,
) -> np.ndarray:
    """One word of `n_symbols` integers per sliding window, 0 being the lowest of `n_bins` bins (Section 2.3).

    `binning` is "global" (equal widths over the series), "local" (equal widths over each window) or "kmeans".
    """
    window = checks.rows(window, getattr(series, "index", None))
    values = checks.table(series)
    if values.shape[1] != 1:
        raise ValueError(f"sax takes one series, not {values.shape[1]}. Call it for each sensor.")
    if np.isnan(values).any():
        raise ValueError("The series has missing values (NaN). Fill them, or use bad.BAD, which skips them.")
    alphabet = Alphabet.learn(values[:, 0], n_bins, binning, random_state)
    return alphabet.discretise(values[:, 0], window, n_symbols, stride).astype(np.int64)


def sliding_windows(series: Any, window: int, stride: int = 1) -> np.ndarray:
    """A view of shape (windows, window) that starts a window every `stride` rows."""
    if checks.whole("window", window, 1) > len(series):
        raise ValueError(
            f"The series is too short: {len(series):,} rows, for a window of {window:,}. "
            "Give more rows or a smaller window."
        )
    return sliding_window_view(np.asarray(series), window)[:: checks.whole("stride", stride, 1)]


def segments(window: int, n_symbols: int) -> np.ndarray:
    """Where a window's segments start and end. Their lengths differ by at most one row."""
    if checks.whole("n_symbols", n_symbols, 1) > window:
        raise ValueError(
            f"n_symbols={n_symbols} exceeds window={window}. Use fewer symbols or a longer window."
        )
    return np.arange(n_symbols + 1) * window // n_symbols


def paa(series: Any, window: int, n_symbols: int, stride: int = 1) -> np.ndarray:
    """Piecewise aggregate approximation: each window as the means of its segments, NaN for an empty one."""
    means, picks = _segment_means(np.asarray(series, float), window, n_symbols, stride)
    return np.stack([means[size][rows] for size, rows in picks], axis=1)


def _segment_means(
    series: np.ndarray, window: int, n_symbols: int, stride: int
) -> tuple[dict[int, np.ndarray], list[tuple[int, slice]]]:
    """Moving means by segment length, and the slice of them that each symbol reads."""
    last = (len(sliding_windows(series, window, stride)) - 1) * stride
    edges = segments(window, n_symbols)
    sizes = np.diff(edges).tolist()
    means = {size: moving_mean(series, size) for size in set(sizes)}
    return means, [(n, slice(at, at + last + 1, stride)) for n, at in zip(sizes, edges[:-1], strict=True)]


@dataclass(frozen=True)
class Alphabet:
    """The bins of one sensor. Local bins are shares of each window's range, the others are in its units."""

    edges: np.ndarray
    centres: np.ndarray
    local: bool

    @classmethod
    def learn(cls, series: np.ndarray, n_bins: int, binning: str, random_state: Any = 0) -> "Alphabet":
        checks.whole("n_bins", n_bins, 2, MAX_BINS)
        local = checks.choice("binning", binning, BINNINGS) == "local"
        known = np.array([0.0, 1.0]) if local else series[~np.isnan(series)]
        low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
        width = (high - low) / n_bins
        if width == 0:  # a narrow middle bin for a flat sensor, so that a later move changes its symbol
            width = 1e-9 * (abs(low) or 1)
            centres = low + width * (np.arange(n_bins) - (n_bins - 1) // 2)
        elif binning == "kmeans":
            centres = low + width * _cluster_centres((known - low) / width, n_bins, random_state)
        else:
            centres = low + width * (np.arange(n_bins) + 0.5)
        return cls((centres[:-1] + centres[1:]) / 2 - _SLACK * width, centres, local)

    def discretise(self, series: np.ndarray, window: int, n_symbols: int, stride: int = 1) -> np.ndarray:
        """The words of a series, with -1 for a segment that has no reading."""
        if self.local:
            windows = sliding_windows(series, window, stride)
            low = np.fmin.reduce(windows, axis=1, keepdims=True)
            span = np.fmax.reduce(windows, axis=1, keepdims=True) - low
            share = (paa(series, window, n_symbols, stride) - low) / np.where(span > 0, span, np.inf)
            return self._symbols(share + 0.5 * (span == 0))  # a flat window sits in the middle
        means, picks = _segment_means(series, window, n_symbols, stride)
        symbols = {size: self._symbols(values) for size, values in means.items()}
        return np.stack([symbols[size][rows] for size, rows in picks], axis=1)

    def _symbols(self, values: np.ndarray) -> np.ndarray:
        symbols = -np.isnan(values).astype(np.int8)
        for edge in self.edges:
            symbols += values >= edge
        return symbols


def _cluster_centres(values: np.ndarray, n_bins: int, random_state: Any) -> np.ndarray:
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    levels, counts = np.unique(values, return_counts=True)
    if len(levels) <= n_bins:
        return levels
    with _KMEANS, threadpool_limits(1):  # threads add up in an order that varies between runs
        model = KMeans(n_bins, n_init=3, random_state=random_state).fit(levels[:, None], sample_weight=counts)
    return np.sort(model.cluster_centers_[:, 0])


def letters(symbols: Iterable[int]) -> str:
    """A word or pattern as the paper prints it: (0, 3, 3, 0) is "adda"."""
    return "".join(chr(ord("a") + s) if s < 26 else f"<{s}>" for s in map(int, symbols))
