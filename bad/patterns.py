"""Mip: the frequent, cohesive patterns that compress a set of words (Section 3.2, Algorithm 1).

The depth-first search is in `_core/search.py`. Set NUMBA_DISABLE_JIT=1 to step through it in a debugger.
"""

from collections.abc import Callable, Iterator
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bad._core import checks, search
from bad.mdl import bits_saved
from bad.symbols import MAX_BINS, letters

MAX_K = 1_000_000
SUPPORT_FACTOR = 8  # the first minimum support is this times words / k; it changes the speed, not the result
MAX_WORK = 3 * 10**9  # steps of the search: several seconds, where an SMD sensor takes milliseconds


class Patterns:
    """Patterns in rank order: by support, then the shorter first, then by symbols. Iterates over tuples."""

    def __init__(
        self,
        symbols: np.ndarray,
        support: np.ndarray,
        bits_saved: np.ndarray | Callable[[], np.ndarray],
        n_words: int,
        n_bins: int,
        rdur: float,
    ) -> None:
        self._symbols = symbols  # (patterns, word length), padded with -1
        self._bits_saved = bits_saved
        self.support, self.n_words, self.n_bins, self.rdur = support, n_words, n_bins, rdur

    @property
    def rsupport(self) -> np.ndarray:
        """The share of the mined words that each pattern covers."""
        return self.support / self.n_words

    @property
    def bits_saved(self) -> np.ndarray:
        """Without the MDL filter, this is worked out when first asked for."""
        if callable(self._bits_saved):
            self._bits_saved = self._bits_saved()
        return self._bits_saved

    def to_frame(self) -> pd.DataFrame:
        """A row per pattern: pattern, support, rsupport, bits_saved."""
        measures = {"support": self.support, "rsupport": self.rsupport, "bits_saved": self.bits_saved}
        return pd.DataFrame({"pattern": pd.Series(list(self), dtype=object), **measures})

    def _state(self) -> dict[str, Any]:
        names = ("support", "bits_saved", "n_words", "n_bins", "rdur")
        return {"symbols": self._symbols, **{name: getattr(self, name) for name in names}}

    def __len__(self) -> int:
        return len(self.support)

    def __getitem__(self, rank: int) -> tuple[int, ...]:
        return tuple(symbol for symbol in self._symbols[int(rank)].tolist() if symbol >= 0)

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return (self[rank] for rank in range(len(self)))

    def __repr__(self) -> str:
        first = ", ".join(letters(self[rank]) for rank in range(min(5, len(self))))
        return f"<{len(self):,} patterns in {self.n_words:,} words: {first}{', ...' * (len(self) > 5)}>"

    def _repr_html_(self) -> str:
        top = self.to_frame().head(10)
        formats = {"pattern": letters, "rsupport": "{:.0%}".format, "bits_saved": "{:,.1f}".format}
        rest = f", the first {len(top)} shown" if len(self) > len(top) else ""
        return f"<p>{len(self):,} patterns in {self.n_words:,} words{rest}</p>" + top.to_html(
            formatters=formats
        )


def mip(
    words: Any, n_bins: int = 5, k: int = 10_000, min_len: int = 3, rdur: float = 1.2, mdl: bool = True
) -> Patterns:
    """The `k` patterns of at least `min_len` symbols that cover most words; with `mdl`, those that save bits.

    A pattern covers a word if it occurs there, gaps allowed, within `rdur` times its own length
    (Section 3.1.1).
    """
    words = checked_words(words, n_bins)
    check_mining(words.shape[1], k, min_len, rdur)
    return mine(search.database(words, n_bins, rdur)[0], k, min_len, rdur, mdl)


