"""NearestPattern's alarms, judged against labelled rows and against the faults of synthetic scenarios."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from bad import metrics
from bad._core.detector import Rows, Scored
from bad._core.events import runs
from bad.nearest import NearestPattern
from bad.nearest.alarms import BRIDGE
from bad.nearest.design import Design
from bad_compendium import field_signals, scenarios
from bad_compendium.cache import cached_map
from bad_compendium.datasets import equipment

MEASURES = ["event F1", "row F1", "normal rows flagged", "false events"]
DEFAULT = "the default"
VARIANTS = {DEFAULT: Design()} | {
    f"without {field.name}": replace(Design(), **{field.name: False}) for field in fields(Design)
}
FIRST_UNSEEN_SEED = 100  # the detector was designed on lower ones
# Small scenarios for the parts that the benchmarks hardly call on.
ABLATED = (
    scenarios.one_of_many,
    scenarios.changed_shape,
    scenarios.workday_like_sunday,
    scenarios.busy_at_night,
    scenarios.pump_without_flow,
    scenarios.sensors_disagree,
    scenarios.among_switches,
    scenarios.counter_reset_and_stall,
    scenarios.counters,
    scenarios.daily_counter,
)
# The quick profile takes a few scenarios of each list.
FEW = (
    scenarios.huge_and_clear,
    scenarios.frozen,
    scenarios.changed_shape,
    scenarios.workday_like_sunday,
    scenarios.pump_without_flow,
    scenarios.weekends,
    scenarios.heavy_tails,
    scenarios.nightly_job,
    field_signals.rain,
    field_signals.frequent_glitches,
)
FEW_ABLATED = (scenarios.changed_shape, scenarios.workday_like_sunday, scenarios.pump_without_flow)
COUNTS = ["faults", "found", "false events"]
SCENARIOS = {one.__name__: one for one in [*scenarios.FAULTY, *scenarios.HEALTHY, *field_signals.FIELD]}
PLAIN_LIMIT, PLAIN_ROWS = 0.75, 5  # standard deviations, and rows of a running median


def scores_and_flags(fitted: np.ndarray, scored: np.ndarray, variant: str = DEFAULT) -> tuple[Any, Any]:
    """`decision_function` and `predict` of one fit, from one pass over the scored rows."""
    detector = _detector(variant)
    rows, result = _one_pass(detector, fitted, scored)
    return result.scores, detector._flags(scored, rows, result) == 1


def judge(labels: np.ndarray, flags: np.ndarray) -> tuple[float, float, float, int]:
    """The MEASURES. A false event is a run of flagged rows that touches no label."""
    row_f1 = 2 * (flags & labels).sum() / max(flags.sum() + labels.sum(), 1)
    false = sum(not labels[start:stop].any() for start, stop in runs(flags))
    return metrics.event_f1(labels, flags), float(row_f1), float(flags[~labels].mean()), false


def on_scenarios(n_seeds: int, full: bool = True) -> pd.DataFrame:
    """Faults found and false events in every scenario, or in FEW, over seeds that the design did not see."""
    seeds = range(FIRST_UNSEEN_SEED, FIRST_UNSEEN_SEED + n_seeds)
    counts = _tallies(SCENARIOS.values() if full else FEW, seeds, [DEFAULT], ("self", "clean"))
    counts = counts.assign(runs=1, quiet=counts["false events"] == 0)
    own, clean = (
        counts[counts["fitted on"] == split].groupby("scenario", sort=False)[["runs", *COUNTS, "quiet"]].sum()
        for split in ("self", "clean")
    )
    table = own.join(clean.drop(columns=["runs", "faults"]), lsuffix=", self", rsuffix=", clean")
    table.loc["all"] = table.sum()
    return table


def on_equipment() -> pd.DataFrame:
    """The faults of the turbine and the transformer that an event names, beside a plain rule's."""
    rows = []
    for name, export in {"turbine": equipment.turbine(), "transformer": equipment.transformer()}.items():
        table, faults = export.table, [scenarios.Fault(a, b, str(sensor)) for sensor, a, b in export.faults()]
        detector = NearestPattern()
        ours = detector._explain(*detector._fit_scored(table)).query("kind != 'gap'")
        for method, events in {"NearestPattern": ours, "plain rule": plain_events(table)}.items():
            missed, other = scenarios.tally(events, table.index, faults, slack=0)
            counts = len(faults), len(faults) - len(missed), len(events), len(other)
            rows.append((name, method, *counts, events["rows"].sum() / len(table)))
    return pd.DataFrame(
        rows, columns=["data", "method", "faults", "found", "events", "other events", "rows flagged"]
    )


def plain_events(table: pd.DataFrame) -> pd.DataFrame:
    """Where one of the two sensors that correlate best leaves the other, times their median ratio."""
    pair = (table.corr().abs() - np.eye(table.shape[1])).stack().idxmax()
    own, other = table[pair[0]], table[pair[1]]
    residuals = (own - other * (own / other[other != 0]).median()).rolling(PLAIN_ROWS, center=True).median()
    spans = runs((residuals.abs() > PLAIN_LIMIT * own.std()).to_numpy(), BRIDGE)
    rows = [(table.index[start], table.index[stop - 1], stop - start, pair) for start, stop in spans]
    return pd.DataFrame(rows, columns=["start", "end", "rows", "sensors"])


def scenario_ablation(n_seeds: int, full: bool = True) -> pd.DataFrame:
    """The same counts in ABLATED, self-fitted, for each variant; and where it does worse than the default."""
    counts = _tallies(ABLATED if full else FEW_ABLATED, range(n_seeds), list(VARIANTS), ("self",))
    each = counts.groupby(["variant", "scenario"], sort=False)[COUNTS].sum()
    change = each.sub(each.loc[DEFAULT], level="scenario")
    worse = change[(change["found"] < 0) | (change["false events"] > 0)].reset_index()
    table = counts.groupby("variant", sort=False)[COUNTS].sum()
    table["worse in"] = [", ".join(worse["scenario"][worse["variant"] == name]) for name in table.index]
    return table


def _detector(variant: str) -> NearestPattern:
    detector = NearestPattern()
    detector._design = VARIANTS[variant]
    return detector


def _one_pass(detector: NearestPattern, fitted: Any, scored: Any) -> tuple[Rows, Scored]:
    """Fit and score. Fitting has already scored the fitted data."""
    own = detector._fit_scored(fitted)
    return own if scored is fitted else detector._scored(scored)


def _tallies(
    chosen: Iterable[Callable], seeds: range, variants: Sequence[str], splits: Sequence[str]
) -> pd.DataFrame:
    work = [(scenario.__name__, seed, variants, splits) for scenario in chosen for seed in seeds]
    parts = cached_map(_tally, work, label="Scenarios", n_jobs=-1 if len(seeds) > 1 else 1)
    rows = [row for part in parts for row in part]
    return pd.DataFrame(rows, columns=["scenario", "variant", "fitted on", *COUNTS])


def _tally(name: str, seed: int, variants: Sequence[str], splits: Sequence[str]) -> list[tuple]:
    rows, scenario = [], SCENARIOS[name]
    table, faults = scenario(scenarios.Draw(seed, True))
    for split in splits:
        fitted = table if split == "self" else scenario(scenarios.Draw(seed, False))[0]
        for variant in variants:
            detector = _detector(variant)
            events = detector._explain(*_one_pass(detector, fitted, table))
            missed, false = scenarios.tally(events, table.index, faults)
            counts = len(faults), len(faults) - len(missed), len(false)
            rows.append((name.replace("_", " "), variant, split, *counts))
    return rows
