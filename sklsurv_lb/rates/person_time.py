"""Events, person-years and rates, by bands on any number of time scales."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from ..exceptions import ArgumentError, DataWarning, notice, warn
from .cohort import Cohort, poisson_limits, read_breaks, refuse_names
from .slips import impossible_ages

_MOST_CELLS = 20_000_000
_FIGURES = ("events", "person_time", "rate", "lower", "upper")

define(
    "too_many_bands",
    "The bands and groups make {n_cells:,} cells, and the limit is {most:,}.",
    "Use wider bands or fewer groups.",
)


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
    take events to be independent. A row of no length is left out, with its event and a warning.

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
    cohort = Cohort.of("person_years", y, offsets, by, sample_weight).with_person_time()
    bounds = read_breaks(breaks, cohort)
    for doubt in impossible_ages(cohort, bounds):
        warn(DataWarning(doubt))
    cohort.check_scales(list(bounds))
    grid = cohort.on_grid(bounds)
    n_cells = len(cohort.groups) * math.prod(grid.shape)
    if n_cells > _MOST_CELLS:
        raise ArgumentError(notice("too_many_bands", n_cells=n_cells, most=_MOST_CELLS))
    events, person_time = grid.tabulate(
        cohort.entry, cohort.time, cohort.event, cohort.weight, cohort.group
    )
    group, cell = np.nonzero(person_time)
    keys = cohort.groups.iloc[group].reset_index(drop=True)
    for name, band in zip(bounds, np.unravel_index(cell, grid.shape), strict=True):
        keys[name] = bounds[name][band]
    events = events[group, cell]
    person_time = person_time[group, cell]
    rates = np.array([events, *poisson_limits(events, level)]) / person_time
    figures = dict(zip(_FIGURES, [events.astype(np.int64), person_time, *rates], strict=True))
    return pd.DataFrame(figures, keys.set_index(list(keys)).index)


def split(y: Any, breaks: Mapping[Any, Any], *, offsets: Any = None) -> pd.DataFrame:
    """Cut each row's follow-up at the bounds of every time scale, for a Poisson model of rates.

    The last band is open, and an event on a bound belongs to the band that it ends. A row of no
    length has no piece, and draws a warning.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, from `make_target`.
    breaks : dict
        The increasing lower bounds of each time scale's bands, as in `person_years`.
    offsets : dict or table, optional
        Each row's value on a scale at time 0, as in `person_years`.

    Returns
    -------
    pandas.DataFrame
        A row for each piece, in the order of ``y`` and then of time. ``row`` is its position in
        ``y``. Then come the lower bound of its band on each scale, ``entry`` and ``time`` on the
        scale of ``y``, ``event`` as 0 or 1, and ``person_time``.

    See Also
    --------
    person_years : The sums of these pieces, without making them.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> from sklsurv_lb.rates import split
    >>> split(make_target([55, 60], [0, 1], entry=[45, 52]), {"age": [40, 50, 60]})
       row   age  entry  time  event  person_time
    0    0  40.0   45.0  50.0      0          5.0
    1    0  50.0   50.0  55.0      0          5.0
    2    1  50.0   52.0  60.0      1          8.0
    """
    cohort = Cohort.of("split", y, offsets, None, None).with_person_time()
    bounds = read_breaks(breaks, cohort)
    for doubt in impossible_ages(cohort, bounds):
        warn(DataWarning(doubt))
    refuse_names(bounds, ["row", "entry", "time", "event", "person_time"])
    cohort.check_scales(list(bounds))
    used = np.flatnonzero(cohort.weight)
    grid = cohort.on_grid(bounds).take(used)
    row, cell, start, end = grid.cut(cohort.entry[used], cohort.time[used])
    row = used[row]
    places = zip(bounds, np.unravel_index(cell, grid.shape), strict=True)
    bands = {name: bounds[name][place] for name, place in places}
    # statsmodels would take a column of True and False for two outcomes.
    event = (cohort.event[row] & (end == cohort.time[row])).astype(np.int64)
    spans = {"entry": start, "time": end, "event": event, "person_time": end - start}
    return pd.DataFrame({"row": row} | bands | spans)
