"""Shen's weighted log-rank test for left-truncated, interval-censored data."""

from functools import partial

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.typing import Array, Seed
from ..curve import exact_survival
from ..exceptions import CollapseWarning, DataError, notice, warn
from ..inputs.validation import check_number
from ..solvers.base.risk_sets import range_sums
from ..solvers.nonparametric.innermost import Atoms, fit_turnbull
from ..solvers.nonparametric.turnbull import TOL
from ..target import Accepts, Outcome
from .base import GroupTest
from .result import HypothesisResult
from .turnbull_fits import atoms_of, checked_fit, within_groups
from .weights import on_rows

_PIECES = 3  # into which the gap between two times is cut, for the integral

define(
    "contrast_does_not_vary",
    "The contrast does not vary over the resamples: the groups are too small, or are never at "
    "risk together when an event happens.",
)
define("contrast_not_computed", "A curve did not converge, so the contrast cannot be computed.")


class ShenWeightedLogRankTest(GroupTest):
    """Compare two groups' cumulative hazards (Shen 2015, as defined in Wang 2022's appendix).

    The contrast is √(n/(n₁n₂))·∫ W d(Ĥ₂ − Ĥ₁), with W = Ŝ^r·(1 − Ŝ)^s·Y₁Y₂/(Y₁ + Y₂). Each Ĥ comes
    from the group's own `ShenTurnbull` curve and Ŝ from the pooled one; Y counts those who have
    entered and are not yet known to have left. The integral ends at the last time when both curves
    and both counts are positive. Its standard error comes from a bootstrap within groups.

    Parameters
    ----------
    r, s : float, default=0.0
        A larger ``r`` stresses early differences, and a larger ``s`` late ones.
    adjust : bool, default=True
        Whether to apply Shen's (2020) guard against an early collapse, as in `ShenTurnbull`.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater": the second group fails earlier.
    n_resamples : int, default=500
        The number of resamples.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    groups_ : list
        The labels of the groups, in order.
    contrast_ : float
        The integral above.

    See Also
    --------
    IntervalLogRankTest : The log-rank test under interval censoring.
    PRHRankTest : A test for early differences under interval censoring.

    References
    ----------
    * Shen (2015). Nonparametric tests for left-truncated and interval-censored data. *Journal of
      Statistical Computation and Simulation*.
    * Wang (2022). Analyzing cohort studies with left-truncated and interval-censored data: a new
      model-based linear rank-type test. MS thesis, Texas State University.

    Examples
    --------
    >>> from sklsurv_lb import ShenWeightedLogRankTest
    >>> ShenWeightedLogRankTest().fit(list("aaabbb"), [2, 5, 6, 1, 3, 4]).contrast_ > 0
    True
    """

    accepts = Accepts(censoring="interval", clusters=True)
    _kind = "shen_weighted_log_rank"

    def __init__(
        self,
        r: float = 0.0,
        s: float = 0.0,
        *,
        adjust: bool = True,
        alternative: str = "two-sided",
        n_resamples: int = 500,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.r = r
        self.s = s
        self.adjust = adjust
        self.alternative = alternative
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def test(self) -> HypothesisResult:
        """Test that the two groups have the same hazard.

        Returns
        -------
        HypothesisResult
            Its z is ``contrast_`` over the bootstrap's standard error.
        """
        check_is_fitted(self)
        atoms = atoms_of(self._outcome)
        contrast = partial(_contrast, atoms, self._codes, self.r, self.s, self.adjust)
        task = within_groups(contrast, atoms, self._codes, self._used, self._units())
        draws = self._resample(task)
        values = draws.values
        if np.ptp(values) < 1e-12:
            raise DataError(notice("contrast_does_not_vary"))
        se = values.std(ddof=1)
        return self._result(
            "bootstrap variance",
            (self.contrast_ / se) ** 2,
            df=1,
            z=self.contrast_ / se,
            null_distribution=((values[:, 0] - values.mean()) / se) ** 2,
            n_resamples=self.n_resamples,
            n_failed=draws.n_failed,
            calibration="bootstrap",
        )

    def _fit_outcome(self, outcome: Outcome) -> None:
        check_number("r", self.r, allow_low=True)
        check_number("s", self.s, allow_low=True)
        self._require_two_groups("PRHRankTest", "IntervalLogRankTest")
        self._units(outcome).checked_correction()
        self._used = self._rows_at_risk(outcome)
        atoms = atoms_of(outcome)
        for code, label in enumerate(self.groups_):
            with on_rows(np.arange(len(outcome)), notice("in_tested_group", label=label)):
                _, time = checked_fit(atoms, self._used & (self._codes == code), self.adjust)
                if time is not None:
                    adjust = None if self.adjust else True
                    warn(CollapseWarning(notice("collapse_ends_test", time=time, adjust=adjust)))
        weight = self._used.astype(float)
        contrast = _contrast(atoms, self._codes, self.r, self.s, self.adjust, weight)[0]
        if np.isnan(contrast):
            raise DataError(notice("contrast_not_computed"))
        self.contrast_ = float(contrast)


def _contrast(atoms: Atoms, codes: Array, r: float, s: float, adjust: bool, weight: Array) -> Array:
    """Return the contrast under these weights, as an array of one item; NaN if a fit fails.

    The integral is a sum over each distinct time, and over a few pieces of each gap.
    """
    group_weights = [weight * (codes == 0), weight * (codes == 1)]
    fits = [fit_turnbull(atoms, group_weight, adjust) for group_weight in group_weights]
    uses_pooled_curve = bool(r or s)
    if uses_pooled_curve:
        fits.append(fit_turnbull(atoms, weight, adjust))
    if not all(fit.gap < TOL for fit in fits):
        return np.array([np.nan])

    # The grid has each time, and then the ends of the pieces of the gap that follows it.
    times = atoms.times
    period = _PIECES + 1
    gaps = np.linspace(times[:-1], np.nextafter(times[1:], -np.inf), period, axis=1)
    grid = np.append(gaps, times[-1])
    time_index, piece = np.divmod(np.arange(len(grid)), period)
    in_gap = piece > 0
    atom = np.where(in_gap, 2 * time_index + 1, 2 * time_index)

    curves = [np.append(1.0, exact_survival(fit.curve(), grid)) for fit in fits]
    first_curve, second_curve = curves[:2]
    first_at_risk, second_at_risk = (
        range_sums(atoms.entry, atoms.stop, group_weight, 2 * len(times))[atom]
        for group_weight in group_weights
    )
    product = first_curve[1:] * second_curve[1:] * first_at_risk * second_at_risk
    usable = np.flatnonzero(product[::period] > 0)
    stop = period * usable[-1] + 1 if len(usable) else 0

    rank_weights = first_at_risk * second_at_risk / np.maximum(first_at_risk + second_at_risk, 1)
    if uses_pooled_curve:
        # The curve is taken just before a time, and half-way across a piece.
        pooled = curves[2]
        survival = np.where(in_gap, (pooled[:-1] + pooled[1:]) / 2, pooled[:-1])
        rank_weights *= survival**r * (1 - survival) ** s
    excess_hazard = np.diff(np.log(first_curve[: stop + 1] / second_curve[: stop + 1]))
    scale = np.sqrt(1 / group_weights[0].sum() + 1 / group_weights[1].sum())
    return np.array([scale * (rank_weights[:stop] @ excess_hazard)])
