"""Each printed figure is of the people, the time and the model that its words say."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sklsurv_lb as slb
from sklsurv_lb.plotting import draw_forest

from .studies import STUDIES
from .test_studies import codes_of, text_of

pytestmark = pytest.mark.usefixtures("few_resamples")
COLUMNS = {"time": "t", "event": "d", "unit": "days"}
LABELS = {"arm": {0: "Control", 1: "Laser"}, "bmi": "BMI"}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    n = 301
    table = pd.DataFrame({"arm": rng.integers(0, 2, n), "bmi": rng.integers(20, 41, n)})
    table["age"] = rng.integers(40, 80, n)
    table["t"] = 20 + rng.exponential(900, n) * np.exp(table["arm"] * (table["bmi"] - 30) / 10)
    table["t"] = table["t"].clip(upper=3000)
    table["d"] = (table["t"] < 3000).astype(int)
    return table.assign(w=np.where(table["d"], 1, 6.5), centre=np.arange(n) // 5)


def test_rates_follow_survey_weights_and_have_no_poisson_interval(table):
    report = slb.analyze(table, **COLUMNS, weights="w", weight_kind="survey")
    rate = report.to_dict()["event_rates"]["all"]
    assert rate["rate"] == pytest.approx((table.w @ table.d) / (table.w @ table.t))
    assert rate["lower"] is None and "per 1,000 person-years, weighted" in text_of(report)
    clustered = slb.analyze(table, **COLUMNS, cluster="centre", covariates="age")
    assert clustered.to_dict()["event_rates"]["all"]["upper"] is None


@pytest.mark.parametrize("modifier", ["bmi", "ns(bmi, df=3)", "log(bmi)"])
def test_a_ratio_in_an_interaction_is_given_at_the_median(table, modifier):
    report = slb.analyze(table, **COLUMNS, formula=f"{modifier} * arm")
    median = table["bmi"].median()
    model = slb.DelayedEntryCox(formula=f"{modifier} * arm")
    model.fit(table[["bmi", "arm"]], slb.make_target(table["t"], table["d"]))
    rows = [[median, 0], [median, 1]]
    control, treated = np.ravel(
        model.predict_survival_function(pd.DataFrame(rows, columns=["bmi", "arm"]), [500])
    )
    text = text_of(report, full=True)
    assert f"arm, where bmi = {median:g} {np.log(treated) / np.log(control):.2f} (" in text
    assert f"{modifier} = 0" not in text
    assert report.to_dict()["regression"]["coefficients"]["arm"]["coef"] == pytest.approx(
        model.summary().loc["arm", "coef"]
    )


def test_a_modifier_that_the_user_centred_stays_where_it_is(table):
    report = slb.analyze(table, **COLUMNS, formula="I(bmi - 25) * arm")
    assert "arm, where I(bmi - 25) = 0" in text_of(report)


def test_an_opening_of_subgroups_says_whom_and_what_it_holds(table):
    gaps = table.assign(bmi=table["bmi"].where(table.index >= 60))
    options = {"group": "arm", "formula": "arm * age + arm * bmi", "label": LABELS}
    report = slb.analyze(gaps, **COLUMNS, **options, reference={"arm": "control"})
    finding = report.to_dict()["finding"]
    assert "241 subjects with every covariate" in finding and "BMI at its median" in finding
    assert "(arm: Laser vs Control) × BMI" in text_of(report, full=True)


def test_a_reference_may_be_given_by_its_label(table):
    report = slb.analyze(table, **COLUMNS, group="arm", label=LABELS, reference="arm=Laser")
    assert report.to_dict()["differences"]["0"]["reference"] == "1"


def test_subgroups_of_recurrent_events_are_said_to_use_them_all(reference_path):
    cgd = pd.read_csv(reference_path("cgd")).eval("odd = id % 2")
    report = slb.analyze(cgd, **STUDIES["cgd"][1], formula="treat * odd")
    assert "Over all events" in report.to_dict()["finding"]


def test_changing_groups_are_described_as_such(reference_path):
    report = slb.analyze(reference_path("heart"), **STUDIES["heart"][1])
    methods = report.to_dict()["methods"]
    assert "time-dependent" in methods and "Kaplan" not in methods and "restricted" not in methods
    lines = report.to_text(full=True).splitlines()
    assert next(line for line in lines if "Time observed" in line).count("(") == 1
    assert not any("(0%)" in line or "no estimate" in line for line in lines)


def test_a_stratum_in_a_formula_blames_the_formula(table):
    with pytest.raises(slb.DataError) as caught:
        slb.analyze(table, **COLUMNS, formula="bmi * arm", strata="arm")
    message = caught.value.notice.for_command()
    assert "--covariates" not in message and "--formula 'bmi * arm'" in message


def test_a_flag_overrides_its_alternative_in_the_study_file(table, tmp_path):
    path = tmp_path / "study.toml"
    path.write_text('left = "a"\nright = "b"\nformula = "ns(bmi, df=3)"\ngroup = 2020')
    table = table.assign(**{"2020": table["arm"]})
    report = slb.analyze(table, study=path, **COLUMNS, covariates="age")
    assert list(report.to_dict()["regression"]["coefficients"]) == ["2020", "age"]
    path.write_text('time = ["t"]')
    with pytest.raises(slb.DataError) as caught:
        slb.analyze(table, study=path)
    assert caught.value.notice.code == "study_value_not_single"


@pytest.mark.parametrize(("at", "is_doubted"), [([1, 2], True), ([30], False), ([1, 730], False)])
def test_times_that_suit_only_the_shown_unit_are_doubted(table, at, is_doubted):
    report = slb.analyze(table, **COLUMNS, show_unit="years", at=at)
    assert ("times_suit_shown_unit" in codes_of(report)) == is_doubted


def test_a_changing_effect_is_quoted_with_its_own_p(reference_path):
    report = slb.analyze(reference_path("veteran"), **STUDIES["veteran"][1])
    own = report.to_dict()["regression"]["proportional_hazards"]["karno"]["p"]
    assert f"p = {own:.2g}" in text_of(report).partition("Warnings")[2]


def test_warnings_use_labels_and_no_class_name(table):
    separated = table.assign(d=table["d"] * table["arm"])
    report = slb.analyze(separated, **COLUMNS, covariates="arm,age", label=LABELS)
    warnings = text_of(report).partition("Warnings")[2]
    assert "Laser vs Control" in warnings and "DelayedEntryCox" not in warnings
    assert "DelayedEntryCox" in json.dumps(report.to_dict()["warnings"])


def test_an_origin_from_the_data_is_rounded(table):
    ages = table.assign(enters=30.07529, t=31 + table["t"] / 100)
    report = slb.analyze(ages, time="t", event="d", entry="enters", time_scale="age")
    assert "reached age 30.08," in text_of(report)


@pytest.mark.parametrize("ends", [(1.2, 4.6), (0.5, 1.7), (0.002, 900), (0.97, 1.02), (3, 40)])
def test_a_forest_plot_has_a_tick_at_one(ends):
    ax = Figure().subplots()
    draw_forest(ax, ["a"], [np.sqrt(np.prod(ends))], ends[:1], ends[1:])
    assert [label.get_text() for label in ax.get_xticklabels()].count("1") == 1
