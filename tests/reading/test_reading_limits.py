"""Files at and past the limits, and what reading leaves behind."""

import bz2
import gzip
import lzma
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import PatternFill

import bad
from bad.reading import formats, limits

TABLE = pd.DataFrame({"a": np.arange(50) % 7 / 4, "b": np.arange(50) % 3 + 0.5})
CSV = TABLE.to_csv(index=False).encode()


def workbook(path, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in [list(TABLE), *TABLE.to_numpy().tolist()]:
        book.active.append(row)
    change(book.active)
    book.save(path)
    return path


@pytest.mark.parametrize("level", range(1, 10))
def test_bzip2_at_every_level(tmp_path, level):
    (tmp_path / "data").write_bytes(bz2.compress(CSV, level))
    assert bad.read(tmp_path / "data").equals(TABLE)


def test_text_that_begins_like_bzip2(tmp_path):
    (tmp_path / "data").write_bytes(b"BZh1" + CSV)
    assert list(bad.read(tmp_path / "data")) == ["BZh1a", "b"]


@pytest.mark.parametrize(
    ("limit", "pack"),
    [("MAX_BYTES", bytes), ("MAX_LINE", lambda text: text.replace(b"\n", b""))]
    + [("MAX_UNPACKED", module.compress) for module in (gzip, bz2, lzma)],
)
def test_text_has_limits(tmp_path, monkeypatch, limit, pack):
    monkeypatch.setattr(limits, limit, 100)
    (tmp_path / "data").write_bytes(pack(CSV))
    with pytest.raises(ValueError, match="exceeds 100 bytes"):
        bad.read(tmp_path / "data")


@pytest.mark.parametrize("sep", ",;\t ")
def test_too_many_columns(tmp_path, sep):
    (tmp_path / "data").write_text((sep.join(["1.5"] * 200_000) + "\n") * 3)
    with pytest.raises(ValueError, match="200,000 columns, and the limit is 20,000"):
        bad.read(tmp_path / "data")


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_CELLS"])
def test_too_many_rows_or_values_in_any_format(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 40)
    (tmp_path / "data.csv").write_bytes(CSV)
    TABLE.to_parquet(tmp_path / "data.parquet")
    np.save(tmp_path / "data.npy", TABLE)
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="50 rows and 100 values"):
            bad.read(path)


def test_too_little_memory_is_a_refusal(tmp_path, monkeypatch):
    def load(*_):
        raise MemoryError

    monkeypatch.setattr(formats, "load", load)
    with pytest.raises(ValueError, match="book.xlsx: There is too little memory"):
        bad.read(workbook(tmp_path / "book.xlsx"))


@pytest.mark.parametrize("content", [None, "checked"])
def test_far_cells_of_a_sheet_cost_nothing(tmp_path, content):
    def change(sheet):
        for place in ("XFD1", "A1048576"):
            sheet[place].fill, sheet[place].value = PatternFill("solid", "FFFF00"), content

    assert bad.read(workbook(tmp_path / "book.xlsx", change))[["a", "b"]].equals(TABLE)


def test_an_empty_row_of_a_sheet_keeps_its_number(tmp_path):
    frame = bad.read(workbook(tmp_path / "book.xlsx", lambda sheet: sheet.insert_rows(12, 2)))
    assert frame["a"].isna().tolist() == [row in (10, 11) for row in range(52)]


@pytest.mark.parametrize(("limit", "message"), [("MAX_UNPACKED", "unpacks to"), ("MAX_SHEET_CELLS", "span")])
def test_workbooks_have_limits(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 60)
    with pytest.raises(ValueError, match=message):
        bad.read(workbook(tmp_path / "book.xlsx"))


def test_workbooks_read_in_threads_leave_the_warning_filters_alone(tmp_path):
    path = tmp_path / "plain.xlsx"
    with zipfile.ZipFile(workbook(tmp_path / "book.xlsx")) as book, zipfile.ZipFile(path, "w") as plain:
        for name in book.namelist():  # openpyxl warns of a workbook without styles
            empty = '<styleSheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"/>'
            plain.writestr(name, empty if name == "xl/styles.xml" else book.read(name))
    with pytest.warns(UserWarning, match="style"):
        openpyxl.load_workbook(path)
    with warnings.catch_warnings(record=True) as said, ThreadPoolExecutor(4) as pool:
        before = list(warnings.filters)
        assert all(frame.equals(TABLE) for frame in pool.map(bad.read, [path] * 16))
        assert warnings.filters == before and not said
