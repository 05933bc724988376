import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import bad
from bad.cli import main
from bad.cli.arguments import READING
from bad.reading.options import Options
from bad.report import files

TIMES = pd.date_range("2024-03-13", periods=1_000, freq="15min", name="time")
FAULT = slice(700, 715)


def device(seed, fault=False):
    noise = np.random.default_rng(seed).normal(0, 0.05, (2, len(TIMES)))
    wave = np.sin(np.arange(len(TIMES)) * 2 * np.pi / 48)
    frame = pd.DataFrame({"flow": 10 + wave + noise[0], "heat": 40 - wave + noise[1]}, TIMES)
    frame.iloc[FAULT, 1] += 9 * fault
    return frame


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BAD_DEBUG", raising=False)
    (tmp_path / "fleet").mkdir()
    device(0, fault=True).to_csv("pump.csv")
    for seed, name in enumerate("abc"):
        device(seed, fault=name == "b").to_csv(f"fleet/{name}.csv")
    return tmp_path


def detect(path, *options, out="out"):
    return main(["detect", path, "--out", out, "--jobs", "1", *options])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_one_file(here, capsys):
    assert detect("pump.csv") == 0
    assert set(contents(here / "out")) == {"report.html", "events.csv", "scores.csv", "incidents.csv"}
    top = pd.read_csv("out/events.csv", parse_dates=["start", "end"]).iloc[0]
    assert (top.device, top.sensors.split(" | ")[0]) == ("pump", "heat")
    assert top.start <= TIMES[707] <= top.end and top.seen > top.expected + 5
    assert top.why in capsys.readouterr().out
    scores = pd.read_csv("out/scores.csv", index_col="time", parse_dates=True)
    assert scores.index.equals(TIMES)
    np.testing.assert_allclose(scores, bad.detect(bad.read("pump.csv")).scores, rtol=1e-6)


def test_an_unreadable_device_costs_the_others_nothing(here, capsys):
    (here / "fleet/broken.csv").write_bytes(b"")
    assert detect("fleet") == 0
    assert pd.read_csv("out/events.csv").device[0] == "b"
    assert "broken was not scored" in capsys.readouterr().err
    assert "1 device could not be scored" in (here / "out/report.html").read_text("utf-8")


def test_a_network_file_names_the_suspect_and_is_no_device(here, capsys):
    device(0, fault=True).to_csv("fleet/a.csv")
    (here / "fleet/calls.csv").write_text("source,target\na,b\nb,ghost\n")
    assert detect("fleet", "--network", "fleet/calls.csv") == 0
    printed = capsys.readouterr()
    assert "a depends on it" in printed.out and "'ghost'" in printed.out and not printed.err
    assert pd.read_csv("out/incidents.csv").suspects[0] == "b | a"


def test_the_network_of_an_earlier_run_is_removed(here):
    assert detect("fleet") == 0 and (here / "out/network.graphml").exists()
    assert detect("pump.csv") == 0 and not (here / "out/network.graphml").exists()


@pytest.mark.parametrize("method", [[], ["--method", "paper-fpof", "--window", "6h", "--patterns", "50"]])
def test_a_saved_model_gives_the_same_files(here, method):
    assert detect("fleet", "--save", "model.bad", *method) == 0
    assert detect("fleet", "--load", "model.bad", out="again") == 0
    for name in ("scores.csv", "events.csv", "network.graphml"):
        assert contents(here / "out")[name] == contents(here / "again")[name]


def test_sensitivity_also_applies_to_a_saved_model():
    assert detect("pump.csv", "--save", "model.bad") == 0
    assert detect("pump.csv", "--load", "model.bad", "--sensitivity", "0.001", out="deaf") == 0
    assert len(pd.read_csv("out/events.csv")) > len(pd.read_csv("deaf/events.csv")) == 0


def test_a_window_in_time_equals_one_in_rows(here):
    assert detect("pump.csv", "--window", "6h") == detect("pump.csv", "--window", "24", out="rows") == 0
    assert detect("pump.csv", out="default") == 0
    in_time, in_rows, default = (contents(here / name)["scores.csv"] for name in ("out", "rows", "default"))
    assert in_time == in_rows != default


def test_every_reading_option_is_a_flag(capsys):
    assert set(READING) == set(Options.__dataclass_fields__)
    assert detect("pump.csv", "--ignore", "heat") == 0
    assert "with 1 sensor," in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["nothing.csv"], "no file or folder"),
        (["pump.csv", "--save", "pump.csv"], "--save"),
        (["fleet", "--save", "fleet/a.csv"], "--save"),
        (["pump.csv", "--save", "out/scores.csv"], "--save"),
        (["pump.csv", "--save", "fleet"], "--save"),
        (["pump.csv", "--load", "pump.csv"], "pump.csv"),
        (["pump.csv", "--load", "m.bad", "--method", "paper"], "Leave out --method"),
        (["fleet", "--network", "nothing.csv"], "no network file"),
        (["fleet", "--network", "pump.csv"], "none of the devices"),
        (["pump.csv", "--network", "pump.csv"], "only one"),
        (["fleet", "--network", "n.csv", "--no-context"], "no use"),
        (["fleet", "--network", "n.csv", "--load", "m.bad"], "Leave out --network"),
        (["fleet", "--network", "out/network.graphml"], "is an input"),
        (["pump.csv", "--bins", "4"], "--method paper"),
        (["pump.csv", "--window", "soon"], "soon"),
    ],
)
def test_a_mistake_gets_a_sentence_and_changes_nothing(here, capsys, arguments, said):
    before = contents(here / "fleet"), (here / "pump.csv").read_bytes()
    assert detect(*arguments) == 1
    error = capsys.readouterr().err
    assert said in error and "Unexpected" not in error
    assert (contents(here / "fleet"), (here / "pump.csv").read_bytes()) == before
    assert not (here / "out").exists()


