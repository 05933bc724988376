"""The network, as one drawing for each group of linked devices."""

from collections.abc import Hashable, Mapping

import networkx as nx
import numpy as np

from bad.reading.options import count
from bad.report.layout import layout
from bad.report.wording import band, folded, names, safe, times

FIRST_GROUPS, MOST_GROUPS = 6, 150  # in sight, and on the page at all
SMALL = 12  # devices that fit a drawing a third of the page wide
MOST_DEVICES = 400  # in one drawing; more take long to lay out and cannot be told apart
MOST_LINES = 2_500
NAMED = 45  # up to this many devices in a drawing are all named; of more, the worst few


def groups(graph: nx.Graph, worst: Mapping[Hashable, float]) -> str:
    """Groups with the most severe event first. `worst` is each device's highest severity, if it has one."""

    def rank(device: Hashable) -> tuple[float, str]:
        return -worst.get(device, 0.0), str(device)

    found = [sorted(group, key=rank) for group in nx.connected_components(graph) if len(group) > 1]
    found.sort(key=lambda group: rank(group[0]))

    def tiled(some: list[list[Hashable]]) -> str:
        some = sorted(some, key=lambda group: len(group) <= SMALL)  # the wide first, so that the rest tile
        return f'<div class="groups">{"".join(_figure(graph, group, worst) for group in some)}</div>'

    html = tiled(found[:FIRST_GROUPS])
    if rest := found[FIRST_GROUPS:MOST_GROUPS]:
        html += folded(count(len(rest), "more group"), tiled(rest))
    notes = []
    if len(found) > MOST_GROUPS:
        notes.append(f"network.graphml also holds {count(len(found) - MOST_GROUPS, 'more group')}.")
    if alone := sorted(nx.isolates(graph), key=rank):
        notes.append(f"Not linked, and so scored alone: {names(alone, 30)}.")
    return f'{html}<p class="soft">{safe(" ".join(notes), 4_000)}</p>'


def _figure(graph: nx.Graph, group: list[Hashable], worst: Mapping[Hashable, float]) -> str:
    # Around the worst device, and by number, so that the drawing does not depend on how names hash.
    devices = group if len(group) <= MOST_DEVICES else list(nx.bfs_tree(graph, group[0]))[:MOST_DEVICES]
    number = {device: at for at, device in enumerate(devices)}
    drawn = nx.empty_graph(len(devices))
    drawn.add_edges_from(sorted((number[a], number[b]) for a in devices for b in graph[a] if b in number))
    wide = len(devices) > SMALL
    size = np.array((900, 420 if len(devices) <= NAMED else 620) if wide else (300, 210))
    points = _layout(drawn) * (size - (130, 60)) + (65, 22)

    lines = "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*points[a], *points[b]) for a, b in _some(drawn))
    labels: list[str] = []
    dots, taken = [], np.empty((0, 3))  # the middle and half width of each name, so that none overlap
    for device, (x, y) in zip(devices, points, strict=True):
        severity = worst.get(device, 0.0)
        title = safe(device, 200) + (f": {times(severity)}" if severity else "")
        radius = (7 if len(devices) <= NAMED else 4) + (severity > 0) * 2
        dots.append(
            f'<circle class="b{band(severity)}" cx="{x:.0f}" cy="{y:.0f}" r="{radius}">'
            f"<title>{title}</title></circle>"
        )
        half = 3.4 * min(len(str(device)), 16)
        free = not ((abs(taken[:, 0] - x) < taken[:, 2] + half) & (abs(taken[:, 1] - y) < 13)).any()
        if free and (len(devices) <= NAMED or (severity and len(labels) < 15)):
            taken = np.vstack([taken, (x, y, half)])
            labels.append(f'<text x="{x:.0f}" y="{y + radius + 13:.0f}">{safe(device, 16)}</text>')
    caption = f"{count(len(group), 'device')}, {count(graph.subgraph(group).number_of_edges(), 'link')}"
    if len(devices) < len(group) or drawn.number_of_edges() > MOST_LINES:
        caption += " (part shown)"
    return (
        f'<figure class="{"wide" * wide}"><svg viewBox="0 0 {size[0]} {size[1]}" role="img" '
        f'aria-label="{caption}"><path d="{lines}"/>{"".join(dots[::-1] + labels)}</svg>'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _layout(graph: nx.Graph) -> np.ndarray:
    """Positions from 0 to 1, with the longer direction across."""
    places = layout(graph)
    points = np.array([places[node] for node in graph])
    middle, extent = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0)
    return 0.5 + (points - middle) / np.maximum(
        extent, extent[0] / 3
    )  # a chain must not be blown up sideways


def _some(graph: nx.Graph) -> list[tuple[int, int]]:
    edges = list(graph.edges)
    return edges[:: -(-len(edges) // MOST_LINES)]
