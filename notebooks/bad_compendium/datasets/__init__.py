"""The public data sets, with their labels as their authors published them (see data/README.md).

Rows are never dropped, sorted or resampled here, so that scores line up with other people's.
"""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath

import networkx as nx
import numpy as np
import pandas as pd

from bad_compendium.datasets import files, incidents
from bad_compendium.datasets.files import Unavailable, fetch
from bad_compendium.datasets.files import folder as folder

SETS = (
    "nab",
    "pbad",
    "smd",
    "smap",
    "ucr",
    "wsd",
    "jumpstarter",
    "batadal",
    "equipment",
    "losloop",
    "petshop",
)
NAB_NAMES = {
    "Temp": "realKnownCause/ambient_temperature_system_failure",
    "Taxi": "realKnownCause/nyc_taxi",
    "Latency": "realKnownCause/ec2_request_latency_system_failure",
}
_PBAD_FOLDERS = {"Temp": "ambient_temperature", "Taxi": "new_york_taxi", "Latency": "request_latency"}
# BATADAL's published attacks, both ends included. Its own column ATT_FLAG marks only parts of some of them.
_BATADAL_ATTACKS = (
    ("2016-09-13 23:00", "2016-09-16 00:00"),
    ("2016-09-26 11:00", "2016-09-27 10:00"),
    ("2016-10-09 09:00", "2016-10-11 20:00"),
    ("2016-10-29 19:00", "2016-11-02 16:00"),
    ("2016-11-26 17:00", "2016-11-29 04:00"),
    ("2016-12-06 07:00", "2016-12-10 04:00"),
    ("2016-12-14 15:00", "2016-12-19 04:00"),
)
_SMD_PARTS = ("train", "test", "test_label", "interpretation_label")
_SMD_TRIED = 3  # machines; if all of them fail to download, the fault is not one file's


@dataclass(frozen=True, eq=False)
class Entity:
    """One labelled series, machine or channel."""

    name: str
    test: pd.DataFrame
    labels: np.ndarray  # one bool for each row of `test`
    train: pd.DataFrame | None = None
    sensor_labels: np.ndarray | None = None  # bool, (time, sensors): SMD only
    annotation: np.ndarray | None = None  # +1 anomalous, -1 normal, 0 unlabelled: PBAD only

    def __repr__(self) -> str:
        rows, sensors = self.test.shape
        return f"Entity({self.name}: {rows:,} rows by {sensors}, {self.labels.mean():.1%} labelled anomalous)"


@dataclass(frozen=True, eq=False)
class Network:
    """Series with (device, sensor) columns, and the true graph of those devices."""

    fleet: pd.DataFrame
    graph: nx.Graph

    def __repr__(self) -> str:
        return (
            f"Network({len(self.graph)} devices, {len(self.graph.edges):,} edges, {len(self.fleet):,} rows)"
        )


def available(name: str) -> bool:
    """Whether a data set can be loaded. What is missing of it is downloaded now, if it can be.

    SMD is half a gigabyte, so it comes a machine at a time, and one machine is enough. Ask for a certain
    one as "smd/machine-1-2".
    """
    if name == "smd":
        on_disk_first = sorted(smd_machines(), key=lambda machine: bool(files.missing(_smd_files(machine))))
        return any(available(f"smd/{machine}") for machine in on_disk_first[:_SMD_TRIED])
    if name.startswith("smd/"):
        names = _smd_files(name.removeprefix("smd/"))
    else:
        names = files.listed(_choose(name, SETS, "data set") + "/")
    try:
        files.fetch_missing(names)
    except Unavailable:
        return False
    return True


def digest(name: str) -> str:
    """A key for caches, which changes when the data does: no file is read unless it has its listed hash."""
    names = files.listed(_choose(name, SETS, "data set") + "/")
    return hashlib.sha256(repr([(n, files.manifest()[n].hash) for n in names]).encode()).hexdigest()


def nab_names(kind: str = "real") -> list[str]:
    """The 46 "real" series with a labelled anomaly, the 5 artificial "normal" ones, or "all" 58."""
    names = [name.removeprefix("nab/data/").removesuffix(".csv") for name in files.listed("nab/data/")]
    if _choose(kind, ("real", "normal", "all"), "kind") == "real":
        windows = _nab_windows()
        return [name for name in names if name.startswith("real") and windows[f"{name}.csv"]]
    return [name for name in names if kind == "all" or name.startswith("artificialNoAnomaly")]


