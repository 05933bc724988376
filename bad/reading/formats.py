"""From a file of any supported format to a table. The content tells the format, not the name."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from bad.reading import archive, delimited, limits, text, workbook
from bad.reading.cells import Table, library_errors, tidy
from bad.reading.options import Options


def load(path: Path, options: Options) -> Table:
    with path.open("rb") as file:
        magic = file.read(6)
    if magic.startswith(b"PAR1"):
        return _parquet(path)
    if magic == b"\x93NUMPY":
        return _npy(path)
    if archive.is_zip(path):
        if archive.entries(path) is not None:
            raise ValueError("This is a zip archive among other files. Unpack it first.")
        return workbook.load(path, options)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("This is an old (.xls) or password-protected workbook. Save it as .xlsx or CSV.")
    notes: list[str] = []
    return delimited.parse(text.load(path, options.encoding, notes), options, notes)


def _parquet(path: Path) -> Table:
    import pyarrow.parquet

    with library_errors("Parquet"):
        described = pyarrow.parquet.read_metadata(path)
    limits.check_shape(described.num_rows, described.num_columns)
    with library_errors("Parquet"), pyarrow.parquet.ParquetFile(path) as file:
        return _from_frame(file.read(use_threads=False).to_pandas(use_threads=False, split_blocks=True))


def _npy(path: Path) -> Table:
    with library_errors("a NumPy array of numbers (pickled objects are never loaded)"):
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.ndim not in (1, 2) or array.dtype.kind == "c" or not array.size:
        raise ValueError(
            f"The array is {array.dtype} of shape {array.shape}. "
            "Save real numbers as (time,) or (time, sensors)."
        )
    if array.ndim == 2 and array.shape[1] > max(1000, 10 * len(array)):
        raise ValueError(f"The array has shape {array.shape}, but time must run down the rows. Transpose it.")
    limits.check_shape(len(array), array.size // len(array))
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
