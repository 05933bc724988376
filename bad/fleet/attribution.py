"""When linked sensors disagree, to which of them is the disagreement attributed?"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bad._core.events import Span, runs
from bad.fleet.residuals import MIN_SCORE, REACH, SHORT_WINDOW, Name, NeighbourModel

# Disagreement is mutual. It is attributed first to the sensor that jumps when its neighbours do not, or that
# freezes. A jump is counted in standard deviations and a freeze as a share of the rows, hence its weight.
BASE_WEIGHT, FROZEN_WEIGHT = 0.5, 5.0


class BrokenRelation(NamedTuple):
    """A stretch in which a sensor disagrees with its neighbours."""

    name: Name
    start: int
    stop: int
    scores: np.ndarray
    attribution: float  # of two sensors that disagree, the one with the higher value is taken to be at fault
    trusted: tuple[bool, ...] = ()  # per neighbour: was it free of faults itself?


def candidates(
    name: Name, model: NeighbourModel, readings: np.ndarray, sensitivity: float
) -> list[BrokenRelation]:
    """The stretches in which a sensor and its neighbours disagree, whoever is at fault."""
    scores, found = model.scores(readings) * sensitivity, []
    for start, stop in runs(scores > MIN_SCORE):
        near = readings[:, max(start - SHORT_WINDOW, 0) : stop + SHORT_WINDOW]
        own, theirs = np.abs(np.diff([near[0], model.estimate(near)[0]])) / model.spread[0]
        jump = np.nan_to_num(own - theirs).max(initial=0)
        frozen = max(np.count_nonzero(own == 0) / max(len(own), 1) - model.repeat_rate, 0)
        attribution = np.sqrt(scores[start:stop].max()) * (BASE_WEIGHT + jump + FROZEN_WEIGHT * frozen)
        found.append(BrokenRelation(name, start, stop, scores[start:stop].copy(), float(attribution)))
    return found


def attribute(
    found: Iterable[BrokenRelation],
    models: Mapping[Name, NeighbourModel],
    read: Callable[[list[Name], int, int], np.ndarray],
    anomalies: Mapping[Name, list[Span]],
    sensitivity: float,
) -> list[BrokenRelation]:
    """Keep the candidates that still disagree with their neighbours once the faulty ones are left out.

    `read(names, start, stop)` gives readings; `anomalies` the stretches in which a sensor is anomalous alone.
    """
    faulty: dict[Name, list[Span]] = {}

    def is_anomalous(broken: BrokenRelation) -> bool:
        return any(a < broken.stop and broken.start < b for a, b in anomalies.get(broken.name, ()))

    def rescored(candidate: BrokenRelation) -> Iterator[BrokenRelation]:
        model, first = models[candidate.name], max(candidate.start - REACH, 0)
        readings = read([candidate.name, *model.neighbours], first, candidate.stop + REACH)
        for series, neighbour in zip(readings[1:], model.neighbours, strict=True):
            for start, stop in faulty.get(neighbour, ()):
                series[max(start - SHORT_WINDOW - first, 0) : max(stop + SHORT_WINDOW - first, 0)] = np.nan
        rows = slice(candidate.start - first, candidate.stop - first)
        scores = np.minimum(model.scores(readings)[rows] * sensitivity, candidate.scores)
        for a, b in runs(scores > MIN_SCORE):
            n_known = (~np.isnan(readings[1:, rows][:, a:b])).sum(axis=1)
            trusted = tuple((2 * n_known >= n_known.max()).tolist())
            start, stop = candidate.start + a, candidate.start + b
            yield candidate._replace(start=start, stop=stop, scores=scores[a:b], trusted=trusted)

    kept = []
    for candidate in sorted(found, key=lambda one: (not is_anomalous(one), -one.attribution, str(one.name))):
        for broken in rescored(candidate):
            kept.append(broken)
            faulty.setdefault(broken.name, []).append((broken.start, broken.stop))
    # A fault that is found late may clear a sensor that was found early.
    return [broken for candidate in kept for broken in rescored(candidate)]
