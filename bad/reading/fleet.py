"""A file, a folder or a zip archive as a mapping from device to frame."""

import csv
import os
import posixpath
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipInfo

import pandas as pd
import pyarrow as pa

from bad._core.checks import listing
from bad.reading import archive, formats, layout, limits
from bad.reading.options import Options, count

_SUFFIX = re.compile(
    r"(\.(csv|tsv|tab|txt|dat))?\.(gz|bz2|xz|zip)$|\.(csv|tsv|tab|txt|dat|parquet|pq|xls[xm]?|npy)$", re.I
)
_HIDDEN = (".", "~$")
_NOT_DATA = re.compile(r"(readme|licen[cs]e|notice|notes|changelog|requirements)\b", re.I)


class File(NamedTuple):
    """A file by itself, or an entry of the zip archive at `path`."""

    name: str
    path: Path
    entry: ZipInfo | None = None


class Fleet(Mapping[str, pd.DataFrame]):
    """Device name -> its sensors on its own clock. A device that is a file is read anew at each lookup."""

    def __init__(
        self, sources: Mapping[str, File | pd.DataFrame], options: Options, notes: list[str]
    ) -> None:
        self._sources, self._options, self.notes = sources, options, notes

    def __getitem__(self, device: str) -> pd.DataFrame:
        if not isinstance(source := self._sources[device], File):
            return source
        frames, notes = from_file(source, self._options, alone=False)
        if len(frames) > 1:
            raise ValueError(
                f"{source.name}: It holds the devices {listing(list(frames))}, but in a folder "
                "each file is one device. Read this file by itself."
            )
        (frame,) = frames.values()
        frame.attrs["notes"] = notes + frame.attrs["notes"]
        return frame

    def only(self, device: str) -> "Fleet":
        """One device by itself, so that a worker is not sent the others."""
        return Fleet({device: self._sources[device]}, self._options, [])

    def without(self, path: Path) -> "Fleet":
        """The same devices, except the one that would be read from this file."""
        path = path.resolve()
        kept = {
            d: s for d, s in self._sources.items() if not (isinstance(s, File) and s.path.resolve() == path)
        }
        return Fleet(kept, self._options, self.notes)

    def __contains__(self, device: object) -> bool:
        return device in self._sources

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)

    def __repr__(self) -> str:
        return f"<Fleet of {count(len(self), 'device')}: {listing(list(self))}>"


def file_name(path: Path) -> str:
    """As text that can be stored: bytes that are not UTF-8, as from an old archive, are spelled out."""
    return os.fsencode(path.name).decode("utf-8", "backslashreplace")


def device_name(path: Path) -> str:
    return _stem(file_name(path))


def _stem(name: str) -> str:
    return _SUFFIX.sub("", name) or name


@contextmanager
def named_errors(name: str) -> Iterator[None]:
    """Every error of reading is a ValueError that names the file."""
    try:
        yield
    except MemoryError:
        raise ValueError(f"{name}: There is too little memory to read it. {limits.SPLIT}") from None
    except (ValueError, OSError, csv.Error, pa.ArrowException) as error:
        raise ValueError(f"{name}: {getattr(error, 'strerror', None) or error}") from error


def from_file(file: File, options: Options, alone: bool = True) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The devices of a file, and the notes on the file as a whole."""
    with named_errors(file.name):
        if file.entry is None:
            table = formats.load(file.path, options)
        else:
            with archive.unpacked(file.path, file.entry) as copy:
                table = formats.load(copy, options)
        return layout.devices(table, options, alone), table.notes


def from_files(files: list[File], options: Options, notes: list[str]) -> Fleet:
    """Each file is a device. None is read yet."""
    uses = Counter(_stem(file.name) for file in files)
    sources = {_stem(file.name) if uses[_stem(file.name)] == 1 else file.name: file for file in files}
    return Fleet(dict(sorted(sources.items())), options, notes)


def data_files(path: Path) -> tuple[list[File], list[str]]:
    """The tables of a folder or a zip archive, or else the file itself; and a note on what else is there."""
    if path.is_dir():
        files, skipped = _in_folder(path)
    else:
        with named_errors(file_name(path)):
            files, skipped = _in_file(path.absolute())
    if not files:
        advice = "Name the folder that has a file per device." if path.is_dir() else "Export the data as CSV."
        only = f", only {listing(skipped)}. {advice}" if skipped else "."
        raise ValueError(f"{path} holds no CSV, TSV, Parquet, Excel or .npy file{only}")
    return files, [f"Skipped what is not a device's file: {listing(skipped)}."] if skipped else []


def _is_data(name: str, beside: Collection[str]) -> bool:
    """By its name and those of the files beside it, which may be the results of `bad detect`."""
    is_result = "report.html" in beside and name in ("scores.csv", "events.csv", "incidents.csv")
    return bool(_SUFFIX.search(name)) and not (_NOT_DATA.match(name) or is_result)


def _in_folder(folder: Path) -> tuple[list[File], list[str]]:
    """A zip there is a device if it holds one table, which has not been unpacked beside it."""
    paths = {file_name(path): path for path in sorted(folder.absolute().iterdir())}
    paths = {name: path for name, path in paths.items() if not name.startswith(_HIDDEN)}
    files = {
        name: File(name, path) for name, path in paths.items() if _is_data(name, paths) and not path.is_dir()
    }
    for name in [name for name in files if name.lower().endswith(".zip")]:
        with suppress(ValueError, OSError):  # the lookup of this device will give the cause
            inside = _in_file(files[name].path)[0]
            if len(inside) != 1 or inside[0].entry and inside[0].name in paths:
                del files[name]
            else:
                files[name] = inside[0]._replace(name=name)
    return list(files.values()), [name for name in paths if name not in files]


def _in_file(path: Path) -> tuple[list[File], list[str]]:
    """An archive often wraps its tables in a folder, so those nearest to its top are taken."""
    if (entries := archive.entries(path)) is None:
        return [File(file_name(path), path)], []
    base = {name: posixpath.basename(name) for name in sorted(entries)}
    base = {name: last for name, last in base.items() if not last.startswith(_HIDDEN)}
    beside = set(base.values())
    tables = [name for name, last in base.items() if _is_data(last, beside) or len(base) == 1]
    depth = min((name.count("/") for name in tables), default=0)
    tables = [name for name in tables if name.count("/") == depth]
    if (size := sum(entries[name].file_size for name in tables)) > limits.MAX_UNPACKED:
        raise ValueError(
            f"It unpacks to {size:,} bytes, and the limit is {limits.MAX_UNPACKED:,}. Unpack it first."
        )
    shared = os.path.commonprefix(tables).rfind("/") + 1
    return [File(name[shared:], path, entries[name]) for name in tables], sorted(base.keys() - tables)
