"""More synthetic scenarios, made to look like exports from the field: skewed, sparse, coarse and growing.

They follow the conventions of `scenarios`. Most hold a fault, and all the rest of each must raise no alarm.
"""

import numpy as np
from scipy.signal import lfilter

from bad_compendium.scenarios import Draw, Drawn


def _slow(d: Draw, memory: float) -> np.ndarray:
    """Noise of variance 1 that forgets its past in about `memory` rows."""
    keep = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], d.noise(), zi=[keep * d.rng.normal()])[0]


def _lagged(values: np.ndarray, rows: float) -> np.ndarray:
    return lfilter([1 / rows], [1, 1 / rows - 1], values - values[0]) + values[0]


def _times(d: Draw, count: int) -> list[int]:
    """So many rows at irregular distances."""
    return [int((i + d.kind.uniform(0.3, 0.7)) * d.n / count) for i in range(count)]


def _daytime(hour: np.ndarray) -> np.ndarray:
    return np.maximum(np.sin((hour - 6) / 12 * np.pi), 0)


def _traffic(d: Draw, growth: float) -> np.ndarray:
    """Requests that have grown by `growth` at the end. The healthy twin is the period before."""
    weekday, hour = d.weeks(4, 6)
    trend = (1 + growth) ** (np.arange(d.n) / d.n + d.faulty)
    usual = (300 - 220 * np.cos((hour - 2) / 12 * np.pi)) * np.where(weekday < 5, 1, 0.6)
    return d.rng.poisson(usual * trend * np.exp(0.04 * _slow(d, 6))).astype(float)


def _rain(d: Draw) -> np.ndarray:
    return (np.maximum(_slow(d, 8) - 1.3, 0) * d.rng.gamma(1.5, 3, d.n)).round(1)


def solar_power(d: Draw) -> Drawn:
    _, hour = d.weeks(3, 5)
    clouds = 1 - 0.7 / (1 + np.exp(1 - 1.5 * _slow(d, d.day / 2) - 0.6 * _slow(d, 2)))
    x = (5000 * _daytime(hour) * clouds).round()
    start = d.somewhere() // d.day * d.day + d.day // 2
    d.spoil(x, start, 2 * d.day, d.pick(lambda x: x[0], lambda x: 0))
    return d.table(x=x)


def rain(d: Draw) -> Drawn:
    return d.table(x=_rain(d))


def stuck_rain_gauge(d: Draw) -> Drawn:
    x = _rain(d)
    d.spoil(x, d.somewhere(), *d.pick((100, lambda x: 4.2), (1, lambda x: 999)))
    return d.table(x=x)


def water_use(d: Draw) -> Drawn:
    _, hour = d.weeks(3, 6)
    drawn = d.rng.random(d.n) < np.where((hour > 6) & (hour < 23), 0.3, 0.02)
    x = (drawn * d.rng.lognormal(2, 0.9, d.n)).round()
    d.spoil(x, d.somewhere(), d.day, lambda x: x + 60 + d.rng.integers(0, 4, len(x)))
    return d.table(x=x)


def fridge(d: Draw) -> Drawn:
    on = d.on_off(20, 32)
    temperature = 9 - 10 * _lagged(on, 60) + d.noise(0.05)
    temperature[:150] = temperature[150:300]
    d.spoil(temperature, d.somewhere(), 120, lambda x: x + 9 * np.hanning(120) ** 0.5)
    return d.table(x=temperature.round(1))


