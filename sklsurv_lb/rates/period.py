"""Period analysis: keeping the follow-up that falls in a window of the calendar."""

import datetime as dt
from typing import Any

import numpy as np

from .._utils.choices import DAYS_PER_UNIT
from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import ArgumentError, DataError, DataWarning, notice, warn
from ..inputs.dates import read_moments, warn_of_far_dates
from ..inputs.validation import check_aligned, check_option, check_times
from ..target import Accepts, Outcome, make_competing_target, make_target
from .cohort import read_offset
from .slips import OLDEST

_ACCEPTS = Accepts(competing=True, start_stop=True)

define(
    "period_needs_unit",
    'With a window of dates, give the unit of the times in y, as in unit="years".',
    python_only=True,
)
define(
    "period_of_two_kinds",
    "The onsets are dates, and the window is numbers.",
    "Give the window as its first and last dates.",
)
define(
    "period_times_not_years",
    "The window is taken to be in calendar years, like the times, but those reach {longest:,.4g}.",
    "Check the unit of the times.",
)
define("period_invalid", "The window must be two calendar times, the earlier one first.")
define(
    "nobody_in_period",
    "Nobody is at risk between {opens} and {closes}.",
    "Check that the window, the onsets and the times are in one unit.",
)


def period_target(
    y: Any, onset: Any, window: tuple[Any, Any], *, unit: str | None = None
) -> tuple[Array, Array]:
    """Keep the follow-up within a calendar window, for period analysis (Brenner and Gefeller 1996).

    A subject enters when the window opens, if not later, and is censored when it closes. A curve
    of the result describes the hazards of that period, and so is more up to date than a cohort's.

    Parameters
    ----------
    y : target of shape (n_rows,)
        From `make_target` or `make_competing_target`.
    onset : array-like of shape (n_rows,)
        The date of each row's time 0, or its calendar time in the unit of ``y``, such as a decimal
        year.
    window : pair of dates or of float
        The first and last dates, both included, or the calendar times (opens, closes].
    unit : {"days", "weeks", "months", "years"}, optional
        The unit of the times in ``y``. It is needed with dates, and plays no part otherwise.

    Returns
    -------
    y : target
        Of the rows that were at risk in the window.
    rows : numpy.ndarray of bool, of shape (n_rows,)
        Which those are, for choosing their covariates.

    See Also
    --------
    ProductLimit : The Kaplan-Meier curve, for any distribution of entry.

    References
    ----------
    * Brenner and Gefeller (1996), for period analysis.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> from sklsurv_lb.rates import period_target
    >>> y, rows = period_target(make_target([3, 8, 9]), [2010, 2010, 2016], (2015, 2020))
    >>> y["entry"].tolist(), y["time"].tolist(), y["event"].tolist(), rows.tolist()
    ([5.0, 0.0], [8.0, 4.0], [True, False], [False, True, True])
    """
    check_aligned(y=y, onset=onset)
    outcome = _ACCEPTS.check(Outcome.of(y), "period_target", alternatives=())
    onset, ends = _read_calendar(onset, window, unit, outcome)
    # The difference of two calendar times has their rounding error, which must not move an event.
    slack = 1e-13 * (np.abs(onset) + outcome.time)
    opens, closes = (
        np.where(np.abs(end - onset - outcome.time) <= slack, outcome.time, end - onset)
        for end in ends
    )
    entry = np.maximum(outcome.at_risk_from, opens).clip(0)
    time = np.minimum(outcome.time, closes)
    # An event at onset has no time at risk, and is kept so that a fit reports it.
    rows = (entry < time) | ((outcome.time == 0) & (opens < 0) & (closes >= 0))
    if not rows.any():
        opens, closes = window
        raise DataError(notice("nobody_in_period", opens=opens, closes=closes))
    event = outcome.event & (outcome.time <= closes)
    subject = outcome.y["subject"][rows] if outcome.has_subjects else None
    if not outcome.has_causes:
        return make_target(time[rows], event[rows], entry[rows], subject=subject), rows
    # A row that the window censors needs a label that is no cause's.
    causes = outcome.causes()[1]
    censored = (
        min(0, min(causes) - 1) if causes and not isinstance(causes[0], str) else "(censored)"
    )
    cause = np.where(event, outcome.y["cause"].astype(object), censored)
    y = make_competing_target(
        time[rows], cause[rows], entry[rows], censored=censored, subject=subject
    )
    return y, rows


def _read_calendar(
    onset: Any, window: Any, unit: str | None, outcome: Outcome
) -> tuple[Array, Array]:
    """Return the onsets and the window's (opens, closes], as numbers in the unit of the times."""
    if np.shape(window) != (2,):
        raise ArgumentError(notice("period_invalid"))
    if any(map(_is_date, window)):
        if unit is None:
            raise ArgumentError(notice("period_needs_unit"))
        check_option("unit", unit, tuple(DAYS_PER_UNIT))
        moments = read_moments(onset, "onset", len(outcome))
        warn_of_far_dates(moments.days, "onset")
        first, last = (read_moments(end, "window", 1).days[0] for end in window)
        # In whole days, an event on the first date ends a day at risk that began on the date
        # before. With times of day, the window runs from midnight to midnight.
        days = np.array([first - 1, last]) + moments.has_times_of_day()
        onset = moments.days
        if not moments.has_times_of_day():  # a row's end may still have one
            onset = onset - has_time_of_day(outcome.time * DAYS_PER_UNIT[unit])
        onset, ends = onset / DAYS_PER_UNIT[unit], days / DAYS_PER_UNIT[unit]
        are_years = unit == "years"
    elif _is_date(np.ravel(onset)[0]):
        raise ArgumentError(notice("period_of_two_kinds"))
    else:
        ends = check_times(window, "window")
        are_years = unit in (None, "years") and 1850 < ends[0] < ends[1] < 2150
    if not ends[0] < ends[1]:
        raise ArgumentError(notice("period_invalid"))
    if are_years and outcome.time.max() > OLDEST:
        warn(DataWarning(notice("period_times_not_years", longest=outcome.time.max())))
    return read_offset(onset, "the calendar", len(outcome)), ends


def has_time_of_day(days: Array) -> Array:
    """Mark the numbers of days that are not whole, by more than their rounding error."""
    return np.abs(days - np.round(days)) > 1e-6


def _is_date(value: Any) -> bool:
    is_text = isinstance(value, str) and not value.replace(".", "", 1).isdigit()
    return is_text or isinstance(value, dt.date | np.datetime64)
