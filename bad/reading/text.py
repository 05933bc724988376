"""From a file's bytes to UTF-8: compression, byte-order marks, code pages and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from bad._core.checks import listing
from bad.reading import limits
from bad.reading.options import ask, count

_PACKED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)": bz2.open,  # the level, then the mark of a block or of the end
    rb"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 932, 949, 950)] + [
    "gb18030"
]
_STRAYS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_WESTERN = re.compile("[À-ÿŒœ°µ²€£§±‰–—‘’“”\xa0]{1,2}|³")


def load(path: Path, encoding: str | None, notes: list[str], most: int | None = None) -> bytes:
    """The text of a file as UTF-8, with plain line ends. `most` bytes replace the limits of a table."""
    data = _unpack(path, most)
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), encoding)
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if not encoding and 4 * abs(even - odd) > len(data[:400]):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        if encoding:
            data = data.decode(encoding).encode()
        if re.search(rb"[\x01-\x08\x0e-\x19]", data[:4096]):
            raise ValueError("This is not text, Parquet, Excel (.xlsx) or NumPy (.npy). Export it as CSV.")
        if not data.isascii():
            data = _from_unknown(data.removeprefix(codecs.BOM_UTF8), notes)
    except UnicodeError as error:
        raise ValueError(f"The text cannot be decoded ({error}). Try {ask('encoding', 'cp1252')}.") from None
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.replace(b"\0", b"") if b"\0" in data else data


def _unpack(path: Path, most: int | None) -> bytes:
    with path.open("rb") as file:
        magic = file.read(10)
    opener = next((opener for mark, opener in _PACKED.items() if re.match(mark, magic)), None)
    limit = most or (limits.MAX_UNPACKED if opener else limits.MAX_BYTES)
    advice = f"Unpack it first if it has up to {limits.MAX_BYTES:,}. Otherwise: " if opener else ""
    too_long = ValueError(f"The text exceeds {limit:,} bytes." + ("" if most else f" {advice}{limits.SPLIT}"))
    if not opener:
        if path.stat().st_size > limit:
            raise too_long
        return path.read_bytes()
    try:
        with opener(path, "rb") as file, io.BytesIO() as text:
            while part := file.read(2**20):
                if text.tell() + len(part) > limit:
                    raise too_long
                text.write(part)
            return text.getvalue()
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"The compressed file is damaged or cut off ({error}).") from None


def _from_unknown(data: bytes, notes: list[str]) -> bytes:
    with suppress(UnicodeDecodeError):
        data.decode()
        return data
    valid = data.decode(errors="ignore")
    strays = len(data) - len(valid.encode())
    if len(valid) - len(valid.encode("ascii", "ignore")) >= 2 * strays:
        notes.append(f"Read {count(strays, 'byte')} that the UTF-8 text cannot hold as cp1252.")
        return data.decode(errors="surrogateescape").translate(_STRAYS).encode()
    # Digits say nothing of a code page, so the detector sees only the fields that hold other bytes.
    fields = [f for f in dict.fromkeys(re.split(rb'[,;\t\r\n"]', data[: 2**20])) if not f.isascii()][:500]
    sample, encoding = b" ".join(fields), "cp1252"
    # A few accents are too little for the detector: Western text that reads well is taken as it is.
    if not all(map(_WESTERN.fullmatch, re.findall("[^\0-\x7f]+", sample.decode("cp1252", "replace")))):
        from charset_normalizer import from_bytes

        sample = b" ".join([sample] * (1 + 200 // len(sample)))
        found = [*from_bytes(sample, cp_isolation=_CODE_PAGES)] or [*from_bytes(sample)]
        # Any bytes read as half-width katakana, which little real text uses.
        encoding = next((x.encoding for x in found if not re.search("[\uff61-\uff9f]", str(x))), encoding)
    shown = listing([field.decode(encoding, "replace") for field in fields[:3]])
    notes.append(
        f"Read the text as {encoding}. If {shown} looks wrong, name another code page, "
        f"as in {ask('encoding', 'cp1251' if encoding == 'cp1250' else 'cp1250')}."
    )
    return data.decode(encoding, "replace").encode()
