"""A lifelines fitter behind this library's estimator interface."""

from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._utils.optional import import_lifelines
from .._utils.typing import Array
from ..curve import SurvivalCurve
from ..estimators.base import SurvivalEstimator
from ..estimators.base.prognosis import Prognosis, RowCurve
from ..estimators.base.shapes import StepHazard, StretchedCurve
from ..estimators.cox.partial import fixed_baseline
from ..exceptions import DataError
from ..inputs.validation import check_times
from ..metrics import Scorer
from ..plotting import draw_curve, get_axes
from ..solvers.cox.spells import make_spells
from ..target import entered_late, ever_at_risk, make_target, right_censored
from .converters import to_lifelines_frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLAIMED = ("time", "event", "entry", "sample_weight", "Intercept")


class LifelinesEstimator(StretchedCurve):
    """Let a lifelines fitter sit in the same pipelines and searches as this library's models.

    On rows with late entry ``score`` is the population's, as for the length-biased estimators, and
    otherwise the log-likelihood. lifelines' Cox baseline ignores entry, so the one used here is
    computed afresh from its coefficients. A column whose name lifelines would claim, such as
    ``Intercept``, gains an underscore in its summary.

    Parameters
    ----------
    fitter : lifelines fitter
        ``KaplanMeierFitter``, a parametric one such as ``WeibullFitter`` (these ignore ``X``), an
        accelerated failure time one, or ``CoxPHFitter`` without strata or splines.
    use_entry : bool
        False ignores any entry times, for a naive baseline.
    check_assumptions : bool
        Warn when the entry times of scored rows clearly contradict length bias.

    Attributes
    ----------
    fitter_ : lifelines fitter
        The fitted copy. Whether its pickle opens under another lifelines is up to lifelines.
    used_entry_ : bool
        Whether the fit allowed for delayed entry.

    Examples
    --------
    >>> from lifelines import KaplanMeierFitter
    >>> LifelinesEstimator(KaplanMeierFitter()).fit([1.0, 2.0, 3.0]).median_
    2.0
    """

    _scoring = "neg_integrated_brier"
    _baseline: StepHazard | None = None  # for Cox's model; the others stretch one curve

    _own_names: list[str] | None = None  # those under which lifelines knows the columns

    def __init__(
        self, fitter: Any, *, use_entry: bool = True, check_assumptions: bool = True
    ) -> None:
        self.fitter = fitter
        self.use_entry = use_entry
        self.check_assumptions = check_assumptions

    @property
    def _reads_covariates(self) -> bool:  # type: ignore[override]
        return _kind(self.fitter) in ("aft", "cox")

    _needs_length_bias = False  # only its score does

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit as ``fit(y)`` or ``fit(X, y)``. Weights go to lifelines as counts."""
        kind = _kind(self.fitter)
        if kind is None:
            raise ValueError(
                "fitter must be an instance of lifelines' KaplanMeierFitter, a parametric or AFT "
                f"fitter, or CoxPHFitter without strata or splines; got {self.fitter!r}."
            )
        X, y, weight = self._check_fit_input(X, y, sample_weight)
        self.used_entry_ = bool(self.use_entry) and right_censored(y).entry is not None
        used = (weight > 0) & (ever_at_risk(y) if self.used_entry_ else True)
        time, event, entry = right_censored(y[used])
        entry, weight = entry if self.used_entry_ else None, weight[used]
        self.fitter_ = fitter = deepcopy(self.fitter)
        self._baseline, span = None, (0.0, float(time.max()))
        if not self._reads_covariates:
            fitter.fit(time, event, entry=entry, weights=weight)
            times = np.unique(time[event])
            steps = SurvivalCurve(times, fitter.survival_function_at_times(times).to_numpy())
            self.curve_ = steps if kind == "steps" else _FitterCurve(fitter)
            self.time_range_ = span
            return self
        if X is None:
            raise DataError(f"{type(fitter).__name__} needs X.")
        self._own_names = _safe_names(self._encoding.names)
        frame = to_lifelines_frame(make_target(time, event, entry), self._frame(X[used]))
        frame["sample_weight"] = weight
        entry_col = "entry" if self.used_entry_ else None
        fitter.fit(frame, "time", "event", entry_col=entry_col, weights_col="sample_weight")
        self._centre = np.average(X[used], axis=0, weights=weight)
        if kind == "cox":
            spells = make_spells(entry, time, weight * event, weight)
            self._baseline = fixed_baseline(spells, self._log_hazard_ratio(X[used]))
            self.curve_ = self._baseline.curve()
        else:
            self.curve_ = _FitterCurve(fitter, self._frame(self._centre[None]))
        self.time_range_ = span
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "curve_" in state and "_baseline" not in state and _kind(self.fitter_) == "cox":
            times = self.curve_.times  # release 0.1.0 kept the curve alone
            with np.errstate(divide="ignore"):
                logs = np.log(self.curve_.cumulative_hazard(times))
            self._baseline = StepHazard(times, logs, np.zeros(len(times), int))

    def summary(self) -> pd.DataFrame:
        """Return lifelines' own summary or, for Kaplan-Meier, its curve and interval."""
        check_is_fitted(self)
        if _kind(self.fitter_) == "steps":
            return self.fitter_.survival_function_.join(self.fitter_.confidence_interval_)
        return self.fitter_.summary

    def plot(self, ax: "Axes | None" = None, *, label: Any = None) -> "Axes":
        """Draw the curve, at the mean of any covariates."""
        check_is_fitted(self)
        ax, how = get_axes(ax), "with entry" if self.used_entry_ else "ignoring entry"
        own = f"lifelines {type(self.fitter).__name__}, {how}"
        draw_curve(ax, self.curve_, self.time_range_, own if label is None else label)
        return ax

    def _scorer(self, y: Array) -> Scorer:
        return super()._scorer(y) if entered_late(y) else Scorer("log_likelihood")

    def _check_covariates(self, X: Any, *, reset: bool) -> Any:
        if not self._reads_covariates:
            return super()._check_covariates(X, reset=reset)
        return self._encode(X, reset=reset)

    def _frame(self, X: Array) -> pd.DataFrame:
        return pd.DataFrame(X, columns=self._own_names or self._encoding.names)

    def _log_hazard_ratio(self, X: Array) -> Array:
        frame = self._frame(np.vstack([X, self._centre]))
        log_risk = self.fitter_.predict_log_partial_hazard(frame).to_numpy()
        return log_risk[:-1] - log_risk[-1]

    def _log_time_ratio(self, X: Array) -> Array:
        frame = self._frame(np.vstack([X, self._centre]))
        log_median = np.log(self.fitter_.predict_median(frame).to_numpy())
        return log_median[:-1] - log_median[-1]

    def _rows(self, X: Array) -> Array:
        if self._baseline is None:
            return super()._rows(X)
        return np.column_stack([self._log_hazard_ratio(X), np.zeros(len(X))])

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        steps = self._baseline
        return super()._cumulative_hazard(rows, times) if steps is None else steps.at(rows, times)

    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        steps = self._baseline
        return (
            super()._inverse_hazard(rows, levels) if steps is None else steps.inverse(rows, levels)
        )

    def _knots(self, rows: Array) -> Array | None:
        return super()._knots(rows) if self._baseline is None else self._baseline.knots[None]

    def _risk(self, rows: Array) -> Array:
        return super()._risk(rows) if self._baseline is None else rows[:, 0].copy()


