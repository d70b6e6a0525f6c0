"""A cohort against reference rates: the standardised mortality ratio, and expected survival."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import ArgumentError, DataWarning, notice, warn
from ..inputs.validation import check_times
from ..solvers.rates.lexis import Grid
from .cohort import Cohort, poisson_limits
from .table import RateTable

# A ratio whose whole 95% interval lies outside these is more likely a slip in the unit.
_LEAST_PLAUSIBLE = 1 / 15
_MOST_PLAUSIBLE = 100


def smr(
    y: Any,
    table: Any,
    *,
    offsets: Any = None,
    by: Any = None,
    sample_weight: Any = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Return the standardised mortality (or incidence) ratio, observed over expected events.

    The expected number is the cohort's person-time in each cell of the table, times the cell's
    rate. The interval is the exact Poisson one, which takes the rates as known (Breslow and Day
    1987).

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
    sample_weight : array-like of shape (n_rows,), optional
        Counts of subjects.
    level : float, default=0.95
        The coverage of the confidence intervals.

    Returns
    -------
    pandas.DataFrame
        The columns are ``observed``, ``expected``, ``ratio``, ``lower``, ``upper`` and
        ``person_time``. It has a row for each group, and a last row ``"all"``.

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
    cohort = Cohort.of("smr", y, offsets, by, sample_weight)
    _, _, hazard = _match(cohort, table)
    observed = _totals(cohort, cohort.event)
    expected = _totals(cohort, hazard)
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
        "person_time": _totals(cohort, cohort.time - cohort.entry),
    }
    return pd.DataFrame(columns, _labels(cohort))


def expected_survival(
    y: Any,
    table: Any,
    times: Any,
    *,
    offsets: Any = None,
    by: Any = None,
    sample_weight: Any = None,
) -> pd.DataFrame:
    """Return the survival since entry that the reference rates imply (Ederer's method).

    It is the mean of each subject's own expected curve, however long the subject was followed, as
    from R's ``survexp``. Set it beside the Kaplan-Meier curve of time − entry.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, from `make_target`, with one row for each subject.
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
    cohort = Cohort.of("expected_survival", y, offsets, by, sample_weight)
    grid, rates, _ = _match(cohort, table)
    survival = np.empty((len(times), len(_labels(cohort))))
    hazard = np.zeros(len(cohort.time))
    reached = cohort.entry
    for position in np.argsort(times):
        until = cohort.entry + times[position]
        hazard += grid.cumulative_rate(reached, until, cohort.group, rates)
        reached = until
        survival[position] = _totals(cohort, np.exp(-hazard))
    with np.errstate(invalid="ignore"):  # a group may have no weight
        survival /= _totals(cohort, 1.0)
    return pd.DataFrame(survival, pd.Index(times, name="time"), _labels(cohort))


def _match(cohort: Cohort, table: Any) -> tuple[Grid, Array, Array]:
    """Return the grid, the groups' rates and each row's expected events. Warn of a wrong unit."""
    bounds, rates = RateTable.of(table, cohort)
    grid = cohort.on_grid(bounds)
    _warn_beyond_last_band(cohort, bounds)
    hazard = grid.cumulative_rate(cohort.entry, cohort.time, cohort.group, rates)
    observed = cohort.weight @ cohort.event
    expected = cohort.weight @ hazard
    least, most = poisson_limits(observed, 0.95)
    if most < _LEAST_PLAUSIBLE * expected or least > _MOST_PLAUSIBLE * expected > 0:
        warn(DataWarning(notice("rates_in_another_unit", observed=observed, expected=expected)))
    return grid, rates, hazard


def _warn_beyond_last_band(cohort: Cohort, bounds: dict[Any, Array]) -> None:
    """Warn if most person-time lies over two bands' widths beyond a scale's last bound."""
    total = cohort.weight @ (cohort.time - cohort.entry)
    for scale, lower in bounds.items():
        if len(lower) < 3:  # too few to say how wide the last was meant to be
            continue
        far = lower[-1] + 2 * (lower[-1] - lower[-2]) - cohort.offsets.get(scale, 0.0)
        share = cohort.weight @ (cohort.time - np.maximum(cohort.entry, far)).clip(0) / total
        if share > 0.5:
            problem = notice("time_beyond_last_band", scale=scale, last=lower[-1], share=share)
            warn(DataWarning(problem))


def _totals(cohort: Cohort, values: Array | float) -> Array:
    """Return the weighted sum for each group, if there are any, and then for all."""
    sums = np.bincount(cohort.group, cohort.weight * values)
    return np.append(sums, sums.sum()) if len(cohort.groups.columns) else sums


def _labels(cohort: Cohort) -> pd.Index:
    names = list(cohort.groups)
    if not names:
        return pd.Index(["all"])
    labels = cohort.groups.astype(object)
    labels.loc[len(labels)] = "all"
    if len(names) == 1:
        return pd.Index(labels[names[0]])
    return pd.Index(list(labels.itertuples(index=False, name=None)), tupleize_cols=False)
