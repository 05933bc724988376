"""A `strptime` format to suggest for times that could not be read. Each is tried on the cells first."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from bad._core import clock
from bad.reading import times

_DATES = ("Ymd", "dmY", "mdY", "dmy", "mdy", "ymd", "Yj", "jY", "dm", "md")
_DIGITS = {"Y": 4, "j": 3, "f": 3}  # every other field has two
TRIED = 500  # cells, spread over the column
LEAST_READ = 0.9  # as the reader itself asks of a column of times


def suggest(column: pa.ChunkedArray) -> str | None:
    """The format that reads the most cells; of several, the one with the steadiest and shortest clock."""
    cells = [cell for cell in column[:: len(column) // TRIED + 1].to_pylist() if re.search(r"\d", cell)]
    merits = {}
    for form in _formats(cells[len(cells) // 2]) if cells else ():
        read = times.with_format(pd.Series(cells), form).dropna()
        if len(read) >= LEAST_READ * len(cells) and read.min() < read.max():
            steadiness = clock.usual_step(np.diff(np.unique(clock.ticks(read))))[1]
            merits[form] = (-len(read), -steadiness, read.max() - read.min())
    return min(merits, key=merits.__getitem__, default=None)


def _formats(cell: str) -> Iterator[str]:
    """Each way to take the cell's runs of digits as a date, and a time of day before or after it."""
    parts = re.split(r"(\d+)", cell.replace("%", "%%"))
    clocks = ["", "H", "HM", "HMS", "HMSf"]
    for order in dict.fromkeys(x for date in _DATES for time in clocks for x in (date + time, time + date)):
        fields, form = list(order), parts[0]
        for digits, text in zip(parts[1::2], parts[2::2], strict=True):
            taken = _take(fields, len(digits))
            if not taken:
                break
            form += "".join(f"%{field}" for field in taken) + text
        else:
            if not fields:
                yield form


def _take(fields: list[str], digits: int) -> str:
    """Remove the fields that fill a run of digits from the front of the list; "" if none do."""
    if fields[:1] == ["f"]:
        return fields.pop(0)
    taken, left = "", max(digits, 2)  # a lone field may lack its leading zero
    while left > 0 and fields:
        taken += fields.pop(0)
        left -= _DIGITS.get(taken[-1], 2)
    mixed = set(taken) & set("HMS") and set(taken) - set("HMSf")
    return "" if left or mixed and digits < 10 else taken  # only a whole date runs on into its hour
