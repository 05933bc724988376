"""Compare every sensor of a fleet with its neighbours, and add what is found to its scores and events."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bad._core import events
from bad.fleet import batches
from bad.fleet.attribution import BrokenRelation, attribute
from bad.fleet.devices import Scored, Workers, rows_of, thin
from bad.fleet.residuals import REACH, WINDOW, Name, NeighbourModel
from bad.fleet.store import SeriesStore

Event = dict[str, Any]
NAMED_NEIGHBOURS = 3  # in a sentence
LEADING_SHARE = 1 / 3  # of the first sensor's share: a sensor with less only adds noise to an anomaly


class Comparison(NamedTuple):
    """Each linked sensor's model, and the stretches in which a sensor disagrees with its neighbours."""

    models: dict[Name, NeighbourModel]
    broken: list[BrokenRelation]


def compare(scored: Scored, wanted: batches.Wanted, sensitivity: float, workers: Workers) -> Comparison:
    """Score each sensor against its model, learning that first where only the neighbours are given."""
    models, found = batches.score(scored.store, wanted, sensitivity, workers)
    anomalies: dict[Name, list[events.Span]] = {}
    for device, outcome in scored.outcomes.items():
        for event in outcome.events:
            for sensor in _leading(event):
                anomalies.setdefault((device, sensor), []).append(rows_of(event, scored.index))
    return Comparison(models, attribute(found, models, scored.store.read, anomalies, sensitivity))


def in_context(
    device: Hashable, scores: np.ndarray, own: list[Event], comparison: Comparison, store: SeriesStore
) -> tuple[np.ndarray, list[Event]]:
    """A device's scores and events, with what the comparison adds to them."""
    scores, own = _confirmed(device, scores, own, comparison.models, store)
    if broken := [one for one in comparison.broken if one.name[0] == device]:
        added, own = _with_relations(broken, comparison.models, store, own)
        scores = np.where(added > 0, np.maximum(scores, added), scores)
    return scores, own


def _confirmed(
    device: Hashable,
    scores: np.ndarray,
    own: list[Event],
    models: Mapping[Name, NeighbourModel],
    store: SeriesStore,
) -> tuple[np.ndarray, list[Event]]:
    """Raise the anomalies that no neighbour shares. Short ones would otherwise sink below the relations."""
    scores, own = scores.copy(), [dict(event) for event in own]
    for event in own:
        for name in ((device, sensor) for sensor in _leading(event)):
            if model := models.get(name):
                start, stop = rows_of(event, store.index)
                first = max(start - REACH, 0)
                raised = model.row_scores(store.read([name, *model.neighbours], first, stop + REACH))
                raised, flagged = raised[start - first : stop - first], scores[start:stop]
                np.maximum(flagged, raised, out=flagged, where=flagged > 1)
                event["severity"] = float(np.fmax.reduce(raised[flagged > 1], initial=event["severity"]))
    return scores, own


def _with_relations(
    broken: list[BrokenRelation], models: Mapping[Name, NeighbourModel], store: SeriesStore, own: list[Event]
) -> tuple[np.ndarray, list[Event]]:
    """One device's relation scores, and its events with those of broken relations among them."""
    names = list(dict.fromkeys(one.name for one in broken))
    sensors, parts = [sensor for _, sensor in names], np.zeros((len(store.index), len(names)))
    for one in broken:
        parts[one.start : one.stop, names.index(one.name)] = one.scores
    scores = parts.max(axis=1)
    spans = events.runs(scores > 1, bridge=WINDOW // 2)
    if not spans:
        return scores, own
    values, found = store.read(names).T, [dict(event) for event in own]
    anomalies = [(rows_of(event, store.index), event) for event in found if event["kind"] == "anomaly"]
    for start, stop in spans:
        here = {b.name: b for b in broken if b.start < stop and start < b.stop and b.scores.max() > 1}

        def expectation(
            number: int, first: int, last: int, span: events.Span, here: Any = here
        ) -> tuple[np.ndarray, str]:
            model, begin = models[names[number]], max(first - REACH, 0)
            readings = store.read([names[number], *model.neighbours], begin, last + REACH)
            if names[number] in here:
                readings[1:][~np.array(here[names[number]].trusted)] = np.nan
            expected, rows = model.expected(readings), slice(span[0] - begin, span[1] - begin)
            why = events.reason(sensors[number], readings[0, rows], expected[rows])
            return expected[first - begin : last - begin], why

        active = parts * [name in here for name in names]
        event = events.anomaly((start, stop), values, store.index, sensors, scores, active, expectation)
        named = [here[names[0][0], sensor] for sensor in event["sensors"]]
        trusted = [n for b in named for n, ok in zip(models[b.name].neighbours, b.trusted, strict=True) if ok]
        neighbours = tuple(dict.fromkeys(trusted))
        who = ", ".join(map(events.label, neighbours[:NAMED_NEIGHBOURS]))
        who += " and others" if len(neighbours) > NAMED_NEIGHBOURS else ""
        # A fault that shows alone is told once, as the anomaly that it is.
        same = [
            (min(b, stop) - max(a, start), other)
            for (a, b), other in anomalies
            if a < stop and start < b and event["sensors"][0] in _leading(other)
        ]
        if 2 * sum(rows for rows, _ in same) >= stop - start:
            other = max(same, key=lambda one: one[0])[1]
            if not other["neighbours"]:
                other.update(neighbours=neighbours, why=f"{other['why']} It also disagrees with {who}.")
            other["severity"] = max(other["severity"], event["severity"])
        else:
            why = f"Disagrees with {who}: {event['why']}"
            if len(neighbours) == 1:
                why += " With only one neighbour to compare, either may be at fault."
            found.append(thin({**event, "kind": "relation", "neighbours": neighbours, "why": why}))
    return scores, found


def _leading(event: Event) -> list[Hashable]:
    """The sensors that an anomaly is about."""
    if event["kind"] != "anomaly":
        return []
    pairs = zip(event["sensors"], event["shares"], strict=True)
    return [sensor for sensor, share in pairs if share >= LEADING_SHARE * event["shares"][0]]
