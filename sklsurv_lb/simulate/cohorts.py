"""Length-biased samples and prevalent cohorts."""

from functools import partial
from typing import Any

import numpy as np
from scipy.special import softmax

from .._utils.messages import define
from .._utils.typing import Array, Seed
from ..exceptions import ArgumentError, Remedy, notice
from ..families.distribution import Distribution
from ..families.names import FROM_SCIPY
from ..inputs.validation import check_count, check_number
from ..resampling import generator
from ..target import make_target
from .drawing import Cohort, by_group, censor, draw, effects, until_enough

define("min_time_with_covariates", "min_time cannot be combined with covariates.", python_only=True)
define(
    "not_a_distribution",
    "distribution must be a Distribution or a frozen SciPy one; got {value}.",
    python_only=True,
)
define(
    "no_length_biased_sampler",
    "There is no exact length-biased sampler for this {name} distribution.",
    Remedy(
        "Use {use} with entry uniform on a range that hardly anybody outlives.",
        use=("prevalent_cohort",),
    ),
)


def length_biased_sample(
    n: int, distribution: Any, *, min_time: float = 0.0, random_state: Seed = None
) -> Array:
    """Draw exactly from the length-biased density t·f(t)/μ (Younger 2012, Algorithms 1 to 3).

    Parameters
    ----------
    n : int
        The number of times to draw.
    distribution : Distribution or frozen SciPy distribution
        The population's. One from SciPy must belong to one of its families or be bounded.
    min_time : float, default=0.0
        Times at or below this are drawn again.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.

    Returns
    -------
    ndarray of shape (n,)
        The survival times, none of them censored.

    See Also
    --------
    prevalent_cohort : Simulate a left-truncated, right-censored cohort.
    Distribution : A parametric distribution of survival time.

    References
    ----------
    * Younger (2012). Goodness-of-fit for length-biased survival data with right-censoring. MSc
      thesis, University of Ottawa.

    Examples
    --------
    >>> from sklsurv_lb import Distribution
    >>> from sklsurv_lb.simulate import length_biased_sample
    >>> times = length_biased_sample(100_000, Distribution("exponential"), random_state=0)
    >>> round(float(times.mean()), 1)  # twice the population's mean
    2.0
    """
    check_count("n", n)
    check_number("min_time", min_time, allow_low=True)
    rng = generator(random_state)
    lifetime = _with_exact_sampler(distribution)

    def propose(size: int) -> Array:
        if isinstance(lifetime, Distribution):
            times = lifetime.sample_length_biased(size, rng)
        else:
            # A bounded time is accepted with a chance in proportion to its length.
            times = draw(lifetime, size, rng)
            times = times[rng.random(size) * lifetime.support()[1] < times]
        return times[times > min_time]

    return until_enough(n, propose, "min_time")


