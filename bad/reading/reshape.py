"""Tables that do not have one row for each time: paired columns, a row for each day, rows of totals."""

import contextlib
import re

import numpy as np
import pandas as pd
import pyarrow as pa

from bad._core.checks import listing
from bad._core.clock import DAY
from bad.reading import columns
from bad.reading.cells import SUMMARY, Table, words
from bad.reading.options import Options, ask, count

_TIME_OF_DAY = re.compile(
    r"(?:[^\W\d]+[ _]?)?(\d\d?)(?:[:h](\d\d)(?::00)?|(?= ?[ap]m)|(?=h? ?[-–] ?\d))(?: ?([ap])m)?"
    r"(?:h? ?(?:[-–]|to) ?\d.*)?"
)
_NUMBERED_INTERVAL = re.compile(r"(?:h|he|hh|hr|hour|period|interval|stunde|uur)?[ _]?(\d\d?)h?")
INTERVALS_A_DAY = (24, 48, 96)
LEAST_TERMS = 5  # of a sum: with fewer, a reading may equal it by chance
SUM_TOLERANCE = 1e-3  # relative: the terms were rounded after they were added


def stack_pairs(table: Table) -> bool:
    """Make a long table of one where each sensor has its own column of times, as trend viewers export."""
    stamps, values = table.columns[::2], table.columns[1::2]
    if table.devices or not len(stamps) == len(values) > 1 or len({column.type for column in stamps}) > 1:
        return False
    if not all(
        columns.column_kind(a) == "date" and columns.column_kind(b) == "number"
        for a, b in zip(stamps, values, strict=True)
    ):
        return False
    if all(column.equals(stamps[0]) for column in stamps):
        return False
    names = table.names[1::2]
    names = [f"{name} ({i})" if names.count(name) > 1 else name for i, name in enumerate(names, 1)]
    table.notes.append(
        f"Gave each of {len(names):,} sensors the times in the column to its left. "
        f"For one column of times, pass {ask('time', table.names[0])}."
    )
    parts = (
        stamps,
        [pa.repeat(name, len(table.lines)) for name in names],
        [x.cast(pa.string()) for x in values],
    )
    table.columns = [pa.chunked_array(part) for part in parts]
    table.names, table.lines = ["time", "sensor", "value"], np.tile(table.lines, len(names))
    table.keep(table.columns[0].is_valid().to_numpy() | table.columns[2].is_valid().to_numpy())
    return True


def unstack_days(
    table: Table, when: pd.Index, free: list[int], given_names: list[str]
) -> tuple[pd.Index, list[int]]:
    """Give each interval a row, if the rows are days and the columns times of day; else change nothing."""
    offsets = _times_of_day({j: given_names[j].lower() for j in free})
    if not offsets or table.devices or not isinstance(when, pd.DatetimeIndex):
        return when, free
    if (when != when.normalize()).any():
        return when, free
    first, days = min(offsets), len(when)
    table.notes.append(
        f"Read the {len(offsets):,} columns from {table.names[first]!r} on as times of day, and joined the "
        f"days. If they are sensors, pass {ask('sensor', 'none')}."
    )
    if totals := [j for j in free if SUMMARY.search(words(table.names[j]))]:
        table.notes.append(f"Left out the daily {listing([table.names[j] for j in totals])}.")
    alike = len({table.columns[j].type for j in offsets}) == 1
    cells = [table.columns[j] if alike else table.columns[j].cast(pa.string()) for j in offsets]
    day, interval = np.divmod(np.arange(days * len(offsets)), len(offsets))
    values = pa.chunked_array([chunk for column in cells for chunk in column.chunks]).take(
        interval * days + day
    )
    table.columns = [values if j in offsets else column.take(day) for j, column in enumerate(table.columns)]
    table.names[first], table.lines = "value", table.lines[day]
    when = when[day] + pd.to_timedelta(np.array(list(offsets.values()))[interval], "us")
    filled = values.is_valid().to_numpy()  # the hour that summer time skips is left empty
    table.keep(filled)
    return when[filled], [j for j in free if j == first or j not in offsets and j not in totals]


