"""--covariates, --strata and --cluster. Reference values are those of R's survival."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import DataError, cli, simulate
from sklsurv_lb.analysis.cox import end_to_end
from sklsurv_lb.tables import limits

from ..helpers import LATE_ENTRY, LATE_ENTRY_GROUPS, cohort
from .resamples import few_resamples  # noqa: F401

TIMES = {"time": "time", "event": "event", "entry": "entry"}
VISITS = {"left": "left", "right": "right", "entry": "entry"}
D = pd.DataFrame(LATE_ENTRY).assign(
    x=LATE_ENTRY_GROUPS, k=[1, 2, 3, 3, 1, 2, 1, 2], s=[1, 1, 1, 1, 2, 2, 2, 2]
)


pytestmark = pytest.mark.usefixtures("few_resamples")


def analyze(table=D, **options):
    return slb.analyze(table, **TIMES | {"design": "truncated"} | options)


def column(report, key):
    return {k: own[key] for k, own in report.to_dict()["regression"]["coefficients"].items()}


def test_flchain(reference_path, capsys):
    flags = "--time exit --event death --entry age --group male --covariates lflc,mgus --at 80"
    path = str(reference_path("flchain"))
    assert cli.main(["analyze", path, *flags.split(), "--tau", "90", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    ratios = {name: own["ratio"] for name, own in found["regression"]["coefficients"].items()}
    assert ratios == pytest.approx({"male": 1.369005, "lflc": 2.514480, "mgus": 1.422965}, abs=1e-6)
    groups = found["groups"].values()
    at_80 = [group["survival"][0]["estimate"] for group in groups]
    assert at_80 == pytest.approx([0.690353, 0.536712], abs=1e-6)
    means = [group["restricted_mean"]["estimate"] for group in groups]
    assert means == pytest.approx([82.0711, 78.4827], abs=1e-4)
    assert found["conditional_on"] == 50 and found["regression"]["model"] == "DelayedEntryCox"
    assert found["assumptions"][-1]["verdict"] == "Contradicted"


def test_strata():
    report = analyze(group="x", strata="s")
    assert [column(report, k)["x"] for k in ("coef", "se")] == pytest.approx([1.327205, 1.143641])
    assert report.tests["LogRankTest (stratified)"].statistic == pytest.approx(1.523810)


def test_factors_their_reference_and_unadjusted_ratios():
    expected = {"k[2]": -0.73652, "k[3]": -0.86931}
    assert column(analyze(covariates="k", factors="k"), "coef") == pytest.approx(expected, abs=1e-5)
    assert column(analyze(covariates="k", reference={"k": 2}), "coef") == pytest.approx(
        {"k[1]": 0.73652, "k[3]": 0.73652 - 0.86931}, abs=1e-5
    )
    both = analyze(D.assign(k=list("abccabab")), group="x", covariates=["k", "x"])
    alone = [own["coef"] for own in column(both, "unadjusted").values()]
    assert alone == pytest.approx([0.969816, *expected.values()], abs=1e-5)
    assert list(both.to_dict()["regression"]["proportional_hazards"]) == ["x", "k", "global"]
    assert "taken as a number" in analyze(covariates="k").warnings[0]


def test_the_reference_group_is_that_of_ratios_and_differences():
    report = analyze(group="x", covariates="x", reference="x=1")
    assert column(report, "coef") == pytest.approx({"x[0]": -0.969816})
    assert report.to_dict()["differences"]["0"]["reference"] == "1"


@pytest.mark.parametrize("words", [[False, True], ["FALSE", "TRUE"], ["0,0", "1,0"]])
def test_an_indicator_keeps_its_name(words):
    report = analyze(D.assign(x=np.array(words)[D["x"]]), covariates="x")
    assert column(report, "coef") == pytest.approx({"x": 0.969816})


def test_clusters_in_the_heart_data(reference_path):
    # coxph(Surv(start, stop, event) ~ transplant + age, cluster = id, data = heart)
    options = {"time": "stop", "entry": "start", "covariates": "transplant,age", "cluster": "id"}
    report = analyze(reference_path("heart"), **options)
    assert list(column(report, "se").values()) == pytest.approx([0.3141511, 0.01518176], rel=1e-5)


def test_a_missing_covariate_makes_a_row_unusable():
    text = pd.concat([D, D.head(3).assign(x=["NA", "<1", "inf"])]).to_csv(index=False)
    with pytest.raises(
        DataError, match=r"number in line 11.*missing in line 10.*infinite in line 12"
    ):
        analyze(io.StringIO(text), covariates="x")
    report = analyze(io.StringIO(text), covariates="x", drop_invalid=True)
    assert column(report, "coef") == pytest.approx({"x": 0.969816})
    assert report.to_dict()["n"] == 8 and "excluded (3)" in report.to_dict()["methods"]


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
    assert counted.to_dict() == repeated.to_dict()
    survey = analyze(table, covariates="x", weights="w", weight_kind="survey")
    model = slb.DelayedEntryCox(weight_kind="survey").fit(D[["x"]], LATE_ENTRY, table["w"])
    assert column(survey, "se")["x"] == pytest.approx(model.summary()["se"].item())


@pytest.mark.parametrize(
    ("options", "model"),
    [
        ({}, slb.LengthBiasedCox()),
        ({"entry": None}, slb.LengthBiasedCox("full")),
        ({"strata": "s"}, slb.DelayedEntryCox(strata="s")),
    ],
)
def test_the_model_under_length_bias(options, model):
    made = cohort(80, coef=[0.4])
    table = pd.DataFrame(made.y).assign(z=made.X[:, 0], s=np.arange(80) % 2)
    report = analyze(table, covariates="z", design="length-biased", **options)
    model.fit(table[["z", "s"] if "strata" in options else ["z"]], made.y)
    assert report.to_dict()["regression"]["model"] == type(model).__name__
    expected = model.summary().loc["z", ["coef", "se", "p"]].tolist()
    assert [column(report, key)["z"] for key in ("coef", "se", "p")] == pytest.approx(expected)


def visits(n, seed=0):
    made = simulate.visit_study(n, beta=[0, 0.5], model="hazards", random_state=seed)
    return made, pd.DataFrame(made.y).assign(x=made.groups)


@pytest.mark.parametrize("entry", ["entry", None])
def test_a_second_stratum_on_another_clock_halves_the_variance(entry):
    table = visits(40)[1].assign(s="a")
    later = table.assign(s="b", **{name: table[name] ** 2 + 0.3 for name in VISITS})
    options = VISITS | {"entry": entry, "covariates": "x"}
    one = slb.analyze(table, **options)
    two = slb.analyze(pd.concat([table, later]), **options, strata="s")
    assert two.to_dict()["regression"]["model"] == "IntervalCox"
    assert column(two, "coef") == pytest.approx(column(one, "coef"), rel=1e-4)
    assert column(two, "se")["x"] == pytest.approx(column(one, "se")["x"] / 2**0.5, rel=1e-3)


@pytest.mark.filterwarnings("ignore:The adjustment allows")
def test_strata_of_intervals_add_their_likelihoods():
    parts = [visits(30, seed)[0].y for seed in range(3)]
    joined = end_to_end(np.concatenate(parts), np.repeat([2, 0, 1], 60))
    expected = sum(slb.ShenTurnbull().fit(y).log_likelihood_ for y in parts)
    with slb.exceptions.collect_warnings():  # about the gaps between the strata
        assert slb.ShenTurnbull(adjust=False).fit(joined).log_likelihood_ == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:The adjustment allows")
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
            r"covariates are collinear in columns 'x', 'flip'. Remove one\.$",
        ),
        ({"covariates": "one"}, "same in every row"),
        ({"covariates": "day"}, "holds dates"),
        ({"covariates": "x", "factors": "k"}, "no covariate or group"),
        ({"covariates": "k", "reference": "k=9"}, "not a level of 'k'"),
        ({"covariates": "k", "reference": "9"}, "COL=LEVEL"),
        ({"strata": "s"}, "needs --covariates"),
        ({"covariates": "x", "cluster": "one"}, "one label"),
        ({"group": "x", "strata": "s", "design": "length-biased", "entry": None}, "needs --entry"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(DataError, match=message):
        analyze(D.assign(one=2.5, flip=1 - D["x"], day="2020-01-02"), **options)


@pytest.mark.parametrize("limit", ["COVARIATES", "LEVELS", "COEFFICIENTS", "MODEL_CELLS", "STRATA"])
def test_the_limits(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(DataError, match="limit"):
        analyze(covariates="x,k", factors="k", strata="s")


def test_the_command_that_a_report_shows_repeats_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    D.rename(columns={"k": "dose, mg"}).to_csv("d.csv")
    options = {
        "covariates": ["x", "dose, mg"],
        "reference": {"dose, mg": 3},
        "at": np.array([4, 6]),
    }
    report = analyze("d.csv", **options)
    assert cli.main([*shlex.split(report._found.command)[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == report.to_dict()
