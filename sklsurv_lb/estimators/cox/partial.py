"""Fitting by partial likelihood, and the standard errors of curves that come with it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from ..._utils.threads import blas_on_one_thread
from ..._utils.typing import Array
from ...solvers.base.cluster import cluster_sums, sandwich_variance
from ...solvers.base.newton import Maximum, invert_information, maximise
from ...solvers.competing.subdistribution import Carried, SubdistributionLikelihood
from ...solvers.cox.partial_likelihood import PartialLikelihood, RiskSums
from ...solvers.cox.spells import Spells, censoring_influence, running_log_sums, running_sums
from ..base.design import DesignMatrix
from ..base.shapes import StepHazard
from .fit import CoxFit

_BLOCK_CELLS = 2_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class PartialInfluence:
    """The rows of a partial-likelihood fit, from which each one's influence can be worked out.

    Everything here is on the solver's scale: standardised covariates, and weights of mean 1.

    Attributes
    ----------
    spells : tuple of numpy.ndarray
        The fields of `Spells`.
    columns, spread, ridge : numpy.ndarray
        As in `DesignMatrix`.
    weight : numpy.ndarray of shape (n_rows,)
        The user's weights are ``mean_weight`` times these.
    mean_weight : float
    survey : bool
        Whether those are sampling weights, and not counts.
    robust : bool
        Whether the covariance is the sandwich.
    observed : tuple of numpy.ndarray, or None
        The rows' time, event and entry (or None), where diagnostics or censoring need them.
    used : numpy.ndarray of bool, or None
        Which of the user's rows were fitted.
    cluster : numpy.ndarray of shape (n_rows,), or None
    source : numpy.ndarray of shape (n_rows,), or None
        Where the fitted rows were cut into periods, the one from which each piece comes.
    is_pseudo_likelihood : bool
        True for the composite and weighted methods, whose risk sets give no model-based variance.
    censoring_is_estimated : bool
        True where the weights of the spells come from an estimated curve of censoring.
    chance_seen : float or numpy.ndarray of shape (n_event_times,)
        The chance of observing an event at each time, by which the baseline's step is divided.
    carried : tuple of numpy.ndarray, or None
        In Fine and Gray's model, the fields of `Carried`.
    coef, inverse_information : numpy.ndarray
        At the maximum.
    """

    spells: tuple[Array, ...]
    columns: Array
    spread: Array
    ridge: Array
    weight: Array
    mean_weight: float
    survey: bool
    robust: bool
    observed: Any = None
    used: Any = None
    cluster: Array | None = None
    source: Array | None = None
    is_pseudo_likelihood: bool = False
    censoring_is_estimated: bool = False
    chance_seen: Array | float = 1.0
    carried: tuple[Array, ...] | None = None
    coef: Array
    inverse_information: Array

    def likelihood(self) -> tuple[PartialLikelihood, RiskSums]:
        """Return the partial likelihood, and its sums over the risk sets at the maximum."""
        likelihood = _likelihood(Spells(*self.spells), self.columns, self.ridge, self.carried)
        return likelihood, likelihood.at(self.coef)

    def on_score(self, likelihood: PartialLikelihood) -> Array:
        """Return each row's weighted influence on the score at the maximum."""
        scores, from_exposure = likelihood.scores(likelihood.at(self.coef))
        return self._add_censoring(scores, from_exposure)

    def on_baseline(self, likelihood: PartialLikelihood, sums: RiskSums, chosen: Array) -> Array:
        """Return each row's weighted influence on the sum of the steps that each column marks."""
        steps = chosen / np.reshape(self.chance_seen, (-1, 1))
        influence = likelihood.hazard_influence(sums, steps)
        return self._add_censoring(influence, -influence)

    def independent_units(self, influence: Array) -> Array:
        """Turn the rows' weighted influences into independent parts, whose squares are summed."""
        if self.cluster is not None:
            return cluster_sums(influence, self.cluster)
        influence = self.by_row(influence)
        if self.survey:
            return influence
        # A count of w stands for w independent subjects, each with 1/w of the row's influence.
        return influence / np.sqrt(self.row_weight * self.mean_weight)[:, None]

    def by_row(self, values: Array) -> Array:
        """Add up the values of the pieces of each row, if rows were cut into periods."""
        return values if self.source is None else cluster_sums(values, self.source)

    @property
    def row_weight(self) -> Array:
        """The weight of each whole row."""
        return self.by_row(self.weight) / self.by_row(np.ones(len(self.weight)))

    def events_are_independent(self) -> bool:
        """Say whether the baseline has the model's own variance, or needs one from influences."""
        if self.is_pseudo_likelihood or self.survey or self.carried is not None:
            return False
        if self.cluster is None:
            return True
        # They are if each cluster is one subject: its rows never overlap, and one event at most.
        time, event, entry = self.observed
        order = np.lexsort([time, self.cluster])
        overlap = np.diff(self.cluster[order]) == 0
        if entry is not None:
            overlap &= entry[order][1:] < time[order][:-1]
        events = np.bincount(self.cluster, event * self.weight * self.mean_weight)
        return not overlap.any() and events.max() < 1.5

    def on_users_scale(self, log_likelihood: float) -> float:
        """Convert a log partial likelihood to the weights as they were given."""
        deaths = Spells(*self.spells).deaths
        return rescale_log_likelihood(log_likelihood, deaths, self.mean_weight, self.chance_seen)

    def _add_censoring(self, influence: Array, from_exposure: Array) -> Array:
        """Add each row's influence through the estimated curve of censoring."""
        if self.censoring_is_estimated:
            time, event, entry = self.observed
            indirect = censoring_influence(time, event, entry, self.weight, from_exposure)
            influence += indirect * self.weight[:, None]
        return influence


