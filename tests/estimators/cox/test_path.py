import json
from pathlib import Path

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

import sklsurv_lb as slb
from sklsurv_lb import DelayedEntryCox

from ...helpers import cohort, example_module

against_r = example_module("replication/lasso_against_r")
STORED = json.loads(Path(__file__).with_name("lasso_from_r.json").read_text())


@pytest.fixture(scope="module")
def made():
    return cohort(200, coef=[0.5, -0.4] + [0] * 18)


@pytest.mark.parametrize("seed", range(len(STORED)))
def test_the_path_is_glmnets(seed):
    np.testing.assert_allclose(against_r.ours(against_r.case(seed)), STORED[seed], atol=1e-5)


def test_a_path_runs_from_nothing_through_the_single_fits_to_the_plain_one(made):
    path = DelayedEntryCox(l1_ratio=1).path(made.X, made.y, alphas=30)
    assert not path.iloc[0].any() and path.iloc[1].any()
    one = DelayedEntryCox(alpha=path.index[8], l1_ratio=1).fit(made.X, made.y)
    np.testing.assert_allclose(path.iloc[8], one.coef_, atol=1e-5)
    np.testing.assert_allclose(
        path.iloc[-1], DelayedEntryCox().fit(made.X, made.y).coef_, atol=2e-3
    )


def test_counts_are_repeated_rows(made):
    weight, model = np.arange(200) % 3, DelayedEntryCox(alpha=8, l1_ratio=0.7)
    rows = np.repeat(np.arange(200), weight)[::-1]
    counted = model.fit(made.X, made.y, weight).predict_survival_function(made.X, [0.5, 1])
    repeated = model.fit(made.X[rows], made.y[rows]).predict_survival_function(made.X, [0.5, 1])
    np.testing.assert_allclose(counted, repeated, atol=1e-5)


def test_a_lasso_gives_no_standard_errors(made):
    model = DelayedEntryCox(alpha=15, l1_ratio=1).fit(made.X, made.y)
    assert model.summary()["p"].isna().all() and 0 < np.count_nonzero(model.coef_) < 20
    for ask in (model.tests, lambda: model.predict_interval(made.X, [1])):
        with pytest.raises(slb.DataError, match="no valid standard errors"):
            ask()


def test_a_path_that_did_not_settle_says_so(made):
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        DelayedEntryCox(l1_ratio=1, max_iter=1).path(made.X, made.y, alphas=[0.01])


class TestPenaltyFactor:
    MADE = cohort(150, coef=[0.1, 0.4, -0.3])

    def fit(self, X=MADE.X, **options):
        return DelayedEntryCox(**options).fit(X, self.MADE.y)

    @pytest.mark.parametrize(("l1_ratio", "power"), [(1, 1), (0, 0.5)])
    def test_it_is_a_change_of_scale(self, l1_ratio, power):
        factors = np.array([0.5, 4.0, 1.0])
        scaled = self.fit(self.MADE.X / factors**power, alpha=3, l1_ratio=l1_ratio)
        model = self.fit(alpha=3, l1_ratio=l1_ratio, penalty_factor=factors)
        assert model.coef_ == pytest.approx(scaled.coef_ / factors**power, abs=1e-5)

    def test_a_path_starts_from_the_fit_of_the_unpenalised_columns(self):
        model = DelayedEntryCox(l1_ratio=1, penalty_factor={"x0": 0})
        path = model.path(self.MADE.X, self.MADE.y, alphas=30).to_numpy()
        assert path[0] == pytest.approx([*self.fit(self.MADE.X[:, :1]).coef_, 0, 0], abs=1e-5)
        assert np.abs(path[1, 1:]).max() > 1e-3

    @pytest.mark.parametrize("factors", [[1, 1], [0, 0, 0], [1, -1, 1], {"age": 0}])
    def test_bad_factors(self, factors):
        with pytest.raises(ValueError, match="penalty_factor"):
            self.fit(alpha=1, penalty_factor=factors)
