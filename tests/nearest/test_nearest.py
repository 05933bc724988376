import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import bad
from bad._core.events import runs
from bad.nearest import NearestPattern
from bad_compendium import datasets

FAULTS = {
    "spike": (1, lambda x: x + 4),
    "level shift": (100, lambda x: x + 4),
    "stuck": (100, lambda x: np.full(len(x), x[0])),
    "changed shape": (100, lambda x: np.sin(np.arange(len(x)) / 2)),
}


def seasonal(n=3000, seed=0, period=50, noise=0.1):
    return np.sin(2 * np.pi * np.arange(n) / period) + noise * np.random.default_rng(seed).normal(size=n)


def mixed(n=2000, seed=0):
    """Seasonal, heavy-tailed, counting, on/off, wandering and flat sensors."""
    rng = np.random.default_rng(seed)
    others = (
        rng.standard_t(2, n),
        rng.poisson(2, n),
        rng.random(n) < 0.1,
        rng.normal(size=n).cumsum(),
        np.ones(n),
    )
    return np.column_stack([seasonal(n, seed), *others])


def events_of(fitted, scored=None):
    return runs(NearestPattern().fit(fitted).predict(fitted if scored is None else scored) == 1)


@pytest.mark.parametrize("fitted_on", ["itself", "clean data"])
@pytest.mark.parametrize("fault", FAULTS)
def test_an_obvious_fault_is_one_tight_event(fault, fitted_on):
    x, (rows, spoil) = seasonal(), FAULTS[fault]
    x[2010 : 2010 + rows] = spoil(x[2010 : 2010 + rows])
    [(start, stop)] = events_of(x if fitted_on == "itself" else seasonal(seed=1), x)
    slack = 5 if fault == "spike" else 25
    assert abs(start - 2010) <= slack and abs(stop - 2010 - rows) <= slack


@pytest.mark.parametrize("fitted_on", ["itself", "clean data"])
def test_a_lasting_change_is_one_event_and_later_faults_are_found(fitted_on):
    x = seasonal(seed=1) + 20
    x[1500:] += 5
    x[2400] += 2
    events = NearestPattern().fit(x if fitted_on == "itself" else seasonal() + 20).explain(x)
    change, spike = events.sort_values("start").itertuples()
    assert (
        change.why
        == "The level of sensor 0 changed from about 20 to about 25 and stayed there until the end "
        "of the data."
    )
    assert change.start <= 1500 <= change.end < 2100 and 2390 < spike.start <= 2400 <= spike.end < 2410


def test_two_spikes_of_unlike_size_are_two_events():
    x = seasonal(seed=1)
    x[[1500, 1700]] += 9, 3
    found = events_of(seasonal(), x)
    assert len(found) == 2 and all(a <= at < b for (a, b), at in zip(found, (1500, 1700), strict=True))


def test_a_spike_in_the_last_row_is_flagged():
    x = seasonal(seed=1)
    x[-1] += 6
    assert NearestPattern().fit(seasonal()).predict(x)[-1] == 1


@pytest.mark.parametrize(("rows", "sensors"), [(80, 1), (300, 2)])
def test_a_gross_fault_in_a_short_series_does_not_hide_itself(rows, sensors):
    x = np.random.default_rng(1).normal(size=(rows, sensors))
    x[:, 0] = seasonal(rows, noise=0.05)
    x[50:55, 0] += 9
    assert NearestPattern().fit(x).predict(x)[50:55].all()


def test_a_lone_switch_that_has_blipped_twice_may_do_so_again():
    fitted, new = np.zeros((2, 600))
    fitted[[100, 400]] = new[300] = 1
    assert events_of(fitted, new) == []
    assert events_of(np.zeros(600), new) != []


def test_an_error_code_in_the_fitted_data_does_not_blind_it():
    x, new = seasonal(), seasonal(seed=1)
    x[500], new[2000] = -9999, 5
    assert NearestPattern().fit(x).predict(new)[2000] == 1


@pytest.mark.parametrize(
    ("rows", "sensors"), [(12, 1), (40, 3), (200, 1), (800, 60), (5000, 1), (100_000, 1)]
)
def test_white_noise_is_quiet(rows, sensors):
    rng = np.random.default_rng(rows)
    x, other = rng.normal(size=(rows, sensors)), rng.normal(size=(max(rows, 1000), sensors))
    assert len(events_of(x)) <= 1 and len(events_of(x, other)) <= 1


@pytest.mark.data("nab")
def test_series_without_anomalies_are_quiet():
    counts = [len(events_of(datasets.nab(name).test.to_numpy())) for name in datasets.nab_names("normal")]
    assert len(counts) == 5 and max(counts) <= 1


def test_sensitivity_needs_no_new_fit():
    x = seasonal()
    detector = NearestPattern().fit(x)
    flagged = [detector.set_params(sensitivity=s).predict(x).sum() for s in (1, 3, 10)]
    assert 0 == flagged[0] < flagged[1] < flagged[2]


@pytest.mark.parametrize("move", [1e-4, -1e9])
def test_a_flat_sensor_that_moves_is_caught_among_many(move):
    fitted, new = np.random.default_rng(0).normal(size=(2, 1500, 40))
    fitted[:, 7] = new[:, 7] = 3
    new[700:760, 7] += move
    detector = NearestPattern().fit(fitted)
    top = detector.explain(new).iloc[0]
    assert top.sensors[0] == 7 and top.start <= 705 and top.end >= 755 and "never moved" in top.why
    assert (top.expected[7] == 3).all() and np.isfinite(detector.decision_function(new)).all()


