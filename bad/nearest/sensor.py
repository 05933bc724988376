"""All that is learned of one sensor, and the evidence that it gives on a series."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bad.nearest import windows
from bad.nearest.calendar import Calendar, Times
from bad.nearest.evidence import Cause, Evidence, Settings
from bad.nearest.limits import Calibration, adapt
from bad.nearest.readings import Level, Spike, Standstill
from bad.nearest.scaling import Scale
from bad.nearest.signal import Signal, noise_and_tail, switches
from bad.nearest.window_model import Costs, Windows

MIN_STEPS = 2.5  # of the sensor's smallest steps: no limit is lower, or rounding would raise alarms
MIN_LIMIT = 1e-3  # units, for data without noise
NEW_DATA = 1.3  # times the limit: patterns are a little nearer to the data that they were taken from
MAX_FOR_CYCLE = 5  # units; a larger fault would hide the cycle
MAX_DRIFT_NOISE = 0.3  # units; with less noise, most of the variance is slow movement
HEAVY_TAIL = 0.15  # the tail index from which noise counts as heavy-tailed in full
MIN_SHAPE_ROWS = 16  # shorter cycles are taken several at a time
MAX_CALENDAR_FLOOR = 0.2  # units, so that an on/off sensor, whose states are a third apart, can miss its time


@dataclass(frozen=True)
class SensorModel:
    scale: Scale
    noise: float
    tail: float
    cycle: int
    n_moves: int  # changes of value in the fitted data
    drifts: bool  # it moves smoothly and has no cycle, like a random walk
    spike: Spike
    level: Level
    standstill: Standstill
    calendar: Calendar | None
    windows: list[Windows]  # shortest first

    @classmethod
    def learn(
        cls, series: np.ndarray, scale: Scale, times: Times | None, settings: Settings
    ) -> tuple["SensorModel | None", Evidence | None, Calibration | None]:
        """The model, its evidence on the fitted series, and its calibration; None without readings."""
        signal, design = Signal(series, scale), settings.design
        if signal.missing.all():
            return None, None, None
        step = scale.step if scale.unit else 1.0
        noise, tail = noise_and_tail(signal.read(signal.values), step)
        day = times.rows_a_day if times and times.rows_a_day >= 12 else 0
        calibration = Calibration(settings.margin, day, switches(signal.smooth, noise), tail)
        floor = max(MIN_STEPS * step, MIN_LIMIT)
        cycle = windows.cycle(signal.values.clip(-MAX_FOR_CYCLE, MAX_FOR_CYCLE)) if scale.levels > 2 else 0
        n_moves = int(np.count_nonzero(np.diff(signal.values)))
        # A sensor that mostly rests has no noise, and a few of its usual bursts in a row are no new level.
        spike = Spike.learn(signal, calibration, noise, floor)
        level = Level.learn(
            signal, calibration, noise, floor if noise else max(floor, spike.usual_step), cycle
        )
        calendar = None
        if times and design.calendar and scale.levels > 1:
            calendar = Calendar.learn(signal, times, calibration, min(floor, MAX_CALENDAR_FLOOR))
        drifts = not cycle and 0 < noise < MAX_DRIFT_NOISE and 2 * n_moves > len(series)
        checks = spike, level, Standstill.learn(signal, floor), calendar
        model = cls(scale, noise, tail, cycle, n_moves, drifts, *checks, [])
        evidence = model._check_readings(signal, times, settings)
        if scale.levels == 1 and signal.complete:  # all windows are alike, so a few will do
            signal = Signal(series[: 3 * settings.lengths[-1]], scale)
        for usual, costs in model._learn_windows(signal, calibration, floor, settings):
            model.windows.append(usual)
            if len(signal.values) == len(series):
                usual.add_to(evidence, costs, settings)
        return model, evidence, calibration

    def evidence(self, series: np.ndarray, times: Times | None, settings: Settings) -> Evidence:
        signal = Signal(series, self.scale)
        evidence = self._check_readings(signal, times, settings)
        if self.n_moves or signal.values.any():  # else it is still flat, and all its costs are 0
            for usual in self.windows:
                if usual.length <= len(series):
                    usual.add_to(evidence, usual.costs(signal), settings)
        return evidence

    def _learn_windows(
        self, signal: Signal, calibration: Calibration, floor: float, settings: Settings
    ) -> Iterator[tuple[Windows, Costs]]:
        wanted = [(length, False) for length in settings.lengths]
        if self.cycle and settings.design.shapes:
            wanted.append((self.cycle * math.ceil(MIN_SHAPE_ROWS / self.cycle), True))
        # In heavy-tailed noise, a spike that its own check allows must raise no alarm through its windows.
        floor = max(floor, self.spike.limit * min(self.tail / HEAVY_TAIL, 1))
        margin = NEW_DATA**2 if self.drifts else NEW_DATA
        for length, by_shape in sorted(wanted):
            # Flat sensors, on/off sensors and short windows have few shapes.
            count = min((1, 1, 8, settings.n_patterns)[self.scale.levels], length**2 // 2)
            learned = Windows.learn(
                signal, length, by_shape, count, settings.design.recurrence, self.level.wanders
            )
            if learned:
                yield learned[0].calibrated(learned[1], calibration, margin, floor), learned[1]

    def _check_readings(self, signal: Signal, times: Times | None, settings: Settings) -> Evidence:
        n = len(signal.values)
        smooth = signal.smooth if signal.complete else np.where(signal.outage, np.nan, signal.smooth)
        evidence = Evidence(smooth, np.zeros(n, np.float32), np.zeros(n, np.int8))
        found = {
            Cause.STANDSTILL: self.standstill.ratios(signal, 4 * settings.lengths[-1]),
            Cause.SPIKE: self.spike.ratios(signal),
            Cause.LEVEL: self.level.ratios(signal),
        }
        if self.calendar and times:
            found[Cause.CALENDAR] = self.calendar.ratios(signal, times)
        for cause, ratios in found.items():
            evidence.add(cause, adapt(np.fmax(ratios, 0), settings.block))
        return evidence
