"""Outages, and the nights and weekends that are none. All data is synthetic."""

import re

import numpy as np
import pandas as pd
import pytest

import bad
from bad._core import gaps, schedule
from bad.reading import open_fleet

NIGHTS = "No readings from 18:00 to 06:00 on most days. That is taken for a schedule, not for outages."


def clock(days, step="1h", start="2024-01-01", zone=None):  # from a Monday
    return pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, tz=zone)[:-1]


def shut(index):
    return (index.hour >= 18) | (index.hour < 7)


def between(index, first, last):
    return (index >= first) & (index <= last)


def dark(index, seed, jitter):
    """Days of 6 to 18 hours, whose ends the weather moves by `jitter` hours."""
    day = np.asarray((index - index[0].normalize()).days)
    dawn, dusk = np.random.default_rng(seed).normal(0, jitter, (2, day.max() + 1))[:, day]
    half, hour = 6 - 3 * np.cos(2 * np.pi * (index.day_of_year + 10) / 365), index.hour + index.minute / 60
    return np.asarray((hour < 12 - half + dawn) | (hour > 12 + half + dusk))


def judge(missing, index):
    """The outages as text, and the notes."""
    values = np.where(missing, np.nan, 1.0)[:, None]
    found = [
        f"{e['start']:%m-%d %H:%M} {e['end']:%m-%d %H:%M}" for e in gaps.gap_events(values, index, ["x"])
    ]
    return found, schedule.with_notes([], {"device": gaps.schedules(values, index, ["x"])})


def test_a_slow_sensor_has_no_gap_between_its_readings():
    missing = np.arange(200) % 10 != 0
    assert gaps.outages(missing) == []
    missing[100:150] = True
    assert gaps.outages(missing) == [(91, 150)]


@pytest.mark.parametrize("days", [3, 8, 30, 400])
@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_nights_are_one_note(days, zone):
    index = clock(days, start="2024-03-25", zone=zone)
    assert judge(shut(index), index) == ([], [NIGHTS])


def test_opening_hours_in_utc_move_with_summer_time():
    index = clock(60, "5min", "2024-03-01", "Europe/Paris")
    assert judge(shut(index), index.tz_convert("UTC"))[0] == []


@pytest.mark.parametrize(
    ("first", "last", "reported"),
    [
        ("01-10 10:00", "01-10 12:00", "01-10 10:00 01-10 12:00"),
        ("01-10 14:00", "01-11 10:00", "01-10 14:00 01-11 10:00"),  # through a night
        ("01-10 15:00", "01-10 23:00", "01-10 15:00 01-10 17:00"),
        ("01-10 00:00", "01-10 11:00", "01-10 07:00 01-10 11:00"),
        ("01-05 00:00", "01-24 23:00", "01-05 07:00 01-24 17:00"),  # most of the days
        ("01-26 12:00", "01-31 00:00", "01-26 12:00 01-30 17:00"),
    ],
)
def test_a_gap_outside_the_schedule_is_one_outage(first, last, reported):
    index = clock(30)
    assert judge(shut(index) | between(index, f"2024-{first}", f"2024-{last}"), index) == (
        [reported],
        [NIGHTS],
    )


@pytest.mark.parametrize(("jitter", "outages"), [(0, 1), (0.2, 0)])
def test_an_early_end_is_an_outage_only_where_the_times_are_fixed(jitter, outages):
    index = clock(30, "15min", "2024-06-05")
    missing = dark(index, 0, jitter) | between(index, "2024-06-20 20:00", "2024-06-20 23:00")
    assert len(judge(missing, index)[0]) == outages


@pytest.mark.parametrize(("step", "closed"), [("1min", "17:40"), ("1h", "16:00")])
def test_closing_a_little_early_is_no_outage(step, closed):
    index = clock(10, step)
    assert judge(shut(index) | between(index, f"2024-01-05 {closed}", "2024-01-05 18:00"), index)[0] == []


@pytest.mark.parametrize("seed", range(3))
def test_times_that_vary_widely_may_overrun_widely(seed):
    index = clock(60, "5min", "2024-05-01")
    assert judge(dark(index, seed, 1), index)[0] == []


def test_two_weekends_are_too_few():
    index = clock(19)
    assert len(judge(shut(index) | (index.day_of_week > 4), index)[0]) == 2


def test_the_note_gives_the_longest_of_many_gaps():
    index = clock(10, "10min")
    (note,) = judge((index.hour % 4 == 1) | (index.hour == 22), index)[1]
    assert "01:00 to 01:50, from 05:00 to 05:50, from 21:00 to 22:50 and at 3 other times on most" in note


