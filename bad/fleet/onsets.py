"""When did a device begin to change? An event's start does not say: windows reach ahead of a large fault."""

from typing import Any

import numpy as np
import pandas as pd

from bad.fleet.devices import rows_of

LEVEL = 1 / 3  # of the peak: above the noise, and below the mean of an oscillation


def onset(event: dict[str, Any], index: pd.Index) -> int:
    """The row of the common clock in which the leading sensor's residual rises to a third of its peak.

    A share of the peak, unlike a fixed level, is reached at the same time by a small and a large fault.
    """
    start = rows_of(event, index)[0]
    if not event["seen"]:
        return start
    sensor = event["sensors"][0]
    seen = event["seen"][sensor]
    if not (seen.index.is_monotonic_increasing and index.is_monotonic_increasing):
        return start
    residual = np.nan_to_num(np.abs(seen.to_numpy() - event["expected"][sensor].to_numpy()))
    inside = seen.index.slice_indexer(event["start"], event["end"])
    if not residual[inside].any():
        return start
    row = rise(residual[inside])
    return max(int(index.searchsorted(seen.index[inside][row], "right")) - 1, 0)


def rise(residual: np.ndarray) -> int:
    """The first row of the stretch in which the residual exceeds that level by most in all (CUSUM)."""
    total = np.concatenate([[0.0], np.cumsum(residual - LEVEL * residual.max())])
    stop = int((total - np.minimum.accumulate(total)).argmax())
    return int(total[:stop].argmin())
