import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import get_tags

import bad
from bad._core.detector import to_rows


@pytest.fixture
def X():
    values = np.random.default_rng(0).normal(size=(300, 3)).cumsum(axis=0)
    return pd.DataFrame(values, pd.date_range("2024-01-01", periods=300, freq="min"), ["a", "b", "c"])


@pytest.fixture
def fitted(X):
    return bad.BAD(scorer="fpof").fit(X)


def test_windows_are_averaged_onto_rows():
    assert to_rows(np.array([1.0, 3, 8]), 2, 1, 4).tolist() == [1, 2, 5.5, 8]
    assert to_rows(np.array([1.0, 3]), 3, 2, 6).tolist() == [1, 1, 2, 3, 3, 3]  # the last row is in no window
    assert to_rows(np.array([1.0, np.nan, 8]), 2, 1, 4).tolist() == [1, 1, 8, 8]


def test_pandas_in_pandas_out(X, fitted):
    assert fitted.decision_function(X).index.equals(X.index)
    assert fitted.predict(X).index.equals(X.index)
    assert fitted.sensor_scores(X).columns.equals(X.columns)
    assert type(fitted.decision_function(X.to_numpy())) is np.ndarray


def test_sensors_are_matched_by_name(X, fitted):
    assert fitted.decision_function(X[["c", "a", "b"]]).equals(fitted.decision_function(X))


def test_nullable_and_object_columns_read_as_numbers(X, fitted):
    X = X.round()
    X.iloc[5, :2] = np.nan
    odd = X.astype({"a": "Int64", "b": object})
    assert fitted.decision_function(odd).equals(fitted.decision_function(X))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X: X.rename(columns={"a": "z"}), "missing: 'a'; new: 'z'"),
        (lambda X: X.to_numpy()[:, :2], "has 2 sensors, but had 3"),
        (lambda X: X.set_axis(["a", "a", "b"], axis=1), "several are called 'a'"),
        (lambda X: X.assign(b="high"), "real numbers, unlike 'b'"),
        (lambda X: X.reset_index(), "put times in the index"),
        (lambda X: X.assign(c=-np.inf), "'c' is infinite at row 0"),
        (lambda X: X.iloc[::5], "300 s apart, but were 60 s"),
        (lambda X: X.iloc[:10], "too short"),
        (lambda X: X.iloc[:0], "empty"),
        (lambda X: np.ones((3, 3, 3)), "shape"),
    ],
)
def test_other_data_names_the_cause(X, fitted, change, message):
    with pytest.raises(ValueError, match=message):
        fitted.decision_function(change(X))


def test_a_refused_fit_leaves_the_earlier_model_whole(X, fitted):
    before = fitted.decision_function(X)
    with pytest.raises(ValueError, match="too short"):
        fitted.fit(X[["a"]].iloc[:10])
    assert fitted.decision_function(X).equals(before)


def test_scoring_needs_a_fit(X):
    with pytest.raises(NotFittedError):
        bad.BAD().predict(X)


DETECTORS = [bad.NearestPattern(), bad.BAD(window=16, n_symbols=4, k=30, scorer="fpof")]


@pytest.fixture
def faulty():
    rows = np.arange(900)
    values = np.sin(rows / 8) + np.random.default_rng(0).normal(0, 0.05, 900)
    values[600:640] = 3
    return pd.DataFrame({"x": values}, pd.date_range("2024-01-01", periods=900, freq="h"))


@pytest.mark.parametrize("detector", DETECTORS)
def test_the_scikit_learn_contract(detector, faulty):
    detector = clone(detector)
    assert get_tags(detector).input_tags.allow_nan
    for name in ("n_features_in_", "feature_names_in_", "patterns_", "threshold_", "reach_"):
        with pytest.raises(NotFittedError):
            getattr(detector, name)
    flags = detector.fit_predict(faulty)
    assert flags.any() and flags.equals(detector.predict(faulty))
    assert (detector.n_features_in_, detector.feature_names_in_.tolist()) == (1, ["x"])
    assert not hasattr(detector.fit(faulty.to_numpy()), "feature_names_in_")


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("order", [np.arange(900)[::-1], np.random.default_rng(0).permutation(900)])
def test_rows_are_scored_in_the_order_of_time_and_returned_as_given(detector, faulty, order):
    ours, theirs, given = (
        clone(detector).fit(faulty),
        clone(detector).fit(faulty.iloc[order]),
        faulty.iloc[order],
    )
    for method in ("decision_function", "predict", "sensor_scores"):
        assert getattr(theirs, method)(given).equals(getattr(ours, method)(faulty).iloc[order])
    expected = ours.explain(faulty)[["start", "end"]]
    assert len(expected) and theirs.explain(given)[["start", "end"]].equals(expected)
    assert bad.detect(given, detector=detector).events[["start", "end"]].equals(expected)


@pytest.mark.parametrize("detector", DETECTORS)
def test_absent_rows_are_a_gap(detector, faulty):
    holed = faulty[:550].drop(faulty.index[200:225])
    detector = clone(detector).fit(holed)
    assert detector.explain(holed)["why"].tolist() == ["No readings from any sensor for 1 d 1 h."]
    assert detector.predict(holed).index.equals(holed.index)


def test_a_column_that_never_had_a_reading_is_no_outage(faulty, tmp_path):
    bad.NearestPattern().fit(faulty.assign(empty=np.nan, dies=1.0)).save(tmp_path / "model")
    events = bad.load(tmp_path / "model").explain(faulty.assign(empty=np.nan, dies=np.nan))
    assert events.query("kind == 'gap'")["sensors"].tolist() == [("dies",)]
