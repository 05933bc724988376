"""The data of the lessons: two invented examples, and real series with generated stand-ins."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bad._core.events import runs
from bad_compendium import datasets
from bad_compendium.datasets import files
from bad_compendium.generator import generate
from bad_compendium.run import Run

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
PAPER_MACHINE = "machine-1-1"  # Figures 5 and 6 of the paper show "the first device" of SMD
MARGIN = 1 / 8  # of a drawn stretch, at either end: room to see a score rise before a label and fall after it
_PUMP = (
    (0, 0, 3, 5, 7, 9, 8, 8, 6, 4, 2, 0),
    (1, 1, 4, 6, 8, 8, 9, 7, 5, 3, 1, 1),
    (0, 2, 3, 5, 4, 6, 9, 9, 6, 4, 1, 1),  # a slow start
    (1, 1, 4, 6, 9, 7, 2, 2, 5, 5, 2, 0),  # a stop at noon
    (2, 0, 4, 4, 7, 7, 9, 7, 6, 4, 2, 2),
    (8, 8, 2, 2, 1, 1, 0, 2, 1, 3, 7, 9),  # the anomaly: ordinary values at the wrong hours
    (1, 1, 3, 5, 6, 8, 8, 8, 5, 3, 2, 0),
)


@dataclass(frozen=True, eq=False)
class Example:
    """A labelled series or device, with a title that says whether it is real."""

    title: str
    data: pd.Series | pd.DataFrame
    labels: np.ndarray  # bool, of the same shape

    @property
    def six_hours(self) -> int | str:
        """The window of the paper's Figure 6. SMD has no timestamps, but a row a minute."""
        return "6h" if isinstance(self.data.index, pd.DatetimeIndex) else 360

    @property
    def figure_title(self) -> str:
        """The title, and whether this is the device of the paper's Figures 5 and 6."""
        if self.title == f"SMD {PAPER_MACHINE}":
            return f"{self.title}, as in the paper"
        return f"{self.title}, not the paper's SMD {PAPER_MACHINE}"


def pump_week() -> pd.Series:
    """The running example: an invented pump's flow, read every two hours from Monday to Sunday."""
    index = pd.date_range("2024-04-01", periods=84, freq="2h")
    return pd.Series(np.ravel(_PUMP), index, name="flow (litres/s)")


def example_e() -> pd.Series:
    """128 invented values in the shape of the paper's Figure 2."""
    curve = np.interp(np.arange(128), np.arange(8, 128, 16), [5.2, 1.2, 1.0, 5.0, 9.0, 8.8, 3.6, 9.4])
    return pd.Series(curve + np.random.default_rng(0).normal(0, 0.3, 128), name="value (no unit)")


def daily_series(run: Run) -> Example:
    """A series with a daily rhythm and a row every half hour: Taxi, or else a generated sensor."""
    if run.has("nab", instead="a generated sensor"):
        taxi = datasets.nab("Taxi")
        title = "Taxi: New York passengers per half hour (Numenta Anomaly Benchmark)"
        return Example(title, taxi.test["value"].rename("passengers"), taxi.labels)
    network = generate(n_devices=5, days=84, faults=False)
    sensor = network.sensors.query("unit == 'Mbit/s'").iloc[0]
    series = network[sensor["device"]][sensor["sensor"]].resample("30min").mean().rename("traffic (Mbit/s)")
    # As in Taxi, one hour counts double and two days collapse. The generator's own bursts have no label,
    # so they are capped, and its faults are too short for a window of a day.
    series = series.clip(upper=series.quantile(0.99))
    rows = np.arange(len(series))
    spike, slump = rows // 2 == 24 * 25 + 20, rows // 96 == 33
    planted = series.mask(spike, 2 * series).mask(slump, series / 4)
    return Example("Synthetic: a generated sensor with a planted spike and slump", planted, spike | slump)


def server(run: Run, machine: str = PAPER_MACHINE) -> Example:
    """A device with labels per sensor: this SMD machine, else the first at hand, else a generated device."""
    if f"smd/test/{machine}.txt" not in files.listed("smd/test/"):
        raise ValueError(f"There is no SMD machine {machine!r}. Their names are like 'machine-1-2'.")
    if not run.has("smd", instead="a generated device"):
        return _generated_device()
    on_offer = sorted(datasets.smd_machines(), key=lambda other: other != machine)
    at_hand = next(other for other in on_offer if datasets.available(f"smd/{other}"))
    if at_hand != machine:
        run.leave_out(f"SMD {machine} (it is not here and cannot be downloaded; using {at_hand} instead)")
        machine = at_hand
    entity = datasets.smd(machine)
    return Example(f"SMD {machine}", entity.test, np.asarray(entity.sensor_labels))


def most_labelled(labels: np.ndarray, n_rows: int) -> slice:
    """A stretch of `n_rows` rows to draw, centred on the most labels. These may have a column per sensor."""
    if n_rows < 1:
        raise ValueError(f"n_rows must be at least 1, not {n_rows!r}.")
    n_rows = min(n_rows, len(labels))
    margin = int(MARGIN * n_rows)
    inner = n_rows - 2 * margin
    total = np.r_[0, np.reshape(labels, (len(labels), -1)).sum(axis=1).cumsum()]
    held = total[inner:] - total[:-inner]
    first, stop = runs(held == held.max())[0]
    start = int(np.clip((first + stop - 1) // 2 - margin, 0, len(labels) - n_rows))
    return slice(start, start + n_rows)


def _generated_device() -> Example:
    """The first generated device with a level shift and seven sensors or more, named with their units."""
    network = generate()
    faults = network.faults[network.faults["kind"] == "level shift"]
    fault = next(f for f in faults.itertuples() if network.devices.at[f.device, "series"] >= 7)
    frame = network[fault.device]
    frame.insert(6, fault.sensors[0], frame.pop(fault.sensors[0]))  # Figure 5 shows the seventh sensor
    labels = np.outer(network.labels[fault.device], frame.columns.isin(fault.sensors))
    units = network.sensors.set_index(["device", "sensor"])["unit"][fault.device]
    named = frame.rename(columns=lambda sensor: f"{sensor} ({units[sensor]})")
    return Example(f"Synthetic device {fault.device}", named, labels)
