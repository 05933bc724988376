"""What the checks of one sensor are given, and what they give back."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from bad.nearest.design import Design

MIN_EVIDENCE = 0.5  # lower ratios are of no interest, which spares the work of placing them


class Cause(IntEnum):
    """The check that found most wrong with a row."""

    PATTERN, SHAPE, SPIKE, LEVEL, STANDSTILL, CALENDAR, AGREEMENT = range(7)


@dataclass(frozen=True)
class Settings:
    """What the device decides for each of its sensors."""

    design: Design
    lengths: tuple[int, ...]
    n_patterns: int
    margin: float  # see Calibration
    block: int  # rows, see limits.adapt


@dataclass
class Evidence:
    """One sensor's results for each row."""

    smooth: np.ndarray  # the despiked series; NaN in an outage
    ratios: np.ndarray  # the largest of any check, with 1 at its limit
    causes: np.ndarray
    costs: dict[tuple[str, int], np.ndarray] = field(default_factory=dict)  # by part and window length

    def add(self, cause: Cause, ratios: np.ndarray) -> None:
        if ratios.max() > MIN_EVIDENCE:
            higher = (ratios > self.ratios) & (ratios > MIN_EVIDENCE)
            self.ratios[higher] = ratios[higher]
            self.causes[higher] = cause
