"""What the scores share: validation of their arguments, quantiles, and the C-index."""

from typing import Any

import numpy as np

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import ArgumentError, DataError, DataWarning, notice, warn
from ..inputs.validation import as_column, as_numbers, check_lengths, check_times
from ..solvers.base.risk_sets import strata_end_to_end
from ..solvers.inference.concordance import count_pairs
from ..target import Accepts, Outcome

LAST_QUANTILE = 0.9  # scores on a grid of times stop at this quantile of the scored rows' times

define(
    "times_given_as_risks",
    "The C-index is {index:.2f}, and the risks look like predicted times or survival, which rank "
    "the other way. Pass predict_risk(X), and not predict(X).",
    python_only=True,
)
define("score_times_not_increasing", "times must be finite and increasing.", python_only=True)
define(
    "survival_wrong_shape",
    "survival must have a row for each row of y and a column for each time, {expected}; got "
    "{shape}.",
    python_only=True,
)
define("survival_not_probability", "survival is not a probability in {rows}.")
define("risk_missing", "risk is missing in {rows}.")


def scored_outcome(accepts: Accepts, score: str, y: Any, sample_weight: Any) -> Outcome:
    """Return the rows to score. If the score cannot take them, name one that can."""
    outcome = Outcome.of(y, sample_weight)
    kind = outcome.kind
    alternatives = []
    if kind.unknown_onset or (kind.incident and outcome.entry is None):
        alternatives.append("the score of ParametricLengthBiased or of a length-biased spline")
    elif outcome.needs_smooth_model:
        alternatives.append('get_scorer("log_likelihood"), on ParametricSurvival or SplineSurvival')
    elif kind.competing:
        alternatives.append('get_scorer("neg_forward_brier", cause=...)')
        alternatives.append('get_scorer("log_likelihood"), on AalenJohansen or CauseSpecific')
    elif outcome.cutoff is not None:
        alternatives.append(
            'get_scorer("log_likelihood"), on EfronPetrosian, ParametricSurvival or SplineSurvival'
        )
    elif outcome.is_interval or kind.start_stop:
        alternatives.append('get_scorer("log_likelihood")')
    elif accepts.assumes_length_bias:
        names = ("conditional_concordance", "log_likelihood", "neg_forward_brier")
        alternatives += [f'get_scorer("{name}")' for name in names]
        alternatives[-1] += ", which hold for any sampling"
    return accepts.check(outcome, score, alternatives)


def check_predictions(survival: Any, times: Any, n_rows: int) -> tuple[Array, Array]:
    """Return probabilities of shape (n_rows, n_times), and their increasing times."""
    times = np.atleast_1d(check_times(times))
    survival = np.asarray(survival, dtype=float)
    if times.ndim != 1 or not np.isfinite(times).all() or (np.diff(times) <= 0).any():
        raise ArgumentError(notice("score_times_not_increasing"))
    expected = (n_rows, len(times))
    if survival.shape != expected:
        raise DataError(notice("survival_wrong_shape", expected=expected, shape=survival.shape))
    wrong = ~((survival >= 0) & (survival <= 1 + 1e-12)).all(axis=1)
    if wrong.any():
        raise DataError(notice("survival_not_probability", rows=wrong))
    return survival, times


def weighted_quantiles(values: Array, weight: Array, levels: Any) -> Array:
    """Return the smallest values at which the cumulative share of the weight reaches the levels."""
    order = np.argsort(values)
    cumulative = np.cumsum(weight[order])
    # Rounding in the sum must not carry a level that is met exactly on to the next value.
    return values[order][np.searchsorted(cumulative / cumulative[-1], levels - 1e-12)]


def average_over(scores: Array, times: Any) -> float:
    """Return the one score, or the mean of several over their times by the trapezoid rule."""
    if len(scores) == 1:
        return float(scores[0])
    midpoints = (scores[1:] + scores[:-1]) / 2
    return float(np.average(midpoints, weights=np.diff(check_times(times))))


def concordance(
    outcome: Outcome, risk: Any, *, use_entry: bool, strata: Array | None = None
) -> float:
    """Return the weighted share of comparable pairs in which the higher risk fails first."""
    column = as_column(risk, "risk")
    risk = as_numbers(column.astype(float) if column.dtype == bool else column, "risk")
    check_lengths(y=len(outcome), risk=len(risk))
    if np.isnan(risk).any():
        raise DataError(notice("risk_missing", rows=np.isnan(risk)))
    entry = outcome.entry if use_entry else None
    time = outcome.time
    if strata is not None:
        time, entry = strata_end_to_end(time, entry, strata)
    weight = outcome.weight
    concordant, tied, discordant = count_pairs(time, outcome.event, entry, risk, weight)
    comparable = concordant + tied + discordant
    if comparable <= 1e-13 * weight.sum() ** 2:  # no more than the rounding in the counts
        raise DataError(notice("no_pairs_to_rank"))
    index = float((concordant + tied / 2) / comparable)
    # Under no association the C-index has a standard error of about 0.3/√events.
    is_reversed = index < 0.5 - 0.6 / np.sqrt(np.count_nonzero(outcome.event))
    if is_reversed and risk.min() > 0 and np.median(risk) > np.quantile(outcome.time, 0.1):
        warn(DataWarning(notice("times_given_as_risks", index=index)))
    return index
