from collections import Counter
from collections.abc import Mapping

import naive
import numpy as np
import pandas as pd
import pytest

import bad
from bad_compendium.generator import generate

BOTH = pytest.mark.parametrize("similarity", ["fingerprint", "changes"])


@pytest.fixture(scope="module")
def network():
    return generate(10, days=5)


def links(graph):
    return [link for _, _, own in graph.edges(data="links") for link in own]


def noise(columns, rows=400, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, len(columns))), columns=columns)


class Files(Mapping):
    """A lazy fleet that counts how often each device is read."""

    def __init__(self, frames):
        self.frames, self.reads = frames, Counter()

    def __getitem__(self, name):
        self.reads[name] += 1
        if self.frames[name] is None:
            raise ValueError("the file is cut off")
        return self.frames[name]

    def __iter__(self):
        return iter(self.frames)

    def __len__(self):
        return len(self.frames)


@pytest.mark.parametrize("seed", range(6))
def test_equals_algorithm_2_as_printed(seed):
    fleet = noise(pd.MultiIndex.from_product([list("abcdefgh"), list("wxyz")]), 310, seed).cumsum()
    fleet["a", "line"] = np.arange(310.0)
    norm, coverage = ("l1", "l2")[seed % 2], (0.6, 0.95, 1.0)[seed % 3]
    shares = {"fingerprint_quantile": 0.2, "histogram_quantile": 0.4}
    graph = bad.build_network(fleet, interval=50, norm=norm, coverage=coverage, **shares)
    series = {name: fleet[name].to_numpy() for name in fleet}
    expected = naive.network_links(series, 50, (20, 40), int(norm[1]), coverage)
    assert expected and {link[:4]: link[4] for link in links(graph)} == pytest.approx(expected)
    assert ("a", "line") in graph.graph["left_out"]


@BOTH
def test_order_form_and_workers_change_nothing(network, similarity):
    graph = bad.build_network(network.fleet, similarity)
    shuffled = network.fleet.sample(frac=1, axis=1, random_state=0)
    backwards = {device: network[device].iloc[:, ::-1] for device in reversed(list(network))}
    assert links(graph)
    for fleet, n_jobs in [(shuffled, None), (shuffled, 2), (backwards, None), (network, 2)]:
        other = bad.build_network(fleet, similarity, n_jobs=n_jobs)
        assert list(other) == list(graph) and links(other) == links(graph)
        assert other.graph["relation_types"].equals(graph.graph["relation_types"])


@BOTH
def test_identical_series_are_linked_at_distance_0(similarity):
    fleet = noise(["a", "d", "e"]).assign(b=lambda x: x["a"], c=lambda x: x["a"], flat=1.0, empty=np.nan)
    graph = bad.build_network(fleet, similarity)
    assert links(graph) == [(a, "value", b, "value", 0.0) for a, b in ("ab", "ac", "bc")]
    assert set(graph) == set(fleet)


def test_changes_finds_the_groups_and_no_decoy(network):
    graph = bad.build_network(network.fleet, "changes")
    assert set(map(frozenset, graph.edges)) == set(map(frozenset, network.edges))
    true = {frozenset([link[:2], link[2:]]) for link in network.links}
    assert {frozenset([link[:2], link[2:4]]) for link in links(graph)} <= true


def test_a_day_is_the_default_interval_and_a_root_without_timestamps(network):
    def found(fleet, **options):
        return links(bad.build_network(fleet, **options))

    dated, plain = network.fleet, network.fleet.reset_index(drop=True)
    assert found(dated) == found(dated, interval="24h") == found(plain, interval=288) != found(plain)
    assert found(plain) == found(plain, interval=38)  # 38 * 38 is about 1,440


def test_absolute_thresholds_replace_the_quantiles():
    fleet = noise(list("abcde"))
    assert len(bad.build_network(fleet, fingerprint_threshold=np.inf, histogram_threshold=2).edges) == 10
    assert len(bad.build_network(fleet, fingerprint_threshold=0, histogram_threshold=2).edges) == 0


