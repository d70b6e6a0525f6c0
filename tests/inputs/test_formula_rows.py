"""A row's terms depend on that row and on the training data, and on nothing else."""

import json
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb._utils.formula_names import names_in
from sklsurv_lb.exceptions import collect_warnings
from sklsurv_lb.inputs.formula import FittedFormula, evaluation

from ..helpers import example_module, notices
from .test_formula import X, Y, fit

generator = example_module("replication/model_matrix_against_r")
FROM_R = json.loads(Path(__file__).with_name("model_matrix_from_r.json").read_text())


@pytest.fixture(scope="module")
def lung(reference_path):
    table = pd.read_csv(reference_path("lung")).dropna(subset="ph.ecog").sort_values("age")
    y = slb.make_target(table["time"], table["status"], event_value=2)
    return table[["age", "sex", "ph.ecog"]], y


def refusal(function, *arguments, **options):
    with pytest.raises(ValueError) as caught:
        function(*arguments, **options)
    return caught.value.notice.code


@pytest.mark.parametrize("first", range(0, len(FROM_R), 30))
@pytest.mark.slow
def test_random_formulas_give_the_columns_of_r_or_say_why_not(first):
    allowed = {"agrees", "differs, with a warning (spline_crossed_without_main_effect)"}
    for seed in range(first, first + 30):
        assert generator.verdict(generator.case(seed), FROM_R[seed]) in allowed, seed


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(30, 300, 30))]
)
@pytest.mark.slow
def test_a_row_has_the_same_terms_alone_as_floats_and_as_repeats(first):
    for seed in range(first, first + 30):
        generator.check_properties(generator.case(seed))


@pytest.mark.parametrize("summary", ["age.min()", "age.median()", "np.mean(age)"])
def test_a_summary_is_that_of_the_training_rows(lung, summary):
    table, y = lung
    model = slb.DelayedEntryCox(formula=f"I(age - {summary})").fit(table, y)
    expected = slb.DelayedEntryCox(formula="age").fit(table, y).predict(table[-1:])
    assert model.predict(table[-1:]) == model.predict(table)[-1] == expected


@pytest.mark.parametrize(
    "term",
    [
        "I(age.rank())",
        "np.cumsum(age)",
        "lag(age)",
        "I(age.shift().fillna(0))",
        "I(age - age[0])",
        "I(grade.isin(grade.iloc[:2]))",
        "I(age / age.size)",
        "I(age.cummax())",
        "I(age + np.arange(200))",
    ],
)
def test_a_term_of_other_rows_is_refused(term):
    assert refusal(fit, term) == "formula_term_uses_other_rows"


def test_an_unknown_function_of_one_row_is_applied_to_each():
    design = fit("I(sex.str.upper() == 'M') + np.sinc(bili) + I(grade.replace({1: 5}))").design(X)
    expected = [X["sex"] == "m", np.sinc(X["bili"]), X["grade"].replace({1: 5})]
    assert design.to_numpy() == pytest.approx(np.column_stack(expected))


def test_conditions_and_whole_numbers_are_worked_in_floats(lung):
    table, y = lung
    score = slb.DelayedEntryCox(formula="I((age>60) + (sex==1) + (`ph.ecog`>0))").fit(table, y)
    assert score.coef_ == pytest.approx([0.393770], abs=1e-6)
    large = table.assign(k=5000 * table["age"].astype(int))
    power = slb.DelayedEntryCox(formula="I(k**4)").fit(large, y)
    by_hand = slb.DelayedEntryCox().fit((large[["k"]] / 1e5) ** 4, y)
    assert power.summary()["p"].item() == pytest.approx(by_hand.summary()["p"].item())
    assert slb.DelayedEntryCox(formula="I(k**-2)").fit(large, y).converged_


