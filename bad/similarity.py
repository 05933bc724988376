"""The paper's similarity (Sections 4.1 to 4.3): density fingerprints, histograms and their thresholds."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bad._core.checks import choice, whole
from bad._core.jit import kernel

BLOCK = 256  # series compared with all others at a time
SAMPLE = 1_000_000  # with more pairs than this, quantiles are those of a sample of this size
MOST_PAIRS = 20_000_000  # about 3 GB as links of a graph
ROUNDING = 1e-9  # a tie, or a value on a bin's edge, must not be decided by the last bit


class Pairs(NamedTuple):
    """Similar series by their numbers, `first < second`, and the thresholds that chose them."""

    first: np.ndarray
    second: np.ndarray
    distance: np.ndarray
    thresholds: dict[str, float]


def fingerprint(series: ArrayLike, interval: int, n_bins: int = 5) -> np.ndarray:
    """log(1 + values in the cell) on a grid of (intervals, bins), for a series scaled to [0, 1].

    This is the density-based fingerprint of Section 4.1. The counts of an interval with missing values are
    scaled up to its length. An interval with no value takes the mean of the others, so that a shared outage
    does not make two series alike.
    """
    counts = _cells(series, whole("interval", interval, 1), n_bins)
    if counts.sum() == np.size(series):
        return np.log1p(counts)
    lengths = np.minimum(interval, np.size(series) - interval * np.arange(len(counts)))
    known = counts.sum(axis=1)
    cells = np.log1p(counts * (lengths / np.maximum(known, 1))[:, None])
    if not known.all():
        cells[known == 0] = cells[known > 0].mean(axis=0)
    return cells


def histogram(series: ArrayLike, n_bins: int = 100) -> np.ndarray:
    """The share of the known values in each equal-width bin, for a series scaled to [0, 1] (Section 4.2)."""
    counts = _cells(series, None, n_bins)[0]
    return counts / counts.sum()


def distance(a: ArrayLike, b: ArrayLike, norm: str = "l2") -> float:
    """The distance between two fingerprints ("l2", as in Algorithm 2) or two histograms ("l1")."""
    return float(np.linalg.norm(np.subtract(a, b).ravel(), _power(norm)))


def pair_distances(rows: np.ndarray, first: np.ndarray, second: np.ndarray, norm: str) -> np.ndarray:
    """`distance(rows[i], rows[j], norm)` for each i of `first` and j of `second`."""
    rows = np.ascontiguousarray(rows, dtype=float)
    return _distances(rows, first.astype(np.intp), second.astype(np.intp), _power(norm) == 2)


def threshold(rows: np.ndarray, quantile: float, norm: str) -> float:
    """The distance that takes in the closest `quantile` of all pairs, rounded up to a whole pair."""
    n = len(rows)
    if n * (n - 1) // 2 <= SAMPLE:
        first, second = np.triu_indices(n, 1)
    else:
        first = np.arange(SAMPLE) * n // SAMPLE
        second = (first + np.random.default_rng(0).integers(1, n, SAMPLE)) % n
    rank = max(math.ceil(quantile * len(first) - ROUNDING), 1) - 1
    return float(np.partition(pair_distances(rows, first, second, norm), rank)[rank])


def similar_pairs(
    fingerprints: np.ndarray, histograms: np.ndarray, t_f: float, t_h: float, norm: str = "l2"
) -> Pairs:
    """Step 2 of Algorithm 2 without its matrix: the pairs at or below both thresholds.

    A matrix product in single precision rules most pairs out, and the rest are measured exactly.
    L2 never exceeds L1, so the same screen serves both norms.
    """
    centred = (fingerprints - fingerprints.mean(axis=0)).astype(np.float32)
    # |a - b|^2 <= t^2 is a.b >= |a|^2 / 2 + |b|^2 / 2 - t^2 / 2; the slack covers the product's rounding.
    slack = max(1e-3, centred.shape[1] * 2.0**-22)
    halves = np.einsum("ij,ij->i", centred, centred) * np.float32((1 - slack) / 2)
    reach = np.float32(min(t_f, 1e15) ** 2 / 2 * (1 + slack) + ROUNDING)
    found, total = [], 0
    for start in range(0, len(centred), BLOCK):
        block = slice(start, start + BLOCK)
        products = centred[block] @ centred[start:].T
        products -= halves[start:]
        first, second = np.divmod(np.flatnonzero(products >= halves[block, None] - reach), products.shape[1])
        first, second = first[first < second] + start, second[first < second] + start
        alike = pair_distances(histograms, first, second, "l1") <= t_h + ROUNDING
        first, second = first[alike].astype(np.int32), second[alike].astype(np.int32)
        distances = pair_distances(fingerprints, first, second, norm)
        close = distances <= t_f + ROUNDING
        found.append((first[close], second[close], distances[close]))
        if (total := total + close.sum()) > MOST_PAIRS:
            raise ValueError(
                f"More than {MOST_PAIRS:,} pairs of series are similar. Lower the quantiles or thresholds, "
                "drop copies of one series, or use similarity='changes'."
            )
    first, second, distances = (np.concatenate(column) for column in zip(*found, strict=True))
    return Pairs(first, second, distances, {"fingerprint": t_f, "histogram": t_h})


def _power(norm: str) -> int:
    return 1 if choice("norm", norm, ("l1", "l2")) == "l1" else 2


def _cells(series: ArrayLike, interval: int | None, n_bins: int) -> np.ndarray:
    values = np.require(series, float, ["C", "W", "E"])  # one layout, so that the kernel compiles once
    if values.ndim == 1 and len(values):
        counts = _count(values, interval or len(values), whole("n_bins", n_bins, 1))
        if counts.any():
            return counts
    raise ValueError("Give one series with values from 0 to 1, as bad.preprocess.normalise returns it.")


@kernel
def _count(values: np.ndarray, interval: int, n_bins: int) -> np.ndarray:
    """The values in each cell, or none at all if a value lies outside [0, 1]."""
    bins, outside = np.empty(len(values), np.uint32), False
    for place in range(len(values)):  # a loop of its own, so that the compiler vectorises it
        value = values[place]
        outside |= (value < 0) | (value > 1)
        bins[place] = np.int32(min(value * n_bins + ROUNDING, n_bins - 1.0) if value >= 0 else n_bins)
    n_intervals = 0 if outside else (len(values) + interval - 1) // interval
    # Successive values tend to share a bin, and each increment would wait for the last. Two tallies take
    # them in turn. Their extra bin is for NaN.
    tallies = np.zeros((2, n_intervals, n_bins + 1), np.int64)
    for row in range(n_intervals):
        even, odd, part = tallies[0, row], tallies[1, row], bins[row * interval : (row + 1) * interval]
        for place in range(len(part) // 2):
            even[part[2 * place]] += 1
            odd[part[2 * place + 1]] += 1
        even[part[-1]] += len(part) % 2
    return tallies[0, :, :n_bins] + tallies[1, :, :n_bins]


@kernel
def _distances(rows: np.ndarray, first: np.ndarray, second: np.ndarray, squared: bool) -> np.ndarray:
    """Four pairs at a time: an addition waits for the last one of its sum, but four sums run side by side."""
    distances, last = np.empty(len(first)), len(first) - 1
    for a in range(0, len(first), 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        left = rows[first[a]], rows[first[b]], rows[first[c]], rows[first[d]]
        right = rows[second[a]], rows[second[b]], rows[second[c]], rows[second[d]]
        sum_a = sum_b = sum_c = sum_d = 0.0
        for cell in range(rows.shape[1]):
            sum_a += _term(left[0][cell] - right[0][cell], squared)
            sum_b += _term(left[1][cell] - right[1][cell], squared)
            sum_c += _term(left[2][cell] - right[2][cell], squared)
            sum_d += _term(left[3][cell] - right[3][cell], squared)
        distances[a], distances[b], distances[c], distances[d] = sum_a, sum_b, sum_c, sum_d
    return np.sqrt(distances) if squared else distances


@kernel
def _term(gap: float, squared: bool) -> float:
    return gap * gap if squared else abs(gap)
