import numpy as np
import pytest
from fleets import broken

import bad
from bad.fleet import batches
from bad.fleet.residuals import NeighbourModel
from bad.fleet.store import SeriesStore

NAMES = "abcdefgh"


def same(ours, theirs):
    return ours.scores.equals(theirs.scores) and ours.events["why"].equals(theirs.events["why"])


def test_linked_sensors_share_a_batch_whatever_their_order():
    wanted = {n: [other for other in range(n % 4, 12, 4) if other != n] for n in range(12)}
    plan = list(batches._plan(wanted, most_series=3))
    assert [sorted(series) for _, series in plan] == [[n, n + 4, n + 8] for n in range(4)]
    assert sorted(name for part, _ in plan for name in part) == list(range(12))


def test_a_sensor_too_large_for_a_batch_goes_alone():
    assert list(batches._plan({"a": ["b", "c"]}, most_series=0)) == [({"a": ["b", "c"]}, ["a", "b", "c"])]


def test_the_size_of_the_batches_does_not_matter(monkeypatch):
    whole = bad.detect(broken(names=NAMES))
    monkeypatch.setattr(batches, "BATCH_BYTES", 1)
    assert same(bad.detect(broken(names=NAMES), n_jobs=2), whole)


def test_workers_compare_a_few_batches_at_a_time_with_the_results_of_one_process(monkeypatch):
    distributed = pytest.importorskip("distributed")
    fleet = broken(names=NAMES) | {f"{name}2": frame for name, frame in broken("step", NAMES, seed=1).items()}
    serial, read, held = bad.detect(fleet), SeriesStore.read, []
    local = {"host": "127.0.0.1", "dashboard_address": None}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=2, scheduler_kwargs=quiet, **local
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):

        def watched(*arguments):
            held.append(len(client.futures))
            return read(*arguments)

        monkeypatch.setattr(SeriesStore, "read", watched)
        monkeypatch.setattr(batches, "BATCH_BYTES", 1)
        monkeypatch.setattr(batches, "candidates", None)  # only the worker's process still has these
        monkeypatch.setattr(NeighbourModel, "learn", None)
        learned, applied = bad.detect(fleet, scheduler=client), serial.model.detect(fleet, scheduler=client)
    assert same(learned, serial) and same(applied, serial) and "relation" in set(serial.events["kind"])
    assert 0 < max(held) <= 10 < len(serial.model.relations)
    for name, model in serial.model.relations.items():
        np.testing.assert_equal(vars(learned.model.relations[name]), vars(model))
