"""What a fitted smooth model expects of the rows that were seen, and of those still to come."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.typing import Array, Seed
from ..estimators.parametric.base import SmoothEstimator
from ..estimators.parametric.sample import counted, distinct_rows, make_sample
from ..exceptions import ArgumentError, DataError, DataWarning, notice, warn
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
_MOST_DAYS = 5000  # in a calendar of onsets
_LEAST_TREND_DAYS = 14
_LEAST_SCATTER = 0.04  # the squared coefficient of variation of a day's onsets about their trend
_TAIL_SHARES = np.array([0.98, 0.995])
_GROWTH_RATES = np.linspace(-0.5, 0.5, 401)  # a day

define(
    "delays_vary_between_days",
    "The delays differ between days of onset, or from the fitted family, by more than chance. The "
    "intervals for the cases still to come are widened for that, but cannot be trusted: a change "
    "in the latest days' delays does not show until their cases come.",
)
define(
    "family_tail_too_thin",
    "More long delays were seen than the fitted family allows, so the intervals for the cases "
    "still to come cannot be trusted, and are too low for the earlier onsets. The log-logistic "
    "has a heavier tail than the gamma, Weibull or log-normal.",
)
define(
    "totals_omit_days",
    "These totals omit the days of onset that have no case yet, so they and their intervals may be "
    "far too low. Such days are counted only for daily data without covariates or late entry, and "
    "where each label is a run of days that has room for them.",
    python_only=True,
)
define(
    "smooth_model_needed",
    "This needs a fitted parametric or spline model, and not {method}.",
    python_only=True,
)
define("cases_to_come_without_cutoff", "{arg.y} has no cutoff, so no case is still to come.")
define(
    "cases_to_come_without_fit",
    "The fit did not converge, so it cannot say how many cases are still to come.",
)


def check_delays(
    model: Any, y: Any, X: Any = None, *, edges: Any = None, sample_weight: Any = None
) -> pd.DataFrame:
    """Set the observed share at each delay beside the share that a model expects to be seen.

    Delays are as recorded, from the earliest onset. The expected shares allow for each row's onset
    window, entry and cutoff, so they differ from the population's. A subject's pieces are joined.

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
    outcome, columns = outcome.take(used).joined(columns[used])
    lower = _default_edges(outcome) if edges is None else _checked_edges(edges)
    if outcome.is_current_duration and outcome.onset_window is not None:
        lower = _between_brackets(lower, outcome, add_ends=edges is None)
    if outcome.unknown_onset is not None:
        if not outcome.is_current_duration:
            Accepts(censoring="interval").check(outcome, "check_delays", ())
        lower = lower[lower <= outcome.time[outcome.unknown_onset].min()]  # where "or more" begins
    upper = np.append(lower[1:], np.inf)
    is_biased = model.accepts.assumes_length_bias
    sample = counted(make_sample(outcome, columns, None))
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
    interval allows for chance in both counts, for the error in the model's parameters, and for
    variation in the delays between days. A total over several days includes those with no case yet.

    Parameters
    ----------
    model : fitted ParametricSurvival or SplineSurvival
        The model of the delays.
    y : target of shape (n_rows,)
        The delays of the cases seen so far, with a ``cutoff``.
    X : table of shape (n_rows, n_features), optional
        The covariates, if the model has any.
    by : array-like of shape (n_rows,), optional
        Each row's date of onset, or another label: its week, say, or one label for a grand total.
        By default, its time from onset to the cutoff.
    sample_weight : array-like of shape (n_rows,), optional
        The number of cases that each row stands for, of the model's ``weight_kind``.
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

    Warns
    -----
    DataWarning
        If the delays vary between days by more than chance, or have a heavier tail than the
        model's, each at the 1% level; or if a total has to omit the days with no case yet.

    See Also
    --------
    delay_target_from_dates : A target from dates that stand for whole days or ranges.
    check_delays : Observed against expected delays.

    Notes
    -----
    A day is the rows that share a cutoff. Where each label is one day, it is estimated by itself.
    One with no case yet has no row, though it may have many to come, so do not add up the rows.

    Where labels are runs of days, onsets are taken to go on until the cutoff, scattered about an
    exponential trend through the latest days. A day of which little is seen then leans on the
    trend. A day with no case joins the label before it, unless that would make it the longest, and
    otherwise the label after it.

    Variation between days is a normal term in each day's log odds of being unseen. Its variance is
    estimated from the delays seen so far, and half of it is taken to be common to all days.
    Where ``share_seen`` is under a tenth, a day rests mostly on the family's shortest delays.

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
    # Chance acts on the sampled cases, so survey weights are scaled to Kish's effective number.
    weight = outcome.weight
    per_case = weight @ weight / weight.sum() if model._units_of(outcome).is_survey else 1.0
    outcome = outcome.with_weight(weight / per_case)
    sample = make_sample(outcome, columns[used], None)
    every_row = counted(sample._replace(weight=outcome.weight))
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

    spread, inflation, p_value = _variation_between_days(model, every_row)
    if p_value < 0.01:
        warn(DataWarning(notice("delays_vary_between_days")))
    elif _tail_p_value(model, every_row) < 0.01:
        warn(DataWarning(notice("family_tail_too_thin")))
    rng = generator(random_state)
    has_errors = np.isfinite(model._covariance).all()  # too few clusters give none
    covariance = inflation * model._covariance if has_errors else np.zeros(model._covariance.shape)
    points = rng.multivariate_normal(model._point, covariance, n_resamples, method="eigh")
    seen_by_label = np.bincount(label_codes, seen)
    cutoffs, day_codes = np.unique(cutoff[rows], return_inverse=True)

    def varied(n_days: int) -> Array:
        if not spread:
            return np.ones(n_days)
        return np.exp(spread * (rng.normal() + rng.normal(size=n_days)) / np.sqrt(2))

    owners = None
    if len(distinct_rows([label_codes, day_codes])[1]) > len(index):  # some label spans days
        day = _day_numbers(cutoff[rows], window[rows])
        is_alike = not (model._has_covariates() or (entry > 0).any())
        if day is not None and is_alike:
            owners = _labels_of_days(day, label_codes)
        if owners is not None:
            may_omit = bool((owners < 0).any())
        else:
            has_gaps = day is None or len(np.unique(day)) <= day.max()
            may_omit = has_gaps and odds(model._point).max() > 0.1
        if may_omit:
            warn(DataWarning(notice("totals_omit_days")))

    if owners is None:
        # Given n cases, their Poisson mean is gamma of shape n + ½, under Jeffreys's prior.
        shape = seen * (1 + 0.5 / seen_by_label[label_codes])
        means = [
            np.bincount(label_codes, rng.gamma(shape) * odds(at) * varied(len(cutoffs))[day_codes])
            for at in points
        ]
        to_come = np.bincount(label_codes, seen * odds(model._point))
    else:
        assert day is not None
        first = np.zeros(len(owners), int)
        calendar = Sample._make(v[first] if isinstance(v, np.ndarray) else v for v in sample)
        ends = window[0] * np.arange(1, len(owners) + 1)
        never = np.full(len(ends), np.inf)
        daily = model._likelihood_of(calendar._replace(left=ends, right=never, cutoff=ends))

        def daily_odds(point: Array) -> Array:
            return np.exp(np.nan_to_num(daily.row_values(point), nan=25).clip(None, 25))

        def by_label(by_day: Array) -> Array:
            return np.bincount(owners + 1, by_day, len(index) + 1)[1:]

        trend = _Trend(np.bincount(day, seen), daily_odds(model._point))
        means = [by_label(trend.draw(daily_odds(at) * varied(len(ends)), rng)) for at in points]
        to_come = by_label(trend.expected)
    tails = [(1 - level) / 2, (1 + level) / 2]
    counts = rng.poisson(np.minimum(means, 1e18))
    lower, upper = np.quantile(counts, tails, axis=0, method="inverted_cdf")
    if not has_errors:
        lower, upper = np.zeros(len(index)), np.full(len(index), np.inf)
    if per_case != 1:
        lower, upper = per_case * lower, per_case * upper
    share_seen = seen_by_label / (seen_by_label + to_come)
    table = {"seen": per_case * seen_by_label, "share_seen": share_seen}
    table |= {"to_come": per_case * to_come, "lower": lower, "upper": upper}
    return pd.DataFrame(table, index=pd.Index(index, name=labels.name))


