import numpy as np
import pandas as pd
import pytest

from bad._core import clock

NAN = np.nan


def device(values, start="2024-01-01", freq="10min", tz=None):
    return pd.DataFrame(
        {"v": np.array(values, float)}, pd.date_range(start, periods=len(values), freq=freq, tz=tz)
    )


def test_devices_meet_on_the_median_step():
    devices = {
        "fast": device([1, 3, 5, 7, NAN, NAN, 2, NAN], freq="5min"),
        "usual": device([1, 2, 3, 4, 5, 6]),
        "slow": device([1, NAN, 3], freq="20min"),
        "late": device([7, 8], "2024-01-01 00:21"),
        "early": device([1, 2], "2023-12-31 23:50"),
    }
    fleet = clock.combine(devices)
    assert list(fleet.index) == list(pd.date_range("2023-12-31 23:50", periods=7, freq="10min"))
    expected = [
        [NAN, 2, 6, NAN, 2, NAN, NAN],
        [NAN, 1, 2, 3, 4, 5, 6],
        [NAN, 1, 1, NAN, NAN, 3, 3],
        [NAN, NAN, NAN, 7, 8, NAN, NAN],
        [1, 2, NAN, NAN, NAN, NAN, NAN],
    ]
    np.testing.assert_array_equal(fleet.T, expected)
    assert "fast: Merged 8 rows into 4 (mean) on the slower common clock." in fleet.attrs["notes"]
    assert clock.common(clock.span(frame.index) for frame in reversed(devices.values())).equals(fleet.index)


def test_scores_keep_their_peaks():
    aligned = clock.align(device([1, 9, 2, 3], freq="5min"), device([0, 0]).index, how="max")
    assert aligned["v"].tolist() == [9, 3]


def test_a_device_on_the_clock_is_not_copied():
    frame = device([1, 2, 3])
    assert clock.align(frame, clock.common([frame.index])) is frame


@pytest.mark.parametrize("freq", ["7s", "h", "D", "B", "MS", "ME"])
@pytest.mark.parametrize("tz", [None, "Europe/Paris"])
def test_pieces_of_one_clock_give_that_clock(freq, tz):
    whole = device(range(200), freq=freq, tz=tz)
    pieces = {"a": whole[:90], "b": whole[53:150], "c": whole[124:]}
    fleet = clock.combine(pieces)
    assert list(fleet.index) == list(whole.index)
    for name, piece in pieces.items():
        np.testing.assert_array_equal(fleet[name], piece.reindex(whole.index))


def test_zones_and_row_numbers():
    fleet = clock.combine({"a": device([1, 2], tz="UTC"), "b": device([3, 4], "2024-01-01 01:00", tz="CET")})
    assert fleet.to_numpy().tolist() == [[1, 3], [2, 4]]
    fleet = clock.combine({"a": pd.DataFrame({"v": [1.0, 2, 3]}), "b": pd.DataFrame({"v": [4.0, 5]})})
    np.testing.assert_array_equal(fleet, [[1, 4], [2, 5], [3, NAN]])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (pd.RangeIndex(5), "row numbers"),
        (device([1, 2], tz="UTC").index, "--timezone"),
        (device([1, 2], "1970-01-01").index, "run from 1970"),
    ],
)
def test_clocks_that_cannot_meet(other, message):
    with pytest.raises(ValueError, match=message):
        clock.common([device([1, 2]).index, other])


def test_the_notes_of_a_large_fleet_stay_few():
    fleet = clock.combine({str(n): device(range(n)) for n in range(2, 80)})
    assert len(fleet.attrs["notes"]) == 3 and "Likewise for 74 more" in fleet.attrs["notes"][-1]
