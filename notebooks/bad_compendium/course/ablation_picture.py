"""What NearestPattern loses without each of its parts, with intervals."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from bad.report import style
from bad_compendium.experiments.nearest import MEAN

COLUMNS = 4  # data sets side by side
ROW_HEIGHT = 0.22  # inches for one part
# Colour, marker, shift from the part's line, and meaning.
FITS = {
    "self": (style.BLUE, "o", -0.18, "fitted on the scored series"),
    "train": (style.ORANGE, "s", 0.18, "fitted on the training split"),
}


@style.styled
def plot_changes(changes: pd.DataFrame) -> style.Figure:
    """From `nearest.ablation_changes`: the mean of each metric, and below it VUS-PR for each data set.

    The data sets share one scale. The parts are in order of the mean VUS-PR without them.
    """
    means = changes[changes["set"] == MEAN]
    parts = means[means["metric"] == "VUS-PR"].sort_values("change", kind="stable")["variant"].tolist()
    sets = changes[(changes["set"] != MEAN) & (changes["metric"] == "VUS-PR")]
    sets = sets.assign(
        data=sets["set"].str.replace(r" (self|train)$", "", regex=True),
        fit=np.where(sets["set"].str.endswith(" train"), "train", "self"),
    )
    n_sets = sets["data"].nunique()
    n_rows, height = math.ceil(n_sets / COLUMNS), ROW_HEIGHT * len(parts) + 0.6
    heights = [height + 0.7, n_rows * height + 1]
    fig = style.Figure(figsize=(style.WIDTH, sum(heights)), layout="constrained")
    above, below = fig.subfigures(2, squeeze=False, height_ratios=heights)[:, 0]

    by_metric = means.groupby("metric", sort=False)
    panels = above.subplots(1, by_metric.ngroups, sharey=True, squeeze=False)[0]
    for ax, (metric, rows) in zip(panels, by_metric, strict=True):
        _frame(ax, parts, f"{metric}: {rows['default'].iloc[0]:.3f} with all parts", 6)
        _intervals(ax, rows, parts, style.INK, "D", 0)
        ax.set_xlabel(f"change in {metric} (left of 0: the part helps)")
    above.suptitle("One part switched off: mean over the data sets, with 95% intervals", x=0.01, ha="left")

    grid = below.subplots(n_rows, min(n_sets, COLUMNS), sharex=True, sharey=True, squeeze=False).ravel()
    for ax, (data, rows) in zip(grid, sets.groupby("data", sort=False), strict=False):
        _frame(ax, parts, f"{data} ({rows['entities'].max()})", 5)
        for fit, some in rows.groupby("fit"):
            colour, marker, shift, _ = FITS[str(fit)]
            _intervals(ax, some, parts, colour, marker, shift * (rows["fit"].nunique() > 1))
    for ax in grid[n_sets:]:
        ax.remove()
    below.suptitle(
        "Change in VUS-PR by data set (entities in brackets; an interval needs two)", x=0.01, ha="left"
    )
    key = [Line2D([], [], color=colour, marker=mark, label=text) for colour, mark, _, text in FITS.values()]
    below.legend(handles=key, loc="outside lower center", ncols=len(key))
    return fig


def _frame(ax: Axes, parts: list[str], title: str, ticks: int) -> None:
    for place in range(0, len(parts), 2):
        ax.axhspan(place - 0.5, place + 0.5, color=style.PALE, alpha=0.4, lw=0)
    ax.axvline(0, color=style.GREY, lw=1)
    ax.set_yticks(range(len(parts)), parts)
    ax.set_ylim(len(parts) - 0.5, -0.5)
    ax.set_title(title, size="medium")
    ax.tick_params(axis="x", labelbottom=True)
    ax.tick_params(axis="y", length=0)
    ax.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))


def _intervals(
    ax: Axes, rows: pd.DataFrame, parts: list[str], colour: str, marker: str, shift: float
) -> None:
    places = rows["variant"].map(parts.index).to_numpy() + shift
    ax.hlines(places, rows["low"], rows["high"], color=colour, lw=1.6)
    ax.plot(rows["change"], places, marker, color=colour, ms=4.5)
