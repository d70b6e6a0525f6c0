"""Clusters in the curves and tests, recurrent events, and Fine and Gray's model, in the command."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ..helpers import ROOT, cohort, command_refuses, example_module

CASE = example_module("replication/risks_and_rates_against_r").case(0)
ROWS = pd.DataFrame({name: CASE[name] for name in ("entry", "time", "cause", "x", "z")})
ROWS = ROWS.assign(id=ROWS.index, event=ROWS["cause"] > 0)
TIMES = {"time": "time", "entry": "entry", "at": [1.0], "tau": 1.5}


def survey_and_clustered(**options):
    """Rows given twice in one cluster hold as much as they do once, with the robust variance."""
    weights = {"weights": "w", "weight_kind": "survey", "design": "truncated"}
    once = slb.analyze(ROWS.assign(w=1), cluster="id", **weights, **TIMES, **options)
    twice = slb.analyze(
        pd.concat([ROWS, ROWS]), cluster="id", design="truncated", **TIMES, **options
    )
    return once.to_dict(), twice.to_dict()


def test_curves_and_tests_allow_for_clusters():
    once, twice = survey_and_clustered(event="event", group="z")
    for part in ("groups", "differences"):
        assert twice[part]["1"]["survival"][0] == pytest.approx(once[part]["1"]["survival"][0])
    y = slb.make_target(ROWS["time"], ROWS["event"], ROWS["entry"])
    robust = slb.LogRankTest(weight_kind="survey").fit(ROWS["z"], y).test()
    assert twice["tests"]["LogRankTest"]["p_value"] == pytest.approx(robust.p_value)
    assert "log-rank test" in twice["finding"] and "90 clusters" in twice["methods"]


def test_so_do_incidences_with_no_regression():
    once, twice = (
        values["groups"]["all"]["incidence"] for values in survey_and_clustered(cause="cause")
    )
    assert twice["1"][0] == pytest.approx(once["1"][0])


def test_pairs_that_agree_exactly_leave_no_doubt_of_the_difference():
    pairs = pd.concat([ROWS.assign(eye="left"), ROWS.assign(eye="right")])
    values = slb.analyze(pairs, cause="cause", group="eye", cluster="id", **TIMES).to_dict()
    assert values["differences"]["right"]["restricted_mean"]["se"] == pytest.approx(0, abs=1e-7)


def test_recurrent_infections(reference_path):
    options = {"time": "tstop", "entry": "tstart", "event": "status", "group": "treat", "at": 300}
    report = slb.analyze(reference_path("cgd"), id="id", **options)
    placebo = report.to_dict()["mean_counts"]["groups"]["placebo"][0]
    assert [placebo["estimate"], placebo["se"]] == pytest.approx([0.892972, 0.168189], abs=1e-6)
    assert "Mean number of events a subject" in str(report)


def test_fine_gray_is_of_the_main_cause():
    report = slb.analyze(
        ROWS, cause="cause", main_cause=2, group="z", covariates="x", fine_gray=True, **TIMES
    )
    y = slb.make_competing_target(ROWS["time"], ROWS["cause"], ROWS["entry"])
    expected = slb.FineGray(2).fit(ROWS[["z", "x"]], y).summary()
    ours = pd.DataFrame(report.to_dict()["fine_gray"]["coefficients"]).T
    assert np.array(ours[["coef", "se"]], float) == pytest.approx(
        expected[["coef", "se"]].to_numpy()
    )
    assert "Subdistribution hazard ratios for cause = 2" in str(report)
    assert any("Score test of entry" in row["evidence"] for row in report.to_dict()["assumptions"])
    with command_refuses("--fine-gray.*--cause"):
        slb.analyze(ROWS, event="event", group="z", fine_gray=True, **TIMES)


def test_copies_of_the_senators_say_no_more_than_the_senators(few_resamples):
    once = slb.datasets.load_senators()[:150].reset_index(names="id").assign(g=np.arange(150) % 2)
    options = {
        "time": "exit",
        "entry": "entry",
        "event": "event",
        "group": "g",
        "design": "length-biased",
    }
    plain = slb.analyze(once, **options).to_dict()
    copied = slb.analyze(pd.concat([once] * 5), cluster="id", **options).to_dict()
    assert plain["tests"].keys() == copied["tests"].keys()
    assert copied["tests"]["LogRankTest"]["p_value"] == pytest.approx(0.22, abs=0.03)
    assert min(test["p_value"] for test in copied["tests"].values()) > 0.05
    assert "95% CI" in copied["finding"] and "150 clusters" in copied["methods"]


@pytest.mark.parametrize("design", ["length-biased", "interval"])
@pytest.mark.slow
def test_survey_weights_get_a_test_of_the_groups(design, few_resamples):
    made = cohort([60, 60])
    table = pd.DataFrame(made.y).assign(
        g=made.groups, w=1 + np.arange(120) % 3 / 2, id=np.arange(120) // 2
    )
    table["right"] = np.where(table["event"], table["time"] + 0.2, np.inf)
    options = {"time": "time", "event": "event", "design": design}
    options = {"left": "time", "right": "right"} if design == "interval" else options
    report = slb.analyze(
        table, entry="entry", group="g", weights="w", weight_kind="survey", cluster="id", **options
    )
    assert "Wald test of restricted means" in report.to_dict()["finding"]


def test_the_command_reads_no_private_attribute_of_another_object():
    for path in [
        *(ROOT / "sklsurv_lb/analysis").rglob("*.py"),
        *(ROOT / "sklsurv_lb/report").rglob("*.py"),
    ]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and re.match(
                "_(?!_|replace|asdict|fields)", node.attr
            ):
                assert ast.unparse(node.value) in ("self", "cls"), (path.name, node.attr)
