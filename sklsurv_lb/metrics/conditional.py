"""Scores that condition on entry, and so hold for any distribution of entry."""

from typing import Any

import numpy as np

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import ArgumentError, DataError, notice
from ..inputs.labels import warn_of_blank_label
from ..inputs.ties import snap
from ..inputs.validation import check_aligned, check_labels
from ..target import Accepts, Outcome
from .inputs import (
    LAST_QUANTILE,
    check_predictions,
    concordance,
    scored_outcome,
    weighted_quantiles,
)

CONCORDANCE_ACCEPTS = Accepts(start_stop=True)
LIKELIHOOD_ACCEPTS = Accepts(censoring="interval", right_truncation=True, start_stop=True)
_ANY_TARGET = Accepts(censoring="interval", right_truncation=True, competing=True, start_stop=True)

LEAST_CHANCE = 1e-4  # so that one row which a model thought impossible cannot decide a score
_N_BINS = 10
_WINDOW_GRID_SIZE = 100

define("bin_needs_two_times", "At least two times are needed to make a bin.")
define("no_follow_up_to_score", "These rows have no follow-up, so they cannot be scored.")


def conditional_concordance(
    y: Any, risk: Any, sample_weight: Any = None, *, strata: Any = None
) -> float:
    """Return the C-index among pairs who are at risk together. Higher is better.

    It is the share of those pairs in which the higher ``risk`` fails first. Equal risks count a
    half. Without entry this is Harrell's C-index.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, from `make_target`: right-censored, with or without left truncation.
    risk : array-like of shape (n_rows,)
        Higher where the event is expected earlier, as ``predict_risk`` gives it.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.
    strata : array-like of shape (n_rows,), optional
        Labels. Only pairs within one stratum are compared, as in R's ``concordance``.

    Returns
    -------
    float
        The C-index, from 0 to 1. A risk that tells nothing gives 0.5.

    See Also
    --------
    population_concordance : The C-index of the population behind a length-biased sample.
    concordance_interval : The C-index with its confidence interval.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> from sklsurv_lb.metrics import conditional_concordance
    >>> conditional_concordance(make_target([1, 3, 4], entry=[0, 0, 2]), risk=[2, 1, 3])
    0.5
    """
    check_aligned(y=y, risk=risk, sample_weight=sample_weight, strata=strata)
    outcome = scored_outcome(CONCORDANCE_ACCEPTS, "conditional_concordance", y, sample_weight)
    at_risk = outcome.with_weight(outcome.weight * outcome.ever_at_risk())
    return concordance(at_risk, risk, use_entry=True, strata=stratum_codes(strata, len(outcome)))


def stratum_codes(strata: Any, n_rows: int) -> Array | None:
    """Check the labels of a C-index's strata, if it has any, and return each row's code."""
    if strata is None:
        return None
    codes, labels = check_labels(strata, n_rows, "strata")
    warn_of_blank_label(codes, labels, "strata")
    return codes


def held_out_log_likelihood(y: Any, survival: Any, times: Any, sample_weight: Any = None) -> float:
    """Return the mean log-likelihood of the rows given their entry. Higher is better.

    Parameters
    ----------
    y : target of shape (n_rows,)
        With any censoring and truncation, but no causes.
    survival : array-like of shape (n_rows, n_times)
        The predicted P(T > t).
    times : array-like of shape (n_times,)
        At least two increasing times from onset, such as `likelihood_times`.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.

    Returns
    -------
    float
        The weighted mean over subjects.

    See Also
    --------
    likelihood_times : The times at which the scorer reads the curves.
    get_scorer : A scorer for searches and cross-validation.

    Notes
    -----
    A step curve gives a new event no likelihood at all, so each curve is first coarsened: its
    hazard is made constant between neighbouring ``times``, the last rate goes on for ever, and the
    chance of failing in a bin is kept between 0.0001 and 0.9999 (lower where events are rare: a
    thousandth of their share). An exact time counts as its hazard times the width of its bin, which
    makes the score free of the unit.

    Under right truncation the score is the log of the chance, given the row's window, of the tenth
    of the times in which it failed. The curves are read between ``times``, so those must be close.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb import make_target
    >>> from sklsurv_lb.metrics import held_out_log_likelihood
    >>> y = make_target([3, 7], entry=[0, 4])
    >>> times = np.array([0.0, 4.0, 8.0])
    >>> survival = np.tile(np.exp(-times / 3), (2, 1))  # a hazard of 1/3 for both rows
    >>> round(held_out_log_likelihood(y, survival, times), 3)  # log(4/3) − 1
    -0.712
    """
    check_aligned(y=y, survival=survival, sample_weight=sample_weight)
    outcome = scored_outcome(LIKELIHOOD_ACCEPTS, "held_out_log_likelihood", y, sample_weight)
    survival, times = check_predictions(survival, times, len(outcome))
    if len(times) < 2:
        raise ArgumentError(notice("bin_needs_two_times"))
    if outcome.cutoff is None:
        terms = _piecewise_exponential_terms(outcome, survival, times)
    else:
        terms = _window_terms(outcome, survival, times)
    return outcome.mean_over_subjects(terms)


