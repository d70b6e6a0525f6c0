"""Other libraries' models, recognised and put behind this library's interface."""

from typing import Any

from sklearn.pipeline import Pipeline

from .._utils.nesting import innermost
from .estimator import LifelinesEstimator
from .sksurv import SksurvEstimator


def comes_from(model: Any, library: str) -> bool:
    """Say whether a model's class, or one of its bases, is that library's, without importing it."""
    return any(base.__module__.partition(".")[0] == library for base in type(model).__mro__)


def wrapped(model: Any) -> Any:
    """Wrap a model of lifelines or scikit-survival, also at the end of a pipeline."""
    if isinstance(model, Pipeline):
        label, last = model.steps[-1]
        inner = wrapped(last)
        return model if inner is last else Pipeline([*model.steps[:-1], (label, inner)])
    if comes_from(model, "lifelines"):
        return LifelinesEstimator(model)
    return SksurvEstimator(model) if comes_from(innermost(model), "sksurv") else model
