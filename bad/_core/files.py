"""Writing files so that a failed or interrupted run leaves the earlier ones whole."""

import os
import shutil
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import uuid4

_PARTIAL = ".partial-"
_LOCKED = "If another program has it open, close it there and try again. No file was replaced"


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path to write to; it takes the place of `path` if the block ends without an error.

    It has the same last suffix, for writers that choose their format by it. Missing folders are made.
    """
    with _staged(path) as (temporary, target):
        with _named(path):
            yield temporary
            _finish(temporary, target)
        with _named(path, _LOCKED):
            os.replace(temporary, target)


def write_together(writers: Mapping[Path, Callable[[Path], object]], remove: Iterable[Path] = ()) -> None:
    """Write every file, each by a function of a temporary path, and delete those of `remove`: all or none.

    The earlier files are all moved aside before the first new one is put in place. So a locked file is
    found in time, and even a process that is killed leaves no new file beside an earlier one.
    """
    with ExitStack() as cleanup:
        staged = {path: cleanup.enter_context(_staged(path)) for path in writers}
        for path, (temporary, target) in staged.items():
            with _named(path):
                writers[path](temporary)
                _finish(temporary, target)
        targets = {path: target for path, (_, target) in staged.items()} | {path: path for path in remove}
        aside = {path: _beside(target, ".earlier-") for path, target in targets.items() if target.is_file()}
        with _uninterrupted():
            with ExitStack() as rollback:
                for path, earlier in aside.items():
                    with _named(path, _LOCKED):
                        targets[path].rename(earlier)
                    rollback.callback(earlier.rename, targets[path])
                for path, (temporary, target) in staged.items():
                    rollback.callback(target.unlink, missing_ok=True)
                    with _named(path, _LOCKED):
                        os.replace(temporary, target)
                rollback.pop_all()
            for earlier in aside.values():
                _discard(earlier)


@contextmanager
def _staged(path: str | os.PathLike[str]) -> Iterator[tuple[Path, Path]]:
    """A temporary path, which is gone afterwards, and the file that it is meant to replace."""
    target = Path(path).expanduser().resolve()  # write through a symbolic link, not over it
    if target.exists() and not target.is_file():
        raise ValueError(f"Cannot write {path}: it is a folder or a device. Give the name of a file.")
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = _beside(target, _PARTIAL)
    try:
        yield temporary, target
    finally:
        _discard(temporary)


def _beside(target: Path, prefix: str) -> Path:
    # Not tempfile: its files are readable by their owner alone, and a report is made to be shared.
    return target.with_name(f"{prefix}{uuid4().hex[:12]}{target.suffix}")


def _finish(temporary: Path, target: Path) -> None:
    with open(temporary, "rb+") as file:
        os.fsync(file.fileno())
    with suppress(FileNotFoundError):
        shutil.copymode(target, temporary)


def _discard(path: Path) -> None:
    """A file left over is no reason to fail, or to hide the error that is on its way."""
    with suppress(OSError):
        path.unlink()


@contextmanager
def _named(path: str | os.PathLike[str], advice: str = "") -> Iterator[None]:
    """Let an error name `path`, and not a temporary file or, as on a full disk, none."""
    try:
        yield
    except OSError as error:
        is_ours = advice or error.filename is None or _PARTIAL in str(error.filename)
        if not (is_ours and error.strerror):
            raise
        reason = f"{error.strerror.rstrip('.')}. {advice}" if advice else error.strerror
        raise OSError(error.errno, reason, os.fspath(path)) from None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C and `kill` for the moment it takes to rename a few files."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is not None:  # a handler set outside Python cannot be put back
                    restore.callback(signal.signal, number, signal.signal(number, signal.SIG_IGN))
        yield
