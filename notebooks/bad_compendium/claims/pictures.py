"""The pictures of lessons 5 and 9."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bad._core.events import runs
from bad.report import style
from bad_compendium.experiments.ablations import AS_PAPER
from bad_compendium.experiments.forest import GROUP, KS, Inspection

# The colour key of the strict figure: a colour, a marker, and the methods that have them.
KINDS = {
    "this project's detector": (style.GREEN, "o", ["NearestPattern"]),
    "the paper's method": (style.BLUE, "s", ["BAD", "BAD-FPOF"]),
    "the paper's baselines": (style.ORANGE, "D", ["IsoForest", "FPOF", "PBAD", "OmniAnomaly", "USAD"]),
    "other peers": (
        style.GREY,
        "o",
        ["k-means", "PCA", "Hotelling's T²", "Window statistics", "Matrix profile"],
    ),
    "random scores": (style.RED, "X", ["Random"]),
}
PANELS_IN_A_ROW = 5


@style.styled
def plot_adjustment(labels: np.ndarray, scores: np.ndarray, threshold: float) -> style.Figure:
    """Scores against a threshold, the rows that they flag, and the rows that point-adjust credits."""
    fig, (top, bottom) = style.figure(2, height=4, sharex=True, height_ratios=[2, 1])
    flagged, rows = scores >= threshold, np.arange(len(scores))
    credited = flagged.copy()
    for start, stop in runs(labels):
        credited[start:stop] = flagged[start:stop].any()
        top.axvspan(start, stop - 1, color=style.ANOMALY, alpha=0.2, lw=0)
    top.plot(rows, scores, ".", ms=2, color=style.GREY)
    top.plot(rows[flagged], scores[flagged], "o", ms=6, color=style.SCORE)
    top.axhline(threshold, color=style.INK, ls="--", lw=1)
    top.set(ylabel="random score", title="One lucky row is enough (synthetic; labelled events are shaded)")
    bottom.eventplot([rows[credited], rows[flagged]], linelengths=0.7, colors=[style.BLUE, style.SCORE])
    bottom.set_yticks([0, 1], ["credited", "flagged"])
    bottom.set(xlabel="row", ylim=(-0.6, 1.6))
    return fig


@style.styled
def plot_by_length(table: pd.DataFrame) -> style.Figure:
    """What random scores earn (a column per metric) as the labelled events (the index) grow longer."""
    fig, ax = style.figure(height=3.8)
    for (name, values), marker in zip(table.items(), "osD^v", strict=False):
        ax.plot(table.index, values, marker=marker, label=str(name))
    ax.set(xscale="log", ylim=(0, 1.02), xlabel="length of each event (rows)", ylabel="value of the metric")
    ax.set_xticks(table.index, map(str, table.index))
    ax.minorticks_off()
    ax.set_title("What random scores earn (synthetic labels)")
    fig.legend(loc="outside right center")
    return fig


@style.styled
def plot_strict(summary: pd.DataFrame) -> style.Figure:
    """Mean VUS-PR with its interval: a panel for each data set, and a row for each method."""
    blocks = summary.groupby(["data", "fitted on"], sort=False)
    # Against each panel's mean, so that a method gains nothing by running on an easy set only.
    lead = summary["VUS-PR"] - blocks["VUS-PR"].transform("mean")
    order = list(lead.groupby(summary.method).mean().sort_values().index)
    n_rows = -(-blocks.ngroups // PANELS_IN_A_ROW)
    shape = n_rows, -(-blocks.ngroups // n_rows)
    fig, axes = style.figure(*shape, height=1.6 + 3.6 * n_rows, sharey=True, squeeze=False)
    for unused in axes.flat[blocks.ngroups :]:
        unused.set_visible(False)
    for ax, ((data, split), block) in zip(axes.flat, blocks, strict=False):
        for kind, (colour, marker, methods) in KINDS.items():
            rows = block[block.method.isin(methods)]
            places = rows.method.map(order.index)
            ax.hlines(places, rows["VUS-PR low"], rows["VUS-PR high"], colour, lw=2)
            ax.plot(rows["VUS-PR"], places, marker, color=colour, label=kind, clip_on=False)
        ax.set(title=f"{data}\n{split}, n = {block.entities.max()}", xlim=(0, 1), xlabel="VUS-PR")
        ax.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
        ax.set_yticks(range(len(order)), order)
        ax.grid(axis="y")
        ax.set_axisbelow(True)
    fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    fig.suptitle("One setting for all data: mean over n entities, with its 95% interval")
    return fig


@style.styled
def plot_ablations(effects: pd.DataFrame) -> style.Figure:
    """What each change gains over the paper's parameters: a panel for each data set."""
    changed = effects[effects.change != AS_PAPER]
    order, blocks = list(changed.change.unique())[::-1], changed.groupby("data", sort=False)
    fig, axes = style.figure(1, blocks.ngroups, height=5, sharex=True, sharey=True, squeeze=False)
    looks = {"BAD": (0.15, style.BLUE, "o"), "BAD-FPOF": (-0.15, style.ORANGE, "s")}
    for ax, (data, block) in zip(axes[0], blocks, strict=True):
        ax.axvline(0, color=style.GREY, lw=1)
        for method, (shift, colour, marker) in looks.items():
            rows = block[block.method == method]
            places = rows.change.map(order.index) + shift
            ax.hlines(places, rows["gain low"], rows["gain high"], colour, lw=2)
            ax.plot(rows.gain, places, marker, color=colour, label=method)
        ax.set(title=f"{data}, n = {block.entities.max()}", xlabel="change in VUS-PR")
        ax.set_yticks(range(len(order)), order)
        ax.grid(axis="y")
    fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    fig.suptitle("One change from the paper's parameters: mean over n entities")
    return fig