def nab(name: str) -> Entity:
    """A NAB series, as "realKnownCause/nyc_taxi", "nyc_taxi" or "Taxi". Some repeat timestamps."""
    aliases = {PurePosixPath(full).name: full for full in nab_names("all")} | NAB_NAMES
    name = name.removesuffix(".csv")
    name = _choose(aliases.get(name, name), nab_names("all"), "NAB series")
    test = pd.read_csv(fetch(f"nab/data/{name}.csv"), index_col=0, parse_dates=True).astype(float)
    labels = np.zeros(len(test), bool)
    for start, end in _nab_windows()[f"{name}.csv"]:  # compared as times: as text they differ by ".000000"
        labels |= (test.index >= pd.Timestamp(start)) & (test.index <= pd.Timestamp(end))
    return Entity(name, test, labels)


def pbad(name: str) -> Entity:
    """Temp, Taxi or Latency as labelled for the PBAD paper. +1 is anomalous, whatever its README says."""
    path = fetch(f"pbad/{_PBAD_FOLDERS[_choose(name, list(_PBAD_FOLDERS), 'PBAD series')]}/train_data.csv")
    table = pd.read_csv(path, header=0, names=["timestamp", "value", "label"], index_col=0, parse_dates=True)
    annotation = table["label"].to_numpy()
    return Entity(name, table[["value"]], annotation == 1, annotation=annotation)


def smd_machines() -> list[str]:
    """The machines that are on disk or on offer: all 28 with a connection. `available` downloads one."""
    return [m for m in _stems("smd/test/") if not files.missing(_smd_files(m)) or files.online()]


def smd(machine: str) -> Entity:
    """A server of SMD, such as "machine-1-2": 38 sensors, numbered from 1 as in its labels, a row a minute.

    `labels` and `sensor_labels` come from different files, which disagree on a few rows of some machines.
    """
    paths = dict(zip(_SMD_PARTS, map(fetch, _smd_files(machine)), strict=True))
    with suppress(Unavailable):
        files.fetch_missing(["smd/LICENSE"])
    sensors = [f"sensor {number}" for number in range(1, 39)]
    train, test = (
        pd.read_csv(paths[part], names=sensors, dtype=float, na_filter=False).rename_axis("minute")
        for part in ("train", "test")
    )
    labels = np.array(paths["test_label"].read_text().split()) == "1"
    sensor_labels = np.zeros(test.shape, bool)
    for line in paths["interpretation_label"].read_text().split():
        span, numbers = line.split(":")
        start, stop = map(int, span.split("-"))  # rows count from 0 and the end is excluded
        sensor_labels[start:stop, [int(number) - 1 for number in numbers.split(",")]] = True
    return Entity(machine, test, labels, train, sensor_labels)


def smap_channels() -> list[str]:
    return _stems("smap/test/")


def smap(channel: str) -> Entity:
    """A channel of the SMAP satellite, such as "P-1": its telemetry and 24 commands that are 0 or 1."""
    _choose(channel, smap_channels(), "SMAP channel")
    sensors = ["telemetry", *(f"command {number}" for number in range(1, 25))]
    train, test = (
        pd.DataFrame(np.load(fetch(f"smap/{part}/{channel}.npy")), columns=sensors).rename_axis("row")
        for part in ("train", "test")
    )
    table = pd.read_csv(fetch("smap/labeled_anomalies.csv"))
    labels = np.zeros(len(test), bool)
    for ranges in table["anomaly_sequences"][table["chan_id"] == channel]:  # P-2 has two rows
        for start, end in json.loads(ranges):
            labels[start : end + 1] = True
    return Entity(channel, test, labels, train)


def ucr_names() -> list[str]:
    return _folders("ucr/")


def ucr(name: str) -> Entity:
    """A series of the UCR Anomaly Archive, such as "ECG1": a clean training part, then one subtle anomaly."""
    return _from_arrays("ucr", _choose(name, ucr_names(), "UCR series"))


def wsd_names() -> list[str]:
    return _folders("wsd/")


