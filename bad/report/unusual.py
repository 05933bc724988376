"""The most unusual stretches of a result that has few events or none."""

from typing import Any

from bad.report import cards
from bad.report.wording import safe

HEADING = "Most unusual, but not events"
MEANING = "These stayed below the threshold; all data has some. A higher --sensitivity makes them events."


def section(result: Any) -> str:
    index, several = result.scores.index, result.scores.shape[1] > 1
    made = [
        '<details class="event" open><summary><span class="severity" title="not an event">–</span>'
        f'<span class="what"><b>{cards.title(stretch, several)}</b><span class="soft">'
        f"{cards.when(stretch, index)} · not an event</span></span>"
        f'<span class="why">{safe(stretch.why, 900)}</span></summary>'
        f"<div>{cards.picture(stretch, index, True)}</div></details>"
        for stretch in result.unusual.itertuples()
    ]
    return f'<p class="soft">{MEANING}</p>{"".join(made)}' * bool(made)
