"""Files in the form that dashboards, historians and loggers write them."""

import numpy as np
import pandas as pd
import pytest

import bad

TIMES = pd.date_range("2024-03-14", periods=40, freq="5min", unit="us")
UNIX = TIMES.as_unit("s").asi8
VALUES = np.random.default_rng(0).normal(20, 3, 40).round(2)
ROWS = list(zip(TIMES, UNIX, VALUES, strict=True))


@pytest.fixture
def read(tmp_path):
    def read(header, lines, **options):
        (tmp_path / "data.csv").write_text("\n".join([header, *lines, ""]), "utf-8")
        return bad.read(tmp_path / "data.csv", **options)

    return read


def holds(frame, columns, times=TIMES):
    assert list(frame.index) == list(times)
    assert list(frame.columns) == list(columns)
    np.testing.assert_allclose(frame, np.transpose(list(columns.values())))


@pytest.mark.parametrize(
    ("usual", "rare", "value"),
    [
        ("200 ms", "2.5 s", 2500),
        ("200 ms", "500 µs", 0.5),
        ("200 s", "1.5 hours", 5400),
        ("200 MiB", "1.5 GiB", 1536),
        ("200 kB/s", "1.5 MB/s", 1500),
        ("200 MW", "5 mW", 5e-9),
        ("200", "3.1 K", 3100),
        ("200 K", "950", 0.95),
        ("200 bar", "5 Bar", 5),
        ("200 %", "5", 5),
        ("200", "3 errors", np.nan),
    ],
)
def test_multiples_of_a_unit_are_converted_to_the_usual_one(read, usual, rare, value):
    frame = read("Time,x", [f"{t},{rare if i == 7 else usual}" for i, t in enumerate(TIMES)])
    holds(frame, {"x": np.where(np.arange(40) == 7, value, 200)})
    assert "column 'x'" in frame.attrs["notes"][0]


def test_units_of_different_quantities_are_not_mixed(read):
    frame = read("Time,x,v", [f"{t},5 {'kg' if u % 600 else 'km'},{v}" for t, u, v in ROWS])
    holds(frame, {"v": VALUES})


def test_each_sensor_keeps_its_own_column_of_times(read):
    lines = [f"{t},{v},{t + pd.Timedelta('10min')},{-v}" for t, _, v in ROWS]
    frame = read("a Time,a,b Time,b", lines)
    expected = {"a": [*VALUES, np.nan, np.nan], "b": [np.nan, np.nan, *-VALUES]}
    holds(frame, expected, pd.date_range(TIMES[0], periods=42, freq="5min"))
    holds(read("a Time,a,b Time,b", lines, time="a Time"), {"a": VALUES, "b": -VALUES})


LONG = {
    "WinCC": ("VarName;TimeString;VarValue;Validity;Time_ms", "{key};{t:%d.%m.%Y %H:%M:%S};{v};1;45365{u}"),
    "Ignition": ("tagid,intvalue,floatvalue,dataintegrity,t_stamp", "{key},,{v},192,{u}000"),
    "Zabbix": ("itemid,clock,value,ns", "{key},{u},{v},{u}"),
}


@pytest.mark.parametrize(("header", "line"), LONG.values(), ids=LONG)
def test_a_historian_gives_a_sensor_for_each_tag(read, header, line):
    lines = [line.format(key=key, t=t, u=u, v=v + key) for t, u, v in ROWS for key in (11, 12)]
    holds(read(header, lines), {"11": VALUES + 11, "12": VALUES + 12})


def test_a_numeric_label_beside_a_value_tells_sensors_apart(read):
    lines = [f"{host},{cpu},{u},{v + cpu}" for _, u, v in ROWS for host in "ab" for cpu in (0, 1)]
    expected = {(host, str(cpu)): VALUES + cpu for host in "ab" for cpu in (0, 1)}
    holds(read("instance,cpu,timestamp,value", lines), expected)


