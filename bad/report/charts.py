"""Line charts as SVG, with their labels in HTML: they fit any screen, and a name in any script is shown."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from bad.report import rows
from bad.report.wording import row_label, safe

WIDTH, HEIGHT = 1000, 200  # of the drawing's own grid; the browser stretches it
MOST_LETTERS = 21  # of a label on an axis: enough for a week, 2024-03-04/2024-03-10
_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, *(3600 * h for h in (1, 2, 3, 6, 12))]
_STEPS = [
    *((f"{s}s", s, "%H:%M" if s >= 60 else "%H:%M:%S") for s in _SECONDS),
    *((f"{d}D", d * 86_400, "%d %b") for d in (1, 2, 4, 7, 14)),
    *((f"{m}MS", m * 2_629_800, "%b %Y") for m in (1, 2, 3, 6)),
    *((f"{y}YS", y * 31_557_600, "%Y") for y in (1, 2, 5, 10, 20, 50, 100)),
]


def place(labels: Any, index: pd.Index) -> np.ndarray:
    """Where rows' labels lie between the two ends of `index`, from 0 to 1."""
    if not rows.is_scale(index):
        return rows.positions(labels, index).clip(0) / max(len(index) - 1, 1)
    if index[0] == index[-1]:
        return np.full(len(labels), 0.5)
    return np.asarray((pd.Index(labels) - index[0]) / (index[-1] - index[0]), float)


def extent(start: Any, end: Any, index: pd.Index) -> np.ndarray:
    """The places of an event's first and last row."""
    if rows.is_scale(index):
        return place([start, end], index)
    span = rows.between(start, end, index)
    return np.array([span.start, span.stop - 1]).clip(0) / max(len(index) - 1, 1)


def chart(
    lines: dict[str, pd.Series], spans: list[tuple[Any, Any]], index: pd.Index, name: str, points: int = 160
) -> str:
    """Series by their CSS class, on the axis `index`, with the spans shaded. `points` is per line."""
    values = np.concatenate([line.to_numpy(float) for line in lines.values()])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    pad = (high - low) * 0.08 if high - low > abs(high) * 1e-12 else abs(high) * 0.1 or 1.0
    low, high = low - pad, high + pad
    levels = [y for y in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high) if low <= y <= high]
    depths = [(high - y) / (high - low) for y in levels]

    shapes = [_shade(*extent(start, end, index)) for start, end in spans]
    shapes.append(f'<path class="grid" d="{"".join(f"M0 {d * HEIGHT:.0f}H{WIDTH}" for d in depths)}"/>')
    for kind, line in lines.items():
        y = (high - line.to_numpy(float)) / (high - low) * HEIGHT
        shapes.append(f'<path class="{kind}" d="{_path(place(line.index, index) * WIDTH, y, points)}"/>')
    ticks = "".join(
        f'<i style="top:{depth:.0%}">{text}</i>' for depth, text in zip(depths, _numbers(levels), strict=True)
    )
    return (
        f'<div class="chart">{ticks}<svg viewBox="0 0 {WIDTH} {HEIGHT}" preserveAspectRatio="none" '
        f'role="img" aria-label="{safe(name, 200)}">{"".join(shapes)}</svg></div>'
    )


def axis(index: pd.Index, most: int = 5) -> str:
    """A few round times or numbers, or the labels of a few rows, to stand below a chart."""
    if rows.is_scale(index):
        ticks = _dates(index, most) if isinstance(index, pd.DatetimeIndex) else _rows(index, most)
    else:  # fewer, since they may be long
        numbers = pd.RangeIndex(len(index))
        ticks = {at: safe(row_label(index[int(at)]), MOST_LETTERS) for at in _rows(numbers, most - 1)}
        index = numbers
    marks = zip(place(list(ticks), index) if ticks else [], ticks.values(), strict=True)
    return (
        '<div class="axis">' + "".join(f'<i style="left:{x:.1%}">{text}</i>' for x, text in marks) + "</div>"
    )


def _dates(index: pd.DatetimeIndex, most: int) -> dict[Any, str]:
    first, last = index[0].tz_localize(None), index[-1].tz_localize(None)  # round by the clock on the wall
    seconds = (last - first).total_seconds()
    step, size, form = next((s for s in _STEPS if seconds / s[1] < most), _STEPS[-1])
    ticks = pd.date_range(first.ceil(step if size < 86_400 else "D"), last, freq=step)
    if index.tz is not None:
        ticks = ticks.tz_localize(index.tz, ambiguous="NaT", nonexistent="NaT").dropna()
    midnight = "%d %b" if size < 86_400 else form
    return {
        tick: tick.strftime(form if tick.hour or tick.minute or tick.second else midnight) for tick in ticks
    }


def _rows(index: pd.Index, most: int) -> dict[Any, str]:
    locator = MaxNLocator(most - 1, integer=index.dtype.kind == "i", steps=[1, 2, 5, 10])
    ticks = [x for x in locator.tick_values(index[0], index[-1]) if index[0] <= x <= index[-1]]
    return {x: f"{x:,.12g}" for x in ticks}


def _numbers(levels: list[float]) -> list[str]:
    largest = max(map(abs, levels), default=0.0)
    size, unit = next(((s, u) for s, u in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if largest >= 10 * s), (1, ""))
    return [f"{y / size:.9g}{unit}" if abs(y) > largest * 1e-9 else "0" for y in levels]


def _shade(left: float, right: float) -> str:
    width = max((right - left) * WIDTH, 6)
    return f'<rect x="{(left + right) * WIDTH / 2 - width / 2:.0f}" width="{width:.0f}" height="{HEIGHT}"/>'


def _path(x: np.ndarray, y: np.ndarray, points: int) -> str:
    """A line that breaks at missing values. A long one keeps each stretch's extremes, so no spike is lost."""
    if len(y) > points:
        size = -(-2 * len(y) // points)
        stretches = np.append(y, np.full(-len(y) % size, np.nan)).reshape(-1, size)
        extremes = [np.nan_to_num(sign * stretches, nan=-np.inf).argmax(axis=1) for sign in (1, -1)]
        kept = np.unique(extremes + np.arange(len(stretches)) * size)
        x, y = x[kept], y[kept]
    steps, last = [], None
    for point in zip(x.round().tolist(), y.round().tolist(), strict=True):
        if not np.isfinite(point[1]):
            last = None
            continue
        a, b = map(int, point)
        # "l0 0" draws a dot, for a reading between two missing ones.
        steps.append(f"M{a} {b}l0 0" if last is None else f" {a - last[0]} {b - last[1]}")
        last = a, b
    return "".join(steps).replace(" -", "-")
