"""A comparison that does not flatter: one setting per method for all data, scored row by row."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from bad import metrics
from bad._core.detector import to_rows
from bad.paper import BAD
from bad_compendium.baselines import distances, plain
from bad_compendium.cache import cached_map
from bad_compendium.experiments import alarms, cases, neural
from bad_compendium.experiments.cases import Case
from bad_compendium.experiments.methods import Setting, bad_scores, baseline_scores, random_scores

# What a user of bad.BAD() gets. The paper's baselines share its window, symbols and bins.
DEFAULT = Setting(**{name: value for name, value in BAD().get_params().items() if name in Setting._fields})
METRICS = {
    "VUS-PR": metrics.vus_pr,
    "average precision": metrics.average_precision,
    "best F1": metrics.best_f1,
    "PA%K": metrics.pa_k,
}
KEYS = ["data", "fitted on", "method"]
RESAMPLES = 2_000
NO_ALARMS: tuple[float, ...] = (np.nan,) * len(alarms.MEASURES)


def evaluate(chosen: list[Case], matrix_profile: bool = False, with_neural: bool = False) -> pd.DataFrame:
    """The metrics of each method on each case, fitted on the scored series and on any training split.

    NearestPattern's rows also hold `alarms.MEASURES`. The peers have no threshold, and so no alarms.
    `with_neural` adds OmniAnomaly and USAD, and needs `make bench`.
    """
    work: list[tuple[tuple[Case, ...], bool]] = [((case,), False) for case in chosen]
    if matrix_profile and (univariate := tuple(case for case in chosen if case.source == "nab")):
        work.insert(0, (univariate, True))  # first, and in one process: STUMPY compiles anew in each
    parts = cached_map(_evaluate, work, data=cases.sources(chosen), label="Strict table")
    rows = [row for part in parts for row in part]
    for (case, split), results in neural.row_scores(chosen if with_neural else []).items():
        rows += [_row(case, split, r.method, r.scores, NO_ALARMS) for r in results]
    frame = pd.DataFrame(rows, columns=[*KEYS, "entity", *METRICS, *alarms.MEASURES])
    order = {data: place for place, data in enumerate(cases.TITLES.values())}
    frame = frame.sort_values(["fitted on", "entity", "method"])
    return frame.sort_values("data", key=lambda data: data.map(order), kind="stable", ignore_index=True)


def summary(entities: pd.DataFrame) -> pd.DataFrame:
    """Means over entities with 95% bootstrap intervals, best VUS-PR first within each data set."""
    rows = []
    for keys, group in entities.groupby(KEYS, sort=False):
        row = dict(zip(KEYS, keys, strict=True), entities=len(group))
        for name in METRICS:
            row[name] = group[name].mean()
            row[f"{name} low"], row[f"{name} high"] = interval(group[name].to_numpy())
        rows.append(row)
    blocks = pd.DataFrame(rows).groupby(KEYS[:2], sort=False)
    ranked = [block.sort_values("VUS-PR", ascending=False, kind="stable") for _, block in blocks]
    return pd.concat(ranked, ignore_index=True)


def interval(values: np.ndarray) -> tuple[float, float]:
    """Where the mean of 95% of resamples falls. One value says nothing about that."""
    if len(values) < 2:
        return np.nan, np.nan
    means = np.random.default_rng(0).choice(values, (RESAMPLES, len(values))).mean(axis=1)
    low, high = np.quantile(means, [0.025, 0.975])
    return float(low), float(high)


def _evaluate(chosen: tuple[Case, ...], matrix_profile: bool) -> list[tuple]:
    rows = []
    for case in chosen:
        entity = cases.load(case)
        scored = entity.test.to_numpy()
        splits = {"self": scored} | ({} if entity.train is None else {"train": entity.train.to_numpy()})
        for split, fitted in splits.items():
            if matrix_profile:
                results = [(method, scores, NO_ALARMS) for method, scores in _profile(scored)]
            else:
                results = [
                    (method, scores, NO_ALARMS) for method, scores in _row_scores(case, fitted, scored)
                ]
                scores, flags = alarms.scores_and_flags(fitted, scored)
                results.append(("NearestPattern", scores, alarms.judge(entity.labels, flags)))
            rows += [_row(case, split, *result) for result in results]
    return rows


def _row(case: Case, split: str, method: str, scores: np.ndarray, judged: tuple[float, ...]) -> tuple:
    measured = [metric(cases.load(case).labels, scores) for metric in METRICS.values()]
    return case.data, split, method, case.name, *measured, *judged


def _row_scores(case: Case, fitted: np.ndarray, scored: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """The paper's method sees all columns, as in the paper. The peers are spared the on/off ones."""
    known, new = plain.without_on_off(fitted, scored)
    for result in chain(bad_scores(fitted, scored, DEFAULT, [0]), baseline_scores(known, new, DEFAULT, [0])):
        if result.method != "PBAD" or fitted.shape[1] == 1:  # or its mean would be over a part of a set
            yield result.method, to_rows(result.scores, DEFAULT.window, DEFAULT.stride, len(scored))
    for name, peer in {"k-means": distances.kmeans, "PCA": distances.pca}.items():
        yield name, to_rows(peer(known, new), distances.WINDOW, 1, len(scored))
    yield "Hotelling's T²", plain.hotelling(known, new)
    yield "Window statistics", plain.window_statistics(known, new)
    yield "Random", random_scores(len(scored), case.name)


def _profile(scored: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    yield "Matrix profile", to_rows(distances.matrix_profile(scored[:, 0]), distances.WINDOW, 1, len(scored))
