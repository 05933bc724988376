import csv
from dataclasses import replace
from html.parser import HTMLParser

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import bad
from bad import report
from bad.fleet import incidents
from bad.report import charts, heatmap, style, wording

NAMES = ["<script>alert(1)</script>", "=1+1", "$x^$", "../a", '"温度" & \x01', "@a,\nb"]
TIMES = pd.date_range("2024-03-25", periods=1_000, freq="15min", tz="Europe/Brussels")  # the clocks change


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data

    def values(self, *names):
        return [value for name, value in self.attributes if name in names]


@pytest.fixture(scope="module")
def result():
    """Devices that share a load, each with a spike in a sensor that has the device's own awkward name."""
    random = np.random.default_rng(0)
    load = np.sin(np.arange(len(TIMES)) / 8) + random.normal(0, 0.1, len(TIMES))
    fleet = {}
    for number, name in enumerate(NAMES):
        noise = random.normal(0, 0.02, (2, len(TIMES)))
        fleet[name] = pd.DataFrame({name: load + noise[0], "other": noise[1]}, TIMES)
        fleet[name].iloc[300 + 100 * number : 305 + 100 * number, 0] += 20
    fleet["=1+1"].iloc[50:100] = np.nan
    fleet["../a"].iloc[150:200, 1] = np.nan
    return bad.detect(fleet)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return report.write(result, tmp_path_factory.mktemp("out"), title=NAMES[0])[0].parent


def test_the_page_runs_nothing_fetches_nothing_and_shows_names_as_text(folder):
    page = Page((folder / "report.html").read_text("utf-8"))
    assert not {"script", "link", "iframe"} & set(page.tags) and "url(" not in page.text
    assert all(link.startswith(("#", "data:image/png")) for link in page.values("href", "src"))
    assert {link[1:] for link in page.values("href")} <= set(page.values("id"))
    for name in NAMES:
        assert name.replace("\x01", r"\x01") in page.text


def test_every_event_has_its_sentence_and_a_picture(result):
    found = result.events[result.events.kind != "gap"]
    cards = report.render(result).split('<details class="event"')[1:]
    assert len(cards) == len(found) >= len(NAMES)
    for why in found.why:
        assert any(wording.safe(why) in card and '<path class="seen" d="M' in card for card in cards)


def test_an_incident_has_its_sentence_timeline_network_and_row(tmp_path):
    noise = np.random.default_rng(0).normal(size=(len(NAMES), len(TIMES)))
    noise[1, 500:520] += 20
    noise[0, 504:524] += 30
    fleet = {
        name: pd.DataFrame({name: row, f"{name}!": 1.0}, TIMES)
        for name, row in zip(NAMES, noise, strict=True)
    }
    result = bad.detect(fleet, network=nx.path_graph(NAMES, nx.DiGraph))  # no sensor's name is shared
    html = report.write(result, tmp_path)[0].read_text("utf-8")
    card = html.split('<details class="incident" open>')[1]
    assert html.index('id="incidents"') < html.index('id="overview"') and "script" not in Page(html).tags
    assert wording.safe(result.incidents.at[1, "why"]) in card and "<i>1</i><bdi>=1+1</bdi>" in card
    assert 'class="suspect"' in card and 'class="heads"' in card
    row = pd.read_csv(tmp_path / "incidents.csv").iloc[0]
    assert (row.incident, row.suspects) == (1, f"'=1+1 | {NAMES[0]}")
    assert pd.read_csv(tmp_path / "events.csv").incident.tolist() == result.events.incident.tolist()
    graph = nx.read_graphml(tmp_path / "network.graphml")
    assert graph.has_edge(NAMES[0], NAMES[1]) and not graph.has_edge(NAMES[1], NAMES[0])


def test_no_cell_is_a_formula(folder):
    with open(folder / "events.csv", encoding="utf-8", newline="") as file:
        events = list(csv.DictReader(file))
    cells = [event[column] for event in events for column in ("device", "sensors", "neighbours", "why")]
    cells += list(pd.read_csv(folder / "scores.csv"))
    assert {"'=1+1", "'@a,\nb", "../a"} <= set(cells)
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]


def test_the_network_opens_again(result, folder):
    graph = nx.read_graphml(folder / "network.graphml")
    assert set(graph) == {name.replace("\x01", r"\x01") for name in NAMES}
    assert len(graph.edges) == len(result.network.edges) > 0
    assert all(" ~ " in links for *_, links in graph.edges(data="links"))
    assert {path.name for path in folder.iterdir()} == set(report.files.NAMES)


