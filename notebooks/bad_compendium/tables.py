"""A table of results as CSV, as Markdown that reads well unrendered, and as a cell's value."""

import html
import numbers
import re

import numpy as np
import pandas as pd


class Table:
    """A frame with a caption. Shown with `digits` decimals; the CSV keeps six significant ones or more."""

    def __init__(self, frame: pd.DataFrame, caption: str = "", digits: int = 3) -> None:
        if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
            frame = frame.reset_index()
        names = [" ".join(map(str, c)).strip() if isinstance(c, tuple) else str(c) for c in frame.columns]
        self.frame = frame.set_axis(names, axis="columns").reset_index(drop=True)
        self.caption = caption
        self.digits = digits

    def csv(self) -> str:
        # The last bits of a float differ between processors, and would make every rerun a change.
        return self.frame.to_csv(index=False, float_format="%.9g", lineterminator="\n")

    def markdown(self) -> str:
        columns = []
        for cells, right in self._columns():
            cells = [_escaped(cell) for cell in cells]
            width = max(3, *map(len, cells))
            cells = [cell.rjust(width) if right else cell.ljust(width) for cell in cells]
            columns.append([cells[0], "-" * (width - 1) + (":" if right else "-"), *cells[1:]])
        rows = "".join(f"| {' | '.join(row)} |\n" for row in zip(*columns, strict=True))
        return f"{self.caption}\n\n{rows}" if self.caption else rows

    def _repr_html_(self) -> str:
        columns = [
            [
                f'<{tag} style="text-align:{"right" if right else "left"}">{html.escape(cell)}</{tag}>'
                for tag, cell in zip(["th", *["td"] * len(self.frame)], cells, strict=True)
            ]
            for cells, right in self._columns()
        ]
        head, *body = [f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True)] or [""]
        caption = f"<p>{html.escape(self.caption)}</p>" if self.caption else ""
        table = f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{caption}{table}</div>'

    def __repr__(self) -> str:
        return self.markdown()

    def _columns(self) -> list[tuple[list[str], bool]]:
        """Each column's heading and cells as text, and whether it holds numbers."""
        columns = []
        for name, values in self.frame.items():
            known = values.dropna()
            numeric = all(isinstance(v, numbers.Real) and not isinstance(v, bool) for v in known)
            # A column of counts becomes floats as soon as one is missing.
            counts = numeric and all(float(v).is_integer() for v in known) and any(abs(v) > 1 for v in known)
            cells = [_text(value, 0 if counts else self.digits) for value in values]
            columns.append(([str(name), *cells], numeric))
        return columns


def _text(value: object, digits: int) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(_text(item, digits) for item in value)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | float | np.integer | np.floating):
        whole = isinstance(value, int | np.integer) or abs(float(value)) >= 1000
        return f"{value:z,.{0 if whole else digits}f}"
    return " ".join(str(value).split())


def _escaped(text: str) -> str:
    """Markdown for the text itself. An underscore inside a word is safe, and common in names."""
    return re.sub(r"[\\|*`$\[~]|<(?=\S)|&(?=\S+;)|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
