import json

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import cli
from sklsurv_lb.tables import limits

from ..helpers import LATE_ENTRY, command_refuses
from .samples import VISITS, D, analyze, column, visits

pytestmark = pytest.mark.usefixtures("few_resamples")


def test_flchain(reference_path, capsys):
    flags = "--time exit --event death --entry age --group male --covariates lflc,mgus --at 80"
    path = str(reference_path("flchain"))
    assert cli.main(["analyze", path, *flags.split(), "--tau", "90", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    ratios = {name: each["ratio"] for name, each in result["regression"]["coefficients"].items()}
    assert ratios == pytest.approx({"male": 1.369005, "lflc": 2.514480, "mgus": 1.422965}, abs=1e-6)
    groups = result["groups"].values()
    at_80 = [group["survival"][0]["estimate"] for group in groups]
    assert at_80 == pytest.approx([0.690353, 0.536712], abs=1e-6)
    means = [group["restricted_mean"]["estimate"] for group in groups]
    assert means == pytest.approx([82.0711, 78.4827], abs=1e-4)
    assert result["conditional_on"] == 50 and result["regression"]["model"] == "DelayedEntryCox"
    assert result["assumptions"][-1]["verdict"] == "Contradicted"


def test_strata():
    report = analyze(group="x", strata="s")
    assert [column(report, k)["x"] for k in ("coef", "se")] == pytest.approx([1.327205, 1.143641])
    assert report.tests["LogRankTest (stratified)"].statistic == pytest.approx(1.523810)


def test_the_reference_group_is_that_of_ratios_and_differences():
    report = analyze(group="x", covariates="x", reference="x=1")
    assert column(report, "coef") == pytest.approx({"x[0]": -0.969816})
    assert report.to_dict()["differences"]["0"]["reference"] == "1"


def test_clusters_in_the_heart_data(reference_path):
    # coxph(Surv(start, stop, event) ~ transplant + age, cluster = id, data = heart)
    options = {"time": "stop", "entry": "start", "covariates": "transplant,age", "cluster": "id"}
    report = analyze(reference_path("heart"), **options)
    assert list(column(report, "se").values()) == pytest.approx([0.3141511, 0.01518176], rel=1e-5)


def test_separation_gives_no_ratio():
    table = pd.DataFrame({"time": range(1, 7), "entry": 0.5, "event": [1, 1, 1, 0, 0, 0]})
    report = analyze(table.assign(x=table["event"]), covariates="x")
    assert column(report, "ratio") == column(report, "p") == {"x": None}
    assert "separation" in repr(report) and "alpha" not in repr(report)
    assert "no estimate" in report.to_html()


def test_weights_are_repeated_rows_or_a_survey():
    table = D.assign(w=[1, 2, 3, 1, 2, 1, 1, 2])
    counted = analyze(table, covariates="x", weights="w")
    repeated = analyze(table.loc[table.index.repeat(table["w"])], covariates="x")
    assert counted.to_dict() | {"rows": None} == repeated.to_dict() | {"rows": None}
    survey = analyze(table, covariates="x", weights="w", weight_kind="survey")
    model = slb.DelayedEntryCox(weight_kind="survey").fit(D[["x"]], LATE_ENTRY, table["w"])
    assert column(survey, "se")["x"] == pytest.approx(model.summary()["se"].item())


@pytest.mark.filterwarnings("ignore:The adjustment allows")
@pytest.mark.slow
def test_a_jackknife_over_clusters_is_not_fooled_by_copies():
    made, table = visits(60)
    table = table.assign(c=np.arange(120) % 20)
    report = slb.analyze(pd.concat([table] * 4), **VISITS, covariates="x", cluster="c")
    left = [table["c"] != c for c in range(20)]
    fits = [slb.IntervalCox().fit(table.loc[k, ["x"]], made.y[k]).coef_ for k in left]
    assert column(report, "se")["x"] == pytest.approx((19 * np.var(fits)) ** 0.5, rel=1e-3)
    assert "20 clusters (c) by a jackknife" in report.to_dict()["methods"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "x,y"}, "no column 'y'"),
        ({"covariates": "x,X"}, "given twice"),
        ({"covariates": "time"}, "is the outcome"),
        (
            {"covariates": "x,flip"},
            r"covariates is collinear in columns 'x', 'flip'. Remove one\.$",
        ),
        ({"covariates": "one"}, "same in every row"),
        ({"covariates": "day"}, "holds dates"),
        ({"covariates": "x", "factors": "k"}, "no covariate or group"),
        ({"covariates": "k", "reference": "k=9"}, "not a level of 'k'"),
        ({"covariates": "k", "reference": "9"}, "a column and its level"),
        ({"strata": "s"}, "needs --covariates"),
        ({"covariates": "x", "cluster": "one"}, "one label"),
        ({"group": "x", "strata": "s", "design": "length-biased", "entry": None}, "needs --entry"),
    ],
)
def test_what_is_refused(options, message):
    with command_refuses(message):
        analyze(D.assign(one=2.5, flip=1 - D["x"], day="2020-01-02"), **options)


@pytest.mark.parametrize("limit", ["COVARIATES", "LEVELS", "COEFFICIENTS", "MODEL_CELLS", "STRATA"])
def test_the_limits(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    with command_refuses("limit"):
        analyze(covariates="x,k", factors="k", strata="s")
