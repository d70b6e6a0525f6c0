"""The score test for length-biased, right-censored data."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special
from sklearn.exceptions import ConvergenceWarning

from .._utils.typing import Array, Seed
from ..curve import SurvivalCurve
from ..diagnostics.length_bias import CLEAR_EVIDENCE, check_length_bias
from ..exceptions import AssumptionWarning, DataError, warn
from ..families.entry import known_bias, selection_chance
from ..inputs.validation import check_option
from ..simulate.drawing import censor
from ..solvers.base.risk_sets import censoring_law, split_follow_up
from ..solvers.nonparametric import vardi
from ..target import Observed, length_biased
from .linear_rank import LinearRankTest, standardised_sums
from .logrank import log_rank
from .result import HypothesisResult


class NingScoreTest(LinearRankTest):
    """Compare groups in a length-biased sample (Ning, Qin and Shen 2010).

    This is the score test against proportional hazards in the population. Each row scores
    δ + log Ŝ(x−) − ∫Ŝ·log Ŝ / ∫Ŝ, with Ŝ the pooled `VardiNPMLE`, and the centred scores are summed
    by group.

    Parameters
    ----------
    method : {"permutation", "bootstrap", "asymptotic"}
        "bootstrap" is the paper's conditional bootstrap, for groups whose censoring differs. It
        needs entry. Permutations are enumerated when there are at most ``n_resamples``.
    form : {"mahalanobis", "sum_of_squares"}
        The chi-square form, or the paper's sum over groups 2 to k, which depends on which group
        comes first and needs resampling.
    entry_cdf : callable or frozen SciPy distribution, optional
        A known law of entry that is not uniform. Times are transformed by it (the paper's §2.4).
    alternative : {"two-sided", "greater", "less"}
        "greater": the second of two groups fails earlier.
    n_resamples : int
    random_state : int, Generator or None
    n_jobs : int or None
    progress : bool
    check_assumptions : bool
        Warn when the entry times clearly contradict length bias.

    Attributes
    ----------
    groups_ : list
    scores_ : numpy.ndarray
        Each row's score, before centring.

    Examples
    --------
    >>> result = NingScoreTest().fit(list("aaabbb"), [4.0, 5.0, 6.0, 1.0, 2.0, 3.0]).test()
    >>> result.method, result.p_value
    ('exact permutation', 0.1)
    """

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

    def _prepare(self, y: Array) -> None:
        self._check_form()
        time, event, entry = self._observed(y)
        scores, converged = _scores(time, event)
        if not converged:
            warn(
                ConvergenceWarning("The pooled curve did not converge, so the scores are inexact.")
            )
        self._set_scores(scores)
        if self.check_assumptions:
            instead = "LogRankTest, which holds for any law of entry"
            check_length_bias(
                y, "NingScoreTest", instead, entry_cdf=self.entry_cdf, codes=self._codes
            )
        if entry is not None and self.method != "bootstrap":
            found = log_rank(self._codes, split_follow_up(time, entry)[2], ~event, None)
            p_value = special.chdtrc(found.df, found.statistic) if found.df else 1.0
            if p_value < CLEAR_EVIDENCE:
                message = (
                    f"Censoring after enrolment differs between the groups (log-rank p = "
                    f'{p_value:.1g}), so rows are not exchangeable. Use method="bootstrap".'
                )
                warn(AssumptionWarning(message))

    def _check_form(self) -> None:
        check_option("form", self.form, ("mahalanobis", "sum_of_squares"))
        if self.form == "sum_of_squares" and self.method == "asymptotic":
            raise ValueError('form="sum_of_squares" has no chi-square law: it needs resampling.')

    def _observed(self, y: Array) -> Observed:
        """Return the columns on the scale where the sample is length-biased."""
        time, event, entry = length_biased(y)
        if entry is None and self.method == "bootstrap":
            raise DataError('method="bootstrap" needs entry, to estimate each group\'s censoring.')
        if self.entry_cdf is None:
            return Observed(time, event, entry)
        bias = known_bias(self.entry_cdf)
        return Observed(selection_chance(bias, time), event, None if entry is None else bias(entry))

    def _statistic(self, sums: Array) -> Array:
        self._check_form()
        if self.form == "mahalanobis":
            return super()._statistic(sums)
        return (sums[..., 1:-1] ** 2).sum(axis=-1)

    def _degrees(self) -> int | None:
        return super()._degrees() if self.form == "mahalanobis" else None

    def _bootstrap(self, observed: Array) -> HypothesisResult:
        time, event, entry = self._observed(self._y)
        assert entry is not None
        times, events, censored = vardi.tabulate(time, event)
        biased = SurvivalCurve.from_mass(
            times, times * vardi.fit_vardi(times, events, censored).mass
        )
        members = [self._codes == group for group in range(len(self.groups_))]
        laws = [censoring_law(time[m], event[m], entry[m]) for m in members]
        task = partial(_conditional_bootstrap, biased, laws, np.bincount(self._codes))
        draws = self._resample(task, self._block_size())
        return self._report("conditional bootstrap", observed, *draws)


def _scores(time: Array, event: Array) -> tuple[Array, bool]:
    times, events, censored = vardi.tabulate(time, event)
    fit = vardi.fit_vardi(times, events, censored)
    before = np.cumsum(fit.mass[::-1])[::-1]  # S just before each time, so never 0
    log_before, area = np.log(before), before * np.diff(times, prepend=0)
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
    parts = []
    for n, law in zip(sizes, censoring, strict=True):
        time = biased.quantile(rng.random(size * n))
        parts.append(censor(time, time * (1 - rng.random(size * n)), law, rng))
    times, events = (
        np.hstack([p.reshape(size, -1) for p in part]) for part in zip(*parts, strict=True)
    )
    codes = np.repeat(np.arange(len(sizes)), sizes)
    sums = np.full((size, len(sizes) + 1), np.nan)
    for i in range(size):
        scores, converged = _scores(times[i], events[i])
        if converged:
            sums[i] = standardised_sums(scores, codes)
    return sums
