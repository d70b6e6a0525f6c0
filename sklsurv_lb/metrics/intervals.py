"""Standard errors of the C-index and the forward scores, and of differences between two models.

They are the infinitesimal jackknife's, for held-out rows and models that are taken as fixed.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..inputs.validation import (
    as_column,
    as_numbers,
    check_aligned,
    check_number,
    check_option,
)
from ..solvers.base.risk_sets import censoring_table, strata_end_to_end
from ..solvers.inference.kendall import weight_below
from ..target import Outcome
from ..uncertainty import SamplingUnits
from .conditional import conditional_concordance, stratum_codes
from .forward import ForwardRows, forward_auc, forward_brier_score, merge_equal, read_forecast


class _Scores(NamedTuple):
    """Scores, of shape (n_scores,), and their derivatives in the log of each row's weight."""

    estimate: Array
    influence: Array


def concordance_interval(
    y: Any,
    risk: Any,
    sample_weight: Any = None,
    *,
    against: Any = None,
    strata: Any = None,
    cluster: Any = None,
    sampling_strata: Any = None,
    weight_kind: str = "counts",
    level: float = 0.95,
) -> pd.Series:
    """Return the C-index with its standard error and confidence interval.

    The estimate is `conditional_concordance`, and the standard error that of R's ``concordance``.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, from `make_target`: right-censored, with or without left truncation.
    risk : array-like of shape (n_rows,)
        Higher where the event is expected earlier, as ``predict_risk`` gives it.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.
    against : array-like of shape (n_rows,), optional
        A second model's risks. The result is then the first model's C-index less the second's.
    strata : array-like of shape (n_rows,), optional
        Labels. Only pairs within one stratum are compared, as in R's ``concordance``.
    cluster : array-like of shape (n_rows,), optional
        Labels of rows that need not be independent, such as a subject's start-stop rows.
    sampling_strata : array-like of shape (n_rows,), optional
        Labels of the strata within which the clusters, or else the subjects, were sampled.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``sample_weight`` holds counts of subjects or sampling weights.
    level : float, default=0.95
        The coverage of the confidence intervals.

    Returns
    -------
    pandas.Series
        ``estimate``, ``se``, ``lower`` and ``upper``, and for a difference ``p``.

    See Also
    --------
    conditional_concordance : The C-index under left truncation.
    forward_score_interval : A Brier score or AUC with its confidence interval.

    Examples
    --------
    >>> from sklsurv_lb.metrics import concordance_interval
    >>> concordance_interval([1, 2, 3, 4], [4, 2, 3, 1])[["estimate", "se"]].round(3).tolist()
    [0.833, 0.167]
    """
    design = {
        "sample_weight": sample_weight,
        "cluster": cluster,
        "sampling_strata": sampling_strata,
    }
    check_aligned(y=y, risk=risk, against=against, strata=strata, **design)
    outcome = Outcome.of(y, sample_weight, cluster, sampling_strata)
    codes = stratum_codes(strata, len(outcome))

    def scores(values: Any) -> _Scores:
        estimate = conditional_concordance(y, values, sample_weight, strata=codes)
        numbers = as_numbers(as_column(values, "risk").astype(float), "risk")
        influence = _concordance_influence(outcome, numbers, codes, estimate)
        return _Scores(np.array([estimate]), influence[:, None])

    return _table(scores, risk, against, outcome, weight_kind, level).iloc[0].rename(None)


def forward_score_interval(
    y: Any,
    survival: Any,
    horizons: Any,
    sample_weight: Any = None,
    *,
    score: str = "brier",
    against: Any = None,
    cluster: Any = None,
    sampling_strata: Any = None,
    weight_kind: str = "counts",
    level: float = 0.95,
) -> pd.DataFrame:
    """Return a Brier score or time-dependent AUC with its standard error and confidence interval.

    The standard error allows for the estimation of the censoring weights (Blanche et al. 2013).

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
    score : {"brier", "auc"}, default="brier"
        Whether to give `forward_brier_score` or `forward_auc`.
    against : array-like shaped as ``survival``, optional
        A second model's predictions. The result is then the first model's score less the second's.
    cluster : array-like of shape (n_rows,), optional
        Labels of rows that need not be independent, such as a subject's start-stop rows.
    sampling_strata : array-like of shape (n_rows,), optional
        Labels of the strata within which the clusters, or else the subjects, were sampled.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``sample_weight`` holds counts of subjects or sampling weights.
    level : float, default=0.95
        The coverage of the confidence intervals.

    Returns
    -------
    pandas.DataFrame
        ``estimate``, ``se``, ``lower`` and ``upper``, and for a difference ``p``, by horizon.

    See Also
    --------
    forward_brier_score : The Brier score of survival from entry.
    forward_auc : The time-dependent AUC of survival from entry.
    concordance_interval : The C-index with its confidence interval.

    References
    ----------
    * Blanche, Dartigues and Jacqmin-Gadda (2013). Estimating and comparing time-dependent areas
      under receiver operating characteristic curves for censored event times with competing risks.
      *Statistics in Medicine*.

    Examples
    --------
    >>> from sklsurv_lb.metrics import forward_score_interval
    >>> table = forward_score_interval([1, 2, 6, 9], [0.1, 0.7, 0.6, 0.8], 5)
    >>> table[["estimate", "se"]].round(3).to_numpy().tolist()
    [[0.175, 0.095]]
    """
    check_option("score", score, ("brier", "auc"))
    design = {
        "sample_weight": sample_weight,
        "cluster": cluster,
        "sampling_strata": sampling_strata,
    }
    check_aligned(y=y, survival=survival, against=against, **design)
    outcome = Outcome.of(y, sample_weight, cluster, sampling_strata)

    def scores(values: Any) -> _Scores:
        function = forward_brier_score if score == "brier" else forward_auc
        estimate = function(y, values, horizons, sample_weight)
        rows, predictions, checked = read_forecast(
            function.__name__, y, values, horizons, sample_weight
        )
        influence = _forward_influences(score, rows, predictions, checked, estimate)
        return _Scores(estimate, np.column_stack(list(influence)))

    table = _table(scores, survival, against, outcome, weight_kind, level)
    return table.set_axis(pd.Index(np.atleast_1d(horizons), name="horizon"))


