"""Period analysis: keeping the follow-up that falls in a window of the calendar."""

from typing import Any

import numpy as np

from .._utils.typing import Array
from ..exceptions import ArgumentError, DataError, notice
from ..inputs.validation import check_aligned, check_times
from ..target import Accepts, Outcome, make_competing_target, make_target
from .cohort import read_offset

_ACCEPTS = Accepts(competing=True, start_stop=True)


def period_target(y: Any, onset: Any, window: tuple[float, float]) -> tuple[Array, Array]:
    """Keep the follow-up within a calendar window, for period analysis (Brenner and Gefeller 1996).

    A subject enters when the window opens, if not later, and is censored when it closes. A curve
    of the result describes the hazards of that period, and so is more up to date than a cohort's.

    Parameters
    ----------
    y : target of shape (n_rows,)
        From `make_target` or `make_competing_target`.
    onset : array-like of shape (n_rows,)
        The calendar time of each row's time 0 in the unit of ``y``, such as a decimal year.
    window : pair of float
        The calendar times (opens, closes].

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
    onset = read_offset(onset, "the calendar", len(outcome))
    ends = check_times(window, "window")
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ArgumentError(notice("period_invalid"))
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
        raise DataError(notice("nobody_in_period", opens=ends[0], closes=ends[1]))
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