def test_sensor_types_decide_which_links_are_frequent():
    fleet = noise(pd.MultiIndex.from_product([["a"], ["port_1", "port_2", "wifi"]]))
    fleet = pd.concat({"a": fleet["a"], "b": fleet["a"]}, axis=1)

    def linked(**options):
        return sorted(link[1] for link in links(bad.build_network(fleet, **options)))

    assert linked() == ["port_1", "port_2"]  # once the ports link the two devices, wifi adds nothing
    assert linked(sensor_types=str) == ["port_1"]
    assert linked(sensor_types={"wifi": "port"}) == linked(coverage=None) == ["port_1", "port_2", "wifi"]
    assert bad.build_network(fleet).graph["relation_types"]["support"].tolist() == [1]


@BOTH
def test_tiny_fleets_give_a_graph(similarity):
    within = pd.concat({"only": noise(["x"]).assign(y=lambda x: x["x"])}, axis=1)
    for fleet in (noise(["a"]), noise(["a", "b"], rows=1), noise(["a", "b"]) * 0, within):
        graph = bad.build_network(fleet, similarity)
        assert len(graph) and not graph.edges and graph.graph["relation_types"].empty


@BOTH
def test_each_device_is_read_once_and_a_bad_one_costs_the_others_nothing(network, similarity):
    good = dict(network)
    fleet = Files(good | {"cut": None, "infinite": network[next(iter(network))] * np.inf})
    graph = bad.build_network(fleet, similarity)
    assert set(fleet.reads.values()) == {1} and set(graph) == set(fleet)
    assert graph.graph["skipped"]["cut"] == "the file is cut off"
    assert "infinite" in graph.graph["skipped"]["infinite"]
    assert links(graph) == links(bad.build_network(good, similarity))


def test_devices_on_different_clocks_are_compared_on_the_common_one(network):
    frames = dict(network)
    late, slow = network.edges[0]
    frames[late] = frames[late].iloc[333:].shift(20, freq="s")
    frames[slow] = frames[slow].iloc[::2]
    fleet = Files(frames)
    graph = bad.build_network(fleet, "changes")
    assert graph.has_edge(late, slow)
    assert links(graph) == links(bad.build_network(bad._core.clock.combine(frames), "changes"))
    assert {name for name, reads in fleet.reads.items() if reads > 1} == {late, slow}


def test_the_display_keeps_names_as_text():
    graph = bad.build_network(noise(["<script>"]).assign(b=lambda x: x["<script>"]))
    assert "2 devices and 1 edge;" in repr(graph)
    assert "&lt;script&gt;" in graph._repr_html_() and "<script>" not in graph._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"similarity": "pearson"}, "'fingerprint' or 'changes'"),
        ({"interval": "24h"}, "no timestamps"),
        ({"interval": "24h", "fleet": {"a": noise(["x"])}}, "no timestamps"),
        ({"interval": 1, "n_bins": 100}, "longer interval"),
        ({"coverage": 95}, "0.95 for 95%"),
        ({"fingerprint_quantile": 0}, "fingerprint_quantile"),
        ({"histogram_threshold": -1}, "histogram_threshold"),
        ({"sensor_types": ["cpu"]}, "mapping or a function"),
        ({"fleet": "data.csv"}, "bad.read"),
        ({"fleet": pd.DataFrame()}, "no readable series"),
        ({"fleet": Files({"a": None})}, "a: the file is cut off"),
        ({"fleet": noise(["a"]).assign(b=np.inf)}, "'b' is infinite"),
        ({"fleet": noise(["a"]).assign(b="text")}, "real numbers"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        bad.build_network(**{"fleet": noise(["a", "b"])} | options)


@pytest.mark.parametrize("similarity", ["fingerprint", "changes"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_precision_and_layout_of_a_table_do_not_matter(similarity, order):
    fleet = generate(8, 3).fleet.astype(np.float32)
    values = np.array(fleet, order=order)
    table = pd.DataFrame(values, fleet.index, fleet.columns, copy=False)
    ours, wanted = (bad.build_network(one, similarity) for one in (table, fleet.astype("Float64")))
    assert list(ours.edges(data="links")) == list(wanted.edges(data="links")) != []
    values[700, 70] = np.inf
    with pytest.raises(ValueError, match=f"{fleet.columns[70][1]}.* is infinite at row 700"):
        bad.build_network(table, similarity)
