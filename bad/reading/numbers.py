"""From columns of text to numbers: decimal marks, thousands separators, units and missing values."""

import contextlib

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bad._core.checks import listing
from bad.reading import units
from bad.reading.cells import BOOLEANS, MISSING, Table, is_text
from bad.reading.options import ask, count

_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: rf"^[-+]?((\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+|[1-9]\d?(\{other}\d\d)+\{other}\d{{3}})"
    rf"(\{mark}\d*)?|\{mark}\d+)(e[-+]?\d+)?$"
    for mark, other in _OTHER.items()
}
_USUAL_MISSING = pa.array(["NA", "N/A", "NULL", "null", "None"])
_UNIT = r" ?(?P<unit>[^-+\d.,: ][^\d]{0,7}[23]?)$"
_GROUPED = r"^(-?(0|[1-9]\d{0,2}(\.\d{3})?)|\D*)$"
LEAST_HUNDREDS = 3  # distinct whole numbers from 100 to 999; one or two may be codes among decimals
# The two states of a switch, a door or a presence sensor, where it shares a column with numeric sensors.
_STATES = BOOLEANS | {"open": 1, "closed": 0, "home": 1, "not_home": 0, "locked": 1, "unlocked": 0}
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


def parse(table: Table, wanted: list[int], decimal: str | None) -> dict[int, np.ndarray]:
    """Those of the wanted columns that hold numbers, as floats with NaN for what is missing or unreadable."""
    found: dict[int, np.ndarray] = {}
    spelled: dict[int, pa.ChunkedArray] = {}
    commas: dict[int, np.ndarray] = {}
    scales: dict[int, np.ndarray | float] = {}
    for j in wanted:
        if (values := plain(table.columns[j])) is not None:
            found[j] = values if decimal else _with_thousands(table, j, values)
        elif (values := _with_commas(table.columns[j])) is not None:
            commas[j] = values
        elif is_text(table.columns[j]) and (bare := _bare(table, j)) is not None:
            spelled[j], scales[j] = bare
    marks = {j: _marks(cells, table.sep) for j, cells in spelled.items()} | {j: {","} for j in commas}
    if table.sep != "," or decimal == "," or any("," in shown for shown in marks.values()):
        # Here "1.234" may be over a thousand, so the plain columns have to show their mark too.
        for j in [j for j in found if is_text(table.columns[j])]:
            marks[j] = _marks(table.columns[j][:50], ",") or _marks(table.columns[j], table.sep)
            if marks[j] == {","} or not marks[j] and _any(table.columns[j], _EITHER):
                spelled[j] = table.columns[j]
    else:
        fractions = spelled and any((np.floor(values) < values).any() for values in found.values())
        marks[-1] = {"."} if fractions else set()
    found |= commas
    in_file, lost = set().union(*marks.values()), []
    for j, cells in spelled.items():
        shown = marks[j] or in_file
        mark = decimal or (min(shown) if len(shown) == 1 else _by_custom(table, j, cells, bool(shown)))
        # A cell that reads one way only is read that way, whatever the rest of its column does.
        values = _floats(cells, mark)
        if np.isnan(values).sum() > cells.null_count:
            values = np.where(np.isnan(values), _floats(cells, _OTHER[mark]), values)
        found[j] = values * scales.get(j, 1.0)
        if len(unread := np.flatnonzero(np.isnan(values) & cells.is_valid().to_numpy())):
            lost.append((len(unread), j, unread[0]))
    if lost:
        _, j, row = lost[0]
        cell = listing([table.columns[j][row].as_py()])
        table.notes.append(
            f"Took {count(sum(n for n, _, _ in lost), 'cell')} without a readable number as missing "
            f"(first: {cell} in column {table.names[j]!r}, {table.place(row)})."
        )
    infinite = 0
    for j, values in found.items():
        if (endless := np.isinf(values)).any():
            found[j], infinite = np.where(endless, np.nan, values), infinite + int(endless.sum())
    if infinite:
        table.notes.append(f"Took {count(infinite, 'infinite value')} as missing.")
    return dict(sorted(found.items()))


