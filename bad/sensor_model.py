"""What the paper's detector learns of one sensor: its bins, its patterns and its common words.

These are steps 2.1 and 2.2 of Algorithm 4 (Section 5.2), with missing readings and explanations added.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from bad._core import search
from bad.embedding import Embedding, embed, embed_indexed
from bad.patterns import Patterns, mine
from bad.symbols import Alphabet, letters, segments, sliding_windows

N_COMMON = 64  # words kept to show what was expected
RARE = 100  # a word in fewer than one of this many windows, and far rarer than the first, is not common
ROUNDING = 1e-14  # of a value: what a few dozen operations on doubles may add to it


@dataclass(frozen=True)
class SensorModel:
    """Each embedding comes with a flag per window: has it a reading in every segment?"""

    alphabet: Alphabet
    patterns: Patterns
    common: np.ndarray  # the most frequent words, to show what was expected
    stand_in: np.ndarray  # a word of median FPOF, which makes a window without readings count as usual
    usual: float  # that FPOF

    @classmethod
    def learn(
        cls, alphabet: Alphabet, words: np.ndarray, n_bins: int, k: int, min_len: int, rdur: float, mdl: bool
    ) -> tuple["SensorModel", Embedding, np.ndarray]:
        """Mine the complete words, and embed all."""
        complete = _complete(words)
        known = words if complete.all() else words[complete]
        if len(known):
            db, numbers = search.database(known, n_bins, rdur)
            patterns = mine(db, k, min_len, rdur, mdl)
            embedding = embed_indexed(db, numbers, patterns)
        else:
            known = np.zeros_like(words[:1])
            patterns = Patterns(known[:0], np.empty(0, int), np.empty(0), 1, n_bins, rdur)
            embedding = embed(known, patterns)
        fpof = embedding.fpof()
        middle = int(np.argmax(fpof == np.quantile(fpof, 0.5, method="lower")))
        word = np.full(len(words), embedding._word[middle])
        word[complete] = embedding._word
        common = _common(known, embedding._word)
        learned = cls(alphabet, patterns, common, known[middle].copy(), float(fpof[middle]))
        return learned, replace(embedding, _word=word), complete

    def embed(
        self, series: np.ndarray, window: int, n_symbols: int, stride: int, denoise: bool = False
    ) -> tuple[Embedding, np.ndarray]:
        """With `denoise`, a word that only rounding error has shaped counts as usual."""
        words = self.alphabet.discretise(series, window, n_symbols, stride)
        complete = _complete(words)
        words[~complete] = self.stand_in
        if denoise:
            words[self.rounding_error(series, window, stride)] = self.stand_in
        return embed(words, self.patterns), complete

    def rounding_error(self, series: np.ndarray, window: int, stride: int) -> np.ndarray:
        """The windows whose bins span nothing but rounding error, as from 0.3 to 0.1 + 0.2."""
        windows, centres = sliding_windows(series, window, stride), self.alphabet.centres
        if not self.alphabet.local and np.ptp(centres) > ROUNDING * abs(centres[0]):
            return np.zeros(len(windows), bool)
        low, high = np.fmin.reduce(windows, axis=1), np.fmax.reduce(windows, axis=1)
        if not self.alphabet.local:
            return np.maximum(high, centres[-1]) - np.minimum(low, centres[0]) <= ROUNDING * abs(centres[0])
        flat = high - low <= ROUNDING * np.abs(high)
        # In a sensor that mostly moves, a flat window is evidence, with or without rounding error.
        return flat & (flat.mean() > 0.5 and (high > low)[flat].any())

    def expect(self, series: np.ndarray, start: int, stop: int, window: int) -> tuple[np.ndarray, str]:
        """Window by window the nearest common word, and the patterns of those words that are missing."""
        n_symbols = len(self.stand_in)
        expected, sizes = np.empty(len(series)), np.diff(segments(window, n_symbols))
        seen, nearest = [], []
        for at in np.minimum(np.arange(start, stop, window), len(series) - window):
            piece = series[at : at + window]
            word = self.alphabet.discretise(piece, window, n_symbols)[0].astype(int)
            near = self.common[(np.abs(self.common - word) * (word >= 0)).sum(axis=1).argmin()]
            levels = self.alphabet.centres[near]
            if self.alphabet.local:
                levels = np.fmin.reduce(piece) + levels * (np.fmax.reduce(piece) - np.fmin.reduce(piece))
            expected[at : at + window] = np.repeat(levels, sizes)
            seen.append(np.where(word >= 0, word, near))
            nearest.append(near)
        return expected[start:stop].copy(), self._missing(np.array(seen), np.array(nearest))

    def _missing(self, seen: np.ndarray, nearest: np.ndarray) -> str:
        absent = embed(seen, self.patterns).toarray() == 0
        lacking = (absent & (embed(nearest, self.patterns).toarray() > 0)).any(axis=0)
        named = [
            f"{letters(self.patterns[rank])}, usually in {self.patterns.rsupport[rank]:.0%} of windows"
            for rank in np.flatnonzero(lacking if lacking.any() else absent.any(axis=0))[:3]
        ]
        return "missing patterns: " + "; ".join(named) if named else "no frequent pattern is missing"

    def state(self) -> dict[str, Any]:
        return {**vars(self), "alphabet": asdict(self.alphabet), "patterns": self.patterns._state()}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "SensorModel":
        alphabet, patterns = Alphabet(**state["alphabet"]), Patterns(**state["patterns"])
        return cls(alphabet, patterns, state["common"], state["stand_in"], state["usual"])


def _common(words: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The most frequent words, without rare ones: those may be the anomalies of the fitted data."""
    counts = np.bincount(numbers)
    ranked = np.argsort(-counts, kind="stable")[:N_COMMON]
    window_of = np.empty(len(counts), int)
    window_of[numbers] = np.arange(len(words))
    return words[window_of[ranked[counts[ranked] >= min(counts.max() / 4, len(words) / RARE)]]]


def _complete(words: np.ndarray) -> np.ndarray:
    return np.ones(len(words), bool) if words.min() >= 0 else words.min(axis=1) >= 0
