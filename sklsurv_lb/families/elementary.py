"""The families whose formulas are elementary."""

from typing import Any

import numpy as np
from scipy import special, stats

from .._utils.typing import Array
from .base import HALF_LOG_2PI, Family, Standard


class Weibull(Family):
    """W is the log of a unit exponential."""

    def log_pdf(self, w: Array, q: float) -> Array:
        return w - np.exp(w)

    def log_sf(self, w: Array, q: float) -> Array:
        return -np.exp(w)

    def log_pdf_derivatives(self, w: Array, q: float) -> tuple[Array, Array]:
        hazard = np.exp(w)
        return 1 - hazard, -hazard

    def quantile(self, p: Array, q: float) -> Array:
        return np.log(-np.log1p(-p))

    def log_mean(self, sigma: float, q: float) -> tuple[float, float, float]:
        return special.gammaln(1 + sigma), special.digamma(1 + sigma), special.zeta(2, 1 + sigma)

    def biased_cdf(self, w: Array, sigma: float, q: float) -> Array:
        # Length bias turns the unit exponential into a gamma variable of shape 1 + sigma.
        return special.gammainc(1 + sigma, np.exp(w))

    def biased_sample(self, rng: np.random.Generator, n: int, sigma: float, q: float) -> Array:
        return np.log(rng.standard_gamma(1 + sigma, n))

    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        return stats.weibull_min(1 / sigma, scale=scale)


class Exponential(Weibull):
    """A Weibull of shape 1."""

    free_sigma = False
    parameters = ("scale",)

    def standardise(self, shape: Any, skew: Any) -> tuple[float, float]:
        return 1.0, 0.0

    def shapes(self, sigma: float, q: float) -> dict[str, float]:
        return {}

    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        return stats.expon(scale=scale)


class LogNormal(Family):
    """W is standard normal, and the shape is sigma itself."""

    def standardise(self, shape: Any, skew: Any) -> tuple[float, float]:
        return shape, 0.0

    def shapes(self, sigma: float, q: float) -> dict[str, float]:
        return {"shape": sigma}

    def log_pdf(self, w: Array, q: float) -> Array:
        return -0.5 * w * w - HALF_LOG_2PI

    def log_sf(self, w: Array, q: float) -> Array:
        return special.log_ndtr(-w)

    def log_pdf_derivatives(self, w: Array, q: float) -> tuple[Array, Array]:
        return -w, np.full_like(w, -1.0)

    def quantile(self, p: Array, q: float) -> Array:
        return special.ndtri(p)

    def log_mean(self, sigma: float, q: float) -> tuple[float, float, float]:
        return sigma**2 / 2, sigma, 1.0

    def biased_cdf(self, w: Array, sigma: float, q: float) -> Array:
        # Length bias shifts a normal variable by sigma.
        return special.ndtr(w - sigma)

    def biased_sample(self, rng: np.random.Generator, n: int, sigma: float, q: float) -> Array:
        return sigma + rng.standard_normal(n)

    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        return stats.lognorm(sigma, scale=scale)


class LogLogistic(Family):
    """W is standard logistic."""

    least_shape = 1.0

    def log_pdf(self, w: Array, q: float) -> Array:
        # The density is symmetric, and this side of it cannot overflow.
        return -np.abs(w) - 2 * np.log1p(np.exp(-np.abs(w)))

    def log_sf(self, w: Array, q: float) -> Array:
        return special.log_expit(-w)

    def log_pdf_derivatives(self, w: Array, q: float) -> tuple[Array, Array]:
        first = -np.tanh(w / 2)
        return first, (first * first - 1) / 2

    def quantile(self, p: Array, q: float) -> Array:
        return special.logit(p)

    def log_mean(self, sigma: float, q: float) -> tuple[float, float, float]:
        if sigma >= 1:
            return np.inf, np.nan, np.nan
        angle = np.pi * sigma
        return (
            np.log(angle / np.sin(angle)),
            1 / sigma - np.pi / np.tan(angle),
            (np.pi / np.sin(angle)) ** 2 - sigma**-2,
        )

    def biased_cdf(self, w: Array, sigma: float, q: float) -> Array:
        # Under length bias, expit(W) is a beta variable.
        return special.betainc(1 + sigma, 1 - sigma, special.expit(w))

    def biased_sample(self, rng: np.random.Generator, n: int, sigma: float, q: float) -> Array:
        return np.log(rng.standard_gamma(1 + sigma, n) / rng.standard_gamma(1 - sigma, n))

    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        return stats.fisk(1 / sigma, scale=scale)


class Pareto(Family):
    """W is a unit exponential, so the scale is the lower bound of T."""

    is_scale_of_intervals = False
    least_shape = 1.0

    def log_pdf(self, w: Array, q: float) -> Array:
        # The estimate of the bound is an event time, which rounding must not put below it.
        return np.where(w >= -1e-12, -w, -np.inf)

    def log_sf(self, w: Array, q: float) -> Array:
        return -np.maximum(w, 0)

    def log_pdf_derivatives(self, w: Array, q: float) -> tuple[Array, Array]:
        return np.full_like(w, -1.0), np.zeros_like(w)

    def quantile(self, p: Array, q: float) -> Array:
        return -np.log1p(-p)

    def log_mean(self, sigma: float, q: float) -> tuple[float, float, float]:
        if sigma >= 1:
            return np.inf, np.nan, np.nan
        return -np.log1p(-sigma), 1 / (1 - sigma), (1 - sigma) ** -2

    def biased_cdf(self, w: Array, sigma: float, q: float) -> Array:
        return -np.expm1((sigma - 1) * np.maximum(w, 0))

    def biased_sample(self, rng: np.random.Generator, n: int, sigma: float, q: float) -> Array:
        return rng.standard_exponential(n) / (1 - sigma)

    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        return stats.pareto(1 / sigma, scale=scale)


class RoundedPareto(Pareto):
    """The Pareto with the corner of its cumulative hazard rounded over this ``width``."""

    def __init__(self, width: float) -> None:
        self.width = width

    def log_pdf(self, w: Array, q: float) -> Array:
        return self.log_sf(w, q) + special.log_expit(w / self.width)

    def log_sf(self, w: Array, q: float) -> Array:
        return -self.width * np.logaddexp(0, w / self.width)

    def log_pdf_derivatives(self, w: Array, q: float) -> tuple[Array, Array]:
        above = special.expit(w / self.width)
        below = special.expit(-w / self.width)
        return below / self.width - above, -above * below * (1 + 1 / self.width) / self.width


class Gumbel(Standard):
    """W is minus the log of a unit exponential: the link of proportional reversed hazards."""

    def log_pdf(self, w: Array, q: float) -> Array:
        return -w - np.exp(-w)

    def log_sf(self, w: Array, q: float) -> Array:
        rate = np.exp(-w)
        # Two forms of log(1 − exp(−rate)), each accurate on its own side.
        return np.where(w < 0, np.log1p(-np.exp(-rate)), np.log(special.exprel(-rate)) - w)

    def log_pdf_derivatives(self, w: Array, q: float) -> tuple[Array, Array]:
        return np.exp(-w) - 1, -np.exp(-w)

    def quantile(self, p: Array, q: float) -> Array:
        return -np.log(-np.log(p))
