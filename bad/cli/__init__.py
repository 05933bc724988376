"""The `bad` command. Nothing heavy is imported until a command runs, so that `bad --help` is instant."""

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from bad.cli.arguments import parser
from bad.cli.terminal import say


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and give its exit status. Set BAD_DEBUG=1 to see a traceback."""
    try:
        with _tidy_process():
            _run(arguments)
        return 0
    except KeyboardInterrupt:
        say("bad: interrupted.", sys.stderr)
        return 130
    except BrokenPipeError:  # as in `bad reproduce | head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if os.environ.get("BAD_DEBUG"):
            raise
        say(f"bad: {_explain(error)}", sys.stderr)
        return 1


def _run(arguments: Sequence[str] | None) -> None:
    options = parser().parse_args(arguments)
    if options.version:
        import bad

        say(f"bad {bad.__version__}")
    elif options.command == "detect":
        # With no writable home, matplotlib warns about its cache of fonts, which the report does not use.
        logging.getLogger("matplotlib").setLevel(logging.ERROR)
        from bad.cli.detect import detect

        detect(options)
    elif options.command == "reproduce":
        from bad_compendium.reproduce import reproduce

        reproduce(options.notebooks, profile=options.profile, out=options.out, parameters=options.parameter)
    else:
        say(parser().format_help().rstrip())


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Try --jobs 1, a longer --step, or a folder with a file per device."
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, ValueError | OSError):
        return str(error)
    return f"Unexpected {type(error).__name__}: {error}\nThis is a bug. BAD_DEBUG=1 shows where it happened."


@contextmanager
def _tidy_process() -> Iterator[None]:
    """A warning is one line, and `kill` unwinds like Ctrl-C, which removes half-written files."""
    in_charge = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if in_charge else None
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"bad: warning: {message}", sys.stderr)
            yield
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)