def _times_of_day(names: dict[int, str]) -> dict[int, int]:
    """The ticks since midnight of the columns that are named after evenly spaced times of day."""
    ticks = {}
    for j, name in names.items():
        if found := _TIME_OF_DAY.fullmatch(name):
            hour = int(found[1]) % 12 + 12 * (found[3] == "p") if found[3] else int(found[1])
            ticks[j] = (60 * hour + int(found[2] or 0)) * 60_000_000
    if len(ticks) > 2:
        start, steps = next(iter(ticks.values())), np.diff(list(ticks.values())) % DAY  # it may end at 0:00
        plain = all(":" in names[j] for j in ticks) or len(ticks) in INTERVALS_A_DAY  # "1-2" may be a sensor
        if plain and (steps == steps[0]).all() and 0 < steps[0] * len(ticks) <= DAY:
            return {j: start + i * int(steps[0]) for i, j in enumerate(ticks)}
    numbers = {j: int(found[1]) for j, name in names.items() if (found := _NUMBERED_INTERVAL.fullmatch(name))}
    size = len(numbers)
    if size in INTERVALS_A_DAY and list(numbers.values()) in (list(range(size)), list(range(1, size + 1))):
        return {j: i * DAY // size for i, j in enumerate(numbers)}
    return {}


def totals(
    table: Table,
    when: pd.Index | None,
    ends: pd.Index | None,
    found: dict[int, np.ndarray],
    series: np.ndarray,
) -> np.ndarray:
    """Which rows sum up others of their series without saying so."""
    total = np.zeros(len(series), bool)
    order = np.argsort(series, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(series[order])) + 1):
        if len(rows) > LEAST_TERMS:
            total[rows[[0, -1]]] = _is_sum([values[rows] for values in found.values()])
            if when is not None and ends is not None:
                total[rows] |= _spans_others(when[rows], ends[rows])
    if total.any():
        first = table.place(int(total.argmax()))
        table.notes.append(f"Skipped {count(total.sum(), 'row')} with the total of others (first: {first}).")
    return total


def period_ends(table: Table, when: pd.Index | None, free: list[int], options: Options) -> pd.Index | None:
    """The end of each row's period, if a second column of dates may hold it."""
    if isinstance(when, pd.DatetimeIndex):
        for j in [j for j in free if columns.column_kind(table.columns[j]) == "date"][:1]:
            with contextlib.suppress(ValueError):
                ends = columns.read_times(table.quiet(), [j], options)
                if isinstance(ends, pd.DatetimeIndex) and (ends.tz is None) == (when.tz is None):
                    return ends
    return None


def _is_sum(sensors: list[np.ndarray]) -> np.ndarray:
    """For the first and the last row, whether half of its values or more are the sum of the others."""
    sums, filled = np.zeros(2, int), np.zeros(2, int)
    for values in sensors:
        ends = values[[0, -1]]
        matches = np.abs(np.nansum(values) - 2 * ends) < SUM_TOLERANCE * np.abs(ends)
        if matches.any():  # readings around zero may add up to any one of them, but a total stands out
            sums += matches & (np.abs(ends) > LEAST_TERMS / 2 * np.sort(np.abs(np.nan_to_num(values)))[-2])
        filled += np.abs(ends) > 0
    return (sums > 0) & (2 * sums >= filled)


def _spans_others(starts: pd.Index, ends: pd.Index) -> np.ndarray:
    """Among periods of one length, the longer ones within which several others start."""
    lengths = (ends - starts).total_seconds().to_numpy()
    usual = np.median(np.nan_to_num(lengths))
    if usual <= 0 or np.mean(np.abs(lengths - usual) < usual / 4) < 0.8:
        return np.zeros(len(starts), bool)
    ordered = starts.sort_values()
    within = ordered.searchsorted(ends.where(ends.notna(), starts)) - ordered.searchsorted(starts) - 1
    return (lengths > 2 * usual) & (within > 1)
