import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklsurv_lb as slb
from sklsurv_lb import IllnessDeath
from sklsurv_lb.exceptions import ArgumentError
from sklsurv_lb.simulate import illness_death_study

from ...helpers import notices

TRANSITIONS = ["illness", "death_well", "death_ill"]
quad = partial(integrate.quad, epsabs=0, epsrel=1e-10, limit=200)


def study(n=400, **options):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.integers(2, size=999), rng.normal(size=999)])
    coef = {"illness": [0.5, -0.3], "death_ill": [0.4, 0]}
    made = illness_death_study(n, X=X, coef=coef, random_state=0, **options)
    return pd.DataFrame(made.X, columns=["a", "b"]), made.y


def weibulls(*shapes):
    return dict(zip(TRANSITIONS, (stats.weibull_min(s, scale=5) for s in shapes), strict=True))


def readings(model, X, unit=1):
    """Return figures of every kind, with their standard errors."""
    risk = model.predict_risk_of_illness_interval(X[:2], [85 * unit, np.inf], given=70 * unit)
    years = model.time_in_state_interval(X[:2], 90 * unit, given=70 * unit)
    figures = [model.summary()[["coef", "se"]], risk[["estimate", "se"]]]
    return np.vstack([*figures, years[["estimate", "se"]] / unit])


@pytest.fixture(scope="module")
def fitted():
    X, y = study()
    return X, y, IllnessDeath().fit(X, y)


@pytest.fixture(scope="module")
def paquid(reference_path):
    rows = pd.read_csv(reference_path("paquid"))
    columns = (rows[name] for name in ("last_well", "first_ill", "exit", "death", "entry"))
    return rows[["certif", "male"]], slb.make_illness_death_target(*columns)


# Against R's SmoothHazard


def test_paquid_without_covariates(paquid):
    model = IllnessDeath().fit(paquid[1])
    assert model.log_likelihood_ == pytest.approx(-3075.30774, abs=1e-5)
    assert_allclose(model.baselines_["shape"], [10.9310, 8.7288, 5.9962], atol=1e-4)
    assert_allclose(model.baselines_["scale"], [92.319, 89.727, 70.673], atol=1e-3)
    states = model.predict_state_probabilities(None, [90], given=70)
    assert_allclose(states, [[[0.197689, 0.085225, 0.717086]]], atol=1e-6)
    risk = model.predict_risk_of_illness(None, [80, 90], given=70)
    assert_allclose(risk, [[0.130631, 0.338303]], atol=2e-6)


def test_paquid_with_covariates(paquid):
    model = IllnessDeath().fit(*paquid)
    table = model.summary()
    assert model.log_likelihood_ == pytest.approx(-3048.79097, abs=1e-5)
    expected = [-0.519374, -0.122107, 0.126809, 0.536284, -0.207921, 0.579189]
    assert_allclose(table["coef"], expected, atol=1e-5)
    assert_allclose(table["hazard_ratio"], np.exp(expected), rtol=1e-5)
    # SmoothHazard's Hessian is from differences.
    assert_allclose(table.loc["illness", "se"], [0.201557, 0.159741], rtol=1e-3)


# Against separate fits, and plain integrals


@pytest.mark.parametrize("baseline", ["weibull", "spline"])
def test_exact_times_give_three_separate_fits(baseline):
    X, y = study(1000, visit_gap=0)
    ill = np.isfinite(y["first_ill"])
    parts = [
        (X, slb.make_target(y["last_well"], ill, y["entry"])),
        (X, slb.make_target(y["last_well"], y["died"] & ~ill, y["entry"])),
        (X[ill], slb.make_target(y["time"][ill], y["died"][ill], y["first_ill"][ill])),
    ]
    model = IllnessDeath(baseline, df=2).fit(X, y)
    hazards = model.predict_hazard(X[:2], [75, 90]).set_index("transition")
    total = 0
    for transition, part in zip(TRANSITIONS, parts, strict=True):
        alone = slb.ParametricSurvival() if baseline == "weibull" else slb.SplineSurvival(df=2)
        notices(alone.fit, *part)  # which warns of the curve before the first entry
        total += alone.log_likelihood_
        factor = -model.baselines_["shape"][transition] if baseline == "weibull" else 1
        assert_allclose(model.summary().loc[transition, "coef"], factor * alone.coef_, atol=1e-6)
        assert_allclose(hazards.loc[transition], alone.predict_hazard(X[:2], [75, 90]), rtol=1e-5)
    assert model.log_likelihood_ == pytest.approx(total, abs=1e-6)


