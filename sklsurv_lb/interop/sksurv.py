"""A scikit-survival model behind this library's estimator interface."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted, has_fit_parameter, validate_data

from .._utils.messages import define
from .._utils.nesting import cluster_names, innermost, open_nest, transform, weight_name
from .._utils.typing import Array
from ..curve import HAZARD_TOLERANCE, SurvivalCurve
from ..estimators.base import SurvivalEstimator
from ..exceptions import ArgumentTypeError, AssumptionWarning, DataError, Remedy, notice, warn
from ..inputs.covariates import as_table
from ..inputs.ties import snap
from ..metrics import Scorer
from ..plotting import draw_curve, get_axes
from ..target import Accepts, Outcome, make_target

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS_AVERAGED = 500

define(
    "sksurv_model_takes_no_weights",
    "{model} cannot weight its curves, so the weights can only be counts.",
)
define(
    "sksurv_model_without_curves",
    "estimator must be a scikit-survival model that predicts survival curves; got {model}.",
    python_only=True,
)
define(
    "sksurv_ignores_entry",
    "{model} cannot allow for delayed entry, so it is fitted as if everybody were followed from "
    "onset, and its curves are too high.",
    Remedy("To fit it to the time since entry, wrap it in {use}.", use=("FromEntry",)),
)


class SksurvEstimator(MetaEstimatorMixin, SurvivalEstimator):
    """Let a scikit-survival model, such as a forest, be predicted from and scored as ours are.

    scikit-survival has no delayed entry, so entry is ignored, with a warning. Bare, this is a
    naive baseline for a truncated sample. Inside `FromEntry` it is valid for any entry.

    Parameters
    ----------
    estimator : scikit-survival model, or a ``Pipeline`` that ends in one
        It must have ``predict_survival_function``. A copy is fitted, to X with its factors as
        indicators, or in a pipeline to X as it is.
    check_assumptions : bool, default=True
        Warn when entry is ignored.
    weight_kind : {"counts", "survey"}, default="counts"
        What ``sample_weight`` holds, for the bootstrap of ``estimates``.

    Attributes
    ----------
    estimator_ : fitted scikit-survival model
        The fitted copy. Its ``predict`` is a risk, where this class's is a median.
    curve_ : SurvivalCurve
        The mean of the training rows' curves, or of 500 of them.

    See Also
    --------
    FromEntry : Fit any estimator to the time since entry.
    LifelinesEstimator : A lifelines fitter as a scikit-learn estimator.

    Examples
    --------
    >>> from sksurv.tree import SurvivalTree
    >>> from sklsurv_lb.interop import SksurvEstimator
    >>> tree = SksurvEstimator(SurvivalTree(max_depth=1))
    >>> tree.fit([[0]] * 3 + [[1]] * 3, [1, 2, 3, 7, 8, 9]).predict([[0], [1]]).tolist()
    [2.0, 8.0]
    """

    accepts = Accepts()
    _reads_covariates = True
    _flat = True

    def __init__(
        self, estimator: Any, *, check_assumptions: bool = True, weight_kind: str = "counts"
    ) -> None:
        self.estimator = estimator
        self.check_assumptions = check_assumptions
        self.weight_kind = weight_kind

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = get_tags(self.estimator).input_tags.allow_nan
        return tags

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Fit a copy of the model to the times and events.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array.
        y : target of shape (n_rows,)
            Right-censored outcomes.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row. Except for trees and forests, counts are written out.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent, such as those of one family or centre.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        model = innermost(self.estimator)
        has_curves = (
            hasattr(model, "predict_survival_function")
            and not getattr(model, "low_memory", False)
            and getattr(model, "loss", "coxph") == "coxph"
        )
        if not has_curves or hasattr(model, "predict_risk"):
            raise ArgumentTypeError(notice("sksurv_model_without_curves", model=repr(model)))
        name = type(model).__name__
        X, outcome = self._begin_fit(X, y, sample_weight, cluster, sampling_strata)
        if X is None:
            raise DataError(notice("fitter_needs_covariates", fitter=name))
        if outcome.entered_late and self.check_assumptions:
            warn(AssumptionWarning(notice("sksurv_ignores_entry", model=name)))
        rows = np.flatnonzero(outcome.weight)
        options = {}
        is_written_out = False
        if (outcome.weight[rows] != 1).any():
            # The boosted models weight their gradients, but not their risk sets or their baseline.
            if has_fit_parameter(model, "sample_weight") and not hasattr(model, "loss"):
                options[weight_name(self.estimator)] = outcome.weight[rows]
            else:
                if not self._units_of(outcome).are_counts:
                    raise DataError(notice("sksurv_model_takes_no_weights", model=name))
                is_written_out = True
                rows = np.repeat(rows, outcome.weight[rows].astype(int))
        target = make_target(outcome.time[rows], outcome.event[rows])
        estimator = clone(self.estimator)
        if getattr(innermost(estimator), "fit_baseline_model", True) is False:
            innermost(estimator).fit_baseline_model = True  # or Coxnet has no curves
        if outcome.together is not None:  # for the folds of any search
            options |= dict.fromkeys(cluster_names(estimator), outcome.together[rows])
        with config_context(enable_metadata_routing=False):  # the options are ours to pass
            self.estimator_ = estimator.fit(self._frame(X.take(rows, axis=0)), target, **options)
        self._times = np.asarray(self._fitted_model().unique_times_, float)
        self.time_range_ = (0.0, float(target["time"].max()))
        some = rows[:: len(rows) // _MOST_ROWS_AVERAGED + 1]
        survival = np.exp(-self._rows(X.take(some, axis=0))[:, 1:])
        mean = np.average(
            survival, axis=0, weights=None if is_written_out else outcome.weight[some]
        )
        self.curve_ = SurvivalCurve(self._times, np.minimum.accumulate(mean.clip(0, 1)))
        return self

    def summary(self) -> pd.DataFrame:
        """Return the mean curve of the training rows.

        Returns
        -------
        pandas.DataFrame
            The column ``survival``, indexed by time.
        """
        check_is_fitted(self)
        return pd.DataFrame(
            {"survival": self.curve_(self._times)}, pd.Index(self._times, name="time")
        )

    def plot(self, ax: "Axes | None" = None, *, label: Any = None) -> "Axes":
        """Draw the mean curve of the training rows.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        label : str, optional
            The name in the legend.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        ax = get_axes(ax)
        draw_curve(ax, self.curve_, self.time_range_, label or type(self._fitted_model()).__name__)
        return ax

    def _fitted_model(self) -> Any:
        """Return the fitted model inside any pipeline or search."""
        return open_nest(self.estimator_)[0]

    def _frame(self, X: Any) -> Any:
        return X if self._has_steps() else pd.DataFrame(X, columns=self._encoding.names)

    def _has_steps(self) -> bool:
        """Say whether the model is in a pipeline, whose steps read X as it was given."""
        estimator = self.estimator
        return isinstance(
            estimator.estimator if hasattr(estimator, "refit") else estimator, Pipeline
        )

    def _scorer(self, outcome: Outcome) -> Callable[..., float]:
        return Scorer("log_likelihood")

    def _check_covariates(self, X: Any, *, reset: bool) -> Any:
        if self._has_steps():
            return validate_data(self, as_table(X), reset=reset, skip_check_array=True)
        allow_missing = get_tags(self.estimator).input_tags.allow_nan
        return self._encode(X, reset=reset, allow_missing=allow_missing)

    # A row is the model's risk, and then its cumulative hazard at each of its times.

    @np.errstate(divide="ignore")
    def _rows(self, X: Array) -> Array:
        model, steps = open_nest(self.estimator_)
        frame = transform(steps, self._frame(X))
        survival = model.predict_survival_function(frame, return_array=True)
        survival = np.minimum.accumulate(survival.clip(0, 1), axis=1)
        return np.column_stack([model.predict(frame), 0.0 - np.log(survival)])

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        step = np.searchsorted(self._times, snap(times, self._times), side="right")
        return np.where(step > 0, np.take_along_axis(rows, step, axis=1), 0.0)

    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        steps = [
            (rows[:, 1:] < level[:, None] - HAZARD_TOLERANCE).sum(axis=1) for level in levels.T
        ]
        return np.append(self._times, np.inf)[np.column_stack(steps)]

    def _knots(self, rows: Array) -> Array | None:
        return self._times[None]

    def _risk(self, rows: Array) -> Array:
        return rows[:, 0].copy()
