"""Coefficients that change at given times, each with one value a period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import ArgumentError, notice
from ...inputs.ties import snap
from .terms import select_term

define(
    "periods_invalid",
    "time_varying must be a dict that gives increasing times above 0 for each name, such as "
    "{{'age': [90, 180]}}.",
    python_only=True,
)


@dataclass(frozen=True, eq=False)
class Periods:
    """The periods (cut, next cut] into which all the cuts divide time, and each one's coefficients.

    Attributes
    ----------
    cuts : numpy.ndarray of shape (n_periods - 1,)
    column : numpy.ndarray of shape (n_coefficients,)
        The encoded column that each coefficient multiplies.
    active : numpy.ndarray of bool, of shape (n_periods, n_coefficients)
    suffixes : list of str
        What follows that column's name in the coefficient's, such as ``":(0, 90]"``.
    """

    cuts: Array
    column: Array
    active: Array
    suffixes: list[str]

    @classmethod
    def of(
        cls, time_varying: Any, names: Sequence[str], terms: Sequence[str], times: Array
    ) -> "Periods":
        """Read the argument, given each encoded column's name and term, and the rows' times."""
        if not isinstance(time_varying, Mapping):
            raise ArgumentError(notice("periods_invalid"))
        knots = np.unique(times)
        cuts_of_column = {}
        for key, given in time_varying.items():
            cuts = np.atleast_1d(given)
            is_numeric = cuts.dtype.kind in "iuf" and cuts.ndim == 1 and len(cuts)
            if not is_numeric or not (np.diff([0, *cuts, np.inf]) > 0).all():
                raise ArgumentError(notice("periods_invalid"))
            chosen = select_term("time_varying: the model", key, names, terms)
            for j in np.flatnonzero(chosen).tolist():
                cuts_of_column[j] = snap(cuts, knots)
        spans = [(j, -np.inf, np.inf, "") for j in range(len(names)) if j not in cuts_of_column]
        for j, cuts in cuts_of_column.items():
            for begin, end in pairwise([-np.inf, *cuts, np.inf]):
                bracket = "]" if end < np.inf else ")"
                spans.append((j, begin, end, f":({max(begin, 0):g}, {end:g}{bracket}"))
        column, begins, ends, suffixes = zip(*spans, strict=True)
        all_cuts = np.unique(np.concatenate(list(cuts_of_column.values())))
        period_ends = np.append(all_cuts, np.inf)[:, None]
        active = (period_ends > begins) & (period_ends <= ends)
        return cls(all_cuts, np.array(column), active, list(suffixes))

    @property
    def edges(self) -> Array:
        """The cuts, between minus and plus infinity."""
        return np.concatenate([[-np.inf], self.cuts, [np.inf]])

    def design(self, X: Array, period: Any) -> Array:
        """Return a column for each coefficient, in one period or in each row's own."""
        return X[:, self.column] * self.active[period]

    def split(self, entry: Array, time: Array) -> tuple[Array, Array]:
        """Return the row and the period of each piece of the rows' (entry, time]."""
        edges = self.edges
        row, period = np.nonzero((entry[:, None] < edges[1:]) & (time[:, None] > edges[:-1]))
        return row, period
