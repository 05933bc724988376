"""What each choice of the method is worth, and which choices left open by the paper lead to its numbers."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from bad._core.detector import to_rows
from bad.metrics import vus_pr
from bad_compendium.cache import cached_map
from bad_compendium.experiments import cases, point_adjust, strict
from bad_compendium.experiments.cases import Case
from bad_compendium.experiments.methods import Setting, bad_scores

BASE = Setting(60, 10, 5, stride=6)
AS_PAPER = "as in the paper"
ABLATIONS: dict[str, dict] = {
    AS_PAPER: {},
    "no MDL filter": {"mdl": False},
    **{f"rdur {rdur}": {"rdur": rdur} for rdur in (1.0, 1.5, 2.0)},
    **{f"k = {k:,}": {"k": k} for k in (10, 100, 1_000)},
    "local bins": {"binning": "local"},
    "k-means bins": {"binning": "kmeans"},
}
# Each changes every point of Table 4's grid.
CHOICES: dict[str, Callable[[Setting], Setting]] = {
    "as in Table 4": lambda s: s,
    "local bins": lambda s: s._replace(binning="local"),
    "k-means bins": lambda s: s._replace(binning="kmeans"),
    "k = 10": lambda s: s._replace(k=10),
    "k = 100": lambda s: s._replace(k=100),
    "k = 1,000": lambda s: s._replace(k=1_000),
    "increment of half a window": lambda s: s._replace(stride=s.window // 2),
    "increment of a whole window": lambda s: s._replace(stride=s.window),
    "half the symbols": lambda s: s._replace(n_symbols=s.n_symbols // 2),
    "twice the bins": lambda s: s._replace(n_bins=2 * s.n_bins),
    "windows under 50 rows": lambda s: s._replace(window=10 + s.window // 10, stride=min(s.stride, 2)),
}


def ablate(chosen: list[Case]) -> pd.DataFrame:
    """Mean VUS-PR of both scorers with one thing changed, and the change with its 95% bootstrap interval."""
    work = [(case,) for case in chosen]
    runs = pd.concat(cached_map(_ablate, work, data=cases.sources(chosen), label="Ablations"))
    rows = []
    for (data, method), block in runs.groupby(["data", "method"], sort=False):
        base = block.vus[block.change == AS_PAPER].to_numpy()
        for change, group in block.groupby("change", sort=False):
            gain = group.vus.to_numpy() - base
            measured = group.patterns.mean(), group.vus.mean(), gain.mean(), *strict.interval(gain)
            rows.append((data, len(group), method, change, *measured))
    columns = ["data", "entities", "method", "change", "patterns", "VUS-PR", "gain", "gain low", "gain high"]
    return pd.DataFrame(rows, columns=columns)


def open_choices(chosen: list[Case], grid: Sequence[Setting]) -> pd.DataFrame:
    """Table 4's F1 of BAD and BAD-FPOF under each of CHOICES."""
    work = [(case, tuple(map(change, grid))) for change in CHOICES.values() for case in chosen]
    tries = cached_map(_search, work, data=cases.sources(chosen), label="Open choices")
    tables = {
        choice: point_adjust.summary(pd.concat(tries[i * len(chosen) : (i + 1) * len(chosen)]))
        for i, choice in enumerate(CHOICES)
    }
    return pd.concat(tables, names=["choice"]).reset_index("choice").reset_index(drop=True)


def _ablate(case: Case) -> pd.DataFrame:
    entity = cases.load(case)
    values, rows = entity.test.to_numpy(), []
    for change, changed in ABLATIONS.items():
        for r in bad_scores(values, values, BASE._replace(**changed), [0]):
            vus = vus_pr(entity.labels, to_rows(r.scores, BASE.window, BASE.stride, len(values)))
            rows.append((case.data, r.method, change, np.divide(r.patterns, values.shape[1]), vus))
    return pd.DataFrame(rows, columns=["data", "method", "change", "patterns", "vus"])


def _search(case: Case, grid: tuple[Setting, ...]) -> pd.DataFrame:
    entity = cases.load(case)
    values = entity.test.to_numpy()
    return pd.concat(
        point_adjust.judge(case, entity, s, list(bad_scores(values, values, s, point_adjust.SEEDS)))
        for s in grid
    )