def test_numbered_devices_that_are_polled_in_turn_are_not_read_as_one(read):
    lines = [f"{t + pd.Timedelta(seconds=7 * n)},{n},{v + 50 * n}" for t, _, v in ROWS for n in range(3)]
    with pytest.raises(ValueError, match="take turns.*--device well"):
        read("time,well,temp", lines)
    for frame in read("time,well,temp", lines, device="well"), read("time,pump_id,temp", lines):
        np.testing.assert_allclose(frame, VALUES[:, None] + [0, 50, 100])


SINGLE = {
    "periods": ("Time (CET),v", "{t:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M},{v}"),
    "Unix time after an id": ("id,created,v", "{i},{u},{v}"),
    "Campbell": ("TOA5,CR1000,CR1000,12,Std.32\nTIMESTAMP,RECORD,v\nTS,RN,Deg C\n,,Avg", "{t},{i},{v}"),
    "a state that looks like a device": ("time,motor,v", "{t},mode{flag},{v}"),
    "labels": ("time,v,ATT_FLAG,Machine failure,Anomalie", "{t},{v},{flag},{flag},{flag}"),
}


@pytest.mark.parametrize(("header", "line"), SINGLE.values(), ids=SINGLE)
def test_only_the_sensor_is_left(read, header, line):
    lines = [
        line.format(i=i, t=t, end=t + TIMES.freq, u=u, v=v, flag=i // 35) for i, (t, u, v) in enumerate(ROWS)
    ]
    holds(read(header, lines), {"v": VALUES})


def test_milliseconds_in_a_column_of_their_own(read):
    lines = [f"03/14/2024,00:00:0{i // 20},{i % 20 * 50},{v}" for i, v in enumerate(VALUES)]
    times = pd.date_range(TIMES[0], periods=40, freq="50ms")
    holds(read("Date,Time,Millitm,v", lines), {"v": VALUES}, times)


def test_the_note_names_the_role_that_a_column_got(read):
    frame = read("time,sensor_id,a,b", [f"{t},{n},{v},{-v}" for t, _, v in ROWS for n in (1, 2)])
    assert frame.attrs["notes"] == ["Took the device of 80 rows from column 'sensor_id'."]


def test_many_short_gaps_suggest_a_longer_step(read):
    lines = [f"{t},{v}" for t, _, v in ROWS]
    assert "--step" in read("time,v", [x for i, x in enumerate(lines) if i % 5 != 2]).attrs["notes"][-1]
    assert "--step" not in read("time,v", lines[:10] + lines[20:]).attrs["notes"][-1]


WORDS = ["No", "On", "Off", "NA", "Inf", "Yes", "TRUE"]


@pytest.mark.parametrize("word", WORDS)
def test_a_header_that_begins_like_a_value_keeps_its_clock(read, word):
    frame = read(f"{word},year,month,day,hour,dust", [f"{i + 1},2023,5,2,{i},{i % 7}.5" for i in range(24)])
    assert frame.index.equals(pd.date_range("2023-05-02", periods=24, freq="h", unit="us"))
    assert frame["dust"].tolist() == [i % 7 + 0.5 for i in range(24)]


@pytest.mark.parametrize("word", WORDS)
@pytest.mark.parametrize("header", ["{}", "a,b,{}", "{},False", "Plant,north\n{},dust,wind", "{},101,102"])
def test_names_that_can_pass_for_values(read, word, header):
    names = header.format(word).split("\n")[-1].split(",")
    frame = read(header.format(word), [",".join([f"{i % 7}.5"] * len(names)) for i in range(40)])
    assert list(frame) == names and len(frame) == 40


@pytest.mark.parametrize(
    ("first", "rest", "values"),
    [("on,off", "off,on", [1, 0]), ("no,3", "yes,4", [0, 3]), ("inf,2.5", "1,2", [-1, 2.5])],
)
def test_such_words_in_a_first_row_of_data_stay_values(read, first, rest, values):
    frame = read(first, [rest] * 20)
    assert len(frame) == 21 and frame.fillna(-1).iloc[0].tolist() == values
