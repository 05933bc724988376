import io
import subprocess
import sys
import warnings

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from bad.report import style


@style.styled
def drawing(label="a"):
    fig, ax = style.figure(height=2, width=4)
    ax.plot([0, 1, 0], label=label, lw=4)
    ax.set_title(label)
    ax.legend()
    return fig


def test_drawing_leaves_the_users_settings_and_pyplot_alone():
    script = """
import sys, matplotlib
before = matplotlib.rcParams.copy()
from bad_compendium.plots import series
from bad.report import style
style.png(series.plot_scores([1, 2, 3], [0, 1, 0]))
assert "matplotlib.pyplot" not in sys.modules
assert [k for k in before if k != "backend" and before[k] != matplotlib.rcParams[k]] == []
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_png_is_small_true_to_colour_and_the_same_whatever_the_settings():
    plain = style.png(drawing())
    with mpl.rc_context({"font.size": 30, "savefig.dpi": 20, "savefig.bbox": "tight", "axes.grid": True}):
        assert style.png(drawing()) == plain
    image = Image.open(io.BytesIO(plain))
    assert (image.size, image.mode, image.info) == ((480, 240), "P", {})
    colours = {colour for _, colour in image.convert("RGB").getcolors()}
    assert {(255, 255, 255), (0x00, 0x72, 0xB2)} <= colours


@pytest.mark.parametrize("name", ["$x$", r"$\nonsense{$", r"a\$b$", "_x", "温度", "a\x00b\n"])
def test_a_users_name_is_drawn_as_text_and_stays_in_the_legend(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fig = drawing(style.literal(name))
        style.png(fig)
    (entry,) = fig.axes[0].get_legend().get_texts()
    assert not mpl.cbook.is_math_text(entry.get_text())


def test_a_long_name_keeps_both_ends():
    assert style.literal("start" + "x" * 100 + "end", limit=11) == "start…xxend"
    assert style.literal(7) == "7"


def test_time_axis_speaks_the_zone_of_the_index():
    index = pd.date_range("2024-01-01 09:00", periods=4, freq="h", tz="Asia/Tokyo")
    fig, ax = style.figure()
    ax.plot(index, np.arange(4))
    style.time_axis(ax, index)
    style.png(fig)
    assert "10:00" in [label.get_text() for label in ax.get_xticklabels()]


def test_time_axis_counts_rows_without_dates():
    _, ax = style.figure()
    style.time_axis(ax, pd.RangeIndex(5))
    assert ax.get_xlabel() == "row"
    style.time_axis(ax, pd.RangeIndex(5, name="minute"))
    assert ax.get_xlabel() == "minute"


def test_a_figure_shows_once_as_a_picture(monkeypatch):
    pytest.importorskip("IPython")
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda bundle, **options: shown.append(bundle))
    drawing("title")._ipython_display_()
    assert [(bundle["image/png"][1:4], bundle["text/plain"]) for bundle in shown] == [(b"PNG", "title")]
