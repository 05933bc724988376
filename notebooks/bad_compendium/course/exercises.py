"""Checks that a student runs on an exercise. They answer with a hint and never stop a notebook.

An exercise is four cells in a row, so that it lives in its notebook alone:

1. Markdown that starts with `### Exercise N: title` and sets the task.
2. Code tagged `exercise`, with `...` where the answer goes.
3. Code tagged `check`, that ends in `check(answer, case(...), ...)`.
4. Markdown with a `<details>` block that holds two fenced Python blocks: the solution, and then a
   tempting wrong answer. Either can replace the student's cell.

The tests run these after the notebook's imports and its earlier cells tagged `setup`, and nothing else.

An open exercise has no check. It is a task that starts with `### Exercise N (open): title`, starter code
tagged `open-exercise`, and a `<details>` block with one worked answer.
"""

import copy
import html
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from bad.report import style


@dataclass(frozen=True)
class Case:
    arguments: tuple[Any, ...]
    gives: Any
    hint: str


@dataclass(frozen=True)
class Verdict:
    """The outcome of a check, shown as the value of its cell."""

    state: Literal["unsolved", "wrong", "correct"]
    message: str

    def __repr__(self) -> str:
        return self.message

    def _repr_html_(self) -> str:
        colour = {"unsolved": style.GREY, "wrong": style.RED, "correct": style.GREEN}[self.state]
        text = html.escape(self.message).replace("\n", "<br>")
        return f'<div style="border-left:4px solid {colour};padding:.3em .8em">{text}</div>'


def case(*arguments: Any, gives: Any, hint: str) -> Case:
    """One thing to check: the answer, called with the arguments if it is a function, `gives` this.

    `gives` is a value (numbers may be off by 0.1%), or a function that says whether a result is right.
    """
    return Case(arguments, gives, hint)


def check(answer: Any, first: Case, *others: Case) -> Verdict:
    """Try an answer on each case in turn, and give the hint of the first that fails."""
    for one in (first, *others):
        shown = ", ".join(map(_short, one.arguments))
        asked = f"{getattr(answer, '__name__', 'answer')}({shown})" if callable(answer) else "Your answer"
        try:
            # Copies, so that an answer that changes its input cannot spoil the rest of the notebook.
            result = answer(*copy.deepcopy(one.arguments)) if callable(answer) else answer
            if result is ...:
                return Verdict("unsolved", "Not solved yet: replace the ... above, then run both cells.")
            if result is None:
                return Verdict("wrong", f"✗ {asked} gives None. Is a return missing?")
            right = bool(one.gives(result)) if callable(one.gives) else _same(result, one.gives)
        except Exception as error:
            return Verdict("wrong", f"✗ {asked} led to {type(error).__name__}: {error}\nHint: {one.hint}")
        if not right:
            wanted = f", not {_short(one.gives)}" if callable(answer) and not callable(one.gives) else ""
            verb = "gives" if callable(answer) else "is"
            return Verdict("wrong", f"✗ {asked} {verb} {_short(result)}{wanted}.\nHint: {one.hint}")
    return Verdict("correct", "✓ Correct.")


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = value.to_numpy()
    return value.tolist() if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index) else value


def _same(result: Any, wanted: Any) -> bool:
    """Equal, whether held in a list, tuple or array. Nothing is broadcast, and whole numbers are exact."""
    result, wanted = _plain(result), _plain(wanted)
    if isinstance(wanted, Mapping):
        keys = isinstance(result, Mapping) and result.keys() == wanted.keys()
        return keys and all(_same(result[key], wanted[key]) for key in wanted)
    if isinstance(wanted, list | tuple):
        length = isinstance(result, Sequence) and len(result) == len(wanted)
        return length and all(map(_same, result, wanted))
    if isinstance(wanted, float) and isinstance(result, int | float):
        return bool(np.isclose(result, wanted, rtol=1e-3, atol=1e-9, equal_nan=True))
    return bool(result == wanted)


def _short(value: Any) -> str:
    shortener = reprlib.Repr()
    shortener.maxlist = shortener.maxtuple = 10
    shortener.maxother = 40
    value = _plain(value)
    return f"{value:.6g}" if isinstance(value, float) else shortener.repr(value)
