"""Pictures for the lesson on scores: the paper's Figure 6, and what a score makes of matching patterns."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bad._core.detector import to_rows
from bad.paper import BAD
from bad.report import style
from bad_compendium.course.examples import Example
from bad_compendium.plots.legend import shared_legend
from bad_compendium.plots.series import draw_series, draw_symbols, row_symbols, shade

LABEL = "labelled anomalous in this sensor"


@style.styled
def plot_localisation(
    device: Example, sensors: pd.Index, detector: BAD, rows: slice = slice(None)
) -> style.Figure:
    """Each sensor's readings, symbols and 1 - FPOF in `rows`, from a detector fitted to these sensors.

    A panel above them holds the scores of all rows, so that the choice of `rows` hides no peak.
    """
    data = device.data[sensors]
    if len(shown := data.index[rows]) < 2:
        raise ValueError(f"rows must select two or more of the {len(data):,} rows, not {rows!r}.")
    scores = detector.sensor_window_scores(data)
    down = -(-len(sensors) // 2)
    height = 4.7 * down + 1.8
    # Fixed margins, because a layout engine takes longer over so many panels than drawing them does.
    fig = style.Figure(figsize=(12.5, height))
    fig.set_layout_engine("none")
    margins = {"left": 0.085, "right": 0.98, "top": 1 - 1.05 / height, "bottom": 0.95 / height}
    blocks = fig.add_gridspec(down, 2, wspace=0.22, hspace=0.22, **margins)
    for number, sensor in enumerate(sensors):
        panels = blocks[number].subgridspec(5, 1, height_ratios=[2, 0.7, 3, 2.3, 2], hspace=0.12)
        whole, readings, symbols, score = (fig.add_subplot(panels[place]) for place in (0, 2, 3, 4))
        labels = device.labels[:, device.data.columns.get_loc(sensor)]
        own = to_rows(scores[sensor].to_numpy(), detector.window_, detector.stride, len(data))
        usual = float(scores[sensor].median())

        _draw_score(whole, data.index, own, usual)
        whole.axvspan(shown[0], shown[-1], color=style.PALE, alpha=0.6, zorder=-1, label="enlarged below")
        whole.set(title=style.literal(sensor), xlim=(data.index[0], data.index[-1]))
        shade(whole, data.index, labels, LABEL)

        draw_series(readings, data[sensor].iloc[rows].rename("value"))
        draw_symbols(symbols, shown, row_symbols(data[sensor], detector)[rows], detector.n_bins)
        _draw_score(score, shown, own[rows], usual)
        score.set_ylim(whole.get_ylim())
        for ax in (readings, symbols, score):
            shade(ax, shown, labels[rows], LABEL)
            ax.set_xlim(shown[0], shown[-1])
        for ax in (whole, score):
            style.time_axis(ax, data.index)
        whole.set_xlabel("")
        fig.align_ylabels([whole, readings, symbols, score])
        for ax in (readings, symbols):
            ax.set_xticks([], labels=[])
    shape = f"windows of {detector.window_} rows, {detector.n_symbols} symbols, {detector.n_bins} bins"
    fig.suptitle(f"{style.literal(device.figure_title, 90)}\nA score for each sensor ({shape})")
    shared_legend(fig, fig.axes, outside=False)
    return fig


def _draw_score(ax: Axes, index: pd.Index, scores: np.ndarray, usual: float) -> None:
    ax.plot(index, scores, color=style.SCORE)
    ax.axhline(usual, color=style.INK, ls=":", lw=1, label="this sensor's usual score (median)")
    ax.set_ylabel("1 − FPOF")


@style.styled
def plot_against_matches(matches: np.ndarray, scores: Mapping[str, np.ndarray], title: str) -> style.Figure:
    """Each window as a dot: how many patterns it holds, against each score."""
    fig, axes = style.figure(1, len(scores), height=3.8, sharex=True, squeeze=False)
    for ax, (name, values) in zip(axes[0], scores.items(), strict=True):
        ax.plot(matches, np.asarray(values), ".", color=style.SERIES, ms=4, alpha=0.3, mew=0)
        ax.set(xlabel="patterns that occur in the window", ylabel="score (high = anomalous)")
        ax.set_title(f"{name}: correlation {np.corrcoef(matches, values)[0, 1]:+.2f}".replace("-", "−"))
    fig.suptitle(style.literal(title, 90))
    return fig
