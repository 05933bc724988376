"""The diagram of the two thresholds that decide which pairs of series are similar."""

import pandas as pd
from matplotlib.ticker import LogLocator

from bad.report import style


@style.styled
def plot_pairs(pairs: pd.DataFrame, thresholds: pd.Series, title: str = "") -> style.Figure:
    """A dot for each row of `pairs`, at its "fingerprint" and "histogram" distance, coloured by "true"."""
    fig, ax = style.figure(height=4.4)
    for true, name, colour, size in [
        (False, "unrelated", style.GREY, 2),
        (True, "true links", style.BLUE, 4),
    ]:
        own = pairs[pairs["true"] == true]
        dots = {"ls": "", "marker": ".", "ms": size, "mew": 0, "color": colour}
        ax.plot("fingerprint", "histogram", data=own, label=f"{name} ({len(own):,} pairs)", **dots)
    ax.axvline(thresholds["fingerprint"], color=style.INK, ls="--", lw=1, label="thresholds")
    ax.axhline(thresholds["histogram"], color=style.INK, ls="--", lw=1)
    # On linear axes the similar pairs would lie in a corner that is too small to read.
    ax.set(xscale="log", yscale="log", xlabel="fingerprint distance", ylabel="histogram distance")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    ax.set_title(style.literal(title, 100))
    fig.legend(loc="outside lower center", ncols=3, markerscale=3)
    return fig
