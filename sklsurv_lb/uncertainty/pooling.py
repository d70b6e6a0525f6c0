"""Multiple imputation: what the imputer needs of the outcome, and Rubin's rules afterwards."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._utils.messages import define
from .._utils.nesting import open_nest
from ..exceptions import ArgumentError, DataError, DataWarning, notice, warn
from ..inputs.validation import check_number
from ..solvers.base.risk_sets import life_table
from ..target import Accepts, Outcome

define(
    "pool_needs_coefficients",
    "Rubin's rules need two or more fitted regressions, each with coefficients and their standard "
    "errors.",
    python_only=True,
)
define(
    "pooled_fits_differ",
    "The fits are not of one model: fit {position} has other coefficients than the first.",
    "A level of a factor may be missing from one imputation.",
)
define(
    "pooled_terms_differ",
    "The coefficients of fit {position} do not mean what the first's do: it has another family, "
    "cause, choice of columns, reference level or set of knots.",
    "Fit one model to the same columns throughout. Give a spline of an imputed column its knots "
    "and its bounds.",
)
define(
    "imputations_identical",
    "Every fit has the same coefficients, so the pooled errors do not allow for imputation.",
    "Give the imputer another seed for each fit, and have it draw its values at random.",
)


def pool(fits: Iterable[Any], level: float = 0.95) -> pd.DataFrame:
    """Combine regressions that were fitted to several imputed tables, by Rubin's rules.

    Over m fits the variance is the mean of their own, plus 1 + 1/m times the variance between their
    coefficients (Rubin 1987).

    Parameters
    ----------
    fits : list of fitted estimators
        One model, fitted to each imputed table. A ``Pipeline`` or a search stands for its last
        step, which must see the same columns on the same scale in every fit.
    level : float, default=0.95
        The coverage of the confidence intervals.

    Returns
    -------
    pandas.DataFrame
        The columns of the fits' ``summary()``. Then ``df``, the degrees of freedom of the t
        distribution behind ``p`` and the interval, and ``missing_information``, the share of the
        information about a coefficient that the missing values took. With few clusters ``df`` is
        Barnard and Rubin's (1999), which is below the clusters' own.

    See Also
    --------
    imputation_columns : The outcome's columns that an imputer needs.

    Examples
    --------
    >>> from sklsurv_lb import DelayedEntryCox, pool
    >>> tables = ([[0], [x], [1], [0], [1], [1]] for x in (0.2, 0.5, 0.9))
    >>> fits = [DelayedEntryCox().fit(X, [5, 3, 2, 4, 6, 1]) for X in tables]
    >>> list(pool(fits).columns[-2:])
    ['df', 'missing_information']
    """
    check_number("level", level, 0, 1)
    fits = list(fits)
    tables = [_summary(_opened(fit)[0]) for fit in fits]
    if len(tables) < 2:
        raise ArgumentError(notice("pool_needs_coefficients"))
    first = tables[0]
    for position, table in enumerate(tables):
        if not (table.index.equals(first.index) and table.columns.equals(first.columns)):
            raise DataError(notice("pooled_fits_differ", position=position))
        if _meaning(fits[position]) != _meaning(fits[0]):
            raise DataError(notice("pooled_terms_differ", position=position))
    m = len(tables)
    coefs, errors = (np.array([table[name] for table in tables]) for name in ("coef", "se"))
    if not np.ptp(coefs, axis=0).any():
        warn(DataWarning(notice("imputations_identical")))
    coef = coefs.mean(axis=0)
    within = (errors**2).mean(axis=0)
    between = (1 + 1 / m) * coefs.var(axis=0, ddof=1)
    own_df = min(table.attrs.get("df", np.inf) for table in tables)
    factor = max(table.attrs.get("variance_factor", 1.0) for table in tables)
    with np.errstate(all="ignore"):
        share = between / (factor * within + between)
        df = (m - 1) / share**2
        if own_df < np.inf:
            df = 1 / (1 / df + (own_df + 3) / ((own_df + 1) * own_df * (1 - share)))
        se = np.sqrt(within + between)
        spread = np.sqrt(factor * within + between)
        margin = special.stdtrit(df, (1 + level) / 2) * spread
        z = np.where(np.isinf(se), np.nan, coef / se)
        p = 2 * special.stdtr(df, -np.abs(z) * se / spread)
        columns = {"coef": coef, "se": se, "z": z, "p": p}
        columns |= {"lower": coef - margin, "upper": coef + margin}
        for name in first.columns.drop(list(columns)):  # a ratio, or one of its limits
            end = name.rpartition("_")[2]
            columns[name] = np.exp(columns[end if end in ("lower", "upper") else "coef"])
        columns["df"] = df
        # The information in a t distribution is (df + 1)/(df + 3) of the normal one's, and the
        # complete data have their own degrees of freedom (Barnard and Rubin 1999).
        kept = (1 - share) * (1 - 2 / (df + 3)) / (1 - 2 / (own_df + 3))
        columns["missing_information"] = 1 - kept
    return pd.DataFrame(columns, first.index)


def _opened(fit: Any) -> tuple[Any, list[Any]]:
    """Return the model in a pipeline, a search or what `as_survival` made, and the steps before."""
    if {"model", "steps"} <= getattr(fit, "__dict__", {}).keys():
        return fit.model, fit.steps
    return open_nest(fit)


def _meaning(fit: Any) -> list[Any]:
    """Return what coefficients of one name must share: family, cause, columns, levels and knots."""
    model, steps = _opened(fit)
    formula = getattr(model, "_formula", None)
    family = getattr(model, "distribution", None)
    # A wrapper's coefficients are those of the models inside it, one for each cause or transition.
    inner = [model.estimator_] if hasattr(model, "estimator_") else []
    for name in ("estimators_", "_covariates"):
        if isinstance(parts := getattr(model, name, None), dict):
            inner += parts.values()
    meaning = [
        type(model),
        family if isinstance(family, str) else None,
        getattr(model, "cause_", None),
        [part for step in steps for part in _columns_made(step)],
        [_meaning(part) for part in inner],
    ]
    if formula is None:
        return [*meaning, getattr(model, "_factor_levels", None)]
    # Centring and scaling differ too little between imputations to change a coefficient's sense.
    knots = [repr(state) for state in formula.states.values() if "knots" in state]
    return [*meaning, formula.categories, knots]


def _columns_made(step: Any) -> list[Any]:
    """Return the columns that a transformer chose, and any levels, axes or knots that it learnt."""
    for name in ("transformers_", "transformer_list", "steps"):  # it holds other transformers
        if hasattr(step, name):
            return [part for entry in getattr(step, name) for part in _columns_made(entry[1])]
    learnt = [step.get_support()] if hasattr(step, "get_support") else []
    for name in ("categories_", "components_", "bin_edges_"):
        learnt += list(getattr(step, name, []))
    learnt += [spline.t for spline in getattr(step, "bsplines_", [])]
    return [repr(np.asarray(values).tolist()) for values in learnt]  # as text, so that NaN matches


def _summary(model: Any) -> pd.DataFrame:
    table = model.summary() if hasattr(model, "summary") else pd.DataFrame()
    if not {"coef", "se", "z", "p", "lower", "upper"} <= set(table) or table["se"].isna().any():
        raise ArgumentError(notice("pool_needs_coefficients"))
    return table


def imputation_columns(y: Any, sample_weight: Any = None, *, index: Any = None) -> pd.DataFrame:
    """Return the columns of the outcome to put beside the covariates when imputing them.

    They are the event, and the Nelson-Aalen hazard from each row's entry to its exit (after White
    and Royston 2009). Without them, imputed values are unrelated to survival and coefficients
    shrink toward 0. With them that bias is much smaller, but it is not gone.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes: right-censored, with or without entry or causes.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row in the hazard. By default, 1.
    index : pandas.Index, optional
        That of the table which the columns are to join. By default the rows count from 0.

    Returns
    -------
    pandas.DataFrame
        ``event`` and ``cumulative_hazard``. With causes there is a pair for each, such as
        ``event[1]``.

    See Also
    --------
    pool : Combine the fits to the imputed tables.

    Examples
    --------
    >>> from sklsurv_lb import imputation_columns, make_target
    >>> imputation_columns(make_target([2, 4, 5], [1, 1, 0], entry=[0, 0, 3])).to_dict("list")
    {'event': [1.0, 1.0, 0.0], 'cumulative_hazard': [0.5, 1.0, 0.5]}
    """
    accepts = Accepts(competing=True, start_stop=True)
    outcome = accepts.check(Outcome.of(y, sample_weight), "imputation_columns")
    entry = outcome.at_risk_from
    used = (outcome.weight > 0) & (entry < outcome.time)
    codes, causes = outcome.causes()
    columns: dict[str, Any] = {}
    for code, cause in enumerate(causes):
        event = codes == code
        table = life_table(outcome.time[used], event[used], entry[used], outcome.weight[used])
        hazard = np.append(0.0, np.cumsum(table.hazard))
        at_entry, at_exit = hazard[np.searchsorted(table.times, [entry, outcome.time], "right")]
        suffix = f"[{cause}]" if outcome.has_causes else ""
        columns |= {f"event{suffix}": 1.0 * event, f"cumulative_hazard{suffix}": at_exit - at_entry}
    return pd.DataFrame(columns, index=None if index is None else pd.Index(index))
