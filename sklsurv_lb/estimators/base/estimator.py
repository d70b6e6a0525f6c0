"""What every estimator shares: input checks, predictions, one-sample quantities and the plot."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ..._stored import Stored
from ..._typing import Array
from ...assumptions import check_length_bias
from ...calls import sort_arguments
from ...covariates import Encoding, Levels, as_table
from ...curve import Curve, SubjectCurve, SurvivalCurve
from ...exceptions import CovariateError, DataError, warn
from ...metrics import Scorer
from ...plotting import draw_band, draw_curve, get_axes
from ...resampling import WEIGHT_KINDS
from ...target import check_target
from ...ties import snap
from ...validation import (
    check_aligned,
    check_lengths,
    check_number,
    check_option,
    check_times,
    check_weights,
    count_rows,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SurvivalEstimator(Stored):
    """A baseline curve, ``curve_``, and each row's time ratio and hazard ratio against it."""

    _predict_risk_score = False  # tells scikit-survival that a higher prediction is a longer life
    _reads_covariates: ClassVar[bool] = False
    _scoring: ClassVar[str] = "neg_integrated_brier"
    _factor_levels: Levels | None = None  # None where every column of X is numeric

    curve_: Curve
    time_range_: tuple[float, float]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.target_tags.positive_only = True
        if not self._reads_covariates:
            tags.no_validation = True
            tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "curve_")

    def predict(self, X: Any) -> Array:
        """Return each row's median survival time in the population; infinite if not reached."""
        time_ratio, hazard_ratio = np.exp(self._effects(X))
        return SubjectCurve(self.curve_, time_ratio, hazard_ratio).quantile(0.5)

    def predict_risk(self, X: Any) -> Array:
        """Return a score for each row that is higher when the event comes earlier."""
        log_time_ratio, log_hazard_ratio = self._effects(X)
        return log_hazard_ratio - log_time_ratio

    def predict_survival_function(self, X: Any, times: Any = None) -> Array:
        """Return P(T > t) in the population as an array (rows, times), or else callable curves."""
        time_ratio, hazard_ratio = np.exp(self._effects(X))
        if times is None:
            ratios = zip(time_ratio, hazard_ratio, strict=True)
            return np.array([SubjectCurve(self.curve_, *pair) for pair in ratios], dtype=object)
        stretch = 1.0 if (time_ratio == 1).all() else time_ratio[:, None]
        return SubjectCurve(self.curve_, stretch, hazard_ratio[:, None])(check_times(times).ravel())

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Score held-out rows, allowing for how they were sampled. Higher is better.

        Length-biased models give minus the population's integrated Brier score, and the others the
        mean log-likelihood given entry: see `sklsurv_lb.metrics`. The times come from the scored
        rows alone, so models of one kind can be compared.
        """
        X, y = sort_arguments(X, y)
        check_aligned(X=X, y=y, sample_weight=sample_weight)
        y = check_target(y)
        if X is None and not self._has_covariates():
            X = np.empty((len(y), 0))
        return self._scorer(y)(self, X, y, sample_weight)

    def survival_function(self, times: Any) -> Any:
        """Return the population's P(T > t), for a fit without covariates."""
        return self._one_curve()(times)

    @np.errstate(divide="ignore")
    def cumulative_hazard(self, times: Any) -> Any:
        """Return −log P(T > t), for a fit without covariates."""
        return 0.0 - np.log(self.survival_function(times))

    def quantile(self, q: Any) -> Any:
        """Return the time by which a share ``q`` has failed; infinite if that is not reached."""
        return self._one_curve().quantile(q)

    def restricted_mean(self, tau: float) -> float:
        """Return the mean of min(T, tau), for a fit without covariates."""
        return self._one_curve().restricted_mean(tau)

    @property
    def median_(self) -> float:
        """The population's median; infinite if the curve never reaches ½."""
        return float(self.quantile(0.5))

    @property
    def mean_(self) -> float:
        """The population's mean; infinite if the curve never reaches 0 (see restricted_mean)."""
        return self._one_curve().mean()

    def _check_fit_input(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Array, Array]:
        """Forget any earlier fit, and return the checked X (or None), target and weights."""
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        self.__dict__.pop("_factor_levels", None)
        check_option("weight_kind", getattr(self, "weight_kind", "counts"), WEIGHT_KINDS)
        if getattr(self, "start", None) is not None:
            check_number("start", self.start, allow_low=True)
        X, y = sort_arguments(X, y)
        check_aligned(X=X, y=y, sample_weight=sample_weight)
        checked = None if X is None else self._check_covariates(X, reset=True)
        y = check_target(y)
        if X is not None:
            check_lengths(X=count_rows(checked), y=len(y))
        weight = check_weights(sample_weight, len(y))
        if self._factor_levels and not weight.all() and self._encoding.expands:
            # A level that only weightless rows have must get no column: another row stands in.
            rows = np.where(weight > 0, np.arange(len(y)), np.argmax(weight))
            checked = self._check_covariates(as_table(X).take(rows, axis=0), reset=True)
        return checked, y, weight

    def _scorer(self, y: Array) -> Scorer:
        """Return what ``score`` uses on this target."""
        checking = getattr(self, "check_assumptions", True)
        entry_cdf = getattr(self, "entry_cdf", None)
        return Scorer(self._scoring, entry_cdf=entry_cdf, check_assumptions=checking)

    def _check_length_bias(self, y: Array, weight: Array, instead: str) -> None:
        if self.check_assumptions:
            check_length_bias(
                y,
                type(self).__name__,
                f"{instead}, which holds for any law of entry",
                weight,
                survey=getattr(self, "weight_kind", None) == "survey",
                entry_cdf=getattr(self, "entry_cdf", None),
            )

    def _check_covariates(self, X: Any, *, reset: bool) -> Any:
        return validate_data(self, X, reset=reset, skip_check_array=True)

    def _encode(self, X: Any, *, reset: bool, allow_missing: bool = False) -> Array:
        """Return X as floats, for a ``_check_covariates`` that needs them. See `_encoding`."""
        table = validate_data(self, as_table(X), reset=reset, skip_check_array=True)
        if reset:
            levels = Encoding.learn(table).levels
            self._factor_levels = levels if any(levels) else None
        return self._encoding.encode(table, allow_missing=allow_missing)

    @property
    def _encoding(self) -> Encoding:
        """The columns of X, and what `_encode` makes of them."""
        default = [f"x{j}" for j in range(getattr(self, "n_features_in_", 0))]
        names = list(getattr(self, "feature_names_in_", default))
        return Encoding(names, self._factor_levels or [None] * len(names))

    def _has_covariates(self) -> bool:
        return self._reads_covariates and hasattr(self, "n_features_in_")

    def _effects(self, X: Any) -> Array:
        """Return the rows' log time ratios and log hazard ratios, as two lines of one array."""
        check_is_fitted(self)
        if not self._has_covariates():
            return np.zeros((2, 1 if X is None else count_rows(X)))
        if X is None:
            raise DataError(f"This {type(self).__name__} was fitted with covariates, so needs X.")
        return self._covariate_effects(self._check_covariates(X, reset=False))

    def _covariate_effects(self, X: Any) -> Array:
        raise NotImplementedError

    def _one_curve(self) -> Curve:
        check_is_fitted(self)
        if self._has_covariates():
            raise CovariateError(
                f"This {type(self).__name__} was fitted with covariates, so each row has its own "
                "curve. Use predict or predict_survival_function."
            )
        return self.curve_

    def _record_convergence(self, converged: bool, n_iter: int, advice: str) -> None:
        self.converged_, self.n_iter_ = bool(converged), int(n_iter)
        if not converged:
            name = type(self).__name__
            warn(ConvergenceWarning(f"{name} did not converge in {n_iter} steps. {advice}"))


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
