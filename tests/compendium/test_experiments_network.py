from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import squareform

from bad import build_network
from bad_compendium import datasets
from bad_compendium.experiments import network as experiments
from bad_compendium.generator import generate


def test_accuracy_by_hand():
    found, truth = nx.Graph(["ab", "bc", "cd"]), nx.Graph(["ba", "cb", "de", "ef"])
    assert experiments.accuracy(found, truth) == {
        "edges": 3,
        "precision": 2 / 3,
        "recall": 2 / 4,
        "F1": 4 / 7,
    }


def test_the_best_threshold_and_chance_by_hand():
    # The true pairs are the closest and the third closest of six: taking three gives 2/3 and 2/2.
    truth, allowed = squareform([1, 0, 1, 0, 0, 0]) > 0, ~np.eye(4, dtype=bool)
    judged = experiments.judge(squareform([1, 2, 3, 4, 5, 6]), truth, allowed)
    assert list(judged.values())[:4] == pytest.approx([2 / 3, 1, 0.8, 1])
    chance = experiments.judge(np.zeros((4, 4)), truth, allowed)
    assert list(chance.values()) == pytest.approx([1 / 3, 1, 0.5, 1 / 3, (2 / 3 + 1 / 3 + 1 / 3) / 3])


def test_every_measure_beats_chance_on_the_generated_network():
    f1 = experiments.compare_similarities({"synthetic": generate(10, 4)}).set_index("method")["F1"]
    assert (f1.drop("chance") > 3 * f1["chance"]).all()


@pytest.mark.parametrize(("threshold", "cause"), [(0.5, experiments.TOO_FAR), (0.7, experiments.FAULT)])
def test_each_cause_of_a_missed_device_is_confirmed_by_removing_it(threshold, cause):
    network = generate(12, 4, seed=1)
    settings = {"fingerprint_threshold": threshold, "histogram_threshold": 0.5}
    graph = build_network(network.fleet, coverage=0.3, **settings)
    healthy = replace(network, faults=network.faults.iloc[:0])
    unfiltered, faultless = (
        build_network(one.fleet, coverage=None, **settings) for one in (network, healthy)
    )
    expected = {
        device: experiments.FILTERED
        if unfiltered.degree[device]
        else (experiments.FAULT if faultless.degree[device] else experiments.TOO_FAR)
        for device in nx.isolates(graph)
        if network.devices.at[device, "group"] >= 0
    }
    assert experiments.missed_devices(network, graph)["cause"].to_dict() == expected
    assert set(expected.values()) == {experiments.FILTERED, cause}


def test_the_true_graph_misses_no_device():
    network = generate(12, 4)
    graph = nx.Graph(network.graph, thresholds={})
    assert experiments.missed_devices(network, graph).empty


@pytest.mark.data("losloop")
def test_on_los_loop_the_closest_pairs_are_truest_by_changes():
    table = experiments.compare_similarities({"roads": datasets.losloop()}).set_index("method")
    assert table.loc["chance", "precision"] == pytest.approx(1_313 / 21_321)
    assert table["closest 1%"].idxmax() == "changes"
