"""One legend for all the panels of a figure."""

from collections.abc import Iterable
from typing import Literal

from matplotlib.axes import Axes

from bad.report import style


def shared_legend(fig: style.Figure, axes: Iterable[Axes], *, outside: bool = True) -> None:
    """Each label of these panels once, in a row below them. `outside` needs the constrained layout."""
    entries = {
        label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if entries:
        place: Literal["outside lower center", "lower center"]
        place = "outside lower center" if outside else "lower center"
        fig.legend(entries.values(), entries, loc=place, ncols=len(entries))
