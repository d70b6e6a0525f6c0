"""A table kept as plain arrays, because a pickled data frame may not open under another pandas."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.typing import Array
from .covariates import Table


class StoredTable(NamedTuple):
    """A copy of a table. ``names`` is None for an array, which is then the one item of ``columns``.

    A categorical column is its codes, beside its ``categories``.
    """

    names: list[Any] | None
    columns: list[Array]
    categories: list[list[Any] | None]

    @classmethod
    def of(cls, table: Table) -> "StoredTable":
        """Copy a table from `as_table`."""
        if not isinstance(table, pd.DataFrame):
            return cls(None, [np.array(table)], [None])
        columns = []
        categories: list[list[Any] | None] = []
        for _, column in table.items():
            is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
            categories.append(column.cat.categories.tolist() if is_categorical else None)
            if is_categorical:
                columns.append(np.array(column.cat.codes))
            elif isinstance(column.dtype, np.dtype):
                columns.append(np.array(column))
            else:  # one of pandas' own types, with its own mark for a missing value
                is_number = column.dtype.kind in "iuf"
                columns.append(column.to_numpy(float if is_number else object, na_value=np.nan))
        return cls(list(table.columns), columns, categories)

    def take(self, rows: Any) -> Table:
        """Return some of the rows, as the kind of table that was given."""
        if self.names is None:
            return self.columns[0][rows]
        columns = [
            values[rows] if levels is None else pd.Categorical.from_codes(values[rows], levels)
            for values, levels in zip(self.columns, self.categories, strict=True)
        ]
        return pd.DataFrame(dict(enumerate(columns))).set_axis(self.names, axis=1)
