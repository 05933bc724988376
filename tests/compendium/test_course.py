from types import SimpleNamespace

import matplotlib as mpl
import pytest

from bad.report import style
from bad_compendium import datasets
from bad_compendium.course import examples, sliders
from bad_compendium.course.method_picture import MARGIN, plot_method
from bad_compendium.run import Run


@pytest.fixture
def run(tmp_path):
    with mpl.rc_context():
        yield Run("quick", tmp_path)


def test_without_data_the_stand_ins_say_that_they_are_synthetic(run, monkeypatch):
    monkeypatch.setattr(datasets, "available", lambda name: False)
    for example in (examples.daily_series(run), examples.server(run)):
        assert example.title.startswith("Synthetic")
        assert example.labels.shape == example.data.shape and 0 < example.labels.mean() < 0.1
    assert [what[:3] for what in run.left_out] == ["NAB", "SMD"]


@pytest.mark.data("smd")
def test_a_machine_that_cannot_be_had_gives_way_to_the_first_that_can(run, monkeypatch):
    first = datasets.smd_machines()[0]
    monkeypatch.setattr(datasets, "smd_machines", lambda: [first])
    assert examples.server(run, first).title == f"SMD {first}" and not run.left_out
    assert examples.server(run, "machine-3-11").title == f"SMD {first}"
    assert "machine-3-11" in run.left_out[0]


def test_a_misspelt_machine_is_an_error(run):
    with pytest.raises(ValueError, match="no SMD machine 'machine-9'"):
        examples.server(run, "machine-9")


@pytest.mark.parametrize("allow_stdin", [True, False])
def test_sliders_appear_only_for_a_person(monkeypatch, allow_stdin):
    kernel = SimpleNamespace(get_parent=lambda: {"content": {"allow_stdin": allow_stdin}})
    monkeypatch.setattr("IPython.core.getipython.get_ipython", lambda: SimpleNamespace(kernel=kernel))
    monkeypatch.setattr(sliders, "with_sliders", lambda *arguments: "sliders")
    shown = sliders.explore(examples.pump_week(), 12, 6, 3)
    assert shown == "sliders" if allow_stdin else isinstance(shown, style.Figure)


def test_a_slider_redraws_and_an_impossible_setting_is_explained():
    controls, message, picture = sliders.with_sliders(examples.pump_week(), 12, 6, 3).children
    window, _, bins = controls.children
    first = bytes(picture.value)
    bins.value = 4
    second = bytes(picture.value)
    window.value = 4
    assert first != second == bytes(picture.value)
    assert "n_symbols=6 exceeds window=4" in message.value


def test_in_figure_1_the_faulty_sensor_peaks_in_its_fault_above_its_neighbour():
    score = next(ax for ax in plot_method().axes if ax.get_ylabel() == "score")
    own, neighbour = (line.get_ydata() for line in score.lines)
    assert MARGIN <= own.argmax() < len(own) - MARGIN and own.max() > neighbour.max()
