"""Pictures of the network step: fingerprints (Figure 3) and the device network (Figure 4)."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import matplotlib as mpl
import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from bad._core.checks import rows
from bad.preprocess import normalise
from bad.report import style
from bad.report.layout import NAMED, layout
from bad.similarity import distance, fingerprint, histogram
from bad_compendium.plots.legend import shared_legend

MARKERS = "os^Dv<>p"
FEW_VALUES = 200  # up to which each value of a series can be drawn as a dot
LEAST_ROW = 20  # devices that a captioned row has room for, so that its caption fits in a small network


@style.styled
def plot_fingerprints(
    series: Mapping[Any, pd.Series],
    interval: int | str,
    n_bins: int = 5,
    *,
    title: str = "",
    drifts: Mapping[Any, int] | None = None,
    compare: bool = False,
) -> style.Figure:
    """A row per series: its scaled values on the grid, the count in each cell, and its histogram.

    `drifts` gives, by name, the row from which a series is shaded as drifting. With `compare`, the first
    series is drawn behind each other one, and the titles give their correlation and their two distances.
    """
    mpl.rcParams["axes.titley"] = 1.0  # searching a height for each of the many titles is slow
    fig, axes = style.figure(
        len(series), 3, height=1.5 + 1.2 * len(series), squeeze=False, sharey=True, width_ratios=[6, 2.6, 1.7]
    )
    first = normalise(next(iter(series.values())))
    for row, ((line, grid, bars), (name, one)) in enumerate(zip(axes, series.items(), strict=True)):
        step, scaled = rows(interval, one.index, "interval"), normalise(one)
        cells, time = fingerprint(scaled, step, n_bins), (np.arange(len(scaled)) + 0.5) / step
        thin = len(scaled) > FEW_VALUES
        line.plot(time, scaled, lw=0.6 if thin else 1, marker="" if thin else ".", color=style.SERIES)
        line.hlines(np.linspace(0, 1, n_bins + 1), 0, len(cells), color=style.PALE, lw=0.6, zorder=1)
        line.vlines(np.arange(len(cells) + 1), 0, 1, color=style.PALE, lw=0.6, zorder=1)
        line.set(title=style.literal(name, 45), xlim=(0, len(cells)), yticks=[0, 1])
        shape = {"extent": (0, len(cells), 0, 1), "origin": "lower", "aspect": "auto"}
        image = grid.imshow(cells.T, cmap="Greys", vmin=0, vmax=np.log1p(step), **shape)
        shares = histogram(scaled)
        bars.stairs(100 * shares, np.linspace(0, 1, len(shares) + 1), orientation="horizontal", fill=True)
        if row:
            bars.sharex(axes[0, 2])
        for ax in (line, grid):
            ax.locator_params("x", integer=True, nbins=7)
        for ax in (line, grid, bars):
            ax.xaxis.set_visible(row == len(series) - 1)
            ax.yaxis.set_visible(ax is line)
        if drifts and name in drifts:
            line.axvspan(drifts[name] / step, len(cells), color=style.GREEN, alpha=0.18, lw=0, label="drift")
        if compare and row:
            line.plot(time, first, lw=0.5, color=style.GREY, zorder=1.5, label="the first series")
            correlation = pd.Series(first).corr(pd.Series(scaled))
            line.set_title(f"correlation {correlation:.2f}", loc="right")
            grid.set_title(f"distance {distance(fingerprint(first, step, n_bins), cells):.1f}")
            bars.set_title(f"distance {distance(histogram(first), shares, 'l1'):.2f}")
    unit = f"intervals of {interval}" + ("" if isinstance(interval, str) else " rows")
    for ax, label in zip(axes[-1], [unit, unit, "% of values"], strict=True):
        ax.set_xlabel(label)
    axes[len(series) // 2, 0].set(ylabel="scaled value", ylim=(-0.03, 1.03))
    if title:
        fig.suptitle(style.literal(title, 100), x=0.01, ha="left")
    axes[0, 1].set_title("fingerprint")
    axes[0, 2].set_title("histogram")
    counts = [count for count in (0, 3, 10, 30, 100, 300, 1000) if count <= step]
    scale: dict[str, Any] = {
        "label": "values in the cell",
        "ticks": np.log1p(counts),
        "aspect": 12 * len(series),
    }
    fig.colorbar(image, ax=axes[:, 1], **scale).set_ticklabels([str(count) for count in counts])
    shared_legend(fig, axes[:, 0])
    return fig


@style.styled
def plot_network(
    graph: nx.Graph,
    *,
    groups: Mapping | pd.Series | None = None,
    types: Mapping | pd.Series | None = None,
    highlight: Iterable[Hashable] = (),
    apart: Mapping[str, Iterable[Hashable]] | None = None,
    title: str = "",
) -> style.Figure:
    """Draw devices and edges, with a colour per group and a shape per type.

    A device whose group is missing or -1 is grey. `highlight` lists devices with events, worst first; they
    are red. Beyond 50 devices only the first ten of those are named. `apart` maps a caption to devices that
    are drawn under it, in rows below the others.
    """
    places, captions = _layout(graph, apart or {})
    marked = [device for device in highlight if device in graph]
    xy = np.array([*places.values(), *captions.values()] or [(0.0, 0.0)])
    width, height = np.ptp(xy, axis=0) + 1.4
    unit = min(style.WIDTH / width, 1.3)  # inches between neighbours
    fig, ax = style.figure(
        height=min(height * unit * (0.6 if len(graph) <= NAMED else 0.9), 7 + len(captions) / 2) + 0.8
    )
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
    for caption, (x, y) in captions.items():
        ax.text(x - 0.3, y, style.literal(caption, 110), va="center", fontsize=11)

    (x, y), half = (xy.min(axis=0) + xy.max(axis=0)) / 2, style.WIDTH / unit / 2
    ax.set(xlim=(x - half, x + half), ylim=(y - height / 2, y + height / 2), title=style.literal(title, 100))
    ax.set_axis_off()
    if key:
        fig.legend(handles=key, loc="outside lower center", ncols=min(len(key), 7), handletextpad=0.1)
    return fig


def _layout(graph: nx.Graph, apart: Mapping[str, Iterable[Hashable]]) -> tuple[dict, dict]:
    """The place of each device, and of each caption that has a device under it."""
    lists = {caption: [d for d in devices if d in graph] for caption, devices in apart.items()}
    places = layout(nx.restricted_view(graph, [d for devices in lists.values() for d in devices], []))
    per_row = max([LEAST_ROW, *(int(x) + 1 for x, _ in places.values())])
    captions, bottom = {}, min((y for _, y in places.values()), default=0.0)
    for caption, devices in lists.items():
        if devices:
            captions[caption] = (0.0, bottom - 1.5)
            places |= {d: (n % per_row, bottom - 2.5 - n // per_row) for n, d in enumerate(devices)}
            bottom = places[devices[-1]][1]
    return places, captions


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
