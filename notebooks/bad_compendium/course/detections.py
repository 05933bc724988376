"""The first lessons' count of a detector's events: the anomalies found, and the false events beside them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bad._core.events import runs


class Detections(NamedTuple):
    found: int
    labelled: int
    false_events: int
    events: int
    percent_of_rows: float  # that lie in an event: one endless event finds everything and is never false

    def __str__(self) -> str:
        return (
            f"Labelled anomalies found: {self.found} of {self.labelled}. "
            f"False events: {self.false_events} of {self.events}. "
            f"The events cover {self.percent_of_rows:.0f}% of the rows."
        )


def merge_windows(flagged: ArrayLike, window: int) -> list[slice]:
    """The rows of each event, from a flag for each window at a stride of 1. Windows that touch are merged."""
    covered = np.convolve(np.asarray(flagged, int), np.ones(window, int)) > 0
    return [slice(start, stop) for start, stop in runs(covered)]


def count_detections(events: Sequence[slice], labels: np.ndarray) -> Detections:
    """An anomaly is found if an event overlaps it. An event is false if it overlaps no labelled row."""
    reported, anomalies = np.zeros(len(labels), bool), runs(labels)
    for event in events:
        reported[event] = True
    found = sum(bool(reported[start:stop].any()) for start, stop in anomalies)
    false = sum(not labels[event].any() for event in events)
    return Detections(found, len(anomalies), false, len(events), round(100 * float(reported.mean()), 1))
