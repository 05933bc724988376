"""Tables whose shape, or the role of a column, is easy to misjudge."""

import numpy as np
import pandas as pd
import pytest

import bad

START = pd.Timestamp("2023-09-14")
SEEDS = range(3)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        text = content if isinstance(content, str) else pd.DataFrame(content).to_csv(index=False)
        (tmp_path / "data.csv").write_text(text, "utf-8")
        return bad.read(tmp_path / "data.csv", **options)

    return read


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(20, 2, shape).round(2)


def after(seconds):
    return START + pd.to_timedelta(np.round(np.ravel(seconds), 3), "s")


def notes(frame):
    return " ".join(frame.attrs["notes"])


@pytest.mark.parametrize("name", ["host", "rack"])
@pytest.mark.parametrize("devices", [2, 3, 25])
@pytest.mark.parametrize("order", ["fixed", "random"])
def test_devices_polled_milliseconds_apart(read, name, devices, order):
    random, values = np.random.default_rng(devices), noise(devices, 60, devices)
    turns = np.tile(np.arange(devices), (60, 1))
    turns = random.permuted(turns, axis=1) if order == "random" else turns
    names = [f"n{n:02}" for n in range(devices)]
    table = pd.DataFrame(
        {"time": after(30 * np.arange(60)[:, None] + 0.02 * turns), name: names * 60, "load": values.ravel()}
    )
    frame = read(table.sort_values("time"))
    assert list(frame) == [(x, "load") if name == "host" else x for x in names]
    np.testing.assert_array_equal(frame, values)


@pytest.mark.parametrize("name", ["node", "rack"])
@pytest.mark.parametrize("pauses", [(9, 3), (0.6, 0.6)], ids=["uneven rounds", "no pause"])
def test_devices_polled_in_turn_without_a_steady_clock_of_their_own(read, name, pauses):
    seconds = np.cumsum(pauses * 40)[:, None] + [0, 0.2, 0.4]
    frame = read({"time": after(seconds), name: [*"abc"] * 80, "v": (noise(0, 80, 3) + [0, 50, 100]).ravel()})
    np.testing.assert_allclose(frame.mean(), [20, 70, 120], atol=1)


def test_devices_and_sensors_that_are_both_polled_in_turn(read):
    values, times = noise(0, 50, 6), after(60 * np.arange(50)[:, None] + 0.01 * np.arange(6))
    frame = read({"time": times, "wo": [*"aabbcc"] * 50, "was": [*"xy"] * 150, "value": values.ravel()})
    assert list(frame) == [(device, sensor) for device in "abc" for sensor in "xy"]
    np.testing.assert_array_equal(frame, values)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_remark_on_an_uneven_clock_names_no_devices(read, seed):
    random = np.random.default_rng(seed)
    times = after(np.cumsum(random.exponential(60, 300)))
    assert list(read({"time": times, "crew": random.choice([*"abc"], 300), "v": noise(seed, 300)})) == ["v"]


@pytest.mark.parametrize("form", ["%I:%M:%S %p", "%H:%M:%S"])
@pytest.mark.parametrize("cpus", [[], ["all"], ["all", "0"]])
def test_a_banner_above_a_header_that_begins_with_a_time(read, form, cpus):
    values, stamps = noise(0, 130, 2), after(600 * np.arange(131)).strftime(form)
    lines = ["Linux 5.15.0-91 (oven) \t09/14/2023 \t_aarch64_\t(8 CPU)"]
    for i, (a, b) in enumerate(values):
        if i % 50 == 0:
            lines += ["", f"{stamps[i]}   {'CPU' * bool(cpus)}   %usr   %idle"]
        lines += [f"{stamps[i + 1]}   {cpu}   {a:.2f}   {b:.2f}" for cpu in cpus or [""]]
    frame = read("\n".join([*lines, f"Average:   {'all' * bool(cpus)}  20.00  20.00\n"]))
    frame = frame["all"] if len(cpus) > 1 else frame
    assert list(frame) == ["%usr", "%idle"] and list(frame.index) == list(range(600, 600 * 131, 600))
    np.testing.assert_array_equal(frame, values)


