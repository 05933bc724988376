import hashlib
import socket
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import matplotlib as mpl
import numpy as np
import pytest

from bad_compendium import datasets
from bad_compendium.datasets import equipment, files
from bad_compendium.experiments import cases
from bad_compendium.run import Run

CONTENT = b"hello\n"
HASHES = [
    "sha256:" + hashlib.sha256(CONTENT).hexdigest(),
    "git:ce013625030ba8dba906f756967f9e9ca394464a",  # what `git hash-object` prints for it
]


class Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.server.asked.append(self.command)
        if self.command == "GET" and self.server.retry_after:
            self.send_response(429)
            self.send_header("Retry-After", self.server.retry_after.pop(0))
        else:
            self.send_response(404 if self.path in self.server.absent else self.server.status)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()

    def do_GET(self):
        self.do_HEAD()
        self.wfile.write(self.server.bodies.pop(0) if self.server.bodies else CONTENT)

    def log_message(self, *args):
        pass


@pytest.fixture
def clock(monkeypatch):
    """A clock for the downloads that moves only when they sleep."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(files, "time", clock)
    return clock


@pytest.fixture
def point_at(monkeypatch, tmp_path, clock):
    """Replace the manifest by one file on a loopback port, and only then allow downloads."""

    def point(port, known=HASHES[0]):
        source = files.Source(f"http://127.0.0.1:{port}/a.csv", known)
        monkeypatch.setattr(files, "manifest", lambda: {"nab/a.csv": source})
        monkeypatch.setattr(files, "_not_before", 0.0)
        monkeypatch.setenv("BAD_DATA", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("BAD_OFFLINE", "0")
        files._answers.cache_clear()

    return point


@pytest.fixture
def server(point_at):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.bodies, server.status = [], [], 200
        server.retry_after, server.absent = [], []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        point_at(server.server_port)
        yield server
        server.shutdown()


@pytest.mark.parametrize("known", HASHES)
def test_a_file_is_downloaded_once(server, point_at, known):
    point_at(server.server_port, known)
    assert files.fetch("nab/a.csv").read_bytes() == CONTENT
    files.fetch("nab/a.csv")
    assert server.asked == ["HEAD", "GET"]


@pytest.mark.parametrize("known", HASHES)
def test_a_download_with_a_wrong_hash_is_discarded(server, point_at, tmp_path, known):
    point_at(server.server_port, known)
    server.bodies = [b"jello\n"] * 2
    with pytest.raises(ValueError, match="published hash"):
        files.fetch("nab/a.csv")
    assert list((tmp_path / "nab").iterdir()) == []


def test_a_cut_off_transfer_leaves_nothing_and_can_be_repeated(server, tmp_path):
    server.bodies = [b"hel"] * (files.ATTEMPTS + 1)
    with pytest.raises(files.Unavailable, match="discarded"):
        files.fetch("nab/a.csv")
    assert list((tmp_path / "nab").iterdir()) == []
    assert files.fetch("nab/a.csv").read_bytes() == CONTENT  # cut off once more, then whole


def test_a_download_has_the_usual_permissions(server, tmp_path):
    (tmp_path / "plain").touch()
    assert files.fetch("nab/a.csv").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_login_page_makes_the_data_unavailable(server, tmp_path):
    server.bodies = [b"<html>"] * files.ATTEMPTS
    assert not datasets.available("nab") and not list((tmp_path / "nab").iterdir())


def test_a_folder_that_cannot_be_written_makes_the_data_unavailable(server, tmp_path):
    (tmp_path / "nab").touch()
    assert not datasets.available("nab")


@pytest.mark.parametrize(("header", "waited"), [("17", 17), ("soon", files.PAUSE)])
def test_retry_after_is_waited_for(server, clock, header, waited):
    server.retry_after = [header]
    assert datasets.available("nab") and clock.now == waited


@pytest.mark.parametrize("as_date", [False, True])
def test_after_a_long_retry_after_nothing_is_asked_until_then(server, clock, as_date):
    server.retry_after = [formatdate(time.time() + 3600, usegmt=True) if as_date else "3600"]
    assert not datasets.available("nab") and not datasets.available("nab")
    assert server.asked == ["HEAD", "GET"] and clock.now == 0
    clock.sleep(3600)
    assert datasets.available("nab")


@pytest.mark.parametrize(("full", "left"), [(False, "b"), (True, "bc")])
def test_a_failed_download_skips_only_that_machine(server, monkeypatch, tmp_path, full, left):
    names = [f"smd/{part}/{machine}.txt" for part in datasets._SMD_PARTS for machine in "abc"]
    sources = {n: files.Source(f"http://127.0.0.1:{server.server_port}/{n}", HASHES[0]) for n in names[::-1]}
    monkeypatch.setattr(files, "manifest", lambda: sources)
    server.absent = ["/smd/test/a.txt"]
    with mpl.rc_context():
        run = Run("quick", tmp_path / "out")
    assert cases.devices(run.has, full) == [cases.Case("smd", machine) for machine in left]
    assert len(run.left_out) == 1 and run.left_out[0].startswith("SMD a (")
    assert (tmp_path / "smd/test/c.txt").exists() == full


def test_a_file_on_disk_is_checked_and_never_replaced(server, tmp_path):
    path = tmp_path / "nab" / "a.csv"
    path.parent.mkdir()
    path.write_bytes(CONTENT)
    assert files.fetch("nab/a.csv") == path
    path.write_bytes(b"edited by hand")
    with pytest.raises(ValueError, match="Delete it"):
        files.fetch("nab/a.csv")
    assert (path.read_bytes(), server.asked) == (b"edited by hand", [])


def test_the_offline_switch_forbids_every_request(server, monkeypatch):
    monkeypatch.setenv("BAD_OFFLINE", "1")
    assert not datasets.available("nab")
    with pytest.raises(files.Unavailable, match="BAD_OFFLINE"):
        files.fetch("nab/a.csv")
    assert server.asked == []


def test_available_downloads_what_is_missing(server, tmp_path):
    assert datasets.available("nab")
    assert (tmp_path / "nab" / "a.csv").read_bytes() == CONTENT


def test_a_server_that_refuses_is_asked_once(server):
    server.status = 403
    assert [datasets.available("nab") for _ in range(3)] == [False] * 3
    assert server.asked == ["HEAD"]


def test_a_server_that_never_answers_counts_as_offline(point_at, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        point_at(silent.getsockname()[1])
        monkeypatch.setattr(files, "PATIENCE", 0.1)
        assert not files.online()


def test_the_manifest_pins_every_file():
    assert [len(files.listed(p)) for p in ("nab/data/", "smd/test/", "smap/test/")] == [58, 28, 54]
    for url, known in files.manifest().values():
        assert len(url.split("/")[5]) == 40, f"{url} names no commit"
        assert len(known) == (44 if known.startswith("git:") else 71)


def test_an_empty_folder_has_no_data(monkeypatch, tmp_path):
    monkeypatch.setenv("BAD_DATA", str(tmp_path))
    assert not any(datasets.available(name) for name in datasets.SETS)
    assert datasets.smd_machines() == []


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(ValueError, match="machine-3-11"):
        datasets.smd("machine-9")


@pytest.mark.data("nab")
def test_nab():
    assert [len(datasets.nab_names(kind)) for kind in ("real", "normal", "all")] == [46, 5, 58]
    taxi = datasets.nab("Taxi")
    assert taxi.labels.sum() == 5 * 207  # five windows of 103 hours at two rows an hour, with both ends
    assert datasets.nab("Latency").test.index.value_counts().max() == 12


@pytest.mark.data("pbad")
def test_pbad():
    assert list(datasets.pbad("Latency").test) == ["value"]
    taxi = datasets.pbad("Taxi")
    assert taxi.labels[taxi.test.index.get_loc("2015-01-27 12:00")]  # the blizzard
    assert set(taxi.annotation) == {-1, 0, 1}


@pytest.mark.data("smd")
def test_smd():
    if "machine-1-2" not in datasets.smd_machines():
        pytest.skip("machine-1-2 is not in BAD_DATA")
    machine = datasets.smd("machine-1-2")
    assert machine.test.iloc[0, 0] == 0.23  # the first line is data
    assert np.array_equal(machine.sensor_labels.any(axis=1), machine.labels)
    assert list(machine.test.columns[machine.sensor_labels[5486]]) == ["sensor 18"]  # "5486-5491:18"


@pytest.mark.data("smap")
def test_smap_joins_both_label_rows_and_includes_the_end():
    assert np.array_equal(np.flatnonzero(datasets.smap("P-2").labels), np.arange(5300, 6576))


@pytest.mark.data("losloop", "petshop")
def test_networks():
    roads, shop = datasets.losloop(), datasets.petshop()
    assert (roads.fleet.shape, len(roads.graph.edges)) == ((2016, 207), 1313)
    assert shop.fleet.shape == (589, 287) and shop.fleet.index[0].year == 2023
    for network in (roads, shop):
        assert set(network.graph) == set(network.fleet.columns.unique("device"))


@pytest.mark.data("ucr", "wsd", "jumpstarter")
def test_the_sets_without_timestamps():
    names = datasets.ucr_names(), datasets.wsd_names(), datasets.jumpstarter_services()
    assert list(map(len, names)) == [40, 40, 15]
    ecg, web, service = datasets.ucr("ECG1"), datasets.wsd("10"), datasets.jumpstarter("service0")
    assert (ecg.train.shape, ecg.test.shape, ecg.labels.sum()) == ((10_000, 1), (20_000, 1), 300)
    assert (len(web.test), web.labels.sum()) == (18_236, 71)
    assert service.test.shape == (len(service.labels), 19) and service.test.iloc[0, 0] == 0.2066


@pytest.mark.data("batadal")
def test_batadal_has_its_seven_attacks_and_no_label_among_its_sensors():
    water = datasets.batadal()
    assert water.test.shape[1] == 43 and list(water.train) == list(water.test)
    assert str(water.test.index[0]) == "2016-07-04 00:00:00"
    assert water.labels.sum() == 50 + 24 + 60 + 94 + 60 + 94 + 110


@pytest.mark.data("petshop")
@pytest.mark.parametrize("traffic", ["low", "high"])
def test_petshops_incidents_have_a_cause_in_the_call_graph(traffic):
    calls = datasets.incidents.call_graph(traffic)
    found = [datasets.incidents.incident(name, traffic) for name in datasets.incidents.names(traffic)]
    assert len(found) == 26 and calls.has_edge("PetSite", "STS_AWS::STS") and not calls.in_degree("PetSite")
    assert all(one.cause in calls and len(one.fleet[one.cause]) == 5 for one in found)


@pytest.mark.data("equipment")
def test_the_rules_label_the_known_faults_of_the_equipment():
    assert len(equipment.turbine().faults()) == 31 and len(equipment.solar_plant().faults()) == 280
    assert [name for name, *_ in equipment.transformer().faults()] == ["MUFL", "LULL"]