class _Trend:
    """Daily onsets, latest first, that are gamma about an exponential trend in the latest days."""

    def __init__(self, seen: Array, odds: Array) -> None:
        share = 1 / (1 + odds)
        self.seen = seen
        self.n_days = min(len(seen), max(_LEAST_TREND_DAYS, 2 * int((share < 0.5).sum())))
        recent = seen[: self.n_days]
        age = np.arange(self.n_days) * min(1, 100 / self.n_days)  # so that exp cannot overflow
        self.curves = np.exp(-np.outer(_GROWTH_RATES, age))
        self.fit = -_GROWTH_RATES * (age @ recent)
        self.total = recent.sum()
        self.dispersion = 1.0
        exposure, chances = self._growth(share)
        best = chances.argmax()
        mean = self.curves[best] * (self.total + 0.5) / exposure[best]
        fitted = mean * share[: self.n_days]
        excess = ((recent - fitted) ** 2 - fitted).sum() / (fitted @ fitted)
        self.scatter = float(np.clip(excess, _LEAST_SCATTER, 2))
        self.dispersion = 1 + self.scatter * (fitted @ fitted) / fitted.sum()
        shape, rate = self._onsets(mean, share)
        self.expected = shape / rate * (1 - share)

    def draw(self, odds: Array, rng: np.random.Generator) -> Array:
        """Return a draw of each day's mean number still to come, given its odds of being unseen."""
        share = 1 / (1 + odds)
        exposure, chances = self._growth(share)
        k = rng.choice(len(chances), p=chances)
        level = rng.gamma(self.total / self.dispersion + 0.5, self.dispersion / exposure[k])
        shape, rate = self._onsets(level * self.curves[k], share)
        return rng.gamma(shape) / rate * (1 - share)

    def _growth(self, share: Array) -> tuple[Array, Array]:
        """Return, for each rate of growth, the cases seen per latest onset, and its chance."""
        exposure = self.curves @ share[: self.n_days]
        log_likelihood = (self.fit - self.total * np.log(exposure)) / self.dispersion
        return exposure, special.softmax(log_likelihood - (_GROWTH_RATES / 0.2) ** 2 / 2)

    def _onsets(self, mean: Array, share: Array) -> tuple[Array, Array]:
        """Return the gamma shape and rate of each day's mean onsets, given the cases seen."""
        shape, rate = self.seen.astype(float), share.copy()
        shape[: self.n_days] += 1 / self.scatter
        rate[: self.n_days] += 1 / (self.scatter * np.maximum(mean, 1e-100))
        return shape, rate


