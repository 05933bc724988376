"""The wording that notes and errors share."""

from typing import SupportsInt


def ask(name: str, value: object) -> str:
    """An option as it is written in Python and on the command line."""
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{flag})"
    plain = not set(str(value)) & set(" ;|&<>$*()'")
    return f"{name}={value!r} (--{flag} {value if plain else repr(value)})"


def count(number: SupportsInt, thing: str) -> str:
    return f"{int(number):,} {thing}{'' if number == 1 else 's'}"
