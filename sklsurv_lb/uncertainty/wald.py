"""Wald tests and confidence intervals for coefficients."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._utils.typing import Array
from .correction import Correction


@np.errstate(divide="ignore", invalid="ignore")
def wald_table(
    coef: Array, se: Array, names: Sequence[str] | pd.Index, level: float, correction: Correction
) -> pd.DataFrame:
    """Lay out coefficients with their Wald tests and confidence intervals.

    Parameters
    ----------
    coef, se : numpy.ndarray of shape (n_coefficients,)
        A coefficient whose standard error is infinite or NaN gets no test.
    names : sequence of str
    level : float
    correction : Correction

    Returns
    -------
    pandas.DataFrame
        With the columns ``coef``, ``se``, ``z``, ``p``, ``lower`` and ``upper``.
    """
    half_width = correction.critical_value(level) * se
    z = np.where(np.isinf(se), np.nan, coef / se)
    p = correction.p_value(z)
    values = np.column_stack([coef, se, z, p, coef - half_width, coef + half_width])
    index = names if isinstance(names, pd.Index) else pd.Index(names, name="covariate")
    return correction.noted(pd.DataFrame(values, index, ["coef", "se", "z", "p", "lower", "upper"]))


@np.errstate(over="ignore")
def with_ratios(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Add exp(coef) and its confidence interval to a `wald_table`, under this name."""
    values = table.to_numpy()
    columns = [*table.columns, name, f"{name}_lower", f"{name}_upper"]
    ratios = np.exp(values[:, [columns.index(key) for key in ("coef", "lower", "upper")]])
    longer = pd.DataFrame(np.hstack([values, ratios]), table.index, columns)
    longer.columns.name = table.columns.name
    longer.attrs = table.attrs
    return longer


def quadratic_form(vector: Array, variance: Array) -> float:
    """Return vᵀ·variance⁻¹·v; NaN where the variance is infinite or singular."""
    if not np.isfinite(variance).all():
        return np.nan
    variances, axes = np.linalg.eigh(variance)
    if not variances[0] > 1e-12 * max(variances[-1], 1e-100):
        return np.nan
    return float(((vector @ axes) ** 2 / variances).sum())
