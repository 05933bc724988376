"""Seeded synthetic scenarios: faults that anyone sees in a plot, and healthy data that must raise no alarm.

Each function draws its step, cycle, length and units, and gives a table and the faults in it. With
`faulty=False` it gives healthy data of the same kind, for fitting on.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter


class Fault(NamedTuple):
    start: int
    stop: int
    sensor: str = "x"


Drawn = tuple[pd.DataFrame, list[Fault]]


class Draw:
    """`kind` draws what a scenario and its healthy twin share, and `rng` their noise."""

    def __init__(self, seed: int, faulty: bool) -> None:
        self.kind, self.rng = np.random.default_rng(seed), np.random.default_rng([seed, faulty])
        self.faulty = faulty
        self.faults: list[Fault] = []
        self.minutes = self.pick(1, 5, 15, 60)
        self.n = self.pick(1000, 2000, 3500, 6000)

    def pick(self, *options: Any) -> Any:
        return options[self.kind.integers(len(options))]

    def weeks(self, *options: int) -> tuple[np.ndarray, np.ndarray]:
        self.minutes = self.pick(5, 15, 30, 60)
        self.day = 1440 // self.minutes
        self.n = 7 * self.day * self.pick(*options)
        return np.arange(self.n) // self.day % 7, np.arange(self.n) % self.day * 24 / self.day

    def noise(self, size: float = 1.0) -> np.ndarray:
        return size * self.rng.normal(size=self.n)

    def cycle(self, period: float) -> np.ndarray:
        phase = 2 * np.pi * np.arange(self.n) / period
        wave = np.sin(phase) + self.kind.uniform(0, 0.5) * np.sin(2 * phase + self.kind.uniform(0, 6))
        return wave / wave.std()

    def on_off(self, low: int, high: int) -> np.ndarray:
        lengths = self.rng.integers(low, high, self.n)
        return np.repeat(np.arange(self.n) % 2, lengths)[: self.n].astype(float)

    def somewhere(self, low: float = 0.3, high: float = 0.8) -> int:
        return int(self.kind.uniform(low, high) * self.n)

    def spoil(
        self, values: np.ndarray, start: int, rows: int, change: Callable[..., Any], sensor: str = "x"
    ) -> None:
        if self.faulty:
            values[start : start + rows] = change(values[start : start + rows])
            self.faults.append(Fault(start, min(start + rows, self.n), sensor))

    def table(self, **columns: np.ndarray) -> Drawn:
        start = "2024-01-01" if self.faulty else "2023-01-02"  # Mondays
        index = pd.date_range(start, periods=self.n, freq=f"{self.minutes}min")
        return pd.DataFrame(columns, index), self.faults


def one_of_many(d: Draw) -> Drawn:
    d.n, count = d.pick(600, 1200), d.pick(30, 100)
    columns = {f"s{i}": d.noise() + (3 * d.cycle(96) if i % 4 == 3 else 0) for i in range(count)}
    rows, size = d.pick((1, 10), (1, 15), (30, 6), (5, 8))
    d.spoil(columns["s0"], d.somewhere(), rows, lambda x: x + size, "s0")
    return d.table(**columns)


def many_faults(d: Draw) -> Drawn:
    count = d.pick(4, 8, 12)
    d.n = max(d.n, 1400)
    columns = {f"s{i}": 20 + d.noise() for i in range(12)}
    for i in range(count):
        size = d.pick(12, 40, 1000)
        d.spoil(columns[f"s{i}"], 50 + i * (d.n // 13), d.pick(1, 5), lambda x, s=size: x + s, f"s{i}")
    return d.table(**columns)


def huge_and_clear(d: Draw) -> Drawn:
    x, at = 3 * d.cycle(d.pick(50, 200)) * d.pick(0, 1) + d.noise(), d.somewhere(0.2, 0.5)
    d.spoil(x, at, d.pick(1, 1, 12), lambda x: x + d.pick(1e3, 1e6))
    for start in (at + 100, d.somewhere(0.7, 0.75), d.somewhere(0.85, 0.95)):
        d.spoil(x, start, 1, lambda x: x + 14)
    return d.table(x=x)


def spike_on_trend(d: Draw) -> Drawn:
    x = np.linspace(0, d.pick(50, 200, -500), d.n) + d.noise()
    d.spoil(x, d.somewhere(), 1, lambda x: x + d.pick(-12, 15))
    return d.table(x=x)


def frozen(d: Draw) -> Drawn:
    period = d.pick(24, 96, 288)
    x = (d.cycle(period) if d.pick(0, 1, 1) else 0) + d.noise(d.pick(0.05, 0.2))
    x = x.round(d.pick(2, 8))
    d.spoil(x, d.somewhere(), d.pick(30, 100, d.n // 7), lambda x: x[0])
    return d.table(x=x, other=d.noise())


def changed_shape(d: Draw) -> Drawn:
    period = d.pick(8, 24, 60, 288, 1000)
    d.n = max(d.n, 9 * period)
    x, rows = d.cycle(period), max(period, 24)
    start = d.somewhere(0.3, 0.7) // period * period
    faster = x[: 2 * rows : 2].copy()
    d.spoil(x, start, rows, d.pick(lambda x: faster, lambda x: np.abs(x), lambda x: 0.3 * x))
    return d.table(x=x + d.noise(0.05))


def _office(d: Draw, *weeks: int) -> np.ndarray:
    weekday, hour = d.weeks(*weeks)
    busy = d.pick((hour >= 8) & (hour < 18), np.maximum(np.sin((hour - 6) / 14 * np.pi), 0) * (hour > 6))
    return 20 + 60 * busy * np.where(weekday < 5, 1, d.pick(0, 0.2)) + d.noise(2)


def workday_like_sunday(d: Draw) -> Drawn:
    x = _office(d, 3, 4, 8)
    sunday = x[6 * d.day : 7 * d.day] + d.rng.normal(0, 0.5, d.day)
    d.spoil(x, (7 * d.pick(1, 2) + d.pick(0, 2, 4)) * d.day, d.day, lambda x: sunday)
    return d.table(x=x)


def busy_at_night(d: Draw) -> Drawn:
    x = _office(d, 2, 4, 6)
    d.spoil(x, 9 * d.day, d.day // 6, lambda x: x + 55)
    return d.table(x=x)


def pump_without_flow(d: Draw) -> Drawn:
    pump = d.on_off(*d.pick((10, 40), (30, 120)))
    flow = 40 * pump + d.noise()
    start = next(
        row for row in range(d.somewhere(0.3, 0.6), d.n) if pump[row : row + 10].all() > pump[row - 1]
    )
    d.spoil(flow, start, int(pump[start:].argmin()), lambda x: x - 40, "flow")
    return d.table(pump=pump, flow=flow, heat=d.cycle(100) + d.noise(0.1))


def sensors_disagree(d: Draw) -> Drawn:
    load = lfilter([1], [1, -0.98], d.noise(0.2)) + d.cycle(d.pick(50, 200))
    columns = {
        name: gain * load + d.noise(0.05 * abs(gain)) for name, gain in {"x": 1, "y": -3, "z": 10}.items()
    }
    d.spoil(columns["x"], d.somewhere(), 60, lambda x: x - np.sign(x.mean()) * 1.2 * np.hanning(60) ** 0.3)
    return d.table(**columns)


def among_switches(d: Draw) -> Drawn:
    x = d.cycle(100) + d.noise(0.1)
    d.spoil(x, d.somewhere(), 40, d.pick(lambda x: x + 1.5, lambda x: x + d.rng.normal(0, 0.6, 40)))
    return d.table(x=x, **{f"switch {i}": d.on_off(3, d.pick(20, 200, 900)) for i in range(20)})


def _counts(d: Draw) -> np.ndarray:
    return d.rng.poisson(d.pick(10, 200) * (1 + d.pick(0, 0.3) * d.cycle(1440 / d.minutes) / 2)).astype(float)


def counter_reset_and_stall(d: Draw) -> Drawn:
    counts = _counts(d)
    d.spoil(counts, d.somewhere(0.6, 0.8), d.pick(24, 48), lambda x: 0)
    x, at = 5000 + counts.cumsum(), d.somewhere(0.2, 0.4)
    if d.faulty:
        x[at:] -= x[at]
        d.faults.append(Fault(at, at + 1))
    return d.table(x=x)


def change_then_fault(d: Draw) -> Drawn:
    d.n = max(d.n, 2000)
    x = d.pick(0, 1) * d.cycle(d.pick(48, 100)) + d.noise(0.2)
    at, later = d.somewhere(0.3, 0.6), d.somewhere(0.85, 0.9)
    if d.faulty:
        x[at:] += d.pick(3, 10, -40)
        d.faults.append(Fault(at, at + 330))
    rows, size = d.pick((1, 3), (30, 2.5))
    d.spoil(x, later, rows, lambda x: x + size)
    return d.table(x=x)


def weekends(d: Draw) -> Drawn:
    return d.table(x=_office(d, 3, 4, 6))


def counters(d: Draw) -> Drawn:
    return d.table(x=_counts(d).cumsum(), hours=np.arange(d.n) * 0.1)


def daily_counter(d: Draw) -> Drawn:
    d.weeks(2, 4)
    return d.table(x=d.rng.gamma(4, size=d.n).reshape(-1, d.day).cumsum(axis=1).ravel())


def white_noise(d: Draw) -> Drawn:
    d.n = d.pick(100, 500, 3000)
    return d.table(**{f"s{i}": d.noise() for i in range(d.pick(1, 3, 40))})


def cycles(d: Draw) -> Drawn:
    return d.table(x=d.cycle(d.pick(7, 24, 100.5, 288)) + d.noise(d.pick(0, 0.02, 0.3)))


def random_walks(d: Draw) -> Drawn:
    return d.table(**{f"s{i}": d.noise().cumsum() for i in range(d.pick(1, 1, 6))})


def slow_noise(d: Draw) -> Drawn:
    return d.table(x=lfilter([1], [1, -d.pick(0.8, 0.95, 0.99)], d.noise()))


def skewed_noise(d: Draw) -> Drawn:
    draw = d.pick(d.rng.exponential, d.rng.lognormal, lambda size: d.rng.poisson(0.3, size))
    return d.table(**{f"s{i}": draw(size=d.n) for i in range(d.pick(1, 1, 8))})


def heavy_tails(d: Draw) -> Drawn:
    freedom = d.pick(2.5, 3, 5)
    return d.table(**{f"s{i}": d.rng.standard_t(freedom, d.n) for i in range(d.pick(1, 1, 8))})


def switching_load(d: Draw) -> Drawn:
    on = d.on_off(*d.pick((5, 30), (20, 100), (50, 200)))
    return d.table(x=5 + 50 * on + d.noise(), **d.pick({}, {"running": on}))


def nightly_job(d: Draw) -> Drawn:
    _, hour = d.weeks(1, 2, 4)
    return d.table(x=d.noise() + 25 * ((hour >= 2) & (hour < d.pick(2.01, 3))))


FAULTY = [
    one_of_many,
    many_faults,
    huge_and_clear,
    spike_on_trend,
    frozen,
    changed_shape,
    workday_like_sunday,
    busy_at_night,
    pump_without_flow,
    sensors_disagree,
    among_switches,
    counter_reset_and_stall,
    change_then_fault,
]
HEALTHY = [
    weekends,
    counters,
    daily_counter,
    white_noise,
    cycles,
    random_walks,
    slow_noise,
    skewed_noise,
    heavy_tails,
    switching_load,
    nightly_job,
]


def tally(
    events: pd.DataFrame, index: pd.Index, faults: list[Fault], slack: int = 40
) -> tuple[list[Fault], list[tuple[int, int]]]:
    """The faults that no event names, and the events that are near no fault."""
    spans = [(index.get_loc(e.start), index.get_loc(e.end) + 1, e.sensors) for e in events.itertuples()]
    missed = [f for f in faults if not any(a < f.stop and f.start < b and f.sensor in s for a, b, s in spans)]
    false = [
        (a, b) for a, b, _ in spans if not any(a < f.stop + slack and f.start - slack < b for f in faults)
    ]
    return missed, false
