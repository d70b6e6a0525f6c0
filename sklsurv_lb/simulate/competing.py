"""A cohort in which several causes compete."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .._utils.messages import define
from .._utils.typing import Array, Seed
from ..exceptions import ArgumentError, notice
from ..resampling import generator
from ..target import make_competing_target
from .drawing import Cohort, by_group, censor, draw, effects, until_enough

define(
    "simulation_causes_not_dict",
    'causes must be a dict of distributions, by any labels but 0 and "censored".',
    python_only=True,
)
define("simulation_causes_mixed", "The labels of causes must be all text, or all whole numbers.")
define(
    "simulation_coef_not_by_cause",
    "coef must be a dict whose keys are among the causes.",
    python_only=True,
)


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
        The distribution of each cause's time, by its label: whole numbers other than 0, or text.
        For groups that differ, give a list. A censored row is labelled 0, or "censored".
    entry : distribution or number, default=0.0
        The time from onset to enrolment, as in `prevalent_cohort`, but by default nobody enters
        late.
    censoring : distribution or number, optional
        The time from enrolment to censoring, or a fixed follow-up.
    X : array-like, optional
        Covariates of the population.
    coef : dict, optional
        By cause, the log time ratios of the columns of ``X``. A cause that is left out has none.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.

    Returns
    -------
    Cohort
        The study: its target ``y``, each row's group, and any covariates ``X``.

    See Also
    --------
    AalenJohansen : The nonparametric cumulative incidence of each cause.
    prevalent_cohort : Simulate a left-truncated, right-censored cohort.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb import Distribution
    >>> from sklsurv_lb.simulate import competing_cohort
    >>> lifetimes = {1: Distribution("weibull", 2), 2: Distribution("exponential", scale=3)}
    >>> np.unique(competing_cohort(99, lifetimes, censoring=1, random_state=0).y["cause"]).tolist()
    [0, 1, 2]
    """
    if not isinstance(causes, Mapping) or not causes or {0, "censored"} & set(causes):
        raise ArgumentError(notice("simulation_causes_not_dict"))
    if len({isinstance(label, str) for label in causes}) > 1:
        raise ArgumentError(notice("simulation_causes_mixed"))
    if coef is not None and not (isinstance(coef, Mapping) and coef and set(coef) <= set(causes)):
        raise ArgumentError(notice("simulation_coef_not_by_cause"))
    rng = generator(random_state)
    if coef is None:
        coefs = [None for _ in causes]
    else:
        no_effect = np.zeros(np.shape(next(iter(coef.values()))))
        coefs = [coef.get(label, no_effect) for label in causes]
    checked = [effects(X, cause_coef) for cause_coef in coefs]
    X = checked[0][0]
    ratios = np.exp([effect for _, effect in checked])

    def recruit(lifetimes: list[Any], entry_distribution: Any, size: int) -> Array:
        row = rng.integers(ratios.shape[1], size=size)
        start = draw(entry_distribution, size, rng)
        times = np.array([draw(lifetime, size, rng) for lifetime in lifetimes]) * ratios[:, row]
        first = times.min(axis=0)
        tied = times == first
        if tied.sum() > size:  # each of the tied causes is as likely to be recorded
            tied = tied * (1 + rng.random(tied.shape))
        return np.column_stack([first, tied.argmax(axis=0), start, row])[first > start]

    by_cause = {f"causes[{label!r}]": lifetime for label, lifetime in causes.items()}
    parts = []
    for group, (size, entry_distribution, follow_up, *lifetimes) in enumerate(
        by_group(n=n, entry=entry, censoring=censoring, **by_cause)
    ):
        time, code, start, row = until_enough(
            size, partial(recruit, lifetimes, entry_distribution), "entry"
        ).T
        time, event = censor(time, start, follow_up, rng)
        parts.append((time, np.where(event, code, -1), start, np.full(size, group), row))
    time, code, start, groups, row = (np.concatenate(part) for part in zip(*parts, strict=True))
    # The code −1, of a censored row, picks the last label.
    labels = np.array([*causes, "censored" if isinstance(next(iter(causes)), str) else 0])
    censored = np.unique(labels[code[code < 0].astype(int)])
    y = make_competing_target(time, labels[code.astype(int)], start, censored=censored)
    return Cohort(y, groups, None if X is None else X[row.astype(int)])
