"""A file or a folder as a mapping from device to frame."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa

from bad._core.checks import listing
from bad.reading import formats, layout, limits
from bad.reading.options import Options, count

_SUFFIX = re.compile(
    r"(\.(csv|tsv|tab|txt|dat))?\.(gz|bz2|xz)$|\.(csv|tsv|tab|txt|dat|parquet|pq|xls[xm]?|npy)$", re.I
)
_NOT_DATA = re.compile(r"(readme|licen[cs]e|notice|notes|changelog|requirements)\b", re.I)


class Fleet(Mapping[str, pd.DataFrame]):
    """Device name -> its sensors on its own clock. A device that is a file is read anew at each lookup."""

    def __init__(
        self, sources: Mapping[str, Path | pd.DataFrame], options: Options, notes: list[str]
    ) -> None:
        self._sources, self._options, self.notes = sources, options, notes

    def __getitem__(self, device: str) -> pd.DataFrame:
        if not isinstance(source := self._sources[device], Path):
            return source
        frames, notes = from_file(source, self._options, alone=False)
        if len(frames) > 1:
            raise ValueError(
                f"{file_name(source)}: It holds the devices {listing(list(frames))}, but in a folder "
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
        kept = {d: s for d, s in self._sources.items() if not (isinstance(s, Path) and s.resolve() == path)}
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
    return _SUFFIX.sub("", file_name(path)) or file_name(path)


def from_file(path: Path, options: Options, alone: bool = True) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The devices of a file, and the notes on the file as a whole. Every error names the file."""
    try:
        table = formats.load(path, options)
        return layout.devices(table, options, alone), table.notes
    except MemoryError:
        raise ValueError(
            f"{file_name(path)}: There is too little memory to read it. {limits.SPLIT}"
        ) from None
    except (ValueError, OSError, pa.ArrowException) as error:
        raise ValueError(f"{file_name(path)}: {getattr(error, 'strerror', None) or error}") from error


def from_folder(folder: Path, options: Options) -> Fleet:
    """Each data file directly in the folder is a device. No file is opened yet."""
    entries = sorted(path for path in folder.absolute().iterdir() if not path.name.startswith((".", "~$")))
    results = ("scores.csv", "events.csv", "incidents.csv") if (folder / "report.html").exists() else ()
    files = [
        path
        for path in entries
        if _SUFFIX.search(path.name)
        and not (path.is_dir() or _NOT_DATA.match(path.name) or path.name in results)
    ]
    skipped = [file_name(path) for path in sorted(set(entries) - set(files))]
    if not files:
        raise ValueError(
            f"{folder} holds no CSV, TSV, Parquet, Excel or .npy file"
            + (f", only {listing(skipped)}. Name the folder that has a file per device." if skipped else ".")
        )
    uses = Counter(map(device_name, files))
    sources = {device_name(path) if uses[device_name(path)] == 1 else file_name(path): path for path in files}
    notes = [f"Skipped what is not a device's file: {listing(skipped)}."] if skipped else []
    return Fleet(dict(sorted(sources.items())), options, notes)
