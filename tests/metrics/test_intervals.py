import numpy as np
import pytest

from sklsurv_lb import metrics

from ..helpers import cohort, rounded

MADE = cohort(70, coef=[0.4, 0.2])
Y = rounded(MADE.y, np.floor, np.ceil, step=0.125)
FIRST = 1 / (1 + np.exp(-np.round(MADE.X[:, 0], 1)))
SECOND = 1 / (1 + np.exp(-MADE.X[:, 1]))
WEIGHT = 1 + np.arange(70) % 3 / 2
STRATA = np.arange(70) % 2
CASES = {
    "C": (lambda p, w: metrics.conditional_concordance(Y, p, w), metrics.concordance_interval, {}),
    "C in strata": (
        lambda p, w: metrics.conditional_concordance(Y, p, w, strata=STRATA),
        metrics.concordance_interval,
        {"strata": STRATA},
    ),
    "Brier": (
        lambda p, w: metrics.forward_brier_score(Y, p, 0.5, w)[0],
        metrics.forward_score_interval,
        {"horizons": 0.5},
    ),
    "AUC": (
        lambda p, w: metrics.forward_auc(Y, p, 0.5, w)[0],
        metrics.forward_score_interval,
        {"horizons": 0.5, "score": "auc"},
    ),
}


@pytest.mark.filterwarnings("ignore:The C-index is")  # chances of survival serve as risks here
@pytest.mark.parametrize("against", [None, SECOND], ids=["alone", "difference"])
@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_the_error_is_the_infinitesimal_jackknifes(name, against):
    score, interval, options = CASES[name]

    def figure(weight):
        return score(FIRST, weight) - (0 if against is None else score(against, weight))

    steps = 1e-5 * np.eye(70)
    influence = (
        np.array([figure(WEIGHT * (1 + s)) - figure(WEIGHT * (1 - s)) for s in steps]) / 2e-5
    )
    options = {**options, "against": against, "sample_weight": WEIGHT, "weight_kind": "survey"}
    result = interval(Y, FIRST, **options).squeeze()
    assert result[["estimate", "se"]].tolist() == pytest.approx(
        [figure(WEIGHT), np.linalg.norm(influence)], rel=1e-6
    )
    clustered = interval(Y, FIRST, cluster=np.arange(70) // 2, **options).squeeze()
    assert clustered["se"] == pytest.approx(
        np.linalg.norm(influence.reshape(35, 2).sum(axis=1)), rel=1e-6
    )


def test_counts_are_repeated_rows():
    counts = np.arange(70) % 3
    repeated = np.repeat(Y, counts), np.repeat(FIRST, counts)
    expected = metrics.forward_score_interval(*repeated, 0.5).to_numpy()
    assert metrics.forward_score_interval(Y, FIRST, 0.5, counts).to_numpy() == pytest.approx(
        expected
    )


def test_the_c_index_of_channing_house_agrees_with_r(channing):
    table, y = channing
    result = metrics.concordance_interval(y, table["male"])
    assert result[["estimate", "se"]].tolist() == pytest.approx([0.527619, 0.018020], abs=1e-6)
