from types import SimpleNamespace

import numpy as np
import pandas as pd

from bad_compendium.experiments import incidents as experiment


def test_a_fault_that_is_split_merged_or_missed_counts_against_every_ranking():
    planted = [
        (1, "a", 10),
        (1, "b", 12),
        (2, "c", 10),
        (2, "d", 12),
        (3, "e", 10),
        (4, "f", 10),
        (5, "g", 10),
    ]
    faults = pd.DataFrame(planted, columns=["fault", "device", "start"]).assign(end=20, kind="spike")
    faults["source"] = faults.groupby("fault")["device"].transform("first")
    seen = {
        "device": list("bacdefg"),
        "incident": [1, 1, 2, 3, 4, 4, 5],
        "start": [12, 10, 10, 12, 10, 10, 50],
    }
    events = pd.DataFrame(seen).assign(end=60, kind="anomaly")
    incidents = pd.DataFrame({"suspects": [("a", "b"), ("c",), ("d",), ("e", "f"), ("g",)]}, range(1, 6))
    incidents["why"] = ["Look first at a.", "", "", "Look first at e.", ""]
    table, false = experiment.judge(SimpleNamespace(events=events, incidents=incidents), faults)
    assert table["found"].tolist() == [True] * 4 + [False] and false == 1
    assert table["one incident"].tolist() == table["suspects"].tolist() == [True] + [False] * 4
    assert table["first to move"][0] and not table["highest score"].any()
    assert table["rightly"].dropna().to_dict() == {0: True, 2: True, 3: False}


def test_a_cause_outside_the_top_incident_is_a_miss():
    names = [experiment.BASELINE, experiment.PLAIN, *experiment.RANKINGS]
    places = pd.DataFrame({name: [1, 3, 4, np.nan] for name in names})
    assert experiment.recall(places).loc["suspects"].tolist() == [0.25, 0.5]
    parts = pd.concat({"low": places.assign(**{"singled out": [True, False, False, True]})})
    assert experiment.recall_by_part(parts).loc["low", "suspects, if singled out"].tolist() == [0.5, 0.5, 2]


def test_the_plain_rule_discounts_an_old_and_steady_difference():
    columns = pd.MultiIndex.from_product([["old", "new", "calm"], ["x"]])
    fitted = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 3)), columns=columns)
    scored = pd.DataFrame([[90, 0, 0], [90.5, 9, 1]], columns=columns)
    assert experiment.largest_change(fitted, scored) == ["new", "calm", "old"]
