"""When linked sensors disagree, to which of them is the disagreement attributed?

The median of many neighbours survives a faulty one. That of one or two does not, so both sides disagree.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np

from bad._core.events import Span, runs
from bad.fleet.residuals import EDGE, WINDOW, Name, NeighbourModel, Residuals
from bad.fleet.store import SeriesStore

MARGIN = 2 * WINDOW  # rows either side, beyond all that a score depends on
MIN_SCORE = 0.3  # lower scores are dropped: they would only blur other faults
JUMP_WEIGHT = 10  # of a jump across the sensor's whole range, or of a freeze, against 1 for neither


class BrokenRelation(NamedTuple):
    """A stretch in which a sensor disagrees with its neighbours."""

    name: Name
    start: int
    stop: int
    scores: np.ndarray
    attribution: float  # of two sensors that disagree, the one with the higher value is taken to be at fault
    trusted: tuple[Name, ...] = ()  # the neighbours that were free of faults themselves


def candidates(
    name: Name, model: NeighbourModel, found: Residuals, sensitivity: float
) -> list[BrokenRelation]:
    """The stretches of disagreement. Most likely at fault is a sensor that jumps alone, or that freezes."""
    scores, broken = model.scores(found) * sensitivity, []
    for start, stop in runs(scores > MIN_SCORE):
        near = slice(max(start - EDGE, 0), stop + EDGE)
        own, theirs = np.abs(np.diff([found.seen[near], found.expected[near]])) / model.range
        jump = np.nan_to_num(own - theirs).max(initial=0)
        frozen = max(np.count_nonzero(own == 0) / max(len(own), 1) - model.repeat_rate, 0)
        attribution = np.sqrt(scores[start:stop].max()) * (1 + JUMP_WEIGHT * (jump + frozen))
        broken.append(BrokenRelation(name, start, stop, scores[start:stop].copy(), float(attribution)))
    return broken


def attribute(
    found: Iterable[BrokenRelation],
    models: Mapping[Name, NeighbourModel],
    store: SeriesStore,
    anomalies: Mapping[Name, list[Span]],
    sensitivity: float,
) -> list[BrokenRelation]:
    """Keep the candidates that still disagree with their neighbours once the faulty ones are left out.

    `anomalies` are the stretches in which a sensor is anomalous alone. Such a candidate is examined first.
    """
    faulty: dict[Name, list[Span]] = {}

    def rescored(candidate: BrokenRelation) -> Iterator[BrokenRelation]:
        model, first, last = models[candidate.name], max(candidate.start - MARGIN, 0), candidate.stop + MARGIN
        readings = store.read([candidate.name, *model.neighbours], first, last)
        scores, rows = candidate.scores, slice(candidate.start - first, candidate.stop - first)
        for series, neighbour in zip(readings[1:], model.neighbours, strict=True):
            for start, stop in overlapping(faulty.get(neighbour, ()), first, last):
                series[max(start - EDGE - first, 0) : stop + EDGE - first] = np.nan
        if np.isnan(readings[1:]).any():
            found = model.residuals(readings, None if store.minutes is None else store.minutes[first:last])
            scores = np.minimum(model.scores(found)[rows] * sensitivity, scores)
        for a, b in runs(scores > MIN_SCORE):
            n_known = (~np.isnan(readings[1:, rows][:, a:b])).sum(axis=1)
            trusted = list(compress(model.neighbours, 2 * n_known >= n_known.max()))
            start, stop = candidate.start + a, candidate.start + b
            yield candidate._replace(start=start, stop=stop, scores=scores[a:b], trusted=tuple(trusted))

    def order(one: BrokenRelation) -> tuple[bool, float, str]:
        return (
            not overlapping(anomalies.get(one.name, ()), one.start, one.stop),
            -one.attribution,
            str(one.name),
        )

    kept = []
    for candidate in sorted(found, key=order):
        for broken in rescored(candidate):
            kept.append(broken)
            faulty.setdefault(broken.name, []).append((broken.start, broken.stop))
    # A fault that is found late may clear a sensor that was found early.
    return [broken for candidate in kept for broken in rescored(candidate)]


def overlapping(spans: Iterable[Span], first: int, last: int) -> list[Span]:
    return [(start, stop) for start, stop in spans if start < last and first < stop]
