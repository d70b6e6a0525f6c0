import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from sklsurv_lb import DataError, DataWarning, LengthBiasedCox, make_target

from ...helpers import ENTRY_EQUALS_TIME, WEIBULL, cohort

METHODS = pytest.mark.parametrize("method", ["composite", "weighted", "conditional"])


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("composite", [1.047205, 0.869108]),
        ("weighted", [1.020864, 0.444343]),
        ("conditional", [1.092145, 1.064676]),
    ],
)
def test_reference_coefficients(example1, method, expected):
    assert LengthBiasedCox(method).fit(*example1).coef_ == pytest.approx(expected, abs=1e-6)


def test_reference_errors_and_baseline(example1):
    # basehaz(coxph(Surv(a, y, delta) ~ x1 + x2, ties = "breslow"), centered = FALSE)
    model = LengthBiasedCox("conditional").fit(*example1)
    assert model.summary()["se"].tolist() == pytest.approx([0.185629, 0.375287], abs=1e-6)
    expected = [0.2045845642, 0.7571287915, 1.4213801217]
    assert model.baseline_cumulative_hazard([0.5, 1, 1.5]) == pytest.approx(expected)


def test_tied_data_agree_with_r(channing):
    # coxph(Surv(entry, exit, died) ~ sex, ties = "breslow"), then with weights = w, robust = TRUE
    table, y = channing
    model = LengthBiasedCox("conditional").fit(table[["male"]], y)
    found = [*model.summary().loc["male", ["coef", "se"]], model.log_likelihood_]
    assert found == pytest.approx([0.3157888322, 0.1731405806, -802.2167295219])
    baseline = np.array([0.2851324709, 0.5138844854, 1.1371135316])
    assert model.baseline_cumulative_hazard([850, 950, 1050]) == pytest.approx(baseline)
    curves = model.predict_survival_function(pd.DataFrame({"male": [1]}), [850, 950, 1050])
    assert curves[0] == pytest.approx(np.exp(-baseline * model.hazard_ratios_))
    model.set_params(weight_kind="survey").fit(table[["male"]], y, table["w"])
    assert model.summary().loc["male", ["coef", "se"]].tolist() == pytest.approx(
        [0.3110825621, 0.1767505831]
    )


@METHODS
@pytest.mark.slow
def test_the_sandwich_is_the_infinitesimal_jackknife(method):
    made, model = cohort(60, coef=[0.3, -0.2]), LengthBiasedCox(method, weight_kind="survey")
    y = make_target(np.ceil(made.y["time"] * 10), made.y["event"], np.floor(made.y["entry"] * 10))
    weight = 1 + np.arange(60) % 3 / 2
    influence = [
        model.fit(made.X, y, weight * (1 + step)).coef_
        - model.fit(made.X, y, weight * (1 - step)).coef_
        for step in 1e-4 * np.eye(60)
    ]
    expected = np.transpose(influence) @ influence / 4e-8
    assert model.fit(made.X, y, weight).covariance_ == pytest.approx(expected, rel=1e-4)


@METHODS
def test_the_baseline_converges_to_the_populations(method):
    made, times = cohort(40_000, coef=[0.3]), np.array([0.6, 0.9, 1.2])
    model = LengthBiasedCox(method).fit(made.X, made.y)
    assert np.exp(-model.baseline_cumulative_hazard(times)) == pytest.approx(
        WEIBULL(times), abs=0.02
    )


def test_only_the_conditional_method_drops_a_row_never_at_risk():
    with pytest.warns(DataWarning, match="row 3"):
        conditional = LengthBiasedCox("conditional").fit(ENTRY_EQUALS_TIME)
    assert conditional.cumulative_hazard(4) == pytest.approx(1 / 3)
    # At time 4 the events count a half each, and the risk set is four halves.
    assert LengthBiasedCox().fit(ENTRY_EQUALS_TIME).cumulative_hazard(4) == pytest.approx(1 / 2)


@METHODS
def test_separation_names_the_column(method):
    y = make_target(np.arange(1.0, 21), entry=np.full(20, 0.5))
    X = pd.DataFrame({"noise": np.sin(np.arange(20)), "early": 1.0 * (y["time"] < 8)})
    with pytest.warns(ConvergenceWarning, match="column 'early'.*separation"):
        assert not LengthBiasedCox(method, check_assumptions=False).fit(X, y).converged_
    assert LengthBiasedCox(method, alpha=1, check_assumptions=False).fit(X, y).converged_


def test_a_column_that_varies_only_outside_the_risk_sets_is_named():
    made = cohort(coef=[0.3])
    X = pd.DataFrame({"x": made.X[:, 0], "censored": 1.0 * ~made.y["event"]})
    with pytest.raises(DataError, match="'censored' within the risk sets"):
        LengthBiasedCox("weighted").fit(X, made.y)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (make_target([1, 2], [1, 0]), "needs entry"),
        (make_target([1, 2], [0, 0], [0, 0]), "no events"),
    ],
)
def test_unusable_targets(y, message):
    with pytest.raises(DataError, match=message):
        LengthBiasedCox().fit([[0], [1]], y)
