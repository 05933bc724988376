"""Do events group into one incident for each fault, and is its cause the first suspect?"""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

import bad
from bad_compendium import datasets
from bad_compendium.cache import cached_map
from bad_compendium.datasets import incidents as petshop
from bad_compendium.generator import generate

Ranking = Callable[[Any, int], list[Hashable]]
BASELINE = "highest score, whole fleet"  # needs no events and no incidents
PLAIN = "largest change, whole fleet"  # nor does this
LEAST_DEVIATION = 0.002  # of the median, in that rule
NETWORKS = ("given", "learned")
DAYS = 10


def highest_score(result: Any, number: int) -> list[Hashable]:
    """An incident's devices by their most severe event."""
    return list(_events(result, number)["device"].unique())


def first_to_move(result: Any, number: int) -> list[Hashable]:
    """By the start of their first event. Ties go to the higher score."""
    return list(_events(result, number).sort_values("start", kind="stable")["device"].unique())


RANKINGS: dict[str, Ranking] = {
    "highest score": highest_score,
    "first to move": first_to_move,
    "suspects": lambda result, number: list(result.incidents.at[number, "suspects"]),
}


def _events(result: Any, number: int) -> pd.DataFrame:
    return result.events[result.events["incident"].isin([number])]


def singled_out(result: Any, number: int) -> bool:
    return number in result.incidents.index and "Look first at" in result.incidents.at[number, "why"]


def largest_change(fitted: pd.DataFrame, scored: pd.DataFrame) -> list[Hashable]:
    """A plain rule, without events or a network: the devices by their sensors' largest distance from the fit.

    The distance from the fitted median is capped by the sensor's range in the scored rows, so that an old,
    steady difference counts little. It is taken in standard deviations of the fit.
    """
    median, scored = fitted.median(), scored.reindex(columns=fitted.columns)
    deviation = np.maximum(fitted.std(), LEAST_DEVIATION * median.abs()).replace(0, np.nan)
    distance = np.minimum((scored - median).abs().max(), scored.max() - scored.min())
    return list((distance / deviation).groupby(level=0).max().sort_values(ascending=False).index)


