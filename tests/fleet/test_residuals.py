from dataclasses import replace

import numpy as np
import pytest
from fleets import FAULT, broken, make_fleet, noon, solar_plant

from bad.fleet import residuals
from bad.fleet.attribution import MARGIN, attribute, candidates
from bad.fleet.residuals import NeighbourModel
from bad.fleet.store import SeriesStore

SEEDS = range(3)


def rates(fleet, names):
    return np.array([fleet[name]["rate"] for name in names])


def powers(**options):
    return np.array([frame["power"] for frame in solar_plant(**options).values()])


def learn(readings, minutes=None):
    return NeighbourModel.learn(list(range(1, len(readings))), readings, minutes)


def scores(readings, model=None, minutes=None):
    model = model or learn(readings, minutes)
    return model.scores(model.residuals(readings, minutes))


def culprits(fleet, faults=None):
    store, names = SeriesStore(), [(device, "rate") for device in fleet]
    for device, frame in fleet.items():
        store.put(device, frame.index, list(frame), frame.to_numpy())
    store.align(fleet, frame.index)
    models, suspected = {}, []
    for name in names:
        others = [other for other in names if other != name]
        models[name] = NeighbourModel.learn(others, readings := store.read([name, *others]))
        suspected += candidates(name, models[name], models[name].residuals(readings), 1)
    blamed = attribute(suspected, models, store, faults or {}, 1)
    store.close()
    return [{one.name[0] for one in found if one.scores.max() > 1} for found in (suspected, blamed)]


def test_surprisal_by_hand():
    # Two bins, equally common and always alike: beside its like a bin is twice as likely as alone.
    table = residuals._surprisal(np.array([4 * 20 + 4, 15 * 20 + 15] * 50))
    assert table[4, 4] == pytest.approx(-np.log(0.995 * 2 + 0.005), rel=1e-4)
    assert table[4, 15] == pytest.approx(-np.log(0.005), rel=1e-4)


@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_the_kernels_equal_their_naive_twins(count):
    rng = np.random.default_rng(count)
    values, lines = rng.integers(0, 4, (count, 300)) * 1.0, rng.normal(size=(count, 2))
    values[rng.random(values.shape) < 0.2] = np.nan
    medians, spreads = residuals._weighted_median(values, lines)
    for row in range(1, 299):
        estimates = lines[:, 0] * values[:, row] + lines[:, 1]
        moves = (values[:, row] != values[:, row - 1]) & (values[:, row] != values[:, row + 1])
        votes = np.repeat(estimates, np.where(moves, 10, 3) * ~np.isnan(estimates))
        median = np.median(votes) if len(votes) else np.nan
        np.testing.assert_allclose(medians[row], median)
        np.testing.assert_allclose(spreads[row], np.nansum(np.abs(estimates - median)[moves]) / count)
    edges, pair = np.sort(rng.normal(size=(2, 19))), rng.normal(size=(2, 300))
    naive = 20 * edges[0].searchsorted(pair[0]) + edges[1].searchsorted(pair[1])
    np.testing.assert_array_equal(residuals._cells(edges, *pair), naive)


def test_the_expected_value_survives_a_faulty_and_a_silent_neighbour():
    x = np.random.default_rng(0).normal(size=5000)
    model = learn(np.array([10 + 2 * x, x, 5 - x, 3 * x, x + 1]))
    later = np.array([[0, 1, 4, 3, 2], [0, 1e6, 4.5, 1.5, np.nan], [0] + [np.nan] * 4]).T
    np.testing.assert_allclose(model.residuals(later).expected, [12, 11, np.nan], atol=0.05)


@pytest.mark.parametrize("seed", SEEDS)
def test_frequent_trips_are_found_although_most_neighbours_trip_too(seed):
    readings, tripped = powers(seed=seed), np.zeros(96 * 14, bool)
    for day in range(0, 14, 2):
        tripped[noon(day, 14)] = True
    readings[:5, tripped] = 0
    flags = scores(readings, minutes=15 * np.arange(96 * 14)) > 1
    assert (flags == tripped).all()
    assert not (scores(readings[::-1]) > 1).any()  # nor do they make the running inverters look wrong


