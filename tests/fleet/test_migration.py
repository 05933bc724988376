"""Saved fleets of format versions 1 and 2 open with all their relations, and still find their faults."""

from pathlib import Path

import pandas as pd
import pytest

import bad
from bad._core import storage
from bad._core.events import runs


@pytest.mark.parametrize(("version", "name"), [(1, "fleet_relations"), (2, "fleet_directed")])
def test_relations_are_migrated_whole_and_can_be_saved_again(version, name, tmp_path):
    folder = Path(__file__).parents[1] / "saved" / f"version_{version}"
    data = pd.read_csv(folder / "synthetic.csv", header=[0, 1], index_col=0, parse_dates=True)
    model, saved = bad.load(folder / f"{name}.bad"), storage.read(folder / f"{name}.bad")[1]
    neighbours = {sensor: relation.neighbours for sensor, relation in model.relations.items()}
    assert neighbours == {sensor: state["neighbours"] for sensor, state in saved["relations"].items()} != {}
    assert model.network.has_edge("a", "b") and model.network.is_directed() == (version == 2)

    result, then = model.detect(data), pd.read_csv(folder / "scores.csv")[name].to_numpy() > 1
    now = result.scores["b"].to_numpy() > 1
    assert all(now[start:stop].mean() >= 0.5 for start, stop in runs(then)) and not (now & ~then).any()
    assert set(result.events.loc[result.events["neighbours"].map(bool), "device"]) == {"b"}

    model.save(tmp_path / "again.bad")
    assert bad.load(tmp_path / "again.bad").detect(data).scores.equals(result.scores)
