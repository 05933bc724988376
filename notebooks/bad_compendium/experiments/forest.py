"""Does the isolation forest score windows with few patterns high, as section 3.4.1 of the paper expects?

`inspect` and `survey` use scikit-learn's own forest on the dense embedding, so that no code of ours is under
suspicion. They show that ours agrees with it, and `direction` then takes ours to all entities.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score

from bad._core.detector import to_rows
from bad.forest import Forest
from bad.metrics import vus_pr, window_labels
from bad_compendium.cache import cached_map
from bad_compendium.experiments import cases
from bad_compendium.experiments.cases import Case
from bad_compendium.experiments.methods import Setting, embeddings, random_scores
from bad_compendium.experiments.strict import DEFAULT

PICTURED = Setting(24, 12, 5, stride=4)
KS = (10, 100, DEFAULT.k)  # patterns per sensor, up to the paper's
GROUP = 0.05  # the share of windows, with the fewest patterns and with the most, to follow down the trees


class Inspection(NamedTuple):
    windows: pd.DataFrame  # by window: patterns matched, labelled, and the scores
    supports: np.ndarray  # of each pattern
    company: pd.DataFrame  # by depth: how many of a tree's sample still share a window's node


def inspect(case: Case, setting: Setting) -> Inspection:
    entity = cases.load(case)
    values = entity.test.to_numpy()
    found, _ = embeddings(values, values, setting)
    supports = np.concatenate([e.patterns.rsupport for e in found])
    dense = np.hstack([e.tocsr().astype(np.float32).toarray() for e in found])
    if not dense.shape[1]:
        raise ValueError(f"{case.name} has no pattern at {setting}, so there is nothing to grow a forest on.")
    forest = IsolationForest(n_estimators=500, random_state=0).fit(dense)
    matches = np.count_nonzero(dense, axis=1)
    windows = pd.DataFrame(
        {
            "patterns": matches,
            "labelled": window_labels(entity.labels, setting.window, stride=setting.stride),
            "scikit-learn": -forest.score_samples(dense),
            "packed": Forest.grow(found).score(found),
            "packed again": Forest.grow(found, seed=1).score(found),
            "FPOF": 1 - np.mean([e.fpof() for e in found], axis=0),
        }
    )
    order, n = np.argsort(matches, kind="stable"), max(1, int(GROUP * len(matches)))
    groups = {"fewest patterns": order[:n], "most patterns": order[-n:]}
    company = pd.DataFrame({name: _company(forest, dense[rows]) for name, rows in groups.items()})
    return Inspection(windows, supports, company)


def survey(chosen: list[Case], grid: Sequence[Setting]) -> pd.DataFrame:
    """For each case and setting, how the score goes with the patterns matched and with the labels."""
    work = [(case, setting) for case in chosen for setting in grid]
    return pd.DataFrame(cached_map(_survey, work, data=cases.sources(chosen), label="scikit-learn's forest"))


def direction(chosen: list[Case], setting: Setting = DEFAULT) -> pd.DataFrame:
    """For each data set and k: the sign of the correlation, and the accuracy with the score's sign flipped.

    An entity whose windows all match equally many patterns has no correlation, and counts as neither sign.
    """
    work, jobs = [(case, setting) for case in chosen], -1 if len(chosen) > 3 else 1
    parts = cached_map(_direction, work, data=cases.sources(chosen), label="The forest by k", n_jobs=jobs)
    groups = pd.DataFrame([row for part in parts for row in part]).groupby(["data", "k"], sort=False)
    signs = {"r < 0": lambda r: (r < 0).sum(), "r > 0": lambda r: (r > 0).sum(), "median r": "median"}
    return pd.concat([groups.r.agg(entities="size", **signs), groups.mean().drop(columns="r")], axis=1)


def _direction(case: Case, setting: Setting) -> list[dict]:
    entity, rows = cases.load(case), []
    values, labels = entity.test.to_numpy(), entity.labels
    for k in KS:
        found, _ = embeddings(values, values, setting._replace(k=k))
        scores, matches = Forest.grow(found).score(found), np.sum([e.matches() for e in found], axis=0)
        by_row = to_rows(scores, setting.window, setting.stride, len(values))
        rows.append(
            {
                "data": case.data,
                "k": k,
                "r": np.corrcoef(scores, matches)[0, 1] if np.ptp(scores) and np.ptp(matches) else np.nan,
                "ROC AUC": roc_auc_score(labels, by_row),
                "VUS-PR": vus_pr(labels, by_row),
                "VUS-PR, flipped": vus_pr(labels, -by_row),
                "VUS-PR, random": vus_pr(labels, random_scores(len(values), case.name)),
            }
        )
    return rows


def _survey(case: Case, setting: Setting) -> dict:
    windows, supports, _ = inspect(case, setting)
    r = windows.corr()["scikit-learn"]
    return {
        "data": case.data,
        "setting": str(setting),
        "share of 1s in the embedding": supports.mean(),
        "r with patterns matched": r["patterns"],
        "r with the packed forest": r["packed"],
        "r between two seeds of that": windows["packed"].corr(windows["packed again"]),
        "ROC AUC, forest": roc_auc_score(windows.labelled, windows["scikit-learn"]),
        "ROC AUC, FPOF": roc_auc_score(windows.labelled, windows["FPOF"]),
    }


def _company(forest: IsolationForest, rows: np.ndarray) -> np.ndarray:
    """The mean size of the node that these rows are in, at each depth."""
    sizes = np.zeros(forest.estimators_[0].max_depth + 1)
    trees = [estimator.tree_ for estimator in forest.estimators_[:100]]
    for tree in trees:
        nodes = np.zeros(len(rows), int)
        for depth in range(len(sizes)):
            sizes[depth] += tree.n_node_samples[nodes].mean() / len(trees)
            left = rows[np.arange(len(rows)), tree.feature[nodes].clip(0)] <= tree.threshold[nodes]
            below = np.where(left, tree.children_left[nodes], tree.children_right[nodes])
            nodes = np.where(below < 0, nodes, below)
    return sizes
