"""PBAD (Feremans et al. 2019): raw values and similarities to closed patterns, for an isolation forest.

The similarity and the pruning of overlapping patterns have the defaults of PBAD's published code. The minimum
support and length, and the raw values beside the patterns, are those of section 6.4 of the paper. Unlike that
code, this one does not clip outliers first, lets a symbol stand for the centre of its bin rather than the
lower edge, and takes one sensor.
"""

import numpy as np

from bad.symbols import Alphabet, paa
from bad_compendium.baselines.closed import Pattern, as_sets, closed_sequences, covers

MIN_SUPPORT = 0.01
MIN_LEN = 2
MOST_OVERLAP = 0.9


def features(series: np.ndarray, window: int, n_symbols: int, n_bins: int, stride: int = 1) -> np.ndarray:
    """A row per window: its `n_symbols` means, then its similarity to each itemset and sequential pattern."""
    series = (series - series.min()) / (np.ptp(series) or 1)
    alphabet = Alphabet.learn(series, n_bins, "global")
    words, means = (
        alphabet.discretise(series, window, n_symbols, stride),
        paa(series, window, n_symbols, stride),
    )
    sets = as_sets(words)
    itemsets = distinctive(sets, list(closed_sequences(sets, MIN_SUPPORT)))
    sequences = distinctive(words, [p for p in closed_sequences(words, MIN_SUPPORT) if len(p) >= MIN_LEN])
    parts = [
        means.T.astype(np.float32),
        similarities(np.sort(means, axis=1), itemsets, alphabet.centres),
        similarities(means, sequences, alphabet.centres),
    ]
    return np.concatenate(parts).T


def distinctive(words: np.ndarray, patterns: list[Pattern]) -> list[Pattern]:
    """Of patterns in falling support, drop each whose windows are nearly those of a later one (Jaccard)."""
    bits = np.packbits(covers(words, patterns), axis=1)
    bits = np.ascontiguousarray(np.pad(bits, ((0, 0), (0, -bits.shape[1] % 8)))).view(np.uint64)
    support = np.bitwise_count(bits).sum(axis=1, dtype=int)
    reach = np.searchsorted(-support, -MOST_OVERLAP * support, side="right")  # rarer ones overlap too little
    kept = []
    for i, pattern in enumerate(patterns):
        shared = np.bitwise_count(bits[i] & bits[i + 1 : reach[i]]).sum(axis=1, dtype=int)
        if not (shared / (support[i] + support[i + 1 : reach[i]] - shared) > MOST_OVERLAP).any():
            kept.append(pattern)
    return kept


def similarities(windows: np.ndarray, patterns: list[Pattern], levels: np.ndarray) -> np.ndarray:
    """By pattern and window: 1 less the mean root distance, in the best alignment that keeps the order."""
    costs = np.sqrt(np.abs(windows.T - levels[:, None, None])).astype(np.float32)
    found = np.empty((len(patterns), len(windows)), np.float32)
    # For each prefix of the last pattern, its least cost within the first j values of each window.
    last: Pattern = ()
    tables = [np.zeros((windows.shape[1] + 1, len(windows)), np.float32)]
    for number in sorted(range(len(patterns)), key=patterns.__getitem__):
        pattern = patterns[number]
        while pattern[: len(tables) - 1] != last[: len(tables) - 1]:
            tables.pop()
        for symbol in pattern[len(tables) - 1 :]:
            table = np.full_like(tables[0], np.inf)
            for j in range(len(tables), len(table)):
                np.minimum(table[j - 1], tables[-1][j - 1] + costs[symbol, j - 1], out=table[j])
            tables.append(table)
        found[number], last = np.maximum(0, 1 - tables[-1][-1] / len(pattern)), pattern
    return found