def test_weekends():
    index = clock(35)
    holiday, weekend = between(index, "2024-01-17", "2024-01-17 23:00"), index.day_of_week > 4
    found, (note,) = judge(shut(index) | weekend | holiday, index)
    assert found == ["01-17 07:00 01-17 17:00"]
    assert "18:00 to 06:00 on most days, and from Friday 18:00 to Monday 06:00 in most weeks." in note
    found, (note,) = judge(weekend, index)
    assert not found and note.startswith("No readings from Saturday 00:00 to Sunday 23:00 in most weeks.")
    found, (note,) = judge(shut(index) | (index.day_of_week == 2) & (index.hour > 12), index)
    assert not found and "days, and from Wednesday 13:00 to Thursday 06:00 in most weeks." in note


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("step", "jitter"), [("1min", 0), ("5min", 0.3), ("7min", 0.1), ("1h", 0.3)])
def test_nights_that_shift_with_the_season(seed, step, jitter):
    index = clock(200, step, f"2024-0{seed + 1}-10")
    found, (note,) = judge(
        dark(index, seed, jitter) | between(index, "2024-06-20 06:00", "2024-06-20 10:00"), index
    )
    assert len(found) == 1 and found[0].startswith("06-20 0")
    assert "from about" in note and "weeks" not in note


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("step", ["5min", "1h"])
def test_shifting_nights_and_weekends(seed, step):
    index = clock(365, step)
    found, (note,) = judge(dark(index, seed, 0.3) | (index.day_of_week > 4), index)
    assert not found and re.search(r"most days, and from about Friday \S+ to Monday \S+ in most weeks", note)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("share", [0.1, 0.4, 0.55, 0.8])
@pytest.mark.parametrize("days", [45, 90])
def test_gaps_at_random_times_are_outages(seed, share, days):
    index = clock(days)
    missing = (np.random.default_rng(seed).random(len(index) // 4) < share).repeat(4)
    found, notes = judge(missing, index)
    assert len(found) == len(gaps.outages(missing)) and not notes


@pytest.mark.parametrize(("days", "nights"), [(60, 12), (3, 2)])
def test_a_gap_on_few_days_is_no_schedule(days, nights):
    index = clock(days)
    noon = (index.day_of_year <= nights) & (index.hour // 4 == 3)
    found, notes = judge(noon | between(index, "2024-01-03 01:00", "2024-01-03 04:00"), index)
    assert len(found) == nights + 1 and not notes


def test_those_that_share_a_schedule_share_a_note():
    index = clock(20)

    def device(*masks):
        return gaps.schedules(np.where(np.transpose(masks), np.nan, 1.0), index, "xy")

    night, never = shut(index), index.hour < 0
    fleet = {"a": device(night, night), "b": device(night | (index.hour == 17), ~never)}
    assert schedule.with_notes([f"a: {NIGHTS}", "Other."], fleet) == ["Other.", NIGHTS]
    fleet |= {"c": device(never, night), "d": device(~night, ~night)}
    first, second = schedule.with_notes([], fleet)
    assert first.startswith("No readings of 'a', 'b', 'c / y' from 18:00 to 06:00")
    assert second.startswith("No readings of 'd' from 07:00 to 17:00")


def test_from_a_file_and_from_a_frame(tmp_path):
    index = clock(30)
    sales = pd.DataFrame({"sales": np.random.default_rng(0).normal(100, 5, len(index))}, index)[~shut(index)]
    sales.to_csv(tmp_path / "shop.csv", index_label="time")
    assert bad.read(tmp_path / "shop.csv").attrs["notes"] == [NIGHTS]
    for data in (sales, bad.read(tmp_path / "shop.csv")):
        result = bad.detect(data)
        assert result.notes.count(NIGHTS) == 1 and "gap" not in set(result.events["kind"])


def test_a_fleet_has_one_note_for_its_schedule(tmp_path):
    index = clock(20)
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(len(index), 3)), index, list("pqr"))
    table[shut(index)] = np.nan
    for name in table:
        table[name].dropna().to_csv(tmp_path / f"{name}.csv", index_label="time")
    for data in (table, dict(table.items()), bad.read(tmp_path), open_fleet(tmp_path)):
        result = bad.detect(data)
        assert [note for note in result.notes if "schedule" in note] == [NIGHTS]
        assert "gap" not in set(result.events["kind"])
