"""A cohort against reference rates: the standardised mortality ratio, and expected survival."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import ArgumentError, DataError, DataWarning, notice, warn
from ..inputs.validation import check_times
from ..solvers.rates.lexis import Grid
from ..target import Outcome
from ..target.grouping import varies_within
from .cohort import Cohort, ordered_index, poisson_limits, read_breaks, with_total
from .table import RateTable

define("times_since_entry_invalid", "The times since entry must be finite and at least 0.")
define(
    "subject_changes_group",
    "Expected survival has one curve for each subject, but a subject's group changes in {rows}.",
    "Give each subject's group at entry.",
)
define("no_events_expected", "The rates give no expected events in a group, and so no ratio.")


def smr(
    y: Any,
    table: Any,
    *,
    offsets: Any = None,
    by: Any = None,
    match: Any = None,
    breaks: Mapping[Any, Any] | None = None,
    sample_weight: Any = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Return the standardised mortality (or incidence) ratio, observed over expected events.

    The expected number is the cohort's person-time in each cell of the table, times the cell's
    rate. The interval is the exact Poisson one, which takes the rates as known (Breslow and Day
    1987). A row of no length is left out, with its event and a warning.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, from `make_target`.
    table : table
        A row for each cell. ``rate`` is in events a person and unit of the time in ``y``. Columns
        that ``by`` names are groups, and each of the others holds the lower bounds of a time
        scale's bands. A scale's last band is open, and time before its first is an error.
    offsets : dict or table, optional
        Each row's value on a scale at time 0, as in `person_years`. One scale may go without.
    by : named column, dict of columns or table, optional
        Labels of groups. Those that the table also has choose each row's rates.
    match : named column, dict of columns or table, optional
        Labels, such as sex, that choose each row's rates but do not divide the result.
    breaks : dict, optional
        The lower bounds of bands that each get a ratio, by the scale's name, as in `person_years`.
        A scale need not be the table's: for time since entry, give minus the entry as its offset.
    sample_weight : array-like of shape (n_rows,), optional
        Counts of subjects.
    level : float, default=0.95
        The coverage of the confidence intervals.

    Returns
    -------
    pandas.DataFrame
        The columns are ``observed``, ``expected``, ``ratio``, ``lower``, ``upper`` and
        ``person_time``. It has a row for each group, and a last row ``"all"``. With ``breaks``
        it has a row for each group and band that anybody was in, with a level of the index for each
        group and scale, and a last row that is ``"all"`` in every level.

    See Also
    --------
    expected_survival : The curve that the same rates imply.

    References
    ----------
    * Breslow and Day (1987), for person-years and the SMR.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> from sklsurv_lb.rates import smr
    >>> y = make_target([55, 60, 72], [0, 1, 1], entry=[45, 52, 58])
    >>> table = {"age": [40, 60], "rate": [0.02, 0.05]}
    >>> smr(y, table).loc["all", ["observed", "expected", "ratio"]].round(3).tolist()
    [2.0, 1.0, 2.0]
    """
    cohort = Cohort.of("smr", y, offsets, by, sample_weight, match).with_person_time()
    bands = {} if breaks is None else read_breaks(breaks, cohort)
    reference = RateTable.of(table, cohort)
    cohort.check_scales([*reference.bounds, *bands])
    grid = cohort.on_grid(reference.bounds)
    hazard = reference.expected_events(cohort, grid)
    if bands:
        index, (observed, expected, person_time) = _by_band(cohort, bands, grid, reference.rates)
    else:
        index = _labels(cohort)
        observed, expected, person_time = (
            _totals(cohort, values) for values in (cohort.event, hazard, cohort.time - cohort.entry)
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio, lower, upper = np.array([observed, *poisson_limits(observed, level)]) / expected
    if not expected.all():
        warn(DataWarning(notice("no_events_expected")))
    columns = {
        "observed": observed.astype(np.int64),
        "expected": expected,
        "ratio": ratio,
        "lower": lower,
        "upper": upper,
        "person_time": person_time,
    }
    return pd.DataFrame(columns, index)


def expected_survival(
    y: Any,
    table: Any,
    times: Any,
    *,
    offsets: Any = None,
    by: Any = None,
    match: Any = None,
    sample_weight: Any = None,
) -> pd.DataFrame:
    """Return the survival since entry that the reference rates imply (Ederer's method).

    It is the mean of each subject's own expected curve, however long the subject was followed, as
    from R's ``survexp``. Set it beside the Kaplan-Meier curve of time − entry.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, from `make_target`. Start-stop rows count from each ``subject``'s first.
    table : table
        A row for each cell. ``rate`` is in events a person and unit of the time in ``y``. Columns
        that ``by`` names are groups, and each of the others holds the lower bounds of a time
        scale's bands. A scale's last band is open, and time before its first is an error.
    times : array-like of shape (n_times,)
        Times since entry.
    offsets : dict or table, optional
        Each row's value on a scale at time 0, as in `person_years`. One scale may go without.
    by : named column, dict of columns or table, optional
        Labels of groups. Those that the table also has choose each row's rates.
    match : named column, dict of columns or table, optional
        Labels, such as sex, that choose each row's rates but do not divide the result.
    sample_weight : array-like of shape (n_rows,), optional
        Counts of subjects.

    Returns
    -------
    pandas.DataFrame
        With a row for each time, a column for each group, and a last column ``"all"``.

    See Also
    --------
    smr : Observed against expected events.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> from sklsurv_lb.rates import expected_survival
    >>> y = make_target([60, 72], entry=[55, 55])
    >>> table = {"age": [40, 60], "rate": [0.02, 0.05]}
    >>> expected_survival(y, table, [5, 10])["all"].round(3).tolist()
    [0.905, 0.705]
    """
    times = check_times(times).ravel()
    if not ((times >= 0) & (times < np.inf)).all():
        raise ArgumentError(notice("times_since_entry_invalid"))
    cohort = Cohort.of("expected_survival", y, offsets, by, sample_weight, match)
    reference = RateTable.of(table, cohort)
    cohort.check_scales(list(reference.bounds))
    grid = cohort.on_grid(reference.bounds)
    reference.expected_events(cohort, grid)  # for its warnings
    cohort = _first_rows(cohort, Outcome.of(y))
    labels = _labels(cohort)
    survival = np.empty((len(times), len(labels)))
    hazard = np.zeros(len(cohort.time))
    reached = cohort.entry
    for position in np.argsort(times):
        until = cohort.entry + times[position]
        hazard += grid.cumulative_rate(reached, until, cohort.rate_group, reference.rates)
        reached = until
        survival[position] = _totals(cohort, np.exp(-hazard))
    with np.errstate(invalid="ignore"):  # a group may have no weight
        survival /= _totals(cohort, 1.0)
    return pd.DataFrame(survival, pd.Index(times, name="time"), labels)


def _first_rows(cohort: Cohort, outcome: Outcome) -> Cohort:
    """Leave weight only on each subject's first row, so that cutting follow-up changes nothing."""
    outcome.warn_of_undeclared_pieces("expected_survival")
    if outcome.subject is None:
        return cohort
    changes = varies_within(outcome.subject, cohort.group)
    if changes.any():
        raise DataError(notice("subject_changes_group", rows=changes))
    entry = pd.Series(np.where(cohort.weight > 0, cohort.entry, np.inf))
    is_first = entry == entry.groupby(outcome.subject).transform("min")
    return cohort._replace(weight=cohort.weight * is_first.to_numpy())


def _by_band(
    cohort: Cohort, bands: dict[Any, Array], grid: Grid, rates: Array
) -> tuple[pd.Index, Array]:
    """Return the groups and bands, and their observed and expected events and person-time."""
    used = np.flatnonzero(cohort.weight)
    band_grid = cohort.on_grid(bands).take(used)
    row, cell, start, end = band_grid.cut(cohort.entry[used], cohort.time[used])
    row = used[row]
    hazard = grid.take(row).cumulative_rate(start, end, cohort.rate_group[row], rates)
    event = cohort.event[row] & (end == cohort.time[row])
    shape = (len(cohort.groups), *band_grid.shape)
    line, cells = pd.factorize(cohort.group[row] * np.prod(shape[1:]) + cell, sort=True)
    sums = np.array(
        [np.bincount(line, cohort.weight[row] * x) for x in (event, hazard, end - start)]
    )
    group, *places = np.unravel_index(cells, shape)
    keys = cohort.groups.iloc[group].reset_index(drop=True)
    for name, place in zip(bands, places, strict=True):
        keys[name] = bands[name][place]
    index, order = ordered_index(with_total(keys))
    return index, np.column_stack([sums, sums.sum(axis=1)])[:, order]


def _totals(cohort: Cohort, values: Array | float) -> Array:
    """Return the weighted sum for each group, if there are any, and then for all."""
    sums = np.bincount(cohort.group, cohort.weight * values)
    return np.append(sums, sums.sum()) if len(cohort.groups.columns) else sums


def _labels(cohort: Cohort) -> pd.Index:
    names = list(cohort.groups)
    if not names:
        return pd.Index(["all"])
    labels = cohort.labels()
    if len(names) == 1:
        return pd.Index(labels[names[0]])
    return pd.Index(list(labels.itertuples(index=False, name=None)), tupleize_cols=False)
