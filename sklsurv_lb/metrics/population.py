"""Scores that weight a length-biased sample back to its population."""

from typing import Any

import numpy as np

from .._utils.typing import Array
from ..diagnostics.length_bias import check_length_bias
from ..exceptions import DataError
from ..families.entry import Bias, SmoothEntryLaw, known_bias, selection_chance
from ..inputs.ties import snap
from ..inputs.validation import check_option, check_times
from ..solvers.base.risk_sets import recruitment_chance
from ..solvers.nonparametric.smooth_entry import SmoothCohort
from ..target import check_target, length_biased
from .inputs import HORIZON, check_predictions, check_rows, concordance, weighted_quantiles

_BRIER_POINTS = 50


def population_weights(
    y: Any,
    sample_weight: Any = None,
    *,
    start: float | None = None,
    entry_cdf: Any = None,
    check_assumptions: bool = True,
) -> Array:
    """Return weights, summing to 1, that turn the event rows into a sample of the population.

    An event at x is recruited and observed with probability proportional to w(x), the area up to x
    under the Kaplan-Meier curve of censoring after enrolment. It gets the weight 1/w(x), and a
    censored row gets 0. With no censoring w(x) = x, and ``entry`` is not needed.

    Every population score takes the last three arguments. With ``start`` the population is those
    who outlive it. ``entry_cdf`` is as in `VardiNPMLE`, and makes
    w(x) the chance of entering before x and being followed until then.
    ``check_assumptions`` warns when the entry times clearly contradict the law assumed.

    Examples
    --------
    >>> population_weights([1.0, 3.0]).round(2).tolist()
    [0.75, 0.25]
    """
    y, weight = check_rows(y, sample_weight)
    _, event, entry = length_biased(y)
    used = weight > 0
    if not event[used].any():
        raise DataError(
            "These rows hold no event, so they say nothing about the population. In "
            "cross-validation, use EventStratifiedKFold or fewer folds."
        )
    if entry is None and not event[used].all():
        raise DataError(
            "Censored rows need entry to be weighted back to the population, because censoring "
            "runs from enrolment. Pass entry to make_target."
        )
    if check_assumptions and not isinstance(entry_cdf, str):
        instead = 'the scorer "log_likelihood" or "conditional_concordance", for any entry'
        # A score is not told what its weights are, so it takes the reading that is slower to warn.
        check_length_bias(
            y,
            "A population score",
            instead,
            weight,
            survey=sample_weight is not None,
            entry_cdf=entry_cdf,
        )
    bias = None if entry_cdf is None else _bias(entry_cdf, y, weight)
    inverse = np.zeros(len(y))
    inverse[used] = (weight * event)[used] / recruitment_chance(
        *length_biased(y[used]), weight[used], bias
    )
    if start is not None:
        inverse *= y["time"] > snap(start, np.sort(y["time"]))
        if not inverse.any():
            raise DataError(f"These rows hold no event after start={start:g}.")
    return inverse / inverse.sum()


def _bias(entry_cdf: Any, y: Array, weight: Array) -> Bias:
    """Return the known law of entry, or a smooth one from these rows alone."""
    used = weight > 0
    if not isinstance(entry_cdf, str):
        selection_chance(known_bias(entry_cdf), y["time"], used)
        return known_bias(entry_cdf)
    check_option("entry_cdf, as text,", entry_cdf, ["smooth"])
    time, event, entry = length_biased(y[used])
    if entry is None:
        raise DataError('entry_cdf="smooth" needs entry. Pass it to make_target.')
    cohort = SmoothCohort(time, event, entry, weight[used], survey=True)
    return SmoothEntryLaw(cohort.fit(weight[used]).theta, cohort.span, time.max())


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
    """Return the population's mean of (1[T > t] − Ŝ(t | X))² at each time. Lower is better.

    ``survival`` has a row for each row of ``y`` and a column for each of the increasing ``times``.
    """
    weight = population_weights(
        y, sample_weight, start=start, entry_cdf=entry_cdf, check_assumptions=check_assumptions
    )
    time = check_target(y)["time"]
    survival, times = check_predictions(survival, times, len(time))
    times = snap(times, np.sort(time))
    return np.array(
        [weight @ ((time > t) - s) ** 2 for t, s in zip(times, survival.T, strict=True)]
    )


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

    `brier_times` gives the times that ``score`` uses.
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
        raise ValueError("An integral needs at least two times.")
    return float(np.average((scores[1:] + scores[:-1]) / 2, weights=np.diff(check_times(times))))


def brier_times(y: Any, sample_weight: Any = None, *, start: float | None = None) -> Array:
    """Return 50 even times from 0, or ``start``, to just short of the later times' 90th centile."""
    y, weight = check_rows(y, sample_weight)
    time, first = length_biased(y).time, start or 0.0
    if not weight[time > first].any():
        raise DataError(f"None of these rows outlives start={first:g}.")
    span = weighted_quantiles(time, weight * (time > first), HORIZON) - first
    # The irrational stretch keeps the grid off round times, where the unit would decide ties.
    return first + np.arange(_BRIER_POINTS) * span / (_BRIER_POINTS - 1 + 1 / np.pi)


def population_concordance(
    y: Any,
    risk: Any,
    sample_weight: Any = None,
    *,
    start: float | None = None,
    entry_cdf: Any = None,
    check_assumptions: bool = True,
) -> float:
    """Return the chance that, of two members of the population, the higher ``risk`` fails first.

    Equal risks count a half, and equal times are not compared.

    Examples
    --------
    >>> round(population_concordance([1.0, 2.0, 4.0], risk=[3, 1, 2]), 3)
    0.857
    """
    weight = population_weights(
        y, sample_weight, start=start, entry_cdf=entry_cdf, check_assumptions=check_assumptions
    )
    return concordance(y, risk, weight, use_entry=False)