@style.styled
def plot_forest(found: Inspection, title: str) -> style.Figure:
    """From the sparse embedding, through the splits, to the score."""
    fig, (supports, splits, scores) = style.figure(1, 3, height=4.4, width=12)
    share = 100 * found.supports
    supports.hist(share, np.geomspace(min(share.min(), 0.1), 100, 30), color=style.GREY)
    supports.set(xscale="log", xlabel="windows that hold the pattern (%)", ylabel="patterns")
    supports.xaxis.set_major_formatter("{x:g}")
    supports.set_title("1. A split asks for one pattern,\nand most patterns are rare")
    for (name, sizes), line in zip(found.company.items(), ["o-", "s--"], strict=True):
        splits.plot(sizes.index, sizes, line, label=f"the {GROUP:.0%} with the {name}")
    splits.set(xlabel="splits so far", ylabel="sampled windows in the same node", ylim=(0, None))
    splits.set_title("2. Windows with many patterns\nare isolated sooner")
    splits.legend(loc="lower left")
    _scatter(scores, found.windows)
    fig.suptitle(f"scikit-learn's isolation forest on the embedding of {title}, at the paper's k")
    return fig


@style.styled
def plot_direction(table: pd.DataFrame) -> style.Figure:
    """From `forest.direction`: how the score goes with the patterns matched, and how accurate it is, by k."""
    fig, axes = style.figure(1, 2, height=4, sharex=True)
    panels = {
        "median r": (0, "The score against the patterns matched", "correlation (median)", (-1, 1)),
        "ROC AUC": (0.5, "The score against the labels", "ROC AUC (mean)", (0, 1)),
    }
    for ax, (column, (neutral, title, label, limits)) in zip(axes, panels.items(), strict=True):
        ax.axhline(neutral, color=style.GREY, lw=1)
        for (data, rows), marker in zip(
            table.reset_index().groupby("data", sort=False), "osD^v", strict=False
        ):
            ax.plot(rows["k"], rows[column], marker=marker, label=f"{data}, n = {rows.entities.max()}")
        ax.set(title=title, xscale="log", xlabel="k, the most patterns per sensor", ylabel=label, ylim=limits)
        ax.set_xticks(KS, [f"{k:,}" for k in KS])
        ax.minorticks_off()
    axes[0].text(max(KS), -0.05, "the paper expects\na value below 0", ha="right", va="top", color=style.GREY)
    axes[1].text(max(KS), 0.475, "random scores", ha="right", va="top", color=style.GREY)
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return fig


def _scatter(ax: Axes, windows: pd.DataFrame) -> None:
    looks = {False: ("normal", style.GREY, "."), True: ("labelled anomalous", style.ANOMALY, "x")}
    for labelled, group in windows.groupby("labelled"):
        name, colour, marker = looks[bool(labelled)]
        ax.plot(group.patterns, group["scikit-learn"], marker, ms=4, color=colour, alpha=0.6, label=name)
    r = windows.patterns.corr(windows["scikit-learn"])
    ax.set(xlabel="patterns in the window", ylabel="anomaly score")
    ax.set_title(f"3. More patterns, a {'higher' if r > 0 else 'lower'}\nscore (r = {r:+.2f})")
    ax.legend(loc="lower right", markerscale=2, handletextpad=0.1)