def test_a_missing_value_is_missing_in_its_own_row_alone():
    table = X.assign(age=X["age"].mask(X.index == 3), sex=X["sex"].mask(X.index == 5))
    formula = "scale(age) + I(age > 60) + sex + ns(age, 2) + I(age.fillna(age.median()))"
    gaps = np.isnan(FittedFormula.learn(formula, table, allow_missing=True)[1])
    assert [np.flatnonzero(column).tolist() for column in gaps.T] == [[3], [3], [5], [3], [3], []]


@pytest.mark.parametrize("formula", ["age + age*age", "age:age", "age*sex*age", "(age)^2"])
def test_a_variable_times_itself_is_refused(formula):
    assert refusal(fit, formula) == "formula_has_bare_power"


def test_a_condition_that_r_would_read_otherwise_is_refused():
    assert refusal(fit, "I(age > 60 & grade)") == "formula_conditions_need_brackets"
    assert list(notices(fit, "I((sex == 'M') + (age > 60))")) == ["formula_label_absent"]


def test_a_factor_may_be_crossed_with_the_strata():
    table = pd.DataFrame({"arm": ["ctl", "trt"] * 8, "site": np.repeat(["a", "b"], 8)})
    time = [2, 5, 3, 9, 7, 4, 6, 11, 8, 1, 10, 6, 3, 4, 12, 9]
    y = slb.make_target(time, ~np.isin(np.arange(16), [3, 11]))
    model = slb.DelayedEntryCox(formula="arm * site", strata="site").fit(table, y)
    assert model.coef_ == pytest.approx([-1.053250, 1.889804], abs=1e-6)
    assert model.terms()["label"].iloc[0] == "arm = trt vs ctl, where site = a"
    assert pickle.loads(pickle.dumps(model)).predict_risk(table) == pytest.approx(
        model.predict_risk(table)
    )


@pytest.mark.parametrize("name", ["1", "²", "µ", "class", "ph.ecog"])
def test_any_name_is_a_column(name):
    table = pd.DataFrame({name: X["bili"], "age": X["age"]})
    assert fit(".", table).summary().index.tolist() == [name, "age"]
    typed = "`1`" if name == "1" else name
    assert fit(f"log({typed})", table).coef_ == pytest.approx(fit("log(bili)").coef_)


def test_knots_ignore_the_scale_of_survey_weights_and_cuts_in_follow_up():
    options = {"formula": "bs(age, df=5) + scale(bili)"}
    weight = np.resize([1.0, 2.5, 0.7], 200)
    survey = slb.DelayedEntryCox(weight_kind="survey", **options)
    assert survey.fit(X, Y, weight).coef_ == pytest.approx(survey.fit(X, Y, 100 * weight).coef_)
    old = np.flatnonzero(X["age"] > 60)
    middle = ((Y["entry"] + Y["time"]) / 2)[old]
    first = Y.copy()
    first["time"][old], first["event"][old] = middle, False
    rows = np.append(np.arange(200), old)
    time, event = (np.append(first[name], Y[name][old]) for name in ("time", "event"))
    pieces = slb.make_target(time, event, np.append(Y["entry"], middle), subject=rows)
    cut = slb.DelayedEntryCox(**options).fit(X.iloc[rows], pieces)
    assert cut.coef_ == pytest.approx(fit(**options).coef_)


@pytest.mark.parametrize(
    ("formula", "code"),
    [
        ("factor(age)", "formula_too_wide"),
        ("C(a) * C(b) * C(c)", "formula_too_wide"),
        ("*".join(f"I(age ** {k})" for k in range(40)), "formula_has_too_many_terms"),
        (f"({'+'.join(f'I(age ** {k})' for k in range(40))})^9", "formula_has_too_many_terms"),
        ("bs(age, df=10**9)", "formula_not_evaluated"),
    ],
    ids=lambda value: value[:20],
)
def test_an_oversize_formula_is_refused(formula, code):
    table = X.assign(**{name: (X.index + k) % 30 for k, name in enumerate("abc")})
    assert refusal(fit, formula, table) == code


