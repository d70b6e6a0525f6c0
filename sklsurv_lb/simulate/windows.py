"""A registry that sees only the events within its window."""

from functools import partial
from typing import Any

import numpy as np

from .._utils.typing import Array, Seed
from ..resampling import generator
from ..target import make_target
from .drawing import Cohort, by_group, draw, effects, until_enough


def registry(
    n: Any,
    distribution: Any,
    *,
    cutoff: Any,
    width: Any = None,
    X: Any = None,
    coef: Any = None,
    random_state: Seed = None,
) -> Cohort:
    """Collect the events that fall before a registry closes, and after it opens.

    Parameters
    ----------
    n : int or list of int
        The size of each group. ``distribution``, ``cutoff`` and ``width`` may each be a list with
        one item a group.
    distribution : Distribution or frozen SciPy distribution
        The population's distribution of survival time, at covariates of zero.
    cutoff : distribution or number
        The time from onset to the close, before those who fail later are lost.
    width : distribution or number, optional
        How long the registry is open. Without it there is right truncation alone.
    X : array-like, optional
        Covariates of the population, which is sampled with replacement.
    coef : array-like, optional
        The effects of those covariates, as log time ratios: T = T₀·exp(X·coef).
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.

    Returns
    -------
    Cohort
        The study: its target ``y``, each row's group, and any covariates ``X``.

    See Also
    --------
    EfronPetrosian : The nonparametric curve under right or double truncation.

    Examples
    --------
    >>> from scipy import stats
    >>> from sklsurv_lb.simulate import registry
    >>> study = registry(50, stats.expon(), cutoff=stats.uniform(0, 6), width=3, random_state=0)
    >>> study.y.dtype.names
    ('event', 'time', 'entry', 'cutoff')
    """
    rng = generator(random_state)
    X, effect = effects(X, coef)

    def collect(lifetime: Any, closing: Any, span: Any, size: int) -> Array:
        row = rng.integers(len(effect), size=size)
        time = draw(lifetime, size, rng) * np.exp(effect[row])
        close = draw(closing, size, rng)
        opens = np.zeros(size) if span is None else close - draw(span, size, rng)
        return np.column_stack([time, opens, close, row])[(opens <= time) & (time <= close)]

    settings = by_group(n=n, distribution=distribution, cutoff=cutoff, width=width)
    parts = [
        until_enough(size, partial(collect, *distributions), "cutoff")
        for size, *distributions in settings
    ]
    time, opens, close, row = np.concatenate(parts).T
    y = make_target(time, entry=None if width is None else opens, cutoff=close)
    groups = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return Cohort(y, groups, None if X is None else X[row.astype(int)])
