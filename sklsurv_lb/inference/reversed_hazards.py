"""The likelihood-ratio test of proportional reversed hazards between groups.

Under F = F₀^exp(β), group g has −log(−log F) = s(log t) − β_g, for one rising spline s. The wider
model has exp(τ_g)·s(log t) − β_g, with τ = 0 in the first group, and so is still a distribution.
"""

from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._utils.messages import define
from .._utils.typing import Array
from ..estimators.parametric.sample import make_sample, rows_for_likelihood
from ..exceptions import DataError, notice, warn, with_notice
from ..families import Gumbel
from ..solvers.base.newton import Maximum, maximise
from ..solvers.parametric.likelihood import Likelihood, Sample
from ..solvers.parametric.spline import Spline, fit_spline, place_knots
from ..target import Outcome
from ..uncertainty import SamplingUnits

_MAX_ITER = 100
_FLAT = 0.01  # a log-likelihood whose gradient is below this has all but stopped rising

define(
    "too_few_times_for_reversed_hazards",
    "The reversed hazards cannot be checked: group {label!r} needs events at two or more "
    "different times, or in different intervals.",
    python_only=True,
)
define(
    "reversed_hazards_check_not_converged",
    "A spline behind the check of reversed hazards did not converge, so the p-value is doubtful.",
    "Try a smaller df.",
    python_only=True,
)


class SlopeComparison(NamedTuple):
    """The chi-square statistic, and each group's multiple of the first group's spline."""

    statistic: float
    slope_ratios: Array


def compare_slopes(outcome: Outcome, codes: Array, labels: list[Any], df: int) -> SlopeComparison:
    """Fit the groups with one slope and with one each, and compare the likelihoods.

    Parameters
    ----------
    outcome : Outcome
        A row for each subject.
    codes : numpy.ndarray of shape (n_rows,)
        Each row's place in ``labels``.
    labels : list
        The labels of the groups.
    df : int
        The most degrees of freedom that the spline may have.

    Returns
    -------
    SlopeComparison
    """
    used = rows_for_likelihood(outcome, length_biased=False, method="check_reversed_hazards")
    units = SamplingUnits.of(outcome).take(used)
    outcome, codes = outcome.take(used), codes[used]
    n_groups = len(labels)
    sample = make_sample(outcome, np.empty((len(codes), 0)), None)
    model = Spline(Gumbel(), _knots(sample, codes, labels, df), -1.0)

    dummies = np.eye(n_groups)[codes, 1:]
    null_likelihood = Likelihood(model, sample._replace(columns=dummies), np.zeros(0))
    null = fit_spline(null_likelihood, _MAX_ITER)
    wider_likelihood = _OwnSlopes(model, outcome, codes)
    shifts = null.point[0] + np.append(0.0, null.point[1:n_groups])
    start = np.concatenate([shifts, null.point[n_groups:], np.zeros(n_groups - 1)])
    wider = maximise(wider_likelihood, start, _MAX_ITER)
    if not (_is_at_top(null, null_likelihood) and _is_at_top(wider, wider_likelihood)):
        warn(with_notice(ConvergenceWarning, notice("reversed_hazards_check_not_converged")))

    statistic = max(2 * (wider.value - null.value), 0.0)
    if units.is_grouped:
        statistic /= _design_effect(wider_likelihood, start, units, n_groups - 1)
    return SlopeComparison(statistic, np.exp(np.append(0.0, wider.point[1 - n_groups :])))


class _OwnSlopes:
    """The wider model's log-likelihood, of each group's β, the spline's roots, and then each τ."""

    def __init__(self, model: Spline, outcome: Outcome, codes: Array) -> None:
        self.df = model.df
        self.members = [codes == group for group in range(codes.max() + 1)]
        self.likelihoods = []
        for rows in self.members:
            sample = make_sample(outcome.take(rows), np.empty((rows.sum(), 0)), None)
            self.likelihoods.append(Likelihood(model, sample, np.zeros(0)))

    def __call__(self, point: Array) -> tuple[float, Array, Array]:
        value = 0.0
        gradient = np.zeros(len(point))
        hessian = np.zeros((len(point), len(point)))
        for group, likelihood in enumerate(self.likelihoods):
            own, jacobian = self._in_group(point, group)
            own_value, own_gradient, own_hessian = likelihood(own)
            value += own_value
            gradient += own_gradient @ jacobian
            hessian += jacobian.T @ own_hessian @ jacobian
            if group:  # the second derivatives of roots·exp(τ/2)
                roots, tau = self._places(group)
                mixed = own_gradient[1:] * np.exp(point[tau] / 2) / 2
                hessian[roots, tau] += mixed
                hessian[tau, roots] += mixed
                hessian[tau, tau] += own_gradient[1:] @ own[1:] / 4
        return value, gradient, hessian

    def row_scores(self, point: Array) -> Array:
        """Return each row's gradient."""
        scores = np.zeros((len(self.members[0]), len(point)))
        for group, likelihood in enumerate(self.likelihoods):
            own, jacobian = self._in_group(point, group)
            scores[self.members[group]] = likelihood.row_scores(own) @ jacobian
        return scores

    def _places(self, group: int) -> tuple[slice, int]:
        """Return where the roots lie among the parameters, and where a later group's τ does."""
        end = len(self.members) + self.df
        return slice(len(self.members), end), end + group - 1

    def _in_group(self, point: Array, group: int) -> tuple[Array, Array]:
        """Return a group's own parameters, as `Spline` takes them, and their Jacobian."""
        roots, tau = self._places(group)
        scale = np.exp(point[tau] / 2) if group else 1.0  # the slope is the roots' square
        own = np.append(point[group], scale * point[roots])
        jacobian = np.zeros((len(own), len(point)))
        jacobian[0, group] = 1.0
        jacobian[1:, roots] = scale * np.eye(self.df)
        if group:
            jacobian[1:, tau] = own[1:] / 2
        return own, jacobian


def _knots(sample: Sample, codes: Array, labels: list[Any], df: int) -> Array:
    """Return the logs of the knots, refusing a group whose events say nothing of a slope."""
    has_time, log_time = sample.typical_log_time()
    failed = np.isfinite(sample.right[has_time])
    log_time, codes = log_time[failed], codes[has_time][failed]
    for group, label in enumerate(labels):
        if len(np.unique(log_time[codes == group])) < 2:
            raise DataError(notice("too_few_times_for_reversed_hazards", label=label))
    return place_knots(log_time, np.ones(len(log_time)), min(df, len(np.unique(log_time)) - 1))


@np.errstate(all="ignore")
def _is_at_top(maximum: Maximum, likelihood: Likelihood | _OwnSlopes) -> bool:
    # With late entry a β may run off to infinity. The likelihood has a limit there, and the test
    # needs no more than that.
    return maximum.converged or bool(np.abs(likelihood(maximum.point)[1]).max() < _FLAT)


def _design_effect(
    likelihood: _OwnSlopes, point: Array, units: SamplingUnits, n_tested: int
) -> float:
    """Return the design effect of the scores for τ, less what the other parameters explain."""
    others, tested = np.split(likelihood.row_scores(point), [-n_tested], axis=1)
    return units.design_effect(tested - others @ np.linalg.lstsq(others, tested, rcond=1e-8)[0])
