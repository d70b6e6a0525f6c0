import numpy as np
import pytest

from sklsurv_lb.solvers.nonparametric import vardi


def random_counts(rng, censored_share):
    n = rng.integers(1, 200)
    time = np.ceil(rng.gamma(2, size=n) * rng.choice([3, 1e6]))
    return vardi.tabulate(
        time, rng.random(n) >= censored_share, rng.lognormal(0, rng.integers(3), n)
    )


def optimality_gap(times, events, censored, mass):
    p = times * mass / (times @ mass)
    tail = np.cumsum((p / times)[::-1])[::-1]
    own = np.divide(events, p, out=np.zeros(len(p)), where=events > 0)
    return ((own + np.cumsum(censored / tail) / times) / (events + censored).sum()).max() - 1


@pytest.mark.parametrize("censored_share", [0, 0.3, 0.8, 0.97, 1])
def test_the_gap_is_closed_with_ties_and_weights(censored_share):
    rng = np.random.default_rng(0)
    for _ in range(300):
        counts = random_counts(rng, censored_share)
        fit = vardi.fit_vardi(*counts)
        assert max(fit.gap, optimality_gap(*counts, fit.mass)) < 1e-8
        assert (fit.mass >= 0).all()


@pytest.mark.parametrize("censored_share", [0, 0.3, 0.8, 1])
def test_it_agrees_with_a_long_em_run(censored_share):
    times, events, censored = random_counts(np.random.default_rng(1), censored_share)
    p = np.full(len(times), 1 / len(times))
    for _ in range(30_000):
        tail = np.cumsum((p / times)[::-1])[::-1]
        p = (events + p / times * np.cumsum(censored / tail)) / (events + censored).sum()
    em, ours = p / times / (p / times).sum(), vardi.fit_vardi(times, events, censored).mass
    assert np.cumsum(ours) == pytest.approx(np.cumsum(em), abs=1e-5)
    likelihoods = [vardi.log_likelihood(times, events, censored, mass) for mass in (ours, em)]
    assert likelihoods[0] >= likelihoods[1] - 1e-7
