"""What the simulators share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.messages import define
from .._utils.typing import Array
from ..curve import SurvivalCurve
from ..exceptions import ArgumentError, notice
from ..families.distribution import Distribution
from ..inputs.validation import check_count, check_number, in_order_of

define(
    "nobody_recruited",
    "Almost nobody is recruited with this {name}, so no sample can be drawn.",
    python_only=True,
)
define("settings_differ_in_length", "{names:and} must have one item for each group.")
define("simulation_needs_x_and_coef", "Give X and coef together.", python_only=True)
define(
    "simulation_coef_not_list",
    "coef must be a list, in the order of the columns of X.",
    python_only=True,
)
define(
    "simulation_x_does_not_match_coef",
    "X must be a finite table with one column for each item of coef.",
    python_only=True,
)


@dataclass(frozen=True, eq=False)
class Cohort:
    """A simulated study.

    Attributes
    ----------
    y : structured ndarray of shape (n_rows,)
        The target.
    groups : ndarray of shape (n_rows,)
        Each row's group: 0, 1 and so on.
    X : ndarray of shape (n_rows, n_covariates), or None
        The covariates, if the study has any.

    See Also
    --------
    prevalent_cohort : Simulate a left-truncated, right-censored cohort.

    Examples
    --------
    >>> from sklsurv_lb import Distribution, simulate
    >>> from sklsurv_lb.simulate import Cohort
    >>> cohort = simulate.prevalent_cohort(50, Distribution("weibull", 2), random_state=0)
    >>> isinstance(cohort, Cohort), len(cohort.y), cohort.X is None
    (True, 50, True)
    """

    y: Array
    groups: Array
    X: Array | None = None


def draw(distribution: Any, n: int, rng: np.random.Generator) -> Array:
    """Draw times from a curve, a frozen SciPy distribution or a fixed number."""
    if isinstance(distribution, Distribution | SurvivalCurve):
        return distribution.quantile(rng.random(n))
    if hasattr(distribution, "rvs"):
        return np.maximum(distribution.rvs(size=n, random_state=rng), 0.0)
    check_number("A fixed time in place of a distribution", distribution, allow_low=True)
    return np.full(n, float(distribution))


def censor(
    time: Array, entry: Array, censoring: Any, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Follow each subject from entry for a time drawn from ``censoring``; return time and event."""
    end = np.inf if censoring is None else entry + draw(censoring, len(time), rng)
    return np.minimum(time, end), time <= end


def until_enough(n: int, propose: Callable[[int], Array], argument: str) -> Array:
    """Collect ``n`` rows by rejection sampling.

    ``propose(size)`` returns the accepted rows among so many tries. ``argument`` names the setting
    to blame if hardly any are accepted.
    """
    check_count("n", n)
    batches = []
    n_accepted = 0
    n_tried = 0
    size = n
    while n_accepted < n:
        batches.append(propose(size))
        n_accepted += len(batches[-1])
        n_tried += size
        if n_tried > 10**6 and n_accepted < 1e-5 * n_tried:
            raise ArgumentError(notice("nobody_recruited", name=argument))
        # A fifth more than the rate so far suggests, so that one more batch is usually enough.
        size = min(int(1.2 * (n - n_accepted) * n_tried / max(n_accepted, 1)) + 10, 10**6)
    return np.concatenate(batches)[:n]


def by_group(**settings: Any) -> list[tuple[Any, ...]]:
    """Return a tuple of the settings for each group. A setting that is no list serves them all."""
    listed = {k: v for k, v in settings.items() if isinstance(v, list | tuple | np.ndarray)}
    sizes = {len(value) for value in listed.values()} or {1}
    if len(sizes) > 1 or 0 in sizes:
        raise ArgumentError(notice("settings_differ_in_length", names=list(listed)))
    return [
        tuple(value[group] if name in listed else value for name, value in settings.items())
        for group in range(sizes.pop())
    ]


def effects(X: Any, coef: Any) -> tuple[Array | None, Array]:
    """Return the population's covariates, and the log time ratio of each of its rows."""
    if (X is None) != (coef is None):
        raise ArgumentError(notice("simulation_needs_x_and_coef"))
    if X is None:
        return None, np.zeros(1)
    if isinstance(coef, Mapping):
        raise ArgumentError(notice("simulation_coef_not_list"))
    coef = in_order_of(getattr(X, "columns", ()), coef, "coef")
    X = np.asarray(X, dtype=float)
    coef = np.atleast_1d(coef)
    if X.ndim != 2 or coef.shape != X.shape[1:] or not np.isfinite(X @ coef).all():
        raise ArgumentError(notice("simulation_x_does_not_match_coef"))
    return X, X @ coef
