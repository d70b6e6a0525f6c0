"""Survival analysis for biased samples, in the style of scikit-learn.

The public names are listed in ``__init__.pyi``, which type checkers read too. Each is imported on
first use, so that the command answers at once.
"""

from importlib import import_module
from importlib.util import find_spec

import lazy_loader

from ._utils import moved as _moved  # noqa: F401  (importing it makes the old paths work)

_get_export, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    """Return a public name or, as in ``sklsurv_lb.report.Options``, a module not yet imported."""
    if name in __all__:
        globals()[name] = _get_export(name)
        return globals()[name]
    if name.isidentifier() and not name.startswith("_") and find_spec(f".{name}", __name__):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
