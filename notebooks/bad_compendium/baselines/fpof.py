"""FPOF (He et al. 2005) on closed frequent itemsets, as in section 6.4.1 of the paper.

A window is the set of its SAX symbols, so their order is lost. He et al. use all frequent itemsets of a table
of records; closed ones on windows is the paper's variant. The mean over several sensors is ours.
"""

import numpy as np

from bad.symbols import Alphabet
from bad_compendium.baselines.closed import as_sets, closed_sequences, covers

MIN_SUPPORT = 0.01


def fpof(
    fitted: np.ndarray, scored: np.ndarray, window: int, n_symbols: int, n_bins: int, stride: int = 1
) -> np.ndarray:
    """1 - FPOF for each window of `scored`."""
    factors = []
    for known, new in zip(fitted.T, scored.T, strict=True):
        alphabet = Alphabet.learn(known, n_bins, "global")
        mined = sets = as_sets(alphabet.discretise(known, window, n_symbols, stride))
        if scored is not fitted:
            sets = as_sets(alphabet.discretise(new, window, n_symbols, stride))
        itemsets = closed_sequences(mined, MIN_SUPPORT)
        # Whole numbers up to the last step, so that windows with the same itemsets tie exactly.
        support = np.array(list(itemsets.values())) @ covers(sets, list(itemsets))
        factors.append(support / len(mined) / len(itemsets))
    return 1 - np.mean(factors, axis=0)
