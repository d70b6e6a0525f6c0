"""`estimates` against the other methods for intervals, R, and derivatives by refitting."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone

import sklsurv_lb as slb

from ..helpers import cohort, notices

MADE = cohort(60, seed=4, coef=[0.4])
TIME = MADE.y["time"]
WINDOWS = slb.make_target(TIME, cutoff=TIME + 0.3 + np.arange(60) % 4)
VISITS = slb.make_interval_target(np.floor(TIME * 5) / 5, np.floor(TIME * 5) / 5 + 0.2)
SITES = np.column_stack([MADE.X, np.arange(60) % 2])
CLUSTER = np.arange(60) // 3
LIMITS = ["estimate", "lower", "upper"]
SEEDED = {"n_resamples": 50, "random_state": 0}
pytestmark = pytest.mark.filterwarnings("ignore::sklsurv_lb.DataWarning")


@pytest.mark.parametrize(
    ("model", "y"),
    [
        (slb.ProductLimit(), MADE.y),
        (slb.VardiNPMLE(), MADE.y),
        (slb.ShenTurnbull(), VISITS),
        (slb.EfronPetrosian(), WINDOWS),
        (slb.ParametricLengthBiased("lognormal"), MADE.y),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_table_is_that_of_the_other_methods(model, y):
    options = SEEDED if hasattr(model, "_refitter") else {}
    table = model.fit(y, cluster=CLUSTER).estimates([0.6, 0.9], 1.1, level=0.9, **options)
    assert list(table) == ["quantity", "time", "estimate", "se", "lower", "upper"]
    parts = [
        model.confidence_interval([0.6, 0.9], 0.9, **options),
        model.quantile_interval(0.5, 0.9, **options),
    ]
    if hasattr(model, "restricted_mean_interval"):
        parts.append(model.restricted_mean_interval(1.1, 0.9, **options))
    expected = np.vstack([part[LIMITS] for part in parts])
    assert table[LIMITS].to_numpy()[: len(expected)] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("given", [None, 0.5])
@pytest.mark.parametrize(
    ("model", "X", "y"),
    [
        (slb.ProductLimit(), None, MADE.y),
        (slb.EfronPetrosian(tol=1e-12), None, WINDOWS),
        (slb.DelayedEntryCox("breslow", strata=1), SITES, MADE.y),
        (slb.DelayedEntryCox("breslow", time_varying={"x0": [0.8]}), MADE.X, MADE.y),
        (slb.LengthBiasedCox(), MADE.X, MADE.y),
        (slb.LengthBiasedCox("weighted"), MADE.X, MADE.y),
        (slb.LengthBiasedCox("full"), MADE.X, MADE.y),
        (slb.IntervalCox(tol=1e-11, strata=1), SITES, VISITS),
        (slb.ParametricLengthBiased("gamma"), MADE.X, MADE.y),
        (slb.SplineSurvival("odds", df=1), MADE.X, VISITS),
    ],
    ids=lambda value: repr(value) if hasattr(value, "fit") else "",
)
@pytest.mark.grid
def test_errors_by_cluster_are_the_derivatives_in_the_clusters_weights(model, X, y, given):
    model = clone(model).set_params(weight_kind="survey")
    row = None if X is None else X[1:2]

    def figures(weight):
        fit = clone(model).fit(X, y, weight)
        survival = fit.predict_survival_function(row, [0.9], given=given)[0, 0]
        return np.array([survival, fit.predict_restricted_mean(row, 1.1, given=given)[0]])

    steps = 1e-3 * (np.arange(20)[:, None] == CLUSTER)
    slopes = [(figures(1 + step) - figures(1 - step)) / 2e-3 for step in steps]
    table = model.fit(X, y, cluster=CLUSTER).estimates([0.9], 1.1, X=row, given=given).iloc[[0, 2]]
    assert table["estimate"].tolist() == pytest.approx(figures(None))
    assert table["se"].tolist() == pytest.approx(np.linalg.norm(slopes, axis=0), rel=2e-3)


def test_coxs_median_has_the_interval_of_survfit(reference_path):
    lung = pd.read_csv(reference_path("lung"))
    y = slb.make_target(lung["time"], lung["status"], event_value=2)
    model = slb.DelayedEntryCox().fit(lung[["age", "sex"]], y)
    table = model.estimates(X=pd.DataFrame({"age": [60, 70], "sex": [1, 2]}))
    assert table["row"].tolist() == [0, 1]
    assert table[LIMITS].to_numpy().tolist() == [
        [286, 229, 345],
        [361, 288, 460],
    ]  # with conf.type = "log-log"


@pytest.mark.parametrize("model", [slb.DelayedEntryCox(), slb.IntervalCox()], ids=repr)
def test_without_covariates_the_models_own_errors_are_about_greenwoods(model):
    y = cohort(2000).y
    ours, greenwood = (
        m.fit(y).estimates([0.9], 1.2, given=0.3) for m in (model, slb.ProductLimit())
    )
    assert ours["se"][::2].tolist() == pytest.approx(greenwood["se"][::2].tolist(), rel=0.03)
    assert ours["se"][1] == pytest.approx(greenwood["se"][1], rel=0.1)  # read from a few steps


def test_each_row_has_its_own_given_time():
    model = slb.VardiNPMLE().fit(MADE.y)
    table = model.estimates([0.9], given=[0.5, 0.2, 0.5], **SEEDED).set_index("row")
    alone = model.estimates([0.9], given=0.5, **SEEDED)
    assert table.loc[2, LIMITS].to_numpy() == pytest.approx(alone[LIMITS].to_numpy())
    assert alone["estimate"][1] == model.predict(None, given=0.5)[0]


@pytest.mark.parametrize(
    "model",
    [slb.ParametricSurvival(name) for name in ("lognormal", "loglogistic", "gamma")]
    + [slb.SplineSurvival("probit", df=1)],
    ids=repr,
)
def test_a_familys_intervals_do_not_contradict_each_other(model):
    model.fit([9, 10, 10.5, 11, 12, 13])
    assert model.quantile_interval()["lower"].item() > 9.5
    assert model.confidence_interval([5])["lower"].item() > 0.9
    assert model.predict_interval(None, [5], given=4)["lower"].item() > 0.9
    assert model.confidence_interval([20])["upper"].item() < 0.1


def test_the_log_normals_limits_are_those_of_its_standard_variable():
    logs = np.log([9, 10, 10.5, 11, 12, 13])
    w = (np.log(9.5) - logs.mean()) / logs.std()
    reach = 1.959964 * np.sqrt((1 + w**2 / 2) / 6)
    table = slb.ParametricSurvival("lognormal").fit(np.exp(logs)).confidence_interval([9.5])
    assert table.to_numpy()[0] == pytest.approx(stats.norm.sf([w, w + reach, w - reach]), rel=1e-5)


def test_an_adjusted_curve_says_when_a_stratum_has_run_out():
    rng = np.random.default_rng(0)
    life, site = rng.exponential(3.5, 400), np.arange(400) % 2
    end = np.where(site, 1.5, 20)
    X = pd.DataFrame({"x": rng.normal(size=400), "site": site})
    model = slb.AdjustedSurvival(slb.DelayedEntryCox(strata="site"), **SEEDED)
    model.fit(X, slb.make_target(np.minimum(life, end), life < end))
    uses = [
        lambda: model.median_,
        lambda: model.predict(X),
        model.summary,
        lambda: model.estimates([1]),
    ]
    for use in [*uses, lambda: model.survival_function(3)]:
        assert list(notices(use)) == ["mean_curve_after_stratum_ends"]
    assert not notices(model.survival_function, 1.4)
