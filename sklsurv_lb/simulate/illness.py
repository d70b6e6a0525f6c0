"""A cohort in which illness is found only at visits, and death is known exactly."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from .._utils.messages import define
from .._utils.typing import Array, Seed
from ..exceptions import ArgumentError, notice
from ..families.distribution import Distribution
from ..inputs.validation import check_number
from ..resampling import generator
from ..target import make_illness_death_target
from .drawing import Cohort, censor, draw, effects, until_enough

# Weibull shapes and scales in years of age, near those of dementia in an elderly cohort.
_DEFAULTS = {"illness": (11.0, 92.0), "death_well": (9.0, 90.0), "death_ill": (6.0, 71.0)}

define(
    "simulation_not_by_transition",
    "{name} must be a dict whose keys are among {transitions:quoted}.",
    python_only=True,
)
define(
    "simulation_hazard_not_distribution",
    "Each of the hazards must be a Distribution, or a frozen continuous one of SciPy's.",
    python_only=True,
)


def illness_death_study(
    n: int,
    hazards: Mapping[str, Any] | None = None,
    *,
    entry: Any = None,
    censoring: Any = 16.0,
    visit_gap: float = 2.0,
    X: Any = None,
    coef: Mapping[str, Any] | None = None,
    random_state: Seed = None,
) -> Cohort:
    """Follow people who are well at entry, and look for illness at regular visits.

    Somebody who falls ill and dies between two visits is never found ill.

    Parameters
    ----------
    n : int
        The number of subjects.
    hazards : dict, optional
        For ``"illness"``, ``"death_well"`` or ``"death_ill"``, the distribution whose hazard is the
        baseline. The defaults are Weibull's with the shapes 11, 9 and 6 and the scales 92, 90 and
        71, like dementia by years of age.
    entry : distribution or number, optional
        The time of enrolment, which only those still well reach. By default, uniform on 65 to 80.
    censoring : distribution, number or None, default=16.0
        The time from enrolment to censoring. With None, everybody is followed until death.
    visit_gap : float, default=2.0
        The time between visits, from entry. With 0, onsets are known exactly.
    X : array-like, optional
        Covariates of the population.
    coef : dict, optional
        By transition, the log hazard ratios of the columns of ``X``. One left out has none.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.

    Returns
    -------
    Cohort
        The study: its target ``y`` and any covariates ``X``. All rows are in group 0.

    See Also
    --------
    IllnessDeath : The model for such a study.

    Examples
    --------
    >>> from sklsurv_lb.simulate import illness_death_study
    >>> illness_death_study(100, random_state=0).y.dtype.names
    ('last_well', 'first_ill', 'time', 'died', 'entry')
    """
    check_number("visit_gap", visit_gap, allow_low=True)
    for name, given in {"hazards": hazards, "coef": coef}.items():
        if given is not None and not (isinstance(given, Mapping) and set(given) <= set(_DEFAULTS)):
            keys = list(_DEFAULTS)
            raise ArgumentError(notice("simulation_not_by_transition", name=name, transitions=keys))
    laws = {k: stats.weibull_min(shape, scale=scale) for k, (shape, scale) in _DEFAULTS.items()}
    laws |= hazards or {}
    if not all(isinstance(law, Distribution) or hasattr(law, "logpdf") for law in laws.values()):
        raise ArgumentError(notice("simulation_hazard_not_distribution"))
    entry = stats.uniform(65, 15) if entry is None else entry
    no_effect = np.zeros(np.shape(next(iter(coef.values())))) if coef else None
    checked = {k: effects(X, (coef or {}).get(k, no_effect)) for k in laws}
    X, n_population = checked["illness"][0], len(checked["illness"][1])
    rng = generator(random_state)

    def move(transition: str, row: Array, after: Array) -> Array:
        """Draw the time at which the cumulative hazard has risen by a standard exponential."""
        law = laws[transition]
        rise = rng.exponential(size=len(row)) * np.exp(-checked[transition][1][row])
        if isinstance(law, Distribution):
            return law.quantile(-np.expm1(-law.cumulative_hazard(after) - rise)).clip(after)
        return law.isf(np.exp(law.logsf(after) - rise)).clip(after)

    def recruit(size: int) -> Array:
        row = rng.integers(n_population, size=size)
        start = draw(entry, size, rng)
        onset, death = (move(k, row, np.zeros(size)) for k in ("illness", "death_well"))
        return np.column_stack([start, onset, death, row])[np.minimum(onset, death) > start]

    start, onset, death, row = until_enough(n, recruit, "entry").T
    row = row.astype(int)
    is_ill = onset < death
    death[is_ill] = move("death_ill", row[is_ill], onset[is_ill])
    time, died = censor(death, start, censoring, rng)
    last_well = np.where(is_ill, np.minimum(onset, time), time)
    first_ill = np.where(is_ill, onset, np.inf)
    if visit_gap:
        n_visits = np.floor((last_well - start) / visit_gap + 1e-9)  # one may fall on the last day
        last_well = np.minimum(start + visit_gap * n_visits, time)
        first_ill = np.where(is_ill, start + visit_gap * (n_visits + 1), np.inf)
    is_found = first_ill <= time * (1 + 1e-12)
    first_ill = np.where(is_found, np.minimum(first_ill, time), np.inf)
    y = make_illness_death_target(last_well, first_ill, time, died, start)
    return Cohort(y, np.zeros(n, int), None if X is None else X[row])
