"""The sensors of the synthetic network, and the values that they take."""

from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

DAY = 288
WORK = 0  # the stream number of a group's computing load; its traffic streams count from 1
PEAKS = [np.hanning(rows) for rows in range(30)]
FAULT_ROWS = {
    "broken relation": (60, 97),
    "spike": (1, 4),
    "level shift": (36, 97),
    "stuck sensor": (48, 97),
    "changed shape": (36, 73),
}


class Sensor(NamedTuple):
    type: str
    unit: str
    idle: float  # the value without load
    gain: float  # what an ordinary load adds
    stream: int | None = None  # the group's load that it follows; None for a load of its own
    response: str = "level"  # or heat (follows slowly), peaks (rare counts), line, constant
    repeats: bool = False

    @property
    def load(self) -> str:
        return "" if self.stream is None else "work" if self.stream == WORK else f"stream {self.stream}"


SENSORS = {
    "A": [  # encoder cards
        Sensor("cpu_load", "%", 8, 22, WORK),
        Sensor("system_load", "processes", 0.2, 1.5, WORK),
        Sensor("user_load", "%", 4, 15, WORK),
        Sensor("cpu_system", "%", 2, 5),
        Sensor("cpu_temperature", "°C", 42, 12, WORK, "heat"),
        Sensor("memory_used", "MB", 1800, 500, None, "heat"),
        Sensor("buffer_fill", "%", 20, 15),
        Sensor("continuity_errors", "errors", 0, 12, None, "peaks"),
        Sensor("encoder_delay", "ms", 180, 30),
        Sensor("ip_rate", "Mbit/s", 20, 160, 1, repeats=True),
        Sensor("ts_rate", "Mbit/s", 15, 140, 1, repeats=True),
    ],
    "C": [  # chassis
        Sensor("controller_load", "%", 5, 12, WORK),
        Sensor("power_draw", "W", 310, 140, WORK),
        Sensor("supply_current", "A", 6.5, 3, WORK),
        Sensor("outlet_temperature", "°C", 29, 7, WORK, "heat"),
        Sensor("inlet_temperature", "°C", 19, 2, None, "heat"),
        Sensor("board_temperature", "°C", 35, 5, None, "heat"),
        Sensor("humidity", "%", 48, -6, None, "heat"),
        Sensor("supply_voltage", "V", 48.2, -0.3),
        Sensor("controller_memory", "MB", 600, 90, None, "heat"),
        Sensor("backplane_rate", "Mbit/s", 200, 900),
        Sensor("management_rate", "kbit/s", 30, 60),
        Sensor("clock_offset", "µs", 2, 4),
        Sensor("queue_depth", "packets", 10, 80),
        Sensor("crc_errors", "errors", 0, 6, None, "peaks"),
        Sensor("dropped_packets", "packets", 0, 90, None, "peaks"),
        Sensor("alarms", "alarms", 0, 2, None, "peaks"),
        Sensor("log_size", "MB", 120, 4, None, "line"),
        Sensor("port_in", "Mbit/s", 40, 300, 1, repeats=True),
        Sensor("port_out", "Mbit/s", 40, 280, 1, repeats=True),
        Sensor("fan_speed", "rpm", 3200, 900, None, "heat", repeats=True),
    ],
    "S": [  # servers
        Sensor("server_load", "%", 6, 20, WORK),
        Sensor("requests", "1/s", 30, 420, WORK),
        Sensor("server_temperature", "°C", 38, 11, WORK, "heat"),
        Sensor("ram_used", "GB", 18, 7, None, "heat"),
        Sensor("disk_read", "MB/s", 4, 45),
        Sensor("disk_write", "MB/s", 2, 18),
        Sensor("response_time", "ms", 12, 9),
        Sensor("open_files", "files", 900, 400),
        Sensor("failed_requests", "requests", 0, 25, None, "peaks"),
        Sensor("network_in", "Mbit/s", 10, 120, 1, repeats=True),
        Sensor("network_out", "Mbit/s", 25, 260, 1, repeats=True),
        Sensor("core_load", "%", 5, 20, repeats=True),
    ],
    "T": [  # transmitters
        Sensor("transmit_rate", "Mbit/s", 8, 30, 1),
        Sensor("carrier_frequency", "MHz", 514, 0, None, "constant"),
    ],
    "D": [  # decoders
        Sensor("input_rate", "Mbit/s", 5, 22, 1),
        Sensor("decoder_load", "%", 10, 18, WORK),
        Sensor("signal_to_noise", "dB", 34, -2),
        Sensor("licence_left", "days", 3650, -1, None, "line"),
    ],
}


