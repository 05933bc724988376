"""Synthetic faults that begin on one device and reach those that depend on it, a few rows later."""

from collections.abc import Iterator, Mapping

import networkx as nx
import numpy as np
import pandas as pd

from bad_compendium._signals import Sensor

ROWS = {"level shift": (36, 73), "spike": (2, 5), "ramp": (36, 73), "oscillation": (36, 73)}
DELAY = (1, 7)  # rows from a device to its dependant
SIZE = (1.0, 2.5)  # of the fault on each device, drawn anew: the source need not be hit hardest
PASSED_ON = 0.85  # the chance that a fault crosses an edge
SECOND_DEPENDENCY = 0.3  # the chance that a device has two
FAULTS_PER_GROUP = 2
LONGEST = 120  # rows from a fault's first to its last, over the longest chain of a group


def dependencies(groups: pd.Series, seed: int) -> nx.DiGraph:
    """Within a group, in a random order, each device depends on one or two of those before it."""
    rng, graph = np.random.default_rng([seed, 4]), nx.DiGraph()
    graph.add_nodes_from(groups.index)
    for _, members in groups[groups >= 0].groupby(groups):
        order = rng.permutation(members.index).tolist()
        for place, device in enumerate(order[1:], 1):
            number = min(1 + (rng.random() < SECOND_DEPENDENCY), place)
            graph.add_edges_from((device, order[i]) for i in rng.choice(place, number, replace=False))
    return graph


def faults(
    groups: pd.Series, sensors: Mapping[str, Mapping[str, Sensor]], index: pd.DatetimeIndex, seed: int
) -> pd.DataFrame:
    """A row for each device that a fault reaches.

    The second half of the time is cut into slots, and the faults of a group take different ones. Those of
    different groups may coincide.
    """
    rng, graph = np.random.default_rng([seed, 5]), dependencies(groups, seed)
    slots = np.arange(len(index) // 2, len(index) - LONGEST, 2 * LONGEST)
    planted, number = [], 0
    for _, members in groups[groups >= 0].groupby(groups):
        for slot in rng.permutation(slots)[:FAULTS_PER_GROUP]:
            source = str(rng.choice([device for device in members.index if graph.in_degree(device)]))
            kind = list(ROWS)[number % len(ROWS)]
            rows, number = int(rng.integers(*ROWS[kind])), number + 1
            for device, row in _spread(graph, source, int(slot + rng.integers(*DELAY)), rng):
                hit = str(rng.choice([name for name, s in sensors[device].items() if s.response == "level"]))
                when = index[row], index[row + rows - 1], row, rows
                planted.append((device, kind, (hit,), *when, number, source, rng.uniform(*SIZE)))
    columns = ["device", "kind", "sensors", "start", "end", "row", "rows", "fault", "source", "size"]
    return pd.DataFrame(planted, columns=columns).sort_values(["row", "device"], ignore_index=True)


def _spread(graph: nx.DiGraph, source: str, row: int, rng: np.random.Generator) -> Iterator[tuple[str, int]]:
    """Each device that is reached, with the row in which it is."""
    paths = nx.DiGraph()
    paths.add_node(source)
    for dependant, dependency in graph.edges:
        if rng.random() < PASSED_ON:
            paths.add_edge(dependency, dependant, weight=int(rng.integers(*DELAY)))
    for device, delay in nx.single_source_dijkstra_path_length(paths, source).items():
        yield device, row + delay
