"""Window scores of BAD and its baselines. One mining serves both scorers and all seeds."""

import time
import zlib
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from bad.embedding import Embedding, embed
from bad.forest import Forest
from bad.patterns import mip
from bad.symbols import Alphabet
from bad_compendium.baselines import pbad
from bad_compendium.baselines.fpof import fpof
from bad_compendium.baselines.isolation import isolation_forest


class Setting(NamedTuple):
    """Arguments of `bad.BAD`. The defaults are those of the paper's experiments (section 6.4.3)."""

    window: int
    n_symbols: int = 10
    n_bins: int = 5
    stride: int = 1
    binning: str = "global"
    k: int = 10_000
    min_len: int = 2
    rdur: float = 1.2
    mdl: bool = True

    def __str__(self) -> str:
        return f"window {self.window}, {self.n_symbols} symbols, {self.n_bins} bins, increment {self.stride}"


class Scored(NamedTuple):
    method: str
    seed: int
    scores: np.ndarray  # one for each window
    seconds: float  # of processor time, with shared work counted in full
    patterns: float = np.nan


def embeddings(fitted: np.ndarray, scored: np.ndarray, s: Setting) -> tuple[list[Embedding], list[Embedding]]:
    """Each sensor's embedding of both series, in the patterns of the first."""
    known, new = [], []
    for before, after in zip(np.ascontiguousarray(fitted.T), np.ascontiguousarray(scored.T), strict=True):
        alphabet = Alphabet.learn(before, s.n_bins, s.binning)
        words = alphabet.discretise(before, s.window, s.n_symbols, s.stride)
        patterns = mip(words, s.n_bins, s.k, s.min_len, s.rdur, s.mdl)
        known.append(embed(words, patterns))
        if scored is not fitted:
            new.append(embed(alphabet.discretise(after, s.window, s.n_symbols, s.stride), patterns))
    return known, new or known


def bad_scores(fitted: np.ndarray, scored: np.ndarray, s: Setting, seeds: Sequence[int]) -> Iterator[Scored]:
    """BAD-FPOF, then BAD for each seed: the window scores of `bad.BAD`, as a test shows."""
    start = clock()
    known, new = embeddings(fitted, scored, s)
    mining, counts = clock() - start, [e.shape[1] for e in known]
    factor = np.sum([e.fpof() for e in new], axis=0) / max(np.count_nonzero(counts), 1)
    yield Scored("BAD-FPOF", 0, 1 - factor, clock() - start, sum(counts))
    for seed in seeds:
        start = clock()
        scores = Forest.grow(known, seed=seed).score(new)
        yield Scored("BAD", seed, scores, mining + clock() - start, sum(counts))


def baseline_scores(
    fitted: np.ndarray, scored: np.ndarray, s: Setting, seeds: Sequence[int]
) -> Iterator[Scored]:
    """The paper's three baselines. As there, PBAD runs only on a single sensor, fitted on what it scores."""
    start = clock()
    yield Scored("FPOF", 0, fpof(fitted, scored, s.window, s.n_symbols, s.n_bins, s.stride), clock() - start)
    for seed in seeds:
        start = clock()
        scores = isolation_forest(fitted, scored, s.window, s.stride, seed=seed)
        yield Scored("IsoForest", seed, scores, clock() - start)
    if fitted.shape[1] == 1 and scored is fitted:
        start = clock()
        features = pbad.features(fitted[:, 0], s.window, s.n_symbols, s.n_bins, s.stride)
        mining = clock() - start
        for seed in seeds:
            start = clock()
            scores = isolation_forest(features, features, 1, seed=seed)
            yield Scored("PBAD", seed, scores, mining + clock() - start, features.shape[1] - s.n_symbols)


def random_scores(n: int, *key: object) -> np.ndarray:
    """Uniform noise that is the same for one key, and unrelated between keys."""
    return np.random.default_rng(zlib.crc32(" ".join(map(str, key)).encode())).random(n)


def clock() -> float:
    """Processor time, which other work on the machine hardly changes. Compiling is done before it is read."""
    _compile()
    return time.process_time()


@cache
def _compile() -> None:
    values = np.sin(np.arange(200.0))[:, None]
    known, _ = embeddings(values, values, Setting(10))
    Forest.grow(known, n_trees=1).score(known)
    isolation_forest(values, values, 10, n_trees=1)
