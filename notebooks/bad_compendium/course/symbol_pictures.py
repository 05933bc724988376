"""Diagrams for the lesson on preprocessing: series side by side, sliding windows, and SAX."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bad.report import style
from bad.symbols import Alphabet, letters, paa, segments, sliding_windows
from bad_compendium.plots.series import as_series, draw_series, finish


@style.styled
def plot_side_by_side(series: Mapping[str, Any], unit: str) -> style.Figure:
    """Titled series in a row, each on its own scale."""
    fig, axes = style.figure(1, len(series), height=2.7, squeeze=False)
    for ax, (title, values) in zip(axes[0], series.items(), strict=True):
        ax.plot(np.asarray(values), color=style.SERIES, lw=1)
        ax.set(title=style.literal(title), xlabel="row")
    axes[0, 0].set_ylabel(style.literal(unit))
    return fig


@style.styled
def plot_week(
    series: pd.Series, window: int = 1, strides: Sequence[int] = (), title: str = ""
) -> style.Figure:
    """A few days of a series, and for each stride a staircase of the windows that it gives."""
    heights = [1.8, *(1.0 if stride >= window else 2.0 for stride in strides)]
    fig, grid = style.figure(
        len(heights), height=1 + sum(heights), sharex=True, squeeze=False, height_ratios=heights
    )
    axes = grid[:, 0]
    draw_series(axes[0], series, title)
    edges = _edges(series)
    for ax, stride in zip(axes[1:], strides, strict=True):
        starts = stride * np.arange(len(sliding_windows(series, window, stride)))
        ax.hlines(starts // stride, edges[starts], edges[starts + window], lw=min(5, 60 / len(starts)))
        ax.set(title=f"Stride {stride}: {len(starts)} windows", ylabel="windows", yticks=[])
        ax.set_ylim(len(starts), -1)
    finish(fig, axes, series)
    _name_days(axes, series)
    return fig


@style.styled
def plot_sax(
    series: Any,
    window: int,
    n_symbols: int,
    n_bins: int,
    binnings: Sequence[str] = ("global",),
    shown: slice = slice(None),
    title: str = "",
) -> style.Figure:
    """Windows laid end to end, with their means, bins and letters. `shown` chooses among those windows."""
    series = as_series(series)
    numbers = np.arange(len(series) // window)[shown]
    part = series.iloc[numbers[0] * window : (numbers[-1] + 1) * window]
    height = 1.9 * len(binnings) + (2.4 if len(numbers) == 1 else 1.5)
    fig, axes = style.figure(len(binnings), height=height, sharex=True, squeeze=False)
    for ax, binning in zip(axes[:, 0], binnings, strict=True):
        alphabet = Alphabet.learn(series.to_numpy(), n_bins, binning)
        _draw_sax(ax, part, alphabet, window, n_symbols)
        ax.set_ylabel(style.literal(series.name or "value", 22))
        ax.set_title(title or f"{binning.replace('km', 'k-m').capitalize()} bins", pad=24)
    finish(fig, axes[:, 0], part)
    if isinstance(part.index, pd.DatetimeIndex):
        _name_days(axes[:, 0], part)
    return fig


def _draw_sax(ax: Axes, series: pd.Series, alphabet: Alphabet, window: int, n_symbols: int) -> None:
    values, x = series.to_numpy(), _edges(series)
    ax.plot(series.index, values, color=style.SERIES, lw=1, marker="." * (window < 20), label="readings")
    words, means = (
        alphabet.discretise(values, window, n_symbols, window),
        paa(values, window, n_symbols, window),
    )
    for number, (word, levels) in enumerate(zip(words, means, strict=True)):
        cuts = x[number * window + segments(window, n_symbols)]
        piece, edges = values[number * window :][:window], alphabet.edges
        if alphabet.local:
            edges = piece.min() + edges * np.ptp(piece)
        ax.hlines(edges, cuts[0], cuts[-1], color=style.GREY, ls="--", lw=0.9, label="edges of the bins")
        ax.hlines(levels, cuts[:-1], cuts[1:], color=style.ORANGE, lw=3.5, label="means (PAA)", zorder=3)
        for middle, symbol in zip(cuts[:-1] + (cuts[1:] - cuts[:-1]) / 2, word, strict=True):
            font: dict[str, Any] = {
                "family": "monospace",
                "weight": "bold",
                "size": 16 if len(words) == 1 else 12,
            }
            ax.text(middle, 1.03, letters([symbol]), ha="center", transform=ax.get_xaxis_transform(), **font)
    if not alphabet.local:
        low, high = ax.get_ylim()
        for symbol, centre in enumerate(alphabet.centres):
            if low < centre < high:
                ax.text(1.01, centre, letters([symbol]), va="center", transform=ax.get_yaxis_transform())


def _name_days(axes: Sequence[Axes], series: pd.Series) -> None:
    """Rule off whole days and name them, which says more than a date when there are only a few."""
    starts = _edges(series)[:-1][series.index == series.index.normalize()]
    noons = starts + pd.Timedelta(hours=12)
    for ax in axes:
        ax.tick_params(axis="x", length=0)
        for start in starts[1:]:
            ax.axvline(start, color=style.GREY, lw=0.6, zorder=0)
    axes[-1].set_xticks(noons, noons.day_name())


def _edges(series: pd.Series) -> pd.Index:
    """Where each row's stretch of the axis begins and the last one ends, with the reading in the middle."""
    step = series.index[1] - series.index[0]
    return series.index.append(series.index[-1:] + step) - step / 2
