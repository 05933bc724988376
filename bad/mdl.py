"""The bits that a pattern saves, by minimum description length (section 3.1.2 of the paper)."""

import numpy as np

from bad._core import search
from bad._core.jit import kernel


def bits_saved(db: search.Database, patterns: np.ndarray) -> np.ndarray:
    """The Huffman size of the covered words, less their size with `*` for each occurrence and the pattern's.

    A Huffman code needs only how often each symbol stands, so no word is ever rewritten.
    """
    n_bins = len(db.masks)
    symbol_counts = np.ascontiguousarray(np.bitwise_count(db.masks).T * db.counts[:, None])
    totals = search.count_symbols(
        db, search.projections(db), patterns, np.lexsort(patterns.T[::-1]), symbol_counts
    )
    return _bits_saved_in_words(totals, patterns) - (patterns >= 0).sum(axis=1) * np.log2(n_bins)


@kernel
def _bits_saved_in_words(totals: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    saved, heap = np.empty(len(totals), np.int64), np.empty(totals.shape[1], np.int64)
    for p in range(len(totals)):
        before = _huffman_bits(totals[p, :-1], heap)
        for symbol in patterns[p]:
            if symbol >= 0:
                totals[p, symbol] -= totals[p, -1]
        saved[p] = before - _huffman_bits(totals[p], heap)
    return saved


@kernel
def _huffman_bits(counts: np.ndarray, heap: np.ndarray) -> int:
    """Merging the two rarest groups adds one bit to each of their symbols. A lone symbol costs one bit."""
    n = 0
    for count in counts:
        n = _insert(heap, n, count) if count else n
    bits = heap[0] if n == 1 else 0
    while n > 1:
        merged = heap[n - 1] + heap[n - 2]
        n = _insert(heap, n - 2, merged)
        bits += merged
    return bits


@kernel
def _insert(falling: np.ndarray, n: int, value: int) -> int:
    at = n
    while at > 0 and falling[at - 1] < value:
        falling[at] = falling[at - 1]
        at -= 1
    falling[at] = value
    return n + 1
