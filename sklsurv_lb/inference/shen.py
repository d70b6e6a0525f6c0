"""Shen's weighted log-rank test for left-truncated, interval-censored data."""

from functools import partial

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._utils.typing import Array, Seed
from ..curve import exact_survival
from ..exceptions import DataError
from ..inputs.validation import check_number
from ..solvers.base.risk_sets import range_sums
from ..solvers.nonparametric.innermost import Atoms, fit_turnbull, to_atoms
from ..solvers.nonparametric.turnbull import TOL
from ..target import ever_at_risk, intervals
from .base import GroupTest
from .interval_base import checked_fit, within_groups
from .result import HypothesisResult

_PIECES = 3


class ShenWeightedLogRankTest(GroupTest):
    """Compare two groups' cumulative hazards (Shen 2015, as defined in Wang 2022's appendix).

    The contrast is √(n/(n₁n₂))·∫ W d(Ĥ₂ − Ĥ₁), with W = Ŝ^r·(1 − Ŝ)^s·Y₁Y₂/(Y₁ + Y₂). Each Ĥ comes
    from the group's own `ShenTurnbull` curve and Ŝ from the pooled one; Y counts those who have
    entered and are not yet known to have left. The integral ends at the last time when both curves
    and both counts are positive. Its standard error comes from a bootstrap within groups.

    Parameters
    ----------
    r, s : float
        A larger ``r`` stresses early differences, and a larger ``s`` late ones.
    adjust : bool
        As in `ShenTurnbull`.
    alternative : {"two-sided", "greater", "less"}
        "greater": the second group fails earlier.
    n_resamples : int
    random_state : int, Generator or None
    n_jobs : int or None
    progress : bool

    Attributes
    ----------
    groups_ : list
    contrast_ : float
        The integral above.

    Examples
    --------
    >>> ShenWeightedLogRankTest().fit(list("aaabbb"), [2, 5, 6, 1, 3, 4]).contrast_ > 0
    True
    """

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
        """Return z², z and the p-value."""
        check_is_fitted(self)
        atoms = to_atoms(*intervals(self._y))
        contrast = partial(_contrast, atoms, self._codes, self.r, self.s, self.adjust)
        task = within_groups(contrast, atoms, self._codes, self._used)
        values, n_failed = self._resample(task, self._block_size())
        if np.ptp(values) < 1e-12:
            raise DataError(
                "The contrast does not vary over the resamples: the groups are too small, or are "
                "never at risk together when an event happens."
            )
        spread = values.std(ddof=1)
        return self._result(
            "bootstrap variance",
            (self.contrast_ / spread) ** 2,
            df=1,
            z=self.contrast_ / spread,
            null_distribution=((values[:, 0] - values.mean()) / spread) ** 2,
            n_resamples=self.n_resamples,
            n_failed=n_failed,
        )

    def _prepare(self, y: Array) -> None:
        check_number("r", self.r, allow_low=True)
        check_number("s", self.s, allow_low=True)
        self._need_two_groups("Keep two, or use PRHRankTest or IntervalLogRankTest")
        self._used = used = ever_at_risk(y)
        self._refuse_empty_groups(used)
        atoms = to_atoms(*intervals(y))
        for code, label in enumerate(self.groups_):
            weight, whose = 1.0 * (used & (self._codes == code)), f"The curve of {label!r}"
            checked_fit(atoms, weight, self.adjust, whose, "nothing later enters the test")
        found = _contrast(atoms, self._codes, self.r, self.s, self.adjust, 1.0 * used)
        if np.isnan(found[0]):
            raise DataError("A curve did not converge, so the contrast cannot be computed.")
        self.contrast_ = float(found[0])


def _contrast(atoms: Atoms, codes: Array, r: float, s: float, adjust: bool, weight: Array) -> Array:
    """Sum over each distinct time, and over a few pieces of each gap; NaN if a fit fails."""
    weights = [weight * (codes == 0), weight * (codes == 1)]
    fits = [fit_turnbull(atoms, w, adjust) for w in ([*weights, weight] if r or s else weights)]
    if not all(fit.gap < TOL for fit in fits):
        return np.array([np.nan])
    times, period = atoms.times, _PIECES + 1
    gaps = np.linspace(times[:-1], np.nextafter(times[1:], -np.inf), period, axis=1)
    ends = np.append(gaps, times[-1])  # each time comes first in its period
    atom = 2 * (np.arange(len(ends)) // period) + (np.arange(len(ends)) % period > 0)
    first, second, *pooled = (np.append(1.0, exact_survival(fit.curve(), ends)) for fit in fits)
    one, two = (range_sums(atoms.entry, atoms.stop, w, 2 * len(times))[atom] for w in weights)
    usable = np.flatnonzero((first[1:] * second[1:] * one * two)[::period] > 0)
    stop = period * usable[-1] + 1 if len(usable) else 0
    stress = one * two / np.maximum(one + two, 1)
    if pooled:  # the curve just before a time, and half-way across a piece
        level = np.where(atom % 2, (pooled[0][:-1] + pooled[0][1:]) / 2, pooled[0][:-1])
        stress *= level**r * (1 - level) ** s
    excess = np.diff(np.log(first[: stop + 1] / second[: stop + 1]))
    n_first, n_second = (w.sum() for w in weights)
    return np.array([np.sqrt(1 / n_first + 1 / n_second) * (stress[:stop] @ excess)])
