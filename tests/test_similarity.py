import naive
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from bad import similarity
from bad.similarity import distance, fingerprint, histogram, similar_pairs, threshold


def test_example_f():
    rows_a_day = 24 * 60 // 5
    assert 98 * rows_a_day == 28_224
    cells = fingerprint(np.random.default_rng(0).random(28_224), rows_a_day, 4)
    assert cells.shape == (98, 4)  # the paper's caption says 103 by 4
    assert np.expm1(cells).sum(axis=1) == pytest.approx(288)


def test_fingerprint_by_hand():
    a = fingerprint([0, 0.2, 0.9, 0.1, 0.5, 0.7, 1, 0.8, 0.3], 4, 2)
    assert a == pytest.approx(np.log([[3 + 1, 1 + 1], [0 + 1, 4 + 1], [1 + 1, 0 + 1]]))
    b = fingerprint([1, 0.2, 0.9, 0.6, 0.5, 0.7, 1, 0.8, 0.3], 4, 2)  # the first interval counts 1, 3
    assert distance(a, b) == pytest.approx(np.sqrt(2) * np.log(4 / 2))
    assert distance(a, b, "l1") == pytest.approx(2 * np.log(4 / 2))


def test_histogram_distance_by_hand():
    a, b = histogram([0, 0.1, 0.2, 1], 2), histogram([0, np.nan, 1], 2)
    assert distance(a, b, "l1") == abs(3 / 4 - 1 / 2) + abs(1 / 4 - 1 / 2)


def test_missing_values_neither_empty_a_cell_nor_fill_one():
    cells = fingerprint([0, np.nan, np.nan, np.nan, 1, 1], 2, 2)
    assert cells == pytest.approx(np.log(3) * np.array([[1, 0], [0.5, 0.5], [0, 1]]))


@pytest.mark.parametrize("series", [[0, 1.5], [-0.1, 1], [np.nan], [], [[0, 1]]])
def test_unscaled_series_are_refused(series):
    with pytest.raises(ValueError, match="from 0 to 1"):
        fingerprint(series, 1)


@pytest.mark.parametrize("seed", range(10))
def test_fingerprint_equals_its_twin(seed):
    rng = np.random.default_rng(seed)
    series, interval, n_bins = rng.random(rng.integers(1, 300)), rng.integers(1, 50), rng.integers(1, 9)
    expected = naive.network_fingerprint(series, interval, n_bins)
    assert fingerprint(series, interval, n_bins) == pytest.approx(expected)
    series[rng.random(len(series)) < 0.3] = np.nan
    counts = similarity._count(series, interval, n_bins)
    np.testing.assert_array_equal(counts, naive.network_counts(series, interval, n_bins))


@pytest.mark.parametrize("norm", ["l1", "l2"])
@pytest.mark.parametrize("n_pairs", range(9))
def test_any_number_of_pairs_is_measured(norm, n_pairs):
    rng = np.random.default_rng(n_pairs)
    rows, (first, second) = rng.random((6, 7)), rng.integers(0, 6, (2, n_pairs))
    expected = [distance(rows[i], rows[j], norm) for i, j in zip(first, second, strict=True)]
    np.testing.assert_allclose(similarity.pair_distances(rows, first, second, norm), expected)


@pytest.mark.parametrize(("norm", "metric"), [("l2", "euclidean"), ("l1", "cityblock")])
@pytest.mark.parametrize("cells", [1, 12])
def test_the_screen_loses_no_pair_across_blocks_and_keeps_ties(norm, metric, cells):
    rng = np.random.default_rng(0)
    prints, shares = 1000 + np.log1p(rng.integers(0, 4, (600, cells))), rng.random((600, 5))
    t_f, t_h = threshold(prints, 0.3, norm), threshold(shares, 0.5, "l1")
    wanted = (pdist(prints, metric) <= t_f + 1e-9) & (pdist(shares, "cityblock") <= t_h + 1e-9)
    pairs = similar_pairs(prints, shares, t_f, t_h, norm)
    np.testing.assert_array_equal(pairs[:2], np.array(np.triu_indices(600, 1))[:, wanted])
    np.testing.assert_allclose(pairs.distance, pdist(prints, metric)[wanted])


def test_the_threshold_rounds_up_to_a_whole_pair():
    rows = np.array([[0], [1], [3], [7]])  # distances 1, 2, 3, 4, 6, 7
    assert [threshold(rows, q, "l2") for q in (0.01, 0.5, 0.51, 1)] == [1, 3, 4, 7]


def test_a_sampled_threshold_takes_in_nearly_the_share_asked_for():
    rows = np.random.default_rng(0).normal(size=(2500, 4)) * np.linspace(0.2, 3, 2500)[:, None]
    assert len(pdist(rows)) > 3 * similarity.SAMPLE
    assert np.mean(pdist(rows) <= threshold(rows, 0.01, "l2")) == pytest.approx(0.01, abs=0.0003)


def test_too_many_pairs_are_refused(monkeypatch):
    monkeypatch.setattr(similarity, "MOST_PAIRS", 10)
    with pytest.raises(ValueError, match="Lower the quantiles"):
        similar_pairs(np.zeros((6, 2)), np.zeros((6, 2)), 0, 0)
