"""The lasso and the elastic net: a path of penalties, and the fit at one of them."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import ArgumentError, DataError, Remedy, notice, warn, with_notice
from ...inputs.validation import check_count
from ...solvers.cox.elastic_net import ElasticNet
from ..base.design import DesignMatrix
from .fit import CoxFit
from .partial import baseline_given_ratios, rescale_log_likelihood
from .rows import CoxRows

_MOST_WARM_UP_STEPS = 12

define(
    "not_converged_path",
    "The path did not converge at {n_failed} penalties, from alpha={alpha:.3g} down.",
    Remedy("Raise max_iter, or give larger alphas.", argument="max_iter"),
    python_only=True,
)
define("alphas_invalid", "alphas must be a count, or a list of numbers above 0.")
define(
    "nothing_to_penalise",
    "{arg.X} has no column but the strata, so there is no coefficient to penalise.",
    Remedy("Use {use} for the curves alone.", use=("DelayedEntryCox",)),
)


class Penalties(NamedTuple):
    """Falling values of alpha, and the penalties on the standardised columns for an alpha of 1."""

    alphas: Array
    lasso: Array
    ridge: Array

    @classmethod
    def of(cls, rows: CoxRows, design: DesignMatrix, alphas: Any, l1_ratio: float) -> "Penalties":
        """Check the user's values or, given a number of them, start where every effect is 0."""
        if not len(design.centre):
            raise DataError(notice("nothing_to_penalise"))
        weight = rows.outcome.weight
        per_alpha = design.penalty_factor / design.spread / weight.mean()
        if isinstance(alphas, int | np.integer):
            check_count("alphas", alphas)
            # A coefficient stays at 0 while the lasso's penalty exceeds its gradient there. Ridge
            # has no such point, so, as in glmnet, it starts where a ratio of 0.001 would.
            net = ElasticNet(rows.spells(), design.columns)
            largest = _factor_that_keeps_none(net, per_alpha) / max(l1_ratio, 1e-3) or 1.0
            smallest_share = 1e-2 if len(per_alpha) >= weight.sum() else 1e-4
            alphas = largest * np.geomspace(1, smallest_share, alphas)
        alphas = -np.sort(-np.array(alphas, dtype=float, ndmin=1))
        if alphas.ndim > 1 or not len(alphas) or not ((alphas > 0) & (alphas < np.inf)).all():
            raise ArgumentError(notice("alphas_invalid"))
        return cls(alphas, l1_ratio * per_alpha, (1 - l1_ratio) * per_alpha / design.spread)

    def scaled(self, share: float) -> "Penalties":
        """Return the penalties that bear as hard on this share of the rows."""
        return self._replace(alphas=self.alphas * share)


def _factor_that_keeps_none(net: ElasticNet, lasso: Array) -> float:
    """Return the least multiple of these penalties that leaves only the unpenalised columns."""
    is_penalised = lasso > 0
    point = np.zeros(len(lasso))
    if not is_penalised.all():
        point = net.solve(np.where(is_penalised, 1e300, 0.0), 0 * lasso, point, 100).point
    gradient = net.gradient(point @ net.columns)
    return float((np.abs(gradient[is_penalised]) / lasso[is_penalised]).max())


def coefficient_path(net: ElasticNet, penalties: Penalties, max_iter: int) -> Array:
    """Return the standardised coefficients at each penalty, and warn of any that did not settle."""
    alphas = penalties.alphas[:, None]
    solutions = net.path(alphas * penalties.lasso, alphas * penalties.ridge, max_iter)
    failed = penalties.alphas[[not solution.converged for solution in solutions]]
    if len(failed):
        problem = notice("not_converged_path", n_failed=len(failed), alpha=failed[0])
        warn(with_notice(ConvergenceWarning, problem))
    return np.array([solution.point for solution in solutions])


def fit_elastic_net(
    rows: CoxRows,
    design: DesignMatrix,
    alpha: float,
    l1_ratio: float,
    max_iter: int,
    initial: Array | None = None,
) -> tuple[CoxFit[None], bool, int]:
    """Fit at one penalty, from the ``initial`` standardised coefficients if any are known.

    Returns
    -------
    fit : CoxFit
    converged : bool
    n_iter : int
    """
    spells = rows.spells()
    penalties = Penalties.of(rows, design, [alpha], l1_ratio)
    lasso = alpha * penalties.lasso
    ridge = alpha * penalties.ridge
    net = ElasticNet(spells, design.columns)
    if initial is None:  # a few heavier penalties first keep the working set small
        heaviest = _factor_that_keeps_none(net, lasso)
        doublings = np.arange(np.log2(max(heaviest, 2)) // 1, 0, -1)[:_MOST_WARM_UP_STEPS]
        factors = 2.0 ** doublings[:, None]
        initial = net.path(factors * lasso, factors * ridge, max_iter)[-1].point
    solution = net.solve(lasso, ridge, initial, max_iter)
    log_ratios = design.columns @ solution.point
    mean_weight = float(rows.outcome.weight.mean())
    log_likelihood = net.log_likelihood(log_ratios)
    fit = CoxFit(
        coef=solution.point / design.spread,
        covariance=None,
        centre=design.centre,
        baseline=baseline_given_ratios(spells, log_ratios),
        log_likelihood=rescale_log_likelihood(log_likelihood, spells.deaths, mean_weight),
        influence=None,
    )
    return fit, solution.converged, max(solution.n_iter, 1)
