import naive
import numpy as np
import pandas as pd
import pytest

from bad._core import rolling
from bad.nearest import kernels, limits, thresholds, windows, words
from bad.nearest.calendar import Times
from bad.nearest.limits import Calibration
from bad.nearest.patterns import Patterns
from bad.nearest.scaling import Scale
from bad.nearest.signal import noise_and_tail, wanders
from bad.nearest.version_1 import kernels as kernels_1

NO_SWITCHES = np.zeros(0, int)


@pytest.mark.parametrize("seed", range(4))
def test_kernels_equal_their_twins(seed):
    rng = np.random.default_rng(seed)
    n, k, d = int(rng.integers(260, 400)), int(rng.integers(2, 12)), 8 * (1 + seed % 2)
    features, patterns = rng.normal(size=(d, n)).astype("f"), rng.normal(size=(k, d)).astype("f")
    weights, penalties = rng.uniform(0.5, 2, d).astype("f"), rng.uniform(0, 3 * d, k).astype("f")
    twin = np.maximum(naive.squared_distances(features * weights[:, None], patterns), penalties).min(axis=1)
    np.testing.assert_allclose(kernels.nearest(features, weights, patterns, penalties), twin, rtol=2e-5)

    twin = np.maximum(naive.squared_distances(features[:1], patterns[:, :1]), penalties / 50).min(axis=1)
    found = kernels.nearest_value(features[0], patterns[:, 0].copy(), penalties / 50)
    np.testing.assert_allclose(found, twin, rtol=2e-5)
    np.testing.assert_array_equal(
        kernels.median_of_five(features[0]), naive.sliding(np.median, features[0], 5)
    )

    chosen = np.r_[7, np.zeros(k - 1, int)]
    distances, owner = kernels.choose(features, np.arange(n), chosen, 1, 3)
    assert chosen.tolist() == naive.farthest_first(features, [7], k)
    twin = naive.squared_distances(features, features.T[chosen]).T
    np.testing.assert_array_equal(owner, twin.argmin(axis=0))
    twin[np.abs(chosen[:, None] - np.arange(n)) < 3] = np.inf
    np.testing.assert_allclose(distances, twin, rtol=2e-5)

    total, share, costs = np.ones(n, "f"), np.zeros(n, "f"), np.exp(5 * features[0])
    kernels.add_compressed(costs, 0.1, total, 2.0, share)
    twin = 4 * ((1 + 0.1 * costs.astype(float)) ** 0.25 - 1)
    np.testing.assert_allclose([total, share], [1 + twin, 2 * twin], rtol=1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_the_kernels_of_version_1_equal_their_twins(seed):
    rng = np.random.default_rng(seed)
    features, patterns = rng.normal(size=(9, 600)).astype("f"), rng.normal(size=(5, 9)).astype("f")
    twin = naive.squared_distances(features, patterns).min(axis=1)
    np.testing.assert_allclose(kernels_1.nearest(features, patterns)[0], twin, rtol=2e-5)
    twin = naive.sliding(np.mean, features[0], 7)
    np.testing.assert_allclose(kernels_1.exact_moving_mean(features[0], 7), twin, atol=2e-6)


def test_window_statistics_equal_their_twin():
    series = np.random.default_rng(0).normal(size=150).cumsum().astype("f")
    statistics = windows.Statistics(series)
    for length in (2, 3, 4, 13, 64, 150):
        level, features = statistics.of(length)
        np.testing.assert_allclose(level, naive.sliding(np.mean, series, length), atol=1e-4)
        np.testing.assert_allclose(
            features.T, naive.sliding(naive.window_statistics, series, length), atol=1e-4
        )


def test_rolling_by_hand():
    values = np.array([0.0, 3, 0, 0, 6])
    assert rolling.dilate(values, 1).tolist() == [3, 3, 3, 6, 6]
    assert rolling.centred_mean(values, 3).tolist() == [1, 1, 1, 2, 2]
    table = np.array([[1, np.nan], [9, 4], [2, np.nan]])
    np.testing.assert_array_equal([rolling.known_median(table, n) for n in (1, 2)], [[2, 4], [2, np.nan]])


@pytest.mark.parametrize("period", [7, 50, 288])
def test_the_cycle_is_found_in_noise_and_not_in_noise_alone(period):
    noise = np.random.default_rng(0).normal(size=4000).astype("f")
    assert windows.cycle(np.sin(2 * np.pi * np.arange(4000) / period) + noise / 3) == pytest.approx(
        period, rel=0.02
    )
    assert windows.cycle(noise) == 0


def test_a_pattern_that_does_not_recur_keeps_its_distance():
    features = np.zeros((8, 800), "f")
    features[0, 100:150], features[1, 5::100] = 3, 2  # one long fault, and a brief pattern in every stretch
    patterns = Patterns.learn(np.zeros(800, "f"), 2, features, np.arange(799), np.ones(8, "f"), 64)
    distances = patterns.squared_distances(features)
    assert distances[0] == distances[305] == 0
    assert distances[120] == 9 / 2  # it has a match in its own stretch, and in no second one


def test_a_limit_by_hand():
    # 64 blocks with peaks 1 to 4: quartiles 1.75, 2.5 and 3.25.
    distances = np.repeat(np.repeat([1.0, 2, 3, 4], 16), 16)
    expected = (2.5 + 8 * 1.5 / 1.57) * (1 + 6 / 64)
    assert Calibration(8, 0, NO_SWITCHES).limit(distances) == pytest.approx(expected)
    distances[-200:] = 1e9  # a fault in a fifth of the rows changes nothing
    assert Calibration(8, 0, NO_SWITCHES).limit(distances) == pytest.approx(expected)


def test_a_peak_is_routine_only_at_one_time_of_day():
    daily, scattered = np.zeros((2, 6, 24))
    daily[:, 2], scattered[np.arange(6), np.arange(6) * 4] = 9, 9
    assert [Calibration(8, 24, NO_SWITCHES).routine(d.ravel()) for d in (daily, scattered)] == [9, 0]


def test_what_has_lasted_is_the_new_normal():
    ratios = np.r_[np.zeros(10), np.full(100, 4.0)]
    ratios[80] = 12
    adapted = limits.adapt(ratios, 5)
    assert (adapted[10:30] == 4).all() and adapted[80] == 0.6 + 2
    assert (np.delete(adapted, 80)[30:] == 0.6).all()


def test_scores_and_ratios_are_inverse():
    for score in (0.5, 1, 3):
        assert thresholds.as_score(np.array([thresholds.as_ratio(score, 3)]), 3) == pytest.approx(score)


def test_the_tail_of_the_noise():
    rng = np.random.default_rng(0)
    assert noise_and_tail(2 * rng.normal(size=9000), 0) == pytest.approx((2, 0), abs=0.05)
    assert 0.3 < noise_and_tail(rng.standard_t(3, 9000), 0)[1] < 0.6


def test_one_change_is_no_wandering():
    noise, rows = np.random.default_rng(0).normal(size=4000), np.arange(4000)
    assert wanders(noise.cumsum()) and wanders(rows / 100 + noise)
    assert not wanders(noise) and not wanders(noise + 50 * (rows > 2200))


def test_the_unit_is_the_deviation_but_at_least_three_steps():
    values = np.random.default_rng(0).permutation(100).astype(float)
    assert abs(Scale.learn(values).unit) == pytest.approx(values.std())
    assert abs(Scale.learn(np.tile([10.0, 12.0], 50)).unit) == 6
    assert Scale.learn(np.array([0.3, 0.1 + 0.2] * 9)).unit == 0


def test_what_is_a_counter():
    counts = np.random.default_rng(0).poisson(5, 500).cumsum().astype(float)
    assert all(Scale.learn(x).counter for x in (counts, -counts, counts % 400))
    assert not any(
        Scale.learn(x).counter for x in (np.sin(np.arange(500) / 90), counts + 9 * (-1) ** np.arange(500))
    )


def test_the_calendar_follows_the_clock_on_the_wall():
    times = Times.of(pd.date_range("2024-03-31", periods=5, freq="h", tz="Europe/Paris"))
    assert times.slots.tolist() == [0, 1, 3, 4, 5] and set(times.days % 7) == {6}
    assert Times.of(pd.date_range("2024-01-01", periods=5, freq="7D")) is None


def test_shapes_in_words():
    curves = [1, 1, 1], [0, 2, 0], [2, 0, 2], [2, 1, 0], [0, 2, 0, 2]
    phrases = ["steady and high", "a peak", "a dip", "a fall", "a wave"]
    assert [words.phrase(np.array(curve)) for curve in curves] == phrases
