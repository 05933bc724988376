"""How a measurement becomes a verdict. The report prints RULES, which is built from the same constants."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

VERDICTS = REPRODUCED, EXCEEDED, PARTLY, NOT_REPRODUCED, INCONCLUSIVE, UNTESTED = (
    "reproduced",
    "exceeded",
    "partly",
    "not reproduced",
    "inconclusive",
    "cannot be tested",
)
CLOSE, NEAR = 0.03, 0.10  # differences in F1
SLOWER = 3
TENFOLD, SEVERAL = 5, 2

RULES = f"""\
| kind of claim | {REPRODUCED} | {PARTLY} |
| --- | --- | --- |
| a score | ours is within {CLOSE} of the paper's | at most {NEAR:.2f} below |
| a comparison | it holds in every case (a tie in the digits shown does not) | in at least half of them |
| a time | ours is no longer | at most {SLOWER} times as long |
| an order of magnitude | a median factor of {TENFOLD} or more | of {SEVERAL} or more |

- Anything less is *{NOT_REPRODUCED}*.
- A score is *{EXCEEDED}* if ours is more than {CLOSE} above the paper's. That is not a match: like a miss, it
  suggests that our protocol or our settings differ from the authors'.
- A claim is *{INCONCLUSIVE}* if we ran a test that cannot decide it: neither side of a comparison finds any
  fault, or the score is that of a simplified version of the method.
- A claim *{UNTESTED}* if its data or its rival is not available, or if we have under half of its entities.
  An entity is one series, server or channel.
- An accuracy claim is at best *{PARTLY}* reproduced if we have only some of its entities, only a stand-in for
  its data or its rival (another network, synthetic series, planted faults, a simplified version), or can test
  only a weaker form of it."""


class Untestable(Exception):
    """The reason why a claim cannot be tested."""


class Finding(NamedTuple):
    ours: str
    verdict: str


Load = Callable[[str], pd.DataFrame | None]


class Claim(NamedTuple):
    section: str
    text: str
    paper: str
    table: str  # the name of the table that holds the evidence, if any
    test: Callable[[pd.DataFrame], Finding] | str  # or the reason why there can be no test

    def judge(self, load: Load) -> Finding:
        if isinstance(self.test, str):
            return Finding(self.test, UNTESTED)
        try:
            table = load(self.table)
        except (pd.errors.EmptyDataError, pd.errors.ParserError, UnicodeError):
            return Finding(f"The table {self.table} is damaged.", UNTESTED)
        if table is None:
            return Finding(f"The table {self.table} was not written in this run.", UNTESTED)
        try:
            return self.test(table)
        except Untestable as reason:
            return Finding(str(reason), UNTESTED)
        except KeyError as absent:
            return Finding(f"The table {self.table} lacks {absent}.", UNTESTED)


def score(ours: float, paper: float) -> str:
    shortfall = round(paper - ours, 3)
    return EXCEEDED if shortfall < -CLOSE else _grade(shortfall <= CLOSE, shortfall <= NEAR)


def comparison(holds: Iterable[bool]) -> str:
    cases = list(holds)
    if not cases:
        raise Untestable("No data for this comparison was scored in this run.")
    return _grade(all(cases), 2 * sum(cases) >= len(cases))


def duration(ours: float, paper: float) -> str:
    return _grade(ours <= paper, ours <= SLOWER * paper)


def magnitude(factors: pd.Series) -> str:
    return _grade(factors.median() >= TENFOLD, factors.median() >= SEVERAL)


def at_best_partly(verdict: str, limited: bool) -> str:
    return PARTLY if limited and verdict in (REPRODUCED, EXCEEDED) else verdict


def only_synthetic(names: Iterable[str]) -> bool:
    return all("synthetic" in name.lower() or "generated" in name.lower() for name in names)


def some(rows: pd.DataFrame, what: str) -> pd.DataFrame:
    if rows.empty:
        raise Untestable(f"{what} was not measured in this run.")
    return rows


def _grade(reproduced: bool, partly: bool) -> str:
    return REPRODUCED if reproduced else PARTLY if partly else NOT_REPRODUCED
