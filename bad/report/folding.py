"""What repeats is told once: like incidents fold into one entry, and so do outages that begin together."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bad._core.events import Span, label, length_of
from bad._core.messages import count
from bad.report import rows
from bad.report.wording import cut, device, device_names, names, period

Symptom = tuple[Hashable, str]  # a sensor, and what it did
MIN_REPEATS = 3  # on one device; two may be a coincidence
ZERO = 0.02  # of the expected value: a stopped machine seldom reads exactly 0
NAMED = 5  # devices or dates in a sentence


class Entry(NamedTuple):
    """One incident, or several that are alike."""

    incidents: list[int]  # the most severe first
    summary: str = ""  # what repeats, how often and for how long
    details: str = ""  # on which devices most, or on one device when
    devices: tuple[tuple[Hashable, int, str], ...] = ()  # each with its number of times and their length


def entries(result: Any) -> list[Entry]:
    """The incidents in their order. One whose worst event repeats on its device joins the first like it."""
    index, found = result.scores.index, result.events[result.events["kind"] != "gap"]
    spans: dict[Symptom, dict[Hashable, list[Span]]] = {}
    worst: dict[int, tuple[Symptom, Hashable]] = {}
    for event in found.itertuples():
        symptom = _symptom(event, result.sensors[event.device], index)
        span = rows.between(event.start, event.end, index)
        spans.setdefault(symptom, {}).setdefault(event.device, []).append((span.start, span.stop))
        worst.setdefault(event.incident, (symptom, event.device))
    spans = {
        symptom: {name: _joined(own) for name, own in by_device.items()}
        for symptom, by_device in spans.items()
    }
    groups: dict[Any, list[int]] = {}
    for number in result.incidents.index:
        symptom, name = worst[number]
        repeats = len(spans[symptom][name]) >= MIN_REPEATS
        groups.setdefault(symptom if repeats else number, []).append(number)
    return [
        _folded(numbers, key, spans[key], result) if len(numbers) > 1 else Entry(numbers)
        for key, numbers in groups.items()
    ]


def first(entries: list[Entry], most: int) -> list[Entry]:
    """The entries for a summary: the most severe, and in any case the one that repeats most."""
    frequent = sorted(entries, key=lambda entry: -len(entry.incidents))[: most > 1]
    return sorted((frequent + [entry for entry in entries[:most] if entry not in frequent])[:most])


def _symptom(event: Any, sensors: tuple[Hashable, ...], index: pd.Index) -> Symptom:
    """Of sensors with like shares, the device's first is taken, so that like events agree on it."""
    shares = dict(zip(event.sensors, event.shares, strict=True))
    sensor = next((s for s in sensors if 2 * shares.get(s, 0) >= max(event.shares)), event.sensors[0])
    seen, expected = rows.readings(event, sensor, index)
    row = np.nan_to_num(np.abs(seen - expected)).argmax()
    if abs(seen[row]) < ZERO * abs(expected[row]):
        return sensor, "dropped to zero"
    if len(seen) > MIN_REPEATS and np.mean(np.diff(seen) == 0) > 0.5:
        return sensor, "was stuck"
    return sensor, "was too high" if seen[row] > expected[row] else "was too low"


def _joined(spans: list[Span]) -> list[Span]:
    """A fault may have two events, one of the device alone and one against its neighbours. It counts once."""
    joined: list[Span] = []
    for start, stop in sorted(spans):
        if joined and start <= joined[-1][1]:
            start, stop = joined[-1][0], max(stop, joined.pop()[1])
        joined.append((start, stop))
    return joined


def _folded(numbers: list[int], symptom: Symptom, spans: dict[Hashable, list[Span]], result: Any) -> Entry:
    """The totals count every event with the symptom, also one within an incident about something else."""
    index = result.scores.index
    totals = [(name, len(own), sum(stop - start for start, stop in own)) for name, own in spans.items()]
    totals.sort(key=lambda total: (-total[1], -total[2], str(total[0])))
    devices = tuple((name, times, length_of(n_rows, index)) for name, times, n_rows in totals)
    what = f"{cut(label(symptom[0]), 60)} {symptom[1]} {count(sum(total[1] for total in totals), 'time')}"
    length = f"{length_of(sum(total[2] for total in totals), index)} in all"
    if len(devices) > 1:
        most = [f"{cut(device(name), 40)} {count(times, 'time')} ({total})" for name, times, total in devices]
        summary = f"{what} on {len(devices):,} devices, {length}"
        return Entry(numbers, summary, f"Most often: {', '.join(most[:NAMED])}.", devices)
    starts = [period(start, start, index) for start in result.incidents.loc[numbers, "start"]]
    where = f"{cut(device(devices[0][0]), 60)}: " * (result.scores.shape[1] > 1)
    return Entry(numbers, f"{where}{what}, {length}", f"The worst began at {names(starts, NAMED)}.")


def outages(result: Any) -> list[str]:
    """A sentence for each set of outages that begin in the same row, the most readings lost first."""
    index, gaps = result.scores.index, result.events[result.events["kind"] == "gap"]
    groups: dict[tuple[int, str], list[tuple[int, Any]]] = {}
    for gap in gaps.itertuples():
        span = rows.between(gap.start, gap.end, index)
        sensors = "" if len(gap.sensors) == len(result.sensors[gap.device]) else names(gap.sensors, 3)
        groups.setdefault((span.start, sensors), []).append((span.stop - span.start, gap))
    sentences = []
    for (_, sensors), group in sorted(groups.items(), key=lambda one: -sum(n for n, _ in one[1])):
        longest, last = max(group, key=lambda one: one[0])
        who = device_names(gap.device for _, gap in group) if result.scores.shape[1] > 1 else ""
        subject = " on ".join(filter(None, [sensors, count(len(group), "device") if group[1:] else who]))
        length = "up to " * any(n < longest for n, _ in group) + length_of(longest, index)
        when = period(last.start, last.end, index) + f": {who}" * (len(group) > 1)
        sentences.append(f"No readings{f' from {subject}' if subject else ''} for {length}, {when}.")
    return sentences
