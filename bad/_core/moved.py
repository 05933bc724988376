"""Module names of earlier releases, which copies of their notebooks and manual still import."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

# A package takes its submodules along.
MOVED = {
    "bad.compendium": "bad_compendium",
    "bad.detector": "bad._core.detector",
    "bad.events": "bad._core.events",
    "bad.plots": "bad_compendium.plots",
}


def new_name(name: str) -> str | None:
    """Where a module is now, or None if it has not moved."""
    for old, new in MOVED.items():
        if name == old or name.startswith(f"{old}."):
            return new + name.removeprefix(old)
    return None


class _Redirect(MetaPathFinder, Loader):
    """Importing an old name gives the module itself, not a second copy of it."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        new = new_name(name)
        return ModuleSpec(name, self) if new and find_spec(new) else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(new_name(module.__name__)))


def install() -> None:
    sys.meta_path.insert(0, _Redirect())
    # A clone that is used without installing, or was installed when it had one package, knows only `bad`.
    notebooks = Path(__file__).parents[2] / "notebooks"
    if (notebooks / "bad_compendium").is_dir() and not find_spec("bad_compendium"):
        sys.path.append(str(notebooks))
