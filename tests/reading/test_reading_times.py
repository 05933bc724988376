"""Dates, zones, and the rule that makes a clock regular."""

import numpy as np
import pandas as pd
import pytest

import bad


@pytest.fixture
def read(tmp_path):
    def read(stamps, values=None, **options):
        values = np.arange(len(stamps)) if values is None else values
        pd.DataFrame({"time": stamps, **(values if isinstance(values, dict) else {"v": values})}).to_csv(
            tmp_path / "data.csv", index=False
        )
        return bad.read(tmp_path / "data.csv", **options)

    return read


def notes(frame):
    return " ".join(frame.attrs["notes"])


def holds(frame, times):
    assert list(frame.index) == list(times)
    assert frame["v"].tolist() == list(range(len(times)))


def test_dates_that_read_both_ways_ask_for_the_option(read):
    stamps = [f"{day:02}/01/2024" for day in range(1, 13)]
    with pytest.raises(
        ValueError, match=r"'02/01/2024' read both.*dayfirst=True \(--dayfirst\).*--no-dayfirst"
    ):
        read(stamps)
    holds(read(stamps, dayfirst=True), pd.date_range("2024-01-01", periods=12))
    holds(read(stamps, dayfirst=False), pd.date_range("2024-01-01", periods=12, freq="MS"))
    with pytest.raises(ValueError, match="read both"):
        read([f"03/04/2024 {hour}:00" for hour in range(24)])


@pytest.mark.parametrize(
    ("form", "name"), [("%d/%m/%Y %H:%M", "day-first"), ("%m/%d/%Y %H:%M", "month-first")]
)
def test_the_only_order_with_a_regular_clock_is_taken_with_a_note(read, form, name):
    times = pd.date_range("2024-02-03", periods=100, freq="h")
    frame = read(times.strftime(form))
    holds(frame, times)
    assert f"{name}, which alone gives a regular clock" in notes(frame)


def test_contradictory_dates_are_refused(read):
    with pytest.raises(ValueError, match="mix day-first"):
        read(["12/01/2024", "13/01/2024", "01/14/2024"])
    with pytest.raises(ValueError, match="'13/01/2024' contradicts dayfirst=False"):
        read(["12/01/2024", "13/01/2024"], dayfirst=False)


def test_date_format(read):
    times = pd.date_range("2024-01-01", periods=30)
    holds(read(times.strftime("day %j of %Y"), date_format="day %j of %Y"), times)
    holds(read(times.strftime("%d%m%Y"), date_format="%d%m%Y"), times)
    holds(read(np.arange(30) * 60, date_format="s"), pd.date_range("1970-01-01", periods=30, freq="min"))
    holds(read(45_000 + np.arange(30), date_format="number"), range(45_000, 45_030))


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("order", [1, -1])
def test_clock_changes(read, start, order):
    times = pd.date_range(start, periods=200, freq="15min", tz="Europe/Brussels")
    values = np.arange(200)[::order]
    for form in ("%Y-%m-%dT%H:%M:%S%z", "%d/%m/%Y %H:%M %z", "%Y-%m-%d %H:%M %Z"):
        holds(read(times.strftime(form)[::order], values), times)
    local = read(times.tz_localize(None)[::order], values, timezone="Europe/Brussels")
    holds(local, times)
    assert str(local.index.tz) == "Europe/Brussels"
    assert "--timezone" in notes(read(times.tz_localize(None)[::order]))


def test_zones_that_do_not_fit_are_refused(read):
    with pytest.raises(ValueError, match="02:00:00 in line 4 does not exist in Europe/Paris"):
        read(pd.date_range("2024-03-31", periods=9, freq="h"), timezone="Europe/Paris")
    mixed = ["2024-01-01 00:00Z", "2024-01-01 02:00", "2024-01-01 02:00Z"]
    with pytest.raises(ValueError, match="have none.*--timezone"):
        read(mixed)
    holds(read(mixed, timezone="Europe/Paris"), pd.date_range("2024-01-01", periods=3, freq="h", tz="UTC"))


@pytest.mark.parametrize("freq", ["D", "B", "W", "MS", "ME", "QS", "YS", "100ms"])
def test_calendar_steps_leave_no_gaps(read, freq):
    times = pd.date_range("1960-01-01", periods=70, freq=freq)
    holds(read(times), times)
    assert read(times.delete(30))["v"].isna().tolist() == [i == 30 for i in range(70)]


def test_days_follow_the_wall_clock(read):
    times = pd.date_range("2024-03-01", periods=60, tz="Europe/Paris")
    holds(read(times, timezone="Europe/Paris"), times)
    assert read(times)["v"].tolist() == list(range(60))


