"""The seeded scenarios. Statistical limits leave a small chance of a false event, so that is a rate."""

import pytest

from bad import NearestPattern
from bad_compendium.scenarios import FAULTY, HEALTHY, Draw, tally

SEEDS = range(4)


def outcomes(scenario):
    """The missed faults and false events of each seed, fitted on the data itself and on clean data."""
    for seed in SEEDS:
        table, faults = scenario(Draw(seed, True))
        for fitted in (table, scenario(Draw(seed, False))[0]):
            yield tally(NearestPattern().fit(fitted).explain(table), table.index, faults)


@pytest.mark.parametrize("scenario", FAULTY)
def test_every_fault_is_found_and_its_sensor_named(scenario):
    missed, false = zip(*outcomes(scenario), strict=True)
    assert not any(missed)
    assert sum(map(bool, false)) <= 1


@pytest.mark.parametrize("scenario", HEALTHY)
def test_healthy_data_is_quiet(scenario):
    false = [len(events) for _, events in outcomes(scenario)]
    assert sum(false[::2]) == 0 and sum(map(bool, false)) <= 2
