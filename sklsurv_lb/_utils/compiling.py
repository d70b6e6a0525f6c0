"""The one way in which the package compiles a function."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function on first use, and keep the result on disk where that is possible.

    It releases the GIL, and divides by zero as NumPy does.
    """
    try:
        return njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # Numba has found no folder that it can write to
        return njit(nogil=True, error_model="numpy")(function)