def test_a_spline_warns_beyond_its_range_but_not_in_a_score():
    model = fit("ns(age, 3) + sex")
    older = X.assign(age=X["age"] + 30)
    assert list(notices(model.predict_risk, older)) == ["spline_extrapolated"]
    assert notices(model.predict_risk, X) == notices(model.score, older, Y) == {}


@pytest.mark.parametrize("treatment", [None, "sex"])
def test_a_bootstrap_evaluates_its_formula_once(treatment, monkeypatch):
    formula = "ns(age, 2) * sex"
    y = Y[["event", "time"]]
    model = slb.AdjustedSurvival(slb.DelayedEntryCox(formula=formula), treatment=treatment)
    by_hand = fit(formula).design(X)
    model.fit(X, y)
    calls = []
    plain = evaluation.Evaluation.of
    monkeypatch.setattr(evaluation.Evaluation, "of", lambda *a: calls.append(1) or plain(*a))
    table = model.estimates([1.0], n_resamples=20, random_state=0)
    assert len(calls) <= 6
    if treatment is None:
        twin = slb.AdjustedSurvival(slb.DelayedEntryCox()).fit(by_hand, y)
        pd.testing.assert_frame_equal(table, twin.estimates([1.0], n_resamples=20, random_state=0))


@pytest.mark.slow
def test_a_refitted_model_has_the_intervals_of_its_columns():
    y = slb.make_target(Y["time"], cutoff=Y["time"] + np.resize([0.5, 1, 2, 4], 200))
    options = {"n_resamples": 10, "random_state": 0}
    with collect_warnings():
        model = slb.TruncatedCox(formula="ns(age, 2) + sex", **options).fit(X, y)
        twin = slb.TruncatedCox(**options).fit(model.design(X), y)
        assert model.covariance_ == pytest.approx(twin.covariance_)
        ours, theirs = model.estimates([1], X=X[:2]), twin.estimates([1], X=model.design(X[:2]))
    pd.testing.assert_frame_equal(ours, theirs)


def test_a_formula_of_release_0_3_keeps_the_meaning_that_it_was_fitted_with():
    formula = FittedFormula.learn("I((age > 60) + (grade == 1)) + I(age - age.min())", X)[0]
    old = replace(formula, labels=None, states={})
    assert list(notices(old.design, X)) == ["formula_saved_with_other_meaning"]
    with collect_warnings():
        design = old.design(X[5:])
    expected = [(X["age"] > 60) | (X["grade"] == 1), X["age"] - X["age"].min()]
    assert design == pytest.approx(np.column_stack(expected)[5:])


def test_predictions_on_threads_leave_the_warning_filters_alone():
    model = fit("C(grade) * age")
    filters = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        risks = list(pool.map(model.predict_risk, [X] * 40))
    assert warnings.filters == filters and np.ptp(risks, axis=0).max() == 0