def wsd(name: str) -> Entity:
    """An indicator of a web service, such as "10", a row a minute. Its training part holds anomalies too."""
    return _from_arrays("wsd", _choose(name, wsd_names(), "WSD series"))


def jumpstarter_services() -> list[str]:
    return _stems("jumpstarter/test/")


def jumpstarter(service: str) -> Entity:
    """A service of JumpStarter's second set, such as "service0": 19 metrics in their own units."""
    _choose(service, jumpstarter_services(), "JumpStarter service")
    sensors = [f"metric {number}" for number in range(1, 20)]
    train, test = (
        pd.read_csv(fetch(f"jumpstarter/{part}/{service}.csv"), names=sensors, dtype=float).rename_axis("row")
        for part in ("train", "test")
    )
    return Entity(service, test, np.loadtxt(fetch(f"jumpstarter/test_label/{service}.csv")) == 1, train)


def batadal(name: str = "C-Town") -> Entity:
    """A simulated water network of 43 sensors, a row an hour: a clean year, and six months with attacks."""
    _choose(name, ["C-Town"], "BATADAL network")
    train, test = (
        pd.read_csv(fetch(f"batadal/BATADAL_dataset{number}.csv"), index_col=0, skipinitialspace=True)
        .drop(columns="ATT_FLAG")
        .astype(float)
        for number in ("03", "04")
    )
    for table in (train, test):
        table.index = pd.to_datetime(table.index, format="%d/%m/%y %H").rename("time")
    labels = np.any([(test.index >= start) & (test.index <= end) for start, end in _BATADAL_ATTACKS], axis=0)
    return Entity(name, test, labels, train)


def losloop() -> Network:
    """Speeds in miles an hour at 207 road sensors in Los Angeles, and which of them are adjacent."""
    speeds = pd.read_csv(fetch("losloop/los_speed.csv"), dtype=float)
    # The file has no times: it is the week from 1 March 2012, every five minutes.
    speeds.index = pd.date_range("2012-03-01", periods=len(speeds), freq="5min", name="time")
    graph = _graph(np.loadtxt(fetch("losloop/los_adj.csv"), delimiter=","), list(speeds.columns))
    speeds.columns = pd.MultiIndex.from_product([speeds.columns, ["speed"]], names=["device", "sensor"])
    return Network(speeds, graph)


def petshop() -> Network:
    """Two days of 41 microservices without an incident, with many empty cells, and who calls whom."""
    table = incidents.metrics("noissue")
    services = sorted(table.columns.unique("device"))  # the call graph has one more, without any metric
    calls = pd.read_csv(fetch("petshop/low_traffic/graph.csv"), index_col=0).loc[services, services]
    return Network(table, _graph(calls.to_numpy(), services))


def _graph(adjacency: np.ndarray, devices: list[str]) -> nx.Graph:
    """Undirected, unweighted, and without the diagonal."""
    graph = nx.Graph()
    graph.add_nodes_from(devices)
    graph.add_edges_from((devices[a], devices[b]) for a, b in np.argwhere(adjacency > 0) if a != b)
    return graph


def _smd_files(machine: str) -> list[str]:
    _choose(machine, _stems("smd/test/"), "SMD machine")
    return [f"smd/{part}/{machine}.txt" for part in _SMD_PARTS]


def _nab_windows() -> dict[str, list[list[str]]]:
    return json.loads(fetch("nab/labels/combined_windows.json").read_text())


def _from_arrays(top: str, name: str) -> Entity:
    train, test, labels = (
        np.load(fetch(f"{top}/{name}/{part}.npy")) for part in ("train", "test", "test_label")
    )
    train, test = (pd.DataFrame({"value": part}, dtype=float).rename_axis("row") for part in (train, test))
    return Entity(name, test, labels == 1, train)


def _folders(prefix: str) -> list[str]:
    return sorted({name.split("/")[1] for name in files.listed(prefix)})


def _stems(prefix: str) -> list[str]:
    return sorted(PurePosixPath(name).stem for name in files.listed(prefix))


def _choose(name: str, choices: Sequence[str], what: str) -> str:
    if name not in choices:
        raise ValueError(f"There is no {what} {name!r}. Choose from: {', '.join(choices)}.")
    return name
