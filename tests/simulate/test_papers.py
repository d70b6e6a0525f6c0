import numpy as np
import pytest
from scipy import stats

from sklsurv_lb import simulate


@pytest.mark.parametrize(("model", "beta"), [("reversed_hazards", 0.8), ("hazards", -0.6)])
def test_visits_bracket_the_stated_law(model, beta):
    y = simulate.visit_study(20_000, beta=beta, model=model, max_entry=0, random_state=0).y
    base = np.exp(-(y["right"] ** 2)), np.exp(-(y["left"] ** 2))
    if model == "hazards":
        low, high = (s ** np.exp(beta) for s in base)
    else:
        low, high = (1 - (1 - s) ** np.exp(beta) for s in base)
    spread = np.random.default_rng(1).uniform(low, high)
    assert stats.kstest(spread, "uniform").pvalue > 0.001


def test_the_trial_has_the_papers_shares():
    y = simulate.dropout_trial(100_000, random_state=0).y
    assert y["event"].mean() == pytest.approx(0.62, abs=0.01)  # DiRienzo (2003), section 3
