"""Wald tests and confidence intervals for coefficients."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from ..._utils.typing import Array
from ...inputs.validation import check_number


def critical_value(level: float, df: float | None = None) -> float:
    """Check a confidence level, and return the half-width of its interval in standard errors."""
    check_number("level", level, 0, 1)
    probability = (1 + level) / 2
    return float(special.ndtri(probability) if df is None else special.stdtrit(df, probability))


@np.errstate(divide="ignore", invalid="ignore")
def wald_table(
    coef: Array, se: Array, names: Sequence[str], level: float = 0.95, df: float | None = None
) -> pd.DataFrame:
    """Lay out coefficients with their Wald tests and confidence intervals.

    Parameters
    ----------
    coef, se : numpy.ndarray of shape (n_coefficients,)
        A coefficient whose standard error is infinite or NaN gets no test.
    names : sequence of str
    level : float, default=0.95
    df : float, optional
        Refer to Student's t with these degrees of freedom, and not to the normal distribution.

    Returns
    -------
    pandas.DataFrame
        With the columns ``coef``, ``se``, ``z``, ``p``, ``lower`` and ``upper``.
    """
    half_width = critical_value(level, df) * se
    z = np.where(np.isinf(se), np.nan, coef / se)
    tail = special.ndtr(-np.abs(z)) if df is None else special.stdtr(df, -np.abs(z))
    values = np.column_stack([coef, se, z, 2 * tail, coef - half_width, coef + half_width])
    index = pd.Index(names, name="covariate")
    return pd.DataFrame(values, index, ["coef", "se", "z", "p", "lower", "upper"])


@np.errstate(over="ignore")
def with_ratios(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Add exp(coef) and its confidence interval to a `wald_table`, under this name."""
    values = table.to_numpy()
    columns = [*table.columns, name, f"{name}_lower", f"{name}_upper"]
    ratios = np.exp(values[:, [columns.index(key) for key in ("coef", "lower", "upper")]])
    return pd.DataFrame(np.hstack([values, ratios]), table.index, columns)


def quadratic_form(vector: Array, variance: Array) -> float:
    """Return vᵀ·variance⁻¹·v; NaN where the variance is infinite or singular."""
    if not np.isfinite(variance).all():
        return np.nan
    variances, axes = np.linalg.eigh(variance)
    if not variances[0] > 1e-12 * max(variances[-1], 1e-100):
        return np.nan
    return float(((vector @ axes) ** 2 / variances).sum())
