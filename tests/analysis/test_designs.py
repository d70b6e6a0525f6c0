import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb import simulate
from sklsurv_lb.solvers.parametric.likelihood import Likelihood

from ..helpers import WEIBULL, cohort
from ..report.samples import OPTIONS, TABLES, text, workbook
from .resamples import few_resamples  # noqa: F401

COLUMNS = {"time": "time", "event": "event", "entry": "entry", "group": "group"}


def frame(made):
    return pd.DataFrame(made.y).assign(group=made.groups)


def test_a_stationary_cohort_gets_the_length_biased_methods():
    made = cohort([60, 50])
    found = slb.analyze(frame(made), **COLUMNS, seed=3).to_dict()
    assert (found["design"], found["n"], len(found["families"])) == ("length-biased", 110, 7)
    y = made.y[:60]
    interval = slb.VardiNPMLE().fit(y).quantile_interval(random_state=3).iloc[0].tolist()
    naive = slb.ProductLimit().fit(slb.make_target(y["time"], y["event"])).median_
    beside = slb.ProductLimit().fit(y).quantile_interval().iloc[0].tolist()
    assert list(found["groups"]["0"].values())[:9] == [
        60,
        y["event"].sum(),
        *interval,
        naive,
        *beside,
    ]
    expected = slb.NingScoreTest(random_state=3).fit(made.groups, made.y).test()
    assert found["tests"]["NingScoreTest"]["p_value"] == expected.p_value
    assert list(found["tests"]) == [
        "StationarityTest",
        "StationarityTest (smooth)",
        "QuasiIndependenceTest",
        "NingScoreTest",
        "MedianTest",
        "LogRankTest",
    ]


def test_other_entry_gets_the_truncated_methods():
    made = simulate.prevalent_cohort(300, WEIBULL, entry=stats.expon(scale=0.2), random_state=0)
    report = slb.analyze(frame(made), time="time", entry="entry")
    assert report.design == "truncated" and "Stationarity is rejected" in repr(report)
    assert report.summary().loc["all", "median"] == slb.ProductLimit().fit(made.y).median_


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.usefixtures("few_resamples")
def test_length_bias_is_kept_only_when_neither_test_casts_doubt(seed):
    y = cohort(40, seed).y
    chances = [slb.StationarityTest(m).fit(y).test().p_value for m in ("paired", "smooth")]
    report = slb.analyze(pd.DataFrame(y), time="time", event="event", entry="entry")
    assert report.design == ("length-biased" if min(chances) > 0.2 else "truncated")


@pytest.mark.usefixtures("few_resamples")
def test_nobody_entered_late():
    table = pd.DataFrame({"t": [1, 2, 3.0], "a": 0})
    assert slb.analyze(table, time="t", entry="a").design == "truncated"
    stated = slb.analyze(table, time="t", entry="a", design="length-biased")
    assert "not length-biased" in stated.warnings[0]


def test_a_hopeless_sample_gets_an_answer_and_its_resamples_end_early(monkeypatch):
    table = pd.DataFrame(
        {"entry": [60, 60, 61, 62], "time": [63, 66, 64, 68], "event": [1, 1, 1, 0]}
    )
    assert (
        slb.analyze(table, time="time", event="event", entry="entry").summary()["median"].item()
        == 64
    )
    test = slb.KSGoodnessOfFit(
        "gamma", n_resamples=25, random_state=0, check_assumptions=False
    ).fit(table)
    calls, evaluate = [], Likelihood.__call__
    monkeypatch.setattr(Likelihood, "__call__", lambda *a: calls.append(0) or evaluate(*a))
    with pytest.warns(slb.ResamplingWarning):
        assert test.test().n_failed > 15
    assert len(calls) < 25 * 40


@pytest.mark.usefixtures("few_resamples")
def test_unequal_entry_switches_the_rank_tests_to_the_bootstrap():
    made = simulate.visit_study(50, max_entry=[2, 0.1], random_state=0)
    report = slb.analyze(frame(made), left="left", right="right", entry="entry", group="group")
    assert report.tests["PRHRankTest"].method == "bootstrap variance"
    assert "QuasiIndependenceTest" in report.tests


def test_counts_are_repeated_rows_and_survey_weights_are_not():
    table = frame(cohort([20, 20])).assign(w=1 + np.arange(40) % 3)
    options = {**COLUMNS, "design": "truncated", "start": 0.3}
    counted = slb.analyze(table, **options, weights="w")
    assert (
        counted.to_dict()
        == slb.analyze(table.loc[table.index.repeat(table["w"])], **options).to_dict()
    )
    survey = slb.analyze(table, **options, weights="w", weight_kind="survey")
    assert survey.summary()["median"].equals(counted.summary()["median"])
    assert list(survey.tests) == ["QuasiIndependenceTest"] and "no survey weights" in repr(survey)


@pytest.mark.usefixtures("few_resamples")
def test_a_workbook_gives_the_same_json():
    files = (io.BytesIO(write(TABLES["dates"])) for write in (text, workbook))
    first, second = (slb.analyze(file, **OPTIONS["dates"]).to_json() for file in files)
    assert first == second


def test_every_output_tells_of_rows_left_out_and_of_warnings():
    data = io.StringIO("t,a\n1,0\nx,0\n2,2\n3,0\n")
    report = slb.analyze(data, time="t", entry="a", design="truncated", drop_invalid=True)
    assert report.to_dict()["dropped"]["n"] == 1
    assert "not a number" in report.to_dict()["dropped"]["reasons"][0]["reason"]
    for output in (repr(report), report.to_html()):
        assert "left out of the analysis: 1" in output and "not a number in line 3" in output
        assert "entry equals time in line 4" in output


def test_a_large_study_says_what_it_cut():
    report = slb.analyze(frame(cohort([3000, 3000])), **COLUMNS, design="length-biased")
    assert report.tests["NingScoreTest"].method == "asymptotic"
    assert "199 resamples" in report.to_dict()["resampling"] and "study is large" in " ".join(
        repr(report).split()
    )


def test_a_test_that_cannot_run_is_a_warning():
    table = pd.DataFrame({"t": [1, 2, 3, 4], "g": list("aaab")})
    report = slb.analyze(table, time="t", group="g", design="length-biased")
    assert any("MedianTest was not run" in warning for warning in report.warnings)
