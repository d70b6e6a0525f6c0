"""Scores that weight a length-biased sample back to its population."""

from typing import Any

import numpy as np
from scipy import optimize

from .._utils.messages import define
from .._utils.typing import Array
from ..diagnostics.length_bias import check_length_bias
from ..exceptions import ArgumentError, DataError, notice
from ..families.entry import Bias, SmoothEntryLaw, known_bias, selection_chance
from ..inputs.ties import snap
from ..inputs.validation import check_aligned, check_option
from ..solvers.base.risk_sets import recruitment_chance
from ..solvers.nonparametric.smooth_entry import SmoothCohort
from ..target import Accepts, Outcome
from .inputs import (
    LAST_QUANTILE,
    average_over,
    check_predictions,
    concordance,
    scored_outcome,
    weighted_quantiles,
)

ACCEPTS = Accepts(sampling="length-biased", needs_entry="if censored")
_GRID_ACCEPTS = Accepts(sampling="length-biased")
_FOR_ANY_ENTRY = ('get_scorer("log_likelihood")', 'get_scorer("conditional_concordance")')
_N_BRIER_TIMES = 50

define(
    "no_events_to_weight_after_start",
    "These rows hold no event after {arg.start}, which is {start:g}.",
)


def population_weights(
    y: Any,
    sample_weight: Any = None,
    *,
    start: float | None = None,
    entry_cdf: Any = None,
    check_assumptions: bool = True,
) -> Array:
    """Return inverse probability weights that turn the event rows into a sample of the population.

    An event at x is recruited and observed with probability proportional to w(x), the area up to x
    under the Kaplan-Meier curve of censoring after enrolment. It gets the weight 1/w(x), and a
    censored row gets 0. With no censoring w(x) = x.

    Parameters
    ----------
    y : target of shape (n_rows,)
        A length-biased sample. It needs entry times if any row is censored.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.
    start : float, optional
        The population is those who outlive this time.
    entry_cdf : callable, frozen SciPy distribution or "smooth", optional
        The distribution of entry, as in `VardiNPMLE`. Then w(x) is the chance of entering before x
        and being followed until then.
    check_assumptions : bool, default=True
        Warn when the entry times clearly contradict the distribution that is assumed.

    Returns
    -------
    numpy.ndarray of shape (n_rows,)
        Weights that sum to 1.

    See Also
    --------
    population_brier_score : The population's Brier score under length bias.
    population_concordance : The population's C-index under length bias.
    LengthBiasedRegressor : Any regressor, weighted for length bias.

    Examples
    --------
    >>> from sklsurv_lb.metrics import population_weights
    >>> population_weights([1.0, 3.0]).round(2).tolist()
    [0.75, 0.25]
    """
    outcome = scored_outcome(ACCEPTS, "a population score", y, sample_weight)
    used = outcome.weight > 0
    sample = outcome.take(used)
    if not sample.event.any():
        raise DataError(notice("no_events_to_weight"))
    if check_assumptions and not isinstance(entry_cdf, str):
        # A score is not told what its weights are, so it takes the reading that is slower to warn.
        survey = sample_weight is not None or bool((outcome.weight != 1).any())
        check_length_bias(
            outcome, "A population score", _FOR_ANY_ENTRY, survey=survey, entry_cdf=entry_cdf
        )
    bias = None if entry_cdf is None else _entry_distribution(entry_cdf, outcome)
    chance = recruitment_chance(sample.time, sample.event, sample.entry, sample.weight, bias)
    weight = np.zeros(len(outcome))
    weight[used] = sample.weight * sample.event / chance
    if start is not None:
        weight *= outcome.time > snap(start, np.sort(outcome.time))
        if not weight.any():
            raise DataError(notice("no_events_to_weight_after_start", start=start))
    return weight / weight.sum()