def _safe_names(names: list[str]) -> list[str]:
    """Add underscores to any name that lifelines, or the frame made for it, would claim."""
    safe = list(names)
    for j, name in enumerate(names):
        while safe[j] in _CLAIMED or (safe[j] != name and safe[j] in names):
            safe[j] += "_"
    return safe


def _kind(fitter: Any) -> str | None:
    lifelines, bases = import_lifelines(), import_lifelines("fitters")
    if isinstance(fitter, lifelines.CoxPHFitter):
        plain = not fitter.strata and fitter.baseline_estimation_method == "breslow"
        return "cox" if plain else None
    if isinstance(fitter, bases.ParametericAFTRegressionFitter):
        return None if fitter.model_ancillary else "aft"
    if isinstance(fitter, bases.ParametricUnivariateFitter):
        return "smooth"
    return "steps" if isinstance(fitter, lifelines.KaplanMeierFitter) else None


@dataclass(frozen=True, eq=False)
class _FitterCurve:
    """A parametric fitter's curve, at one row of covariates if it has any."""

    fitter: Any
    row: pd.DataFrame | None = None

    @np.errstate(all="ignore")
    def __call__(self, times: Any) -> Any:
        t = check_times(times)
        grid, index = np.unique(np.clip(t, 1e-300, 1e300), return_inverse=True)
        if self.row is None:
            values = self.fitter.survival_function_at_times(grid)
        else:
            values = self.fitter.predict_survival_function(self.row, times=grid)
        # Some of its formulas give NaN at the extremes, where the curve is 1 or 0.
        values = values.to_numpy().ravel()
        return np.where(np.isnan(values), grid < 1, values)[index.reshape(t.shape)]

    @np.errstate(divide="ignore")
    def cumulative_hazard(self, times: Any) -> Any:
        return 0.0 - np.log(self(times))

    def quantile(self, q: Any) -> Any:
        return self._row().quantile(q)

    def restricted_mean(self, tau: float) -> float:
        return self._row().restricted_mean(tau)

    def mean(self) -> float:
        return self._row().mean()

    def _row(self) -> RowCurve:
        return RowCurve(Prognosis(_Searched(self), np.zeros(1)))


class _Searched(SurvivalEstimator):
    """A curve as a model, whose quantiles and means are then found from its values alone."""

    def __init__(self, curve: _FitterCurve) -> None:
        self.curve = curve

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        return self.curve.cumulative_hazard(times)