def states_as_numbers(table: Table, j: int, series: np.ndarray) -> None:
    """In a column that series share, turn those of states into 1 and 0, and empty those of other words."""
    if not is_text(table.columns[j]) or plain(table.columns[j]) is not None:
        return
    cells = pc.utf8_lower(pc.utf8_trim_whitespace(table.columns[j]))
    begins_as_number = pc.match_substring_regex(cells, r"^[^\pL\d]*\d").fill_null(False).to_numpy()
    numeric = (np.bincount(series, begins_as_number) / np.bincount(series))[series]  # a share of the series
    state = pc.index_in(cells, pa.array(list(_STATES), cells.type))
    if not numeric.all() and (numeric.max() > 0.5 or 2 * state.null_count < len(state)):
        digits = pa.array([f"{x:.0f}" for x in _STATES.values()], cells.type).take(state)
        table.columns[j] = pc.if_else(numeric > 0, table.columns[j], digits)


def plain(column: pa.ChunkedArray) -> np.ndarray | None:
    """A column as floats if it is numeric or every cell is written the way programs write numbers."""
    if pa.types.is_temporal(column.type) or pa.types.is_nested(column.type):
        return column.to_numpy() / np.timedelta64(1, "s") if pa.types.is_duration(column.type) else None
    for spellings in (None, _USUAL_MISSING) if is_text(column) else (None,):
        with contextlib.suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            for cells in (column[:20], column):  # failing is slow, so fail early
                cells = cells if spellings is None else pc.if_else(pc.is_in(cells, spellings), None, cells)
                values = cells.cast(pa.float64(), safe=False)
            return values.to_numpy()
    return None


def _with_thousands(table: Table, j: int, values: np.ndarray) -> np.ndarray:
    """Between commas a point marks decimals, unless the column runs from "987" on to "1.002"."""
    cells = table.columns[j]
    if table.sep not in (",", "\n") or not (np.abs(values) >= 100).any():
        return values
    if not (_all(cells[:50], _GROUPED) and _all(cells, _GROUPED)):
        return values
    pointed = pc.match_substring(cells, ".").fill_null(False).to_numpy()
    hundreds = np.unique(values[~pointed & (np.abs(values) >= 100)])
    if len(hundreds) < LEAST_HUNDREDS or not pointed.any() or np.abs(values[pointed]).min() >= 10:
        return values
    table.notes.append(
        f"Read numbers such as {cells[int(pointed.argmax())].as_py()!r} in column {table.names[j]!r} as "
        f"thousands, like its whole numbers. If they are decimals, pass {ask('decimal', '.')}."
    )
    return np.where(pointed, np.round(values * 1000), values)


def _with_commas(column: pa.ChunkedArray) -> np.ndarray | None:
    """The short cut for a column that is plain but for decimal commas, which its first cells prove."""
    if (
        not is_text(column)
        or _marks(column[:50], ",") != {","}
        or pc.any(pc.match_substring(column, ".")).as_py()
    ):
        return None
    return plain(pc.replace_substring(column, ",", "."))


def _all(cells: pa.ChunkedArray, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(cells, pattern)).as_py())


