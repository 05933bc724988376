"""The options of each command."""

import argparse
import math
from typing import Any

# Passed on to `bad.read` under the same names.
READING: dict[str, dict[str, Any]] = {
    "time": {"metavar": "COLUMN", "action": "append", "help": "twice for a date and a time column; or none"},
    "device": {"metavar": "COLUMN", "help": "the column that names each row's device; or none"},
    "sensor": {"metavar": "COLUMN", "help": "in a long table, the column that names each row's sensor"},
    "value": {"metavar": "COLUMN", "action": "append", "help": "in a long table, the column of readings"},
    "label": {"metavar": "COLUMN", "action": "append", "help": "a label, never scored; repeatable; or none"},
    "ignore": {"metavar": "COLUMN", "action": "append", "help": "a column to leave out; repeatable"},
    "dayfirst": {"action": argparse.BooleanOptionalAction, "help": "whether 01/02/2024 is in February"},
    "date_format": {"metavar": "FORMAT", "help": "such as %%d.%%m.%%Y, or s, ms, us, ns, excel for numbers"},
    "timezone": {"metavar": "ZONE", "help": "of times without an offset, such as Europe/Brussels"},
    "step": {"metavar": "DURATION", "help": "the time between rows, such as 5min"},
    "sep": {"metavar": "CHARACTER", "help": "what separates the columns"},
    "decimal": {"metavar": "MARK", "help": "the decimal mark: a point or a comma"},
    "encoding": {"metavar": "NAME", "help": "such as cp1252"},
    "sheet": {"metavar": "NAME", "help": "the sheet of an Excel file"},
    "header": {"metavar": "N", "type": int, "help": "the number of header rows; 0 for none"},
    "skip": {"metavar": "N", "type": int, "help": "the number of lines above the header"},
}


def parser() -> argparse.ArgumentParser:
    # No abbreviations: a script that used one would break when a similar option is added.
    top = argparse.ArgumentParser(
        prog="bad",
        description="Find and explain anomalies in the time series of one device or a network of them.",
        epilog="Start with: bad detect export.csv --out results",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="store_true", help="print the version")
    commands = top.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name, summary, fill in (
        ("detect", "score a file or a folder of files, and write a report", _detect),
        ("reproduce", "run the notebooks that reproduce the paper", _reproduce),
    ):
        fill(
            commands.add_parser(
                name, help=summary, description=summary.capitalize() + ".", allow_abbrev=False
            )
        )
    return top


def _detect(command: argparse.ArgumentParser) -> None:
    command.usage = "%(prog)s PATH --out DIR [options]"
    add = command.add_argument
    add("path", metavar="PATH", help="CSV, TSV, Parquet, Excel or .npy; or a folder or zip of them")
    add("--out", metavar="DIR", required=True, help="for report.html, its tables and network.graphml")
    add("--top", metavar="N", type=_count, default=5, help="the number of incidents to print (default: 5)")

    add = command.add_argument_group("detection").add_argument
    add(
        "--method",
        choices=["nearest", "paper", "paper-fpof"],
        help="NearestPattern (the default), or the paper's BAD with its forest or with FPOF",
    )
    add("--sensitivity", metavar="X", type=_positive, help="above 1 finds more events, below 1 fewer")
    add("--window", type=_window, action="append", help="in rows (48) or time (6h); nearest takes several")
    add("--no-context", action="store_true", help="score each device alone, without its neighbours")
    add(
        "--network",
        metavar="FILE",
        help="who depends on whom: an edge list (a,b: a depends on b), an adjacency table or GraphML",
    )
    add("--symbols", metavar="N", type=int, help="the paper's method: symbols in a word")
    add("--bins", metavar="N", type=int, help="the paper's method: letters in the alphabet")
    add("--patterns", metavar="K", type=int, help="the paper's method: patterns to mine for a sensor")

    add = command.add_argument_group("fit once, score later").add_argument
    add("--save", metavar="MODEL", help="also write what was learned, network included, to this file")
    add("--load", metavar="MODEL", help="score with a saved model instead of learning from PATH")

    add = command.add_argument_group("reading", "Needed only where a file is ambiguous.").add_argument
    for name, details in READING.items():
        add("--" + name.replace("_", "-"), **details)

    add = command.add_argument_group("speed").add_argument
    add("--jobs", metavar="N", type=int, default=-1, help="the number of cores (default: all)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, such as tcp://host:8786")


def _reproduce(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("notebooks", metavar="NOTEBOOK", nargs="*", help="a number or a name, as 03 or mip (default: all)")
    add(
        "--profile",
        choices=["quick", "full"],
        default="quick",
        help="quick (the default) takes minutes and writes to build/; full writes figures/ and reports/",
    )
    add("--out", metavar="DIR", help="write figures/ and reports/ below this folder instead")
    add(
        "-p",
        "--parameter",
        metavar=("NAME", "VALUE"),
        nargs=2,
        action="append",
        default=[],
        help="set a parameter in the notebooks that have it; repeatable",
    )


def _window(text: str) -> int | str:
    return int(text) if text.strip().lstrip("+-").isdecimal() else text


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number, not {text!r}")
    return int(text)


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give a number above 0, such as 1.5, not {text!r}")
