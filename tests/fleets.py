"""Small synthetic fleets for the tests of context, fleets and clusters."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

FAULT = slice(770, 818)


def make_fleet(names="abcd", rows=1440, seed=0):
    """Devices whose "rate" follows one load, each in its own units and with a "noise" of its own."""
    rng = np.random.default_rng(seed)
    load = np.sin(np.arange(rows) * 2 * np.pi / 288) + lfilter([0.2], [1, -0.9], rng.normal(size=rows))
    index = pd.date_range("2024-01-01", periods=rows, freq="5min")
    return {
        name: pd.DataFrame(
            {"rate": 10.0**n * (5 + load + 0.08 * rng.normal(size=rows)), "noise": rng.normal(size=rows)},
            index,
        )
        for n, name in enumerate(names)
    }


def damage(frame, kind):
    rate = frame["rate"].to_numpy(copy=True)
    rate[FAULT] = {
        "swap": rate[FAULT.start + 144 : FAULT.stop + 144],
        "stuck": rate[FAULT.start],
        "step": rate[FAULT] + 2 * rate.std(),
        "shift": rate[FAULT] + 30 * rate.std(),
        "spike": rate[FAULT] + 1e4 * rate.std() * (np.arange(48) == 20),
        "outage": np.nan,
    }[kind]
    return frame.assign(rate=rate)


def broken(kind="swap", names="abcd", **options):
    fleet = make_fleet(names, **options)
    return fleet | {"b": damage(fleet["b"], kind)}


def solar_plant(inverters=8, days=14, seed=0):
    """Power every 15 minutes, under one sky with clouds: 0 at night, and about 1,000 at a clear noon."""
    rng = np.random.default_rng(seed)
    index = pd.date_range("2024-06-01", periods=96 * days, freq="15min")
    sun = np.maximum(-np.cos(np.arange(len(index)) * 2 * np.pi / 96), 0).round(6)
    sky = np.clip(0.8 + lfilter([0.08], [1, -0.8], rng.normal(size=len(index))), 0.2, 1)
    power = (
        1000
        * sun
        * sky
        * rng.uniform(0.9, 1.1, (inverters, 1))
        * rng.normal(1, 0.02, (inverters, len(index)))
    )
    return {f"inv{n}": pd.DataFrame({"power": own}, index) for n, own in enumerate(power)}


def noon(day, rows=8):
    """Rows of `solar_plant` from 11:00 on."""
    return slice(96 * day + 44, 96 * day + 44 + rows)
