"""Two rank tests for left-truncated, interval-censored data, which differ in their scores alone."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np
from scipy import special, stats

from .._utils.typing import Array, Seed
from ..diagnostics.length_bias import CLEAR_EVIDENCE
from ..exceptions import AssumptionWarning, DataError, warn
from ..solvers.nonparametric.innermost import Atoms, TurnbullFit, fit_turnbull, to_atoms
from ..solvers.nonparametric.turnbull import TOL
from ..target import ever_at_risk, intervals
from .interval_base import checked_fit, within_groups
from .linear_rank import LinearRankTest
from .result import HypothesisResult


class IntervalRankTest(LinearRankTest):
    """A linear rank test whose scores come from the pooled `ShenTurnbull` fit."""

    _after_collapse: ClassVar[str | None] = None

    def __init__(
        self,
        method: str = "asymptotic",
        *,
        adjust: bool = True,
        alternative: str = "two-sided",
        n_resamples: int = 1999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.method = method
        self.adjust = adjust
        self.alternative = alternative
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    @staticmethod
    def _score_rows(fit: TurnbullFit) -> Array:
        raise NotImplementedError

    def _prepare(self, y: Array) -> None:
        self._used = used = ever_at_risk(y)
        self._refuse_empty_groups(used)
        rows = intervals(y)
        fit, collapsed = checked_fit(
            to_atoms(*rows), 1.0 * used, self.adjust, "The pooled curve", self._after_collapse
        )
        self._set_scores(np.where(used, self._score_rows(fit), 0.0), explained=collapsed)
        if self.method != "bootstrap" and rows.entry.min() < rows.entry.max():
            self._check_entry_laws(rows.entry)

    def _scored_rows(self) -> tuple[Array, Array]:
        return self._by_own_row(self.scores_)[self._used], self._codes[self._used]

    def _check_entry_laws(self, entry: Array) -> None:
        k = len(self.groups_)
        chances = [
            stats.ks_2samp(entry[self._codes == g], entry[self._codes != g], method="asymp").pvalue
            for g in range(k)
            if 1 < np.count_nonzero(self._codes == g) < len(entry) - 1
        ]
        if min(chances, default=1.0) * k < CLEAR_EVIDENCE:
            message = (
                "Entry times differ between the groups, so rows are not exchangeable and this "
                'p-value may be too large. Use method="bootstrap".'
            )
            warn(AssumptionWarning(message))

    def _bootstrap(self, observed: Array) -> HypothesisResult:
        atoms = to_atoms(*intervals(self._y))
        sums = partial(_group_sums, self._score_rows, atoms, self._codes, self.adjust)
        task = within_groups(sums, atoms, self._codes, self._used)
        draws = self._resample(task, self._block_size())
        shift = draws.values - draws.values.mean(axis=0)
        covariance = shift.T @ shift / max(len(shift) - 1, 1)
        if np.linalg.eigvalsh(covariance)[0] < 1e-12:
            raise DataError("The scores do not vary over the resamples: the groups are too small.")
        sums_found = observed[1:-1]
        statistic = float(sums_found @ np.linalg.solve(covariance, sums_found))
        return self._result(
            "bootstrap variance",
            statistic,
            df=len(sums_found),
            z=np.sign(sums_found[0]) * np.sqrt(statistic) if len(sums_found) == 1 else None,
            columns=self._score_columns(),
            null_distribution=(shift.T * np.linalg.solve(covariance, shift.T)).sum(axis=0),
            n_resamples=self.n_resamples,
            n_failed=draws.n_failed,
        )


class PRHRankTest(IntervalRankTest):
    """Compare groups under proportional reversed hazards (Wang 2022, ch. III).

    It is strongest when the groups differ early and the hazards then converge. With F the pooled
    `ShenTurnbull` distribution and φ(u) = u·log u, a row scores
    [φ(F(right)) − φ(F(left))]/[F(right) − F(left)] + φ(F(entry))/S(entry).

    Parameters
    ----------
    method : {"asymptotic", "permutation", "bootstrap"}
        The first two assume that the groups share their laws of entry and of visits. "bootstrap"
        does not: it takes the variance from refits of resamples within groups. Permutations are
        enumerated when there are at most ``n_resamples``.
    adjust : bool
        As in `ShenTurnbull`.
    alternative : {"two-sided", "greater", "less"}
        "greater": the second of two groups fails earlier.
    n_resamples : int
    random_state : int, Generator or None
    n_jobs : int or None
    progress : bool

    Attributes
    ----------
    groups_ : list
    scores_ : numpy.ndarray
        Each row's score, before centring. It grows with survival.

    Examples
    --------
    >>> from sklsurv_lb import make_interval_target
    >>> y = make_interval_target([4, 5, 6, 0, 1, 2], [5, 6, None, 1, 2, 3])
    >>> PRHRankTest("permutation").fit(list("aaabbb"), y).test().p_value
    0.1
    """

    _kind = "prh_rank"
    _hazard_sign = -1.0
    _after_collapse = "the PRH scores of later entrants carry no information"

    @staticmethod
    def _score_rows(fit: TurnbullFit) -> Array:
        at_entry, at_left, at_right = np.exp(-np.append(0.0, np.cumsum(fit.hazard)))[fit.places]
        inside = fit.row_hazards()[1]
        own = (np.exp(-inside) * _phi_ratio(at_right) - _phi_ratio(at_left)) / -np.expm1(-inside)
        return own + _phi_ratio(at_entry)


class IntervalLogRankTest(IntervalRankTest):
    """Compare groups under proportional hazards, from truncated, interval-censored rows.

    With S the pooled `ShenTurnbull` curve and φ(u) = u·log u, a row scores
    [φ(S(left)) − φ(S(right))]/[S(left) − S(right)] − log S(entry). Without entry these are the
    scores of Finkelstein (1986). They come from the hazards, so a collapse does them no harm.

    Parameters
    ----------
    method, adjust, alternative, n_resamples, random_state, n_jobs, progress
        As in `PRHRankTest`.

    Attributes
    ----------
    groups_ : list
    scores_ : numpy.ndarray
        Each row's score, before centring. It grows with the hazard.

    Examples
    --------
    >>> from sklsurv_lb import make_interval_target
    >>> y = make_interval_target([4, 5, 6, 0, 1, 2], [5, 6, None, 1, 2, 3])
    >>> IntervalLogRankTest().fit(list("aaabbb"), y).test().z > 0
    True
    """

    _kind = "interval_log_rank"

    @staticmethod
    def _score_rows(fit: TurnbullFit) -> Array:
        survived, inside = fit.row_hazards()
        return 1 / special.exprel(np.minimum(inside, 700)) - survived


def _phi_ratio(survival: Array) -> Array:
    """Return φ(1 − S)/S, which tends to −1 as S vanishes."""
    survival = np.maximum(survival, 1e-300)
    return special.xlog1py(1 - survival, -survival) / survival


def _group_sums(
    score: Callable[[TurnbullFit], Array], atoms: Atoms, codes: Array, adjust: bool, weight: Array
) -> Array:
    """Return the sums of centred scores in all groups but the first; NaN if the fit fails."""
    fit = fit_turnbull(atoms, weight, adjust)
    drawn = weight > 0
    scores = score(fit._replace(places=fit.places[:, drawn]))
    scores -= np.average(scores, weights=weight[drawn])
    return np.bincount(codes[drawn], weight[drawn] * scores)[1:] * (1 if fit.gap < TOL else np.nan)