def _day_numbers(cutoff: Array, window: Array) -> Array | None:
    """Return each row's days before the last, or None unless the onsets are on one calendar."""
    if not (window[0] > 0 and np.allclose(window, window[0]) and np.isfinite(cutoff).all()):
        return None
    days = cutoff / window[0]
    whole = np.rint(days)
    if np.abs(days - whole).max() > 1e-4 or whole.min() < 1 or whole.max() > _MOST_DAYS:
        return None
    return whole.astype(int) - 1


def _labels_of_days(day: Array, labels: Array) -> Array | None:
    """Return each day's label, or -1 if none has room for it; None unless the labels are runs."""
    runs = pd.Series(day).groupby(labels).agg(["min", "max"]).sort_values("min")
    newest, oldest = runs["min"].to_numpy(), runs["max"].to_numpy()
    if (newest[1:] <= oldest[:-1]).any():
        return None
    longest = (oldest - newest).max() + 1 if len(runs) > 1 else _MOST_DAYS
    owners = np.full(day.max() + 1, -1)
    taken = len(owners)  # this day and all before it are settled
    for j in reversed(range(len(runs))):
        start = max(oldest[j - 1] + 1 if j else 0, min(newest[j], taken - longest))
        if taken - oldest[j] > longest:  # a whole label has no case
            start = newest[j]
        owners[start : min(taken, start + longest)] = runs.index[j]
        taken = start
    return owners


