"""Scores of P(T > entry + h | T > entry), which hold for any distribution of entry.

On the time scale that starts at enrolment the rows are ordinary right-censored data. Censoring on
that scale must not depend on the covariates or on entry.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._utils.messages import define
from .._utils.typing import Array
from ..curve import exact_survival
from ..exceptions import ArgumentError, DataError, Remedy, notice
from ..inputs.ties import snap
from ..inputs.validation import check_aligned
from ..solvers.base.risk_sets import censoring_table, split_follow_up
from ..target import Accepts, Outcome
from .inputs import average_over, check_predictions, scored_outcome, weighted_quantiles

ACCEPTS = Accepts()
ACCEPTS_CAUSES = Accepts(competing=True)

_ANOTHER_HORIZON = Remedy("Choose another horizon, or fewer folds.", argument="horizon")
define("horizon_not_positive", "A horizon is a length of follow-up, and must be above 0.")
define(
    "horizon_after_follow_up",
    "The horizon {horizon:g} is past the longest follow-up of these rows, {last:g}. A horizon "
    "runs from entry, not from onset.",
)
define(
    "auc_without_cases",
    "Nobody is seen to fail within {horizon:g} of entry, so there is nothing to rank.",
    _ANOTHER_HORIZON,
)
define(
    "auc_without_controls",
    "Everybody is seen to fail within {horizon:g} of entry, so there is nothing to rank.",
    _ANOTHER_HORIZON,
)


class ForwardRows(NamedTuple):
    """Rows with their time counted from entry. One that is never at risk has no weight."""

    time: Array
    event: Array
    weight: Array

    @classmethod
    def of(cls, outcome: Outcome) -> "ForwardRows":
        """Read a right-censored outcome, whose event is the first of any cause."""
        time = outcome.time
        if outcome.entry is not None:
            time = split_follow_up(time, outcome.entry)[2]
        return cls(time, outcome.event, outcome.weight * outcome.usable_rows())

    def check_horizons(self, horizons: Array) -> Array:
        """Return the horizons as the data have them, refusing any that nobody is followed to."""
        if (horizons <= 0).any():
            raise ArgumentError(notice("horizon_not_positive"))
        used = self.weight > 0
        horizons = snap(horizons, np.sort(self.time))
        last = self.time[used].max()
        if horizons.max() > last and not self.event[used & (self.time == last)].all():
            raise DataError(notice("horizon_after_follow_up", horizon=horizons.max(), last=last))
        return horizons

    def ipcw(self, horizons: Array) -> Iterator[tuple[Array, Array]]:
        """Yield for each horizon the weights of those seen to fail by it, and to outlive it.

        These are inverse probability of censoring weights: each row's share of the sample, divided
        by the chance of being followed so long. A row censored at a horizon has outlived it.
        """
        used = self.weight > 0
        censoring = censoring_table(self.time[used], self.event[used], self.weight[used]).curve
        followed_to_exit = exact_survival(censoring, np.nextafter(self.time, -np.inf))
        share = self.weight / self.weight.sum()
        for horizon in self.check_horizons(horizons):
            failed = used & self.event & (self.time <= horizon)
            alive = used & ~failed & (self.time >= horizon)
            followed_to_horizon = exact_survival(censoring, np.nextafter(horizon, 0))
            chance = np.where(failed, followed_to_exit, followed_to_horizon)
            weight = np.divide(share, chance, out=np.zeros(len(share)), where=failed | alive)
            yield weight * failed, weight * alive


def forward_brier_score(y: Any, survival: Any, horizons: Any, sample_weight: Any = None) -> Array:
    """Return the Brier score of survival from entry, at each horizon. Lower is better.

    It is the mean squared error of the predictions, with inverse probability of censoring weights
    (IPCW; Graf et al. 1999). Without entry this is the ordinary Brier score.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, from `make_target`: right-censored, with or without left truncation.
    survival : array-like of shape (n_rows, n_horizons)
        P(T > entry + h | T > entry), as ``predict_forward`` gives it. For one horizon it may have
        the shape (n_rows,).
    horizons : float or array-like of shape (n_horizons,)
        Increasing lengths of follow-up.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.

    Returns
    -------
    numpy.ndarray of shape (n_horizons,)
        The Brier score at each horizon.

    See Also
    --------
    forward_auc : How well the same predictions rank the rows.
    calibration_table : Whether they are too high or too low.

    References
    ----------
    * Graf, Schmoor, Sauerbrei and Schumacher (1999). Assessment and comparison of prognostic
      classification schemes for survival data. *Statistics in Medicine*.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> from sklsurv_lb.metrics import forward_brier_score
    >>> y = make_target([3, 7, 12], [1, 0, 1])
    >>> forward_brier_score(y, [0.2, 0.7, 0.9], 5).round(4).tolist()
    [0.0467]
    """
    rows, survival, horizons = read_forecast(
        "forward_brier_score", y, survival, horizons, sample_weight
    )
    scores = [
        failed @ predicted**2 + alive @ (1 - predicted) ** 2
        for (failed, alive), predicted in zip(rows.ipcw(horizons), survival.T, strict=True)
    ]
    return np.array(scores)


def integrated_forward_brier_score(
    y: Any, survival: Any, horizons: Any, sample_weight: Any = None
) -> float:
    """Average `forward_brier_score` over the span of the horizons, by the trapezoid rule.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, from `make_target`: right-censored, with or without left truncation.
    survival : array-like of shape (n_rows, n_horizons)
        P(T > entry + h | T > entry), as ``predict_forward`` gives it.
    horizons : array-like of shape (n_horizons,)
        At least two increasing lengths of follow-up.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.

    Returns
    -------
    float
        The integrated Brier score. Lower is better.

    See Also
    --------
    forward_brier_score : The Brier score of survival from entry.

    References
    ----------
    * Graf, Schmoor, Sauerbrei and Schumacher (1999). Assessment and comparison of prognostic
      classification schemes for survival data. *Statistics in Medicine*.

    Examples
    --------
    >>> from sklsurv_lb.metrics import integrated_forward_brier_score
    >>> survival = [[0.2, 0.1], [0.7, 0.4], [0.9, 0.8]]
    >>> round(integrated_forward_brier_score([3, 7, 12], survival, [5, 10]), 4)
    0.0583
    """
    scores = forward_brier_score(y, survival, horizons, sample_weight)
    if len(scores) < 2:
        raise ArgumentError(notice("integral_needs_two_points", name="horizons"))
    return average_over(scores, horizons)


def forward_auc(y: Any, survival: Any, horizons: Any, sample_weight: Any = None) -> Array:
    """Return the time-dependent AUC of survival from entry, at each horizon. Higher is better.

    It is the chance that a subject who fails by the horizon had a lower prediction than one who
    does not: the cumulative/dynamic AUC of Uno et al. (2007). Equal predictions count a half.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, from `make_target`: right-censored, with or without left truncation.
    survival : array-like of shape (n_rows, n_horizons)
        P(T > entry + h | T > entry), as ``predict_forward`` gives it, and so not a risk. For one
        horizon it may have the shape (n_rows,).
    horizons : float or array-like of shape (n_horizons,)
        Increasing lengths of follow-up.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.

    Returns
    -------
    numpy.ndarray of shape (n_horizons,)
        The AUC at each horizon.

    See Also
    --------
    forward_score_interval : A Brier score or AUC with its confidence interval.
    conditional_concordance : The C-index under left truncation.

    References
    ----------
    * Uno, Cai, Tian and Wei (2007). Evaluating prediction rules for t-year survivors with censored
      regression models. *Journal of the American Statistical Association*.

    Examples
    --------
    >>> from sklsurv_lb.metrics import forward_auc
    >>> forward_auc([1, 2, 6, 9], [0.1, 0.7, 0.6, 0.8], 5).tolist()
    [0.75]
    """
    rows, survival, horizons = read_forecast("forward_auc", y, survival, horizons, sample_weight)
    areas = []
    weights = rows.ipcw(horizons)
    for (failed, alive), predicted, horizon in zip(weights, survival.T, horizons, strict=True):
        if not failed.any():
            raise DataError(notice("auc_without_cases", horizon=horizon))
        if not alive.any():
            raise DataError(notice("auc_without_controls", horizon=horizon))
        rank = np.unique(merge_equal(predicted), return_inverse=True)[1]
        cases = np.bincount(rank, failed)
        controls = np.bincount(rank, alive)
        cases_below = np.cumsum(cases) - cases / 2
        areas.append(controls @ cases_below / cases.sum() / controls.sum())
    return np.array(areas)


def forward_horizon(y: Any, sample_weight: Any = None) -> float:
    """Return the horizon that the forward scorers use by default.

    Parameters
    ----------
    y : target of shape (n_rows,)
        Right-censored, with or without entry and causes.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.

    Returns
    -------
    float
        The median follow-up or, if later, the time by which a tenth of the events are seen.

    See Also
    --------
    forward_brier_score : The Brier score of survival from entry.
    get_scorer : A scorer for searches and cross-validation.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> from sklsurv_lb.metrics import forward_horizon
    >>> forward_horizon(make_target([3, 7, 12], entry=[1, 2, 3]))
    5.0
    """
    outcome = scored_outcome(ACCEPTS_CAUSES, "forward_horizon", y, sample_weight)
    time, event, weight = ForwardRows.of(outcome)
    first_tenth = weighted_quantiles(time, weight * event, 0.1) if weight @ event else 0.0
    return float(max(weighted_quantiles(time, weight, 0.5), first_tenth))


def read_forecast(
    score: str, y: Any, survival: Any, horizons: Any, sample_weight: Any
) -> tuple[ForwardRows, Array, Array]:
    """Check the arguments of a forward score, and return the rows, predictions and horizons."""
    check_aligned(y=y, survival=survival, sample_weight=sample_weight)
    rows = ForwardRows.of(scored_outcome(ACCEPTS, score, y, sample_weight))
    survival = np.asarray(survival, dtype=float)
    if survival.ndim == 1 and np.size(horizons) == 1:
        survival = survival[:, None]
    return rows, *check_predictions(survival, horizons, len(rows.time))


def merge_equal(predictions: Array) -> Array:
    """Give one value to predictions that differ only by rounding, so that it is not ranked."""
    values, index = np.unique(predictions, return_inverse=True)
    is_new = np.append(True, np.diff(values) > 1e-12 * values[1:])
    return values[is_new][np.cumsum(is_new) - 1][index]
