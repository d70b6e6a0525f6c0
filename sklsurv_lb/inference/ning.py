"""The score test for length-biased, right-censored data."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special
from sklearn.exceptions import ConvergenceWarning

from .._utils.messages import define
from .._utils.typing import Array, Seed
from ..curve import SurvivalCurve
from ..diagnostics.length_bias import CLEAR_EVIDENCE
from ..exceptions import ArgumentError, AssumptionWarning, DataError, notice, warn, with_notice
from ..families.entry import known_bias, selection_chance
from ..inputs.validation import check_option
from ..simulate.drawing import censor
from ..solvers.base.risk_sets import censoring_curve, split_follow_up
from ..solvers.nonparametric import vardi
from ..target import Accepts, Outcome
from .linear_rank import LinearRankTest, by_method, standardised_sums
from .logrank import log_rank
from .result import HypothesisResult

define(
    "sum_of_squares_needs_resampling",
    'form="sum_of_squares" has no chi-square distribution: it needs resampling.',
    python_only=True,
)
define(
    "conditional_bootstrap_needs_entry",
    "The conditional bootstrap needs entry, to estimate each group's censoring.",
)


class NingScoreTest(LinearRankTest):
    """Compare groups in a length-biased sample (Ning, Qin and Shen 2010).

    This is the score test against proportional hazards in the population. Each row scores
    δ + log Ŝ(x−) − ∫Ŝ·log Ŝ / ∫Ŝ, with Ŝ the pooled `VardiNPMLE`, and the centred scores are summed
    by group.

    Parameters
    ----------
    method : {"permutation", "bootstrap", "asymptotic", "robust"}, default="permutation"
        "bootstrap" is the paper's conditional bootstrap, for groups whose censoring differs. It
        needs entry. Permutations are enumerated when there are at most ``n_resamples``. "robust" is
        "asymptotic" with a variance that allows for clusters and sampling strata.
    form : {"mahalanobis", "sum_of_squares"}, default="mahalanobis"
        The chi-square form, or the paper's sum over groups 2 to k, which depends on which group
        comes first and needs resampling.
    entry_cdf : callable or frozen SciPy distribution, optional
        A known distribution of entry that is not uniform. Times are transformed by it (the
        paper's §2.4).
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        The alternative hypothesis. Under "greater" the second of two groups fails earlier.
    n_resamples : int, default=9999
        The number of resamples.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.
    check_assumptions : bool, default=True
        Warn when the entry times clearly contradict length bias.

    Attributes
    ----------
    groups_ : list
        The labels of the groups, in order.
    scores_ : numpy.ndarray
        Each row's score, before centring.

    See Also
    --------
    LogRankTest : The log-rank test, for any distribution of entry.
    MedianTest : Compare medians in a length-biased sample.
    StationarityTest : Test whether a sample is length-biased.

    References
    ----------
    * Ning, Qin and Shen (2010). Nonparametric tests for right-censored data with biased sampling.
      *Journal of the Royal Statistical Society B*.

    Examples
    --------
    >>> from sklsurv_lb import NingScoreTest
    >>> result = NingScoreTest().fit(list("aaabbb"), [4.0, 5.0, 6.0, 1.0, 2.0, 3.0]).test()
    >>> result.method, result.p_value
    ('exact permutation', 0.1)
    """

    accepts = by_method(Accepts(sampling="length-biased"), "robust")
    _kind = "ning_score"

    def __init__(
        self,
        method: str = "permutation",
        *,
        form: str = "mahalanobis",
        entry_cdf: Any = None,
        alternative: str = "two-sided",
        n_resamples: int = 9999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
        check_assumptions: bool = True,
    ) -> None:
        self.method = method
        self.form = form
        self.entry_cdf = entry_cdf
        self.alternative = alternative
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress
        self.check_assumptions = check_assumptions

    def _fit_outcome(self, outcome: Outcome) -> None:
        self._check_form()
        time, entry = self._length_biased_times(outcome)
        scores, converged = _scores(time, outcome.event)
        if not converged:
            warn(with_notice(ConvergenceWarning, notice("test_curve_not_converged")))
        self._set_scores(scores)
        self._check_length_bias(outcome, "LogRankTest", entry_cdf=self.entry_cdf)
        if entry is not None and self.method != "bootstrap":
            self._compare_censoring(time, outcome.event, entry)

    def _compare_censoring(self, time: Array, event: Array, entry: Array) -> None:
        """Warn if the time from enrolment to censoring clearly differs between the groups."""
        _, _, forward = split_follow_up(time, entry)
        censoring = log_rank(self._codes, forward, ~event, None)
        p_value = special.chdtrc(censoring.df, censoring.statistic) if censoring.df else 1.0
        if p_value < CLEAR_EVIDENCE:
            warn(AssumptionWarning(notice("censoring_differs_between_groups", p_value=p_value)))

    def _check_form(self) -> None:
        check_option("form", self.form, ("mahalanobis", "sum_of_squares"))
        if self.form == "sum_of_squares" and self.method in ("asymptotic", "robust"):
            raise ArgumentError(notice("sum_of_squares_needs_resampling"))

    def _length_biased_times(self, outcome: Outcome) -> tuple[Array, Array | None]:
        """Return time and entry on the scale where the sample is length-biased."""
        if outcome.entry is None and self.method == "bootstrap":
            raise DataError(notice("conditional_bootstrap_needs_entry"))
        if self.entry_cdf is None:
            return outcome.time, outcome.entry
        bias = known_bias(self.entry_cdf)
        time = selection_chance(bias, outcome.time)
        return time, None if outcome.entry is None else bias(outcome.entry)

    def _statistic(self, sums: Array) -> Array:
        self._check_form()
        if self.form == "mahalanobis":
            return super()._statistic(sums)
        return (sums[..., 1:-1] ** 2).sum(axis=-1)

    def _degrees_of_freedom(self) -> int | None:
        return super()._degrees_of_freedom() if self.form == "mahalanobis" else None

    def _bootstrap(self, observed: Array) -> HypothesisResult:
        outcome = self._outcome
        event = outcome.event
        time, entry = self._length_biased_times(outcome)
        assert entry is not None
        times, events, censored = vardi.tabulate(time, event)
        mass = vardi.fit_vardi(times, events, censored).mass
        biased = SurvivalCurve.from_mass(times, times * mass)
        members = [self._codes == group for group in range(len(self.groups_))]
        censoring = [censoring_curve(time[rows], event[rows], entry[rows]) for rows in members]
        task = partial(_conditional_bootstrap, biased, censoring, np.bincount(self._codes))
        draws = self._resample(task)
        return self._result_from_sums(
            "conditional bootstrap", observed, draws.values, draws.n_failed
        )


def _scores(time: Array, event: Array) -> tuple[Array, bool]:
    """Return each row's δ + log Ŝ(x−) − ∫Ŝ·log Ŝ / ∫Ŝ, and whether the curve converged."""
    times, events, censored = vardi.tabulate(time, event)
    fit = vardi.fit_vardi(times, events, censored)
    before = np.cumsum(fit.mass[::-1])[::-1]  # S just before each time, so never 0
    log_before = np.log(before)
    area = before * np.diff(times, prepend=0)
    scores = event + log_before[np.searchsorted(times, time)] - area @ log_before / area.sum()
    return scores, fit.gap < vardi.TOL


def _conditional_bootstrap(
    biased: SurvivalCurve,
    censoring: list[SurvivalCurve],
    sizes: Array,
    rng: np.random.Generator,
    size: int,
) -> Array:
    """Draw studies under the null, each group with its own censoring, and score them afresh."""
    time_parts = []
    event_parts = []
    for n_rows, follow_up in zip(sizes, censoring, strict=True):
        lifetime = biased.quantile(rng.random(size * n_rows))
        # Under length bias, entry is uniform over the lifetime.
        entry = lifetime * (1 - rng.random(size * n_rows))
        time, event = censor(lifetime, entry, follow_up, rng)
        time_parts.append(time.reshape(size, -1))
        event_parts.append(event.reshape(size, -1))
    times = np.hstack(time_parts)
    events = np.hstack(event_parts)
    codes = np.repeat(np.arange(len(sizes)), sizes)
    sums = np.full((size, len(sizes) + 1), np.nan)
    for i in range(size):
        scores, converged = _scores(times[i], events[i])
        if converged:
            sums[i] = standardised_sums(scores, codes)
    return sums
