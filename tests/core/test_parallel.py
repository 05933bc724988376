import io
import os
import socket
import subprocess
import sys
import threading
import warnings
from collections import UserDict
from contextlib import contextmanager

import pytest
from fleets import broken

import bad
from bad._core import parallel
from bad.reading import open_fleet


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(scope="module")
def address():
    distributed = pytest.importorskip("distributed")
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=quiet
    ) as cluster:
        yield cluster.scheduler_address


def test_results_come_in_order_and_inner_runs_stay_on_their_worker():
    def outer(number):
        inner = parallel.run(lambda _: threading.get_ident(), range(4), n_jobs=2)
        return number, set(inner) == {threading.get_ident()}

    assert parallel.run(outer, range(9), n_jobs=2) == [(number, True) for number in range(9)]


def test_threads_leave_the_users_warning_filters_alone():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def library(number):
        """The second thread enters after the first and leaves after it, so it puts back "ignore"."""
        assert number == 0 or first_in.wait(60)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            (first_in, second_in)[number].set()
            assert (second_in, first_out)[number].wait(60)
        first_out.set()

    before = list(warnings.filters)
    parallel.run(library, range(2), n_jobs=2)
    assert warnings.filters == before


def test_bars_are_drawn_on_a_terminal_unless_switched_off(monkeypatch):
    for stream, progress, drawn in [(Terminal(), True, 1), (Terminal(), False, 0), (io.StringIO(), True, 0)]:
        monkeypatch.setattr(sys, "stderr", stream)
        bad.detect(broken(names="ab"), progress=progress)
        assert ("scoring" in stream.getvalue(), "network" in stream.getvalue()) == (drawn, drawn)


def test_a_cluster_gives_the_serial_results_though_a_worker_is_killed(address, tmp_path):
    folder, log, fuse = tmp_path / "fleet", tmp_path / "readers", tmp_path / "fuse"
    folder.mkdir()
    fuse.touch()
    for device, frame in broken(names="abcdef").items():
        frame.to_csv(folder / f"{device}.csv")
    (folder / "empty.csv").touch()
    files, here = open_fleet(folder), os.getpid()

    class Deadly(UserDict):
        def __getitem__(self, device):
            with log.open("a") as file:
                print(os.getpid(), file=file)
            if device == "d" and os.getpid() != here and fuse.exists():
                fuse.unlink()
                os.kill(os.getpid(), 9)
            return files[device]

    result = bad.detect(Deadly(dict.fromkeys(files)), scheduler=address)
    serial, readers = bad.detect(files), set(log.read_text().split())
    assert not fuse.exists() and len(readers) >= 2 and str(here) not in readers
    assert result.scores.equals(serial.scores)
    assert result.events["why"].tolist() == serial.events["why"].tolist() != []
    assert result.failures == serial.failures and list(result.failures) == ["empty"]


def test_the_active_client_is_used_and_stays_open(address):
    from distributed import Client

    with Client(address) as client:
        with parallel.cluster():
            assert os.getpid() not in parallel.run(lambda _: os.getpid(), range(20))
            with pytest.raises(ZeroDivisionError):
                parallel.run(lambda n: 1 / n, [1, 0])
        assert client.status == "running"
    with parallel.cluster():
        assert parallel.run(lambda _: os.getpid(), range(2)) == [os.getpid()] * 2


@contextmanager
def dask(role, folder, *options, has_package):
    """A scheduler or worker in a process of its own, on loopback."""
    home = folder / role
    home.mkdir()
    if not has_package:
        (home / "bad.py").write_text("raise ModuleNotFoundError(\"No module named 'bad'\")")
    command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1", *options]
    command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", folder / "file"]
    with subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


@pytest.mark.parametrize("lacking", ["scheduler", "worker"])
def test_a_scheduler_or_worker_without_the_package_is_named(tmp_path, lacking):
    distributed = pytest.importorskip("distributed")
    with (
        dask("scheduler", tmp_path, "--port", "0", has_package=lacking != "scheduler"),
        dask("worker", tmp_path, "--no-nanny", has_package=lacking != "worker"),
        distributed.Client(scheduler_file=str(tmp_path / "file"), timeout=60) as client,
    ):
        client.wait_for_workers(1, timeout=60)
        with pytest.raises(ValueError, match=f"The Dask {lacking} .*No module named 'bad'.*Install"):
            bad.detect(broken(), scheduler=client)


def test_a_dead_scheduler_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(ValueError, match="No Dask scheduler answers at tcp://127.0.0.1"):
            bad.detect(broken(), scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as closed, pytest.raises(ValueError, match="dask extra"):
        closed.bind(("127.0.0.1", 0))
        bad.detect(broken(), scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
