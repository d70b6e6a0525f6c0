"""The log-rank test, with and without delayed entry."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.typing import Array, Seed
from ..exceptions import (
    CollapseWarning,
    DataError,
    DataWarning,
    Remedy,
    collect_warnings,
    notice,
    warn,
)
from ..inputs.calls import strata_come_third
from ..inputs.validation import check_count, check_number, check_option
from ..resampling import tail_probability
from ..solvers.base.risk_sets import LifeTable, life_table, range_sums, spans, strata_end_to_end
from ..target import Accepts, Outcome
from ..uncertainty import SamplingUnits
from .base import GroupTest
from .permutations import arrangements, is_enumerable
from .result import HypothesisResult
from .weights import write_out

define(
    "group_expects_few_events",
    "Group {label!r} has {observed:.3g} events where {expected:.2g} are expected. With so few, the "
    "chi-square p-value can be far too small.",
    Remedy("For an exact one, set {setting}.", argument="method", value="permutation"),
)
define(
    "permutation_needs_independent_rows",
    "Permuting the groups needs independent subjects, each in one row and with no survey weight.",
    Remedy("Set {setting}.", argument="method", value="asymptotic"),
    Remedy("Or use {use}.", use=("DifferenceTest",)),
)

_UNWEIGHTED = Remedy("Use rho=0 and gamma=0.", argument="rho")
define(
    "groups_never_at_risk_together",
    "The groups cannot be compared: no event happens while two of them are at risk and "
    "somebody survives it.",
)
define(
    "groups_never_at_risk_together_in_strata",
    "The groups cannot be compared: no event happens while two of them are at risk in one "
    "stratum and somebody survives it.",
)
define(
    "collapse_distorts_rank_weights",
    "The pooled curve collapses at time {time:g}, which distorts the weights.",
    _UNWEIGHTED,
)
define(
    "stratum_collapse_distorts_rank_weights",
    "The pooled curve of a stratum collapses at time {time:g}, which distorts the weights.",
    _UNWEIGHTED,
)


class LogRank(NamedTuple):
    """Each group's weighted observed and expected events, and their chi-square."""

    observed: Array
    expected: Array
    statistic: float
    df: int


