"""What IntervalCox and the full likelihood share: the profile, its errors and its messages."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import sklsurv_lb as slb

from ...helpers import cohort, example_module
from . import plain_profile as plain

STUDIES = example_module("replication/semiparametric")
FULL = slb.LengthBiasedCox("full", check_assumptions=False)
ROWS, TIMES = np.array([[1.0, 0.2], [0.0, -0.3]]), np.array([0.55, 0.8])


def sample(name, n=45):
    if name == "full":
        made = cohort(n, coef=[0.3, -0.2])
        return clone(FULL), made.X, slb.make_target(made.y["time"].round(2), made.y["event"])
    return slb.IntervalCox(adjust=False), *STUDIES.visit_study(0, n, late=True, exact=0.2)


def plain_terms(name, X, y):
    return (plain.full_terms if name == "full" else plain.interval_terms)(X, y)


@pytest.mark.parametrize("name", ["interval", "full"])
class TestBoth:
    @pytest.mark.parametrize("alpha", [0, pytest.param(2, marks=pytest.mark.slow)])
    @pytest.mark.slow
    def test_it_maximises_the_plain_likelihood(self, name, alpha):
        model, X, y = sample(name, 30)
        places, terms = plain_terms(name, X, y)
        coef, jumps, value = plain.maximum(terms, 2, len(places), alpha)
        model.set_params(alpha=alpha).fit(X, y)
        assert model.converged_ and model.optimality_gap_ < 1e-8
        assert model.coef_ == pytest.approx(coef, abs=1e-4)
        assert model.log_likelihood_ == pytest.approx(value, abs=1e-4)
        times = y["time"] if name == "full" else y["right"][np.isfinite(y["right"])]
        expected = np.exp(-np.outer(np.exp(ROWS @ coef), (places <= times[:, None]) @ jumps))
        assert model.predict_survival_function(ROWS, times) == pytest.approx(expected, abs=1e-4)

    @pytest.mark.slow
    @pytest.mark.exhaustive
    def test_the_covariance_inverts_the_plain_profiles_curvature(self, name):
        model, X, y = sample(name, 30)
        places, terms = plain_terms(name, X, y)
        curvature = plain.profile_curvature(terms, *plain.maximum(terms, 2, len(places))[:2])
        assert np.linalg.inv(model.fit(X, y).covariance_) == pytest.approx(
            curvature, rel=2e-3, abs=2e-3
        )

    @pytest.mark.slow
    def test_survey_errors_are_the_infinitesimal_jackknifes(self, name):
        model, X, y = sample(name)
        model.set_params(weight_kind="survey", **({} if name == "full" else {"tol": 1e-11}))
        weight, given = 1 + np.arange(len(y)) % 3 / 2, [0.3, 0.6]

        def figures(weight):
            model.fit(X, y, weight)
            curves = [model.predict_survival_function(ROWS, TIMES, given=g) for g in (None, given)]
            return np.append(model.coef_, curves)

        steps = 1e-4 * np.eye(len(y))
        influence = (
            np.array([figures(weight * (1 + s)) - figures(weight * (1 - s)) for s in steps]) / 2e-4
        )
        expected = influence.T @ influence
        assert model.fit(X, y, weight).covariance_ == pytest.approx(expected[:2, :2], rel=1e-3)
        errors = [model.predict_interval(ROWS, TIMES, given=g)["se"] for g in (None, given)]
        assert np.ravel(errors) == pytest.approx(np.sqrt(np.diag(expected))[2:], rel=1e-3)
        assert clone(model).fit(X, y, 100 * weight).covariance_ == pytest.approx(model.covariance_)

    def test_a_curves_error_comes_from_the_plain_information(self, name):
        model, X, y = sample(name)
        places, terms = plain_terms(name, X, y)
        steps, jumps = model.fit(X, y)._fit.baseline.times, np.zeros(len(places))
        levels = model.baseline_cumulative_hazard(steps)
        jumps[np.searchsorted(places, steps)] = np.diff(levels, prepend=0)
        free, fixed = (jumps > 0) & np.isfinite(jumps), np.where(np.isinf(jumps), 1e3, 0j)
        point, (given, time) = np.append(model.coef_, np.log(jumps[free])), places[free][[1, -3]]

        def unpack(at):
            full = fixed.copy()
            full[free] = np.exp(at[2:])
            return at[:2], full

        def slope(function, at):
            return np.array(
                [function(*unpack(at + 1e-20j * e)).imag * 1e20 for e in np.eye(len(at))]
            )

        def total(coef, jumps):
            return terms(coef, jumps).sum()

        def curve(coef, jumps):
            return np.exp(
                -np.exp(ROWS[0] @ coef) * jumps[(places > given) & (places <= time)].sum()
            )

        moves = 1e-5 * np.eye(len(point))
        information = (
            np.array([slope(total, point - e) - slope(total, point + e) for e in moves]) / 2e-5
        )
        expected = np.sqrt(slope(curve, point) @ np.linalg.solve(information, slope(curve, point)))
        assert model.predict_interval(ROWS[:1], time, given=given)["se"][0] == pytest.approx(
            expected, rel=1e-4
        )

    def test_counts_give_the_curve_errors_of_repeated_rows(self, name):
        model, X, y = sample(name)
        counts = 1 + np.arange(len(y)) % 3
        repeated = clone(model).fit(np.repeat(X, counts, axis=0), np.repeat(y, counts))
        tables = [
            m.predict_interval(ROWS, TIMES).to_numpy() for m in (repeated, model.fit(X, y, counts))
        ]
        assert tables[0] == pytest.approx(tables[1], abs=1e-6)

    def test_a_factor_is_its_dummies(self, name):
        model, X, y = sample(name, 90)
        frame = pd.DataFrame({"x": X[:, 1], "site": np.resize(["a", "b", "c"], len(y))})
        table = clone(model).fit(frame, y).summary()
        assert table.index.tolist() == ["x", "site[b]", "site[c]"]
        dummies = pd.get_dummies(frame, drop_first=True, dtype=float)
        assert table.to_numpy() == pytest.approx(model.fit(dummies, y).summary().to_numpy())

    def test_separation_names_the_column(self, name):
        model, time = sample(name)[0], np.arange(1.0, 21)
        X = pd.DataFrame({"noise": np.sin(time), "early": 1.0 * (time < 8)})
        with pytest.warns(ConvergenceWarning, match="column 'early'.*separation"):
            assert not model.fit(X, time).converged_
        assert np.isinf(model.summary().loc["early", "se"])
        assert model.set_params(alpha=1).fit(X, time).converged_

    def test_too_few_steps_are_reported(self, name):
        model, X, y = sample(name)
        with pytest.warns(ConvergenceWarning, match="did not converge in 1 steps.*max_iter"):
            model.set_params(max_iter=1).fit(X, y)
        assert model.optimality_gap_ > 1e-8
        assert np.isinf(model.predict_interval(ROWS, TIMES)["se"]).all()


def test_the_full_likelihoods_reference_values(example1):
    X, y = example1
    model = slb.LengthBiasedCox("full").fit(X, y)
    assert model.coef_ == pytest.approx([1.0568, 0.8713], abs=5e-5)
    assert model.log_likelihood_ == pytest.approx(-800.642, abs=5e-4)
    assert clone(model).fit(X, slb.make_target(y["time"], y["event"])).coef_ == pytest.approx(
        model.coef_
    )


@pytest.mark.parametrize("follow_up", [0.05, 2.0])
def test_interpolating_the_mean_loses_nothing(follow_up):
    X = np.random.default_rng(0).normal(size=(5000, 2))
    made = slb.simulate.prevalent_cohort(
        700, STUDIES.WEIBULL, censoring=follow_up, X=X, coef=[0.8, 0], random_state=0
    )
    model, (places, terms) = clone(FULL).fit(made.X, made.y), plain.full_terms(made.X, made.y)
    jumps = np.diff(model.baseline_cumulative_hazard(places), prepend=0)
    assert model.log_likelihood_ == pytest.approx(terms(model.coef_, jumps).sum(), abs=1e-7)
    slopes = [terms(model.coef_ + 1e-20j * e, jumps).sum().imag * 1e20 for e in np.eye(2)]
    assert slopes == pytest.approx([0, 0], abs=1e-5)


def test_a_tiny_time_that_owns_the_full_likelihoods_curve_is_named():
    time = cohort(100).y["time"]
    time[3] = 1e-6
    with pytest.warns(slb.DataWarning, match="very small time 1e-06 in row 3"):
        clone(FULL).fit(time)