ROWS = pd.DataFrame(
    {
        "age": [50.0, 70, 65, 40, 80, 55],
        "x": [1.0, -2, 3, 4, -5, 6],
        "k": [1, 2, 3, 4, 2, 1],
        "g": ["a", "bb", "c", "a", "bb", "c"],
        "gap": [np.nan, 2, 3, np.nan, 5, 6],
    }
)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("np.isin(k, [1, 2], invert=True)", [0, 0, 1, 1, 0, 0]),
        ("I(age.where(other=60, cond=age > 60))", [60, 70, 65, 60, 80, 60]),
        ("np.select(choicelist=[5], default=1, condlist=[k > 2])", [1, 1, 5, 5, 1, 1]),
        ("I(age.apply(lambda x: x / 10) * x)", [5, -14, 19.5, 16, -40, 33]),
        ("I(gap.replace(np.nan, 60))", [60, 2, 3, 60, 5, 6]),
        ("I(gap.combine_first(x))", [1, 2, 3, 4, 5, 6]),
        ("I(gap.add(x, fill_value=0))", [1, 0, 6, 4, 0, 12]),
        ("np.sum([age, x], axis=0)", [51, 68, 68, 44, 75, 61]),
        ("np.maximum.reduce([k, x])", [1, 2, 3, 4, 2, 6]),
        ("np.add(age > 60, x > 0)", [1, 1, 2, 1, 1, 1]),
        ("np.where(k - 1, age, 0)", [0, 70, 65, 40, 80, 0]),
        ("I(k & 1)", [1, 0, 1, 0, 0, 1]),
        ("I(np.where(k > 2, 'hi', k) == '2')", [0, 1, 0, 0, 1, 0]),
        ("I(k.astype('Int64') + np.float64(k))", [2, 4, 6, 8, 4, 2]),
        ("I(g.map(lambda z: len(z.replace('b', 'bb'))))", [1, 4, 1, 1, 4, 1]),
        ("I(g.map({'a': 1, 'bb': 2, 'c': 5}))", [[0, 1, 0, 0, 1, 0], [0, 0, 1, 0, 0, 1]]),
        ("I(g.astype('category').cat.codes)", [0, 1, 2, 0, 1, 2]),
        ("as.numeric(is.na(gap))", [1, 0, 0, 1, 0, 0]),
        ("log(2 ** k, 2)", [1, 2, 3, 4, 2, 1]),
        ("I(k - mean(gap, na.rm=TRUE))", [-3, -2, -1, 0, -2, -3]),
        ("cut(age, c(40, 60, Inf), include.lowest=TRUE)", [0, 1, 1, 0, 1, 0]),
        ("cut(age, c(-Inf, 65, 80), right=FALSE, include.lowest=TRUE)", [0, 1, 1, 0, 1, 0]),
    ],
)
def test_a_call_means_what_it_says(formula, expected):
    fitted, design = FittedFormula.learn(formula, ROWS)
    assert pytest.approx(np.atleast_2d(expected)) == design.T
    assert np.vstack([fitted.design(ROWS[i : i + 1]) for i in range(6)]) == pytest.approx(design)
    assert set(names_in(formula)) == set(fitted.variables.columns)


@pytest.mark.parametrize("dtype", ["float32", "Float32"])
@pytest.mark.parametrize(
    "formula", ["I(x > 0.2)", "I(x >= 5.7)", "I(x == 0.1)", "cut(x, c(0, 0.2, 9))", "C(x)"]
)
def test_single_precision_is_read_as_it_was_written(formula, dtype):
    table = pd.DataFrame({"x": [0.1, 0.2, 5.7, 6.5]})
    expected, design = FittedFormula.learn(formula, table)
    fitted, single = FittedFormula.learn(formula, table.astype(dtype))
    assert (fitted.names, single.tolist()) == (expected.names, design.tolist())
    assert expected.design(table.astype(dtype)).tolist() == design.tolist()


def test_a_saved_formula_keeps_its_reading_of_single_precision():
    table = pd.DataFrame({"x": np.float32([0.1, 0.2])})
    old = replace(FittedFormula.learn("I(x > 0.2)", table)[0], labels=None)
    assert old.design(table).ravel().tolist() == [0, 1]


def test_the_third_argument_of_cut_is_its_labels():
    formula = "cut(age, c(0, 65, 90), c('young', 'old'), right=FALSE)"
    fitted, design = FittedFormula.learn(formula, ROWS)
    assert fitted.names[0].endswith("[old]")
    assert design.ravel().tolist() == (ROWS["age"] >= 65).tolist()


def test_standardising_sets_a_value_of_the_fitted_kind():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"dose": np.float32([0.1, 0.2] * 30), "arm": pd.Categorical([*"abc"] * 20)}
    )
    y = slb.make_target(rng.exponential(size=60))
    cox = slb.DelayedEntryCox(formula="C(dose)").fit(table, y)
    expected = cox.predict_survival_function(table[:2], [0.5]).T
    assert cox.standardised_survival(table, "dose", [0.5]).to_numpy() == pytest.approx(expected)
    with collect_warnings():
        trees = slb.HazardBoosting(max_iter=2, random_state=0).fit(table, y)
    with pytest.raises(slb.DataError) as caught:  # and is not taken for a missing value
        trees.standardised_survival(table, "arm", [0.5], values=["a", "B"])
    assert caught.value.notice.code == "level_not_fitted"


