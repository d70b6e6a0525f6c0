import json
import shlex
from xml.etree import ElementTree

import numpy as np
import pytest

import sklsurv_lb as slb
from sklsurv_lb import cli
from sklsurv_lb.report import heading

from ..analysis.samples import D, analyze

pytestmark = pytest.mark.usefixtures("few_resamples")


def test_the_command_that_a_report_shows_repeats_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    D.rename(columns={"k": "dose, mg"}).to_csv("d.csv")
    options = {
        "covariates": ["x", "dose, mg"],
        "reference": {"dose, mg": 3},
        "at": np.array([4, 6]),
    }
    report = analyze("d.csv", **options)
    assert cli.main([*shlex.split(heading.command(report._findings))[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == report.to_dict()


def test_an_ordinary_cohort_needs_no_design():
    report = slb.analyze(D, time="time", event="event")
    assert "followed from the start" in report.to_dict()["reason"]
    assert "--entry" in report.to_dict()["reason"]
    assert report.estimators["all"].median_ == 6  # 7/8, 6/8, 5/8, 4/8 at time 6
    for text in (str(report), report.to_html()):
        assert "naive" not in text and "truncat" not in text


@pytest.mark.parametrize("name", ["two  spaces.csv", "-dash.csv"])
def test_awkward_text_in_outputs(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text("A title\n" + D.to_csv(index=False))
    report = slb.analyze(name, time="time", event="event", time_label="Age\x08")
    assert cli.main([*shlex.split(heading.command(report._findings))[1:], "--json"]) == 0
    assert "taken as a title" in json.loads(capsys.readouterr().out)["warnings"][0]
    report.save(figures="figures")
    assert "Age" in ElementTree.parse("figures/survival.svg").getroot().itertext()
