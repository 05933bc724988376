"""The report of data whose rows are not labelled with dates, or whose devices are not named with text."""

import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import bad
from bad import report
from bad.report import heatmap

N = 200  # one row for each cell of the heat map
TEXT = pd.Index([f'=<b>,"{row}' for row in range(N)])  # in which "100" comes before "98"


def detect(index, names="ab"):
    """The first device has no readings in rows 20 to 29, and is 999 in row 98. The last is 50 in row 100."""
    values = np.random.default_rng(0).normal(size=(len(names), N))
    values[0, 20:30], values[0, 98], values[-1, 100] = np.nan, 999, 50
    fleet = {name: pd.DataFrame({f"s{n}": values[n]}, index) for n, name in enumerate(names)}
    return bad.detect(fleet, network=nx.path_graph(names, nx.DiGraph) if len(names) > 1 else None)


@pytest.mark.parametrize(
    ("index", "incident", "outage", "cells"),
    [
        (
            pd.period_range("2000-01", periods=N, freq="M"),
            "2008-03 to 2008-05 · 3 rows",
            "for 10 rows, 2001-09 to 2002-06",
            ["2008-03", "2008-05"],
        ),
        (
            pd.timedelta_range("-30min", periods=N, freq="1min"),
            "time 01:08:00 to 01:10:00 · 3 min",
            "for 10 min, time -00:10:00 to -00:01:00",
            ["0 days 01:08:00", "0 days 01:10:00"],
        ),
        (
            TEXT,
            "rows =&lt;b&gt;,&quot;98 to =&lt;b&gt;,&quot;100 · 3 rows",
            "for 10 rows, rows =&lt;b&gt;,&quot;20 to =&lt;b&gt;,&quot;29",
            ["'=<b>,\"98", "'=<b>,\"100"],
        ),
        (
            pd.RangeIndex(0, -N, -1),
            "time -98 to -100 · 3 rows",
            "for 10 rows, time -20 to -29",
            ["-98", "-100"],
        ),
    ],
    ids=["periods", "durations", "text", "descending"],
)
def test_rows_keep_their_labels_and_their_places(index, incident, outage, cells, tmp_path):
    result = detect(index)
    html = report.write(result, tmp_path)[0].read_text("utf-8")
    assert incident in html and outage in html and "=<b>" not in html
    assert re.findall(r'href="#e\d" style="left:([\d.]+)%', html) == [
        f"{row / 1.99:.1f}" for row in (98, 100)
    ]
    assert np.flatnonzero(heatmap._cells(result, ["a"])[0] == heatmap._SILENT).tolist() == [*range(20, 30)]
    incidents, events, scores = (
        pd.read_csv(tmp_path / f"{name}.csv", dtype=str) for name in ("incidents", "events", "scores")
    )
    assert incidents.loc[0, ["start", "end"]].tolist() == scores.iloc[[98, 100], 0].tolist() == cells
    assert events["peak"][:2].tolist() == cells and events["seen"][:2].tolist() == ["999", "50"]


def test_an_incident_runs_from_its_first_row_to_its_last():
    assert detect(TEXT).incidents.loc[1, ["start", "end"]].tolist() == [TEXT[98], TEXT[100]]


def test_one_device_has_its_score_drawn_by_row_and_a_legible_plot():
    result = detect(TEXT, "a")
    chart = report.render(result).split('aria-label="The score over time"')[1].split("</svg>")[0]
    assert '<rect x="492" width="10"' in chart  # rows 98 to 100 of 199, on a grid of 1,000
    assert re.findall(r"M(\d+) \d+l0 0", chart) == ["0", "151", "0"]  # the score resumes in row 30; the limit
    assert len(bad.plot_event(result.events.iloc[0]).axes[0].get_xticks()) < 10


def test_an_event_whose_evidence_was_thinned_is_shaded_at_its_rows():
    result = detect(TEXT, "a")
    for lines in result.events.iloc[0][["seen", "expected"]]:
        lines["s0"] = lines["s0"].iloc[1::2]  # rows 75, 77, ... 123, so neither end of the event
    assert '<rect x="479" width="42"' in report.render(result)  # 23 and 25 of 48 rows


def test_labels_that_repeat_are_warned_of(tmp_path):
    html = report.write(detect(pd.Index(np.arange(N) % 150), "a"), tmp_path)[0].read_text("utf-8")
    assert "Some rows have the same label" in html and "time 98 to 100" in html


@pytest.mark.parametrize("names", [[1, ("a", 2), "c"], [("a", 2), 0, ("b",)]])
def test_devices_may_be_named_with_numbers_and_tuples(names, tmp_path):
    result = detect(pd.RangeIndex(N), names)
    html = report.write(result, tmp_path)[0].read_text("utf-8")
    nodes = nx.read_graphml(tmp_path / "network.graphml").nodes
    assert [nodes[str(name)]["events"] for name in names] == [1, 0, 1]
    assert nodes[str(names[0])]["severity"] == result.events["severity"].max()
    worst_first = re.findall(r'<div title="([^"]*)">', html.split('id="overview"')[1])
    assert worst_first == [str(names[n]).replace("'", "&#x27;") for n in (0, 2, 1)]


def test_a_numbered_device_is_not_called_a_sensor():
    noise = np.random.default_rng(0).normal(size=N)
    assert "could not be scored</a>: device 7." in report.render(bad.detect({0: noise, 7: noise[:3]}))
