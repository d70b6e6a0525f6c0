"""The gamma families, whose tails are incomplete gamma functions."""

from typing import Any

import numpy as np
from scipy import special, stats

from .._utils.typing import Array
from .base import HALF_LOG_2PI, Family


class _GammaTails(Family):
    """A family whose survival function is a tail of a gamma distribution."""

    def _log_tail(self, k: float, x: Array, upper: bool, w: Array, q: float) -> Array:
        """Return log P(W > w), which is the ``upper`` or lower tail at x of a gamma of shape k."""
        x = np.asarray(x)
        head = special.gammainc(k, x)
        # The smaller tail holds the digits. SciPy's upper one is up to thirty times slower than
        # its lower one, so it is asked for only where subtracting from 1 would lose some.
        tail = np.asarray(1 - head)
        is_small = tail < 0.05
        tail[is_small] = special.gammaincc(k, x[is_small])
        area, complement = (tail, head) if upper else (head, tail)
        near_one = np.log1p(-np.minimum(complement, 0.05))
        log_area = np.where(complement < 0.05, near_one, np.log(area))
        if (area > 1e-290).all():
            return log_area
        # Where the area underflows, it is close to the density over the slope of its logarithm.
        far_tail = self.log_pdf(w, q) - np.log(np.abs(self.log_pdf_derivatives(w, q)[0]))
        return np.where(area > 1e-290, log_area, np.where(np.isnan(far_tail), -np.inf, far_tail))


class Gamma(_GammaTails):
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
        return self._log_tail(np.exp(q), np.exp(w), True, w, q)

    def log_pdf_derivatives(self, w: Array, q: float) -> tuple[Array, Array]:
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


class GeneralizedGamma(_GammaTails):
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
        q = _away_from_zero(q)
        return _log_gamma_pdf(q * w, q**-2) + np.log(abs(q))

    def log_sf(self, w: Array, q: float) -> Array:
        q = _away_from_zero(q)
        return self._log_tail(q**-2, np.exp(q * w) / q**2, q > 0, w, q)

    def log_pdf_derivatives(self, w: Array, q: float) -> tuple[Array, Array]:
        q = _away_from_zero(q)
        return -np.expm1(q * w) / q, -np.exp(q * w)

    def quantile(self, p: Array, q: float) -> Array:
        q = _away_from_zero(q)
        inverse = special.gammaincinv if q > 0 else special.gammainccinv
        return np.log(q**2 * inverse(q**-2, p)) / q

    def finest_scale(self, q: float) -> float:
        return 1 / max(abs(q), 1.0)  # a strong skew gives the density a cliff on one side

    def log_mean(self, sigma: float, q: float) -> tuple[float, float, float]:
        q = _away_from_zero(q)
        k = q**-2
        tilt = sigma * q
        if tilt <= -1:
            return np.inf, np.nan, np.nan
        tilted = k * (1 + tilt)
        log_ratio = np.log1p(tilt)
        # log Γ(tilted) − log Γ(k) by Stirling's formula, since both are huge near q = 0.
        value = (
            tilted * log_ratio
            - k * tilt
            - log_ratio / 2
            + _stirling_error(tilted)
            - _stirling_error(k)
        )
        return value, (special.digamma(tilted) - np.log(k)) / q, k * special.zeta(2, tilted)

    def biased_cdf(self, w: Array, sigma: float, q: float) -> Array:
        q = _away_from_zero(q)
        head = special.gammainc if q > 0 else special.gammaincc
        return head(q**-2 + sigma / q, np.exp(q * w) / q**2)

    def biased_sample(self, rng: np.random.Generator, n: int, sigma: float, q: float) -> Array:
        q = _away_from_zero(q)
        # Gamma(k) is Gamma(k + 1)·U^(1/k); on the log scale a small k cannot underflow.
        k = q**-2 + sigma / q
        return (np.log(q**2 * rng.standard_gamma(k + 1, n)) - rng.standard_exponential(n) / k) / q

    def frozen(self, scale: float, sigma: float, q: float) -> Any:
        q = _away_from_zero(q)
        shift = 2 * sigma * np.log(abs(q)) / q
        if abs(shift) > 600:  # SciPy's scale would overflow; this is all but log-normal
            return stats.lognorm(sigma, scale=scale * np.exp(-sigma * q / 2))
        return stats.gengamma(q**-2, q / sigma, scale=scale * np.exp(shift))


def _away_from_zero(q: float) -> float:
    """Keep q from 0, where the formulas divide by it although their limit is smooth."""
    return q if abs(q) > 1e-7 else 1e-7


def _stirling_error(k: float) -> float:
    """Return log Γ(k) less Stirling's approximation, without cancellation for large k."""
    if k > 50:
        return 1 / (12 * k) - 1 / (360 * k**3) + 1 / (1260 * k**5)
    return special.gammaln(k) - (k - 0.5) * np.log(k) + k - HALF_LOG_2PI


def _log_gamma_pdf(z: Array, k: float) -> Array:
    """Return the log density of log(G / k), for G gamma of shape k."""
    return np.log(k) / 2 - HALF_LOG_2PI - _stirling_error(k) - k * (np.expm1(z) - z)
