"""Each row's prediction from a model that was fitted without it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._utils.folds import in_a_fold
from .._utils.messages import define
from .._utils.nesting import innermost
from .._utils.typing import Array, Seed
from ..exceptions import ArgumentError, DataError, Remedy, collect_warnings, notice, warn
from ..inference.weights import on_rows
from ..inputs.covariates import Table
from ..inputs.validation import check_aligned, check_lengths, check_times
from ..target import Outcome
from .folds import ABOUT_ERRORS, fit_fold, kind_of, make_splits, read_sample
from .from_entry import FromEntry
from .jobs import run_jobs
from .pipelines import as_survival
from .wrapping import wrapped

# From a fitted model, some rows of X and their given times, to those rows' predictions.
Predict = Callable[[Any, Table, Array | None], Array]

define(
    "folds_not_a_partition",
    "Each row must be in exactly one test fold, as it is with KFold and not with ShuffleSplit.",
    python_only=True,
)
define(
    "forward_needs_entry",
    "The time from onset to entry is not known in {rows}, so no prediction can run on from it.",
    Remedy("Name the times to predict from, with {setting}.", argument="given"),
    python_only=True,
)


def cross_val_survival(
    estimator: Any,
    X: Any,
    y: Any,
    times: Any,
    *,
    given: Any = None,
    forward: bool = False,
    cv: Any = 5,
    groups: Any = None,
    sample_weight: Any = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
) -> Array:
    """Return each row's survival, as predicted by the model of the folds that leave it out.

    Parameters
    ----------
    estimator : survival estimator, ``Pipeline`` or search
        It may be this library's, lifelines', or one of scikit-survival's that predicts curves.
    X : table of shape (n_rows, n_features)
        The covariates, in a data frame or array.
    y : target of shape (n_rows,)
        The outcomes.
    times : array-like of shape (n_times,)
        Times from onset or, with ``forward``, lengths of time after ``given``.
    given : float or array-like of shape (n_rows,), optional
        A time that each row is known to have outlived. With ``forward`` it is by default the
        row's entry.
    forward : bool, default=False
        Predict as ``predict_forward`` does, which is what `metrics.calibration_table` and the
        forward scores take.
    cv : int, splitter or list of splits, default=5
        A number gives shuffled folds that share the events evenly.
    groups : array-like of shape (n_rows,), optional
        Labels of rows that must stay in one fold. By default, any ``subject`` in the target.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row in fitting.
    random_state : int, Generator or None, default=0
        The seed for the folds, which are those of `compare_models` with the same seed.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.

    Returns
    -------
    numpy.ndarray of shape (n_rows, n_times)
        The chances of survival, in the order of the rows.

    See Also
    --------
    cross_val_risk : Each row's risk score, likewise.
    compare_models : Cross-validate several models on the same folds.

    Examples
    --------
    >>> import sklsurv_lb as slb
    >>> weibull = slb.Distribution("weibull", 2)
    >>> data = slb.simulate.prevalent_cohort(300, weibull, X=[[0], [1]], coef=[1], random_state=0)
    >>> model = slb.ParametricSurvival()
    >>> slb.cross_val_survival(model, data.X, data.y, [0.5, 1], forward=True).shape
    (300, 2)
    """
    check_aligned(X=X, given=given)
    table, outcome = read_sample(X, y, groups, sample_weight)
    if given is None and forward:
        given = _known_entry(estimator, outcome)
    if given is not None:
        given = check_times(given, "given")
        given = given if given.ndim else np.full(len(outcome), given)
        check_lengths(X=len(table), given=len(given))
    predict = partial(_survival, check_times(times).ravel(), forward)
    return _out_of_fold(estimator, table, outcome, predict, given, cv, random_state, n_jobs)


def cross_val_risk(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    cv: Any = 5,
    groups: Any = None,
    sample_weight: Any = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
) -> Array:
    """Return each row's risk score, as predicted by the model of the folds that leave it out.

    Scores are less the mean of their fold's training rows. Scales still differ, so their C-index
    is a little below the folds' mean. `FromEntry` is given each row's entry.

    Parameters
    ----------
    estimator : survival estimator, ``Pipeline`` or search
        It may be this library's, lifelines', or one of scikit-survival's that predicts curves.
    X : table of shape (n_rows, n_features)
        The covariates, in a data frame or array.
    y : target of shape (n_rows,)
        The outcomes.
    cv : int, splitter or list of splits, default=5
        A number gives shuffled folds that share the events evenly.
    groups : array-like of shape (n_rows,), optional
        Labels of rows that must stay in one fold. By default, any ``subject`` in the target.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row in fitting.
    random_state : int, Generator or None, default=0
        The seed for the folds, which are those of `compare_models` with the same seed.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.

    Returns
    -------
    numpy.ndarray of shape (n_rows,)
        The scores, which are higher when the event comes earlier.

    See Also
    --------
    cross_val_survival : Each row's survival, likewise.

    Examples
    --------
    >>> import sklsurv_lb as slb
    >>> weibull = slb.Distribution("weibull", 2)
    >>> data = slb.simulate.prevalent_cohort(300, weibull, X=[[0], [1]], coef=[1], random_state=0)
    >>> slb.cross_val_risk(slb.DelayedEntryCox(), data.X, data.y).shape
    (300,)
    """
    table, outcome = read_sample(X, y, groups, sample_weight)
    entry = outcome.entry if isinstance(innermost(estimator), FromEntry) else None
    return _out_of_fold(estimator, table, outcome, _risk, entry, cv, random_state, n_jobs)


def _known_entry(estimator: Any, outcome: Outcome) -> Array | None:
    """Return the times of entry, refusing rows whose stored entry only stands in for one."""
    unknown = np.zeros(len(outcome), bool)
    accepts = getattr(innermost(wrapped(estimator)), "accepts", None)
    if outcome.entry is None and accepts is not None and accepts.assumes_length_bias:
        unknown |= outcome.is_prevalent
    if outcome.unknown_onset is not None:
        unknown |= outcome.unknown_onset
    if unknown.any():
        raise DataError(notice("forward_needs_entry", rows=unknown))
    return outcome.entry


def _survival(times: Array, forward: bool, model: Any, X: Table, given: Array | None) -> Array:
    if forward:
        return model.predict_forward(X, times, given)
    return model.predict_survival_function(X, times, given=given)


def _risk(model: Any, X: Table, given: Array | None) -> Array:
    return model.predict_risk(X) if given is None else model.predict_risk(X, given)


def _out_of_fold(
    estimator: Any,
    X: Table,
    outcome: Outcome,
    predict: Predict,
    given: Array | None,
    cv: Any,
    random_state: Seed,
    n_jobs: int | None,
) -> Array:
    splits = make_splits(cv, X, outcome, random_state)
    tested = np.concatenate([test for _, test in splits])
    if not np.array_equal(np.sort(tested), np.arange(len(outcome))):
        raise ArgumentError(notice("folds_not_a_partition"))
    jobs = ((wrapped(estimator), X, outcome, predict, given, *split) for split in splits)
    folds = run_jobs(_predict_fold, jobs, n_jobs)
    first_of_kind: dict[str, Warning] = {}
    for _, warnings in folds:
        for warning in warnings:
            first_of_kind.setdefault(kind_of(warning), warning)
    for kind, warning in first_of_kind.items():
        if kind not in ABOUT_ERRORS:
            warn(warning)
    return np.concatenate([predictions for predictions, _ in folds])[np.argsort(tested)]


def _predict_fold(
    estimator: Any,
    X: Table,
    outcome: Outcome,
    predict: Predict,
    given: Array | None,
    train: Array,
    test: Array,
) -> tuple[Array, list[Warning]]:
    """Return the test rows' predictions, and warnings that name rows by their place in X."""
    with collect_warnings() as warnings:
        with on_rows(np.asarray(train)):
            model = as_survival(fit_fold(estimator, X, outcome, train))
        with on_rows(np.asarray(test)), in_a_fold():
            predictions = predict(
                model, X.take(test, axis=0), None if given is None else given[test]
            )
    if predict is _risk:
        predictions = predictions - _mean_risk(model, X, outcome, given, train)
    return predictions, warnings


def _mean_risk(model: Any, X: Table, outcome: Outcome, given: Array | None, train: Array) -> float:
    """Return the training rows' mean score, which gives the folds' scores one origin.

    For a covariate far from 0, such as a year, a linear predictor can differ more between the
    folds' models than between rows.
    """
    rows = train[outcome.weight[train] > 0]
    with collect_warnings(), in_a_fold():  # each row has its warnings in the fold that tests it
        risk = _risk(model, X.take(rows, axis=0), None if given is None else given[rows])
    is_finite = np.isfinite(risk)
    if not is_finite.any():
        return 0.0
    return float(np.average(risk[is_finite], weights=outcome.weight[rows][is_finite]))
