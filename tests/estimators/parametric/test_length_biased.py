import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from sklearn.exceptions import ConvergenceWarning

from sklsurv_lb import (
    DataError,
    DataWarning,
    Distribution,
    ParametricLengthBiased,
    make_target,
    simulate,
)

from ...helpers import LAWS, cohort

REFERENCE = {  # shape, scale and log-likelihood, for the shrubs and for Channing House
    "weibull": [(1.47127, 0.81447, -33.25424), (3.19502, 261.50239, -3615.91960)],
    "lognormal": [(0.60447, 0.64237, -35.01284), (0.37488, 218.70070, -3644.03458)],
    "loglogistic": [(3.02929, 0.66196, -37.96584), (5.18651, 228.32839, -3638.79034)],
    "gamma": [(2.24018, 0.33600, -33.48123), (7.71814, 30.40553, -3628.03841)],
}


def figures(family, y):
    model = ParametricLengthBiased(family, check_assumptions=False).fit(y)
    return model.shape_, model.scale_, model.log_likelihood_


@pytest.mark.parametrize("family", REFERENCE)
def test_shrub(family, shrub):
    assert figures(family, shrub["Width"]) == pytest.approx(REFERENCE[family][0], abs=1e-5)


@pytest.mark.parametrize("family", REFERENCE)
def test_channing(family, channing_65):
    assert figures(family, channing_65) == pytest.approx(REFERENCE[family][1], abs=1e-5, rel=1e-7)


def plain_likelihood(model, X, y):
    """Return the likelihood written with SciPy's laws, and the model's point in its terms."""
    names = list(model.params_)

    def value(point):
        law = Distribution(
            model.distribution, **dict(zip(names, point[1:], strict=True))
        ).to_scipy()
        ratio = np.exp(X[:, 0] * point[0])
        base = y["time"] / ratio * (1 + 1e-12)
        terms = np.where(y["event"], law.logpdf(base) - np.log(ratio), law.logsf(base))
        return (terms - np.log(law.mean() * ratio)).sum()

    return value, np.array([*model.coef_, *model.params_.values()])


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_each_family_maximises_the_plain_likelihood(law):
    X = np.linspace(-1, 1, 50)[:, None]
    made = simulate.prevalent_cohort(300, law, censoring=4.0, X=X, coef=[0.4], random_state=0)
    model = ParametricLengthBiased(law.family).fit(made.X, made.y)
    value, point = plain_likelihood(model, made.X, made.y)
    assert value(point) == pytest.approx(model.log_likelihood_)
    best = optimize.minimize(
        lambda p: -value(p), point, method="Nelder-Mead", options={"maxfev": 300}
    )
    assert -best.fun < model.log_likelihood_ + 1e-4
    assert model.aic_ == pytest.approx(2 * len(point) - 2 * value(point))
    assert model.bic_ == pytest.approx(np.log(300) * len(point) - 2 * value(point))
    if law.family == "pareto":
        with pytest.warns(DataWarning, match="boundary"):
            assert model.summary()["se"].isna().all()
        return
    steps = 1e-3 * np.eye(len(point))
    bend = [
        [
            value(point + a + b)
            - value(point + a - b)
            - value(point - a + b)
            + value(point - a - b)
            for a in steps
        ]
        for b in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(-np.array(bend) / 4e-6)))
    assert [*model.summary()["se"], *model.parameter_summary()["se"]] == pytest.approx(
        errors, rel=2e-3
    )


def test_the_pareto_bound_is_the_smallest_event_unless_an_earlier_time_is_likelier():
    assert ParametricLengthBiased("pareto").fit([2.0, 2.5, 3.0, 5.0]).scale_ == pytest.approx(2)
    y = make_target([1, 1.1, 1.2, 1.3, 1.4, 1.5, 6, 70], [0, 0, 0, 0, 0, 0, 1, 1])
    model = ParametricLengthBiased("pareto").fit(y)

    def at_smallest_event(shape):
        return -(
            2 * np.log(shape / 6)
            - (shape + 1) * np.log(70 / 6)
            - 8 * np.log(6 * shape / (shape - 1))
        )

    assert model.scale_ < 6
    assert model.log_likelihood_ > -optimize.minimize_scalar(at_smallest_event, bounds=(1, 99)).fun


def test_the_ridge_penalty_is_on_the_users_scale():
    made = cohort(coef=[0.4])
    model = ParametricLengthBiased(alpha=3000).fit(10 * made.X, made.y)
    value, point = plain_likelihood(model, 10 * made.X, made.y)
    slope = (
        value(point + [1e-6, 0, 0] * np.ones(3)) - value(point - [1e-6, 0, 0] * np.ones(3))
    ) / 2e-6
    assert slope == pytest.approx(3000 * model.coef_[0], rel=1e-4)


def test_a_likelihood_with_no_maximum_says_so():
    X = pd.DataFrame({"dose": [1.0, 2, 3, 4]})
    with pytest.warns(ConvergenceWarning):
        assert not ParametricLengthBiased().fit(X, np.exp(X["dose"])).converged_


@pytest.mark.parametrize("y", [[2.0], [2.0, 2.0]])
def test_a_shape_needs_two_different_times(y):
    with pytest.raises(DataError, match="Every time is the same"):
        ParametricLengthBiased().fit(y)


def test_the_hazard_is_drawn():
    model = ParametricLengthBiased().fit(cohort().y)
    times, drawn = model.plot_hazard().lines[0].get_data()
    assert drawn == pytest.approx(model.distribution_.pdf(times) / model.distribution_.sf(times))
