from collections import Counter, UserDict

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from fleets import FAULT, broken, damage, make_fleet, noon, solar_plant

import bad
import bad.report
from bad.fleet import devices, store
from bad.reading import open_fleet
from bad_compendium.experiments import context as experiment

PAPER = bad.BAD(window="2h", n_symbols=6, k=50, n_trees=20)


def flagged(result):
    return set(result.events.query("kind != 'gap'")["device"])


@pytest.fixture(scope="module")
def swapped():
    return bad.detect(broken())


@pytest.fixture(scope="module")
def model():
    return bad.detect(make_fleet(seed=1)).model


def test_a_sensor_that_parts_is_flagged_with_its_neighbours_and_what_they_imply(swapped):
    event, truth = swapped.events.iloc[0], make_fleet()["b"]["rate"].iloc[FAULT]
    assert (event["kind"], event["device"], event["sensors"]) == ("relation", "b", ("rate",))
    assert set(event["neighbours"]) == {(device, "rate") for device in "acd"}
    assert "a / rate" in event["why"]
    assert (
        abs(event["start"] - truth.index[0]) <= pd.Timedelta("30min") >= abs(event["end"] - truth.index[-1])
    )
    np.testing.assert_allclose(event["expected"]["rate"][truth.index], truth, atol=4)
    assert event["peak"] == swapped.scores["b"].idxmax() and event["severity"] > 5
    assert flagged(swapped) == {"b"}
    assert bad.detect(broken(), context=False).scores["b"].iloc[FAULT].median() < 1


@pytest.mark.parametrize("names", ["ab", "abcd"])
@pytest.mark.parametrize("kind", ["shift", "spike", "outage"])
def test_a_fault_stays_with_its_device_and_is_no_harder_to_find(names, kind):
    fleet = broken(kind, names)
    on, off = bad.detect(fleet, network=nx.complete_graph(names)), bad.detect(fleet, context=False)
    assert ("a", "rate") in on.model.relations and set(on.events["device"]) == {"b"}
    assert on.events["kind"].tolist() == off.events["kind"].tolist()
    assert (on.scores["b"] >= off.scores["b"]).all()
    assert on.scores.drop(columns="b").equals(off.scores.drop(columns="b"))


@pytest.mark.parametrize("seed", range(2))
def test_a_trip_is_named_by_the_power_and_ends_although_the_days_total_stays_low(seed):
    fleet = solar_plant(seed=seed)
    fleet["inv3"].iloc[noon(9, 12)] = 0
    fleet = {
        name: own.assign(today=own["power"].groupby(own.index.date).cumsum()) for name, own in fleet.items()
    }
    event = bad.detect(fleet).events.query("neighbours.str.len() > 0").iloc[0]
    assert (event["device"], event["sensors"][0]) == ("inv3", "power") and 12 <= event["rows"] <= 16


def test_a_sensor_that_is_dead_throughout_gets_a_note_and_a_quiet_alarm_does_not():
    fleet = {name: own.assign(alarm=0.0, setting=5.0) for name, own in solar_plant(5, days=5).items()}
    fleet["inv0"]["power"] = 0.0
    for name in ("inv1", "inv2", "inv3"):
        fleet[name].iloc[100:110, 1] = 1
    result = bad.detect(fleet)
    assert result.dead == (result.notes[0],)
    assert result.notes[0].startswith(
        "power reads 0 throughout on 'inv0', while it varies on 4 other devices"
    )
    assert "power reads 0 throughout" in bad.report.render(result).split("</header>")[0]


def test_two_sensors_that_part_at_once_are_both_found():
    fleet = broken(names="abcde")
    assert flagged(bad.detect(fleet | {"d": damage(fleet["d"], "shift")})) == {"b", "d"}


def test_an_isolated_device_is_scored_as_if_alone():
    lone = make_fleet("z", seed=5)
    result = bad.detect(broken() | lone)
    assert result.network.degree("z") == 0 and any("want of a neighbour: 'z'" in n for n in result.notes)
    assert result.scores["z"].equals(bad.detect(lone).scores["z"])


@pytest.mark.parametrize("form", [lambda f: f, lambda f: f["rate"], np.asarray, lambda f: f["rate"].tolist()])
def test_one_device_or_series_is_scored_as_by_its_detector(form):
    X = form(broken("shift")["b"])
    result, detector = bad.detect(X), bad.NearestPattern().fit(X)
    assert result.thresholds.to_dict() == {"device": detector.threshold_}
    np.testing.assert_allclose(result.scores["device"], detector._severity(detector.decision_function(X)))
    assert result.events["why"].tolist() == detector.explain(X)["why"].tolist() != []


