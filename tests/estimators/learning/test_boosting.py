import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

import sklsurv_lb as slb
from sklsurv_lb import HazardBoosting, make_target
from sklsurv_lb.estimators.learning import boosting

from ...helpers import cohort, example_module, rescale, table_of_counts

hazards = example_module("replication/hazards")
TIMES = hazards.TIMES


def fit(X, y, weight=None, **options):
    return HazardBoosting(random_state=0, learning_rate=0.2, **options).fit(X, y, weight)


@pytest.fixture(scope="module")
def small():
    return hazards.cohort(hazards.linear, 400, 0, columns=4)


@pytest.mark.parametrize("design", [hazards.curved, hazards.crossing])
@pytest.mark.slow
def test_the_defaults_recover_what_coxs_model_cannot(design):
    X, y = hazards.cohort(design, 5000, 0)
    trees, cox = (
        hazards.curve_error(design, lambda rows, m=m: m.predict_survival_function(rows, TIMES))
        for m in (HazardBoosting(random_state=0).fit(X, y), slb.DelayedEntryCox().fit(X, y))
    )
    assert trees < min(0.09, cox)


def test_with_nothing_to_learn_the_hazard_is_events_over_exposure():
    shift = np.repeat(np.linspace(0, 0.01, 10), 4)  # so that no time holds many of the events
    time, entry = np.tile([3, 6, 4, 8], 10) + shift, np.tile([1, 1, 2, 5], 10) + shift
    y = make_target(time, np.tile([1, 1, 0, 1], 10), entry)
    model = fit(np.zeros((40, 1)), y, n_bins=1, validation_fraction=None, max_iter=3)
    survival = model.predict_survival_function([[0]], [0.5, 5])[0]
    assert survival == pytest.approx([1, np.exp(-4 * 3 / 12)])
    assert model.log_likelihood_ == pytest.approx(30 * np.log(3 / 12) - 30)


def test_unit_order_and_counts_play_no_part(small):
    X, y = small
    rng = np.random.default_rng(0)
    weight = rng.integers(0, 3, len(y))
    rows = rng.permutation(np.repeat(np.arange(len(y)), weight))
    repeated = fit(X[rows], rescale(y, 1024)[rows]).predict(X)
    np.testing.assert_allclose(1024 * fit(X, y, weight).predict(X), repeated, rtol=1e-6)


def test_a_missing_value_and_a_level_can_each_carry_risk():
    rng = np.random.default_rng(0)
    site, absent = rng.choice(list("abcd"), 3000), rng.random(3000) < 0.3
    X = pd.DataFrame({"dose": np.where(absent, np.nan, rng.normal(size=3000)), "site": site})
    model = fit(X, rng.exponential(1 / (1 + 2 * absent) / (1 + (site == "c"))))
    new = pd.DataFrame({"dose": [0, np.nan, 0], "site": ["b", "b", "c"]})
    np.testing.assert_allclose(model.predict(new), np.log(2) / np.array([1, 3, 2]), rtol=0.2)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_monotone_constraint_holds_whatever_the_data_say(sign):
    X, y = hazards.cohort(hazards.curved, 1500, 0, columns=4)
    X = pd.DataFrame(X, columns=list("abcd")).assign(c=lambda d: np.where(d.c > 0, "up", "down"))
    grid = X.iloc[[0] * 40].assign(a=np.linspace(-3, 3, 40))
    steps = [
        sign * np.diff(fit(X, y, monotonic_cst=c).predict_survival_function(grid, TIMES), axis=0)
        for c in ({"a": sign}, None)
    ]
    assert steps[0].max() <= 1e-12 < steps[1].max()


def test_a_subjects_rows_are_held_out_together():
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(150), 8)
    X, time = rng.normal(size=(150, 5))[subject], rng.exponential(size=150)[subject]
    model = HazardBoosting(random_state=0, learning_rate=0.3, max_iter=150, n_iter_no_change=20)
    assert model.fit(X, time, cluster=subject).validation_gain_.max() < 0.1
    with pytest.warns(ConvergenceWarning):  # apart, the copies reward memorising the noise
        assert model.fit(X, time).validation_gain_.max() > 0.3


def test_the_stored_trees_are_plain_arrays_that_predict_as_scikit_learns(small, monkeypatch):
    X, y = small
    X = pd.DataFrame(np.where(X > 1.5, np.nan, X)).assign(f=np.where(X[:, 0] > 0, "a", "b"))
    X.columns = list("abcdf")
    model = fit(X, y)
    assert b"sklearn.ensemble" not in pickle.dumps(model)
    monkeypatch.setattr(boosting, "copy_trees", lambda *_: None)
    np.testing.assert_allclose(model.predict(X), fit(X, y).predict(X), rtol=1e-9)


