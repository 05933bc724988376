"""The events on the page: a card for each, with its sentence and its picture."""

from typing import Any

import networkx as nx
import pandas as pd

from bad._core.events import label
from bad.reading.options import count
from bad.report import charts
from bad.report.wording import band, device, folded, length, names, period, safe, times

OPEN, VISIBLE, LISTED = 3, 10, 300  # events unfolded, in sight, and on the page at all
LEAST_SHARE = 0.05  # of the score, for a sensor after the first to be drawn
_KINDS = {"anomaly": "unusual pattern", "relation": "broken relation"}


def cards(found: pd.DataFrame, network: nx.Graph, index: pd.Index) -> str:
    """`found` holds the events that are not gaps, the most severe first."""
    if found.empty:
        return "<p>No score passed its threshold. A higher <code>--sensitivity</code> shows weaker signs.</p>"
    made = [
        _card(number, event, index, len(network) > 1, _company(event, found, network))
        for number, event in enumerate(found.head(LISTED).itertuples(), 1)
    ]
    html = '<p class="soft">The most severe first. Open one for its picture.</p>' + "\n".join(made[:VISIBLE])
    if rest := made[VISIBLE:]:
        html += folded(count(len(rest), "more event"), "\n".join(rest))
    if beyond := len(found) - len(made):
        html += f'<p class="soft">events.csv also holds {count(beyond, "weaker event")}.</p>'
    return html


def _company(event: Any, found: pd.DataFrame, network: nx.Graph) -> str:
    """Linked devices with an event at the same time hint at a common cause."""
    during = found["device"][(found["start"] <= event.end) & (found["end"] >= event.start)]
    linked = [other for other in during.unique() if network.has_edge(event.device, other)]
    return f" Linked devices with an event at the same time: {names(linked, 3)}." if linked else ""


def _card(number: int, event: Any, index: pd.Index, several: bool, company: str) -> str:
    when = period(event.start, event.end, index)
    where = f"<bdi>{safe(device(event.device), 80)}</bdi> · " if several else ""
    return (
        f'<details class="event"{" open" * (number <= OPEN)}><summary>'
        f'<span class="severity b{max(band(event.severity), 1)}">{safe(times(event.severity))}</span>'
        f'<span class="what"><b>{where}<bdi>{safe(names(event.sensors, 2))}</bdi></b>'
        f'<span class="soft">{when} · {length(event)} · {_KINDS[event.kind]}</span>'
        f'</span><span class="why">{safe(event.why, 700)}{safe(company)}</span></summary>'
        f'<div id="e{number}">{_picture(number, event)}</div></details>'
    )


def _picture(number: int, event: Any) -> str:
    """Events out of sight get a coarser picture, which keeps the page small."""
    most, points = (3, 400) if number <= VISIBLE else (2, 140)
    shares = dict(zip(event.sensors, event.shares, strict=True))
    first, *others = event.seen
    html = ""
    for sensor in [first, *(other for other in others if shares[other] >= LEAST_SHARE)][:most]:
        lines = {"expected": event.expected[sensor], "seen": event.seen[sensor]}
        html += f'<p class="sensor"><b>{safe(label(sensor), 120)}</b> {shares[sensor]:.0%} of the score</p>'
        html += charts.chart(lines, [(event.start, event.end)], f"{label(sensor)}, seen and expected", points)
    expected = "expected from its neighbours" if event.kind == "relation" else "expected"
    return (
        f'{html}{charts.axis(event.seen[first].index)}<p class="key"><span><i class="seen"></i>seen</span>'
        f'<span><i class="expected"></i>{expected}</span><span><i class="span"></i>event {number}</span></p>'
    )
