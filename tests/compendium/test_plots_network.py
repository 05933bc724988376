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