def prevalent_cohort(
    n: Any,
    distribution: Any,
    *,
    entry: Any = None,
    censoring: Any = None,
    X: Any = None,
    coef: Any = None,
    min_time: float = 0.0,
    incident: Any = 0,
    unknown_onset: float = 0.0,
    random_state: Seed = None,
) -> Cohort:
    """Recruit people who are alive at enrolment, and follow them (Younger 2012, Algorithm 4).

    Parameters
    ----------
    n : int or list of int
        The size of each group. ``distribution``, ``entry`` and ``censoring`` may each be a list
        with one item a group. A single ``n`` beside such a list is the size of every group.
    distribution : Distribution or frozen SciPy distribution
        The population's distribution of survival time, at covariates of zero.
    entry : distribution or number, optional
        The time from onset to enrolment, before those who died are lost. By default
        onsets are stationary, and the sample is exactly length-biased.
    censoring : distribution or number, optional
        The time from enrolment to censoring, or a fixed follow-up.
    X : array-like, optional
        Covariates of the *population*, which is sampled with replacement. Long-lived rows are
        recruited more often, as in a real study.
    coef : array-like, optional
        The effects of those covariates, as log time ratios: T = T₀·exp(X·coef).
    min_time : float, default=0.0
        Survival times at or below this are drawn again.
    incident : int or list of int, default=0
        How many of each group's ``n`` are incident cases, who are followed from onset.
    unknown_onset : float, default=0.0
        The chance that a prevalent case cannot date the onset.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.

    Returns
    -------
    Cohort
        The study: its target ``y``, each row's group, and any covariates ``X``.

    See Also
    --------
    length_biased_sample : Draw length-biased times with no censoring.
    Distribution : A parametric distribution of survival time.
    rejection_rate : A test's size or power, by simulation.

    References
    ----------
    * Younger (2012). Goodness-of-fit for length-biased survival data with right-censoring. MSc
      thesis, University of Ottawa.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb import Distribution
    >>> from sklsurv_lb.simulate import prevalent_cohort
    >>> lifetimes = [Distribution("weibull", 2, scale) for scale in (1.0, 0.8)]
    >>> cohort = prevalent_cohort(50, lifetimes, censoring=1.5, random_state=0)
    >>> cohort.y.dtype.names, np.bincount(cohort.groups).tolist()
    (('event', 'time', 'entry'), [50, 50])
    """
    rng = generator(random_state)
    X, effect = effects(X, coef)
    if min_time and X is not None:
        raise ArgumentError(notice("min_time_with_covariates"))
    parts = []
    for group, (size, lifetime, entry_distribution, follow_up, n_new) in enumerate(
        by_group(
            n=n, distribution=distribution, entry=entry, censoring=censoring, incident=incident
        )
    ):
        check_count("incident", n_new, least=0)
        if n_new:
            check_number("incident", n_new, high=size)
            size -= n_new
        if entry_distribution is None:
            time = length_biased_sample(size, lifetime, min_time=min_time, random_state=rng)
            # A row is recruited in proportion to its mean, and stationary entry is uniform on (0,
            # T).
            row = rng.choice(len(effect), size, p=softmax(effect))
            time *= np.exp(effect[row])
            start = time * rng.random(size)
        else:
            recruit = partial(_recruit, rng, lifetime, entry_distribution, effect, min_time)
            time, start, row = until_enough(size, recruit, "entry").T
        if n_new:
            recruit = partial(_recruit, rng, lifetime, 0.0, effect, min_time)
            new = until_enough(n_new, recruit, "min_time").T
            time, start, row = np.hstack([[time, start, row], new])
        time, event = censor(time, start, follow_up, rng)
        is_new = np.arange(len(time)) >= size
        parts.append((time, event, start, is_new, np.full(len(time), group), row.astype(int)))
    time, event, start, is_new, groups, row = map(np.concatenate, zip(*parts, strict=True))
    marks = {"incident": is_new} if is_new.any() else {}
    if unknown_onset:
        check_number("unknown_onset", unknown_onset, 0, np.nextafter(1, 2))
        marks["unknown_onset"] = unknown = (rng.random(len(time)) < unknown_onset) & ~is_new
        time, start = time - unknown * start, start * ~unknown
    return Cohort(make_target(time, event, start, **marks), groups, None if X is None else X[row])


def _recruit(
    rng: np.random.Generator, lifetime: Any, entry: Any, effect: Array, min_time: float, size: int
) -> Array:
    """Return the time, entry and covariate row of those among ``size`` onsets who are recruited."""
    row = rng.integers(len(effect), size=size)
    time = draw(lifetime, size, rng) * np.exp(effect[row])
    start = draw(entry, size, rng)
    return np.column_stack([time, start, row])[time > np.maximum(start, min_time)]


def _with_exact_sampler(lifetime: Any) -> Any:
    """Return a distribution whose length-biased form can be sampled exactly."""
    if isinstance(lifetime, Distribution):
        return lifetime
    if not hasattr(lifetime, "dist"):
        raise ArgumentError(notice("not_a_distribution", value=repr(lifetime)))
    if lifetime.support()[0] >= 0 and np.isfinite(lifetime.support()[1]):
        return lifetime
    shapes = lifetime.dist.shapes.split(", ") if lifetime.dist.shapes else []
    given = dict(zip([*shapes, "loc", "scale"], lifetime.args, strict=False)) | lifetime.kwds
    family = FROM_SCIPY.get(lifetime.dist.name)
    scale = given.get("scale", 1.0)
    if family is None or given.get("loc", 0):
        raise ArgumentError(notice("no_length_biased_sampler", name=lifetime.dist.name))
    if family == "generalized_gamma":
        # From Stacy's parameters to Prentice's.
        a = given["a"]
        c = given["c"]
        return Distribution(family, a**-0.5 / abs(c), scale * a ** (1 / c), np.sign(c) / a**0.5)
    return Distribution(family, given[shapes[0]] if shapes else None, scale)
