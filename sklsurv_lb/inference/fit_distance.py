"""How far a fitted family lies from the nonparametric curve, under any entry and censoring."""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from .._utils.typing import Array
from ..curve import SurvivalCurve, exact_survival
from ..exceptions import DataError
from ..families import FAMILIES
from ..families.distribution import Distribution
from ..resampling import bootstrap_weights
from ..solvers.nonparametric.innermost import Atoms, fit_turnbull, to_atoms
from ..solvers.nonparametric.turnbull import TOL
from ..solvers.parametric.accelerated import family_likelihood, fit_family, split_parameters
from ..solvers.parametric.likelihood import Sample, by_length

REFIT_STEPS = 30


def refit(family: str, sample: Sample, start: Array) -> Distribution | None:
    """Fit a family to a resample, from the sample's own maximum; None if that fails."""
    found = fit_family(family_likelihood(FAMILIES[family], sample, np.zeros(0)), REFIT_STEPS, start)
    if not found.converged:
        return None
    coef, sigma, q = split_parameters(FAMILIES[family], found.point)
    return Distribution.from_standard(family, coef[0], sigma, q)


def watched_span(left: Array, right: Array, entry: Array) -> tuple[float, float]:
    """Return the time by which a tenth have entered, and that after which a tenth are seen."""
    first = max(np.quantile(entry, 0.1, method="lower"), 0.0)
    last = np.quantile(np.where(np.isfinite(right), right, left), 0.9, method="higher")
    if not first < last:
        raise DataError("Too few rows are followed for any time to compare two curves.")
    return float(first), float(last)


class Gaps(NamedTuple):
    """The two curves at ``times``, both given survival to the first of them."""

    rows: Array  # left, right and entry, a line each
    biased: bool
    times: Array
    free: Array
    fitted: Array

    @classmethod
    def between(
        cls, rows: Array, biased: bool, curve: SurvivalCurve, law: Distribution, span: Any
    ) -> "Gaps":
        """Compare at the times in the data. Between those the free curve is only a drawn line."""
        times = np.unique(np.append(np.clip(rows[:2], *span), span))
        return cls(rows, biased, times, _mid_step(curve, times), _given_first(law, times))

    def distance(self, statistic: str, gap: Array | None = None) -> float:
        """Return the size of a gap, by default that between the two curves."""
        gap = self.free - self.fitted if gap is None else gap
        left, right, _ = self.rows
        if ((left < right) & (right < np.inf)).any():
            # With visits at many times the free curve is jagged, and the bootstrap overstates that.
            gap = ndimage.uniform_filter1d(gap, 1 + len(gap) // 10 * 2, mode="nearest")
        if statistic == "ks":
            return float(np.abs(gap).max())
        mass, level = -np.diff(self.fitted), (self.fitted[1:] + self.fitted[:-1]) / 2
        spread = np.maximum(level * (1 - level), 1e-12) if statistic == "ad" else 1.0
        return float(self.rows.shape[1] * (mass / spread) @ (gap[1:] ** 2 + gap[:-1] ** 2) / 2)

    def resample(
        self, family: str, start: Array, statistic: str, rng: np.random.Generator, size: int
    ) -> Array:
        """Return how far the gap of each bootstrap sample strays from the sample's own."""
        atoms, ones = to_atoms(*self.rows), np.ones(self.rows.shape[1])
        draws = (bootstrap_weights(rng, ones) for _ in range(size))
        return np.array([self._stray(atoms, family, start, statistic, w) for w in draws])

    def _stray(
        self, atoms: Atoms, family: str, start: Array, statistic: str, weight: Array
    ) -> float:
        left, right, entry = self.rows[:, weight > 0]
        selection: Any = (by_length, None) if self.biased else (None, entry)
        sample = Sample(left, right, np.empty((len(left), 0)), weight[weight > 0], *selection)
        law, free = refit(family, sample, start), fit_turnbull(atoms, weight, False)
        if law is None or not free.gap < TOL:
            return np.nan
        curve = free.curve(self.times[0] or -np.inf)
        gap = _mid_step(curve, self.times) - _given_first(law, self.times)
        return self.distance(statistic, gap - (self.free - self.fitted))


def _mid_step(curve: SurvivalCurve, times: Array) -> Array:
    """Return the curve halfway down each step, which stands for the times rounded to it."""
    return (exact_survival(curve, times) + exact_survival(curve, np.nextafter(times, 0))) / 2


def _given_first(law: Distribution, times: Array) -> Array:
    hazard = law.cumulative_hazard(times)
    return np.exp(hazard[0] - hazard)
