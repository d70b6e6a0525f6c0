"""Fits to rows with onset windows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.model_selection import cross_val_score

import sklsurv_lb as slb
from sklsurv_lb import simulate

LIFE = slb.Distribution("weibull", shape=1.5, scale=3)
POPULATION = {"X": [[0.0], [1.0]], "coef": [0.4], "random_state": 0}
OUTBREAK = simulate.epidemic(
    1500, stats.lognorm(0.5, scale=5), days=30, growth_rate=0.1, **POPULATION
)


@pytest.mark.parametrize(
    ("family", "shape", "scale", "log_likelihood"),
    [
        ("lognormal", 0.41821, 5.05687, -548.6572),
        ("gamma", 5.80695, 0.94787, -549.7339),
        ("weibull", 2.45261, 6.25781, -551.9344),
    ],
)
def test_the_incubation_period_of_lauer(reference_path, family, shape, scale, log_likelihood):
    table = pd.read_csv(reference_path("incubation"))
    times = table.sub(table["exposed_from"], axis=0)
    y = slb.make_interval_target(times.ill_from, times.ill_to, onset_window=times.exposed_to)
    row = slb.compare_distributions(y, family, sampling="any").loc[family]
    assert [row["shape"], row["scale"]] == pytest.approx([shape, scale], abs=2e-5)
    assert row["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-4)


def test_a_spline_finds_its_knots_within_wide_windows(reference_path):
    table = pd.read_csv(reference_path("incubation"))
    times = table.sub(table["exposed_from"], axis=0)
    y = slb.make_interval_target(times.ill_from, times.ill_to, onset_window=times.exposed_to)
    model = slb.SplineSurvival("probit", df=2).fit(y)
    assert model.log_likelihood_ > -548.6572 and 4.5 < model.median_ < 5.5


def test_ebola_at_the_end_of_september(reference_path):
    table = pd.read_csv(reference_path("ebola")).query(
        "onset >= '2014-09-10' and tested <= '2014-09-30'"
    )
    y = slb.delay_target_from_dates(table.onset, table.tested, cutoff="2014-09-30")
    model = slb.ParametricSurvival("gamma").fit(None, y, table.cases)
    assert [model.shape_, model.scale_] == pytest.approx([4.99753, 1.33507], abs=1e-5)
    assert model.log_likelihood_ == pytest.approx(-1492.574, abs=1e-3)
    assert 672 * model.score(None, y, table.cases) == pytest.approx(-1492.574, abs=1e-3)


def test_time_to_pregnancy(reference_path):
    table = pd.read_csv(reference_path("trying"))
    with pytest.warns(slb.DataWarning, match="heap on 12, 24"):
        y = slb.make_current_duration_target(table.months, resolution=1)
    model = slb.ParametricLengthBiased(weight_kind="survey").fit(None, y, table.weight)
    figures = [model.shape_, model.scale_, model.survival_function(12)]
    assert figures == pytest.approx([0.453049, 3.136087, 0.159345], abs=5e-6)


@pytest.mark.parametrize(
    "model",
    [
        slb.ParametricSurvival(),
        slb.ParametricSurvival("gamma", growth_rate=0.3),
        slb.ParametricLengthBiased(),
        slb.SplineSurvival(growth_rate=-0.3),
        slb.SplineSurvival(sampling="length-biased"),
    ],
    ids=repr,
)
def test_as_the_window_shrinks_the_fit_tends_to_the_exact_one(model):
    made = simulate.prevalent_cohort(150, LIFE, censoring=3, **POPULATION)
    time, event, entry = (made.y[name] for name in ("time", "event", "entry"))

    def figures(y):
        model.fit(made.X, y)
        return np.array(
            [
                *model.coef_,
                *model.covariance_[0],
                *model.predict([[0.0]]),
                model.log_likelihood_ / 150,
            ]
        )

    exact = figures(made.y)
    for window in (1 / 365, 1e-4, 1e-6, 1e-9):
        y = slb.make_target(time, event, entry, onset_window=np.minimum(window, entry))
        assert figures(y) == pytest.approx(exact, abs=3 * window + 1e-7)


def test_counted_rows_give_the_fit_of_all_the_rows():
    counts = slb.ParametricSurvival("lognormal", growth_rate=0.1).fit(OUTBREAK.X, OUTBREAK.y)
    rows = slb.ParametricSurvival("lognormal", growth_rate=0.1, weight_kind="survey")
    rows.fit(OUTBREAK.X, OUTBREAK.y)  # survey weights are never pooled
    assert [*counts.coef_, counts.bic_] == pytest.approx([*rows.coef_, rows.bic_], rel=1e-6)
    assert counts.covariance_ == pytest.approx(rows.covariance_, rel=0.2)
    assert counts.coef_[0] == pytest.approx(0.4, abs=3 * counts.summary()["se"].iloc[0])


def test_a_narrow_distribution_within_wide_windows_is_resolved():
    rng = np.random.default_rng(0)
    window = rng.choice([0.1, 20.0], 200)
    end = window * rng.random(200) + rng.lognormal(1.5, 0.05, 200)
    model = slb.ParametricSurvival("lognormal", growth_rate=1e-9)  # so by quadrature
    closed_form = slb.ParametricSurvival("lognormal")
    y = slb.make_target(end, onset_window=window)
    assert model.fit(y).params_ == pytest.approx(closed_form.fit(y).params_, rel=1e-5)


def test_held_out_scores_prefer_the_true_family():
    scores = [
        cross_val_score(
            slb.ParametricSurvival(name), OUTBREAK.X, OUTBREAK.y, cv=2, scoring=scoring
        ).mean()
        for name, scoring in [("lognormal", None), ("weibull", slb.get_scorer("log_likelihood"))]
    ]
    assert scores[0] > scores[1]


def test_what_a_model_refuses():
    y = slb.make_target([2, 3, 4], entry=[1, 0.5, 2], onset_window=1)
    with pytest.raises(slb.DataError, match="ends after enrolment in row 1"):
        slb.ParametricLengthBiased().fit(y)
    with pytest.raises(slb.DataError, match="Pareto"):
        slb.ParametricSurvival("pareto").fit(y)
    with pytest.raises(slb.DataError, match="sampling="):
        slb.compare_distributions(OUTBREAK.y)


def test_a_formula_gives_the_fit_of_its_columns():
    table = pd.DataFrame({"x": OUTBREAK.X[:, 0], "age": 1.0 + np.arange(1500) % 7})
    model = slb.ParametricSurvival("lognormal", formula="x + log(age)").fit(table, OUTBREAK.y)
    columns = table.assign(age=np.log(table["age"]))
    by_hand = slb.ParametricSurvival("lognormal").fit(columns, OUTBREAK.y)
    assert model.score(table, OUTBREAK.y) == pytest.approx(by_hand.score(columns, OUTBREAK.y))
    expected = slb.check_delays(by_hand, OUTBREAK.y, columns).to_numpy()
    assert slb.check_delays(model, OUTBREAK.y, table).to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["counts", "survey"])
def test_cutting_follow_up_moves_neither_aic_nor_bic(kind):
    time = np.arange(1.0, 21)
    weight = np.where(time > 10, 5, 1)
    subject = np.r_[0:20, 10:20]
    is_first = np.arange(30) >= 20
    entry = np.where((subject >= 10) & ~is_first, 10, 0)
    pieces = slb.make_target(
        np.where(is_first, 10, time[subject]), ~is_first, entry, subject=subject
    )
    whole = slb.ParametricSurvival(weight_kind=kind).fit(time, sample_weight=weight)
    cut = slb.ParametricSurvival(weight_kind=kind).fit(pieces, sample_weight=weight[subject])
    assert (cut.aic_, cut.bic_) == pytest.approx((whole.aic_, whole.bic_))
