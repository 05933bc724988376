import networkx as nx
import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from bad.preprocess import normalise
from bad.report import style
from bad.similarity import fingerprint
from bad_compendium.plots.network import layout, plot_fingerprints, plot_network


def test_the_layout_ignores_order_and_hides_no_device():
    graph = nx.disjoint_union_all(
        [nx.complete_graph(12), nx.star_graph(30), nx.path_graph(2), nx.empty_graph(9)]
    )
    backwards = nx.Graph(list(graph.edges)[::-1])
    backwards.add_nodes_from(graph)
    assert layout(graph) == layout(backwards) and set(layout(graph)) == set(graph)
    assert pdist(list(layout(graph).values())).min() > 0.4


def test_names_are_drawn_as_text():
    fig = plot_network(nx.path_graph([r"$\x$", "<b>", 3]), highlight=[3, "unknown"], types={3: r"$\y$"})
    assert {text.get_text() for text in fig.axes[0].texts} == {r"\$\x\$", "<b>", "3"}
    assert style.png(fig).startswith(b"\x89PNG")  # drawing would fail on \x as mathematics


def test_a_large_network_names_only_the_highlighted():
    fig = plot_network(nx.empty_graph(300), highlight=range(20))
    assert [text.get_text() for text in fig.axes[0].texts] == list("0123456789")


def test_the_picture_shows_the_fingerprint():
    series = pd.Series(np.sin(np.arange(100)))
    shown = plot_fingerprints({"a": series}, 20).axes[1].images[0].get_array()
    np.testing.assert_array_equal(shown, fingerprint(normalise(series), 20).T)


def test_a_comparison_is_with_the_first_series_and_only_the_drift_is_shaded():
    up = pd.Series([0.0, 0, 0, 0, 1, 1, 1, 1])
    fig = plot_fingerprints({"up": up, "down": 1 - up}, 4, 2, drifts={"down": 4}, compare=True)
    first, (line, grid, bars) = fig.axes[0], fig.axes[3:6]
    assert line.get_title("right") == "correlation -1.00"
    assert grid.get_title("left") == "distance 3.2"  # four cells that differ by log(5)
    assert bars.get_title("left") == "distance 0.00"
    assert not first.patches and [patch.get_x() for patch in line.patches] == [1]


def test_devices_set_apart_are_drawn_under_their_caption():
    graph = nx.disjoint_union(nx.path_graph(2), nx.empty_graph(60))
    apart = {"$missed$": [2, 3, "unknown"], "nobody": [], "decoys": range(4, 62)}
    (ax,) = plot_network(graph, apart=apart).axes
    assert [text.get_text() for text in ax.texts] == [r"\$missed\$", "decoys"]
    upper, lower = (text.get_position()[1] for text in ax.texts)
    places = np.asarray(ax.collections[-1].get_offsets())
    assert np.histogram(places[:, 1], [-np.inf, lower, upper, np.inf])[0].tolist() == [58, 2, 2]
    assert pdist(places).min() >= 1
