"""The formulas of the seven parametric families.

Each is written as log T = log(scale) + sigma·W for a standard variable W, whose own shape, where it
has one, is ``q``. On that scale nothing depends on the unit of time.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special, stats

from ._typing import Array

_HALF_LOG_2PI = 0.5 * np.log(2 * np.pi)


class Family(ABC):
    """The standard variable W of one family."""

    free_sigma = True
    free_q = False
    parameters: tuple[str, ...] = ("scale", "shape")
    least_shape = 0.0  # a shape must exceed this for the mean to be finite

    def standardise(self, shape: Any, skew: Any) -> tuple[float, float]:
        """Turn the user's parameters into (sigma, q)."""
        return 1 / shape, 0.0

    def shapes(self, sigma: float, q: float) -> dict[str, float]:
        """Turn (sigma, q) into the user's parameters."""
        return {"shape": 1 / sigma}

    @abstractmethod
    def log_pdf(self, w: Array, q: float) -> Array:
        """Return the log density of W."""

    @abstractmethod
    def log_sf(self, w: Array, q: float) -> Array:
        """Return log P(W > w)."""

    @abstractmethod
    def slopes(self, w: Array, q: float) -> tuple[Array, Array]:
        """Return the first two derivatives of the log density."""

    @abstractmethod
    def quantile(self, p: Array, q: float) -> Array:
        """Return the quantiles of W."""

    @abstractmethod
    def log_mean(self, sigma: float, q: float) -> tuple[float, float, float]:
        """Return log E exp(sigma·W) and its first two derivatives in sigma."""

    @abstractmethod
    def biased_cdf(self, w: Array, sigma: float, q: float) -> Array:
        """Return the distribution function of W under length bias."""

    @abstractmethod
    def biased_sample(self, rng: np.random.Generator, n: int, sigma: float, q: float) -> Array:
        """Draw W under length bias, exactly."""

    @abstractmethod
    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        """Return the law of T as a frozen SciPy distribution."""

    def _log_tail(self, tail: Array, w: Array, q: float) -> Array:
        """Take the log of a tail area, using density / slope where the area underflows."""
        if (tail > 1e-290).all():
            return np.log(tail)
        far = self.log_pdf(w, q) - np.log(np.abs(self.slopes(w, q)[0]))
        return np.where(tail > 1e-290, np.log(tail), np.where(np.isnan(far), -np.inf, far))


class Weibull(Family):
    """W is the log of a unit exponential."""

    def log_pdf(self, w: Array, q: float) -> Array:
        return w - np.exp(w)

    def log_sf(self, w: Array, q: float) -> Array:
        return -np.exp(w)

    def slopes(self, w: Array, q: float) -> tuple[Array, Array]:
        hazard = np.exp(w)
        return 1 - hazard, -hazard

    def quantile(self, p: Array, q: float) -> Array:
        return np.log(-np.log1p(-p))

    def log_mean(self, sigma: float, q: float) -> tuple[float, float, float]:
        return special.gammaln(1 + sigma), special.digamma(1 + sigma), special.zeta(2, 1 + sigma)

    def biased_cdf(self, w: Array, sigma: float, q: float) -> Array:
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
        return -0.5 * w * w - _HALF_LOG_2PI

    def log_sf(self, w: Array, q: float) -> Array:
        return special.log_ndtr(-w)

    def slopes(self, w: Array, q: float) -> tuple[Array, Array]:
        return -w, np.full_like(w, -1.0)

    def quantile(self, p: Array, q: float) -> Array:
        return special.ndtri(p)

    def log_mean(self, sigma: float, q: float) -> tuple[float, float, float]:
        return sigma**2 / 2, sigma, 1.0

    def biased_cdf(self, w: Array, sigma: float, q: float) -> Array:
        return special.ndtr(w - sigma)

    def biased_sample(self, rng: np.random.Generator, n: int, sigma: float, q: float) -> Array:
        return sigma + rng.standard_normal(n)

    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        return stats.lognorm(sigma, scale=scale)


class LogLogistic(Family):
    """W is standard logistic."""

    least_shape = 1.0

    def log_pdf(self, w: Array, q: float) -> Array:
        return -np.abs(w) - 2 * np.log1p(np.exp(-np.abs(w)))

    def log_sf(self, w: Array, q: float) -> Array:
        return special.log_expit(-w)

    def slopes(self, w: Array, q: float) -> tuple[Array, Array]:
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
        return special.betainc(1 + sigma, 1 - sigma, special.expit(w))

    def biased_sample(self, rng: np.random.Generator, n: int, sigma: float, q: float) -> Array:
        return np.log(rng.standard_gamma(1 + sigma, n) / rng.standard_gamma(1 - sigma, n))

    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        return stats.fisk(1 / sigma, scale=scale)


class Gamma(Family):
    """W is the log of a gamma variable of shape exp(q), and sigma is 1."""

    free_sigma = False
    free_q = True

    def standardise(self, shape: Any, skew: Any) -> tuple[float, float]:
        return 1.0, np.log(shape)

    def shapes(self, sigma: float, q: float) -> dict[str, float]:
        return {"shape": np.exp(q)}

    def log_pdf(self, w: Array, q: float) -> Array:
        return _log_gamma_pdf(w - q, np.exp(q))

    def log_sf(self, w: Array, q: float) -> Array:
        return self._log_tail(special.gammaincc(np.exp(q), np.exp(w)), w, q)

    def slopes(self, w: Array, q: float) -> tuple[Array, Array]:
        return np.exp(q) - np.exp(w), -np.exp(w)

    def quantile(self, p: Array, q: float) -> Array:
        return np.log(special.gammaincinv(np.exp(q), p))

    def log_mean(self, sigma: float, q: float) -> tuple[float, float, float]:
        return q, 0.0, 0.0  # sigma is fixed, so its derivatives are never used

    def biased_cdf(self, w: Array, sigma: float, q: float) -> Array:
        return special.gammainc(np.exp(q) + 1, np.exp(w))

    def biased_sample(self, rng: np.random.Generator, n: int, sigma: float, q: float) -> Array:
        return np.log(rng.standard_gamma(np.exp(q) + 1, n))

    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        return stats.gamma(np.exp(q), scale=scale)


