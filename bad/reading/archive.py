"""The files in a zip archive. Their names are only labels: nothing is written to a path that they give."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bad.reading import limits
from bad.reading.cells import library_errors

_WHAT = "a zip archive or an Excel workbook"
_ENCRYPTED, _UTF8 = 0x1, 0x800  # flags of an entry


def is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")  # the second is an empty archive


def entries(path: Path) -> dict[str, zipfile.ZipInfo] | None:
    """The files by their path within the archive. None for a workbook, and for what is no zip."""
    if not is_zip(path):
        return None
    with library_errors(_WHAT), zipfile.ZipFile(path) as archive:
        files = [entry for entry in archive.infolist() if not entry.filename.endswith(("/", "\\"))]
    for entry in files:
        if entry.flag_bits & _ENCRYPTED:
            raise ValueError("It is protected by a password. Unpack it first.")
        # zipfile cannot bound the memory that it spends on bzip2 and LZMA, and cannot read the others.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("It is compressed by another method than deflate. Unpack it first.")
    named = {_name(entry): entry for entry in files}
    if "[Content_Types].xml" in named:
        return None
    if len(files) > limits.MAX_ENTRIES:
        raise ValueError(f"It holds over {limits.MAX_ENTRIES:,} files. Unpack it first.")
    if "model.json" in named and "arrays/0.npy" in named:
        raise ValueError("This is a saved model, not data. Open it with bad.load (--load).")
    if len(named) < len(files):
        raise ValueError("Several of its files have the same name. Unpack it first.")
    return named


def _name(entry: zipfile.ZipInfo) -> str:
    name = entry.filename
    if not entry.flag_bits & _UTF8:
        with suppress(UnicodeError):  # macOS writes UTF-8 without saying so
            name = name.encode("cp437").decode()
    return name.replace("\\", "/")


@contextmanager
def unpacked(path: Path, entry: zipfile.ZipInfo) -> Iterator[Path]:
    """One file as a temporary one, which is no longer than its entry declares."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "table")
        with library_errors(_WHAT), zipfile.ZipFile(path) as archive, copy.open("wb") as target:
            shutil.copyfileobj(archive.open(entry), target)
        yield copy
