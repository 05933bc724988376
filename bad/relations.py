"""FindFrequentRelationTypes (Section 4.4, Algorithm 3): separate and conquer over pairs of sensor types."""

import heapq
import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bad._core.checks import positive

COLUMNS = {
    "type": object,
    "other type": object,
    "support": int,
    "removed": int,
    "left": int,
    "covered": float,
}


def sensor_type(sensor: Hashable) -> str:
    """A sensor's name less a closing number that is set apart: port_1, port #2 and port[3] are all `port`."""
    return re.sub(r"(?<=[^\s_#:./\[(-])[\s_#:./\[(-]+\d+[\])]?$", "", str(sensor))


def find_frequent_relation_types(
    rows: Iterable[tuple[Hashable, Hashable, str, str]], coverage: float = 0.95
) -> pd.DataFrame:
    """Run Algorithm 3 on rows of (device, other device, sensor type, other sensor type).

    The table has a line per round: the relation type that was chosen, its `support` (pairs of devices not
    yet explained), the rows `removed` with those pairs, the rows `left`, and the share `covered` so far.
    """
    table = pd.DataFrame(list(rows), columns=range(4), dtype=object).to_numpy()
    table = table[table[:, 0] != table[:, 1]]
    devices = pd.factorize(table[:, :2].ravel())[0].reshape(-1, 2)
    names, types = np.unique(table[:, 2:].astype(str).ravel(), return_inverse=True)
    return frequent(devices, types.reshape(-1, 2), names.tolist(), check_share("coverage", coverage))[0]


def frequent(
    devices: np.ndarray, types: np.ndarray, names: Sequence[str], coverage: float
) -> tuple[pd.DataFrame, np.ndarray]:
    """The rounds, and which links have a chosen type, from (links, 2) numbers of devices and of `names`.

    Pairs are unordered, and the lower numbers win a tie.
    """
    relation = _unordered(types, len(names))
    pair, pairs = pd.factorize(_unordered(devices, devices.max(initial=0) + 1))
    # The paper's table T is a set: several sensors of one type make one row.
    row_relation, row_pair = np.divmod(np.unique(relation * len(pairs) + pair), max(len(pairs), 1))
    rows_of_pair, total = np.bincount(row_pair), len(row_pair)
    spans = zip(*np.unique(row_relation, return_index=True, return_counts=True), strict=True)
    heap = sorted((-int(size), int(code), int(start), int(start + size)) for code, start, size in spans)
    rounds, chosen, left = [], [], total
    while left and (total - left) / total < coverage:
        # Supports only fall, so a type that tops the heap and has kept its support is the most frequent.
        claimed, code, start, stop = heapq.heappop(heap)
        sizes = rows_of_pair[row_pair[start:stop]]
        support, removed = int(np.count_nonzero(sizes)), int(sizes.sum())
        if support == -claimed:
            rows_of_pair[row_pair[start:stop]] = 0
            left -= removed
            chosen.append(code)
            one, other = divmod(code, len(names))
            rounds.append((names[one], names[other], support, removed, left, (total - left) / total))
        elif support:
            heapq.heappush(heap, (-support, code, start, stop))
    table = pd.DataFrame(rounds, columns=list(COLUMNS), index=pd.RangeIndex(1, len(rounds) + 1, name="round"))
    return table.astype(COLUMNS), np.isin(relation, chosen)


def check_share(name: str, value: Any) -> float:
    if positive(name, value) > 1:
        raise ValueError(f"{name} must be a share of at most 1, such as 0.95 for 95%, not {value!r}.")
    return float(value)


def _unordered(numbers: np.ndarray, base: int) -> np.ndarray:
    return np.minimum(*numbers.T).astype(np.int64) * base + np.maximum(*numbers.T)
