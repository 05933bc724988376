"""The clone of the repository, which holds the notebooks, the downloaded data, the cache and the results."""

from pathlib import Path

import bad

PACKAGES = (Path(bad.__file__).resolve().parent, Path(__file__).resolve().parent)


def find() -> Path | None:
    """The clone that holds the working folder, else the one this package is in. None if there is neither."""
    here = Path.cwd().resolve()
    folders = (here, *here.parents, PACKAGES[1].parents[1])
    return next((folder for folder in folders if (folder / "notebooks" / "bad_compendium").is_dir()), None)
