"""An estimator in the form that scikit-survival's scorers expect."""

from typing import Any, Self

from sklearn.base import MetaEstimatorMixin, clone
from sklearn.utils.validation import check_is_fitted

from .._utils.stored import Stored
from .._utils.typing import Array
from .pipelines import SurvivalView, as_survival


class RiskAdapter(MetaEstimatorMixin, Stored):
    """Make ``predict`` a risk, which is how scikit-survival's ``as_*_scorer`` wrappers read it.

    Our ``predict`` is a median, so without this they report one minus the concordance. Their
    scores have no place for entry, and suit only a sample that was followed from onset.

    Parameters
    ----------
    estimator : survival estimator, or a ``Pipeline`` that ends in one
        The model, of which a copy is fitted.

    Attributes
    ----------
    estimator_ : estimator
        The fitted copy.

    See Also
    --------
    to_sksurv : From this library's target to scikit-survival's.
    conditional_concordance : The C-index under left truncation.

    Examples
    --------
    >>> from sklsurv_lb import ParametricSurvival
    >>> from sklsurv_lb.interop import RiskAdapter
    >>> model = RiskAdapter(ParametricSurvival()).fit([[0], [0], [1], [1]], [1.0, 3.0, 2.0, 6.0])
    >>> short_lived, long_lived = model.predict([[0], [1]])
    >>> bool(short_lived > long_lived)
    True
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: Any, **parameters: Any) -> Self:
        """Fit a copy of the estimator.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array.
        y : target of shape (n_rows,)
            The outcomes, as from `make_target`.
        **parameters : dict
            Passed to the estimator's ``fit``.

        Returns
        -------
        self
            The fitted estimator.
        """
        self.estimator_ = clone(self.estimator).fit(X, y, **parameters)
        return self

    def predict(self, X: Any) -> Array:
        """Predict a risk score, which is higher when the event comes earlier.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array with the columns that were given to ``fit``.

        Returns
        -------
        numpy.ndarray of shape (n_rows,)
            Each row's score.
        """
        return self._view().predict_risk(X)

    def predict_survival_function(self, X: Any) -> Array:
        """Predict each row's survival curve.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array with the columns that were given to ``fit``.

        Returns
        -------
        numpy.ndarray of shape (n_rows,)
            A callable for each row.
        """
        return self._view().predict_survival_function(X)

    def predict_cumulative_hazard_function(self, X: Any) -> list[Any]:
        """Predict each row's cumulative hazard.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array with the columns that were given to ``fit``.

        Returns
        -------
        list
            A callable for each row.
        """
        return [curve.cumulative_hazard for curve in self.predict_survival_function(X)]

    def score(self, X: Any, y: Any) -> float:
        """Return the estimator's own score. Higher is better.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        y : target of shape (n_rows,)
            The outcomes, as from `make_target`.

        Returns
        -------
        float
            The score. Higher is better.
        """
        return self._view().score(X, y)

    def _view(self) -> SurvivalView:
        check_is_fitted(self)
        return as_survival(self.estimator_)
