"""The comparisons of notebook 08. Both sides of each are measured one after the other, and kept together."""

import platform
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

import bad
from bad._core import parallel
from bad_compendium import checkout, datasets
from bad_compendium.benchmarks.jobs import WORDS
from bad_compendium.benchmarks.measure import HERE, measure, peers_python
from bad_compendium.cache import cached_map
from bad_compendium.generator import PAPER_SIZE, Generated, generate

Row = dict[str, Any]
METHODS = ("NearestPattern", "BAD")  # the quick profile has time for the first only
SMALL = {"n_devices": 30, "days": 14}
ONE_TABLE = {"n_devices": 143, "days": 98, "n_series": 4_000}
LAYOUTS = {"F": "by series", "C": "by rows"}
BEYOND = {"n_devices": 1789, "days": 98, "n_series": 50_000}
FIRST_CALL = "import bad, numpy; X = numpy.load({!r}); bad.{}().fit(X).decision_function(X)"


def miners(full: bool) -> pd.DataFrame:
    """Mip and the embedding beside petsc-ts and PaTSEmb, where `make bench` has installed them."""
    peers = peers_python() is not None
    settings = [(s, k) for s in ("Taxi", "sensor") for k in (200, 10_000)] if full else [("Taxi", 200)]
    return _table((_mip, [(*setting, peers) for setting in settings]), (_embedding, [(peers,)] * full))


def detectors(full: bool) -> pd.DataFrame:
    """Both detectors, and our forest alone, beside scikit-learn's forest."""
    return _table((_detectors, [(3 if full else 1,)]), (_forests, [()] * full))


def networks(full: bool) -> pd.DataFrame:
    """BuildNetwork beside plain NumPy; in the full profile also at other sizes, and `bad detect`."""
    return _table(
        (_network, [(full,)]),
        (_single_precision, [(ONE_TABLE, order) for order in LAYOUTS] * full),
        (_many_series, [()] * full),
        (_from_files, [(PAPER_SIZE,)] * full),
    )


def first_use(full: bool) -> pd.DataFrame:
    """A process that scores Taxi, with nothing compiled and then with numba's cache."""
    return _table((_first_use, [(method,) for method in METHODS[: 1 + full]]))


def growth(full: bool) -> pd.DataFrame:
    """Time and memory of fitting and scoring, as the length or the number of sensors grows."""
    methods, sides = METHODS[: 1 + full], ("rows", "sensors")
    factors, repeats = ((1, 3, 10), 3) if full else ((1, 3), 1)
    return _table((_growth, [(method, side, factors, repeats) for method in methods for side in sides]))


def _table(*parts: tuple[Callable[..., list[Row]], list[tuple[Any, ...]]]) -> pd.DataFrame:
    # A time belongs to this machine, to the data at hand and to all of the code, the command line included.
    code = sorted(path for package in checkout.PACKAGES for path in package.rglob("*.py"))
    sources = [path.read_bytes() for path in [*code, HERE / "peers.txt"]]
    stamp = joblib.hash([platform.uname(), _input("Taxi")[0], _input("machine")[0], sources])
    items = [(function.__name__, arguments, stamp) for function, each in parts for arguments in each]
    return pd.DataFrame([row for rows in cached_map(_one, items, label="timing", n_jobs=1) for row in rows])


def _one(name: str, arguments: tuple[Any, ...], stamp: str) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        return globals()[name](Path(folder), *arguments)


def _input(what: str) -> tuple[str, np.ndarray]:
    """Taxi, an SMD machine or its first sensor, with its name; generated stand-ins without the data."""
    if what == "Taxi":
        if datasets.available("nab"):
            return "Taxi", datasets.nab("Taxi").test.to_numpy()[:, 0]
        return "a generated series", _generated(10_320, 1)[:, 0]
    if datasets.available("smd"):
        machine = next(m for m in datasets.smd_machines() if datasets.available(f"smd/{m}"))
        name, values = f"SMD {machine}", datasets.smd(machine).test.to_numpy()
    else:
        name, values = "a generated device", _generated(23_700, 38)
    return (name, values) if what == "machine" else (f"sensor 1 of {name}", values[:, 0])


