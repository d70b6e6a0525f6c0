"""The Aalen-Johansen estimator, with the infinitesimal jackknife's variances in O(n)."""

from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ..base.risk_sets import LifeTable, range_sums, spans


class Incidence(NamedTuple):
    """At each event time, a column a cause. ``log_variance`` is that of log survival."""

    events: Array
    incidence: Array
    variance: Array
    log_variance: Array


def aalen_johansen(
    table: LifeTable,
    time: Array,
    codes: Array,
    entry: Array,
    weight: Array,
    n_causes: int,
    survey: bool,
) -> Incidence:
    """Share out the steps of the life table of all causes. A censored row's code is −1.

    With M a row's events less their expectation, Y the risk set and d its events, the row's
    influence on a cause's incidence F(t) is A(t) − F(t)·B(t), where B = Σ dM/(Y − d) and
    A = Σ S(s−)·dM_cause/Y + F(s)·dM/(Y − d). Its influence on log S is −B.
    """
    m, (first, stop) = len(table.times), spans(table.times, time, entry)
    failed = (codes >= 0) & (stop > first)
    before = np.append(1.0, np.cumprod(1 - table.hazard))[:-1] / table.at_risk
    survivors = table.at_risk - table.events
    inverse = np.divide(1, survivors, out=np.zeros(m), where=survivors > 0)
    ended, multiplier = stop - failed, weight ** (1 + survey)

    def process(expected: Array, jumps: Array) -> tuple[Array, Array]:
        """Return the running sum of what is expected, and each row's last value."""
        reached = np.append(0.0, np.cumsum(expected))
        return reached, jumps - (reached[stop] - reached[first])

    def at_event(values: Array) -> Array:
        return failed * np.append(0.0, values)[stop]

    def moment(one: tuple[Array, Array], other: tuple[Array, Array]) -> Array:
        """Sum a product over the rows: those still at risk, and those that have ended."""
        (a, a_last), (b, b_last) = one, other
        n, by_a, by_b, by_both = (
            range_sums(first, ended, multiplier * v, m)
            for v in (1.0, a[first], b[first], a[first] * b[first])
        )
        done = np.cumsum(np.bincount(ended, multiplier * a_last * b_last, m + 1))[:m]
        return done + n * a[1:] * b[1:] - by_a * b[1:] - by_b * a[1:] + by_both

    overall = process(table.hazard * inverse, at_event(inverse))
    log_variance, (events, incidence, variance) = (
        moment(overall, overall),
        np.zeros((3, m, n_causes)),
    )
    for k in range(n_causes):
        own = failed & (codes == k)
        events[:, k] = np.bincount(stop[own] - 1, weight[own], m)
        incidence[:, k] = share = np.cumsum(before * events[:, k])
        cause = process(
            before * events[:, k] / table.at_risk + share * table.hazard * inverse,
            own * at_event(before) + at_event(share * inverse),
        )
        squares = moment(cause, cause) + share**2 * log_variance
        found = squares - 2 * share * moment(cause, overall)
        variance[:, k] = np.where(found > 1e-13 * squares, found, 0.0)  # less is rounding error
    return Incidence(events, incidence.clip(0, 1), variance, np.maximum(log_variance, 0))
