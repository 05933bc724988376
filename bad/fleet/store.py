"""The readings of a fleet, set aside so that each file is parsed once and any series is a seek away."""

import sys
import tempfile
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from threading import Lock
from typing import Any

import numpy as np
import pandas as pd

from bad._core import clock

IN_MEMORY = 2**27  # bytes; a larger fleet goes to a temporary file that has no name, so none is left behind


class SeriesStore(Mapping[Hashable, pd.DataFrame]):
    """Device -> its readings. After `align` all are on one clock."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._lock = Lock()
        self._indexes: dict[Hashable, pd.Index] = {}
        self.places: dict[Hashable, dict[Hashable, int]] = {}

    def close(self) -> None:
        self._file.close()

    def put(self, device: Hashable, index: pd.Index, sensors: list[Hashable], values: np.ndarray) -> None:
        try:
            with self._lock:
                at = self._file.seek(0, 2)
                self._file.write(np.ascontiguousarray(values.T, float).data)
        except OSError as error:
            raise ValueError(
                f"Network context sets the readings aside in {tempfile.gettempdir()}, which failed: "
                f"{error.strerror}. Point TMPDIR at a folder with 8 bytes free for each value."
            ) from error
        self._indexes[device] = index
        self.places[device] = {sensor: at + 8 * len(index) * number for number, sensor in enumerate(sensors)}

    def align(self, devices: Mapping[Hashable, Any], index: pd.Index) -> None:
        """Keep only `devices`, and put them on the clock `index`."""
        for device in list(self):
            self.index = self._indexes[device]
            if device not in devices:
                del self.places[device]
            elif not self.index.equals(index):
                self.put(
                    device, index, list(self.places[device]), clock.align(self[device], index).to_numpy()
                )
        self.index, self.minutes = index, None  # on the wall clock, since a midnight
        if isinstance(index, pd.DatetimeIndex):
            self.minutes = index.tz_localize(None).to_numpy("datetime64[m]").astype(np.int64)

    def has(self, name: tuple[Hashable, Hashable]) -> bool:
        return name[1] in self.places.get(name[0], ())

    def read(
        self, names: list[tuple[Hashable, Hashable]], start: int = 0, stop: int = sys.maxsize
    ) -> np.ndarray:
        """A row for each (device, sensor); NaN for one that is not here."""
        readings = np.empty((len(names), min(stop, len(self.index)) - start))
        with self._lock:
            for series, name in zip(readings, names, strict=True):
                if self.has(name):
                    self._file.seek(self.places[name[0]][name[1]] + 8 * start)
                    self._file.readinto(series.data)
                else:
                    series[:] = np.nan
        return readings

    def __getitem__(self, device: Hashable) -> pd.DataFrame:
        sensors = pd.Index(list(self.places[device]), tupleize_cols=False)
        return pd.DataFrame(
            self.read([(device, name) for name in self.places[device]]).T, self.index, sensors, copy=False
        )

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


def shared_clock(indexes: Mapping[Hashable, pd.Index]) -> tuple[pd.Index, dict[Hashable, str]]:
    """The common clock, and the devices that had to be left out for there to be one, with the reason."""
    first = next(iter(indexes.values()))
    if all(index.equals(first) for index in indexes.values()):
        return first, {}
    spans, misfits = {}, {}
    for device, index in indexes.items():
        try:
            spans[device] = clock.span(index)
        except ValueError as error:
            misfits[device] = str(error)
    if not spans:
        raise ValueError(next(iter(misfits.values())))
    while True:
        try:
            return clock.common(spans.values()), misfits
        except ValueError as error:
            if len(spans) == 1:
                raise
            device = _worst_fit(spans)
            misfits[device] = f"Its clock does not fit the others. {error}"
            del spans[device]


def _worst_fit(spans: Mapping[Hashable, clock.Span]) -> Hashable:
    """The device with the rarest kind of clock, or else the one that reaches furthest from the others."""
    kinds = {
        device: (isinstance(span.start, pd.Timestamp), getattr(span.start, "tz", None) is not None)
        for device, span in spans.items()
    }
    if len(counts := Counter(kinds.values())) > 1:
        return min(kinds, key=lambda device: (counts[kinds[device]], kinds[device]))
    middle = sorted(span.start for span in spans.values())[len(spans) // 2]
    return max(
        spans, key=lambda device: max(abs(spans[device].start - middle), abs(spans[device].end - middle))
    )
