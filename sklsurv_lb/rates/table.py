"""Checking a table of reference rates, and matching a cohort's groups to it."""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, notice
from ..inputs.frames import to_pandas
from ..inputs.validation import as_numbers
from .cohort import Cohort


class RateTable(NamedTuple):
    """Reference rates, laid out for one cohort.

    Attributes
    ----------
    bounds : dict
        The lower bounds of each scale's bands.
    rates : numpy.ndarray of shape (n_groups, n_cells)
        For each of the cohort's groups.
    """

    bounds: dict[Any, Array]
    rates: Array

    @classmethod
    def of(cls, table: Any, cohort: Cohort) -> "RateTable":
        """Check a table. Its columns, other than ``rate`` and the groups, are time scales."""
        table = pd.DataFrame(to_pandas(table))
        if table.empty or "rate" not in table or table.columns.has_duplicates:
            raise DataError(notice("rate_table_without_rates", columns=list(table)))
        matched = [name for name in cohort.groups if name in table]
        scales = [name for name in table if name != "rate" and name not in matched]
        _check_columns(table, scales, cohort)
        rate = as_numbers(table["rate"], "rate")
        keys = table[[*matched, *scales]]
        is_invalid = ~((rate >= 0) & (rate < np.inf))
        if is_invalid.any():
            raise DataError(notice("rate_invalid", cell=_first_cell(keys, is_invalid)))
        if keys.duplicated().any():
            raise DataError(notice("rate_cell_repeated", cell=_first_cell(keys, keys.duplicated())))
        values = {name: as_numbers(table[name], str(name)) for name in scales}
        bounds = {name: np.unique(column) for name, column in values.items()}
        for name in scales:
            _refuse_skipped_band(name, bounds[name])
        bands = np.column_stack([np.searchsorted(bounds[name], values[name]) for name in scales])

        rates = []
        for _, group in cohort.groups.astype(object).iterrows():
            labels = group[matched].to_dict()
            rows = np.ones(len(table), bool)
            for name, label in labels.items():
                rows &= (table[name].astype(object) == label).to_numpy()
            if not rows.any():
                known = [_cell(row) for row in table[matched].drop_duplicates().to_dict("records")]
                raise DataError(notice("rate_group_absent", group=_cell(labels), groups=known))
            _refuse_gap(bands[rows], bounds, labels)
            rates.append(rate[rows][np.lexsort(bands[rows].T[::-1])])
        return cls(bounds, np.array(rates))


def _check_columns(table: pd.DataFrame, scales: list[Any], cohort: Cohort) -> None:
    for name in table:
        if name != "rate" and table[name].isna().any():
            raise DataError(notice("rate_key_missing", column=name, n=table[name].isna().sum()))
    if not scales:
        raise DataError(notice("rate_table_without_scale"))
    for name in scales:
        if table[name].dtype.kind not in "iuf" or not np.isfinite(table[name]).all():
            raise DataError(notice("rate_column_not_a_scale", column=name))
    # Two scales without an offset would be the same scale. One is more likely a coded group.
    unplaced = [name for name in scales if name not in cohort.offsets]
    if len(unplaced) > 1:
        raise DataError(notice("rate_columns_unplaced", columns=unplaced))


def _refuse_skipped_band(scale: Any, bounds: Array) -> None:
    """Refuse a band that is a multiple of the equal bands on both its sides."""
    widths = np.diff(bounds)
    for before, width, after, bound in zip(
        widths, widths[1:], widths[2:], bounds[1:], strict=False
    ):
        multiple = width / before
        if np.isclose(before, after) and multiple > 1.5 and np.isclose(multiple, round(multiple)):
            raise DataError(notice("rate_cell_absent", cell=_cell({scale: bound + before}), n=1))


def _refuse_gap(bands: Array, bounds: dict[Any, Array], labels: dict[Any, Any]) -> None:
    """Refuse a group that lacks some combination of the bands."""
    shape = [len(values) for values in bounds.values()]
    n_absent = math.prod(shape) - len(bands)
    if n_absent:
        present = set(map(tuple, bands.tolist()))
        absent = next(cell for cell in product(*map(range, shape)) if cell not in present)
        place = {name: bounds[name][band] for name, band in zip(bounds, absent, strict=True)}
        raise DataError(notice("rate_cell_absent", cell=_cell(labels | place), n=n_absent))


def _first_cell(keys: pd.DataFrame, chosen: Any) -> str:
    return _cell(keys[chosen].head(1).to_dict("records")[0])


def _cell(values: dict[Any, Any]) -> str:
    """Write a place in the table, as ``sex='F', age=50``."""
    return ", ".join(
        f"{name}={value:g}" if isinstance(value, float) else f"{name}={value!r}"
        for name, value in values.items()
    )