class Plain:
    """Three Weibull hazards, with every integral by SciPy."""

    def __init__(self, parameters):
        self.shape, self.scale = np.reshape(parameters, (2, 3)).tolist()

    @classmethod
    def of(cls, model):
        return cls(model.baselines_[["shape", "scale"]].T)

    def H(self, k, t):
        return (t / self.scale[k]) ** self.shape[k]

    def h(self, k, t):
        return self.shape[k] / t * self.H(k, t)

    def well(self, s, t):
        return np.exp(self.H(0, s) + self.H(1, s) - self.H(0, t) - self.H(1, t))

    def ill(self, s, low, high, t):
        def onset(u):
            return self.well(s, u) * self.h(0, u) * np.exp(self.H(2, u) - self.H(2, t))

        return quad(onset, low, high)[0]

    def log_likelihood(self, y):
        total = 0
        for last_well, first_ill, t, died, entry in y.tolist():
            chance = self.ill(entry, last_well, min(first_ill, t), t) * self.h(2, t) ** died
            if first_ill == np.inf:
                chance += self.well(entry, t) * self.h(1, t) ** died
            total += np.log(chance)
        return total


DESIGNS = {
    "from 0, falling hazards": {"hazards": weibulls(0.4, 0.6, 0.8), "entry": 0, "censoring": 8},
    "long gaps": {"visit_gap": 15, "censoring": 35},
    "long gaps from 0": {"hazards": weibulls(4, 0.5, 3), "entry": 0, "visit_gap": 5},
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.slow
def test_a_plain_likelihood_has_the_same_value_and_maximum(design):
    y = illness_death_study(300, random_state=0, **DESIGNS[design]).y
    model = IllnessDeath().fit(y)
    best = model.baselines_[["shape", "scale"]].to_numpy().T.ravel()
    assert Plain(best).log_likelihood(y) == pytest.approx(model.log_likelihood_, abs=1e-6)
    assert model.score(y) == pytest.approx(model.log_likelihood_ / len(y))
    for step in 1e-5 * np.diag(best):
        rise = Plain(best + step).log_likelihood(y) - Plain(best - step).log_likelihood(y)
        assert abs(rise / 2e-5) < 1e-3


@pytest.mark.parametrize(
    ("design", "given", "t"), [("from 0, falling hazards", 0, 6), ("long gaps", 70, 95)]
)
def test_predictions_are_plain_integrals(design, given, t):
    model = IllnessDeath().fit(illness_death_study(300, random_state=0, **DESIGNS[design]).y)
    plain = Plain.of(model)
    chances = [partial(plain.well, given), lambda t: plain.ill(given, given, t, t)]
    states = model.predict_state_probabilities(None, [0, t], given=given)[0]
    assert states[0].tolist() == [1, 0, 0]
    assert_allclose(states[1, :2], [chance(t) for chance in chances], rtol=1e-7)
    years = model.time_in_state(None, t, given=given)[0]
    assert_allclose(years[:2], [quad(chance, given, t)[0] for chance in chances], rtol=1e-6)
    assert years.sum() == pytest.approx(t - given)
    risks = [
        quad(lambda u: plain.well(given, u) * plain.h(0, u), given, end)[0] for end in (t, np.inf)
    ]
    assert_allclose(model.predict_risk_of_illness(None, [t, np.inf], given=given)[0], risks, 1e-7)
    alive = np.exp(plain.H(2, given) - plain.H(2, t))
    states = model.predict_state_probabilities(None, [t], given=given, state=["ill", "dead"])
    assert_allclose(states[:, 0], [[0, alive, 1 - alive], [0, 0, 1]])


def test_standard_errors_are_those_of_a_plain_delta_method():
    y = illness_death_study(300, random_state=0, visit_gap=4).y
    model = IllnessDeath().fit(y)
    best = model.baselines_[["shape", "scale"]].to_numpy().T.ravel()
    steps = 1e-4 * np.diag(best)

    def slopes(function, point):
        return np.array([function(point + step) - function(point - step) for step in steps]) / 2

    def figures(point):
        plain = Plain(point)
        risk = quad(lambda u: plain.well(70, u) * plain.h(0, u), 70, 90)[0]
        years = quad(lambda t: plain.ill(70, 70, t, t), 70, 90)[0]
        return np.array([risk, plain.well(70, 90), plain.ill(70, 70, 90, 90), years])

    hessian = slopes(partial(slopes, lambda point: Plain(point).log_likelihood(y)), best)
    gradient = slopes(figures, best)
    ours = [
        *model.predict_risk_of_illness_interval(None, [90], given=70)["se"],
        *model.predict_state_interval(None, [90], given=70)["se"][:2],
        model.time_in_state_interval(None, 90, given=70)["se"][1],
    ]
    assert_allclose(ours, np.diag(gradient.T @ np.linalg.solve(-hessian, gradient)) ** 0.5, 1e-3)


def test_a_spline_with_visits_has_the_likelihood_of_its_own_hazards(paquid):
    y = paquid[1]
    model = IllnessDeath("spline").fit(y)
    ages = np.linspace(*model.time_range_, 40_001)
    h = model.predict_hazard(None, ages)["estimate"].to_numpy().reshape(3, -1)
    H = integrate.cumulative_trapezoid(h, ages, initial=0)
    onsets = integrate.cumulative_trapezoid(h[0] * np.exp(H[2] - H[0] - H[1]), ages, initial=0)

    def at(curve, times=y["time"]):
        return np.interp(times, ages, curve)

    ill = at(onsets, np.minimum(y["first_ill"], y["time"])) - at(onsets, y["last_well"])
    ill *= np.exp(-at(H[2])) * at(h[2]) ** y["died"]
    well = np.isinf(y["first_ill"]) * np.exp(-at(H[0] + H[1])) * at(h[1]) ** y["died"]
    total = np.sum(np.log(ill + well) + at(H[0] + H[1], y["entry"]))
    assert model.log_likelihood_ == pytest.approx(total, abs=1e-3)


# What must change nothing


@pytest.mark.parametrize("unit", [1e-6, 365.25 * 86400])
def test_the_unit_of_time(fitted, unit):
    X, y, model = fitted
    y = y.copy()
    for name in ("entry", "last_well", "first_ill", "time"):
        y[name] *= unit
    assert_allclose(readings(IllnessDeath().fit(X, y), X, unit), readings(model, X), rtol=1e-6)


def test_row_order_blocks_frames_pickles_and_clones(fitted, monkeypatch):
    X, y, model = fitted
    expected = readings(model, X)
    monkeypatch.setattr("sklsurv_lb.solvers.states.illness._BLOCK", 150)
    monkeypatch.setattr("sklsurv_lb.estimators.states.illness_death._FIGURES_AT_ONCE", 3)
    for same in (
        clone(model).fit(X[::-1], y[::-1]),
        clone(model).fit(X, pd.DataFrame(y)),
        pickle.loads(pickle.dumps(model)),
    ):
        assert_allclose(readings(same, X), expected, rtol=1e-6)


@pytest.mark.parametrize("baseline", ["weibull", "spline"])
def test_counts_are_repeated_rows(baseline):
    X, y = study(600)
    counts = np.arange(len(y)) % 3
    rows = np.arange(len(y)).repeat(counts)
    counted = IllnessDeath(baseline, df=2).fit(X, y, counts)
    repeated = IllnessDeath(baseline, df=2).fit(X.iloc[rows], y[rows])
    assert_allclose(readings(counted, X), readings(repeated, X), rtol=1e-5)
    assert counted.aic_ == pytest.approx(repeated.aic_)
    assert counted.score(X, y, counts) == pytest.approx(repeated.score(X.iloc[rows], y[rows]))


def test_copies_within_a_cluster_and_the_scale_of_survey_weights(fitted):
    X, y, model = fitted
    rows = np.arange(len(y)).repeat(3)
    robust = readings(IllnessDeath().fit(X.iloc[rows], y[rows], cluster=rows), X)
    survey = IllnessDeath(weight_kind="survey").fit(X, y, np.full(len(y), 7.5))
    assert_allclose(robust, readings(survey, X), rtol=1e-6)
    assert_allclose(robust, readings(model, X), rtol=0.2)


def test_strata_that_predict_the_outcome_narrow_an_interval(fitted):
    _, y, _ = fitted
    plain, stratified = (
        IllnessDeath(weight_kind="survey")
        .fit(y, sampling_strata=strata)
        .predict_risk_of_illness_interval(None, [np.inf])["se"]
        .item()
        for strata in (None, np.isfinite(y["first_ill"]))
    )
    assert stratified < 0.7 * plain


# Covariates, wrappers and faults


def test_formulas_by_transition_and_factors(fitted):
    X, y, model = fitted
    words = X.assign(a=X["a"].map({0: "no", 1: "yes"}))
    assert_allclose(readings(IllnessDeath().fit(words, y), words), readings(model, X))
    some = IllnessDeath(formula={"illness": "a + b", "death_ill": "a"}).fit(words, y)
    keys = [("illness", "a[yes]"), ("illness", "b"), ("death_ill", "a[yes]")]
    assert some.summary().index.tolist() == keys
    hazard = some.predict_hazard(words, [80]).groupby("transition")["estimate"].nunique()
    assert hazard[["death_well", "death_ill"]].tolist() == [1, 2]
    assert len(some.plot_hazard(X=words[:1]).lines) == 3


def test_a_pipeline_in_a_search(fitted):
    X, y, model = fitted
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), IllnessDeath())
    grid = {"illnessdeath__formula": ["1", {"illness": "a + b"}]}
    search = GridSearchCV(pipeline, grid, cv=slb.EventStratifiedKFold(3)).fit(X, y)
    assert search.best_index_ == 1
    assert_allclose(pipeline.fit(X, y).predict(X[:3]), model.predict(X[:3]), rtol=1e-6)


