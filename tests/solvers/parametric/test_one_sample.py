import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklsurv_lb.families import FAMILIES
from sklsurv_lb.solvers.parametric.accelerated import family_likelihood, fit_family, refit_family
from sklsurv_lb.solvers.parametric.likelihood import Sample, by_length
from sklsurv_lb.solvers.parametric.one_sample import OneSampleLikelihood, is_one_plain_sample


def sample(selection, censored=0.3):
    rng = np.random.default_rng(0)
    time = rng.gamma(4, size=200)
    right = np.where(rng.random(200) < censored, np.inf, time)
    entry = time * rng.random(200) * (rng.random(200) < 0.8)
    chosen = {"entry": {"entry": entry}, "length": {"bias": by_length}, "none": {}}[selection]
    return Sample(time, right, np.empty((200, 0)), rng.uniform(0.5, 1.5, 200), **chosen)


@pytest.mark.parametrize("censored", [0, 0.3])
@pytest.mark.parametrize("selection", ["none", "entry", "length"])
@pytest.mark.parametrize("name", [name for name in FAMILIES if name not in ("pareto", "gompertz")])
def test_it_is_the_general_likelihood_and_has_its_maximum(name, selection, censored):
    family, rows = FAMILIES[name], sample(selection, censored)
    general = family_likelihood(family, rows, np.zeros(0))
    best = fit_family(general).point
    near = best + 0.1
    assert is_one_plain_sample(rows)
    for own, other in zip(OneSampleLikelihood(family, rows)(near), general(near), strict=True):
        assert_allclose(own, other, rtol=1e-6)  # the shape's derivatives are differences
    refitted = refit_family(family, rows, near, 30)
    assert refitted.converged
    assert_allclose(refitted.point, best, atol=1e-7)


def test_other_samples_are_left_to_the_general_likelihood():
    rows = sample("entry")
    for change in (
        {"right": rows.left + 1},
        {"cutoff": rows.left + 1},
        {"onset_window": rows.left / 2},
        {"columns": rows.left[:, None]},
        {"bias": np.sqrt},
    ):
        assert not is_one_plain_sample(rows._replace(**change))
