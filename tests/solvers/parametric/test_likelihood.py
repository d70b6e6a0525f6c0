"""The derivatives of every observation and selection term, against differences."""

import numpy as np
import pytest
from scipy import special

from sklsurv_lb.families import FAMILIES, Gumbel
from sklsurv_lb.solvers.parametric.accelerated import AcceleratedTime
from sklsurv_lb.solvers.parametric.likelihood import Likelihood, Sample, by_length
from sklsurv_lb.solvers.parametric.spline import Spline

RNG = np.random.default_rng(0)
TIME, COLUMNS, WEIGHT = RNG.uniform(0.4, 2, 12), RNG.normal(size=(12, 2)), RNG.uniform(0.5, 2, 12)
OBSERVATIONS = {
    "exact": (TIME, TIME),
    "right-censored": (TIME, np.full(12, np.inf)),
    "left-censored": (0 * TIME, TIME),
    "interval": (TIME, TIME + 0.3),
}
SELECTIONS = {
    "none": {},
    "entry": {"entry": TIME / 2},
    "cutoff": {"cutoff": TIME + 0.5},
    "window": {"entry": TIME / 2, "cutoff": TIME + 0.5},
    "length": {"bias": by_length},
    "known law": {"bias": lambda t: special.gammainc(2, t)},
}
MODELS = {
    name: (AcceleratedTime(f), [0.1, 0.2, -0.1] + [-0.9] * f.free_sigma + [0.4] * f.free_q)
    for name, f in FAMILIES.items()
    if name != "pareto"
}
MODELS |= {
    f"spline, {type(f).__name__}": (
        Spline(f, np.log([0.4, 0.9, 1.3, 2.0]), sign),
        [0.1, 0.2, -0.1, 1.0, 1.2, 1.1],
    )
    for f, sign in [
        *((FAMILIES[n], 1) for n in ("weibull", "loglogistic", "lognormal")),
        (Gumbel(), -1),
    ]
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("selection", SELECTIONS)
@np.errstate(all="ignore")  # as in the search
@pytest.mark.grid
def test_derivatives(name, selection):
    model, point = MODELS[name][0], np.array(MODELS[name][1])
    steps = 1e-4 * np.eye(len(point))
    for observation, ends in OBSERVATIONS.items():
        sample = Sample(*ends, COLUMNS, WEIGHT, **SELECTIONS[selection])
        likelihood = Likelihood(model, sample, np.zeros(0))
        _, gradient, hessian = likelihood(point)
        around = [(likelihood(point + step), likelihood(point - step)) for step in steps]
        for k, exact in enumerate((gradient, hessian)):
            numeric = np.array([(up[k] - down[k]) / 2e-4 for up, down in around])
            assert exact == pytest.approx(numeric, rel=1e-4, abs=1e-4), observation
        assert WEIGHT @ likelihood.row_scores(point) == pytest.approx(gradient, abs=1e-6)
