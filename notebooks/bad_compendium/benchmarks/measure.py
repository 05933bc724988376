"""Run one job of `jobs` or `peer_jobs` in a fresh process, and read its time and memory."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from bad_compendium import checkout

HERE = Path(__file__).parent
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def peers_python() -> Path | None:
    """The Python that `make bench` set up, if it has."""
    home = (checkout.find() or Path.cwd()) / ".venv-bench"
    return home / "bin" / "python" if (home / ".installed").exists() else None


def measure(
    job: str, repeats: int, *, peer: bool = False, threads: bool = False, **arguments: Any
) -> dict[str, float]:
    """Median seconds, peak MB with all child processes, and the MB that the work added to its input."""
    python, jobs = (peers_python(), "peer_jobs.py") if peer else (sys.executable, "jobs.py")
    line = [
        str(python),
        "-P",
        str(HERE / "stopwatch.py"),
        str(HERE / jobs),
        job,
        str(repeats),
        json.dumps(arguments),
    ]
    # A notebook names its own matplotlib backend, which the peers' environment lacks.
    environment = os.environ | {"MPLBACKEND": "agg"} | ({} if threads else ONE_THREAD)
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(line, cwd=folder, env=environment, stdout=output, stderr=output)
        children = _watch(process)
        output.seek(0)
        said = output.read()
    if process.returncode:
        raise RuntimeError(f"The benchmark job {job} failed:\n{said}")
    result = json.loads(next(line for line in reversed(said.splitlines()) if line.startswith('{"seconds"')))
    return result | {name: result[name] + children for name in ("peak_mb", "extra_mb")}


def _watch(process: subprocess.Popen[bytes]) -> float:
    """Wait for a process, and give the most MB that its descendants held together."""
    most, watched = 0, psutil.Process(process.pid)
    try:
        while process.poll() is None:
            with suppress(psutil.Error):
                most = max(most, sum(child.memory_info().rss for child in watched.children(recursive=True)))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.1)
    finally:
        process.kill()
    return most / 1e6
