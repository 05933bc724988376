"""Notebook parameters from the command line, checked where papermill would only warn or guess."""

import ast
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

_OWN_OPTIONS = ("profile", "out")


def assign(notebooks: Mapping[str, Any], given: Sequence[Sequence[str]]) -> dict[str, dict[str, Any]]:
    """For each notebook, those of the (name, text) pairs that it declares, as the types it declares."""
    declared = {name: _declared(name, notebook) for name, notebook in notebooks.items()}
    known = sorted({key for defaults in declared.values() for key in defaults} - set(_OWN_OPTIONS))
    for key, _ in given:
        if key in _OWN_OPTIONS:
            raise ValueError(f"Set {key} with --{key}, not with -p.")
        if key not in known:
            choices = f"They take: {', '.join(known)}." if known else "They take none."
            raise ValueError(f"None of these notebooks has a parameter {key!r}. {choices}")
    return {
        name: {key: _typed(key, text, defaults[key]) for key, text in given if key in defaults}
        for name, defaults in declared.items()
    }


def _declared(name: str, notebook: Any) -> dict[str, Any]:
    """Only literals may stand in the cell: a value derived there would ignore what is passed in."""
    cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    if len(cells) != 1:
        raise ValueError(f"Notebook {name} needs exactly one cell tagged 'parameters'.")
    defaults = {}
    try:
        for statement in ast.parse(cells[0].source).body:
            match statement:
                case ast.Assign([ast.Name(key)], value) | ast.AnnAssign(
                    ast.Name(key), _, ast.expr() as value
                ):
                    defaults[key] = ast.literal_eval(value)
                case _:
                    raise ValueError
    except (SyntaxError, ValueError):
        raise ValueError(f"The parameters cell of {name} may only hold lines of `name = literal`.") from None
    if absent := [key for key in _OWN_OPTIONS if key not in defaults]:
        raise ValueError(f"The parameters cell of {name} must set {' and '.join(absent)}.")
    return defaults


def _typed(key: str, text: str, default: Any) -> Any:
    if key == "path" and text:  # the notebook runs in its own folder, not in the caller's
        return str(Path(text).expanduser().resolve())
    try:
        if isinstance(default, bool):
            return {"true": True, "false": False}[text.lower()]
        if isinstance(default, str | int | float):
            return type(default)(text)
        return ast.literal_eval(text)
    except (KeyError, SyntaxError, ValueError):
        raise ValueError(f"Parameter {key} takes a value like {default!r}, not {text!r}.") from None