def test_the_form_and_order_of_the_input_do_not_matter(swapped, tmp_path, monkeypatch):
    for device, frame in broken().items():
        frame.to_parquet(tmp_path / f"{device}.parquet")
    table = pd.concat(broken(), axis=1)
    monkeypatch.setattr(store, "IN_MEMORY", 1000)
    for fleet in (table, table.iloc[:, [6, 0, 2, 4, 1, 3, 5, 7]], open_fleet(tmp_path)):
        result = bad.detect(fleet, n_jobs=2)
        np.testing.assert_array_equal(result.scores[list("abcd")], swapped.scores)
        assert result.events["why"].equals(swapped.events["why"])


def test_each_device_is_read_once():
    reads = Counter()

    class Counting(UserDict):
        def __getitem__(self, device):
            reads[device] += 1
            return self.data[device]

    bad.detect(Counting(broken()))
    assert reads == dict.fromkeys("abcd", 1)


def test_devices_that_fail_cost_the_others_nothing(swapped):
    good = make_fleet()["a"]
    odd = {
        "short": good[:3],
        "text": good.assign(rate="n/a"),
        "infinite": good.assign(rate=np.inf),
        "no dates": good.reset_index(drop=True),
        "1970": good.set_axis(good.index - pd.Timedelta(days=54 * 365)),
    }
    result = bad.detect(odd | broken())
    assert set(result.failures) == set(odd) and "real numbers" in result.failures["text"]
    # The same times, but a clock that had to be built counts in microseconds, and pandas 2 in nanoseconds.
    assert result.scores.index.tolist() == swapped.scores.index.tolist()
    assert result.scores.set_axis(swapped.scores.index).equals(swapped.scores)
    assert set(result.network) == set("abcd")
    with pytest.raises(ValueError, match="No device could be scored. short: "):
        bad.detect({"short": odd["short"], "text": odd["text"]})


def test_devices_on_other_clocks_are_still_compared():
    fleet = broken()
    fleet["a"] = fleet["a"][200:]
    fleet["b"] = fleet["b"].set_axis(fleet["b"].index + pd.Timedelta("20s"))
    fleet["c"] = fleet["c"].resample("150s").ffill()
    result = bad.detect(fleet)
    assert result.scores.isna().sum().tolist() == [200, 0, 0, 0]
    assert result.events.iloc[0][["device", "kind"]].tolist() == ["b", "relation"]
    assert any(note.startswith("c: Merged") for note in result.notes)


