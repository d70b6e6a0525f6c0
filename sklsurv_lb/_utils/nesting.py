"""The survival model at the end of a pipeline or a search, which pass on none of its methods."""

from typing import Any

from sklearn.pipeline import Pipeline

from ..exceptions import ArgumentTypeError, notice


def last_step(estimator: Any) -> tuple[Any, list[Any]]:
    """Return the fitted model inside any nest of pipelines and searches, and the steps before."""
    if hasattr(estimator, "best_estimator_"):
        return last_step(estimator.best_estimator_)
    if isinstance(estimator, Pipeline):
        model, inner = last_step(estimator[-1])
        steps = [s for _, s in estimator.steps[:-1] if not (s is None or s == "passthrough")]
        return model, steps + inner
    if hasattr(estimator, "refit") and hasattr(estimator, "cv"):
        raise ArgumentTypeError(notice("search_not_refitted"))
    if not hasattr(estimator, "predict_risk"):
        raise ArgumentTypeError(notice("not_a_survival_estimator", name=type(estimator).__name__))
    return estimator, []


def transform(steps: list[Any], X: Any) -> Any:
    """Pass X through fitted steps."""
    for step in steps:
        X = step.transform(X)
    return X


def innermost(estimator: Any) -> Any:
    """Return the model inside any nest of pipelines and searches, before they are fitted."""
    if isinstance(estimator, Pipeline):
        return innermost(estimator[-1])
    return innermost(estimator.estimator) if hasattr(estimator, "refit") else estimator


def weight_name(estimator: Any) -> str:
    """Return the argument by which such a nest's ``fit`` passes weights to that model."""
    if isinstance(estimator, Pipeline):
        return f"{estimator.steps[-1][0]}__{weight_name(estimator[-1])}"
    return weight_name(estimator.estimator) if hasattr(estimator, "refit") else "sample_weight"
