"""The log-rank test, with and without delayed entry."""

from typing import NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._typing import Array
from ..exceptions import CollapseWarning, DataError, warn
from ..solvers.risk_sets import at_risk, life_table
from ..target import ever_at_risk, right_censored
from ..validation import check_number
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
        Fleming and Harrington's weights S(t−)^rho · (1 − S(t−))^gamma, from the pooled curve.
    alternative : {"two-sided", "greater", "less"}
        "greater": the second of two groups fails earlier.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> y = make_target([3, 6, 4, 8], entry=[0, 0, 1, 2])
    >>> round(LogRankTest().fit(["b", "a", "b", "a"], y).test().z, 3)
    1.698
    """

    def __init__(
        self,
        *,
        use_entry: bool = True,
        rho: float = 0.0,
        gamma: float = 0.0,
        alternative: str = "two-sided",
    ) -> None:
        self.use_entry = use_entry
        self.rho = rho
        self.gamma = gamma
        self.alternative = alternative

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
        entry = entry if self.use_entry else None
        if entry is not None:
            event = event & ever_at_risk(y)
        found = log_rank(self._codes, time, event, entry, self.rho, self.gamma)
        if found.df == 0:
            raise DataError(
                "The groups cannot be compared: no event happens while two of them are at risk and "
                "somebody survives it."
            )
        self._observed, self._expected, self._statistic, self._df = found


def log_rank(
    codes: Array, time: Array, event: Array, entry: Array | None, rho: float = 0, gamma: float = 0
) -> LogRank:
    """Compute the statistic, with the hypergeometric variance for ties."""
    table, k = life_table(time, event, entry), codes.max() + 1
    before = np.append(1.0, table.curve.survival)[:-1]
    if (rho or gamma) and not before.all():
        collapse = table.times[np.count_nonzero(before) - 1]
        message = f"The pooled curve collapses at time {collapse:g}, which distorts the weights."
        warn(CollapseWarning(f"{message} Use rho=0 and gamma=0."))
    weight = before**rho * (1 - before) ** gamma
    members = [codes == group for group in range(k)]
    share = np.array(
        [at_risk(table.times, time[m], None if entry is None else entry[m]) for m in members]
    )
    share /= table.at_risk
    observed = np.bincount(codes[event], weight[np.searchsorted(table.times, time[event])], k) * 1.0
    expected = share @ (weight * table.events)
    spread = weight**2 * table.events * (table.at_risk - table.events)
    spread /= np.maximum(table.at_risk - 1, 1)
    variances, axes = np.linalg.eigh(np.diag(share @ spread) - (share * spread) @ share.T)
    real = variances > 1e-11 * spread.sum()
    statistic = ((axes[:, real].T @ (observed - expected)) ** 2 / variances[real]).sum()
    return LogRank(observed, expected, float(statistic), int(real.sum()))
