"""A lifelines fitter behind this library's estimator interface."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.optional import import_lifelines
from .._utils.typing import Array
from ..curve import SurvivalCurve
from ..diagnostics.support import Support
from ..estimators.base import SurvivalEstimator
from ..estimators.base.conditional_curves import ConditionalCurves, RowCurve
from ..estimators.base.shapes import StepHazard, StretchedCurve
from ..estimators.cox.partial import baseline_given_ratios
from ..exceptions import ArgumentError, DataError, DataWarning, Remedy, notice, warn
from ..inputs.validation import check_times
from ..metrics import Scorer
from ..plotting import draw_curve, get_axes
from ..solvers.cox.spells import make_spells
from ..target import Accepts, Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Columns of the frame that is made for lifelines, and one that its AFT fitters add.
_RESERVED_NAMES = ("time", "time_right", "event", "entry", "sample_weight", "Intercept")

define(
    "lifelines_needs_whole_weights",
    "With entry, lifelines' Kaplan-Meier curve takes only whole numbers as weights.",
    Remedy("Use {use}.", use=("ProductLimit",)),
)
define(
    "lifelines_errors_ignore_design",
    "This summary is lifelines' own. Its standard errors and intervals do not allow for the "
    "clusters, sampling strata or recurrent events that the fit was given.",
    Remedy("Call estimates(), or use {use}.", use=("DelayedEntryCox", "ParametricSurvival")),
    python_only=True,
)
define(
    "fitter_not_supported",
    "fitter must be an instance of lifelines' KaplanMeierFitter, a parametric or AFT fitter, "
    "or CoxPHFitter without strata or splines; got {fitter}.",
    python_only=True,
)


class _OfFitter:
    """lifelines' parametric fitters take intervals too. From the class, what all of them take."""

    def __get__(self, model: Any, owner: type | None = None) -> Accepts:
        if model is not None and _kind(model.fitter) in ("aft", "smooth"):
            return Accepts(censoring="interval", start_stop=True)
        return Accepts(start_stop=True)


