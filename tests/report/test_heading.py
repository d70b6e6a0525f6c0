import json
import shlex

import numpy as np
import pytest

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
