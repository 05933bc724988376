import numpy as np
import pytest

from bad._core.severity import Spread, measure


def size(level, moved_to, deviation, rows=10, before=None, counter=False):
    seen = np.r_[np.full(24, level if before is None else before), np.full(rows, moved_to)].astype(float)
    return measure(seen, np.full(len(seen), float(level)), slice(24, None), Spread(deviation, counter))


def test_by_hand():
    found = size(10, 16, deviation=2, rows=4)
    assert found.peak == pytest.approx(3) and found.severity == pytest.approx(1 + np.sqrt(2 * np.log(10)))


def test_a_tiny_move_of_a_steady_sensor_is_small():
    cpu, memory = size(2, 88, deviation=0.4), size(2e8, 2.002e8, deviation=100)
    assert memory.peak < 1 < 100 < cpu.peak and memory.severity < 2.5 < 5 < cpu.severity


def test_a_long_stop_outweighs_a_huge_glitch():
    glitch, trip, dead = (
        size(900, 1e12, 300, rows=1),
        size(900, 0, 300, rows=12),
        size(900, 0, 300, rows=9000),
    )
    assert glitch.severity < trip.severity < dead.severity / 10


def test_one_row_counts_half():
    assert size(10, 16, 2, rows=1).peak == pytest.approx(size(10, 16, 2).peak / 2)


def test_a_difference_that_was_already_there_counts_a_tenth():
    assert size(10, 30, 1, before=30).peak == pytest.approx(size(10, 30, 1).peak / 10)
    from_the_first_row = measure(np.r_[np.nan, 30, 30], np.full(3, 10.0), slice(0, None), Spread(1))
    assert from_the_first_row.peak == pytest.approx(2)


def test_the_first_error_of_a_sensor_that_was_always_0_is_neither_trivial_nor_infinite():
    assert size(0, 1e-3, 0).peak == size(0, 1e3, 0).peak == pytest.approx(10)


def test_a_counter_is_measured_by_its_rise():
    expected = 1e9 + 100 * np.arange(30.0)
    stalled = np.minimum(expected, expected[19])
    assert measure(stalled, expected, slice(20, None), Spread(10, counter=True)).peak == pytest.approx(10)
