"""One notebook through papermill, in this environment's kernel, with a line of progress."""

import json
import logging
import os
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import nbformat
import papermill
from jupyter_client import AsyncKernelManager

KERNEL = "bad-reproduce"
LOG_EVERY = 20  # seconds between lines of progress, where a line cannot be redrawn
OUTPUT_SECONDS = (
    60  # for the outputs of a finished cell to arrive; nbclient's 4 are too few on a busy machine
)


def clock(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 99.5 else "{} min {} s".format(*divmod(round(seconds), 60))


class Status:
    """The notebook, its cell, the time, and what a long cell reports in the file `inner`."""

    def __init__(self, title: str) -> None:
        self.title, self.cell = title, "starting"
        self.inner: Path | None = None
        self._terminal = sys.stdout.isatty()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        self._started = time.monotonic()
        self._show("")
        self._thread.start()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        self._show("stopped" if kind else "done", last=True)

    def _tick(self) -> None:
        while not self._stop.wait(0.5 if self._terminal else LOG_EVERY):
            inner = ""
            with suppress(OSError, ValueError):  # the kernel may be writing it just now
                inner = self.inner.read_text("utf-8").strip() if self.inner else ""
            self._show(f"{self.cell}  {inner}".strip())

    def _show(self, state: str, last: bool = False) -> None:
        line = (
            f"{self.title:<28} {clock(time.monotonic() - self._started):>5}  {state}" if state else self.title
        )
        if self._terminal:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{line[:width]:<{width}}", end="\n" if last else "", flush=True)
        else:
            print(line, flush=True)


def execute(
    source: Any, parameters: dict[str, Any], cwd: Path, environment: Mapping[str, str], status: Status
) -> tuple[Any, str]:
    """The executed notebook, and why it failed ("" if it did not)."""
    total = sum(cell.cell_type == "code" for cell in source.cells) + 1  # papermill adds one
    numbers = iter(range(1, total + 1))

    so_far = [source]  # papermill fills a copy, and saves it only if it gets to the end or a cell raises

    def started(**_: Any) -> None:
        status.cell = f"cell {next(numbers)}/{total}"

    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        _write_kernel(scratch / "kernels" / KERNEL)
        status.inner = scratch / "progress"
        status.inner.touch()
        search = os.pathsep.join(filter(None, [name, os.environ.get("JUPYTER_PATH")]))
        result, failure = scratch / "executed.ipynb", ""
        with _environment({**environment, "JUPYTER_PATH": search, "BAD_PROGRESS": str(status.inner)}):
            try:
                papermill.execute_notebook(
                    source,
                    result,
                    parameters,
                    kernel_name=KERNEL,
                    language="python",
                    cwd=cwd,
                    progress_bar=False,
                    request_save_on_cell_execute=False,
                    on_notebook_start=lambda notebook: so_far.append(notebook),
                    on_cell_execute=started,
                    iopub_timeout=OUTPUT_SECONDS,
                    kernel_manager_class=_logging_to(scratch / "log"),
                    record_timing=False,
                    coalesce_streams=True,
                )
            except papermill.PapermillExecutionError as error:
                code = "\n".join(f"    {line}" for line in error.source.splitlines())
                failure = f"{error.ename} in cell {error.exec_count}: {error.evalue}\n\n{code}\n"
            except KeyboardInterrupt:
                logging.getLogger("asyncio").disabled = True  # it would report the abandoned cell at length
                raise
            except TimeoutError:  # nbclient's CellTimeoutError
                failure = f"its kernel did not send the outputs in time ({status.cell})."
            except RuntimeError:  # what nbclient raises for a kernel that died or never started
                last_words = (scratch / "log").read_text("utf-8", "replace")[-1_000:].strip()
                failure = f"its kernel died ({status.cell}). {last_words or 'Was there enough memory?'}"
        return nbformat.read(result, 4) if result.is_file() else so_far[-1], failure


def _logging_to(path: Path) -> type[AsyncKernelManager]:
    """A kernel prints tracebacks of its own when it is interrupted. They matter only if it dies."""
    path.touch()

    class Manager(AsyncKernelManager):
        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            with open(path, "ab") as log:
                await super().start_kernel(**options, stdout=log, stderr=log)

    return Manager


def _write_kernel(folder: Path) -> None:
    """A kernel of our own, since a user's kernel named python3 may be of any other environment."""
    folder.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "--log-level=ERROR", "-f", "{connection_file}"]
    spec = {"argv": command, "display_name": "Python 3", "language": "python"}
    (folder / "kernel.json").write_text(json.dumps(spec), "utf-8")


@contextmanager
def _environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(changes)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
