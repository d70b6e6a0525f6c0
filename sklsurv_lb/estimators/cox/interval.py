"""Cox's proportional hazards model for interval censoring, with or without delayed entry."""

from typing import Any, Self

import numpy as np

from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...exceptions import DataError, DataWarning, notice, warn
from ...inputs.ties import snap
from ...inputs.validation import check_number
from ...solvers.cox.interval import IntervalRows, interval_rows
from ...solvers.nonparametric import turnbull
from ...solvers.nonparametric.innermost import adjusted_time, fit_turnbull, to_atoms
from ...target import Accepts, Outcome
from ..base.collapse import check_start, warn_of_adjustment, warn_of_weak_curve
from ..base.linear import HazardErrors
from ..base.shapes import StepHazard
from .base import CoxEstimator
from .profile import BaselineSum, ProfileVariances, fit_profile_likelihood

# A first entry below this share of the median last time leaves too little unseen to mention.
_LATE_SHARE = 0.25


class IntervalCox(CoxEstimator):
    """Cox's model for interval-censored events, with or without left truncation.

    Each event is known only to lie in (left, right]. The hazard is h₀(t)·exp(X·coef), so a positive
    coefficient means a shorter life. The fit maximises Σ log[(S(left) − S(right))/S(entry)] over
    the coefficients and all baselines (Finkelstein 1986; Pan and Chappell 2002). Exact, left-,
    right- and interval-censored rows may be mixed; an exact time t is the interval (t−, t]. Each
    curve is drawn straight across an innermost interval, so without covariates this is
    `ShenTurnbull`.

    Parameters
    ----------
    adjust : bool, default=True
        Shen's (2020) guard against an early collapse, as in `ShenTurnbull`.
    start : float, optional
        Report curves given T > start. The coefficients do not depend on it.
    alpha : float, default=0.0
        Ridge penalty: ``alpha``/2 · Σ coef² is taken from the log-likelihood.
    tol : float, default=1e-08
        The fit has converged when ``optimality_gap_`` is below this.
    max_iter : int, default=100
        The most Newton steps to take in the coefficients.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``sample_weight`` holds counts of subjects or sampling weights. Only the confidence
        intervals differ.
    formula : str, optional
        A right-hand side such as ``"age * sex + cr(bmi, df=3)"``, applied to the columns of X.

    Attributes
    ----------
    coef_, covariance_ : numpy.ndarray
        Log hazard ratios and their covariance: the inverse curvature of the profile likelihood or,
        for survey weights, its sandwich.
    centre_ : numpy.ndarray
        The mean of the covariates.
    log_likelihood_ : float
        After any adjustment, and without the penalty.
    optimality_gap_ : float
        The largest relative breach of the conditions for a maximum, in baseline or coefficients.
    converged_ : bool
        Whether the fit converged.
    n_iter_ : int
        The number of iterations taken.

    See Also
    --------
    make_interval_target : The target for interval-censored data.
    IntervalLogRankTest : The log-rank test under interval censoring.
    SplineSurvival : A flexible parametric model.

    References
    ----------
    * Finkelstein (1986), for interval censoring.
    * Pan and Chappell (2002), for left truncation.
    * Shen (2020), for the adjustment.

    Examples
    --------
    >>> from sklsurv_lb import IntervalCox, simulate
    >>> study = simulate.visit_study(2000, beta=[0, 0.5], model="hazards", random_state=0)
    >>> IntervalCox().fit(study.groups[:, None], study.y).coef_.round(1).tolist()
    [0.5]
    """

    accepts = Accepts(censoring="interval")

    def __init__(
        self,
        *,
        adjust: bool = True,
        start: float | None = None,
        alpha: float = 0.0,
        tol: float = turnbull.TOL,
        max_iter: int = 100,
        weight_kind: str = "counts",
        formula: str | None = None,
    ) -> None:
        self.adjust = adjust
        self.start = start
        self.alpha = alpha
        self.tol = tol
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.formula = formula

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit the coefficients and the baseline by maximum likelihood.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates. For a fit without any, call ``fit(y)``.
        y : target of shape (n_rows,)
            The outcomes, from `make_interval_target` or `make_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row, by default 1. A count stands for so many equal rows.

        Returns
        -------
        self
            The fitted estimator.
        """
        X, outcome = self._begin_fit(X, y, sample_weight)
        check_number("tol", self.tol)
        used = outcome.usable_rows()
        outcome = outcome.take(used)
        self._need_events(outcome)
        entry = outcome.at_risk_from
        weight = outcome.weight
        design = self._design_matrix(X, used, weight)
        atoms = to_atoms(outcome.left, outcome.right, entry)
        self._start = check_start(self.start, atoms.times)

        # Turnbull's estimate is the baseline without covariates. With them it is only the start.
        relative_weight = weight / weight.mean()
        null_tol = self.tol if X is None else 1e-3
        null = fit_turnbull(atoms, relative_weight, bool(self.adjust), null_tol)
        likelihood, is_free = interval_rows(null, relative_weight, float(self.tol))
        if self.alpha == 0 and X is not None:
            _refuse_unsurvived(likelihood, outcome)
            design.check_risk_sets(likelihood.contrasts(design.columns))
        survey = self.weight_kind == "survey"
        profile = fit_profile_likelihood(
            likelihood,
            design,
            weight,
            null.hazard[is_free],
            survey=survey,
            max_iter=self.max_iter,
            tol=self.tol,
        )

        # A "fall" is an innermost interval with hazard that ends after the start.
        hazard = null.hazard.copy()
        hazard[is_free] = profile.influence.jumps
        is_fall = (hazard > 0) & (null.rights > self._start)
        self._skipped = int((is_free & (hazard > 0) & ~is_fall).sum())
        self._lefts = null.lefts[is_fall]
        self._falls = hazard[is_fall]
        baseline = StepHazard.from_jumps(null.rights[is_fall], self._falls)
        self._hold_maximum(profile.with_baseline(baseline), profile.maximum, profile.optimality_gap)
        self.time_range_ = (max(self._start, 0.0), float(atoms.times[-1]))

        pooled = null.curve(self._start)
        warn_of_weak_curve(pooled, outcome, self._start, survey=survey, can_adjust=not self.adjust)
        warn_of_adjustment(pooled, adjusted_time(atoms, null), entry, weight, self.weight_kind)
        typical_time = float(np.median(outcome.last_seen))
        if entry.min() > max(_LATE_SHARE * typical_time, self._start * (1 + 1e-9)):
            warn(DataWarning(notice("nobody_enters_early", time=entry.min())))
        if X is None:
            self.curve_: SurvivalCurve = null._replace(hazard=hazard).curve(self._start)
        return self

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        return self._from_first_fall(rows, times) - self._at_start(rows)

    @np.errstate(all="ignore")
    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        baseline = self._fit.baseline
        log_ratio = rows[:, :1]
        levels = levels + self._at_start(rows)
        right = baseline.inverse(rows, levels)
        j = np.searchsorted(baseline.times, right)
        before = np.exp(np.append(-np.inf, baseline.log_cumulative)[j] + log_ratio)
        fall = np.exp(np.log(np.append(self._falls, 1.0))[j] + log_ratio)
        # Survival, and not the hazard, is straight within the fall.
        share = np.fmin(np.expm1(np.minimum(before - levels, 0)) / np.expm1(-fall), 1)
        return right - (1 - share) * np.append(baseline.times - self._lefts, 0.0)[j]

    def _knots(self, rows: Array) -> Array | None:
        return np.union1d(np.maximum(self._lefts, self._start), self._fit.baseline.times)[None]

    def _hazard_errors(self, times: Array) -> HazardErrors:
        variances = ProfileVariances(self._fit, IntervalRows(*self._fit.influence.rows))

        def errors(X: Array, given: Array | None) -> Array:
            rows = self._rows(X)
            first = (np.full(len(X), -1.0) if given is None else given)[:, None]
            last = np.maximum(times, first)
            hazard = self._from_first_fall(rows, last) - self._from_first_fall(rows, first)
            terms = self._derivatives(rows, last, sign=1)
            terms += self._derivatives(rows, first + np.zeros(last.shape), sign=-1)
            return np.sqrt(variances(X, terms)) * np.exp(rows[:, :1]) / hazard

        return errors

    @np.errstate(all="ignore")
    def _locate(self, times: Array) -> tuple[Array, Array]:
        """Return how many falls have ended by each time, and the share of the next that has."""
        rights = self._fit.baseline.times
        times = snap(np.maximum(times, self._start), np.union1d(self._lefts, rights))
        n_ended = np.searchsorted(rights, times, side="right")
        left = np.append(self._lefts, np.inf)[n_ended]
        right = np.append(rights, np.inf)[n_ended]
        return n_ended, np.where(times > left, (times - left) / (right - left), 0.0)

    @np.errstate(all="ignore")
    def _from_first_fall(self, rows: Array, times: Array) -> Array:
        """Return the hazard from the beginning of the first fall, which ``start`` may lie in."""
        n_ended, share = self._locate(times)
        log_ratio = rows[:, :1]
        hazard = np.exp(np.append(-np.inf, self._fit.baseline.log_cumulative)[n_ended] + log_ratio)
        if share.any():
            fall = np.exp(np.log(np.append(self._falls, 0.0))[n_ended] + log_ratio)
            hazard -= np.log1p(share * np.expm1(-fall))
        return hazard

    def _at_start(self, rows: Array) -> Array:
        return self._from_first_fall(rows, np.array([[max(self._start, -1.0)]]))

    def _derivatives(self, rows: Array, times: Array, sign: int) -> list[BaselineSum]:
        """Return a hazard's derivatives in the baseline's levels on each side of the times."""
        n_ended, share = self._locate(times)
        outlives_fall = np.exp(-np.append(self._falls, np.inf)[n_ended] * np.exp(rows[:, :1]))
        from_after = share * outlives_fall / (1 - share + share * outlives_fall)
        n_jumps = np.count_nonzero(self._fit.influence.jumps)
        before = np.minimum(self._skipped + n_ended, n_jumps)
        after = np.minimum(self._skipped + n_ended + 1, n_jumps)
        return [BaselineSum(before, sign * (1 - from_after)), BaselineSum(after, sign * from_after)]


def _refuse_unsurvived(likelihood: IntervalRows, outcome: Outcome) -> None:
    """Refuse rows whose events can all be put where the hazard is infinite, whatever the ratios."""
    if (likelihood.stop > likelihood.first).any():
        return
    first = outcome.left.max()
    last = outcome.right.min()
    if first == last:
        raise DataError(notice("events_share_a_time", time=last))
    if first < last:
        raise DataError(notice("events_share_an_interval", first=first, last=last))
    raise DataError(notice("no_event_outlived"))
