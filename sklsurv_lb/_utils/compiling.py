"""The one way in which the package compiles a function."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from numba import njit

from .version import __version__


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function on first use, and keep the result on disk where that is possible.

    It releases the GIL, and divides by zero as NumPy does.
    """
    # Numba recompiles when the function's own file changes, but not when a file that it calls into
    # does. It names the cache after the function, so those files go into that name.
    function.__qualname__ += f"_{_fingerprint(function.__module__)}"
    try:
        return njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # Numba has found no folder that it can write to
        return njit(nogil=True, error_model="numpy")(function)


@cache
def _fingerprint(module_name: str) -> str:
    """Return a digest of the version, and of the package's files that a module draws on."""
    package = module_name.partition(".")[0]
    reached = set()
    waiting = [module_name]
    while waiting:
        name = waiting.pop()
        if name in reached or name.partition(".")[0] != package:
            continue
        reached.add(name)
        if not hasattr(sys.modules[name], "__path__"):  # a package holds whatever is loaded so far
            waiting += map(_module_of, vars(sys.modules[name]).values())
    digest = hashlib.sha256(__version__.encode())
    for name in sorted(reached):
        path = Path(sys.modules[name].__file__ or "")
        digest.update(path.read_bytes() if path.is_file() else b"")
    return digest.hexdigest()[:12]


def _module_of(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    source = getattr(value, "py_func", value)
    return source.__module__ if inspect.isfunction(source) else ""
