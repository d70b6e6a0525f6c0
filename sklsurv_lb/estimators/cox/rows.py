"""The rows of a Cox model with delayed entry, and their strata."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import DataError, notice
from ...inputs.covariates import Encoding, Table, column_names
from ...solvers.cox.spells import Spells, make_spells
from ...target import Outcome
from ...uncertainty import SamplingUnits
from ..base.periods import Periods

define(
    "strata_not_columns",
    "strata must be names or positions of columns of X, which has {columns:quoted:20}; got "
    "{value!r}.",
    python_only=True,
)
define(
    "strata_repeated",
    "strata repeats a column. It takes columns of X, not a label a row.",
    python_only=True,
)


class CoxRows(NamedTuple):
    """The usable rows, with what the partial likelihood needs of each beside its outcome.

    Attributes
    ----------
    outcome : Outcome
    units : SamplingUnits
        Of the rows as they were before any were cut into periods.
    strata : numpy.ndarray of shape (n_rows,)
    n_tied : numpy.ndarray of shape (n_rows,), or None
        How many of Efron's tied events each row counts as. None asks for Breslow's method.
    used : numpy.ndarray of bool
        Which of the user's rows these are.
    source : numpy.ndarray of shape (n_rows,), or None
        Where those were cut into periods, the one from which each piece comes.
    """

    outcome: Outcome
    units: SamplingUnits
    strata: Array
    n_tied: Array | None
    used: Array
    source: Array | None = None

    def cut(self, periods: Periods) -> tuple["CoxRows", Array]:
        """Return the rows cut into a piece for each period, and the period of each piece."""
        outcome = self.outcome
        row, period = periods.split(outcome.at_risk_from, outcome.time)
        pieces = outcome.take(row).within(periods.edges[period], periods.edges[period + 1])
        n_tied = None if self.n_tied is None else self.n_tied[row]
        return CoxRows(pieces, self.units, self.strata[row], n_tied, self.used, row), period

    def spells(self, chosen: Any = slice(None)) -> Spells:
        """Lay out some of the rows, on the scale on which all the weights have a mean of 1."""
        outcome = self.outcome
        weight = outcome.weight[chosen] / outcome.weight.mean()
        return make_spells(
            None if outcome.entry is None else outcome.entry[chosen],
            outcome.time[chosen],
            weight * outcome.event[chosen],
            weight,
            strata=self.strata[chosen],
            heads=None if self.n_tied is None else self.n_tied[chosen],
        )


def strata_positions(strata: Any, table: Table) -> tuple[int, ...]:
    """Return the positions in X of the columns that the argument ``strata`` names."""
    if strata is None:
        return ()
    names = column_names(table)
    positions = []
    for key in strata if pd.api.types.is_list_like(strata) else [strata]:
        if isinstance(key, int | np.integer) and -len(names) <= key < len(names):
            positions.append(int(key) % len(names))
        elif key in names:
            positions.append(names.index(key))
        else:
            raise DataError(notice("strata_not_columns", columns=names, value=key))
    if len(set(positions)) < len(positions):
        raise DataError(notice("strata_repeated"))
    return tuple(sorted(positions))


def stratum_keys(encoding: Encoding, X: Array) -> Array:
    """Number each row's combination of levels in the coded columns of the encoded X."""
    codes = X[:, np.isin(encoding.sources, encoding.coded)].astype(np.int64)
    return np.ravel_multi_index(tuple(codes.T), [len(levels) for levels in _levels(encoding)])


def stratum_labels(encoding: Encoding, keys: Array) -> list[Any]:
    """Return the value that each key stands for or, with several columns, the tuple of values."""
    levels = _levels(encoding)
    codes = np.unravel_index(keys, [len(column_levels) for column_levels in levels])
    values = [[levels[j][code] for code in codes[j]] for j in range(len(levels))]
    return values[0] if len(values) == 1 else list(zip(*values, strict=True))


def _levels(encoding: Encoding) -> list[list[Any]]:
    return [encoding.levels[j] or [] for j in encoding.coded]
