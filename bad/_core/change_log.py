"""Logs that record a value only when it changes. Between their rows the value holds: that is no outage."""

import re

import numpy as np

from bad._core import clock

NAME = re.compile(r"(?:last.?)?changed(?:.?at)?|last.?change|change.?(?:time|date)", re.IGNORECASE)
# A sensor that is sampled stays equal about half as often as it moves by its resolution. After this many
# such moves, the chance that it never stayed equal is (2/3)**20, or 0.03%.
LEAST_MOVES = 20
LEAST_TOGGLES = 6  # the same for a series with no other moves, such as a switch, which mostly stays equal
MOST_REPEATS = 0.05  # of the moves: a restart writes a value again
MOST_STEADY = 0.9  # with this share of its steps alike, a log keeps a clock, and its gaps are outages


def recognise(ticks: np.ndarray, readings: np.ndarray, named: bool) -> bool:
    """Whether a series comes at uneven times and never repeats a value, though a sampled one would.

    Where the time is `named` as that of a change, the values need not prove it.
    """
    seen = ~np.isnan(readings)
    order = np.argsort(ticks[seen], kind="stable")
    steps, moves = np.diff(ticks[seen][order]), np.diff(readings[seen][order])
    moves = moves[steps > 0]
    repeats, moves = np.count_nonzero(moves == 0), moves[moves != 0]
    if named and len(steps) < LEAST_TOGGLES:
        return bool(seen.any())
    if not named and len(moves):
        smallest = moves[np.abs(moves) < 1.5 * np.abs(moves).min()]
        enough = len(smallest) >= (LEAST_TOGGLES if len(smallest) == len(moves) else LEAST_MOVES)
        both_ways = 0.1 < np.mean(smallest > 0) < 0.9  # a counter never repeats either
        if not (enough and both_ways and 10 * len(smallest) >= len(moves)):
            return False
        moves = smallest
    return bool(
        len(moves) > 0 and repeats <= MOST_REPEATS * len(moves) and clock.usual_step(steps)[1] < MOST_STEADY
    )


def short_step(steps: np.ndarray) -> float:
    """A step that keeps three in four changes apart, or 0 without any steps."""
    return float(np.quantile(steps[steps > 0], 0.25, method="lower")) if (steps > 0).any() else 0.0


def hold(values: np.ndarray, ticks: np.ndarray, slot: np.ndarray, readings: np.ndarray) -> None:
    """Fill, in place, each empty tick with the last reading before it. A missing one ends the hold."""
    order = np.argsort(ticks, kind="stable")
    empty = np.flatnonzero(np.isnan(values))
    last = np.searchsorted(slot[order], empty, "right") - 1
    values[empty[last >= 0]] = readings[order][last[last >= 0]]
