import json
from pathlib import Path

import naive
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score

from bad import metrics

# vus_pr in these cases was computed by TSB-AD 1.5, the other values with scikit-learn.
CASES = [json.loads(line) for line in (Path(__file__).parent / "data/metric-cases.jsonl").open()]
ALL = [metrics.point_adjust_f1, metrics.best_f1, metrics.average_precision, metrics.pa_k, metrics.vus_pr]

LABELS = [0, 1, 1, 1, 1, 0, 0, 1, 0, 0]
SCORES = [7, 1, 9, 1, 1, 6, 2, 5, 3, 4]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_agrees_with_the_reference_implementations(case):
    labels, scores = case["labels"], case["scores"]
    assert metrics.vus_pr(labels, scores, case["max_buffer"]) == pytest.approx(case["vus_pr"], abs=1e-6)
    for name in ["point_adjust_f1", "best_f1", "average_precision"]:
        assert getattr(metrics, name)(labels, scores) == pytest.approx(case[name], abs=1e-6)


def test_worked_by_hand():
    # At 9 the long run is found whole: 4 of 5 labelled rows, no false alarm. At 5 it is 2*5 / (7 + 5).
    assert metrics.point_adjust_f1(LABELS, SCORES) == pytest.approx(2 * 4 / (4 + 5))
    # Unadjusted, nothing beats flagging all ten rows.
    assert metrics.best_f1(LABELS, SCORES) == pytest.approx(2 * 5 / (10 + 5))
    # Labelled rows come at rank 1, rank 4, and three tied at rank 10.
    assert metrics.average_precision(LABELS, SCORES) == pytest.approx((1 / 1 + 2 / 4 + 3 * 5 / 10) / 5)


def test_pa_k_needs_more_than_k_percent():
    assert metrics.pa_k(LABELS, SCORES, k=24) == metrics.point_adjust_f1(LABELS, SCORES)
    assert metrics.pa_k(LABELS, SCORES, k=25) == metrics.best_f1(LABELS, SCORES)


def test_constant_scores_flag_everything():
    assert metrics.point_adjust_f1([0, 1, 0, 0], [3] * 4) == pytest.approx(2 * 1 / (4 + 1))
    assert metrics.average_precision([0, 1, 0, 0], [3] * 4) == pytest.approx(1 / 4)
    assert metrics.vus_pr([0, 1, 0, 0], [3] * 4, max_buffer=0) == pytest.approx(1 / 4)


@pytest.mark.parametrize("seed", range(25))
def test_equal_to_the_definitions(seed):
    rng = np.random.default_rng(seed)
    n = 400 if seed == 0 else rng.integers(1, 60)
    labels = np.repeat(rng.random(n) < 0.3, rng.integers(1, 5, n))[:n]
    labels[rng.integers(n)] = True
    scores = np.round(rng.normal(size=n) + labels, seed % 3)
    plain = labels.tolist(), scores.tolist()
    buffer = int(rng.integers(0, 25))
    assert metrics.vus_pr(labels, scores, buffer) == pytest.approx(naive.vus_pr(*plain, buffer))
    for k in (0, 20, 50, 100):
        assert metrics.pa_k(labels, scores, k=k) == pytest.approx(naive.pa_k(*plain, k))
    assert metrics.best_f1(labels, scores) == pytest.approx(naive.pa_k(*plain, 100))
    assert metrics.average_precision(labels, scores) == pytest.approx(average_precision_score(labels, scores))


@pytest.mark.parametrize("metric", ALL)
def test_takes_pandas_and_leaves_its_input_alone(metric):
    scores = np.array(SCORES, dtype=float)
    assert metric(pd.Series(LABELS, dtype=bool), pd.DataFrame({"a": SCORES})) == metric(LABELS, scores)
    assert scores.tolist() == SCORES


def test_window_labels():
    labels = [0, 0, 0, 1, 0, 0, 0, 0]
    assert metrics.window_labels(labels, 3).tolist() == [False, True, True, True, False, False]
    assert metrics.window_labels(labels, 3, stride=2).tolist() == [False, True, False]
    with pytest.raises(ValueError, match="only 8 labels"):
        metrics.window_labels(labels, 9)


@pytest.mark.parametrize("metric", ALL)
@pytest.mark.parametrize(
    "labels, scores, message",
    [
        ([0, 1, 0], [1, 2], "3 labels but 2 scores"),
        ([0, 0], [1, 2], "No row is labelled"),
        ([], [], "No row is labelled"),
        ([-1, 1], [1, 2], "0 or 1"),
        ([0, 1], [1, np.nan], "missing or infinite"),
        ([0, 1], [[1, 2], [3, 4]], "one value per row"),
        ([0, 1], ["low", "high"], "must be numbers"),
    ],
)
def test_bad_input_names_the_cause(metric, labels, scores, message):
    with pytest.raises(ValueError, match=message):
        metric(labels, scores)


def test_bad_parameters():
    with pytest.raises(ValueError, match="percentage"):
        metrics.pa_k(LABELS, SCORES, k=101)
    with pytest.raises(ValueError, match="max_buffer"):
        metrics.vus_pr(LABELS, SCORES, max_buffer=2.5)


def test_event_f1_by_hand():
    labels = [0, 1, 1, 0, 0, 0, 1, 0, 0, 1, 0, 0]
    flags = [0, 0, 1, 1, 0, 0, 1, 0, 0, 0, 0, 1]
    # Two of three events are found, one run is false, and two of eight normal rows are flagged.
    recall, precision = 2 / 3, 2 / 3 * 6 / 8
    assert metrics.event_f1(labels, flags) == pytest.approx(2 * recall * precision / (recall + precision))
    assert [metrics.event_f1(labels, same) for same in (labels, [0] * 12, [1] * 12)] == [1, 0, 0]
    with pytest.raises(ValueError, match="flags of 0 or 1"):
        metrics.event_f1(labels, np.linspace(0, 1, 12))