@pytest.mark.parametrize("seed", SEEDS)
def test_frequent_faults_that_are_not_constant_do_not_raise_the_limit(seed):
    readings = powers(seed=seed)
    for day in range(0, 14, 2):
        readings[0, noon(day)] *= 0.2
    assert all((scores(readings)[noon(day)] > 1).all() for day in range(0, 14, 2))


def test_a_residual_that_is_small_against_the_range_does_not_count():
    readings = np.repeat(
        powers()[:1], 4, axis=0
    )  # exact copies, so that any residual is far beyond the noise
    model = learn(readings)
    readings[0, 96 * 3 - 20 : 96 * 3 + 20] += 20
    assert not scores(readings, model).any()


def test_one_row_proves_nothing():
    readings = powers()
    readings[0, noon(3, 1)] = readings[0, noon(6, 2)] = 0
    assert np.flatnonzero(scores(readings) > 1).tolist() == [96 * 6 + 44, 96 * 6 + 45]


def test_a_sensor_that_is_dead_most_of_the_time_is_wrong_then_and_right_before():
    readings = powers(days=40)
    readings[0, 96 * 5 :] = 0
    flags = scores(readings, minutes=15 * np.arange(96 * 40)) > 1
    assert not flags[: 96 * 5].any() and all(flags[noon(day)].all() for day in range(5, 40))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_nightly_job_is_routine_but_not_at_another_hour(seed):
    readings, minutes = rates(make_fleet(rows=2880, seed=seed), "abcd"), 5 * np.arange(2880)
    readings[0, (minutes % 1440 // 30 == 4) | (minutes // 30 == 75)] += 3
    assert set(minutes[scores(readings, minutes=minutes) > 1] // 30) == {75}


@pytest.mark.parametrize("seed", SEEDS)
def test_counters_are_compared_by_their_rise(seed):
    readings = powers(seed=seed)
    readings[0, noon(5)] = 0
    today = readings.reshape(8, 14, 96).cumsum(axis=2).reshape(8, -1)
    assert np.flatnonzero(scores(today) > 1).tolist() == [*range(96 * 14)][noon(5)]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_pump_that_its_neighbours_hardly_show_is_not_wrong_whenever_it_runs(seed):
    rng = np.random.default_rng(seed)
    pump = np.repeat(rng.random(150) < 0.12, 20) + rng.normal(0, 0.001, 3000)
    readings = np.array([pump, *(pump + rng.normal(0, 1, (3, 3000)))])
    assert learn(readings) is None or scores(readings).max() < 1


def test_a_counter_that_recovers_from_a_glitch_has_not_risen():
    rises = residuals._rates(np.array([[5.0, 6, 0, 8, 9]]), np.array([True]))
    np.testing.assert_array_equal(rises, [[np.nan, 1, np.nan, np.nan, 1]])


def test_a_loose_relation_does_not_shrink_the_estimates():
    x, noise = np.random.default_rng(0).normal(size=(2, 3000))
    assert learn(np.array([x, 5 - 2 * (x + noise)])).lines[0, 0] == pytest.approx(-(8**-0.5), rel=0.1)


def test_nothing_is_expected_below_the_lowest_reading():
    readings = rates(make_fleet(), "aaa")
    readings[0] = np.maximum(readings[0], np.quantile(readings[0], 0.3))  # a fan that is off in the cold
    assert learn(readings).residuals(readings).expected.min() == readings[0].min()


@pytest.mark.parametrize("rows", [1440, 10_000])
def test_a_swap_scores_high_and_nothing_else_does_in_any_units(rows):
    readings = rates(broken(rows=rows), "bacd")
    found = scores(readings)
    assert np.median(found[FAULT]) > 2
    assert np.delete(found, np.arange(FAULT.start - 8, FAULT.stop + 8)).max() < 1
    other = readings * [[1e-6], [-3], [1e5], [1]] + [[0], [-40], [1e9], [0]]
    np.testing.assert_allclose(scores(other), found, atol=0.05)


def test_a_score_depends_on_nearby_rows_only():
    readings = rates(broken(), "bacd")
    alone = scores(readings[:, FAULT.start - MARGIN : FAULT.stop + MARGIN], learn(readings))
    np.testing.assert_allclose(alone[MARGIN:-MARGIN], scores(readings)[FAULT])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_small_lasting_fault_does_not_set_its_own_limit(seed):
    readings = rates(make_fleet(seed=seed), "bacd")
    readings[0, -200:] += 0.6 * readings[0].std()
    flags = scores(readings) > 1
    assert flags[-190:-10].mean() > 0.9 and not flags[:-210].any()


def test_a_change_that_all_share_is_no_residual_however_far_outside_the_range():
    readings = rates(make_fleet(), "abcd")
    model = learn(readings)
    readings[:, FAULT] += 100 * readings.std(axis=1, keepdims=True)
    assert scores(readings, model).max() < 1


def test_what_cannot_be_learned_from_is_left_out():
    readings = rates(make_fleet(), "abcd")
    readings[1], readings[2, 100:] = 7.0, np.nan
    assert NeighbourModel.learn(["flat", "silent", "good"], readings).neighbours == ["good"]
    assert learn(readings[[1, 3]]) is None and learn(readings[[0, 3], :100]) is None


@pytest.mark.parametrize("names", ["ab", "abc"])
@pytest.mark.parametrize("kind", ["swap", "stuck", "step"])
def test_blame_falls_on_the_sensor_at_fault(names, kind):
    for seed in SEEDS:
        suspected, blamed = culprits(broken(kind, names, seed=seed))
        assert blamed == {"b"}
        assert (kind, names) != ("step", "ab") or suspected > blamed


def test_a_sensor_that_is_anomalous_alone_takes_the_blame():
    assert culprits(broken("swap", "ab"), faults={("a", "rate"): [(FAULT.start, FAULT.stop)]})[1] == {"a"}


def test_rows_in_which_the_neighbours_differ_do_not_hide_a_fault_in_calm_ones():
    rng, load, fault = np.random.default_rng(0), np.sin(np.arange(2016) * 2 * np.pi / 288), slice(770, 810)
    readings = load + np.where(load > 0.5, 0.3, 0.02) * rng.normal(size=(6, 2016))
    readings[0, fault] += 0.4
    flags = scores(readings) > 1
    assert flags[fault].all() and flags.sum() < 45
    assert (scores(readings, replace(learn(readings), usual_spread=np.inf)) > 1).sum() > 100


def test_a_stretch_is_not_split_where_the_sensor_crosses_its_estimate():
    readings = rates(make_fleet(), "bacd")
    model = learn(readings)
    readings[0, 700:760] += readings[0].std() * np.repeat([1, 0, -1], [25, 10, 25])
    assert (scores(readings, model)[700:760] > 1).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_relation_of_an_earlier_format_keeps_what_it_learned(sign):
    readings = rates(make_fleet(), "bacd") * [[1], [sign], [1], [1]]
    bins = np.arange(20)
    old = {
        "neighbours": list("acd"),
        "mean": readings.mean(axis=1),
        "spread": readings.std(axis=1),
        "correlation": np.corrcoef(readings),
        "edges": np.quantile(readings, bins[1:] / 20, axis=1).T,
        "surprise": np.array([np.abs(bins[:, None] - bins[::sign]) / 4 - 1] * 3),
        "stillness": 0.0,
        "usual_miss": 1.0,
    }
    model = NeighbourModel.restore(old)
    assert model.neighbours == list("acd") and (model.surprisal.diagonal() == -1).all()
    assert scores(readings, model).max() < 1
    assert np.median(scores(rates(broken(), "bacd") * [[1], [sign], [1], [1]], model)[FAULT]) > 2
