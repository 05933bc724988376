"""PetShop's incidents: a few rows of every service's metrics, and the service in which the fault was made.

The application was recorded under two loads, so each function takes `traffic`, "low" or "high".
"""

import json
from typing import NamedTuple

import networkx as nx
import pandas as pd

from bad._core.checks import choice
from bad_compendium.datasets.files import fetch, listed


class Incident(NamedTuple):
    name: str
    fleet: pd.DataFrame  # (device, sensor) columns
    cause: str
    symptom: str  # latency or availability


def metrics(folder: str, traffic: str = "low") -> pd.DataFrame:
    """The metrics of the quiet period, "noissue", or of an incident, in (device, sensor) columns."""
    table = pd.read_csv(fetch(f"{_top(traffic)}{folder}/metrics.csv"), header=[0, 1, 2], index_col=0)
    table.index = pd.to_datetime(table.index.astype("int64"), unit="s").rename("time")
    table.columns = pd.MultiIndex.from_tuples(
        [(service, f"{metric} {statistic}") for service, metric, statistic in table.columns],
        names=["device", "sensor"],
    )
    return table.sort_index(axis=1)


def call_graph(traffic: str = "low") -> nx.DiGraph:
    """a → b means that a calls b, and so depends on it."""
    calls = pd.read_csv(fetch(f"{_top(traffic)}graph.csv"), index_col=0)
    return nx.from_pandas_adjacency(calls, create_using=nx.DiGraph)


def names(traffic: str = "low") -> list[str]:
    """The 26 incidents, as "test/issue_0"."""
    targets = [name for name in listed(_top(traffic)) if name.endswith("/target.json")]
    return [name.removeprefix(_top(traffic)).removesuffix("/target.json") for name in targets]


def incident(name: str, traffic: str = "low") -> Incident:
    if name not in names(traffic):
        raise ValueError(f"There is no PetShop incident {name!r}. Choose from: {', '.join(names(traffic))}.")
    truth = json.loads(fetch(f"{_top(traffic)}{name}/target.json").read_text("utf-8"))
    return Incident(name, metrics(name, traffic), truth["root_cause"]["node"], truth["target"]["metric"])


def _top(traffic: str) -> str:
    return f"petshop/{choice('traffic', traffic, ('low', 'high'))}_traffic/"
