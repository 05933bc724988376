import numpy as np
import pytest

from bad_compendium.baselines import plain


def test_on_off_means_two_values_over_both_arrays():
    fitted = np.array([[0, 0, 5, 0], [1, 0, 5, 1.0]])
    scored = np.array([[2, 1, 5, 1], [0, 0, 5, 0.0]])
    known, new = plain.without_on_off(fitted, scored)
    assert known.tolist() == [[0, 5], [1, 5]] and new.tolist() == [[2, 5], [0, 5]]
    assert plain.without_on_off(fitted[:, 1:], scored[:, 1:])[1].shape == (2, 3)  # nothing else varies


def test_statistics_by_hand():
    expected = [[3, 6.5**0.5, 7, 0, 4, 7 / 3, 4], [3.5, 4.25**0.5, 7, 2, 2, 10 / 3, 5]]
    assert plain.statistics(np.array([0, 2, 3, 7, 2.0]), 4) == pytest.approx(np.array(expected))


def test_hotelling_by_hand():
    twins = np.tile([[1.0, 1], [-1, -1]], (20, 1))  # variances of 2 along (1, 1), and of 0 along (1, -1)
    assert plain.hotelling(twins, twins) == pytest.approx(2 / 2.001)
    broken = np.zeros((100, 2))
    broken[50] = 1, -1
    scores = plain.hotelling(twins, broken)
    assert scores[scores > 1e-6] == pytest.approx([2 / 0.001 / 16] * 16)


def test_window_statistics_find_a_quiet_stretch_in_any_unit():
    fitted, scored = np.random.default_rng(0).normal(size=(2, 3000, 2)) * [1, 0]
    scored[1500:1600] *= 0.05
    scores = plain.window_statistics(fitted, scored)
    assert len(scores) == 3000 and 1500 <= scores.argmax() < 1600
    assert plain.window_statistics(9 * fitted + 4, 9 * scored + 4) == pytest.approx(scores, abs=1e-6)
