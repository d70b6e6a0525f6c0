import numpy as np
import pytest
from scipy import optimize

from sklsurv_lb.solvers.nonparametric.innermost import fit_turnbull, to_atoms


def random_rows(rng, n, span):
    entry = rng.integers(span, size=n) * rng.integers(2)
    left = entry + rng.integers(span, size=n) * (rng.random(n) < 0.7)
    right = np.maximum(left + rng.integers(span, size=n), entry + 1.0)
    right[rng.random(n) < rng.random() / 2] = np.inf
    return left * 1.0, right, entry * 1.0


def plain_maximum(left, right, entry, weight):
    """Put a hazard on every half unit of time, knowing nothing of innermost intervals."""
    t = np.arange(0.5, 12, 0.5)
    exact = (left == right)[:, None]
    inside = np.where(exact, t == left[:, None], (t > left[:, None]) & (t <= right[:, None]))
    survived = (t > entry[:, None]) & (t <= left[:, None]) & ~inside
    failed = np.isfinite(right)
    cost, inside, weight = weight @ survived, inside[failed], weight[failed]

    def loss(h):
        total = inside @ h
        slope = cost - (weight / np.expm1(total)) @ inside
        return cost @ h - weight @ np.log(-np.expm1(-total)), slope

    limits = {"bounds": [(1e-10, 30)] * len(t), "options": {"ftol": 1e-15, "gtol": 1e-10}}
    return -optimize.minimize(loss, np.full(len(t), 0.2), jac=True, **limits).fun


def test_small_tied_data_agree_with_a_general_optimiser():
    rng = np.random.default_rng(0)
    for _ in range(300):
        n = rng.integers(1, 15)
        rows, weight = random_rows(rng, n, 4), rng.integers(1, 4, n) * 1.0
        survived, inside = fit_turnbull(to_atoms(*rows), weight, False).row_hazards()
        ours = weight @ (np.log(-np.expm1(-inside)) - survived)
        assert ours == pytest.approx(plain_maximum(*rows, weight), abs=1e-5)


@pytest.mark.parametrize("adjust", [False, True])
def test_it_converges_under_very_unequal_weights(adjust):
    rng = np.random.default_rng(1)
    for _ in range(2000):
        n = rng.integers(1, 60)
        atoms = to_atoms(*random_rows(rng, n, rng.choice([3, 8, 100])))
        assert fit_turnbull(atoms, rng.lognormal(0, 2, n), adjust).gap < 1e-8


@pytest.mark.parametrize("adjust", [False, True])
def test_a_weight_of_zero_is_an_absent_row(adjust):
    rng, times = np.random.default_rng(2), np.arange(0, 20, 0.25)
    for _ in range(200):
        rows, weight = random_rows(rng, 12, 6), np.append(1.0, rng.integers(3, size=11))
        kept = [column[weight > 0] for column in rows]
        expected = fit_turnbull(to_atoms(*kept), weight[weight > 0], adjust).curve()(times)
        assert fit_turnbull(to_atoms(*rows), weight, adjust).curve()(times) == pytest.approx(
            expected
        )
