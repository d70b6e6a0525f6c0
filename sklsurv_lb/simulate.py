"""Simulated studies: length-biased samples, prevalent cohorts, visits and trials."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import softmax

from ._typing import Array, Seed
from .curve import SurvivalCurve
from .distributions import Distribution
from .resampling import generator
from .target import make_interval_target, make_target
from .validation import check_count, check_number, check_option

__all__ = ["Cohort", "dropout_trial", "length_biased_sample", "prevalent_cohort", "visit_study"]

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


@dataclass(frozen=True, eq=False)
class Cohort:
    """A simulated study: its target, each row's group (0, 1, ...) and its covariates, if any."""

    y: Array
    groups: Array
    X: Array | None = None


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

    return _until_enough(n, propose, "min_time")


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
    if (X is None) != (coef is None):
        raise ValueError("Give X and coef together.")
    if X is not None:
        X, coef = np.asarray(X, dtype=float), np.atleast_1d(coef)
        if X.ndim != 2 or coef.shape != X.shape[1:] or not np.isfinite(X @ coef).all():
            raise ValueError("X must be a finite table with one column for each item of coef.")
        if min_time:
            raise ValueError("min_time cannot be combined with covariates.")
    effect = np.zeros(1) if X is None else X @ coef
    parts = []
    for group, (size, law, entry_law, follow_up) in enumerate(
        _by_group(n=n, distribution=distribution, entry=entry, censoring=censoring)
    ):
        if entry_law is None:
            time = length_biased_sample(size, law, min_time=min_time, random_state=rng)
            row = rng.choice(len(effect), size, p=softmax(effect))
            time *= np.exp(effect[row])
            start = time * rng.random(size)
        else:
            recruit = partial(_recruit, rng, law, entry_law, effect, min_time)
            time, start, row = _until_enough(size, recruit, "entry").T
        time, event = censor(time, start, follow_up, rng)
        parts.append((time, event, start, np.full(size, group), row.astype(int)))
    time, event, start, groups, row = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Cohort(make_target(time, event, start), groups, None if X is None else X[row])


def visit_study(
    n: Any,
    *,
    beta: Any = (0.0, 0.0),
    model: str = "reversed_hazards",
    rate: float = 1.0,
    shape: float = 2.0,
    max_entry: Any = 1.0,
    max_gap: Any = 0.5,
    random_state: Seed = None,
) -> Cohort:
    """Recruit survivors late, and see them only at visits (Wang 2022, ch. IV).

    Entry is uniform up to ``max_entry``. Each subject then has 2 + Binomial(4, ½) visits, at gaps
    that are uniform up to ``max_gap``. The defaults are the thesis's first setting.

    Parameters
    ----------
    n : int or list of int
        The size of each group. ``beta``, ``max_entry`` and ``max_gap`` may be lists likewise.
    beta : float or list of float
        Each group's effect on the baseline S₀(t) = exp(−(rate·t)^shape).
    model : {"reversed_hazards", "hazards"}
        The thesis's scenario 1, F = F₀^exp(beta), or its scenario 2, S = S₀^exp(beta), for which it
        takes ``shape=1``.
    rate, shape, max_entry, max_gap : float
    random_state : int, Generator or None

    Examples
    --------
    >>> study = visit_study(100, beta=[0, 0.5], random_state=0)
    >>> study.y.dtype.names, len(study.y)
    (('left', 'right', 'entry'), 200)
    """
    check_option("model", model, ("reversed_hazards", "hazards"))
    check_number("rate", rate)
    rng, baseline = generator(random_state), Distribution("weibull", shape, 1 / rate)

    def recruit(effect: float, latest: float, size: int) -> Array:
        u = rng.random(size) ** np.exp(-effect)
        time = baseline.quantile(u if model == "reversed_hazards" else 1 - u)
        entry = rng.uniform(0, latest, size)
        return np.column_stack([time, entry])[time > entry]

    parts = []
    for group, (size, effect, latest, gap) in enumerate(
        _by_group(n=n, beta=beta, max_entry=max_entry, max_gap=max_gap)
    ):
        check_number("beta", effect, -np.inf)
        check_number("max_entry", latest, allow_low=True)
        check_number("max_gap", gap)
        time, entry = _until_enough(size, partial(recruit, effect, latest), "max_entry").T
        visits = np.cumsum(np.column_stack([entry, rng.uniform(0, gap, (size, 7))]), axis=1)
        visits[np.arange(8) > 2 + rng.binomial(4, 0.5, (size, 1))] = np.inf
        rows, after = np.arange(size), (visits < time[:, None]).sum(axis=1)
        parts.append((visits[rows, after - 1], visits[rows, after], entry, np.full(size, group)))
    left, right, entry, groups = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Cohort(make_interval_target(left, right, entry), groups)


