"""Three real exports that nobody labelled, with faults that are labelled by a rule (see data/README.md)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bad._core.events import runs
from bad_compendium.datasets.files import fetch

STOP_ROWS, GOOD_WIND = 6, 1000  # an hour without power, while the wind would give this many kW
TRIP_ROWS, DAYLIGHT = 4, 300  # an hour without power, while a quarter of the inverters give this many kW
FROZEN_ROWS = 20 * 24  # twenty days of equal readings


class Export(NamedTuple):
    """Readings on a regular clock, and the rule's labels, in a column for each sensor that it looks at."""

    table: pd.DataFrame
    labels: pd.DataFrame

    def faults(self) -> list[tuple[object, int, int]]:
        """The column, the first row and the row after the last of each fault."""
        return [(name, *span) for name, column in self.labels.items() for span in runs(column.to_numpy())]


def turbine() -> Export:
    """A year of a wind turbine, every ten minutes. It also runs at reduced power, which has no label."""
    names = ["time", "ActivePower", "WindSpeed", "TheoreticalPower", "WindDirection"]
    table = pd.read_csv(fetch("equipment/T1.csv"), header=0, names=names, index_col=0, encoding="latin-1")
    table = table.set_axis(pd.to_datetime(table.index, format="%d %m %Y %H:%M")).asfreq("10min")
    stopped = (table[["ActivePower"]] <= 0).mul(table["TheoreticalPower"] > GOOD_WIND, axis=0)
    return Export(table, stopped.apply(_lasting, rows=STOP_ROWS))


def transformer() -> Export:
    """Two years of a transformer's six loads and its oil temperature, every hour."""
    table = pd.read_csv(fetch("equipment/ETTh2.csv"), index_col=0, parse_dates=True).rename_axis("time")
    frozen = (table.diff() == 0) & (table != 0)  # a load of 0 is switched off, not frozen
    return Export(table, frozen.apply(_lasting, rows=FROZEN_ROWS))


def solar_plant() -> Export:
    """34 days of 22 inverters, every 15 minutes, with (device, sensor) columns."""
    rows = pd.read_csv(fetch("equipment/Plant_2_Generation_Data.csv.zip"), parse_dates=["DATE_TIME"])
    table = rows.drop(columns="PLANT_ID").pivot(index="DATE_TIME", columns="SOURCE_KEY").asfreq("15min")
    table = table.swaplevel(axis=1).sort_index(axis=1).rename_axis(index="time", columns=["device", "sensor"])
    power = table.xs("AC_POWER", axis=1, level="sensor", drop_level=False)
    tripped = (power == 0).mul(power.quantile(0.75, axis=1) > DAYLIGHT, axis=0)
    return Export(table, tripped.apply(_lasting, rows=TRIP_ROWS))


def _lasting(flags: pd.Series, rows: int) -> np.ndarray:
    kept = np.zeros(len(flags), bool)
    for start, stop in runs(flags.to_numpy()):
        kept[start:stop] = stop - start >= rows
    return kept
