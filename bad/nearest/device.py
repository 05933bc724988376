"""The model of one device: its sensors' evidence becomes one score per row.

There are two ways to an alarm. The *joint score* adds up the distances of all sensors, and ranks the rows.
And any one sensor can pass a limit of its own, so that it does not drown among a hundred others.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bad._core.detector import Scored
from bad._core.rolling import centred_mean, dilate
from bad.nearest import agreement, thresholds
from bad.nearest.agreement import Agreement
from bad.nearest.calendar import Times
from bad.nearest.design import Design
from bad.nearest.evidence import MIN_EVIDENCE, Cause, Evidence, Settings
from bad.nearest.kernels import add_compressed
from bad.nearest.limits import Calibration, adapt, few_windows
from bad.nearest.scaling import Scale
from bad.nearest.sensor import SensorModel

PATTERN_BUDGET = 768  # per window length, shared by the sensors, so that time grows no faster than they do
MIN_PATTERNS = 24
MARGIN = 8  # odds of about 3,000 to 1 against a healthy block passing a limit, if the device has one sensor
ADAPT_BLOCK = (16, 64)  # rows, least and most: a 64th of the fitted data
# The parts of the joint score. Those in the second group describe one sensor in detail. They count fully for
# one sensor and less for many, whose faults show best by moving several sensors at once.
WEIGHTS = {"median": 0.6, "relations": 0.15}
DETAIL_WEIGHTS = {"patterns": 1.0, "shapes": 1.5, "level": 0.45}
DILUTION = 0.75  # the power of the number of sensors that divides them
SHORT, SHORT_NOISE = 16, 2.5  # windows of up to 16 rows are noisy: only what is beyond 2.5 counts
KNEE = 100  # usual costs, beyond which a lone sensor's cost grows slowly; less among many
ON_OFF_WEIGHT = 0.004  # of a sensor that switched once, on a device with many switches
NEVER_ON_WEIGHT = 2e-7  # the same for one that never did, whose first move counts as 10 units, not 1/3
MIN_SPREAD = 0.002  # of a part that does not vary in the fitted data
OWN_SHARE = 10  # a sensor that passes its own limit is named first, however the joint score is shared

Each = Callable[[Callable[[np.ndarray, int], Any], np.ndarray], Iterator[Any]]
Part = tuple[str, int]


class Details(NamedTuple):
    """What the events are made from."""

    joint: np.ndarray  # with 1 at its threshold
    ratios: np.ndarray  # (sensors, rows), with 1 at each sensor's limits
    causes: np.ndarray


class _Totals(NamedTuple):
    costs: dict[Part, np.ndarray]  # summed over the sensors
    shares: np.ndarray  # (sensors, rows): what each adds to them
    smooth: np.ndarray
    ratios: np.ndarray
    causes: np.ndarray


def _in_turn(function: Callable[[np.ndarray, int], Any], values: np.ndarray) -> Iterator[Any]:
    return (function(series, number) for number, series in enumerate(np.ascontiguousarray(values.T)))


@dataclass(frozen=True)
class DeviceModel:
    settings: Settings
    rows_a_day: int
    n_analogue: int  # sensors with more than two values, or 1
    many_switches: bool
    sensors: list[SensorModel | None]
    agreements: list[Agreement]
    standards: dict[Part, tuple[float, float]]  # each part's centre and spread in the fitted data
    centre: float  # of the joint score
    threshold: float
    restlessness: float  # see thresholds

    @classmethod
    def learn(
        cls, values: np.ndarray, times: Times | None, lengths: tuple[int, ...], design: Design, each: Each
    ) -> tuple["DeviceModel", Scored]:
        scales = list(each(lambda series, _: Scale.learn(series, design.counters), values))
        levels = np.array([scale.levels for scale in scales])
        n_analogue, n_on_off = max(int(np.sum(levels > 2)), 1), int(np.sum(levels == 2))
        settings = Settings(
            design,
            lengths,
            max(PATTERN_BUDGET // n_analogue, MIN_PATTERNS),
            MARGIN + math.log(max(int(np.sum(levels > 1)), 1)),
            int(np.clip(len(values) // 64, *ADAPT_BLOCK)),
        )
        many = design.on_off and n_on_off >= max(n_analogue, 2)
        model = cls(settings, times.rows_a_day if times else 0, n_analogue, many, [], [], {}, 0.0, 1.0, 1.0)
        calibrations: dict[int, Calibration] = {}

        def learned() -> Iterator[Evidence | None]:
            fits = each(lambda series, s: SensorModel.learn(series, scales[s], times, settings), values)
            for number, (sensor, evidence, calibration) in enumerate(fits):
                model.sensors.append(sensor)
                if levels[number] > 1:
                    calibrations[number] = calibration
                yield evidence

        totals = model._add_up(learned(), values.shape)
        if not any(sensor.windows for sensor in model.sensors if sensor):
            raise ValueError(
                f"No sensor has enough readings in a row to fill windows of {lengths[0]} rows. "
                "Give more data, or resample it to a longer step."
            )
        if design.relations:
            model = replace(model, agreements=agreement.learn(totals.smooth, calibrations))
        model._add_agreements(totals)
        read = ~np.isnan(values).all(axis=1)
        standards = {part: _standard(t[read], part[1]) for part, t in model._distances(totals)}
        model = replace(model, standards=standards)
        joint = model._joint(totals)
        restlessness = thresholds.restlessness(totals.ratios)
        centre, threshold = thresholds.joint_threshold(
            np.where(read, joint, np.nan), calibrations.values(), restlessness, bool(np.any(levels > 2))
        )
        model = replace(model, centre=centre, threshold=threshold, restlessness=restlessness)
        return model, model._scored(totals, joint, read)

    def score(self, values: np.ndarray, times: Times | None, each: Each = _in_turn) -> Scored:
        def evidence(series: np.ndarray, number: int) -> Evidence | None:
            sensor = self.sensors[number]
            return sensor.evidence(series, times, self.settings) if sensor else None

        totals = self._add_up(each(evidence, values), values.shape)
        self._add_agreements(totals)
        return self._scored(totals, self._joint(totals), ~np.isnan(values).all(axis=1))

    def sensor(self, number: int) -> SensorModel:
        """The model of a sensor that had readings in the fitted data."""
        sensor = self.sensors[number]
        assert sensor is not None
        return sensor

    @property
    def reach(self) -> int:
        """Windows, the muting and joining of their alarms, and the blocks that `adapt` looks back on."""
        sensors = [sensor for sensor in self.sensors if sensor]
        lengths = {usual.length for sensor in sensors for usual in sensor.windows} | {*self.settings.lengths}
        calendar = self.rows_a_day if any(sensor.calendar for sensor in sensors) else 0
        local = max(max(lengths), calendar) + int(2 * max(sensor.scale.max_bridged for sensor in sensors))
        return local + 5 * self.settings.block + 3 * (sum(self.settings.lengths) + max(lengths)) // 2 + 64

    def _weight(self, sensor: SensorModel) -> float:
        """Among many on/off sensors a switch is ordinary, the more so the more often it was seen."""
        if not self.many_switches or sensor.scale.levels > 2:
            return 1.0
        return ON_OFF_WEIGHT / sensor.n_moves if sensor.n_moves else NEVER_ON_WEIGHT

    def _part_weight(self, name: str) -> float:
        weight = WEIGHTS.get(name) or DETAIL_WEIGHTS[name] / self.n_analogue**DILUTION
        return weight if getattr(self.settings.design, name) else 0.0

    @property
    def _knee(self) -> float:
        return KNEE / self.n_analogue**DILUTION if self.settings.design.compression else 1e9

    def _add_cost(self, totals: _Totals, number: int, part: Part, cost: np.ndarray, weight: float) -> None:
        if part not in totals.costs:
            totals.costs[part] = np.zeros_like(cost)
        share = totals.shares[number]
        add_compressed(cost, weight / self._knee, totals.costs[part], self._part_weight(part[0]), share)

    def _add_up(self, evidences: Iterable[Evidence | None], shape: tuple[int, ...]) -> _Totals:
        shares, smooth, ratios = np.zeros((3, *shape[::-1]), np.float32)
        totals = _Totals({}, shares, smooth, ratios, np.zeros(shape[::-1], np.int8))
        for number, evidence in enumerate(evidences):
            if evidence is None or (sensor := self.sensors[number]) is None:
                continue
            weight = self._weight(sensor)
            for part, cost in evidence.costs.items():
                self._add_cost(totals, number, part, cost, weight)
            smooth[number], ratios[number] = evidence.smooth, evidence.ratios
            totals.causes[number] = evidence.causes
            if weight < 1:  # one of many switches may rest long or blip; a state that it never had is a fault
                ratios[number] *= evidence.causes == Cause.LEVEL
        return totals

    def _add_agreements(self, totals: _Totals) -> None:
        """A sensor that is faulty by itself also upsets those that it predicts, which must not be blamed."""
        faulty = totals.ratios > 1
        for one in self.agreements:
            distances = np.fmax(one.distances(totals.smooth), 0)
            ratios = adapt(distances / one.limit, self.settings.block)
            if ratios.max() > MIN_EVIDENCE:
                ratios[dilate(np.logical_or.reduce(faulty[one.predictors]), agreement.SMOOTHING)] = 0
                own = Evidence(
                    totals.smooth[one.sensor], totals.ratios[one.sensor], totals.causes[one.sensor]
                )
                own.add(Cause.AGREEMENT, ratios)
            cost = np.square(distances) / (one.usual_cost + agreement.COST_FLOOR)
            weight = self._weight(self.sensor(one.sensor))
            self._add_cost(totals, one.sensor, ("relations", 3 * agreement.SMOOTHING), cost, weight)

    def _distances(self, totals: _Totals) -> Iterator[tuple[Part, np.ndarray]]:
        return ((part, np.sqrt(totals.costs[part] * self._knee)) for part in sorted(totals.costs))

    def _joint(self, totals: _Totals) -> np.ndarray:
        """Each part is standardised, and averaged over the windows that hold a row."""
        joint = np.zeros(totals.shares.shape[1], np.float32)
        for (name, length), distances in self._distances(totals):
            centre, spread = self.standards.get((name, length), (0.0, MIN_SPREAD))
            standardised = centred_mean((distances - centre) / spread, length)
            if 1 < length <= SHORT:
                standardised = np.maximum(standardised - SHORT_NOISE / self.n_analogue**DILUTION, 0)
            joint += self._part_weight(name) * standardised
        return joint

    def _scored(self, totals: _Totals, joint: np.ndarray, read: np.ndarray) -> Scored:
        joint = np.where(read, (joint - self.centre) / self.threshold, 0)
        ratios, shares = totals.ratios, totals.shares
        ratios *= self.settings.design.sensor_limits
        scores = np.where(read, thresholds.scores(joint, ratios.max(axis=0), self.restlessness), 0).astype(
            float
        )
        # Squares favour the sensors that stand out over the many that add a little noise.
        shares *= shares
        shares *= np.maximum(joint, 1e-6) / np.maximum(shares.sum(axis=0), 1e-30)
        shares += np.where(
            ratios > thresholds.as_ratio(1, self.restlessness), OWN_SHARE * np.log1p(ratios), 0
        )
        shares *= np.maximum(scores, 0) / np.maximum(shares.sum(axis=0), 1e-30)
        return Scored(scores, shares.T, Details(joint, ratios, totals.causes))


def _standard(distances: np.ndarray, length: int) -> tuple[float, float]:
    """The median, and a standard deviation mostly from the 97th percentile, which brief faults spare."""
    middle, high = np.quantile(distances[:: 1 + len(distances) // 8192], [0.5, 0.97])
    spread = (high - middle) / 2 + 0.05 * distances.std() + MIN_SPREAD
    return float(middle), float(spread * few_windows(len(distances), length))
