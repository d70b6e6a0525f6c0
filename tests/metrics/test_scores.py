import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

import sklsurv_lb as slb
from sklsurv_lb import metrics

from ..helpers import LATE_ENTRY, LATE_ENTRY_GROUPS, WEIBULL, cohort


def test_conditional_concordance_counts_pairs_at_risk_together():
    assert metrics.conditional_concordance(LATE_ENTRY, LATE_ENTRY_GROUPS) == (9 + 7 / 2) / 20


def test_conditional_concordance_agrees_with_r(channing):
    # concordance(Surv(entry, exit, died) ~ I(entry %% 7), reverse = TRUE, weights = w)
    table, y = channing
    assert metrics.conditional_concordance(y, table["entry"] % 7, table["w"]) == pytest.approx(
        0.5033822627
    )


def test_population_concordance_is_the_weighted_double_sum():
    made = cohort(coef=[0.5])
    risk, time, weight = -made.X[:, 0].round(1), made.y["time"], metrics.population_weights(made.y)
    pairs = np.outer(weight, weight) * (time[:, None] < time)
    expected = (pairs * (1 + np.sign(risk[:, None] - risk)) / 2).sum() / pairs.sum()
    assert metrics.population_concordance(made.y, risk) == pytest.approx(expected)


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


def test_the_held_out_likelihood_is_exact_for_a_constant_hazard():
    y = slb.make_interval_target([1, 2, 1.5], [2, None, 1.5], [0.5, 1, 0])
    times = np.array([0, 1, 2.0])
    expected = [np.log(np.exp(-0.5) - np.exp(-1)) + 0.25, -0.5, np.log(0.5) - 0.75]
    found = metrics.held_out_log_likelihood(y, np.tile(np.exp(-times / 2), (3, 1)), times)
    assert found == pytest.approx(np.mean(expected))


def test_the_held_out_likelihood_prefers_the_curve_that_allows_for_entry():
    train, test = cohort(1000, 0).y, cohort(3000, 1).y
    naive = slb.ProductLimit().fit(slb.interop.to_sksurv(train, drop_entry=True))
    assert slb.ProductLimit().fit(train).score(test) > naive.score(test)


def test_the_splitter_shares_out_the_events():
    y = slb.make_target(np.arange(1, 21), np.arange(20) < 4)
    assert [y["event"][test].sum() for _, test in slb.EventStratifiedKFold(4).split(y, y)] == [
        1
    ] * 4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metrics.population_weights(slb.make_target([1, 2], [1, 0])), "needs entry"),
        (
            lambda: metrics.population_weights(slb.make_target([1], [0], [0])),
            "EventStratifiedKFold",
        ),
        (lambda: metrics.population_brier_score([1, 2], [[0.5], [2]], [1]), "probability in row 1"),
        (lambda: metrics.conditional_concordance([1, 1], [1, 2]), "can be ranked"),
        (lambda: metrics.get_scorer("r2"), "must be one of"),
        (
            lambda: metrics.get_scorer("concordance")(LinearRegression(), [[1]], [1]),
            "Wrap a regressor",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
