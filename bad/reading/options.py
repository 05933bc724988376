"""The options of `bad.read`."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from bad._core.messages import ask, count

__all__ = ["Column", "Options", "ask", "count"]

Column = str | int


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the user settles; None is detected. docs/input.md describes each."""

    time: Column | Sequence[Column] | None = None
    device: Column | Sequence[Column] | None = None
    sensor: Column | Sequence[Column] | None = None
    value: Column | Sequence[Column] | None = None
    label: Column | Sequence[Column] | None = None
    ignore: Column | Sequence[Column] | None = None
    dayfirst: bool | None = None
    date_format: str | None = None
    timezone: str | None = None
    step: str | float | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    header: int | None = None
    skip: int | None = None

    def __post_init__(self) -> None:
        if self.sep in ("\\t", "tab"):  # a tab is hard to type in a shell
            object.__setattr__(self, "sep", "\t")
        if self.sep is not None and not (
            len(self.sep) == 1 and self.sep.isascii() and self.sep not in '"\r\n'
        ):
            raise ValueError(f"The separator must be one character, as in {ask('sep', '|')}.")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"The decimal mark must be {ask('decimal', '.')} or {ask('decimal', ',')}.")
        if self.dayfirst not in (None, True, False):
            raise ValueError(f"dayfirst must be True or False, not {self.dayfirst!r}.")
        for name, rows in (("header", self.header), ("skip", self.skip)):
            if rows is not None and not (isinstance(rows, int) and rows >= 0):
                raise ValueError(f"{name} must be a number of rows, as in {ask(name, 1)}, not {rows!r}.")
        for name, find, example in (
            ("encoding", codecs.lookup, "cp1252"),
            ("timezone", ZoneInfo, "Asia/Tokyo"),
        ):
            try:
                if (given := getattr(self, name)) is not None:
                    find(given)
            except (LookupError, ValueError, OSError, TypeError):
                raise ValueError(f"Unknown {name} {given!r}. Write it as in {ask(name, example)}.") from None