def mine(db: search.Database, k: int, min_len: int, rdur: float, mdl: bool) -> Patterns:
    """Algorithm 1 (Section 3.2) on words that are already indexed."""
    n_words, n_bins = int(db.counts.sum()), len(db.masks)
    # A high minimum support prunes most of the tree at once. Lower it until k patterns reach it.
    min_support = SUPPORT_FACTOR * n_words // k
    symbols, support = _top(db, k, min_len, max(min_support, 1))
    while len(support) < k and min_support > 1:
        min_support //= SUPPORT_FACTOR
        symbols, support = _top(db, k, min_len, max(min_support, 1))
    if not mdl:
        return Patterns(symbols, support, partial(bits_saved, db, symbols), n_words, n_bins, float(rdur))
    saved = bits_saved(db, symbols)
    keep = saved > 0
    return Patterns(symbols[keep], support[keep], saved[keep], n_words, n_bins, float(rdur))


def _top(db: search.Database, k: int, min_len: int, min_support: int) -> tuple[np.ndarray, np.ndarray]:
    """The best `k` patterns among those with `min_support`, in rank order.

    The search pauses when its buffer is full. The best `k` are kept, and the last of them is the threshold
    that later patterns must beat: the role of the paper's heap.
    """
    n = db.words.shape[1]
    stack, path = search.projections(db), np.full(n + 1, -1)
    path[0] = 1
    size = 2 * k + 32  # room for the best k and as many new ones; with a small k, not too many pauses
    found, support, keys = np.empty((size, n), np.int8), np.empty(size, np.int64), np.empty(0, np.int64)
    threshold, work = search.rank_key(min_support, search.MAX_SYMBOLS + 1), 0
    while path[0]:
        kept = len(keys)
        n_new, steps = search.search(db, stack, path, int(min_len), threshold, found[kept:], support[kept:])
        lengths = (found[: kept + n_new] >= 0).sum(axis=1)
        keys = search.rank_key.__wrapped__(support[: kept + n_new], lengths)  # the plain function, on arrays
        best = np.argsort(-keys, kind="stable")[:k]  # stable: ties stay in alphabetical order
        found[: len(best)], support[: len(best)], keys = found[best], support[best], keys[best]
        if len(best) == k:
            threshold = int(keys[-1])
        if (work := work + steps) > MAX_WORK:
            raise ValueError(
                f"There are too many candidate patterns in {len(db.words):,} distinct words of {n} symbols. "
                "Lower rdur, n_symbols, min_len or k, or raise stride."
            )
    return found[: len(keys)].copy(), support[: len(keys)].copy()


def check_mining(n_symbols: int, k: int, min_len: int, rdur: float) -> None:
    """Refuse parameters under which Mip cannot work."""
    checks.whole("n_symbols", n_symbols, 1, search.MAX_SYMBOLS)
    checks.whole("k", k, 1, MAX_K)
    if checks.whole("min_len", min_len, 1) > n_symbols:
        raise ValueError(
            f"min_len={min_len} exceeds the {n_symbols} symbols of a word. Lower it or raise n_symbols."
        )
    if not isinstance(rdur, Real) or not float(rdur) >= 1:
        raise ValueError(f"rdur must be a number of at least 1 (1 allows no gaps), not {rdur!r}.")


def checked_words(words: Any, n_bins: int) -> np.ndarray:
    """Words as a (windows, symbols) array of integers below `n_bins`."""
    checks.whole("n_bins", n_bins, 2, MAX_BINS)
    words = np.asarray(words)
    if words.ndim != 2 or not words.size or words.dtype.kind not in "iu":
        raise ValueError(
            f"words must be integers of shape (windows, symbols), as bad.sax gives them, not {words.dtype} "
            f"of shape {words.shape}."
        )
    checks.whole("n_symbols", words.shape[1], 1, search.MAX_SYMBOLS)
    if words.min() < 0 or words.max() >= n_bins:
        raise ValueError(
            f"The symbols run from {words.min()} to {words.max()}, but n_bins={n_bins} allows "
            f"0 to {n_bins - 1}. Give the n_bins that made the words."
        )
    return words