def as_length_biased(outcome: Outcome) -> Outcome:
    """Reweight incident and prevalent cases, none of them censored, into a length-biased sample.

    With a incident and b prevalent cases, and a mean duration μ, a life of length x is sampled at
    the rate a + b·x/μ (Vardi 1982). A length-biased sample would have it at the rate x.
    """
    time, weight = outcome.time, outcome.weight
    prevalent = np.average(outcome.is_prevalent, weights=weight)

    def shares(mean: float) -> Array:
        return weight / (1 - prevalent + prevalent * time / mean)

    mean = optimize.brentq(
        lambda mean: np.average(time, weights=shares(mean)) - mean, time.min() / 2, time.max() * 2
    )
    return Outcome.of(time, shares(mean) * time / mean)


def population_brier_score(
    y: Any,
    survival: Any,
    times: Any,
    sample_weight: Any = None,
    *,
    start: float | None = None,
    entry_cdf: Any = None,
    check_assumptions: bool = True,
) -> Array:
    """Return the population's Brier score, the mean of (1[T > t] − Ŝ(t | X))². Lower is better.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes of a length-biased sample, from `make_target`.
    survival : array-like of shape (n_rows, n_times)
        The predicted P(T > t).
    times : array-like of shape (n_times,)
        Increasing times from onset.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.
    start : float, optional
        The population is those who outlive this time.
    entry_cdf : callable, frozen SciPy distribution or "smooth", optional
        The distribution of entry, as in `VardiNPMLE`. Then w(x) is the chance of entering before x
        and being followed until then.
    check_assumptions : bool, default=True
        Warn when the entry times clearly contradict the distribution that is assumed.

    Returns
    -------
    numpy.ndarray of shape (n_times,)
        The Brier score at each time.

    See Also
    --------
    forward_brier_score : A Brier score for any distribution of entry.

    Examples
    --------
    The rows' weights are 0.75 and 0.25.

    >>> from sklsurv_lb.metrics import population_brier_score
    >>> population_brier_score([1.0, 3.0], [[0.2], [0.6]], [2]).round(2).tolist()
    [0.07]
    """
    check_aligned(y=y, survival=survival, sample_weight=sample_weight)
    outcome = Outcome.of(y)
    weight = population_weights(
        outcome,
        sample_weight,
        start=start,
        entry_cdf=entry_cdf,
        check_assumptions=check_assumptions,
    )
    survival, times = check_predictions(survival, times, len(outcome))
    times = snap(times, np.sort(outcome.time))
    scores = [
        weight @ ((outcome.time > time) - predicted) ** 2
        for time, predicted in zip(times, survival.T, strict=True)
    ]
    return np.array(scores)


def integrated_brier_score(
    y: Any,
    survival: Any,
    times: Any,
    sample_weight: Any = None,
    *,
    start: float | None = None,
    entry_cdf: Any = None,
    check_assumptions: bool = True,
) -> float:
    """Average `population_brier_score` over the span of ``times``, by the trapezoid rule.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes of a length-biased sample, from `make_target`.
    survival : array-like of shape (n_rows, n_times)
        The predicted P(T > t).
    times : array-like of shape (n_times,)
        At least two increasing times from onset.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.
    start : float, optional
        The population is those who outlive this time.
    entry_cdf : callable, frozen SciPy distribution or "smooth", optional
        A distribution of entry that is not uniform, as in `VardiNPMLE`.
    check_assumptions : bool, default=True
        Warn when the entry times clearly contradict the distribution that is assumed.

    Returns
    -------
    float
        The integrated Brier score. Lower is better.

    See Also
    --------
    brier_times : The times that ``score`` uses.

    Examples
    --------
    >>> from sklsurv_lb.metrics import integrated_brier_score
    >>> round(integrated_brier_score([1.0, 3.0], [[1, 0.2], [1, 0.6]], [0, 2]), 3)
    0.035
    """
    scores = population_brier_score(
        y,
        survival,
        times,
        sample_weight,
        start=start,
        entry_cdf=entry_cdf,
        check_assumptions=check_assumptions,
    )
    if len(scores) < 2:
        raise ArgumentError(notice("integral_needs_two_points", name="times"))
    return average_over(scores, times)


