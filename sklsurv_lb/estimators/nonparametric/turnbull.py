"""The nonparametric estimator for left-truncated, interval-censored data."""

from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...exceptions import DataError
from ...inputs.ties import snap
from ...inputs.validation import check_count, check_number, check_times
from ...plotting import draw_boxes
from ...resampling import merge_rows
from ...solvers.base.risk_sets import range_sums
from ...solvers.nonparametric import turnbull
from ...solvers.nonparametric.innermost import Atoms, adjusted_time, fit_turnbull, to_atoms
from ...target import ever_at_risk, intervals
from ..base.bootstrap import BootstrapEstimator, Refit
from ..base.collapse import warn_of_adjustment, warn_of_collapse, warn_of_gap
from ..base.estimator import check_start, interval_table
from ..base.shapes import StretchedCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ShenTurnbull(StretchedCurve, BootstrapEstimator):
    """The survival curve from left-truncated, interval-censored rows (Wang 2022, ch. II).

    It maximises Σ log[(S(left) − S(right))/S(entry)] over all distributions (Turnbull 1976; Frydman
    1994). Exact, left-, right- and interval-censored rows may be mixed, with or without entry. Mass
    lies on the innermost intervals; inside one the curve is drawn straight, and `bounds` gives the
    range that fits equally well.

    Parameters
    ----------
    adjust : bool
        Shen's (2020) guard against an early collapse. With q the smallest ``right`` of the rows
        that failed before their first visit, those of them that entered before q become
        [q, right]. It does nothing when all entries are equal.
    start : float, optional
        Report the curve given T > start.
    tol : float
        The fit stops when ``optimality_gap_`` is below this.
    max_iter : int
        The most rounds to take.
    weight_kind : {"counts", "survey"}
        Whether ``sample_weight`` counts subjects or weights sampled rows. Only intervals differ.

    Attributes
    ----------
    intervals_, mass_ : numpy.ndarray
        The innermost intervals that carry mass, a (left, right) pair a row, and that mass.
    curve_ : SurvivalCurve
    log_likelihood_ : float
        Of all the rows, after any adjustment.
    optimality_gap_ : float
        The largest relative breach of the conditions for a maximum.
    converged_ : bool
    n_iter_ : int

    Examples
    --------
    >>> from sklsurv_lb import make_interval_target
    >>> y = make_interval_target(left=[0, 2, 2, 2], right=[2, 5, 5, 5])
    >>> ShenTurnbull().fit(y).mass_.round(2).tolist()
    [0.25, 0.75]
    """

    curve_: SurvivalCurve

    def __init__(
        self,
        *,
        adjust: bool = True,
        start: float | None = None,
        tol: float = turnbull.TOL,
        max_iter: int = turnbull.MAX_ITER,
        weight_kind: str = "counts",
    ) -> None:
        self.adjust = adjust
        self.start = start
        self.tol = tol
        self.max_iter = max_iter
        self.weight_kind = weight_kind

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit as ``fit(y)`` or ``fit(X, y)``. ``X`` is ignored but for its shape."""
        _, y, weight = self._check_fit_input(X, y, sample_weight)
        check_number("tol", self.tol)
        check_count("max_iter", self.max_iter)
        weight = weight * ever_at_risk(y)
        if not weight.any():
            raise DataError("Every row that is ever at risk has a weight of zero.")
        (left, right, entry), weight = merge_rows(list(intervals(y)), weight, self.weight_kind)
        atoms = to_atoms(left, right, entry)
        start = check_start(self.start, atoms.times)
        self._atoms, self._weight, self._weight_kind = tuple(atoms), weight, self.weight_kind
        self._settings = (bool(self.adjust), float(self.tol), self.max_iter)
        self._start = start
        fit = fit_turnbull(atoms, weight, *self._settings)

        self.curve_ = curve = fit.curve(start)
        self.time_range_ = (max(start, 0.0), float(atoms.times[-1]))
        survived, inside = fit.row_hazards()
        self.log_likelihood_ = float(weight @ (np.log(-np.expm1(-inside)) - survived))
        self.optimality_gap_ = fit.gap
        self._tabulate(atoms._replace(first=fit.first_atom))
        advice = f"Its optimality gap is {fit.gap:.1e}: raise max_iter or tol."
        self._record_convergence(fit.gap < self.tol, max(fit.n_iter, 1), advice)
        warn_of_collapse(curve, left, weight, "" if self.adjust else ", or try adjust=True")
        warn_of_adjustment(curve, adjusted_time(atoms, fit), entry, weight, self.weight_kind)
        warn_of_gap(curve, entry, np.where(np.isfinite(right), right, left), start)
        return self

    def bounds(self, times: Any) -> pd.DataFrame:
        """Return the ``estimate`` of P(T > t), and the ``lower`` and ``upper`` that fit as well.

        These are not confidence limits. They differ inside an innermost interval, and from the
        first moment that nobody is known to survive, after which the curve could be zero.
        """
        times = check_times(times).ravel()
        estimate, curve = self.survival_function(times), self.curve_
        levels = np.append(1.0, curve.survival)
        at = snap(times, Atoms(*self._atoms).times)
        ended = np.searchsorted(curve.times, at, side="right")
        begun = np.maximum(np.searchsorted(self.intervals_[:, 0], at), ended)
        lower = np.append(levels, 0.0)[begun] * (at <= self._known_until)
        return interval_table("time", times, estimate, lower, levels[ended])

    def summary(self) -> pd.DataFrame:
        """Return the innermost intervals (left, right], their mass, and the survival after each."""
        check_is_fitted(self)
        left, right = self.intervals_.T
        survival = np.append(self.curve_.survival, 0.0)[: len(left)]
        return pd.DataFrame(
            {"left": left, "right": right, "mass": self.mass_, "survival": survival}
        )

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the curve with its interval, and a box wherever it is undetermined.

        Takes ``label``, ``level`` (None for no interval) and the options of `confidence_interval`.
        """
        ax = super().plot(ax, **{"random_state": 0, **options})
        draw_boxes(ax, self.curve_, str(ax.lines[-1].get_color()))
        return ax

    def _refitter(self) -> Refit:
        return partial(_refit, Atoms(*self._atoms), self._start, *self._settings)

    def _tabulate(self, atoms: Atoms) -> None:
        """Record the intervals that carry mass, and how long some row is known to survive."""
        curve, last = self.curve_, self.time_range_[1]
        assert curve.lefts is not None
        mass = -np.diff(np.concatenate([[1.0], curve.survival, [0.0]]))
        ends = np.column_stack([np.append(curve.lefts, last), np.append(curve.times, np.inf)])
        count = np.flatnonzero(mass)[-1] + 1
        self.intervals_, self.mass_ = ends[:count], mass[:count]
        watched = range_sums(atoms.entry, atoms.first, None, 2 * len(atoms.times)) > 0
        after_start = 2 * np.searchsorted(atoms.times, self._start, side="right") - 1
        begin = max(after_start, atoms.entry.min())
        self._known_until = float(atoms.times[(begin + np.argmin(watched[begin:])) // 2])


def _refit(
    atoms: Atoms, start: float, adjust: bool, tol: float, max_iter: int, weight: Array
) -> SurvivalCurve | None:
    fit = fit_turnbull(atoms, weight, adjust, tol, max_iter)
    return fit.curve(start) if fit.gap < tol else None
