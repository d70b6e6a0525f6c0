"""Asking a fitted model for figures with their uncertainty, and the default way to answer.

`SurvivalEstimator.estimates` puts a `Question` to the model's hook ``_estimates``. A model that
has no formula for its errors leaves that hook alone, and is refitted to resamples of its rows.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from ..._utils.typing import Array
from ...exceptions import DataError, notice
from ...inputs.covariates import as_table
from ...inputs.formula import evaluate_once
from ...inputs.stored_table import StoredTable
from ...inputs.validation import check_number, check_option
from ...resampling import Draws
from ...uncertainty import Estimates, Quantities, SamplingUnits
from ...uncertainty.bootstrap import Resampling, bootstrap_refits
from .conditional_curves import ConditionalCurves

_NORMAL_95 = 1.959964

type Read = Callable[[Any, Any], Array]  # from a refitted model and the rows asked for, to figures


class Question(NamedTuple):
    """The figures that are wanted for each of some rows. An answer has them row after row.

    Attributes
    ----------
    quantities : Quantities
    X : table or None
        As the user gave it. It is None for a fit without covariates.
    curves : ConditionalCurves
        The rows' curves, with any times that they have outlived.
    level : float
    resampling : Resampling
    """

    quantities: Quantities
    X: Any
    curves: ConditionalCurves
    level: float
    resampling: Resampling

    @property
    def each_given(self) -> list[float | None]:
        """The time that each row has outlived, or None."""
        given = self.curves.given
        return [None] * len(self.curves.rows) if given is None else given.tolist()

    @property
    def greatest(self) -> Array:
        """The largest value that each figure of the answer can take."""
        return np.tile(self.quantities.greatest, len(self.curves.rows))


def estimates_of(
    model: Any,
    quantities: Quantities,
    X: Any = None,
    given: Any = None,
    level: float = 0.95,
    **options: Any,
) -> Estimates:
    """Return the figures of each row of X in turn. ``options`` are the fields of `Resampling`."""
    check_number("level", level, 0, 1)
    curves = model._curves(X, given)
    if quantities.tau is not None:
        model._check_tau(quantities.tau, curves)
    resampling = resampling_of(model, options)
    if model._has_covariates():
        return model._estimates(Question(quantities, X, curves, level, resampling))
    # The rows then differ only in what they have outlived.
    outlived = np.zeros(len(curves.rows)) if curves.given is None else curves.given
    _, distinct, copies = np.unique(outlived, return_index=True, return_inverse=True)
    answer = model._estimates(Question(quantities, None, curves.take(distinct), level, resampling))
    return answer.take((copies[:, None] * len(quantities) + np.arange(len(quantities))).ravel())


def resampling_of(model: Any, options: dict[str, Any]) -> Resampling:
    """Return the options of one call or, where it gives none, the model's own."""
    for name in options:
        check_option("a further argument", name, Resampling._fields)
    own = {name: getattr(model, name) for name in Resampling._fields if hasattr(model, name)}
    return Resampling(**own | options)


def read_figures(quantities: Quantities, curves: ConditionalCurves) -> Array:
    """Return the figures of each curve, of shape (n_rows, n_figures)."""
    figures = [curves.survival(quantities.times)]
    if quantities.median:
        figures.append(curves.quantile(np.array([0.5])))
    if quantities.tau is not None:
        figures.append(curves.restricted_mean(quantities.tau)[:, None])
    return np.hstack(figures)


def median_error(quantile: Callable[[Array], Array], survival_se: float) -> float:
    """Return the standard error of a step curve's median, from that of survival there.

    Such a curve has no slope to divide by, so this is the width of Woodruff's (1952) 95% interval
    over its width in standard errors. If that has no upper end, its lower half serves.
    """
    reach = min(_NORMAL_95 * survival_se, 0.499)
    lower, median, upper = quantile(0.5 + np.array([-reach, 0, reach]))
    if not np.isfinite(median + survival_se):
        return np.inf
    return float(median - lower if np.isinf(upper) else (upper - lower) / 2) / _NORMAL_95


class Training(NamedTuple):
    """The rows to which a model was fitted, as plain arrays, so that it can be refitted."""

    table: Any
    y: Array
    units: SamplingUnits

    @classmethod
    def of(cls, X: Any, y: Array, units: SamplingUnits) -> "Training":
        """Copy X, which may be None."""
        if X is None or sparse.issparse(X):
            return cls(None if X is None else X.tocsr(copy=True), y, units)
        return cls(StoredTable.of(as_table(X)), y, units)

    def take(self, rows: Array | slice) -> Any:
        """Return some rows of X."""
        if isinstance(self.table, StoredTable):
            return self.table.take(rows)
        return None if self.table is None else self.table[rows]


def refitted_estimates(model: Any, question: Question) -> Estimates:
    """Answer by refitting a copy of the model to each resample, with percentile intervals."""
    read = partial(_read_model, question.quantities, question.curves.given)
    estimate = read_figures(question.quantities, question.curves).ravel()
    draws = refit(model, read, len(estimate), question.resampling, question.X)
    correction = model._training.units.checked_correction()
    return Estimates.from_draws(estimate, draws, question.level, correction, question.greatest)


def refit(model: Any, read: Read, n_figures: int, resampling: Resampling, X: Any = None) -> Draws:
    """Fit a copy of the model to each resample of its rows, and ``read`` figures from it and X."""
    training = model._training
    if training is None:
        raise DataError(notice("saved_without_rows", method=type(model).__name__))
    template = clone(model)
    if hasattr(template, "check_assumptions"):  # the fit itself has checked them
        template.check_assumptions = False
    figures: Callable[[Array], Array] = partial(_refit_once, template, training, read, X)
    if model._formula is not None:
        tables = [training.take(slice(None)), *([] if X is None else [as_table(X)])]
        if evaluated := evaluate_once(model, template, tables):
            quick, (table, *asked) = evaluated
            rows = Training.of(table, training.y, training.units)
            quickly = partial(_refit_once, quick, rows, read, asked[0] if asked else None)
            figures = partial(with_fallback, quickly, figures)
    return bootstrap_refits(figures, (n_figures,), training.units, resampling)


def with_fallback(
    evaluated: Callable[[Array], Array], from_text: Callable[[Array], Array], weight: Array
) -> Array:
    """Refit with the sample's design or, in a resample that lacks one of its levels, anew."""
    try:
        return evaluated(weight)
    except DataError:
        return from_text(weight)


def _refit_once(template: Any, training: Training, read: Read, X: Any, weight: Array) -> Array:
    rows = np.flatnonzero(weight)
    options = {}
    # A model that tunes itself must not find a subject's copies on both sides of its folds.
    if hasattr(template, "random_state") and has_fit_parameter(template, "cluster"):
        grouping = training.units.grouping
        options["cluster"] = rows if grouping is None else grouping.unit[rows]
    with config_context(skip_parameter_validation=True):
        model = clone(template).fit(training.take(rows), training.y[rows], weight[rows], **options)
        return read(model, X) if getattr(model, "converged_", True) else np.array(np.nan)


def _read_model(quantities: Quantities, given: Array | None, model: Any, X: Any) -> Array:
    return read_figures(quantities, model._curves(X, given)).ravel()