def dropout_trial(
    n: int, *, dropout: str = "dependent", effect: float = 0.0, random_state: Seed = None
) -> Cohort:
    """Simulate the randomised trial of DiRienzo (2003, §3), in which only arm 1 has dropouts.

    log T is normal with mean 1 − 0.75·W and deviation 0.5, for a binary frailty W that is returned
    as ``X``. The study's end, ``max_follow_up``, is uniform on (2, 4).

    Parameters
    ----------
    n : int
        The size of the whole trial. A fair coin gives each patient's arm.
    dropout : {"dependent", "independent"}
        Dropout is uniform on (1, 4), except that under "dependent" it is uniform on (0, 3) for the
        long-lived, with W = 0. These are parts (a) and (b) of the paper's Table 1.
    effect : float
        Added to log T in arm 0, so that a positive value makes arm 1 fail earlier.
    random_state : int, Generator or None

    Examples
    --------
    >>> dropout_trial(200, random_state=0).y.dtype.names
    ('event', 'time', 'max_follow_up')
    """
    check_count("n", n)
    check_option("dropout", dropout, ("dependent", "independent"))
    check_number("effect", effect, -np.inf)
    rng = generator(random_state)
    arm, frail = rng.integers(2, size=(2, n))
    time = np.exp(rng.normal(1 - 0.75 * frail + effect * (1 - arm), 0.5))
    close = rng.uniform(2, 4, n)
    leaves = rng.uniform(0, 3, n) + (frail if dropout == "dependent" else 1)
    end = np.where(arm == 1, np.minimum(close, leaves), close)
    y = make_target(np.minimum(time, end), time <= end, max_follow_up=close)
    return Cohort(y, arm, frail[:, None].astype(float))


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


def _recruit(
    rng: np.random.Generator, law: Any, entry: Any, effect: Array, min_time: float, size: int
) -> Array:
    """Return the time, entry and covariate row of those among ``size`` onsets who are recruited."""
    row = rng.integers(len(effect), size=size)
    time, start = draw(law, size, rng) * np.exp(effect[row]), draw(entry, size, rng)
    return np.column_stack([time, start, row])[time > np.maximum(start, min_time)]


def _until_enough(n: int, propose: Callable[[int], Array], culprit: str) -> Array:
    check_count("n", n)
    kept, found, tried = [], 0, 0
    while found < n:
        size = min(int(1.2 * (n - found) * tried / max(found, 1)) + 10, 10**6) if tried else n
        kept.append(propose(size))
        found, tried = found + len(kept[-1]), tried + size
        if tried > 10**6 and found < 1e-5 * tried:
            raise ValueError(f"Almost nobody survives to {culprit}, so no sample can be drawn.")
    return np.concatenate(kept)[:n]


def _by_group(**settings: Any) -> list[tuple[Any, ...]]:
    listed = {k: v for k, v in settings.items() if isinstance(v, list | tuple | np.ndarray)}
    sizes = {len(value) for value in listed.values()} or {1}
    if len(sizes) > 1 or 0 in sizes:
        raise ValueError(f"{' and '.join(listed)} must have one item for each group.")
    return [
        tuple(value[group] if name in listed else value for name, value in settings.items())
        for group in range(sizes.pop())
    ]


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