def brier_times(y: Any, sample_weight: Any = None, *, start: float | None = None) -> Array:
    """Return the times over which the scorer integrates the population's Brier score.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, as from `make_target`.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.
    start : float, optional
        The first time, by default 0.

    Returns
    -------
    numpy.ndarray of shape (50,)
        Even times, to just short of the 90th centile of the rows' times after ``start``.

    See Also
    --------
    integrated_brier_score : The population's Brier score, averaged over time.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb.metrics import brier_times
    >>> brier_times(np.arange(1, 101))[[0, -1]].round().tolist()
    [0.0, 89.0]
    """
    outcome = scored_outcome(_GRID_ACCEPTS, "a population score", y, sample_weight)
    first = start or 0.0
    weight = outcome.weight * (outcome.time > first)
    if not weight.any():
        raise DataError(notice("nobody_outlives_start", start=first))
    span = weighted_quantiles(outcome.time, weight, LAST_QUANTILE) - first
    # The irrational stretch keeps the grid off round times, where the unit would decide ties.
    return first + np.arange(_N_BRIER_TIMES) * span / (_N_BRIER_TIMES - 1 + 1 / np.pi)


def population_concordance(
    y: Any,
    risk: Any,
    sample_weight: Any = None,
    *,
    start: float | None = None,
    entry_cdf: Any = None,
    check_assumptions: bool = True,
) -> float:
    """Return the population's C-index. Higher is better.

    It is the chance that, of two members of the population, the higher ``risk`` fails first. Equal
    risks count a half, and equal times are not compared.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes of a length-biased sample, from `make_target`.
    risk : array-like of shape (n_rows,)
        Higher where the event is expected earlier, as ``predict_risk`` gives it.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.
    start : float, optional
        The population is those who outlive this time.
    entry_cdf : callable, frozen SciPy distribution or "smooth", optional
        The distribution of entry, as in `VardiNPMLE`. Then w(x) is the chance of entering before x
        and being followed until then.
    check_assumptions : bool, default=True
        Warn when the entry times clearly contradict the distribution that is assumed.

    Returns
    -------
    float
        The C-index, from 0 to 1. A risk that tells nothing gives 0.5.

    See Also
    --------
    conditional_concordance : A C-index for any distribution of entry.

    Examples
    --------
    >>> from sklsurv_lb.metrics import population_concordance
    >>> round(population_concordance([1.0, 2.0, 4.0], risk=[3, 1, 2]), 3)
    0.857
    """
    check_aligned(y=y, risk=risk, sample_weight=sample_weight)
    outcome = Outcome.of(y)
    weight = population_weights(
        outcome,
        sample_weight,
        start=start,
        entry_cdf=entry_cdf,
        check_assumptions=check_assumptions,
    )
    return concordance(outcome.with_weight(weight), risk, use_entry=False)


def _entry_distribution(entry_cdf: Any, outcome: Outcome) -> Bias:
    """Return the known distribution of entry, or a smooth one fitted to these rows alone."""
    used = outcome.weight > 0
    if not isinstance(entry_cdf, str):
        bias = known_bias(entry_cdf)
        selection_chance(bias, outcome.time, used)  # refuses a row that could not have entered
        return bias
    check_option("entry_cdf, as text,", entry_cdf, ["smooth"])
    sample = outcome.take(used)
    if sample.entry is None:
        raise DataError(notice("entry_needed", method='entry_cdf="smooth"'))
    cohort = SmoothCohort(sample.time, sample.event, sample.entry, sample.weight, survey=True)
    return SmoothEntryLaw(cohort.fit(sample.weight).theta, cohort.span, sample.time.max())
