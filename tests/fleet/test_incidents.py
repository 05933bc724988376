import networkx as nx
import numpy as np
import pandas as pd
import pytest
from fleets import make_fleet

import bad
from bad.fleet import incidents, suspects

ROWS = pd.RangeIndex(1_000)
CHAIN = nx.DiGraph([("web", "api"), ("api", "db")])


def event(device, start, end, severity=3.0, **others):
    fields = {"kind": "anomaly" if severity else "gap", "sensors": ("x",), "seen": {}, "neighbours": ()}
    when = {"start": start, "end": end, "rows": end - start + 1}
    return {
        "device": device,
        "severity": severity,
        "size": severity,
        "why": f"{device} was odd.",
        **when,
        **fields,
        **others,
    }


def find(events, network, quiet=10):
    network = network.copy()
    network.add_nodes_from(range(quiet))
    return incidents.find(events, network, ROWS, dict.fromkeys(network, ("x", "y")))


def top(events, network):
    return find(events, network)[0].iloc[0]


def test_linked_events_that_overlap_are_one_incident_and_others_are_not():
    events = [event("web", 20, 40), event("api", 10, 30), event(0, 10, 40, 9), event("db", 200, 210, 2)]
    table, numbers = find(events, CHAIN)
    assert numbers == [2, 2, 1, 3] and table.index.tolist() == [1, 2, 3]
    assert table.loc[2, ["start", "end", "severity", "devices"]].tolist() == [10, 40, 3.0, ("api", "web")]
    assert table.loc[1, "why"] == "0 was odd." and not table["fleet_wide"].any()


@pytest.mark.parametrize(("later", "expected"), [(0, 1), (1, 2)])
def test_a_short_fault_may_be_over_before_it_arrives(later, expected):
    start = 11 + incidents.MAX_DELAY + later
    assert len(find([event("db", 10, 11), event("api", start, start + 1)], CHAIN)[0]) == expected


@pytest.mark.parametrize(("other", "expected"), [("c", 1), ("d", 2)])
def test_one_device_without_an_event_does_not_split_an_incident(other, expected):
    assert len(find([event("a", 10, 20), event(other, 10, 20)], nx.path_graph("abcd"))[0]) == expected


def test_a_long_event_is_not_forgotten_behind_a_short_one():
    assert find([event("db", 10, 500), event("db", 20, 21), event("api", 100, 110)], CHAIN)[1] == [1, 1, 1]


@pytest.mark.parametrize("network", [CHAIN, nx.empty_graph(list(CHAIN))], ids=["linked", "fleet-wide"])
@pytest.mark.parametrize(("step", "rows"), [(None, 144), ("15min", 48), ("1D", 12)])
def test_an_incident_does_not_chain_on(network, step, rows):
    index = pd.date_range("2024", periods=1_000, freq=step) if step else ROWS
    starts = range(0, 990, 6)
    events = [event(d, s, s + 8) | {"start": index[s], "end": index[s + 8]} for s in starts for d in CHAIN]
    table, _ = incidents.find(events, network, index, dict.fromkeys(CHAIN, ("x",)))
    assert (index.get_indexer(table["end"]) - index.get_indexer(table["start"])).max() == rows + 8


def test_many_trivial_events_do_not_outrank_a_large_one():
    table, _ = find([event(n, 10, 11, 1.5) for n in range(10)] + [event("db", 200, 212, 4)], CHAIN)
    assert table["suspects"][1] == ("db",) and table["severity"].tolist() == [4, 1.5]


@pytest.mark.parametrize(("hit", "expected"), [(5, 5), (6, 1)])
def test_a_change_on_most_devices_is_one_incident_without_any_link(hit, expected):
    table, _ = find([event(device, 10 + device, 30) for device in range(hit)] * 2, nx.Graph())
    assert len(table) == expected and table["fleet_wide"].all() == (expected == 1)
    assert table.loc[1, "why"].startswith("Fleet-wide: 6 of 10 devices") == (expected == 1)


def test_two_of_three_devices_are_not_a_fleet():
    assert len(find([event(0, 10, 30), event(1, 10, 30)], nx.Graph(), quiet=3)[0]) == 2


