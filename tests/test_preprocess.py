import naive
import numpy as np
import pandas as pd
import pytest

from bad.preprocess import cap, is_straight_line, min_max, normalise


def test_a_spike_is_lowered_to_the_quantile_and_low_values_stay():
    series = [*range(100), 10_000]  # 101 values: the 99% quantile is the one of rank 99
    assert list(cap(series)) == [*range(100), 99]
    assert normalise(series)[[0, 33, 100]] == pytest.approx([0, 1 / 3, 1])


def test_min_max_by_hand():
    np.testing.assert_array_equal(min_max(pd.Series([2, None, 4, 10])), [0, np.nan, 0.25, 1])
    assert list(min_max([7, 7])) == [0, 0]
    assert np.isnan(normalise([np.nan, np.nan])).all()


@pytest.mark.parametrize("seed", range(40))
def test_equals_the_naive_twins(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([2, 5, 40, 700, 5000]))
    series = (rng.normal(size=n) + np.linspace(0, rng.uniform(-30, 30), n)).round(seed % 3)
    series[::31] += 50 * (seed % 5 == 0)  # spikes just where the quantile takes its sample
    series[1:][rng.random(n - 1) < rng.choice([0, 0.1, 0.9])] = np.nan
    before = series.copy()
    np.testing.assert_allclose(normalise(series), naive.network_normalise(series), atol=1e-12)
    assert is_straight_line(series) == naive.network_is_line(series)
    np.testing.assert_array_equal(series, before)


def test_lines_rise_fall_or_stay():
    time = np.arange(200)
    assert all(map(is_straight_line, [time, 1e12 - time, np.full(200, 0.1), [np.nan, 3], [np.nan]]))
    assert not any(map(is_straight_line, [np.sin(time), 1e12 + np.sin(time), time > 100]))


@pytest.mark.parametrize(
    ("arguments", "message"), [(([1, np.inf],), "infinite"), (([],), "one series"), (([1], 99), "quantile")]
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        normalise(*arguments)


@pytest.mark.parametrize("function", [cap, min_max, normalise, is_straight_line])
@pytest.mark.parametrize("place", [0, 31, 50])
@pytest.mark.parametrize("value", [np.inf, -np.inf])
def test_an_infinite_value_is_refused_wherever_it_is(function, place, value):
    series = np.sin(np.arange(2000))
    series[place] = value
    with pytest.raises(ValueError, match="infinite"):
        function(series)
