"""What every fitted estimator can say, all of it worked out from the cumulative hazard."""

from copy import copy
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...curve import Curve, SurvivalCurve
from ...exceptions import CovariateError, DataError, DataWarning, list_some, warn
from ...inputs.calls import refuse_times_as_rows, sort_arguments
from ...inputs.covariates import as_table, column_names
from ...inputs.ties import snap
from ...inputs.validation import (
    check_aligned,
    check_lengths,
    check_number,
    check_times,
    check_weights,
    count_rows,
)
from ...metrics import Scorer
from ...plotting import draw_band, draw_curve, get_axes
from .fitting import Fitting
from .prognosis import HOPELESS, Prognosis, RowCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEVELS = 20


class SurvivalEstimator(Fitting):
    """A model that has a ``fit`` and a `_cumulative_hazard`. The other hooks only do it better."""

    _predict_risk_score = False  # tells scikit-survival that a higher prediction is a longer life
    _scoring: ClassVar[str] = "log_likelihood"
    _flat = False  # whether curves are level or straight between `_knots`, and level after them

    curve_: Curve  # optional: without covariates, the one curve in a form of the model's own

    def _rows(self, X: Any) -> Array:
        """Return what the model needs of the checked X, with a line or a number a row."""
        return X

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        """Return −log P(T > t) for the rows. ``times`` has one line, or one for each row."""
        raise NotImplementedError

    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        """Return the first times at which the hazard reaches the levels, or NaN for a search."""
        return np.full(levels.shape, np.nan)

    def _knots(self, rows: Array) -> Array | None:
        """Return the times at which curves jump or bend, in one line or in one for each row."""
        return None

    def _risk(self, rows: Array) -> Array:
        """Return a score for each row that is higher when the event comes earlier."""
        return self._curve_risk(rows)

    def predict(self, X: Any, *, given: Any = None) -> Array:
        """Return each row's median survival time in the population; infinite if not reached.

        ``given`` is a time that the subject is known to have outlived, or one for each row. The
        result still runs from onset.
        """
        found = self._prognosis(X, given)
        medians = found.quantile(np.array([0.5]))[:, 0]
        self._check_span(found, medians)
        return medians

    def predict_risk(self, X: Any) -> Array:
        """Return a score for each row that is higher when the event comes earlier."""
        return self._risk(self._rows(self._checked(X)))

    def predict_survival_function(self, X: Any, times: Any = None, *, given: Any = None) -> Array:
        """Return P(T > t) in the population as an array (rows, times), or else callable curves.

        With ``given``, as in `predict`, it is P(T > t | T > given).
        """
        if times is not None:
            found, times = self._prognosis(X, given), check_times(times).ravel()
            self._check_span(found, times.max(initial=0))
            return found.survival(times)
        found = copy(self)._prognosis(X, given)  # so that a later fit leaves the curves as they are
        self._check_span(found, np.inf)
        curves = [RowCurve(found.take([i])) for i in range(len(found.rows))]
        return np.array(curves, dtype=object)

    def predict_forward(self, X: Any, horizons: Any, given: Any = None) -> Array:
        """Return P(T > given + h | T > given) as an array (rows, horizons), for the forward scores.

        ``given`` is each row's entry, and 0 by default. Where the model gives no chance of
        reaching it, the result is 0.
        """
        horizons = check_times(horizons, "horizons").ravel()
        if given is None:
            return self._prognosis(X).survival(horizons)
        rows, known = self._rows_given(X, given)
        found = Prognosis(self, rows)
        reached, spent = found.hazard(known[:, None] + horizons), found.hazard(known[:, None])
        with np.errstate(invalid="ignore"):
            return np.where(spent < HOPELESS, np.exp(np.minimum(spent - reached, 0)), 0.0)

    def predict_restricted_mean(self, X: Any, tau: float, *, given: Any = None) -> Array:
        """Return each row's mean of min(T, tau), with ``given`` as in `predict`."""
        found = self._prognosis(X, given)
        self._check_horizon(tau, found)
        return found.restricted_mean(tau)

    def standardised_survival(
        self,
        X: Any,
        covariate: str,
        times: Any,
        *,
        values: Any = None,
        given: float | None = None,
        sample_weight: Any = None,
    ) -> pd.DataFrame:
        """Return the mean curve of the rows of X, had they all had each value of one covariate.

        The result has a row for each time and a column for each of the ``values``, by default
        those that occur. The curves are adjusted to the mix of the other covariates in X, which
        in a late-entry cohort is that of the people who were recruited.
        """
        check_aligned(X=X, sample_weight=sample_weight)
        table, times = as_table(X), check_times(times).ravel()
        names, weight = column_names(table), check_weights(sample_weight, len(table))
        if covariate not in names:
            raise DataError(f"X has no column {covariate!r}, only {list_some(names, 20)}.")
        j, frame = names.index(covariate), pd.DataFrame(table).infer_objects()
        if values is None:
            values = pd.factorize(frame.iloc[:, j], sort=True)[1].tolist()
            if len(values) > _MOST_LEVELS:
                raise DataError(f"{covariate!r} has {len(values):,} values. Choose with values=.")
        curves, last = {}, times.max(initial=0)
        for value in values if pd.api.types.is_list_like(values) else [values]:
            column, changed = frame.iloc[:, j], frame.copy(deep=False)
            kind = column.dtype if isinstance(column.dtype, pd.CategoricalDtype) else None
            changed.isetitem(j, pd.Series(value, frame.index, dtype=kind))
            found = self._prognosis(changed, given)
            self._check_span(found, last)
            self._warn_past_follow_up(found, last, "time", "the curve is too high")
            parts = (weight[b] @ found.take(b).survival(times) for b in found.blocks(len(times)))
            curves[value] = sum(parts) / weight.sum()
        return pd.DataFrame(curves, pd.Index(times, name="time")).rename_axis(columns=covariate)

    def plot_standardised(
        self, X: Any, covariate: str, ax: "Axes | None" = None, **options: Any
    ) -> "Axes":
        """Draw `standardised_survival`, which takes the ``options``."""
        last = self._followed_until(self._prognosis(X).rows).min()
        span = (options.get("given") or self.time_range_[0], last)
        times = np.linspace(*span, 400)
        table, ax = self.standardised_survival(X, covariate, times, **options), get_axes(ax)
        for value, column in table.items():
            draw_curve(ax, SurvivalCurve(times, column.to_numpy()), span, f"{covariate} = {value}")
        return ax

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Score held-out rows, allowing for how they were sampled. Higher is better.

        Length-biased models give minus the population's integrated Brier score, and the others the
        mean log-likelihood given entry: see `sklsurv_lb.metrics`. The times come from the scored
        rows alone, so models of one kind can be compared. With ``start``, only what follows it is
        scored.
        """
        X, y = sort_arguments(X, y)
        check_aligned(X=X, y=y, sample_weight=sample_weight)
        y = self._check_target(y)
        if X is None and not self._has_covariates():
            X = np.empty((len(y), 0))
        return self._scorer(y)(self, X, y, sample_weight)

    def survival_function(self, times: Any) -> Any:
        """Return the population's P(T > t), for a fit without covariates."""
        return self._one_curve()(times)

    def cumulative_hazard(self, times: Any) -> Any:
        """Return −log P(T > t), for a fit without covariates."""
        return self._one_curve().cumulative_hazard(times)

    def quantile(self, q: Any) -> Any:
        """Return the time by which a share ``q`` has failed; infinite if that is not reached."""
        return self._one_curve().quantile(q)

    def restricted_mean(self, tau: float) -> float:
        """Return the mean of min(T, tau), for a fit without covariates."""
        curve = self._one_curve()
        self._check_horizon(tau, self._prognosis(None))
        return curve.restricted_mean(tau)

    @property
    def median_(self) -> float:
        """The population's median; infinite if the curve never reaches ½."""
        return float(self.quantile(0.5))

    @property
    def mean_(self) -> float:
        """The population's mean; infinite if the curve never reaches 0 (see restricted_mean)."""
        return self._one_curve().mean()

    def _scorer(self, y: Array) -> Scorer:
        """Return what ``score`` uses on this target."""
        checking = getattr(self, "check_assumptions", True)
        entry_cdf, start = getattr(self, "entry_cdf", None), getattr(self, "start", None)
        return Scorer(self._scoring, start=start, entry_cdf=entry_cdf, check_assumptions=checking)

    def _checked(self, X: Any) -> Any:
        """Return X as the model reads it; with no columns, if it was fitted without any."""
        check_is_fitted(self)
        if not self._has_covariates():
            refuse_times_as_rows(X)
            return np.empty((1 if X is None else count_rows(X), 0))
        if X is None:
            raise DataError(f"This {type(self).__name__} was fitted with covariates, so needs X.")
        return self._check_covariates(X, reset=False)

    def _prognosis(self, X: Any, given: Any = None) -> Prognosis:
        if given is None:
            return Prognosis(self, self._rows(self._checked(X)))
        return Prognosis(self, *self._rows_given(X, given))

    def _rows_given(self, X: Any, given: Any) -> tuple[Array, Array]:
        rows = self._rows(self._checked(X))
        check_aligned(X=X, given=given)
        known = check_times(given, "given")
        if known.ndim > 1 or not ((known >= 0) & (known < np.inf)).all():
            raise DataError("given must be a finite time from onset, or one for each row.")
        if known.ndim and X is None:
            rows = np.repeat(rows, len(known), axis=0)
        check_lengths(X=len(rows), given=len(known) if known.ndim else len(rows))
        return rows, np.broadcast_to(known, len(rows))

    def _curve_risk(self, rows: Array) -> Array:
        """Return the mean share that has failed, over the span of the training times."""
        found, times = Prognosis(self, rows), np.linspace(*self.time_range_, 65)[1:]
        parts = (-np.expm1(-found.take(block).hazard(times)) for block in found.blocks(64))
        return np.concatenate([part.mean(axis=1) for part in parts])

    def _followed_until(self, rows: Array) -> Array:
        """Return the last training time of the subjects on whom each row's curve rests."""
        return np.full(len(rows), self.time_range_[1])

    def _check_span(self, found: Prognosis, until: Array | float) -> None:
        """Warn where the data say nothing of a curve between its given time and ``until``."""
        if self._flat and found.given is not None:
            last = self._followed_until(found.rows)
            if (late := (found.given >= last) & (until > found.given)).any():
                message = (
                    f"given is not before the end of follow-up, {last[late][0]:g}, in {{rows}}. "
                    "The curve is level from then on for want of data, not because all survive."
                )
                warn(DataWarning(message, late))

    def _check_horizon(self, tau: float, found: Prognosis) -> None:
        check_number("tau", tau, allow_low=True)
        self._check_span(found, tau)
        self._warn_past_follow_up(found, tau, "tau", "the mean is too high")

    def _warn_past_follow_up(self, found: Prognosis, time: float, name: str, harm: str) -> None:
        """Warn where a result rests on a curve that merely stays level after the data end."""
        last = self._followed_until(found.rows)
        past = np.flatnonzero(time > last * (1 + 1e-9))
        if self._flat and len(past) and found.take(past).survival(np.array([1e300])).any():
            message = (
                f"{name}={time:g} is past the end of follow-up, {last.min():g}. The curve is taken "
                f"to stay level from then on, so {harm}. Choose a smaller {name}."
            )
            warn(DataWarning(message))

    def _one_curve(self) -> Curve:
        check_is_fitted(self)
        if self._has_covariates():
            raise CovariateError(
                f"This {type(self).__name__} was fitted with covariates, so each row has its own "
                "curve. Use predict or predict_survival_function."
            )
        return self.curve_ if hasattr(self, "curve_") else RowCurve(copy(self)._prognosis(None))