def test_am_and_pm_in_a_column_of_their_own(read):
    times = after(3600 * np.arange(60))
    parts = {"Date": times.date, "Time": times.strftime("%I:%M"), "Half": times.strftime("%p")}
    assert read({**parts, "v": range(60)})["v"].to_dict() == dict(zip(times, range(60), strict=True))


@pytest.mark.parametrize("at", [0, 20, 40])
@pytest.mark.parametrize("total", [np.sum, np.mean])
def test_a_row_that_spans_the_whole_period_is_skipped(read, at, total):
    days, values = pd.date_range(START, periods=41), noise(at, 40)
    rows = list(zip(days[:-1], days[1:], values, strict=True))
    rows.insert(at, (days[0], days[-1], total(values)))
    frame = read(pd.DataFrame(rows, columns=["Start", "End", "m3"]))
    np.testing.assert_array_equal(frame["m3"], values)
    assert f"total of others (first: line {at + 2})" in notes(frame)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_last_row_of_sums_is_skipped_but_a_spike_is_not(read, seed):
    values = noise(seed, 40, 2)
    days = pd.date_range(START, periods=41)
    for last, rows in ((values.sum(axis=0).round(1), 40), (values.sum(axis=0) * 0.9, 41)):
        table = pd.DataFrame([*values, last], columns=["a", "b"])
        for frame in read(table), read(table.assign(day=days)):
            np.testing.assert_array_equal(frame, table[:rows])


def test_each_meter_may_have_its_total(read):
    days, values = pd.date_range(START, periods=20), noise(0, 20, 2)
    parts = [
        pd.DataFrame({"meter": name, "date": [*days, days[0]], "kWh": [*own, own.sum()]})
        for name, own in zip("ab", values.T, strict=True)
    ]
    np.testing.assert_array_equal(read(pd.concat(parts)), values)


@pytest.mark.parametrize("code", [-999, -9999, -1, 99, 255, "?"])
def test_a_label_with_a_code_for_unknown(read, code):
    marks = [code] * 20 + [0] * 5 + [1] * 5
    frame = read({"v": noise(0, 30), "attack": marks, "FAULT_FLAG": marks, "temp anomaly": [-3, 0, -2] * 10})
    assert list(frame) == ["v", "temp anomaly"]


HALF_HOURS = pd.date_range(START, periods=49, freq="30min").strftime("%H:%M")
INTERVALS = {
    "starts": list(HALF_HOURS[:-1]),
    "periods": [f"{a} - {b}" for a, b in zip(HALF_HOURS, HALF_HOURS[1:], strict=False)],
    "hours from and to": [f"{h}-{h + 1}" for h in range(24)],
    "twelve-hour clock": [f"{h % 12 or 12} {'AM' if h < 12 else 'PM'}" for h in range(24)],
    "with a unit": [f"kWh {h}:00" for h in range(24)],
    "h1 to h24": [f"H{h}" for h in range(1, 25)],
    "0 to 23": list(map(str, range(24))),
}


@pytest.mark.parametrize("names", INTERVALS.values(), ids=INTERVALS)
def test_intervals_of_the_day_across_the_columns(read, names):
    values = noise(0, 15, len(names))
    table = pd.DataFrame(values, columns=names).assign(Total=values.sum(axis=1))
    table.insert(0, "Date", pd.date_range(START, periods=15))
    frame = read(table)
    assert list(frame.index) == list(after(np.arange(values.size) * 86_400 / len(names)))
    np.testing.assert_array_equal(frame, values.reshape(-1, 1))
    assert read(table, sensor="none").shape == (15, len(names) + 1)
    two = read(pd.concat([table.assign(meter="a"), table.assign(meter="b")]))
    np.testing.assert_array_equal(two, np.c_[values.ravel(), values.ravel()])


def test_the_last_interval_may_end_at_midnight(read):
    table = pd.DataFrame(noise(0, 5, 48), columns=HALF_HOURS[1:]).assign(date=pd.date_range(START, periods=5))
    assert list(read(table).index) == list(after(1800 * np.arange(1, 241)))


@pytest.mark.parametrize("name", ["s{}", "{}-{}"])
def test_numbered_sensors_are_no_hours(read, name):
    names = [name.format(n, n + 1) for n in range(24 if name == "s{}" else 6)]
    table = pd.DataFrame(noise(0, 9, len(names)), columns=names).assign(date=pd.date_range(START, periods=9))
    assert list(read(table)) == names


