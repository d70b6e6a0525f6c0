"""A cohort in which several causes compete."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .._utils.typing import Array, Seed
from ..resampling import generator
from ..target import make_competing_target
from .drawing import Cohort, by_group, censor, draw, effects, until_enough


def competing_cohort(
    n: Any,
    causes: Any,
    *,
    entry: Any = 0.0,
    censoring: Any = None,
    X: Any = None,
    coef: Any = None,
    random_state: Seed = None,
) -> Cohort:
    """Give each subject an independent time for each cause, and see only the first.

    Parameters
    ----------
    n : int or list of int
        The size of each group. ``entry`` and ``censoring`` may be lists likewise.
    causes : dict
        The law of each cause's time, by its label: whole numbers other than 0, or text. For groups
        that differ, give a list of laws. A censored row is labelled 0, or "censored".
    entry, censoring : distribution or number
        As in `prevalent_cohort`, but by default nobody enters late.
    X : array-like, optional
        Covariates of the population.
    coef : dict, optional
        By cause, the log time ratios of the columns of ``X``. A cause that is left out has none.
    random_state : int, Generator or None

    Examples
    --------
    >>> from sklsurv_lb import Distribution
    >>> laws = {1: Distribution("weibull", 2), 2: Distribution("exponential", scale=3)}
    >>> np.unique(competing_cohort(99, laws, censoring=1, random_state=0).y["cause"]).tolist()
    [0, 1, 2]
    """
    if not isinstance(causes, Mapping) or not causes or {0, "censored"} & set(causes):
        raise ValueError('causes must be a dict of laws, by any labels but 0 and "censored".')
    if len({isinstance(label, str) for label in causes}) > 1:
        raise ValueError("The labels of causes must be all text, or all whole numbers.")
    if coef is not None and not (isinstance(coef, Mapping) and coef and set(coef) <= set(causes)):
        raise ValueError("coef must be a dict whose keys are among the causes.")
    rng, blank = generator(random_state), np.zeros(np.shape(next(iter((coef or {0: 0}).values()))))
    found = [effects(X, None if coef is None else coef.get(label, blank)) for label in causes]
    X, ratios = found[0][0], np.exp([effect for _, effect in found])

    def recruit(laws: list[Any], entry_law: Any, size: int) -> Array:
        row, start = rng.integers(ratios.shape[1], size=size), draw(entry_law, size, rng)
        times = np.array([draw(law, size, rng) for law in laws]) * ratios[:, row]
        first = times.min(axis=0)
        tied = times == first
        if tied.sum() > size:  # each of the tied causes is as likely to be recorded
            tied = tied * (1 + rng.random(tied.shape))
        return np.column_stack([first, tied.argmax(axis=0), start, row])[first > start]

    by_cause, parts = {f"causes[{label!r}]": law for label, law in causes.items()}, []
    for group, (size, entry_law, follow_up, *laws) in enumerate(
        by_group(n=n, entry=entry, censoring=censoring, **by_cause)
    ):
        time, code, start, row = until_enough(size, partial(recruit, laws, entry_law), "entry").T
        time, event = censor(time, start, follow_up, rng)
        parts.append((time, np.where(event, code, -1), start, np.full(size, group), row))
    time, code, start, groups, row = (np.concatenate(part) for part in zip(*parts, strict=True))
    labels = np.array([*causes, "censored" if isinstance(next(iter(causes)), str) else 0])
    censored = np.unique(labels[code[code < 0].astype(int)])
    y = make_competing_target(time, labels[code.astype(int)], start, censored=censored)
    return Cohort(y, groups, None if X is None else X[row.astype(int)])