def test_boosting_keeps_the_scale_of_very_large_counts(monkeypatch):
    monkeypatch.setattr("sklsurv_lb.estimators.learning.boosting._PIECES", 2000)
    model = HazardBoosting(max_iter=80, validation_fraction=None, random_state=0)
    found = model.fit(*table_of_counts(3e6)).predict_survival_function([[0], [1]], [10])
    assert found.ravel() == pytest.approx(np.exp([-0.5, -1.5]), abs=0.03)
    made = cohort(200, coef=[0.5, 0.0])
    with pytest.warns(slb.DataWarning, match="fractions"):
        model.fit(made.X, made.y, np.full(200, 1.5))


@pytest.mark.parametrize("side", [-1, 1])
def test_boosting_can_split_off_a_thin_tail(side):
    rng = np.random.default_rng(0)
    x = np.where(rng.random(6000) < 0.024, rng.normal(size=6000), 0)
    time = rng.exponential(np.where(side * x > 0, 1 / 8, 1))
    model = HazardBoosting(learning_rate=0.5, max_iter=40, validation_fraction=None)
    model.set_params(random_state=0).fit(x[:, None], time)
    assert model.predict_survival_function([[side]], [0.2]).item() < 0.5  # 0.2, against 0.82


@pytest.mark.parametrize(
    ("time", "event", "expected"),
    [
        (
            np.repeat([1, 2, 3, 3], [40, 24, 14, 22]),
            np.arange(100) < 78,
            {0.9: 1, 1: 0.6, 1.5: 0.6, 2: 0.36, 3: 0.22, 4: 0.22},
        ),
        (np.append(np.zeros(30), np.linspace(1, 5, 70)), None, {0: 0.7}),
        (
            np.append(np.arange(1, 13) / 12, np.full(18, 10)),
            np.arange(30) < 12,
            {1: 0.6, 10: 0.6},
        ),
    ],
    ids=["ties", "zeros", "few events"],
)
def test_with_a_useless_column_the_curve_is_kaplan_meiers(time, event, expected):
    X = np.zeros((len(time), 1))
    model = slb.HazardBoosting(random_state=0).fit(X, slb.make_target(time, event))
    curve = model.predict_survival_function(X[:1], list(expected))[0]
    assert curve == pytest.approx(list(expected.values()), abs=1e-4)
    assert np.isfinite([model.log_likelihood_, *model.summary().to_numpy().ravel()]).all()


def test_on_heavy_ties_each_group_gets_its_own_curve():
    x = np.arange(4000) % 2
    time = np.random.default_rng(0).geometric(np.where(x, 0.7, 0.2))
    y = slb.make_target(np.minimum(time, 4), time <= 4)
    model = slb.HazardBoosting(random_state=0).fit(x[:, None], y)
    truth = np.array([[0.8], [0.3]]) ** [1, 2, 3]
    assert model.predict_survival_function([[0], [1]], [1, 2, 3]) == pytest.approx(truth, abs=0.03)
    assert model.predict([[0], [1]])[1] == 1


def test_a_column_that_is_all_missing_is_of_no_use():
    made = cohort(300, coef=[0.7])
    model = slb.HazardBoosting(random_state=0, max_features=1)
    expected = model.fit(made.X, made.y).predict(made.X)
    X = np.column_stack([made.X, np.full(300, np.nan)])
    assert model.fit(X, made.y).predict(X) == pytest.approx(expected)


def test_an_early_peak_is_convergence():
    made = cohort(300, coef=[0.0])
    model = slb.HazardBoosting(max_iter=60, learning_rate=0.3, random_state=0).fit(made.X, made.y)
    assert model.converged_ and len(model.validation_gain_) == 61


def test_a_series_of_constraints_is_matched_by_name():
    X = pd.DataFrame({"age": np.linspace(-1, 1, 60), "dose": np.arange(60) % 2})
    signs = pd.Series({"dose": 0, "age": -1})
    model = HazardBoosting(
        max_iter=3, validation_fraction=None, max_features=1, monotonic_cst=signs
    )
    risk = model.fit(X, np.exp(-X["age"])).predict_risk(X.assign(dose=0))
    assert (np.diff(risk) <= 1e-12).all()  # though the data say that it rises