@pytest.mark.parametrize("key", ["entity_id", "tag"])
def test_states_among_numeric_sensors(read, key):
    times, values, on = after(60 * np.arange(40)), noise(0, 40), np.arange(40) // 7 % 2
    states = {"a": values, "b": np.where(on, "on", "off"), "c": np.where(on, "Open", "Closed")}
    states |= dict.fromkeys("defg", np.where(on, "rainy", "sunny"))
    frame = read(pd.concat(pd.DataFrame({key: k, "state": v, "time": times}) for k, v in states.items()))
    np.testing.assert_array_equal(frame.dropna(axis=1), np.c_[values, on, on])


def walk(seed, rows=600):
    moves = np.random.default_rng(seed).choice([-1, 0, 1], rows, p=[0.1, 0.8, 0.1])
    return pd.Series(20 + np.cumsum(moves) / 2, after(60 * np.arange(rows)).rename("time"), name="v")


def changes(series):
    return series[series.diff() != 0]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("switch", [False, True])
def test_a_log_of_changes_holds_its_values(read, seed, switch):
    whole = walk(seed) * 2 % 2 if switch else walk(seed)
    frame = read(changes(whole).reset_index(), step="1min")
    assert frame["v"].to_dict() == whole[: frame.index[-1]].to_dict()
    assert read(changes(whole).reset_index())["v"].notna().all()
    assert "only changes are logged" in notes(frame)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_sampled_log_with_losses_keeps_its_gaps(read, seed):
    kept = walk(seed).sample(frac=0.5, random_state=seed).sort_index()
    assert read(kept.reset_index())["v"].dropna().to_dict() == kept.to_dict()


def test_a_change_holds_to_the_end_of_the_file_but_not_through_unavailable(read):
    whole = walk(0)
    room = changes(whole).astype(object).drop(whole.index[300:351], errors="ignore")
    room[whole.index[300]], room[whole.index[350]] = "unavailable", whole.iloc[350]
    fan = pd.Series(["off", "on", "off"], whole.index[[0, 100, 200]])
    table = pd.concat({"room": room.sort_index(), "fan": fan}, names=["entity_id", "last_changed"])
    frame = read(table.rename("state").reset_index(), step="1min")
    rows = np.arange(len(frame))
    np.testing.assert_array_equal(frame["fan", "state"], rows // 100 == 1)
    np.testing.assert_array_equal(frame["room", "state"], whole.iloc[rows].mask(rows // 50 == 6))
    assert read(table.rename("state").reset_index())["fan", "state"].notna().all()


def test_cells_that_are_filled_only_on_a_change(read):
    table = pd.concat({"a": changes(walk(0)), "b": walk(1)}, axis=1, sort=True)
    np.testing.assert_array_equal(read(table.reset_index()), np.c_[walk(0), walk(1)])


def test_points_as_thousands_separators_between_commas(read):
    values = np.arange(950, 1050, 7)
    table = {"a": [f"{x:,}".replace(",", ".") for x in values], "b": [f"{x / 999:.3f}" for x in values]}
    frame = read(table)
    assert frame["a"].tolist() == values.tolist() and frame["b"].max() < 2
    assert "--decimal" in notes(frame) and read(table, decimal=".")["a"].iloc[-1] == 1.048


@pytest.mark.parametrize(("header", "name"), [("12:00:00 AM proc/s\n", "proc/s"), ("", "3")])
def test_a_banner_that_is_wider_than_the_table_is_no_header(read, header, name):
    values, stamps = noise(0, 40), after(60 * np.arange(1, 41)).strftime("%I:%M:%S %p")
    rows = "".join(f"{stamp} {value}\n" for stamp, value in zip(stamps, values, strict=True))
    frame = read(f"Linux 5.15.0 (oven) on x86_64 with two CPUs\n\n{header}{rows}")
    assert frame.to_dict("list") == {name: list(values)}


def test_one_log_of_changes_vouches_for_the_other_sensors(read):
    fine = changes(walk(1)) + noise(1, len(changes(walk(1))))
    table = pd.concat({"coarse": changes(walk(0)), "fine": fine}, names=["tag", "time"])
    frame = read(table.rename("value").reset_index(), step="1min")
    np.testing.assert_allclose(frame["fine"], fine.reindex(frame.index).ffill())