def simulate(
    sensors: dict[str, Sensor], n_rows: int, seed: int, number: int, group: int, faults: list[Any]
) -> np.ndarray:
    """Return the (sensors, time) values of one device, with its faults."""
    rng = np.random.default_rng([seed, 1, number])
    days = np.arange(n_rows) / DAY
    angle = 2 * np.pi * days
    trend = -0.30 * np.cos(angle - 1.3) - 0.12 * np.sin(2 * angle - 0.6) + 0.08 * (days % 7 >= 5)
    independence = np.zeros(n_rows)
    for fault in faults:
        if fault.kind == "broken relation":
            ramp = np.arange(1, fault.rows + 1) / 6
            independence[fault.row : fault.row + fault.rows] = np.minimum(np.minimum(ramp, ramp[::-1]), 1)
    owner = [2, group] if group >= 0 else [3, number]
    loads = {
        stream: _load(
            np.random.default_rng([seed, *owner, stream]), trend, independence if stream == 1 else None
        )
        for stream in {sensor.stream for sensor in sensors.values()}
        if stream is not None
    }
    values = np.empty((len(sensors), n_rows))
    for series, (name, sensor) in zip(values, sensors.items(), strict=True):
        load = _load(rng, trend) if sensor.stream is None else loads[sensor.stream]
        series[:] = _respond(sensor, load, days, rng)
        for fault in faults:
            if name in fault.sensors:
                rows = slice(fault.row, fault.row + fault.rows)
                _damage(series, fault.kind, rows, getattr(fault, "size", 1.0))
        if sensor.unit == "%":
            np.clip(series, 0, 100, out=series)
    return values.round(3)


def _wander(rng: np.random.Generator, n_rows: int, memory: float) -> np.ndarray:
    """Noise of variance 1 that forgets its past in about `memory` rows."""
    keep = np.exp(-1 / memory)
    steps = rng.standard_normal(n_rows)
    steps[1:] *= np.sqrt(1 - keep**2)
    return lfilter([1], [1, -keep], steps)


def _drift(rng: np.random.Generator, n_rows: int) -> np.ndarray:
    """A level that moves over about a week."""
    knots = _wander(rng, n_rows // DAY + 2, 7)
    return (knots[:-1, None] + np.diff(knots)[:, None] * (np.arange(DAY) / DAY)).ravel()[:n_rows]


def _load(rng: np.random.Generator, trend: np.ndarray, independence: np.ndarray | None = None) -> np.ndarray:
    """A positive load around 1: the daily trend, drift, swings of about an hour, and rare peaks."""
    n_rows, memory = len(trend), rng.uniform(6, 24)
    level = rng.uniform(0.7, 1.3) * trend + 0.12 * _drift(rng, n_rows)
    for start in rng.integers(0, n_rows, rng.poisson(n_rows / DAY / 2)):
        peak = rng.uniform(0.2, 0.5) * PEAKS[rng.integers(8, 30)][: n_rows - start]
        level[start : start + len(peak)] += peak
    size, swings = rng.uniform(0.08, 0.16), _wander(rng, n_rows, memory)
    load = level + size * swings
    if independence is not None and independence.any():
        # Other swings of the same kind, at constant variance and setting no record: alone, nothing shows.
        other = level + size * (
            np.sqrt(1 - independence**2) * swings + independence * _wander(rng, n_rows, memory)
        )
        low, high = np.quantile(load, [0.02, 0.98])
        load = np.clip(other, np.minimum(low, load), np.maximum(high, load))
    return np.exp(load, dtype=np.float32)


def _respond(sensor: Sensor, load: np.ndarray, days: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    gain = sensor.gain * rng.uniform(0.75, 1.25)
    if sensor.response in ("line", "constant"):
        return sensor.idle + gain * days
    if sensor.response == "peaks":
        rate = 0.02 * 10 ** rng.random() * np.exp(0.7 * _drift(rng, len(load)))  # with good and bad days
        counts, hit = np.zeros(len(load)), rng.random(len(load)) < rate
        counts[hit] = rng.poisson(gain * load[hit])
        return counts
    if sensor.response == "heat":
        keep = np.exp(-1 / rng.uniform(3, 12))
        load = lfilter([1 - keep], [1, -keep], load, zi=[keep * load[0]])[0]
    # Sensors differ in curve, ageing and noise, so that two views of one load are never copies.
    noise = np.exp(rng.uniform(np.log(0.01), np.log(0.06))) * rng.standard_normal(len(load))
    return sensor.idle + gain * load ** rng.uniform(0.85, 1.15) * (1 + 0.02 * _drift(rng, len(load)) + noise)


def _damage(series: np.ndarray, kind: str, rows: slice, size: float = 1.0) -> None:
    spread, stretch = size * series.std(), series[rows]
    if kind == "spike":
        stretch += 7 * spread
    elif kind == "level shift":
        stretch += 3 * spread
    elif kind == "ramp":
        stretch += 6 * spread * np.arange(1, len(stretch) + 1) / len(stretch)
    elif kind == "oscillation":
        stretch += 3 * spread * np.sin(np.arange(1, len(stretch) + 1) * np.pi / 6)
    elif kind == "stuck sensor":
        stretch[:] = stretch[0]
    elif kind == "changed shape":  # an hourly oscillation between values that the sensor often takes
        low, high = np.quantile(series, [0.05, 0.95])
        stretch[:] = low + (high - low) * (1 + np.sin(np.arange(len(stretch)) * np.pi / 6)) / 2