class LifelinesEstimator(StretchedCurve):
    """Let a lifelines fitter sit in the same pipelines and searches as this library's models.

    On rows with delayed entry ``score`` is the population's, as for the length-biased estimators,
    and otherwise the log-likelihood. lifelines' Cox baseline ignores entry, so the one used here is
    computed afresh from its coefficients. A column whose name lifelines would claim, such as
    ``Intercept``, gains an underscore in its summary.

    Parameters
    ----------
    fitter : lifelines fitter
        ``KaplanMeierFitter``, a parametric one such as ``WeibullFitter`` (these ignore ``X``), an
        accelerated failure time one, or ``CoxPHFitter`` without strata or splines.
    use_entry : bool, default=True
        False ignores any entry times, for a naive baseline.
    check_assumptions : bool, default=True
        Warn when the entry times of scored rows clearly contradict length bias.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``sample_weight`` holds counts of subjects or sampling weights. Only the confidence
        intervals of `estimates` differ.

    Attributes
    ----------
    fitter_ : lifelines fitter
        The fitted copy. Whether its pickle opens under another lifelines is up to lifelines.
    used_entry_ : bool
        Whether the fit allowed for delayed entry.

    See Also
    --------
    compare_models : Cross-validate several models on the same folds.
    compare_with_lifelines : One sample, analysed here and in lifelines.
    to_lifelines_frame : From a target to a lifelines frame.

    Examples
    --------
    >>> from lifelines import KaplanMeierFitter
    >>> from sklsurv_lb import LifelinesEstimator
    >>> LifelinesEstimator(KaplanMeierFitter()).fit([1.0, 2.0, 3.0]).median_
    2.0
    """

    accepts = _OfFitter()

    _baseline: StepHazard | None = None  # for Cox's model; the others stretch one curve
    _own_names: list[str] | None = None  # those under which lifelines knows the columns

    def __init__(
        self,
        fitter: Any,
        *,
        use_entry: bool = True,
        check_assumptions: bool = True,
        weight_kind: str = "counts",
    ) -> None:
        self.fitter = fitter
        self.use_entry = use_entry
        self.check_assumptions = check_assumptions
        self.weight_kind = weight_kind

    @property
    def _reads_covariates(self) -> bool:
        return _kind(self.fitter) in ("aft", "cox")

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Fit a copy of the fitter.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None
            A fitter without covariates may be given the target here.
        y : target of shape (n_rows,)
            The outcomes, from `make_target`: right-censored, with or without left truncation.
        sample_weight : array-like of shape (n_rows,), optional
            These go to lifelines as counts.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent, such as those of one family or centre.
            They and the strata count in `estimates`. lifelines' own `summary` knows of neither.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        if _kind(self.fitter) is None:
            raise ArgumentError(notice("fitter_not_supported", fitter=repr(self.fitter)))
        X, outcome = self._begin_fit(X, y, sample_weight, cluster, sampling_strata)
        self.used_entry_ = bool(self.use_entry) and outcome.entry is not None
        if not self.used_entry_ and outcome.subject is not None:
            Accepts().check(outcome, "lifelines without entry", ("use_entry=True",))
        used = outcome.usable_rows() if self.used_entry_ else outcome.weight > 0
        outcome = outcome.take(used)
        entry = outcome.entry if self.used_entry_ else None
        self.fitter_ = deepcopy(self.fitter)
        self._has_model_variance = self._units_of(outcome).has_model_variance
        self._baseline = None
        if not self._reads_covariates:
            self._fit_one_curve(outcome, entry)
        elif X is None:
            raise DataError(notice("fitter_needs_covariates", fitter=type(self.fitter).__name__))
        else:
            self._fit_regression(X[used], outcome, entry)
        if self.used_entry_ and _kind(self.fitter) in ("steps", "cox"):
            self._support = Support.of(outcome)
        self.time_range_ = (0.0, float(outcome.last_seen.max()))
        return self

    def _fit_one_curve(self, outcome: Outcome, entry: Array | None) -> None:
        fitter = self.fitter_
        if _kind(fitter) == "steps" and entry is not None and (outcome.weight % 1).any():
            raise DataError(notice("lifelines_needs_whole_weights"))
        if outcome.is_interval:
            ends = (outcome.left, outcome.right)
            fitter.fit_interval_censoring(*ends, entry=entry, weights=outcome.weight)
        else:
            fitter.fit(outcome.time, outcome.event, entry=entry, weights=outcome.weight)
        if _kind(fitter) == "steps":
            times = np.unique(outcome.time[outcome.event])
            self.curve_ = SurvivalCurve(times, fitter.survival_function_at_times(times).to_numpy())
        else:
            self.curve_ = _FitterCurve(fitter)

    def _fit_regression(self, X: Array, outcome: Outcome, entry: Array | None) -> None:
        fitter = self.fitter_
        weight = outcome.weight
        self._own_names = _safe_names(self._encoding.names)
        frame = self._frame(X).assign(sample_weight=weight)
        options = {"weights_col": "sample_weight"}
        if entry is not None:
            frame["entry"] = entry
            options["entry_col"] = "entry"
        if outcome.is_interval:
            frame = frame.assign(time=outcome.left, time_right=outcome.right)
            frame["event"] = outcome.left == outcome.right  # to lifelines, an exact time
            fitter.fit_interval_censoring(frame, "time", "time_right", "event", **options)
        else:
            fitter.fit(
                frame.assign(time=outcome.time, event=outcome.event), "time", "event", **options
            )
        self._centre = np.average(X, axis=0, weights=weight)
        if _kind(fitter) == "cox":
            # lifelines' own baseline counts every row as at risk from time 0.
            spells = make_spells(entry, outcome.time, weight * outcome.event, weight)
            self._baseline = baseline_given_ratios(spells, self._log_hazard_ratio(X))
            self.curve_ = self._baseline.curve()
        else:
            self.curve_ = _FitterCurve(fitter, self._frame(self._centre[None]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "curve_" in state and "_baseline" not in state and _kind(self.fitter_) == "cox":
            times = self.curve_.times  # release 0.1.0 kept the curve alone
            with np.errstate(divide="ignore"):
                log_hazard = np.log(self.curve_.cumulative_hazard(times))
            self._baseline = StepHazard(times, log_hazard, np.zeros(len(times), int))

    def summary(self) -> pd.DataFrame:
        """Return lifelines' own summary or, for Kaplan-Meier, its curve and interval.

        Returns
        -------
        pandas.DataFrame
            The table, with lifelines' names for the columns.
        """
        check_is_fitted(self)
        if not getattr(self, "_has_model_variance", True):  # which older pickles lack
            warn(DataWarning(notice("lifelines_errors_ignore_design")))
        if _kind(self.fitter_) == "steps":
            return self.fitter_.survival_function_.join(self.fitter_.confidence_interval_)
        return self.fitter_.summary

    def plot(self, ax: "Axes | None" = None, *, label: Any = None) -> "Axes":
        """Draw the survival curve, at the mean of any covariates.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        label : str, optional
            For the legend. By default it names the fitter, and says whether it allowed for entry.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        ax = get_axes(ax)
        if label is None:
            entry = "with entry" if self.used_entry_ else "ignoring entry"
            label = f"lifelines {type(self.fitter).__name__}, {entry}"
        draw_curve(ax, self.curve_, self.time_range_, label)
        return ax

    def _scorer(self, outcome: Outcome) -> Callable[..., float]:
        if outcome.entered_late and not outcome.is_interval:
            return self._named_scorer("neg_integrated_brier")
        return Scorer("log_likelihood")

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
        if self._baseline is not None:
            return np.column_stack([self._log_hazard_ratio(X), np.zeros(len(X))])
        return self._log_time_ratio(X) if self._has_covariates() else super()._rows(X)

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        if self._baseline is None:
            return super()._cumulative_hazard(rows, times)
        return self._baseline.at(rows, times)

    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        if self._baseline is None:
            return super()._inverse_hazard(rows, levels)
        return self._baseline.inverse(rows, levels)

    def _knots(self, rows: Array) -> Array | None:
        return super()._knots(rows) if self._baseline is None else self._baseline.knots[None]

    def _risk(self, rows: Array) -> Array:
        return super()._risk(rows) if self._baseline is None else rows[:, 0].copy()


def _safe_names(names: list[str]) -> list[str]:
    """Add underscores to any name that lifelines, or the frame made for it, would claim."""
    safe = list(names)
    for j, name in enumerate(names):
        while safe[j] in _RESERVED_NAMES or (safe[j] != name and safe[j] in names):
            safe[j] += "_"
    return safe


def _kind(fitter: Any) -> str | None:
    """Return "cox", "aft", "smooth" or "steps", or None for a fitter that is not supported."""
    lifelines = import_lifelines()
    bases = import_lifelines("fitters")
    if isinstance(fitter, lifelines.CoxPHFitter):
        is_plain = not fitter.strata and fitter.baseline_estimation_method == "breslow"
        return "cox" if is_plain else None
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
        times = check_times(times)
        grid, index = np.unique(np.clip(times, 1e-300, 1e300), return_inverse=True)
        if self.row is None:
            values = self.fitter.survival_function_at_times(grid)
        else:
            values = self.fitter.predict_survival_function(self.row, times=grid)
        # Some of its formulas give NaN at the extremes, where the curve is 1 or 0.
        values = values.to_numpy().ravel()
        return np.where(np.isnan(values), grid < 1, values)[index.reshape(times.shape)]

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
        return RowCurve(ConditionalCurves(_Searched(self), np.zeros(1)))


class _Searched(SurvivalEstimator):
    """A curve as a model, whose quantiles and means are then found from its values alone."""

    def __init__(self, curve: _FitterCurve) -> None:
        self.curve = curve

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        return self.curve.cumulative_hazard(times)