class GeneralizedGamma(Family):
    """Prentice's form: W = log(q²·G)/q for a gamma variable G of shape 1/q².

    It passes smoothly through the log-normal at q = 0, where Stacy's parameters diverge.
    """

    free_q = True
    parameters = ("scale", "shape", "skew")

    def standardise(self, shape: Any, skew: Any) -> tuple[float, float]:
        return shape, skew

    def shapes(self, sigma: float, q: float) -> dict[str, float]:
        return {"shape": sigma, "skew": q}

    def log_pdf(self, w: Array, q: float) -> Array:
        q = _off_zero(q)
        return _log_gamma_pdf(q * w, q**-2) + np.log(abs(q))

    def log_sf(self, w: Array, q: float) -> Array:
        q = _off_zero(q)
        tail = special.gammaincc if q > 0 else special.gammainc
        return self._log_tail(tail(q**-2, np.exp(q * w) / q**2), w, q)

    def slopes(self, w: Array, q: float) -> tuple[Array, Array]:
        q = _off_zero(q)
        return -np.expm1(q * w) / q, -np.exp(q * w)

    def quantile(self, p: Array, q: float) -> Array:
        q = _off_zero(q)
        inverse = special.gammaincinv if q > 0 else special.gammainccinv
        return np.log(q**2 * inverse(q**-2, p)) / q

    def log_mean(self, sigma: float, q: float) -> tuple[float, float, float]:
        q = _off_zero(q)
        k, tilt = q**-2, sigma * q
        if tilt <= -1:
            return np.inf, np.nan, np.nan
        tilted, log_ratio = k * (1 + tilt), np.log1p(tilt)
        value = tilted * log_ratio - k * tilt - log_ratio / 2 + _stirling(tilted) - _stirling(k)
        return value, (special.digamma(tilted) - np.log(k)) / q, k * special.zeta(2, tilted)

    def biased_cdf(self, w: Array, sigma: float, q: float) -> Array:
        q = _off_zero(q)
        head = special.gammainc if q > 0 else special.gammaincc
        return head(q**-2 + sigma / q, np.exp(q * w) / q**2)

    def biased_sample(self, rng: np.random.Generator, n: int, sigma: float, q: float) -> Array:
        q = _off_zero(q)
        # Gamma(k) is Gamma(k + 1)·U^(1/k); on the log scale a small k cannot underflow.
        k = q**-2 + sigma / q
        return (np.log(q**2 * rng.standard_gamma(k + 1, n)) - rng.standard_exponential(n) / k) / q

    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        q = _off_zero(q)
        shift = 2 * sigma * np.log(abs(q)) / q
        if abs(shift) > 600:  # SciPy's scale would overflow; the law is all but log-normal
            return stats.lognorm(sigma, scale=scale * np.exp(-sigma * q / 2))
        return stats.gengamma(q**-2, q / sigma, scale=scale * np.exp(shift))


class Pareto(Family):
    """W is a unit exponential, so the scale is the lower bound of T."""

    least_shape = 1.0

    def log_pdf(self, w: Array, q: float) -> Array:
        return np.where(w >= -1e-12, -w, -np.inf)

    def log_sf(self, w: Array, q: float) -> Array:
        return -np.maximum(w, 0)

    def slopes(self, w: Array, q: float) -> tuple[Array, Array]:
        return np.full_like(w, -1.0), np.zeros_like(w)

    def quantile(self, p: Array, q: float) -> Array:
        return -np.log1p(-p)

    def log_mean(self, sigma: float, q: float) -> tuple[float, float, float]:
        return -np.log1p(-sigma), 1 / (1 - sigma), (1 - sigma) ** -2

    def biased_cdf(self, w: Array, sigma: float, q: float) -> Array:
        return -np.expm1((sigma - 1) * np.maximum(w, 0))

    def biased_sample(self, rng: np.random.Generator, n: int, sigma: float, q: float) -> Array:
        return rng.standard_exponential(n) / (1 - sigma)

    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        return stats.pareto(1 / sigma, scale=scale)


def _off_zero(q: float) -> float:
    return q if abs(q) > 1e-7 else 1e-7


def _stirling(k: float) -> float:
    """Return log Γ(k) less Stirling's approximation, without cancellation for large k."""
    if k > 50:
        return 1 / (12 * k) - 1 / (360 * k**3) + 1 / (1260 * k**5)
    return special.gammaln(k) - (k - 0.5) * np.log(k) + k - _HALF_LOG_2PI


def _log_gamma_pdf(z: Array, k: float) -> Array:
    """Return the log density of log(G / k), for G gamma of shape k."""
    return np.log(k) / 2 - _HALF_LOG_2PI - _stirling(k) - k * (np.expm1(z) - z)


FAMILIES: dict[str, Family] = {
    "exponential": Exponential(),
    "weibull": Weibull(),
    "lognormal": LogNormal(),
    "loglogistic": LogLogistic(),
    "gamma": Gamma(),
    "generalized_gamma": GeneralizedGamma(),
    "pareto": Pareto(),
}
