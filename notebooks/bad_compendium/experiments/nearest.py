"""NearestPattern measured: on entities it was not designed on, without each part, and by its alarms."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bad import metrics
from bad._core.events import runs
from bad.nearest import NearestPattern
from bad_compendium import datasets
from bad_compendium.cache import cached_map
from bad_compendium.experiments import alarms, cases, strict
from bad_compendium.experiments.cases import Case

OURS, CYCLES = "NearestPattern", "Synthetic cycles"
# Every second one of 19 machines. They are named because SMD's other nine would shift the places.
DESIGN_MACHINES = [
    f"machine-{n}" for n in ("1-2", "1-4", "1-6", "1-8", "2-2", "2-4", "2-7", "3-10", "3-3", "3-5")
]
NAMES = {"SMAP": datasets.smap_channels, "NAB": datasets.nab_names} | {
    cases.TITLES[source]: names for source, names in cases.FURTHER.items()
}
ABLATED_EVERY = 2  # of a set's design half: twelve passes over all of it would take too long
MEAN = "mean"
# The quick profile switches off only the parts that matter most in the full one.
MAIN_VARIANTS = (
    alarms.DEFAULT,
    *(f"without {part}" for part in ("patterns", "recurrence", "median", "sensor_limits")),
)


def half(data: str, entity: str) -> str:
    """Whether NearestPattern was designed on this entity: every second one of a set, in order of name."""
    if data != "SMD" and data not in NAMES:
        return "design"  # generated faults guided the design too
    design = DESIGN_MACHINES if data == "SMD" else sorted(NAMES[data]())[::2]
    return "design" if entity in design else "held out"


def halves(entities: pd.DataFrame) -> pd.DataFrame:
    """From `strict.evaluate`: ours beside k-means and the best other method, by half and in all."""
    split = entities.assign(half=list(map(half, entities["data"], entities["entity"])))
    rows = []
    both = pd.concat([split, split.assign(half="all")])
    for keys, group in both.groupby(["data", "fitted on", "half"], sort=False):
        group = _complete(group)
        row = dict(zip(("data", "fitted on", "half"), keys, strict=True), entities=group["entity"].nunique())
        for name, short in (("VUS-PR", "VUS-PR"), ("average precision", "AP")):
            means = group.groupby("method")[name].mean()
            row |= {short: means[OURS], f"{short}, k-means": means["k-means"]}
            row[f"{short}, best peer"] = means.drop(OURS).max()
        row["best peer by VUS-PR"] = group.groupby("method")["VUS-PR"].mean().drop(OURS).idxmax()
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
        wide = _complete(group).pivot(index="entity", columns="method", values="VUS-PR")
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
    """Mean VUS-PR and event F1 with one part switched off at a time: `ablation_means` for cases."""
    return ablation_means(ablate(chosen, n_cycles))


def ablate(
    chosen: list[Case], n_cycles: int = 4, variants: Sequence[str] = tuple(alarms.VARIANTS)
) -> pd.DataFrame:
    """VUS-PR and event F1 of each variant, on every second design entity of a set.

    The benchmarks hold few clean cycles, so synthetic ones are added as a set of their own.
    """
    design = [case for case in chosen if half(case.data, case.name) == "design"] or chosen
    sets = dict.fromkeys(case.data for case in design)
    some = [case for data in sets for case in [c for c in design if c.data == data][::ABLATED_EVERY]]
    work = [(case, tuple(variants)) for case in some]
    jobs = -1 if len(work) > 3 else 1  # starting workers takes longer than a few cases do
    parts = cached_map(_ablate, work, data=cases.sources(design), label="Ablation", n_jobs=jobs)
    rows = [(case.data, case.name, *row) for case, part in zip(some, parts, strict=True) for row in part]
    rows += [(CYCLES, str(seed), *row) for seed in range(n_cycles) for row in _ablate_cycle(seed, variants)]
    return pd.DataFrame(rows, columns=["data", "entity", "metric", "variant", "set", "value"])


def ablation_means(results: pd.DataFrame) -> pd.DataFrame:
    """From `ablate`: a column for each set and way of fitting, and their mean without CYCLES."""
    table = results.pivot_table("value", ["metric", "variant"], "set", sort=False)
    table = table.reindex(pd.MultiIndex.from_product([results[c].unique() for c in ("metric", "variant")]))
    table = table.rename_axis(index=["metric", "variant"], columns=None)
    return table.assign(**{MEAN: table.drop(columns=CYCLES, errors="ignore").mean(axis=1)})


def ablation_changes(results: pd.DataFrame) -> pd.DataFrame:
    """From `ablate`: each variant less the default, with a paired 95% bootstrap interval over entities.

    There is a row for each cell of `ablation_means`. For the mean, entities are resampled within each data
    set, and an entity's two fits are drawn together. A set of one entity has no interval of its own, and
    adds nothing to the width of the mean's.
    """
    means, rows = ablation_means(results), []
    for (metric, variant), values in means.drop(alarms.DEFAULT, level="variant").iterrows():
        changes = _paired_changes(results[results["metric"] == metric], variant)
        rng = np.random.default_rng(0)
        draws = pd.concat([_resampled_means(table, rng) for table in changes.values()], axis=1)
        counts = {name: len(table) for table in changes.values() for name in table}
        varies = {name: count > 1 for name, count in counts.items()}
        real = [name for name in counts if name != CYCLES]
        draws[MEAN], varies[MEAN] = draws[real].mean(axis=1), any(varies[name] for name in real)
        counts[MEAN] = sum(len(table) for data, table in changes.items() if data != CYCLES)
        for name, default in means.loc[(metric, alarms.DEFAULT)].items():
            ends = draws[name].quantile([0.025, 0.975]) if varies[name] else (np.nan, np.nan)
            rows.append((metric, variant, name, counts[name], default, values[name] - default, *ends))
    columns = ["metric", "variant", "set", "entities", "default", "change", "low", "high"]
    return pd.DataFrame(rows, columns=columns)


def alarm_table(entities: pd.DataFrame) -> pd.DataFrame:
    """From `strict.evaluate`: means of `alarms.MEASURES` over all entities, then over the held-out half.

    Each block ends in the mean of its rows, so that a large set counts no more than a small one.
    """
    ours = entities[entities["method"] == OURS]
    held_out = ours[[half(*key) == "held out" for key in zip(ours["data"], ours["entity"], strict=True)]]
    blocks = {}
    for name, rows in {"all": ours, "held out": held_out}.items():
        if len(rows):
            groups = rows.groupby(rows["data"] + " " + rows["fitted on"], sort=False)
            block = groups[alarms.MEASURES].mean()
            block.loc["mean"] = block.mean()
            block.insert(0, "entities", groups.size().astype("Int64"))
            blocks[name] = block
    return pd.concat(blocks, names=["half", "set"])


def thresholds(chosen: list[Case]) -> pd.DataFrame:
    """`alarm_table` for cases, from the cached strict run."""
    return alarm_table(strict.evaluate(chosen))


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


def _complete(group: pd.DataFrame) -> pd.DataFrame:
    """The methods that scored every entity. An optional peer's mean over fewer would not be comparable."""
    scored = group.groupby("method")["VUS-PR"].transform("count")
    return group[scored == group["entity"].nunique()]


