"""NearestPattern measured: on entities it was not designed on, with each choice undone, and its threshold."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bad import metrics
from bad._core.events import runs
from bad.nearest import NearestPattern
from bad.nearest.design import Design
from bad_compendium import datasets
from bad_compendium.cache import cached_map
from bad_compendium.experiments import cases
from bad_compendium.experiments.cases import Case

OURS, CYCLES = "NearestPattern", "Synthetic cycles"
# Every second one of 19 machines. They are named because SMD's other nine would shift the places.
DESIGN_MACHINES = [
    f"machine-{n}" for n in ("1-2", "1-4", "1-6", "1-8", "2-2", "2-4", "2-7", "3-10", "3-3", "3-5")
]
VARIANTS: dict[str, dict[str, Any]] = {
    "the default": {},
    "one window, 16 rows": {"windows": 16},
    "one window, 64 rows": {"windows": 64},
    "one pattern": {"n_patterns": 1},
    "frequent words, not refined": {"rounds": 0},
    "patterns need not recur": {"recurrence": 0},
    "level at full weight": {"level": 1.0},
    "no roughness": {"roughness": 0.0, "stillness": 0.0},
    "unit may be below three steps": {"steps": 0.0},
    "no floor under the usual cost": {"floor": 1e-4},
}


def half(data: str, entity: str) -> str:
    """Whether NearestPattern was designed on this entity: every second one of a set, in order of name."""
    if data == "SMD":
        design = DESIGN_MACHINES
    elif data in ("SMAP", "NAB"):
        design = sorted(datasets.smap_channels() if data == "SMAP" else datasets.nab_names())[::2]
    else:
        return "design"  # generated faults guided the design too
    return "design" if entity in design else "held out"


def halves(entities: pd.DataFrame) -> pd.DataFrame:
    """From `strict.evaluate`: ours beside k-means and the best other method, by half and in all."""
    split = entities.assign(half=list(map(half, entities["data"], entities["entity"])))
    rows = []
    both = pd.concat([split, split.assign(half="all")])
    for keys, group in both.groupby(["data", "fitted on", "half"], sort=False):
        row = dict(zip(("data", "fitted on", "half"), keys, strict=True), entities=group["entity"].nunique())
        for name, short in (("VUS-PR", "VUS-PR"), ("average precision", "AP")):
            means = group.groupby("method")[name].mean()
            row |= {short: means[OURS], f"{short}, k-means": means["k-means"]}
            row[f"{short}, best peer"] = means.drop(OURS).max()
        rows.append(row)
    table = pd.DataFrame(rows)
    table = table[(table["half"] != "all") | (split["half"].nunique() > 1)]
    place = {
        name: i
        for i, name in enumerate([*cases.TITLES.values(), "self", "train", "design", "held out", "all"])
    }
    return table.sort_values(["data", "fitted on", "half"], key=lambda c: c.map(place), ignore_index=True)


def peers(entities: pd.DataFrame) -> pd.DataFrame:
    """For each set, how often a peer has the higher VUS-PR, and where ours trails furthest."""
    rows = []
    for (data, split), group in entities[entities["method"] != "Random"].groupby(
        ["data", "fitted on"], sort=False
    ):
        wide = group.pivot(index="entity", columns="method", values="VUS-PR")
        ours = wide.pop(OURS)
        worst = (lead := wide.max(axis=1) - ours).idxmax()
        wins = (wide["k-means"] > ours).sum(), (lead > 0).sum()
        rows.append(
            (
                data,
                split,
                len(wide),
                *wins,
                worst,
                ours[worst],
                wide.loc[worst].idxmax(),
                wide.loc[worst].max(),
            )
        )
    counts = ["data", "fitted on", "entities", "k-means wins", "some peer wins"]
    return pd.DataFrame(rows, columns=[*counts, "worst entity", "our VUS-PR", "peer", "its VUS-PR"])


def ablation(chosen: list[Case], n_cycles: int = 4) -> pd.DataFrame:
    """Mean VUS-PR with one choice undone at a time, on the design half of the cases.

    The benchmarks hold few clean cycles, so invented ones get a column, which stays out of the means.
    """
    chosen = [case for case in chosen if half(case.data, case.name) == "design"] or chosen
    rows = _map(_ablate, chosen, "Ablation of NearestPattern")
    rows += [row for seed in range(n_cycles) for row in _ablate_cycle(seed)]
    frame = pd.DataFrame(rows, columns=["variant", "set", "VUS-PR", "AP"])
    means = frame.groupby(["variant", "set"], sort=False).mean()
    table = means["VUS-PR"].unstack(sort=False)
    overall = means.drop(CYCLES, level="set").groupby("variant").mean()
    return table.assign(**{"mean": overall["VUS-PR"], "mean AP": overall["AP"]})


def thresholds(chosen: list[Case]) -> pd.DataFrame:
    """The F1 of `predict`, row by row, beside the F1 of the threshold that the labels would choose."""
    keys = ["data", "fitted on", "half"]
    frame = pd.DataFrame(_map(_threshold, chosen, "Threshold"), columns=[*keys, "events", "F1", "best F1"])
    parts = pd.concat([frame[frame["data"] == "SMD"], frame.assign(half="all")])
    table = parts.groupby(keys[:2], sort=False).apply(
        lambda g: g.groupby("half", sort=False)[["events", "F1", "best F1"]].mean()
    )
    return table.assign(**{"share of best": table["F1"] / table["best F1"]})


def quiet(nab: bool, full: bool) -> pd.DataFrame:
    """Events found where there are none: in white noise, and in NAB's series without anomalies."""
    rows, draws = [], 10 if full else 2
    for shape in [(200, 1), (5_000, 1), (5_000, 20), *([(200_000, 1)] if full else [])]:
        pairs = np.random.default_rng(0).normal(size=(draws, 2, *shape))
        for split, scored in (("self", 0), ("another draw", 1)):
            counts = [_count(pair[0], pair[scored]) for pair in pairs]
            rows.append((f"white noise, {shape[0]:,} x {shape[1]}", split, draws, max(counts)))
    for name in datasets.nab_names("normal") if nab else []:
        values = datasets.nab(name).test.to_numpy()
        rows.append((f"NAB {name.split('/')[-1]}", "self", 1, _count(values, values)))
    return pd.DataFrame(rows, columns=["series", "fitted on", "draws", "most events"])


