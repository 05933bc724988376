"""What NearestPattern expected of one sensor in one event."""

from collections.abc import Hashable, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from bad._core import events
from bad._core.events import Span
from bad._core.rolling import known_median
from bad.nearest.agreement import Agreement
from bad.nearest.calendar import Times
from bad.nearest.device import Details, DeviceModel
from bad.nearest.evidence import Cause
from bad.nearest.signal import Signal, despike

CONTEXT = 256  # rows before and after an event that say what was usual around it
CYCLES = 3  # on either side, whose median is the expected cycle
MIN_STAY = 24  # rows at a new level before it is said to have stayed
STAYED = 0.7  # the share of the later blocks that must be nearer to the new level than to the old one
SIDE = (5, 32)  # rows beside an event, least and most, whose median a straight line starts from


class Data(NamedTuple):
    """The scored rows, and what the detector made of them."""

    values: np.ndarray
    labels: pd.Index
    names: Sequence[Hashable]
    times: Times | None
    model: DeviceModel
    details: Details


class Finding:
    """One sensor in one event. Rows count from the start of a stretch around it, and values are scaled."""

    def __init__(self, data: Data, number: int, span: Span) -> None:
        self.data, self.number, self.span, self.sensor = data, number, span, data.model.sensor(number)
        cycle = max(self.sensor.cycle, 1)
        self._context = max(CONTEXT // cycle, 1) * cycle
        margin = max(events.MARGIN[1], (CYCLES + 1) * cycle)
        self.rows = slice(max(span[0] - margin, 0), min(span[1] + margin, len(data.values)))
        self.event = slice(span[0] - self.rows.start, span[1] - self.rows.start)
        self.readings = data.values[self.rows, number]
        self.signal = Signal(self.readings, self.sensor.scale)
        self.times = data.times and data.times.part(self.rows)
        ratios, causes = (rows[number, slice(*span)] for rows in (data.details.ratios, data.details.causes))
        self.causes = {Cause(cause) for cause in np.unique(causes[ratios > 1])}

    def curve(self, first: int, last: int) -> np.ndarray:
        """The expected readings of rows `first:last` of the data, in the sensor's units."""
        expected = self.sensor.scale.undo(self.expected)
        if self.sensor.scale.counter and (read := np.flatnonzero(~np.isnan(self.readings))).size:
            anchor, total = (
                read[max(int(np.searchsorted(read, self.event.start)) - 1, 0)],
                np.cumsum(expected),
            )
            expected = self.readings[anchor] + total - total[anchor]
        return expected[first - self.rows.start : last - self.rows.start]

    @cached_property
    def expected(self) -> np.ndarray:
        """From the check that raised the alarm, else from nearby cycles, else from the rows beside it."""
        sensor = self.sensor
        if sensor.scale.levels == 1:
            return np.zeros(len(self.readings), np.float32)
        sources = [self._from_sides()]
        if sensor.cycle and (self.causes != {Cause.SPIKE} or sensor.cycle <= SIDE[1]):
            sources.append(self._from_cycles())
        if Cause.CALENDAR in self.causes and sensor.calendar and self.times and not sensor.calendar.wanders:
            sources.append(sensor.calendar.expected(self.times))
        if self.agreement:
            others = {number: self._smooth_of(number) for number in self.agreement.predictors}
            sources.append(self.agreement.expected(others))
        return reduce(lambda earlier, later: np.where(np.isnan(later), earlier, later), sources)

    @cached_property
    def agreement(self) -> Agreement | None:
        """The agreement with other sensors, if it was broken."""
        own = (one for one in self.data.model.agreements if one.sensor == self.number)
        return next(own, None) if Cause.AGREEMENT in self.causes else None

    @cached_property
    def worst(self) -> int:
        """The row of the event that is furthest from what was expected."""
        off = np.abs(self.signal.masked(self.signal.values - self.expected))[self.event]
        return self.event.start + int(np.nan_to_num(off, nan=-1).argmax())

    @cached_property
    def levels(self) -> tuple[float, float] | None:
        """The level before the event and after it, if it changed and stayed."""
        sensor, (start, stop) = self.sensor, self.span
        before = self.signal.smooth[: self.event.start][~self.signal.missing[: self.event.start]]
        before = before[-self._context :]
        if len(before) < MIN_STAY // 2:  # the data begins at the new level
            if Cause.LEVEL not in self.causes:
                return None
            before = sensor.level.levels
        series = self.data.values[start : start + max(8 * self._context, 2 * (stop - start)), self.number]
        after = sensor.scale.apply(sensor.scale.observed(series))
        # An event may begin a little before the change.
        after = despike(after[~np.isnan(after)])[min(stop - start, self._context) // 2 :]
        if len(after) < MIN_STAY:
            return None
        size = self._context if sensor.cycle else max(len(after) // 8, MIN_STAY // 2)
        blocks = np.array([np.median(block) for block in np.array_split(after, max(len(after) // size, 1))])
        old, new = float(np.median(before)), float(np.median(after[: 2 * self._context]))
        stayed = np.abs(blocks - new) < np.abs(new - old) / 2
        clear = abs(new - old) > max(np.ptp(np.quantile(before, [0.1, 0.9])) / 2, 2 * sensor.noise)
        return (old, new) if clear and stayed[-1] and stayed.mean() > STAYED else None

    def _from_sides(self) -> np.ndarray:
        """A straight line from the rows before the event to those after it, kept to the usual levels."""
        smooth, level = self.signal.smooth, self.sensor.level
        start, stop = self.event.start, self.event.stop
        expected = median_filter(smooth, min(9, len(smooth)), mode="nearest")
        near, usual = int(np.clip(stop - start, *SIDE)), np.median(level.levels)
        sides = smooth[max(start - near, 0) : start], smooth[stop : stop + near]
        ends = [np.median(side) for side in sides if len(side)] or [usual]
        if self.levels:
            expected[start:] = ends[0]
        else:
            expected[self.event] = np.linspace(ends[0], ends[-1], stop - start)
        if Cause.LEVEL in self.causes and (self.levels or len(sides[0]) < near or len(ends) < 2):
            expected[np.abs(expected - level.nearest(expected)) > level.limit / 2] = usual
        return expected

    def _from_cycles(self) -> np.ndarray:
        """The median of the same point of nearby cycles; NaN if none lies outside the event."""
        cycle, outside = self.sensor.cycle, self.signal.masked(self.signal.values.copy())
        outside[self.event.start : None if self.levels else self.event.stop] = np.nan
        reach = min(CYCLES + (self.event.stop - self.event.start) // cycle, 8 * CYCLES)
        padded = np.pad(outside, reach * cycle, constant_values=np.nan)
        return known_median(
            np.array([padded[n * cycle :][: len(outside)] for n in range(2 * reach + 1) if n != reach])
        )

    def _smooth_of(self, number: int) -> np.ndarray:
        signal = Signal(self.data.values[self.rows, number], self.data.model.sensor(number).scale)
        return np.where(signal.outage, np.nan, signal.smooth)
