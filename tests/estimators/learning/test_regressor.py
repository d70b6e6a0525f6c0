import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor, VotingRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeRegressor

from sklsurv_lb import Distribution, LengthBiasedRegressor, VardiNPMLE, simulate

from ...helpers import cohort

LAW = Distribution("lognormal", 0.5)


def test_it_predicts_for_the_population():
    made, times = cohort(30_000, coef=[0.4], law=LAW), np.array([0.7, 1, 1.5])
    model = LengthBiasedRegressor(LinearRegression()).fit(made.X, made.y)
    assert model.predict([[0], [1]]) == pytest.approx([1, np.exp(0.4)], rel=0.02)
    assert model.predict_survival_function([[0]], times)[0] == pytest.approx(LAW(times), abs=0.015)


def test_residuals_are_out_of_fold():
    made = cohort(500, coef=[0.4], law=LAW)
    spread = LengthBiasedRegressor(DecisionTreeRegressor()).fit(made.X, made.y).summary()
    assert spread["time_ratio"].iloc[-1] > 2  # the tree's own residuals are all 0


def test_a_flexible_model_finds_a_curved_effect_among_categories_and_gaps():
    x = np.linspace(-1.5, 1.5, 99)
    made = simulate.prevalent_cohort(2000, LAW, X=np.c_[x, x**2], coef=[0, 0.6], random_state=0)
    X = pd.DataFrame({"x": made.X[:, 0], "site": pd.Categorical(["a", None] * 1000)})
    boosted = LengthBiasedRegressor(HistGradientBoostingRegressor(max_iter=30, max_depth=3))
    boosted.fit(X[:1000], made.y[:1000])
    baseline = VardiNPMLE().fit(made.y[:1000])
    assert boosted.score(X[1000:], made.y[1000:]) > baseline.score(made.y[1000:]) + 0.01


def test_the_regressor_must_take_weights():
    with pytest.raises(ValueError, match="must take sample_weight"):
        LengthBiasedRegressor(KNeighborsRegressor()).fit([[0], [1]], [1, 2])


@pytest.mark.parametrize(
    "nest",
    [
        VotingRegressor([("a", LinearRegression()), ("b", LinearRegression())]),
        GridSearchCV(Ridge(), {"alpha": [1e-9]}, cv=2),
    ],
)
def test_a_nested_regressor_gets_the_weights(nest):
    made = cohort(240, coef=[0.6, -0.3])
    nested, plain = (
        LengthBiasedRegressor(r).fit(made.X, made.y) for r in (nest, LinearRegression())
    )
    np.testing.assert_allclose(nested.predict(made.X), plain.predict(made.X), rtol=1e-6)
