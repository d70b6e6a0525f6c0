"""The checked rows of a cohort, with their groups and their places on the time scales."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._utils.typing import Array
from ..exceptions import ArgumentError, DataError, notice
from ..inputs.frames import to_pandas
from ..inputs.validation import (
    as_column,
    as_numbers,
    check_aligned,
    check_labels,
    check_lengths,
    check_number,
)
from ..solvers.rates.lexis import Grid
from ..target import Accepts, Outcome
from ..uncertainty import SamplingUnits

_ACCEPTS = Accepts(start_stop=True)


class Cohort(NamedTuple):
    """All the rows that were given. One that takes no part has no weight.

    Attributes
    ----------
    entry, time, event, weight : numpy.ndarray of shape (n_rows,)
    group : numpy.ndarray of shape (n_rows,)
        Each row's line in ``groups``.
    groups : pandas.DataFrame
        The combinations of ``by`` that occur. Without any, it has one row and no column.
    offsets : dict
        Each row's value at time 0, for the scales that were given one.
    """

    entry: Array
    time: Array
    event: Array
    weight: Array
    group: Array
    groups: pd.DataFrame
    offsets: dict[Any, Array]

    @classmethod
    def of(cls, method: str, y: Any, offsets: Any, by: Any, sample_weight: Any) -> "Cohort":
        """Check the arguments that the functions of this package share."""
        offsets = _named_columns(offsets, "offsets")
        by = _named_columns(by, "by")
        columns = {f"offsets[{name!r}]": column for name, column in offsets.items()}
        columns |= {f"by[{name!r}]": column for name, column in by.items()}
        check_aligned(y=y, sample_weight=sample_weight, **columns)
        outcome = Outcome.of(y, sample_weight)
        if outcome.has_causes:
            raise DataError(notice("rates_of_one_cause", method=method))
        _ACCEPTS.check(outcome, method, alternatives=())
        if not SamplingUnits(outcome.weight).are_counts:
            raise DataError(notice("rates_need_counts"))
        n_rows = len(outcome)
        weight = outcome.weight * outcome.usable_rows()
        values = {name: read_offset(column, name, n_rows) for name, column in offsets.items()}
        entry = outcome.at_risk_from.clip(0)
        return cls(entry, outcome.time, outcome.event, weight, *_groups(by, n_rows), values)

    def on_grid(self, bounds: Mapping[Any, Array]) -> Grid:
        """Place the rows on these scales, refusing any time before a scale's first band."""
        names = list(bounds)
        for name in self.offsets:
            if name not in bounds:
                raise ArgumentError(notice("offset_of_no_scale", name=name, scales=names))
        zeros = np.zeros(len(self.time))
        offsets = np.array([self.offsets.get(name, zeros) for name in names])
        grid = Grid(list(bounds.values()), offsets)
        for scale, name in enumerate(names):
            wait = grid.time_before(scale, self.entry)
            is_early = (wait > 0) & (self.weight > 0)
            if is_early.any():
                raise DataError(
                    notice(
                        "time_before_first_band",
                        rows=is_early,
                        scale=name,
                        first=bounds[name][0],
                        least=(offsets[scale] + self.entry)[is_early].min(),
                        outside=self.weight @ np.minimum(wait, self.time - self.entry),
                        total=self.weight @ (self.time - self.entry),
                    )
                )
        return grid


def poisson_limits(events: Array, level: float) -> tuple[Array, Array]:
    """Return the exact confidence limits of a Poisson mean (Garwood 1936)."""
    check_number("level", level, 0, 1)
    tail = (1 - level) / 2
    lower = np.where(events > 0, special.gammaincinv(np.maximum(events, 1), tail), 0.0)
    return lower, special.gammaincinv(events + 1, 1 - tail)


def read_offset(values: Any, scale: Any, n_rows: int) -> Array:
    """Read one finite number for each row, or one for them all."""
    name = f"the offset of {scale!r}"
    column = as_column([values] * n_rows if np.isscalar(values) else values, name)
    if column.dtype.kind in "mM":  # they would be read in days, whatever the unit of time
        raise DataError(notice("offset_not_numbers", scale=scale))
    offset = as_numbers(column, name)
    check_lengths(**{"y": n_rows, name: len(offset)})
    if not np.isfinite(offset).all():
        raise DataError(notice("offset_missing", rows=~np.isfinite(offset), scale=scale))
    return offset


def _named_columns(columns: Any, argument: str) -> dict[Any, Any]:
    """Read a dict, a table or a named column. A bare column of groups is called "group"."""
    if columns is None:
        return {}
    columns = to_pandas(columns)
    if isinstance(columns, Mapping | pd.DataFrame):
        return dict(columns.items())
    name = getattr(columns, "name", None)
    if isinstance(columns, str) or (name is None and argument != "by"):
        raise ArgumentError(notice("columns_not_named", name=argument))
    return {"group" if name is None else name: columns}


def _groups(by: dict[Any, Any], n_rows: int) -> tuple[Array, pd.DataFrame]:
    group = np.zeros(n_rows, np.int64)
    groups = pd.DataFrame(index=range(1))
    for name, column in by.items():
        codes, labels = check_labels(column, n_rows, str(name))
        group, keys = pd.factorize(group * len(labels) + codes, sort=True)
        groups = groups.iloc[keys // len(labels)].reset_index(drop=True)
        groups[name] = [labels[code] for code in keys % len(labels)]
    return group, groups
