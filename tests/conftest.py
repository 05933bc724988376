"""Tests never reach the internet. Mark one that reads benchmark data with `@pytest.mark.data("smd")`."""

import os

import pytest

os.environ["BAD_OFFLINE"] = "1"
os.environ["MPLBACKEND"] = "agg"


def pytest_configure(config):
    config.addinivalue_line("markers", "data(*names): skipped unless these benchmark sets are on disk")


def pytest_runtest_setup(item):
    for mark in item.iter_markers("data"):
        from bad_compendium import datasets

        for name in mark.args:
            if not datasets.available(name):
                pytest.skip(f"{name} is not in BAD_DATA")


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    """Keep tests out of the cache of experiment results."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BAD_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
