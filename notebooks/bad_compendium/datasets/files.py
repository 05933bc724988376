"""Getting the benchmark files: where they live, their hashes, and downloads through pooch."""

import hashlib
import os
import threading
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pooch
import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from bad._core.files import atomic
from bad_compendium import checkout

PATIENCE = 4  # seconds to wait for a first sign of the server
STALL = 30  # seconds without a byte before a transfer is given up
ATTEMPTS = 3
PAUSE = 1  # seconds between two attempts, unless the server asks for more
LONGEST_PAUSE = 60  # seconds; a server that asks for more counts as offline until then

_not_before = 0.0  # the time, by `time.monotonic`, until which the server has asked to be left alone


class Unavailable(OSError):
    """A file is not on disk and cannot be downloaded."""


class WrongContent(Unavailable, ValueError):
    """The server sent something else, such as a login page."""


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
    return _answers(next(iter(manifest().values())).url) and _not_before - time.monotonic() <= LONGEST_PAUSE


@cache
def _answers(url: str) -> bool:
    answered = threading.Event()

    def ask() -> None:
        try:
            response = requests.head(url, timeout=PATIENCE, allow_redirects=True)
            if response.ok or _note_retry_after(response):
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
    for attempts_left in reversed(range(ATTEMPTS)):
        time.sleep(max(_not_before - time.monotonic(), 0))
        try:
            with atomic(path) as temporary:
                pooch.HTTPDownloader(chunk_size=1 << 16, timeout=STALL)(source.url, str(temporary), None)
                if _hash(temporary, source.hash) != source.hash:  # pooch knows no git hashes
                    raise WrongContent(
                        f"The download of {source.url} does not have the published hash, and was discarded. "
                        "Does the network ask for a login?"
                    )
            return
        except WrongContent:
            raise
        except OSError as error:  # those of requests, and a disk that is full or read-only
            if not (_may_pass(error) and attempts_left and online()):
                raise Unavailable(
                    f"The download of {source.url} failed, and was discarded: {error}"
                ) from error
            time.sleep(PAUSE)


def _may_pass(error: OSError) -> bool:
    """Whether another attempt may go better: after a broken connection, or if the server is busy."""
    if isinstance(error, requests.HTTPError) and (response := error.response) is not None:
        return _note_retry_after(response) or response.status_code == 429 or response.status_code >= 500
    return isinstance(error, requests.RequestException)


def _note_retry_after(response: requests.Response) -> bool:
    """Whether the server asks for a pause, in seconds or up to a date. Every download then keeps to it."""
    global _not_before
    try:
        seconds = Retry().parse_retry_after(response.headers["Retry-After"])
    except (KeyError, InvalidHeader):
        return False
    _not_before = max(_not_before, time.monotonic() + seconds)
    return True
