"""The survival model at the end of a pipeline or a search, which pass on none of its methods."""

import sys
from numbers import Integral
from typing import Any

from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from ..exceptions import ArgumentTypeError, notice


def last_step(estimator: Any) -> tuple[Any, list[Any]]:
    """Return the fitted survival model inside any pipelines and searches, and the steps before."""
    model, steps = open_nest(estimator)
    if not hasattr(model, "predict_risk"):
        raise ArgumentTypeError(notice("not_a_survival_estimator", name=type(model).__name__))
    return model, steps


def open_nest(estimator: Any) -> tuple[Any, list[Any]]:
    """Return the same for a fitted model of any kind."""
    if hasattr(estimator, "best_estimator_"):
        return open_nest(estimator.best_estimator_)
    if _is_pipeline(estimator):
        model, inner = open_nest(estimator[-1])
        steps = [s for _, s in estimator.steps[:-1] if not (s is None or s == "passthrough")]
        return model, steps + inner
    if hasattr(estimator, "refit") and hasattr(estimator, "cv"):
        raise ArgumentTypeError(notice("search_not_refitted"))
    return estimator, []


def transform(steps: list[Any], X: Any) -> Any:
    """Pass X through fitted steps."""
    for step in steps:
        X = step.transform(X)
    return X


def innermost(estimator: Any) -> Any:
    """Return the model inside any nest of pipelines and searches, before they are fitted."""
    if _is_pipeline(estimator):
        return innermost(estimator[-1])
    return innermost(estimator.estimator) if hasattr(estimator, "refit") else estimator


def weight_name(estimator: Any) -> str:
    """Return the argument by which such a nest's ``fit`` passes weights to that model."""
    if _is_pipeline(estimator):
        return f"{estimator.steps[-1][0]}__{weight_name(estimator[-1])}"
    return weight_name(estimator.estimator) if hasattr(estimator, "refit") else "sample_weight"


def cluster_names(estimator: Any) -> list[str]:
    """Return the arguments by which a nest's ``fit`` takes labels of rows that belong together.

    A search in it is changed, so that its own folds keep such rows together too. Give it a clone.
    """
    if _is_pipeline(estimator):
        return [f"{estimator.steps[-1][0]}__{name}" for name in cluster_names(estimator[-1])]
    if hasattr(estimator, "refit"):
        return _cluster_names_of_search(estimator)
    if not has_fit_parameter(estimator, "cluster"):
        return []
    is_wrapper = hasattr(innermost(getattr(estimator, "estimator", None)), "predict_risk")
    return [] if is_wrapper and not cluster_names(estimator.estimator) else ["cluster"]


def design_options(names: list[str], cluster: Any, sampling_strata: Any) -> dict[str, Any]:
    """Return what to pass to a nest's ``fit``, which has these `cluster_names`."""
    options = {} if cluster is None else dict.fromkeys(names, cluster)
    for name in names:
        if sampling_strata is not None and name != "groups" and name.endswith("cluster"):
            options[name.removesuffix("cluster") + "sampling_strata"] = sampling_strata
    return options


def _is_pipeline(estimator: Any) -> bool:
    """Tell without importing pipelines, which would add a twentieth to the time of a script."""
    pipeline = getattr(sys.modules.get("sklearn.pipeline"), "Pipeline", ())
    return isinstance(estimator, pipeline)


def _cluster_names_of_search(search: Any) -> list[str]:
    from sklearn.model_selection import GroupKFold, check_cv

    splitter = check_cv(search.cv)
    is_listed = not (search.cv is None or isinstance(search.cv, Integral) or splitter is search.cv)
    if not is_listed and not get_routing_for_object(splitter).consumes("split", ["groups"]):
        search.cv = GroupKFold(splitter.get_n_splits())
    grids = getattr(search, "param_grid", getattr(search, "param_distributions", {}))
    candidates = [
        value
        for grid in (grids if isinstance(grids, list) else [grids])
        for values in grid.values()
        if isinstance(values, list | tuple)
        for value in values
        if hasattr(value, "predict_risk")
    ]
    # Where the search tries other classes, each of them must take the labels.
    all_take_them = all(cluster_names(candidate) for candidate in candidates)
    return ["groups", *(cluster_names(search.estimator) if all_take_them else [])]
