"""The experiments on BuildNetwork (Section 6.3): Tables 1 to 3, the paper's counts, and what it misses."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform
from scipy.stats import rankdata
from sklearn.metrics import precision_recall_curve
from sklearn.metrics.pairwise import cosine_similarity, euclidean_distances

from bad._core.checks import rows
from bad.fleet.changes import signature
from bad.network import build_network
from bad.preprocess import is_straight_line, normalise
from bad.similarity import ROUNDING, distance, fingerprint, histogram
from bad_compendium import datasets
from bad_compendium.generator import PAPER_DEVICES, Generated

PAPER_SENSOR_TYPES = {"A": 11, "C": 20, "S": 12, "T": 2, "D": 4}
PAPER_RELATIONS = {
    "A/System load": 91,
    "A/CPU load": 52,
    "A/IP bit rate": 36,
    "A/TS rate": 29,
    "A/User load": 24,
    "A/CPU System - A/CPU system time load": 10,
}
PAPER_ACCURACY = {
    "fingerprint + histogram": (0.971, 0.779, 0.864),
    "PAA": (0.706, 0.895, 0.789),
    "Pearson": (0.462, 0.639, 0.536),
}
PAPER_COUNTS = {
    "devices": 315,
    "series": 8_805,
    "values per series": 28_224,
    "series compared": 8_708,
    "similar pairs": 9_458,
    "edges": 351,
    "relation types": 28,
    "seconds": 510,
}
SAMPLES = 2_000  # the paper reduces each series to this many values for PAA and Pearson
FILTERED = "Algorithm 3 dropped the true links as rare"
FAULT = "a planted fault made the series too different"
TOO_FAR = "no true link is within both thresholds"


def with_true_graphs(generated: Generated, has: Callable[[str], bool]) -> dict[str, Any]:
    """The networks whose edges are known, by name; `has` says whether a real one is at hand."""
    real = {"Los-loop": ("losloop", datasets.losloop), "PetShop": ("petshop", datasets.petshop)}
    return {"synthetic": generated} | {name: load() for name, (key, load) in real.items() if has(key)}


def make_up(network: Generated) -> pd.DataFrame:
    """Table 1: devices, sensor types and series by type of device."""
    sensors = network.sensors.assign(kind=lambda table: table["device"].map(network.devices["type"]))
    table = sensors.groupby("kind").agg(
        **{"devices": ("device", "nunique"), "sensor types": ("type", "nunique"), "series": ("type", "size")}
    )
    table = table.reindex(list(PAPER_DEVICES), fill_value=0).rename_axis("device type")
    table["paper: devices"], table["paper: sensor types"] = PAPER_DEVICES, PAPER_SENSOR_TYPES
    table.loc["all"] = table.sum()
    return table


def top_relations(network: Generated, graphs: Mapping[str, nx.Graph]) -> pd.DataFrame:
    """Table 2: the first rounds of Algorithm 3 in each graph, named as in the paper, beside the paper's."""
    sensors = network.sensors
    kind = dict(zip(sensors["type"], sensors["device"].map(network.devices["type"]), strict=True))
    table = pd.DataFrame(index=pd.RangeIndex(1, len(PAPER_RELATIONS) + 1, name="round"))
    for name, graph in graphs.items():
        rounds = graph.graph["relation_types"]
        pairs = map(dict.fromkeys, zip(rounds["type"], rounds["other type"], strict=True))
        names = [" - ".join(f"{kind[sensor]}/{sensor}" for sensor in pair) for pair in pairs]
        table[f"{name}: relation type"] = pd.Series(names, rounds.index)
        table[f"{name}: edges"] = rounds["support"].astype("Int64")
    table["paper: relation type"] = list(PAPER_RELATIONS)
    table["paper: edges"] = list(PAPER_RELATIONS.values())
    return table


def matched_quantile(n_series: int) -> float:
    """The fingerprint quantile that admits as many pairs per series as the paper reports."""
    return min(2 * PAPER_COUNTS["similar pairs"] / PAPER_COUNTS["series compared"] / (n_series - 1), 1.0)


