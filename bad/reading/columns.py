"""What each column of a table is: the time, a key of a long table, a label or a row number."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bad._core import clock
from bad._core.checks import listing
from bad.reading import numbers, times
from bad.reading.cells import Table, is_text, is_time_name, kind, tidy, usual_kind, words
from bad.reading.options import Column, Options, ask

_ID = "(?: ?(?:id|name|no|nr|number|type|key))?"
DEVICE = re.compile(
    "(?:device|machine|host|node|asset|station|site|entity|server|instance|meter|service|equipment|turbine"
    f"|location|gerät|apparaat|appareil){_ID}|id|unique id"
    "|(?:pump|motor|engine|inverter|vehicle) ?(?:id|no|nr|number)"  # without the id, it may be a state
)
SENSOR = re.compile(
    f"(?:sensor|metric|var|variable|tag|channel|signal|parameter|measure(?:ment)?|kpi|field|series){_ID}|itemid"
)
VALUE = re.compile("(?:var |tag )?value|values|val|reading|measurement|wert|waarde|valeur|valor")
QUALITY = re.compile("quality(?: code| flag)?|validity|data ?integrity")
_MILLIS = re.compile("millitm|millis|millisecond|msec")
_NUMBERED = re.compile("id$|^(?:device|machine|node|host|station|turbine)(?: n.*)?$")
_STAMP_LIKE = r"(?=.*\d:\d\d)(?:\D{0,9}\d){6,}\D{0,9}"
_CALENDAR = re.compile("year|month|day|hour|minute|weekday|day ?of ?(?:week|year)")
_COUNTER = re.compile(r"|unnamed \d+(?: \d+)?|index|idx|row|row id|id|no|nr|level 0|record|sample|step|n")
_LABEL = re.compile(r"(?:is |anomaly )?labels?|is ?(?:anomaly|anomalous|outlier)|ground ?truth")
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
    return bool(np.isin(seen, np.arange(-1, 20 if maybe else 2)).all())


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


def _sample(column: pa.ChunkedArray) -> list[str]:
    filled = column.drop_null()
    rows = {*range(min(len(filled), 5)), *range(0, len(filled), len(filled) // 7 + 1)}
    return [filled[row].as_py() for row in sorted(rows)]


def _count(column: pa.ChunkedArray) -> int:
    nested = pa.types.is_nested(column.type) or pa.types.is_null(column.type)
    return 0 if nested else pc.count_distinct(column).as_py()


def _kind(column: pa.ChunkedArray) -> str:
    if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        return "date"
    if not is_text(column):
        return "number"
    ends = [column[len(column) // 2].as_py(), column[0].as_py()]
    return "number" if all(kind(cell or "") == "number" for cell in ends) else usual_kind(_sample(column))


def time_columns(table: Table, options: Options, free: list[int]) -> list[int]:
    """The column of times; or a date and a time of day; or year, month, day and so on."""
    if options.time is not None:
        return named(table, "time", options.time)
    kinds = {j: _kind(table.columns[j]) for j in free}
    called = [j for j in free if is_time_name(table.names[j]) and kinds[j]]
    dates, clocks = ([j for j in free if kinds[j] == wanted] for wanted in ("date", "clock"))
    by_name = {words(table.names[j]): j for j in free}
    called += [by_name["clock"]] if {"itemid", "clock"} <= by_name.keys() else []  # Zabbix
    if dates:
        sizes = {j: _count(table.columns[j]) for j in dates} if dates[1:] else {dates[0]: 1}
        date = min((j for j in dates if 2 * sizes[j] >= max(sizes.values())), key=lambda j: j not in called)
        hours = [by_name[name] for name in ("hour", "time") if kinds.get(by_name.get(name, -1)) == "number"]
        if not clocks and not hours:
            return [date]
        cells = table.columns[date].cast(pa.string())
        timed = pc.any(pc.match_substring_regex(cells, r"[1-9]\d?:\d\d|:0?[1-9]")).as_py()
        repeats = _count(cells) < len(cells)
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
        values = _numbers(table, j, options) if kinds[j] == "number" else None
        if values is None:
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
        if unix and ordered and steady or even or options.date_format and j == free[0]:
            table.notes.append(
                f"Took column {table.names[j]!r} as the time. If it is a sensor, pass {ask('time', 'none')}."
            )
            return [j]
    # Times in an unknown form get a refusal that asks for the form, rather than being left out as text.
    texts = [j for j in free if kinds[j] == "text" and 2 * _count(table.columns[j]) > len(table.lines)]
    return [j for j in texts if all(re.fullmatch(_STAMP_LIKE, x) for x in _sample(table.columns[j]))][:1]


def stack_pairs(table: Table) -> bool:
    """Make a long table of one where each sensor has its own column of times, as trend viewers export."""
    stamps, values = table.columns[::2], table.columns[1::2]
    if table.devices or not len(stamps) == len(values) > 1 or len({column.type for column in stamps}) > 1:
        return False
    if not all(_kind(a) == "date" and _kind(b) == "number" for a, b in zip(stamps, values, strict=True)):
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


def _numbers(table: Table, j: int, options: Options) -> np.ndarray | None:
    quiet = Table(table.names, table.columns, table.lines, sep=table.sep, unit=table.unit)
    values = numbers.plain(table.columns[j])
    return values if values is not None else numbers.parse(quiet, [j], options.decimal).get(j)


def read_times(table: Table, found: list[int], options: Options) -> pd.Index:
    """The time of each row, missing where a row has none."""
    cells = table.columns[found[0]]
    if len(found) > 1:
        parts = [pc.utf8_trim_whitespace(table.columns[j].cast(pa.string())) for j in found]
        if _kind(cells) == "number" and _kind(table.columns[found[1]]) == "number":
            parts = [pc.utf8_lpad(pc.replace_substring_regex(part, r"\.0$", ""), 2, "0") for part in parts]
            parts += ["", "01", "01", "00", "00", "00"][len(parts) :]
            parts = [
                pc.binary_join_element_wise(*parts[:3], "-"),
                pc.binary_join_element_wise(*parts[3:6], ":"),
            ]
        elif _kind(table.columns[found[1]]) == "number" and not options.date_format:
            digits = pc.replace_substring_regex(parts[1], r"\.0$", "")  # an hour, 930 or 93000
            width = 2 * ((pc.max(pc.utf8_length(digits)).as_py() + 1) // 2)
            digits = pc.utf8_rpad(pc.utf8_lpad(digits, width, "0"), 6, "0")
            parts[1] = pc.replace_substring_regex(digits, r"^(..)(..)(..)$", r"\1:\2:\3")
        elif len(parts) == 3 and _kind(table.columns[found[1]]) == "clock":
            parts[1:] = [pc.binary_join_element_wise(parts[1], pc.utf8_lpad(parts[2], 3, "0"), ".")]
        parts[0] = pc.replace_substring_regex(parts[0], r"[ T]00:00:00(\.0+)?$", "")
        cells = pc.binary_join_element_wise(*parts, " ")
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        return pd.DatetimeIndex(cells.to_pandas(date_as_object=False))
    as_text = (
        len(found) > 1 or is_text(cells) and ("%" in (options.date_format or "") or _kind(cells) != "number")
    )
    if not as_text and (values := _numbers(table, found[0], options)) is not None:
        return times.from_numbers(values, options, table.notes)
    return times.from_text(cells.cast(pa.string()), options, table.notes)


def key(column: pa.ChunkedArray) -> pd.Categorical:
    """A column of names, sorted and without stray spaces."""
    encoded = column.cast(pa.large_string()).fill_null("").combine_chunks().dictionary_encode()
    codes, names = pd.factorize(
        np.array([tidy(name) for name in encoded.dictionary.to_pylist()], object), sort=True
    )
    return pd.Categorical.from_codes(codes[encoded.indices.to_numpy()], names)


def groups(keys: Sequence[pd.Categorical], start: np.ndarray) -> np.ndarray:
    """A number for each combination of `start` and the keys."""
    for one in keys:
        start = pd.factorize(start * len(one.categories) + one.codes)[0]
    return start


def key_columns(
    table: Table, options: Options, free: list[int], when: pd.Index | None
) -> tuple[list[int], list[int]]:
    """The columns that name the device and the sensor of each row. Both are empty for a wide table."""
    device, sensor = named(table, "device", options.device), named(table, "sensor", options.sensor)
    if table.devices:
        return device, sensor
    rows = len(table.lines)
    moments = np.arange(rows) if when is None else pd.factorize(when)[0]
    free = [j for j in free if j not in device + sensor]
    texts = [j for j in free if is_text(table.columns[j]) and numbers.plain(table.columns[j][:200]) is None]
    texts = [j for j in texts if "text" in map(kind, _sample(table.columns[j]))]
    known: dict[int, pd.Categorical] = {}

    def keys(found: Sequence[int]) -> list[pd.Categorical]:
        return [known[j] if j in known else known.setdefault(j, key(table.columns[j])) for j in found]

    def distinct(found: Sequence[int]) -> float:
        return (groups(keys(found), moments).max() + 1) / rows

    def steadiness(found: Sequence[int]) -> float:
        if when is None:
            return 1
        series, ticks = groups(keys(found), np.zeros(rows, int)), clock.ticks(when)
        order = np.lexsort((ticks, series))
        return clock.usual_step(np.diff(ticks[order])[np.diff(series[order]) == 0])[1]

    def by_name(pattern: re.Pattern[str], given: object) -> list[int]:
        found = [j for j in free if given is None and pattern.fullmatch(words(table.names[j]))]
        # Whole numbers are keys only if they are few, and the times repeat or they are called an id.
        found = [
            j
            for j in found
            if j in texts
            or (distinct([]) < 0.7 or _NUMBERED.search(words(table.names[j])))
            and len(free) > 1
            and 2 * len(names := keys([j])[0].categories) <= rows
            and all(re.fullmatch(r"\d*(\.0)?", name) for name in names)
        ]
        return sorted(found, key=lambda j: -len(keys([j])[0].categories))[:1]

    guess = by_name(DEVICE, options.device), by_name(SENSOR, options.sensor)
    taken = device + sensor + guess[0] + guess[1]
    varies = any(len(one.categories) > 1 for one in keys(taken)) or len(taken) > 1
    if (guess[0] or guess[1]) and varies:
        splits = distinct([]) < 0.7 or steadiness(taken) >= steadiness(device + sensor) - 0.1
        if splits and 2 * groups(keys(taken), np.zeros(rows, int)).max() < rows:
            device, sensor = device + guess[0], sensor + guess[1]
    repeats = distinct(device + sensor) < 0.7
    others = [j for j in free if j not in device + sensor]
    if others and None in (options.device, options.sensor) and (repeats or steadiness(device + sensor) < 0.8):
        # The times still repeat or stumble: look for the columns that tell the series apart.
        most = 2 * np.bincount(moments).max() if repeats else rows / 10
        few = [j for j in others if len(free) > 1 and 1 < _count(table.columns[j]) <= most]
        few = [j for j in few if repeats or j in texts or _takes_turns(keys([j])[0])]
        few = sorted(few, key=lambda j: j not in texts)[:8]
        more: list[int] = []
        for tried in (list(tried) for size in (1, 2, 3) for tried in combinations(few, size)):
            if distinct(device + sensor + tried) > 0.97 and (
                repeats or steadiness(device + sensor + tried) > 0.9
            ):
                more = tried
                break
        # Beside a column called "value", numbers that tell rows apart are labels, like Prometheus' cpu="0".
        valued = any(VALUE.fullmatch(words(table.names[j])) for j in free if j not in more)
        numeric = [table.names[j] or j + 1 for j in more if j not in texts]
        if numeric and not (valued and device + sensor and options.sensor is None):
            raise ValueError(
                f"The {'times repeat' if repeats else 'rows take turns'}, "
                f"once for each value of column {numeric[0]!r}. "
                f"Pass {ask('device', numeric[0])} or {ask('sensor', numeric[0])}, "
                f"or {ask('ignore', numeric[0])} to take all rows as one series."
            )
        several = len([j for j in free if j not in texts + device + sensor]) > 1
        for j in more:
            as_device = options.device is None and not device and (sensor or len(more) > 1 or several)
            (device if as_device or options.sensor is not None else sensor).append(j)
    return device, sensor


def _takes_turns(names: pd.Categorical) -> bool:
    """Whether whole numbers change from each row to the next, as the ids of devices polled in turn do."""
    return all(map(str.isdecimal, names.categories)) and bool(np.mean(np.diff(names.codes) != 0) > 0.9)
