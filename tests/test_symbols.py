import threading
from contextlib import contextmanager

import naive
import numpy as np
import pandas as pd
import pytest

import bad
from bad._core.rolling import moving_mean
from bad.symbols import Alphabet, letters, paa, sliding_windows


def test_example_e_128_values_become_eight_symbols():
    # Segments of 16 values swing by 0.4 around their means. The range 0.1 to 2.9 has edges 1.03 and 1.97.
    series = np.repeat([1.5, 0.5, 0.5, 1.5, 2.5, 2.5, 1.5, 2.5], 16) + np.tile([-0.4, 0.4], 64)
    words = bad.sax(series, window=128, n_symbols=128 // 16, n_bins=3)
    assert [letters(word) for word in words] == ["baabccbc"]


def test_windows_and_paa_by_hand():
    assert sliding_windows(np.arange(7), 3, stride=2).tolist() == [[0, 1, 2], [2, 3, 4], [4, 5, 6]]
    assert paa([1, 3, 5, 7, 11], window=4, n_symbols=2).tolist() == [[2, 6], [4, 9]]
    assert paa([1, 3, 5, 7, 12], window=5, n_symbols=2).tolist() == [[2, 8]]  # two rows, then three
    np.testing.assert_array_equal(paa([1, np.nan, np.nan, np.nan], 4, 2), [[1, np.nan]])


def test_three_binnings_by_hand():
    series = [0, 1, 2, 10, 11, 30]
    words = {b: bad.sax(series, 3, 3, 3, b, stride=3).tolist() for b in ("global", "local", "kmeans")}
    assert words["global"] == [[0, 0, 0], [1, 1, 2]]  # edges 10 and 20; a value on an edge goes up
    assert words["local"] == [[0, 1, 2], [0, 0, 2]]  # thirds of 0 to 2, then of 10 to 30
    assert words["kmeans"] == [[0, 0, 0], [1, 1, 2]]  # centres 1, 10.5 and 30
    assert bad.sax([0, 1, 7, 8, 30, 31], 6, 6, 3, "kmeans").tolist() == [
        [0, 0, 1, 1, 2, 2]
    ]  # global: 7 is low


@pytest.mark.parametrize("seed", range(20))
def test_sax_equals_its_naive_twin(seed):
    rng = np.random.default_rng(seed)
    series, window = rng.normal(size=60).tolist(), int(rng.integers(4, 20))
    n_symbols, n_bins, stride = (
        int(rng.integers(1, window + 1)),
        int(rng.integers(2, 9)),
        int(rng.integers(1, 5)),
    )
    words = bad.sax(series, window, n_symbols, n_bins, "local" if seed % 2 else "global", stride)
    assert words.tolist() == naive.sax(series, window, n_symbols, n_bins, seed % 2, stride)


def test_new_values_outside_the_fitted_range_take_the_outer_bins():
    alphabet = Alphabet.learn(np.array([0.0, 10.0]), 5, "global")
    assert alphabet.discretise(np.array([-99.0, 5, 99]), 3, 3).tolist() == [[0, 2, 4]]


@pytest.mark.parametrize("level", [0, 0.1, -7e12])
@pytest.mark.parametrize("binning", ["global", "local", "kmeans"])
def test_a_flat_series_sits_in_the_middle(level, binning):
    assert (bad.sax(np.full(40, level), 21, 3, 5, binning) == 2).all()


def test_values_on_an_edge_keep_their_bin_in_other_units():
    series = np.repeat(np.arange(11), 3)
    assert (bad.sax(series, 6, 2) == bad.sax(series * 0.1 + 0.7, 6, 2)).all()


def test_a_window_may_be_a_duration():
    series = pd.Series(np.arange(50), pd.date_range("2024-01-01", periods=50, freq="30min"))
    assert (bad.sax(series, "6h") == bad.sax(series.to_numpy(), 12)).all()


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        (range(10), {}, "too short: 10 rows, for a window of 48"),
        (range(99), {"window": 6}, "n_symbols=12 exceeds window=6"),
        (range(99), {"n_bins": 1}, "n_bins must be"),
        (range(99), {"stride": 0}, "stride must be"),
        (range(99), {"window": 12.5}, "window must be a whole number"),
        (range(99), {"window": "6h"}, "no timestamps"),
        (range(99), {"window": "soon"}, "such as '6h'"),
        (range(99), {"binning": "normal"}, "'global' or 'local' or 'kmeans'"),
        ([1, np.inf], {}, "infinite at row 1"),
        ([1, np.nan], {}, "missing values"),
        (np.ones((99, 2)), {}, "one series"),
    ],
)
def test_bad_input_names_the_cause(series, options, message):
    with pytest.raises(ValueError, match=message):
        bad.sax(series, **options)


@pytest.mark.parametrize("size", [3, 1000, 1001])
def test_moving_means_equal_those_of_pandas(size):
    series = pd.Series(np.random.default_rng(0).normal(1e6, 1, 5000))
    series[:10] = series[2000:3500] = np.nan
    expected = series.rolling(size, min_periods=1).mean()[size - 1 :]
    np.testing.assert_allclose(moving_mean(series.to_numpy(), size), expected, rtol=1e-12)


def test_k_means_in_threads_takes_turns_with_the_limit_on_blas(monkeypatch):
    inside, most, company = [], [], threading.Event()

    @contextmanager
    def limits(_):
        inside.append(None)
        most.append(len(inside))
        if len(inside) > 1:
            company.set()
        company.wait(0.1)  # room for another thread to come in, if it can
        yield
        inside.pop()

    monkeypatch.setattr("threadpoolctl.threadpool_limits", limits)
    bad.BAD(binning="kmeans", k=10, scorer="fpof", n_jobs=3).fit(np.random.default_rng(0).random((100, 3)))
    assert most == [1, 1, 1]
