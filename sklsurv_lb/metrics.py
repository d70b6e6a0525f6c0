"""Scores for held-out rows that are as biased as the training rows.

The population scores assume length-biased sampling. The conditional ones hold for any entry law.
"""

from typing import Any

import numpy as np

from ._typing import Array
from .exceptions import DataError
from .solvers.risk_sets import area_under, censoring_table, split_follow_up
from .target import check_target, intervals, length_biased
from .validation import check_aligned, check_times, check_weights

_BRIER_POINTS = 50
_HAZARD_BINS = 10
_HORIZON = 0.9
_FLOOR = 1e-4


def population_weights(y: Any, sample_weight: Any = None) -> Array:
    """Return weights, summing to 1, that turn the event rows into a sample of the population.

    An event at x is recruited and observed with probability proportional to w(x), the area up to x
    under the Kaplan-Meier curve of censoring after enrolment. It gets the weight 1/w(x), and a
    censored row gets 0. With no censoring w(x) = x, and ``entry`` is not needed.

    Examples
    --------
    >>> population_weights([1.0, 3.0]).round(2).tolist()
    [0.75, 0.25]
    """
    y, weight = _check_rows(y, sample_weight)
    time, event, entry = length_biased(y)
    used = weight > 0
    if not event[used].any():
        raise DataError(
            "These rows hold no event, so they say nothing about the population. In "
            "cross-validation, use EventStratifiedKFold or fewer folds."
        )
    if event[used].all():
        chance = time
    elif entry is None:
        raise DataError(
            "Censored rows need entry to be weighted back to the population, because censoring "
            "runs from enrolment. Pass entry to make_target."
        )
    else:
        forward = split_follow_up(time, entry)[2]
        chance = area_under(censoring_table(forward[used], event[used], weight[used]).curve, time)
    inverse = np.divide(weight, chance, out=np.zeros(len(y)), where=event & used)
    return inverse / inverse.sum()


def population_brier_score(y: Any, survival: Any, times: Any, sample_weight: Any = None) -> Array:
    """Return the population's mean of (1[T > t] − Ŝ(t | X))² at each time. Lower is better.

    ``survival`` has a row for each row of ``y`` and a column for each of the increasing ``times``.
    """
    weight = population_weights(y, sample_weight)
    time = check_target(y)["time"]
    survival, times = _check_predictions(survival, times, len(time))
    return np.array(
        [weight @ ((time > t) - s) ** 2 for t, s in zip(times, survival.T, strict=True)]
    )


def integrated_brier_score(y: Any, survival: Any, times: Any, sample_weight: Any = None) -> float:
    """Average `population_brier_score` over the span of ``times``, by the trapezoid rule.

    `brier_times` gives the times that ``score`` uses.
    """
    scores = population_brier_score(y, survival, times, sample_weight)
    if len(scores) < 2:
        raise ValueError("An integral needs at least two times.")
    return float(np.average((scores[1:] + scores[:-1]) / 2, weights=np.diff(check_times(times))))


def brier_times(y: Any, sample_weight: Any = None) -> Array:
    """Return 50 even times from 0 to just short of the 90th percentile of the observed times."""
    y, weight = _check_rows(y, sample_weight)
    horizon = _quantiles(length_biased(y).time, weight, _HORIZON)
    # The irrational stretch keeps the grid off round times, where the unit would decide ties.
    return np.arange(_BRIER_POINTS) * horizon / (_BRIER_POINTS - 1 + 1 / np.pi)


def held_out_log_likelihood(y: Any, survival: Any, times: Any, sample_weight: Any = None) -> float:
    """Return the mean log-likelihood of the rows given their entry. Higher is better.

    A step curve gives a new event no likelihood at all, so each curve is first coarsened: its
    hazard is made constant between neighbouring ``times`` (see `likelihood_times`), the last rate
    goes on for ever, and the chance of failing in a bin is kept between 0.0001 and 0.9999. An exact
    time counts as its hazard times the width of its bin, which makes the score free of the unit.
    """
    y, weight = _check_rows(y, sample_weight)
    left, right, entry = intervals(y)
    survival, times = _check_predictions(survival, times, len(y))
    if len(times) < 2:
        raise ValueError("At least two times are needed to make a bin.")
    before, after = survival[:, :-1], survival[:, 1:]
    passing = np.divide(after, before, out=np.zeros_like(after), where=before > 0)
    hazard = -np.log(np.clip(passing, _FLOOR, 1 - _FLOOR))
    reached = np.cumsum(hazard, axis=1) - hazard
    rows = np.arange(len(y))

    def bin_of(t: Array) -> Array:
        return np.clip(np.searchsorted(times, t) - 1, 0, len(times) - 2)

    def cumulative(t: Array) -> Array:
        j = bin_of(t)
        return reached[rows, j] + hazard[rows, j] * (t - times[j]) / np.diff(times)[j]

    at_left = cumulative(left)
    failing = np.where(
        left == right, hazard[rows, bin_of(left)], -np.expm1(at_left - cumulative(right))
    )
    terms = np.log(failing) - at_left + cumulative(np.maximum(entry, 0))
    return float(np.average(np.where(right > entry, terms, 0.0), weights=weight))


def likelihood_times(y: Any, sample_weight: Any = None) -> Array:
    """Return the first entry, and ten even quantiles of the rows' last times up to the 90th."""
    y, weight = _check_rows(y, sample_weight)
    left, right, entry = intervals(y)
    last = np.where(np.isfinite(right), right, left)
    levels = np.linspace(0, _HORIZON, _HAZARD_BINS + 1)[1:]
    first = max(entry[weight > 0].min(), 0.0)
    if last[weight > 0].max() <= first:
        raise DataError("These rows have no follow-up, so they cannot be scored.")
    return np.unique(np.append(first, _quantiles(last, weight * (last > first), levels)))


def _quantiles(values: Array, weight: Array, levels: Any) -> Array:
    order = np.argsort(values)
    reached = np.cumsum(weight[order])
    return values[order][np.searchsorted(reached / reached[-1], levels - 1e-12)]


def _check_rows(y: Any, sample_weight: Any) -> tuple[Array, Array]:
    check_aligned(y=y, sample_weight=sample_weight)
    y = check_target(y)
    return y, check_weights(sample_weight, len(y))


def _check_predictions(survival: Any, times: Any, n: int) -> tuple[Array, Array]:
    times, survival = np.atleast_1d(check_times(times)), np.asarray(survival, dtype=float)
    if times.ndim != 1 or not np.isfinite(times).all() or (np.diff(times) <= 0).any():
        raise ValueError("times must be finite and increasing.")
    if survival.shape != (n, len(times)):
        raise DataError(
            f"survival must have a row for each row of y and a column for each time, "
            f"{(n, len(times))}; got {survival.shape}."
        )
    wrong = ~((survival >= 0) & (survival <= 1 + 1e-12)).all(axis=1)
    if wrong.any():
        raise DataError("survival is not a probability in {rows}.", wrong)
    return survival, times