def _paired_changes(results: pd.DataFrame, variant: str) -> dict[str, pd.DataFrame]:
    """For each data set, the variant less the default: a row per entity, and a column per way of fitting."""
    changes = {}
    for data, group in results.groupby("data", sort=False):
        wide = group.pivot(index="entity", columns=["variant", "set"], values="value")
        changes[str(data)] = wide[variant] - wide[alarms.DEFAULT]
    return changes


def _resampled_means(table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    drawn = rng.integers(len(table), size=(strict.RESAMPLES, len(table)))
    return pd.DataFrame(table.to_numpy()[drawn].mean(axis=1), columns=table.columns)


def _count(fitted: np.ndarray, scored: np.ndarray) -> int:
    return len(runs(NearestPattern().fit(fitted).predict(scored) == 1))


def _ablate(case: Case, variants: Sequence[str]) -> list[tuple]:
    labels, rows = cases.load(case).labels, []
    for split, fitted, scored in splits(case):
        rows += _variants(f"{case.data} {split}", variants, labels, fitted, scored)
    return rows


def _ablate_cycle(seed: int, variants: Sequence[str]) -> list[tuple]:
    """A noisy cycle of random shape, with one period stuck, noisy, upside down or shrunk."""
    rng, period = np.random.default_rng(seed), (30, 100, 280)[seed % 3]
    phase = 2 * np.pi * np.arange(8_000) / period
    values = sum(rng.normal() / k * np.sin(k * phase + rng.uniform(0, 2 * np.pi)) for k in range(1, 5))
    values = values / np.std(values) + rng.normal(0, 0.1, len(phase))
    labels = np.arange(len(phase)) // period == 5_000 // period
    was = values[labels]
    values[labels] = (was[0], was + rng.normal(0, 0.3, period), -was, 0.6 * was)[seed % 4]
    return _variants(CYCLES, variants, labels, values, values)


def _variants(title: str, variants: Sequence[str], labels: np.ndarray, *data: np.ndarray) -> list[tuple]:
    rows = []
    for variant in variants:
        scores, flags = alarms.scores_and_flags(data[0], data[1], variant)
        rows.append(("VUS-PR", variant, title, metrics.vus_pr(labels, scores)))
        rows.append(("event F1", variant, title, metrics.event_f1(labels, flags)))
    return rows