def test_each_column_of_a_basis_is_scaled():
    fitted, design = FittedFormula.learn("scale(poly(age, 2, raw=True))", ROWS)
    powers = pd.concat([ROWS["age"], ROWS["age"] ** 2], axis=1)
    assert design == pytest.approx(((powers - powers.mean()) / powers.std()).to_numpy())
    assert fitted.design(ROWS[:1]) == pytest.approx(design[:1])


@pytest.mark.parametrize("formula", ["I(k.astype(str) == '2')", "hashed(k, 5)"])
@pytest.mark.parametrize("other", [np.nan, 2.5, 3.0])
def test_a_number_is_spelt_as_in_training(formula, other):
    fitted, design = FittedFormula.learn(formula, ROWS)
    table = pd.DataFrame({"k": [2, other]})
    assert fitted.design(table, allow_missing=True)[0] == pytest.approx(design[1])


@pytest.mark.parametrize(
    ("formula", "code"),
    [
        ("I(k.astype('category').cat.codes)", "formula_term_uses_other_rows"),
        ("I(C(k).cat.codes)", "formula_term_uses_other_rows"),
        ("I(age - np.sum([age, x]))", "formula_term_uses_other_rows"),
        (". - ID", "covariate_absent"),
        ("age-50", "formula_needs_other_form"),
        ("age>60", "formula_needs_other_form"),
        ("age + offset(x)", "formula_needs_other_form"),
        ("I(k %in% c(1, 2))", "formula_needs_other_form"),
        ("I(!is.na(gap))", "formula_needs_other_form"),
        ("ns(age, 2, Boundary.knots=c(40, 80))", "formula_needs_other_form"),
        ("as.numeric(g)", "formula_not_evaluated"),
        ("cut(age, c(0, 60, 90), FALSE)", "formula_not_evaluated"),
        ("factor(k, c(4, 3, 2, 1))", "formula_not_evaluated"),
        ("cut(age, c(40, 60, 90))", "formula_outside_breaks"),
    ],
)
def test_what_would_be_misread_is_refused(formula, code):
    assert refusal(FittedFormula.learn, formula, ROWS) == code


@pytest.mark.parametrize(
    "term", ["np.add(age > 60, x < 4)", "I(np.maximum(age > 60, x < 4) + (k == 2))"]
)
def test_a_saved_function_of_conditions_is_still_logic(term):
    old = replace(
        FittedFormula.learn(term, ROWS)[0], text=f"{term} - ID - 50", labels=None, states={}
    )
    with collect_warnings():
        assert old.design(ROWS).ravel().tolist() == [1, 1, 1, 0, 1, 0]


def test_a_prediction_needs_only_the_columns_that_are_read():
    model = slb.DelayedEntryCox(formula="age", strata="sex").fit(X, Y)
    assert model.predict(X[["sex", "age"]].assign(note="")) == pytest.approx(model.predict(X))
    assert refusal(model.predict, X[["age"]]) == "covariate_absent"


def test_a_third_argument_is_used_or_refused():
    table = pd.DataFrame(np.random.default_rng(0).uniform(size=(40, 3)), columns=list("abc"))
    y = slb.make_target(np.arange(1, 41))

    def coef(formula, rows=table):
        return slb.DelayedEntryCox(formula=formula).fit(rows, y).coef_

    assert coef("pmin(a, b, c)") == pytest.approx(coef("a", table.assign(a=table.min(axis=1))))
    assert coef("max(a, b, c)") == pytest.approx(coef("a", table.assign(a=table.max(axis=1))))
    for formula in ("np.minimum(a, b, c)", "np.add(a, b, c)", "sqrt(a, b)"):
        assert refusal(coef, formula) == "formula_not_evaluated"
