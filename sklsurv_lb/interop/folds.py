"""Dealing rows into folds, and fitting a model to one."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedGroupKFold, check_cv
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.metadata_routing import get_routing_for_object

from .._utils.folds import in_a_fold
from .._utils.messages import define
from .._utils.typing import Array, Seed
from ..estimators.base.copies import fit_copy
from ..exceptions import DataError, DataWarning, Remedy, notice, warn
from ..inputs.covariates import Table, as_table, chosen_names, column_names
from ..inputs.validation import check_aligned, check_labels, check_lengths
from ..metrics import EventStratifiedKFold
from ..resampling import generator
from ..target import Outcome
from ..target.grouping import Grouping
from .estimator import LifelinesEstimator
from .sksurv import SksurvEstimator

# The codes of warnings that bear on standard errors, of which a prediction needs none.
ABOUT_ERRORS = (
    "too_few_clusters",
    "clusters_doubtful",
    "robust_variance_of_counts",
    "level_in_few_clusters",
)

define(
    "folds_split_subjects",
    "These folds put pieces of one subject on both sides, so the scores would be too good.",
    Remedy("Give {setting} a number, or a splitter that keeps groups together.", argument="cv"),
)


def read_sample(X: Any, y: Any, groups: Any, sample_weight: Any) -> tuple[Table, Outcome]:
    """Check the rows to be dealt. ``groups`` become the outcome's clusters."""
    check_aligned(X=X, y=y, groups=groups, sample_weight=sample_weight)
    table = as_table(X)
    outcome = Outcome.of(y)
    check_lengths(X=len(table), y=len(outcome))
    codes = None if groups is None else check_labels(groups, len(outcome))[0]
    return table, Outcome.of(outcome, sample_weight, codes)


def make_splits(cv: Any, X: Table, outcome: Outcome, random_state: Seed) -> list[Any]:
    """Return the training and test rows of each fold."""
    if not isinstance(cv, int | np.integer):
        splitter = check_cv(cv)
        takes_groups = get_routing_for_object(splitter).consumes("split", ["groups"])
        groups = outcome.together if takes_groups else outcome.cluster
        rows = np.arange(len(outcome))  # a split may be a pair of masks
        splits = [(rows[a], rows[b]) for a, b in splitter.split(X, outcome.y, groups)]
        subject = outcome.subject
        if subject is not None and any(np.isin(subject[b], subject[a]).any() for a, b in splits):
            raise DataError(notice("folds_split_subjects"))
        # scikit-learn's splitters say so themselves when they ignore groups, but a list cannot.
        unit = rows if outcome.cluster is None else outcome.cluster
        if splitter is not cv and any(np.isin(unit[b], unit[a]).any() for a, b in splits):
            warn(DataWarning(notice("folds_overlap")))
        return splits
    seed = int(generator(random_state).integers(2**31))
    if outcome.cluster is None:
        return list(EventStratifiedKFold(cv, shuffle=True, random_state=seed).split(X, outcome))
    splitter = StratifiedGroupKFold(cv, shuffle=True, random_state=seed)
    return list(splitter.split(X, outcome.event, outcome.cluster))


def fit_fold(model: Any, X: Table, outcome: Outcome, train: Array) -> Any:
    """Fit a copy of the model to the training rows."""
    # Only a model that holds out rows of its own has a use for the labels.
    tunes_itself = any(name.endswith(("cv", "random_state")) for name in model.get_params())
    grouping = None
    if outcome.together is not None and tunes_itself:
        grouping = Grouping.of_clusters(outcome.together[train])
    with in_a_fold():
        training = Outcome(outcome.y[train], outcome.weight[train], grouping)
        X = X.take(train, axis=0)
        return fit_copy(_without_constants(model, X), X, training)


def _without_constants(model: Any, X: Table) -> Any:
    """Put another library's regression behind a step that drops the fold's constant columns.

    This library's own models leave them out themselves.
    """
    if not isinstance(model, LifelinesEstimator | SksurvEstimator) or not model._reads_covariates:
        return model
    is_constant = (pd.DataFrame(X).nunique(dropna=False) == 1).to_numpy()
    if (
        not is_constant.any()
        or is_constant.all()
        or hasattr(getattr(model, "estimator", None), "refit")
    ):
        return model
    warn(
        DataWarning(notice("constant_in_fold", columns=chosen_names(column_names(X), is_constant)))
    )
    return make_pipeline(
        FunctionTransformer(partial(_take_columns, np.flatnonzero(~is_constant))), model
    )


def _take_columns(positions: Array, X: Any) -> Any:
    return X.take(positions, axis=1)


def kind_of(problem: Exception) -> str:
    """Return the code of one of the library's problems, or the class of any other."""
    return problem.notice.code if hasattr(problem, "notice") else type(problem).__name__
