"""Length-biased samples and prevalent cohorts."""

from functools import partial
from typing import Any

import numpy as np
from scipy.special import softmax

from .._utils.typing import Array, Seed
from ..families.distribution import Distribution
from ..inputs.validation import check_count, check_number
from ..resampling import generator
from ..target import make_target
from .drawing import Cohort, by_group, censor, draw, effects, until_enough

_SCIPY_FAMILIES = {
    "expon": "exponential",
    "weibull_min": "weibull",
    "lognorm": "lognormal",
    "fisk": "loglogistic",
    "gamma": "gamma",
    "gengamma": "generalized_gamma",
    "pareto": "pareto",
    "gompertz": "gompertz",
}


def length_biased_sample(
    n: int, distribution: Any, *, min_time: float = 0.0, random_state: Seed = None
) -> Array:
    """Draw exactly from the length-biased density t·f(t)/μ (Younger 2012, Algorithms 1 to 3).

    Parameters
    ----------
    n : int
    distribution : Distribution or frozen SciPy distribution
        The population's law. A SciPy law must belong to one of its families or be bounded.
    min_time : float
        Times at or below this are drawn again.
    random_state : int, Generator or None

    Examples
    --------
    >>> times = length_biased_sample(100_000, Distribution("exponential"), random_state=0)
    >>> round(float(times.mean()), 1)  # twice the population's mean
    2.0
    """
    check_count("n", n)
    check_number("min_time", min_time, allow_low=True)
    rng, law = generator(random_state), _exact_law(distribution)

    def propose(size: int) -> Array:
        if isinstance(law, Distribution):
            times = law.sample_length_biased(size, rng)
        else:
            times = draw(law, size, rng)
            times = times[rng.random(size) * law.support()[1] < times]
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
    random_state: Seed = None,
) -> Cohort:
    """Recruit people who are alive at enrolment, and follow them (Younger 2012, Algorithm 4).

    Parameters
    ----------
    n : int or list of int
        The size of each group. ``distribution``, ``entry`` and ``censoring`` may each be a list
        with one item a group. A single ``n`` beside such a list is the size of every group.
    distribution : Distribution or frozen SciPy distribution
        The population's law of survival time, at covariates of zero.
    entry : distribution or number, optional
        The law of the time from onset to enrolment, before those who died are lost. By default
        onsets are stationary, and the sample is exactly length-biased.
    censoring : distribution or number, optional
        The law of the time from enrolment to censoring, or a fixed follow-up.
    X, coef : array-like, optional
        Covariates of the *population*, which is sampled with replacement, and their effects:
        T = T₀·exp(X·coef). Long-lived rows are recruited more often, as in a real study.
    min_time : float
        Survival times at or below this are drawn again.
    random_state : int, Generator or None

    Examples
    --------
    >>> laws = [Distribution("weibull", 2, scale) for scale in (1.0, 0.8)]
    >>> cohort = prevalent_cohort(50, laws, censoring=1.5, random_state=0)
    >>> cohort.y.dtype.names, np.bincount(cohort.groups).tolist()
    (('event', 'time', 'entry'), [50, 50])
    """
    rng = generator(random_state)
    X, effect = effects(X, coef)
    if min_time and X is not None:
        raise ValueError("min_time cannot be combined with covariates.")
    parts = []
    for group, (size, law, entry_law, follow_up) in enumerate(
        by_group(n=n, distribution=distribution, entry=entry, censoring=censoring)
    ):
        if entry_law is None:
            time = length_biased_sample(size, law, min_time=min_time, random_state=rng)
            row = rng.choice(len(effect), size, p=softmax(effect))
            time *= np.exp(effect[row])
            start = time * rng.random(size)
        else:
            recruit = partial(_recruit, rng, law, entry_law, effect, min_time)
            time, start, row = until_enough(size, recruit, "entry").T
        time, event = censor(time, start, follow_up, rng)
        parts.append((time, event, start, np.full(size, group), row.astype(int)))
    time, event, start, groups, row = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Cohort(make_target(time, event, start), groups, None if X is None else X[row])


def _recruit(
    rng: np.random.Generator, law: Any, entry: Any, effect: Array, min_time: float, size: int
) -> Array:
    """Return the time, entry and covariate row of those among ``size`` onsets who are recruited."""
    row = rng.integers(len(effect), size=size)
    time, start = draw(law, size, rng) * np.exp(effect[row]), draw(entry, size, rng)
    return np.column_stack([time, start, row])[time > np.maximum(start, min_time)]


def _exact_law(law: Any) -> Any:
    """Return a law whose length-biased form can be sampled exactly."""
    if isinstance(law, Distribution):
        return law
    if not hasattr(law, "dist"):
        raise ValueError(f"distribution must be a Distribution or a frozen SciPy one; got {law!r}.")
    if law.support()[0] >= 0 and np.isfinite(law.support()[1]):
        return law
    shapes = law.dist.shapes.split(", ") if law.dist.shapes else []
    given = dict(zip([*shapes, "loc", "scale"], law.args, strict=False)) | law.kwds
    family, scale = _SCIPY_FAMILIES.get(law.dist.name), given.get("scale", 1.0)
    if family is None or given.get("loc", 0):
        raise ValueError(
            f"There is no exact length-biased sampler for this {law.dist.name} law. Use "
            "prevalent_cohort with entry uniform on a range that hardly anybody outlives."
        )
    if family == "generalized_gamma":
        a, c = given["a"], given["c"]
        return Distribution(family, a**-0.5 / abs(c), scale * a ** (1 / c), np.sign(c) / a**0.5)
    return Distribution(family, given[shapes[0]] if shapes else None, scale)
