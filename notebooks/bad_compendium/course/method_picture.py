"""The paper's Figure 1: the five steps of the method, each run on the generated network."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bad._core.detector import to_rows
from bad.network import build_network
from bad.paper import BAD
from bad.preprocess import min_max
from bad.report import style
from bad.symbols import letters
from bad_compendium.generator import Generated, generate
from bad_compendium.plots import series as pictures

MARGIN = 288  # rows drawn on either side of the fault: a day
FPOF = """FPOF is the frequent pattern outlier
factor: the summed support of the
patterns in a window, divided by
the number of all patterns."""

Series = tuple[str, str]  # device, sensor


@style.styled
def plot_method() -> style.Figure:
    """Follow a faulty sensor, and the series of a neighbour that it is linked to, from network to score."""
    network, graph, fault, own, other = next(_linked_faults())
    pair = network.fleet[[own, other]].apply(min_max)
    detector = BAD(window=36, n_symbols=12, n_bins=5, k=200, scorer="fpof").fit(pair)
    rows = slice(max(fault.row - MARGIN, 0), fault.row + fault.rows + MARGIN)
    index = pair.index[rows]

    fig = style.Figure(figsize=(12.5, 7.6), layout="constrained")
    mosaic: Any = [
        ["network", "series"],
        ["network", "symbols"],
        ["patterns", "occurs"],
        ["definition", "score"],
    ]
    axes = fig.subplot_mosaic(mosaic, width_ratios=[1, 2.3], height_ratios=[1.25, 1, 1.2, 1])
    fig.suptitle("The method's five steps, on a synthetic network")
    _draw_neighbourhood(axes["network"], graph, own[0], other[0])

    scores = detector.sensor_window_scores(pair)
    for column, colour, layer in [(own, style.SERIES, 3), (other, style.GREY, 2)]:
        line: dict[str, Any] = {"color": colour, "zorder": layer}
        axes["series"].plot(pair[column].iloc[rows], lw=1.1, label=" ".join(column), **line)
        pictures.draw_symbols(axes["symbols"], index, pictures.row_symbols(pair[column], detector)[rows], 5)
        axes["symbols"].lines[-1].set(lw=1.4, **line)
        by_row = to_rows(scores[column].to_numpy(), detector.window_, 1, len(pair))
        axes["score"].plot(index, by_row[rows], lw=2, **line)
    axes["series"].set(
        title=f"2. Extend {own[0]} with the similar series of its neighbours", ylabel="scaled value"
    )

    axes["symbols"].set_title("3. Turn each series into symbols")

    embedding = detector.embed(pair)[0]
    ranks = sorted(pictures.distinct(embedding.patterns), key=lambda rank: -embedding.patterns.support[rank])
    names = [letters(embedding.patterns[rank]) for rank in ranks]
    axes["patterns"].barh(names, 100 * embedding.patterns.rsupport[ranks], color=style.EXPECTED, height=0.72)
    axes["patterns"].set_title(f"4. Mine patterns ({len(ranks)} of {own[0]}'s {len(embedding.patterns)})")
    axes["patterns"].set_xlabel("support (% of windows)")
    axes["patterns"].tick_params(axis="y", labelfontfamily="monospace")

    pictures.draw_occurrences(
        axes["occurs"], index, pictures.occurrences(detector, embedding, ranks, np.arange(len(pair))[rows])
    )
    axes["patterns"].set_ylim(axes["occurs"].get_ylim())  # each pattern at the same height in both panels
    axes["occurs"].set_title("5. Find where they occur, and score high where they are absent")
    axes["score"].set(title="The anomaly score, 1 − FPOF, from all patterns of each series", ylabel="score")
    axes["definition"].text(0, 0.5, FPOF, va="center", fontsize=11, linespacing=1.4, in_layout=False)
    axes["definition"].set_axis_off()

    timed = [axes[name] for name in ("series", "symbols", "occurs", "score")]
    for ax in timed:
        pictures.shade(ax, index, network.labels[own[0]].to_numpy()[rows], f"planted fault: {fault.kind}")
        ax.set_xlim(index[0], index[-1])
        style.time_axis(ax, index)
        ax.tick_params(labelbottom=ax is timed[-1])
        ax.xaxis.get_offset_text().set_visible(ax is timed[-1])
    pictures.finish(fig, timed, pd.Series(0, index))
    return fig


def _linked_faults() -> Iterator[tuple[Generated, nx.Graph, Any, Series, Series]]:
    """Level shifts in a sensor that has a link, with that sensor and its partner. Not every seed has one."""
    for seed in range(20):
        network = generate(seed=seed)
        graph = build_network(network.fleet.iloc[: len(network.index) // 2])  # before any fault
        for fault in network.faults[network.faults["kind"] == "level shift"].itertuples():
            own = fault.device, fault.sensors[0]
            for link in (link for *_, links in graph.edges(fault.device, data="links") for link in links):
                if own in (link[:2], link[2:4]):
                    yield network, graph, fault, own, link[2:4] if own == link[:2] else link[:2]


def _draw_neighbourhood(ax: Axes, graph: nx.Graph, device: str, neighbour: str) -> None:
    part = sorted(nx.node_connected_component(graph, device))
    places = nx.circular_layout(part)
    for a, b in graph.edges(part):
        chosen = {a, b} == {device, neighbour}
        line: dict[str, Any] = {"color": style.INK, "lw": 3} if chosen else {"color": style.GREY, "lw": 1}
        ax.plot(*zip(places[a], places[b], strict=True), **line)
    for name, (x, y) in places.items():
        face = {device: style.SERIES, neighbour: style.GREY}.get(name, "white")
        box = {"boxstyle": "circle,pad=0.3", "fc": face, "ec": style.INK}
        ink = style.INK if face == "white" else "white"
        ax.text(x, y, name, ha="center", va="center", bbox=box, color=ink)
    ax.set(title="1. Link similar devices", xlim=(-1.35, 1.35), ylim=(-1.35, 1.35))
    ax.set_axis_off()
