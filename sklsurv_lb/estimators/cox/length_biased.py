"""Proportional hazards regression for length-biased, right-censored data."""

from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._typing import Array
from ...curve import SurvivalCurve
from ...exceptions import DataError
from ...metrics import Scorer
from ...resampling import merge_rows
from ...solvers.cox import PartialLikelihood, build_risk_sets, censoring_influence
from ...solvers.newton import invert_information, maximise, sandwich
from ...target import entered_late, ever_at_risk, length_biased, right_censored
from ...ties import snap
from ...validation import check_option, check_times
from ..base.bootstrap import BootstrapEstimator, Refit
from ..base.linear import LinearEstimator


class LengthBiasedCox(LinearEstimator, BootstrapEstimator):
    """Cox's model for the population, from a length-biased sample.

    The hazard is h₀(t)·exp(X·coef), so a positive coefficient means a shorter life. Ties are
    treated as by Breslow, and each method's baseline hazard uses its own risk sets.

    Parameters
    ----------
    method : {"composite", "weighted", "conditional"}
        "composite" (Huang and Qin 2012) has each row at risk on (entry, time], and each event row
        again on (time − entry, time]. "weighted" (Qin and Shen 2010) has the event rows at risk
        from onset, with weights 1/w(time); its censoring must not depend on ``X``. "conditional" is
        the usual model with delayed entry: the least precise, but valid for any law of entry.
    alpha : float
        Ridge penalty: ``alpha``/2 · Σ coef² is taken from the log partial likelihood.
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
        with counts gives the inverse information.
    curve_ : SurvivalCurve
        The curve at ``centre_``, the mean of the covariates.
    log_likelihood_ : float
        The method's own log partial likelihood, without the penalty. Methods do not compare.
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

    _effect_label = "Log hazard ratio (positive: shorter life)"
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

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit as ``fit(X, y)``. ``fit(y)`` gives the baseline alone."""
        X, y, weight = self._check_fit_input(X, y, sample_weight)
        used = self._usable_rows(y, weight)
        if self.method != "conditional":
            self._check_length_bias(y, weight, 'LengthBiasedCox("conditional")')
        time, event, entry = right_censored(y[used])
        weight = weight[used]
        design, unit = self._standardise(X, used, weight), weight.mean()
        sets = build_risk_sets(self.method, time, event, entry, weight)
        data = PartialLikelihood(sets, design.columns, weight / unit, design.ridge)
        self._refuse_idle_columns(data)
        found = maximise(data, np.zeros(len(design.centre)), self.max_iter)

        covariance = invert_information(found.hessian) / unit
        robust = self.method != "conditional" or self.weight_kind == "survey"
        if robust and np.isfinite(covariance).all():
            scores, exposed = data.row_scores(found.point)
            if self.method == "weighted" and entry is not None:
                scores += censoring_influence(time, event, entry, weight, exposed)
            covariance = sandwich(
                covariance, scores, weight ** (1 + (self.weight_kind == "survey"))
            )
        self.coef_, self.centre_ = found.point / design.spread, design.centre
        self.covariance_ = covariance / np.outer(design.spread, design.spread)
        unpenalised = found.value + design.ridge @ found.point**2 / 2
        self.log_likelihood_ = float(
            unit * (unpenalised - data.deaths @ np.log(unit * sets.chance))
        )
        self._hazard = np.cumsum(data.hazard(found.point))
        self.curve_ = SurvivalCurve(sets.times, np.exp(-self._hazard))
        self.time_range_ = (0.0, float(time.max()))
        if X is None:
            columns = [time, event] if entry is None else [time, event, entry]
            self._rows, self._weight = merge_rows(columns, weight, self.weight_kind)
            self._weight_kind, self._method = self.weight_kind, self.method
        self._record_fit(found, found.drift, "Raise max_iter, or set alpha > 0.")
        return self

    @property
    def hazard_ratios_(self) -> Array:
        """The factor by which one unit of each covariate multiplies the hazard."""
        return np.exp(self.coef_)

    def baseline_cumulative_hazard(self, times: Any) -> Any:
        """Return Breslow's cumulative hazard at covariates of zero."""
        check_is_fitted(self)
        steps = self.curve_.times
        passed = np.searchsorted(steps, snap(check_times(times), steps), side="right")
        return np.append(0.0, self._hazard)[passed] * np.exp(-self.centre_ @ self.coef_)

    @np.errstate(over="ignore")
    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the coefficients and hazard ratios or, without covariates, the curve."""
        check_is_fitted(self)
        if not self._has_covariates():
            columns = {"cumulative_hazard": self._hazard, "survival": self.curve_.survival}
            return pd.DataFrame(columns, index=pd.Index(self.curve_.times, name="time"))
        table = self._coefficient_table(level)
        ratios = np.exp(table[["coef", "lower", "upper"]].to_numpy())
        table[["hazard_ratio", "hazard_ratio_lower", "hazard_ratio_upper"]] = ratios
        return table

    def _scorer(self, y: Array) -> Scorer:
        if self.method == "conditional" and not entered_late(y):
            return Scorer("log_likelihood")
        return super()._scorer(y)

    def _usable_rows(self, y: Array, weight: Array) -> Array:
        check_option("method", self.method, ("composite", "weighted", "conditional"))
        used = weight > 0
        if self.method == "conditional":
            event, used = right_censored(y).event, used & ever_at_risk(y)
        else:
            _, event, entry = length_biased(y)
            if entry is None and not event[used].all():
                raise DataError(
                    f"Some rows are censored, so method={self.method!r} needs entry. Pass it to "
                    "make_target, or use ParametricLengthBiased, which does without."
                )
        if not event[used].any():
            raise DataError("There are no events, so a Cox model cannot be fitted.")
        return used

    def _refuse_idle_columns(self, data: PartialLikelihood) -> None:
        """Refuse columns that vary over the rows, but not within any risk set."""
        if self.alpha == 0 and len(data.ridge):
            information = -data(np.zeros(len(data.ridge)))[2] / data.deaths.sum()
            self._refuse_aliases(np.diag(information) < 1e-11, information, "the risk sets")

    def _covariate_effects(self, X: Array) -> Array:
        return np.array([np.zeros(len(X)), (X - self.centre_) @ self.coef_])

    def _refitter(self) -> Refit:
        return partial(_refit, self._method, self._rows)


def breslow_curve(
    method: str, time: Array, event: Array, entry: Array | None, weight: Array, log_risk: Array
) -> SurvivalCurve:
    """Return the baseline curve that goes with the rows' given log hazard ratios."""
    sets = build_risk_sets(method, time, event, entry, weight)
    hazard = PartialLikelihood(sets, log_risk[:, None], weight, np.zeros(1)).hazard(np.ones(1))
    return SurvivalCurve(sets.times, np.exp(-np.cumsum(hazard)))


def _refit(method: str, rows: list[Array], weight: Array) -> SurvivalCurve | None:
    drawn = weight > 0
    time, event, *entry = (column[drawn] for column in rows)
    if not event.any():
        return None
    start = entry[0] if entry else None
    return breslow_curve(method, time, event, start, weight[drawn], np.zeros(len(time)))
