"""Opening objects that an earlier release pickled."""

import inspect
from typing import Any

from sklearn.base import BaseEstimator


class Stored(BaseEstimator):
    """An estimator or test whose pickles gain the default of any argument that they lack."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        arguments = inspect.signature(type(self).__init__).parameters.values()
        defaults = {p.name: p.default for p in arguments if p.default is not p.empty}
        super().__setstate__(defaults | state)
