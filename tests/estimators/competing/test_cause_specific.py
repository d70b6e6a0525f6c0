"""Competing risks."""

import numpy as np
import pytest

import sklsurv_lb as slb

from .test_base import MODELS, TIMES, X, Y, incidence


def test_product_limit_curves_combine_into_aalen_johansen():
    y = slb.make_competing_target(np.ceil(Y["time"] * 10) / 10, Y["cause"], Y["entry"])
    assert incidence(MODELS[1], y=y) == pytest.approx(incidence(MODELS[0], y=y))
    assert slb.AalenJohansen().fit(y).plot().has_data()


def test_constant_hazards_give_the_known_incidence():
    rates = np.bincount(Y["cause"])[1:] / (Y["time"] - Y["entry"]).sum()
    truth = np.outer(-np.expm1(-rates.sum() * TIMES), rates / rates.sum())
    model = slb.CauseSpecific(slb.ParametricSurvival("exponential")).fit(Y)
    assert model.cumulative_incidence(TIMES).to_numpy() == pytest.approx(truth)


def test_a_length_biased_model_cannot_serve_for_one_cause():
    with pytest.raises(slb.DataError, match="assumes length bias"):
        slb.CauseSpecific(slb.LengthBiasedCox()).fit(X, Y)


def test_tied_causes_that_empty_the_risk_set_draw_a_warning():
    y = slb.make_competing_target([1, 1, 3, 4, 5], [1, 2, 1, 2, 0], [0, 0, 1, 1, 1])
    with pytest.warns(slb.CollapseWarning, match="start=1"):
        slb.CauseSpecific(slb.ProductLimit()).fit(y)