def _table(
    scores: Callable[[Any], _Scores],
    first: Any,
    second: Any,
    outcome: Outcome,
    weight_kind: str,
    level: float,
) -> pd.DataFrame:
    units = SamplingUnits.of(outcome, weight_kind)
    check_number("level", level, 0, 1)
    units.need_whole_counts()
    estimate, influence = scores(first)
    if second is not None:
        other = scores(second)
        estimate = estimate - other.estimate
        influence = influence - other.influence
    correction = units.checked_correction()
    se = np.linalg.norm(units.independent(influence), axis=0) * (1 if correction.df else np.nan)
    margin = correction.critical_value(level) * se
    least = 0 if second is None else -1
    columns = {"estimate": estimate, "se": se}
    columns |= {"lower": (estimate - margin).clip(least), "upper": (estimate + margin).clip(max=1)}
    if second is not None:
        z = np.divide(estimate, se, out=np.zeros(len(se)), where=se != 0)
        columns["p"] = correction.p_value(z)
    return correction.noted(pd.DataFrame(columns))


def _concordance_influence(
    outcome: Outcome, risk: Array, strata: Array | None, estimate: float
) -> Array:
    """Add up, for each row, the pairs in which it fails and those in which it is at risk."""
    weight = outcome.weight * (outcome.at_risk_from < outcome.time)
    time = outcome.time
    entry = outcome.at_risk_from
    if strata is not None:
        time, entry = strata_end_to_end(time, entry, strata)
    levels, rank = np.unique(risk, return_inverse=True)
    bounds = np.array([rank, rank + 1, np.full(len(rank), len(levels))])
    # A row is at risk of the events after its entry and before this time: a censored one of those
    # tied with it too.
    end = np.where(outcome.event, time, np.nextafter(time, np.inf))
    events = weight * outcome.event

    def below(key: Array, weights: Array, stop: Array) -> Array:
        return weight_below(key, rank, weights, stop, bounds, len(levels))

    lower, not_higher, at_risk = below(-end, weight, -time) - below(
        -entry, weight, np.nextafter(-time, np.inf)
    )
    as_event = (lower + not_higher) / 2 - estimate * at_risk
    lower, not_higher, failed = below(time, events, end) - below(
        time, events, np.nextafter(entry, np.inf)
    )
    as_survivor = failed - (lower + not_higher) / 2 - estimate * failed
    return (events * as_event + weight * as_survivor) / (events @ at_risk)


def _forward_influences(
    score: str, rows: ForwardRows, predictions: Array, horizons: Array, estimates: Array
) -> Iterator[Array]:
    """Yield the rows' influences at each horizon."""
    horizons = rows.check_horizons(horizons)
    for (failed, alive), predicted, horizon, estimate in zip(
        rows.ipcw(horizons), predictions.T, horizons, estimates, strict=True
    ):
        # `direct` is the derivative of the score in the log of a row's censoring weight.
        if score == "brier":
            direct = failed * predicted**2 + alive * (1 - predicted) ** 2
            through_total = estimate * rows.weight / rows.weight.sum()
        else:
            rank = np.unique(merge_equal(predicted), return_inverse=True)[1]
            cases = np.bincount(rank, failed) / failed.sum()
            controls = np.bincount(rank, alive) / alive.sum()
            controls_above = 1 - np.cumsum(controls) + controls / 2
            cases_below = np.cumsum(cases) - cases / 2
            direct = failed / failed.sum() * (controls_above[rank] - estimate)
            direct += alive / alive.sum() * (cases_below[rank] - estimate)
            through_total = np.zeros(len(direct))
        yield direct - through_total + _through_censoring(rows, horizon, direct)


def _through_censoring(rows: ForwardRows, horizon: float, direct: Array) -> Array:
    """Return each row's influence by way of the Kaplan-Meier curve of censoring."""
    used = rows.weight > 0
    table = censoring_table(rows.time[used], rows.event[used], rows.weight[used])
    n_times = len(table.times)
    # A row's weight is 1 over the chance of escaping the censorings before its time or the horizon.
    n_escaped = np.searchsorted(table.times, np.minimum(rows.time, horizon), side="left")
    affected = np.cumsum(np.bincount(n_escaped, direct, n_times + 1)[::-1])[::-1][1:]
    survivors = table.at_risk - table.events
    per_censoring = np.divide(affected, survivors, out=np.zeros(n_times), where=survivors > 0)
    n_at_risk = np.where(
        rows.event,
        np.searchsorted(table.times, rows.time, side="left"),
        np.searchsorted(table.times, rows.time, side="right"),
    )
    expected = np.append(0.0, np.cumsum(per_censoring * table.hazard))[n_at_risk]
    observed = ~rows.event * np.append(0.0, per_censoring)[n_at_risk]
    return rows.weight * (observed - expected)
