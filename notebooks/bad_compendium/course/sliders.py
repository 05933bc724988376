"""The plot for choosing window, symbols and bins by eye, with sliders where somebody can move them."""

import html
from typing import Any

from bad.report import style
from bad_compendium.plots.series import plot_patterns


def explore(series: Any, window: int = 48, n_symbols: int = 12, n_bins: int = 5, **options: Any) -> Any:
    """`plot_patterns` with sliders in JupyterLab, and as a plain picture in an unattended run."""
    if not attended():
        return plot_patterns(series, window, n_symbols, n_bins, **options)
    return with_sliders(series, window, n_symbols, n_bins, **options)


def attended() -> bool:
    """Whether a person ran this cell: JupyterLab offers to answer `input()`, and papermill does not."""
    from IPython.core.getipython import get_ipython

    kernel = getattr(get_ipython(), "kernel", None)
    return kernel is not None and bool(kernel.get_parent().get("content", {}).get("allow_stdin"))


def with_sliders(series: Any, window: int, n_symbols: int, n_bins: int, **options: Any) -> Any:
    import ipywidgets as widgets

    # Only shares and multiples of the first window, so that a whole cycle is easy to hit.
    windows = {round(window * factor) for factor in (1 / 4, 1 / 3, 1 / 2, 3 / 4, 1, 3 / 2, 2, 3, 4, 7)}
    choices = {
        "window": (window, {rows for rows in windows if 3 <= rows <= len(series) // 2}),
        "symbols": (n_symbols, range(3, 21)),
        "bins": (n_bins, range(2, 21)),
    }
    sliders = [
        widgets.SelectionSlider(
            options=sorted({value, *others}), value=value, description=name, continuous_update=False
        )
        for name, (value, others) in choices.items()
    ]
    message, picture = widgets.HTML(), widgets.Image(format="png", layout={"max_width": "min(100%, 900px)"})

    def redraw(change: object = None) -> None:
        message.value = "Mining…"
        try:
            picture.value = style.png(plot_patterns(series, *(s.value for s in sliders), **options))
            message.value = "&nbsp;"  # keeps the picture from jumping
        except ValueError as error:
            message.value = f"<b>Not redrawn:</b> {html.escape(str(error))}"

    for slider in sliders:
        slider.observe(redraw, "value")
    redraw()
    return widgets.VBox([widgets.HBox(sliders, layout={"flex_flow": "row wrap"}), message, picture])