class CurveEstimator(SurvivalEstimator):
    """An estimator that can put an interval around its one curve."""

    def confidence_interval(self, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Return ``estimate``, ``lower`` and ``upper`` for P(T > t), indexed by time."""
        raise NotImplementedError

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        label: Any = None,
        level: float | None = 0.95,
        **interval_options: Any,
    ) -> "Axes":
        """Draw the population's survival curve, and return the axes.

        Curves drawn on the same axes get different colours and dashes. ``level=None`` leaves out
        the interval; other options go to ``confidence_interval``.
        """
        curve, (first, last) = self._one_curve(), self.time_range_
        times = np.linspace(first, last, 400)
        if isinstance(curve, SurvivalCurve) and curve.lefts is None and len(curve.times) < 600:
            times = np.unique(np.clip(np.append(curve.times, [first, last]), first, last))
        band = None if level is None else self.confidence_interval(times, level, **interval_options)
        ax = get_axes(ax)
        colour = draw_curve(
            ax, curve, (first, last), type(self).__name__ if label is None else label
        )
        if band is not None:
            draw_band(ax, times, band["lower"], band["upper"], colour)
        return ax


def interval_table(name: str, index: Array, estimate: Any, lower: Any, upper: Any) -> pd.DataFrame:
    """Lay out estimates and their limits."""
    columns = {"estimate": estimate, "lower": lower, "upper": upper}
    return pd.DataFrame(columns, index=pd.Index(index, name=name))


def check_start(start: float | None, times: Any) -> float:
    """Return the time that the curve is conditioned on, refusing one that nobody outlives.

    A ``start`` that differs from one of the data's ``times`` only by rounding is that time.
    """
    if start is None:
        return -np.inf
    knots = np.sort(times, axis=None)
    start, last = float(snap(start, knots)), knots[-1]
    if start >= last:
        raise DataError(f"start={start:g} is not before the last time in the data, {last:g}.")
    return start