@pytest.mark.parametrize("path", ["fleet", "fleet/events.csv"])
def test_an_input_named_like_a_result_is_not_overwritten(here, capsys, path):
    (here / "fleet/a.csv").rename("fleet/events.csv")
    assert detect(path, out="fleet") == 1
    assert "is an input" in capsys.readouterr().err


def test_an_unwritable_folder_is_noticed_before_the_work(capsys):
    assert detect("nothing.csv", out="pump.csv/results") == 1
    assert "Cannot write in" in capsys.readouterr().err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_the_earlier_files(here, capsys, monkeypatch, number):
    detect("fleet")
    before = contents(here / "out")
    monkeypatch.setattr(files, "_write_scores", lambda *_: signal.raise_signal(number))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C
    assert detect("pump.csv") == 130
    signal.signal(signal.SIGINT, handler)
    assert contents(here / "out") == before and "interrupted" in capsys.readouterr().err


def test_an_interruption_between_two_renames_comes_too_late(here, monkeypatch):
    replace = os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGTERM)))
    assert detect("pump.csv") == 0 and len(contents(here / "out")) == 4


def test_a_bug_gives_no_traceback_unless_asked(capsys, monkeypatch):
    monkeypatch.setattr(files, "render", lambda *_: 1 / 0)
    assert detect("pump.csv") == 1 and "BAD_DEBUG" in capsys.readouterr().err
    monkeypatch.setenv("BAD_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        detect("pump.csv")


def test_a_name_cannot_steer_the_terminal(capsys):
    device(0, fault=True).rename(columns={"heat": "he\x1b[2Jat"}).to_parquet("odd.parquet")
    assert detect("odd.parquet") == 0
    printed = capsys.readouterr().out
    assert "[2Jat" in printed and "\x1b" not in printed


def test_a_closed_pipe_does_not_cost_the_results(here):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "bad", "detect", "pump.csv", "--out", "out"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"") and (here / "out/report.html").exists()


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bad", "detect", "--help"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "--out DIR" in done.stdout and "argparse" in done.stderr and "numpy" not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_file_name_that_is_not_utf8_is_spelled_out(here):
    os.rename("fleet/b.csv", os.fsdecode(b"fleet/K\xfchler.csv"))
    assert detect("fleet", "--save", "model.bad") == 0
    assert list(pd.read_csv("out/scores.csv").columns) == ["time", r"K\xfchler", "a", "c"]
    assert pd.read_csv("out/events.csv")["device"][0] == r"K\xfchler"


@pytest.mark.parametrize(
    ("path", "caution"), [("short.csv", "only 30 rows"), ("days", "follow each other"), ("fleet", "")]
)
def test_data_that_cannot_bear_out_the_headline_gets_a_caution(here, capsys, path, caution):
    device(0)[:30].to_csv("short.csv")
    (here / "days").mkdir()
    device(0)[:500].to_csv("days/first.csv")
    device(0)[500:].to_csv("days/second.csv")
    assert detect(path) == 0
    page, printed = (here / "out/report.html").read_text("utf-8"), capsys.readouterr().err
    assert caution in page and caution in printed
    assert bool(printed) == ('class="warning"' in page) == bool(caution)


def test_elapsed_seconds_are_not_called_rows(capsys):
    device(0).set_axis(pd.RangeIndex(500, 10_500, 10, name="time")).to_csv("elapsed.csv")
    assert detect("elapsed.csv") == 0
    assert "time 500 to 10490" in capsys.readouterr().out
    assert pd.read_csv("out/scores.csv").columns[0] == "time"


def test_a_numbered_device_is_called_a_device(here, capsys):
    os.rename("fleet/b.csv", "fleet/17.csv")
    assert detect("fleet") == 0
    assert "device 17, 20 Mar 2024" in capsys.readouterr().out
    assert ">device 17, 20 Mar 2024" in (here / "out/report.html").read_text("utf-8")


def test_finding_nothing_in_the_fitted_data_says_what_that_cannot_rule_out(tmp_path, capsys):
    path, model = tmp_path / "noise.csv", str(tmp_path / "model.bad")
    pd.DataFrame({"x": np.random.default_rng(0).normal(size=500)}).to_csv(path, index=False)
    for flag, said in (("--save", True), ("--load", False)):
        assert main(["detect", str(path), "--out", str(tmp_path / "out"), flag, model]) == 0
        for text in (capsys.readouterr().out, (tmp_path / "out/report.html").read_text("utf-8")):
            assert "No events found" in text
            assert ("cannot rule out" in text and "--save MODEL" in text and "--load MODEL" in text) == said
