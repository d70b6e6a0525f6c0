"""What a family must supply."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._utils.typing import Array

HALF_LOG_2PI = 0.5 * np.log(2 * np.pi)


class Standard(ABC):
    """A standard variable W, which is all that the likelihood needs.

    Its methods work element by element on ``w``. ``q`` is W's own shape, which is estimated if
    ``free_q`` and otherwise ignored. A confidence interval of survival is symmetric in W if
    ``is_scale_of_intervals``, and otherwise in the log of the cumulative hazard.
    """

    free_q = False
    is_scale_of_intervals = True

    @abstractmethod
    def log_pdf(self, w: Array, q: float) -> Array:
        """Return the log density of W."""

    @abstractmethod
    def log_sf(self, w: Array, q: float) -> Array:
        """Return log P(W > w)."""

    def log_hazard(self, w: Array, q: float) -> Array:
        """Return the log of W's hazard."""
        return self.log_pdf(w, q) - self.log_sf(w, q)

    @abstractmethod
    def log_pdf_derivatives(self, w: Array, q: float) -> tuple[Array, Array]:
        """Return the first two derivatives of the log density."""

    @abstractmethod
    def quantile(self, p: Array, q: float) -> Array:
        """Return the quantiles of W."""

    def finest_scale(self, q: float) -> float:
        """Return the distance in w over which the density changes markedly; 1 for the normal."""
        lower, upper = self.quantile(np.array([0.25, 0.75]), q)
        return (upper - lower) / 1.35


class Family(Standard):
    """A standard variable with the parameters, mean and length-biased form of its family.

    The time is log T = log(scale) + sigma·W. ``parameters`` names the arguments of `Distribution`
    that the family takes, and sigma is estimated if ``free_sigma``.
    """

    free_sigma = True
    parameters: tuple[str, ...] = ("scale", "shape")
    least_shape = 0.0  # a shape must exceed this for the mean to be finite

    def standardise(self, shape: Any, skew: Any) -> tuple[float, float]:
        """Turn the user's parameters into (sigma, q)."""
        return 1 / shape, 0.0

    def shapes(self, sigma: float, q: float) -> dict[str, float]:
        """Turn (sigma, q) into the user's parameters."""
        return {"shape": 1 / sigma}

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
        """Return the distribution of T as a frozen SciPy distribution."""
