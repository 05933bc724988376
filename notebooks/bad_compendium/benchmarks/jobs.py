"""Our side of each comparison, and the peers that live in this environment. See `stopwatch` for the form."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd

import bad

Work = Callable[[], object]
Order = Literal["C", "F"] | None
WORDS: dict[str, Any] = {"window": 60, "n_symbols": 10, "n_bins": 5}


def _warm(work: Work) -> Work:
    work()
    return work


def mip(words: str, k: int) -> Work:
    array = np.load(words)
    return _warm(lambda: bad.mip(array, n_bins=5, k=k, min_len=3, rdur=1.2, mdl=False))


def mine_and_embed(series: str, k: int) -> Work:
    """Without MDL and with the dense matrix at the end, since the peer gives that."""
    values = np.load(series)

    def work() -> object:
        words = bad.sax(values, **WORDS)
        return bad.embed(words, bad.mip(words, k=k, mdl=False)).toarray()

    return _warm(work)


def fit_and_score(table: str, method: str) -> Work:
    from sklearn.ensemble import IsolationForest

    X = np.load(table)
    detector = {
        "BAD": lambda: bad.BAD(**WORDS, min_len=2),
        "NearestPattern": lambda: bad.NearestPattern(),
        "forest": lambda: IsolationForest(n_estimators=500, random_state=0),
    }[method]
    detector().fit(X[:1000, :2]).decision_function(X[:1000, :2])  # small, so that no memory stays claimed
    return lambda: detector().fit(X).decision_function(X)


def forest(table: str, engine: str) -> Work:
    """Grow and score 500 trees on a given embedding; scikit-learn gets it as a sparse matrix."""
    from scipy import sparse
    from sklearn.ensemble import IsolationForest

    from bad.forest import Forest

    X = np.load(table)
    embeddings = bad.BAD(**WORDS, min_len=2, scorer="fpof").fit(X).embed(X)
    if engine == "packed":
        return _warm(lambda: Forest.grow(embeddings).score(embeddings))
    matrix = sparse.hstack([e.tocsr() for e in embeddings], format="csr").astype(np.float32)
    return lambda: IsolationForest(n_estimators=500, random_state=0).fit(matrix).score_samples(matrix)


def _fleet(size: dict[str, Any], order: Order) -> pd.DataFrame:
    """The generated table; with an `order`, in single precision and stored by rows ("C") or series ("F")."""
    from bad_compendium.generator import generate

    fleet = generate(**size).fleet
    if order is None:
        return fleet
    return pd.DataFrame(np.array(fleet, np.float32, order=order), fleet.index, fleet.columns, copy=False)


def network(size: dict[str, Any], similarity: str, lazy: bool = False, order: Order = None) -> Work:
    """With `lazy`, each device is generated when it is asked for, and that time counts."""
    from bad_compendium.generator import generate

    bad.build_network(generate(8, 4).fleet, similarity)
    fleet = generate(**size) if lazy else _fleet(size, order)
    return lambda: bad.build_network(fleet, similarity, n_jobs=-1 if lazy else None)


def plain_network(size: dict[str, Any], order: Order = None) -> Work:
    """Steps 1 and 2 of Algorithm 2 as one would first write them. The relation types are spared."""
    from scipy.spatial.distance import pdist

    values = _fleet(size, order).to_numpy().T
    time = np.arange(values.shape[1])

    def work() -> object:
        fingerprints, histograms = [], []
        for series in values:
            series = np.minimum(series, np.quantile(series, 0.99))
            if np.ptp(series) == 0 or abs(np.corrcoef(time, series)[0, 1]) > 0.98:
                continue
            series = (series - series.min()) / np.ptp(series)
            cells = time // 288 * 5 + np.minimum((series * 5).astype(int), 4)
            fingerprints.append(np.log1p(np.bincount(cells, minlength=size["days"] * 5)))
            histograms.append(np.histogram(series, 100, (0, 1))[0] / len(series))
        d_f, d_h = pdist(np.array(fingerprints)), pdist(np.array(histograms), "cityblock")
        return np.flatnonzero((d_f <= np.quantile(d_f, 0.01)) & (d_h <= np.quantile(d_h, 0.05)))

    return work


def command(arguments: list[str], compiled: bool = True) -> Work:
    """A whole Python process, from its start. Without `compiled`, numba's cache is empty each time."""

    def work() -> object:
        with tempfile.TemporaryDirectory() as empty:
            environment = os.environ | ({} if compiled else {"NUMBA_CACHE_DIR": empty})
            return subprocess.run(
                [sys.executable, *arguments], env=environment, check=True, stdout=subprocess.DEVNULL
            )

    return work
