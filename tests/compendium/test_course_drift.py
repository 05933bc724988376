import numpy as np
import pandas as pd
import pytest

from bad_compendium.course import drift
from bad_compendium.generator import generate

NETWORK = generate(12, 2, faults=False)


def drifting_devices(kind):
    changed = drift.with_drift(NETWORK, kind)
    return pd.Series({device: not changed[device].equals(NETWORK[device]) for device in NETWORK})


def test_a_delay_starts_halfway_and_keeps_the_clock():
    rows = pd.Series(np.arange(200), np.arange(200) + 1000)
    late = drift.delayed(rows)
    assert late.index.equals(rows.index)
    assert (rows - late).tolist() == [0] * 100 + [drift.DELAY] * 100


def test_each_series_is_raised_by_its_own_range():
    table = pd.DataFrame({"a": [1, 3, 1, 3], "flat": [5, 5, 5, 5]})
    assert drift.raised(table).to_dict("list") == {"a": [1, 3, 3, 5], "flat": [5, 5, 5, 5]}
    assert drift.raised(table["a"]).tolist() == [1, 3, 3, 5]


def test_only_a_drift_of_single_devices_splits_a_group():
    groups = NETWORK.devices["group"].where(NETWORK.devices["group"] >= 0)
    assert not drifting_devices(drift.NONE).any()
    assert drifting_devices(drift.GROUP_LEVEL).groupby(groups).mean().tolist() == [0, 1]
    for kind in (drift.TIMING, drift.LEVEL):
        assert (drifting_devices(kind).groupby(groups).nunique() == 2).all()


def test_an_unknown_drift_is_an_error():
    with pytest.raises(ValueError, match="no drift 'slow'"):
        drift.with_drift(NETWORK, "slow")