def counts(network: Generated, graphs: Mapping[str, nx.Graph]) -> pd.DataFrame:
    """What each step leaves in each graph, beside the paper's figures for its own network."""
    table = {
        name: {
            "devices": len(graph),
            "series": network.devices["series"].sum(),
            "values per series": len(network.index),
            "series compared": graph.graph["counts"]["series compared"],
            "similar pairs": graph.graph["counts"]["similar pairs"],
            "edges": graph.number_of_edges(),
            "edges that are true": sum(graph.has_edge(*edge) for edge in network.edges),
            "relation types": len(graph.graph["relation_types"]),
        }
        for name, graph in graphs.items()
    }
    return pd.DataFrame(table).assign(paper=PAPER_COUNTS).astype("Int64").rename_axis("count")


def accuracy(graph: nx.Graph, truth: nx.Graph) -> dict[str, float]:
    """How the edges of a graph compare with the true ones."""
    found, true = graph.number_of_edges(), truth.number_of_edges()
    right = sum(truth.has_edge(a, b) for a, b in graph.edges)
    return {
        "edges": found,
        "precision": right / max(found, 1),
        "recall": right / max(true, 1),
        "F1": 2 * right / max(found + true, 1),
    }


def missed_devices(network: Generated, graph: nx.Graph) -> pd.DataFrame:
    """The devices that have a group but no edge, and why. `graph` has the default fingerprints.

    If a true link is within both of the graph's thresholds, then Algorithm 3 dropped it. If one is within
    them only when the same devices are generated without faults, then a planted fault is the cause.
    """
    devices, healthy = network.devices, replace(network, faults=network.faults.iloc[:0])
    missed = devices[(devices["group"] >= 0) & devices.index.isin(list(nx.isolates(graph)))]
    links, thresholds, causes = network.links, graph.graph["thresholds"], []
    for device in missed.index:
        own = [link for link in links if device in (link[0], link[2])]
        if _any_similar(network, own, thresholds):
            causes.append(FILTERED)
        else:
            causes.append(FAULT if _any_similar(healthy, own, thresholds) else TOO_FAR)
    return missed[["type", "series"]].assign(cause=pd.Series(causes, missed.index, dtype=str))


def _any_similar(network: Generated, links: list[Any], thresholds: Mapping[str, float]) -> bool:
    day, load = rows("24h", network.index), cache(lambda device: network[device])
    for device, sensor, other_device, other_sensor in links:
        a, b = normalise(load(device)[sensor]), normalise(load(other_device)[other_sensor])
        if (
            distance(fingerprint(a, day), fingerprint(b, day)) <= thresholds["fingerprint"] + ROUNDING
            and distance(histogram(a), histogram(b), "l1") <= thresholds["histogram"] + ROUNDING
        ):
            return True
    return False


def at_defaults(data: Mapping[str, Any]) -> pd.DataFrame:
    """What a user gets, with no threshold tuned. Each value of `data` has a `fleet` and its true `graph`."""
    return pd.DataFrame(
        {"data": name, "similarity": similarity, "true edges": one.graph.number_of_edges()}
        | accuracy(build_network(one.fleet, similarity), one.graph)
        for name, one in data.items()
        for similarity in ("fingerprint", "changes")
    )


def filtering(data: Mapping[str, Any], coverages: Iterable[float | None] = (None, 0.95, 0.5)) -> pd.DataFrame:
    """The ablation of Algorithm 3: the network from all relation types, and from the frequent ones."""
    table = []
    for name, one in data.items():
        for coverage in coverages:
            graph = build_network(one.fleet, coverage=coverage)
            label = "off" if coverage is None else f"{coverage:.0%}"
            links = graph.graph["counts"]["links"]
            table.append({"data": name, "coverage": label, "links": links} | accuracy(graph, one.graph))
    return pd.DataFrame(table)


def compare_similarities(data: Mapping[str, Any]) -> pd.DataFrame:
    """Table 3. Every measure ranks the same pairs, and is judged at the threshold that is best for it.

    Pairs are pairs of series on different devices where the truth names sensors (the generated network).
    Elsewhere they are pairs of devices, as close as their closest series. Beside that, without a threshold:
    the share of true pairs among the closest 1%, and among each one's five nearest (the paper's sample).
    """
    table = []
    for name, one in data.items():
        scaled = one.fleet.apply(normalise, raw=True)
        scaled = scaled.loc[:, [not is_straight_line(series) for series in scaled.to_numpy().T]]
        unit, truth, allowed = _truth(one, scaled.columns)
        for method, distances in _distances(one.fleet[scaled.columns], scaled).items():
            closest = pd.DataFrame(squareform(distances)).groupby(unit).min().T.groupby(unit).min()
            closest = closest.reindex(index=range(len(truth)), columns=range(len(truth)))
            judged = judge(closest.fillna(distances.max() + 1).to_numpy(), truth, allowed)
            # The paper measured on its own network, of which only the generated one is an image.
            quoted = (PAPER_ACCURACY if isinstance(one, Generated) else {}).get(method, (np.nan,) * 3)
            paper = dict(zip(["paper: precision", "paper: recall", "paper: F1"], quoted, strict=True))
            table.append({"data": name, "method": method} | judged | paper)
        table.append({"data": name, "method": "chance"} | judge(np.zeros(truth.shape), truth, allowed))
    return pd.DataFrame(table)


