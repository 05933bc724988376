"""Pictures of one series: its scores, and the symbols and patterns that the paper's method sees in it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bad._core.detector import to_rows
from bad._core.events import runs
from bad.embedding import Embedding
from bad.paper import BAD
from bad.patterns import Patterns
from bad.report import style
from bad.symbols import Alphabet, letters, segments
from bad_compendium.plots.legend import shared_legend

SHOWN = 6  # patterns in one picture
LABEL_WIDTH = 18  # characters that fit beside a panel; a longer name has its last word on a second line
PLATEAU_COLOURS = (style.SKY, style.PURPLE)  # one for each symbol whose runs are drawn as a group


@style.styled
def plot_scores(
    series: Any, scores: Any = None, *, labels: Any = None, threshold: float | None = None, title: str = ""
) -> style.Figure:
    """A series, and below it a score per row, or several as {name: scores}. Rows in `labels` are shaded."""
    series = as_series(series)
    named = {} if scores is None else scores if isinstance(scores, Mapping) else {"score": scores}
    fig, axes = _panels([1.8] + [1.4] * len(named))
    draw_series(axes[0], series, title)
    for ax, (name, values) in zip(axes[1:], named.items(), strict=True):
        ax.plot(series.index, _per_row(values, series, "scores"), color=style.SCORE)
        ax.set_ylabel(style.literal(name, 18))
        if threshold is not None:
            ax.axhline(threshold, color=style.INK, ls="--", lw=1, label="threshold")
    finish(fig, axes, series, labels)
    return fig


@style.styled
def plot_patterns(
    series: Any,
    window: int | str = 48,
    n_symbols: int = 12,
    n_bins: int = 5,
    *,
    labels: Any = None,
    rows: slice = slice(None),
    title: str = "",
    supports: bool = False,
    **options: Any,
) -> style.Figure:
    """A series, its symbols, where its patterns occur, and 1 - FPOF: the plot of section 6.2.2 of the paper.

    The whole series is mined, with `options` as in `bad.BAD`; `rows` chooses the part to draw.
    `supports` adds a panel that shows which patterns the FPOF comes from.
    """
    series = as_series(series)
    labels = None if labels is None else _per_row(labels, series, "labels")[rows]
    if len(shown := series.iloc[rows]) < 2:
        raise ValueError(f"rows must select two or more of the {len(series):,} rows, not {rows!r}.")
    detector = BAD(window, n_symbols, n_bins, scorer="fpof", **options).fit(series)
    (embedding,) = detector.embed(series)
    ranks = distinct(embedding.patterns)
    scores = to_rows(1 - embedding.fpof(), detector.window_, detector.stride, len(series))

    fig, axes = _panels([1.5, 1.2, 1.6, *[1.5] * supports, 1.2])
    draw_series(axes[0], shown, title)
    symbols = row_symbols(series, detector)
    draw_symbols(axes[1], shown.index, symbols[rows], n_bins)
    axes[1].set_title(f"Symbols: windows of {detector.window_:,} rows, {n_symbols} symbols, {n_bins} bins")
    draw_occurrences(
        axes[2], shown.index, occurrences(detector, embedding, ranks, np.arange(len(series))[rows])
    )
    axes[2].set_title(f"Where {len(ranks)} of the {len(embedding.patterns):,} patterns occur")
    gap = np.isnan(symbols) & series.isna()
    if supports:
        shares = [f"{letters(embedding.patterns[r])} {embedding.patterns.rsupport[r]:4.0%}" for r in ranks]
        axes[2].set_yticks(range(len(ranks)), shares, family="monospace")
        axes[2].set_title(f"{axes[2].get_title('left')}, and the share of all windows that each covers")
        sums = {
            name: np.where(gap, np.nan, to_rows(values, detector.window_, detector.stride, len(series)))[rows]
            for name, values in support_sums(embedding).items()
        }
        colours = [*PLATEAU_COLOURS[: len(sums) - 1], style.PALE]
        axes[3].stackplot(shown.index, *sums.values(), labels=list(sums), colors=colours, lw=0)
        axes[3].set(title="Relative supports of the patterns that occur, added up", ylabel="sum")
    axes[-1].plot(shown.index, np.where(gap, np.nan, scores)[rows], style.SCORE)
    axes[-1].set(title="Score, from all patterns", ylabel="1 − FPOF")
    finish(fig, axes, shown, labels)
    return fig


def as_series(series: Any) -> pd.Series:
    values = np.asarray(series, dtype=float)
    if not values.size or values.shape[1:] not in [(), (1,)]:
        raise ValueError(f"Give one series to plot, not data of shape {values.shape}. Choose a column.")
    if isinstance(series, pd.DataFrame):
        series = series.iloc[:, 0]
    return series.astype(float) if isinstance(series, pd.Series) else pd.Series(values.ravel())


def distinct(patterns: Patterns, limit: int = SHOWN) -> list[int]:
    """The ranks of the patterns that cover most symbols, less any that holds or is held in a better one."""
    texts = [letters(pattern) for pattern in patterns]
    chosen: dict[str, int] = {}
    for rank in np.argsort(-patterns.support * [len(text) for text in texts], kind="stable").tolist():
        text = texts[rank]
        if not any(text in other or other in text for other in chosen):
            chosen[text] = rank
        if len(chosen) == limit:
            break
    return list(chosen.values())


def occurrences(
    detector: BAD, embedding: Embedding, ranks: list[int], rows: np.ndarray
) -> dict[str, np.ndarray]:
    """For each of these patterns, whether it occurs in the window that is centred on each of these rows."""
    centred = np.clip((rows - detector.window_ // 2) // detector.stride, 0, len(embedding) - 1)
    occurs = embedding.tocsr()[:, ranks].toarray()[centred].T > 0
    return {letters(embedding.patterns[rank]): flags for rank, flags in zip(ranks, occurs, strict=True)}


def support_sums(embedding: Embedding) -> dict[str, np.ndarray]:
    """Each window's row sum, split into the runs of the leading symbols (bb, bbb, ...) and all the rest."""
    repeats = np.array([pattern[0] if len(set(pattern)) == 1 else -1 for pattern in embedding.patterns])
    leading = list(dict.fromkeys(repeats[repeats >= 0].tolist()))[: len(PLATEAU_COLOURS)]
    groups = {f"patterns of {letters([symbol])} alone": repeats == symbol for symbol in leading}
    groups["all other patterns"] = ~np.isin(repeats, leading)
    matrix = embedding.tocsr()
    return {name: matrix @ members.astype(float) for name, members in groups.items()}


