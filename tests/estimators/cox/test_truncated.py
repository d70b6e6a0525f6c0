import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ...helpers import example_module, notices


def test_it_recovers_the_ratio_that_an_unweighted_fit_misses():
    rng = np.random.default_rng(0)
    x = rng.integers(2, size=12_000)
    life = np.sqrt(rng.exponential(np.exp(-0.5 * x)))
    cutoff = rng.uniform(0, 3.5, 12_000)
    kept = life <= cutoff
    X, y = x[kept, None], slb.make_target(life[kept], cutoff=cutoff[kept])
    assert slb.TruncatedCox().fit(X, y).coef_[0] == pytest.approx(
        0.5, abs=0.1
    )  # three standard errors
    assert (
        slb.DelayedEntryCox().fit(X, y["time"]).coef_[0]
        < slb.TruncatedCox().fit(X, y).coef_[0] - 0.03
    )


def test_it_is_coxs_model_under_the_inverse_chances_of_selection():
    x, y, _ = example_module("replication/clusters").study(0, "windows", 0, 0.5)
    weight = 1 / slb.EfronPetrosian().fit(y).selection_probability(y["time"])
    by_hand = slb.DelayedEntryCox(weight_kind="survey").fit(x[:, None], y["time"], weight)
    model = slb.TruncatedCox(n_resamples=150, random_state=0).fit(x[:, None], y)
    assert "covariance_" not in vars(model)  # until it is asked for
    assert model.predict([[0], [1]]) == pytest.approx(by_hand.predict([[0], [1]]))
    assert model.summary()["se"].item() == pytest.approx(by_hand.summary()["se"].item(), rel=0.2)


def test_reversed_hazards_are_the_commands(reference_path):
    aids = pd.read_csv(reference_path("aids_transfusion"))
    y = slb.make_target(aids["X"], cutoff=aids["V"])
    model = slb.TruncatedCox("reversed").fit(aids[["AGE"]], y)
    reported = slb.analyze(aids, time="X", cutoff="V", covariates="AGE").to_dict()["regression"]
    expected = reported["coefficients"]["AGE"]
    assert model.summary().iloc[0, :2].tolist() == pytest.approx([expected["coef"], expected["se"]])
    young, old = 1 - model.predict_survival_function(pd.DataFrame({"AGE": [10, 11]}), [20, 50])
    assert old == pytest.approx(young ** np.exp(model.coef_[0]))
    curve = slb.TruncatedCox("reversed").fit(y).survival_function([24, 48])
    assert curve == pytest.approx(slb.EfronPetrosian().fit(y).survival_function([24, 48]), abs=0.05)


def test_uneven_weights_draw_a_warning():
    time = np.linspace(1, 2, 80)
    y = slb.make_target(time, cutoff=time + 0.03)
    assert "selection_weights_uneven" in notices(
        slb.TruncatedCox(alpha=1).fit, np.c_[np.arange(80) % 2], y
    )