def judge(distances: np.ndarray, truth: np.ndarray, allowed: np.ndarray) -> dict[str, float]:
    """Score a square matrix of distances on the allowed pairs. Equal distances share their places."""
    upper = np.triu(allowed, 1)
    precision, recall, _ = precision_recall_curve(truth[upper], -distances[upper])
    f1 = 2 * precision * recall / np.maximum(precision + recall, 1e-12)
    asked = np.flatnonzero((truth & allowed).any(axis=1))
    return {
        "precision": precision[f1.argmax()],
        "recall": recall[f1.argmax()],
        "F1": f1.max(),
        "closest 1%": _true_share(distances[upper], truth[upper], int(np.ceil(upper.sum() / 100))),
        "nearest 5": np.mean([_true_share(distances[i, allowed[i]], truth[i, allowed[i]], 5) for i in asked]),
    }


def _true_share(distances: np.ndarray, truth: np.ndarray, k: int) -> float:
    k = min(k, len(distances))
    last = np.partition(distances, k - 1)[k - 1]
    sure = distances < last
    return float(truth[sure].sum() + (k - sure.sum()) * truth[distances == last].mean()) / k


def _truth(one: Any, columns: pd.MultiIndex) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What each series counts towards (itself or its device), which pairs are true, and which are judged."""
    devices = columns.get_level_values(0).to_numpy()
    if isinstance(one, Generated):
        graph = nx.Graph(((a, sensor), (b, other)) for a, sensor, b, other in one.links)
        graph.add_nodes_from(columns)
        truth = nx.to_numpy_array(graph, list(columns), weight=None) > 0
        return np.arange(len(columns)), truth, devices[:, None] != devices
    truth = nx.to_numpy_array(one.graph, weight=None) > 0
    return pd.Index(list(one.graph)).get_indexer(devices), truth, ~np.eye(len(truth), dtype=bool)


def _distances(raw: pd.DataFrame, scaled: pd.DataFrame) -> dict[str, np.ndarray]:
    """The distance of every pair of series by each measure, in the order of SciPy's pdist."""
    day, series = rows("24h", scaled.index), scaled.to_numpy().T
    by_fingerprint = pdist([fingerprint(one, day).ravel() for one in series])
    by_histogram = pdist([histogram(one) for one in series], "cityblock")
    filled = scaled.interpolate(limit_direction="both").to_numpy().T
    starts = np.unique(np.arange(SAMPLES) * len(scaled) // SAMPLES)
    signatures = [signature(one, day) for one in raw.to_numpy().T]
    width = max(len(one[0]) for one in signatures if one)
    moves = np.array([one[0] if one else np.zeros(width) for one in signatures])
    return {
        # Both thresholds open together, in the paper's ratio of 1% to 5%.
        "fingerprint + histogram": np.maximum(5 * rankdata(by_fingerprint), rankdata(by_histogram)),
        "fingerprint alone": by_fingerprint,
        "PAA": _euclidean(np.add.reduceat(filled, starts, axis=1) / np.diff(starts, append=len(scaled))),
        "Pearson": 1 - _correlations(filled[:, starts]),
        "changes": 1 - np.abs(_cosines(moves)),
    }


def _euclidean(vectors: np.ndarray) -> np.ndarray:
    return squareform(euclidean_distances(vectors), checks=False)


def _correlations(vectors: np.ndarray) -> np.ndarray:
    return _cosines(vectors - vectors.mean(axis=1, keepdims=True))


def _cosines(vectors: np.ndarray) -> np.ndarray:
    return squareform(cosine_similarity(vectors), checks=False)
