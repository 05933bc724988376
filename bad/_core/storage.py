"""The saved-file format: a zip of one JSON document and `.npy` arrays. Reading one runs no code.

This module knows no classes. docs/saved-files.md describes the format.
"""

import io
import json
import math
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from bad._core.files import atomic

FORMAT, VERSION, DOCUMENT = "bad-compendium", 3, "model.json"


def write(path: str | os.PathLike[str], kind: str, state: dict[str, Any]) -> None:
    """Write `state`: dicts, lists, tuples, None, numbers, strings, and NumPy arrays and scalars."""
    arrays: list[np.ndarray] = []
    document = {"format": FORMAT, "version": VERSION, "kind": kind, "state": _encode(state, arrays)}
    with atomic(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        _add(archive, DOCUMENT, json.dumps(document, allow_nan=False).encode())
        for number, array in enumerate(arrays):
            buffer = io.BytesIO()
            np.save(buffer, array, allow_pickle=False)
            _add(archive, f"arrays/{number}.npy", buffer.getvalue())


def read(path: str | os.PathLike[str]) -> tuple[str, dict[str, Any]]:
    """Return the kind and the state that `write` was given."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise ValueError(f"There is no saved model at {path}. Give the name of a file written by save().")
    foreign = ValueError(f"{path} is not a model saved by this package. Give a file written by save().")
    with open(file, "rb") as stream:
        head = stream.read(30 + len(DOCUMENT))
        # The first entry's name follows a zip's 30-byte header, so a file cut short is still known as ours.
        ours = head.endswith(DOCUMENT.encode()) or b"PK\x03\x04".startswith(head[:4]) and len(head) < 40
        try:
            with zipfile.ZipFile(stream) as archive:
                document = json.loads(archive.read(DOCUMENT))
                ours = isinstance(document, dict) and document.get("format") == FORMAT
                if ours and document["version"] <= VERSION:
                    return str(document["kind"]), _decode(document["state"], archive)
        except Exception as error:  # zipfile, zlib, json and NumPy each have their own ways to fail
            raise (damaged(path) if ours else foreign) from error
    if not ours:
        raise foreign
    raise ValueError(
        f"{path} has format version {document['version']}, newer than version {VERSION} that this release "
        "reads. Upgrade bad-compendium."
    )


def damaged(path: str | os.PathLike[str]) -> ValueError:
    return ValueError(f"{path} is damaged or incomplete. Copy it again, or fit and save the model again.")


def _add(archive: zipfile.ZipFile, name: str, data: bytes) -> None:
    entry = zipfile.ZipInfo(name)  # dated 1980, so that the same model gives the same bytes
    entry.external_attr = 0o644 << 16
    archive.writestr(entry, data, zipfile.ZIP_DEFLATED)


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    """Whatever JSON would lose becomes an object with one key, which names the type."""
    if isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1:
        return {"objects": [_encode(item, arrays) for item in value]}
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            return {
                "scalar": [value.dtype.name if value.dtype.kind != "U" else "U", _encode(value.item(), [])]
            }
        arrays.append(np.asarray(value))
        return {"array" if isinstance(value, np.ndarray) else "item": len(arrays) - 1}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, tuple):
        return {"tuple": [_encode(item, arrays) for item in value]}
    if isinstance(value, dict):
        return {"dict": [[_encode(key, arrays), _encode(item, arrays)] for key, item in value.items()]}
    raise ValueError(
        f"Cannot save {value!r:.80}, a {type(value).__name__}. Use text or numbers for names and parameters."
    )


def _decode(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return [_decode(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    content = _decode(content, archive)
    if tag in ("array", "item"):
        array = np.load(io.BytesIO(archive.read(f"arrays/{content}.npy")), allow_pickle=False)
        return array if tag == "array" else array[()]
    if tag == "scalar":
        return np.dtype(content[0]).type(content[1])
    if tag == "objects":
        return np.fromiter(content, dtype=object, count=len(content))
    return {"float": float, "tuple": tuple, "dict": dict}[tag](content)
