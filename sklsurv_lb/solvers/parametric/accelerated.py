"""The accelerated failure time model, log T = location + sigma·W, and its maximum likelihood.

The parameters are the intercept and coefficients of the location, then log sigma and q where the
family leaves them free.
"""

import numpy as np

from ..._utils.typing import Array
from ...families import FALLING_GOMPERTZ, FAMILIES, Family, Gompertz, Pareto, RoundedPareto
from ..base.newton import Maximum, Objective, maximise
from .likelihood import Likelihood, Model, Sample, by_length
from .one_sample import OneSampleLikelihood, is_one_plain_sample
from .pareto import ParetoSample, fit_pareto
from .terms import LikelihoodTerm, MeanLength

_REFIT_DISTANCE = 6.0  # a scale or shape 400 times the one that made the data is running away
_PILOT_ROWS = 600  # a large sample starts from the fit to about so many of its rows


def split_parameters(family: Family, point: Array) -> tuple[Array, float, float]:
    """Return the coefficients, sigma and q."""
    n_coef = len(point) - int(family.free_sigma) - int(family.free_q)
    sigma = np.exp(point[n_coef]) if family.free_sigma else 1.0
    q = point[-1] if family.free_q else 0.0
    return point[:n_coef], sigma, q


class AcceleratedTime(Model):
    """w = (log t − location)/sigma. Log times are taken from ``origin``, to keep sums small."""

    family: Family

    def __init__(self, family: Family, origin: float = 0.0) -> None:
        self.family = family
        self.origin = origin

    def basis(self, log_time: Array) -> Array:
        basis = np.ones((len(log_time), 2))
        basis[:, 0] = log_time - self.origin
        return basis

    def slopes(self, log_time: Array) -> Array:
        return np.ones((len(log_time), 1))

    def natural(self, point: Array) -> tuple[Array, Array]:
        free_sigma = self.family.free_sigma
        precision = np.exp(-point[-1]) if free_sigma else 1.0
        coef = point[1:-1] if free_sigma else point[1:]
        phi = precision * np.concatenate([[1.0, self.origin - point[0]], -coef])
        jacobian = -precision * np.eye(len(phi), len(point), -1)
        if free_sigma:
            jacobian[:, -1] = -phi
        return phi, jacobian

    def curvature(self, point: Array, gradient: Array) -> Array:
        hessian = np.zeros((len(point), len(point)))
        if self.family.free_sigma:
            # φ is linear in the coefficients, and its derivative in log sigma is −φ.
            hessian[-1] = -gradient @ self.natural(point)[1]
            hessian[:, -1] = hessian[-1]
        return hessian

    def size_bias(self, sample: Sample) -> LikelihoodTerm:
        if sample.bias is not by_length:
            return super().size_bias(sample)
        return MeanLength(
            self.family, np.column_stack([np.ones(len(sample.left)), sample.columns]), self.origin
        )


def family_likelihood(family: Family, sample: Sample, ridge: Array) -> Likelihood:
    """Return a family's likelihood, with this ``ridge`` on the coefficients of the columns."""
    model = AcceleratedTime(family, float(sample.log_times.mean()))
    return Likelihood(model, sample, np.append(0.0, ridge))


def refit_family(family: Family, sample: Sample, start: Array, max_iter: int) -> Maximum:
    """Maximise the likelihood of a resample with no covariates, from a ``start`` near by."""
    if isinstance(family, Pareto):
        return _fit_pareto(family_likelihood(family, sample, np.zeros(0)), max_iter)
    likelihood: Objective
    if is_one_plain_sample(sample):
        likelihood = OneSampleLikelihood(family, sample)
    else:
        likelihood = family_likelihood(family, sample, np.zeros(0))
    return maximise(likelihood, start, max_iter, _REFIT_DISTANCE, point_only=True)


def fit_family(likelihood: Likelihood, max_iter: int = 100) -> Maximum:
    """Maximise the likelihood, starting from moments."""
    model = likelihood.model
    sample = likelihood.sample
    assert isinstance(model, AcceleratedTime)
    if isinstance(model.family, Pareto):
        return _fit_pareto(likelihood, max_iter)
    if len(sample.left) >= 8 * _PILOT_ROWS:
        step = len(sample.left) // _PILOT_ROWS
        subsample = Sample._make(v[::step] if isinstance(v, np.ndarray) else v for v in sample)
        if len(subsample.log_times):
            pilot = fit_family(
                Likelihood(model, subsample, likelihood.ridge / step), min(max_iter, 15)
            )
            if pilot.converged:
                if sample.onset_window is not None:
                    likelihood.sample = sample._replace(detail=model.detail(pilot.point, subsample))
                maximum = maximise(likelihood, pilot.point, max_iter)
                if maximum.converged:
                    return maximum
    maximum = maximise(likelihood, _start(model.family, sample), max_iter)
    if maximum.converged or sample.bias is not None or not model.family.free_q:
        return maximum
    # Moments can be far off under delayed entry or heavy censoring. A Weibull fit is nearer.
    weibull = fit_family(
        family_likelihood(FAMILIES["weibull"], sample, likelihood.ridge[1:]), max_iter
    )
    if not weibull.converged:
        return maximum
    coef = weibull.point[:-1]
    sigma = np.exp(weibull.point[-1])
    start = _from_moments(model.family, coef[0] - 0.4 * sigma, 1.2 * sigma, len(coef), False)
    start[1 : len(coef)] = coef[1:]
    second_try = maximise(likelihood, start, max_iter)
    return (
        second_try if second_try.converged and second_try.value > maximum.value - 1e-6 else maximum
    )


