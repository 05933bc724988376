"""Which series are a sensor's neighbours: the network of a fleet, found or given, and its saved form."""

from bisect import insort
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from joblib import parallel_config

from bad._core.checks import listing
from bad.fleet.residuals import Name
from bad.fleet.store import SeriesStore
from bad.network import Network, build_network
from bad.paper import similar_series

BLOCK = 3  # rows that are averaged for a second search, which finds partners that noise hides
MIN_BLOCKS = 100  # with fewer, chance correlations are too large for that search
MIN_NEIGHBOURS = 3  # a sensor with fewer borrows those of its neighbours
MOST_NEIGHBOURS = 5
# Of the signs of two sensors' changes. A shared daily cycle alone gives less, a shared load far more.
MIN_CORRELATION = 0.1
MOST_APPENDED = 200  # to one device
_FACTS = ("thresholds", "counts", "left_out", "skipped", "given")


class DirectedNetwork(Network, nx.DiGraph):
    """A network in which a → b means that a depends on b."""


def link(store: SeriesStore, similarity: str, given: nx.Graph | None, n_jobs: int | None) -> nx.Graph:
    """The network of the stored devices: the user's if one is given, else found by `similarity`."""
    if given is not None:
        return _adopt(given, store, checked=similarity == "changes")
    with parallel_config(backend="threading"):  # the store is in this process only
        return _find(store, similarity, n_jobs)


def differences(given: nx.Graph, fleet: Mapping) -> list[str]:
    """Notes on how a user's network was read, and on the names that only it or only the data has."""
    notes = list(given.graph.get("notes", ()))
    if unknown := [node for node in given if node not in fleet]:
        notes.append(f"In the network but not in the data, so left out: {listing(unknown)}.")
    if absent := [device for device in fleet if device not in given]:
        notes.append(f"In the data but not in the network: {listing(absent)}.")
    return notes


def _find(store: SeriesStore, similarity: str, n_jobs: int | None) -> nx.Graph:
    """The network. For "changes" it is widened, since a sensor with few neighbours is hard to check."""
    graph = build_network(_BlockMeans(store, 1), similarity, n_jobs=n_jobs)
    if similarity != "changes":
        return graph
    if len(store.index) >= MIN_BLOCKS * BLOCK:
        coarse = build_network(_BlockMeans(store, BLOCK), similarity, n_jobs=n_jobs)
        _add(graph, [link for _, _, links in coarse.edges(data="links") for link in links])
    near, borrowed = closest(graph, store), []
    distance = {(*name, *other): d for name, other, d in _links(graph, store)}
    for name, direct in near.items():
        have = {name[0], *(device for device, _ in direct)}
        for via, other in ((step, far) for step in direct for far in near[step]):
            if len(have) <= MIN_NEIGHBOURS and other[0] not in have:
                have.add(other[0])
                # Along a chain, correlations multiply.
                chain = (1 - distance[*name, *via]) * (1 - distance[*via, *other])
                borrowed.append((*name, *other, 1 - chain))
    _add(graph, borrowed)
    return graph


def _add(graph: nx.Graph, links: list[tuple]) -> None:
    for link in links:
        if not graph.has_edge(link[0], link[2]):
            graph.add_edge(link[0], link[2], links=[])
        known = graph.edges[link[0], link[2]]["links"]
        if not any({old[:2], old[2:4]} == {link[:2], link[2:4]} for old in known):
            insort(known, link, key=lambda one: one[4])


def _adopt(given: nx.Graph, store: SeriesStore, checked: bool) -> nx.Graph:
    """A user's network. An edge that does not say which sensors it links, links those of the same name.

    If `checked`, only those that move together: a dependency does not make two disks fill alike, and a
    relation between unrelated sensors raises false events.
    """
    if not any(device in given for device in store):
        raise ValueError(
            f"The network's nodes ({listing(given, 3)}) are none of the devices ({listing(store, 3)}). "
            "Name them alike."
        )
    graph = DirectedNetwork() if given.is_directed() else Network()
    graph.graph.update(given.graph, given=True)
    graph.add_nodes_from((device, given.nodes[device]) for device in store if device in given)
    for a, b, links in given.edges(data="links"):
        if a != b and a in graph and b in graph:
            if links is None:
                ours, theirs = list(store.places[a]), list(store.places[b])
                single = len(ours) == len(theirs) == 1
                pairs = [(ours[0], theirs[0])] if single else [(s, s) for s in ours if s in theirs]
                if checked and (given.is_directed() or not single):  # else the edge can mean nothing else
                    pairs = [(s, t) for s, t in pairs if _move_together(store.read([(a, s), (b, t)]))]
                links = [(a, s, b, t, _distance(store.read([(a, s), (b, t)]))) for s, t in pairs]
            graph.add_edge(a, b, links=[tuple(link) for link in links])
    return graph


