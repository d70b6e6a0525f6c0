import json
import shlex

import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import cli
from sklsurv_lb.report import heading

from ...helpers import command_refuses
from ..samples import CAUSES, SMALL, competing, shares


def test_by_hand():
    report = slb.analyze(SMALL, **CAUSES, at=3)
    each = report.to_dict()["groups"]["all"]
    assert shares(report) == {"1": 0.25, "2": 0.375}  # one minus Kaplan-Meier gives 0.5 for 2
    assert each["survival"][0]["estimate"] == 0.375 and each["events_by_cause"] == {"1": 2, "2": 1}
    assert "incidence of cause = 1 by time 3 was 25.0%" in report.to_dict()["finding"]


def test_the_pregnancy_data(reference_path):
    options = {"time": "exit", "entry": "entry", "cause": "cause", "group": "group", "at": 40}
    report = slb.analyze(reference_path("abortion"), **options, main_cause=3)
    expected = {"3": 0.160781, "1": 0.040159, "2": 0.563121}
    assert shares(report, "0") == pytest.approx(expected, abs=1e-6)
    exposed = report.to_dict()["groups"]["1"]["incidence"]
    errors = [rows[0]["se"] for rows in exposed.values()]
    assert errors == pytest.approx([0.049923, 0.042727, 0.038475], abs=1e-6)
    assert "36.2%" in report.to_dict()["finding"] and "is never 0" in report.warnings[0]


def test_the_figures_are_those_of_the_classes():
    made, table, options = competing(80)
    table["s"], table["id"] = table.index % 2, table.index // 2
    more = {"covariates": "z", "strata": "s", "cluster": "id", "start": 0.1}
    report = slb.analyze(table, **options, group="g", at=[0.5, 1], **more)
    result, X = report.to_dict(), table[["g", "z", "s"]]
    model = slb.CauseSpecific(slb.DelayedEntryCox(strata="s")).fit(X, made.y, cluster=table["id"])
    assert result["regression"]["model"] == type(report.regression).__name__ == "CauseSpecific"
    for cause in (1, 2):
        ratios = result["regression"]["causes"][str(cause)]["coefficients"]
        for key in ("coef", "se"):
            expected = model.summary().loc[cause, key].to_dict()
            assert {name: each[key] for name, each in ratios.items()} == pytest.approx(expected)
        rate = (
            slb.CauseSpecificLogRankTest(cause).fit(made.groups, made.y, cluster=table["id"]).test()
        )
        share = (
            slb.CumulativeIncidenceTest(cause, 1, start=0.1)
            .fit(made.groups, made.y, cluster=table["id"])
            .test()
        )
        for test in (rate, share):
            assert report.tests[f"{test.name}[{cause}]"].p_value == pytest.approx(test.p_value)
        gap = result["differences"]["1"]["incidence"][str(cause)][-1]["estimate"]
        assert gap == pytest.approx(share.groups["difference"].iloc[1])
    free = result["groups"]["0"]["survival"][-1]["estimate"]
    assert free + sum(shares(report, "0").values()) == pytest.approx(1)


def test_an_event_after_the_end_of_the_study_is_censored():
    days = ["2020-01-02", "2020-01-03", "2020-01-04", "2020-02-01"]
    options = {"onset": "onset", "end": "end", "study_end": "2020-01-05", "cause": "cause"}
    report = slb.analyze(SMALL.assign(onset="2020-01-01", end=days), **options, at=4)
    assert shares(report) == {"1": 0.25, "2": 0.375}


@pytest.mark.slow
def test_groups_without_a_cause_or_without_follow_up(tmp_path):
    table = pd.DataFrame(
        {"time": [1, 2, 5, 1, 5, 2], "cause": [1, 2, 0, 1, 0, 0], "g": [*"aaabbc"]}
    )
    report = slb.analyze(table, **CAUSES, group="g", covariates="g", at=3)
    assert shares(report, "b") == {"1": 0.5, "2": 0} and shares(report, "c")["1"] is None
    report.save(html=tmp_path / "a.html", xlsx=tmp_path / "a.xlsx")
    assert "nan" not in repr(report)


def test_weights_are_repeated_rows_or_a_survey():
    table = SMALL.assign(w=[2, 1, 3, 1])
    repeated = slb.analyze(table.loc[table.index.repeat(table["w"])], **CAUSES, at=3)
    counted = slb.analyze(table, **CAUSES, at=3, weights="w")
    assert counted.to_dict() | {"rows": None} == repeated.to_dict() | {"rows": None}
    survey = slb.analyze(table, **CAUSES, at=3, weights="w", weight_kind="survey")
    assert shares(survey) == pytest.approx(shares(repeated))


def test_the_command_that_a_report_shows_repeats_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    SMALL.assign(cause=["a", "", "b c", "a"]).to_csv("d.csv")
    report = slb.analyze("d.csv", **CAUSES, censored="", main_cause="b c")
    assert cli.main([*shlex.split(heading.command(report._findings))[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == report.to_dict()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": "length-biased"}, "cannot go with --design length-biased"),
        ({"design": "trial"}, "cannot go with --design trial"),
        ({"max_follow_up": "time"}, "cannot go with --max-follow-up"),
        ({"time": None, "left": "time", "right": "time"}, "needs --time or --onset"),
        ({"cause": None, "censored": 0}, "--censored needs --cause"),
        ({"group": "cause"}, "is the outcome"),
        ({"covariates": "cause"}, "is the outcome"),
        ({"cause": "x"}, "two causes or more"),
        ({"cause": "words"}, "Give the label of a row with no event"),
        ({"censored": "alive"}, "'alive' is not in 'cause'"),
        ({"main_cause": 0}, "not among the causes"),
    ],
)
def test_what_is_refused(options, message):
    with command_refuses(message):
        slb.analyze(SMALL.assign(words=["a", "alive", "b", "a"]), **CAUSES | options)