def likelihood_times(y: Any, sample_weight: Any = None) -> Array:
    """Return the times at which the log-likelihood scorer reads the curves.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, as from `make_target`.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.

    Returns
    -------
    numpy.ndarray
        The first entry, and ten even quantiles of the subjects' last times, up to the 90th centile.
        Under right truncation, a fine grid over all the times and windows.

    See Also
    --------
    held_out_log_likelihood : The log-likelihood of held-out rows.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb.metrics import likelihood_times
    >>> likelihood_times(np.arange(1, 101))[[0, 1, -1]].tolist()
    [0.0, 9.0, 90.0]
    """
    outcome = scored_outcome(_ANY_TARGET, "likelihood_times", y, sample_weight)
    used = outcome.weight > 0
    last_seen = outcome.last_seen
    first_entry = max(outcome.at_risk_from[used].min(), 0.0)
    if last_seen[used].max() <= first_entry:
        raise DataError(notice("no_follow_up_to_score"))
    if outcome.cutoff is None:
        levels = np.linspace(0, LAST_QUANTILE, _N_BINS + 1)[1:]
        weight = outcome.subject_weight * (last_seen > first_entry)
        return np.unique(np.append(first_entry, weighted_quantiles(last_seen, weight, levels)))
    entry, cutoff = outcome.continuous_windows()
    edges = _window_bin_edges(outcome)[1:-1]
    ends = np.concatenate([entry[used], cutoff[used]])
    ends = np.unique(np.append(ends[(ends > 0) & (ends < np.inf)], edges))
    grid = ends[np.linspace(0, len(ends) - 1, _WINDOW_GRID_SIZE).round().astype(int)]
    return np.unique(np.concatenate([[0], grid, edges]))


def bin_of(values: Array, edges: Array) -> Array:
    """Return the bin (edges[j], edges[j + 1]] of each value. The end bins are open outwards."""
    return np.clip(np.searchsorted(edges, snap(values, edges)) - 1, 0, len(edges) - 2)


def _piecewise_exponential_terms(outcome: Outcome, survival: Array, times: Array) -> Array:
    """Return each row's log-likelihood given entry, under a hazard that is constant in each bin."""
    before = survival[:, :-1]
    after = survival[:, 1:]
    survives_bin = np.divide(after, before, out=np.zeros_like(after), where=before > 0)
    # With rare events the usual floor would exceed the true hazards, and hide their differences.
    event_share = outcome.mean_over_subjects(outcome.event)
    least_failure = min(LEAST_CHANCE, event_share / 1000) or LEAST_CHANCE
    hazard = -np.log(np.clip(survives_bin, LEAST_CHANCE, 1 - least_failure))
    hazard_before_bin = np.cumsum(hazard, axis=1) - hazard
    widths = np.diff(times)
    rows = np.arange(len(outcome))

    def cumulative_hazard(at: Array) -> Array:
        bins = bin_of(at, times)
        return (
            hazard_before_bin[rows, bins] + hazard[rows, bins] * (at - times[bins]) / widths[bins]
        )

    left = outcome.left
    right = outcome.right
    entry = outcome.at_risk_from
    at_left = cumulative_hazard(left)
    fails_in_interval = -np.expm1(at_left - cumulative_hazard(right))
    fails = np.where(left == right, hazard[rows, bin_of(left, times)], fails_in_interval)
    terms = np.log(fails) - at_left + cumulative_hazard(np.maximum(entry, 0))
    return np.where(right > entry, terms, 0.0)


def _window_bin_edges(outcome: Outcome) -> Array:
    """Return the edges of bins that share the times evenly, on the scale of continuous windows."""
    levels = np.arange(1, _N_BINS) / _N_BINS
    inner = weighted_quantiles(outcome.time, outcome.weight, levels) + outcome.half_step
    return np.unique([-np.inf, *inner, np.inf])


def _window_terms(outcome: Outcome, survival: Array, times: Array) -> Array:
    """Return the log of each row's chance of failing in its bin, given that it is in its window."""
    entry, cutoff = outcome.continuous_windows()
    edges = _window_bin_edges(outcome)
    rows = np.arange(len(outcome))

    def survival_at(at: Array) -> Array:
        position = np.interp(at, times, np.arange(len(times)))
        j = np.minimum(position.astype(int), len(times) - 2)
        between = survival[rows, j] + (position - j) * (survival[rows, j + 1] - survival[rows, j])
        return np.where(at <= 0, 1.0, np.where(at == np.inf, 0.0, between))

    upper_edge = np.searchsorted(edges, outcome.time)
    bin_start = np.maximum(edges[upper_edge - 1], entry)
    bin_end = np.minimum(edges[upper_edge], cutoff)
    in_bin = survival_at(bin_start) - survival_at(bin_end)
    in_window = np.maximum(survival_at(entry) - survival_at(cutoff), 1e-300)
    return np.log(np.clip(in_bin / in_window, LEAST_CHANCE, 1))
