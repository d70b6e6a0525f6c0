"""The sampling units against R, against plain formulas, and against the bootstrap."""

import json
import shutil
import subprocess
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb.target import Outcome
from sklsurv_lb.uncertainty import SamplingUnits

from ..helpers import cohort, example_module, notices

FROM_R = json.loads(Path(__file__).with_name("errors_from_r.json").read_text())
MADE = cohort(120, coef=[0.4])
CLUSTER = np.arange(120) // 4


def code_of(function, *arguments, **options):
    with pytest.raises(slb.DataError) as refusal:
        function(*arguments, **options)
    return refusal.value.notice.code


@pytest.mark.filterwarnings("ignore::sklsurv_lb.DataWarning")
@pytest.mark.parametrize("seed", range(len(FROM_R)))
def test_standard_errors_are_those_of_survival_and_survey(seed):
    script = example_module("replication/clusters_against_r")
    for name, errors in script.ours(script.case(seed)).items():
        assert errors == pytest.approx(np.ravel(FROM_R[seed][name]), abs=1e-6), name


def test_both_eyes(reference_path):
    eyes = pd.read_csv(reference_path("diabetic"))
    y = slb.make_target(eyes["time"], eyes["status"])
    weibull = slb.ParametricSurvival().fit(eyes[["trt"]], y, cluster=eyes["id"]).summary()
    assert weibull[["coef", "se"]].iloc[0].tolist() == pytest.approx([0.975336, 0.186954], abs=1e-6)
    cox = slb.DelayedEntryCox(weight_kind="survey")
    arguments = (eyes[["trt", "risk"]], y, np.where(eyes["laser"] == "xenon", 1, 3), eyes["id"])
    assert cox.fit(*arguments).coef_ == pytest.approx([-1.014247, 0.134680], abs=1e-6)
    assert cox.summary()["se"].tolist() == pytest.approx([0.173393, 0.065574], abs=1e-6)
    cox.fit(*arguments, sampling_strata=eyes["laser"])
    assert cox.summary()["se"].tolist() == pytest.approx([0.172096, 0.065944], abs=1e-6)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="the data come with R's survival")
@pytest.mark.slow
def test_a_case_cohort_study_of_wilms_tumour():
    script = "write.csv(survival::nwtco, row.names = FALSE)"
    done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    if done.returncode:
        pytest.skip("the data come with R's survival")
    everybody = pd.read_csv(StringIO(done.stdout))
    rows = everybody[(everybody["rel"] == 1) | everybody["in.subcohort"]]
    weight = np.where(rows["rel"], 1, (everybody["rel"] == 0).sum() / (rows["rel"] == 0).sum())
    X = rows[["stage", "histol"]].astype("category").assign(age=rows["age"] / 12)
    y = slb.make_target(rows["edrel"], rows["rel"])
    table = slb.DelayedEntryCox(weight_kind="survey").fit(X, y, weight).summary()
    # From cch(method = "LinYing").
    assert table["coef"].tolist() == pytest.approx(
        [0.692656, 0.626852, 1.299512, 1.458293, 0.046090], abs=1e-6
    )
    ratio = table["se"] / [0.162879, 0.167461, 0.189737, 0.144296, 0.022309]
    assert ratio.between(0.99, 1.04).all()


def test_a_case_cohort_sample_stands_for_its_cohort():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(40_000, 1))
    life = rng.exponential(20 * np.exp(-0.7 * x[:, 0]))
    y = slb.make_target(np.minimum(life, 1), life < 1)
    rows = y["event"] | (rng.random(40_000) < 0.05)
    weight = np.where(y["event"], 1, (~y["event"]).sum() / (rows & ~y["event"]).sum())[rows]
    fit = slb.DelayedEntryCox(weight_kind="survey").fit(x[rows], y[rows], weight).summary().iloc[0]
    unweighted = slb.DelayedEntryCox().fit(x[rows], y[rows]).coef_[0]
    assert abs(fit["coef"] - 0.7) < 3 * fit["se"] < abs(unweighted - 0.7)