def test_numbers_and_times_of_day_as_a_clock(read):
    holds(read(np.arange(50) / 10), np.arange(50) / 10)
    holds(read(pd.to_timedelta(np.arange(30), "h")), range(0, 30 * 3600, 3600))
    holds(read(["23:58", "23:59", "00:00", "00:01"]), range(86_280, 86_520, 60))
    np.testing.assert_array_equal(read([0, 5, 10, 20, 25])["v"], [0, 1, 2, np.nan, 3, 4])
    holds(read(np.arange(20240101, 20240120)), pd.date_range("2024-01-01", periods=19))


def test_repeats_jitter_and_gaps_by_hand(read):
    minutes = [0, 10, 20, 20, 31, 40, 80, 90, 100]
    frame = read(pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "min"), [1, 2, 3, 5, 6, 7, 8, 9, 10])
    np.testing.assert_array_equal(frame["v"], [1, 2, 4, 6, 7, np.nan, np.nan, np.nan, 8, 9, 10])
    assert frame.index.freq == "10min"
    for note in ("Averaged 1 row", "Moved 1 row", "3 rows empty in 1 gap (first: 2024-01-01 00:50:00)"):
        assert note in notes(frame)


@pytest.mark.parametrize("seed", range(12))
def test_jittered_readings_with_losses_keep_their_places(read, seed):
    random = np.random.default_rng(seed)
    step = random.choice([1, 10, 60, 300, 3600])
    kept = np.flatnonzero(random.random(600) > random.choice([0, 0.1, 0.4]))
    seconds = (kept + random.random() + random.uniform(-0.2, 0.2, len(kept))) * step
    frame = read(pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds.round(3), "s"), kept)
    assert frame.index.freq == pd.Timedelta(step, "s")
    np.testing.assert_array_equal(np.flatnonzero(frame["v"].notna()), kept - kept[0])


@pytest.mark.parametrize("step", [60.3, 1 / 30])
def test_a_step_that_is_not_round_opens_no_gaps(read, step):
    frame = read(pd.Timestamp("2024-01-01") + pd.to_timedelta((np.arange(3000) * step).round(3), "s"))
    assert frame["v"].tolist() == list(range(3000))


def test_a_longer_step_averages(read):
    frame = read(pd.date_range("2024-01-01 00:15", periods=7, freq="15min"), step="1h")
    assert frame["v"].to_dict() == {
        pd.Timestamp("2024-01-01 00:00"): 1,
        pd.Timestamp("2024-01-01 01:00"): 4.5,
    }


def test_a_slow_sensor_is_held_but_not_through_its_outage(read):
    slow = np.where(np.arange(200) % 5 == 0, np.arange(200), np.nan)
    slow[100:130] = np.nan
    patchy = np.where(np.random.default_rng(0).random(200) < 0.4, 1, np.nan)
    frame = read(
        pd.date_range("2024-01-01", periods=200, freq="min"), {"v": 1, "slow": slow, "patchy": patchy}
    )
    np.testing.assert_array_equal(frame["slow"], np.repeat(slow[::5], 5))
    np.testing.assert_array_equal(frame["patchy"], patchy)
    assert "Held each reading of 'slow' for" in notes(frame)


@pytest.mark.parametrize("freq", ["s", "5min", "D"])
@pytest.mark.parametrize("stray", ["1970-01-01 00:00:00", "9999-12-31 00:00:00"])
def test_a_stray_time_is_refused_with_its_line(read, freq, stray):
    stamps = list(pd.date_range("2010-01-01", periods=4000, freq=freq).strftime("%Y-%m-%d %H:%M:%S"))
    stamps[700] = stray
    with pytest.raises(ValueError, match=f"{stray} in line 702 is far from the others"):
        read(stamps)


def test_a_unix_zero_and_a_vast_gap_are_refused(read):
    with pytest.raises(ValueError, match="1970-01-01 00:00:00 in line 2 "):
        read([0, *range(1_700_000_000, 1_700_000_100)])
    with pytest.raises(ValueError, match="longest gap follows .* in line 51.*--step"):
        read([*range(1_600_000_000, 1_600_000_050), *range(1_700_000_000, 1_700_000_050)])


@pytest.mark.parametrize("row", [0, 20])
def test_a_row_without_a_time_is_dropped_and_counted(read, row):
    stamps = list(pd.date_range("2024-01-01", periods=50, freq="h").astype(str))
    stamps[row] = "2024-13-45 00:00:00"
    frame = read(stamps)
    assert frame["v"].count() == 49
    assert f"Dropped 1 row without a readable time (first: '2024-13-45 00:00:00' in line {row + 2})" in notes(
        frame
    )


@pytest.mark.parametrize(
    ("form", "freq"), [("%Y%m%d", "D"), ("%Y%m%d", "B"), ("%Y%m", "MS"), ("%Y%m%d%H", "h")]
)
@pytest.mark.parametrize("header", ["", "Tag,v\n"])
def test_dates_as_numbers_need_no_known_name(tmp_path, form, freq, header):
    times = pd.date_range("2019-11-01", periods=90, freq=freq)
    (tmp_path / "data.csv").write_text(header + "".join(f"{t:{form}},{t.day}.5\n" for t in times))
    assert bad.read(tmp_path / "data.csv").iloc[:, 0].to_dict() == {t: t.day + 0.5 for t in times}


