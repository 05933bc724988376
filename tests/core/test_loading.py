"""Files of every format version must keep opening. If a test here fails, mend the code, never the files.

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


def test_a_detector_of_version_1_explains_saves_and_fits_again(tmp_path):
    detector = bad.load(FOLDER / "nearest_pattern.bad")
    assert len(detector.patterns_) and detector.reach_ > 0
    detector.save(tmp_path / "again.bad")
    again = bad.load(tmp_path / "again.bad")
    assert again.decision_function(DATA["b"]).equals(detector.decision_function(DATA["b"]))
    fresh = bad.NearestPattern(**detector.get_params()).fit(DATA["b"])
    assert detector.fit(DATA["b"]).decision_function(DATA["b"]).equals(fresh.decision_function(DATA["b"]))


@pytest.mark.parametrize("name", ["nearest_pattern", "bad_fpof", "fleet_directed"])
def test_a_file_of_version_2_scores_as_it_did(name):
    folder = FOLDER.with_name("version_2")
    data = pd.read_csv(folder / "synthetic.csv", header=[0, 1], index_col=0, parse_dates=True)
    saved = bad.load(folder / f"{name}.bad")
    if name == "fleet_directed":
        assert saved.network.is_directed() and list(saved.network.edges) == [("a", "b")]
    scores = (
        saved.detect(data).scores["b"] if name == "fleet_directed" else saved.decision_function(data["b"])
    )
    np.testing.assert_allclose(scores, pd.read_csv(folder / "scores.csv")[name], atol=1e-3)
