"""Opening objects that an earlier release pickled."""

import inspect
from typing import Any

from sklearn.base import BaseEstimator


def with_defaults(cls: type, state: dict[str, Any]) -> dict[str, Any]:
    """Add to a pickled state the default of any argument that its class has gained since."""
    arguments = inspect.signature(cls).parameters.values()
    defaults = {p.name: p.default for p in arguments if p.default is not p.empty}
    return defaults | state


class Stored(BaseEstimator):
    """A test or wrapper whose pickles gain the default of any argument that they lack."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_defaults(type(self), state))
