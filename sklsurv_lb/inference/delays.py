"""What a fitted smooth model expects of the rows that were seen, and of those still to come."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._utils.typing import Array, Seed
from ..estimators.parametric.base import SmoothEstimator
from ..estimators.parametric.sample import counted, distinct_rows, make_sample
from ..exceptions import ArgumentError, DataError, notice
from ..inputs.ties import rounding_step
from ..inputs.validation import (
    as_column,
    check_aligned,
    check_count,
    check_lengths,
    check_number,
    check_times,
)
from ..resampling import generator
from ..solvers.parametric.likelihood import Sample, by_length
from ..target import Accepts, Outcome

_MOST_BINS = 40


def check_delays(
    model: Any, y: Any, X: Any = None, *, edges: Any = None, sample_weight: Any = None
) -> pd.DataFrame:
    """Set the observed share at each delay beside the share that a model expects to be seen.

    Delays are as recorded, from the earliest onset. The expected shares allow for each row's onset
    window, entry and cutoff, so they differ from the population's.

    Parameters
    ----------
    model : fitted ParametricSurvival, ParametricLengthBiased or SplineSurvival
        The model of the delays.
    y : target of shape (n_rows,)
        The delays, as from `delay_target_from_dates` or `make_current_duration_target`.
    X : table of shape (n_rows, n_features), optional
        The covariates, if the model has any.
    edges : array-like, optional
        The lower ends of the bins. By default they are on the grid of the times, if there is one.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.

    Returns
    -------
    pandas.DataFrame
        A row for each bin (``from``, ``to``], with the ``observed`` and ``expected`` shares. For
        current durations the bins are of the time elapsed so far.

    See Also
    --------
    compare_distributions : Fit and test several families at once.
    cases_to_come : The number of cases yet to be reported.

    Notes
    -----
    A row that is censored, or whose interval spans several bins, is shared among them by the model.
    The more such rows there are, the less a lack of fit can show. Windows of onset that were cut
    short by the event itself, as by the date of illness, make any family seem to fit badly.

    Examples
    --------
    >>> from sklsurv_lb import ParametricSurvival, check_delays, make_interval_target
    >>> y = make_interval_target([0, 1, 1, 2], [1, 2, 2, 3], onset_window=1)
    >>> check_delays(ParametricSurvival("exponential").fit(y), y)["observed"].round(2).tolist()
    [0.25, 0.5, 0.25]
    """
    outcome, columns = _read(model, y, X, sample_weight)
    used = outcome.weight > 0
    outcome = outcome.take(used)
    lower = _default_edges(outcome) if edges is None else _checked_edges(edges)
    if outcome.unknown_onset is not None:
        if not outcome.is_current_duration:
            Accepts(censoring="interval").check(outcome, "check_delays", ())
        lower = lower[lower <= outcome.time[outcome.unknown_onset].min()]  # where "or more" begins
    upper = np.append(lower[1:], np.inf)
    is_biased = model.accepts.assumes_length_bias
    sample = counted(make_sample(outcome, columns[used], None))
    if is_biased and outcome.is_current_duration:
        observed, expected = _shares_of_current_durations(model, sample, lower)
    elif is_biased and not outcome.entered_late:
        raise DataError(notice("entry_needed", method="check_delays"))
    else:
        assert sample.entry is not None
        cutoff = np.full(len(sample.left), np.inf) if sample.cutoff is None else sample.cutoff
        observed = _shares(model, sample, sample.left, sample.right, lower)
        expected = _shares(model, sample, sample.entry, cutoff, lower)
    return pd.DataFrame({"from": lower, "to": upper, "observed": observed, "expected": expected})


def cases_to_come(
    model: Any,
    y: Any,
    X: Any = None,
    *,
    by: Any = None,
    sample_weight: Any = None,
    level: float = 0.95,
    n_resamples: int = 999,
    random_state: Seed = None,
) -> pd.DataFrame:
    """Estimate how many cases have had their onset, but will have their event after the cutoff.

    Each case that was seen stands for P(after the cutoff)/P(seen) that are still to come. The
    interval allows for chance in both counts, and for the error in the model's parameters.

    Parameters
    ----------
    model : fitted ParametricSurvival or SplineSurvival
        The model of the delays.
    y : target of shape (n_rows,)
        The delays of the cases seen so far, with a ``cutoff``.
    X : table of shape (n_rows, n_features), optional
        The covariates, if the model has any.
    by : array-like of shape (n_rows,), optional
        Each row's date of onset, or another label. By default, its time from onset to the cutoff.
    sample_weight : array-like of shape (n_rows,), optional
        The number of cases that each row stands for.
    level : float, default=0.95
        The coverage of the prediction intervals.
    n_resamples : int, default=999
        The number of simulated draws behind those intervals.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.

    Returns
    -------
    pandas.DataFrame
        A row for each label, with the cases ``seen``, the ``share_seen`` that the model takes them
        to be, the number ``to_come``, and the ``lower`` and ``upper`` ends of its prediction
        interval.

    See Also
    --------
    delay_target_from_dates : A target from dates that stand for whole days or ranges.
    check_delays : Observed against expected delays.

    Notes
    -----
    Each date is estimated by itself. One with no case yet has no row, though it may have many to
    come. The interval takes the model's family to be right, and where ``share_seen`` is under a
    tenth the estimate rests almost wholly on the family's shortest delays.

    Examples
    --------
    >>> from sklsurv_lb import Distribution, ParametricSurvival, cases_to_come, simulate
    >>> delay = Distribution("gamma", shape=4, scale=1)
    >>> y = simulate.epidemic(300, delay, days=20, random_state=0).y
    >>> table = cases_to_come(ParametricSurvival("gamma").fit(y), y, random_state=0)
    >>> round(table["seen"].sum()), round(table["to_come"].sum())
    (300, 94)
    """
    outcome, columns = _read(model, y, X, sample_weight)
    check_number("level", level, high=1)
    check_count("n_resamples", n_resamples)
    if outcome.cutoff is None:
        raise DataError(notice("cases_to_come_without_cutoff"))
    if not model.converged_:
        raise DataError(notice("cases_to_come_without_fit"))
    check_aligned(y=y, by=by)
    labels = pd.Series(outcome.cutoff, name="cutoff") if by is None else as_column(by, "by")
    check_lengths(y=len(outcome), by=len(labels))
    used = outcome.weight > 0
    label_codes, index = pd.factorize(labels[used], sort=True, use_na_sentinel=False)
    outcome = outcome.take(used)
    sample = make_sample(outcome, columns[used], None)
    entry, cutoff = outcome.continuous_windows()
    window = np.zeros(len(entry)) if outcome.onset_window is None else outcome.onset_window
    codes, rows = distinct_rows([label_codes, entry, cutoff, window, *sample.columns.T])
    seen = np.bincount(codes, outcome.weight)
    label_codes = label_codes[rows]

    # As a likelihood, the odds are those of a row censored at its cutoff, given its selection.
    sample = Sample._make(v[rows] if isinstance(v, np.ndarray) else v for v in sample)
    is_open = np.isfinite(cutoff[rows])
    censored_at = np.where(is_open, cutoff[rows], model.time_range_[1])
    likelihood = model._likelihood_of(
        sample._replace(left=censored_at, right=np.full(len(rows), np.inf))
    )

    def odds(point: Array) -> Array:
        return np.exp(likelihood.row_values(point).clip(None, 25)) * is_open

    rng = generator(random_state)
    seen_by_label = np.bincount(label_codes, seen)
    # Given n cases, their Poisson mean is gamma of shape n + ½, under Jeffreys's prior.
    shape = seen * (1 + 0.5 / seen_by_label[label_codes])
    points = rng.multivariate_normal(model._point, model._covariance, n_resamples, method="eigh")
    means = [np.bincount(label_codes, rng.gamma(shape) * odds(point)) for point in points]
    tails = [(1 - level) / 2, (1 + level) / 2]
    lower, upper = np.quantile(rng.poisson(means), tails, axis=0, method="inverted_cdf")
    to_come = np.bincount(label_codes, seen * odds(model._point))
    table = {"seen": seen_by_label, "share_seen": seen_by_label / (seen_by_label + to_come)}
    table |= {"to_come": to_come, "lower": lower, "upper": upper}
    return pd.DataFrame(table, index=pd.Index(index, name=labels.name))


def _read(model: Any, y: Any, X: Any, sample_weight: Any) -> tuple[Outcome, Array]:
    """Return the checked outcome and covariates."""
    if not isinstance(model, SmoothEstimator):
        raise ArgumentError(notice("smooth_model_needed", method=type(model).__name__))
    check_is_fitted(model)
    check_aligned(X=X, y=y, sample_weight=sample_weight)
    outcome = model.accepts.check(Outcome.of(y, sample_weight), model)
    if X is None and not model._has_covariates():
        return outcome, np.empty((len(outcome), 0))
    columns = model._checked(X)
    check_lengths(X=len(columns), y=len(outcome))
    return outcome, columns


def _checked_edges(edges: Any) -> Array:
    edges = check_times(edges, "edges").ravel()
    return np.unique(np.append(0.0, edges[(edges > 0) & (edges < np.inf)]))


def _default_edges(outcome: Outcome) -> Array:
    """Return even bins that hold nearly all the rows, each a whole number of the times' steps."""
    last = float(np.quantile(outcome.last_seen, 0.99, method="higher"))
    step = rounding_step(np.concatenate([[0.0], outcome.left, outcome.right]))
    if step > last / 1000:
        width = step * np.ceil(last / step / _MOST_BINS)
    else:
        width = float(f"{last / min(np.sqrt(len(outcome)), 20):.1g}")
    edges = width * np.arange(1, np.ceil(last / width - 1e-9))
    if outcome.cutoff is not None:  # times rounded to the nearest step have edges between the steps
        edges += outcome.half_step
    return np.append(0.0, edges)


