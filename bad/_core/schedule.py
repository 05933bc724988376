"""Gaps that come at the same time on most days or in most weeks, such as nights and weekends."""

import calendar
from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d

from bad._core import clock
from bad._core.checks import listing
from bad._core.clock import DAY
from bad._core.events import MIN_GAP, label, runs

WEEK, MINUTE = 7 * DAY, DAY // 1440
MONDAY = 4 * DAY  # the first one after tick 0
LEAST_REPEATS = 3  # two gaps at the same time may be chance
NEARBY = 7  # days or weeks on either side that a time is compared with: few enough to follow the seasons
AGREEMENT = 2 / 3  # of gaps and of readings that the other days must predict; chance gives at most half
DRIFT = 30 * MINUTE  # dusk and dawn move by up to 4 minutes a day, so by this much in NEARBY days
WEATHER = 90 * MINUTE  # in its place where the times vary: a storm can darken a solar plant an hour early
SPREAD = 6  # upper quartiles of how far gaps overrun the schedule: four sigma of normal jitter
_VERDICT = "That is taken for a schedule, not for outages."


class Schedule(NamedTuple):
    """The usual gaps, as their first and last ticks from midnight and from the start of Monday."""

    daily: list[tuple[int, int]]
    weekly: list[tuple[int, int]]
    exact: bool  # whether most gaps begin at just those times

    def resembles(self, other: "Schedule") -> bool:
        return all(
            len(a) == len(b) and (np.abs(np.subtract(a, b)) <= WEATHER).all()
            for a, b in ((self.daily, other.daily), (self.weekly, other.weekly))
        )

    def note(self, who: str = "") -> str:
        def moment(tick: int, weekday: bool) -> str:
            day, minute = divmod(tick // MINUTE, 1440)
            return f"{calendar.day_name[day % 7]} " * weekday + f"{minute // 60:02}:{minute % 60:02}"

        parts = []
        for spans, weekday, often in (
            (self.daily, False, "on most days"),
            (self.weekly, True, "in most weeks"),
        ):
            about = "" if self.exact else "about "
            longest = sorted(sorted(spans, key=lambda span: span[0] - span[1])[:3])
            times = [f"from {about}{moment(a, weekday)} to {moment(b, weekday)}" for a, b in longest]
            more = f" and at {len(spans) - 3:,} other times" if spans[3:] else ""
            parts += [f"{', '.join(times)}{more} {often}"] if spans else []
        return f"No readings {who and f'of {who} '}{', and '.join(parts)}. {_VERDICT}"


def find(silent: np.ndarray, index: pd.Index) -> tuple[np.ndarray, Schedule | None]:
    """Which of the `silent` rows, those of a sensor's long gaps, are scheduled; and the schedule.

    An outage that runs through a night stays whole: only the scheduled rows at its ends are taken off.
    """
    gaps, scheduled = runs(silent), np.zeros(len(silent), bool)
    if not isinstance(index, pd.DatetimeIndex) or len(gaps) < LEAST_REPEATS:
        return scheduled, None
    times = clock.ticks(index.tz_localize(None)) - MONDAY  # opening hours follow the wall clock
    step = max(int(clock.span(index).step), 1)
    by_day, daily = _recurring(silent, times, step, DAY, scheduled)
    by_week, weekly = _recurring(silent, times, step, WEEK, by_day)
    if not (daily or weekly):
        return scheduled, None
    main, expected = by_day if daily else by_week, by_day | by_week
    regular = [(a, b) for a, b in gaps if main[a:b].any()]
    overruns = [rows for a, b in regular for rows in (main[a:b].argmax(), main[a:b][::-1].argmax())]
    starts = times[[start for start, _ in regular]] % DAY
    exact = bool(np.isin(starts, [first % DAY for first, _ in daily or weekly]).mean() > AGREEMENT)
    slack = max((DRIFT if exact else WEATHER) / step, MIN_GAP - 1)
    slack += SPREAD * np.quantile(overruns, 0.75, method="lower")
    for start, stop in gaps:
        if expected[start:stop].any():
            scheduled[start:stop] = True
            if beyond := [(a, b) for a, b in runs(~expected[start:stop]) if b - a > slack]:
                scheduled[start + beyond[0][0] : start + beyond[-1][1]] = False
    nights = np.reshape([np.add(span, day * DAY) for span in daily for day in range(-1, 9)], (-1, 2))
    weekly = [span for span in weekly if not (np.abs(nights - span) <= slack * step).all(axis=1).any()]
    return scheduled, Schedule(daily, weekly, exact)


def _recurring(
    silent: np.ndarray, times: np.ndarray, step: int, period: int, known: np.ndarray
) -> tuple[np.ndarray, list[tuple[int, int]]]:
    """The rows whose time is silent in most nearby periods, and the gaps of the usual period.

    Both are empty unless that predicts the rows beyond those `known`, and does so in most periods.
    """
    nothing: tuple[np.ndarray, list[tuple[int, int]]] = np.zeros(len(silent), bool), []
    cycle, slot = times // period, times % period // step
    live = pd.unique(cycle[~silent])  # a period without any reading says nothing about times
    if len(live) < LEAST_REPEATS:
        return nothing
    row = np.maximum(np.searchsorted(live, cycle, "right") - 1, 0)
    counted = live[row] == cycle
    vote = np.where(silent, np.int8(1), np.int8(-1)) * counted
    votes = np.zeros((len(live), -(-period // step)), np.int8)
    votes[row[counted], slot[counted]] = vote[counted]
    lead = convolve1d(votes, np.ones(2 * NEARBY + 1), axis=0, mode="constant")[row, slot]
    usual = (votes.sum(axis=0) > 0) & ((votes > 0).sum(axis=0) >= LEAST_REPEATS)
    predicted = (lead - vote > 0) & counted & ~known  # without the row's own vote
    right, wrong = np.count_nonzero(predicted & silent), np.count_nonzero(predicted & ~silent)
    if right <= AGREEMENT * (right + wrong) or wrong > (1 - AGREEMENT) * np.count_nonzero(~silent):
        return nothing
    if not (usual[slot] & counted & ~known).any():
        return nothing
    turn = int(usual.argmin())  # count from a time with readings, so that midnight splits no gap
    phase = int(times[0] % period % step)
    spans = [
        ((a + turn) * step + phase, (b + turn - 1) * step + phase) for a, b in runs(np.roll(usual, -turn))
    ]
    return lead > 0, spans


def with_notes(
    notes: Iterable[str], found: Mapping[Hashable, Mapping[Hashable, Schedule | None]]
) -> list[str]:
    """`notes` with one note for each schedule of the devices' sensors, in place of those of the reader."""
    groups: list[tuple[Schedule, dict[Hashable, list[Hashable]]]] = []
    for device, sensors in found.items():
        for sensor, own in sensors.items():
            if own is not None:
                if (members := next((group for one, group in groups if one.resembles(own)), None)) is None:
                    groups.append((own, members := {}))
                members.setdefault(device, []).append(sensor)
    notes = [note for note in notes if _VERDICT not in note]
    for schedule, members in groups:
        whole = [device for device, sensors in members.items() if len(sensors) == len(found[device])]
        names = [str(device) for device in whole] + [
            label((device, sensor) if len(found) > 1 else sensor)
            for device in members.keys() - whole
            for sensor in members[device]
        ]
        notes.append(schedule.note("" if len(whole) == len(found) else listing(sorted(names), 3)))
    return notes
