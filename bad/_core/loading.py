"""Open a saved detector or fleet model."""

import os
from importlib import import_module
from typing import Any

from bad._core import storage

# A file chooses among these and can name nothing else.
_HOMES = {"BAD": "bad.paper", "NearestPattern": "bad.nearest", "FleetModel": "bad.fleet.model"}


class _Unknown(ValueError):
    pass


def load(path: str | os.PathLike[str]) -> Any:
    """Return the detector or fleet model that `save` wrote to `path`. Loading runs no code from the file."""
    kind, state = storage.read(path)
    try:
        return class_of(kind)._from_saved(state)
    except _Unknown as error:
        raise ValueError(
            f"{path} holds a {error}, but this release opens only {', '.join(_HOMES)}. "
            "If a newer release wrote it, upgrade bad-compendium."
        ) from None
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise storage.damaged(path) from error


def class_of(kind: str) -> Any:
    if kind not in _HOMES:
        raise _Unknown(repr(kind))
    return getattr(import_module(_HOMES[kind]), kind)
