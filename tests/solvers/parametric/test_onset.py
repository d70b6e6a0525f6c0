"""The average over onset, against SciPy's integration and against differences."""

from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

from sklsurv_lb.families import FAMILIES
from sklsurv_lb.solvers.parametric.accelerated import AcceleratedTime
from sklsurv_lb.solvers.parametric.likelihood import Likelihood, Sample, by_length
from sklsurv_lb.solvers.parametric.onset import Detail
from sklsurv_lb.solvers.parametric.spline import Spline

TIME = np.array([0.7, 1.3, 2.0, 3.1, 4.5, 6.0])
WINDOW = np.array([1.0, 0.2, 0.0, 3.0, 1e-7, 6.0])
OBSERVED = {
    "exact": (TIME, TIME),
    "censored": (TIME, np.full(6, np.inf)),
    "interval": (TIME, TIME + np.array([1.0, 0.5, 1.0, 1e-6, 0.3, 4.0])),
    "before": (np.zeros(6), TIME),
}
SELECTED = {
    "none": {},
    "entry": {"entry": TIME / 2},
    "cutoff": {"entry": np.full(6, -np.inf), "cutoff": TIME + 4},
    "window": {"entry": TIME / 2, "cutoff": TIME + 4},
    "length": {"bias": by_length},
}
MODELS = {
    "weibull": (AcceleratedTime(FAMILIES["weibull"]), [1.0, 0.2, -0.3]),
    "gamma": (AcceleratedTime(FAMILIES["gamma"]), [0.2, 0.2, 0.9]),
    "spline": (Spline(FAMILIES["loglogistic"], np.log([0.5, 2.0, 6.0])), [-0.4, 0.2, 1.1, 1.3]),
}


def chance(life, low, high, window, growth):
    """P(low < onset + T <= high), or the density where they are equal."""

    def given(p):
        if low == high:
            return life.pdf(low - p)
        return life.sf(low - p) - life.sf(high - p)

    if window == 0:
        return given(0)
    bends = [end for end in (low, high) if 0 < end < window]
    total = integrate.quad(
        lambda p: np.exp(growth * p) * given(p), 0, window, points=bends or None, epsabs=0
    )
    return total[0] / (np.expm1(growth * window) / growth if growth else window)


@pytest.mark.parametrize(
    ("growth", "expected"),
    [
        (0.0, [0.000180602, 0.019879902, 0.114003792, 0.198703467]),
        (0.2, [0.000166769, 0.019006641, 0.112117890, 0.198065319]),
    ],
)
def test_the_daily_chances_of_primarycensored(growth, expected):
    day = np.arange(4.0)
    ones = np.ones(4)
    sample = Sample(
        day, day + 1, np.empty((4, 0)), ones, None, 0 * ones, 10 * ones, ones, growth, Detail(0.5)
    )
    likelihood = Likelihood(AcceleratedTime(FAMILIES["lognormal"]), sample, np.zeros(0))
    values = likelihood.row_values(np.array([1.5, np.log(0.5)]))
    assert np.exp(values) == pytest.approx(expected, abs=2e-8)


@pytest.mark.parametrize(
    ("observed", "growth", "shape"), list(product(OBSERVED, [0, -1.5], [0.6, 2.5]))
)
@pytest.mark.parametrize("shortest", [0.0, 2.0])
def test_values_are_those_of_adaptive_integration(observed, growth, shape, shortest):
    left, right = OBSERVED[observed]
    sample = Sample(left, right, np.empty((6, 0)), np.ones(6), onset_window=WINDOW)
    sample = sample._replace(growth_rate=growth, detail=Detail(1.16 / shape, shortest))
    likelihood = Likelihood(MODELS["weibull"][0], sample, np.zeros(0))
    values = likelihood.row_values(np.log([3.0, 1 / shape]))
    if observed == "exact":
        values -= np.log(TIME)
    life = stats.weibull_min(shape, scale=3.0)
    expected = [chance(life, *row, growth) for row in zip(left, right, WINDOW, strict=True)]
    assert values == pytest.approx(np.log(expected), abs=5e-6)


@pytest.mark.parametrize(
    ("observed", "selected", "name"), list(product(OBSERVED, SELECTED, MODELS))
)
def test_derivatives_of_every_pair_of_terms(observed, selected, name):
    model, point = MODELS[name]
    point = np.array(point)
    steps = 1e-4 * np.eye(len(point))
    for growth in (0.0, 0.4):
        sample = Sample(*OBSERVED[observed], np.cos(TIME)[:, None], TIME / 3, **SELECTED[selected])
        sample = sample._replace(onset_window=WINDOW, growth_rate=growth)
        likelihood = Likelihood(model, sample, np.zeros(0))
        _, gradient, hessian = likelihood(point)
        pairs = [(likelihood(point + step), likelihood(point - step)) for step in steps]
        assert gradient == pytest.approx(
            [(u[0] - d[0]) / 2e-4 for u, d in pairs], rel=1e-5, abs=1e-5
        )
        differences = np.array([(u[1] - d[1]) / 2e-4 for u, d in pairs])
        assert hessian == pytest.approx(differences, rel=1e-4, abs=1e-4)
        assert sample.weight @ likelihood.row_scores(point) == pytest.approx(gradient, abs=1e-6)


def test_a_row_far_in_the_tail_keeps_its_value():
    one = np.ones(1)
    sample = Sample(
        2000 * one, 2001 * one, np.empty((1, 0)), one, onset_window=one, detail=Detail(0.001)
    )
    likelihood = Likelihood(AcceleratedTime(FAMILIES["exponential"]), sample, np.zeros(0))
    expected = -2000 + np.log((1 - np.exp(-1)) * (np.e - 1))
    assert likelihood(np.zeros(1))[0] == pytest.approx(expected, abs=1e-6)
