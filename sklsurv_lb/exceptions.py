"""The errors and warnings that the library raises."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_COLLECTED: ContextVar[list[Warning] | None] = ContextVar("collected", default=None)


def list_some(items: Sequence[Any], limit: int = 5) -> str:
    """Join the first few items and count the rest."""
    shown = ", ".join(str(item) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def name_rows(rows: Sequence[Any], noun: str = "row") -> str:
    """Write ``row 3`` or ``rows 3, 7``."""
    return f"{noun}{'' if len(rows) == 1 else 's'} {list_some(rows)}"


class _AboutRows(Exception):
    """A message whose ``{rows}`` stands for the rows at fault, given as a mask."""

    def __init__(self, message: str, where: Any = ()) -> None:
        import numpy as np  # here, because the command imports this module to print its help

        self.template = message
        self.rows = np.flatnonzero(where).tolist()
        if self.rows:
            message = message.replace("{rows}", name_rows(self.rows) + " (counting from 0)")
        super().__init__(message)


class DataError(_AboutRows, ValueError):
    """The data cannot be analysed as given. ``rows`` lists the positions at fault, if any."""


class CovariateError(ValueError, AttributeError):
    """A one-sample quantity was asked of a model that was fitted with covariates."""


class DataWarning(_AboutRows, UserWarning):
    """The result stands, but something in the data needs attention. ``rows`` as for errors."""


class CollapseWarning(DataWarning):
    """The curve drops to zero although later subjects are seen alive."""


class AssumptionWarning(DataWarning):
    """The data contradict an assumption of the chosen method."""


class ResamplingWarning(UserWarning):
    """Some resamples could not be analysed and were left out."""


@contextmanager
def collect_warnings() -> Iterator[list[Warning]]:
    """Gather this library's warnings in a list instead of issuing them. Safe among threads."""
    collected: list[Warning] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


def warn(warning: Warning) -> None:
    """Issue a warning that points at the caller's line, outside this package."""
    collected = _COLLECTED.get()
    if collected is not None:
        collected.append(warning)
        return
    import numpy as np

    # NumPy stands between two of our frames wherever `errstate` decorates one.
    inside = (str(Path(__file__).parent), str(Path(np.__file__).parent))
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
