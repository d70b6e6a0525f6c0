"""A parametric survival curve: one member of one family."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import integrate

from .._utils.messages import define
from .._utils.typing import Array
from ..curve import check_probabilities
from ..exceptions import ArgumentError, notice
from ..inputs.validation import check_number, check_option, check_times
from . import FALLING_GOMPERTZ, FAMILIES, Family

define("parameter_not_in_family", "The {family} family has no {name}.")


@dataclass(frozen=True)
class Distribution:
    """The distribution of survival time in the population. Call it for P(T > t).

    Parameters
    ----------
    family : str
        ``exponential``, ``weibull``, ``lognormal``, ``loglogistic``, ``gamma``,
        ``generalized_gamma``, ``gompertz`` or ``pareto``.
    shape : float, optional
        As in SciPy's ``expon``, ``weibull_min``, ``lognorm``, ``fisk``, ``gamma``, ``gompertz`` and
        ``pareto``. Gompertz's hazard is rate·exp(growth·t), with growth = 1/scale and rate =
        shape/scale; a negative shape gives a falling hazard, with the signs of both turned. The
        generalized gamma is in Prentice's form, with σ as ``shape`` and exp(μ) as
        ``scale``.
    scale : float, default=1.0
        As in SciPy's ``expon``, ``weibull_min``, ``lognorm``, ``fisk``, ``gamma``, ``gompertz`` and
        ``pareto``. Gompertz's hazard is rate·exp(growth·t), with growth = 1/scale and rate =
        shape/scale; a negative shape gives a falling hazard, with the signs of both turned. The
        generalized gamma is in Prentice's form, with σ as ``shape`` and exp(μ) as
        ``scale``.
    skew : float, optional
        Prentice's Q, for the generalized gamma alone: 1 is the Weibull and 0 the log-normal.

    See Also
    --------
    ParametricSurvival : A parametric model for any censoring and truncation.
    prevalent_cohort : Simulate a left-truncated, right-censored cohort.

    Examples
    --------
    >>> from sklsurv_lb import Distribution
    >>> exponential = Distribution("exponential", scale=2)
    >>> exponential.mean(), round(float(exponential(2)), 4)
    (2.0, 0.3679)
    """

    family: str
    shape: float | None = None
    scale: float = 1.0
    skew: float | None = None

    def __post_init__(self) -> None:
        check_option("family", self.family, FAMILIES)
        lowest = {"scale": 0.0, "shape": 0.0, "skew": -np.inf}
        if self._is_falling:
            lowest["shape"] = -np.inf
        for name, low in lowest.items():
            if name in self._formulas.parameters:
                check_number(name, getattr(self, name), low)
            elif getattr(self, name) is not None:
                raise ArgumentError(
                    notice("parameter_not_in_family", family=self.family, name=name)
                )

    @classmethod
    def from_standard(
        cls, family: str, log_scale: float, sigma: float, q: float, formulas: Family | None = None
    ) -> "Distribution":
        """Build the distribution of log T = ``log_scale`` + ``sigma``·W.

        Parameters
        ----------
        family : str
            The name of the family.
        log_scale : float
            The location of log T.
        sigma : float
            The scale of log T.
        q : float
            The shape of the standard variable W, if it has one.
        formulas : Family, optional
            Those that were fitted, where the family has more than one set.

        Returns
        -------
        Distribution
            The same distribution, in the family's own parameters.
        """
        formulas = formulas or FAMILIES[family]
        shapes = {name: float(v) for name, v in formulas.shapes(sigma, q).items()}
        return cls(family, scale=float(np.exp(log_scale)), **shapes)

    @property
    def parameters(self) -> dict[str, float]:
        """The family's own parameters, by name. Gompertz's are ``rate`` and ``growth``."""
        if self.family == "gompertz":
            direction = -1 if self._is_falling else 1
            return {"rate": abs(self.shape or 0.0) / self.scale, "growth": direction / self.scale}
        return {name: getattr(self, name) for name in self._formulas.parameters}

    def __call__(self, times: Any) -> Any:
        """Return P(T > t) at each time.

        Parameters
        ----------
        times : float or array-like
            Times from onset.

        Returns
        -------
        float or numpy.ndarray
            The survival probabilities, shaped as ``times``.
        """
        return np.exp(-self.cumulative_hazard(times))

    @np.errstate(all="ignore")
    def cumulative_hazard(self, times: Any) -> Any:
        """Return −log P(T > t).

        Parameters
        ----------
        times : float or array-like
            Times from onset.

        Returns
        -------
        float or numpy.ndarray
            The cumulative hazard, shaped as ``times``.
        """
        # Subtracting from 0.0 avoids a negative zero.
        return 0.0 - self._formulas.log_sf(self._to_standard(times), self._standard[1])

    @np.errstate(all="ignore")
    def hazard(self, times: Any) -> Any:
        """Return the hazard; at time 0, its value just after.

        Parameters
        ----------
        times : float or array-like
            Times from onset.

        Returns
        -------
        float or numpy.ndarray
            The hazard, per unit of time, shaped as ``times``.
        """
        t = check_times(times)
        after = np.maximum(t, 1e-100 * self.scale)
        sigma, q = self._standard
        log_pdf = self._formulas.log_pdf(self._to_standard(after), q)
        return (t >= 0) * np.exp(log_pdf + self.cumulative_hazard(after)) / (sigma * after)

    @np.errstate(all="ignore")
    def quantile(self, q: Any) -> Any:
        """Return the time by which a share ``q`` has failed.

        Parameters
        ----------
        q : float or array-like
            The shares that have failed, between 0 and 1. The median is at 0.5.

        Returns
        -------
        float or numpy.ndarray
            Times from onset, shaped as ``q``.
        """
        sigma, standard_shape = self._standard
        return self.scale * np.exp(
            sigma * self._formulas.quantile(check_probabilities(q), standard_shape)
        )

    def mean(self) -> float:
        """Return the mean; infinite if the tail is too heavy.

        Returns
        -------
        float
            The mean survival time.
        """
        return float(self.scale * np.exp(self._formulas.log_mean(*self._standard)[0]))

    def restricted_mean(self, tau: float) -> float:
        """Return the restricted mean survival time (RMST), the area under the curve up to ``tau``.

        Parameters
        ----------
        tau : float
            The time from onset up to which the mean is taken.

        Returns
        -------
        float
            The restricted mean survival time (RMST), the mean of min(T, tau).
        """
        check_number("tau", tau, allow_low=True)
        if np.isinf(self.mean()):  # so the tail is heavy, and smooth in log time
            knots = self.quantile([1e-12, 0.01, 0.5, 0.99])
            edges = np.log(np.unique(np.minimum(np.append(knots, tau), tau))) if tau else [-np.inf]
            parts = (
                integrate.quad(lambda u: np.exp(u) * self(np.exp(u)), *ends)[0]
                for ends in pairwise(edges)
            )
            return float(np.exp(edges[0]) + sum(parts))
        # E min(T, tau) = E[T; T ≤ tau] + tau·S(tau).
        return float(self.mean() * self.length_biased_cdf(tau) + tau * self(tau))

    @np.errstate(all="ignore")
    def length_biased_cdf(self, times: Any) -> Any:
        """Return the distribution function of the density t·f(t)/μ.

        Parameters
        ----------
        times : float or array-like
            Times from onset.

        Returns
        -------
        float or numpy.ndarray
            The share of a length-biased sample that has failed by each time, shaped as ``times``.
        """
        self._require_finite_mean()
        return self._formulas.biased_cdf(self._to_standard(times), *self._standard)

    @np.errstate(all="ignore")
    def sample_length_biased(self, n: int, rng: np.random.Generator) -> Array:
        """Draw exactly from the density t·f(t)/μ.

        Parameters
        ----------
        n : int
            The number of times to draw.
        rng : numpy.random.Generator
            The source of random numbers.

        Returns
        -------
        ndarray of shape (n,)
            The length-biased survival times.
        """
        self._require_finite_mean()
        sigma, q = self._standard
        return self.scale * np.exp(sigma * self._formulas.biased_sample(rng, n, sigma, q))

    def to_scipy(self) -> Any:
        """Return the same distribution as a frozen SciPy distribution.

        Returns
        -------
        frozen SciPy distribution
            It has ``pdf``, ``sf``, ``rvs`` and the rest.
        """
        return self._formulas.frozen(self.scale, *self._standard)

    @property
    def _formulas(self) -> Family:
        return FALLING_GOMPERTZ if self._is_falling else FAMILIES[self.family]

    @property
    def _is_falling(self) -> bool:
        return self.family == "gompertz" and isinstance(self.shape, float | int) and self.shape < 0

    @property
    def _standard(self) -> tuple[float, float]:
        """The parameters as (sigma, q)."""
        return self._formulas.standardise(self.shape, self.skew)

    def _require_finite_mean(self) -> None:
        if np.isinf(self.mean()):
            raise ArgumentError(notice("infinite_mean"))

    def _to_standard(self, times: Any) -> Array:
        return np.log(np.maximum(check_times(times), 0) / self.scale) / self._standard[0]
