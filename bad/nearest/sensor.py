"""All that is learned of one sensor, and the evidence that it gives on a series."""

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from bad._core.rolling import centred_mean, dilate, padded
from bad.nearest import kernels, windows
from bad.nearest.calendar import Calendar, Times
from bad.nearest.design import Design
from bad.nearest.limits import Calibration, adapt, few_windows
from bad.nearest.patterns import STRETCHES, Patterns, spread_evenly
from bad.nearest.readings import Level, Spike, Standstill
from bad.nearest.scaling import Scale
from bad.nearest.signal import Signal, noise_and_tail, switches

MIN_STEPS = 2.5  # of the sensor's smallest steps: no limit is lower, or rounding would raise alarms
MIN_LIMIT = 1e-3  # units, for data without noise
MIN_SPREAD = 0.02  # units; a statistic that varies less is not magnified further
COST_FLOOR = 0.2  # added to a sensor's usual cost, so that a quiet sensor does not outweigh the others
NEW_DATA = 1.3  # times the limit: patterns are a little nearer to the data that they were taken from
MAX_FOR_CYCLE = 5  # units; a larger fault would hide the cycle
MAX_DRIFT_NOISE = 0.3  # units; with less noise, most of the variance is slow movement
SAMPLE = 2048  # windows that give the medians and spreads
HEAVY_TAIL = 0.15  # the tail index from which noise counts as heavy-tailed in full
MIN_SHAPE = 0.3  # the least distance between z-normalised shapes that is an alarm; a mirror image has 2
MIN_SHAPE_ROWS = 16  # shorter cycles are taken several at a time
MAX_RANKED_SHAPE = 512  # rows; a longer shape can raise an alarm, but would blur the device's score
MIN_LEVEL_ROWS = 32  # the level of a shorter window is mostly noise
MIN_RATIO = 0.5  # lower ratios are of no interest, which spares the work of placing them
_EQUAL = np.full(len(windows.STATISTICS), 3**-0.5, np.float32)  # about three of them move with any change
_NO_PENALTY = np.zeros(1, np.float32)


class Cause(IntEnum):
    """The check that found most wrong with a row."""

    PATTERN, SHAPE, SPIKE, LEVEL, STANDSTILL, CALENDAR, AGREEMENT = range(7)


@dataclass(frozen=True)
class Settings:
    """What the device decides for each of its sensors."""

    design: Design
    lengths: tuple[int, ...]
    n_patterns: int
    margin: float  # see Calibration
    block: int  # rows, see limits.adapt


@dataclass
class Evidence:
    """One sensor's results for each row."""

    smooth: np.ndarray  # the despiked series; NaN in an outage
    ratios: np.ndarray  # the largest of any check, with 1 at its limit
    causes: np.ndarray
    costs: dict[tuple[str, int], np.ndarray] = field(default_factory=dict)  # by part and window length

    def add(self, cause: Cause, ratios: np.ndarray) -> None:
        if ratios.max() > MIN_RATIO:
            higher = (ratios > self.ratios) & (ratios > MIN_RATIO)
            self.ratios[higher] = ratios[higher]
            self.causes[higher] = cause