@pytest.mark.parametrize(
    "index", [pd.Index([f"row {n}" for n in range(1440)]), pd.Index(np.arange(1440) // 2)]
)
def test_a_shared_index_of_any_kind_is_kept(index):
    result = bad.detect(pd.concat(broken(), axis=1).set_axis(index))
    assert result.scores.index.equals(index) and flagged(result) == {"b"}


def test_a_given_network_is_used_and_left_unchanged():
    given = nx.Graph([("a", "b"), ("b", "c"), ("c", "elsewhere")])
    result = bad.detect(broken(), network=given)
    assert set(result.events.iloc[0]["neighbours"]) == {("a", "rate"), ("c", "rate")}
    assert sorted(result.network.edges) == [("a", "b"), ("b", "c")] and given.edges["a", "b"] == {}


@pytest.mark.parametrize("scorer", ["forest", "fpof"])
def test_the_papers_detector_runs_algorithm_4(scorer):
    fleet, paper = broken(), bad.BAD(**PAPER.get_params() | {"scorer": scorer})
    fleet["e"] = fleet["a"].assign(noise=fleet["a"]["noise"].to_numpy().cumsum())
    result = bad.detect(fleet, detector=paper)
    assert nx.utils.edges_equal(result.network.edges, bad.build_network(fleet).edges)
    extended = fleet["a"].assign(appended=fleet["e"]["rate"])
    assert not hasattr(paper, "sensors_") and result.model.appended["a"] == [("e", "rate")]
    np.testing.assert_array_equal(
        result.scores["a"], paper.fit(extended)._severity(paper.decision_function(extended))
    )
    assert result.sensors["a"] == ("rate", "noise")


def test_an_appended_outage_is_not_the_devices_own():
    result = bad.detect(broken("outage"), "append", network=nx.complete_graph("abcd"))
    assert result.events.query("kind == 'gap'")["device"].tolist() == ["b"]


@pytest.mark.parametrize(
    "options", [{}, {"context": False}, {"detector": PAPER, "network": nx.path_graph("abc")}]
)
def test_a_reloaded_model_gives_identical_results(options, tmp_path):
    result = bad.detect(broken(), **options)
    result.model.save(tmp_path / "fleet.bad")
    loaded = bad.load(tmp_path / "fleet.bad")
    again = loaded.detect({device: frame[["noise", "rate"]] for device, frame in reversed(broken().items())})
    assert again.scores[list("abcd")].equals(result.scores)
    assert sorted(again.events["why"]) == sorted(result.events["why"])
    assert loaded.thresholds.equals(result.thresholds)
    assert nx.utils.edges_equal(again.network.edges(data=True), result.network.edges(data=True))


def test_a_model_meets_new_missing_and_changed_devices(model):
    fleet = broken()
    other = fleet["c"].add_prefix("other ")
    result = model.detect({"a": fleet["a"], "b": fleet["b"], "c": other, "new": fleet["d"]})
    assert list(result.scores) == list(result.network) == ["a", "b", "new"]
    assert "missing: 'rate', 'noise'" in result.failures["c"]
    assert [note.split(": ")[-1] for note in result.notes] == ["'new'.", "'d'."]
    assert result.events.iloc[0][["device", "neighbours"]].tolist() == ["b", (("a", "rate"),)]
    assert list(model.detectors) == list("abcd")
    with pytest.raises(ValueError, match="600 s apart, but were 300 s"):
        model.detect({device: frame[::2] for device, frame in fleet.items()})
    with pytest.raises(ValueError, match="None of the devices"):
        model.detect({"x": fleet["a"]})


def test_a_model_can_lose_its_context_or_change_its_sensitivity(model):
    usual = model.detect(broken())
    assert "relation" not in set(bad.detect(broken(), False, detector=model).events["kind"])
    keener = usual.model.set_params(sensitivity=2).detect(broken())
    assert keener.scores["b"].max() == pytest.approx(2 * usual.scores["b"].max())
    assert (keener.thresholds < usual.thresholds).all() and model.thresholds.equals(usual.thresholds)


def test_a_fitted_detector_or_a_model_of_one_device_is_applied_whatever_the_name():
    january, february = make_fleet()["b"], broken("shift")["b"]
    detector = bad.NearestPattern().fit(january)
    for saved in (detector, bad.detect({"january": january}).model):
        scores = bad.detect({"february": february}, detector=saved).scores["february"]
        np.testing.assert_array_equal(scores, detector._severity(detector.decision_function(february)))


def test_long_evidence_is_thinned_but_keeps_its_worst_row():
    seen = pd.Series(np.zeros(10_000)).mask(lambda s: s.index == 4321, 9)
    event = devices.thin({"seen": {"x": seen}, "expected": {"x": seen * 0}})
    assert len(event["seen"]["x"]) <= devices.MOST_POINTS and event["seen"]["x"].idxmax() == 4321


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fleet": "data.csv"}, "bad.read"),
        ({"fleet": {}}, "no devices"),
        ({"context": "yes"}, "context must be"),
        ({"detector": bad.BAD}, "detector must be"),
        ({"detector": bad.BAD(window="1min")}, "shorter than one row"),
        ({"network": nx.path_graph(3)}, "none of the devices"),
        ({"network": nx.path_graph("ab"), "context": False}, "no use"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_arguments_say_what_to_change(options, message):
    with pytest.raises(ValueError, match=message):
        bad.detect(**{"fleet": make_fleet("ab"), **options})


@pytest.mark.parametrize("fault", experiment.SWAPS)
def test_a_planted_swap_is_another_stretch_of_the_same_sensor(fault):
    clean = pd.concat(make_fleet(), axis=1).xs("rate", axis=1, level=1, drop_level=False)
    fleet, labels = experiment.plant(clean, fault)
    np.testing.assert_array_equal(fleet != clean, labels)
    assert (labels.sum() == 36).all() and all(fleet[name].isin(clean[name]).all() for name in clean)


@pytest.mark.data("losloop")
def test_swapped_stretches_on_losloop_are_found_with_context():
    assert experiment._losloop(experiment.SWAPS[0], experiment.METHODS[2], seed=0)["AP"] >= 0.6


def test_a_fault_that_all_share_breaks_no_relation():
    result = bad.detect({device: damage(frame, "shift") for device, frame in make_fleet().items()})
    assert flagged(result) == set("abcd") and len(result.model.relations) == 4
    assert set(result.events["neighbours"]) == {()}


def test_numpy_integers_beside_tuples_as_names():
    random = np.random.default_rng(0)
    shared = random.normal(size=300)
    fleet = {name: shared + random.normal(0, 0.1, 300) for name in (np.int64(1), ("a", 2), np.int64(3))}
    for network in (None, nx.path_graph(fleet)):
        result = bad.detect(fleet, network=network)
        assert list(result.sensors) == [1, ("a", 2), 3] and result.network.has_edge(1, ("a", 2))
