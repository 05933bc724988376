"""A usual value at an unusual time: the residual against the same time of other days."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from bad._core import checks
from bad._core.rolling import centred_mean, known_median
from bad.nearest.limits import FEW_BLOCKS, MIN_RATIO, Calibration
from bad.nearest.signal import Signal, wanders

DAY = 86_400  # seconds
MAX_SLOTS = 48  # of a day
MIN_DAYS = 3  # of one kind, for a median to outvote a faulty one
PERSISTENCE = 8  # a residual must hold for most of this part of a day, three hours: a late start is no fault
MIN_EXPLAINED = 0.5  # of the sensor's mean deviation; a calendar that explains less is dropped
MIN_RESIDUAL = 0.75  # units
MAX_ROWS_A_DAY = 86_400


class Times(NamedTuple):
    """Each row's place in the calendar, by the clock on the wall."""

    days: np.ndarray  # counted from a Monday
    slots: np.ndarray
    rows_a_day: int

    @classmethod
    def of(cls, index: pd.Index | None, rows_a_day: int = 0) -> "Times | None":
        """None without dates, or with less than a row a day."""
        if not isinstance(index, pd.DatetimeIndex):
            return None
        step = checks.step_seconds(index)
        rows_a_day = rows_a_day or (int(DAY / step + 0.1) if step else 0)
        if not 1 <= rows_a_day <= MAX_ROWS_A_DAY:
            return None
        days, seconds = np.divmod(index.tz_localize(None).as_unit("s").asi8, DAY)
        return cls(
            days + 3, seconds * min(rows_a_day, MAX_SLOTS) // DAY, rows_a_day
        )  # 1970 began on a Thursday

    def part(self, rows: slice) -> "Times":
        return Times(self.days[rows], self.slots[rows], self.rows_a_day)


@dataclass(frozen=True)
class Calendar:
    """The median level in each slot of each day of the week; NaN where too few days were seen."""

    profile: np.ndarray  # (7, slots)
    wanders: bool  # then only the course of a day is compared, not its level
    limit: float

    @classmethod
    def learn(cls, signal: Signal, times: Times, calibration: Calibration, floor: float) -> "Calendar | None":
        """None if the sensor does not follow the calendar. Under three weeks, workdays share one profile."""
        n_slots, first = min(times.rows_a_day, MAX_SLOTS), times.days.min()
        n_days = times.days.max() - first + 1
        cells, smooth = signal.read((times.days - first) * n_slots + times.slots), signal.read(signal.smooth)
        with np.errstate(invalid="ignore"):
            means = np.bincount(cells, smooth, n_days * n_slots) / np.bincount(cells, None, n_days * n_slots)
        means, weekdays = means.reshape(n_days, n_slots), (np.arange(n_days) + first) % 7
        kinds = np.arange(7) if n_days >= 7 * MIN_DAYS else np.arange(7) // 5
        profile = np.array(
            [known_median(means[kinds[weekdays] == kind], MIN_DAYS) for kind in kinds], np.float32
        )
        check = cls(profile, False, 1.0)
        residuals = check._residuals(signal, times)
        if np.count_nonzero(known := ~np.isnan(residuals)) < MIN_DAYS * times.rows_a_day:
            return None
        if times.rows_a_day >= PERSISTENCE and wanders(residuals[known]):
            check = replace(check, wanders=True)
            residuals = check._residuals(signal, times)
        # Against the mean of the day or week itself, so that a change of level is not taken for a calendar.
        periods = signal.read(times.days - first) // (1 if check.wanders else 7)
        own_means = np.bincount(periods, smooth) / np.maximum(np.bincount(periods), 1)
        if not np.abs(residuals[known]).mean() < MIN_EXPLAINED * np.abs(smooth - own_means[periods]).mean():
            return None
        lighter = calibration._replace(tail=0.0, switches=calibration.switches[:0])
        length = times.rows_a_day // PERSISTENCE
        distances = check.ratios(signal, times)
        # Nights are quiet and rush hours are not, so the limit must also allow for the peak of a usual day.
        peaks = np.fmax.reduceat(distances, np.flatnonzero(np.diff(times.days, prepend=-1)))
        peaks = peaks[~np.isnan(peaks)]
        daily = MIN_RATIO * float(np.median(peaks)) * (1 + FEW_BLOCKS / len(peaks))
        return replace(check, limit=lighter.limit(distances, length, max(floor, MIN_RESIDUAL, daily)))

    def expected(self, times: Times) -> np.ndarray:
        return self.profile[times.days % 7, times.slots]

    def ratios(self, signal: Signal, times: Times) -> np.ndarray:
        residuals = self._residuals(signal, times)
        unknown = np.isnan(residuals)
        residuals[unknown] = 0
        size = max(times.rows_a_day // PERSISTENCE, 3) | 1 if times.rows_a_day >= PERSISTENCE else 1
        if size > len(residuals):
            return np.zeros_like(residuals)
        ratios = np.abs(median_filter(residuals, size, mode="constant")) / self.limit
        if size > 1:
            ratios[:2] = ratios[-2:] = 0  # the running median is one-sided there
        ratios[unknown] = np.nan
        return ratios

    def _residuals(self, signal: Signal, times: Times) -> np.ndarray:
        # Of a daily value, a single odd day is the fault, and the running median would remove it.
        values = signal.smooth if times.rows_a_day >= PERSISTENCE else signal.values
        residuals = signal.masked(values - self.expected(times))
        if self.wanders:
            known = ~np.isnan(residuals)
            share = np.maximum(centred_mean(known.astype(np.float32), times.rows_a_day), 1e-6)
            residuals -= centred_mean(np.where(known, residuals, 0), times.rows_a_day) / share
        return residuals