def test_blame_by_hand():
    # Device 0 depends on 1, whose change is half as large: it passes 0.9 * 0.5 of its 4.
    kept = suspects.blame(np.array([[0, 1], [0, 0]], bool), np.array([4.0, 2.0]))
    np.testing.assert_allclose(kept, [2.2, 3.8])


def test_a_dependency_comes_before_its_louder_dependants():
    found = top([event("web", 10, 30, 9), event("api", 10, 30, 7), event("db", 10, 30, 5)], CHAIN)
    assert found["suspects"][0] == "db" and "2 of the others depend on it" in found["why"]
    assert "moved first" not in found["why"] and "largest" not in found["why"]


@pytest.mark.parametrize(("network", "size"), [(CHAIN, 1.3), (CHAIN.to_undirected(), 3.6)])
def test_the_network_and_the_onsets_decide_close_cases_only(network, size):
    for factor, first in (1.05, "db"), (0.95, "api"):
        assert (
            top([event("api", 10, 30, 10), event("db", 7, 30, size * factor)], network).suspects[0] == first
        )


@pytest.mark.parametrize(("size", "onset"), [(4, 10), (2, 20)])
def test_a_fault_in_several_events_begins_with_the_first_that_is_not_small(size, onset):
    assert top([event("db", 10, 18, size), event("db", 20, 30, 9)], CHAIN)["onsets"] == (onset,)


@pytest.mark.parametrize(
    ("size", "start", "sure"), [(10, 10, True), (9, 10, False), (5, 8, True), (5, 9, False)]
)
def test_a_suspect_is_singled_out_by_its_size_or_its_onset_and_not_by_the_network(size, start, sure):
    found = top([event("api", 10, 30, 5), event("db", start, 30, size)], CHAIN)
    assert found["suspects"][0] == "db" and found["why"].startswith("Look first at db") == sure


def test_a_lead_of_one_row_explains_nothing():
    assert top([event("api", 10, 30, 5), event("db", 9, 30, 4)], CHAIN.to_undirected()).suspects[0] == "api"


def test_if_the_first_suspect_is_cleared_the_device_that_depends_on_it_is_next():
    network = nx.DiGraph([("web", "api"), ("api", "db"), ("web", "cache")])
    sizes = {"web": 4, "api": 9, "db": 50, "cache": 4}
    assert top([event(d, 10, 30, size) for d, size in sizes.items()], network).suspects[:2] == ("db", "api")


def test_a_change_in_the_first_row_is_not_known_to_be_earlier():
    events = [event("api", 10, 30, 5), event("db", 0, 30, 4)]
    assert top(events, CHAIN.to_undirected())["suspects"][0] == "api"


def test_a_dependency_that_moved_later_is_no_cause():
    assert (
        top([event("api", 10, 30, 5), event("web", 11, 30), event("db", 20, 30)], CHAIN).suspects[0] == "api"
    )


def test_without_directions_the_first_to_move_comes_first():
    events = [event("web", 10, 30, 5.5), event("api", 13, 30, 6), event("db", 15, 30, 5)]
    found = top(events, CHAIN.to_undirected())
    assert found["suspects"][0] == "web" and found["why"].startswith("The evidence does not single out")
    assert found["why"].endswith("web leads because it moved first (by 3 rows).")


@pytest.mark.parametrize("network", [CHAIN.to_undirected(), nx.cycle_graph(list(CHAIN), nx.DiGraph)])
def test_equal_evidence_is_said_to_be_equal(network):
    found = top([event(device, 10, 30) for device in CHAIN], network)
    assert found["why"].startswith("The evidence does not single out") and len(found["suspects"]) == 3


def test_a_device_that_falls_silent_is_a_suspect_but_an_outage_alone_is_no_incident():
    events = [
        event("db", 10, 900, 0, sensors=("x", "y")),
        event("api", 12, 30),
        event("api", 500, 510, 2),
        event(0, 10, 50, 0, sensors=("x", "y")),
    ]
    table, numbers = find(events, CHAIN)
    assert numbers == [1, 1, 2, None] and table.loc[1, "suspects"] == ("db", "api")
    assert "stopped reporting" in table.loc[1, "why"] and table.loc[1, "end"] == 30


