"""The example of the lesson on NearestPattern, and overviews of all its patterns and of an ablation."""

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap

from bad.report import style
from bad_compendium.course.examples import Example

MOST_DRAWN = 30  # patterns in a panel; more would fill it with grey
FULL_COLOUR = 0.1  # a change beyond this is no darker, so that one large loss does not pale all others


def three_faults() -> Example:
    """An invented cycle of 100 rows with a spike, a stuck stretch and one cycle at twice the speed."""
    rows = np.arange(4000)
    spike, stuck, fast = rows == 850, (rows >= 1910) & (rows < 1990), rows // 100 == 31
    values = np.sin(2 * np.pi * rows / np.where(fast, 50, 100)) + np.random.default_rng(0).normal(
        0, 0.1, 4000
    )
    values = np.where(stuck, values[1910], values + spike)
    title = "Synthetic: a spike, a stuck sensor and a fast cycle"
    return Example(title, pd.Series(values, name="signal"), spike | stuck | fast)


@style.styled
def plot_gallery(patterns: pd.DataFrame, unit: str, shown: int = 3) -> style.Figure:
    """The most frequent of one sensor's `patterns_`, a panel per window length."""
    groups = patterns.groupby("window")
    fig, axes = style.figure(1, groups.ngroups, height=3.4, sharey=True, squeeze=False)
    for ax, (window, group) in zip(axes[0], groups, strict=True):
        for rank, means in enumerate(group["means"].head(MOST_DRAWN)):
            middles = (np.arange(len(means)) + 0.5) * window / len(means)
            colour, width, layer = (style.EXPECTED, 2, 2) if rank < shown else (style.PALE, 1, 1)
            ax.plot(middles, means, color=colour, lw=width, zorder=layer)
        ax.set(title=f"{window} rows\n{len(group)} patterns", xlabel="row in the window", xlim=(0, window))
    axes[0, 0].set_ylabel(style.literal(unit))
    return fig


@style.styled
def plot_ablation(table: pd.DataFrame) -> style.Figure:
    """What each variant of `nearest.ablation` loses or gains against the default, a panel per metric."""
    blocks = table.groupby("metric", sort=False)
    colours = LinearSegmentedColormap.from_list("change", [style.ORANGE, "white", style.BLUE])
    width = max(style.WIDTH, 2 + 0.7 * table.shape[1])
    fig, axes = style.figure(blocks.ngroups, height=4.2 * blocks.ngroups, width=width, squeeze=False)
    for ax, (metric, block) in zip(axes[:, 0], blocks, strict=True):
        change = (block.iloc[1:] - block.iloc[0]).droplevel("metric")
        ax.imshow(change, colours, vmin=-FULL_COLOUR, vmax=FULL_COLOUR, aspect="auto", alpha=0.7)
        for (row, column), value in np.ndenumerate(change.to_numpy()):
            text = f"{value:+.2f}" if abs(value) >= 0.005 else "·"
            ax.text(column, row, text, ha="center", va="center", fontsize="small")
        names = [name.replace("JumpStarter", "Jump-\nStarter").replace(" ", "\n") for name in change]
        ax.set_xticks(range(len(names)), names, fontsize="x-small" if len(names) > 8 else "medium")
        ax.set_yticks(range(len(change)), change.index)
        ax.set_title(f"Change in {metric} against the default (orange: worse without the part)")
        ax.grid(False)
    return fig
