from dataclasses import replace

import numpy as np
import pytest
from fleets import FAULT, broken, make_fleet

from bad.fleet import residuals
from bad.fleet.attribution import attribute, candidates
from bad.fleet.noise import MIN_FACTOR, NoiseModel, conditions_of
from bad.fleet.residuals import NeighbourModel


def rates(fleet, names):
    return np.array([fleet[name]["rate"] for name in names])


def culprits(fleet, faults=None):
    def read(names, start=0, stop=None):
        return rates(fleet, names)[:, start:stop]

    others = {name: [other for other in fleet if other != name] for name in fleet}
    relations = {name: NeighbourModel.learn(near, read([name, *near])) for name, near in others.items()}
    suspected = [
        s for name, r in relations.items() for s in candidates(name, r, read([name, *r.neighbours]), 1)
    ]
    blamed = attribute(suspected, relations, read, faults or {}, 1)
    return [{p.name for p in found if p.scores.max() > 1} for found in (suspected, blamed)]


def test_surprise_by_hand():
    # Two symbols, equally common and always alike: beside its like a symbol is twice as likely as alone.
    table = residuals._surprisal(np.array([[4, 15] * 50, [4, 15] * 50]))[0]
    assert table[4, 4] == pytest.approx(-np.log(0.995 * 2 + 0.005), rel=1e-4)
    assert table[4, 15] == pytest.approx(-np.log(0.005), rel=1e-4)
    unrelated = residuals._surprisal(np.array([[4, 4, 15, 15] * 25, [4, 15] * 50]))[0]
    assert unrelated[4, 15] == pytest.approx(0, abs=1e-4)


def test_the_estimate_is_least_squares_on_the_neighbours_that_are_there():
    x, z = np.random.default_rng(0).normal(size=(2, 5000))
    relation = NeighbourModel.learn(["x", "z"], np.array([10 + 2 * x - 3 * z, x, z]))
    estimate, usual = relation.estimate(np.array([[0, 0, 0], [1, 1, np.nan], [1, np.nan, np.nan]]))
    np.testing.assert_allclose(estimate, [9, 12, np.nan], atol=0.15)
    assert usual[1] > 50 * usual[0]


@pytest.mark.parametrize("rows", [1440, 10_000])
def test_a_swap_scores_high_and_nothing_else_does_in_any_units(rows):
    readings = rates(broken(rows=rows), "bacd")
    scores = NeighbourModel.learn(list("acd"), readings).scores(readings)
    assert np.median(scores[FAULT]) > 2
    assert np.delete(scores, np.arange(FAULT.start - 8, FAULT.stop + 8)).max() < 1
    other = readings * [[1e-6], [3], [1e5], [1]] + [[0], [-40], [1e9], [0]]
    np.testing.assert_allclose(NeighbourModel.learn(list("acd"), other).scores(other), scores, atol=0.05)


def test_a_score_depends_on_nearby_rows_only():
    readings = rates(broken(), "bacd")
    relation, near = (
        NeighbourModel.learn(list("acd"), readings),
        slice(FAULT.start - residuals.REACH, FAULT.stop + residuals.REACH),
    )
    alone = relation.scores(readings[:, near])[residuals.REACH : -residuals.REACH]
    np.testing.assert_allclose(alone, relation.scores(readings)[FAULT])


def test_a_fault_in_a_tenth_of_the_rows_does_not_hide_itself():
    readings = rates(make_fleet(), "bacd")
    readings[0, 600:744] = readings[0, 744:888]
    assert (NeighbourModel.learn(list("acd"), readings).scores(readings)[600:744] > 1).mean() > 0.6


def test_a_step_that_lasts_to_the_end_is_not_taken_for_drift():
    readings = rates(make_fleet(rows=2016), "bacd")
    readings[0, -300:] += readings[0].std()
    flags = NeighbourModel.learn(list("acd"), readings).scores(readings) > 1
    assert flags[-290:].all() and not flags[:-310].any()


def test_slow_drift_is_allowed_but_a_lasting_break_is_not():
    readings = rates(make_fleet(rows=2880), "bacd")
    relation, later = NeighbourModel.learn(list("acd"), readings[:, :1440]), readings[:, 1440:]
    spread = later[0].std()
    later[0] += np.linspace(0, 0.3 * spread, 1440)
    assert relation.scores(later).max() < 1
    later[0, 500:] += 1.5 * spread
    assert (relation.scores(later)[500:] > 1).all()


def test_what_cannot_be_learned_from_is_left_out():
    readings = rates(make_fleet(), "abcd")
    readings[1], readings[2, 100:] = 7.0, np.nan
    assert NeighbourModel.learn(["flat", "silent", "good"], readings).neighbours == ["good"]
    assert NeighbourModel.learn(["good"], readings[[1, 3]]) is None
    assert NeighbourModel.learn(["good"], readings[[0, 3], :100]) is None


def test_copies_agree():
    readings = rates(make_fleet(), "aaa")
    assert NeighbourModel.learn(["x", "y"], readings).scores(readings).max() == 0


@pytest.mark.parametrize("names", ["ab", "abc"])
@pytest.mark.parametrize("kind", ["swap", "stuck", "step"])
def test_blame_falls_on_the_sensor_at_fault(names, kind):
    for seed in range(3):
        suspected, blamed = culprits(broken(kind, names, seed=seed))
        assert blamed == {"b"}
        assert kind != "step" or suspected > blamed


def test_a_sensor_that_is_anomalous_alone_takes_the_blame():
    assert culprits(broken("swap", "ab"), faults={"a": [(FAULT.start, FAULT.stop)]})[1] == {"a"}


def noisy_under_load(rows):
    """Sensors that agree closely at a low load, and loosely at a high one."""
    rng, load = np.random.default_rng(0), np.sin(np.arange(rows) * 2 * np.pi / 288)
    return load + np.where(load > 0.5, 0.3, 0.02) * rng.normal(size=(4, rows))


@pytest.mark.parametrize("rows", [2016, 10_000])
def test_noisy_rows_do_not_hide_a_fault_in_calm_ones(rows):
    readings, fault = noisy_under_load(rows), slice(770, 810)
    readings[0, fault] += 0.35
    model = NeighbourModel.learn(list("acd"), readings)
    flags = model.scores(readings) > 1
    assert flags[fault].all() and flags.sum() <= 40 + residuals.EDGE_WINDOW
    assert model.scores(readings).max() > 1.5 * replace(model, noise=None).scores(readings).max()


def test_a_stretch_is_not_split_where_the_sensor_crosses_its_estimate():
    readings = rates(make_fleet(), "bacd")
    model = NeighbourModel.learn(list("acd"), readings)
    readings[0, 700:760] += readings[0].std() * np.repeat([1, 0, -1], [25, 10, 25])
    assert (model.scores(readings)[700:760] > 1).all()


def test_noise_factors_and_conditions_by_hand():
    level = np.linspace(0, 1, 100_000)
    conditions, sizes = np.array([level, np.zeros(len(level))]), np.where(level > 0.5, 3.0, 1.0)
    factor = NoiseModel.learn(conditions, sizes).factor(conditions)
    assert factor[[0, -1]] == pytest.approx([0.5, 1.5], rel=0.01)
    assert NoiseModel.learn(conditions, sizes - 1).factor(conditions)[0] == MIN_FACTOR  # an idle sensor
    assert (NoiseModel.learn(conditions, 0 * sizes).factor(conditions) == 1).all()
    assert conditions_of(np.array([0, 2, np.nan, 8, 6, 8]))[1].tolist() == [2] * 6
