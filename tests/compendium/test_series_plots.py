import numpy as np
import pandas as pd
import pytest

import bad
from bad.report import style
from bad.symbols import letters
from bad_compendium.course.examples import pump_week
from bad_compendium.plots.series import (
    distinct,
    occurrences,
    plot_patterns,
    plot_scores,
    row_symbols,
    support_sums,
)

PUMP = {"window": 12, "n_symbols": 6, "n_bins": 3, "k": 7, "min_len": 2, "stride": 12}


def test_labels_are_shaded_exactly_also_at_the_last_row():
    fig = plot_scores(np.arange(8), {"a": np.ones(8), "b": np.zeros(8)}, labels=[0, 1, 1, 0, 1, 0, 0, 1])
    assert [ax.get_ylabel() for ax in fig.axes] == ["value", "a", "b"]
    spans = [path.vertices[:, 0] for path in fig.axes[2].collections[0].get_paths()]
    assert [(x.min(), x.max()) for x in spans] == [(1, 3), (4, 5), (7, 7)]


def test_the_pumps_picture_holds_its_symbols_and_scores():
    _, symbols, occurs, score = plot_patterns(pump_week(), **PUMP).axes
    assert letters(symbols.lines[0].get_ydata()[60:72:2]) == "caaaac"
    assert [label.get_text() for label in occurs.get_yticklabels()] == ["abcba"]  # abc and cba lie inside it
    assert score.lines[0].get_ydata()[::12] == pytest.approx(np.array([5, 5, 10, 10, 5, 21, 5]) / 21)


def test_a_pattern_is_drawn_from_the_middle_of_its_window():
    detector = bad.BAD(**PUMP, scorer="fpof").fit(pump_week())
    (embedding,) = detector.embed(pump_week())
    drawn = occurrences(detector, embedding, distinct(embedding.patterns), np.arange(84))
    assert list(np.flatnonzero(~drawn["abcba"])) == list(range(66, 78))


def test_rows_beyond_the_last_whole_window_get_symbols():
    series = pd.Series([0.0, 0, 9, 9, 0, 0, 9, 9, 5, 5])
    detector = bad.BAD(4, 2, 3, scorer="fpof", min_len=2).fit(series)
    assert letters(row_symbols(series, detector)) == "aaccaaccbb"


@pytest.mark.parametrize(
    "values", [np.ones(60), np.r_[np.arange(30) % 5, np.full(10, np.nan), np.arange(20) % 5]]
)
def test_flat_series_gaps_and_odd_names_are_drawn(values):
    series = pd.Series(values, pd.date_range("2024-01-01", periods=60, freq="h", tz="UTC"), name=r"$\x$")
    fig = plot_patterns(series, "6h", 3, 3, title="$^$")
    assert style.png(fig).startswith(b"\x89PNG")
    assert np.array_equal(np.isnan(fig.axes[3].lines[0].get_ydata()), np.isnan(values))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot_scores(np.ones((5, 2))), "one series"),
        (lambda: plot_scores(np.ones(5), np.ones(4)), "each of the 5 rows"),
        (lambda: plot_patterns(np.ones(99), rows=slice(200, 300)), "rows must select"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_support_sums_are_split_by_plateau():
    series = pd.Series([0.0] * 12 + [9.0] * 8 + [0, 9, 0, 9])  # aaaa three times, bbbb twice, abab once
    detector = bad.BAD(4, 4, 2, scorer="fpof", min_len=3, stride=4, mdl=False).fit(series)
    sums = support_sums(detector.embed(series)[0])
    assert list(sums) == ["patterns of a alone", "patterns of b alone", "all other patterns"]
    by_hand = [[6, 6, 6, 0, 0, 0], [0, 0, 0, 4, 4, 0], [0, 0, 0, 0, 0, 3]]
    assert np.array(list(sums.values())) == pytest.approx(np.array(by_hand) / 6)


def test_the_panel_of_supports_mirrors_the_score():
    _, _, occurs, sums, score = plot_patterns(pump_week(), **PUMP, rows=slice(0, 60), supports=True).axes
    assert occurs.get_yticklabels()[0].get_text().split() == ["abcba", "86%"]
    highest = sums.collections[-1].get_paths()[0].vertices[:, 1].max()
    assert highest == pytest.approx(3 * (1 - score.lines[0].get_ydata().min())) == 16 / 7


@pytest.mark.parametrize("values", [np.ones(60), np.r_[np.arange(30) % 5, [np.nan] * 10, np.ones(20)]])
def test_the_panel_of_supports_takes_flat_series_and_gaps(values):
    assert len(plot_patterns(values, 6, 3, 3, supports=True).axes) == 5
