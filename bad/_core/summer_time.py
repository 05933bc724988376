"""Clock changes in local times that carry no offset: undoing them, and finding a zone that explains them."""

import numpy as np
import pandas as pd

from bad._core import clock

HOUR = clock.DAY // 24
# One zone for each widespread rule of when the clocks change. Chicago's rule is New York's, for instance.
ZONES = (
    "Europe/Paris", "America/New_York", "Europe/London", "Europe/Athens", "Australia/Sydney",
    "Pacific/Auckland", "America/Santiago", "America/Mexico_City", "America/Sao_Paulo", "Asia/Jerusalem",
    "Africa/Cairo",
)  # fmt: skip


def localise(times: pd.DatetimeIndex, zone: str | None, series: np.ndarray | int = 0) -> pd.DatetimeIndex:
    """Wall-clock times in a zone. In the hour that comes twice, each series' row order tells which."""
    summer = np.ones(len(times), bool)
    twice = np.flatnonzero(
        times.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna() & times.notna()
    )
    if len(twice):
        steps = np.diff(times.dropna().asi8)
        twice = twice if np.sum(steps > 0) >= np.sum(steps < 0) else twice[::-1]
        owner, wall = np.broadcast_to(series, len(times))[twice], pd.Series(times[twice])
        nights = [owner, times[twice].normalize()]
        back = (wall.groupby(nights).diff() < pd.Timedelta(0)).groupby(nights).cummax()
        again = wall.groupby([owner, wall]).cumcount() > 0  # a sorted table never runs backwards
        summer[twice] = ~(back | again).to_numpy(bool)
    return times.tz_localize(zone, ambiguous=summer, nonexistent="NaT")


def jumps(times: pd.DatetimeIndex, series: np.ndarray | int = 0) -> pd.DatetimeIndex:
    """The times that follow a missing hour, or crowd the one before them as those of a repeated hour do."""
    ticks, series = clock.ticks(times), np.broadcast_to(series, len(times))
    order = np.lexsort((ticks, series))
    within = np.diff(series[order]) == 0
    steps = np.diff(ticks[order])[within]
    usual = clock.usual_step(steps)[0]
    odd = (steps < usual / 2) | (np.abs(steps - usual - HOUR) < usual / 2)
    return times[order[1:][within][odd & (usual < 1.5 * HOUR)]]


def fitting_zone(times: pd.DatetimeIndex, series: np.ndarray | int = 0) -> tuple[str | None, int]:
    """The zone in which all the times exist and the fewest jumps are left, if one helps, and how many are."""
    found = jumps(times, series)
    best, fewest, hours = None, len(found), found.floor("h").unique()
    for zone in ZONES if fewest else ():
        # The whole index is converted only for a zone whose clocks change near one of the jumps.
        before, after = (_offsets(hours + pd.Timedelta(hours=shift), zone) for shift in (-3, 3))
        if (before != after).any():
            local = localise(times, zone, series)
            if not local.hasnans and (left := len(jumps(local, series))) < fewest:
                best, fewest = zone, left
    return best, fewest


def _offsets(times: pd.DatetimeIndex, zone: str) -> np.ndarray:
    local = times.tz_localize(zone, ambiguous=np.ones(len(times), bool), nonexistent="shift_forward")
    return clock.ticks(times) - clock.ticks(local)
