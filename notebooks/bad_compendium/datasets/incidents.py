"""PetShop's incidents: a few rows of every service's metrics, and the service in which the fault was made."""

import json
from typing import NamedTuple

import networkx as nx
import pandas as pd

from bad_compendium.datasets.files import fetch, listed

_TOP = "petshop/low_traffic/"


class Incident(NamedTuple):
    name: str
    fleet: pd.DataFrame  # (device, sensor) columns
    cause: str
    symptom: str  # latency or availability


def metrics(folder: str) -> pd.DataFrame:
    """The metrics of the quiet period, "noissue", or of an incident, in (device, sensor) columns."""
    table = pd.read_csv(fetch(f"{_TOP}{folder}/metrics.csv"), header=[0, 1, 2], index_col=0)
    table.index = pd.to_datetime(table.index.astype("int64"), unit="s").rename("time")
    table.columns = pd.MultiIndex.from_tuples(
        [(service, f"{metric} {statistic}") for service, metric, statistic in table.columns],
        names=["device", "sensor"],
    )
    return table.sort_index(axis=1)


def call_graph() -> nx.DiGraph:
    """a → b means that a calls b, and so depends on it."""
    calls = pd.read_csv(fetch(f"{_TOP}graph.csv"), index_col=0)
    return nx.from_pandas_adjacency(calls, create_using=nx.DiGraph)


def names() -> list[str]:
    """The 26 incidents, as "test/issue_0"."""
    targets = [name for name in listed(_TOP) if name.endswith("/target.json")]
    return [name.removeprefix(_TOP).removesuffix("/target.json") for name in targets]


def incident(name: str) -> Incident:
    if name not in names():
        raise ValueError(f"There is no PetShop incident {name!r}. Choose from: {', '.join(names())}.")
    truth = json.loads(fetch(f"{_TOP}{name}/target.json").read_text("utf-8"))
    return Incident(name, metrics(name), truth["root_cause"]["node"], truth["target"]["metric"])
