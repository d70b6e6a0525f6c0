"""The Aalen-Johansen estimator, with the infinitesimal jackknife's variances in O(n)."""

from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ..base.martingales import RowsAtRisk
from ..base.risk_sets import LifeTable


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


def aalen_johansen(table: LifeTable, rows: RowsAtRisk, codes: Array, n_causes: int) -> Incidence:
    """Estimate each cause's cumulative incidence, F(t) = Σ S(s−)·d_cause/Y, and its variance.

    With M a row's events less their expectation, Y the risk set and d its events, the row's
    influence on F(t) is A(t) − F(t)·B(t), where B = Σ dM/(Y − d) and
    A = Σ S(s−)·dM_cause/Y + F(s)·dM/(Y − d). Its influence on log S is −B.

    Parameters
    ----------
    table : LifeTable
        Of all causes together.
    rows : RowsAtRisk
    codes : ndarray of shape (n_rows,)
        They number the causes from 0, and are −1 for a censored row.
    n_causes : int
    """
    n_times = len(table.times)
    mass_per_event = _mass_per_event(table)
    per_survivor = table.per_survivor
    all_causes = rows.integral(per_survivor, table.hazard)  # B
    log_variance = rows.cross_moment(all_causes, all_causes)
    events, incidence, variance = np.zeros((3, n_times, n_causes))
    for cause in range(n_causes):
        has_cause = rows.failed & (codes == cause)
        events[:, cause] = np.bincount(rows.stop[has_cause] - 1, rows.weight[has_cause], n_times)
        curve = np.cumsum(mass_per_event * events[:, cause])
        incidence[:, cause] = curve
        one_cause = rows.martingale(  # A
            mass_per_event * events[:, cause] / table.at_risk + curve * table.hazard * per_survivor,
            has_cause * rows.at_event(mass_per_event) + rows.at_event(curve * per_survivor),
        )
        squares = rows.cross_moment(one_cause, one_cause) + curve**2 * log_variance
        difference = squares - 2 * curve * rows.cross_moment(one_cause, all_causes)
        # So small a difference of two large terms is rounding error.
        is_uncertain = (difference > 1e-13 * squares) & (curve > 0)
        variance[:, cause] = np.where(is_uncertain, difference, 0.0)
    return Incidence(events, incidence.clip(0, 1), variance, np.maximum(log_variance, 0))


def weighted_incidence(
    table: LifeTable, rows: RowsAtRisk, has_cause: Array, events: Array, value: Array
) -> tuple[float, Array]:
    """Return Σ value·ΔF for one cause, and each row's influence on it.

    ``events`` and ``value`` have one figure for each event time. A value of 1 up to t gives the
    incidence at t, and one of tau − time gives the time lost before tau.
    """
    gain = value * _mass_per_event(table)
    terms = gain * events
    # An event of any cause takes its share from all that was still to come.
    loss = (np.cumsum(terms[::-1])[::-1] - terms) * table.per_survivor
    influence = rows.martingale(
        terms / table.at_risk - loss * table.hazard,
        has_cause * rows.at_event(gain) - rows.at_event(loss),
    )
    return float(terms.sum()), influence.final


def _mass_per_event(table: LifeTable) -> Array:
    return np.append(1.0, np.cumprod(1 - table.hazard))[:-1] / table.at_risk
