"""The figures of notebook 08."""

import pandas as pd
from matplotlib.ticker import FuncFormatter, NullFormatter

from bad.report import style

PLAIN = FuncFormatter(lambda value, _: f"{value:,g}")


@style.styled
def plot_speed(speed: pd.DataFrame) -> style.Figure:
    """Our time and the peer's for each piece of work that has one."""
    rows = speed.dropna(subset="peer seconds").reset_index(drop=True)
    fig, ax = style.figure(height=1.4 + 0.55 * len(rows))
    ax.hlines(rows.index, rows["seconds"], rows["peer seconds"], color=style.PALE, linewidth=3)
    ax.plot(rows["seconds"], rows.index, "o", color=style.BLUE, markersize=9, label="this package")
    ax.plot(rows["peer seconds"], rows.index, "s", color=style.ORANGE, markersize=8, label="peer")
    for place, row in rows.iterrows():
        factor, right = row["times as fast"], max(row["seconds"], row["peer seconds"])
        text = f"{factor:,.{int(factor < 10)}f}×"
        ax.annotate(text, (right, place), (9, 0), textcoords="offset points", va="center", fontsize=11)
    ax.set_yticks(rows.index, rows["work"] + "\nbeside " + rows["peer"], fontsize=10)
    ax.set(xscale="log", xlabel="seconds (log scale)", ylim=(len(rows) - 0.5, -0.5))
    ax.set_xlim(right=ax.get_xlim()[1] * (ax.get_xlim()[1] / ax.get_xlim()[0]) ** 0.15)
    ax.xaxis.set(major_formatter=PLAIN, minor_formatter=NullFormatter())
    fig.legend(loc="outside lower right", ncols=2)
    fig.suptitle("Seconds for the same work; each label is the peer's time divided by ours")
    return fig


@style.styled
def plot_growth(growth: pd.DataFrame) -> style.Figure:
    """Time and memory against size, each relative to the smallest input."""
    fig, axes = style.figure(1, 2, height=4.2, sharex=True, sharey=True)
    colours, lines = {"NearestPattern": style.GREEN, "BAD": style.BLUE}, {"rows": "o-", "sensors": "s--"}
    sizes = sorted(set(growth["factor"]))
    for ax, cost, title in zip(
        axes, ("seconds", "MB beyond input"), ("Time", "Memory beyond the input"), strict=True
    ):
        ax.plot(sizes, sizes, color=style.PALE, linewidth=5, label="in proportion")
        for (method, side), part in growth.groupby(["method", "growing"]):
            relative = part[cost] / part[cost].iloc[0]
            ax.plot(
                part["factor"], relative, lines[side], color=colours[method], label=f"{method}, more {side}"
            )
        ax.set(title=title, xlabel="size of the generated input (× the smallest)", xticks=sizes)
    axes[0].set(ylabel="cost (× that of the smallest)", ylim=(0, None))
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return fig
