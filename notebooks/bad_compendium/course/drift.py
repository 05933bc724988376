"""Concept drift planted in the synthetic network, to test the paper's reason for fingerprints (Section 4)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from bad_compendium.experiments.network import compare_similarities
from bad_compendium.generator import Generated

DELAY = 72  # rows: six hours, a quarter of the daily cycle, so that a shifted cycle no longer correlates
DRIFTS = NONE, TIMING, LEVEL, GROUP_LEVEL = (
    "none",
    "timing of single devices",
    "level of single devices",
    "level of whole groups",
)

Values = TypeVar("Values", pd.Series, pd.DataFrame)


def delayed(values: Values) -> Values:
    """The same values, but DELAY rows late in the second half of the time."""
    rows = np.arange(len(values))
    return values.iloc[rows - DELAY * (rows >= len(values) // 2)].set_axis(values.index)


def raised(values: Values) -> Values:
    """The same values, but higher by each series' own range in the second half of the time."""
    second_half = np.arange(len(values)) >= len(values) // 2
    return values + np.multiply.outer(second_half, np.ptp(values.to_numpy(), axis=0))


@dataclass(frozen=True, eq=False, repr=False)
class Drifting(Generated):
    """A generated network in which every second device, or every second group and decoy, drifts."""

    drift: str

    def __getitem__(self, device: str) -> pd.DataFrame:
        values, number = super().__getitem__(device), self.devices.index.get_loc(device)
        if self.drift == GROUP_LEVEL and (group := self.devices.at[device, "group"]) >= 0:
            number = group
        if self.drift == NONE or number % 2 == 0:
            return values
        return delayed(values) if self.drift == TIMING else raised(values)


def with_drift(network: Generated, drift: str) -> Drifting:
    """The network with one of DRIFTS planted in it. Its true links stay the same."""
    if drift not in DRIFTS:
        raise ValueError(f"There is no drift {drift!r}. Choose from: {', '.join(DRIFTS)}.")
    return Drifting(network.devices, network.faults, network.index, network.seed, drift)


def compare_under_drift(networks: Iterable[Generated]) -> pd.DataFrame:
    """The F1 of Table 3 by drift and measure, as the mean over these networks."""
    tables = [compare_similarities({drift: with_drift(one, drift) for drift in DRIFTS}) for one in networks]
    f1 = pd.concat(tables).pivot_table("F1", index="data", columns="method", sort=False)
    return f1.rename_axis(index="drift", columns=None)
