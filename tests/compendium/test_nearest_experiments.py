import numpy as np
import pandas as pd
import pytest

from bad_compendium.experiments import cases, localisation, nearest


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


def test_every_variant_of_the_ablation_changes_the_result():
    table = nearest.ablation(cases.synthetic(1))
    assert table.index.tolist() == list(nearest.VARIANTS) and table["mean"].is_unique
