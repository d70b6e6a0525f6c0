"""Proportional hazards regression for length-biased, right-censored data."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np

from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...exceptions import DataError
from ...inputs.validation import check_option
from ...metrics import Scorer
from ...resampling import merge_rows
from ...solvers.cox import full_likelihood as full_cox
from ...solvers.cox.partial_likelihood import PartialLikelihood, RiskSums
from ...solvers.cox.spells import censoring_influence, length_biased_spells
from ...target import entered_late, ever_at_risk, length_biased, right_censored
from ..base.bootstrap import BootstrapEstimator, Refit
from ..base.collapse import warn_of_tiny_time
from ..base.linear import Design
from ..base.shapes import StepHazard
from .partial import PartialCox, fixed_baseline
from .profile import ProfileCox


class LengthBiasedCox(BootstrapEstimator, PartialCox, ProfileCox):
    """Cox's model for the population, from a length-biased sample.

    The hazard is h₀(t)·exp(X·coef), so a positive coefficient means a shorter life. Ties are
    treated as by Breslow, and each method's baseline hazard is its own.

    Parameters
    ----------
    method : {"composite", "weighted", "conditional", "full"}
        "composite" (Huang and Qin 2012) has each row at risk on (entry, time], and each event row
        again on (time − entry, time]. "weighted" (Qin and Shen 2010) has the event rows at risk
        from onset, with weights 1/w(time); its censoring must not depend on ``X``. "conditional" is
        the usual model with delayed entry: the least precise, but valid for any law of entry.
        `DelayedEntryCox` is that model with strata, clusters and diagnostics. "full" (Qin, Ning,
        Liu and Shen 2011) maximises the whole likelihood. It is the most precise, above all under
        heavy censoring, and needs no entry times.
    alpha : float
        Ridge penalty: ``alpha``/2 · Σ coef² is taken from the method's log-likelihood.
    max_iter : int
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}
        Whether ``sample_weight`` counts subjects or weights sampled rows. Only intervals differ.
    check_assumptions : bool
        Warn when the entry times clearly contradict length bias.

    Attributes
    ----------
    coef_, covariance_ : numpy.ndarray
        Log hazard ratios and their covariance: the sandwich by subject, except that "conditional"
        and "full" with counts give the inverse information, for "full" that of the profile.
    curve_ : SurvivalCurve
        The curve at ``centre_``, the mean of the covariates.
    log_likelihood_ : float
        The method's own log-likelihood, without the penalty. Methods do not compare.
    optimality_gap_ : float
        For "full", the largest relative breach of the conditions for a maximum.
    converged_ : bool
    n_iter_ : int

    Examples
    --------
    >>> from sklsurv_lb import Distribution, simulate
    >>> law, X = Distribution("exponential"), [[0], [1]]
    >>> cohort = simulate.prevalent_cohort(20_000, law, X=X, coef=[-0.5], random_state=0)
    >>> LengthBiasedCox().fit(cohort.X, cohort.y).coef_.round(1).tolist()
    [0.5]
    """

    _scoring = "neg_integrated_brier"
    curve_: SurvivalCurve

    def __init__(
        self,
        method: str = "composite",
        *,
        alpha: float = 0.0,
        max_iter: int = 100,
        weight_kind: str = "counts",
        check_assumptions: bool = True,
    ) -> None:
        self.method = method
        self.alpha = alpha
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.check_assumptions = check_assumptions

    @property
    def _needs_length_bias(self) -> bool:
        return self.method != "conditional"

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit as ``fit(X, y)``. ``fit(y)`` gives the baseline alone."""
        X, y, weight = self._check_fit_input(X, y, sample_weight)
        used = self._usable_rows(y, weight)
        if self.method != "conditional":
            self._check_length_bias(y, weight, "DelayedEntryCox")
        time, event, entry = right_censored(y[used])
        weight = weight[used]
        design = self._standardise(X, used, weight)
        self._method = self.method
        self._censoring = (
            (time, event, entry) if self.method == "weighted" and entry is not None else None
        )
        if self.method == "full":
            self._fit_full(time, event, design, weight)
        else:
            share = weight / weight.mean()
            spells, divisor = length_biased_spells(self.method, time, event, entry, share)
            robust = self.method != "conditional" or self.weight_kind == "survey"
            self._fit_spells(spells, design, weight, robust=robust, divisor=divisor)
        self.curve_ = curve = self._baseline.curve()
        if self.method == "full":
            mass, given = -np.diff(curve.survival, prepend=1.0), np.zeros(len(y))
            given[used] = weight
            warn_of_tiny_time(curve.times, mass, y["time"], given, None)
        self.time_range_ = (0.0, float(time.max()))
        if X is None:
            columns = [time, event] if entry is None else [time, event, entry]
            self._merged, self._weight = merge_rows(columns, weight, self.weight_kind)
            self._weight_kind = self.weight_kind
        return self

    def _fit_full(self, time: Array, event: Array, design: Design, weight: Array) -> None:
        data = full_cox.biased_rows(time, event, weight)
        self._data = tuple(data)
        self._fit_profile(data, design, weight, data.start(), full_cox.TOL)
        self._baseline = _steps(data.times, self._jumps)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_hazard" in state:  # release 0.1.0
            hazard, state = state["_hazard"], dict(state)
            state["_merged"] = state.pop("_rows", None)
            steps = state["curve_"].times
            state["_baseline"] = StepHazard(
                steps, np.log(state.pop("_hazard")), np.zeros(len(hazard), int)
            )
        super().__setstate__(state)

    def _scorer(self, y: Array) -> Scorer:
        if self.method == "conditional" and not entered_late(y):
            return Scorer("log_likelihood")
        return super()._scorer(y)

    def _usable_rows(self, y: Array, weight: Array) -> Array:
        check_option("method", self.method, ("composite", "weighted", "conditional", "full"))
        used = weight > 0
        if self.method == "conditional":
            event, used = right_censored(y).event, used & ever_at_risk(y)
        else:
            _, event, entry = length_biased(y)
            if entry is None and self.method != "full" and not event[used].all():
                raise DataError(
                    f"Some rows are censored, so method={self.method!r} needs entry. Pass it to "
                    'make_target, or use method="full" or ParametricLengthBiased, which do without.'
                )
        if not event[used].any():
            raise DataError("There are no events, so a Cox model cannot be fitted.")
        return used

    def _hazard_errors(self, times: Array) -> Callable[[Array, Array | None], Array]:
        if self._method != "full":
            return super()._hazard_errors(times)
        variances, steps = self._variances(full_cox.BiasedRows(*self._data)), self._baseline
        levels = np.append(0.0, np.exp(steps.log_cumulative))

        def errors(X: Array, given: Array | None) -> Array:
            strata, ones = np.zeros(len(X)), np.ones((len(X), len(times)), int)
            last = steps.place(strata, times[None]) + ones
            first = 0 * ones
            if given is not None:
                first = np.minimum(steps.place(strata, given[:, None]) + 1, last)
            variance = variances(X, [(last, ones), (first, -ones)])
            return np.sqrt(variance) / (levels[last] - levels[first])

        return errors

    def _events_are_independent(self) -> bool:
        return self._method == "conditional" and not self._survey

    def _scores(self, data: PartialLikelihood) -> Array:
        scores, exposed = data.scores(data.at(self._point))
        return self._with_censoring(scores, exposed)

    def _baseline_influence(self, data: PartialLikelihood, sums: RiskSums, chosen: Array) -> Array:
        influence = super()._baseline_influence(data, sums, chosen)
        return self._with_censoring(influence, -influence)

    def _with_censoring(self, influence: Array, exposed: Array) -> Array:
        """Add each row's influence through the weighted method's curve of censoring."""
        if self._censoring is not None:
            indirect = censoring_influence(*self._censoring, self._shares, exposed)
            influence += indirect * self._shares[:, None]
        return influence

    def _refitter(self) -> Refit:
        return partial(_refit, self._method, self._merged)


def _steps(times: Array, jumps: Array) -> StepHazard:
    kept = jumps > 0
    return StepHazard(times[kept], np.log(np.cumsum(jumps[kept])), np.zeros(kept.sum(), int))


def _refit(method: str, rows: list[Array], weight: Array) -> SurvivalCurve | None:
    drawn = weight > 0
    time, event, *entry = (column[drawn] for column in rows)
    if not event.any():
        return None
    if method == "full":
        data = full_cox.biased_rows(time, event, weight[drawn])
        jumps, gap = data.improve(np.zeros(len(time)), data.start())
        return _steps(data.times, jumps).curve() if gap < full_cox.TOL else None
    spells, divisor = length_biased_spells(
        method, time, event, entry[0] if entry else None, weight[drawn]
    )
    return fixed_baseline(spells, np.zeros(len(time)), divisor).curve()
