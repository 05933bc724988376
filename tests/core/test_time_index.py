"""A frame from Python gets the clock that its file would get."""

import re

import numpy as np
import pandas as pd
import pytest

import bad
from bad._core.time_index import on_clock

HOURS = pd.date_range("2024-01-01", periods=100, freq="h", name="time")
CLOCKS = {
    "hours": HOURS,
    "seconds as the unit": HOURS.as_unit("s"),
    "spring": pd.date_range("2024-03-30", periods=100, freq="30min", tz="Europe/Paris"),
    "autumn": pd.date_range("2024-11-02", periods=100, freq="30min", tz="America/New_York"),
    "local days": pd.date_range("2024-03-01", periods=100, tz="Europe/Paris"),
    **{freq: pd.date_range("2001-01-01", periods=100, freq=freq) for freq in ("B", "W", "MS", "ME", "QS")},
    "monthly periods": pd.period_range("2001-01", periods=100, freq="M"),
    "hourly periods": HOURS.to_period("h"),
    "durations": pd.timedelta_range("0s", periods=100, freq="100ms"),
}


def table(index):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(len(index), 2)), index, ["a", "b"])


@pytest.mark.parametrize("name", CLOCKS)
def test_a_regular_frame_comes_back_itself(name):
    for frame in table(CLOCKS[name]), table(CLOCKS[name][list(range(100))].delete([])):
        result, positions = on_clock(frame)
        assert result is frame and positions is None


@pytest.mark.parametrize("data", [table([3, 1, 2]), table([*"cab"]), table(HOURS[:1]), np.ones(3), [1, 2]])
def test_data_without_a_clock_comes_back_itself(data):
    result, positions = on_clock(data)
    assert result is data and positions is None


@pytest.mark.parametrize("name", CLOCKS)
@pytest.mark.parametrize("order", ["shuffled", "newest first", "ascending"])
def test_rows_are_sorted_and_absent_ones_are_missing(name, order):
    whole = table(CLOCKS[name])
    rows = np.delete(np.arange(100), [40, 41, 42])
    rows = {"shuffled": np.random.default_rng(1).permutation(rows), "newest first": rows[::-1]}.get(
        order, rows
    )
    result, positions = on_clock(whole.iloc[rows])
    whole.iloc[40:43] = np.nan
    assert list(result.index) == list(whole.index) and result.index.name == whole.index.name
    np.testing.assert_array_equal(result, whole)
    np.testing.assert_array_equal(positions, rows)
    assert on_clock(result)[0] is result


def test_a_reversed_range_is_sorted():
    result, positions = on_clock(table(HOURS)[::-1])
    np.testing.assert_array_equal(result, table(HOURS))
    assert positions.tolist() == list(range(99, -1, -1))


def test_repeats_jitter_and_a_step_back_as_in_a_file(tmp_path):
    minutes = [0, 10, 20, 20, 31, 40, 30, 40, 80, 90, 100]
    given = table(pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "min")).rename_axis("time")
    given.to_csv(tmp_path / "data.csv")
    expected = bad.read(tmp_path / "data.csv")
    given.attrs = {"notes": ["Earlier."], "site": "North"}
    result, positions = on_clock(given)
    pd.testing.assert_frame_equal(result, expected, check_exact=True)
    assert positions.tolist() == [0, 1, 2, 2, 3, 4, 3, 4, 8, 9, 10]
    assert result.attrs == {"notes": ["Earlier.", *expected.attrs["notes"]], "site": "North"}
    assert given.attrs["notes"] == ["Earlier."]


@pytest.mark.parametrize("name", [None, 0, "flow", ("pump", "flow")])
def test_a_series_stays_a_series(name):
    result, _ = on_clock(pd.Series([3, 1, 0], HOURS[[3, 1, 0]], "Int64", name))
    np.testing.assert_array_equal(result, [0, 1, np.nan, 3])
    assert result.name == name


def test_devices_that_were_joined_share_one_clock():
    first = table(HOURS)
    joined = pd.concat({"p": first, "q": first.shift(freq="7s")}, axis=1, sort=True)
    result, positions = on_clock(joined)
    assert result.columns.equals(joined.columns)
    np.testing.assert_array_equal(result, np.hstack([first, first]))
    np.testing.assert_array_equal(positions, np.arange(100).repeat(2))


def test_a_row_without_a_time_keeps_a_position():
    result, positions = on_clock(table(HOURS.where(~np.isin(np.arange(100), [0, 50]))))
    assert positions[[0, 1, 49, 50, 51]].tolist() == [0, 0, 48, 48, 50]
    assert result["a"].isna().tolist() == [row == 49 for row in range(99)]
    assert "2 rows without a time (first: row 0)" in result.attrs["notes"][0]


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (HOURS.where(HOURS.hour < 5), "without a time.*reset_index"),
        (HOURS[[0] * 9], "Every row has the time.*reset_index"),
        (HOURS.insert(7, pd.Timestamp(0)), "1970-01-01 00:00:00 in row 7 is far"),
        (HOURS.append(HOURS + pd.Timedelta(days=9000)), "longest gap follows.*resample"),
    ],
)
def test_an_index_that_is_no_clock_is_refused(index, message):
    with pytest.raises(ValueError, match=message):
        on_clock(table(index))


@pytest.mark.parametrize("names", [["site", "time"], [None, None]])
@pytest.mark.parametrize("time_first", [False, True])
def test_rows_in_a_multiindex_get_advice_that_works(names, time_first):
    data = pd.concat({"p": table(HOURS), "q": table(HOURS)}, names=names)
    data = data.swaplevel() if time_first else data
    with pytest.raises(ValueError, match="MultiIndex") as refusal:
        bad.detect(data)
    advised = eval(re.search("{.*}", str(refusal.value))[0], {"data": data})
    assert bad.detect(advised).scores.shape == (100, 2)
    assert bad.NearestPattern().fit_predict(data).index.equals(data.index)  # a detector takes rows in order
