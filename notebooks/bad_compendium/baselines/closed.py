"""Closed frequent sequential patterns and itemsets, which FPOF and PBAD mine with SPMF in Java.

mlxtend has no closed miner, and pyfim needs a compiler. With an alphabet of a few bins, listing all frequent
patterns and dropping those that a longer one equals in support is fast enough.
"""

import numpy as np

Pattern = tuple[int, ...]
MOST_PATTERNS = 200_000


def closed_sequences(words: np.ndarray, min_support: float) -> dict[Pattern, int]:
    """Support by pattern, most frequent first. Gaps of any length are allowed; a symbol of -1 is a blank."""
    distinct, inverse = _distinct(words)
    counts = np.bincount(inverse)
    following = _following(distinct)
    least = max(1, np.ceil(round(min_support * len(words), 9)))
    supports: dict[Pattern, int] = {}
    stack: list[tuple[Pattern, np.ndarray, np.ndarray]] = [((), np.arange(len(counts)), 0 * counts)]
    while stack:
        prefix, rows, places = stack.pop()
        after = following[rows, places]
        found = after <= words.shape[1]
        support = counts[rows] @ found
        for symbol in np.flatnonzero(support >= least).tolist():
            supports[(*prefix, symbol)] = int(support[symbol])
            stack.append(((*prefix, symbol), rows[found[:, symbol]], after[found[:, symbol], symbol]))
        if len(supports) > MOST_PATTERNS:
            raise ValueError(f"Over {MOST_PATTERNS:,} patterns are frequent: use fewer symbols a window.")
    absorbed = {
        shorter
        for pattern, count in supports.items()
        for shorter in (pattern[:i] + pattern[i + 1 :] for i in range(len(pattern)))
        if supports.get(shorter) == count
    }
    return {p: supports[p] for p in sorted(supports.keys() - absorbed, key=lambda p: (-supports[p], p))}


def as_sets(words: np.ndarray) -> np.ndarray:
    """Each word sorted, with repeats blanked. The sequential patterns of these are the words' itemsets."""
    distinct, inverse = _distinct(words)
    ordered = np.sort(distinct.astype(np.int16), axis=1)
    ordered[:, 1:][ordered[:, 1:] == ordered[:, :-1]] = -1
    return np.sort(ordered, axis=1)[inverse]


def covers(words: np.ndarray, patterns: list[Pattern]) -> np.ndarray:
    """Whether each pattern (a row) occurs in each word (a column)."""
    distinct, inverse = _distinct(words)
    following = _following(distinct, max(map(max, patterns), default=0))
    rows = np.arange(len(distinct))
    found = np.empty((len(patterns), len(distinct)), bool)
    for number, pattern in enumerate(patterns):
        places = 0 * rows
        for symbol in pattern:
            places = following[rows, places, symbol]
        found[number] = places <= words.shape[1]
    return found[:, inverse]


def _distinct(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct words, and which of them each word is. Only the first of a run of equal ones is sorted."""
    keys = np.ascontiguousarray(words).view(f"S{words[0].nbytes}").ravel()
    starts = np.r_[True, keys[1:] != keys[:-1]]
    _, first, inverse = np.unique(keys[starts], return_index=True, return_inverse=True)
    return words[np.flatnonzero(starts)[first]], inverse[starts.cumsum() - 1]


def _following(words: np.ndarray, highest: int = 0) -> np.ndarray:
    """By word, place and symbol: the place after the symbol's next occurrence, or length + 1 if none."""
    length, symbols = words.shape[1], np.arange(max(int(words.max()), highest) + 1)
    following = np.full((len(words), length + 2, len(symbols)), length + 1, np.int16)
    for place in reversed(range(length)):
        following[:, place] = np.where(words[:, place, None] == symbols, place + 1, following[:, place + 1])
    return following