@pytest.mark.parametrize("absent", ["illness", "death_well", "death_ill"])
def test_a_transition_without_events_leaves_the_others_alone(absent):
    X, y = study(visit_gap=0)
    expected = IllnessDeath().fit(X, y).summary()
    ill = np.isfinite(y["first_ill"])
    gone = ["illness", "death_ill"] if absent == "illness" else [absent]
    y["died"] &= ill if absent == "death_well" else ~ill
    if absent == "illness":
        y["time"], y["first_ill"] = y["last_well"], np.inf
    model = IllnessDeath()
    said = notices(model.fit, X, y)
    assert list(said) == ["transition_without_events"] and model.converged_
    assert list(said["transition_without_events"].facts["transitions"]) == gone
    assert_allclose(model.summary(), expected.drop(index=gone), rtol=1e-5)
    assert np.isfinite(readings(model, X)).all()


def test_a_level_without_events_is_reported_and_gets_no_interval(fitted):
    X, y, _ = fitted
    X = X.assign(a=1.0 * (~y["died"] & (np.arange(len(y)) % 2 == 0)))
    model = IllnessDeath(formula={"illness": "b", "death_ill": "a"})
    said = notices(model.fit, X, y)
    assert list(said["not_converged_transition"].facts["transitions"]) == ["death_ill"]
    assert np.isinf(model.summary()["se"]).tolist() == [False, True] and not model.converged_
    table = model.predict_risk_of_illness_interval(X[:1], [90])
    assert table[["lower", "upper"]].to_numpy().tolist() == [[0, 1]]


