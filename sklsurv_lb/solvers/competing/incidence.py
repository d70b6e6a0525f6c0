"""The Aalen-Johansen estimator, with the infinitesimal jackknife's variances in O(n)."""

from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ..base.risk_sets import LifeTable, range_sums, spans


class Incidence(NamedTuple):
    """The estimates at each event time.

    Attributes
    ----------
    events, incidence, variance : ndarray of shape (n_times, n_causes)
        The weight of events, the cumulative incidence and its variance.
    log_variance : ndarray of shape (n_times,)
        The variance of the log of survival free of any event.
    """

    events: Array
    incidence: Array
    variance: Array
    log_variance: Array


class _Martingale(NamedTuple):
    """A sum of dM terms for each row.

    While a row is at risk it is minus the growth of ``compensator``, of shape (n_times + 1,),
    since entry. Afterwards it stays at the row's ``final`` value.
    """

    compensator: Array
    final: Array


def aalen_johansen(
    table: LifeTable,
    time: Array,
    codes: Array,
    entry: Array,
    weight: Array,
    n_causes: int,
    survey: bool,
) -> Incidence:
    """Estimate each cause's cumulative incidence, F(t) = Σ S(s−)·d_cause/Y, and its variance.

    With M a row's events less their expectation, Y the risk set and d its events, the row's
    influence on F(t) is A(t) − F(t)·B(t), where B = Σ dM/(Y − d) and
    A = Σ S(s−)·dM_cause/Y + F(s)·dM/(Y − d). Its influence on log S is −B.

    Parameters
    ----------
    table : LifeTable
        Of all causes together.
    time, codes, entry, weight : ndarray of shape (n_rows,)
        ``codes`` numbers the causes from 0, and is −1 for a censored row.
    n_causes : int
    survey : bool
        Whether the weights are survey weights, which enter the variance squared.
    """
    n_times = len(table.times)
    first, stop = spans(table.times, time, entry)
    failed = (codes >= 0) & (stop > first)
    mass_per_event = np.append(1.0, np.cumprod(1 - table.hazard))[:-1] / table.at_risk
    survivors = table.at_risk - table.events
    per_survivor = np.divide(1, survivors, out=np.zeros(n_times), where=survivors > 0)
    # A row that fails has reached its final value at its own event time.
    final_from = stop - failed
    multiplier = weight**2 if survey else weight

    def martingale(expected: Array, jumps: Array) -> _Martingale:
        compensator = np.append(0.0, np.cumsum(expected))
        return _Martingale(compensator, jumps - (compensator[stop] - compensator[first]))

    def at_event(values: Array) -> Array:
        return failed * np.append(0.0, values)[stop]

    def sum_at_risk(values: Array | float) -> Array:
        return range_sums(first, final_from, multiplier * values, n_times)

    def cross_moment(one: _Martingale, other: _Martingale) -> Array:
        """Sum the product of two martingales over the rows, at each time."""
        a = one.compensator
        b = other.compensator
        finals = np.bincount(final_from, multiplier * one.final * other.final, n_times + 1)
        # For the rows at risk, (a(t) − a(entry))·(b(t) − b(entry)) is multiplied out, so that
        # each of its four terms is one sum over the risk set.
        return (
            np.cumsum(finals)[:n_times]
            + sum_at_risk(1.0) * a[1:] * b[1:]
            - sum_at_risk(a[first]) * b[1:]
            - sum_at_risk(b[first]) * a[1:]
            + sum_at_risk(a[first] * b[first])
        )

    all_causes = martingale(table.hazard * per_survivor, at_event(per_survivor))  # B
    log_variance = cross_moment(all_causes, all_causes)
    events, incidence, variance = np.zeros((3, n_times, n_causes))
    for cause in range(n_causes):
        has_cause = failed & (codes == cause)
        events[:, cause] = np.bincount(stop[has_cause] - 1, weight[has_cause], n_times)
        curve = np.cumsum(mass_per_event * events[:, cause])
        incidence[:, cause] = curve
        one_cause = martingale(  # A
            mass_per_event * events[:, cause] / table.at_risk + curve * table.hazard * per_survivor,
            has_cause * at_event(mass_per_event) + at_event(curve * per_survivor),
        )
        squares = cross_moment(one_cause, one_cause) + curve**2 * log_variance
        difference = squares - 2 * curve * cross_moment(one_cause, all_causes)
        # So small a difference of two large terms is rounding error.
        is_uncertain = (difference > 1e-13 * squares) & (curve > 0)
        variance[:, cause] = np.where(is_uncertain, difference, 0.0)
    return Incidence(events, incidence.clip(0, 1), variance, np.maximum(log_variance, 0))