@pytest.mark.parametrize(("a", "b"), [(1.8, 32), (-1, 0), (1e-200, 0), (1e200, -1e201), (-0.001, 10)])
def test_units_change_nothing(a, b):
    fitted, new = mixed(), mixed(seed=1)
    new[900:950, -1] = 2
    ours, theirs = NearestPattern().fit(fitted), NearestPattern().fit(a * fitted + b)
    np.testing.assert_allclose(theirs.decision_function(a * new + b), ours.decision_function(new), atol=1e-4)
    assert (theirs.predict(a * new + b) == ours.predict(new)).all()


def test_sensor_order_and_threads_change_nothing():
    x = mixed()
    scores = NearestPattern().fit(x).decision_function(x)
    np.testing.assert_allclose(
        NearestPattern().fit(x[:, ::-1]).decision_function(x[:, ::-1]), scores, atol=1e-5
    )
    np.testing.assert_array_equal(NearestPattern(n_jobs=2).fit(x).decision_function(x), scores)


@pytest.mark.parametrize("period", [10, 50, 288])
def test_gaps_are_gaps(period):
    x = seasonal(period=period, noise=0.02)
    holed = x.copy()
    holed[:7] = holed[1003:1400] = holed[2000:2005] = holed[2200:2900:97] = np.nan
    for fitted in (x, holed):
        events = NearestPattern().fit(fitted).explain(holed)
        assert events.kind.tolist() == ["gap"] * 3 and events.start.tolist() == [0, 1003, 2000]


@pytest.mark.parametrize("holes", ["scattered", "regular"])
def test_a_fault_is_found_between_many_holes(holes):
    x = seasonal(6000, period=200)
    x[4000:4040] += 5
    x[np.random.default_rng(0).random(6000) < 0.3 if holes == "scattered" else np.arange(6000) % 5 > 0] = (
        np.nan
    )
    found = events_of(x)
    assert found and all(3950 < start < stop < 4090 for start, stop in found)


def test_a_sensor_without_readings_changes_nothing():
    x = seasonal()
    both = np.column_stack([x, np.full(len(x), np.nan)])
    detector = NearestPattern().fit(both)
    np.testing.assert_array_equal(
        detector.decision_function(both), NearestPattern().fit(x).decision_function(x)
    )
    assert (detector.decision_function(np.full((50, 2), np.nan)) == 0).all()


def test_windows_as_rows_or_durations():
    x = pd.Series(seasonal(500), pd.date_range("2024-01-01", periods=500, freq="5min"))
    assert NearestPattern().fit(x).windows_ == (4, 16, 64)
    assert NearestPattern(["6h", 5, "1d"]).fit(x).windows_ == (5, 72)
    assert NearestPattern("1h").fit(x).windows_ == (12,)
    assert len(NearestPattern().fit(x).decision_function(x[:5])) == 5


@pytest.mark.parametrize(
    ("detector", "x", "message"),
    [
        (NearestPattern(), np.arange(11), "too short: a window of 4 needs 12 rows, not 11"),
        (NearestPattern(1), np.arange(50), "at least 2 rows"),
        (NearestPattern([]), np.arange(50), "at least 2 rows"),
        (NearestPattern(2.5), np.arange(50), "whole number"),
        (NearestPattern("6h"), np.arange(50), "no timestamps"),
        (NearestPattern(sensitivity=0), np.arange(50), "sensitivity"),
        (NearestPattern(), [1, 2, 3] + [np.nan] * 50, "enough readings"),
    ],
)
def test_refusals_name_the_cause(detector, x, message):
    with pytest.raises(ValueError, match=message):
        detector.fit(x)


def test_an_explanation_is_in_the_sensors_units():
    clean = pd.DataFrame({"load": seasonal(), "heat": 300 + 20 * seasonal(seed=1), "fan": seasonal(seed=2)})
    x = clean.copy()
    x.loc[1000, "heat"], x.loc[2000:2099, "fan"] = 500, 0.5
    detector = NearestPattern().fit(x)
    spike, stuck = detector.explain(x).sort_values("start").itertuples()
    assert (spike.sensors[0], stuck.sensors[0]) == (
        "heat",
        "fan",
    ) and "was frozen at 0.5 for 100 rows" in stuck.why
    assert (spike.expected["heat"] - clean.heat).abs().max() < 15
    parts, scores = detector.sensor_scores(x), detector.decision_function(x)
    np.testing.assert_allclose(parts.sum(axis=1), scores.clip(lower=0), atol=1e-4)


def test_patterns_are_readable():
    patterns = NearestPattern(4).fit(np.tile([0.0, 0, 0, 0, 0, 10, 10, 10, 10, 10], 100)).patterns_
    assert set(patterns.word) - {"aaaa", "eeee"} == {"aaae", "aaee", "aeee", "eeea", "eeaa", "eaaa"}
    rise = patterns.set_index("word").loc["aaee"]
    assert rise["shape"] == "a rise" and rise.support == pytest.approx(0.1, abs=0.03)
    np.testing.assert_allclose(rise.means, [0, 0, 10, 10], atol=1e-3)


def test_saved_and_cloned(tmp_path):
    x = mixed()
    x[900:920, 0] += 5
    detector = NearestPattern([4, 32], sensitivity=2).fit(x)
    detector.save(tmp_path / "model")
    for twin in (bad.load(tmp_path / "model"), clone(detector).fit(x)):
        np.testing.assert_array_equal(twin.decision_function(x), detector.decision_function(x))
        assert twin.explain(x).why.tolist() == detector.explain(x).why.tolist() != []
