"""From an Excel workbook to a table. Only cells with content count, however far the formatting reaches."""

import datetime
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from bad._core.checks import listing
from bad.reading import delimited, header, limits
from bad.reading.cells import Table, kind, library_errors, tidy
from bad.reading.options import Options, ask

LONGEST_BLANK = 10_000  # empty rows that may be an outage; after more comes a stray remark or another table
NUMBERED_COLUMNS = 100  # up to here an empty column is kept, so that options can count as the sheet does
_WHAT = "an Excel workbook"


class Sheet:
    """The cells with content, by column: their places among `lines`, and their text."""

    def __init__(self, rows: Iterable[Sequence[Any]]) -> None:
        self.lines: list[int] = []
        self.cells: dict[int, tuple[list[int], list[str]]] = defaultdict(lambda: ([], []))
        for line, row in enumerate(rows, 1):
            if not (filled := len(row) - row.count(None)):
                continue
            blank = range(self.lines[-1] + 1 if self.lines else 1, line)
            self.lines += blank if len(blank) <= LONGEST_BLANK else blank[:1]
            for j, value in islice(((j, x) for j, x in enumerate(row) if x is not None), filled):
                places, texts = self.cells[j]
                places.append(len(self.lines))
                texts.append(_text(value))
            self.lines.append(line)
            if self.too_large():
                break

    def too_large(self) -> bool:
        return len(self.lines) * len(self.cells) > limits.MAX_SHEET_CELLS

    def columns(self, rows: int) -> Iterator[np.ndarray]:
        """The first rows of each column, with "" for an empty cell."""
        last = max((j for j in self.cells if j < NUMBERED_COLUMNS), default=-1)
        for j in sorted({*range(last + 1), *self.cells}):
            places, texts = self.cells.get(j, ([], []))
            column = np.full(min(rows, len(self.lines)), "", object)
            within = np.searchsorted(places[:rows], rows)
            column[places[:within]] = texts[:within]
            yield column

    def head(self, rows: int) -> list[list[str]]:
        return [list(row) for row in zip(*self.columns(rows), strict=True)]


def load(path: Path, options: Options) -> Table:
    titles, sheets = _sheets(path, options.sheet)
    if not sheets:
        raise ValueError(f"There is no sheet {options.sheet!r}. The sheets are {listing(titles, 20)}.")
    heads = {title: sheet.head(delimited.HEAD + (options.skip or 0)) for title, sheet in sheets.items()}
    sizes = {t: sum(any(c and kind(c) == "number" for c in row) for row in rows) for t, rows in heads.items()}
    tables = [title for title, size in sizes.items() if size >= min(20, max(sizes.values()) / 2)]
    if len(tables) > 1 and max(sizes.values()):
        raise ValueError(
            f"The sheets {listing(tables)} all hold data. Choose one with {ask('sheet', tables[0])}."
        )
    sheet, head, notes = sheets[tables[0]], heads[tables[0]], []
    if sheet.too_large():
        raise ValueError(
            f"The rows and columns in use on sheet {tables[0]!r} span more than "
            f"{limits.MAX_SHEET_CELLS:,} cells. Delete what is not part of the table, or save it as CSV."
        )
    if len(sheets) > 1:
        notes.append(
            f"Read sheet {tables[0]!r} and skipped {listing([t for t in titles if t != tables[0]])}."
        )
    start, names, devices = header.find(head, options, notes)
    cells = (column[start:] for column in sheet.columns(len(sheet.lines)))
    columns = [pa.chunked_array([pa.array(column, pa.string(), mask=column == "")]) for column in cells]
    lines = np.array(sheet.lines[start:])
    return Table(
        names or [""] * len(columns), columns, lines, notes, devices, title=header.title(head[:start])
    )


def _sheets(path: Path, wanted: str | int | None) -> tuple[list[str], dict[str, Sheet]]:
    """All titles, and the wanted sheet or else every sheet."""
    import openpyxl

    with library_errors(_WHAT), zipfile.ZipFile(path) as archive:
        size = sum(part.file_size for part in archive.infolist() if part.filename.endswith((".xml", ".rels")))
    if size > limits.MAX_UNPACKED:
        raise ValueError(
            f"The workbook unpacks to {size:,} bytes, and the limit is {limits.MAX_UNPACKED:,}. "
            "Save the sheet as CSV."
        )
    sheets = {}
    with library_errors(_WHAT), path.open("rb") as file, _without_style_warnings():
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        titles = [sheet.title for sheet in book.worksheets]
        name = tidy(str(wanted)).casefold()
        named = [t for t in titles if tidy(t).casefold() == name]
        named = named or [t for i, t in enumerate(titles, 1) if str(i) == name]
        for title in titles if wanted is None else named:
            book[title].reset_dimensions()  # some programs record a wrong size
            sheets[title] = Sheet(book[title].iter_rows(values_only=True))
    return titles, sheets


@contextmanager
def _without_style_warnings() -> Iterator[None]:
    """Ignore openpyxl's warnings about styles and extensions, which hold no data.

    Workbooks are read in threads, where `warnings.catch_warnings` would restore another thread's filters.
    So each read adds one narrow filter and takes that one out again.
    """
    filters: Any = warnings.filters
    ignore = ("ignore", None, UserWarning, re.compile(r"openpyxl\."), 0)
    filters.insert(0, ignore)
    try:
        yield
    finally:
        with suppress(ValueError):  # the user has reset the filters meanwhile
            filters.remove(ignore)


def _text(value: Any) -> str:
    """A cell as the text that reads back exactly, so that one set of rules serves all tables."""
    if isinstance(value, float):
        written = repr(value)
        return written + "0" * (written[-4:-3] == "." and "e" not in written)  # never taken for thousands
    return repr(value.total_seconds()) if isinstance(value, datetime.timedelta) else str(value)
