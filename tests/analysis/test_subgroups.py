"""A group's effect within subgroups, however the formula is written."""

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

pytestmark = pytest.mark.usefixtures("few_resamples")

RNG = np.random.default_rng(0)
N = 150
TRIAL = pd.DataFrame(
    {
        "arm": RNG.choice(["a", "b"], N),
        "stage": RNG.choice(["I", "II", "III"], N),
        "old": RNG.integers(0, 2, N),
        "age": RNG.integers(30, 91, N),
        "cause": RNG.integers(0, 3, N),
    }
).assign(time=lambda rows: RNG.exponential(np.where(rows.arm == "a", 1, 3)))


def analyze(formula, table=TRIAL, **options):
    return slb.analyze(table, time="time", group="arm", formula=formula, **options)


def subgroups(report, variable):
    rows = report.to_dict()["regression"]["subgroups"]
    return [row for row in rows if row["variable"] == variable]


def term_p_value(formula, term):
    model = slb.DelayedEntryCox(formula=formula).fit(TRIAL, slb.make_target(TRIAL.time))
    return model.term_tests().loc[term, "p"]


@pytest.mark.parametrize("formula", ["stage / arm", "arm + arm:stage", "arm * stage"])
def test_one_model_has_one_test_of_interaction(formula):
    p = subgroups(analyze(formula), "stage")[0]["p_interaction"]
    assert p == pytest.approx(term_p_value("arm * stage", "arm:stage"), rel=1e-5)


def test_an_interaction_is_tested_where_its_ratios_are_shown():
    centred = f"arm * old * I(age - {TRIAL.age.quantile(0.5, 'lower')})"
    p = subgroups(analyze("arm * old * age"), "old")[0]["p_interaction"]
    assert p == pytest.approx(term_p_value(centred, "arm:old"), rel=1e-5)


def test_the_test_of_interaction_allows_for_few_clusters():
    report = analyze("arm * stage", TRIAL.assign(site=TRIAL.index % 8), cluster="site")
    p = subgroups(report, "stage")[0]["p_interaction"]
    assert p == pytest.approx(report.regression.term_tests().loc["arm:stage", "p"])


def test_an_interaction_with_a_spline_is_tested_whole():
    p = subgroups(analyze("arm * ns(age, df=4)"), "age")[0]["p_interaction"]
    assert p == pytest.approx(term_p_value("arm * ns(age, df=4)", "arm:ns(age, df=4)"), rel=1e-5)


def test_a_number_that_is_cut_has_a_ratio_on_each_side():
    rows = subgroups(analyze("arm * I(age >= 82)"), "age")
    by_flag = subgroups(analyze("arm * old", TRIAL.assign(old=1 * (TRIAL.age >= 82))), "old")
    assert [row["ratio"] for row in rows] == pytest.approx([row["ratio"] for row in by_flag])
    assert [row["level"] for row in rows] == ["30 to 81", "82 to 90"]


def test_a_ratio_that_the_formula_fixes_is_said_to_be():
    table = TRIAL.assign(arm=1 * (TRIAL.arm == "b"))
    for formula, is_fixed in {"old + arm:old": True, "arm * old": False}.items():
        warnings = analyze(formula, table).to_dict()["warnings"]
        assert any("is assumed" in text for text in warnings) == is_fixed


def test_no_level_is_minus_zero():
    rows = subgroups(
        analyze("arm * age", TRIAL.assign(age=TRIAL.age - TRIAL.age.median() - 0.1)), "age"
    )
    assert rows[1]["level"] == "0"


def test_fine_and_gray_take_an_interaction_with_a_number():
    age = round(TRIAL.age.quantile(0.5, "lower"))
    outcome = slb.make_competing_target(TRIAL.time, TRIAL.cause)
    centred = slb.FineGray(1, formula=f"arm * I(age - {age})").fit(TRIAL, outcome)
    text = analyze("arm * age", cause="cause", fine_gray=True).to_text(full=True)
    row = text.partition("Subdistribution hazard ratios")[2].partition(f"where age = {age}")[2]
    assert float(row.split()[0]) == pytest.approx(np.exp(centred.coef_[0]), abs=0.005)


def test_few_events_are_set_against_the_coefficients_of_the_formula():
    warnings = analyze("arm * ns(age, df=3)", TRIAL.head(30)).to_dict()["warnings"]
    assert any("30 for 7" in text for text in warnings)


def test_the_methods_say_which_figures_the_jackknife_did_not_give():
    table = TRIAL.head(60).assign(site=np.arange(60) % 6, cutoff=99.0)
    methods = analyze("arm * old", table, cutoff="cutoff", cluster="site").to_dict()["methods"]
    assert "jackknife" in methods and "sandwich estimator instead" in methods


@pytest.mark.parametrize(
    ("formula", "is_assumed"),
    [
        ("age + arm:age", True),
        ("arm:I(age - 20)", True),
        ("arm * age", False),
        ("arm * I((age + 1900) ** 2)", False),
    ],
)
def test_a_trend_that_the_formula_forces_is_said_to_be(formula, is_assumed):
    warnings = analyze(formula).to_dict()["warnings"]
    assert any("is assumed" in text for text in warnings) == is_assumed


def test_each_table_of_subgroups_says_where_the_other_modifiers_stand():
    report = analyze("arm * stage + arm * age")
    assert "by age, with stage = I\n" in report.to_text()
    assert subgroups(report, "stage")[0]["where"] == "age at its median"


def test_a_finding_in_subgroups_names_the_strata():
    assert "Allowing for stage" in analyze("arm * old", strata="stage").to_dict()["finding"]


def test_a_finding_in_subgroups_says_how_to_read_a_reversed_hazard():
    report = analyze("arm * old", TRIAL.head(60).assign(cutoff=99.0), cutoff="cutoff")
    assert "below 1 means earlier events" in report.to_dict()["finding"]


def test_a_finding_gives_no_subgroups_without_intervals_or_of_a_tiny_group():
    tiny = TRIAL.assign(arm=np.where(TRIAL.index < 4, "b", "a"))
    for report in analyze("arm * age", cluster="stage"), analyze("arm * age", tiny):
        assert subgroups(report, "age")
        assert "hazard ratio" not in report.to_dict()["finding"]
