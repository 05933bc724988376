"""A synthetic broadcasting network in the image of the paper's (Section 6), with its true edges and faults.

Devices of one group carry the same streams and do the same work. A decoy has streams and work of its own,
and shares only the daily trend. Every device has its own seed, so it can be generated without the others.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from numbers import Integral

import networkx as nx
import numpy as np
import pandas as pd

from bad_compendium import _spreading
from bad_compendium._signals import DAY, FAULT_ROWS, SENSORS, Sensor, simulate

PAPER_DEVICES = {"A": 134, "C": 60, "S": 73, "T": 27, "D": 21}
PAPER_SIZE = {"n_devices": 315, "days": 98, "n_series": 8_805}


@dataclass(frozen=True, eq=False, repr=False)
class Generated(Mapping[str, pd.DataFrame]):
    """A lazy mapping from device to its sensors, and the truth about them. Nothing here is measured data."""

    devices: pd.DataFrame  # by device: type, group (-1 for a decoy), series
    faults: pd.DataFrame  # device, kind, sensors, start, end (inclusive), row, rows; see also `generate`
    index: pd.DatetimeIndex
    seed: int

    def __getitem__(self, device: str) -> pd.DataFrame:
        number = self.devices.index.get_loc(device)
        group = int(self.devices["group"].iloc[number])
        sensors = self._sensors(device)
        faults = list(self.faults[self.faults["device"] == device].itertuples())
        values = simulate(sensors, len(self.index), self.seed, number, group, faults)
        return pd.DataFrame(values.T, index=self.index, columns=list(sensors), copy=False)

    def __contains__(self, device: object) -> bool:
        return device in self.devices.index

    def __iter__(self) -> Iterator[str]:
        return iter(self.devices.index)

    def __len__(self) -> int:
        return len(self.devices)

    def __getstate__(self) -> dict[str, object]:
        """Send workers the plan, not the values."""
        return {name: value for name, value in vars(self).items() if name != "fleet"}

    def __repr__(self) -> str:
        return (
            f"Synthetic network: {len(self)} devices, {self.devices['series'].sum():,} series of "
            f"{len(self.index):,} values, {len(self.edges):,} true edges, {len(self.faults)} faults"
        )

    @cached_property
    def fleet(self) -> pd.DataFrame:
        """All series, in (device, sensor) columns: 2 GB at the paper's size."""
        columns = pd.MultiIndex.from_frame(self.sensors[["device", "sensor"]])
        values = np.empty((len(columns), len(self.index)))
        for device, stop in self.devices["series"].cumsum().items():
            own = self[device].to_numpy().T
            values[stop - len(own) : stop] = own
        return pd.DataFrame(values.T, index=self.index, columns=columns, copy=False)

    @property
    def sensors(self) -> pd.DataFrame:
        """A row per series: its type, its unit, and the shared load that it follows, if any."""
        rows = [(d, name, s.type, s.unit, s.load) for d in self for name, s in self._sensors(d).items()]
        return pd.DataFrame(rows, columns=["device", "sensor", "type", "unit", "load"])

    @property
    def edges(self) -> list[tuple[str, str]]:
        """The pairs of devices that share load: all pairs within a group."""
        groups = self.devices[self.devices["group"] >= 0].groupby("group")
        return [pair for _, group in groups for pair in combinations(group.index, 2)]

    @property
    def links(self) -> list[tuple[str, str, str, str]]:
        """(device, sensor, other device, other sensor) for the sensors that follow one load."""
        sensors = {device: self._sensors(device).items() for device in self}
        return [
            (a, name, b, other_name)
            for a, b in self.edges
            for name, sensor in sensors[a]
            for other_name, other in sensors[b]
            if sensor.load and sensor.load == other.load
        ]

    @property
    def graph(self) -> nx.Graph:
        """The true network; each node has its type and group."""
        graph = nx.Graph()
        graph.add_nodes_from(self.devices[["type", "group"]].to_dict("index").items())
        graph.add_edges_from(self.edges)
        return graph

    @property
    def dependencies(self) -> nx.DiGraph:
        """Who depends on whom within each group: a → b means that a depends on b."""
        return _spreading.dependencies(self.devices["group"], self.seed)

    @property
    def labels(self) -> pd.DataFrame:
        """Time by device, True during a fault."""
        labels = np.zeros((len(self.index), len(self)), dtype=bool)
        for fault in self.faults.itertuples():
            labels[fault.row : fault.row + fault.rows, self.devices.index.get_loc(fault.device)] = True
        return pd.DataFrame(labels, index=self.index, columns=self.devices.index)

    def _sensors(self, device: str) -> dict[str, Sensor]:
        return _sensors(self.devices.at[device, "type"], self.devices.at[device, "series"])