def _generated(n_rows: int, n_sensors: int) -> np.ndarray:
    fleet = generate(max(5, n_sensors // 8), days=n_rows // 288 + 1, faults=False).fleet
    return fleet.to_numpy()[:n_rows, :n_sensors]


def _saved(folder: Path, array: np.ndarray) -> str:
    np.save(folder / "input.npy", array)
    return str(folder / "input.npy")


def _row(work: str, ours: dict[str, float], peer: str = "", theirs: dict[str, float] | None = None) -> Row:
    seconds, peak = (theirs["seconds"], theirs["peak_mb"]) if theirs else (np.nan, np.nan)
    return {
        "work": work,
        "seconds": ours["seconds"],
        "peak MB": ours["peak_mb"],
        "MB beyond input": ours["extra_mb"],
        "peer": peer if theirs else "",
        "peer seconds": seconds,
        "peer peak MB": peak,
        "times as fast": seconds / ours["seconds"],
    }


def _mip(folder: Path, source: str, k: int, peers: bool) -> list[Row]:
    name, series = _input(source)
    words = _saved(folder, bad.sax(series, **WORDS))
    theirs = measure("petsc", 5, peer=True, words=words, k=k) if peers else None
    return [_row(f"Mip, k = {k:,}, {name}", measure("mip", 21, words=words, k=k), "petsc-ts", theirs)]


def _embedding(folder: Path, peers: bool) -> list[Row]:
    name, values = _input("Taxi")
    series = _saved(folder, values)
    theirs = measure("patsemb", 1, peer=True, series=series, k=1000) if peers else None
    return [
        _row(
            f"mine and embed, k = 1,000, {name}",
            measure("mine_and_embed", 21, series=series, k=1000),
            "patsemb",
            theirs,
        )
    ]


def _detectors(folder: Path, repeats: int) -> list[Row]:
    name, values = _input("machine")
    table = _saved(folder, values)
    times = {
        m: measure("fit_and_score", repeats, table=table, method=m)
        for m in ("forest", "BAD", "NearestPattern")
    }
    theirs = times.pop("forest")
    return [
        _row(f"{m}, fit and score, {name}", ours, "scikit-learn's forest, raw points", theirs)
        for m, ours in times.items()
    ]


def _forests(folder: Path) -> list[Row]:
    name, values = _input("machine")
    table = _saved(folder, values)
    ours, theirs = (measure("forest", n, table=table, engine=e) for e, n in (("packed", 5), ("sklearn", 1)))
    return [_row(f"forest on the embedding, {name}", ours, "scikit-learn's forest, sparse embedding", theirs)]


def _size(size: dict[str, Any]) -> str:
    network = generate(**size)
    return f"{network.devices['series'].sum():,} generated series of {len(network.index):,}"


def _network(folder: Path, full: bool) -> list[Row]:
    size = PAPER_SIZE if full else SMALL
    theirs = measure("plain_network", 1, threads=True, size=size)
    ours = measure("network", 3, threads=True, size=size, similarity="fingerprint")
    rows = [_row(f"build_network, fingerprint, {_size(size)}", ours, "NumPy and pdist", theirs)]
    if full:
        changes = measure("network", 1, threads=True, size=size, similarity="changes")
        rows.append(_row(f"build_network, changes, {_size(size)}", changes))
    return rows


def _single_precision(folder: Path, size: dict[str, Any], order: str) -> list[Row]:
    """With fewer series, more of the time goes into reading each, so the table's layout counts."""
    theirs = measure("plain_network", 3, threads=True, size=size, order=order)
    ours = measure("network", 3, threads=True, size=size, similarity="fingerprint", order=order)
    return [_row(f"build_network, float32 {LAYOUTS[order]}, {_size(size)}", ours, "NumPy and pdist", theirs)]


def _many_series(folder: Path) -> list[Row]:
    ours = measure("network", 1, threads=True, size=BEYOND, similarity="fingerprint", lazy=True)
    return [_row(f"build_network, one device at a time, {_size(BEYOND)}", ours)]


def _from_files(folder: Path, size: dict[str, Any]) -> list[Row]:
    network = generate(**size)
    (folder / "devices").mkdir()
    parallel.run(lambda device: _export(network, device, folder / "devices"), network, n_jobs=-1)
    arguments = ["-m", "bad", "detect", str(folder / "devices"), "--out", str(folder / "out")]
    return [
        _row(
            f"bad detect, CSV files, {_size(size)}", measure("command", 1, threads=True, arguments=arguments)
        )
    ]


def _export(network: Generated, device: str, folder: Path) -> None:
    import pyarrow.csv

    frame = network[device].astype(np.float32).set_axis(network.index.as_unit("s")).reset_index()
    pyarrow.csv.write_csv(pyarrow.Table.from_pandas(frame), folder / f"{device}.csv")


def _first_use(folder: Path, method: str) -> list[Row]:
    name, values = _input("Taxi")
    arguments = ["-c", FIRST_CALL.format(_saved(folder, values), method)]
    cold = measure("command", 1, arguments=arguments, compiled=False)
    warm = measure("command", 3, arguments=arguments)  # the median drops a first run that fills the cache
    return [
        {
            "work": f"{method} on {name}",
            "nothing compiled, s": cold["seconds"],
            "next process, s": warm["seconds"],
        }
    ]


def _growth(folder: Path, method: str, side: str, factors: tuple[int, ...], repeats: int) -> list[Row]:
    """More sensors are the same ten from other stretches of time, so that their mix stays as it is."""
    n_rows, rows = 20_000, []
    long = _generated(n_rows * max(factors), 10)
    for factor in factors:
        values = long[: n_rows * factor]
        values = values if side == "rows" else np.hstack(np.split(values, factor))
        found = measure("fit_and_score", repeats, table=_saved(folder, values), method=method)
        shape = {"rows": values.shape[0], "sensors": values.shape[1]}
        costs = {
            "seconds": found["seconds"],
            "peak MB": found["peak_mb"],
            "MB beyond input": found["extra_mb"],
        }
        rows.append({"method": method, "growing": side, "factor": factor, **shape, **costs})
    return rows
