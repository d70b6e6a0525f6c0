import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ..helpers import cohort, command_refuses
from .samples import analyze, column

pytestmark = pytest.mark.usefixtures("few_resamples")
LUNG = {"time": "time", "event": "status", "event_value": 2, "group": "sex"}


def selected(n, hidden=False):
    """Return a cohort whose frail members enter early, and the population's survival to 0.7."""
    rng = np.random.default_rng(0)
    x, arm = rng.normal(size=n), rng.integers(2, size=n)
    life = (rng.exponential(size=n) / np.exp(0.7 * x + 0.5 * arm)) ** (1 / 1.5)
    entry = 0.6 * rng.uniform(size=n) ** np.exp(x)
    table = pd.DataFrame({"time": life, "entry": entry, "event": 1, "arm": arm})
    table["x"] = rng.normal(size=n) if hidden else x
    return table[life > entry], np.mean(life > 0.7)


@pytest.mark.slow
def test_a_formula_and_adjusted_curves_agree_with_r(reference_path):
    options = {"formula": "age * sex + ph.ecog", "adjusted": True, "at": [365]}
    report = slb.analyze(reference_path("lung"), **LUNG, **options)
    estimates = pd.DataFrame(report.to_dict()["adjusted"]["estimates"])
    shares = estimates.loc[estimates["quantity"] == "survival", "estimate"]
    assert shares.tolist() == pytest.approx([0.342592, 0.525171], abs=1e-6)
    text = " ".join(repr(report).split())
    assert "Adjusted for age and ph.ecog, survival to time 365 was 34.3%" in text
    assert "test of interaction" in text  # so there is no one ratio
    assert "Adjusted survival" in report.to_html()


def test_a_plain_formula_is_the_covariates(reference_path):
    by_formula = slb.analyze(reference_path("lung"), **LUNG, formula="age")
    by_name = slb.analyze(reference_path("lung"), **LUNG, covariates="age")
    for key in ("coef", "se"):
        assert list(column(by_formula, key).values()) == pytest.approx(
            list(column(by_name, key).values())
        )


def test_a_column_name_is_never_evaluated(tmp_path):
    name = f"open({str(tmp_path / 'made')!r}, 'w')"
    table = selected(100)[0].rename(columns={"arm": name})
    assert len(column(analyze(table, group=name, formula="x"), "coef")) == 2
    assert not list(tmp_path.iterdir())


def test_covariates_that_explain_dependent_entry():
    table, truth = selected(3000)
    report = analyze(table, covariates="x,arm", adjusted=True, at=[0.7])
    result = report.to_dict()
    assert "may explain" in result["dependent_entry"]["description"]
    assert result["groups"]["all"]["survival"][0]["estimate"] < truth - 0.05
    assert result["adjusted"]["estimates"][0]["estimate"] == pytest.approx(truth, abs=0.02)
    assert result["population"]["means"][0]["population"] == pytest.approx(0, abs=0.06)
    assert {"QuasiIndependenceTest", "QuasiIndependenceTest (cox)"} <= set(report.tests)


@pytest.mark.slow
def test_covariates_that_do_not_explain_it_keep_adjusted_figures_out_of_the_finding():
    table, _ = selected(3000, hidden=True)
    report = analyze(table, group="arm", covariates="x", adjusted=True)
    text = " ".join(report.to_text(full=True).split())
    assert "do not explain" in text and "no adjusted curves, because entry predicts" in text
    assert "Adjusted for x, survival" not in text and "Adjusted survival" not in text
    assert "What dependent entry could do" in report.to_html()
    sensitivity = pd.DataFrame(report.to_dict()["dependent_entry"]["sensitivity"]["table"])
    means = sensitivity.query("ratio == 1 and quantity == 'restricted_mean'")["estimate"]
    groups = report.to_dict()["groups"].values()
    assert means.tolist() == pytest.approx([g["restricted_mean"]["estimate"] for g in groups])


def test_a_few_rows_that_stand_for_the_population_are_not_reported_as_a_finding(reference_path):
    options = {"time": "exit", "event": "death", "entry": "age", "covariates": "lflc"}
    report = slb.analyze(reference_path("flchain"), **options, adjusted=True)
    text = " ".join(repr(report).split())
    assert report.to_dict()["population"]["is_uneven"]
    assert (
        "no adjusted curves, because a few people" in text
        and "Adjusted for lflc, survival" not in text
    )


def test_ratios_by_period_are_those_of_the_estimator(reference_path):
    table = pd.read_csv(reference_path("veteran"))
    report = slb.analyze(table, time="time", event="status", covariates="trt,karno")
    periods = [row for row in report.to_dict()["regression"]["by_period"] if row["name"] == "karno"]
    model = slb.DelayedEntryCox(time_varying={"karno": [periods[0]["period"][1]]})
    model.fit(table[["trt", "karno"]], slb.make_target(table["time"], table["status"]))
    assert [row["coef"] for row in periods] == pytest.approx(model.coef_[1:])


@pytest.mark.parametrize(
    ("options", "pattern"),
    [
        ({"adjusted": True}, "--adjusted.*--covariates.*--formula"),
        ({"formula": "x", "covariates": "k"}, "each give the whole model"),
        ({"formula": "time ~ x"}, "--formula"),
        ({"formula": "x + absent"}, "absent"),
    ],
)
def test_refusals(options, pattern):
    with command_refuses(pattern):
        analyze(**options)


def test_copies_in_a_cluster_do_not_contradict_independent_entry():
    table = pd.DataFrame(cohort(100).y).reset_index(names="family")
    copies = pd.concat([table] * 40)
    assert analyze(table).to_dict()["dependent_entry"] is None
    assert analyze(copies).to_dict()["dependent_entry"] is not None
    result = analyze(copies, cluster="family").to_dict()
    assert result["dependent_entry"] is None
    once = analyze(table).to_dict()["tests"]["QuasiIndependenceTest"]
    assert result["tests"]["QuasiIndependenceTest"]["z"] == pytest.approx(once["z"], rel=0.1)


def test_a_factor_inside_an_interaction_has_no_test_of_its_own():
    table = selected(300)[0].assign(site=lambda t: np.array(list("abc"))[t.index % 3])
    tests = analyze(table, formula="site * x").to_dict()["regression"]["factor_tests"]
    assert list(tests) == ["site:x"]
