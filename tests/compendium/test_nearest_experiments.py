import numpy as np
import pandas as pd
import pytest

import bad
from bad_compendium.experiments import alarms, cases, context, localisation, nearest


def test_judge_by_hand():
    culprits = np.array([True, False, True, False])
    # In order of blame: hit, miss, hit, miss. AP is the mean of 1/1 and 2/3.
    assert localisation.judge(culprits, np.array([9.0, 5, 3, 1])) == pytest.approx((1, 0.5, 5 / 6))
    assert localisation.judge(culprits, np.zeros(4)) == pytest.approx((0.5, 0.5, 0.5))


def test_halves_and_peers_by_hand():
    scores = {"NearestPattern": (0.8, 0.2), "k-means": (0.5, 0.3), "PCA": (0.1, 0.9)}
    rows = [
        ("SMD", "self", method, machine, value, value / 2)
        for method, values in scores.items()
        for machine, value in zip(("machine-1-2", "machine-1-1"), values, strict=True)
    ]
    entities = pd.DataFrame(
        rows, columns=["data", "fitted on", "method", "entity", "VUS-PR", "average precision"]
    )
    halves = nearest.halves(entities)
    assert halves["half"].tolist() == ["design", "held out", "all"]
    np.testing.assert_allclose(halves[["VUS-PR", "AP, best peer"]], [[0.8, 0.25], [0.2, 0.45], [0.5, 0.25]])
    assert nearest.peers(entities).iloc[0].tolist()[2:] == [2, 1, 1, "machine-1-1", 0.2, "PCA", 0.9]


def test_the_ablation_switches_parts_off():
    table = nearest.ablation(cases.synthetic(1), n_cycles=1)
    assert table.loc["event F1"].index.tolist() == list(alarms.VARIANTS)
    vus = table.loc["VUS-PR", "mean"]
    assert vus["without median"] != vus[alarms.DEFAULT] != vus["without patterns"]
    assert table["mean"].to_numpy() == pytest.approx(
        table[["Synthetic self", "Synthetic train"]].mean(axis=1)
    )


def test_every_second_entity_is_held_out():
    assert [nearest.half("WSD", name) for name in ("10", "103", "106")] == ["design", "held out", "design"]
    assert nearest.half("BATADAL", "C-Town") == "design"


def test_alarms_by_hand():
    labels, flags = np.array([[0, 1, 1, 0, 0, 0, 1, 0], [0, 0, 1, 0, 1, 0, 0, 0]], bool)
    # One of two events is found, beside one false event, which flags one of five normal rows.
    assert alarms.judge(labels, flags) == pytest.approx((2 * 0.5 * 0.4 / 0.9, 2 / 5, 1 / 5, 1))


def test_the_mean_of_the_alarm_table_weighs_sets_alike():
    values = {("SMD", "machine-1-2"): 0.2, ("SMD", "machine-1-1"): 0.4, ("BATADAL", "C-Town"): 0.9}
    rows = [(*key, "self", "NearestPattern", *[value] * 4) for key, value in values.items()]
    entities = pd.DataFrame(rows, columns=["data", "entity", "fitted on", "method", *alarms.MEASURES])
    assert nearest.alarm_table(entities)["event F1"].tolist() == pytest.approx([0.3, 0.9, 0.6, 0.4, 0.4])


@pytest.mark.parametrize("train", [False, True])
def test_one_pass_gives_the_public_scores_and_flags(train):
    fitted, scored = np.random.default_rng(0).normal(size=(2, 900, 2))
    scored[500:520, 0] += 20
    fitted = fitted if train else scored
    scores, flags = alarms.scores_and_flags(fitted, scored)
    detector = bad.NearestPattern().fit(fitted)
    assert scores == pytest.approx(detector.decision_function(scored), abs=1e-4)
    assert flags.any() and (flags == detector.predict(scored)).all()


def test_an_optional_peer_counts_only_where_it_scored_every_entity():
    scores = {
        "SMD": {
            "NearestPattern": (0.8, 0.2),
            "k-means": (0.5, 0.1),
            "USAD": (0.9,),
            "OmniAnomaly": (0.1, 0.7),
        },
        "Synthetic": {"NearestPattern": (0.8, 0.2), "k-means": (0.5, 0.1), "USAD": (0.9, np.nan)},
    }
    rows = [
        (data, "train", method, machine, value, value)
        for data, methods in scores.items()
        for method, values in methods.items()
        for machine, value in zip(("machine-1-2", "machine-1-4"), values, strict=False)
    ]
    columns = ["data", "fitted on", "method", "entity", "VUS-PR", "average precision"]
    entities = pd.DataFrame(rows, columns=columns)
    assert nearest.halves(entities)["best peer by VUS-PR"].tolist() == ["OmniAnomaly", "k-means"]
    assert nearest.peers(entities)["some peer wins"].tolist() == [1, 0]


def ablated(changes):
    """Results as from `nearest.ablate`, with very different defaults and these changes for each set."""
    rows = [
        (data, str(entity), "VUS-PR", variant, f"{data} {split}".strip(), entity / 100 + step)
        for (data, split), steps in changes.items()
        for entity, change in enumerate(steps)
        for variant, step in ((alarms.DEFAULT, 0), ("without patterns", change))
    ]
    frame = pd.DataFrame(rows, columns=["data", "entity", "metric", "variant", "set", "value"])
    return nearest.ablation_changes(frame).set_index("set")


def test_ablation_intervals_are_paired_and_the_mean_weighs_sets_alike():
    table = ablated({("A", "self"): [-0.1] * 30, ("B", "self"): [0.3], (nearest.CYCLES, ""): [-0.5, -0.7]})
    assert table.loc["A self", ["change", "low", "high"]].tolist() == pytest.approx([-0.1] * 3)
    assert table.loc["B self", ["low", "high"]].isna().all()
    assert table.loc["mean", ["entities", "change", "low", "high"]].tolist() == pytest.approx(
        [31] + [0.1] * 3
    )
    assert ablated({("B", "self"): [0.3]})["low"].isna().all()


def test_the_two_fits_of_an_entity_are_resampled_together():
    steps = np.random.default_rng(0).normal(0, 0.1, 80)
    textbook = 2 * 1.96 * steps.std() / np.sqrt(len(steps))
    width = ablated({("A", "self"): steps, ("A", "train"): steps}).eval("high - low")
    assert width.tolist() == pytest.approx([textbook] * 3, rel=0.1)


def test_context_counts_false_events_beside_faults_found():
    labels = pd.DataFrame({"a": [0, 1, 1, 0], "b": [1, 0, 0, 0], "c": [0, 0, 0, 0]}, dtype=bool)
    events = pd.DataFrame({"device": list("aabc"), "start": [1, 2, 2, 1], "end": [1, 3, 3, 2]})
    assert context._counts(labels, events) == {"faults found": 0.5, "other events": 2, "faults": 2}
