"""Pattern-based anomaly detection in a network of multivariate devices.

The public names load on first use, so that `bad --help` does not wait for numba and pandas.
"""

from importlib import import_module
from typing import Any

from bad._core import moved as _moved

_moved.install()

_HOMES = {
    "BAD": "paper",
    "NearestPattern": "nearest",
    "build_network": "network",
    "detect": "fleet.run",
    "embed": "embedding",
    "load": "_core.loading",
    "mip": "patterns",
    "plot_event": "report.event_plot",
    "read": "reading",
    "sax": "symbols",
}
_MODULES = ("metrics", "reading", "report")
__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"bad.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("bad-compendium")
    if name in _HOMES:
        return getattr(import_module(f"bad.{_HOMES[name]}"), name)
    if _moved.new_name(f"bad.{name}"):
        return import_module(f"bad.{name}")
    raise AttributeError(f"module 'bad' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
