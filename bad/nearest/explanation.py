"""What NearestPattern expected of a sensor, as a curve and in an operator's words."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from bad._core import checks, events, messages
from bad._core.events import Span, contrast, label, length_of
from bad.nearest.calendar import Times
from bad.nearest.device import Details, DeviceModel
from bad.nearest.readings import equal_runs
from bad.nearest.sensor import Cause, SensorModel
from bad.nearest.signal import Signal, despike

CONTEXT = 256  # rows before and after an event that say what was usual around it
CYCLES = 3  # on either side, whose median is the expected cycle
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MIN_STAY = 24  # rows at a new level before it is said to have stayed
NOISIER = 2.0  # times the usual roughness, or that much less, to be put in words


class Data(NamedTuple):
    values: np.ndarray
    index: pd.Index
    names: Sequence[Hashable]
    times: Times | None
    model: DeviceModel
    details: Details


class Finding:
    """One sensor in one event. Rows count from the start of a stretch around it."""

    def __init__(self, data: Data, number: int, span: Span, sensor: SensorModel) -> None:
        self.data, self.number, self.sensor, self.name = data, number, sensor, label(data.names[number])
        self.context = max(CONTEXT, sensor.cycle) // max(sensor.cycle, 1) * max(sensor.cycle, 1)
        margin = max(events.MARGIN[1], self.context, (CYCLES + 1) * sensor.cycle)
        self.rows = slice(max(span[0] - margin, 0), min(span[1] + margin, len(data.values)))
        self.span, self.event = span, slice(span[0] - self.rows.start, span[1] - self.rows.start)
        self.readings = data.values[self.rows, number]
        self.signal = Signal(self.readings, sensor.scale)
        self.times = data.times and data.times.part(self.rows)
        ratios, causes = (rows[number, slice(*span)] for rows in (data.details.ratios, data.details.causes))
        self.causes = {Cause(cause) for cause in np.unique(causes[ratios > 1])}
        self.expected = self._expected()

    def curve(self, first: int, last: int) -> np.ndarray:
        """The expected readings of rows `first:last` of the data, in the sensor's units."""
        expected = self.sensor.scale.undo(self.expected)
        if self.sensor.scale.counter and (read := np.flatnonzero(~np.isnan(self.readings))).size:
            anchor = read[max(np.searchsorted(read, self.event.start) - 1, 0)]
            total = np.cumsum(expected)
            expected = self.readings[anchor] + total - total[anchor]
        return expected[first - self.rows.start : last - self.rows.start]

    def sentence(self) -> str:
        return (
            self._reset()
            or self._disagreement()
            or self._standstill()
            or self._lasting_change()
            or self._wrong_time()
            or self._deviation()
        )

    # What was expected, in scaled units.

    def _expected(self) -> np.ndarray:
        sensor, smooth = self.sensor, self.signal.smooth
        if sensor.scale.levels == 1:
            return np.zeros(len(smooth), np.float32)
        expected = self._from_cycles() if sensor.cycle else self._from_context()
        if sensor.calendar and self.times and not sensor.calendar.wanders and Cause.CALENDAR in self.causes:
            usual = sensor.calendar.expected(self.times)
            expected = np.where(np.isnan(usual), expected, usual)
        if self._agreement() is not None:
            usual = self._agreement().expected(self._predictors())
            expected = np.where(np.isnan(usual), expected, usual)
        return expected

    def _from_context(self) -> np.ndarray:
        """A straight line from the rows before the event to those after it, kept to the usual levels."""
        smooth, (start, stop) = self.signal.smooth, (self.event.start, self.event.stop)
        expected = median_filter(smooth, min(9, len(smooth)), mode="nearest")
        near = int(np.clip(stop - start, 5, 32))
        before, after = smooth[max(start - near, 0) : start], smooth[stop : stop + near]
        sides = [np.median(side) for side in (before, after) if len(side)] or [
            np.median(self.sensor.level.levels)
        ]
        if self.levels():
            expected[start:] = sides[0]
        else:
            expected[self.event] = np.linspace(sides[0], sides[-1], stop - start)
        if Cause.LEVEL in self.causes:
            unusual = np.abs(expected - self.sensor.level.nearest(expected)) > self.sensor.level.limit
            expected[unusual] = np.median(self.sensor.level.levels)
        return expected

    def _from_cycles(self) -> np.ndarray:
        """The median of the same point of nearby cycles, if there are any outside the event."""
        cycle, expected = self.sensor.cycle, self._from_context()
        if self.causes == {Cause.SPIKE} and cycle > 32:  # the rows beside it say more
            return expected
        outside = self.signal.masked(self.signal.values.copy())
        outside[
            self.event.start : None if self.levels() or Cause.LEVEL in self.causes else self.event.stop
        ] = np.nan
        reach = min(CYCLES + (self.event.stop - self.event.start) // cycle, 8 * CYCLES)
        shifted = np.pad(outside, reach * cycle, constant_values=np.nan)
        others = np.sort(
            [shifted[n * cycle :][: len(outside)] for n in range(2 * reach + 1) if n != reach], axis=0
        )
        counts = np.count_nonzero(~np.isnan(others), axis=0)
        medians = (
            others[(counts - 1) // 2, np.arange(len(outside))]
            + others[counts // 2 % len(others), np.arange(len(outside))]
        )
        return np.where(counts > 0, medians / 2, expected)

    def _agreement(self):  # type: ignore[no-untyped-def]
        found = [one for one in self.data.model.agreements if one.sensor == self.number]
        return found[0] if found and Cause.AGREEMENT in self.causes else None

    def _predictors(self) -> dict[int, np.ndarray]:
        signals = {
            number: Signal(self.data.values[self.rows, number], self.data.model.sensors[number].scale)  # type: ignore[union-attr]
            for number in self._agreement().predictors
        }
        return {number: np.where(signal.outage, np.nan, signal.smooth) for number, signal in signals.items()}

    def levels(self) -> tuple[float, float] | None:
        """The level before the event and after it, if it changed and stayed. Scaled."""
        scale, start = self.sensor.scale, self.span[0]
        before = self.signal.read(
            np.where(np.arange(len(self.readings)) < self.event.start, self.signal.smooth, np.nan)
        )
        before = before[~np.isnan(before)][-self.context :]
        if len(before) < MIN_STAY // 2:
            if Cause.LEVEL not in self.causes:
                return None
            before = self.sensor.level.levels
        series = self.data.values[
            start : start + max(8 * self.context, 2 * (self.span[1] - start)), self.number
        ]
        after = scale.apply(scale.observed(series))
        after = despike(after[~np.isnan(after)])
        # The event begins a little before the change, and what follows its end must agree.
        after = after[min((self.span[1] - start) // 2, self.context // 2) :]
        if len(after) < MIN_STAY:
            return None
        size = self.context if self.sensor.cycle else max(len(after) // 8, MIN_STAY // 2)
        blocks = np.array([np.median(block) for block in np.array_split(after, max(len(after) // size, 1))])
        old, new = float(np.median(before)), float(np.median(after[: 2 * self.context]))
        spread = np.ptp(np.quantile(before, [0.1, 0.9]))
        stayed = np.abs(blocks - new) < np.abs(new - old) / 2
        clear = abs(new - old) > max(spread / 2, 2 * self.sensor.noise)
        return (old, new) if clear and stayed[-1] and stayed.mean() > 0.7 else None

    # The sentences, the most specific first. Each is empty if it does not apply.

    def _duration(self, rows: int | None = None) -> str:
        return length_of(self.span[1] - self.span[0] if rows is None else rows, self.data.index)

    def _worst(self) -> int:
        off = np.abs(self.signal.masked(self.signal.values - self.expected))[self.event]
        return self.event.start + int(np.nan_to_num(off, nan=-1).argmax())

    def _pair(self, row: int) -> tuple[str, str]:
        """What was seen and expected in a row; for a counter, per unit of time."""
        scale = self.sensor.scale
        return self._numbers(scale.observed(self.readings)[row], scale.undo(self.expected[row : row + 1])[0])

    def _numbers(self, seen: float, expected: float) -> tuple[str, str]:
        if self.sensor.scale.counter:
            step = checks.time_step(self.data.index)
            per = f" per {messages.duration(step)}" if step else " per row"
            return contrast(seen, expected)[0] + per, contrast(seen, expected)[1]
        if self.sensor.scale.levels == 2 and {seen, round(expected)} == {0, 1}:
            return ("on", "off") if seen else ("off", "on")
        # An estimate of nearly nothing is 0, not 0.00312.
        return contrast(
            seen, 0.0 if abs(expected) < abs(self.sensor.scale.unit) * self.sensor.noise else expected
        )

    def _was(self) -> str:
        return f"{self.name} counted" if self.sensor.scale.counter else f"{self.name} was"

    def _reset(self) -> str:
        scale, row = self.sensor.scale, self._worst()
        if not scale.counter or not scale.observed(self.readings)[row] * scale.centre < 0:
            return ""
        earlier = self.readings[:row]
        was, became = contrast(earlier[~np.isnan(earlier)][-1], self.readings[row])
        return f"{self.name}, a counter, was reset from {was} to {became}."

    def _disagreement(self) -> str:
        if (one := self._agreement()) is None:
            return ""
        row, states = self._worst(), []
        for number in one.predictors[:2]:
            other, name = self.data.model.sensors[number], label(self.data.names[number])
            series = pd.Series(other.scale.observed(self.data.values[self.rows, number])).ffill().bfill()  # type: ignore[union-attr]
            on_off = other.scale.levels == 2 and series[row] in (0, 1)  # type: ignore[union-attr]
            state = ("on" if series[row] else "off") if on_off else contrast(series[row], np.inf)[0]
            states.append(f"{name} {'counted' if other.scale.counter else 'was'} {state}")  # type: ignore[union-attr]
        seen, expected = self._pair(row)
        return f"{self._was()} {seen} while {' and '.join(states)}; {_about(expected)} was expected. It lasted {self._duration()}."

    def _standstill(self) -> str:
        _, lengths = equal_runs(self.signal)
        stops = np.cumsum(lengths)
        inside = np.minimum(stops, self.event.stop) - np.maximum(stops - lengths, self.event.start)
        run = int(inside.argmax())
        row, scale = int(stops[run] - 1), self.sensor.scale
        stalled = scale.counter and scale.observed(self.readings)[row] == 0 and inside[run] > 2
        unusual = lengths[run] > self.sensor.standstill.limits(self.signal.values[row])
        if (
            not (stalled or unusual and scale.levels > 1)
            or 3 * inside[run] < self.event.stop - self.event.start
        ):
            return ""
        series = self.data.values[self.rows.start + row :, self.number]
        more = (
            0 if stops[run] < len(self.readings) else int(np.argmax(np.append(series != series[0], True))) - 1
        )
        time, value = self._duration(int(lengths[run]) + more), contrast(self.readings[row], np.inf)[0]
        if stalled:
            return f"{self.name}, a counter, stalled at {value} for {time}; it usually counts {self._numbers(scale.undo(np.median(self.sensor.level.levels, keepdims=True))[0].round(12), np.inf)[0]}."
        return (
            ""
            if scale.counter
            else f"{self.name} was frozen at {value} for {time}; it usually changes more often."
        )

    def _lasting_change(self) -> str:
        if not (levels := self.levels()):
            return ""
        old, new = self.sensor.scale.undo(np.array(levels))
        if self.sensor.scale.levels == 1:
            new = np.nanmedian(self.sensor.scale.observed(self.readings)[self.event.stop - 1 :])
        became, was = self._numbers(float(f"{new:.{_digits(old, new)}g}"), old)
        what = "rate" if self.sensor.scale.counter else "level"
        return f"The {what} of {self.name} changed from {_about(was)} to {_about(became)} and stayed there."

    def _wrong_time(self) -> str:
        calendar = self.sensor.calendar
        if Cause.CALENDAR not in self.causes or not calendar or not self.times:
            return ""
        row, times, seen = self._worst(), self.times.part(self.event), self.signal.smooth[self.event]
        today = int(self.times.days[row] % 7)
        misfits = np.nan_to_num(np.abs(calendar.profile[:, times.slots] - seen).mean(axis=1), nan=np.inf)
        alike = np.flatnonzero(misfits < min(misfits[today] / 3, calendar.limit / 2))
        was, expected = self._pair(row)
        text = f"{self._was()} {was} where {_about(expected)} was expected"
        if len(alike):
            day = WEEKDAYS[6 if 6 in alike else alike[misfits[alike].argmin()]]
            return f"{text}, for {self._duration()}: usual for a {day}, not for a {WEEKDAYS[today]}."
        when = f"at {self.data.index[self.rows.start + row]:%H:%M} " if times.rows_a_day > 1 else ""
        return f"{text} {when}on a {WEEKDAYS[today]}. It lasted {self._duration()}."

    def _deviation(self) -> str:
        row, values = self._worst(), self.signal.values
        was, expected = self._pair(row)
        text, rows = (
            f"{self._was()} {was} where {_about(expected)} was expected",
            self.event.stop - self.event.start,
        )
        if self.sensor.scale.levels == 1:
            return f"{text}: it never moved in the fitted data. It lasted {self._duration()}."
        off = (values - self.expected)[self.event]
        if 0 < np.count_nonzero(np.abs(off) > np.abs(off).max() / 2) <= 2:
            return f"{text}: a {'spike' if (values - self.expected)[row] * self.sensor.scale.unit > 0 else 'brief drop'}."
        moves = np.abs(np.diff(values))
        inside, usual = (
            np.mean(moves[self.event][: max(rows - 1, 1)]),
            np.mean(np.delete(moves, self.event)) if rows < len(moves) else np.nan,
        )
        if abs(off.mean()) > 0.7 * np.abs(off).mean():
            how = f"it was too {'high' if off.mean() * self.sensor.scale.unit > 0 else 'low'}"
        elif inside > NOISIER * usual or inside < usual / NOISIER:
            how = f"it varied {'more' if inside > usual else 'less'} than usual"
        elif self.sensor.cycle:
            how = f"its cycle of {self._duration(self.sensor.cycle)} had another shape"
        else:
            how = "its course was unlike any that recurs"
        return f"{text}: {how} for {self._duration()}."


def _about(number: str) -> str:
    return number if number in ("on", "off") else f"about {number}"


def _digits(old: float, new: float) -> int:
    return next((n for n in range(3, 13) if f"{old:.{n}g}" != f"{new:.{n}g}"), 3)