def _shares(model: SmoothEstimator, sample: Sample, low: Array, high: Array, edges: Array) -> Array:
    """Return the mean chance of each bin, given that each row's event lies in (low, high]."""
    is_exact = low == high
    # An edge and a time that differ only by rounding are the same.
    place = np.searchsorted(edges * (1 + 1e-9), high[is_exact]).clip(1) - 1
    shares = np.bincount(place, sample.weight[is_exact], len(edges)).astype(float)
    for j, (start, end) in enumerate(zip(edges, np.append(edges[1:], np.inf), strict=True)):
        left = np.maximum(low, start)
        right = np.minimum(high, end)
        rows = left * (1 + 1e-9) < right
        is_whole = rows & (left == np.maximum(low, 0)) & (right == high)
        shares[j] += sample.weight[is_whole].sum()
        rows &= ~is_whole
        if rows.any():
            given = sample._replace(left=left, right=right, entry=low, cutoff=high)
            given = Sample._make(v[rows] if isinstance(v, np.ndarray) else v for v in given)
            shares[j] += given.weight @ np.exp(model._likelihood_of(given).row_values(model._point))
    return shares / sample.weight.sum()


def _shares_of_current_durations(
    model: SmoothEstimator, sample: Sample, edges: Array
) -> tuple[Array, Array]:
    """Return the observed and expected shares of the time elapsed, whose density is S(t)/μ."""
    middle = sample.left - (0 if sample.onset_window is None else sample.onset_window / 2)
    place = np.searchsorted(edges, middle, side="right") - 1
    observed = np.bincount(place, sample.weight, len(edges)) / sample.weight.sum()
    codes, rows = distinct_rows([np.zeros(len(middle)), *sample.columns.T])
    weight = np.bincount(codes, sample.weight) / sample.weight.sum()
    expected = []
    for width, end in zip(np.diff(edges), edges[1:], strict=True):
        # The mean of S over a bin is the likelihood of an answer with the bin as its onset window.
        ones = np.ones(len(rows))
        answers = Sample(end * ones, np.inf * ones, sample.columns[rows], weight, by_length)
        likelihood = model._likelihood_of(answers._replace(onset_window=width * ones))
        expected.append(width * weight @ np.exp(likelihood.row_values(model._point)))
    return observed, np.append(expected, 1 - sum(expected))


def largest_gap(table: pd.DataFrame) -> float:
    """Return the largest gap between the cumulative shares in a table of `check_delays`."""
    return float((table["observed"] - table["expected"]).cumsum().abs().max())