def test_the_map_tells_an_outage_from_one_silent_sensor(result):
    outage, partly = heatmap._cells(result, ["=1+1", "../a"])  # five rows to a cell
    assert np.flatnonzero(outage == heatmap._SILENT).tolist() == list(range(10, 20))
    assert np.flatnonzero(partly == heatmap._PARTLY).tolist() == list(range(30, 40))
    assert 3 <= outage[80] <= 5  # its spike in row 400 has a colour of severity


def test_300_devices_and_thousands_of_events_stay_small(result):
    devices = [f"device {number}" for number in range(300)]
    events = result.events.sample(3_000, replace=True, random_state=0).assign(device=devices * 10)
    graph = nx.relabel_nodes(nx.connected_caveman_graph(30, 10), dict(enumerate(devices)))
    nx.set_edge_attributes(graph, {(a, b): [(a, "x", b, "x", 0.1)] for a, b in graph.edges}, "links")
    starts = TIMES[np.random.default_rng(0).integers(0, 990, 3_000)]
    events = events.assign(start=starts, end=starts + pd.Timedelta("1h"), size=1.0)
    sensors = dict.fromkeys(devices, ("x", "y"))
    grouped, numbers = incidents.find(events.to_dict("records"), graph, TIMES, sensors)
    large = replace(
        result,
        scores=pd.DataFrame(np.random.default_rng(0).random((len(TIMES), 300)), TIMES, devices),
        events=events.assign(incident=pd.array(numbers, "Int64")),
        incidents=grouped,
        network=graph,
        sensors=sensors,
        notes=[f"{device}: Averaged {number} rows." for number, device in enumerate(devices)],
    )
    html = report.render(large)
    assert len(html.encode()) < 3e6 and "299 more like this" in html and "weaker incidents" in html


@pytest.mark.parametrize("index", [TIMES[:300], pd.RangeIndex(300), pd.Index(np.arange(300) / 4)])
def test_one_calm_device(index, tmp_path):
    written = report.write(bad.detect(pd.Series(5.0, index)), tmp_path)
    assert [path.name for path in written] == ["report.html", "events.csv", "scores.csv", "incidents.csv"]
    text = Page(written[0].read_text("utf-8")).text
    assert "No events found" in text and "Network" not in text
    assert pd.read_csv(written[1]).empty and len(pd.read_csv(written[2])) == 300
    assert pd.read_csv(written[3]).empty


def test_a_thinned_line_keeps_its_spike_and_its_gap():
    y = np.zeros(10_000)
    y[1_234], y[5_000:6_000] = 77, np.nan
    path = charts._path(np.arange(10_000) / 10, y, 100)
    assert path.count("M") == 2 and " 77" in path and len(path) < 1_000


def test_wording():
    start = pd.Timestamp("2024-03-01 09:00")
    times = pd.date_range(start, periods=3, freq="90s")
    assert wording.period(*times[:2], times) == "1 Mar 2024 09:00 to 09:01:30"
    assert wording.period(3, 7, pd.RangeIndex(9)) == "rows 3 to 7"
    assert wording.period(30, 70, pd.RangeIndex(0, 90, 10)) == "time 30 to 70"
    days, hours = (pd.date_range("2024-03-01", periods=50, freq=step) for step in "Dh")
    assert wording.period(*days[:2], days) == "1 Mar 2024 to 2 Mar 2024"
    assert wording.period(*days[:2], hours) == "1 Mar 2024 00:00 to 2 Mar 2024 00:00"
    lengths = [wording.duration(pd.Timedelta(text)) for text in ("500ms", "155min", "48h5min")]
    assert lengths == ["0.5 s", "2 h 35 min", "2 d"]


def test_plot_event_draws_the_rows_evidence(result):
    event = next(e for e in result.events.itertuples() if e.device == "$x^$")
    fig = bad.plot_event(event)
    seen, expected = fig.axes[0].lines
    np.testing.assert_array_equal(seen.get_ydata(), event.seen["$x^$"])
    np.testing.assert_array_equal(expected.get_ydata(), event.expected["$x^$"])
    assert style.png(fig).startswith(b"\x89PNG")  # as mathematics, the name would not parse


def test_plot_event_takes_a_gap_but_not_a_table(result):
    assert "No readings" in bad.plot_event(result.events.iloc[-1]).get_suptitle()
    with pytest.raises(ValueError, match="one row"):
        bad.plot_event(result.events)
