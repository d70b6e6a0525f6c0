"""Survival, the median and the restricted mean of a Cox model's rows, with their errors.

Each of these moves, to first order, as a weighted sum of the row's cumulative hazards does. So a
fit need give only the error of such a sum.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._utils.typing import Array
from ...uncertainty import Estimates
from ..base.conditional_curves import ConditionalCurves
from ..base.estimation import Question, median_error, read_figures

# From a row's checked covariates, its given time (or −1), some times and their multipliers, to the
# variance of Σ multiplier·H(time) and a function for the independent parts of its error.
type SumErrors = Callable[[Array, float, Array, Array], tuple[float, Callable[[], Array]]]

_TIMES_A_ROUND = 33


def cox_estimates(model: Any, sum_errors: SumErrors, question: Question) -> Estimates:
    """Answer by the delta method. The median's interval is where those of the curve hold ½."""
    quantities, X, curves, level, _ = question
    checked = model._checked_rows(X, len(curves.rows))
    estimate = read_figures(quantities, curves)
    se, lower, upper = np.empty((3, *estimate.shape))
    n_times = len(quantities.times)
    intervals = model._survival_intervals(curves, checked, quantities.times, level)
    se[:, :n_times], lower[:, :n_times], upper[:, :n_times] = intervals[1:]

    def error_of(i: int, j: int) -> tuple[float, Callable[[], Array]]:
        """Return the error of row i's figure j, or for a median that of survival there."""
        curve = curves.take([i])
        if quantities.tau is not None and j == len(quantities) - 1:
            times, widths = curve.quadrature(quantities.tau)
        else:
            times = np.array([[quantities.times[j] if j < n_times else estimate[i, j]]])
            widths = np.ones((1, 1))
        given = -1.0 if curves.given is None else curves.given[i]
        return sum_errors(checked[i], given, times[0], -(widths * curve.survival(times))[0])

    is_usable = model.converged_ and model._correction.df > 0
    is_usable = is_usable and np.isfinite(model.covariance_).all()
    for i, j in np.ndindex(len(estimate), len(quantities) - n_times):
        is_known = is_usable and np.isfinite(estimate[i, n_times + j])
        se[i, n_times + j] = np.sqrt(error_of(i, n_times + j)[0]) if is_known else np.inf
    if quantities.median:
        for i, survival_se in enumerate(se[:, n_times].tolist()):
            se[i, n_times] = median_error(partial(_quantiles, curves.take([i])), survival_se)
        lower[:, n_times], upper[:, n_times] = _median_limits(model, curves, checked, level)
        lower[:, n_times] = np.minimum(lower[:, n_times], estimate[:, n_times])
        upper[:, n_times] = np.maximum(upper[:, n_times], estimate[:, n_times])
        if not model._correction.df:
            lower[:, n_times], upper[:, n_times] = 0.0, np.inf
    if quantities.tau is not None:
        start = model.time_range_[0]
        least = np.minimum(start if curves.given is None else curves.given, quantities.tau)
        # Between visits a baseline can be all but undetermined. The mean is bounded even so.
        se[:, -1] = np.minimum(se[:, -1], (quantities.tau - least) / 2 if is_usable else np.inf)
        margin = model._correction.critical_value(level) * se[:, -1]
        lower[:, -1] = np.maximum(estimate[:, -1] - margin, least)
        upper[:, -1] = np.minimum(estimate[:, -1] + margin, quantities.tau)
    return Estimates(
        estimate.ravel(),
        se.ravel(),
        lower.ravel(),
        upper.ravel(),
        model._correction,
        lambda position: error_of(*divmod(position, len(quantities)))[1](),
    )


def _quantiles(curve: ConditionalCurves, q: Array) -> Array:
    return curve.quantile(q)[0]


def _median_limits(model: Any, curves: ConditionalCurves, checked: Array, level: float) -> Array:
    """Return the first times at which each row's lower and upper limits of survival reach ½.

    That is the interval of Brookmeyer and Crowley (1982). A limit at every step would cost rows
    times steps, so the search narrows a coarse grid round by round.
    """
    knots = model._knots(curves.rows)[0]
    if len(knots) > len(model._fit.baseline.knots):  # the curves slope between their knots
        knots = np.union1d(knots, np.linspace(knots[0], knots[-1], 2000))
    if not len(knots):
        return np.full((2, len(checked)), np.inf)
    rows = np.arange(len(checked))
    limits = []
    for side in (2, 3):
        # Any first knot at which the limit has reached ½ is from `first` to `last`.
        first = np.zeros(len(rows), int)
        last = np.full(len(rows), len(knots))
        while (first < last).any():
            grid = np.linspace(first, np.maximum(last - 1, first), _TIMES_A_ROUND, axis=1)
            grid = grid.round().astype(int).clip(max=len(knots) - 1)
            reached = model._survival_intervals(curves, checked, knots[grid], level)[side] <= 0.5
            is_open = first < last
            place = np.where(reached.any(axis=1), reached.argmax(axis=1), _TIMES_A_ROUND)
            after_miss = np.column_stack([first, grid + 1])[rows, place]
            last = np.where(is_open, np.column_stack([grid, last])[rows, place], last)
            first = np.where(is_open, after_miss, first)
        limits.append(np.append(knots, np.inf)[last])
    return np.array(limits)
