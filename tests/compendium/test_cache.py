import os
from pathlib import Path

import pytest

from bad_compendium import cache
from bad_compendium.cache import cached_map

CALLS = []
BROKEN = set()


def double(x):
    if x in BROKEN:
        raise RuntimeError("interrupted")
    CALLS.append(x)
    return 2 * x or None


def progress(_):
    return Path(os.environ["BAD_PROGRESS"]).read_text()


def doubled(*values, **options):
    CALLS.clear()
    return cached_map(double, [(value,) for value in values], n_jobs=1, **options)


@pytest.fixture(autouse=True)
def package(tmp_path, monkeypatch):
    """A stand-in for the package's source, which a test may edit."""
    top = tmp_path / "bad"
    (top / "report").mkdir(parents=True)
    (top / "method.py").write_text("K = 1\n")
    (top / "report" / "style.py").write_text("COLOUR = 1\n")
    monkeypatch.setenv("BAD_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache.checkout, "PACKAGES", (top, top))
    monkeypatch.setattr(cache, "_SOURCES_AT_IMPORT", cache._sources())
    BROKEN.clear()
    return top


def test_only_new_arguments_are_computed():
    assert doubled(0, 1) == [None, 2]
    assert doubled(3, 1, 0) == [6, 2, None]
    assert CALLS == [3]


def test_an_interrupted_run_resumes():
    BROKEN.add(3)
    with pytest.raises(RuntimeError):
        doubled(1, 2, 3, 4)
    BROKEN.clear()
    assert doubled(1, 2, 3, 4) == [2, 4, 6, 8]
    assert CALLS == [3, 4]


@pytest.mark.parametrize(
    "name, text, again",
    [
        ("method.py", "K = 2\n", True),
        ("report_card.py", "K = 2\n", True),
        ("method.py", '"""Better words."""\n\nK = 1  # and a comment\n', False),
        ("report/style.py", "COLOUR = 2\n", False),
    ],
)
def test_only_code_that_can_change_a_result_invalidates(package, monkeypatch, name, text, again):
    doubled(1)
    (package / name).write_text(text)
    monkeypatch.setattr(cache, "_SOURCES_AT_IMPORT", cache._sources())
    doubled(1)
    assert bool(CALLS) == again


@pytest.mark.parametrize("name, again", [("method.py", True), ("method_2.py", False)])
def test_a_function_can_name_the_code_that_it_depends_on(package, monkeypatch, name, again):
    doubled(1, code=["bad/method"])
    (package / name).write_text("K = 2\n")
    monkeypatch.setattr(cache, "_SOURCES_AT_IMPORT", cache._sources())
    doubled(1, code=["bad/method"])
    assert bool(CALLS) == again


def test_nothing_is_stored_by_a_process_older_than_the_code(package):
    (package / "method.py").write_text("K = 2\n")
    assert doubled(1) == [2]
    assert not cache.folder().exists()


def test_other_data_invalidates(monkeypatch):
    doubled(1, data="smd")
    doubled(1, data=["smd"])
    assert not CALLS
    monkeypatch.setattr(cache.datasets, "digest", lambda name: "other content")
    doubled(1, data="smd")
    assert CALLS == [1]


def test_a_damaged_entry_is_computed_again():
    doubled(1)
    (entry,) = cache.folder().rglob("output.pkl")
    entry.write_bytes(entry.read_bytes()[:2])
    assert doubled(1) == [2]
    assert CALLS == [1]


def test_a_folder_that_cannot_be_written_loses_no_result():
    cache.folder().write_text("a file is in the way")
    assert doubled(1) == [2]


def test_progress_goes_to_the_watched_file_and_not_to_the_output(tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("BAD_PROGRESS", str(tmp_path / "progress"))
    assert cached_map(progress, [(1,), (2,)], label="grid", n_jobs=1) == ["grid 0/2", "grid 1/2"]
    assert progress(None) == ""
    assert capfd.readouterr() == ("", "")


def test_worker_processes_fill_the_cache():
    assert cached_map(double, [(1,), (2,)], n_jobs=2) == [2, 4]
    assert doubled(1, 2) == [2, 4]
    assert not CALLS


def test_a_lambda_is_refused():
    with pytest.raises(ValueError, match="top of a module"):
        cached_map(lambda x: x, [(1,)])
