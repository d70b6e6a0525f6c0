"""What the models of competing risks share, all of it worked out from one hook."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...exceptions import CovariateError, DataError, list_some
from ...inputs.validation import check_times
from ...plotting import draw_stack, get_axes
from ...target import causes_of, without
from ..base.estimator import SurvivalEstimator
from ..base.prognosis import HOPELESS, Prognosis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CompetingEstimator(SurvivalEstimator):
    """A model with an `_incidence`. Its survival methods are of the first event, of any cause."""

    _takes = ("cause",)
    causes_: list[Any]

    def _incidence(self, rows: Array, times: Array, given: Array | None) -> Array:
        """Return an array (rows, times, causes). ``times`` has one line, or one for each row."""
        raise NotImplementedError

    def cumulative_incidence(self, times: Any, *, given: float | None = None) -> pd.DataFrame:
        """Return the share that has failed of each cause by each time, for a fit without X."""
        check_is_fitted(self)
        if self._has_covariates():
            raise CovariateError(
                f"This {type(self).__name__} was fitted with covariates, so each row has its own "
                "curves. Use predict_cumulative_incidence."
            )
        if np.ndim(np.asarray(given)):
            raise DataError(
                "given must be one time. For several, use predict_cumulative_incidence."
            )
        times = check_times(times).ravel()
        found = self.predict_cumulative_incidence(None, times, given=given)[0]
        return pd.DataFrame(
            found, pd.Index(times, name="time"), pd.Index(self.causes_, name="cause")
        )

    def predict_cumulative_incidence(
        self, X: Any, times: Any, *, given: Any = None, cause: Any = None
    ) -> Array:
        """Return P(T ≤ t, cause) as an array (rows, times, causes), in the order of ``causes_``.

        With ``cause`` it is that one's array (rows, times). ``given`` is a time, or one for each
        row, up to which the subject is known to have had no event. With survival they sum to 1.
        """
        found = self._prognosis(X, given)
        shares = self._incidence(found.rows, check_times(times).reshape(1, -1), found.given)
        return shares if cause is None else shares[..., self._place(cause)]

    def predict_forward_incidence(
        self, X: Any, horizons: Any, given: Any = None, *, cause: Any = None
    ) -> Array:
        """Return the incidence within each horizon of ``given``, for the forward scores.

        Where the model gives no chance of reaching ``given``, it is the incidence from onset.
        """
        horizons = check_times(horizons, "horizons").ravel()
        if given is None:
            return self.predict_cumulative_incidence(X, horizons, cause=cause)
        rows, known = self._rows_given(X, given)
        reached = Prognosis(self, rows).hazard(known[:, None])[:, 0] < HOPELESS
        shares = self._incidence(rows, known[:, None] + horizons, np.where(reached, known, 0.0))
        return shares if cause is None else shares[..., self._place(cause)]

    def plot_stacked(self, ax: "Axes | None" = None, *, X: Any = None) -> "Axes":
        """Draw the causes' incidences one above the other; with X, their means over its rows."""
        found = self._prognosis(X)
        knots, times = self._knots(found.rows[:1]), np.linspace(*self.time_range_, 500)
        stepped = False
        if self._flat and knots is not None and knots.size < 2000:
            stepped, times = (
                True,
                np.unique(np.append(knots, times[[0, -1]]).clip(*self.time_range_)),
            )
        blocks = found.blocks(len(times) * len(self.causes_))
        sums = [self._incidence(found.rows[b], times[None], None).sum(axis=0) for b in blocks]
        ax = get_axes(ax)
        draw_stack(ax, times, np.sum(sums, axis=0) / len(found.rows), self.causes_, steps=stepped)
        return ax

    def _read_causes(self, y: Array, weight: Array) -> tuple[Array, Array]:
        """Set ``causes_``. Return each row's code, −1 if censored, and the target of any cause."""
        used = weight > 0
        codes, (own, self.causes_) = np.full(len(y), -1), causes_of(y[used])
        codes[used] = own
        if not self.causes_:
            raise DataError("Every row is censored, so there is no cause to estimate.")
        return codes, without(y, "cause")

    def _place(self, cause: Any) -> int:
        if cause not in self.causes_:
            found = list_some([repr(label) for label in self.causes_], 10)
            raise DataError(f"The model was fitted to no cause {cause!r}, only {found}.")
        return self.causes_.index(cause)