def test_a_shape_that_runs_to_zero_is_reported():
    model = IllnessDeath()
    said = notices(model.fit, illness_death_study(150, random_state=0, visit_gap=4).y)
    assert model.baselines_.loc["death_ill", "shape"] < 0.01 and not model.converged_
    assert list(said["not_converged_transition"].facts["transitions"]) == ["death_ill"]
    assert np.isinf(model.predict_risk_of_illness_interval(None, [90])["se"]).all()


@pytest.mark.parametrize("max_iter", [100, 400])
@pytest.mark.slow
def test_the_error_of_quadrature_makes_no_maximum(max_iter):
    # Nobody in one group is found ill, which is explained ever better by a faster death when ill.
    y = illness_death_study(400, random_state=0).y
    X = np.isinf(y["first_ill"]) * np.random.default_rng(0).integers(2, size=400)
    model = IllnessDeath(max_iter=max_iter)
    said = notices(model.fit, X[:, None], y)
    assert "death_ill" in said["not_converged_transition"].facts["transitions"]
    assert not model.converged_


def test_a_hazard_that_underflows_has_limits(fitted):
    X, _, model = fitted
    table = model.predict_hazard(X[:1], [0, 1e-30])
    assert ((table["lower"] <= table["estimate"]) & (table["estimate"] <= table["upper"])).all()


