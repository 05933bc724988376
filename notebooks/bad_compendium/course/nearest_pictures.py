"""The example and the pictures of the lesson on NearestPattern."""

import numpy as np
import pandas as pd

from bad.report import style
from bad_compendium.course.examples import Example


def three_faults() -> Example:
    """An invented cycle of 100 rows with a spike, a stuck stretch and one cycle at twice the speed."""
    rows = np.arange(4000)
    spike, stuck, fast = rows == 850, (rows >= 1910) & (rows < 1990), rows // 100 == 31
    values = np.sin(2 * np.pi * rows / np.where(fast, 50, 100)) + np.random.default_rng(0).normal(
        0, 0.1, 4000
    )
    values = np.where(stuck, values[1910], values + spike)
    title = "Synthetic: a spike, a stuck sensor and a hurried cycle"
    return Example(title, pd.Series(values, name="signal"), spike | stuck | fast)


@style.styled
def plot_gallery(patterns: pd.DataFrame, unit: str, shown: int = 3) -> style.Figure:
    """The most frequent of one sensor's `patterns_`, a panel per window length."""
    groups = patterns.groupby("window")
    fig, axes = style.figure(1, groups.ngroups, height=3.4, sharey=True, squeeze=False)
    for ax, (window, group) in zip(axes[0], groups, strict=True):
        for rank, means in enumerate(group["means"]):
            middles = (np.arange(len(means)) + 0.5) * window / len(means)
            colour, width, layer = (style.EXPECTED, 2, 2) if rank < shown else (style.PALE, 1, 1)
            ax.plot(middles, means, color=colour, lw=width, zorder=layer)
        ax.set(title=f"{window} rows: {len(group)} patterns", xlabel="row in the window", xlim=(0, window))
    axes[0, 0].set_ylabel(style.literal(unit))
    return fig


@style.styled
def plot_ablation(table: pd.DataFrame) -> style.Figure:
    """What each variant loses or gains against the first row, a panel per data set."""
    change = (table.iloc[1:] - table.iloc[0]).drop(columns=["mean", "mean AP"])
    fig, axes = style.figure(1, change.shape[1], height=4, sharex=True, sharey=True, squeeze=False)
    for ax, name in zip(axes[0], change, strict=True):
        ax.barh(change.index, change[name], color=np.where(change[name] < 0, style.ORANGE, style.BLUE))
        ax.axvline(0, color=style.INK, lw=0.8)
        ax.set_title(name.replace(" ", "\n", 1))
    axes[0, 0].invert_yaxis()
    fig.supxlabel("change in mean VUS-PR against the default", fontsize="medium")
    return fig
