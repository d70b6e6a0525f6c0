import numpy as np
import pytest

from sklsurv_lb import metrics

from ..helpers import WEIBULL, cohort


def test_population_concordance_is_the_weighted_double_sum():
    made = cohort(coef=[0.5])
    risk, time, weight = -made.X[:, 0].round(1), made.y["time"], metrics.population_weights(made.y)
    pairs = np.outer(weight, weight) * (time[:, None] < time)
    expected = (pairs * (1 + np.sign(risk[:, None] - risk)) / 2).sum() / pairs.sum()
    assert metrics.population_concordance(made.y, risk) == pytest.approx(expected)


@pytest.mark.slow
def test_population_scores_converge_to_the_plain_ones_and_rank_the_truth_first():
    made, rng, times = cohort(60_000, coef=[0.5]), np.random.default_rng(1), np.linspace(0.2, 2, 10)
    x = rng.choice(np.random.default_rng(99).normal(size=5000), 200_000)  # the same population
    time = WEIBULL.quantile(rng.random(len(x))) * np.exp(0.5 * x)

    def truth(x, stretch=1.0, coef=0.5):
        return WEIBULL(times / np.exp(coef * x)[:, None] / stretch)

    plain = (((time[:, None] > times) - truth(x)) ** 2).mean(axis=0)
    assert metrics.population_brier_score(made.y, truth(made.X[:, 0]), times) == pytest.approx(
        plain, abs=0.005
    )
    agree = np.mean((x[1:] < x[:-1]) == (time[1:] < time[:-1]))
    assert metrics.population_concordance(made.y, -made.X[:, 0]) == pytest.approx(agree, abs=0.01)
    rivals = [(1, 0.5), (1.25, 0.5), (0.8, 0.5), (1, 0.25), (1, 0.75)]
    scores = [
        metrics.integrated_brier_score(made.y, truth(made.X[:, 0], *r), times) for r in rivals
    ]
    assert np.argmin(scores) == 0
    sample_as_is = made.y["time"][made.y["event"], None] > times
    naive = [((sample_as_is - truth(made.X[made.y["event"], 0], *r)) ** 2).mean() for r in rivals]
    assert np.argmin(naive) == 1
