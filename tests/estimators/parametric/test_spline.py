"""The smooth models: R's values, plain likelihoods, and fits with no maximum."""

import numpy as np
import pytest

import sklsurv_lb as slb
from sklsurv_lb.target import Outcome

from ...helpers import cohort
from .test_base import LINKS, MADE, at_visits


def ends(y):
    outcome = Outcome.of(y)
    return outcome.left, outcome.right, outcome.at_risk_from.clip(0)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("sampling", ["any", "length-biased"])
@pytest.mark.slow
def test_a_splines_likelihood_is_that_of_its_own_predictions(link, sampling):
    X, y = MADE.X[:80], at_visits(MADE.y[:80])
    model = slb.SplineSurvival(link, sampling=sampling).fit(X, y)
    total = 0.0
    for curve, left, right, entry in zip(model.predict_survival_function(X), *ends(y), strict=True):
        density = (curve(left - 1e-6) - curve(left + 1e-6)) / 2e-6
        selected = curve(entry) if sampling == "any" else curve.mean()
        total += np.log((density if left == right else curve(left) - curve(right)) / selected)
    assert model.log_likelihood_ == pytest.approx(total, abs=1e-3)


@pytest.mark.parametrize(
    ("link", "family"), [("hazards", "weibull"), ("odds", "loglogistic"), ("probit", "lognormal")]
)
@pytest.mark.parametrize("biased", [False, True])
@pytest.mark.parametrize("y", [MADE.y, at_visits(MADE.y)], ids=["times", "intervals"])
def test_one_degree_of_freedom_is_the_family(link, family, biased, y):
    law = (slb.ParametricLengthBiased if biased else slb.ParametricSurvival)(family).fit(MADE.X, y)
    spline = slb.SplineSurvival(link, df=1, sampling="length-biased" if biased else "any")
    assert spline.fit(MADE.X, y).aic_ == pytest.approx(law.aic_, abs=1e-4)
    assert (spline.coef_ * law.coef_ < 0).all()
    for method in ("predict_interval", "predict_hazard"):
        ours, theirs = (getattr(m, method)(MADE.X[:2], [0.5, 1]).to_numpy() for m in (spline, law))
        assert ours == pytest.approx(theirs, rel=1e-3)


def test_reversed_hazards_are_powers_of_the_distribution_function():
    model = slb.SplineSurvival("reversed_hazards").fit(MADE.X, MADE.y)
    base, moved = 1 - model.predict_survival_function([[0, 0], [1, 0]], [0.4, 1.2])
    assert moved == pytest.approx(base ** np.exp(model.coef_[0]))
    assert model.coef_[0] > 0  # a longer life


def test_a_spline_finds_a_hump_that_no_weibull_has():
    law = slb.Distribution("loglogistic", 4.0)
    y = cohort(2000, law=law).y
    table = slb.compare_splines(y, links=["hazards"], df=[1, 3])
    assert table.index.tolist() == [("hazards", 3), ("hazards", 1)]
    found = slb.SplineSurvival(df=4).fit(y).predict_hazard(None, [0.6, 1, 1.5], level=0.999)
    assert (law.hazard(found["time"]) > found["lower"]).all()
    assert (law.hazard(found["time"]) < found["upper"]).all()
    assert slb.SplineSurvival().fit(y).plot_hazard().collections


def test_too_many_knots_are_noted_in_the_table():
    table = slb.compare_splines([1.0, 2.0, 4.0], links="hazards", df=[1, 3])
    assert "Lower df" in table["note"].iloc[-1] and np.isnan(table["aic"].iloc[-1])
