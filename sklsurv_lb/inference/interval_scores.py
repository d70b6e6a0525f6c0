"""The rank test for left-truncated, interval-censored data, given a way to score the rows."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

from .._utils.messages import define
from .._utils.typing import Array, Seed
from ..diagnostics.length_bias import CLEAR_EVIDENCE
from ..exceptions import AssumptionWarning, DataError, notice, warn
from ..solvers.nonparametric.innermost import Atoms, TurnbullFit, fit_turnbull
from ..solvers.nonparametric.turnbull import TOL
from ..target import Accepts, Outcome
from ..uncertainty import Correction
from .linear_rank import LinearRankTest, by_method
from .result import HypothesisResult
from .turnbull_fits import atoms_of, checked_fit, variance_df, within_groups

define("scores_do_not_vary", "The scores do not vary over the resamples: the groups are too small.")


class IntervalRankTest(LinearRankTest):
    """A linear rank test whose scores come from the pooled `ShenTurnbull` fit."""

    accepts = by_method(Accepts(censoring="interval"), "bootstrap", "robust")
    _bootstrap_takes_t = False  # whether its p-value allows for the error in its variance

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
        """Return each row's score, before centring."""
        raise NotImplementedError

    def _warn_of_collapse(self, time: float) -> bool:
        """Warn if an early collapse of the pooled curve harms the scores. Say whether it does."""
        return False

    def _fit_outcome(self, outcome: Outcome) -> None:
        self._used = self._rows_at_risk(outcome)
        fit, collapse = checked_fit(atoms_of(outcome), self._used, self.adjust)
        is_harmed = collapse is not None and self._warn_of_collapse(collapse)
        self._set_scores(np.where(self._used, self._score_rows(fit), 0.0), explained=is_harmed)
        entry = outcome.at_risk_from
        if self.method != "bootstrap" and entry.min() < entry.max():
            self._compare_entries(entry)

    def _scored(self) -> Array:
        return self._used

    def _compare_entries(self, entry: Array) -> None:
        """Warn if one group's entry times clearly differ from those of the others."""
        n_groups = len(self.groups_)
        p_values = []
        for code in range(n_groups):
            member = self._codes == code
            if 1 < np.count_nonzero(member) < len(entry) - 1:
                p_values.append(
                    stats.ks_2samp(entry[member], entry[~member], method="asymp").pvalue
                )
        if min(p_values, default=1.0) * n_groups < CLEAR_EVIDENCE:  # Bonferroni's correction
            warn(AssumptionWarning(notice("entry_differs_between_groups")))

    def _bootstrap(self, observed: Array) -> HypothesisResult:
        atoms = atoms_of(self._outcome)
        group_sums = partial(_group_sums, self._score_rows, atoms, self._codes, self.adjust)
        draws = self._resample(
            within_groups(group_sums, atoms, self._codes, self._used, self._units())
        )
        deviations = draws.values - draws.values.mean(axis=0)
        covariance = deviations.T @ deviations / max(len(deviations) - 1, 1)
        if np.linalg.eigvalsh(covariance)[0] < 1e-12:
            raise DataError(notice("scores_do_not_vary"))
        sums = observed[1:-1]  # the first group's sum is minus the total of the others
        statistic = float(sums @ np.linalg.solve(covariance, sums))
        null = (deviations.T * np.linalg.solve(covariance, deviations.T)).sum(axis=0)
        z = np.sign(sums[0]) * np.sqrt(statistic) if len(sums) == 1 else None
        p_value = None
        if self._bootstrap_takes_t and not self._units().is_grouped:  # clusters have their own t
            # The variance errs for want both of rows and of resamples, and the two errors add.
            of_rows = variance_df(group_sums, atoms, self._codes, self._used)
            t = Correction(max(1 / (1 / of_rows + 1 / (len(deviations) - 1)), len(sums)))
            p_value = (
                t.joint_p_value(statistic, len(sums))
                if z is None
                else t.p_value(z, self.alternative)
            )
        return self._result(
            "bootstrap variance",
            statistic,
            p_value=p_value,
            df=len(sums),
            z=z,
            columns=self._score_columns(),
            null_distribution=null,
            n_resamples=self.n_resamples,
            n_failed=draws.n_failed,
            calibration="bootstrap",
        )


def _group_sums(
    score: Callable[[TurnbullFit], Array], atoms: Atoms, codes: Array, adjust: bool, weight: Array
) -> Array:
    """Return the sums of centred scores in all groups but the first; NaN if the fit fails."""
    fit = fit_turnbull(atoms, weight, adjust)
    drawn = weight > 0
    scores = score(fit._replace(places=fit.places[:, drawn]))
    scores -= np.average(scores, weights=weight[drawn])
    sums = np.bincount(codes[drawn], weight[drawn] * scores, codes.max() + 1)[1:]
    return sums if fit.gap < TOL else np.full(len(sums), np.nan)
