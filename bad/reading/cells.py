"""The table that every format is read into, and what a single cell looks like."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

MISSING = (
    r"|-+|[—–?.]|[+-]?nan|na|n/a|n\.a\.?|nat|<na>|null|none|nil|missing|no data|undefined|\\n"
    r"|#[a-z/0]+[!?]?|#+"
)
BOOLEANS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "on": 1.0, "off": 0.0}
SUMMARY = re.compile(r"\b(?:grand |sub)?(?:totals?|totaal|sum|summe|gesamt|mean|average|avg|min|max|count)\b")
CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)?"
PERIOD = r"^(.{6,}\d:\d\d(?::\d\d)?) - .*\d:\d\d.*$"  # from one time to another; the first counts
MONTHS = [
    "jan|ene|gen|jän", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mei|mag", "jun|juin|giu",
    "jul|juil|lug", "aug|aoû|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|déc|dic",
]  # fmt: skip
_MONTH = f"(?:{'|'.join(MONTHS)})[^\\W\\d]*\\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
DATE = (
    r"\d{4}[-/.年] ?\d\d?[-/.月] ?\d\d?日?|\d\d?([-/.]) ?\d\d?\1 ?\d\d(?:\d\d)?|\d{4}[-/](?:[01]\d|q[1-4])"
    rf"|(?:[a-z]+,? )?(?:(?:{_DAY}[-/ ]?)?{_MONTH}|{_MONTH} +{_DAY},?)[-/ ]?\d\d(?:\d\d)?"
    rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?|\d{{8}}(?=[t ]\d\d(?::|$))|\d{{8}}t\d{{6}}z?"
)
NO_YEAR = rf"\d\d?[-/.]\d\d?\.?|(?:[a-z]+,? )?(?:{_DAY}[-/ ]?{_MONTH}|{_MONTH}[-/ ]+{_DAY})"
_ZONE = (
    r" ?(?:[ap]\.?m\.?)? ?[a-z]{0,5} ?(?:[+-]\d\d?(?::?\d\d)?)?(?: \d{4})?(?: [a-z]{3,4}| ?\[.*\]| \(.*\))?"
)
_KINDS = {
    "": re.compile(MISSING),
    "date": re.compile(
        rf"(?:{DATE})(?:(?:[-t_: ]+|, )(?:{CLOCK}|\d\d?(?:[-.h]\d\d){{0,2}}){_ZONE})?"
        rf"|(?:{NO_YEAR}),? +{CLOCK}{_ZONE}"
    ),
    "clock": re.compile(rf"{CLOCK} ?(?:[ap]\.?m\.?|z|[+-][\d:]+)?"),
    "number": re.compile(
        r"[-+−(]?[$€£¥]? ?(?:\d+(?:[.,]\d+|[ '’]\d{3})*\.?|[.,]\d+)(?:e[-+]?\d+)?[-)]?"
        rf"(?: ?[%€]| ?°[cf]?| [^\d\s,;]{{1,5}})?|[-+]?inf(?:inity)?|{'|'.join(BOOLEANS)}"
    ),
}
_TIME_NAME = re.compile(
    r"(?:.* )?(?:time|timestamp|datetime|date|epoch|zeit|zeitstempel|datum|tijd|fecha|horodatage)(?: .*)?"
    r"|t|ts|t stamp|dt|ds|t s|t ms|unix|unixtime|elapsed|seconds|timestep|(?:created|recorded|measured) at"
    r"|时间|日時|время|дата"
)


@dataclass
class Table:
    """Columns as the file has them: text, or typed where the format knows types."""

    names: list[str]  # "" for a column without a name
    columns: list[pa.ChunkedArray]
    lines: np.ndarray  # where each row is in the file, from 1
    notes: list[str] = field(default_factory=list)
    devices: list[str] | None = None  # per column, from a header of several rows
    sep: str = ""
    unit: str = "row"
    title: str = ""  # the text above the data

    def quiet(self) -> "Table":
        """The same table for a trial, whose notes are not kept."""
        return replace(self, notes=[])

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]:,}"

    def keep(self, rows: np.ndarray) -> None:
        if not rows.all():
            self.columns, self.lines = [column.filter(rows) for column in self.columns], self.lines[rows]


@contextmanager
def library_errors(what: str) -> Iterator[None]:
    """Each library has errors of its own for a damaged file."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"This cannot be read as {what}: {error}") from error


def kind(cell: str) -> str:
    """One of "" (missing), "date", "clock", "number" and "text"."""
    if cell.replace(".", "", 1).isdecimal():  # the usual case, without a search
        return "number"
    cell = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).strip().lower()
    cell = re.sub(PERIOD, r"\1", cell) if " - " in cell else cell
    return next((name for name, form in _KINDS.items() if form.fullmatch(cell)), "text")


def usual_kind(cells: list[str]) -> str:
    kinds = [found for cell in cells if (found := kind(cell))]
    return max(("date", "clock", "number", "text"), key=kinds.count) if kinds else ""


def is_text(column: pa.ChunkedArray) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def tidy(name: str) -> str:
    """A name without stray spaces, colour codes or decomposed accents."""
    return " ".join(unicodedata.normalize("NFC", re.sub(r"\x1b\[[\d;]*m|[\ufeff\u200b]", "", name)).split())


def words(name: str) -> str:
    """A name as lower-case words, for recognising it: "DeviceID" and "device_id" are both "device id"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(words(name)))
