import numpy as np

from bad_compendium.course.detections import count_detections, merge_windows

LABELS = np.array([1, 1, 0, 0, 1, 0, 0, 0, 0, 1], bool)


def test_overlapping_windows_make_one_event():
    assert merge_windows([1, 1, 0, 0, 0, 0, 1], window=3) == [slice(0, 4), slice(6, 9)]


def test_one_event_can_find_two_anomalies():
    counted = count_detections([slice(1, 5), slice(6, 9)], LABELS)
    assert counted == (2, 3, 1, 2, 70.0)
    assert "found: 2 of 3. False events: 1 of 2." in str(counted)


def test_no_event_finds_nothing():
    assert count_detections(merge_windows([0] * 8, window=3), LABELS) == (0, 3, 0, 0, 0.0)
