"""A family's likelihood for exact or right-censored times with no covariates.

`Likelihood` gives the same numbers. But a test of fit asks for them thousands of times on a few
hundred rows, where that class spends most of its time in putting its terms together.
"""

import numpy as np

from ..._utils.typing import Array
from ...families import Family
from .likelihood import Sample, by_length, with_differenced_shape
from .terms import Derivatives, StandardVariable, log_survival_derivatives


def is_one_plain_sample(sample: Sample) -> bool:
    """Say whether `OneSampleLikelihood` serves."""
    return (
        not sample.columns.shape[1]
        and sample.bias in (None, by_length)
        and sample.cutoff is None
        and sample.onset_window is None
        and bool(((sample.left == sample.right) | (sample.right == np.inf)).all())
    )


class OneSampleLikelihood:
    """The log-likelihood of the log times, with its derivatives.

    The parameters are the location, then log sigma and q where the family leaves them free.
    """

    def __init__(self, family: Family, sample: Sample) -> None:
        self.family = family
        exact = sample.left == sample.right
        censored = ~exact & (sample.left > 0)
        times = [sample.left[exact], sample.left[censored]]
        weights = [sample.weight[exact], sample.weight[censored]]
        if sample.entry is not None:  # an entry divides by the survival to it
            late = sample.entry > 0
            times.append(sample.entry[late])
            weights.append(-sample.weight[late])
        self._log_time = np.log(np.concatenate(times))
        self._weight = np.concatenate(weights)
        self._n_exact = len(times[0])
        self._deaths = weights[0].sum()
        self._n_biased = 0.0 if sample.bias is None else sample.weight.sum()

    def __call__(self, point: Array) -> Derivatives:
        location = point[0]
        log_sigma = point[1] if self.family.free_sigma else 0.0
        if not self.family.free_q:
            return self._at(location, log_sigma, 0.0)
        return with_differenced_shape(lambda q: self._at(location, log_sigma, q), point[-1])

    def _at(self, location: float, log_sigma: float, q: float) -> Derivatives:
        """Return the value, and its derivatives in the location and any free log sigma."""
        family = self.family
        sigma = np.exp(log_sigma)
        w = (self._log_time - location) / sigma
        n_exact = self._n_exact
        # Each time's log density or log survival, and two derivatives of that in w.
        parts = np.empty((3, len(w)))
        parts[0, :n_exact] = family.log_pdf(w[:n_exact], q)
        parts[1, :n_exact], parts[2, :n_exact] = family.log_pdf_derivatives(w[:n_exact], q)
        if n_exact < len(w):
            parts[:, n_exact:] = log_survival_derivatives(StandardVariable(family, q), w[n_exact:])
        weight_w = self._weight * w
        value, slope, curvature = parts @ self._weight
        slope_w, curvature_w = parts[1:] @ weight_w
        curvature_ww = parts[2] @ (weight_w * w)
        # Length bias divides each row by the mean, whose log is the location and a part in sigma.
        n = self._n_biased
        mean, mean_slope, mean_curvature = family.log_mean(sigma, q) if n else (0.0, 0.0, 0.0)
        value -= self._deaths * log_sigma + n * (location + mean)
        # The chain rule: w falls by 1/sigma with the location, and by w with log sigma.
        gradient = np.array([-slope / sigma - n, -slope_w - self._deaths - n * sigma * mean_slope])
        mixed = (curvature_w + slope) / sigma
        last = curvature_ww + slope_w - n * sigma * (mean_slope + sigma * mean_curvature)
        hessian = np.array([[curvature / sigma**2, mixed], [mixed, last]])
        n_free = 1 + family.free_sigma
        return value, gradient[:n_free], hessian[:n_free, :n_free]
