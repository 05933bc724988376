import subprocess
import sys

import pytest
from released_imports import NEEDS_NOTEBOOK_EXTRA, RELEASED, missing


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_import_resolves(module):
    try:
        assert missing(module) == []
    except ModuleNotFoundError as error:
        if error.name not in NEEDS_NOTEBOOK_EXTRA:
            raise
        pytest.skip(f"needs {error.name}")


def test_an_old_name_gives_the_module_itself_in_a_fresh_process():
    code = """
import bad.compendium.generator
from bad.compendium.datasets import files
import bad_compendium.datasets.files, bad_compendium.generator
assert bad.compendium.generator is bad_compendium.generator
assert files is bad_compendium.datasets.files and files.__spec__.name == "bad_compendium.datasets.files"
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_name_that_never_was_is_still_an_import_error():
    with pytest.raises(ModuleNotFoundError, match="bad.compendium.nothing"):
        import bad.compendium.nothing  # noqa: F401