def generate(
    n_devices: int = 24,
    days: int = 14,
    seed: int = 0,
    *,
    n_series: int | None = None,
    faults: bool = True,
    spreading: bool = False,
) -> Generated:
    """Plan a network with a value every five minutes. Values are generated when they are asked for.

    `n_series` adds ports and cores until there are exactly that many series; `generate(**PAPER_SIZE)` has
    the paper's size. Half of the devices get one fault each, always in the second half of the time.

    With `spreading`, each group gets two faults instead, which spread along `dependencies` with a delay.
    `faults` then has a row for each device that one reaches, with its number `fault`, `source` and `size`.
    """
    for name, value, least in [("n_devices", n_devices, 1), ("days", days, 1), ("seed", seed, 0)]:
        if not isinstance(value, Integral) or value < least:
            raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    rng = np.random.default_rng(seed)
    types = rng.permutation(_types(n_devices))
    names = [f"{kind}{number:0{len(str(n_devices))}}" for number, kind in enumerate(types, 1)]
    devices = pd.DataFrame(
        {"type": types, "group": _groups(n_devices, rng), "series": _series(types, n_series)},
        index=pd.Index(names, name="device"),
    )
    index = pd.date_range("2024-01-01", periods=days * DAY, freq="5min", name="time")
    if faults and spreading:
        sensors = {device: _sensors(kind, n) for device, kind, n in devices[["type", "series"]].itertuples()}
        return Generated(devices, _spreading.faults(devices["group"], sensors, index, seed), index, seed)
    n_faults = max(n_devices // 2, min(n_devices, len(FAULT_ROWS))) if faults else 0
    return Generated(devices, _faults(devices, index, n_faults, rng), index, seed)


def _types(n_devices: int) -> list[str]:
    """One of each type first, then whichever is furthest below its share in the paper."""
    counts = dict.fromkeys(PAPER_DEVICES, 0)
    for _ in range(n_devices):
        counts[min(counts, key=lambda kind: counts[kind] / PAPER_DEVICES[kind])] += 1
    return [kind for kind, count in counts.items() for _ in range(count)]


def _groups(n_devices: int, rng: np.random.Generator) -> np.ndarray:
    """Groups of three to seven with neighbouring numbers, as in the paper, and a fifth of decoys."""
    left = n_devices - (n_devices + 2) // 5
    sizes: list[int] = []
    while left > 1:
        sizes.append(left if left <= 7 else int(rng.integers(3, min(7, left - 3) + 1)))
        left -= sizes[-1]
    grouped = np.repeat(np.arange(len(sizes)), sizes)
    return np.insert(grouped, rng.integers(0, len(grouped) + 1, n_devices - len(grouped)), -1)


def _series(types: np.ndarray, n_series: int | None) -> np.ndarray:
    counts = np.array([len(SENSORS[kind]) for kind in types])
    growing = np.flatnonzero([any(sensor.repeats for sensor in SENSORS[kind]) for kind in types])
    if n_series is None:
        return counts + (types == "A")  # a second port, so that the default has two sensors of one type
    if not isinstance(n_series, Integral) or n_series < counts.sum():
        raise ValueError(f"{len(types)} devices need n_series of at least {counts.sum()}, not {n_series!r}.")
    return counts + np.bincount(np.resize(growing, n_series - counts.sum()), minlength=len(types))


def _sensors(kind: str, count: int) -> dict[str, Sensor]:
    """The sensors of a device by name. A type that repeats is numbered, and port n carries stream n."""
    repeating = [sensor for sensor in SENSORS[kind] if sensor.repeats]
    sensors = {sensor.type: sensor for sensor in SENSORS[kind] if not sensor.repeats}
    for extra in range(count - len(sensors)):
        port, which = divmod(extra, len(repeating))
        sensor = repeating[which]
        sensors[f"{sensor.type}_{port + 1}"] = sensor._replace(stream=port + 1 if sensor.stream else None)
    return sensors


def _faults(
    devices: pd.DataFrame, index: pd.DatetimeIndex, n_faults: int, rng: np.random.Generator
) -> pd.DataFrame:
    kinds = [list(FAULT_ROWS)[number % len(FAULT_ROWS)] for number in range(n_faults)]
    free, faults = list(rng.permutation(devices.index)), []
    for kind in sorted(kinds, key=lambda kind: kind != "broken relation"):  # these need a group: pick first
        able = [d for d in free if kind != "broken relation" or devices.at[d, "group"] >= 0]
        if not able:
            continue
        free.remove(device := able[0])
        sensors = _sensors(devices.at[device, "type"], devices.at[device, "series"])
        # Stream 1 reaches every device of a group, so there is always a neighbour to disagree with.
        hit = tuple(name for name, sensor in sensors.items() if sensor.stream == 1)
        if kind != "broken relation":
            hit = (str(rng.choice([name for name, sensor in sensors.items() if sensor.response == "level"])),)
        rows = int(rng.integers(*FAULT_ROWS[kind]))
        row = int(rng.integers(len(index) // 2, len(index) - rows))
        faults.append((str(device), kind, hit, index[row], index[row + rows - 1], row, rows))
    columns = ["device", "kind", "sensors", "start", "end", "row", "rows"]
    return pd.DataFrame(faults, columns=columns).sort_values(["row", "device"], ignore_index=True)
