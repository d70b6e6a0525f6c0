"""Late import of lifelines, which nothing but the comparisons with it needs."""

from importlib import import_module
from types import ModuleType

from ..exceptions import notice, with_notice


def import_lifelines(submodule: str = "") -> ModuleType:
    """Import lifelines or one of its modules, or say how to get it."""
    try:
        return import_module(f"lifelines.{submodule}".rstrip("."))
    except ImportError as error:
        raise with_notice(ImportError, notice("lifelines_missing")) from error
