"""From NearestPattern's scores to events, without labels.

A sensor that passes its own limit is an event. A peak of the joint score is one if it also stands out in the
scored data, and does not rest on a reading or two.
"""

import math

import numpy as np

from bad._core.detector import Scored
from bad._core.events import Span, runs
from bad._core.rolling import dilate
from bad.nearest import thresholds
from bad.nearest.device import DeviceModel
from bad.nearest.evidence import Cause
from bad.nearest.limits import LASTING_BLOCKS, adapt
from bad.nearest.scaling import Scale
from bad.nearest.signal import Signal
from bad.nearest.thresholds import BRIDGE

CERTAIN = 2.1  # a joint score that healthy data hardly reaches; without one, lower peaks pass for chance
LONG, LONG_POWER = 30_000, 0.2  # rows from which it grows, by half for eight times as many
SMOOTH_MARGIN = 2  # times that for a series that drifts, whose long windows are few and unlike each other
RMS = 4.5  # times the root mean square of the joint score in the scored data, that a peak must reach
RMS_POWER = 0.2  # of the restlessness, which lowers that
MIN_SHARE = 0.3  # of the highest peak: a lower one must be certain by itself
MAX_SHARE = 0.55  # a higher one stands out, even if a long fault has raised the root mean square
RESTLESS = 2  # the restlessness from which a device counts as such
SUPPORT = 0.15  # of the highest joint score, that a restless device must show beside a sensor's alarm
REPAIRED = 0.75  # of the score that a peak needed, which must be left without its most extreme readings
BEYOND_DOUBT = 6  # a joint score that needs no such test, in Gaussian noise
TAIL_WEIGHT = 10  # that grows by e to this times the tail index: 28 times for Student's t(3)
EXTENT = 0.5  # an event reaches as far as the score stays above this share of the threshold, and of its peak
MAX_BLOCKS = 16  # that an event lasts before it counts as a lasting change
NEW_FAULT = 1.5  # the ratio that makes a new event within a lasting change, if the cause is the same


def spans(values: np.ndarray, scored: Scored, model: DeviceModel, sensitivity: float) -> list[Span]:
    """The events in the scored rows."""
    restlessness = max(thresholds.restlessness(scored.details.ratios), model.restlessness)
    own = _sensor_alarms(values, scored, model, restlessness, 1 / sensitivity)
    flags = own >= 0
    for start, stop in _joint_alarms(values, scored, model, restlessness, 1 / sensitivity, own):
        flags[start:stop] = True
    return runs(flags, BRIDGE)


def _sensor_alarms(
    values: np.ndarray, scored: Scored, model: DeviceModel, restlessness: float, score: float
) -> np.ndarray:
    """For each row the cause of a sensor's own alarm, or -1."""
    (joint, ratios, causes), limit = scored.details, thresholds.as_ratio(score, restlessness)
    own = np.full(len(joint), -1, np.int8)
    for number in np.flatnonzero(ratios.max(axis=1) > limit).tolist():
        rise, cause, scale = ratios[number] / limit, causes[number], model.sensor(number).scale
        found = _extents(rise, (rise > 1) | (cause > Cause.SPIKE), cause, model.settings.block)
        for start, stop in _join_steps(found, values[:, number], scale, model.settings.lengths[-1]):
            if restlessness < RESTLESS or joint[start:stop].max() > SUPPORT * joint.max():
                own[start:stop] = np.maximum(own[start:stop], cause[start:stop][rise[start:stop] > 1].max())
    return own


