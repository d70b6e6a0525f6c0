"""Cox's proportional hazards model for interval censoring, with or without delayed entry."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._utils.messages import define
from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...diagnostics.support import Support
from ...exceptions import DataError, DataWarning, Remedy, collect_warnings, notice, warn
from ...inputs.ties import snap
from ...inputs.validation import check_number, check_times
from ...solvers.cox.interval import IntervalRows, interval_rows
from ...solvers.nonparametric import turnbull
from ...solvers.nonparametric.innermost import (
    Atoms,
    TurnbullFit,
    adjusted_time,
    fit_turnbull,
    to_atoms,
)
from ...target import Accepts, Outcome
from ...uncertainty import Estimates, SamplingUnits
from ..base import gaps
from ..base.collapse import check_start, warn_of_adjustment, warn_of_weak_curve
from ..base.estimation import Question
from ..base.linear import HazardErrors
from ..base.shapes import StepHazard, pairs
from .base import CoxEstimator
from .estimates import SumErrors, cox_estimates
from .interval_strata import EndToEnd
from .profile import BaselineSum, ProfileVariances, fit_profile_likelihood

# A first entry below this share of the median last time leaves too little unseen to mention.
_LATE_SHARE = 0.25

_MANY_STRATA = 5
_EVENTS_A_STRATUM = 10

define(
    "interval_strata_small",
    "There are only {n_events:,} events in {n_strata:,} strata. With interval censoring each "
    "stratum's baseline must be estimated, so small strata bias the hazard ratios away from 1.",
    Remedy("For pairs, litters or the like, give {setting} instead.", "cluster", "--cluster"),
)

_NO_FINITE_HAZARD = (
    " nobody is known to survive, so the likelihood has no maximum at a finite hazard, and no "
    "effect can be estimated."
)
define("no_event_outlived", "Every event could lie in an interval that" + _NO_FINITE_HAZARD)
define("events_share_a_time", "Every event could lie at {time:g}, which" + _NO_FINITE_HAZARD)
define(
    "events_share_an_interval",
    "Every event could lie between {first:g} and {last:g}, which" + _NO_FINITE_HAZARD,
)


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
    strata : column of X, or list of them, optional
        Names or positions. Each combination of their values has its own baseline.

    Attributes
    ----------
    coef_, covariance_ : numpy.ndarray
        Log hazard ratios and their covariance: the inverse curvature of the profile likelihood or,
        for survey weights or clusters, its sandwich.
    centre_ : numpy.ndarray
        The mean of the covariates.
    strata_ : list
        With ``strata``, the value or the tuple of values of each.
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
        strata: Any = None,
    ) -> None:
        self.adjust = adjust
        self.start = start
        self.alpha = alpha
        self.tol = tol
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.formula = formula
        self.strata = strata

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Fit the coefficients and the baseline by maximum likelihood.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates. For a fit without any, call ``fit(y)``.
        y : target of shape (n_rows,)
            The outcomes, from `make_interval_target` or `make_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row, by default 1. A count stands for so many equal rows.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent, such as those of one family or centre.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        X, outcome = self._begin_fit(X, y, sample_weight, cluster, sampling_strata)
        check_number("tol", self.tol)
        used = outcome.usable_rows()
        outcome = outcome.take(used)
        self._need_events(outcome)
        X, strata = self._learn_strata(X, used)
        units = self._units_of(outcome)
        _warn_of_small_strata(np.bincount(strata, units.subjects * outcome.event))
        design = self._design_matrix(X, used, units)
        atoms = to_atoms(outcome.left, outcome.right, outcome.at_risk_from)
        self._start = check_start(self.start, atoms.times)
        layout = EndToEnd.of(atoms, strata, bool(self.adjust)) if self._coded else None

        # Turnbull's estimate is the baseline without covariates. With them it is only the start.
        relative_weight = outcome.weight / outcome.weight.mean()
        null_tol = 1e-3 if len(design.centre) else self.tol
        if layout is None:
            null = fit_turnbull(atoms, relative_weight, bool(self.adjust), null_tol)
        else:
            null = fit_turnbull(layout.atoms, relative_weight, False, null_tol)
        likelihood, is_free = interval_rows(null, relative_weight, float(self.tol))
        if self.alpha == 0 and len(design.centre):
            _refuse_unsurvived(likelihood, outcome)
            design.check_risk_sets(likelihood.contrasts(design.columns))
        profile = fit_profile_likelihood(
            likelihood, design, units, null.hazard[is_free], max_iter=self.max_iter, tol=self.tol
        )
        hazard = null.hazard.copy()
        hazard[is_free] = profile.influence.jumps
        fitted = null._replace(hazard=hazard)
        baseline = self._hold_falls(fitted, is_free, layout)
        self._hold_maximum(profile.with_baseline(baseline), profile.maximum, profile.optimality_gap)
        self.time_range_ = (max(self._start, 0.0), float(atoms.times[-1]))
        if layout is None:
            self._check_curve(null, atoms, outcome, units)
        else:  # each prediction is checked against its own stratum's rows
            self._support = Support.of(outcome, strata, survey=units.is_survey)
        if X is None:
            self.curve_: SurvivalCurve = fitted.curve(self._start)
        return self

    @wraps(CoxEstimator.predict_interval, assigned=["__doc__"])
    def predict_interval(
        self, X: Any, times: Any, level: float = 0.95, given: Any = None
    ) -> pd.DataFrame:
        table = super().predict_interval(X, times, level, given)
        with collect_warnings():  # anything about X has just been said
            curves = self._curves(X, given)
        limits = table[["lower", "upper"]].to_numpy().T
        gaps.check_survival(self._gaps, curves, check_times(times).ravel(), *limits)
        return table

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_skipped" in state:  # before release 0.4.0
            n_jumps = np.count_nonzero(self._fit.influence.jumps)
            before = np.minimum(state["_skipped"] + np.arange(len(self._falls) + 1), n_jumps)
            self._jumps_before, self._jumps_by_end = before[:-1], before[-1:]

    def _hold_falls(self, fit: TurnbullFit, is_free: Array, layout: EndToEnd | None) -> StepHazard:
        """Keep the "falls": the innermost intervals that have hazard, and end after the start."""
        lefts, rights, strata = fit.lefts, fit.rights, np.zeros(len(fit.hazard), int)
        if layout is not None:
            (strata, lefts), (_, rights) = layout.as_given(lefts), layout.as_given(rights)
        is_fall = (fit.hazard > 0) & (rights > self._start)
        self._lefts = lefts[is_fall]
        self._falls = fit.hazard[is_fall]
        # The profile likelihood numbers the finite, positive hazards of all the strata in one run.
        n_jumps = np.append(0, np.cumsum(is_free & (fit.hazard > 0)))
        self._jumps_before = n_jumps[:-1][is_fall]
        n_strata = len(self.strata_) if self._coded else 1
        self._jumps_by_end = n_jumps[np.searchsorted(strata, np.arange(n_strata), side="right")]
        pieces = np.split(self._falls, np.flatnonzero(np.diff(strata[is_fall])) + 1)
        cumulative = np.concatenate([np.cumsum(piece) for piece in pieces])
        return StepHazard(rights[is_fall], np.log(cumulative), strata[is_fall])

    def _check_curve(
        self, null: TurnbullFit, atoms: Atoms, outcome: Outcome, units: SamplingUnits
    ) -> None:
        """Warn of whatever the curve of all the rows cannot tell."""
        entry = outcome.at_risk_from
        pooled = null.curve(self._start)
        warn_of_weak_curve(
            pooled, outcome, self._start, survey=units.is_survey, can_adjust=not self.adjust
        )
        warn_of_adjustment(pooled, adjusted_time(atoms, null), entry, units.subjects)
        typical_time = float(np.median(outcome.last_seen))
        if entry.min() > max(_LATE_SHARE * typical_time, self._start * (1 + 1e-9)):
            warn(DataWarning(notice("nobody_enters_early", time=entry.min())))

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        return self._from_first_fall(rows, times) - self._at_start(rows)

    @np.errstate(all="ignore")
    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        baseline = self._fit.baseline
        log_ratio = rows[:, :1]
        levels = levels + self._at_start(rows)
        right = baseline.inverse(rows, levels)
        ended, j = self._around(rows, right, side="left")
        before = np.exp(np.append(baseline.log_cumulative, -np.inf)[ended] + log_ratio)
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
            return (
                np.sqrt(variances(self._split_off_strata(X)[0], terms))
                * np.exp(rows[:, :1])
                / hazard
            )

        return errors

    def _estimates(self, question: Question) -> Estimates:
        answer = cox_estimates(self, self._sum_errors(), question)
        gaps.check_answer(self._gaps, question, answer)
        return answer

    def _gaps(self, rows: Array, times: Array) -> tuple[Array, Array]:
        _, following, share = self._locate(rows, times)
        left, right = (np.append(ends, 0.0) for ends in (self._lefts, self._fit.baseline.times))
        inside = np.where(share > 0, following, -1)
        return left[inside], right[inside]

    def _sum_errors(self) -> SumErrors:
        variances = ProfileVariances(self._fit, IntervalRows(*self._fit.influence.rows))

        def errors(
            x: Array, given: float, times: Array, multipliers: Array
        ) -> tuple[float, Callable[[], Array]]:
            rows = self._rows(x[None])
            terms = self._derivatives(rows, np.maximum(times, given)[None], multipliers)
            terms += self._derivatives(rows, np.full((1, len(times)), given), -multipliers)
            return variances.sum_errors(self._split_off_strata(x[None])[0][0], terms)

        return errors

    def _around(self, rows: Array, times: Array, side: Any = "right") -> tuple[Array, Array]:
        """Return the last fall of each row's stratum to have ended, and the next; −1 for none."""
        baseline = self._fit.baseline
        if not self._coded:
            following = np.searchsorted(baseline.times, times, side)
            return following - 1, np.where(following < len(baseline.times), following, -1)
        strata = rows[:, 1:]
        following = np.searchsorted(
            pairs(baseline.strata, baseline.times), pairs(strata, times), side
        )
        owner = np.append(baseline.strata, -1)
        ended = np.where(owner[following - 1] == strata, following - 1, -1)
        return ended, np.where(owner[following] == strata, following, -1)

    @np.errstate(all="ignore")
    def _locate(self, rows: Array, times: Array) -> tuple[Array, Array, Array]:
        """Return the falls `_around` each time, and the share of the second that has passed."""
        rights = self._fit.baseline.times
        times = snap(np.maximum(times, self._start), np.union1d(self._lefts, rights))
        ended, following = self._around(rows, times)
        left = np.append(self._lefts, np.inf)[following]
        right = np.append(rights, np.inf)[following]
        return ended, following, np.where(times > left, (times - left) / (right - left), 0.0)

    @np.errstate(all="ignore")
    def _from_first_fall(self, rows: Array, times: Array) -> Array:
        """Return the hazard from the beginning of the first fall, which ``start`` may lie in."""
        ended, following, share = self._locate(rows, times)
        log_ratio = rows[:, :1]
        hazard = np.exp(np.append(self._fit.baseline.log_cumulative, -np.inf)[ended] + log_ratio)
        if share.any():
            fall = np.exp(np.log(np.append(self._falls, 0.0))[following] + log_ratio)
            hazard -= np.log1p(share * np.expm1(-fall))
        return hazard

    def _at_start(self, rows: Array) -> Array:
        return self._from_first_fall(rows, np.array([[max(self._start, -1.0)]]))

    def _derivatives(self, rows: Array, times: Array, sign: Any) -> list[BaselineSum]:
        """Return ``sign`` times a hazard's derivatives in the levels around the times."""
        _, following, share = self._locate(rows, times)
        fall = np.append(self._falls, np.inf)[following]
        outlives_fall = np.exp(-fall * np.exp(rows[:, :1]))
        from_after = share * outlives_fall / (1 - share + share * outlives_fall)
        by_end = self._jumps_by_end[self._strata(rows), None]
        before = np.where(following < 0, by_end, np.append(self._jumps_before, 0)[following])
        after = before + np.isfinite(fall)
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


def _warn_of_small_strata(n_events: Array) -> None:
    """Warn of Neyman and Scott's (1948) bias: a full likelihood estimates every baseline."""
    n_strata = np.count_nonzero(n_events)
    if n_strata >= _MANY_STRATA and n_events.sum() < _EVENTS_A_STRATUM * n_strata:
        problem = notice("interval_strata_small", n_events=int(n_events.sum()), n_strata=n_strata)
        warn(DataWarning(problem))
