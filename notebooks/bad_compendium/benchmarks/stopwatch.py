"""Time one job in this process: `python -P stopwatch.py FILE JOB REPEATS ARGUMENTS`.

A job is a function of FILE that prepares its input, warms up, and returns the work to time. This script runs
in the peers' environment too, so it needs only the standard library.
"""

import json
import runpy
import statistics
import sys
import time
from pathlib import Path

STATUS = Path("/proc/self/status")


def megabytes(field: str) -> float:
    """Resident memory as Linux counts it; NaN elsewhere."""
    lines = STATUS.read_text().splitlines() if STATUS.exists() else []
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith(field)), float("nan"))


def main(file: str, job: str, repeats: str, arguments: str) -> None:
    work = runpy.run_path(file)[job](**json.loads(arguments))
    if STATUS.exists():
        STATUS.with_name("clear_refs").write_text("5")  # forget the peak of the preparation
    before, seconds = megabytes("VmRSS"), []
    for _ in range(int(repeats)):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    peak = megabytes("VmHWM")
    print(json.dumps({"seconds": statistics.median(seconds), "peak_mb": peak, "extra_mb": peak - before}))


if __name__ == "__main__":
    main(*sys.argv[1:])