def _any(cells: pa.ChunkedArray, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


def _bare(table: Table, j: int) -> tuple[pa.ChunkedArray, np.ndarray | float] | None:
    """Cells with only sign, digits, points and commas left, and their units' factors; None for text."""
    cells = table.columns[j]
    scale: np.ndarray | float = 1.0
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring_regex(pc.utf8_normalize(cells, "NFKC"), "^ *[−–]", "-")
    cells = pc.utf8_lower(written := pc.utf8_trim_whitespace(cells))
    cells = pc.if_else(pc.match_substring_regex(cells, f"^({MISSING})$"), None, cells)
    cells = pc.replace_substring(pc.replace_substring(cells, "true", "1"), "false", "0")
    filled = len(cells) - cells.null_count
    if _any(cells, r"[^-+\d.,e]|\d-$"):
        truth = pc.index_in(cells, pa.array(list(BOOLEANS), cells.type))
        # Among numbers, "off" may mean that the sensor was.
        if truth.null_count < len(truth) and not _any(cells, r"[2-9]|\d\d"):
            cells = pc.coalesce(
                pa.array([f"{x:.0f}" for x in BOOLEANS.values()], cells.type).take(truth), cells
            )
        for pattern, replacement in (
            (r"^([-+(]?)[$€£¥] ?", r"\1"),
            (r"(\d)[ '’](\d{3})", r"\1\2"),
            (r"(\d)[ '’](\d{3})", r"\1\2"),
            (r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2"),
            (r"^([-+]?)(infinity|inf|∞)$", r"\11e999"),
        ):
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        cells, scale = _without_units(table, j, cells, written)
    numbers = pc.sum(pc.match_substring_regex(cells, "|".join(_FORMS.values()))).as_py() or 0
    # A sensor that mostly reports "Bad" or "offline" is still a sensor; a column of remarks is not.
    few_words = numbers >= 10 and pc.count_distinct(cells).as_py() <= numbers + 5 and 10 * numbers >= filled
    return (cells, scale) if 2 * numbers >= filled or few_words else None


def _without_units(
    table: Table, j: int, cells: pa.ChunkedArray, written: pa.ChunkedArray
) -> tuple[pa.ChunkedArray, np.ndarray | float]:
    """`written` has the cells in their own letter case, which tells mW from MW."""
    bare = pc.struct_field(pc.extract_regex(cells, r"^(?P<number>[-+]?[\d.,]+)" + _UNIT), "number")
    unit = pc.struct_field(pc.extract_regex(written, r"[\d.,]" + _UNIT), "unit")
    none = pc.if_else(pc.match_substring_regex(cells, r"^[-+]?[\d.,]+$"), "", None)
    unit = pc.if_else(bare.is_valid(), unit, none).to_pandas()
    seen, filled = unit.value_counts(), len(cells) - cells.null_count
    named = seen.drop("", errors="ignore")
    if named.empty or 2 * seen.sum() <= filled:
        return cells, 1.0
    for names in (list(seen.index), list(named.index) * int(2 * named.sum() > filled)):
        if len(names) > 1 and (sizes := units.sizes(names)):
            usual, *others = (repr(name) if name else "plain numbers" for name in names)
            table.notes.append(
                f"Converted {count(seen[names[1:]].sum(), 'cell')} of column {table.names[j]!r} from "
                f"{', '.join(others)} to {usual}."
            )
            factors = {name: size / sizes[0] for name, size in zip(names, sizes, strict=True)}
            return pc.coalesce(bare, cells), unit.map(factors).fillna(1.0).to_numpy(float)
    if 2 * named.sum() <= filled or named.index.str.lower().nunique() > 1:
        return cells, 1.0
    table.notes.append(f"Dropped the unit {named.index[0]!r} from the numbers in column {table.names[j]!r}.")
    return pc.coalesce(bare, cells), 1.0


def _marks(cells: pa.ChunkedArray, sep: str) -> set[str]:
    """The decimal marks that a column proves, by cells that read one way only."""
    reads = {mark: pc.match_substring_regex(cells, form) for mark, form in _FORMS.items()}
    marks = {mark for mark in reads if pc.any(pc.and_not(reads[mark], reads[_OTHER[mark]])).as_py()}
    if not marks and _any(cells, r"^-?[1-9]\d{0,2}$") and not _any(cells, r"^-?\d{4}"):
        # Decimals are either padded or trimmed, so "987" beside "1.230" shows a thousands separator.
        return {_OTHER[mark] for mark in ("," if sep == "," else ".,") if _any(cells, rf"\{mark}\d\d0$")}
    return marks


def _by_custom(table: Table, j: int, cells: pa.ChunkedArray, mixed: bool) -> str:
    """The decimal mark where the cells leave it open: the one that goes with the separator, or a refusal."""
    row = pc.index(pc.match_substring_regex(cells, _EITHER), True).as_py()
    if row < 0:
        return "."
    cell = cells[row].as_py()
    mark = "," if table.sep == ";" else "."
    if mixed or (mark not in cell and table.sep != ","):
        raise ValueError(
            f"{cell!r} in column {table.names[j]!r}, {table.place(row)}, has either decimals or a thousands "
            f"separator. Name the decimal mark with {ask('decimal', '.')} or {ask('decimal', ',')}."
        )
    usual = "," not in cell and table.sep in (",", "\n")
    if not usual and not any("as the decimal mark" in note for note in table.notes):
        table.notes.append(
            f"Took {mark!r} as the decimal mark in numbers such as {cell!r}. "
            f"If it is not, pass {ask('decimal', _OTHER[mark])}."
        )
    return mark


def _floats(cells: pa.ChunkedArray, mark: str) -> np.ndarray:
    cells = pc.if_else(pc.match_substring_regex(cells, _FORMS[mark]), cells, None)
    cells = pc.replace_substring(pc.replace_substring(cells, _OTHER[mark], ""), ",", ".")
    return cells.cast(pa.float64()).to_numpy()
