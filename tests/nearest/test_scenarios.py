"""The seeded scenarios. Limits leave a small chance of a miss or a false event, so those are rates."""

from functools import cache

import numpy as np
import pytest

from bad import NearestPattern
from bad_compendium.experiments.alarms import SCENARIOS, on_equipment
from bad_compendium.scenarios import Draw, tally

SEEDS = range(2)


@cache
def outcomes(name):
    """The share of the faults found, and whether no event is false, as (seeds, self and clean, 2)."""
    rows = []
    for seed in SEEDS:
        table, faults = SCENARIOS[name](Draw(seed, True))
        for fitted in (table, SCENARIOS[name](Draw(seed, False))[0]):
            missed, false = tally(NearestPattern().fit(fitted).explain(table), table.index, faults)
            rows.append((1 - len(missed) / len(faults) if faults else np.nan, not false))
    return np.reshape(rows, (len(SEEDS), 2, 2))


@pytest.mark.parametrize("name", SCENARIOS)
def test_no_scenario_fails_as_a_rule(name):
    found, quiet = outcomes(name).mean(axis=(0, 1))
    assert not found < 0.5 and quiet >= 0.5


def test_nine_in_ten_faults_are_found_and_nine_in_ten_runs_are_quiet():
    assert (np.nanmean([outcomes(name) for name in SCENARIOS], axis=(0, 1)) >= 0.9).all()


@pytest.mark.data("equipment")
def test_the_turbines_stops_and_the_transformers_frozen_sensors():
    ours = on_equipment().query("method == 'NearestPattern'").set_index("data")
    assert ours.at["turbine", "found"] >= 28 and ours.at["turbine", "events"] <= 100
    assert ours.at["transformer", "found"] == 2 and ours.at["transformer", "events"] <= 40
