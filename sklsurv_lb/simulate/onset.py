"""Studies in which onset is uncertain: an epidemic, recalled onsets, and current durations."""

from typing import Any

import numpy as np

from .._utils.typing import Array, Seed
from ..exceptions import collect_warnings
from ..inputs.validation import check_count, check_number
from ..resampling import generator
from ..target import make_current_duration_target, make_interval_target, make_target
from .cohorts import prevalent_cohort
from .drawing import Cohort, draw, effects, until_enough


def epidemic(
    n: int,
    distribution: Any,
    *,
    days: int,
    growth_rate: float = 0.0,
    X: Any = None,
    coef: Any = None,
    random_state: Seed = None,
) -> Cohort:
    """Collect the delays that have ended by the last day of an epidemic's daily data.

    Parameters
    ----------
    n : int
        The number of cases that have been seen.
    distribution : Distribution or frozen SciPy distribution
        The population's distribution of the delay in days, at covariates of zero.
    days : int
        For how many days there have been onsets.
    growth_rate : float, default=0
        The exponential rate at which onsets grow, per day.
    X : array-like, optional
        Covariates of the population, which is sampled with replacement.
    coef : array-like, optional
        The effects of those covariates, as log time ratios: T = T₀·exp(X·coef).
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.

    Returns
    -------
    Cohort
        Its target is like that of `delay_target_from_dates`.

    See Also
    --------
    cases_to_come : The number of cases yet to be reported.
    delay_target_from_dates : A target from dates that stand for whole days or ranges.

    Examples
    --------
    >>> from scipy import stats
    >>> from sklsurv_lb.simulate import epidemic
    >>> epidemic(50, stats.gamma(5), days=30, growth_rate=0.1, random_state=0).y.dtype.names
    ('left', 'right', 'cutoff', 'onset_window')
    """
    check_count("days", days)
    check_number("growth_rate", growth_rate, low=-np.inf)
    rng = generator(random_state)
    X, effect = effects(X, coef)

    def collect(size: int) -> Array:
        row = rng.integers(len(effect), size=size)
        share = rng.random(size)
        onset = days * share
        if growth_rate:
            onset = np.log1p(share * np.expm1(growth_rate * days)) / growth_rate
        end = onset + draw(distribution, size, rng) * np.exp(effect[row])
        return np.column_stack([np.floor(onset), np.floor(end), row])[end < days]

    onset, end, row = until_enough(n, collect, "days").T
    y = make_interval_target(end - onset, end - onset + 1, cutoff=days - onset, onset_window=1)
    return Cohort(y, np.zeros(n, int), None if X is None else X[row.astype(int)])


def recalled_onsets(
    n: Any, distribution: Any, *, resolution: float, random_state: Seed = None, **options: Any
) -> Cohort:
    """Recruit a prevalent cohort whose onsets are known only to a calendar period, such as a year.

    Parameters
    ----------
    n : int or list of int
        The size of each group, as in `prevalent_cohort`.
    distribution : Distribution or frozen SciPy distribution
        The population's distribution of survival time, at covariates of zero.
    resolution : float
        The length of the periods. Enrolment falls anywhere in one, and no onset is after it.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    **options : dict
        Passed to `prevalent_cohort`, as ``censoring``, ``X`` and ``coef`` may be.

    Returns
    -------
    Cohort
        Its times run from the start of the period of onset.

    See Also
    --------
    prevalent_cohort : Simulate a left-truncated, right-censored cohort.
    ParametricSurvival : A parametric model for any censoring and truncation.

    Examples
    --------
    >>> from sklsurv_lb import Distribution
    >>> from sklsurv_lb.simulate import recalled_onsets
    >>> life = Distribution("weibull", shape=1.5, scale=3)
    >>> float(recalled_onsets(50, life, resolution=1, random_state=0).y["onset_window"].max())
    1.0
    """
    check_number("resolution", resolution)
    rng = generator(random_state)
    cohort = prevalent_cohort(n, distribution, random_state=rng, **options)
    into_period = resolution * rng.random(len(cohort.y))
    entry = cohort.y["entry"] + into_period
    time = cohort.y["time"] + into_period
    y = make_target(time, cohort.y["event"], entry, onset_window=np.minimum(resolution, entry))
    return Cohort(y, cohort.groups, cohort.X)


def current_durations(
    n: Any,
    distribution: Any,
    *,
    resolution: float | None = None,
    X: Any = None,
    coef: Any = None,
    random_state: Seed = None,
) -> Cohort:
    """Ask those who are in a spell how long it has lasted so far.

    Parameters
    ----------
    n : int or list of int
        The size of each group, as in `prevalent_cohort`.
    distribution : Distribution or frozen SciPy distribution
        The population's distribution of survival time, at covariates of zero.
    resolution : float, optional
        The step to which the answers are rounded down.
    X : array-like, optional
        Covariates of the *population*, which is sampled with replacement. Long-lived rows are
        recruited more often, as in a real study.
    coef : array-like, optional
        The effects of those covariates, as log time ratios: T = T₀·exp(X·coef).
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.

    Returns
    -------
    Cohort
        Its target is that of `make_current_duration_target`.

    See Also
    --------
    make_current_duration_target : The target for current durations.

    Examples
    --------
    >>> from sklsurv_lb import Distribution
    >>> from sklsurv_lb.simulate import current_durations
    >>> spells = Distribution("weibull", shape=0.8, scale=6)
    >>> bool(current_durations(50, spells, resolution=1, random_state=0).y["event"].any())
    False
    """
    cohort = prevalent_cohort(n, distribution, X=X, coef=coef, random_state=random_state)
    elapsed = cohort.y["entry"]
    if resolution is not None:
        check_number("resolution", resolution)
        elapsed = resolution * np.floor(elapsed / resolution)
    with collect_warnings():  # any heap is chance
        y = make_current_duration_target(elapsed, resolution=resolution)
    return Cohort(y, cohort.groups, cohort.X)