PartialFit: TypeAlias = CoxFit[PartialInfluence]


@blas_on_one_thread()
def fit_partial_likelihood(
    spells: Spells,
    design: DesignMatrix,
    weight: Array,
    *,
    penalised: bool,
    max_iter: int,
    **sampling: Any,
) -> tuple[PartialFit, Maximum]:
    """Maximise the partial likelihood.

    Parameters
    ----------
    spells : Spells
        With weights of mean 1.
    design : DesignMatrix
    weight : numpy.ndarray of shape (n_rows,)
        As the user gave them.
    penalised : bool
        Without a penalty, covariates that are aliased within the risk sets are refused.
    max_iter : int
    **sampling
        The fields of `PartialInfluence` that say how the rows were sampled, from ``survey`` on.

    Returns
    -------
    fit : CoxFit
    maximum : Maximum
        Where Newton's method stopped.
    """
    likelihood = _likelihood(spells, design.columns, design.ridge, sampling.get("carried"))
    maximum = _maximise(likelihood.in_order(), design, penalised, max_iter)
    influence = PartialInfluence(
        spells=tuple(spells),
        columns=design.columns,
        spread=design.spread,
        ridge=design.ridge,
        weight=weight / weight.mean(),
        mean_weight=float(weight.mean()),
        coef=maximum.point,
        inverse_information=invert_information(maximum.hessian),
        **sampling,
    )
    covariance = influence.inverse_information / influence.mean_weight
    if influence.robust and np.isfinite(covariance).all():
        on_score = influence.independent_units(influence.on_score(likelihood))
        covariance = sandwich_variance(on_score @ influence.inverse_information)
    sums = likelihood.at(maximum.point)
    fit = CoxFit(
        coef=maximum.point / design.spread,
        covariance=covariance / np.outer(design.spread, design.spread),
        centre=design.centre,
        baseline=_baseline(likelihood, sums, influence.chance_seen),
        log_likelihood=influence.on_users_scale(sums.log_likelihood),
        influence=influence,
    )
    return fit, maximum


def _likelihood(spells: Spells, columns: Array, ridge: Array, carried: Any) -> PartialLikelihood:
    if carried is None:
        return PartialLikelihood(spells, columns, ridge)
    return SubdistributionLikelihood(spells, columns, ridge, Carried(*carried))


def _maximise(
    likelihood: PartialLikelihood, design: DesignMatrix, penalised: bool, max_iter: int
) -> Maximum:
    zero = np.zeros(len(design.centre))
    at_zero = likelihood(zero)
    if not penalised and len(zero):
        # At zero, the information for each event is the mean covariance within the risk sets.
        design.check_risk_sets(-at_zero[2] / likelihood.spells.deaths.sum())
    return maximise(likelihood, zero, max_iter, concave=True, at_start=at_zero)


def rescale_log_likelihood(
    log_likelihood: float, deaths: Array, mean_weight: float, chance_seen: Array | float = 1.0
) -> float:
    """Convert a log partial likelihood from weights of mean 1 to weights of this mean."""
    shift = (deaths * np.log(mean_weight * chance_seen)).sum()
    return float(mean_weight * (log_likelihood - shift))


def baseline_given_ratios(
    spells: Spells, log_ratios: Array, chance_seen: Array | float = 1.0
) -> StepHazard:
    """Return the baseline that goes with the rows' known log hazard ratios."""
    likelihood = PartialLikelihood(spells, np.empty((len(log_ratios), 0)), np.zeros(0))
    return _baseline(likelihood, likelihood.at_predictor(log_ratios), chance_seen)


