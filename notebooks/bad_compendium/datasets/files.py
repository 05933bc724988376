"""Getting the benchmark files: where they live, their hashes, and downloads through pooch."""

import hashlib
import os
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pooch
import requests

from bad_compendium import checkout

PATIENCE = 4  # seconds to wait for a first sign of the server
STALL = 30  # seconds without a byte before a transfer is given up


class Unavailable(OSError):
    """A file is not on disk and cannot be downloaded."""


class Source(NamedTuple):
    url: str
    hash: str


@cache
def manifest() -> dict[str, Source]:
    """Every file, by its path below the data folder."""
    sources = {}
    for line in Path(__file__).with_name("manifest.txt").read_text("utf-8").splitlines():
        if line.startswith("["):
            top, base = line.strip("[]").split()
        elif line and not line.startswith("#"):
            name, known = line.split()
            sources[f"{top}/{name}"] = Source(base + name, known)
    return sources


def listed(prefix: str) -> list[str]:
    return sorted(name for name in manifest() if name.startswith(prefix))


def folder() -> Path:
    """BAD_DATA if set; else data/downloads in a checkout; else the user's cache folder."""
    if named := os.environ.get("BAD_DATA"):
        return Path(named).expanduser().absolute()
    if root := checkout.find():
        return root / "data" / "downloads"
    return Path(pooch.os_cache("bad-compendium"))


def missing(names: Iterable[str]) -> list[str]:
    top = folder()
    return [name for name in names if not (top / name).is_file()]


def online() -> bool:
    """Whether downloads are allowed and the server answers. It is asked once in a process."""
    if os.environ.get("BAD_OFFLINE", "").strip().lower() not in ("", "0", "false", "no"):
        return False
    return _answers(next(iter(manifest().values())).url)


@cache
def _answers(url: str) -> bool:
    answered = threading.Event()

    def ask() -> None:
        try:
            if requests.head(url, timeout=PATIENCE, allow_redirects=True).ok:
                answered.set()
        except requests.RequestException:
            pass

    # A thread, because the timeout of requests does not cover a name lookup that hangs.
    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(PATIENCE)
    return answered.is_set()


def fetch(name: str) -> Path:
    """The path of a file whose hash has been checked, downloading it if need be."""
    source, path = manifest()[name], folder() / name
    if not path.is_file():
        if not online():
            raise Unavailable(
                f"{name} is not in {folder()} and cannot be downloaded (no connection, or BAD_OFFLINE "
                "is set). Connect, or set BAD_DATA to a folder that holds it."
            )
        _download(source, path)
    status = path.stat()
    if not _intact(path, source.hash, status.st_size, status.st_mtime_ns):
        raise ValueError(f"{path} does not have the published hash. Delete it, and it is downloaded again.")
    return path


def fetch_missing(names: Iterable[str]) -> None:
    """Download several files at once: most are small, so the time goes in waiting."""
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(fetch, missing(names)))


@cache
def _intact(path: Path, known: str, *version: int) -> bool:
    """`version` only keys the cache, so that a file is hashed again when it changes."""
    return _hash(path, known) == known


def _hash(path: Path, like: str) -> str:
    content = path.read_bytes()
    if like.startswith("git:"):
        return "git:" + hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()
    return "sha256:" + hashlib.sha256(content).hexdigest()


def _download(source: Source, path: Path) -> None:
    def checked(url: str, temporary: str, owner: Any) -> None:
        # pooch knows no git hashes. Failing here, before it moves the file into place, serves both kinds.
        pooch.HTTPDownloader(chunk_size=1 << 16, timeout=STALL)(url, temporary, owner)
        if _hash(Path(temporary), source.hash) != source.hash:
            raise ValueError(f"The download of {url} does not have the published hash, and was discarded.")

    pooch.get_logger().setLevel("WARNING")  # it would print a path of this computer into the notebooks
    path.parent.mkdir(parents=True, exist_ok=True)
    store = pooch.create(
        path.parent, "", registry={path.name: None}, urls={path.name: source.url}, retry_if_failed=1
    )
    try:
        store.fetch(path.name, downloader=checked)
    except requests.RequestException as error:
        raise Unavailable(f"The download of {source.url} failed, and was discarded: {error}") from error
