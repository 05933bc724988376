"""Where to draw the devices of a network."""

import math
from collections.abc import Hashable

import networkx as nx
import numpy as np

NAMED = 50  # devices up to which every name fits


def layout(graph: nx.Graph) -> dict[Hashable, tuple[float, float]]:
    """Places about 1 apart, the same for equal graphs: connected parts in rows by size, lone devices last."""
    graph = graph.to_undirected(as_view=True)
    parts = [sorted(part, key=str) for part in nx.connected_components(graph)]
    parts.sort(key=lambda part: (-len(part), str(part[0])))
    drawn = [_spread(graph, part) for part in parts]
    sizes = [xy.max(axis=0) + (1.3 if len(xy) > 1 else 1.0) for xy in drawn]
    room = max([8.0, math.sqrt(2.0 * sum(size.prod() for size in sizes)), *(size[0] for size in sizes)])
    places: dict[Hashable, tuple[float, float]] = {}
    x = top = bottom = 0.0
    for part, xy, (width, height) in zip(parts, drawn, sizes, strict=True):
        if x + width > room:
            x, top = 0.0, bottom
        places |= {device: (float(x + a), float(top - b)) for device, (a, b) in zip(part, xy, strict=True)}
        x, bottom = x + width, min(bottom, top - height)
    return places


def _spread(graph: nx.Graph, part: list[Hashable]) -> np.ndarray:
    """One connected part, wider than tall, with its corner at the origin."""
    if len(part) <= 2:
        return np.array([(1.2 * place, 0.0) for place in range(len(part))])
    numbered = nx.from_scipy_sparse_array(nx.to_scipy_sparse_array(graph, part, weight=None))
    placed = nx.kamada_kawai_layout(numbered) if len(part) <= 400 else nx.spring_layout(numbered, seed=0)
    xy = np.array([placed[number] for number in range(len(part))])
    xy = xy @ np.linalg.eigh(np.cov(xy.T))[1][:, ::-1] * 0.6 * math.sqrt(len(part))
    xy += np.random.default_rng(0).normal(0, 0.01, xy.shape)
    for _ in range(40 if len(part) <= 400 else 0):  # push apart the devices that would hide each other
        apart = xy[:, None] - xy
        gaps = np.linalg.norm(apart, axis=2, keepdims=True) + 1e-9
        xy += 0.3 * (apart / gaps * np.maximum((1.1 if len(graph) <= NAMED else 0.7) - gaps, 0)).sum(axis=1)
    return xy - xy.min(axis=0)