@pytest.mark.parametrize("size", [1, 1e6])
def test_the_onset_is_where_the_readings_change_whatever_the_size(size):
    seen = pd.Series(size * np.r_[np.zeros(5), 0.6, np.zeros(14), np.ones(20), np.zeros(10)], ROWS[100:150])
    assert (
        suspects.onset(event("db", 103, 145, seen={"x": seen}, expected={"x": 0 * seen}, largest="x"), ROWS)
        == 120
    )


def test_a_ramp_begins_before_its_event_and_an_earlier_fault_is_not_its_onset():
    seen = pd.Series(np.r_[np.full(20, 29.0), np.zeros(50), np.arange(30)], ROWS[100:200])
    late = event("db", 195, 199, seen={"x": seen}, expected={"x": 0 * seen}, largest="x")
    assert suspects.onset(late, ROWS) == 180


def test_the_order_of_the_events_does_not_matter():
    rng, network = np.random.default_rng(0), nx.gnp_random_graph(315, 0.004, 0, directed=True)
    starts = rng.integers(0, 980, 3_000).tolist()
    events = [event(int(rng.integers(315)), s, s + 9, float(rng.integers(2, 5))) for s in starts]
    (table, numbers), (again, reverse) = find(events, network), find(events[::-1], network)
    assert table.equals(again) and numbers == reverse[::-1] and 100 < len(table) < 3_000


def spread(fleet):
    """A fault that begins on c, and is larger on b and then on a."""
    for delay, device in enumerate("cba"):
        fleet[device].iloc[800 + 3 * delay : 830 + 3 * delay, 1] += 15 + 10 * delay
    return fleet


def test_a_directed_network_survives_saving_and_names_the_source(tmp_path):
    given = nx.DiGraph([("a", "b"), ("b", "c"), ("a", "ghost")])
    learned = bad.detect(make_fleet("abcdefg"), network=given)
    assert "'ghost'" in learned.notes[0] and "not in the network: 'd'" in learned.notes[1]
    assert [link[1] for link in learned.network.edges["a", "b"]["links"]] == ["rate"]  # noise is unrelated
    learned.model.save(tmp_path / "model.bad")
    result = bad.load(tmp_path / "model.bad").detect(spread(make_fleet("abcdefg", seed=1)))
    assert result.network.is_directed() and sorted(result.network.edges) == [("a", "b"), ("b", "c")]
    first = result.incidents.iloc[0]
    assert first["devices"] == ("c", "b", "a") and first["suspects"][0] == "c" and "15 min" in first["why"]
    assert set(result.events.query("incident == 1")["device"]) == set("abc")
    worst = result.events.query("incident == 1").groupby("device")["severity"].max()
    assert first["severity"] == pytest.approx(worst.max())


def test_algorithm_4_appends_both_ways_along_a_directed_edge():
    result = bad.detect(make_fleet("ab"), "append", network=nx.DiGraph([("a", "b")]))
    assert set(result.model.appended) == {"a", "b"}


@pytest.mark.parametrize(
    "detector", [bad.NearestPattern(), bad.BAD(window=24, n_symbols=6, k=50, n_trees=20)]
)
def test_a_model_scores_the_sensors_that_are_there(detector):
    model = bad.detect(make_fleet("abc"), detector=detector, network=nx.path_graph("abc")).model
    fleet = spread(make_fleet("abc", seed=1))
    fleet["b"] = fleet["b"].drop(columns="rate").assign(extra=1e9)
    fleet["b"].iloc[100:120] = np.nan
    result = model.detect(fleet)
    assert not result.failures and result.sensors["b"] == ("noise",) and result.scores["b"].notna().all()
    assert [note for note in result.notes if note.startswith("b: ")] == [
        "b: Scored without sensors that the model has: 'rate'.",
        "b: Left out sensors that the model does not have: 'extra'.",
    ]
    gaps = result.events.query("kind == 'gap'")
    assert gaps["rows"].tolist() == [20] and "rate" not in gaps["sensors"].iloc[0]
    assert isinstance(detector, bad.BAD) or result.scores["b"].iloc[805:830].min() > 1
    with pytest.raises(ValueError, match="sensors differ"):
        model.detectors["b"].decision_function(fleet["b"])