def row_symbols(series: pd.Series, detector: BAD) -> np.ndarray:
    """Each row's symbol, from windows laid end to end with a last one that ends the series. NaN in a gap."""
    values, window, n_symbols = series.to_numpy(float), detector.window_, detector.n_symbols
    alphabet = Alphabet.learn(values, detector.n_bins, detector.binning, detector.random_state)
    sizes = np.diff(segments(window, n_symbols))
    symbols = np.empty(len(values))
    symbols[-window:] = alphabet.discretise(values[-window:], window, n_symbols)[0].repeat(sizes)
    tiled = alphabet.discretise(values, window, n_symbols, window).repeat(sizes, axis=1).ravel()
    symbols[: len(tiled)] = tiled
    return np.where(symbols < 0, np.nan, symbols)


def draw_series(ax: Axes, series: pd.Series, title: str = "") -> None:
    ax.plot(series.index, series.to_numpy(), color=style.SERIES, lw=0.6 if len(series) > 1500 else 1.2)
    name = style.literal("value" if series.name is None else series.name, 22)
    ax.set_ylabel("\n".join(name.rsplit(" ", 1)) if len(name) > LABEL_WIDTH else name)
    ax.set_title(style.literal(title, 90))


def draw_symbols(ax: Axes, index: pd.Index, symbols: np.ndarray, n_bins: int) -> None:
    ax.step(index, symbols, where="post", color=style.INK, lw=0.6 if len(index) > 1500 else 1)
    ticks = range(0, n_bins, -(-n_bins // 5))
    ax.set_yticks(ticks, [letters([tick]) for tick in ticks])
    ax.set(ylim=(-0.5, n_bins - 0.5), ylabel="symbol")


def draw_occurrences(ax: Axes, index: pd.Index, occurs: Mapping[str, np.ndarray]) -> None:
    for y, flags in enumerate(occurs.values()):
        _bands(ax, index, flags, y - 0.36, y + 0.36, color=style.EXPECTED, lw=0)
    ax.set_yticks(range(len(occurs)), list(occurs), family="monospace")
    ax.set_ylim(max(len(occurs), 1) - 0.5, -0.5)


def shade(ax: Axes, index: pd.Index, flags: np.ndarray, label: str = "labelled anomaly") -> None:
    """Shade the flagged rows over the whole height. The outline keeps a single row visible."""
    if np.any(flags):
        options = {"color": style.ANOMALY, "alpha": 0.22, "lw": 0.8, "zorder": 0, "label": label}
        _bands(ax, index, flags, 0, 1, transform=ax.get_xaxis_transform(), **options)


def finish(fig: style.Figure, axes: Any, series: pd.Series, labels: Any = None) -> None:
    """Shade the labels in every panel, label the shared time axis, and add one legend."""
    for ax in axes if labels is not None else []:
        shade(ax, series.index, _per_row(labels, series, "labels") > 0)
    for ax in axes:
        ax.margins(x=0)
    style.time_axis(axes[-1], series.index)
    fig.align_ylabels([ax for ax in axes if ax.get_ylabel()])
    shared_legend(fig, axes)


def _bands(ax: Axes, index: pd.Index, flags: np.ndarray, low: float, high: float, **options: Any) -> None:
    """One rectangle for each run of flagged rows, which reaches to the next row."""
    ends = np.minimum(np.array(runs(flags), int).reshape(-1, 2), len(index) - 1)
    corners = index[ends[:, [0, 1, 1]].ravel()]
    ax.fill_between(corners, low, high, where=np.tile([True, True, False], len(ends)), **options)


def _panels(heights: list[float]) -> tuple[style.Figure, Any]:
    options: dict[str, Any] = {"sharex": True, "squeeze": False, "height_ratios": heights}
    fig, axes = style.figure(len(heights), height=sum(heights) + 1.3, **options)
    for ax in axes[:, 0]:
        ax.yaxis.set_major_locator(MaxNLocator(4))
    return fig, axes[:, 0]


def _per_row(values: Any, series: pd.Series, name: str) -> np.ndarray:
    values = np.asarray(values, dtype=float)
    if values.shape != series.shape:
        raise ValueError(
            f"{name} must hold a value for each of the {len(series):,} rows, not {values.shape}."
        )
    return values
