import numpy as np
import pandas as pd
import pytest
from fleets import noon, solar_plant

import bad
from bad import report
from bad.cli import main
from bad.report import folding

TRIPS = {"inv1": (1, 3, 5, 8, 12), "inv4": (2, 6, 9)}


def troubled(seed=0):
    fleet = solar_plant(seed=seed)
    for device, days in TRIPS.items():
        for day in days:
            fleet[device].iloc[noon(day)] = 0
    fleet["inv2"].iloc[noon(10, 12)] = 0
    for device in ("inv5", "inv6", "inv7"):
        fleet[device].iloc[96 * 4 : 96 * 7] = np.nan
    return fleet


@pytest.fixture(scope="module")
def result():
    return bad.detect(troubled())


def test_like_incidents_are_one_entry_and_one_that_does_not_repeat_stays_apart(result):
    single, repeats = sorted(folding.entries(result), key=lambda entry: len(entry.incidents))
    assert result.incidents.loc[single.incidents, "suspects"].tolist() == [("inv2",)] and not single.summary
    assert len(repeats.incidents) == 8 and repeats.summary.startswith(
        "power dropped to zero 9 times on 3 devices"
    )
    assert [(name, times) for name, times, _ in repeats.devices] == [("inv1", 5), ("inv4", 3), ("inv2", 1)]
    assert "inv1 5 times (10 h" in repeats.details


def test_outages_that_begin_together_are_one(result):
    when = "5 Jun 2024 00:00 to 7 Jun 2024 23:45"
    assert folding.outages(result) == [f"No readings from 3 devices for 3 d, {when}: inv5, inv6, inv7."]


def test_the_summary_tells_both_and_the_tables_keep_every_row(result, tmp_path):
    html = report.write(result, tmp_path)[0].read_text("utf-8")
    summary = html.split("</header>")[0]
    assert "inv1 5 times" in summary and "3 devices for 3 d" in summary and html.count('class="repeats"') == 1
    assert len(pd.read_csv(tmp_path / "incidents.csv")) == 9
    assert (pd.read_csv(tmp_path / "events.csv")["kind"] == "gap").sum() == 3


def test_the_terminal_tells_each_once(tmp_path, capsys):
    pd.concat(troubled(1), names=["device", "time"]).to_csv(tmp_path / "plant.csv")
    assert main(["detect", str(tmp_path / "plant.csv"), "--out", str(tmp_path / "out"), "--jobs", "1"]) == 0
    printed = capsys.readouterr().out
    assert printed.count("dropped to zero") == printed.count("No readings from") == 1


def test_unlike_faults_of_one_sensor_do_not_fold():
    values = np.random.default_rng(0).normal(100, 1, 3000)
    values[[400, 1300, 2100]], values[[800, 2600]] = 160, 40
    entries = folding.entries(bad.detect(values))
    assert sorted(len(entry.incidents) for entry in entries) == [1, 1, 3]
    assert any(entry.summary.startswith("sensor 0 was too high 3 times") for entry in entries)


def test_a_summary_has_room_for_what_repeats_most():
    entries = [folding.Entry([1]), folding.Entry([2]), folding.Entry([3]), folding.Entry([4, 5, 6])]
    assert [entry.incidents[0] for entry in folding.first(entries, 3)] == [1, 2, 4]
    assert folding.first(entries, 1) == entries[:1] and folding.first(entries, 0) == []


def test_two_events_of_one_fault_count_once():
    assert folding._joined([(10, 20), (12, 14), (30, 35), (18, 25)]) == [(10, 25), (30, 35)]
