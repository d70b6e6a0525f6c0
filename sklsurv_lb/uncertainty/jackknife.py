"""The jackknife over clusters, for the coefficients of any regression."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._utils.messages import define
from .._utils.typing import Seed
from ..exceptions import DataError, collect_warnings, notice
from ..inputs.covariates import as_table
from ..inputs.formula import evaluate_once
from ..inputs.validation import check_count
from ..resampling import generator
from ..target import Outcome
from .correction import Correction
from .units import SamplingUnits
from .wald import wald_table

define("jackknife_fit_failed", "It cannot be refitted without one of the clusters. {problem}")
define("jackknife_needs_clusters", "The jackknife needs each row's cluster.")
define("refit_not_converged", "A coefficient then has no finite estimate.")
define("level_in_one_cluster", "A level of a factor is found in that cluster alone.")
define(
    "jackknife_needs_coefficients",
    "The jackknife is for a regression of this library with coefficients; got {model}.",
    python_only=True,
)


def jackknife(
    estimator: Any,
    X: Any,
    y: Any,
    cluster: Any,
    *,
    sample_weight: Any = None,
    n_sets: int = 200,
    level: float = 0.95,
    random_state: Seed = 0,
) -> pd.DataFrame:
    """Return a regression's coefficients, with errors from leaving out each cluster in turn.

    With few clusters this errs on the wide side, where the corrected sandwich of ``fit(cluster=)``
    errs on the narrow. Tests and intervals use Student's t, on one less than the number of refits.

    Parameters
    ----------
    estimator : survival regression
        Copies of it are fitted.
    X : table of shape (n_rows, n_features)
        The covariates, in a data frame or array.
    y : target of shape (n_rows,)
        The outcomes, as from `make_target`.
    cluster : array-like of shape (n_rows,)
        Labels of rows that need not be independent.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.
    n_sets : int, default=200
        The most refits. More clusters than this are dealt at random into so many sets.
    level : float, default=0.95
        The coverage of the confidence intervals.
    random_state : int, Generator or None, default=0
        The seed for that deal.

    Returns
    -------
    pandas.DataFrame
        A row for each coefficient, with ``coef``, ``se``, ``z``, ``p``, ``lower`` and ``upper``.

    See Also
    --------
    DelayedEntryCox : Cox's model, whose ``fit`` takes ``cluster``.

    Examples
    --------
    >>> from sklsurv_lb import DelayedEntryCox, datasets, jackknife, make_target
    >>> df = datasets.load_channing(from_age=65).query("entry < exit")
    >>> y = make_target(df.exit, df.died, df.entry)
    >>> jackknife(DelayedEntryCox(), df[["sex"]], y, df.index % 20).attrs["df"]
    19
    """
    check_count("n_sets", n_sets, least=2)
    outcome = Outcome.of(y, sample_weight, cluster)
    if outcome.cluster is None:
        raise DataError(notice("jackknife_needs_clusters"))
    model = estimator
    if hasattr(estimator, "terms"):
        model = clone(estimator).fit(X, y, sample_weight, cluster=cluster)
    if not len(getattr(model, "coef_", ())) or model is estimator:
        raise DataError(notice("jackknife_needs_coefficients", model=repr(estimator)))
    if getattr(model, "l1_ratio", 0) and getattr(model, "alpha_", getattr(model, "alpha", 0)):
        raise DataError(notice("lasso_has_no_inference"))
    names = model.terms().index
    units = SamplingUnits.of(outcome)
    if not units.correction(len(names)).df:  # of which the fit has warned
        return wald_table(model.coef_, np.full(len(names), np.inf), names, level, Correction(0))
    n_fits = min(units.n_clusters, n_sets)
    set_of_row = (generator(random_state).permutation(units.n_clusters) % n_fits)[outcome.cluster]
    if model._formula is not None and (evaluated := evaluate_once(model, estimator, [as_table(X)])):
        estimator, (X,) = evaluated  # so a spline's coefficients mean the same in every refit
    coefs = []
    try:
        for left_out in range(n_fits):
            weight = np.where(set_of_row == left_out, 0.0, outcome.weight)
            with collect_warnings():
                refit = clone(estimator).fit(X, y, weight)
            if model.converged_ and not refit.converged_:
                raise DataError(notice("refit_not_converged"))
            coefs.append(refit.coef_)
        if any(len(coef) != len(names) for coef in coefs):
            raise DataError(notice("level_in_one_cluster"))
    except DataError as error:
        rows = np.isin(np.arange(len(outcome)), error.rows)
        raise DataError(notice("jackknife_fit_failed", rows, problem=error.notice)) from None
    se = np.sqrt((n_fits - 1) * np.var(coefs, axis=0))
    if not model.converged_:  # the estimate is then only where the search for it stopped
        se = np.where(np.isfinite(np.diag(model.covariance_)), se, np.inf)
    return wald_table(model.coef_, se, names, level, Correction(n_fits - 1))
