"""The base of the competing-risks estimators, whose predictions follow from `_incidence`."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import CovariateError, DataError, Remedy, notice
from ...inputs.validation import check_times
from ...plotting import draw_stack, get_axes
from ...target import Accepts, Outcome
from ..base.conditional_curves import CERTAIN_FAILURE, ConditionalCurves
from ..base.estimator import SurvivalEstimator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEPS_DRAWN = 2000

define(
    "given_not_one_time",
    "given must be one time.",
    Remedy("For several, use {use}.", use=("predict_cumulative_incidence",)),
)
define("no_cause_occurs", "Every row is censored, so there is no cause to estimate.")
define("cause_not_fitted", "The model was fitted to no cause {cause!r}, only {causes:quoted:10}.")


class CompetingEstimator(SurvivalEstimator):
    """A model of cumulative incidence. Its survival methods are of the first event of any cause."""

    accepts = Accepts(competing=True, start_stop=True)
    causes_: list[Any]

    def _incidence(self, rows: Array, times: Array, given: Array | None) -> Array:
        """Return the cumulative incidences, of shape (n_rows, n_times, n_causes).

        ``times`` has the shape (1, n_times) or (n_rows, n_times).
        """
        raise NotImplementedError

    def cumulative_incidence(self, times: Any, *, given: float | None = None) -> pd.DataFrame:
        """Return the share that has failed of each cause, for a fit without covariates.

        Parameters
        ----------
        times : array-like of shape (n_times,)
            Times from onset.
        given : float, optional
            A time up to which there is known to have been no event.

        Returns
        -------
        pandas.DataFrame
            With a row for each time and a column for each cause.
        """
        check_is_fitted(self)
        if self._has_covariates():
            alternatives = ("predict_cumulative_incidence",)
            raise CovariateError(
                notice("no_single_curve", method=type(self).__name__, alternatives=alternatives)
            )
        if np.ndim(np.asarray(given)):
            raise DataError(notice("given_not_one_time"))
        times = check_times(times).ravel()
        incidence = self.predict_cumulative_incidence(None, times, given=given)[0]
        causes = pd.Index(self.causes_, name="cause")
        return pd.DataFrame(incidence, pd.Index(times, name="time"), causes)

    def predict_cumulative_incidence(
        self, X: Any, times: Any, *, given: Any = None, cause: Any = None
    ) -> Array:
        """Predict each row's cumulative incidence, P(T ≤ t and the cause).

        The incidences of all the causes and the survival curve sum to 1.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        times : array-like of shape (n_times,)
            Times from onset.
        given : float or array-like of shape (n_rows,), optional
            A time up to which the subject is known to have had no event.
        cause : label, optional
            The one cause to predict. By default, all of them.

        Returns
        -------
        numpy.ndarray
            Of shape (n_rows, n_times, n_causes), in the order of ``causes_``, or with ``cause`` of
            shape (n_rows, n_times).
        """
        curves = self._curves(X, given)
        times = check_times(times).reshape(1, -1)
        self._check_span(curves, times.max(initial=0))
        incidence = self._incidence(curves.rows, times, curves.given)
        return incidence if cause is None else incidence[..., self._cause_index(cause)]

    def predict_forward_incidence(
        self, X: Any, horizons: Any, given: Any = None, *, cause: Any = None
    ) -> Array:
        """Predict the cumulative incidence over a length of follow-up, for the forward scores.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        horizons : array-like of shape (n_horizons,)
            Lengths of follow-up, counted from ``given``.
        given : float or array-like of shape (n_rows,), optional
            Each row's entry, by default 0. Where the model gives no chance of reaching it, the
            incidence is that from onset.
        cause : label, optional
            The one cause to predict. By default, all of them.

        Returns
        -------
        numpy.ndarray
            Shaped as by `predict_cumulative_incidence`.
        """
        horizons = check_times(horizons, "horizons").ravel()
        if given is None:
            return self.predict_cumulative_incidence(X, horizons, cause=cause)
        rows, entry = self._rows_given(X, given)
        at_entry = ConditionalCurves(self, rows).cumulative_hazard(entry[:, None])[:, 0]
        self._check_forward(rows, entry, at_entry)
        origin = np.where(at_entry < CERTAIN_FAILURE, entry, 0.0)
        incidence = self._incidence(rows, entry[:, None] + horizons, origin)
        return incidence if cause is None else incidence[..., self._cause_index(cause)]

    def plot_stacked(self, ax: "Axes | None" = None, *, X: Any = None) -> "Axes":
        """Draw the causes' incidences one above the other; with X, their means over its rows.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        X : table of shape (n_rows, n_features), optional
            The rows to average over, for a fit with covariates.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        curves = self._curves(X)
        knots = self._knots(curves.rows[:1])
        times = np.linspace(*self.time_range_, 500)
        as_steps = False
        if self._flat and knots is not None and knots.size < _MOST_STEPS_DRAWN:
            as_steps = True
            times = np.unique(np.append(knots, self.time_range_).clip(*self.time_range_))
        blocks = curves.blocks(len(times) * len(self.causes_))
        sums = [self._incidence(curves.rows[b], times[None], None).sum(axis=0) for b in blocks]
        mean_incidence = np.sum(sums, axis=0) / len(curves.rows)
        ax = get_axes(ax)
        draw_stack(ax, times, mean_incidence, self.causes_, steps=as_steps)
        return ax

    def _learn_causes(self, outcome: Outcome) -> Array:
        """Set ``causes_`` from the rows with weight. Return each row's code, or −1 if censored."""
        has_weight = outcome.weight > 0
        codes = np.full(len(outcome), -1)
        codes[has_weight], self.causes_ = outcome.take(has_weight).causes()
        if not self.causes_:
            raise DataError(notice("no_cause_occurs"))
        return codes

    def _cause_index(self, cause: Any) -> int:
        if cause not in self.causes_:
            raise DataError(notice("cause_not_fitted", cause=cause, causes=self.causes_))
        return self.causes_.index(cause)


@np.errstate(all="ignore")
def incidence_limits(incidence: Array, se: Array, z: float) -> tuple[Array, Array]:
    """Return the limits at ``z`` standard errors, on the scale of log(−log(1 − incidence))."""
    hazard = -np.log1p(-incidence)
    factor = np.exp(np.where(se > 0, z * se / (1 - incidence) / hazard, 0.0))
    # There is no interval before the cause's first event, or once everybody has had one.
    is_certain = (incidence == 0) | (incidence >= 1)
    lower = np.where(is_certain, incidence, -np.expm1(-hazard / factor))
    upper = np.where(is_certain, incidence, -np.expm1(-hazard * factor))
    return lower, upper
