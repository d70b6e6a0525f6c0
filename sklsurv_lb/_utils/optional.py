"""Late import of lifelines, which nothing but the comparisons with it needs."""

from importlib import import_module
from types import ModuleType


def import_lifelines(submodule: str = "") -> ModuleType:
    """Import lifelines or one of its modules, or say how to get it."""
    try:
        return import_module(f"lifelines.{submodule}".rstrip("."))
    except ImportError as error:
        raise ImportError("This needs lifelines: run `pip install lifelines`.") from error