def splits(case: Case) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """What to fit on and what to score: the scored series itself, then any training split."""
    entity = cases.load(case)
    scored = entity.test.to_numpy()
    yield "self", scored, scored
    if entity.train is not None:
        yield "train", entity.train.to_numpy(), scored


def _map(function: Any, chosen: list[Case], label: str) -> list[tuple]:
    jobs = -1 if len(chosen) > 3 else 1  # starting workers takes longer than a few cases do
    parts = cached_map(function, [(c,) for c in chosen], data=cases.sources(chosen), label=label, n_jobs=jobs)
    return [row for part in parts for row in part]


def _count(fitted: np.ndarray, scored: np.ndarray) -> int:
    return len(runs(NearestPattern().fit(fitted).predict(scored) == 1))


def _ablate(case: Case) -> list[tuple]:
    labels = cases.load(case).labels
    return [row for split, *data in splits(case) for row in _variants(f"{case.data} {split}", labels, *data)]


def _ablate_cycle(seed: int) -> list[tuple]:
    """A noisy cycle of random shape, with one period stuck, noisy, upside down or shrunk."""
    rng, period = np.random.default_rng(seed), (30, 100, 280)[seed % 3]
    phase = 2 * np.pi * np.arange(8_000) / period
    values = sum(rng.normal() / k * np.sin(k * phase + rng.uniform(0, 2 * np.pi)) for k in range(1, 5))
    values = values / np.std(values) + rng.normal(0, 0.1, len(phase))
    labels = np.arange(len(phase)) // period == 5_000 // period
    was = values[labels]
    values[labels] = (was[0], was + rng.normal(0, 0.3, period), -was, 0.6 * was)[seed % 4]
    return _variants(CYCLES, labels, values, values)


def _variants(title: str, labels: np.ndarray, *data: np.ndarray) -> list[tuple]:
    rows, (fitted, scored) = [], data
    for name, changes in VARIANTS.items():
        detector = NearestPattern(changes.get("windows"))
        detector._design = replace(Design(), **{key: changes[key] for key in changes if key != "windows"})
        own = detector._fit_scored(fitted)
        scores = own[0] if own and fitted is scored else detector.decision_function(scored)
        rows.append((name, title, metrics.vus_pr(labels, scores), metrics.average_precision(labels, scores)))
    return rows


def _threshold(case: Case) -> list[tuple]:
    rows, labels = [], cases.load(case).labels
    for split, fitted, scored in splits(case):
        detector = NearestPattern().fit(fitted)
        flags = detector.predict(scored) == 1
        f1 = 2 * (flags & labels).sum() / (flags.sum() + labels.sum())
        best = metrics.best_f1(labels, detector.decision_function(scored))
        rows.append((case.data, split, half(case.data, case.name), len(runs(flags)), f1, best))
    return rows
