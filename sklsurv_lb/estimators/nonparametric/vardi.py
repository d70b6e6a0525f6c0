"""The nonparametric estimator for length-biased, right-censored data."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...exceptions import DataError, DataWarning, Remedy, notice, warn
from ...families.entry import SmoothEntryLaw, known_bias, selection_chance
from ...inputs.validation import check_count, check_number, check_option
from ...plotting import draw_curve
from ...solvers.nonparametric import vardi
from ...solvers.nonparametric.combined import combined_chance, fit_combined
from ...solvers.nonparametric.smooth_entry import DEGREE, SmoothCohort
from ...target import Accepts, Outcome
from ...uncertainty import SamplingUnits
from ..base.bootstrap import BootstrapMixin, Refit
from ..base.collapse import check_start, warn_of_tiny_time
from ..base.one_curve import CurveEstimator
from ..base.shapes import StretchedCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define(
    "smooth_entry_needs_entries",
    'entry_cdf="smooth" needs entry times with more than {degree} different values.',
    Remedy("Pass them to make_target, or use {use}.", use=("ProductLimit",)),
    python_only=True,
)
define(
    "free_curve_of_current_durations",
    "These are current durations, whose free curve is a ratio to the density at time 0. The "
    "estimate of that does not settle however large the sample is, so the whole curve tends "
    "to be too low.",
    Remedy("Fit a family with {use}.", use=("ParametricLengthBiased",)),
)


class VardiNPMLE(BootstrapMixin, StretchedCurve, CurveEstimator):
    """The population's survival curve from a length-biased sample (Vardi 1989).

    It maximises Σ δ·log f(x) + (1 − δ)·log S(x−) − log μ over all distributions. Entry times are
    not needed, but onsets must have arrived at a steady rate: see `StationarityTest`.

    Rows that the target marks as ``incident`` are taken as followed from onset (Vardi 1985).

    Parameters
    ----------
    start : float, optional
        Report the curve of those who outlive this time, P(T > t | T > start).
    tol : float, default=1e-09
        The fit stops when ``optimality_gap_`` is below this.
    max_iter : int, default=200
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``sample_weight`` holds counts of subjects or sampling weights. Only the confidence
        intervals differ.
    entry_cdf : callable, frozen SciPy distribution or "smooth", optional
        A distribution of entry H that is not uniform, which puts ∫H dF in place of μ (Huang, Ning
        and Qin 2015). Without censoring it may be any increasing function to which selection is
        proportional, such as t² for areas. "smooth" estimates it from the entry times, with a
        cubic log density, and does so again in every resample.
    check_assumptions : bool, default=True
        Warn when the entry times clearly contradict length bias, or a known ``entry_cdf``.

    Attributes
    ----------
    times_, mass_ : numpy.ndarray
        The distinct times (after ``start``) and the population's probability at each. A censored
        time can carry mass.
    curve_, length_biased_curve_ : SurvivalCurve
        The curve of the population, and that of the people whom such a study recruits.
    entry_cdf_ : callable
        With ``entry_cdf="smooth"``, the fitted distribution function of entry.
    log_likelihood_ : float
        With ``entry_cdf="smooth"`` it includes the density of the entries.
    optimality_gap_ : float
        No distribution has a log-likelihood higher by more than this much a subject.
    converged_ : bool
        Whether the fit converged.
    n_iter_ : int
        The number of iterations taken.

    See Also
    --------
    ProductLimit : The Kaplan-Meier curve, for any distribution of entry.
    ParametricLengthBiased : A parametric model for a length-biased sample.
    StationarityTest : Test whether a sample is length-biased.
    NingScoreTest : The counterpart of the log-rank test under length bias.

    References
    ----------
    * Vardi (1989). Multiplicative censoring, renewal processes, deconvolution and decreasing
      density: nonparametric estimation. *Biometrika*.
    * Huang, Ning and Qin (2015), for a smooth distribution of entry.

    Examples
    --------
    A time of 3 is three times as likely to be sampled as a time of 1.

    >>> from sklsurv_lb import VardiNPMLE
    >>> VardiNPMLE().fit([1.0, 3.0]).mass_.round(2).tolist()
    [0.75, 0.25]
    """

    accepts = Accepts(sampling="length-biased", incident=True)
    curve_: SurvivalCurve
    _chance: Array | None = None  # of selection at each time, where that is not the time itself
    _cohort_rows: list[Array] | None = None  # kept where the distribution of entry is fitted

    def __init__(
        self,
        *,
        start: float | None = None,
        tol: float = vardi.TOL,
        max_iter: int = vardi.MAX_ITER,
        weight_kind: str = "counts",
        entry_cdf: Any = None,
        check_assumptions: bool = True,
    ) -> None:
        self.start = start
        self.tol = tol
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.entry_cdf = entry_cdf
        self.check_assumptions = check_assumptions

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
        _, outcome = self._begin_fit(X, y, sample_weight, cluster, sampling_strata)
        check_number("tol", self.tol)
        check_count("max_iter", self.max_iter)
        fitted = outcome.take(outcome.weight > 0)
        if fitted.is_current_duration:
            warn(DataWarning(notice("free_curve_of_current_durations")))
        start = check_start(self.start, fitted.time)
        times, events, censored = vardi.tabulate(fitted.time, fitted.event, fitted.weight)
        self._times = times
        self._counts = np.concatenate([events, censored])
        self._chance = None
        self._cohort_rows = None
        if isinstance(self.entry_cdf, str):
            mass, chance = self._fit_with_smooth_entry(outcome)
        else:
            mass, chance = self._fit_with_known_entry(outcome, fitted)

        after_start = times > start
        self.times_ = times[after_start]
        self.mass_ = mass[after_start] / mass[after_start].sum()
        self.curve_ = SurvivalCurve.from_mass(self.times_, self.mass_)
        recruited_mass = chance[after_start] * self.mass_
        self.length_biased_curve_ = SurvivalCurve.from_mass(self.times_, recruited_mass)
        self.time_range_ = (max(start, 0.0), float(times[-1]))
        self._resampled.checked_correction()
        if fitted.incident is None:  # with incident cases, no time's chance of selection is tiny
            warn_of_tiny_time(self.times_, self.mass_, outcome.time, outcome.weight, has_start=True)
        return self

    def summary(self) -> pd.DataFrame:
        """Return the events, censorings, mass and survival at each distinct time.

        Returns
        -------
        pandas.DataFrame
            The columns are ``events``, ``censored``, ``mass``, ``survival`` and
            ``length_biased_survival``, indexed by time.
        """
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

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        length_biased : bool, default=False
            Whether to add the curve of the people whom such a study recruits.
        **options : dict
            ``label``, for the legend; ``level``, the coverage of the confidence interval (None for
            no interval); and the options of `confidence_interval`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        ax = super().plot(ax, **{"random_state": 0, **options})
        if length_biased:
            draw_curve(
                ax, self.length_biased_curve_, self.time_range_, "As sampled (length-biased)"
            )
        return ax

    def _fit_with_known_entry(self, outcome: Outcome, fitted: Outcome) -> tuple[Array, Array]:
        """Return the mass and the chance of selection at each time. ``fitted`` rows have weight."""
        times = self._times
        chance = times
        if self.entry_cdf is not None:
            cdf = known_bias(self.entry_cdf)
            selection_chance(cdf, outcome.time, (outcome.weight > 0) & outcome.is_prevalent)
            chance = cdf(times)
            self._chance = chance
        self._check_length_bias(outcome, 'entry_cdf="smooth"', "ProductLimit")
        events, censored = self._counts.reshape(2, -1)
        share = 1.0
        if fitted.incident is not None:
            share = fitted.weight @ fitted.is_prevalent / fitted.weight.sum()
        fit = fit_combined(chance, events, censored, share, float(self.tol), self.max_iter)
        self._keep_cells(fitted)
        self.log_likelihood_ = vardi.log_likelihood(chance, events, censored, fit.mass, share)
        self._record_gap(fit.gap, fit.n_iter)
        if share < 1:
            chance = combined_chance(chance, float(chance @ fit.mass), share)
        return fit.mass, chance

    def _keep_cells(self, fitted: Outcome) -> None:
        """Keep what the bootstrap draws: cells, unless rows must be told apart.

        A cell is a time as an event or a censoring. Those of incident cases follow all the others.
        """
        n_cells = len(self._counts)

        def cells_of(rows: Outcome) -> Array:
            return np.searchsorted(self._times, rows.time) + np.where(rows.event, 0, n_cells // 2)

        units = self._units_of(fitted)
        if units.has_model_variance and fitted.incident is None:
            self._cell = np.flatnonzero(self._counts)
            self._units = SamplingUnits(self._counts[self._cell])
        elif units.has_model_variance:
            new = fitted.take(fitted.incident)
            new = new.take(np.argsort(new.time))  # a search in order is quicker
            new_cells, index = np.unique(cells_of(new), return_inverse=True)
            of_new = np.bincount(index, new.weight)
            counts = self._counts.copy()
            left = counts[new_cells] - of_new
            counts[new_cells] = np.where(left > 1e-12 * of_new, left, 0.0)
            self._cell = np.append(np.flatnonzero(counts), new_cells + n_cells)
            self._units = SamplingUnits(np.append(counts[counts > 0], of_new))
        else:
            (self._cell,), self._units = units.merged(
                [cells_of(fitted) + n_cells * ~fitted.is_prevalent]
            )
        if fitted.incident is not None:
            self._units = replace(self._units, apart=self._cell >= n_cells)

    def _fit_with_smooth_entry(self, outcome: Outcome) -> tuple[Array, Array]:
        """Return the same, fitting the distribution of entry as well."""
        check_option("entry_cdf, as text,", self.entry_cdf, ["smooth"])
        Accepts(sampling="length-biased").check(outcome, 'entry_cdf="smooth"', ["ProductLimit"])
        entry = outcome.entry
        if entry is None or len(np.unique(entry[outcome.weight > 0])) <= DEGREE:
            raise DataError(notice("smooth_entry_needs_entries", degree=DEGREE))
        columns = [outcome.time, outcome.event, entry]
        self._cohort_rows, self._units = self._units_of(outcome).merged(columns)
        cohort = self._cohort()
        fit = cohort.fit(self._units.weight)
        self.entry_cdf_ = SmoothEntryLaw(fit.theta, cohort.span, float(self._times[-1]))
        self.log_likelihood_ = float(outcome.weight.sum() * fit.log_likelihood)
        self.optimality_gap_ = fit.gap
        n_iter = max(fit.n_iter, 1)
        problem = notice("not_converged_smooth_entry", method=type(self).__name__, n_iter=n_iter)
        self._record_convergence(fit.converged, n_iter, problem)
        return fit.mass, self.entry_cdf_(self._times)

    def _cohort(self) -> SmoothCohort:
        assert self._cohort_rows is not None
        time, event, entry = self._cohort_rows
        units = self._resampled
        return SmoothCohort(time, event, entry, units.weight, survey=units.is_survey)

    def _refitter(self) -> Refit:
        if self._cohort_rows is not None:
            fit = partial(_smooth_mass, self._cohort())
        else:
            chance = self._times if self._chance is None else self._chance
            fit = partial(_known_mass, chance, self._cell, float(self.tol), self.max_iter)
        return partial(_refit, fit, self.times_)


def _known_mass(
    chance: Array, cell: Array, tol: float, max_iter: int, weight: Array
) -> Array | None:
    n_cells = 2 * len(chance)
    share = 1.0
    if cell[-1] >= n_cells:
        share = weight[cell < n_cells].sum() / weight.sum()
        cell = cell % n_cells
    events, censored = np.bincount(cell, weight, n_cells).reshape(2, -1)
    fit = fit_combined(chance, events, censored, share, tol, max_iter)
    return fit.mass if fit.gap < tol else None


def _smooth_mass(cohort: SmoothCohort, weight: Array) -> Array | None:
    fit = cohort.fit(weight)
    return fit.mass if fit.converged else None


def _refit(
    fit: Callable[[Array], Array | None], times: Array, weight: Array
) -> SurvivalCurve | None:
    """Return the curve on the last ``times``, those after ``start``."""
    mass = fit(weight)
    if mass is None or not mass[-len(times) :].any():
        return None
    return SurvivalCurve.from_mass(times, mass[-len(times) :])
