"""Fitting by partial likelihood, and each row's influence on the fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._utils.threads import blas_on_one_thread
from ..._utils.typing import Array
from ...solvers.base.cluster import cluster_sums
from ...solvers.base.newton import Maximum, invert_information, maximise
from ...solvers.competing.subdistribution import Carried, SubdistributionLikelihood
from ...solvers.cox.partial_likelihood import PartialLikelihood, RiskSums
from ...solvers.cox.spells import Spells, censoring_influence, running_log_sums
from ...target.pieces import overlapping
from ...uncertainty import SamplingUnits
from ..base.design import DesignMatrix
from ..base.shapes import StepHazard
from .fit import CoxFit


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
    units : SamplingUnits
        Of the rows as they were before any were cut into periods.
    robust : bool
        Whether the covariance is the sandwich.
    observed : tuple of numpy.ndarray, or None
        The rows' time, event and entry (or None), where diagnostics or censoring need them.
    used : numpy.ndarray of bool, or None
        Which of the user's rows were fitted.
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
    units: SamplingUnits
    robust: bool
    observed: Any = None
    used: Any = None
    source: Array | None = None
    is_pseudo_likelihood: bool = False
    censoring_is_estimated: bool = False
    chance_seen: Array | float = 1.0
    carried: tuple[Array, ...] | None = None
    coef: Array
    inverse_information: Array

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "units" not in state:  # release 0.3.0, which had a cluster for each piece of a row
            cluster = vars(self).pop("cluster")
            if cluster is not None and self.source is not None:
                cluster = cluster[np.unique(self.source, return_index=True)[1]]
            weight = stored_weights(self.row_weight, self.mean_weight)
            vars(self)["units"] = SamplingUnits.of_stored(weight, vars(self).pop("survey"), cluster)

    def likelihood(self) -> tuple[PartialLikelihood, RiskSums]:
        """Return the partial likelihood, and its sums over the risk sets at the maximum."""
        likelihood = _likelihood(Spells(*self.spells), self.columns, self.ridge, self.carried)
        return likelihood, likelihood.at(self.coef)

    def on_score(self, likelihood: PartialLikelihood, multiplier: Array | None = None) -> Array:
        """Return each row's weighted influence on the score at the maximum.

        With a ``multiplier`` for each event time, it is the score of the covariates times that.
        """
        scores, from_exposure = likelihood.scores(likelihood.at(self.coef), multiplier)
        return self._add_censoring(scores, from_exposure)

    def on_baseline(self, likelihood: PartialLikelihood, sums: RiskSums, chosen: Array) -> Array:
        """Return each row's weighted influence on the sum of the steps that each column marks."""
        steps = chosen / np.reshape(self.chance_seen, (-1, 1))
        influence = likelihood.hazard_influence(sums, steps)
        return self._add_censoring(influence, -influence)

    def independent_units(self, influence: Array) -> Array:
        """Turn the rows' weighted influences into independent parts, whose squares are summed."""
        return self.units.independent(self.by_row(influence))

    def by_row(self, values: Array) -> Array:
        """Add up the values of the pieces of each row, if rows were cut into periods."""
        return values if self.source is None else cluster_sums(values, self.source)

    @property
    def row_weight(self) -> Array:
        """The weight of each whole row."""
        return self.by_row(self.weight) / self.by_row(np.ones(len(self.weight)))

    def events_are_independent(self) -> bool:
        """Say whether the baseline has the model's own variance, or needs one from influences."""
        if self.is_pseudo_likelihood or self.units.is_survey or self.carried is not None:
            return False
        grouping = self.units.grouping
        if grouping is None or self.units.has_model_variance:
            return True
        if grouping.stratum is not None or self.observed is None:
            return False
        # They are if each cluster is one subject: its rows never overlap, and one event at most.
        time, event, entry = self.observed
        cluster = grouping.unit if self.source is None else grouping.unit[self.source]
        events = np.bincount(cluster, event * self.weight * self.mean_weight) / grouping.count[
            : cluster.max() + 1
        ].clip(1)
        entry = np.full(len(time), -np.inf) if entry is None else entry
        return not overlapping(cluster, entry, time).any() and events.max() < 1.5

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


def stored_weights(relative: Array, mean: float) -> Array:
    """Return the user's weights, from those of mean 1 that an earlier release stored."""
    weight = relative * mean
    return np.rint(weight) if np.allclose(weight, np.rint(weight), rtol=1e-12, atol=0) else weight


type PartialFit = CoxFit[PartialInfluence]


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
        The fields of `PartialInfluence` that say how the rows were sampled, from ``units`` on.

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
        on_score = influence.by_row(influence.on_score(likelihood))
        covariance = influence.units.covariance(on_score @ influence.inverse_information)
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
