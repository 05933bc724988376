import numpy as np
import pandas as pd
import pytest
from fleets import make_fleet
from sklearn.base import clone

import bad
from bad.forest import Forest
from bad.paper import algorithm_4

SCORERS = pytest.mark.parametrize("scorer", ["forest", "fpof"])


def waves(n=1500):
    """Two daily waves. The second freezes in rows 900 to 970."""
    t = np.arange(n)
    noise = np.random.default_rng(0).normal(0, 0.03, (n, 2))
    frame = pd.DataFrame({"cpu": np.sin(t * np.pi / 12), "load": 50 + 10 * np.cos(t * np.pi / 12)}) + noise
    frame.iloc[900:970, 1] = 50
    return frame.set_axis(pd.date_range("2024-01-01", periods=n, freq="h"))


def test_it_is_the_papers_steps_in_a_row():
    X = waves().to_numpy()
    words = [bad.sax(series) for series in X.T]
    embeddings = [bad.embed(w, bad.mip(w)) for w in words]
    fpof = np.stack([e.toarray().mean(axis=1) for e in embeddings], axis=1)
    detector = bad.BAD(scorer="fpof").fit(X)
    np.testing.assert_allclose(detector.sensor_window_scores(X), 1 - fpof)
    np.testing.assert_allclose(detector.window_scores(X), 1 - fpof.mean(axis=1))
    np.testing.assert_array_equal(
        bad.BAD().fit(X).window_scores(X), Forest.grow(embeddings).score(embeddings)
    )


def test_fpof_finds_and_explains_the_frozen_sensor():
    X = waves()
    detector = bad.BAD(scorer="fpof").fit(X)
    event = detector.explain(X).iloc[0]
    assert X.index[900] <= event.peak <= X.index[970]
    assert event.sensors[0] == "load"
    assert "missing patterns" in event.why
    assert event.severity > 2.5
    assert 40 < event.expected["load"].min() < 45  # the trough that did not come, in the sensor's units
    assert detector.predict(X)[event.start : event.end].all()
    assert not detector.predict(X).iloc[:800].any()


@pytest.mark.parametrize("binning", ["global", "local", "kmeans"])
def test_every_binning_explains_in_the_sensors_units(binning):
    X = waves()
    event = bad.BAD(scorer="fpof", binning=binning).fit(X).explain(X).iloc[0]
    assert event.expected["load"].between(39, 61).all()


@SCORERS
@pytest.mark.parametrize("forest", ["packed", "sklearn"])
def test_flat_sensors_and_sensors_without_patterns_give_finite_scores(scorer, forest):
    flat = np.ones((100, 2), int)
    detector = bad.BAD(scorer=scorer, forest=forest, n_trees=5).fit(flat)
    assert np.ptp(detector.decision_function(flat)) == 0
    assert not detector.predict(flat).any()
    one_word = bad.BAD(3, 3, 64, scorer=scorer, forest=forest).fit([0, 1, 2])
    assert len(one_word.patterns_[0]) == 0
    assert np.isfinite(one_word.decision_function([0, 1, 2])).all()


def test_a_sensor_without_patterns_stays_out_of_the_mean():
    X = waves().assign(dead=np.nan)
    scores = [bad.BAD(scorer="fpof").fit(x).decision_function(x) for x in (X, X[["cpu", "load"]])]
    pd.testing.assert_series_equal(*scores)


@pytest.mark.parametrize("move", [-1, 1])
def test_fpof_sees_a_flat_sensor_move(move):
    detector = bad.BAD(scorer="fpof").fit(np.zeros(300))
    flags = detector.predict(np.r_[np.zeros(200), np.full(50, move), np.zeros(200)])
    assert flags[200:250].all()
    assert not flags[:140].any()


@SCORERS
def test_an_outage_is_a_gap_and_no_anomaly(scorer):
    X = waves(800)
    X.iloc[300:420] = np.nan
    detector = bad.BAD(scorer=scorer).fit(X)
    assert np.isfinite(detector.decision_function(X)).all()
    assert not detector.predict(X).iloc[300:420].any()
    gap = detector.explain(X).query("kind == 'gap'").squeeze()
    assert (gap.start, gap.end, gap.rows) == (X.index[300], X.index[419], 120)


def sine(seed, n=1000):
    random = np.random.default_rng(seed)
    angle = 2 * np.pi * (np.arange(n) / random.choice([24, 48]) + random.random())
    return np.sin(angle) + random.normal(0, 0.03, n)


def flags(X, **options):
    return bad.BAD(n_trees=100, **options).fit(X).predict(X)


@SCORERS
@pytest.mark.parametrize("stride", [1, 5])
def test_the_ends_of_a_clean_series_and_of_an_outage_are_no_events(scorer, stride):
    for seed in range(8):
        series = sine(seed)
        series[450:550] = np.nan
        assert not flags(series, scorer=scorer, stride=stride)[[0, 449, 550, -1]].any()