def _variation_between_days(model: SmoothEstimator, sample: Sample) -> tuple[float, float, float]:
    """Return the days' deviation in log odds, the factor on the fit's variance, and a p-value.

    A row's residuals are whether its delay passed each of four times, less the chance of that. If
    the model holds, those of two cases from one day are uncorrelated.
    """
    assert sample.entry is not None and sample.cutoff is not None
    usable = np.isfinite(sample.cutoff) & np.isfinite(sample.right)
    if not usable.any():
        return 0.0, 1.0, 1.0
    ends, weight = sample.right[usable], sample.weight[usable]
    order = np.argsort(ends)
    places = np.searchsorted(weight[order].cumsum(), weight.sum() * np.array([0.2, 0.4, 0.6, 0.8]))
    times = np.unique(ends[order][places])
    observed, expected = (
        np.column_stack([_chance_beyond(model, sample, low, high, time) for time in times])
        for low, high in [(sample.left, sample.right), (sample.entry, sample.cutoff)]
    )
    _, day = np.unique(sample.cutoff, return_inverse=True)
    weight = sample.weight * np.isfinite(sample.cutoff)

    def by_day(values: Array) -> Array:
        return np.column_stack([np.bincount(day, weight * column) for column in values.T])

    residual, slope = observed - expected, expected * (1 - expected)
    products = (residual[:, :, None] * residual[:, None, :]).reshape(len(day), -1)
    by_chance = weight @ (residual**2).sum(axis=1)
    excess = (by_day(residual) ** 2).sum() - by_chance
    variance = 2 * (by_day(products) ** 2).sum()
    pairs = (by_day(slope) ** 2 - by_day(slope**2)).sum()
    if not (excess > 0 and pairs > 0 and variance > 0):
        return 0.0, 1.0, 1.0
    scale = variance / (2 * by_chance)  # Satterthwaite's approximation
    p_value = stats.chi2.sf((by_chance + excess) / scale, by_chance / scale)
    return float(min(np.sqrt(excess / pairs), 2)), float(1 + excess / by_chance), float(p_value)


def _tail_p_value(model: SmoothEstimator, sample: Sample) -> float:
    """Return a Poisson p-value for the number of cases among the longest 2% or 0.5% of delays."""
    assert sample.entry is not None and sample.cutoff is not None
    order = np.argsort(sample.left)
    places = np.searchsorted(sample.weight[order].cumsum(), sample.weight.sum() * _TAIL_SHARES)
    p_values = []
    for time in sample.left[order][places]:
        expected = sample.weight @ _chance_beyond(model, sample, sample.entry, sample.cutoff, time)
        observed = sample.weight[sample.left >= time].sum()
        p_values.append(stats.poisson.sf(observed - 1, expected))
    return float(min(p_values) * len(p_values))


def _chance_beyond(
    model: SmoothEstimator, sample: Sample, low: Array, high: Array, time: float
) -> Array:
    """Return each row's chance of an event after a time, given that it lies in (low, high]."""
    is_later = high > time * (1 + 1e-9)
    chance = is_later.astype(float)
    rows = is_later & (low * (1 + 1e-9) < time)
    if rows.any():
        given = sample._replace(left=np.full(len(low), time), right=high, entry=low, cutoff=high)
        given = Sample._make(v[rows] if isinstance(v, np.ndarray) else v for v in given)
        chance[rows] = np.exp(model._likelihood_of(given).row_values(model._point))
    return chance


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


def _between_brackets(edges: Array, outcome: Outcome, *, add_ends: bool) -> Array:
    """Leave out the edges that would cut a bracket, whose answers cannot be shared among bins."""
    assert outcome.onset_window is not None
    width = outcome.onset_window
    if np.ptp(width) == 0:  # the answers were rounded, and the default edges lie on their grid
        return edges
    low, high = np.unique([outcome.time - width, outcome.time], axis=1)
    if add_ends:
        edges = np.union1d(edges, np.append(low, high)[np.tile(low < high, 2)])
    slack = 1e-9 * high.max()
    return edges[[not ((low + slack < edge) & (edge < high - slack)).any() for edge in edges]]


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
