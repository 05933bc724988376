import errno
import itertools
import os
from pathlib import Path

import numpy as np
import pytest

from bad._core.files import atomic, write_together
from bad.cli import main


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def before_each_rename(monkeypatch, act):
    rename = os.replace
    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, lambda *paths: (act(*map(Path, paths)), rename(*paths)))


def lock(monkeypatch, name):
    """As Windows does: a file that another program has open can be neither renamed nor replaced."""

    def refuse(source, target):
        if name in (source.name, target.name):
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))

    before_each_rename(monkeypatch, refuse)


@pytest.fixture
def write_set(tmp_path):
    """Over the files a, b and stale, write a, b and c."""
    for name in ("a", "b", "stale"):
        (tmp_path / name).write_text("earlier")
    writers = {tmp_path / name: lambda path: path.write_text("later") for name in "abc"}
    return lambda **more: write_together(
        writers | {tmp_path / name: writer for name, writer in more.items()}, remove=[tmp_path / "stale"]
    )


def test_an_interrupted_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    target = tmp_path / "scores.csv"
    target.write_text("earlier")
    with pytest.raises(KeyboardInterrupt), atomic(target) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert target.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [target]


def test_a_new_file_has_its_suffix_its_folder_and_the_usual_permissions(tmp_path):
    (tmp_path / "plain").write_text("")
    target = tmp_path / "new" / "figure.png"
    with atomic(target) as temporary:
        assert temporary.suffix == ".png"
        temporary.write_text("whole")
        assert not target.exists()
    assert target.read_text() == "whole"
    assert target.stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.skipif(os.name == "nt", reason="POSIX links and permissions")
def test_a_link_and_chosen_permissions_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("earlier")
    real.chmod(0o640)
    link.symlink_to(real)
    with atomic(link) as temporary:
        temporary.write_text("later")
    assert link.is_symlink() and real.read_text() == "later" and real.stat().st_mode & 0o777 == 0o640


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(ValueError, match="folder"), atomic(tmp_path):
        pass


def test_a_locked_file_is_named(tmp_path, monkeypatch):
    lock(monkeypatch, "model.bad")
    with pytest.raises(PermissionError, match="close it") as caught, atomic(tmp_path / "model.bad") as path:
        path.write_text("later")
    assert "model.bad" in str(caught.value) and ".partial" not in str(caught.value)
    assert not contents(tmp_path)


def test_earlier_and_later_files_are_never_side_by_side(tmp_path, monkeypatch, write_set):
    seen = []
    before_each_rename(monkeypatch, lambda *_: seen.append({p.read_text() for p in tmp_path.glob("[!.]*")}))
    write_set()
    assert seen and all(len(texts) <= 1 for texts in seen)
    assert contents(tmp_path) == dict.fromkeys("abc", b"later")


@pytest.mark.parametrize("error", [OSError(errno.EIO, "Input/output error"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing", range(6))  # three files go aside, and three into place
def test_whichever_rename_fails_all_are_undone(tmp_path, monkeypatch, write_set, failing, error):
    before, calls = contents(tmp_path), itertools.count()

    def fail(*_):
        if next(calls) == failing:
            raise error

    before_each_rename(monkeypatch, fail)
    with pytest.raises(type(error)):
        write_set()
    assert contents(tmp_path) == before


def test_a_full_disk_names_the_file_even_from_a_writer_with_its_own_temporary(tmp_path, write_set):
    def save(path):
        with atomic(path):
            raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(tmp_path)
    with pytest.raises(OSError, match="No space") as caught:
        write_set(b=save)
    assert caught.value.filename == str(tmp_path / "b") and contents(tmp_path) == before


@pytest.mark.parametrize("name", ["report.html", "events.csv", "scores.csv", "network.graphml", "model.bad"])
def test_bad_detect_changes_nothing_if_a_result_is_locked(tmp_path, monkeypatch, capsys, name):
    monkeypatch.chdir(tmp_path)
    np.save("series.npy", np.random.default_rng(0).normal(size=200))
    (out := Path("out")).mkdir()
    for earlier in ("report.html", "events.csv", "scores.csv", "network.graphml", "model.bad"):
        (out / earlier).write_text("earlier")
    before = contents(out)
    lock(monkeypatch, name)
    assert main(["detect", "series.npy", "--out", "out", "--save", "out/model.bad", "--jobs", "1"]) == 1
    assert capsys.readouterr().err.startswith(f"bad: {out / name}: Access is denied. If another program")
    assert contents(out) == before
