"""From a file of any supported format to a table. The content tells the format, not the name."""

import datetime
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bad._core.checks import listing
from bad._core.clock import MAX_CELLS
from bad.reading import delimited, header, text
from bad.reading.cells import Table, kind, tidy
from bad.reading.options import Options, ask


def load(path: Path, options: Options) -> Table:
    with path.open("rb") as file:
        magic = file.read(6)
    if magic.startswith(b"PAR1"):
        return _parquet(path)
    if magic == b"\x93NUMPY":
        return _npy(path)
    if magic.startswith(b"PK\x03\x04"):
        return _excel(path, options)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("This is an old (.xls) or password-protected workbook. Save it as .xlsx or CSV.")
    notes: list[str] = []
    return delimited.parse(text.load(path, options.encoding, notes), options, notes)


@contextmanager
def _reading(what: str) -> Iterator[None]:
    """Each library has errors of its own for a damaged file."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"This cannot be read as {what}: {error}") from error


def _parquet(path: Path) -> Table:
    import pyarrow.parquet

    with _reading("Parquet"), pyarrow.parquet.ParquetFile(path) as file:
        if (cells := file.metadata.num_rows * file.metadata.num_columns) > MAX_CELLS:
            raise ValueError(f"its {cells:,} values exceed {MAX_CELLS:,}. Split it into a file per device.")
        return _from_frame(file.read(use_threads=False).to_pandas(use_threads=False, split_blocks=True))


def _npy(path: Path) -> Table:
    with _reading("a NumPy array of numbers (pickled objects are never loaded)"):
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.ndim not in (1, 2) or array.dtype.kind == "c" or not 0 < array.size <= MAX_CELLS:
        raise ValueError(
            f"The array is {array.dtype} of shape {array.shape}. "
            f"Save up to {MAX_CELLS:,} real numbers as (time,) or (time, sensors)."
        )
    if array.ndim == 2 and array.shape[1] > max(1000, 10 * len(array)):
        raise ValueError(f"The array has shape {array.shape}, but time must run down the rows. Transpose it.")
    frame = pd.DataFrame(array.astype(array.dtype.newbyteorder("=")))
    return _from_frame(frame if array.dtype.names else frame.rename(columns=lambda j: j + 1))


def _from_frame(frame: pd.DataFrame) -> Table:
    def arrow(values: pd.Series | pd.Index) -> pa.ChunkedArray:
        if isinstance(values.dtype, pd.PeriodDtype):
            values = pd.PeriodIndex(values).to_timestamp()
        column = pa.chunked_array(pa.table({"": values}).column(0))
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        return column.cast(pa.string()) if pa.types.is_time(column.type) else column

    counted = isinstance(frame.index, pd.RangeIndex) and not frame.index.name
    index = [] if counted else [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
    labels = [[tidy(str(part)) for part in (x if isinstance(x, tuple) else [x])] for x in frame.columns]
    names, devices = [tidy(str(level.name or "index")) for level in index], None
    if frame.columns.nlevels > 1:
        devices = [""] * len(index) + [label[0] for label in labels]
        labels = [label[1:] for label in labels]
    names += [" ".join(label).strip() for label in labels]
    columns = [arrow(values) for values in (*index, *(column for _, column in frame.items()))]
    return Table(names, columns, np.arange(1, len(frame) + 1), devices=devices)


def _cell(value: Any) -> str:
    """A workbook's cell as the text that reads back exactly, so that one set of rules serves all tables."""
    if isinstance(value, float):
        written = repr(value)
        return written + "0" * (written[-4:-3] == "." and "e" not in written)  # never taken for thousands
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return "" if value is None else str(value)


def _excel(path: Path, options: Options) -> Table:
    import openpyxl

    sheets: dict[str, list[list[str]]] = {}
    with (
        _reading("an Excel workbook (unpack a zip archive first)"),
        path.open("rb") as file,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        titles = [sheet.title for sheet in book.worksheets]
        wanted = tidy(str(options.sheet)).casefold()
        named = [t for t in titles if tidy(t).casefold() == wanted]
        named = named or [t for i, t in enumerate(titles, 1) if str(i) == wanted]
        for title in titles if options.sheet is None else named:
            book[title].reset_dimensions()  # some programs record a wrong size
            sheets[title] = [
                [_cell(value) for value in row] for row in book[title].iter_rows(values_only=True)
            ]
    if not sheets:
        raise ValueError(f"There is no sheet {options.sheet!r}. The sheets are {listing(titles, 20)}.")
    sizes = {
        t: sum(any(kind(c) == "number" for c in row) for row in rows[:300]) for t, rows in sheets.items()
    }
    tables = [title for title, size in sizes.items() if size >= min(20, max(sizes.values()) / 2)]
    if len(tables) > 1 and max(sizes.values()):
        raise ValueError(
            f"The sheets {listing(tables)} all hold data. Choose one with {ask('sheet', tables[0])}."
        )
    rows, notes = sheets[tables[0]], []
    if len(sheets) > 1:
        notes.append(
            f"Read sheet {tables[0]!r} and skipped {listing([t for t in titles if t != tables[0]])}."
        )
    width = max(map(len, rows), default=0)
    head = [row + [""] * (width - len(row)) for row in rows[: delimited.HEAD + (options.skip or 0)]]
    start, names, devices = header.find(head, options, notes)
    cells = zip_longest(head[start], *rows[start + 1 :])
    columns = [pa.chunked_array([[cell or None for cell in column]], pa.string()) for column in cells]
    return Table(names or [""] * width, columns, np.arange(start, len(rows)) + 1, notes, devices)
