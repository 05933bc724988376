"""The one way this package compiles a kernel."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np


def kernel(function: Callable[..., Any]) -> Any:
    """Compile serially and without the GIL, so that joblib's threads can run kernels side by side.

    numba's disk cache misses edits to a kernel called from another file: call kernels of one file only.
    """
    if getattr(numba.config, "DISABLE_JIT", False):  # to step through; hashes overflow on purpose
        return np.errstate(over="ignore", invalid="ignore", divide="ignore")(function)
    try:
        return numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:  # no cache folder is writable, as in a read-only install
        return numba.njit(nogil=True, error_model="numpy")(function)