def short_cycling(d: Draw) -> Drawn:
    d.n = max(d.n, 3500)
    on = d.on_off(22, 40)
    d.spoil(on, d.somewhere(), 300, lambda x: np.arange(300) // d.pick(3, 5) % 2)
    return d.table(x=2 + on * (90 + d.noise(2)))


def growing_traffic(d: Draw) -> Drawn:
    x = _traffic(d, d.pick(0.1, 0.3, 0.6))
    d.spoil(x, 16 * d.day + d.day // 2, d.day // 6, lambda x: x // 10)
    return d.table(x=x)


def ordinary_growth(d: Draw) -> Drawn:
    return d.table(x=_traffic(d, d.pick(0.2, 0.5, 1.0)))


def seasons(d: Draw) -> Drawn:
    d.minutes, d.n = 60, 24 * (240 if d.faulty else 60)
    rows = np.arange(d.n)
    year = -10 * np.cos(2 * np.pi * (rows / 24 + 60 * d.faulty - 20) / 365)
    return d.table(x=(10 + year + 4 * np.sin(rows * np.pi / 12) + 2.5 * _slow(d, 60) + d.noise(0.3)).round(1))


def memory_leak(d: Draw) -> Drawn:
    d.n = max(d.n, 3500)
    lengths = d.rng.integers(85, 115, d.n // 80)
    x = np.concatenate([300 + 5.0 * np.arange(length) for length in lengths])[: d.n] + d.noise(d.pick(0.5, 5))
    start = int(lengths.cumsum()[len(lengths) // 2])
    d.spoil(x, start, 400, lambda x: 300 + 5.0 * np.arange(400) + d.rng.normal(0, 0.5, 400))
    return d.table(x=x)


def rare_errors(d: Draw) -> Drawn:
    x = d.rng.poisson(d.pick(0.005, 0.02, 0.1), d.n).astype(float)
    d.spoil(x, d.somewhere(), 20, lambda x: d.rng.poisson(d.pick(8, 30), 20))
    return d.table(x=x)


def bursts_of_errors(d: Draw) -> Drawn:
    return d.table(x=(d.rng.random(d.n) < d.pick(0.01, 0.03)) * d.rng.geometric(0.2, d.n))


def coarse_readings(d: Draw) -> Drawn:
    step = d.pick(0.5, 1)
    x = 21 + 0.8 * d.cycle(d.pick(96, 288)) + 0.4 * _slow(d, 100) + d.noise(0.1)
    d.spoil(x, d.somewhere(), d.pick(3, 40), lambda x: x + d.pick(-8, 10))
    return d.table(x=(x / step).round() * step)


def latency(d: Draw) -> Drawn:
    x = 80 * np.exp(0.15 * d.cycle(288) + d.noise(d.pick(0.15, 0.4)))
    d.spoil(x, d.somewhere(), d.pick(15, 60), lambda x: 6 * x)
    return d.table(x=x)


def frequent_glitches(d: Draw) -> Drawn:
    d.n, d.minutes = d.pick(6000, 12_000), d.pick(5, 15)
    x = 40 + d.pick(0, 3) * d.cycle(1440 / d.minutes) + d.noise()
    for start in _times(d, d.pick(12, 40)):
        d.spoil(x, start, 1, lambda x: x + d.kind.uniform(30, 60))
    return d.table(x=x)


def frequent_dropouts(d: Draw) -> Drawn:
    d.n, d.minutes = 6000, 15
    x = 50 + 5 * d.cycle(96) + 2 * _slow(d, 20) + d.noise(0.5)
    for start in _times(d, d.pick(3, 8, 16)):
        d.spoil(x, start, d.pick(4, 10, 25), lambda x: d.rng.normal(0, 0.1, len(x)))
    return d.table(x=x)


def faults_of_all_sizes(d: Draw) -> Drawn:
    d.n, d.minutes = 20_000, 5
    x = 100 + 10 * d.cycle(288) + 1.5 * _slow(d, 10) + d.noise()
    for start in _times(d, 25):
        size = d.pick(-1, 1) * 15 * 6 ** d.kind.random()
        d.spoil(x, start, d.pick(1, 3, 10, 30), lambda x, size=size: x + size)
    return d.table(x=x)


def wind_turbine(d: Draw) -> Drawn:
    d.n, d.minutes = d.pick(4000, 8000), 10
    wind = 5.5 * np.hypot(_slow(d, 80), _slow(d, 80))
    power = 3000 * np.clip((wind - 3) / 9, 0, 1) ** 2
    x = power * np.exp(0.05 * _slow(d, 5))
    windy = np.flatnonzero(np.convolve(power > 1500, np.ones(12), "valid") == 12)
    for start in windy[np.linspace(0, len(windy) - 1, d.pick(2, 8)).astype(int)]:
        d.spoil(x, int(start), 12, lambda x: 0)
    return d.table(x=x, wind=wind, theory=power)


def untidy_device(d: Draw) -> Drawn:
    d.n = max(d.n, 3500)
    x = 60 + 8 * d.cycle(96) + d.noise(2)
    d.spoil(x, d.somewhere(), *d.pick((300, lambda x: 120), (3, lambda x: x + 70)))
    errors = (d.rng.random(d.n) < 0.02) * d.rng.geometric(0.1, d.n)
    return d.table(
        x=x, rain=_rain(d), errors=errors, queue=np.exp(_slow(d, 5)), jitter=d.rng.standard_t(3, d.n)
    )


def room_air(d: Draw) -> Drawn:
    weekday, hour = d.weeks(3, 4)
    people = np.repeat(d.rng.uniform(0.4, 1, d.n // d.day), d.day) * (weekday < 5) * (abs(hour - 13) < 4.5)
    x = 420 + 900 * _lagged(people, max(d.day / 20, 1.5)) + d.noise(6)
    d.spoil(x, 9 * d.day + d.day * 22 // 24, d.pick(1, 2), lambda x: x + 900)
    return d.table(x=x.round())


def motor_with_inrush(d: Draw) -> Drawn:
    d.n = max(d.n, 3500)
    on = d.on_off(*d.pick((30, 90), (80, 240)))
    x = on * (12 + d.noise(0.3)) + (np.diff(on, prepend=0) > 0) * d.rng.uniform(25, 40, d.n)
    start = next(row for row in range(d.somewhere(0.3, 0.6), d.n) if on[row - 5 : row + 20].all())
    d.spoil(x, start, 20, lambda x: 2.5 * x)
    return d.table(x=x)


def scheduled_jobs(d: Draw) -> Drawn:
    d.minutes, every, d.n = d.pick((1, 60, 4000), (5, 288, 4000), (30, 336, 2400))
    job = (np.arange(d.n) % every == 20) * d.rng.uniform(40, 60, d.n)
    return d.table(x=15 + 2 * _slow(d, 30) + d.noise() + job)


def tank_level(d: Draw) -> Drawn:
    d.n = max(d.n, 2000)
    x = 50 + 60 / np.pi * np.arcsin(np.sin(np.cumsum(0.04 * np.exp(0.25 * _slow(d, 100))))) + d.noise(0.2)
    d.spoil(x, d.somewhere(), 80, d.pick(lambda x: x[0], lambda x: x + d.rng.normal(0, 3, 80)))
    return d.table(x=x.round(1))


def heartbeat(d: Draw) -> Drawn:
    d.n, d.minutes = 6000, 1
    phase = np.cumsum(np.exp(0.03 * _slow(d, 200)) / 80) % 1
    x = np.exp(-(((phase - 0.3) / 0.015) ** 2)) + 0.25 * np.exp(-(((phase - 0.6) / 0.06) ** 2))
    d.spoil(x, d.somewhere(), 200, d.pick(lambda x: 0, lambda x: -x))
    return d.table(x=x + d.noise(0.02))


def set_points(d: Draw) -> Drawn:
    d.n = max(d.n, 3500)
    wanted = np.repeat(d.rng.choice([160.0, 180, 200, 220], d.n), d.rng.integers(40, 160, d.n))[: d.n]
    x = _lagged(wanted, 5) + d.noise(0.4)
    d.spoil(x, d.somewhere(), 80, lambda x: x + 12 * np.sin(np.arange(80)))
    return d.table(x=x, wanted=wanted)


def daily_sales(d: Draw) -> Drawn:
    d.minutes, d.n = 1440, d.pick(200, 400, 730)
    week = np.array([0.8, 0.85, 0.9, 1, 1.2, 1.5, 0.7])[np.arange(d.n) % 7]
    x = (500 * week * np.exp(0.05 * _slow(d, 30) + d.noise(0.05))).round()
    d.spoil(x, d.somewhere() // 7 * 7 + 5, 1, d.pick(lambda x: 0, lambda x: 2.5 * x))
    return d.table(x=x)


FIELD = [
    solar_power,
    rain,
    stuck_rain_gauge,
    water_use,
    fridge,
    short_cycling,
    growing_traffic,
    ordinary_growth,
    seasons,
    memory_leak,
    rare_errors,
    bursts_of_errors,
    coarse_readings,
    latency,
    frequent_glitches,
    frequent_dropouts,
    faults_of_all_sizes,
    wind_turbine,
    untidy_device,
    room_air,
    motor_with_inrush,
    scheduled_jobs,
    tank_level,
    heartbeat,
    set_points,
    daily_sales,
]
