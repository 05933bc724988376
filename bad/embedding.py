"""The pattern-based embedding and the outlier factor on it (sections 3.3 and 3.4.2 of the paper)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bad._core import search
from bad._core.search import MAX_BYTES
from bad.patterns import Patterns, checked_words


@dataclass(frozen=True, repr=False, eq=False)
class Embedding:
    """A (windows, patterns) matrix: a pattern's relative support where it occurs, and 0 elsewhere.

    It is held as one row of bits per distinct word; `toarray` or `np.asarray` spells it out.
    """

    _bits: np.ndarray  # (distinct words, patterns / 64)
    _word: np.ndarray  # each window's row in `_bits`
    _totals: np.ndarray  # per distinct word, the sum of the supports that occur
    patterns: Patterns

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._word), len(self.patterns)

    def fpof(self) -> np.ndarray:
        """Frequent pattern outlier factor (Section 3.4.2): a row's mean, or 0. High is normal."""
        return self._totals[self._word] / (self.patterns.n_words * max(len(self.patterns), 1))

    def matches(self) -> np.ndarray:
        """The number of patterns that occur in each window."""
        return np.bitwise_count(self._bits).sum(axis=1, dtype=np.int64)[self._word]

    def toarray(self) -> np.ndarray:
        """The dense matrix, which is 64 times the size of the bits or more."""
        return self._unpack(self._bits)[self._word] * self.patterns.rsupport

    def tocsr(self) -> Any:
        """The same as a SciPy sparse array."""
        from scipy import sparse

        blocks = np.array_split(self._bits, 1 + self._bits.size // 2**16)
        occurs = sparse.vstack([sparse.csr_array(self._unpack(block)) for block in blocks], format="csr")
        occurs.data = self.patterns.rsupport[occurs.indices]
        return occurs[self._word]

    def _unpack(self, bits: np.ndarray) -> np.ndarray:
        return np.unpackbits(bits.view(np.uint8), axis=1, count=len(self.patterns), bitorder="little")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.toarray(), dtype)

    def __len__(self) -> int:
        return len(self._word)

    def __repr__(self) -> str:
        return f"<embedding of {self.shape[0]:,} windows in {self.shape[1]:,} patterns>"


def embed(words: Any, patterns: Patterns) -> Embedding:
    """Which patterns occur in which words, mined or new, under the `rdur` and supports of the mining."""
    if not isinstance(patterns, Patterns):
        raise ValueError(f"patterns must be the result of bad.mip, not a {type(patterns).__name__}.")
    db, word = search.database(checked_words(words, patterns.n_bins), patterns.n_bins, patterns.rdur)
    return embed_indexed(db, word, patterns)


def embed_indexed(db: search.Database, word: np.ndarray, patterns: Patterns) -> Embedding:
    """CreateEmbedding (Section 3.3) on indexed words; `word` is each window's number among them."""
    shape = len(db.words), -(-len(patterns) // 64)
    check_size(8 * shape[0] * shape[1])
    symbols = patterns._symbols
    order = np.lexsort(symbols.T[::-1])  # in alphabetical order, neighbours share their prefixes' work
    order = order[(symbols[order, db.words.shape[1] :] < 0).all(axis=1)]  # no longer than the words
    bits = np.zeros(shape, np.uint64)
    totals = search.cover(db, search.projections(db), symbols, order, patterns.support, bits)
    return Embedding(bits, word, totals, patterns)


def check_size(n_bytes: int) -> None:
    """Refuse an embedding that would fill the memory."""
    if n_bytes > MAX_BYTES:
        raise ValueError(
            f"The embedding would take more than {MAX_BYTES / 2**30:g} GB. "
            "Lower k, n_symbols or n_bins, or raise stride."
        )