class LogRankTest(GroupTest):
    """The log-rank test under left truncation, in which a subject is at risk on (entry, time].

    With entry it is the truncation log-rank test of Lagakos, Barraj and De Gruttola (1988), valid
    for any distribution of entry. Without, it is the ordinary test, which on a prevalent cohort
    holds its size only if the groups share their distributions of entry and censoring (Ning, Qin
    and Shen 2010, §3).

    Parameters
    ----------
    use_entry : bool, default=True
        False ignores any entry times.
    rho, gamma : float, default=0.0
        Fleming and Harrington's weights S(t−)^rho · (1 − S(t−))^gamma, from the pooled curve of
        each stratum.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        The alternative hypothesis. Under "greater" the second of two groups fails earlier.
    weight_kind : {"counts", "survey"}, default="counts"
        Counts give the test of repeated rows. Survey weights give the robust score test,
        whose variance is the sum of the rows' squared, weighted score residuals.
    method : {"asymptotic", "permutation"}, default="asymptotic"
        "permutation" deals the labels afresh within any strata, for groups that are too small for
        the chi-square. It is exact if the groups share their distributions of entry and censoring.
    n_resamples : int, default=9999
        The number of permutations. They are enumerated when there are no more than this.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    groups_ : list
        The labels, in order.

    See Also
    --------
    NingScoreTest : The counterpart of the log-rank test under length bias.
    IntervalLogRankTest : The log-rank test under interval censoring.
    RestrictedMeanTest : Compare restricted mean survival times (RMST).
    HypothesisResult : What every test returns.

    References
    ----------
    * Lagakos, Barraj and De Gruttola (1988). Nonparametric analysis of truncated survival data,
      with application to AIDS. *Biometrika*.
    * Ning, Qin and Shen (2010). Nonparametric tests for right-censored data with biased sampling.
      *Journal of the Royal Statistical Society B*.

    Examples
    --------
    >>> from sklsurv_lb import LogRankTest, make_target
    >>> y = make_target([3, 6, 4, 8], entry=[0, 0, 1, 2])
    >>> round(LogRankTest().fit(["b", "a", "b", "a"], y).test().z, 3)
    1.698
    """

    _kind = "log_rank"
    _uses_weights = True
    _permuted: tuple[Any, ...] | None = None  # each subject's group, time, event, entry and stratum
    accepts = Accepts(start_stop=True, clusters=True)

    def __init__(
        self,
        *,
        use_entry: bool = True,
        rho: float = 0.0,
        gamma: float = 0.0,
        alternative: str = "two-sided",
        weight_kind: str = "counts",
        method: str = "asymptotic",
        n_resamples: int = 9999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.use_entry = use_entry
        self.rho = rho
        self.gamma = gamma
        self.alternative = alternative
        self.weight_kind = weight_kind
        self.method = method
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    @strata_come_third
    def fit(
        self,
        groups: Any,
        y: Any,
        strata: Any = None,
        *,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Check the data and compute the statistic.

        Parameters
        ----------
        groups : array-like of shape (n_rows,)
            Each row's group. Their order, in ``groups_``, is a categorical's own and otherwise
            sorted.
        y : target of shape (n_rows,)
            The outcomes, from `make_target` or, if the test takes them, another of the builders.
        strata : array-like of shape (n_rows,), optional
            Labels. Rows are compared only within a stratum, and the strata's sums and variances are
            added.
        sample_weight : array-like of shape (n_rows,), optional
            Counts of subjects or sampling weights, as ``weight_kind`` says.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent, in one group or in several. The test is
            then the robust score test, with the score residuals summed by cluster.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted test. Call ``test()`` for the result.
        """
        return self._fit_groups(groups, y, strata, sample_weight, cluster, sampling_strata)

    def test(self) -> HypothesisResult:
        """Test that the groups have the same hazard.

        Returns
        -------
        HypothesisResult
            Its table has each group's ``observed`` and ``expected`` events.
        """
        check_is_fitted(self)
        observed = self._observed
        expected = self._expected
        z = np.sign(observed[1] - expected[1]) * np.sqrt(self._statistic)
        z = z if len(self.groups_) == 2 else None
        fields: dict[str, Any] = {"correction": self._units().score_correction(self._df)}
        if self._permuted is not None:
            fields = self._permutation_fields(z)
        columns = {"observed": observed, "expected": expected}
        return self._result(
            self._method, self._statistic, df=self._df, z=z, columns=columns, **fields
        )

    def _permutation_fields(self, z: float | None) -> dict[str, Any]:
        """Return the result's fields from the statistic under other labellings."""
        check_count("n_resamples", self.n_resamples)
        assert self._permuted is not None
        codes, time, event, entry, strata = self._permuted
        signed = partial(_signed_statistic, time, event, entry, self.rho, self.gamma, strata)
        is_exact = strata is None and is_enumerable(np.bincount(codes).tolist(), self.n_resamples)
        if is_exact:
            null = np.array([signed(labels) for labels in arrangements(np.bincount(codes))])
        else:
            null = self._resample(partial(_permute, signed, codes, strata)).values
        p_value = tail_probability(np.abs(null), self._statistic, exact=is_exact)
        if z is not None and self.alternative != "two-sided":
            sign = 1 if self.alternative == "greater" else -1
            p_value = tail_probability(sign * null, sign * z * abs(z), exact=is_exact)
        fields = {"null_distribution": np.abs(null), "n_resamples": len(null)}
        return fields | {"p_value": p_value, "calibration": "permutation"}

    def _fit_outcome(self, outcome: Outcome) -> None:
        check_number("rho", self.rho, allow_low=True)
        check_number("gamma", self.gamma, allow_low=True)
        check_option("method", self.method, ("asymptotic", "permutation"))
        units = self._units(outcome)
        entry = outcome.entry if self.use_entry else None
        if entry is None and outcome.kind.start_stop:
            Accepts().check(outcome, "The test without entry", ("use_entry=True",))
        event = outcome.event if entry is None else outcome.event & outcome.ever_at_risk()
        sums = log_rank(
            self._codes,
            outcome.time,
            event,
            entry,
            self.rho,
            self.gamma,
            strata=self._strata,
            weight=self._weight,
            units=None if units.has_model_variance else units,
        )
        if sums.df == 0 and self._strata is None:
            raise DataError(notice("groups_never_at_risk_together"))
        if sums.df == 0:
            raise DataError(notice("groups_never_at_risk_together_in_strata"))
        self._observed, self._expected, self._statistic, self._df = sums
        if not units.checked_correction(sums.df).df:
            self._statistic = np.nan
        self._permuted = None
        if self.method == "permutation":
            self._keep_for_permutation(outcome, event, entry)
        elif units.has_model_variance:
            self._check_expected(sums)

        details = [self.method]
        if outcome.entry is not None:
            details.append("with entry" if self.use_entry else "ignoring entry")
        if self._strata is not None:
            details.append("stratified")
        if units.is_grouped:
            details.append("robust variance by cluster")
        elif self._survey:
            details.append("robust variance")
        self._method = ", ".join(details)

    def _keep_for_permutation(self, outcome: Outcome, event: Array, entry: Array | None) -> None:
        if self._survey or outcome.grouping is not None:
            raise DataError(notice("permutation_needs_independent_rows"))
        columns = [self._codes, outcome.time, event, entry, self._strata]
        # In order of their values, so that the order of the rows cannot change a seeded result.
        rows = write_out(outcome.weight)
        rows = rows[np.lexsort([column[rows] for column in columns if column is not None])]
        self._permuted = tuple(None if column is None else column[rows] for column in columns)

    def _check_expected(self, sums: LogRank) -> None:
        """Warn if a significant result owes much to a group that expects less than one event."""
        if self.rho or self.gamma or special.chdtrc(sums.df, sums.statistic) > 0.05:
            return
        # About what each group adds to the statistic.
        share = (sums.observed - sums.expected) ** 2 / sums.expected.clip(1e-300)
        is_sparse = (sums.expected < 1) & (share > sums.statistic / 4)
        if is_sparse.any():
            j = np.argmax(is_sparse)
            facts = {"observed": sums.observed[j], "expected": sums.expected[j]}
            warn(DataWarning(notice("group_expects_few_events", label=self.groups_[j], **facts)))


def _signed_statistic(
    time: Array,
    event: Array,
    entry: Array | None,
    rho: float,
    gamma: float,
    strata: Array | None,
    codes: Array,
) -> float:
    """Return the chi-square, with the sign of the second group's excess of events."""
    with collect_warnings():  # the fit has given them
        sums = log_rank(codes, time, event, entry, rho, gamma, strata=strata)
    return float(np.copysign(sums.statistic, sums.observed[1] - sums.expected[1]))


def _permute(
    statistic: Callable[[Array], float],
    codes: Array,
    strata: Array | None,
    rng: np.random.Generator,
    size: int,
) -> Array:
    """Return the statistic of labels that are shuffled within strata. The rows are by stratum."""
    strata = np.zeros(len(codes)) if strata is None else strata
    orders = (np.lexsort([rng.random(len(codes)), strata]) for _ in range(size))
    return np.array([statistic(codes[order]) for order in orders])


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
    units: SamplingUnits | None = None,
) -> LogRank:
    """Compute the weighted log-rank statistic, (O − E)ᵀ·V⁻·(O − E).

    Every array has the shape (n_rows,), and ``codes`` numbers the groups from 0. The variance V is
    the hypergeometric one or, given ``units``, the robust one of the score residuals.
    """
    n_groups = codes.max() + 1
    exit_time = time
    if strata is not None:
        exit_time, entry = strata_end_to_end(time, entry, strata)
    table = life_table(exit_time, event, entry, weight)
    n_times = len(table.times)
    weight = np.ones(len(time)) if weight is None else weight
    first, stop = spans(table.times, exit_time, entry)
    failed_at = stop[event] - 1

    rank_weights = np.ones(n_times)
    if rho or gamma:
        row = np.empty(n_times, int)  # a row that fails at each of the table's times
        row[failed_at] = np.flatnonzero(event)
        survival = _survival_before(table, time[row], None if strata is None else strata[row])
        rank_weights = survival**rho * (1 - survival) ** gamma

    members = [codes == group for group in range(n_groups)]
    at_risk = [range_sums(first[rows], stop[rows], weight[rows], n_times) for rows in members]
    share = np.array(at_risk) / table.at_risk
    event_weights = weight[event] * rank_weights[failed_at]
    observed = np.bincount(codes[event], event_weights, n_groups).astype(float)
    expected = share @ (rank_weights * table.events)

    if units is not None:
        # A row's score residual is Σ rank weight·(its group − share)·(its event − hazard), over its
        # time at risk. The last row of `steps` is the part that multiplies its group's indicator.
        steps = rank_weights * table.hazard * np.vstack([share, np.ones(n_times)])
        cumulative = np.hstack([np.zeros((n_groups + 1, 1)), np.cumsum(steps, axis=1)])
        exposure = cumulative[:, stop] - cumulative[:, first]
        indicator = np.array(members)
        residuals = weight * (exposure[:-1] - indicator * exposure[-1])
        residuals[:, event] += event_weights * (indicator[:, event] - share[:, failed_at])
        covariance = units.covariance(residuals.T)
        scale = event_weights @ event_weights
    else:
        variance_factor = rank_weights**2 * table.events * (table.at_risk - table.events)
        variance_factor /= np.maximum(table.at_risk - 1, 1)
        covariance = np.diag(share @ variance_factor) - (share * variance_factor) @ share.T
        scale = variance_factor.sum()

    # The covariance is singular, and more so if some groups are never at risk together. So the
    # statistic uses its pseudo-inverse, and the degrees of freedom are its rank.
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    positive = eigenvalues > 1e-11 * scale
    components = eigenvectors[:, positive].T @ (observed - expected)
    statistic = (components**2 / eigenvalues[positive]).sum()
    return LogRank(observed, expected, float(statistic), int(positive.sum()))


def _survival_before(table: LifeTable, times: Array, strata: Array | None) -> Array:
    """Return each stratum's pooled curve just before its event times, and warn of a collapse."""
    labels = np.zeros(len(times), int) if strata is None else strata
    after = pd.Series(1 - table.hazard).groupby(labels).cumprod()
    before = after.groupby(labels).shift(fill_value=1.0).to_numpy()
    if not before.all():
        time = times[np.argmin(before) - 1]
        if strata is None:
            warn(CollapseWarning(notice("collapse_distorts_rank_weights", time=time)))
        else:
            warn(CollapseWarning(notice("stratum_collapse_distorts_rank_weights", time=time)))
    return before
