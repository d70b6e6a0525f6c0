"""Checking a table of reference rates, and matching a cohort's groups to it."""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, Remedy, notice, warn
from ..inputs.frames import to_pandas
from ..inputs.validation import as_numbers
from ..solvers.rates.lexis import Grid
from . import slips
from .cohort import Cohort, name_cell

define(
    "match_not_in_table",
    "The rates are to be matched on {name!r}, but the table has the columns {columns:quoted}.",
)
define(
    "rate_table_without_rates",
    "The table of rates needs some rows and one column named 'rate'. Its columns are "
    "{columns:quoted}.",
)
define(
    "rate_table_without_scale",
    "The table of rates has no time scale.",
    "Add a column, such as age, with the lower bound of each band.",
)
define("rate_key_missing", "The table of rates has no {column!r} in {n:count:row}.")
define(
    "rate_column_not_a_scale",
    "Column {column!r} of the table of rates is neither a group of the cohort nor a time "
    "scale, which would hold the lower bounds of its bands as numbers.",
    Remedy("If it is a group, give each subject's with {setting}.", argument="by"),
)
define(
    "rate_columns_unplaced",
    "The table of rates has {columns:named:column}, and only one can be the time scale of the "
    "cohort.",
    Remedy("Give another scale's value at time 0 with {setting}.", argument="offsets"),
    Remedy("Give each subject's group with {setting}.", argument="by"),
    "Remove any other column.",
)
define("rate_invalid", "The rate for {cell} is missing, negative or infinite.")
define(
    "rate_cell_repeated",
    "The table of rates has more than one row for {cell}.",
    "Remove the repeats, or add the column that tells them apart.",
)
define(
    "rate_cell_absent",
    "The table of rates has {n:count:gap}. The first is at {cell}.",
    "Add a row for each. If a band is meant to be wider, repeat its rate.",
)
define("rate_group_absent", "The table of rates has no rows for {group}. It has {groups:list}.")


class RateTable(NamedTuple):
    """Reference rates, laid out for one cohort.

    Attributes
    ----------
    bounds : dict
        The lower bounds of each scale's bands.
    rates : numpy.ndarray of shape (n_groups, n_cells)
        For each of the cohort's ``rate_groups``.
    """

    bounds: dict[Any, Array]
    rates: Array

    @classmethod
    def of(cls, table: Any, cohort: Cohort) -> "RateTable":
        """Check a table. Its columns, other than ``rate`` and the groups, are time scales."""
        table = pd.DataFrame(to_pandas(table))
        if table.empty or "rate" not in table or table.columns.has_duplicates:
            raise DataError(notice("rate_table_without_rates", columns=list(table)))
        matched = [name for name in cohort.rate_groups if name in table]
        for name in cohort.rate_groups:
            if name not in table and name not in cohort.groups:
                raise DataError(notice("match_not_in_table", name=name, columns=list(table)))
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
        for doubt in slips.column_doubts(bounds, matched, cohort):
            warn(DataWarning(doubt))
        for name in scales:
            _refuse_skipped_band(name, bounds[name])
        bands = np.column_stack([np.searchsorted(bounds[name], values[name]) for name in scales])

        rates = []
        for _, group in cohort.rate_groups.astype(object).iterrows():
            labels = group[matched].to_dict()
            rows = np.ones(len(table), bool)
            for name, label in labels.items():
                rows &= (table[name].astype(object) == label).to_numpy()
            if not rows.any():
                known = [
                    name_cell(row) for row in table[matched].drop_duplicates().to_dict("records")
                ]
                raise DataError(notice("rate_group_absent", group=name_cell(labels), groups=known))
            _refuse_gap(bands[rows], bounds, labels)
            rates.append(rate[rows][np.lexsort(bands[rows].T[::-1])])
        return cls(bounds, np.array(rates))

    def expected_events(self, cohort: Cohort, grid: Grid, *, all_causes: bool = False) -> Array:
        """Return each row's expected events, and warn of a likely slip in a scale or a unit."""
        hazard = grid.cumulative_rate(cohort.entry, cohort.time, cohort.rate_group, self.rates)
        expected = float(cohort.weight @ hazard)
        unit = slips.unit_doubt(cohort, *self, expected, all_causes=all_causes)
        for doubt in filter(None, [*slips.scale_doubts(cohort, self.bounds), unit]):
            warn(DataWarning(doubt))
        return hazard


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
            raise DataError(
                notice("rate_cell_absent", cell=name_cell({scale: bound + before}), n=1)
            )


def _refuse_gap(bands: Array, bounds: dict[Any, Array], labels: dict[Any, Any]) -> None:
    """Refuse a group that lacks some combination of the bands."""
    shape = [len(values) for values in bounds.values()]
    n_absent = math.prod(shape) - len(bands)
    if n_absent:
        present = set(map(tuple, bands.tolist()))
        absent = next(cell for cell in product(*map(range, shape)) if cell not in present)
        place = {name: bounds[name][band] for name, band in zip(bounds, absent, strict=True)}
        raise DataError(notice("rate_cell_absent", cell=name_cell(labels | place), n=n_absent))


def _first_cell(keys: pd.DataFrame, chosen: Any) -> str:
    return name_cell(keys[chosen].head(1).to_dict("records")[0])