@pytest.mark.parametrize(
    "design",
    [
        {"sample_weight": 1 + np.arange(120) % 3},
        {"cluster": CLUSTER},
        {"cluster": CLUSTER, "sampling_strata": CLUSTER // 2},
        {"sample_weight": 1 + np.arange(120) % 3, "sampling_strata": CLUSTER},
    ],
)
@pytest.mark.parametrize("kind", ["counts", "survey"])
def test_the_bootstrap_the_sweep_and_the_sandwich_agree_on_a_total(design, kind):
    units = SamplingUnits.of(Outcome.of(MADE.y, **design), kind)
    values = MADE.y["time"] - np.average(MADE.y["time"], weights=units.weight)
    influence = (units.weight * values)[:, None]
    variance = units.covariance(influence).item()
    rng = np.random.default_rng(0)
    assert np.var([units.draw(rng) @ values for _ in range(5000)]) == pytest.approx(
        variance, rel=0.07
    )
    assert influence.T @ units.covariance_by_row(influence) == pytest.approx(variance)
    rows = np.arange(120)
    sums = [
        (t.sign, np.bincount(rows if t.cluster is None else t.cluster, t.scale * values))
        for t in units.squares()
    ]
    assert sum(sign * part @ part for sign, part in sums) == pytest.approx(variance)


@pytest.mark.parametrize(
    "model", [slb.ProductLimit(), slb.DelayedEntryCox(), slb.IntervalCox()], ids=repr
)
def test_counts_within_sampling_strata_are_repeated_rows(model):
    counts = 1 + np.arange(120) % 3
    rows = np.repeat(np.arange(120), counts)
    asked = {"times": [0.8], "tau": 1.0, "X": [[0.3]]}
    counted = model.fit(MADE.X, MADE.y, counts, sampling_strata=CLUSTER % 5).estimates(**asked)
    repeated = model.fit(MADE.X[rows], MADE.y[rows], sampling_strata=CLUSTER[rows] % 5).estimates(
        **asked
    )
    pd.testing.assert_frame_equal(counted, repeated, rtol=1e-5)


def test_few_clusters_widen_the_interval_and_leave_the_standard_error():
    model = slb.DelayedEntryCox().fit(MADE.X, MADE.y, cluster=CLUSTER % 10)
    row = model.summary().iloc[0]
    dfbeta = model.residuals("dfbeta").groupby(CLUSTER % 10).sum()
    assert row["se"] == pytest.approx(np.linalg.norm(dfbeta))
    spread = row["se"] * np.sqrt(10 / 9)
    assert row["p"] == pytest.approx(2 * stats.t(9).sf(abs(row["coef"]) / spread))
    assert row["upper"] == pytest.approx(row["coef"] + stats.t(9).isf(0.025) * spread)
    assert model.term_tests()["p"].item() == pytest.approx(row["p"])
    assert model.tests().loc["Wald", "p"] == pytest.approx(row["p"])
    assert "t on 9 df" in str(model.summary()) and model.summary().attrs["df"] == 9
    assert (
        "t on 9 df"
        in slb.LogRankTest().fit(CLUSTER % 2, MADE.y, cluster=CLUSTER % 10).test().method
    )
    assert not model.fit(MADE.X, MADE.y, cluster=np.arange(120) % 50).summary().attrs


@pytest.mark.parametrize(
    "model", [slb.VardiNPMLE(), slb.ParametricSurvival(), slb.IntervalCox()], ids=repr
)
def test_under_five_clusters_give_no_interval(model):
    assert "too_few_clusters" in notices(model.fit, MADE.y, cluster=CLUSTER % 4)
    row = model.estimates([0.8], n_resamples=20).iloc[0]
    assert row[["se", "lower", "upper"]].tolist() == [np.inf, 0, 1]


def test_a_design_that_cannot_be_is_refused():
    fit = slb.ProductLimit().fit
    assert (
        code_of(fit, MADE.y, cluster=CLUSTER % 2, sampling_strata=CLUSTER // 2)
        == "cluster_in_two_strata"
    )
    with pytest.raises(slb.DataError, match="one cluster in sampling stratum 'rare'"):
        fit(MADE.y, cluster=CLUSTER, sampling_strata=np.where(CLUSTER, "common", "rare"))
    pieces = slb.make_target([1, 2, 3], [0, 1, 1], [0, 1, 0], subject=list("aab"))
    assert code_of(fit, pieces, cluster=[1, 2, 3]) == "subject_in_two_clusters"


def test_propensity_weights_are_not_counts():
    y = slb.make_target(range(2, 10), [1, 1, 0, 1, 1, 1, 0, 1], [0, 1, 0, 2, 1, 3, 0, 4])
    X, weight = np.c_[[1, 0, 1, 0, 1, 0, 0, 1]], np.array([1, 0.2, 1, 0.4, 1, 0.1, 0.3, 1])
    model = slb.DelayedEntryCox(robust=True)
    assert model.fit(X, y, weight).summary()["se"].item() == pytest.approx(0.836168, abs=1e-6)
    assert list(notices(model.fit, X, y, np.rint(10 * weight))) == ["robust_variance_of_counts"]


def test_copies_in_clusters_draw_no_false_warning_against_length_bias():
    y = np.tile(cohort(150, seed=2).y, 12)
    assert "length_bias_contradicted" in notices(slb.VardiNPMLE().fit, y)
    assert not notices(slb.VardiNPMLE().fit, y, cluster=np.arange(1800) % 150)
