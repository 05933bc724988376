"""The pictures and aids of the lesson on NearestPattern."""

import numpy as np
import pandas as pd

from bad_compendium.course import match_picture
from bad_compendium.course.ablation_picture import plot_changes
from bad_compendium.course.nearest_parts import held_out


def test_frequent_patterns_begin_at_different_points_of_the_cycle():
    starts, support = np.array([0, 95, 24, 60]), np.array([9, 8, 5, 7])
    assert match_picture.frequent(starts, support, 48) == [0, 3, 2]  # 95 is one row before a new cycle


def test_an_anomaly_is_not_matched_to_itself_or_to_another_fault():
    starts, penalties = np.array([0, 4, 7]), np.array([0.0, 9.0, 20.0])
    distances = np.full((8, 3), 25.0)
    distances[:, 0] = [0, 1, 4, 1, 16, 1, 1, 1]
    distances[4, 1:] = 0, 10
    normal, anomalous = match_picture.matches(starts, distances, penalties, length=2)
    assert normal == (2, 0, 2.0) and anomalous == (4, 0, 4.0)


def test_every_change_is_drawn_with_its_interval():
    sets = ["A self", "A train", "B self", "C self", "D self", "Synthetic cycles", "mean"]
    rows = [
        (metric, variant, name, 5, 0.5, change, change - 0.01, change + 0.02)
        for metric in ("VUS-PR", "event F1")
        for variant, change in (("without level", 0.0), ("without patterns", -0.3))
        for name in sets
    ]
    columns = ["metric", "variant", "set", "entities", "default", "change", "low", "high"]
    axes = plot_changes(pd.DataFrame(rows, columns=columns)).axes
    assert [ax.get_title("left") for ax in axes[2:4]] == ["A (5)", "B (5)"]
    assert [len(ax.collections) for ax in axes] == [1, 1, 2, 1, 1, 1, 1]
    assert axes[0].get_yticklabels()[0].get_text() == "without patterns"
    np.testing.assert_allclose(axes[0].collections[0].get_segments()[1], [[-0.31, 0], [-0.28, 0]])


def test_a_run_without_held_out_entities_keeps_its_rows():
    table = pd.DataFrame({"half": ["design", "held out", "all"], "value": [1, 2, 3]})
    assert held_out(table).to_dict("list") == {"value": [2]}
    assert held_out(table[:1]).equals(table[:1])
