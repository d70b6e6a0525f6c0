"""Cox's proportional hazards model for interval-censored rows, with any law of entry."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...exceptions import DataError, DataWarning, warn
from ...inputs.ties import snap
from ...inputs.validation import check_number
from ...solvers.cox.interval import IntervalRows, interval_rows
from ...solvers.nonparametric import turnbull
from ...solvers.nonparametric.innermost import adjusted_time, fit_turnbull, to_atoms
from ...target import ever_at_risk, intervals
from ..base.collapse import warn_of_adjustment, warn_of_collapse, warn_of_gap
from ..base.estimator import check_start
from ..base.shapes import StepHazard
from .profile import ProfileCox, Term

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A first entry below this share of the median last time leaves too little unseen to mention.
_LATE_SHARE = 0.25


class IntervalCox(ProfileCox):
    """Cox's model for events known only to lie in (left, right], with or without late entry.

    The hazard is h₀(t)·exp(X·coef), so a positive coefficient means a shorter life. The fit
    maximises Σ log[(S(left) − S(right))/S(entry)] over the coefficients and all baselines
    (Finkelstein 1986; Pan and Chappell 2002). Exact, left-, right- and interval-censored rows may
    be mixed; an exact time t is the interval (t−, t]. Each curve is drawn straight across an
    innermost interval, so without covariates this is `ShenTurnbull`.

    Parameters
    ----------
    adjust : bool
        Shen's (2020) guard against an early collapse, as in `ShenTurnbull`.
    start : float, optional
        Report curves given T > start. The coefficients do not depend on it.
    alpha : float
        Ridge penalty: ``alpha``/2 · Σ coef² is taken from the log-likelihood.
    tol : float
        The fit has converged when ``optimality_gap_`` is below this.
    max_iter : int
        The most Newton steps to take in the coefficients.
    weight_kind : {"counts", "survey"}
        Whether ``sample_weight`` counts subjects or weights sampled rows. Only intervals differ.

    Attributes
    ----------
    coef_, covariance_ : numpy.ndarray
        Log hazard ratios and their covariance: the inverse curvature of the profile likelihood or,
        for survey weights, its sandwich.
    centre_ : numpy.ndarray
        The mean of the covariates.
    log_likelihood_ : float
        After any adjustment, and without the penalty.
    optimality_gap_ : float
        The largest relative breach of the conditions for a maximum, in baseline or coefficients.
    converged_ : bool
    n_iter_ : int

    Examples
    --------
    >>> from sklsurv_lb import simulate
    >>> study = simulate.visit_study(2000, beta=[0, 0.5], model="hazards", random_state=0)
    >>> IntervalCox().fit(study.groups[:, None], study.y).coef_.round(1).tolist()
    [0.5]
    """

    def __init__(
        self,
        *,
        adjust: bool = True,
        start: float | None = None,
        alpha: float = 0.0,
        tol: float = turnbull.TOL,
        max_iter: int = 100,
        weight_kind: str = "counts",
    ) -> None:
        self.adjust = adjust
        self.start = start
        self.alpha = alpha
        self.tol = tol
        self.max_iter = max_iter
        self.weight_kind = weight_kind

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit as ``fit(X, y)``. ``fit(y)`` gives the baseline alone."""
        X, y, weight = self._check_fit_input(X, y, sample_weight)
        check_number("tol", self.tol)
        used = (weight > 0) & ever_at_risk(y)
        (left, right, entry), weight = intervals(y[used]), weight[used]
        if not np.isfinite(right).any():
            raise DataError("There are no events, so a Cox model cannot be fitted.")
        design, share = self._standardise(X, used, weight), weight / weight.mean()
        atoms = to_atoms(left, right, entry)
        self._start = check_start(self.start, atoms.times)
        null = fit_turnbull(atoms, share, bool(self.adjust), 1e-3 if X is not None else self.tol)
        data, free = interval_rows(null, share, float(self.tol))
        if self.alpha == 0 and X is not None:
            _refuse_unsurvived(data, left, right)
            contrasts = data.contrasts(design.columns)
            self._refuse_aliases(np.diag(contrasts) < 1e-11, contrasts, "the risk sets")
        self._data = tuple(data)
        self._fit_profile(data, design, weight, null.hazard[free], self.tol)

        hazard = null.hazard.copy()
        hazard[free] = self._jumps
        kept = (hazard > 0) & (null.rights > self._start)
        self._skipped = int((free & (hazard > 0) & ~kept).sum())
        self._lefts, self._falls = null.lefts[kept], hazard[kept]
        logs = np.log(np.cumsum(self._falls))
        self._baseline = StepHazard(null.rights[kept], logs, np.zeros(len(logs), int))
        self.time_range_ = (max(self._start, 0.0), float(atoms.times[-1]))
        curve, last = null.curve(self._start), np.where(np.isfinite(right), right, left)
        warn_of_collapse(curve, left, weight, "" if self.adjust else ", or try adjust=True")
        warn_of_adjustment(curve, adjusted_time(atoms, null), entry, weight, self.weight_kind)
        warn_of_gap(curve, entry, last, self._start)
        self._warn_of_late_start(entry.min(), float(np.median(last)))
        if X is None:
            self.curve_: SurvivalCurve = null._replace(hazard=hazard).curve(self._start)
        return self

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the forest plot or, without covariates, the curve."""
        check_is_fitted(self)
        return (self.plot_forest if self._has_covariates() else super().plot)(ax, **options)

    def _warn_of_late_start(self, first: float, typical: float) -> None:
        if first > max(_LATE_SHARE * typical, self._start * (1 + 1e-9)):
            message = (
                f"Nobody enters before time {first:g}, so the hazard until then is not identified, "
                "and the curves are given survival to that time. The coefficients are not "
                f"affected. Set start={first:.12g} or later to ask for such curves."
            )
            warn(DataWarning(message))

    @np.errstate(all="ignore")
    def _locate(self, times: Array) -> tuple[Array, Array]:
        """Return how many falls have ended by each time, and the share of the next that has."""
        rights = self._baseline.times
        times = snap(np.maximum(times, self._start), np.union1d(self._lefts, rights))
        ended = np.searchsorted(rights, times, side="right")
        left, right = np.append(self._lefts, np.inf)[ended], np.append(rights, np.inf)[ended]
        return ended, np.where(times > left, (times - left) / (right - left), 0.0)

    @np.errstate(all="ignore")
    def _from_first_fall(self, rows: Array, times: Array) -> Array:
        """Return the hazard from the beginning of the first fall, which ``start`` may lie in."""
        ended, share = self._locate(times)
        hazard = np.exp(np.append(-np.inf, self._baseline.log_cumulative)[ended] + rows[:, :1])
        if share.any():
            fall = np.exp(np.log(np.append(self._falls, 0.0))[ended] + rows[:, :1])
            hazard -= np.log1p(share * np.expm1(-fall))
        return hazard

    def _at_start(self, rows: Array) -> Array:
        return self._from_first_fall(rows, np.array([[max(self._start, -1.0)]]))

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        return self._from_first_fall(rows, times) - self._at_start(rows)

    @np.errstate(all="ignore")
    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        levels, steps = levels + self._at_start(rows), self._baseline
        right = steps.inverse(rows, levels)
        j = np.searchsorted(steps.times, right)
        before = np.exp(np.append(-np.inf, steps.log_cumulative)[j] + rows[:, :1])
        fall = np.exp(np.log(np.append(self._falls, 1.0))[j] + rows[:, :1])
        share = np.fmin(np.expm1(np.minimum(before - levels, 0)) / np.expm1(-fall), 1)
        return right - (1 - share) * np.append(steps.times - self._lefts, 0.0)[j]

    def _knots(self, rows: Array) -> Array | None:
        return np.union1d(np.maximum(self._lefts, self._start), self._baseline.times)[None]

    def _hazard_errors(self, times: Array) -> Callable[[Array, Array | None], Array]:
        variances = self._variances(IntervalRows(*self._data))

        def errors(X: Array, given: Array | None) -> Array:
            rows = self._rows(X)
            first = (np.full(len(X), -1.0) if given is None else given)[:, None]
            last = np.maximum(times, first)
            hazard = self._from_first_fall(rows, last) - self._from_first_fall(rows, first)
            terms = self._terms(rows, last, 1) + self._terms(rows, first + np.zeros(last.shape), -1)
            return np.sqrt(variances(X, terms)) * np.exp(rows[:, :1]) / hazard

        return errors

    def _terms(self, rows: Array, times: Array, sign: int) -> list[Term]:
        """Return a hazard's derivatives in the baseline's levels on each side of the times."""
        ended, share = self._locate(times)
        passing = share * np.exp(-np.append(self._falls, np.inf)[ended] * np.exp(rows[:, :1]))
        rate, most = passing / (1 - share + passing), np.count_nonzero(self._jumps)
        before, after = (np.minimum(self._skipped + ended + k, most) for k in (0, 1))
        return [(before, sign * (1 - rate)), (after, sign * rate)]


def _refuse_unsurvived(data: IntervalRows, left: Array, right: Array) -> None:
    """Refuse rows whose events can all be put where the hazard is infinite, whatever the ratios."""
    if (data.stop > data.first).any():
        return
    first, last = left.max(), right.min()
    place = "in an interval that"
    if first <= last:
        place = f"at {last:g}, which" if first == last else f"between {first:g} and {last:g}, which"
    raise DataError(
        f"Every event could lie {place} nobody is known to survive, so the likelihood has no "
        "maximum at a finite hazard, and no effect can be estimated."
    )
