"""What the checks of one sensor are given, and what they give back."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bad.nearest.design import Design

MIN_EVIDENCE = 0.6  # lower ratios are of no interest, which spares the work of placing them

Part = tuple[str, int]  # of the joint score: its name, and the length of its windows


class Cause(IntEnum):
    """The check that found most wrong with a row."""

    PATTERN, SHAPE, SPIKE, LEVEL, STANDSTILL, CALENDAR, AGREEMENT = range(7)


@dataclass(frozen=True)
class Settings:
    """What the device decides for each of its sensors."""

    design: Design
    lengths: tuple[int, ...]
    margin: float  # see Calibration
    n_analogue: int  # sensors with more than two values
    many_switches: bool  # most of the sensors that move are on/off, so that a switch is ordinary


class Evidence(NamedTuple):
    """One sensor's results for each row."""

    smooth: np.ndarray  # the despiked series; NaN in an outage
    ratios: np.ndarray  # the largest of any check, with 1 at its limit; 0 below MIN_EVIDENCE
    causes: np.ndarray
    costs: dict[Part, np.ndarray]
    drift: float  # the largest factor by which a limit has followed slow change, in the last row


def keep_highest(ratios: np.ndarray, causes: np.ndarray, new: np.ndarray, cause: Cause) -> None:
    """Raise `ratios` to those of one more check, in place."""
    higher = (new > ratios) & (new > MIN_EVIDENCE)
    ratios[higher], causes[higher] = new[higher], cause