def fit_named_family(
    name: str, sample: Sample, ridge: Array, max_iter: int = 100
) -> tuple[Family, Likelihood, Maximum]:
    """Fit a family, and return the formulas that were used: Gompertz's hazard may rise or fall."""
    likelihood = family_likelihood(FAMILIES[name], sample, ridge)
    maximum = fit_family(likelihood, max_iter)
    # A hazard that should fall is fitted as level, by a scale far beyond the last time.
    is_level = maximum.point[0] > sample.log_times.max() + 4
    if name == "gompertz" and sample.bias is None and (is_level or not maximum.converged):
        falling = family_likelihood(FALLING_GOMPERTZ, sample, ridge)
        other = fit_family(falling, max_iter)
        if other.converged and not other.value < maximum.value:
            return FALLING_GOMPERTZ, falling, other
    return FAMILIES[name], likelihood, maximum


def _start(family: Family, sample: Sample) -> Array:
    """Return starting values from the moments of the log times."""
    centre, spread = sample.moments()
    if not family.free_sigma and not family.free_q:  # the exponential's own estimate, or near it
        seen, log_time = sample.typical_log_time()
        total = sample.weight[seen] @ np.exp(log_time - centre)
        centre += np.log(total / sample.weight.sum() / (1 if sample.bias is None else 2))
    return _from_moments(
        family, centre, spread, 1 + sample.columns.shape[1], sample.bias is not None
    )


def _from_moments(family: Family, centre: float, spread: float, n_coef: int, biased: bool) -> Array:
    """Return parameters that give log T roughly this centre and spread, with no effects."""
    shapes = []
    if family.free_sigma:
        sigma = min(spread / 1.5, 0.7) if family.least_shape else spread
        shapes = [np.log(sigma)]
        if family.free_q:
            shapes.append(0.5)  # halfway from the log-normal to the Weibull
        if biased:  # long times are over-represented
            centre -= sigma**2 / 2
    elif family is FALLING_GOMPERTZ:  # it falls slowly, and the median is near the centre
        shapes = [1.0]
        centre += 1.2
    elif isinstance(family, Gompertz):  # with the median at the centre
        growth = np.clip(1 / spread - 0.5, 0.3, 300)
        shapes = [np.log(0.7 / np.expm1(growth))]
        centre = centre - np.log(growth)
    elif family.free_q:  # the gamma, whose log has a variance near 1/shape
        shapes = [-2 * np.log(spread)]
        centre -= np.log1p(spread**-2)
    return np.concatenate([[centre], np.zeros(n_coef - 1), shapes])


@np.errstate(all="ignore")
def _fit_pareto(likelihood: Likelihood, max_iter: int) -> Maximum:
    """Solve right-censored rows under length bias exactly, and others by rounding less and less."""
    sample = likelihood.sample
    ridge = likelihood.ridge
    design = np.column_stack([np.ones(len(sample.left)), sample.columns])
    exact = sample.left == sample.right
    is_biased = sample.bias is by_length and sample.prevalent is None
    if is_biased and (exact | np.isinf(sample.right)).all() and sample.left.all():
        rows = ParetoSample(design, np.log(sample.left), exact, sample.weight, ridge)
        return fit_pareto(rows, max_iter)
    point = _start(FAMILIES["pareto"], sample)
    n_iter = 0
    for width in 0.5 * 3.0 ** -np.arange(14):
        maximum = maximise(
            family_likelihood(RoundedPareto(width), sample, ridge[1:]), point, max_iter
        )
        point = maximum.point
        n_iter = n_iter + maximum.n_iter
    if exact.any():  # no event may lie below the bound
        point[0] += min((np.log(sample.left[exact]) - design[exact] @ point[:-1]).min(), 0)
    value, _, hessian = likelihood(point)
    converged = maximum.converged and bool(np.isfinite(value))
    return Maximum(point, value, hessian[-1:, -1:], maximum.drift, n_iter, converged)
