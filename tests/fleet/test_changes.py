import naive
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import bad
from bad.fleet import changes
from bad_compendium import datasets
from bad_compendium.experiments.network import accuracy

N = 2100
DAY = np.sin(np.arange(N) * 2 * np.pi / 288)[:, None]


def edges(values, dated=True):
    index = pd.date_range("2024", periods=len(values), freq="5min") if dated else None
    return list(bad.build_network(pd.DataFrame(values, index), "changes").edges)


def with_trouble(values, rng):
    """A spike, a step, scattered gaps and an outage, in all series at once."""
    values = values.copy()
    values[900] += 100
    values[1200:] += 3
    values[rng.random(len(values)) < 0.1] = values[300:500] = np.nan
    return values


def test_surprises_by_hand():
    # Changes of 1, 5 | 1, 5 | 1, 5 | 3, 5 in a cycle of two: only the 3 is unusual, by 2.
    assert list(changes.residual_changes(np.cumsum([0, 1, 5, 1, 5, 1, 5, 3, 5]), 2)) == [0] * 7 + [2, 0]


@pytest.mark.parametrize("seed", range(5))
def test_changes_across_gaps_equal_their_twin(seed):
    rng = np.random.default_rng(seed)
    series = np.where(rng.random(50) < 0.4, np.nan, rng.normal(size=50))
    np.testing.assert_allclose(changes._changes(series, 7).ravel()[:50], naive.network_changes(series), 1e-6)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_two_of_three_devices_move_together(seed, dated):
    rng = np.random.default_rng(seed)
    loads = lfilter([0.4], [1, -0.9], rng.normal(size=(N, 2)), axis=0)
    values = loads[:, [0, 1, 0]] + 3 * DAY + 0.2 * rng.normal(size=(N, 3))
    assert edges(values, dated) == edges(with_trouble(values, rng), dated) == [(0, 2)]
    assert edges(values[:150], dated) == edges(values * [1e6, 1, -1e-6] + 5, dated) == [(0, 2)]


STRANGERS = {
    "noise": lambda noise, rng: noise,
    "random walks": lambda noise, rng: noise.cumsum(axis=0),
    "heavy tails": lambda noise, rng: noise / rng.normal(size=noise.shape),
    "rare events": lambda noise, rng: noise > 2.7,
    "daily trend": lambda noise, rng: DAY + 0.01 * noise,
    "rough daily profile": lambda noise, rng: np.resize(rng.normal(size=288), N)[:, None] + 0.1 * noise,
    "shared trouble": lambda noise, rng: with_trouble(DAY + 0.1 * noise, rng),
    "too short to tell": lambda noise, rng: noise[:4],
}


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("kind", STRANGERS)
def test_strangers_get_no_edge(kind, dated):
    rng = np.random.default_rng(0)
    assert edges(STRANGERS[kind](rng.normal(size=(N, 20)), rng), dated) == []


def test_the_sketch_of_a_long_series_keeps_its_correlation():
    shared, a, b = np.random.default_rng(0).normal(size=(3, 30_000)).cumsum(axis=1)
    (one, _), (other, variance) = changes.signature(shared + a), changes.signature(shared + b)
    assert len(one) == changes.SKETCH_SIZE
    assert one @ other / changes.SKETCH_NORM**2 == pytest.approx(0.5, abs=3 * np.sqrt(variance))


@pytest.mark.parametrize("copies", [False, True])
def test_each_series_keeps_its_strongest_partners_across_blocks(copies):
    rng = np.random.default_rng(0)
    vectors = np.rint(100 * (rng.normal(size=(700, 64)) + 3 * rng.normal(size=64)))
    vectors = vectors[np.arange(700) % 3] if copies else vectors
    devices = np.arange(700) // 2
    pairs = changes.correlated_pairs(vectors.astype(np.float32), np.full(700, 1e-4), devices)
    squares = (vectors**2).sum(axis=1)
    r = np.abs(vectors @ vectors.T) / np.sqrt(np.outer(squares, squares)) * (devices[:, None] != devices)
    best = np.argsort(-r, axis=1, kind="stable")[:, : changes.MAX_LINKS]
    assert set(zip(*pairs[:2], strict=True)) == {(min(i, j), max(i, j)) for i in range(700) for j in best[i]}
    np.testing.assert_array_equal(pairs.distance, 1 - r[pairs.first, pairs.second])


@pytest.mark.data("losloop")
def test_los_loop_with_and_without_timestamps():
    roads = datasets.losloop()
    for fleet in (roads.fleet, roads.fleet.droplevel(1, axis=1).reset_index(drop=True)):
        found = accuracy(bad.build_network(fleet, "changes"), roads.graph)
        assert found["edges"] >= 200 and found["precision"] >= 0.9


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("code", [-9999, 3.4e38, 1e100])
def test_one_error_code_does_not_unlink_a_series(code):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(N, 3))
    values[:, 1] = 0.5 * values[:, 0] + values[:, 1]
    values[:, 1] /= 100
    values[700, 1] = code
    assert edges(values) == [(0, 1)]