@pytest.mark.parametrize(
    "form", ["%d/%m/%y %H", "%m/%d/%Y %I %p", "%d.%m.%Y %Hh", "%Y%m%d %H", "%d-%b-%Y %H"]
)
def test_an_hour_without_minutes(read, form):
    times = pd.date_range("2022-06-08", periods=200, freq="h")
    holds(read(times.strftime(form)), times)


@pytest.mark.parametrize("form", ["%H:%M of %j/%Y", "%d%m%Y-%H%M", "%Hh%M %d/%m/%Y", "%Y.%j.%H"])
def test_the_suggested_format_reads_the_times(read, form):
    times = pd.date_range("2022-06-08", periods=200, freq="h")
    for wrong in {}, {"date_format": "%Y-%m-%d"}:
        with pytest.raises(ValueError, match="date_format='") as refusal:
            read(times.strftime(form), **wrong)
        holds(
            read(times.strftime(form), date_format=str(refusal.value).split("format='")[1].split("'")[0]),
            times,
        )


def test_no_format_is_suggested_unless_it_works(read):
    with pytest.raises(ValueError, match="--date-format") as refusal:
        read([f"shift {n} b" for n in range(100, 130)])
    assert "%" not in str(refusal.value)


@pytest.mark.parametrize("form", ["%d-%m %H:%M:%S", "%m/%d %H:%M", "%b %d %H:%M:%S", "%d.%m. %H:%M"])
@pytest.mark.parametrize(("start", "rows"), [("2023-05-04", 9), ("2023-12-29", 200), ("2024-02-27", 99)])
@pytest.mark.parametrize("given", [False, True])
def test_dates_without_a_year_take_it_from_the_title(tmp_path, form, start, rows, given):
    times = pd.date_range(start, periods=rows, freq="h")
    lines = [f"Logger 1.2.3,{times[0]:%d %b %Y %H:%M}\n\ntime,v"]
    (tmp_path / "data.csv").write_text("\n".join(lines + [f"{t:{form}},{i}" for i, t in enumerate(times)]))
    frame = bad.read(tmp_path / "data.csv", date_format=form if given else None)
    holds(frame, times)
    assert f"no year: took {times[0].year}" in notes(frame)


@pytest.mark.parametrize(("start", "year"), [("2023-02-27", 2001), ("2024-02-27", 2000)])
def test_dates_without_any_year_get_one_that_leaves_no_gap(read, start, year):
    frame = read(pd.date_range(start, periods=99, freq="h").strftime("%b %d %H:%M"))
    holds(frame, pd.date_range(f"{year}-02-27", periods=99, freq="h"))
    assert f"no year: took {year}" in notes(frame)


@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("America/New_York", "2023-11-04"),
        ("America/New_York", "2023-03-11"),
        ("Europe/London", "2023-03-25"),
        ("Europe/Athens", "2023-10-28"),
        ("Australia/Sydney", "2023-04-01"),
    ],
)
@pytest.mark.parametrize("freq", ["h", "15min"])
def test_the_suggested_zone_fits_and_another_is_warned_of(read, zone, day, freq):
    times = pd.date_range(day, periods=200, freq=freq, tz=zone)
    wall = times.tz_localize(None)
    assert f"--timezone {zone}" in notes(read(wall))
    holds(read(wall, timezone=zone), times)
    with pytest.warns(UserWarning, match=f"do not follow the clock changes of Asia/Tokyo.*--timezone {zone}"):
        read(wall, timezone="Asia/Tokyo")


def test_a_repeated_hour_in_a_sorted_table(read):
    times = pd.date_range("2023-10-28", periods=200, freq="15min", tz="Europe/Paris")
    order = np.argsort(times.tz_localize(None), kind="stable")
    assert "--timezone Europe/Paris" in notes(read(times.tz_localize(None)[order], order))
    holds(read(times.tz_localize(None)[order], order, timezone="Europe/Paris"), times)


def test_times_that_ignore_summer_time(read):
    times = pd.date_range("2023-10-20", periods=300, freq="h")
    assert "--timezone" not in notes(read(times.delete(50)))  # a Sunday night on which no clocks change
    with pytest.warns(UserWarning, match="ignores summer time"):
        read(times, timezone="Europe/Paris")


@pytest.mark.parametrize("unit", ["s", "h"])
def test_the_suggested_step_closes_the_gaps(read, unit):
    steps = np.random.default_rng(0).choice([1, 2, 3], 300, p=[0.6, 0.2, 0.2])
    times = pd.Timestamp("2024-05-01") + pd.to_timedelta(np.cumsum(steps), unit)
    step = notes(read(times)).split("step='")[1].split("'")[0]
    assert read(times, step=step)["v"].notna().all()
