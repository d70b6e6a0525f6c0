"""Any scikit-learn regressor, made to predict for the population."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn import config_context
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted, has_fit_parameter, validate_data

from ..._utils.messages import define
from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...exceptions import ArgumentError, DataError, notice
from ...families.entry import known_bias
from ...inputs.covariates import Encoding, as_table, column_names, refuse_dates
from ...inputs.validation import check_count
from ...metrics import population_weights
from ...plotting import draw_curve, get_axes
from ...target import Accepts
from ..base.shapes import StretchedCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define(
    "too_few_events_for_residuals", "Only 1 sample has an event, too few for out-of-fold residuals."
)
define("regressor_takes_no_weights", "{regressor}.fit must take sample_weight.", python_only=True)


class LengthBiasedRegressor(MetaEstimatorMixin, StretchedCurve):
    """Fit a regressor to log time on the event rows, weighted back to the population.

    The weights are 1/w(x), from `metrics.population_weights`. Curves assume that
    log T = f(X) + ε, where **ε has one distribution for all rows**, which is estimated from
    weighted out-of-fold residuals. Censoring after enrolment must not depend on ``X``.

    Parameters
    ----------
    estimator : regressor
        Its ``fit`` must take ``sample_weight``, as those of forests and gradient boosting do. It
        may be an ensemble, a pipeline or a search of such regressors.
        Factors in ``X`` reach it as indicators, unless it can read a DataFrame's categories: it
        has ``categorical_features``, holds a pipeline, or is not from scikit-learn.
    n_folds : int, default=5
        The number of folds for the residuals. Rows are dealt to them in order of time, and equal
        rows share a fold.
    check_assumptions : bool, default=True
        Warn when the entry times clearly contradict length bias.
    formula : str, optional
        A right-hand side such as ``"age * sex + cr(bmi, df=3)"``, applied to the columns of X.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``sample_weight`` holds counts of subjects or sampling weights. Only the confidence
        intervals of `estimates` differ.
    entry_cdf : callable or frozen SciPy distribution, optional
        A known distribution of entry that is not uniform, as in `VardiNPMLE`.

    Attributes
    ----------
    estimator_ : regressor
        Fitted on all the event rows. It predicts log time.
    curve_ : SurvivalCurve
        The curve of exp(ε).

    See Also
    --------
    HazardBoosting : Gradient-boosted hazards, for any distribution of entry.
    ParametricLengthBiased : A parametric model for a length-biased sample.
    population_weights : The weights that undo length bias.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import LinearRegression
    >>> from sklsurv_lb import LengthBiasedRegressor
    >>> X, time = np.arange(10.0)[:, None], 2.0 ** np.arange(10)
    >>> LengthBiasedRegressor(LinearRegression()).fit(X, time).predict([[3.0]]).round(6).tolist()
    [8.0]
    """

    accepts = Accepts(sampling="length-biased", needs_entry="if censored")
    _reads_covariates = True
    curve_: SurvivalCurve

    def __init__(
        self,
        estimator: Any,
        *,
        n_folds: int = 5,
        check_assumptions: bool = True,
        formula: str | None = None,
        weight_kind: str = "counts",
        entry_cdf: Any = None,
    ) -> None:
        self.estimator = estimator
        self.n_folds = n_folds
        self.check_assumptions = check_assumptions
        self.formula = formula
        self.weight_kind = weight_kind
        self.entry_cdf = entry_cdf

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        inner_tags = get_tags(self.estimator).input_tags
        tags.input_tags.allow_nan = inner_tags.allow_nan
        tags.input_tags.sparse = inner_tags.sparse
        return tags

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Fit the regressor, and estimate the distribution of its errors.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array.
        y : target of shape (n_rows,)
            The outcomes, from `make_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row, by default 1. A count stands for so many equal rows.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent, such as those of one family or centre.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        X, outcome = self._begin_fit(X, y, sample_weight, cluster, sampling_strata)
        check_count("n_folds", self.n_folds, least=2)
        if self.entry_cdf is not None:
            known_bias(self.entry_cdf)  # which refuses what is no function
        if X is None:
            method = type(self).__name__
            raise DataError(
                notice("covariates_needed_to_fit", method=method, alternatives=("VardiNPMLE",))
            )
        weight_name = _weight_name(self.estimator)
        share = population_weights(
            outcome.y, outcome.weight, check_assumptions=False, entry_cdf=self.entry_cdf
        )
        self._check_length_bias(outcome, "DelayedEntryCox")
        rows = np.flatnonzero(share)
        weight = share[rows] * outcome.weight[rows].sum()
        log_time = np.log(outcome.time[rows])

        def fit_on(part: Any) -> Any:
            with config_context(enable_metadata_routing=False):  # the weights are ours to pass
                return clone(self.estimator).fit(
                    _take(X, rows[part]), log_time[part], **{weight_name: weight[part]}
                )

        self.estimator_ = fit_on(slice(None))
        fitted = self.estimator_.predict(_take(X, rows))
        keys = np.column_stack([log_time, np.round(fitted - fitted.min(), 6)])
        fold = np.unique(keys, axis=0, return_inverse=True)[1].ravel() % self.n_folds
        if not fold.any():
            raise DataError(notice("too_few_events_for_residuals"))
        residual = log_time.copy()
        for held in (fold == k for k in range(fold.max() + 1)):
            residual[held] -= fit_on(~held).predict(_take(X, rows[held]))
        ratios, index = np.unique(np.exp(residual), return_inverse=True)
        self.curve_ = SurvivalCurve.from_mass(ratios, np.bincount(index, weight))
        self.time_range_ = (0.0, float(outcome.time.max()))
        return self

    def summary(self) -> pd.DataFrame:
        """Return quantiles of the survival time, as multiples of the predicted median.

        Returns
        -------
        pandas.DataFrame
            The ``time_ratio`` at five quantiles, indexed by ``q``.
        """
        check_is_fitted(self)
        q = pd.Index([0.05, 0.25, 0.5, 0.75, 0.95], name="q")
        ratios = self.curve_.quantile(q) / self.curve_.quantile(0.5)
        return pd.DataFrame({"time_ratio": ratios}, index=q)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the curve that all rows share, on a scale of multiples of the predicted median.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        curve = SurvivalCurve(self.curve_.times / self.curve_.quantile(0.5), self.curve_.survival)
        ax = get_axes(ax)
        draw_curve(ax, curve, (0, float(curve.quantile(0.995))), type(self.estimator).__name__)
        ax.set_xlabel("Time over predicted median")
        return ax

    def _check_covariates(self, X: Any, *, reset: bool) -> Any:
        """Encode factors, unless the regressor may have its own way with a DataFrame."""
        allow_nan = get_tags(self).input_tags.allow_nan
        if self.formula is not None:
            design = self._encode(X, reset=reset, allow_missing=allow_nan)
            return pd.DataFrame(design, columns=self._encoding.names)
        if sparse.issparse(X):
            finite = not allow_nan
            return validate_data(
                self, X, reset=reset, accept_sparse="csr", ensure_all_finite=finite
            )
        table = as_table(X)
        if isinstance(table, pd.DataFrame) and _reads_frames(self.estimator):
            validate_data(self, table, reset=reset, skip_check_array=True)
            return _categorise(table) if hasattr(self.estimator, "categorical_features") else table
        values = self._encode(table, reset=reset, allow_missing=allow_nan)
        if self._encoding.expands:
            return pd.DataFrame(values, columns=self._encoding.names)
        return X if isinstance(X, pd.DataFrame) else values

    def _rows(self, X: Any) -> Array:
        return np.asarray(self.estimator_.predict(X), dtype=float)


def _weight_name(estimator: Any) -> str:
    """Return the argument by which weights reach a regressor, and refuse one that takes none."""
    if hasattr(estimator, "steps"):
        return f"{estimator.steps[-1][0]}__{_weight_name(estimator.steps[-1][1])}"
    if has_fit_parameter(estimator, "sample_weight"):
        return "sample_weight"
    # scikit-learn's own wrappers hand their keywords on, to the regressors inside.
    inner = [m for _, m in getattr(estimator, "estimators", []) if m != "drop"]
    inner += [getattr(estimator, key, None) for key in ("estimator", "regressor")]
    names = {_weight_name(model) for model in inner if model is not None}
    if len(names) != 1 or not type(estimator).__module__.startswith("sklearn."):
        raise ArgumentError(
            notice("regressor_takes_no_weights", regressor=type(estimator).__name__)
        )
    return names.pop()


def _reads_frames(estimator: Any) -> bool:
    """Say whether a regressor, or one inside it, may make use of a frame's types and names."""
    inner = [part for part in estimator.get_params().values() if hasattr(part, "fit")]
    return any(
        hasattr(part, "categorical_features")
        or hasattr(part, "steps")
        or not type(part).__module__.startswith("sklearn.")
        for part in [estimator, *inner]
    )


def _categorise(frame: pd.DataFrame) -> pd.DataFrame:
    """Make text categorical, which is how a regressor with native factors knows them."""
    frame = frame.copy(deep=False)
    for j, name in enumerate(column_names(frame)):
        column = frame.iloc[:, j]
        refuse_dates(column, name)
        if column.dtype.kind == "O" and Encoding.learn(column.to_frame(name)).expands:
            frame.isetitem(j, column.astype("category"))
    return frame


def _take(X: Array | pd.DataFrame | sparse.csr_array, rows: Array) -> Any:
    return X.iloc[rows] if isinstance(X, pd.DataFrame) else X[rows]
