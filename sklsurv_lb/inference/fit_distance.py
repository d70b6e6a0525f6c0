"""How far a fitted family lies from the nonparametric curve, under any entry and censoring."""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from .._utils.messages import define
from .._utils.typing import Array
from ..curve import SurvivalCurve, exact_survival
from ..exceptions import DataError, notice
from ..families import FAMILIES
from ..families.distribution import Distribution
from ..solvers.nonparametric.innermost import Atoms, fit_turnbull, to_atoms
from ..solvers.nonparametric.turnbull import TOL
from ..solvers.parametric.accelerated import fit_named_family, refit_family, split_parameters
from ..solvers.parametric.likelihood import Sample, by_length
from ..uncertainty import SamplingUnits

REFIT_STEPS = 30

define("no_span_to_compare", "Too few rows are followed for any time to compare two curves.")


def refit(family: str, sample: Sample, start: Array) -> Distribution | None:
    """Fit a family to a resample, from the sample's own maximum; None if that fails."""
    formulas = FAMILIES[family]
    if family == "gompertz" and sample.bias is None:  # a resample's hazard may turn the other way
        formulas, _, maximum = fit_named_family(family, sample, np.zeros(0))
    else:
        maximum = refit_family(formulas, sample, start, REFIT_STEPS)
    if not maximum.converged:
        return None
    coef, sigma, q = split_parameters(formulas, maximum.point)
    return Distribution.from_standard(family, coef[0], sigma, q, formulas)


def observed_span(left: Array, right: Array, entry: Array) -> tuple[float, float]:
    """Return the time by which a tenth have entered, and that after which a tenth are seen."""
    first = max(np.quantile(entry, 0.1, method="lower"), 0.0)
    last = np.quantile(np.where(np.isfinite(right), right, left), 0.9, method="higher")
    if not first < last:
        raise DataError(notice("no_span_to_compare"))
    return float(first), float(last)


class CurveComparison(NamedTuple):
    """The nonparametric curve and the fitted one, both given survival to the first time.

    Attributes
    ----------
    rows : ndarray of shape (3, n_rows)
        The left ends, the right ends and the entries.
    biased : bool
        Whether the family is fitted under length bias, and not given entry.
    times, nonparametric, fitted : ndarray of shape (n_times,)
    """

    rows: Array
    biased: bool
    times: Array
    nonparametric: Array
    fitted: Array

    @classmethod
    def between(
        cls, rows: Array, biased: bool, curve: SurvivalCurve, distribution: Distribution, span: Any
    ) -> "CurveComparison":
        """Compare at the times in the data. Between those the NPMLE is only a drawn line."""
        times = np.unique(np.append(np.clip(rows[:2], *span), span))
        return cls(
            rows,
            biased,
            times,
            _mid_step(curve, times),
            _given_survival_to_first(distribution, times),
        )

    def distance(self, statistic: str, gap: Array | None = None) -> float:
        """Return the Kolmogorov-Smirnov, Cramér-von Mises or Anderson-Darling distance.

        ``gap`` is by default the difference between the two curves.
        """
        gap = self.nonparametric - self.fitted if gap is None else gap
        left, right, _ = self.rows
        if ((left < right) & (right < np.inf)).any():
            # With visits at many times the NPMLE is jagged, and the bootstrap overstates that.
            gap = ndimage.uniform_filter1d(gap, 1 + len(gap) // 10 * 2, mode="nearest")
        if statistic == "ks":
            return float(np.abs(gap).max())
        mass = -np.diff(self.fitted)
        level = (self.fitted[1:] + self.fitted[:-1]) / 2
        variance = np.maximum(level * (1 - level), 1e-12) if statistic == "ad" else 1.0
        # n·∫ gap²/variance dF, by the trapezoid rule.
        return float(self.rows.shape[1] * (mass / variance) @ (gap[1:] ** 2 + gap[:-1] ** 2) / 2)

    def resample(
        self, family: str, start: Array, statistic: str, rng: np.random.Generator, size: int
    ) -> Array:
        """Return how far the gap of each bootstrap sample strays from the sample's own."""
        atoms = to_atoms(*self.rows)
        units = SamplingUnits(np.ones(self.rows.shape[1]))
        draws = (units.draw(rng) for _ in range(size))
        return np.array(
            [self._bootstrap_distance(atoms, family, start, statistic, w) for w in draws]
        )

    def _bootstrap_distance(
        self, atoms: Atoms, family: str, start: Array, statistic: str, weight: Array
    ) -> float:
        left, right, entry = self.rows[:, weight > 0]
        sample = Sample(left, right, np.empty((len(left), 0)), weight[weight > 0])
        sample = sample._replace(bias=by_length) if self.biased else sample._replace(entry=entry)
        distribution = refit(family, sample, start)
        nonparametric = fit_turnbull(atoms, weight, False)
        if distribution is None or not nonparametric.gap < TOL:
            return np.nan
        curve = nonparametric.curve(self.times[0] or -np.inf)
        gap = _mid_step(curve, self.times) - _given_survival_to_first(distribution, self.times)
        return self.distance(statistic, gap - (self.nonparametric - self.fitted))


def _mid_step(curve: SurvivalCurve, times: Array) -> Array:
    """Return the curve halfway down each step, which stands for the times rounded to it."""
    return (exact_survival(curve, times) + exact_survival(curve, np.nextafter(times, 0))) / 2


def _given_survival_to_first(distribution: Distribution, times: Array) -> Array:
    hazard = distribution.cumulative_hazard(times)
    return np.exp(hazard[0] - hazard)
