import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import sklsurv_lb as slb
from sklsurv_lb import AdjustedSurvival, DelayedEntryCox

from ...discovery import name_of
from ...helpers import LATE_ENTRY, LATE_ENTRY_GROUPS, cohort, notices

MADE = cohort(300, coef=[0.3, -0.2])
X = pd.DataFrame({"x": MADE.X[:, 0], "arm": np.where(MADE.X[:, 1] > 0, "b", "a")})
Y = MADE.y
TIMES = [0.4, 0.8, 1.2]
FEW = {"n_resamples": 30, "random_state": 0}
GRID = np.linspace(0, 12, 6001)
pytestmark = pytest.mark.filterwarnings(
    "ignore:The prediction .* crosses", "ignore:So many were lost"
)


@pytest.mark.parametrize(
    ("population", "expected"), [("source", [0.526806, 0.351311]), ("sample", [0.540130, 0.365981])]
)
def test_the_small_example(population, expected):
    model = AdjustedSurvival(DelayedEntryCox(), population=population)
    model.fit(LATE_ENTRY_GROUPS[:, None], LATE_ENTRY)
    assert model.survival_function([5, 7]) == pytest.approx(expected, abs=1e-6)
    assert model.weights_.mean() == pytest.approx(1)


def test_length_bias_selects_covariates_too(example1):
    X, y = example1
    model = AdjustedSurvival(slb.ParametricLengthBiased()).fit(X, y)
    assert np.average(X["x1"], weights=model.weights_) == pytest.approx(0.490532, abs=1e-6)
    sample = clone(model).set_params(population="sample").fit(X, y)
    curves = [sample.survival_function(1), model.survival_function(1)]
    assert curves == pytest.approx([0.170012, 0.134739], abs=1e-6)


@pytest.mark.slow
def test_lung_agrees_with_r(reference_path):
    table = pd.read_csv(reference_path("lung")).dropna(subset="ph.ecog")
    X, y = table[["age", "sex", "ph.ecog"]], slb.make_target(table["time"], table["status"] == 2)
    model = AdjustedSurvival(DelayedEntryCox(formula="age * sex + ph.ecog"), "sex").fit(X, y)
    curves = model.predict_survival_function(X[:2].assign(sex=[1, 2]), [365])
    assert curves.ravel() == pytest.approx([0.342592, 0.525171], abs=1e-6)
    model = AdjustedSurvival(DelayedEntryCox("breslow"), "sex", random_state=0).fit(X, y)
    row = model.contrasts([365]).iloc[0]
    assert (row["treatment"], row["reference"]) == (2, 1)
    assert row["difference"] == pytest.approx(0.1872, abs=1e-4)
    # riskRegression's is asymptotic. That of 499 resamples has a relative error of 3%.
    assert row["se"] == pytest.approx(0.0511, rel=0.13)


@pytest.mark.parametrize("start", [None, 0.3])
@pytest.mark.parametrize(
    "model",
    [
        DelayedEntryCox(),
        DelayedEntryCox(strata="arm"),
        DelayedEntryCox(time_varying={"x": [0.8]}),
        slb.SplineSurvival(),
        slb.HazardBoosting(max_iter=20, validation_fraction=None, random_state=0),
        slb.LengthBiasedCox(),
        slb.ParametricLengthBiased(),
        slb.LengthBiasedRegressor(LinearRegression()),
    ],
    ids=name_of,
)
def test_it_is_the_plain_weighted_mean_of_the_rows_curves(model, start):
    adjusted = AdjustedSurvival(model, "arm", start=start).fit(X, Y)
    model = adjusted.estimator_
    if model.accepts.assumes_length_bias:
        last = model.time_range_[1] if isinstance(model, slb.LengthBiasedCox) else 30
        chance = np.array(
            [c.restricted_mean(last) for c in model.predict_survival_function(X, given=start)]
        )
    else:
        chance = np.diag(model.predict_survival_function(X, Y["entry"], given=start))
    weight = (Y["time"] > (start or 0)) / chance
    assert adjusted.weights_ == pytest.approx(weight / weight.mean(), rel=1e-5)
    assert adjusted.effective_n_ == pytest.approx(weight.sum() ** 2 / (weight @ weight), rel=1e-5)
    row = X[:1].assign(arm="b")
    plain = model.standardised_survival(X, "arm", [*TIMES], given=start, sample_weight=weight)["b"]
    assert adjusted.predict_survival_function(row, TIMES)[0] == pytest.approx(plain, abs=1e-6)
    area = adjusted.predict_survival_function(row, GRID[:600] + 0.001).mean() * 1.2
    assert adjusted.predict_restricted_mean(row, 1.2) == pytest.approx(area, abs=1e-3)