def _baseline(
    likelihood: PartialLikelihood, sums: RiskSums, chance_seen: Array | float
) -> StepHazard:
    strata = likelihood.spells.strata
    log_steps = likelihood.log_hazard(sums) - np.log(chance_seen)
    return StepHazard(likelihood.spells.times, running_log_sums(log_steps, strata), strata)


class PartialHazardErrors:
    """The standard errors of log cumulative hazards at some ``times``, by the delta method.

    The variance has a part from the baseline's steps and a part from the coefficients. With
    independent events the two are uncorrelated, as in R's ``survfit``. Otherwise both come from
    the rows' influences.
    """

    def __init__(self, fit: PartialFit, times: Array) -> None:
        self.fit = fit
        self.times = times
        influence = fit.influence
        self.likelihood, self.sums = influence.likelihood()
        # The columns are the baseline's steps, their variances, and minus their gradients.
        steps = np.column_stack(self.likelihood.hazard_parts(self.sums))
        steps /= np.reshape(influence.chance_seen, (-1, 1))
        self.cumulative = running_sums(steps, self.likelihood.spells.strata)
        self.on_coef = None
        if not influence.events_are_independent():
            on_score = influence.independent_units(influence.on_score(self.likelihood))
            self.on_coef = on_score @ influence.inverse_information

    def __call__(self, X: Array, given: Array | None, strata: Array | None = None) -> Array:
        """Return the errors, of shape (n_rows, n_times), of the hazard from the given times."""
        influence = self.fit.influence
        baseline = self.fit.baseline
        strata = np.zeros(len(X)) if strata is None else strata
        last = baseline.last_step(strata, self.times[None]) + np.zeros((len(X), 1), int)
        first = np.full_like(last, -1)
        if given is not None:
            first = np.minimum(baseline.last_step(strata, given[:, None]), last)
        ranges = self._ranges_by_period(first, last, strata)
        # Only the ratios between a row's periods matter to the error of its log hazard.
        log_ratios = np.delete(self.fit.rows(X), 1, axis=1)
        ratios = np.exp(log_ratios - log_ratios.max(axis=1, keepdims=True)).T[:, :, None]
        hazard: Any = 0
        gradient: Any = 0
        of_baseline: Any = 0
        for design, ratio, (low, high) in zip(self.fit.designs(X), ratios, ranges, strict=True):
            totals = ratio[..., None] * (self.cumulative[high] - self.cumulative[low])
            columns = (design - self.fit.centre) / influence.spread
            hazard += totals[..., 0]
            gradient += columns[:, None] * totals[..., :1] - totals[..., 2:]
            of_baseline += ratio * totals[..., 1] / influence.mean_weight
        covariance = self.fit.standardised_covariance(influence.spread)
        variance = ((gradient @ covariance) * gradient).sum(axis=-1)
        if self.on_coef is not None:
            of_baseline, with_coef = self._robust_moments(ranges, ratios)
            variance += 2 * (with_coef * gradient).sum(axis=-1)
        return np.sqrt(np.maximum(variance + of_baseline, 0)) / hazard

    def _ranges_by_period(self, first: Array, last: Array, strata: Array) -> Array:
        """Return the steps (low, high] in each period, of shape (n_periods, 2, n_rows, n_times)."""
        if self.fit.periods is None:
            return np.array([[first, last]])
        edges = self.fit.baseline.last_step(strata, self.fit.periods.edges[None]).T[:, :, None]
        return np.array([np.clip([first, last], begin, end) for begin, end in pairwise(edges)])

    def _robust_moments(self, ranges: Array, ratios: Array) -> tuple[Array, Array]:
        """Return the variance of each weighted sum of steps, and its covariance with coef."""
        influence = self.fit.influence
        shape = ranges.shape[2:]
        cells = np.concatenate([ranges, np.broadcast_to(ratios, (len(ratios), *shape))[:, None]], 1)
        cells, index = np.unique(cells.reshape(3 * len(ratios), -1), axis=1, return_inverse=True)
        strata = self.likelihood.spells.strata[:, None]
        steps = np.arange(len(strata))[:, None]
        size = max(_BLOCK_CELLS // len(influence.columns), 1)
        blocks = []
        for begin in range(0, cells.shape[1], size):
            periods = cells[:, begin : begin + size].reshape(len(ratios), 3, -1)
            chosen: Any = sum(
                ratio * ((steps > low) & (steps <= high) & (strata == strata[high.astype(int), 0]))
                for low, high, ratio in periods
            )
            by_row = influence.on_baseline(self.likelihood, self.sums, chosen)
            units = influence.independent_units(by_row)
            blocks.append(np.column_stack([(units**2).sum(axis=0), units.T @ self.on_coef]))
        moments = np.concatenate(blocks)[index.reshape(shape)]
        return moments[..., 0], moments[..., 1:]
