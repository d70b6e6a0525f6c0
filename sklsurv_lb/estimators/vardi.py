"""The nonparametric estimator for length-biased, right-censored data."""

from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._typing import Array
from ..curve import SurvivalCurve
from ..plotting import draw_curve
from ..solvers import vardi
from ..target import length_biased
from ..validation import check_count, check_number
from .base import check_start
from .bootstrap import BootstrapEstimator, Refit
from .collapse import warn_of_tiny_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class VardiNPMLE(BootstrapEstimator):
    """The population's survival curve from a length-biased sample (Vardi 1989).

    It maximises Σ δ·log f(x) + (1 − δ)·log S(x−) − log μ over all distributions. Entry times are
    not needed, but onsets must have arrived at a steady rate: see `StationarityTest`.

    Parameters
    ----------
    start : float, optional
        Report the curve given T > start.
    tol : float
        The fit stops when ``optimality_gap_`` is below this.
    max_iter : int
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}
        Whether ``sample_weight`` counts subjects or weights sampled rows. Only intervals differ.

    Attributes
    ----------
    times_, mass_ : numpy.ndarray
        The distinct times (after ``start``) and the population's probability at each. A censored
        time can carry mass.
    curve_, length_biased_curve_ : SurvivalCurve
        The curve of the population, and that of the people whom such a study recruits.
    log_likelihood_ : float
    optimality_gap_ : float
        No distribution has a log-likelihood higher by more than this much a subject.
    converged_ : bool
    n_iter_ : int

    Examples
    --------
    A time of 3 is three times as likely to be sampled as a time of 1.

    >>> VardiNPMLE().fit([1.0, 3.0]).mass_.round(2).tolist()
    [0.75, 0.25]
    """

    curve_: SurvivalCurve

    def __init__(
        self,
        *,
        start: float | None = None,
        tol: float = vardi.TOL,
        max_iter: int = vardi.MAX_ITER,
        weight_kind: str = "counts",
    ) -> None:
        self.start = start
        self.tol = tol
        self.max_iter = max_iter
        self.weight_kind = weight_kind

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit as ``fit(y)`` or ``fit(X, y)``. ``X`` is ignored but for its shape."""
        _, y, weight = self._check_fit_input(X, y, sample_weight)
        check_number("tol", self.tol)
        check_count("max_iter", self.max_iter)
        time, event, _ = length_biased(y)
        used = weight > 0
        start = check_start(self.start, time[used])
        times, events, censored = vardi.tabulate(time[used], event[used], weight[used])
        fit = vardi.fit_vardi(times, events, censored, float(self.tol), self.max_iter)

        # The bootstrap's units are cells (a time, as event or censoring) or else survey rows.
        self._times, self._weight_kind = times, self.weight_kind
        self._counts = np.concatenate([events, censored])
        if self.weight_kind == "survey":
            cell = np.searchsorted(times, time[used]) + len(times) * ~event[used]
            order = np.lexsort([weight[used], cell])
            self._cell, self._weight = cell[order], weight[used][order]
        else:
            self._cell = np.flatnonzero(self._counts)
            self._weight = self._counts[self._cell]

        late = times > start
        self.times_, self.mass_ = times[late], fit.mass[late] / fit.mass[late].sum()
        self.curve_ = SurvivalCurve.from_mass(self.times_, self.mass_)
        self.length_biased_curve_ = SurvivalCurve.from_mass(self.times_, self.times_ * self.mass_)
        self.time_range_ = (max(start, 0.0), float(times[-1]))
        self.log_likelihood_ = vardi.log_likelihood(times, events, censored, fit.mass)
        self.optimality_gap_ = fit.gap
        advice = f"Its optimality gap is {fit.gap:.1e}: raise max_iter or tol."
        self._record_convergence(fit.gap < self.tol, max(fit.n_iter, 1), advice)
        warn_of_tiny_time(self.times_, self.mass_, time, weight, "start")
        return self

    def summary(self) -> pd.DataFrame:
        """Return the events, censorings, mass and survival at each distinct time."""
        check_is_fitted(self)
        events, censored = self._counts.reshape(2, -1)[:, -len(self.times_) :]
        columns = {
            "events": events,
            "censored": censored,
            "mass": self.mass_,
            "survival": self.curve_(self.times_),
            "length_biased_survival": self.length_biased_curve_(self.times_),
        }
        return pd.DataFrame(columns, index=pd.Index(self.times_, name="time"))

    def plot(
        self, ax: "Axes | None" = None, *, length_biased: bool = False, **options: Any
    ) -> "Axes":
        """Draw the population's curve with its interval, and the length-biased curve on request.

        Takes ``label``, ``level`` (None for no interval) and the options of `confidence_interval`.
        """
        ax = super().plot(ax, **{"random_state": 0, **options})
        if length_biased:
            draw_curve(
                ax, self.length_biased_curve_, self.time_range_, "As sampled (length-biased)"
            )
        return ax

    def _refitter(self) -> Refit:
        first = len(self._times) - len(self.times_)
        return partial(_refit, self._times, self._cell, first, float(self.tol), self.max_iter)


def _refit(
    times: Array, cell: Array, first: int, tol: float, max_iter: int, weight: Array
) -> SurvivalCurve | None:
    events, censored = np.bincount(cell, weight, 2 * len(times)).reshape(2, -1)
    fit = vardi.fit_vardi(times, events, censored, tol, max_iter)
    if not fit.gap < tol or not fit.mass[first:].any():
        return None
    return SurvivalCurve.from_mass(times[first:], fit.mass[first:])
