"""Pictures for the lesson on scores: the paper's Figure 6, and what a score makes of matching patterns."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bad._core.detector import to_rows
from bad.paper import BAD
from bad.report import style
from bad_compendium.course.examples import Example
from bad_compendium.plots.series import draw_series, draw_symbols, finish, row_symbols, shade


@style.styled
def plot_localisation(device: Example, sensors: pd.Index, detector: BAD) -> style.Figure:
    """Each sensor with its own labels, its symbols and its own 1 - FPOF, from a detector fitted to them."""
    data = device.data[sensors]
    scores = detector.sensor_window_scores(data)
    fig, grid = style.figure(
        3 * -(-len(sensors) // 2),
        2,
        height=8,
        width=12.5,
        sharex=True,
        height_ratios=[3, 2, 2] * -(-len(sensors) // 2),
    )
    for number, sensor in enumerate(sensors):
        axes = grid[3 * (number // 2) :, number % 2][:3]
        draw_series(axes[0], data[sensor].rename("value"), str(sensor))
        draw_symbols(axes[1], data.index, row_symbols(data[sensor], detector), detector.n_bins)
        own = to_rows(scores[sensor].to_numpy(), detector.window_, detector.stride, len(data))
        axes[2].plot(data.index, own, color=style.SCORE)
        axes[2].set_ylabel("1 − FPOF")
        for ax in axes:
            labels = device.labels[:, device.data.columns.get_loc(sensor)]
            shade(ax, data.index, labels, "labelled anomalous in this sensor")
    shape = f"windows of {detector.window_} rows, {detector.n_symbols} symbols, {detector.n_bins} bins"
    fig.suptitle(f"{style.literal(device.title)}: a score for each sensor ({shape})")
    style.time_axis(grid[-1, 0], data.index)
    finish(fig, grid.ravel(), data[sensors[0]])
    return fig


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
