"""The nonparametric estimator for left-truncated, interval-censored data."""

from functools import partial, wraps
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...exceptions import collect_warnings, warn
from ...inputs.ties import snap
from ...inputs.validation import check_count, check_number, check_times
from ...plotting import draw_boxes
from ...solvers.base.risk_sets import range_sums
from ...solvers.nonparametric import turnbull
from ...solvers.nonparametric.innermost import Atoms, adjusted_time, fit_turnbull, to_atoms
from ...target import Accepts
from ...uncertainty import Estimates
from ..base import gaps
from ..base.bootstrap import BootstrapMixin, Refit
from ..base.collapse import check_start, warn_of_adjustment, warn_of_weak_curve
from ..base.estimation import Question
from ..base.intervals import interval_table
from ..base.one_curve import CurveEstimator
from ..base.shapes import StretchedCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ShenTurnbull(BootstrapMixin, StretchedCurve, CurveEstimator):
    """Turnbull's curve from left-truncated, interval-censored rows (Wang 2022, chapter II).

    It maximises Σ log[(S(left) − S(right))/S(entry)] over all distributions (Turnbull 1976; Frydman
    1994). Exact, left-, right- and interval-censored rows may be mixed, with or without entry. Mass
    lies on the innermost intervals; inside one the curve is drawn straight, and `bounds` gives the
    range that fits equally well.

    Parameters
    ----------
    adjust : bool, default=True
        Shen's (2020) guard against an early collapse. With q the smallest ``right`` of the rows
        that failed before their first visit, those of them that entered before q become
        [q, right]. It does nothing when all entries are equal.
    start : float, optional
        Report the curve of those who outlive this time, P(T > t | T > start).
    tol : float, default=1e-08
        The fit stops when ``optimality_gap_`` is below this.
    max_iter : int, default=10000
        The most rounds to take.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``sample_weight`` holds counts of subjects or sampling weights. Only the confidence
        intervals differ.

    Attributes
    ----------
    intervals_, mass_ : numpy.ndarray
        The innermost intervals that carry mass, a (left, right) pair a row, and that mass.
    curve_ : SurvivalCurve
        The estimated survival curve.
    log_likelihood_ : float
        The log-likelihood of all the rows, after any adjustment.
    optimality_gap_ : float
        The largest relative breach of the conditions for a maximum.
    converged_ : bool
        Whether the fit converged.
    n_iter_ : int
        The number of iterations taken.

    See Also
    --------
    make_interval_target : The target for interval-censored data.
    IntervalLogRankTest : The log-rank test under interval censoring.
    IntervalCox : Cox's model under interval censoring.

    References
    ----------
    * Wang (2022). Analyzing cohort studies with left-truncated and interval-censored data: a new
      model-based linear rank-type test. MS thesis, Texas State University.
    * Turnbull (1976). The empirical distribution function with arbitrarily grouped, censored and
      truncated data. *Journal of the Royal Statistical Society B*.
    * Frydman (1994). A note on nonparametric estimation of the distribution function from
      interval-censored and truncated data. *Journal of the Royal Statistical Society B*.
    * Shen (2020), for the adjustment.

    Examples
    --------
    >>> from sklsurv_lb import ShenTurnbull, make_interval_target
    >>> y = make_interval_target(left=[0, 2, 2, 2], right=[2, 5, 5, 5])
    >>> ShenTurnbull().fit(y).mass_.round(2).tolist()
    [0.25, 0.75]
    """

    accepts = Accepts(censoring="interval")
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

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Estimate the curve by maximum likelihood.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            Ignored but for its shape. It may be left out, as in ``fit(y)``.
        y : target of shape (n_rows,)
            The outcomes, from `make_interval_target` or `make_target`.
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
        _, outcome = self._begin_fit(X, y, sample_weight, cluster, sampling_strata)
        check_number("tol", self.tol)
        check_count("max_iter", self.max_iter)
        outcome = outcome.take(outcome.usable_rows())
        columns = [outcome.left, outcome.right, outcome.at_risk_from]
        (left, right, entry), units = self._units_of(outcome).merged(columns)
        weight = units.weight
        atoms = to_atoms(left, right, entry)
        start = check_start(self.start, atoms.times)
        self._atoms = tuple(atoms)
        self._units = units
        self._settings = (bool(self.adjust), float(self.tol), self.max_iter)
        self._start = start
        fit = fit_turnbull(atoms, weight, *self._settings)

        self.curve_ = fit.curve(start)
        self.time_range_ = (max(start, 0.0), float(atoms.times[-1]))
        hazard_survived, hazard_inside = fit.row_hazards()
        self.log_likelihood_ = float(weight @ (np.log(-np.expm1(-hazard_inside)) - hazard_survived))
        self._tabulate(atoms._replace(first=fit.first_atom))
        self._record_gap(fit.gap, fit.n_iter)
        units.checked_correction()
        warn_of_weak_curve(
            self.curve_, outcome, start, survey=units.is_survey, can_adjust=not self.adjust
        )
        warn_of_adjustment(self.curve_, adjusted_time(atoms, fit), entry, units.subjects)
        return self

    def bounds(self, times: Any) -> pd.DataFrame:
        """Return the estimate of P(T > t), and the range of values that fit equally well.

        This is not a confidence interval. The bounds differ inside an innermost interval, and from
        the first moment that nobody is known to survive, after which the curve could be zero.

        Parameters
        ----------
        times : array-like of shape (n_times,)
            Times from onset.

        Returns
        -------
        pandas.DataFrame
            The columns are ``estimate``, ``lower`` and ``upper``, indexed by time.
        """
        times = check_times(times).ravel()
        estimate = self.survival_function(times)
        levels = np.append(1.0, self.curve_.survival)
        snapped = snap(times, Atoms(*self._atoms).times)
        n_ended = np.searchsorted(self.curve_.times, snapped, side="right")
        n_begun = np.maximum(np.searchsorted(self.intervals_[:, 0], snapped), n_ended)
        lower = np.where(snapped <= self._known_until, np.append(levels, 0.0)[n_begun], 0.0)
        return interval_table("time", times, estimate, lower, levels[n_ended])

    def summary(self) -> pd.DataFrame:
        """Return the innermost intervals (left, right], their mass, and the survival after each.

        Returns
        -------
        pandas.DataFrame
            A row for each interval, with ``left``, ``right``, ``mass`` and ``survival``.
        """
        check_is_fitted(self)
        left, right = self.intervals_.T
        survival = np.append(self.curve_.survival, 0.0)[: len(left)]
        return pd.DataFrame(
            {"left": left, "right": right, "mass": self.mass_, "survival": survival}
        )

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the curve with its interval, and a box wherever it is undetermined.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        **options : dict
            ``label``, for the legend; ``level``, the coverage of the confidence interval (None for
            no interval); and the options of `confidence_interval`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        with collect_warnings() as caught:
            ax = super().plot(ax, **{"random_state": 0, **options})
        for warning in caught:
            if warning.notice.code != "figure_between_visits":  # which the boxes show
                warn(warning)
        draw_boxes(ax, self.curve_, str(ax.lines[-1].get_color()))
        return ax

    @wraps(BootstrapMixin.confidence_interval, assigned=["__doc__"])
    def confidence_interval(self, times: Any, level: float = 0.95, **options: Any) -> pd.DataFrame:
        table = super().confidence_interval(times, level, **options)
        limits = table[["lower", "upper"]].to_numpy().T
        gaps.check_survival(self._gaps, self._curves(None), table.index.to_numpy(), *limits)
        return table

    @wraps(BootstrapMixin.quantile_interval, assigned=["__doc__"])
    def quantile_interval(self, q: Any = 0.5, level: float = 0.95, **options: Any) -> pd.DataFrame:
        table = super().quantile_interval(q, level, **options)
        figures = table[["estimate", "lower", "upper"]].to_numpy().T[:, None]
        gaps.check_quantiles(self._gaps, self._curves(None), figures)
        return table

    def _estimates(self, question: Question) -> Estimates:
        answer = super()._estimates(question)
        gaps.check_answer(self._gaps, question, answer)
        return answer

    def _gaps(self, rows: Array, times: Array) -> tuple[Array, Array]:
        times = snap(times, Atoms(*self._atoms).times)
        following = np.searchsorted(self.intervals_[:, 1], times).clip(max=len(self.mass_) - 1)
        left, right = self.intervals_[following, 0], self.intervals_[following, 1]
        is_inside = (left < times) & (times < right) & (right < np.inf)
        return np.where(is_inside, left, 0.0), np.where(is_inside, right, 0.0)

    def _refitter(self) -> Refit:
        return partial(_refit, Atoms(*self._atoms), self._start, *self._settings)

    def _tabulate(self, atoms: Atoms) -> None:
        """Record the intervals that carry mass, and how long some row is known to survive."""
        curve = self.curve_
        last = self.time_range_[1]
        assert curve.lefts is not None
        mass = -np.diff(np.concatenate([[1.0], curve.survival, [0.0]]))
        ends = np.column_stack([np.append(curve.lefts, last), np.append(curve.times, np.inf)])
        count = np.flatnonzero(mass)[-1] + 1
        self.intervals_ = ends[:count]
        self.mass_ = mass[:count]
        # There are two atoms for each time: the time itself, and the open span after it.
        is_outlived = range_sums(atoms.entry, atoms.first, None, 2 * len(atoms.times)) > 0
        after_start = 2 * np.searchsorted(atoms.times, self._start, side="right") - 1
        begin = max(after_start, atoms.entry.min())
        self._known_until = float(atoms.times[(begin + np.argmin(is_outlived[begin:])) // 2])


def _refit(
    atoms: Atoms, start: float, adjust: bool, tol: float, max_iter: int, weight: Array
) -> SurvivalCurve | None:
    fit = fit_turnbull(atoms, weight, adjust, tol, max_iter)
    return fit.curve(start) if fit.gap < tol else None
