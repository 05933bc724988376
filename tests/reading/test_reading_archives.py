"""Zip archives of one table and of several."""

import io
import pickle
import tempfile
import zipfile

import numpy as np
import pandas as pd
import pytest

import bad
from bad.reading import limits, open_fleet

TIMES = pd.date_range("2024-03-10", periods=60, freq="h", name="time", unit="us")
TABLE = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)).round(3), TIMES, ["a", "b"])
CSV = TABLE.to_csv()


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    "files",
    [
        {"x.csv": CSV},
        {"-": CSV.encode("utf-16")},
        {"x.parquet": saved(TABLE.to_parquet)},
        {"x.xlsx": saved(TABLE.to_excel)},
        {"README.txt": "Hello", "export/": "", "export/x.csv": CSV, "__MACOSX/export/._x.csv": "\0\5"},
    ],
    ids=lambda files: list(files)[0],
)
def test_one_table_is_that_table(tmp_path, files):
    path = zipped(tmp_path / "pump.csv.zip", files)
    assert bad.read(path).equals(TABLE) and list(open_fleet(path)) == ["pump"]


def test_one_table_may_hold_several_devices(tmp_path):
    long = pd.concat({"p": TABLE, "q": TABLE}, names=["device"])
    assert list(open_fleet(zipped(tmp_path / "all.zip", {"all.csv": long.to_csv()}))) == ["p", "q"]


@pytest.mark.parametrize(
    ("names", "devices"),
    [
        (["p.csv", "q.csv"], ["p", "q"]),
        (["export\\p1.csv", "export\\p2.txt"], ["p1", "p2"]),
        (["all/p/data.csv", "all/q/data.csv"], ["p/data", "q/data"]),
    ],
)
def test_several_tables_are_a_folder(tmp_path, names, devices):
    others = {"logo.png": "", "all/old/er/r.csv": CSV}
    path = zipped(tmp_path / "site.zip", dict.fromkeys(names, CSV) | others)
    frame = bad.read(path)
    assert frame.equals(pd.concat(dict.fromkeys(devices, TABLE), axis=1))
    assert frame.attrs["notes"] == ["Skipped what is not a device's file: 'all/old/er/r.csv', 'logo.png'."]
    sent = pickle.loads(pickle.dumps(open_fleet(path).only(devices[1])))  # as to a worker
    assert sent[devices[1]].equals(TABLE)


def test_an_unreadable_table_is_left_out(tmp_path):
    with pytest.warns(UserWarning, match="q.csv: The file is empty"):
        frame = bad.read(zipped(tmp_path / "site.zip", {"p.csv": CSV, "q.csv": ""}))
    assert frame["p"].equals(TABLE)


def test_names_in_utf8_without_its_flag(tmp_path):
    path = zipped(tmp_path / "site.zip", {"K__hler.csv": CSV, "p.csv": CSV})
    path.write_bytes(path.read_bytes().replace(b"K__hler", "Kühler".encode()))
    assert list(open_fleet(path)) == ["Kühler", "p"]


def test_nothing_is_written_where_an_entry_says_or_left_behind(tmp_path, monkeypatch):
    (scratch := tmp_path / "deep" / "scratch").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(scratch)
    for name in ("../x.csv", "../../x.csv", str(tmp_path / "x.csv")):
        assert bad.read(zipped(tmp_path / "x.zip", {name: CSV})).equals(TABLE)
    assert {path.name for path in tmp_path.rglob("*")} == {"x.zip", "deep", "scratch"}


def test_zips_in_a_folder(tmp_path):
    (tmp_path / "p.csv").write_text(CSV)
    zipped(tmp_path / "q.csv.zip", {"export.csv": CSV})
    zipped(tmp_path / "download.zip", {"p.csv": CSV})
    zipped(tmp_path / "backup.zip", {"r.csv": CSV, "s.csv": CSV})
    fleet = open_fleet(tmp_path)
    assert list(fleet) == ["p", "q"] and fleet["q"].equals(TABLE)
    assert fleet.notes == ["Skipped what is not a device's file: 'backup.zip', 'download.zip'."]
    (tmp_path / "cut.zip").write_bytes(b"PK\x03\x04")
    with pytest.raises(ValueError, match="cut.zip: This cannot be read as a zip"):
        open_fleet(tmp_path)["cut"]


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({}, "holds no CSV"),
        ({"a.pdf": "", "b.png": ""}, "only 'a.pdf', 'b.png'"),
        ({"inner.zip": saved(lambda file: zipped(file, {"x.csv": CSV}))}, "Unpack it first"),
        ({"a/x.csv": CSV, "a\\x.csv": CSV}, "same name"),
        ({"model.json": "{}", "arrays/0.npy": ""}, "saved model"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_archives_without_tables_say_why(tmp_path, files, said):
    with pytest.raises(ValueError, match=said):
        bad.read(zipped(tmp_path / "x.zip", files))


@pytest.mark.parametrize(
    ("offset", "value", "said"),
    [(8, b"\1\0", "password"), (10, b"\x0c\0", "another method"), (24, b"\x09\0\0\0", "Bad CRC")],
    ids=["flags", "method", "a size that is too small"],
)
def test_entries_that_cannot_be_unpacked(tmp_path, offset, value, said):
    data = bytearray(zipped(tmp_path / "x.zip", {"x.csv": CSV}).read_bytes())
    at = data.rindex(b"PK\1\2") + offset  # in the archive's list of entries
    data[at : at + len(value)] = value
    (tmp_path / "x.zip").write_bytes(data)
    with pytest.raises(ValueError, match=said):
        bad.read(tmp_path / "x.zip")


@pytest.mark.parametrize(("limit", "value"), [("MAX_UNPACKED", len(CSV) + 1), ("MAX_ENTRIES", 1)])
def test_the_limits_hold_for_all_tables_together(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert bad.read(zipped(tmp_path / "x.zip", {"p.csv": CSV})).equals(TABLE)
    with pytest.raises(ValueError, match=f"^x.zip: .* {value:,}.* Unpack it first"):
        bad.read(zipped(tmp_path / "x.zip", {"p.csv": CSV, "q.csv": CSV}))
