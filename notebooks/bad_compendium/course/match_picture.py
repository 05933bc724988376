"""Recurring patterns of a series, and a normal and an anomalous window beside their nearest patterns."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, HourLocator

from bad.report import style
from bad_compendium.course.examples import Example

SHOWN = 4  # patterns; more would not fit side by side
MIN_SHIFT = 0.125  # of a window: patterns that begin closer than this in the cycle look alike


class Match(NamedTuple):
    """A window and its nearest recurring pattern, each by its first row."""

    window: int
    pattern: int
    distance: float


def frequent(starts: np.ndarray, support: np.ndarray, length: int) -> list[int]:
    """The most frequent patterns, less any that begins where a more frequent one does in the cycle."""
    chosen: list[int] = []
    for number in np.argsort(-support, kind="stable").tolist():
        shifts = (starts[chosen] - starts[number]) % length
        if (np.minimum(shifts, length - shifts) >= MIN_SHIFT * length).all():
            chosen.append(number)
    return chosen[:SHOWN]


def matches(
    starts: np.ndarray, distances: np.ndarray, penalties: np.ndarray, length: int
) -> tuple[Match, Match]:
    """A normal window and the one of highest cost. The first has the median cost at that point of the cycle.

    `distances` are squared, with a row per window and a column per pattern. A window is matched to a pattern
    that it does not overlap, and whose penalty is below the distance: that one recurs at least as closely.
    """
    costs = np.maximum(distances, penalties).min(axis=1)
    worst = int(costs.argmax())
    alike = np.arange(worst % length, len(costs), length)
    typical = int(alike[np.argsort(costs[alike])[len(alike) // 2]])

    def match(window: int) -> Match:
        usable = (np.abs(starts - window) >= length) & (penalties <= distances[window])
        number = int(np.where(usable, distances[window], np.inf).argmin())
        return Match(window, int(starts[number]), float(np.sqrt(distances[window, number])))

    return match(typical), match(worst)


@style.styled
def plot_matches(
    example: Example,
    length: int,
    shapes: np.ndarray,
    starts: np.ndarray,
    distances: np.ndarray,
    penalties: np.ndarray,
) -> style.Figure:
    """For a series with timestamps and windows of a day. `shapes` has a row per window; see also `matches`.

    The matches are drawn as shapes. In readings they would differ in level too, which the distance ignores.
    """
    series = pd.Series(example.data)
    fig = style.Figure(figsize=(style.WIDTH, 7), layout="constrained")
    above, below = fig.subfigures(2, squeeze=False, height_ratios=[1, 1.45])[:, 0]
    gallery, pair = above.subplots(1, SHOWN, sharey=True), below.subplots(1, 2, sharey=True)

    support = np.bincount(distances.argmin(axis=1), minlength=len(starts))
    for ax, number in zip(gallery, frequent(starts, support, length), strict=False):
        rows = series.iloc[starts[number] :][:length]
        ax.plot(rows.index, rows.to_numpy(), color=style.EXPECTED, lw=2.2)
        ax.set_title(f"from {rows.index[0]:%a %H:%M}\nnearest to {support[number]:,} windows", size="medium")
        _clock(ax, 12)
    gallery[0].set_ylabel(style.literal(series.name))
    above.suptitle("Four of the most frequent patterns, each a day long", x=0.01, ha="left")

    normal, anomalous = matches(starts, distances, penalties, length)
    _draw_match(pair[0], series.index, shapes, normal, "A normal window", style.SERIES)
    _draw_match(pair[1], series.index, shapes, anomalous, "The most anomalous window", style.ANOMALY)
    low, high = pair[0].get_ylim()
    pair[0].set(ylabel="shape (z-normalised)", ylim=(low, high + 0.25 * (high - low)))  # room for the keys
    fig.suptitle(style.literal(example.title, 90), x=0.01, ha="left", weight="bold")
    return fig


def _draw_match(ax: Axes, index: pd.Index, shapes: np.ndarray, match: Match, name: str, colour: str) -> None:
    length, n_segments = len(index) - len(shapes) + 1, shapes.shape[1]
    middles = index[match.window + (2 * np.arange(n_segments) + 1) * length // (2 * n_segments)]
    window, pattern = shapes[match.window], shapes[match.pattern]
    began = [f"from {index[first]:%a %d %b %H:%M}" for first in (match.window, match.pattern)]
    ax.fill_between(middles, window, pattern, color=colour, alpha=0.2, lw=0)
    ax.plot(middles, window, "o-", color=colour, lw=2.2, ms=4, label=f"window, {began[0]}")
    ax.plot(middles, pattern, "--", color=style.EXPECTED, lw=2.2, label=f"nearest pattern, {began[1]}")
    ax.set(title=f"{name}: distance {match.distance:.2f}", xlabel="time of day in the window")
    ax.legend(loc="upper left")
    _clock(ax, 6)


def _clock(ax: Axes, hours: int) -> None:
    ax.xaxis.set_major_locator(HourLocator(range(0, 24, hours)))
    ax.xaxis.set_major_formatter(DateFormatter("%H:%M"))
    ax.margins(x=0)
