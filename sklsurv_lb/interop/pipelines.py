"""Survival methods for a fitted pipeline or search, and a regressor for scikit-learn's tools."""

import inspect
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.nesting import last_step, transform
from .._utils.typing import Array
from ..estimators.base import standardised
from ..exceptions import ArgumentError, ArgumentTypeError, notice
from ..inputs.validation import check_aligned, check_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define("given_without_time", "given needs a time at which to predict survival.", python_only=True)
define(
    "regressor_only_predicts",
    "This regressor only predicts.",
    "Fit the survival model that it came from.",
)


class SurvivalView:
    """What `as_survival` returns: the last step, with the steps before it applied to every X.

    It has that model's methods and attributes.

    Parameters
    ----------
    estimator : fitted survival estimator, or a ``Pipeline`` or search that ends in one
        The fitted model, whose last step is a survival estimator.

    Attributes
    ----------
    model : fitted survival estimator
        The last step.
    steps : list
        The fitted transformers before it.

    See Also
    --------
    as_survival : Give a fitted pipeline the methods of its survival model.

    Examples
    --------
    >>> from sklsurv_lb import ParametricSurvival
    >>> from sklsurv_lb.interop import SurvivalView
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> pipeline = make_pipeline(StandardScaler(), ParametricSurvival("exponential"))
    >>> view = SurvivalView(pipeline.fit([[0], [0], [10], [10]], [1.0, 3.0, 2.0, 6.0]))
    >>> view.regressor(4).predict([[10]]).round(3).tolist()
    [0.368]
    """

    def __init__(self, estimator: Any) -> None:
        self.model, self.steps = last_step(estimator)
        check_is_fitted(self.model)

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

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The rows to average over, as the first step takes them.
        covariate : str
            The column of that table to set, before any step transforms it.
        times : array-like of shape (n_times,)
            Times from onset.
        values : list, optional
            The values to set the covariate to. By default, those that occur.
        given : float, optional
            A time that every subject is known to have outlived.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row. By default, 1.

        Returns
        -------
        pandas.DataFrame
            With a row for each time and a column for each value.
        """
        return standardised.standardised_survival(
            self.model,
            self._transform,
            X,
            covariate,
            times,
            values=values,
            given=given,
            sample_weight=sample_weight,
        )

    def plot_standardised(
        self, X: Any, covariate: str, ax: "Axes | None" = None, **options: Any
    ) -> "Axes":
        """Draw the mean curve of the rows of X at each value of one covariate.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates of the rows to average over.
        covariate : str
            The name of the column to set.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        **options : dict
            ``values``, ``given`` and ``sample_weight``, as in `standardised_survival`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return standardised.plot_standardised(
            self.model, self._transform, X, covariate, ax, **options
        )

    def regressor(self, time: float | None = None, *, given: float | None = None) -> Any:
        """Return a fitted regressor that predicts P(T > time | T > given), or else the risk.

        scikit-learn's partial dependence takes only a regressor, and a median may be infinite.

        Parameters
        ----------
        time : float, optional
            A time from onset. Without it the regressor predicts the risk score.
        given : float, optional
            A time that the subject is known to have outlived.

        Returns
        -------
        scikit-learn regressor
            One that is already fitted, and whose ``predict`` takes X as the first step does.
        """
        if time is not None:
            check_number("time", time, allow_low=True)
        elif given is not None:
            raise ArgumentError(notice("given_without_time"))
        return _Regressor(self, time, given)

    def __getattr__(self, name: str) -> Any:
        if name in ("model", "steps") or name.startswith("_") or name == "fit":
            raise AttributeError(name)
        attribute = getattr(self.model, name)
        if inspect.ismethod(attribute) and "X" in inspect.signature(attribute).parameters:
            return partial(self._call, attribute)
        if name in ("n_features_in_", "feature_names_in_") and self.steps:
            return getattr(self.steps[0], name)
        return getattr(self._model_with_names(), name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *dir(self.model)} - {"fit"})

    def __repr__(self) -> str:
        names = [type(step).__name__ for step in [*self.steps, self.model]]
        return f"as_survival({' > '.join(names)})"

    def _call(self, method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Call one of the model's methods with its X transformed."""
        bound = inspect.signature(method).bind(*arguments, **options)
        passed = bound.arguments
        # A step may return a bare array, so the indexes can be compared only before it.
        check_aligned(**{name: passed.get(name) for name in ("X", "y", "given", "sample_weight")})
        for name in ("X", "reference"):  # the reference of a contrast is rows of covariates too
            if passed.get(name) is not None:
                passed[name] = self._transform(passed[name])
        return method(*bound.args, **bound.kwargs)

    def _transform(self, X: Any) -> Any:
        return transform(self.steps, X)

    def _model_with_names(self) -> Any:
        """Return the model, with the steps' names for its columns if it was given a bare array."""
        if not self.steps or hasattr(self.model, "feature_names_in_"):
            return self.model
        names = None
        for step in self.steps:
            if not hasattr(step, "get_feature_names_out"):
                return self.model
            names = step.get_feature_names_out(names)
        model = copy(self.model)
        model.feature_names_in_ = names
        return model


def as_survival(estimator: Any) -> SurvivalView:
    """Give a fitted ``Pipeline`` or search the methods of the survival model at its end.

    Parameters
    ----------
    estimator : fitted survival estimator, or a ``Pipeline`` or search that ends in one
        The fitted model, whose last step is a survival estimator.

    Returns
    -------
    SurvivalView
        The model's methods and attributes, with the earlier steps applied to every X.

    See Also
    --------
    get_scorer : A scorer for searches and cross-validation.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from sklsurv_lb import ParametricSurvival, as_survival
    >>> pipeline = make_pipeline(StandardScaler(), ParametricSurvival("exponential"))
    >>> view = as_survival(pipeline.fit([[0], [0], [10], [10]], [1.0, 3.0, 2.0, 6.0]))
    >>> view.predict_survival_function([[10]], [4]).round(3).tolist()
    [[0.368]]
    """
    return estimator if isinstance(estimator, SurvivalView) else SurvivalView(estimator)


class _Regressor(RegressorMixin, BaseEstimator):
    """What `SurvivalView.regressor` returns."""

    def __init__(self, view: SurvivalView, time: float | None, given: float | None) -> None:
        self.view = view
        self.time = time
        self.given = given

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def fit(self, X: Any, y: Any) -> Self:
        raise ArgumentTypeError(notice("regressor_only_predicts"))

    def predict(self, X: Any) -> Array:
        if self.time is None:
            return self.view.predict_risk(X)
        return np.ravel(self.view.predict_survival_function(X, [self.time], given=self.given))