def judge(result: Any, faults: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """A row per planted fault, and the number of false incidents: those that overlap none.

    A fault is "one incident" if all events on its devices and rows are in one, which holds no other fault's.
    A ranking is right only if that is so and it puts the source first.
    """
    events = result.events[result.events["kind"] != "gap"]
    touched: dict[int, set[int]] = {fault: set() for fault in faults["fault"]}
    for row in faults.itertuples():
        during = (events["start"] <= row.end) & (events["end"] >= row.start)
        touched[row.fault] |= set(events["incident"][during & (events["device"] == row.device)])
    rows = []
    for fault, own in faults.groupby("fault"):
        numbers, source = touched[fault], own["source"].iloc[0]
        whole = len(numbers) == 1 and sum(bool(numbers & other) for other in touched.values()) == 1
        first = {name: whole and rank(result, min(numbers))[0] == source for name, rank in RANKINGS.items()}
        facts = {"kind": own["kind"].iloc[0], "found": bool(numbers), "one incident": whole, **first}
        named = [number for number in numbers if singled_out(result, number)]
        right = all(result.incidents.at[number, "suspects"][0] == source for number in named)
        rows.append(facts | {"singled out": bool(named), "rightly": right if named else np.nan})
    return pd.DataFrame(rows), len(result.incidents) - len(set().union(*touched.values()))


def _generated(seed: int, network: str, n_devices: int) -> tuple[pd.DataFrame, int, int]:
    fleet = generate(n_devices, DAYS, seed, spreading=True)
    result = bad.detect(fleet, network=fleet.dependencies if network == "given" else None, progress=False)
    return *judge(result, fleet.faults), int((result.events["kind"] != "gap").sum())


def generated(seeds: Iterable[int], n_devices: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Shares of the synthetic faults by network, with counts of events and false incidents; and by kind."""
    jobs = [(seed, network, n_devices) for seed in seeds for network in NETWORKS]
    done = cached_map(_generated, jobs, label="spreading faults")
    keys = pd.Index([network for _, network, _ in jobs], name="network")
    faults = pd.concat([table.assign(network=key) for key, (table, *_) in zip(keys, done, strict=True)])
    counts = pd.DataFrame([one[1:] for one in done], keys, ["false incidents", "events"])
    groups = faults.drop(columns="kind").astype({"rightly": float}).groupby("network", sort=False)
    table = pd.concat(
        [groups.size().rename("faults"), counts.groupby("network").sum(), groups.mean()], axis=1
    )
    table = table[
        ["faults", "events", "found", "false incidents", "one incident", *RANKINGS, "singled out", "rightly"]
    ]
    by_kind = faults.pivot_table("suspects", "kind", "network", sort=False)
    return table, by_kind.rename_axis(columns=None)


def places(result: Any, cause: Hashable) -> dict[str, float]:
    """The place of the cause, from 1, in each ranking of the top incident; NaN if it is not there."""
    ranked = {name: rank(result, 1) if len(result.incidents) else [] for name, rank in RANKINGS.items()}
    ranked[BASELINE] = list(result.scores.max().sort_values(ascending=False).index)
    return {name: order.index(cause) + 1 if cause in order else np.nan for name, order in ranked.items()}


def shop(model: Any, names: Iterable[str], traffic: str = "low") -> pd.DataFrame:
    """For each PetShop incident, scored by a model of the quiet period: where each ranking puts the cause."""
    rows, quiet = {}, petshop.metrics("noissue", traffic)
    for name in names:
        incident = petshop.incident(name, traffic)
        result = model.detect(incident.fleet, progress=False)
        holding = [n for n, devices in result.incidents["devices"].items() if incident.cause in devices]
        facts = {
            "symptom": incident.symptom,
            "incidents": len(result.incidents),
            "incident of the cause": min(holding, default=np.nan),
            "singled out": singled_out(result, 1),
        }
        plain = largest_change(quiet, incident.fleet).index(incident.cause) + 1
        rows[name] = facts | places(result, incident.cause) | {PLAIN: plain}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")


def shops(full: bool) -> tuple[pd.DataFrame, dict[str, int]]:
    """`shop` for each part of PetShop, and the false incidents of each quiet period. Quick: six faults.

    The rules were designed on low traffic and on the "train" faults of high traffic, so "test" stands apart.
    """
    tables, false = {}, {}
    for traffic in ("low", "high") if full else ("low",):
        network = petshop.call_graph(traffic)
        quiet = bad.detect(petshop.metrics("noissue", traffic), network=network, progress=False)
        table = shop(quiet.model, petshop.names(traffic)[:: 1 if full else 5], traffic)
        false[traffic] = len(quiet.incidents)
        if traffic == "low":
            tables["low traffic"] = table
        else:
            tables |= {
                f"high traffic, {part}": table[table.index.str.startswith(part)] for part in ("train", "test")
            }
    return pd.concat(tables, names=["faults"]), false


def recall(table: pd.DataFrame) -> pd.DataFrame:
    """From `shop`: the share of incidents whose cause each ranking has first, and among its first three."""
    ranks = table[[BASELINE, PLAIN, *RANKINGS]]
    return pd.DataFrame({"first": (ranks == 1).mean(), "first three": (ranks <= 3).mean()}).rename_axis(
        "ranking"
    )


def recall_by_part(table: pd.DataFrame) -> pd.DataFrame:
    """From `shops`: `recall` for each part, with a last row for the incidents that say "Look first at"."""
    parts = {}
    for name, part in table.groupby(level=0, sort=False):
        sure = recall(part[part["singled out"]]).loc[["suspects"]].assign(of=part["singled out"].sum())
        parts[name] = pd.concat(
            [recall(part).assign(of=len(part)), sure.set_axis(["suspects, if singled out"])]
        )
    return pd.concat(parts, names=["faults", "ranking"])


def roads() -> pd.DataFrame:
    """How far a week of Los-loop shrinks, which has no labels: events, incidents, and the largest of them."""
    data = datasets.losloop()
    result = bad.detect(data.fleet, network=data.graph, progress=False)
    sizes = result.incidents["devices"].map(len)
    counts = {"events": (result.events["kind"] != "gap").sum(), "incidents": len(sizes)}
    return pd.DataFrame([counts | {"on several sensors": (sizes > 1).sum(), "most sensors": sizes.max()}])
