"""Each floor, cap and condition of a check, on an input that needs it."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import bad
from bad._core.events import runs
from bad.nearest.calendar import Times
from bad.nearest.limits import Calibration
from bad.nearest.signal import Signal

HOURS = pd.date_range("2024-01-01", periods=24 * 42, freq="h")  # six weeks from a Monday
BUSY = ((HOURS.hour >= 8) & (HOURS.hour < 18)).astype(float)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def model_of(x):
    return bad.NearestPattern().fit(x)._model


def ratios_of(fitted, scored):
    return bad.NearestPattern().fit(fitted)._scored(scored)[1].details.undiscounted


def joint_of(fitted, scored):
    return bad.NearestPattern().fit(fitted)._scored(scored)[1].details.joint


def test_a_period_that_no_clock_has_must_come_many_times_to_be_a_schedule():
    distances, calibration = np.tile(np.r_[8.0, np.zeros(99)], 14), Calibration(8, 0, np.empty(0), cycle=100)
    assert calibration.routine(distances) == 14 and calibration.routine(distances[:1300]) == 0


def test_peaks_of_very_unlike_sizes_get_no_heavier_tail_than_students_t():
    distances = np.repeat(np.repeat([1.0, 1, 1, 1, 1, 1.9, 3.5, 6.5], 8), 64)  # quartiles 1, 1 and 2.3
    expected = (1 + np.expm1(0.3 * 5) / 0.3 * 1.3 / 1.57) * (1 + 6 / 64)
    assert Calibration(5, 0, np.empty(0)).limit(distances) == pytest.approx(expected)


def test_limits_allow_for_gaussian_noise_even_if_the_fitted_noise_was_bounded():
    [sensor] = model_of(np.tile([-1.0, 0, 1, 0.5, -0.5], 200) + noise(1000) / 100).sensors
    assert sensor.level.limit >= 2.5 * sensor.noise


def test_rounding_errors_in_data_without_noise_are_no_spikes():
    wave = np.sin(np.arange(3000) / 200)
    assert model_of(wave).sensors[0].spike.limit >= 1e-3


def test_a_level_that_wanders_may_go_well_beyond_its_fitted_range():
    walk = np.linspace(0, 100, 600) + 3 * noise(600)
    assert ratios_of(walk, walk[:200] + 200).max() < 1 < ratios_of(walk, walk[:200] + 900).max()


def test_a_machine_that_rests_every_night_may_rest_for_a_long_weekend():
    x = BUSY * (5 + noise(len(HOURS)))
    weekend = np.r_[x[:240], np.zeros(72), x[240:]]
    [sensor] = (model := model_of(x)).sensors
    assert sensor.standstill.ratios(Signal(weekend, sensor.scale), model.reach)[0].max() < 1


def test_a_few_equal_readings_in_a_row_are_no_standstill():
    assert model_of(noise(2000)).sensors[0].standstill.limit == 3 + 8


def test_a_short_cycle_is_compared_several_at_a_time():
    [sensor] = model_of(np.sin(np.arange(700) * 2 * np.pi / 7) + noise(700) / 10).sensors
    assert [one.length for one in sensor.windows if one.by_shape] == [21]


def test_a_long_cycle_stays_out_of_the_joint_score():
    model = model_of(np.sin(np.arange(6000) * 2 * np.pi / 1000) + noise(6000) / 10)
    assert model.sensors[0].windows[-1].by_shape and ("shapes", 1) not in model.joint.standards


def test_a_slight_change_of_a_perfect_cycle_is_no_change_of_shape():
    [sensor] = model_of(np.sin(np.arange(3000) * 2 * np.pi / 100)).sensors
    assert next(one.limit for one in sensor.windows if one.by_shape) == pytest.approx(1.3 * 0.3)


def test_a_switch_that_misses_its_time_is_an_event():
    on = pd.Series(BUSY, HOURS, copy=True)
    on["2024-01-17"] = 0
    assert "was off" in bad.NearestPattern().fit(on).explain(on)["why"][0]


def test_noise_has_no_calendar():
    assert model_of(pd.Series(noise(len(HOURS)), HOURS)).sensors[0].calendar is None


def test_days_that_differ_in_size_do_not_hide_an_empty_day():
    days = np.repeat(1 + 0.12 * noise(42), 24)
    x = pd.Series(20 + 60 * BUSY * days + noise(len(HOURS)), HOURS)
    assert model_of(x).sensors[0].calendar.limit < 1


def test_a_huge_fault_leaves_little_trace_in_what_the_calendar_expects():
    x = pd.Series(20 + 60 * BUSY + noise(len(HOURS)), HOURS)
    [sensor], spoilt = model_of(x).sensors, x.to_numpy() + 1e4 * (abs(np.arange(len(x)) - 400) < 3)
    clean, after = (
        sensor.calendar.expected(Signal(v, sensor.scale), Times.of(HOURS)) for v in (x.to_numpy(), spoilt)
    )
    assert np.abs(after - clean).max() < 0.2


@pytest.mark.parametrize(
    "columns",
    [
        pytest.param(
            lambda: noise(2, 1000).cumsum(axis=1) + 20 * np.sin(np.arange(1000) / 400),
            id="slow series that look alike",
        ),
        pytest.param(lambda: noise(2, 1000) / 50 + (np.arange(1000) > 500), id="one shared step"),
        pytest.param(lambda: noise(2, 1000) * 0.35 + np.sin(np.arange(1000) * 0.3), id="only a shared cycle"),
        pytest.param(lambda: noise(2, 1000) * 1.3 + np.sin(np.arange(1000) / 20), id="a loose relation"),
    ],
)
def test_what_is_no_agreement(columns):
    assert model_of(columns().T).agreements == []


def test_chance_gives_an_agreement_no_further_predictors():
    x = noise(100, 40)
    x[:, 0] = x[:, 1] + noise(100, seed=1) / 5
    assert [one.predictors for one in model_of(x).agreements] == [[1], [0]]


def pair(seed=0, size=0.02):
    load = np.sin(np.arange(6000) / 30) + lfilter([0.1], [1, -0.9], noise(6000, seed=seed))
    return np.c_[load, load + size * noise(6000, seed=seed + 5)]


def test_a_small_or_brief_disagreement_is_no_event():
    x = pair(1)
    x[2000:2050, 1] += 0.12
    x[4000:4003, 1] = x[4000:4003, 0] - 0.5 * np.sign(x[4000, 0])
    details = bad.NearestPattern().fit(pair())._scored(x)[1].details
    assert not (details.causes[details.undiscounted > 1] == 6).any()


def test_a_quarter_of_the_range_is_no_fault_in_a_noisy_relation():
    x = pair(0, 0) + lfilter([0.11], [1, -0.97], noise(2, 6000, seed=9)).T
    model = model_of(x)
    quarter = np.ptp(x[:, 0]) / 4 / abs(model.sensors[0].scale.unit)
    assert model.agreements[0].limit > 1.2 * quarter


def test_a_relation_that_often_fails_is_none():
    x = pair()
    x[np.repeat(np.random.default_rng(0).random(300) < 0.17, 20), 1] -= 3
    assert 1 not in [one.sensor for one in model_of(x).agreements]


def test_a_relation_that_has_shifted_for_good_is_followed():
    x = pair(1)
    x[:, 1] += 0.3
    assert not bad.NearestPattern().fit(pair()).predict(x)[3000:].any()


def test_the_joint_threshold_is_higher_after_a_short_fit_and_lower_for_many_sensors():
    thresholds = [model_of(noise(*shape)).joint.threshold for shape in ((40, 1), (400, 1), (400, 16))]
    assert thresholds == pytest.approx([14 * 2, 14 * 1.1, (2.5 + 11.5 / 8) * 1.1])


def test_many_sensors_that_move_outweigh_one_that_moves_far():
    x = noise(2000, 30, seed=1)
    x[500:540, 0] *= 30
    x[1500:1540] *= 2.5
    joint = joint_of(noise(2000, 30), x)
    assert joint[1520] > joint[520]


def test_short_windows_add_no_noise_to_the_joint_score():
    joint = bad.NearestPattern(4).fit(noise(2000))._scored(noise(2000))[1].details.joint
    assert np.mean(joint == 0) > 0.9


def test_a_part_that_is_mostly_at_rest_is_measured_by_its_moves():
    x = np.zeros(4000)
    x[500::1000] = 1, 2, 1, 3
    assert model_of(x).joint.standards["median", 4][1] > 0.004


def test_an_offset_within_the_noise_shows_in_the_level_of_long_windows():
    x = noise(4000, seed=1)
    x[2000:2200] += 1.6
    found = runs(bad.NearestPattern().fit(noise(4000)).predict(x) == 1)
    assert any(start < 2100 < stop for start, stop in found)


@pytest.mark.parametrize("share", [0.001, 0.02])
def test_error_codes_do_not_widen_the_unit(share):
    x = (noise(5000) > 2) * 1.0 if share < 0.01 else noise(5000)
    usual = abs(model_of(x).sensors[0].scale.unit)
    x[:: int(1 / share)] = 9999
    assert abs(model_of(x).sensors[0].scale.unit) < 2.5 * usual
