"""Events, person-years and rates, by bands on any number of time scales."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import ArgumentError, notice
from ..inputs.validation import check_times
from .cohort import Cohort, poisson_limits

_MOST_CELLS = 20_000_000
_FIGURES = ("events", "person_time", "rate", "lower", "upper")


def person_years(
    y: Any,
    breaks: Mapping[Any, Any],
    *,
    offsets: Any = None,
    by: Any = None,
    sample_weight: Any = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Tabulate events, person-time and rates by bands of time (Breslow and Day 1987).

    Each row's (entry, time] is cut at the bounds of every scale. The last band is open, and an
    event on a bound belongs to the band that it ends. The intervals are exact Poisson ones, which
    take events to be independent.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, from `make_target`.
    breaks : dict
        The increasing lower bounds of each time scale's bands, by the scale's name. They are in
        the unit of ``y``. Time before a first bound is an error.
    offsets : dict or table, optional
        Each row's value on a scale at time 0, by default 0. If ``y`` holds ages, that of the
        calendar is the date of birth as a decimal year, and that of follow-up is minus the entry.
    by : column, dict of columns or table, optional
        Labels of groups to tabulate apart.
    sample_weight : array-like of shape (n_rows,), optional
        Counts of subjects.
    level : float, default=0.95
        The coverage of the confidence intervals.

    Returns
    -------
    pandas.DataFrame
        The columns are ``events``, ``person_time``, ``rate``, ``lower`` and ``upper`` for each cell
        that anybody was in, indexed by the groups and the bands' lower bounds.

    See Also
    --------
    smr : Observed against expected events.

    References
    ----------
    * Breslow and Day (1987), for person-years and the SMR.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> from sklsurv_lb.rates import person_years
    >>> y = make_target([55, 60, 72], [0, 1, 1], entry=[45, 52, 58])
    >>> person_years(y, {"age": [40, 50, 60]})[["events", "person_time"]].to_numpy().tolist()
    [[0.0, 5.0], [1.0, 15.0], [1.0, 12.0]]
    """
    if not isinstance(breaks, Mapping) or not breaks:
        raise ArgumentError(notice("breaks_not_by_scale"))
    bounds = {name: _read_bounds(values, name) for name, values in breaks.items()}
    cohort = Cohort.of("person_years", y, offsets, by, sample_weight)
    for name in cohort.groups:
        if name in bounds:
            raise ArgumentError(notice("scale_is_also_group", name=name))
    grid = cohort.on_grid(bounds)
    n_cells = len(cohort.groups) * math.prod(grid.shape)
    if n_cells > _MOST_CELLS:
        raise ArgumentError(notice("too_many_bands", n_cells=n_cells, most=_MOST_CELLS))
    events, person_time = grid.tabulate(
        cohort.entry, cohort.time, cohort.event, cohort.weight, cohort.group
    )
    group, cell = np.nonzero((person_time > 0) | (events > 0))
    keys = cohort.groups.iloc[group].reset_index(drop=True)
    for name, band in zip(bounds, np.unravel_index(cell, grid.shape), strict=True):
        keys[name] = bounds[name][band]
    events = events[group, cell]
    person_time = person_time[group, cell]
    with np.errstate(divide="ignore"):  # events at time 0 may have a cell to themselves
        rates = np.array([events, *poisson_limits(events, level)]) / person_time
    figures = dict(zip(_FIGURES, [events.astype(np.int64), person_time, *rates], strict=True))
    return pd.DataFrame(figures, keys.set_index(list(keys)).index)


def _read_bounds(values: Any, scale: Any) -> Array:
    bounds = np.atleast_1d(check_times(values, f"breaks[{scale!r}]"))
    is_list = bounds.ndim == 1 and len(bounds) > 0
    if not is_list or not np.isfinite(bounds).all() or (np.diff(bounds) <= 0).any():
        raise ArgumentError(notice("breaks_not_increasing", scale=scale))
    return bounds
