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
