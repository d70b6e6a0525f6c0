"""Fitting a copy of an estimator, pipeline or search, for a wrapper or a fold."""

from typing import Any

from sklearn import config_context
from sklearn.base import clone

from ..._utils.nesting import cluster_names, design_options, innermost, weight_name
from ...target import Outcome


def fit_copy(estimator: Any, X: Any, outcome: Outcome, *, check_assumptions: bool = True) -> Any:
    """Fit a clone, and pass the outcome's weights and clusters to the model inside it."""
    estimator = clone(estimator)
    options = {}
    if (outcome.weight != 1).any():
        options[weight_name(estimator)] = outcome.weight
    if outcome.grouping is not None:
        names = cluster_names(estimator)
        options |= design_options(names, outcome.cluster, outcome.sampling_strata)
    if not check_assumptions and hasattr(innermost(estimator), "check_assumptions"):
        innermost(estimator).check_assumptions = False
    with config_context(enable_metadata_routing=False):  # the options are ours to pass
        estimator.fit(X, outcome.y, **options)
    return estimator
