"""A long baseline is crossed in panels, which must agree with taking every step."""

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.estimators.competing import cause_specific
from sklsurv_lb.estimators.cox import base

RNG = np.random.default_rng(0)
N = 4000
X = pd.DataFrame({"x": RNG.normal(size=N), "z": RNG.normal(size=N), "s": np.arange(N) % 2})
LIVES = [RNG.weibull(0.8, N) * np.exp(-1.5 * X["x"]), RNG.weibull(3, N) * np.exp(X["z"] / 3)]
TIME = np.minimum(np.minimum(*LIVES), 2).to_numpy()
CAUSE = np.where(TIME < 2, 1 + (LIVES[1] < LIVES[0]), 0)
ROWS = pd.concat([X[:40], pd.DataFrame({"x": [-5, 5], "z": [5, -5], "s": [0, 1]})])
GIVEN = [None, np.append(np.linspace(0, 1.6, 41), TIME[0])]
pytestmark = pytest.mark.filterwarnings("ignore::sklsurv_lb.DataWarning")


@pytest.mark.parametrize("given", GIVEN)
@pytest.mark.parametrize("strata", [None, "s"])
def test_restricted_means(given, strata, monkeypatch):
    time = np.where(np.arange(N) < 20, 0, TIME)
    model = slb.DelayedEntryCox(strata=strata).fit(X, slb.make_target(time, CAUSE > 0))
    quick = model.predict_restricted_mean(ROWS, 1.5, given=given)
    monkeypatch.setattr(base, "MANY_STEPS", N)
    plain = model.predict_restricted_mean(ROWS, 1.5, given=given)
    assert quick == pytest.approx(plain, rel=1e-6) and (quick != plain).any()


@pytest.mark.parametrize("given", GIVEN)
@pytest.mark.parametrize("strata", [None, "s"])
def test_incidences(given, strata, monkeypatch):
    model = slb.CauseSpecific(slb.DelayedEntryCox(strata=strata), start=0.01)
    model.fit(X, slb.make_competing_target(TIME, CAUSE))
    times = [1.0, 0.005, 0.3, 5]
    quick = model.predict_cumulative_incidence(ROWS, times, given=given)
    monkeypatch.setattr(cause_specific, "MANY_STEPS", N)
    plain = model.predict_cumulative_incidence(ROWS, times, given=given)
    assert quick == pytest.approx(plain, abs=1e-6) and (quick != plain).any()