def closest(graph: nx.Graph, store: SeriesStore) -> dict[Name, list[Name]]:
    """Each sensor's closest links, one a device: the sensors of one device tend to fail together."""
    found: dict[Name, dict[Hashable, Name]] = {}
    for name, other, _ in _links(graph, store):
        if len(devices := found.setdefault(name, {})) < MOST_NEIGHBOURS:
            devices.setdefault(other[0], other)
    return {name: list(devices.values()) for name, devices in found.items()}


def to_append(graph: nx.Graph, store: SeriesStore) -> tuple[dict[Hashable, list[Name]], list[str]]:
    """The series that Algorithm 4 appends to each device, and a note for each list that was cut short."""
    appended, notes, graph = {}, [], graph.to_undirected(as_view=True)
    for device in graph:
        if others := [name for name in similar_series(graph, device) if store.has(name)]:
            appended[device] = others[:MOST_APPENDED]
        if len(others) > MOST_APPENDED:
            notes.append(f"{device}: Appended the closest {MOST_APPENDED} of {len(others):,} similar series.")
    return appended, notes


def pack(graph: nx.Graph) -> dict[str, Any]:
    types = graph.graph.get("relation_types")
    return {
        "directed": graph.is_directed(),
        "nodes": list(graph),
        "edges": list(graph.edges(data="links")),
        "facts": {name: graph.graph[name] for name in _FACTS if name in graph.graph},
        "relation_types": types.to_dict("tight") if isinstance(types, pd.DataFrame) else None,
    }


def unpack(state: dict[str, Any]) -> nx.Graph:
    graph = (DirectedNetwork if state.get("directed") else Network)(**state["facts"])
    if state["relation_types"] is not None:
        graph.graph["relation_types"] = pd.DataFrame.from_dict(state["relation_types"], "tight")
    graph.add_nodes_from(state["nodes"])
    graph.add_edges_from((a, b, {"links": links}) for a, b, links in state["edges"])
    return graph


def _links(graph: nx.Graph, store: SeriesStore) -> Iterator[tuple[Name, Name, float]]:
    """Both directions of every link, closest first; ties go by name, so the input's order is forgotten."""
    links = [link for _, _, own in graph.edges(data="links") for link in own]
    for link in sorted(links, key=lambda link: (link[4:], str(link))):
        if store.has(link[:2]) and store.has(link[2:4]):
            yield link[:2], link[2:4], link[4]
            yield link[2:4], link[:2], link[4]


def _distance(pair: np.ndarray) -> float:
    changes = np.diff(pair)
    changes = changes[:, ~np.isnan(changes).any(axis=0)]
    size = np.prod(np.linalg.norm(changes, axis=1))
    return float(1 - abs(changes[0] @ changes[1]) / size) if size else 1.0


def _move_together(pair: np.ndarray) -> bool:
    """Whether two series rise and fall together, over one row or a few. Signs ignore the size of a fault."""
    for lag in (1, BLOCK):
        signs = np.nan_to_num(np.sign(pair[:, lag:] - pair[:, :-lag]))
        if abs(signs[0] @ signs[1]) > MIN_CORRELATION * np.prod(np.linalg.norm(signs, axis=1)):
            return True
    return False


class _BlockMeans(Mapping):
    """A store's devices as means of `size` rows, with an index that `build_network` can use."""

    def __init__(self, store: SeriesStore, size: int) -> None:
        index = store.index
        dated = isinstance(index, pd.DatetimeIndex) and index.is_monotonic_increasing and index.is_unique
        self._shelf, self._size = store, size
        self._index = (index if dated else pd.RangeIndex(len(index)))[: len(index) // size * size : size]

    def __getitem__(self, device: Hashable) -> pd.DataFrame:
        frame = self._shelf[device]
        values = frame.to_numpy().T
        if self._size > 1:
            parts = [values[:, at :: self._size][:, : len(self._index)] for at in range(self._size)]
            counts = sum((~np.isnan(part)).astype(np.int8) for part in parts)
            values = sum(np.where(np.isnan(part), 0, part) for part in parts) / np.where(
                counts, counts, np.nan
            )
        return pd.DataFrame(values.T, self._index, frame.columns, copy=False)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._shelf)

    def __len__(self) -> int:
        return len(self._shelf)