def test_a_known_distribution_of_entry_sets_the_weights():
    model = slb.ParametricLengthBiased(entry_cdf=np.square, check_assumptions=False)
    adjusted = AdjustedSurvival(model).fit(X, Y)
    weight = np.exp(2 * adjusted.estimator_.predict_risk(X))  # E(T²) is the squared time ratio
    assert adjusted.weights_ == pytest.approx(weight / weight.mean())


@pytest.mark.parametrize("n", [150, 300])  # a resample's curve is steps, and then straight
@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_bootstrap_is_that_of_plain_refits(n):
    rng = np.random.default_rng(0)
    model = AdjustedSurvival(DelayedEntryCox(), "arm")
    made = cohort(2 * n, coef=[0.3, -0.2])
    X = pd.DataFrame({"x": made.X[:, 0], "arm": 1 * (made.X[:, 1] > 0)})
    both = pd.DataFrame({"x": 0, "arm": [0, 1]})
    plain = []
    with slb.exceptions.collect_warnings():
        for rows in rng.integers(2 * n, size=(100, 2 * n)):
            model.fit(X.iloc[rows], made.y[rows])
            plain.append(
                [
                    model.predict_survival_function(both, [0.8])[:, 0],
                    model.predict(both),
                    model.predict_restricted_mean(both, 1.2),
                ]
            )
    se = model.fit(X, made.y).contrasts([0.8], 1.2, n_resamples=100, random_state=0)["se"]
    # Two standard errors from 100 resamples each differ by 10% on average.
    assert se.to_numpy() == pytest.approx(np.diff(plain)[..., 0].std(axis=0), rel=0.3)


@pytest.mark.slow
def test_tables_plots_and_pickles_around_a_pipeline():
    coding = make_column_transformer(
        (OneHotEncoder(drop="first"), ["arm"]), remainder="passthrough"
    )
    model = AdjustedSurvival(make_pipeline(coding, DelayedEntryCox()), "arm", **FEW).fit(X, Y)
    table = model.estimates(TIMES, 1.2)
    assert list(table) == ["treatment", "quantity", "time", "estimate", "lower", "upper", "se"]
    assert table["quantity"].tolist() == 2 * (3 * ["survival"] + ["median", "restricted_mean"])
    assert table.eval("lower < estimate < upper").all()
    bare = AdjustedSurvival(DelayedEntryCox(), "arm", **FEW).fit(X, Y)
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(bare)).estimates(TIMES, 1.2, n_jobs=2), table
    )
    contrasts = model.contrasts(TIMES, 1.2, reference="b")
    assert list(contrasts) == [
        "treatment",
        "reference",
        "quantity",
        "time",
        "difference",
        "se",
        "lower",
        "upper",
        "p",
    ]
    assert contrasts["difference"].to_numpy() == pytest.approx(
        -np.diff(table["estimate"].to_numpy().reshape(2, -1), axis=0)[0]
    )
    assert contrasts["p"].to_numpy() == pytest.approx(
        2 * stats.norm.sf(contrasts.eval("abs(difference) / se"))
    )
    assert [text.get_text() for text in model.plot().get_legend().texts] == ["arm = a", "arm = b"]


def test_clusters_are_resampled_whole():
    rows = np.repeat(np.arange(100), 4)
    model = AdjustedSurvival(DelayedEntryCox("breslow"), "arm", **FEW)
    copies = clone(model).fit(X.iloc[rows], Y[rows], cluster=rows).contrasts(TIMES)
    assert copies["se"].to_numpy() == pytest.approx(
        model.fit(X[:100], Y[:100]).contrasts(TIMES)["se"]
    )


def test_uneven_weights_draw_a_warning():
    entry = np.linspace(0, 12, 200)
    y = slb.make_target(entry + np.random.default_rng(0).exponential(size=200), entry=entry)
    assert "population_weights_uneven" in notices(
        AdjustedSurvival(slb.ParametricSurvival()).fit, X[:200], y
    )


def test_an_entry_after_the_models_curve_has_ended_is_named():
    y = slb.make_target([1, 2, 3, 9, 10], entry=[0, 0, 0, 8, 8])
    with pytest.raises(slb.DataError, match=r"rows 3, 4 .* no chance of living to be recruited"):
        notices(AdjustedSurvival(slb.ProductLimit()).fit, X[:5], y)


def test_start_stop_rows_are_not_subjects():
    y = slb.make_target([1, 3, 2, 4], [0, 1, 0, 1], [0, 1, 0, 2])
    with pytest.raises(slb.DataError, match="start-stop"):
        AdjustedSurvival(DelayedEntryCox()).fit(X[:4], y, cluster=[0, 0, 1, 1])


def test_a_treatment_that_the_formula_leaves_out_is_refused():
    with pytest.raises(ValueError, match="leaves out the treatment 'arm'"):
        AdjustedSurvival(DelayedEntryCox(formula="x"), "arm").fit(X, Y)
    stratified = AdjustedSurvival(DelayedEntryCox(formula="x", strata="arm"), "arm")
    assert "treatment_not_in_formula" not in notices(stratified.fit, X, Y)
