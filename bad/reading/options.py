"""The options of `bad.read`, and the wording that its notes and errors share."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import SupportsInt
from zoneinfo import ZoneInfo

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
        for name, count in (("header", self.header), ("skip", self.skip)):
            if count is not None and not (isinstance(count, int) and count >= 0):
                raise ValueError(f"{name} must be a number of rows, as in {ask(name, 1)}, not {count!r}.")
        for name, find, example in (
            ("encoding", codecs.lookup, "cp1252"),
            ("timezone", ZoneInfo, "Asia/Tokyo"),
        ):
            try:
                if (given := getattr(self, name)) is not None:
                    find(given)
            except (LookupError, ValueError, OSError, TypeError):
                raise ValueError(f"Unknown {name} {given!r}. Write it as in {ask(name, example)}.") from None


def ask(name: str, value: object) -> str:
    """An option as it is written in Python and on the command line."""
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{flag})"
    plain = not set(str(value)) & set(" ;|&<>$*()'")
    return f"{name}={value!r} (--{flag} {value if plain else repr(value)})"


def count(number: SupportsInt, thing: str) -> str:
    return f"{int(number):,} {thing}{'' if number == 1 else 's'}"
