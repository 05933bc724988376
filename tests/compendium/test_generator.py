import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from bad.preprocess import is_straight_line
from bad.relations import sensor_type
from bad_compendium.generator import PAPER_DEVICES, PAPER_SIZE, generate


@pytest.fixture(scope="module")
def network():
    return generate()


@pytest.fixture(scope="module")
def clean():
    return generate(faults=False)


def test_the_papers_size():
    network = generate(**PAPER_SIZE)
    assert network.devices["type"].value_counts().to_dict() == PAPER_DEVICES
    assert len(network.sensors) == 8_805 and network.sensors["type"].nunique() == 49
    assert (network.sensors["sensor"].map(sensor_type) == network.sensors["type"]).all()
    device = network.devices.index[-1]
    assert network[device].shape == (28_224, network.devices.at[device, "series"])


def test_a_device_alone_equals_its_part_of_the_fleet_and_only_the_seed_matters(network):
    device = network.faults["device"].iloc[0]
    pd.testing.assert_frame_equal(generate()[device], network.fleet[device], check_names=False)
    assert not np.array_equal(generate(3, 1, seed=1).fleet, generate(3, 1, seed=2).fleet)
    assert len(pickle.dumps(network)) < network.fleet.to_numpy().nbytes / 100


def test_faults_change_exactly_what_they_label(network, clean):
    changed = network.fleet != clean.fleet
    assert network.faults["kind"].nunique() == 5 and not clean.labels.any(axis=None)
    assert not network.labels.iloc[: len(network.index) // 2].any(axis=None)
    for fault in network.faults.itertuples():
        assert network.labels.loc[fault.start : fault.end, fault.device].sum() == fault.rows
        assert set(changed[fault.device].columns[changed[fault.device].any()]) == set(fault.sensors)
    by_device = changed.T.groupby("device").any().T[network.labels.columns]
    assert not (by_device & ~network.labels).any(axis=None)
    assert by_device.sum().sum() > 0.95 * network.labels.sum().sum()


def test_a_broken_relation_looks_normal_alone(network, clean):
    for fault in network.faults.query("kind == 'broken relation'").itertuples():
        broken, whole = (one.fleet[fault.device, fault.sensors[0]] for one in (network, clean))
        during = slice(fault.start, fault.end)
        assert broken[during].between(whole.min(), whole.max()).all()
        assert broken.diff().abs().max() <= whole.diff().abs().max()
        assert broken[during].diff().corr(whole[during].diff()) < 0.9


def test_decoys_share_only_the_daily_trend(clean):
    a, sensor, b, other = clean.links[0]
    decoy = clean.devices.query("group == -1 and type == 'A'").index[0]
    own, partner, stranger = clean.fleet[a, sensor], clean.fleet[b, other], clean.fleet[decoy, "ip_rate_1"]
    assert own.corr(stranger) > 0.4
    assert abs(own.diff().corr(stranger.diff())) < 0.1 < own.diff().corr(partner.diff())
    assert not any(decoy in edge for edge in clean.edges)


def test_some_sensors_are_straight_lines(clean):
    lines = {sensor for (_, sensor), series in clean.fleet.items() if is_straight_line(series)}
    assert lines == {"log_size", "carrier_frequency", "licence_left"}


@pytest.mark.parametrize("n_devices", [1, 2, 3, 9])
def test_small_sizes(n_devices):
    network = generate(n_devices, days=1)
    assert network.labels.shape == (288, n_devices) and np.isfinite(network.fleet).all(axis=None)


@pytest.mark.parametrize("options", [{"n_devices": 0}, {"days": 1.5}, {"seed": -1}, {"n_series": 10}])
def test_impossible_sizes_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        generate(**options)


def test_a_spreading_fault_reaches_only_dependants_and_later():
    network, healthy = generate(days=6, spreading=True), generate(days=6, faults=False)
    assert network.faults["fault"].nunique() < len(network.faults)
    for _, fault in network.faults.groupby("fault"):
        source, *reached = fault.itertuples()
        assert source.device == source.source and all(other.row > source.row for other in reached)
        assert {other.device for other in reached} <= nx.ancestors(network.dependencies, source.device)
    for device in network:
        assert (network[device] != healthy[device]).any(axis=1).le(network.labels[device]).all()
        assert network[device].equals(healthy[device]) != network.labels[device].any()
