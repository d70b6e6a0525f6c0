import io
import json
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import sklsurv_lb as slb
from sklsurv_lb.inputs.formula import FittedFormula

from ..discovery import estimators, name_of
from ..helpers import cohort, example_module

against_r = example_module("replication/formulas_against_r")
STORED = json.loads(Path(__file__).with_name("formulas_from_r.json").read_text())
MADE = cohort(200, coef=[0.3, -0.2])
X = pd.DataFrame(
    {
        "age": 60 + 10 * MADE.X[:, 0],
        "bili": np.exp(MADE.X[:, 1]),
        "sex": np.resize(["f", "m"], 200),
        "grade": np.resize([1, 2, 3], 200),
        "note": [None, *map(str, range(199))],
    }
)
Y = MADE.y


def fit(formula, X=X, **options):
    return slb.DelayedEntryCox(formula=formula, **options).fit(X, Y)


@pytest.mark.parametrize("seed", range(len(STORED)))
def test_formulas_and_changing_coefficients_agree_with_stored_answers_from_r(seed):
    for name, values in against_r.ours(against_r.case(seed)).items():
        assert values == pytest.approx(STORED[seed][name], abs=1e-6), name


def test_lung_with_an_interaction_agrees_with_r(reference_path):
    table = pd.read_csv(reference_path("lung")).dropna(subset="ph.ecog")
    y = slb.make_target(table["time"], table["status"], event_value=2)
    X = table.drop(columns=["time", "status"])
    model = slb.DelayedEntryCox(formula="age * sex + ph.ecog").fit(X, y)
    assert model.log_likelihood_ == pytest.approx(-728.4081, abs=1e-4)
    curves = model.standardised_survival(X, "sex", [365]).to_numpy()[0]
    assert curves == pytest.approx([0.342592, 0.525171], abs=1e-6)


@pytest.mark.filterwarnings("ignore::sklsurv_lb.DataWarning")
@pytest.mark.parametrize("model", [m for m in estimators() if hasattr(m, "formula")], ids=name_of)
def test_a_formula_is_the_columns_made_by_hand(model):
    is_male = 1.0 * (X["sex"] == "m")
    by_hand = np.column_stack([X["age"], is_male, np.log(X["bili"]), X["age"] * is_male])
    y = Y["time"] if model.accepts.censoring == "none" else Y
    expected = clone(model).fit(by_hand, y).predict_survival_function(by_hand[1:2], [0.8])
    model = clone(model).set_params(formula="age * sex + log(bili)").fit(X, y)
    assert model.predict_survival_function(X[1:2], [0.8]) == pytest.approx(expected)


def test_every_regression_takes_a_formula():
    regressions = [m for m in estimators() if type(m)._reads_covariates is True]
    regressions = [m for m in regressions if not isinstance(m, slb.SksurvEstimator)]  # not ours
    assert len(regressions) > 8 and all(hasattr(model, "formula") for model in regressions)


def test_terms_are_tested_jointly():
    model = fit("age * sex + cr(bili, df=3) + C(grade)")
    table = model.term_tests()
    assert table["df"].to_dict() == {
        "age": 1,
        "sex": 1,
        "cr(bili, df=3)": 3,
        "C(grade)": 2,
        "age:sex": 1,
    }
    assert table.loc["age:sex", "p"] == pytest.approx(model.summary().loc["age:sex[m]", "p"])
    alone = fit("C(grade)")
    assert alone.term_tests()["statistic"].iloc[0] == pytest.approx(
        alone.tests().loc["Wald", "statistic"]
    )
    assert model.check_proportional_hazards().index.tolist() == [*table.index, "global"]


def test_a_terms_plot_is_its_effect_from_a_typical_row():
    model = fit("age * sex + cr(bili, df=3) + C(grade)")
    bili, effect = model.plot_term("cr(bili,df=3)").lines[0].get_data()
    rows = X[:1].loc[[0] * 201].assign(bili=[*bili, X["bili"].median()])
    risk = model.predict_risk(rows)
    assert effect == pytest.approx(risk[:-1] - risk[-1])
    assert [text.get_text() for text in model.plot_term("age:sex").get_legend().texts] == [
        "sex = f",
        "sex = m",
    ]
    assert len(model.plot_term("C(grade)").get_yticks()) == 3


def test_strata_stand_beside_a_formula_and_outside_its_dot():
    columns = X[["age", "bili", "sex"]]
    plain = slb.DelayedEntryCox(strata="sex").fit(columns, Y)
    model = fit(".", columns, strata="sex")
    pd.testing.assert_frame_equal(model.summary(), plain.summary())
    assert model.strata_ == ["f", "m"]
    assert model.predict_risk(columns[:3]) == pytest.approx(plain.predict_risk(columns[:3]))


def test_a_fitted_formula_pickles_as_text_and_numbers():
    model = fit(
        "scale(age) * sex + cr(bili, df=3) + poly(age, 2):C(grade) + bs(bili, df=3):age", alpha=1
    )
    expected = model.predict_risk(X[:3])
    stored = pickle.dumps(model)
    pickletools.dis(stored, listing := io.StringIO())
    assert "formulaic" not in listing.getvalue() and "pandas" not in listing.getvalue()
    assert pickle.loads(stored).predict_risk(X[:3]) == pytest.approx(expected)


@pytest.mark.parametrize("formula", [".", "`{name}` + sex", "log(`{name}`) + C(sex)"])
def test_names_and_labels_are_never_run(formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "open('made', 'w').write('x')"
    table = pd.DataFrame({code: X["bili"], "sex": X["sex"].replace("m", code)})
    assert len(fit(formula.format(name=code), table).coef_) == 2
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("Surv(time, event) ~ age", "right-hand side alone"),
        ("age + strata(sex)", "cannot hold strata"),
        ("agee", "no column 'agee'"),
        ("log(agee)", "agee"),
        ("age +* sex", "cannot be read"),
        ("I(grade^2)", "not a power"),
        ("I(age.rank())", "depends on the other rows"),
        ("log(age - 60)", r"rows .* column 'log\(age - 60\)'"),
        (["age"], "must be text"),
    ],
)
def test_a_bad_formula_is_explained(formula, message):
    with pytest.raises(ValueError, match=message):
        fit(formula)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sex": "x"}, "'x'"),
        ({"sex": None}, "missing"),
        ({"grade": 4}, "not fitted to"),
        ({"age": np.nan}, "age"),
    ],
)
def test_a_new_row_is_not_reinterpreted(change, message):
    with pytest.raises(slb.DataError, match=message):
        fit("age + sex + C(grade)").predict(X[:1].assign(**change))


@pytest.mark.parametrize("power", ["age^2", "age ** 2", "log(age)^2"])
def test_a_power_that_would_vanish_is_refused(power):
    table = pd.DataFrame({"age": [1.0, 2.0, 4.0]})
    with pytest.raises(ValueError, match="Put a power in braces"):
        FittedFormula.learn(f"age + {power}", table)
    for kept in ("{age ** 2}", "I(age ** 2)", "I((age - 1) * age ** 2)"):
        assert len(FittedFormula.learn(f"age + {kept}", table)[0].names) == 2
