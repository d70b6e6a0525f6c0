"""Survival methods for a fitted pipeline or search, and a regressor for scikit-learn's tools."""

import inspect
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from .._utils.nesting import last_step, transform
from .._utils.typing import Array
from ..estimators.base import SurvivalEstimator
from ..estimators.base.prognosis import Prognosis
from ..inputs.validation import check_aligned, check_number


class SurvivalView:
    """What `as_survival` returns: the last step, with the steps before it applied to every X.

    It has that model's methods and attributes. ``model`` is the model itself.
    """

    def __init__(self, estimator: Any) -> None:
        self.model, self.steps = last_step(estimator)
        check_is_fitted(self.model)

    standardised_survival = SurvivalEstimator.standardised_survival
    plot_standardised = SurvivalEstimator.plot_standardised

    def regressor(self, time: float | None = None, *, given: float | None = None) -> Any:
        """Return a fitted regressor that predicts P(T > time | T > given), or else the risk.

        scikit-learn's partial dependence takes only a regressor, and a median may be infinite.
        """
        if time is not None:
            check_number("time", time, allow_low=True)
        elif given is not None:
            raise ValueError("given needs a time at which to predict survival.")
        return _Regressor(self, time, given)

    def __getattr__(self, name: str) -> Any:
        if name in ("model", "steps") or name.startswith("_") or name == "fit":
            raise AttributeError(name)
        found = getattr(self.model, name)
        if inspect.ismethod(found) and "X" in inspect.signature(found).parameters:
            return partial(self._call, found)
        if name in ("n_features_in_", "feature_names_in_") and self.steps:
            return getattr(self.steps[0], name)
        return getattr(self._named(), name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *dir(self.model)} - {"fit"})

    def __repr__(self) -> str:
        return f"as_survival({' > '.join(type(s).__name__ for s in [*self.steps, self.model])})"

    def _call(self, method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        bound = inspect.signature(method).bind(*arguments, **options)
        given = bound.arguments
        check_aligned(**{k: given.get(k) for k in ("X", "y", "given", "sample_weight")})
        if given.get("X") is not None:
            given["X"] = self._input(given["X"])
        return method(*bound.args, **bound.kwargs)

    def _input(self, X: Any) -> Any:
        return transform(self.steps, X)

    def _prognosis(self, X: Any, given: Any = None) -> Prognosis:
        return self.model._prognosis(self._input(X), given)

    def _named(self) -> Any:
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

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from sklsurv_lb import ParametricSurvival
    >>> pipeline = make_pipeline(StandardScaler(), ParametricSurvival("exponential"))
    >>> view = as_survival(pipeline.fit([[0], [0], [10], [10]], [1.0, 3.0, 2.0, 6.0]))
    >>> view.predict_survival_function([[10]], [4]).round(3).tolist()
    [[0.368]]
    """
    return estimator if isinstance(estimator, SurvivalView) else SurvivalView(estimator)


class _Regressor(RegressorMixin, BaseEstimator):
    def __init__(self, view: SurvivalView, time: float | None, given: float | None) -> None:
        self.view, self.time, self.given = view, time, given

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def fit(self, X: Any, y: Any) -> Self:
        raise TypeError("This regressor only predicts. Fit the survival model that it came from.")

    def predict(self, X: Any) -> Array:
        if self.time is None:
            return self.view.predict_risk(X)
        return np.ravel(self.view.predict_survival_function(X, [self.time], given=self.given))
