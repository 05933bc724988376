"""Aids for the lesson on NearestPattern: its inner stages, a device to try them on, and shorter tables."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bad.nearest import NearestPattern
from bad_compendium.course.examples import Example

SPIKE_ROW = 1000
SHARED_ROWS = slice(2000, 2040)


class Stages(NamedTuple):
    """What a row's score is made of."""

    joint: np.ndarray  # with 1 at its threshold
    ratios: np.ndarray  # (sensors, rows): each sensor's largest distance over its limit, or 0 if it is low
    placed: np.ndarray  # the joint score without its smear
    undiscounted: np.ndarray  # the ratios before near misses lowered them


def stages(detector: NearestPattern, data: pd.Series | pd.DataFrame) -> Stages:
    """The joint score and the sensors' ratios of a fitted detector, which it does not make public."""
    details = detector._scored(data)[1].details
    return Stages(details.joint, details.ratios, details.placed, details.undiscounted)


def two_faults() -> Example:
    """Twenty invented sensors of noise. The first has a spike, and later all are a little noisier."""
    values = np.random.default_rng(0).normal(size=(4096, 20))
    labels = np.zeros(values.shape, bool)
    values[SPIKE_ROW, 0] += 9
    values[SHARED_ROWS] *= 1.5
    labels[SPIKE_ROW, 0] = labels[SHARED_ROWS] = True
    frame = pd.DataFrame(values, columns=[f"sensor {number}" for number in range(1, 21)])
    return Example("Synthetic: a spike in one sensor of twenty, and later more noise in all", frame, labels)


def held_out(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the held-out half, without that column. A run with no such entity keeps all its rows."""
    rows = table[table["half"] == "held out"]
    return rows.drop(columns="half") if len(rows) else table
