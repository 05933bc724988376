from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

from bad.report import style
from bad_compendium import datasets
from bad_compendium.run import Record, Run, take_record
from bad_compendium.tables import Table


@pytest.fixture(autouse=True)
def keep_settings():
    with mpl.rc_context():
        yield


@pytest.mark.parametrize("profile", ["Full", "", "false", True, None])
def test_a_bad_profile_is_an_error(profile):
    with pytest.raises(ValueError, match="'quick' or 'full'"):
        Run(profile)


def test_an_empty_out_is_the_build_folder_from_anywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert Run("full", "").out == Path(__file__).resolve().parents[2] / "build"
    with pytest.raises(ValueError, match="name of a folder"):
        Run("quick", 2024)


def test_the_record_lists_what_this_run_wrote_and_left_out(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(datasets, "available", lambda name: name == "nab")
    run = Run("quick", tmp_path)
    fig, _ = style.figure(height=1, width=1)
    assert run.figure(fig, "picture") is fig
    run.table(pd.DataFrame({"x": [1]}), "numbers")
    assert (run.has("nab"), run.has("smd"), run.has("smd")) == (True, False, False)
    assert capsys.readouterr().out.count("Left out: SMD") == 1

    record = take_record(tmp_path)
    assert record.written == [
        "figures/picture.png",
        "reports/tables/numbers.csv",
        "reports/tables/numbers.md",
    ]
    assert all((tmp_path / name).stat().st_size for name in record.written)
    assert len(record.left_out) == 1 and record.left_out[0].startswith("SMD")
    assert take_record(tmp_path) == Record([], [])


def test_bad_names_are_errors(tmp_path):
    with pytest.raises(ValueError, match="letters, digits"):
        Run("quick", tmp_path).table(pd.DataFrame({"x": [1]}), "../x")
    with pytest.raises(ValueError, match="choose from"):
        Run("quick", tmp_path).has("water")


def test_a_table_loads_with_its_index_as_columns(tmp_path):
    frame = pd.DataFrame({"f1": [0.123456789, np.nan]}, index=pd.Index(["None", "n/a"], name="method"))
    Run("quick", tmp_path).table(frame, "scores")
    pd.testing.assert_frame_equal(Run("quick", tmp_path).load("scores"), frame.reset_index())
    assert Run("quick", tmp_path).load("absent") is None


def test_markdown_is_aligned_rounded_and_escaped():
    frame = pd.DataFrame({"name": ["a|b", "$x$"], "vus_pr": [-0.0001, np.nan], "rows": [12_000, 3]})
    assert Table(frame, "Caption.").markdown().splitlines() == [
        "Caption.",
        "",
        "| name  | vus_pr |   rows |",
        "| ----- | -----: | -----: |",
        r"| a\|b  |  0.000 | 12,000 |",
        r"| \$x\$ |      – |      3 |",
    ]


def test_html_keeps_text_as_text():
    page = Table(pd.DataFrame({"<b>": ["<script>"]}), "<i>")._repr_html_()
    assert "&lt;script&gt;" in page and not any(tag in page for tag in ("<b>", "<i>", "<script>"))