@pytest.mark.parametrize("formula", ["a + strata(b)", "a + tt(b)", "a + I(2 * a)", "I(0 * a)"])
def test_advice_names_only_options_that_exist(fitted, formula):
    with pytest.raises((slb.DataError, ArgumentError)) as error:
        IllnessDeath(formula=formula).fit(*fitted[:2])
    remedies = error.value.notice.remedies
    assert remedies and {remedy.argument for remedy in remedies} <= {None, "cluster"}


def test_the_legend_is_clear_of_the_hazards(fitted):
    X, _, model = fitted
    ax = model.plot_hazard(X=X[:2])
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert box.y0 >= ax.bbox.y1 - 1
    assert box.x1 <= ax.figure.bbox.x1 and box.y1 <= ax.figure.bbox.y1


def test_warnings():
    y = illness_death_study(400, entry=80, random_state=0).y
    y[0] = (80, np.inf, 80, False, 80)
    model = IllnessDeath()
    assert list(notices(model.fit, y)) == ["never_at_risk"]
    assert list(notices(model.predict_risk_of_illness, None, [90], given=60)) == [
        "given_before_entry"
    ]
    with pytest.warns(slb.DataWarning) as caught:
        model.fit(y[1:], sample_weight=np.full(399, 0.5))
    assert [w.message.notice.code for w in caught] == ["fractions_taken_as_counts"]


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda X, y: IllnessDeath(formula={"ill": "a"}).fit(X, y), "transition_unknown"),
        (lambda X, y: IllnessDeath(formula="a").fit(y), "formula_needs_covariates"),
        (lambda X, y: IllnessDeath().fit(X, y["time"]), "not_an_illness_target"),
        (lambda X, y: IllnessDeath().fit(X.assign(a=1), y), "covariate_constant"),
        (lambda X, y: IllnessDeath("spline", df=200).fit(y), "too_few_times_in_transition"),
        (lambda X, y: IllnessDeath().fit(X, y).predict(None), "covariates_needed"),
    ],
)
def test_refusals(fitted, call, code):
    with pytest.raises((slb.DataError, ArgumentError)) as error:
        call(*fitted[:2])
    assert error.value.notice.code == code


def test_a_spline_whose_level_runs_away_stops_near_its_limit(monkeypatch):
    y = illness_death_study(500, random_state=0).y
    model = IllnessDeath("spline").fit(y)
    monkeypatch.setattr("sklsurv_lb.solvers.states.illness._HIGHEST_LEVEL", np.inf)
    unheld = IllnessDeath("spline")
    assert list(notices(unheld.fit, y)) == ["not_converged_transition"]
    assert model.log_likelihood_ == pytest.approx(unheld.log_likelihood_, abs=0.01)
    ours, theirs = (m.predict_hazard(None, [70, 80, 90]) for m in (model, unheld))
    assert_allclose(ours["estimate"], theirs["estimate"], rtol=0.01)
    assert np.isfinite(ours["se"]).all()


def test_a_horizon_in_place_of_an_age_draws_a_warning(fitted):
    X, _, model = fitted
    for predict in (model.predict_risk_of_illness, model.predict_state_probabilities):
        assert list(notices(predict, X[:1], [5], given=72)) == ["times_before_given"]
        assert not notices(predict, X[:1], [70, 77], given=72)
    assert not notices(model.predict_risk_of_illness, X[:1], [5, np.inf], given=72)
