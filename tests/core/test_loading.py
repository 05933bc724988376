"""Files of format version 1 must keep opening. If a test here fails, mend the code: never write them anew.

They were fitted on synthetic data; scores.csv holds what each gave device "b" of synthetic.csv when saved.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bad

FOLDER = Path(__file__).parents[1] / "saved" / "version_1"
DATA = pd.read_csv(FOLDER / "synthetic.csv", header=[0, 1], index_col=0, parse_dates=True)
SCORES = pd.read_csv(FOLDER / "scores.csv")


@pytest.mark.parametrize("name", ["bad_forest", "bad_fpof", "nearest_pattern"])
def test_a_detector_of_version_1_scores_as_it_did(name):
    detector = bad.load(FOLDER / f"{name}.bad")
    np.testing.assert_allclose(detector.decision_function(DATA["b"]), SCORES[name], atol=1e-4)
    assert "gap" in set(detector.explain(DATA["b"])["kind"])


@pytest.mark.parametrize("name", ["fleet_relations", "fleet_append"])
def test_a_fleet_model_of_version_1_scores_as_it_did(name):
    result = bad.load(FOLDER / f"{name}.bad").detect(DATA)
    np.testing.assert_allclose(result.scores["b"], SCORES[name], atol=1e-4)
    assert result.network.has_edge("a", "b")
    assert ("relation" in set(result.events["kind"])) == (name == "fleet_relations")
