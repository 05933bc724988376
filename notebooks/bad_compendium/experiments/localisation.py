"""Given when an anomaly happened, does a method name the sensors that were labelled for it?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bad import metrics
from bad._core.detector import to_rows
from bad._core.events import runs
from bad.nearest import NearestPattern
from bad.paper import BAD
from bad_compendium.cache import cached_map
from bad_compendium.experiments import cases
from bad_compendium.experiments.cases import Case
from bad_compendium.experiments.nearest import splits
from bad_compendium.generator import generate

MEASURES = ["top sensor right", "R-precision", "average precision"]


def evaluate(chosen: list[Case]) -> pd.DataFrame:
    """Means over all labelled events of SMD machines, or of generated devices."""
    work, jobs = [(case,) for case in chosen], -1 if len(chosen) > 3 else 1
    parts = cached_map(_evaluate, work, data=cases.sources(chosen), label="Localisation", n_jobs=jobs)
    keys = ["data", "fitted on", "method"]
    frame = pd.DataFrame([row for part in parts for row in part], columns=[*keys, *MEASURES])
    groups = frame.groupby(keys, sort=False)
    return groups.mean().assign(events=groups.size())


def judge(culprits: np.ndarray, blame: np.ndarray) -> tuple[float, float, float]:
    """The share of culprits in first place and in the first R places, R being their number; and AP."""

    def precision(places: int) -> float:  # sensors that tie for the last places share them
        last = np.sort(blame)[-places]
        ahead = blame > last
        return float(culprits[ahead].sum() + (places - ahead.sum()) * culprits[blame == last].mean()) / places

    return precision(1), precision(culprits.sum()), metrics.average_precision(culprits, blame)


def _evaluate(case: Case) -> list[tuple]:
    rows, labels = [], _sensor_labels(case)
    for split, fitted, scored in splits(case):
        for method, parts in _methods(fitted, scored):
            for start, stop in runs(labels.max(axis=1)):
                measured = judge(labels[start:stop].max(axis=0), parts[start:stop].mean(axis=0))
                rows.append((case.data, split, method, *measured))
    return rows


def _sensor_labels(case: Case) -> np.ndarray:
    entity = cases.load(case)
    if entity.sensor_labels is not None:
        return np.asarray(entity.sensor_labels)
    culprits = generate().faults.set_index("device").at[case.name, "sensors"]
    return np.outer(entity.labels, entity.test.columns.isin(culprits))


def _methods(fitted: np.ndarray, scored: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    yield "NearestPattern", NearestPattern().fit(fitted).sensor_scores(scored)
    paper = BAD(scorer="fpof").fit(fitted)
    columns = paper.sensor_window_scores(scored).T
    yield "BAD-FPOF", np.column_stack([to_rows(c, paper.window_, 1, len(scored)) for c in columns])
    yield "BAD-FPOF, below its usual", paper.sensor_scores(scored)
    yield "z-score", np.abs(scored - fitted.mean(axis=0)) / np.maximum(fitted.std(axis=0), 1e-9)
    yield "chance", np.random.default_rng(0).random(scored.shape)
