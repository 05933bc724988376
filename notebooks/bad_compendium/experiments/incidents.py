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
        rows.append({"kind": own["kind"].iloc[0], "found": bool(numbers), "one incident": whole, **first})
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
    groups = faults.drop(columns="kind").groupby("network", sort=False)
    table = pd.concat(
        [groups.size().rename("faults"), counts.groupby("network").sum(), groups.mean()], axis=1
    )
    table = table[["faults", "events", "found", "false incidents", "one incident", *RANKINGS]]
    by_kind = faults.pivot_table("suspects", "kind", "network", sort=False)
    return table, by_kind.rename_axis(columns=None)


def places(result: Any, cause: Hashable) -> dict[str, float]:
    """The place of the cause, from 1, in each ranking of the top incident; NaN if it is not there."""
    ranked = {name: rank(result, 1) if len(result.incidents) else [] for name, rank in RANKINGS.items()}
    ranked[BASELINE] = list(result.scores.max().sort_values(ascending=False).index)
    return {name: order.index(cause) + 1 if cause in order else np.nan for name, order in ranked.items()}


def shop(model: Any, names: Iterable[str]) -> pd.DataFrame:
    """For each PetShop incident, scored by a model of the quiet period: where each ranking puts the cause."""
    rows = {}
    for name in names:
        incident = petshop.incident(name)
        result = model.detect(incident.fleet, progress=False)
        holding = [n for n, devices in result.incidents["devices"].items() if incident.cause in devices]
        facts = {
            "symptom": incident.symptom,
            "incidents": len(result.incidents),
            "incident of the cause": min(holding, default=np.nan),
            "singled out": len(result.incidents) > 0
            and "not single out" not in result.incidents.at[1, "why"],
        }
        rows[name] = facts | places(result, incident.cause)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")


def recall(table: pd.DataFrame) -> pd.DataFrame:
    """From `shop`: the share of incidents whose cause each ranking has first, and among its first three."""
    ranks = table[[BASELINE, *RANKINGS]]
    return pd.DataFrame({"first": (ranks == 1).mean(), "first three": (ranks <= 3).mean()}).rename_axis(
        "ranking"
    )


def roads() -> pd.DataFrame:
    """How far a week of Los-loop shrinks, which has no labels: events, incidents, and the largest of them."""
    data = datasets.losloop()
    result = bad.detect(data.fleet, network=data.graph, progress=False)
    sizes = result.incidents["devices"].map(len)
    counts = {"events": (result.events["kind"] != "gap").sum(), "incidents": len(sizes)}
    return pd.DataFrame([counts | {"on several sensors": (sizes > 1).sum(), "most sensors": sizes.max()}])
