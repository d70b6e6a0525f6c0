"""Scores of predicted cumulative incidence, which hold for any distribution of entry."""

from typing import Any

import numpy as np

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, notice
from ..inputs.validation import check_aligned
from ..target import Accepts, Outcome
from .conditional import LEAST_CHANCE, bin_of, held_out_log_likelihood
from .forward import ACCEPTS_CAUSES, read_forecast
from .inputs import scored_outcome

LIKELIHOOD_ACCEPTS_CAUSES = Accepts(competing=True, start_stop=True)

define(
    "incidence_wrong_shape",
    "incidence must be an array (rows, times, causes), {expected}; got {shape}.",
    python_only=True,
)


def forward_cause_brier_score(
    y: Any, incidence: Any, horizons: Any, cause: Any, sample_weight: Any = None
) -> Array:
    """Return the Brier score of one cause's cumulative incidence from entry. Lower is better.

    A row that fails of another cause is known never to have this one. The weights for censoring
    are those of `forward_brier_score`.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The times and causes, from `make_competing_target`.
    incidence : array-like of shape (n_rows, n_horizons)
        The chance of the cause within each horizon of entry, as ``predict_forward_incidence``
        gives it.
    horizons : float or array-like of shape (n_horizons,)
        Increasing lengths of follow-up.
    cause : label
        The cause whose incidence was predicted.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.

    Returns
    -------
    numpy.ndarray of shape (n_horizons,)
        The Brier score at each horizon.

    See Also
    --------
    forward_brier_score : The Brier score of survival from entry.
    competing_log_likelihood : The log-likelihood of times and causes.

    Examples
    --------
    >>> from sklsurv_lb import make_competing_target
    >>> from sklsurv_lb.metrics import forward_cause_brier_score
    >>> y = make_competing_target([3, 4, 12], cause=[1, 2, 0])
    >>> forward_cause_brier_score(y, [0.8, 0.3, 0.1], 5, cause=1).round(4).tolist()
    [0.0467]
    """
    check_aligned(y=y, incidence=incidence, sample_weight=sample_weight)
    outcome = scored_outcome(ACCEPTS_CAUSES, "forward_cause_brier_score", y, sample_weight)
    return cause_brier_score(outcome, outcome.for_cause(cause).event, incidence, horizons)


def cause_brier_score(outcome: Outcome, has_cause: Array, incidence: Any, horizons: Any) -> Array:
    """Return `forward_cause_brier_score` for an accepted outcome and a mask of the cause's rows."""
    rows, incidence, horizons = read_forecast(
        "forward_cause_brier_score", outcome.any_cause(), incidence, horizons, None
    )
    scores = [
        failed @ (has_cause - predicted) ** 2 + alive @ predicted**2
        for (failed, alive), predicted in zip(rows.ipcw(horizons), incidence.T, strict=True)
    ]
    return np.array(scores)


def competing_log_likelihood(
    y: Any,
    incidence: Any,
    times: Any,
    causes: Any,
    sample_weight: Any = None,
    *,
    survival: Any = None,
) -> float:
    """Return the mean log-likelihood of the rows' times and causes, given entry. Higher is better.

    The score is `held_out_log_likelihood` for the first event, plus the log of each event's cause's
    share of its bin. A share is at least 0.0001, also for a cause that the model has not met.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The times and causes, from `make_competing_target`.
    incidence : array-like of shape (n_rows, n_times, n_causes)
        The predicted cumulative incidence.
    times : array-like of shape (n_times,)
        The edges of the bins, such as `likelihood_times`.
    causes : sequence of labels
        The causes along the last axis of ``incidence``.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.
    survival : array-like of shape (n_rows, n_times), optional
        The predicted chance of no event. By default it is 1 less the incidences, which has no
        digits left where hardly anybody survives from onset. The scorer has no such limit.

    Returns
    -------
    float
        The weighted mean over subjects.

    See Also
    --------
    held_out_log_likelihood : The log-likelihood of held-out rows.
    forward_cause_brier_score : The Brier score of one cause's incidence.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb import AalenJohansen, make_competing_target
    >>> from sklsurv_lb.metrics import competing_log_likelihood
    >>> y = make_competing_target([1, 2, 3, 4], cause=[1, 2, 2, 1])
    >>> times = [0, 1.5, 3.5]
    >>> incidence = AalenJohansen().fit(y).predict_cumulative_incidence(np.empty((4, 0)), times)
    >>> round(competing_log_likelihood(y, incidence, times, causes=[1, 2]), 2)
    -3.43
    """
    check_aligned(y=y, survival=survival, sample_weight=sample_weight)
    outcome = scored_outcome(
        LIKELIHOOD_ACCEPTS_CAUSES, "competing_log_likelihood", y, sample_weight
    )
    incidence = np.asarray(incidence, dtype=float)
    causes = list(causes)
    expected = (len(outcome), np.size(times), len(causes))
    if incidence.shape != expected:
        raise DataError(notice("incidence_wrong_shape", expected=expected, shape=incidence.shape))
    if survival is None:
        survival = (1 - incidence.sum(axis=2)).clip(0)
    first_event_score = held_out_log_likelihood(outcome.any_cause(), survival, times)
    bins = bin_of(outcome.time, np.asarray(times, dtype=float))
    increments = np.diff(incidence, axis=1)[np.arange(len(outcome)), bins]
    return first_event_score + cause_log_likelihood(outcome, increments, causes)


def cause_log_likelihood(outcome: Outcome, increments: Array, causes: list[Any]) -> float:
    """Return the mean log of each event's cause's share of its bin's incidence.

    ``increments`` is that incidence, of shape (n_rows, n_causes), on any scale.
    """
    codes, labels = outcome.causes()
    column_of_label = [causes.index(label) if label in causes else -1 for label in labels]
    columns = np.array([*column_of_label, -1])[codes]  # −1 if censored, or unknown to the model
    of_cause = increments[np.arange(len(outcome)), columns] * (columns >= 0)
    share = of_cause / increments.sum(axis=1).clip(1e-300)
    is_counted = outcome.event & (outcome.at_risk_from < outcome.time)
    terms = is_counted * np.log(share.clip(LEAST_CHANCE, 1))
    return outcome.mean_over_subjects(terms)
