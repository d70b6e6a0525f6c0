"""The visit study and the trial that the papers simulate."""

from functools import partial
from typing import Any

import numpy as np

from .._utils.typing import Array, Seed
from ..families.distribution import Distribution
from ..inputs.validation import check_count, check_number, check_option
from ..resampling import generator
from ..target import make_interval_target, make_target
from .drawing import Cohort, by_group, until_enough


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
    """Recruit survivors late, and see them only at visits (Wang 2022, chapter IV).

    Entry is uniform up to ``max_entry``. Each subject then has 2 + Binomial(4, ½) visits, at gaps
    that are uniform up to ``max_gap``. The defaults are the thesis's first setting.

    Parameters
    ----------
    n : int or list of int
        The size of each group. ``beta``, ``max_entry`` and ``max_gap`` may be lists likewise.
    beta : float or list of float, default=(0.0, 0.0)
        Each group's effect on the baseline S₀(t) = exp(−(rate·t)^shape).
    model : {"reversed_hazards", "hazards"}, default="reversed_hazards"
        The thesis's scenario 1, F = F₀^exp(beta), or its scenario 2, S = S₀^exp(beta), for which it
        takes ``shape=1``.
    rate : float, default=1.0
        The rate in that baseline.
    shape : float, default=2.0
        The shape in that baseline.
    max_entry : float or list of float, default=1.0
        The latest entry.
    max_gap : float or list of float, default=0.5
        The longest gap between visits.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.

    Returns
    -------
    Cohort
        Its target is interval-censored, with entry.

    See Also
    --------
    ShenTurnbull : The nonparametric curve under interval censoring.
    PRHRankTest : A test for early differences under interval censoring.

    References
    ----------
    * Wang (2022). Analyzing cohort studies with left-truncated and interval-censored data: a new
      model-based linear rank-type test. MS thesis, Texas State University.

    Examples
    --------
    >>> from sklsurv_lb.simulate import visit_study
    >>> study = visit_study(100, beta=[0, 0.5], random_state=0)
    >>> study.y.dtype.names, len(study.y)
    (('left', 'right', 'entry'), 200)
    """
    check_option("model", model, ("reversed_hazards", "hazards"))
    check_number("rate", rate)
    rng = generator(random_state)
    baseline = Distribution("weibull", shape, 1 / rate)

    def recruit(effect: float, latest: float, size: int) -> Array:
        uniform = rng.random(size) ** np.exp(-effect)
        time = baseline.quantile(uniform if model == "reversed_hazards" else 1 - uniform)
        entry = rng.uniform(0, latest, size)
        return np.column_stack([time, entry])[time > entry]

    parts = []
    for group, (size, effect, latest, gap) in enumerate(
        by_group(n=n, beta=beta, max_entry=max_entry, max_gap=max_gap)
    ):
        check_number("beta", effect, -np.inf)
        check_number("max_entry", latest, allow_low=True)
        check_number("max_gap", gap)
        time, entry = until_enough(size, partial(recruit, effect, latest), "max_entry").T
        # Entry is the visit 0. Those that a subject does not have are put at infinity, so that an
        # event after the last visit is right-censored.
        visits = np.cumsum(np.column_stack([entry, rng.uniform(0, gap, (size, 7))]), axis=1)
        visits[np.arange(8) > 2 + rng.binomial(4, 0.5, (size, 1))] = np.inf
        rows = np.arange(size)
        after = (visits < time[:, None]).sum(axis=1)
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
    dropout : {"dependent", "independent"}, default="dependent"
        Dropout is uniform on (1, 4), except that under "dependent" it is uniform on (0, 3) for the
        long-lived, with W = 0. These are parts (a) and (b) of the paper's Table 1.
    effect : float, default=0.0
        Added to log T in arm 0, so that a positive value makes arm 1 fail earlier.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.

    Returns
    -------
    Cohort
        The study: its target ``y``, each row's group, and any covariates ``X``.

    See Also
    --------
    DiRienzoTest : Compare two arms under dependent censoring.

    References
    ----------
    * DiRienzo (2003). Nonparametric comparison of two survival-time distributions in the presence
      of dependent censoring. Harvard University Biostatistics Working Paper 1.

    Examples
    --------
    >>> from sklsurv_lb.simulate import dropout_trial
    >>> dropout_trial(200, random_state=0).y.dtype.names
    ('event', 'time', 'max_follow_up')
    """
    check_count("n", n)
    check_option("dropout", dropout, ("dependent", "independent"))
    check_number("effect", effect, -np.inf)
    rng = generator(random_state)
    arm, frail = rng.integers(2, size=(2, n))
    time = np.exp(rng.normal(1 - 0.75 * frail + effect * (1 - arm), 0.5))
    study_end = rng.uniform(2, 4, n)
    dropout_time = rng.uniform(0, 3, n) + (frail if dropout == "dependent" else 1)
    end = np.where(arm == 1, np.minimum(study_end, dropout_time), study_end)
    y = make_target(np.minimum(time, end), time <= end, max_follow_up=study_end)
    return Cohort(y, arm, frail[:, None].astype(float))
