"""Finding the columns of a table that were computed from another, as a product or a power is."""

import numpy as np
import pandas as pd

from .._utils.typing import Array

_MOST_ROWS = 2000
_MOST_LEVELS = 20
_MOST_PARTNERS = 200
_FEWEST_FOR_A_CURVE = 5  # distinct values
_ROWS_FOR_A_TERM = 3  # with fewer, an exact fit could be chance


def derived_from(frame: pd.DataFrame, position: int) -> list[int]:
    """Return the positions of the numeric columns that an exact formula ties to this one.

    The formula may be any function of a factor; a cubic, root or logarithm of a number; or one of
    those times another column, as in an interaction.

    Examples
    --------
    >>> frame = pd.DataFrame({"age": np.arange(40.0), "sex": np.arange(40) % 2 + 1})
    >>> derived_from(frame.assign(product=frame.age * frame.sex), 1)
    [2]
    """
    frame = frame.iloc[:: len(frame) // _MOST_ROWS + 1]
    source = frame.iloc[:, position]
    others = [
        j
        for j in range(frame.shape[1])
        if j != position and frame.dtypes.iloc[j].kind in "biuf" and frame.iloc[:, j].nunique() > 1
    ]
    values = frame.iloc[:, others].to_numpy(float, na_value=np.nan)
    complete = source.notna().to_numpy() & np.isfinite(values).all(axis=1)
    if not others or complete.sum() < _ROWS_FOR_A_TERM:
        return []
    source = source[complete]
    values = values[complete]
    basis = _functions_of(source)
    is_derived = _is_explained(values, basis)
    if source.dtype.kind in "iuf" and source.nunique() >= _FEWEST_FOR_A_CURVE:
        # One transform at a time needs few rows, where the whole basis needs many.
        line, *curves = _transforms(source.to_numpy(float))
        for curve in curves:
            is_derived |= _is_explained(values, np.column_stack([line**0, line, curve]))
    is_plain_product = np.zeros(len(others), bool)
    for partner in values.T[~is_derived][:_MOST_PARTNERS]:
        alone = np.column_stack([np.ones(len(partner)), partner])
        with_source = np.hstack([basis, basis * partner[:, None]])
        is_derived |= _is_explained(values, with_source) & ~_is_explained(values, alone)
        if source.dtype.kind in "biuf":
            product = source.to_numpy(float) * partner
            is_plain_product |= np.isclose(values, product[:, None], atol=0).all(axis=0)
    # A product also determines its other factor, which is not the one to name.
    named = is_derived & is_plain_product if (is_derived & is_plain_product).any() else is_derived
    return [others[k] for k in np.flatnonzero(named)]


def _functions_of(column: pd.Series) -> Array:
    """Return indicators of a column's few values or, for a number, some common transforms."""
    codes, levels = pd.factorize(column)
    if len(levels) <= _MOST_LEVELS or column.dtype.kind not in "iuf":
        return (codes[:, None] == np.arange(min(len(levels), _MOST_ROWS))).astype(float)
    return np.column_stack([np.ones(len(column)), *_transforms(column.to_numpy(float))])


def _transforms(values: Array) -> list[Array]:
    """Return the values, standardised, and then their powers, logs and roots."""
    standardised = (values - values.mean()) / values.std()
    functions = [standardised**power for power in (1, 2, 3)]
    return [*functions, np.log(values), np.sqrt(values)] if values.min() > 0 else functions


def _is_explained(values: Array, terms: Array) -> Array:
    """Mark the columns that are exact linear combinations of the terms."""
    if len(values) < _ROWS_FOR_A_TERM * terms.shape[1]:
        return np.zeros(values.shape[1], bool)
    terms = terms / np.maximum(np.abs(terms).max(axis=0), 1e-300)
    residual = values - terms @ np.linalg.lstsq(terms, values, rcond=None)[0]
    return residual.std(axis=0) < 1e-6 * values.std(axis=0)
