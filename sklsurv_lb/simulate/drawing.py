"""What the simulators share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.typing import Array
from ..curve import SurvivalCurve
from ..families.distribution import Distribution
from ..inputs.validation import check_count, check_number


@dataclass(frozen=True, eq=False)
class Cohort:
    """A simulated study: its target, each row's group (0, 1, ...) and its covariates, if any."""

    y: Array
    groups: Array
    X: Array | None = None


def draw(law: Any, n: int, rng: np.random.Generator) -> Array:
    """Draw times from a curve, a frozen SciPy distribution or a fixed number."""
    if isinstance(law, Distribution | SurvivalCurve):
        return law.quantile(rng.random(n))
    if hasattr(law, "rvs"):
        return np.maximum(law.rvs(size=n, random_state=rng), 0.0)
    check_number("A law that is not a distribution", law, allow_low=True)
    return np.full(n, float(law))


def censor(
    time: Array, entry: Array, censoring: Any, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Follow each subject from entry for a time drawn from ``censoring``; return time and event."""
    end = np.inf if censoring is None else entry + draw(censoring, len(time), rng)
    return np.minimum(time, end), time <= end


def until_enough(n: int, propose: Callable[[int], Array], culprit: str) -> Array:
    check_count("n", n)
    kept, found, tried = [], 0, 0
    while found < n:
        size = min(int(1.2 * (n - found) * tried / max(found, 1)) + 10, 10**6) if tried else n
        kept.append(propose(size))
        found, tried = found + len(kept[-1]), tried + size
        if tried > 10**6 and found < 1e-5 * tried:
            raise ValueError(f"Almost nobody survives to {culprit}, so no sample can be drawn.")
    return np.concatenate(kept)[:n]


def by_group(**settings: Any) -> list[tuple[Any, ...]]:
    listed = {k: v for k, v in settings.items() if isinstance(v, list | tuple | np.ndarray)}
    sizes = {len(value) for value in listed.values()} or {1}
    if len(sizes) > 1 or 0 in sizes:
        raise ValueError(f"{' and '.join(listed)} must have one item for each group.")
    return [
        tuple(value[group] if name in listed else value for name, value in settings.items())
        for group in range(sizes.pop())
    ]


def effects(X: Any, coef: Any) -> tuple[Array | None, Array]:
    """Return the population's covariates, and the log time ratio of each of its rows."""
    if (X is None) != (coef is None):
        raise ValueError("Give X and coef together.")
    if X is None:
        return None, np.zeros(1)
    if isinstance(coef, Mapping):
        raise ValueError("coef must be a list, in the order of the columns of X.")
    X, coef = np.asarray(X, dtype=float), np.atleast_1d(coef)
    if X.ndim != 2 or coef.shape != X.shape[1:] or not np.isfinite(X @ coef).all():
        raise ValueError("X must be a finite table with one column for each item of coef.")
    return X, X @ coef
