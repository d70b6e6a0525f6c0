"""The family whose hazard grows exponentially, as it does with adult age, or falls so."""

from typing import Any

import numpy as np
from scipy import special, stats

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import ArgumentError, Remedy, notice
from .base import Family

define(
    "scipy_has_no_falling_gompertz",
    "SciPy has no Gompertz distribution with a falling hazard, under which some never fail.",
    Remedy("Use {use}.", use=("curve_",)),
)


class Gompertz(Family):
    """exp(W) has the cumulative hazard c·(eᵗ − 1), with c = exp(q) as SciPy's shape."""

    is_scale_of_intervals = False
    free_sigma = False
    free_q = True

    def standardise(self, shape: Any, skew: Any) -> tuple[float, float]:
        return 1.0, np.log(shape)

    def shapes(self, sigma: float, q: float) -> dict[str, float]:
        return {"shape": np.exp(q)}

    def log_pdf(self, w: Array, q: float) -> Array:
        return self.log_hazard(w, q) + self.log_sf(w, q)

    def log_hazard(self, w: Array, q: float) -> Array:
        return q + w + np.exp(np.minimum(w, 600))

    def log_sf(self, w: Array, q: float) -> Array:
        time = np.exp(w)
        # This is −c·(eᵗ − 1), in a form that does not overflow when c is tiny and t large.
        return np.exp(q + time) * np.expm1(-time)

    def log_pdf_derivatives(self, w: Array, q: float) -> tuple[Array, Array]:
        time = np.exp(w)
        hazard = time * np.exp(q + time)
        return 1 + time - hazard, time - hazard * (1 + time)

    def quantile(self, p: Array, q: float) -> Array:
        return np.log(np.logaddexp(0, np.log(-np.log1p(-p)) - q))

    def log_mean(self, sigma: float, q: float) -> tuple[float, float, float]:
        return np.log(_mean_residual_life(np.exp(q))), 0.0, 0.0  # sigma is fixed

    def biased_cdf(self, w: Array, sigma: float, q: float) -> Array:
        time = np.exp(w)
        survival = np.exp(self.log_sf(w, q))
        beyond = np.where(
            survival > 0, survival * (time + _mean_residual_life(np.exp(q + time))), 0.0
        )
        return 1 - beyond / _mean_residual_life(np.exp(q))

    def biased_sample(self, rng: np.random.Generator, n: int, sigma: float, q: float) -> Array:
        # Time is concave in the cumulative hazard, so its tangent at 1 is an envelope to reject
        # from.
        c = np.exp(q)
        kept = np.empty(0)
        slope = 1 / (1 + c)
        level = max(np.log1p(1 / c) - slope, 0.0)
        while len(kept) < n:
            # The envelope is a mixture of gamma densities of the shapes 1 and 2.
            from_second = rng.random(n) * (level + slope) < slope
            hazard = rng.standard_gamma(np.where(from_second, 2.0, 1.0))
            time = np.log1p(hazard / c)
            kept = np.append(kept, time[rng.random(n) * (level + slope * hazard) < time])
        return np.log(kept[:n])

    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        return stats.gompertz(np.exp(q), scale=scale)


class FallingGompertz(Family):
    """exp(W) has the cumulative hazard c·(1 − e⁻ᵗ), with c = exp(q), so exp(−c) never fail."""

    is_scale_of_intervals = False
    free_sigma = False
    free_q = True

    def standardise(self, shape: Any, skew: Any) -> tuple[float, float]:
        return 1.0, np.log(-shape)

    def shapes(self, sigma: float, q: float) -> dict[str, float]:
        return {"shape": -np.exp(q)}

    def log_pdf(self, w: Array, q: float) -> Array:
        return self.log_hazard(w, q) + self.log_sf(w, q)

    def log_hazard(self, w: Array, q: float) -> Array:
        w = np.minimum(w, 600)
        return q + w - np.exp(w)

    def log_sf(self, w: Array, q: float) -> Array:
        return np.exp(q) * np.expm1(-np.exp(np.minimum(w, 600)))

    def log_pdf_derivatives(self, w: Array, q: float) -> tuple[Array, Array]:
        time = np.exp(w)
        hazard = time * np.exp(q - time)
        return 1 - time - hazard, -time - hazard * (1 - time)

    def quantile(self, p: Array, q: float) -> Array:
        share_of_total_hazard = np.minimum(-np.log1p(-p) / np.exp(q), 1)
        return np.log(-np.log1p(-share_of_total_hazard))

    def log_mean(self, sigma: float, q: float) -> tuple[float, float, float]:
        return np.inf, 0.0, 0.0

    def biased_cdf(self, w: Array, sigma: float, q: float) -> Array:
        raise ArgumentError(notice("infinite_mean"))

    def biased_sample(self, rng: np.random.Generator, n: int, sigma: float, q: float) -> Array:
        raise ArgumentError(notice("infinite_mean"))

    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        raise ArgumentError(notice("scipy_has_no_falling_gompertz"))


def _mean_residual_life(hazard: Any) -> Any:
    """Return the mean remaining life where the hazard has this value, eˣ·E₁(x)."""
    small = np.minimum(hazard, 500.0)
    large = 1 / np.maximum(hazard, 500.0)
    # The asymptotic series, for where eˣ would overflow.
    series = large * (1 - large * (1 - 2 * large * (1 - 3 * large * (1 - 4 * large))))
    return np.where(hazard < 500, np.exp(small) * special.exp1(small), series)[()]
