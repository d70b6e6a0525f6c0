"""Proportional hazards regression for length-biased, right-censored data."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ..._utils.messages import define
from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...diagnostics.support import Support
from ...exceptions import ArgumentError, DataError, DataWarning, Remedy, notice, warn
from ...families.entry import known_bias, selection_chance
from ...metrics import Scorer
from ...solvers.cox import full_likelihood
from ...solvers.cox.spells import length_biased_spells
from ...target import Accepts, ByOption, Outcome
from ...uncertainty import Estimates, SamplingUnits
from ..base.bootstrap import BootstrapMixin, Refit
from ..base.collapse import warn_of_tiny_time
from ..base.design import DesignMatrix
from ..base.estimation import Question
from ..base.linear import HazardErrors
from ..base.shapes import StepHazard
from . import diagnostics
from .base import EFFECT_LABEL, CoxEstimator
from .estimates import SumErrors, cox_estimates
from .partial import PartialFit, baseline_given_ratios, fit_partial_likelihood
from .partial_errors import HazardInfluence, PartialHazardErrors
from .profile import BaselineSum, ProfileFit, ProfileVariances, fit_profile_likelihood

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define(
    "full_likelihood_has_no_residuals",
    "The full likelihood has no risk sets, and so no residuals or test of proportional hazards.",
    Remedy("Check the same model with {setting}.", argument="method", value="composite"),
)


class LengthBiasedCox(BootstrapMixin, CoxEstimator):
    """Cox's model for the population, from a length-biased sample.

    The hazard is h₀(t)·exp(X·coef), so a positive coefficient means a shorter life. Ties are
    treated as by Breslow, and each method's baseline hazard is its own.

    Parameters
    ----------
    method : {"composite", "weighted", "conditional", "full"}, default="composite"
        "composite" (Huang and Qin 2012) has each row at risk on (entry, time], and each event row
        again on (time − entry, time]. "weighted" (Qin and Shen 2010) has the event rows at risk
        from onset, with weights 1/w(time); its censoring must not depend on ``X``. "conditional" is
        the usual model with delayed entry: the least precise, but valid for any distribution of
        entry. `DelayedEntryCox` is that model with strata, clusters and diagnostics. "full" (Qin,
        Ning, Liu and Shen 2011) maximises the whole likelihood. It is the most precise, above all
        under heavy censoring, and needs no entry times.
    alpha : float, default=0.0
        Ridge penalty: ``alpha``/2 · Σ coef² is taken from the method's log-likelihood.
    max_iter : int, default=100
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``sample_weight`` holds counts of subjects or sampling weights. Only the confidence
        intervals differ.
    check_assumptions : bool, default=True
        Warn when the entry times clearly contradict length bias.
    formula : str, optional
        A right-hand side such as ``"age * sex + cr(bmi, df=3)"``, applied to the columns of X.
    entry_cdf : callable or frozen SciPy distribution, optional
        For "full", a known distribution of entry that is not uniform, as in `VardiNPMLE`.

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
        Whether the fit converged.
    n_iter_ : int
        The number of iterations taken.

    See Also
    --------
    DelayedEntryCox : Cox's model under left truncation.
    ParametricLengthBiased : A parametric model for a length-biased sample.
    StationarityTest : Test whether a sample is length-biased.

    References
    ----------
    * Huang and Qin (2012), for the composite likelihood.
    * Qin and Shen (2010), for the weighted equations.
    * Qin, Ning, Liu and Shen (2011), for the full likelihood.

    Examples
    --------
    >>> from sklsurv_lb import Distribution, LengthBiasedCox, simulate
    >>> truth = Distribution("exponential")
    >>> cohort = simulate.prevalent_cohort(20_000, truth, X=[[0], [1]], coef=[-0.5], random_state=0)
    >>> LengthBiasedCox().fit(cohort.X, cohort.y).coef_.round(1).tolist()
    [0.5]
    """

    accepts = ByOption(
        "method",
        {
            "composite": Accepts(
                sampling="length-biased", needs_entry="if censored", incident=True
            ),
            "weighted": Accepts(sampling="length-biased", needs_entry="if censored"),
            "conditional": Accepts(),
            "full": Accepts(sampling="length-biased", incident=True),
        },
    )
    curve_: SurvivalCurve
    _merged_names: tuple[str, ...] = ("time", "event", "entry")  # of the columns to resample

    def __init__(
        self,
        method: str = "composite",
        *,
        alpha: float = 0.0,
        max_iter: int = 100,
        weight_kind: str = "counts",
        check_assumptions: bool = True,
        formula: str | None = None,
        entry_cdf: Any = None,
    ) -> None:
        self.method = method
        self.alpha = alpha
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.check_assumptions = check_assumptions
        self.formula = formula
        self.entry_cdf = entry_cdf

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Fit the model by the chosen method.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates. For a fit without any, call ``fit(y)``.
        y : target of shape (n_rows,)
            The outcomes, from `make_target`.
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
        used = outcome.usable_rows() if self.method == "conditional" else outcome.weight > 0
        if self.method == "composite" and (at_onset := used & (outcome.time == 0)).any():
            warn(DataWarning(notice("never_at_risk", rows=at_onset)))  # they are incident cases
        fitted = outcome.take(used)
        self._need_events(fitted)
        if self.entry_cdf is not None and self.method != "full":
            raise ArgumentError(notice("entry_cdf_unused", needed='method="full"'))
        if self.method == "composite" and fitted.entry is None:  # which is then the weighted fit
            name = "the composite likelihood without entry"
            Accepts(sampling="length-biased").check(fitted, name, ['LengthBiasedCox("full")'])
        chance = None
        if self.entry_cdf is not None:
            bias = known_bias(self.entry_cdf)
            chance = selection_chance(bias, outcome.time, used & outcome.is_prevalent)[used]
        self._check_length_bias(outcome, "DelayedEntryCox")
        units = self._units_of(fitted, robust=self.method in ("composite", "weighted"))
        design = self._design_matrix(X, used, units)
        self._method = self.method
        if self.method == "full":
            self._fit_full_likelihood(fitted, units, design, chance)
        else:
            self._fit_partial_likelihood(fitted, units, design, used)
        self.curve_ = self._fit.baseline.curve()
        if self.method == "full" and fitted.incident is None:
            mass = -np.diff(self.curve_.survival, prepend=1.0)
            warn_of_tiny_time(
                self.curve_.times, mass, outcome.time, outcome.weight, has_start=False
            )
        if self.method == "conditional":
            self._support = Support.of(fitted, survey=units.is_survey)
        self.time_range_ = (0.0, float(fitted.time.max()))
        if X is None:  # only the one curve is resampled
            optional = {"entry": fitted.entry, "incident": fitted.incident, "chance": chance}
            columns = {"time": fitted.time, "event": fitted.event}
            columns |= {name: values for name, values in optional.items() if values is not None}
            self._merged_names = tuple(columns)
            self._merged, self._units = units.merged(list(columns.values()))
            if fitted.incident is not None:
                incident = self._merged[self._merged_names.index("incident")]
                self._units = replace(self._units, apart=incident)
        return self

    def residuals(self, kind: str = "martingale") -> pd.Series | pd.DataFrame:
        """Return the residuals of the method's own risk sets, by the row's place in the data.

        The full likelihood has no risk sets, and so none.

        Parameters
        ----------
        kind : str, default="martingale"
            As for `DelayedEntryCox.residuals`. In the composite likelihood a row's residual is the
            sum over it and its reflection, and in the weighted one a censored row's is 0.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            Martingale and deviance residuals are a Series, and the others have a column for each
            coefficient.
        """
        return diagnostics.residuals(self._partial_fit(), kind, self._coefficient_names())

    def check_proportional_hazards(self, transform: str = "km") -> pd.DataFrame:
        """Test whether each coefficient varies with time, by the method's own score.

        That is the test of Grambsch and Therneau (1994). The composite and weighted scores are not
        a likelihood's, so their variance is the robust one. The full likelihood has no such test.

        Parameters
        ----------
        transform : {"km", "rank", "identity", "log"}, default="km"
            The time scale along which a trend is looked for, as in `DelayedEntryCox`.

        Returns
        -------
        pandas.DataFrame
            A row for each covariate, a factor's levels together, and a last row ``global``. A small
            ``p`` speaks against proportional hazards.
        """
        fit = self._partial_fit()
        terms = diagnostics.model_terms(self._coefficient_terms())
        return diagnostics.proportional_hazards_tests(fit, terms, transform)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the curve or, with covariates, each log hazard ratio with its confidence interval.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        **options : dict
            ``level``, the coverage of the confidence intervals, and for the curve ``label`` and the
            options of `confidence_interval`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return self._plot(ax, EFFECT_LABEL, options)

    def _partial_fit(self) -> PartialFit:
        fit = self._fit_with_influence()
        if self._method == "full":
            raise DataError(notice("full_likelihood_has_no_residuals"))
        if fit.influence.used is None:
            raise DataError(notice("saved_without_rows", method=type(self).__name__))
        return fit

    def _scorer(self, outcome: Outcome) -> Callable[..., float]:
        if self.method == "conditional" and not outcome.entered_late:
            return Scorer("log_likelihood")
        return self._named_scorer("neg_integrated_brier")  # so that the methods can be compared

    def _hazard_errors(self, times: Array) -> HazardErrors:
        fit = self._fit_with_influence()
        if self._method == "full":
            return _full_likelihood_errors(fit, times)
        return PartialHazardErrors(fit, times)

    def _estimates(self, question: Question) -> Estimates:
        return cox_estimates(self, self._sum_errors(), question)

    def _sum_errors(self) -> SumErrors:
        fit = self._fit_with_influence()
        if self._method != "full":
            return HazardInfluence(fit).sum_errors
        variances = ProfileVariances(fit, full_likelihood.BiasedRows(*fit.influence.rows))
        return lambda x, given, times, multipliers: variances.sum_errors(
            x, _baseline_sums(fit, times, np.array([given]), multipliers[None])
        )

    def _refitter(self) -> Refit:
        return partial(
            _refit, self._method, dict(zip(self._merged_names, self._merged, strict=False))
        )

    def _fit_partial_likelihood(
        self, outcome: Outcome, units: SamplingUnits, design: DesignMatrix, used: Array
    ) -> None:
        observed = (outcome.time, outcome.event, outcome.entry)
        relative_weight = outcome.weight / outcome.weight.mean()
        spells, chance_seen = length_biased_spells(
            self.method, *observed, relative_weight, outcome.incident
        )
        is_pseudo_likelihood = self.method != "conditional"
        censoring_is_estimated = self.method == "weighted" and outcome.entry is not None
        fit, maximum = fit_partial_likelihood(
            spells,
            design,
            outcome.weight,
            penalised=self.alpha > 0,
            max_iter=self.max_iter,
            units=units,
            robust=is_pseudo_likelihood or not units.has_model_variance,
            observed=observed,
            used=used,
            is_pseudo_likelihood=is_pseudo_likelihood,
            censoring_is_estimated=censoring_is_estimated,
            chance_seen=chance_seen,
        )
        self._hold_maximum(fit, maximum)

    def _fit_full_likelihood(
        self, outcome: Outcome, units: SamplingUnits, design: DesignMatrix, chance: Array | None
    ) -> None:
        likelihood = full_likelihood.biased_rows(
            outcome.time, outcome.event, outcome.weight, outcome.incident, chance
        )
        profile = fit_profile_likelihood(
            likelihood,
            design,
            units,
            likelihood.start(),
            max_iter=self.max_iter,
            tol=full_likelihood.TOL,
        )
        baseline = StepHazard.from_jumps(np.unique(outcome.time), profile.influence.jumps)
        self._hold_maximum(profile.with_baseline(baseline), profile.maximum, profile.optimality_gap)


def _full_likelihood_errors(fit: ProfileFit, times: Array) -> HazardErrors:
    variances = ProfileVariances(fit, full_likelihood.BiasedRows(*fit.influence.rows))
    levels = np.append(0.0, np.exp(fit.baseline.log_cumulative))

    def errors(X: Array, given: Array | None) -> Array:
        terms = _baseline_sums(fit, times, given, np.ones((len(X), times.shape[-1])))
        return np.sqrt(variances(X, terms)) / (levels[terms[0].n_jumps] - levels[terms[1].n_jumps])

    return errors


def _baseline_sums(
    fit: ProfileFit, times: Array, given: Array | None, factor: Array
) -> list[BaselineSum]:
    """Return multiples, of shape (n_rows, n_times), of the baseline from the given times."""
    strata = np.zeros(len(factor))
    by_time = fit.baseline.last_step(strata, np.atleast_2d(times)) + np.ones(factor.shape, int)
    by_given = np.zeros_like(by_time)
    if given is not None:
        by_given = np.minimum(fit.baseline.last_step(strata, given[:, None]) + 1, by_time)
    return [BaselineSum(by_time, factor), BaselineSum(by_given, -factor)]


def _refit(method: str, columns: dict[str, Array], weight: Array) -> SurvivalCurve | None:
    """Return the curve of a fit without covariates, for one resample's weights."""
    drawn = weight > 0
    rows = {name: values[drawn] for name, values in columns.items()}
    time, event = rows["time"], rows["event"]
    entry, incident, chance = map(rows.get, ("entry", "incident", "chance"))
    if not event.any():
        return None
    no_effect = np.zeros(len(time))
    if method == "full":
        likelihood = full_likelihood.biased_rows(time, event, weight[drawn], incident, chance)
        jumps, gap = likelihood.improve(no_effect, likelihood.start())
        if not gap < full_likelihood.TOL:
            return None
        return StepHazard.from_jumps(np.unique(time), jumps).curve()
    spells, chance_seen = length_biased_spells(method, time, event, entry, weight[drawn], incident)
    return baseline_given_ratios(spells, no_effect, chance_seen).curve()