@dataclass(frozen=True)
class Windows:
    """What is usual for the windows of one length, described by their statistics or by their shape."""

    length: int
    by_shape: bool
    patterns: Patterns
    median: np.ndarray  # of the features
    level: tuple[float, float, float, float]  # median, spread, lowest and highest that counts
    limit: float
    usual: dict[str, float]  # the mean of each cost in the fitted data

    def costs(self, level: np.ndarray, features: np.ndarray) -> dict[str, np.ndarray]:
        """Squared distances: to the nearest pattern, to the median window, and to the median level."""
        costs = {"patterns": self.patterns.squared_distances(features)}
        if not self.by_shape:
            costs["median"] = kernels.nearest(features, _EQUAL, _EQUAL * self.median[None], _NO_PENALTY)
        if not self.by_shape and self.length >= MIN_LEVEL_ROWS:
            median, spread, low, high = self.level
            costs["level"] = np.square((level.clip(low, high) - median) / spread)
        return costs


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
        follows_calendar = times is not None and design.calendar and scale.levels > 1
        cycle = windows.cycle(signal.values.clip(-MAX_FOR_CYCLE, MAX_FOR_CYCLE)) if scale.levels > 2 else 0
        n_moves = int(np.count_nonzero(np.diff(signal.values)))
        # A sensor that mostly rests has no noise, and a few of its usual bursts in a row are no new level.
        spike = Spike.learn(signal, calibration, noise, floor)
        model = cls(
            scale,
            noise,
            tail,
            cycle,
            n_moves,
            not cycle and 0 < noise < MAX_DRIFT_NOISE and 2 * n_moves > len(series),
            spike,
            Level.learn(signal, calibration, noise, floor if noise else max(floor, spike.usual_step), cycle),
            Standstill.learn(signal, floor),
            Calendar.learn(signal, times, calibration, min(floor, 0.2))
            if times and follows_calendar
            else None,
            [],
        )
        wanted = [(length, False) for length in settings.lengths]
        if cycle and design.shapes:
            wanted.append((cycle * math.ceil(MIN_SHAPE_ROWS / cycle), True))
        evidence = model._check_readings(signal, times, settings)
        if scale.levels == 1 and signal.complete:  # all windows are alike, so a few will do
            signal = Signal(series[: 3 * settings.lengths[-1]], scale)
        for length, by_shape in sorted(wanted):
            if learned := model._learn_windows(signal, length, by_shape, calibration, floor, settings):
                model.windows.append(learned[0])
                if len(signal.values) == len(series):
                    _add_windows(evidence, *learned, settings)
        return model, evidence, calibration

    def evidence(self, series: np.ndarray, times: Times | None, settings: Settings) -> Evidence:
        signal = Signal(series, self.scale)
        evidence = self._check_readings(signal, times, settings)
        for usual in (
            self.windows if self.n_moves or signal.values.any() else ()
        ):  # still flat: all costs are 0
            if usual.length <= len(series):
                costs = usual.costs(*_describe(signal, usual.length, usual.by_shape))
                _add_windows(evidence, usual, _known_only(costs, signal, usual.length), settings)
        return evidence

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

    def _learn_windows(
        self,
        signal: Signal,
        length: int,
        by_shape: bool,
        calibration: Calibration,
        floor: float,
        settings: Settings,
    ) -> tuple[Windows, dict[str, np.ndarray]] | None:
        starts = np.flatnonzero(signal.known_windows(length))
        if len(starts) < max(2 * length, STRETCHES):
            return None
        level, features = _describe(signal, length, by_shape)
        some = starts[spread_evenly(min(len(starts), SAMPLE), len(starts))]
        sample = features.take(some, axis=1)
        spread = np.ones(len(features), np.float32) if by_shape else _spread(sample)
        weights = 1 / (spread * math.sqrt(len(features)))
        # Short windows and on/off sensors have few shapes.
        count = min(settings.n_patterns, length**2 // 2, (1, 1, 8, settings.n_patterns)[self.scale.levels])
        patterns = Patterns.learn(signal.values, length, features, starts, weights, count)
        if not settings.design.recurrence:
            patterns = replace(patterns, penalties=np.zeros_like(patterns.penalties))
        levels = level[some]
        bounds = (levels.min(), levels.max()) if self.level.wanders else (-np.inf, np.inf)
        usual_level = _median(levels), max(levels.std(), MIN_SPREAD), *bounds
        usual = Windows(length, by_shape, patterns, _median(sample), tuple(map(float, usual_level)), 1.0, {})  # type: ignore[arg-type]
        costs = _known_only(usual.costs(level, features), signal, length)
        # In heavy-tailed noise, a spike that its own check allows must raise no alarm through its windows.
        allowed = self.spike.limit * min(self.tail / HEAVY_TAIL, 1)
        least = MIN_SHAPE if by_shape else max(floor, allowed) * float(weights.max())
        margin = NEW_DATA**2 if self.drifts else NEW_DATA
        margin *= 1 if by_shape else math.sqrt(few_windows(len(signal.values), length))
        limit = margin * calibration.limit(
            _centred(np.sqrt(costs["patterns"]), length, np.nan), length, least
        )
        means = {
            part: float((cost if signal.complete else cost[starts]).mean()) for part, cost in costs.items()
        }
        return replace(usual, limit=limit, usual=means), costs


def _describe(signal: Signal, length: int, by_shape: bool) -> tuple[np.ndarray, np.ndarray]:
    if by_shape:
        features = windows.shapes(signal.values, length)
        return np.zeros(features.shape[1], np.float32), features
    return signal.statistics.of(length)


def _known_only(costs: dict[str, np.ndarray], signal: Signal, length: int) -> dict[str, np.ndarray]:
    if not signal.complete:
        unknown = ~signal.known_windows(length)
        for cost in costs.values():
            cost[unknown] = np.nan
    return costs


def _add_windows(
    evidence: Evidence, usual: Windows, costs: dict[str, np.ndarray], settings: Settings
) -> None:
    """Add one window length, after all the shorter ones."""
    length, complete = usual.length, not np.isnan(costs["patterns"]).any()
    if np.fmax.reduce(costs["patterns"]) > (MIN_RATIO * usual.limit) ** 2:
        ratios = adapt(
            _centred(np.sqrt(np.fmax(costs["patterns"], 0)) / usual.limit, length, 0), settings.block
        )
        if (alarms := evidence.ratios > 1).any():
            # A window that holds an alarm has nothing to add, and would smear it. But beside a window that
            # has an alarm of its own, it joins the two.
            reach = 3 * length // 4 + 2
            explained = dilate(alarms, reach)
            ratios *= ~explained | dilate((ratios > 1) & ~explained, reach)
        evidence.add(Cause.SHAPE if usual.by_shape else Cause.PATTERN, ratios)
    for part, cost in costs.items():
        mean = usual.usual[part]
        relative = _centred(cost, length, mean)
        if not complete:
            relative[np.isnan(relative)] = mean
        if usual.by_shape:  # the sensors' cycles differ, so it is spread over the rows here
            if length > MAX_RANKED_SHAPE:
                continue
            relative = np.abs(centred_mean(relative - mean, length) + mean)
        relative *= 1 / (mean + COST_FLOOR)
        evidence.costs[("shapes", 1) if usual.by_shape else (part, length)] = relative


def _centred(of_windows: np.ndarray, length: int, fill: float) -> np.ndarray:
    """A value per row, from the window that has the row in its middle."""
    return padded(of_windows, length // 2, (length - 1) // 2, fill)


def _median(values: np.ndarray) -> np.ndarray:
    return np.sort(values)[..., values.shape[-1] // 2]


def _spread(sample: np.ndarray) -> np.ndarray:
    """Each feature's standard deviation, unless a few wild windows make up most of it."""
    low, high = np.sort(sample)[:, [sample.shape[1] // 10, -1 - sample.shape[1] // 10]].T
    return np.maximum(np.minimum(sample.std(axis=1), high - low), MIN_SPREAD)
