"""Long tables, headers of several rows, folders, and the public data sets."""

import pickle

import numpy as np
import pandas as pd
import pytest

import bad
from bad.reading import open_fleet
from bad_compendium.datasets.files import folder as data_folder

TIMES = pd.date_range("2024-10-26", periods=60, freq="h", name="time", unit="us")
NAMES = pd.MultiIndex.from_product([["007", "NA", "pump 2"], ["flow", "temp"]], names=["device", "sensor"])
FLEET = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 6)).round(4), TIMES, NAMES)
LONG = FLEET.stack([0, 1], future_stack=True).rename("value").reset_index()
BY_DEVICE = FLEET.stack(0, future_stack=True).reset_index()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        text = content if isinstance(content, str) else content.to_csv(index=False)
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return bad.read(tmp_path / "data.csv", **options)

    return read


def same(frame, expected=FLEET):
    pd.testing.assert_frame_equal(frame, expected, check_exact=True, check_freq=False, check_names=False)


def notes(frame):
    return " ".join(frame.attrs["notes"])


LAYOUTS = {
    "long": LONG,
    "newest first": LONG[::-1],
    "by series": LONG.sort_values(["sensor", "device"]),
    "other names": LONG.set_axis(["Timestamp", "HostName", " METRIC", "Reading"], axis=1).iloc[:, ::-1],
    "unknown names": LONG.set_axis(["wann", "wo", "was", "wieviel"], axis=1),
    "no header": LONG.to_csv(index=False, header=False),
    "saved index": LONG.to_csv(),
    "more columns": LONG.assign(unit="bar", quality=192, label=0, site="North"),
    "decimal commas": LONG.to_csv(index=False, sep=";", decimal=","),
    "tabs": LONG.to_csv(index=False, sep="\t"),
    "letter case": LONG.assign(sensor=LONG.sensor.mask(LONG.index % 7 == 0, " " + LONG.sensor.str.upper())),
    "label rows": pd.concat([LONG, LONG[LONG.sensor == "flow"].assign(sensor="label", value=0)]),
    "device column": BY_DEVICE,
    "device column, unknown name": BY_DEVICE.rename(columns={"device": "wo"}),
    "sensor column with two quantities": BY_DEVICE.rename(columns={"device": "sensor_id"}),
    "two header rows": FLEET.to_csv(),
    "two header rows, no names": FLEET.rename_axis(index=None, columns=[None, None]).to_csv(),
    "two header rows, time as a column": FLEET.reset_index().to_csv(index=False),
    "merged cells": "Plant,,,,,,\n,007,,NA,,pump 2,\ntime"
    + ",flow,temp" * 3
    + "\n"
    + FLEET.to_csv(header=False),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_reads_as_the_same_fleet(read, layout):
    same(read(LAYOUTS[layout]))


def test_parquet_and_excel_keep_two_levels(tmp_path):
    for frame in (FLEET, LONG.set_index(["time", "device", "sensor"]), LONG.astype({"device": "category"})):
        frame.to_parquet(tmp_path / "fleet.parquet")
        same(bad.read(tmp_path / "fleet.parquet"))
    FLEET.to_excel(tmp_path / "fleet.xlsx")
    same(bad.read(tmp_path / "fleet.xlsx"))


def test_fleets_without_times(read):
    numbered = FLEET.reset_index(drop=True)
    same(read(LONG.drop(columns="time")), numbered)
    same(read(numbered.to_csv()), numbered)
    same(read(numbered), numbered)


def test_a_sensor_column_alone_is_one_device(read):
    same(read(LONG[LONG.device == "NA"].drop(columns="device")), FLEET["NA"])


def test_numbers_as_device_names_need_a_known_name_or_the_option(read):
    numbered = BY_DEVICE.assign(device=np.tile([1, 2, 3], 60))
    expected = FLEET.rename(columns={"007": "1", "NA": "2", "pump 2": "3"})
    same(read(numbered), expected)
    with pytest.raises(ValueError, match=r"times repeat.*device='wo' \(--device wo\)"):
        read(numbered.rename(columns={"device": "wo"}))
    same(read(numbered.rename(columns={"device": "wo"}), device="wo"), expected)


def test_options_name_the_columns(read):
    frame = read(LONG.set_axis([*"abcd"], axis=1).assign(e=1), time="A", device="c", sensor=2, value="d")
    same(frame, FLEET.swaplevel(axis=1).sort_index(axis=1))


def test_names_that_differ_in_case_at_the_same_times_stay_apart(read):
    frame = read(LONG.replace({"flow": "Temp"}))
    same(frame, FLEET.rename(columns={"flow": "Temp"}))


def test_the_repeated_hour_is_resolved_per_series(read):
    zoned = FLEET.set_axis(pd.date_range("2024-10-26", periods=60, freq="h", tz="Europe/Paris", unit="us"))
    same(read(LONG.assign(time=zoned.index.tz_localize(None).repeat(6)), timezone="Europe/Paris"), zoned)


def test_devices_and_sensors_on_their_own_clocks(read):
    late = LONG.time + pd.to_timedelta(np.tile([0, 0, 0, 7, 11, 13], 60), "s")
    slow = (LONG.device == "007") & (LONG.sensor == "temp") & (LONG.time.dt.hour % 4 > 0)
    frame = read(LONG.assign(time=late)[~slow])
    expected = FLEET.copy()
    expected["007", "temp"] = FLEET["007", "temp"].to_numpy()[::4].repeat(4)
    np.testing.assert_array_equal(frame, expected)
    assert "007: Held each reading of 'temp'" in notes(frame)


def test_an_unknown_column_that_untangles_the_clocks_names_the_devices(read):
    late = BY_DEVICE.time + pd.to_timedelta(np.tile([0, 7, 40], 60), "s")
    np.testing.assert_array_equal(read(BY_DEVICE.assign(time=late).rename(columns={"device": "wo"})), FLEET)


@pytest.fixture
def folder(tmp_path):
    FLEET["007"].to_csv(tmp_path / "007.csv.gz")
    FLEET["NA"].to_parquet(tmp_path / "NA.parquet")
    FLEET["pump 2"].assign(mine=0).to_csv(tmp_path / "pump 2.TSV", sep="\t")
    for name in ("README.txt", ".hidden.csv", "photo.png", "report.html", "scores.csv", "events.csv"):
        (tmp_path / name).write_text("not a device")
    (tmp_path / "out").mkdir()
    return tmp_path


def test_a_folder_has_a_device_per_data_file(folder):
    frame = bad.read(folder, label="mine")
    same(frame)
    assert "'README.txt', 'events.csv', 'out', 'photo.png'" in notes(frame)
    with pytest.raises(ValueError, match="holds no CSV"):
        bad.read(folder / "out")


def test_a_folder_is_read_lazily_and_one_bad_file_costs_only_itself(folder):
    (folder / "broken.csv").write_bytes(b"")
    fleet = open_fleet(folder, ignore="mine")
    assert list(fleet) == ["007", "NA", "broken", "pump 2"] and "broken" in fleet
    assert len(pickle.dumps(fleet)) < 2000
    same(pickle.loads(pickle.dumps(fleet))["NA"], FLEET["NA"])
    with pytest.raises(ValueError, match="broken.csv: The file is empty"):
        fleet["broken"]
    with pytest.warns(UserWarning, match="1 unreadable device: 'broken'"):
        frame = bad.read(folder, ignore="mine")
    same(frame)
    assert "broken.csv: The file is empty" in notes(frame)


def test_open_fleet_on_a_file(folder):
    assert list(open_fleet(folder / "007.csv.gz")) == ["007"]
    LONG.to_csv(folder / "long.csv", index=False)
    fleet = open_fleet(folder / "long.csv")
    same(fleet["pump 2"], FLEET["pump 2"])
    assert list(fleet.only("NA")) == ["NA"]
    assert "from column 'device'" in fleet.notes[0]
    with pytest.raises(ValueError, match="each file is one device"):
        open_fleet(folder)["long"]


def files(pattern):
    return sorted(data_folder().glob(pattern)) or pytest.skip(f"needs {pattern} in BAD_DATA")


@pytest.mark.parametrize("pattern", ["nab/data/*/*.csv", "pbad/*/*.csv"])
def test_nab_and_pbad(pattern):
    for path in files(pattern):
        frame = bad.read(path)
        plain = pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0]
        assert list(frame) == [plain.name]
        step = pd.Timedelta(frame.index.freq)
        assert step == plain.index.diff().value_counts().idxmax()
        nearest = frame.index[0] + (plain.index - frame.index[0] + step / 2) // step * step
        expected = plain.groupby(nearest).mean()
        assert (frame.dropna().index == expected.index).all()
        np.testing.assert_allclose(frame.dropna().iloc[:, 0], expected, rtol=1e-12)


@pytest.mark.parametrize(("pattern", "header"), [("smd/t*/*.txt", None), ("losloop/los_speed.csv", 0)])
def test_smd_and_losloop(pattern, header):
    for path in files(pattern):
        frame, plain = bad.read(path), pd.read_csv(path, header=header)
        assert frame.shape == plain.shape and np.abs(frame.to_numpy() - plain.to_numpy()).max() < 1e-12
        assert header is None or list(frame) == list(plain)


def test_petshop():
    for path in files("petshop/**/metrics.csv"):
        frame, plain = bad.read(path), pd.read_csv(path, header=[0, 1, 2], index_col=0)
        names = [(service, f"{metric} {statistic}") for service, metric, statistic in plain]
        assert sorted(frame) == sorted(names)
        assert list(frame.index) == list(pd.to_datetime(plain.index, unit="s"))
        np.testing.assert_allclose(frame[names], plain, rtol=1e-12)
