"""What each column of a table is: the time, a label or a row number."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bad._core import clock
from bad._core.checks import listing
from bad.reading import numbers, times
from bad.reading.cells import Table, is_text, is_time_name, kind, tidy, usual_kind, words
from bad.reading.options import Column, Options, ask

QUALITY = re.compile("quality(?: code| flag)?|validity|data ?integrity")
_MILLIS = re.compile("millitm|millis|millisecond|msec")
_STAMP_LIKE = r"(?=.*\d:\d\d)(?:\D{0,9}\d){6,}\D{0,9}"
_CALENDAR = re.compile("year|month|day|hour|minute|weekday|day ?of ?(?:week|year)")
_COUNTER = re.compile(r"|unnamed \d+(?: \d+)?|index|idx|row|row id|id|no|nr|level 0|record|sample|step|n")
_LABEL = re.compile(r"(?:is |anomaly )?labels?|is ?(?:anomaly|anomalous|outlier)|ground ?truth")
_UNKNOWN = re.compile(r"-\d+|99+|255")  # the code that a label has where nobody knows
_MAYBE_LABEL = re.compile(r"\b(?:labels?|anomal(?:y|ies?|ia|ía|ous)|outliers?|attack|changepoint|class)\b")
_FLAG = re.compile(r"(?:is )?(?:target|y|y true|gt|truth)|(?:.* )?(?:faulty?|failure|abnormal|att)(?: flag)?")


def named(table: Table, option: str, given: Column | Sequence[Column] | None, must: bool = True) -> list[int]:
    """The columns that an option names, by name in any letter case or by number from 1."""
    found = []
    for name in [] if given is None else [given] if isinstance(given, str | int) else given:
        wanted = tidy(str(name))
        same = [j for j, x in enumerate(table.names) if x == wanted and isinstance(name, str)]
        same = same or [j for j, x in enumerate(table.names) if x.casefold() == wanted.casefold()]
        if wanted.isdecimal() and (isinstance(name, int) or not same) and 0 < int(wanted) <= len(table.names):
            same = [int(wanted) - 1]
        if not same and wanted.lower() != "none":
            message = f"There is no column {name!r} for {option} (--{option})."
            if must:
                raise ValueError(f"{message} The columns are {listing(table.names, 20)}.")
            table.notes.append(message)
        found += same
    return found


def is_label(name: str, values: np.ndarray | None = None) -> bool:
    """A name such as "label" always is; "fault" or "temp anomaly" only where the values are classes."""
    name = words(name)
    if _LABEL.fullmatch(name):
        return True
    if values is None or not ((maybe := _MAYBE_LABEL.search(name)) or _FLAG.fullmatch(name)):
        return False
    seen = np.unique(values[~np.isnan(values)])
    others = seen[~np.isin(seen, np.arange(-1, 20 if maybe else 2))]
    return len(others) <= 1 and all(_UNKNOWN.fullmatch(f"{code:g}") for code in others)


def is_bookkeeping(name: str, values: np.ndarray, first: bool) -> bool:
    """Whether a column of numbers holds ids, a second clock, or row numbers such as a saved pandas index."""
    if is_time_name(name):
        return times.unix_unit(values) is not None
    name = words(name)
    identifies = name.endswith(" id") or name == "id" or first and name.startswith(("unnamed", "index"))
    identifies = identifies or bool(_CALENDAR.fullmatch(name))
    if not (identifies or _COUNTER.fullmatch(name) and (name or first)) or (np.floor(values) != values).any():
        return False
    return identifies or len(values) > 2 and bool(np.mean(np.abs(np.diff(values)) == 1) > 0.9)


def sample(column: pa.ChunkedArray) -> list[str]:
    filled = column.drop_null()
    rows = {*range(min(len(filled), 5)), *range(0, len(filled), len(filled) // 7 + 1)}
    return [filled[row].as_py() for row in sorted(rows)]


def distinct_cells(column: pa.ChunkedArray) -> int:
    nested = pa.types.is_nested(column.type) or pa.types.is_null(column.type)
    return 0 if nested else pc.count_distinct(column).as_py()


def column_kind(column: pa.ChunkedArray) -> str:
    if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        return "date"
    if not is_text(column):
        return "number"
    ends = [column[len(column) // 2].as_py(), column[0].as_py()]
    return "number" if all(kind(cell or "") == "number" for cell in ends) else usual_kind(sample(column))


def time_columns(table: Table, options: Options, free: list[int]) -> list[int]:
    """The column of times; or a date and a time of day; or year, month, day and so on."""
    found = _find_time(table, options, free) if options.time is None else named(table, "time", options.time)
    after = found[-1] + 1 if found else -1
    return found + [after] * (after in free and after not in found and _is_am_pm(table.columns[after]))


def _is_am_pm(column: pa.ChunkedArray) -> bool:
    cells = sample(column) if is_text(column) else []
    return 2 * sum(cell.strip().lower() in ("am", "pm") for cell in cells) > len(cells)


def _find_time(table: Table, options: Options, free: list[int]) -> list[int]:
    kinds = {j: column_kind(table.columns[j]) for j in free}
    called = [j for j in free if is_time_name(table.names[j]) and kinds[j]]
    dates, clocks = ([j for j in free if kinds[j] == wanted] for wanted in ("date", "clock"))
    by_name = {words(table.names[j]): j for j in free}
    called += [by_name["clock"]] if {"itemid", "clock"} <= by_name.keys() else []  # Zabbix
    if dates:
        sizes = {j: distinct_cells(table.columns[j]) for j in dates} if dates[1:] else {dates[0]: 1}
        date = min((j for j in dates if 2 * sizes[j] >= max(sizes.values())), key=lambda j: j not in called)
        hours = [by_name[name] for name in ("hour", "time") if kinds.get(by_name.get(name, -1)) == "number"]
        if not clocks and not hours:
            return [date]
        cells = table.columns[date].cast(pa.string())
        timed = pc.any(pc.match_substring_regex(cells, r"[1-9]\d?:\d\d|:0?[1-9]")).as_py()
        repeats = distinct_cells(cells) < len(cells)
        if timed or not (clocks or repeats):
            return [date]
        millis = [j + 1 for j in clocks[:1] if j + 1 in free and _MILLIS.fullmatch(words(table.names[j + 1]))]
        return [date, (clocks + hours)[0], *millis]
    parts = [by_name.get(name, -1) for name in ("year", "month", "day", "hour", "minute", "second")] + [-1]
    if parts.index(-1) >= 2:
        return parts[: parts.index(-1)]
    if clocks:
        return [*[j for j in called if j not in clocks and "dat" in words(table.names[j])][:1], clocks[0]]
    for j in dict.fromkeys(called + free[:3] * (len(free) > 1)):
        if (
            kinds[j] == "text"
            and j in called
            and (options.date_format or len(words(table.names[j]).split()) == 1)
        ):
            return [j]
        values = as_numbers(table, j, options) if kinds[j] == "number" else None
        if values is None:
            if kinds[j] == "number" and j in called and " " not in words(table.names[j]):
                return [j]  # digits in an unknown form
            continue
        values = values[~np.isnan(values)]
        steps, unix = np.diff(values), times.unix_unit(values)
        ordered = max(np.sum(steps > 0), np.sum(steps < 0)) > 0.9 * np.count_nonzero(steps)
        steady = (ordered or unix) and clock.usual_step(np.diff(np.unique(values)))[1] >= 0.8
        nameless = table.sep and table.names[j] == "1" and len(steps) > 3 and abs(steps[0]) != 1
        even = nameless and ordered and np.allclose(steps, steps[0], rtol=1e-3, atol=0)
        surely = j in called and re.search("stamp|date|unix|epoch|^ts$", words(table.names[j]))
        if surely or j in called and (unix or ordered and (steady or " " not in words(table.names[j]))):
            return [j]
        dated = times.compact(np.unique(values))
        if dated is not None and clock.usual_step(np.diff(clock.ticks(dated.dropna())))[1] > 0.5:
            return [j]
        if unix and ordered and steady or even or options.date_format and j == free[0]:
            table.notes.append(
                f"Took column {table.names[j]!r} as the time. If it is a sensor, pass {ask('time', 'none')}."
            )
            return [j]
    # Times in an unknown form get a refusal that asks for the form, rather than being left out as text.
    texts = [
        j for j in free if kinds[j] == "text" and 2 * distinct_cells(table.columns[j]) > len(table.lines)
    ]
    return [j for j in texts if all(re.fullmatch(_STAMP_LIKE, x) for x in sample(table.columns[j]))][:1]


def as_numbers(table: Table, j: int, options: Options) -> np.ndarray | None:
    values = numbers.plain(table.columns[j])
    return values if values is not None else numbers.parse(table.quiet(), [j], options.decimal).get(j)


def read_times(table: Table, found: list[int], options: Options) -> pd.Index:
    """The time of each row, missing where a row has none."""
    cells = table.columns[found[0]]
    if len(found) > 1 and _is_am_pm(table.columns[found[-1]]):
        table, (*found, half) = replace(table, columns=list(table.columns)), found
        halves = table.columns[found[-1]].cast(pa.string()), table.columns[half].cast(pa.string())
        table.columns[found[-1]] = pc.binary_join_element_wise(*halves, " ")
        return read_times(table, found, options)
    if len(found) > 1:
        parts = [pc.utf8_trim_whitespace(table.columns[j].cast(pa.string())) for j in found]
        if column_kind(cells) == "number" and column_kind(table.columns[found[1]]) == "number":
            parts = [pc.utf8_lpad(pc.replace_substring_regex(part, r"\.0$", ""), 2, "0") for part in parts]
            parts += ["", "01", "01", "00", "00", "00"][len(parts) :]
            parts = [
                pc.binary_join_element_wise(*parts[:3], "-"),
                pc.binary_join_element_wise(*parts[3:6], ":"),
            ]
        elif column_kind(table.columns[found[1]]) == "number" and not options.date_format:
            digits = pc.replace_substring_regex(parts[1], r"\.0$", "")  # an hour, 930 or 93000
            width = 2 * ((pc.max(pc.utf8_length(digits)).as_py() + 1) // 2)
            digits = pc.utf8_rpad(pc.utf8_lpad(digits, width, "0"), 6, "0")
            parts[1] = pc.replace_substring_regex(digits, r"^(..)(..)(..)$", r"\1:\2:\3")
        elif len(parts) == 3 and column_kind(table.columns[found[1]]) == "clock":
            parts[1:] = [pc.binary_join_element_wise(parts[1], pc.utf8_lpad(parts[2], 3, "0"), ".")]
        parts[0] = pc.replace_substring_regex(parts[0], r"[ T]00:00:00(\.0+)?$", "")
        cells = pc.binary_join_element_wise(*parts, " ")
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        return pd.DatetimeIndex(cells.to_pandas(date_as_object=False))
    as_text = (
        len(found) > 1
        or is_text(cells)
        and ("%" in (options.date_format or "") or column_kind(cells) != "number")
    )
    if not as_text and (values := as_numbers(table, found[0], options)) is not None:
        return times.from_numbers(values, options, table.notes)
    return times.from_text(cells.cast(pa.string()), options, table.notes, table.title)
