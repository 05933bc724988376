"""Pictures of the network step: fingerprints (Figure 3) and the device network (Figure 4)."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from bad._core.checks import rows
from bad.preprocess import normalise
from bad.report import style
from bad.report.layout import NAMED, layout
from bad.similarity import fingerprint, histogram

MARKERS = "os^Dv<>p"


@style.styled
def plot_fingerprints(
    series: Mapping[Any, pd.Series], interval: int | str, n_bins: int = 5, *, title: str = ""
) -> style.Figure:
    """A row per series: its scaled values on the grid, the count in each cell, and its histogram."""
    fig, axes = style.figure(
        len(series), 3, height=1.3 + 1.6 * len(series), squeeze=False, sharey=True, width_ratios=[5, 3, 1.3]
    )
    for (line, grid, bars), (name, one) in zip(axes, series.items(), strict=True):
        step, scaled = rows(interval, one.index, "interval"), normalise(one)
        cells = fingerprint(scaled, step, n_bins)
        line.plot(np.arange(len(scaled)) / step, scaled, lw=0.5, color=style.SERIES)
        line.hlines(np.linspace(0, 1, n_bins + 1), 0, len(cells), color=style.GREY, lw=0.4)
        line.vlines(np.arange(len(cells) + 1), 0, 1, color=style.GREY, lw=0.4)
        line.set(title=style.literal(name, 45), ylabel="scaled value", xlim=(0, len(cells)), ylim=(0, 1))
        shape = {"extent": (0, len(cells), 0, 1), "origin": "lower", "aspect": "auto"}
        image = grid.imshow(cells.T, cmap="Greys", vmin=0, vmax=np.log1p(step), **shape)
        shares = 100 * histogram(scaled)
        bars.stairs(shares, np.linspace(0, 1, len(shares) + 1), orientation="horizontal", fill=True)
        if bars is not axes[0, 2]:
            bars.sharex(axes[0, 2])
        for ax in (line, grid):
            ax.locator_params("x", integer=True)
    unit = f"intervals of {interval}" + ("" if isinstance(interval, str) else " rows")
    for ax, label in zip(axes[-1], [unit, unit, "% of values"], strict=True):
        ax.set_xlabel(label)
    if title:
        fig.suptitle(style.literal(title, 100), x=0.01, ha="left")
    axes[0, 1].set_title("fingerprint")
    axes[0, 2].set_title("histogram")
    counts = [count for count in (0, 3, 10, 30, 100, 300, 1000) if count <= step]
    bar = fig.colorbar(image, ax=axes[:, 1], label="values in the cell", ticks=np.log1p(counts), aspect=30)
    bar.set_ticklabels([str(count) for count in counts])
    return fig


@style.styled
def plot_network(
    graph: nx.Graph,
    *,
    groups: Mapping | pd.Series | None = None,
    types: Mapping | pd.Series | None = None,
    highlight: Iterable[Hashable] = (),
    title: str = "",
) -> style.Figure:
    """Draw devices and edges, with a colour per group and a shape per type.

    A device whose group is missing or -1 is grey. `highlight` lists devices with events, worst first; they
    are red. Beyond 50 devices only the first ten of those are named.
    """
    places, marked = layout(graph), [device for device in highlight if device in graph]
    xy = np.array(list(places.values()) or [(0.0, 0.0)])
    width, height = np.ptp(xy, axis=0) + 1.4
    unit = min(style.WIDTH / width, 1.3)  # inches between neighbours
    fig, ax = style.figure(height=min(height * unit * (0.6 if len(graph) <= NAMED else 0.9), 7) + 0.8)
    lines = [(places[a], places[b]) for a, b in graph.edges]
    fade = float(np.clip(2 * len(graph) / max(len(lines), 1), 0.08, 0.8))
    ax.add_collection(LineCollection(lines, colors=style.GREY, linewidths=1, alpha=fade, zorder=1))

    colours, key = _colours(list(places), groups, marked)
    kinds = {device: "" if types is None else str(types.get(device, "other")) for device in places}
    for number, kind in enumerate(sorted(set(kinds.values()))):
        own, marker = [d for d in places if kinds[d] == kind], MARKERS[number % len(MARKERS)]
        x, y = np.transpose([places[device] for device in own])
        looks = {"c": [colours[d] for d in own], "edgecolors": style.INK, "linewidths": 0.5, "zorder": 2}
        ax.scatter(x, y, s=np.clip(900 * unit**2, 12, 200), marker=marker, **looks)
        if kind:
            key.append(_handle(f"type {style.literal(kind, 20)}", "white", marker))
    for device in places if len(graph) <= NAMED else marked[:10]:
        name = style.literal(device, max(int(unit * 15), 12))
        box = {"boxstyle": "square,pad=0.05", "color": "white", "alpha": 0.75, "lw": 0}
        below = {"textcoords": "offset points", "ha": "center", "va": "top", "fontsize": 9, "bbox": box}
        ax.annotate(name, places[device], (0, -9 if len(graph) <= NAMED else -6), **below)

    (x, y), half = (xy.min(axis=0) + xy.max(axis=0)) / 2, style.WIDTH / unit / 2
    ax.set(xlim=(x - half, x + half), ylim=(y - height / 2, y + height / 2), title=style.literal(title, 100))
    ax.set_axis_off()
    if key:
        fig.legend(handles=key, loc="outside lower center", ncols=min(len(key), 7), handletextpad=0.1)
    return fig


def _colours(devices: list[Hashable], groups: Any, marked: list[Hashable]) -> tuple[dict, list[Line2D]]:
    colours, key = dict.fromkeys(devices, style.SKY if groups is None else style.PALE), []
    if groups is not None:
        known = {d: groups[d] for d in devices if d in groups and pd.notna(groups[d]) and groups[d] != -1}
        palette = [colour for colour in style.COLOURS if not (marked and colour == style.ANOMALY)]
        numbers = pd.factorize(pd.Series(list(known.values()), dtype=object))[0]
        colours |= {device: palette[n % len(palette)] for device, n in zip(known, numbers, strict=True)}
        if len(known) < len(devices):
            key.append(_handle("in no group", style.PALE))
    if marked:
        colours |= dict.fromkeys(marked, style.ANOMALY)
        key.append(_handle("has events", style.ANOMALY))
    return colours, key


def _handle(label: str, colour: str, marker: str = "o") -> Line2D:
    return Line2D([], [], ls="", marker=marker, ms=9, mfc=colour, mec=style.INK, mew=0.6, label=label)