@SCORERS
@pytest.mark.parametrize("rows", [slice(-15, None), slice(15)])
def test_a_fault_at_an_end_is_an_event(scorer, rows):
    series = waves()["cpu"].to_numpy(copy=True)
    series[rows] = -1
    assert flags(series, scorer=scorer)[rows].any()


@SCORERS
@pytest.mark.parametrize("binning", ["global", "local", "kmeans"])
@pytest.mark.parametrize("share", [0.005, 0.05, 0.5, 0.995])
def test_rounding_error_is_no_event(scorer, binning, share):
    series = np.where(np.random.default_rng(0).random(600) < share, 0.1 + 0.2, 0.3)
    assert not flags(series, scorer=scorer, binning=binning).any()


def test_rounding_error_hides_no_fault_and_leaves_the_window_scores_alone():
    X = waves().assign(setpoint=0.3)
    X.iloc[300:303, 2] = 0.1 + 0.2
    detector = bad.BAD().fit(X)
    assert not detector.predict(X).iloc[250:350].any()
    embeddings = [bad.embed(words, bad.mip(words)) for words in (bad.sax(X[name]) for name in X)]
    np.testing.assert_array_equal(detector.window_scores(X), Forest.grow(embeddings).score(embeddings))
    assert flags(X, scorer="fpof").iloc[900:970].any()


@pytest.mark.parametrize(("scorer", "length"), [("forest", 150), ("fpof", 2000)])
@pytest.mark.parametrize("at", [0, 1200, 1500])
def test_a_long_flat_stretch_hides_no_event(scorer, length, at):
    series = waves()["cpu"].to_numpy(copy=True)
    series[700:760] = np.sin(np.arange(60) * np.pi / 20)
    found = flags(np.insert(series, at, np.zeros(length)), scorer=scorer)
    assert np.delete(found, slice(at, at + length))[700:760].any()


@SCORERS
def test_flat_weekends_are_usual(scorer):
    t = np.arange(96 * 21)
    load = (1 - np.cos(t * np.pi / 48)) * (t // 96 % 7 < 5)
    assert not flags(load + np.random.default_rng(0).normal(0, 0.02, len(t)), scorer=scorer).any()


@SCORERS
def test_stride_jobs_and_clones(scorer):
    X = waves()
    detector = bad.BAD("2d", scorer=scorer, stride=7, n_trees=20).fit(X)
    assert detector.window_scores(X).index.equals(X.index[: len(X) - 47 : 7])
    twin = clone(detector).set_params(n_jobs=2).fit(X)
    pd.testing.assert_series_equal(twin.decision_function(X), detector.decision_function(X), check_exact=True)


def test_parameters_changed_after_fit_do_not_disturb_the_model():
    X = waves()
    detector = bad.BAD(n_trees=20).fit(X)
    before = detector.decision_function(X)
    assert detector.set_params(window=12, n_symbols=3, scorer="fpof").decision_function(X).equals(before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 2000}, "too short"),
        ({"window": "10min"}, "shorter than one row"),
        ({"window": 8}, "n_symbols=12 exceeds window=8"),
        ({"window": 100, "n_symbols": 100}, "from 1 to 64"),
        ({"stride": 49}, "Lower stride"),
        ({"scorer": "tree"}, "'forest' or 'fpof'"),
        ({"n_trees": 0}, "n_trees"),
        ({"sensitivity": 0}, "sensitivity"),
    ],
)
def test_impossible_parameters_name_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        bad.BAD(**options).fit(waves())


def test_a_spike_in_the_fitted_data_is_not_what_was_expected():
    series = np.sin(np.arange(900) * np.pi / 12)
    series[500:506] += 9
    detector = bad.BAD(k=50, scorer="fpof").fit(series)
    event = detector.explain(series).iloc[0]
    assert event.seen[0].max() > 8
    assert event.expected[0].max() < 2.5


@pytest.mark.parametrize("use_fpof", [False, True])
def test_algorithm_4_gives_the_scores_of_the_estimator_on_what_detect_appends(use_fpof):
    fleet = make_fleet("abc", rows=600)
    fleet["copy"] = fleet["a"][["rate"]] * 2
    discrete, mining = {"window": 24, "n_symbols": 6}, {"k": 50}
    scores = algorithm_4(fleet, "a", {}, discrete, mining, use_fpof)
    model = bad.detect(fleet, detector=bad.BAD(**discrete, **mining)).model
    assert model.appended["a"] == [("copy", "rate")]
    detector, extended = model.detectors["a"], np.c_[fleet["a"], fleet["copy"]]
    expected = 1 - detector.sensor_window_scores(extended).T if use_fpof else detector.window_scores(extended)
    np.testing.assert_allclose(scores, expected)