def _joint_alarms(
    values: np.ndarray, scored: Scored, model: DeviceModel, restlessness: float, score: float, own: np.ndarray
) -> list[Span]:
    """The peaks of the joint score that stand out, if at least one of them is certain."""
    joint, longest, least = scored.details.joint, model.settings.lengths[-1], thresholds.as_joint(score)
    certain = least * max(_certain(joint) / restlessness, 1)
    if (top := float(joint.max())) < certain:
        return []
    rise = np.maximum(joint, 0)
    stands_out = RMS / restlessness**RMS_POWER * float(np.sqrt(np.mean(rise**2))) * least
    threshold = max(min(stands_out, MAX_SHARE * top), min(MIN_SHARE * top, certain), least)
    needed, rise = REPAIRED * max(threshold, certain), adapt(rise / threshold, model.settings.block)
    high, near_own = rise > EXTENT * dilate(rise, longest), dilate(own >= 0, 3 * longest // 4)
    found, highest = [], float(joint[near_own].max(initial=0))
    for start, stop in _extents(rise * high, high, np.zeros(len(rise), np.int8), model.settings.block):
        peak, inside = start + int(rise[start:stop].argmax()), own[start:stop]
        if near_own[peak]:  # it may widen one alarm that windows have placed only roughly
            rough = len(runs(inside >= 0, BRIDGE)) == 1 and inside.max() <= Cause.SPIKE
            keep = rough and (inside.max() < Cause.SPIKE or _repaired(values, scored, model, peak) > needed)
        else:
            keep = restlessness >= RESTLESS or _is_confirmed(values, scored, model, peak, needed, least)
        if keep:
            found.append((start, stop))
            highest = max(highest, float(joint[start:stop].max()))
    return found if highest >= certain else []


def _certain(joint: np.ndarray) -> float:
    """CERTAIN, and more for data that has more chances to reach it, or is unfamiliar throughout."""
    unfamiliar = min(max(2 * float(np.median(joint)), 0), 1)
    return CERTAIN * (1 + unfamiliar) * max(len(joint) / LONG, 1) ** LONG_POWER


def _extents(ratios: np.ndarray, placed: np.ndarray, causes: np.ndarray, block: int) -> list[Span]:
    """The runs that top 1, from first to last `placed` row. Of a lasting change, only the onset."""
    found = []
    for start, stop in runs(ratios > EXTENT, BRIDGE):
        run, cause, blocks = ratios[start:stop], causes[start:stop], (stop - start) / block
        if not (alarms := runs(run > 1, BRIDGE)):
            continue
        unended = stop > len(ratios) - BRIDGE and blocks > LASTING_BLOCKS + 1
        if unended or blocks > MAX_BLOCKS:
            new = (run > NEW_FAULT) | (run > 1) & (cause != np.bincount(cause).argmax())
            found += [(start + a, start + b) for a, b in alarms if a == alarms[0][0] or new[a:b].any()]
        else:
            rows = np.flatnonzero(placed[start:stop] & (run > EXTENT))
            found.append((start + int(rows[0]), start + int(rows[-1]) + 1))
    return found


def _join_steps(found: list[Span], series: np.ndarray, scale: Scale, reach: int) -> list[Span]:
    """A step up and the step down that follows it are one event."""

    def step(span: Span) -> float:
        signal = Signal(series[max(span[0] - 3, 0) : span[1] + 3], scale)
        change = float(signal.smooth[-1] - signal.smooth[0])
        return change if abs(change) > np.ptp(signal.values) / 2 else 0.0

    joined = found[:1]
    for span in found[1:]:
        if span[0] - joined[-1][1] <= reach and step(joined[-1]) * step(span) < 0:
            joined[-1] = joined[-1][0], span[1]
        else:
            joined.append(span)
    return joined


def _leading(scored: Scored, model: DeviceModel, row: int) -> list[int]:
    shares = scored.parts[row]
    return [n for n in np.argsort(-shares)[:2].tolist() if model.sensors[n] and shares[n] >= shares.max() / 5]


def _is_confirmed(
    values: np.ndarray, scored: Scored, model: DeviceModel, peak: int, needed: float, least: float
) -> bool:
    sensor = model.sensor(_leading(scored, model, peak)[0])
    if scored.details.joint[peak] > least * BEYOND_DOUBT * math.exp(TAIL_WEIGHT * sensor.tail):
        return True
    if sensor.drifts:
        needed = max(needed, least * SMOOTH_MARGIN * CERTAIN)
    return _repaired(values, scored, model, peak) > needed


def _repaired(values: np.ndarray, scored: Scored, model: DeviceModel, peak: int) -> float:
    """The joint score near a peak, once the two most extreme readings of its leading sensors are smoothed.

    Noise has its extremes too. A lone reading is judged by the limit for spikes, which knows their tail.
    """
    longest = model.settings.lengths[-1]
    first = max(peak - 2 * longest, 0)
    piece = values[first : peak + 2 * longest].copy()
    near = slice(max(peak - first - longest // 2, 0), peak - first + longest // 2 + 1)
    for number in _leading(scored, model, peak):
        scale = model.sensor(number).scale
        signal = Signal(piece[:, number], scale)
        spikes = np.abs(signal.values - signal.smooth)
        for _ in range(2):
            row = near.start + int(spikes[near].argmax())
            was, smooth = scale.undo(np.array([signal.values[row], signal.smooth[row]]))
            piece[row : None if scale.counter else row + 1, number] += smooth - was
            spikes[max(row - 2, 0) : row + 3] = 0  # two in a row are no chance
    return float(model.score(piece, None).details.joint[near].max())
