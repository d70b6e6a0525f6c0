"""The log-rank test, with and without delayed entry."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._utils.typing import Array
from ..exceptions import CollapseWarning, DataError, warn
from ..inputs.validation import check_number
from ..solvers.base.risk_sets import LifeTable, life_table, range_sums, spans
from ..target import ever_at_risk, right_censored
from .base import GroupTest
from .result import HypothesisResult


class LogRank(NamedTuple):
    """Each group's weighted observed and expected events, and their chi-square."""

    observed: Array
    expected: Array
    statistic: float
    df: int


class LogRankTest(GroupTest):
    """The log-rank test, in which a subject is at risk on (entry, time].

    With entry it is the truncation log-rank test of Lagakos, Barraj and De Gruttola (1988), valid
    for any entry law. Without, it is the ordinary test, which on a prevalent cohort holds its size
    only if the groups share their laws of entry and censoring (Ning, Qin and Shen 2010, §3).

    Parameters
    ----------
    use_entry : bool
        False ignores any entry times.
    rho, gamma : float
        Fleming and Harrington's weights S(t−)^rho · (1 − S(t−))^gamma, from the pooled curve of
        each stratum.
    alternative : {"two-sided", "greater", "less"}
        "greater": the second of two groups fails earlier.
    weight_kind : {"counts", "survey"}
        Counts give the test of repeated rows. Survey weights give the robust score test,
        whose variance is the sum of the rows' squared, weighted score residuals.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> y = make_target([3, 6, 4, 8], entry=[0, 0, 1, 2])
    >>> round(LogRankTest().fit(["b", "a", "b", "a"], y).test().z, 3)
    1.698
    """

    _kind = "log_rank"
    _takes_weights = True

    def __init__(
        self,
        *,
        use_entry: bool = True,
        rho: float = 0.0,
        gamma: float = 0.0,
        alternative: str = "two-sided",
        weight_kind: str = "counts",
    ) -> None:
        self.use_entry = use_entry
        self.rho = rho
        self.gamma = gamma
        self.alternative = alternative
        self.weight_kind = weight_kind

    def fit(self, groups: Any, y: Any, strata: Any = None, *, sample_weight: Any = None) -> Self:
        """Check the data and compute the statistic.

        ``strata`` is a column of labels: rows are compared only within a stratum, and the strata's
        sums and variances are added. ``weight_kind`` says what ``sample_weight`` holds.
        """
        return self._fit_groups(groups, y, strata, sample_weight)

    def test(self) -> HypothesisResult:
        """Return the statistic and its p-value."""
        check_is_fitted(self)
        observed, expected = self._observed, self._expected
        z = np.sign(observed[1] - expected[1]) * np.sqrt(self._statistic)
        return self._result(
            self._method,
            self._statistic,
            df=self._df,
            z=z if len(self.groups_) == 2 else None,
            columns={"observed": observed, "expected": expected},
        )

    def _prepare(self, y: Array) -> None:
        check_number("rho", self.rho, allow_low=True)
        check_number("gamma", self.gamma, allow_low=True)
        time, event, entry = right_censored(y)
        how = ", with entry" if self.use_entry else ", ignoring entry"
        self._method = "asymptotic" + ("" if entry is None else how)
        if self._strata is not None:
            self._method += ", stratified"
        if self._survey:
            self._method += ", robust variance"
        entry = entry if self.use_entry else None
        if entry is not None:
            event = event & ever_at_risk(y)
        rows: dict[str, Any] = {"strata": self._strata, "weight": self._weight}
        found = log_rank(
            self._codes, time, event, entry, self.rho, self.gamma, robust=self._survey, **rows
        )
        if found.df == 0:
            where = "" if self._strata is None else " in one stratum"
            raise DataError(
                "The groups cannot be compared: no event happens while two of them are at risk"
                f"{where} and somebody survives it."
            )
        self._observed, self._expected, self._statistic, self._df = found


def log_rank(
    codes: Array,
    time: Array,
    event: Array,
    entry: Array | None,
    rho: float = 0,
    gamma: float = 0,
    *,
    strata: Array | None = None,
    weight: Array | None = None,
    robust: bool = False,
) -> LogRank:
    """Compute the statistic, with the hypergeometric variance for ties or else a robust one."""
    k, clock, opens = codes.max() + 1, time, entry
    if strata is not None:
        clock, opens = _end_to_end(time, entry, strata)
    table = life_table(clock, event, opens, weight)
    weight = np.ones(len(time)) if weight is None else weight
    (first, stop), m = spans(table.times, clock, opens), len(table.times)
    failed_at, stress = stop[event] - 1, np.ones(m)
    if rho or gamma:
        row = np.empty(m, int)  # a row that fails at each of the table's times
        row[failed_at] = np.flatnonzero(event)
        before = _survival_before(table, time[row], None if strata is None else strata[row])
        stress = before**rho * (1 - before) ** gamma
    members = [codes == group for group in range(k)]
    share = np.array([range_sums(first[g], stop[g], weight[g], m) for g in members]) / table.at_risk
    counted = weight[event] * stress[failed_at]
    observed = np.bincount(codes[event], counted, k) * 1.0
    expected = share @ (stress * table.events)
    if robust:
        # A row's score residual is Σ stress·(its group − share)·(its event − hazard) while at risk.
        steps = stress * table.hazard * np.vstack([share, np.ones(m)])
        summed = np.hstack([np.zeros((k + 1, 1)), np.cumsum(steps, axis=1)])
        exposed, own = summed[:, stop] - summed[:, first], np.array(members)
        residuals = weight * (exposed[:k] - own * exposed[k])
        residuals[:, event] += counted * (own[:, event] - share[:, failed_at])
        covariance, size = residuals @ residuals.T, counted @ counted
    else:
        spread = stress**2 * table.events * (table.at_risk - table.events)
        spread /= np.maximum(table.at_risk - 1, 1)
        covariance, size = np.diag(share @ spread) - (share * spread) @ share.T, spread.sum()
    variances, axes = np.linalg.eigh(covariance)
    real = variances > 1e-11 * size
    statistic = ((axes[:, real].T @ (observed - expected)) ** 2 / variances[real]).sum()
    return LogRank(observed, expected, float(statistic), int(real.sum()))


def _end_to_end(time: Array, entry: Array | None, strata: Array) -> tuple[Array, Array]:
    """Return time and entry on a clock where the strata follow each other, so share one table."""
    both = np.append(time, np.full(len(time), -np.inf) if entry is None else entry)
    distinct, rank = np.unique(both, return_inverse=True)
    clock = rank.reshape(2, -1) + strata * float(len(distinct))
    return clock[0], clock[1]


def _survival_before(table: LifeTable, times: Array, strata: Array | None) -> Array:
    """Return each stratum's pooled curve just before its event times, and warn of a collapse."""
    labels = np.zeros(len(times), int) if strata is None else strata
    after = pd.Series(1 - table.hazard).groupby(labels).cumprod()
    before = after.groupby(labels).shift(fill_value=1.0).to_numpy()
    if not before.all():
        whose = "The pooled curve" if strata is None else "The pooled curve of a stratum"
        collapse = times[np.argmin(before) - 1]
        message = f"{whose} collapses at time {collapse:g}, which distorts the weights."
        warn(CollapseWarning(f"{message} Use rho=0 and gamma=0."))
    return before
