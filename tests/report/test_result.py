import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sklsurv_lb as slb
from sklsurv_lb.report.whole import pictures

from ..analysis.samples import HOSTILE, analyze, competing, registry

pytestmark = pytest.mark.usefixtures("few_resamples")


def test_the_outputs_of_a_registry(tmp_path):
    _, table, options = registry(40, width=2)
    report = slb.analyze(table, **options, group="g", covariates="g")
    report.save(html=tmp_path / "a.html", xlsx=tmp_path / "a.xlsx")
    names = [picture.name for picture in pictures(report._findings)]
    assert names[:2] == ["survival", "selection"] and "reversed-hazard-ratios" in names
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "doubly truncated" in page and "conditional on an event by" in page
    assert "Hazard ratio" not in page and "being followed" not in page
    sheets = pd.read_excel(tmp_path / "a.xlsx", sheet_name=None, engine="openpyxl")
    chances = sheets["Chance of selection"].query("group == 1")
    expected = report.estimators["1"].selection_probability(chances["time"])
    assert chances["chance"].tolist() == pytest.approx(expected)
    assert sheets["Reversed hazard ratios"]["coef"][0] == pytest.approx(report.regression.coef_[0])


@pytest.mark.slow
def test_the_outputs_of_competing_risks(tmp_path):
    _, table, options = competing(40)
    table["cause"] = np.array(["0", *HOSTILE])[table["cause"]]
    report = slb.analyze(table, **options, group="g", covariates="z", main_cause=HOSTILE[0])
    report.save(html=tmp_path / "a.html", xlsx=tmp_path / "a.xlsx")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "<script" not in page and "{{7*7}} {rows}" in page and "Aalen and Johansen" in page
    assert re.findall("<h2>(.*)</h2>", page)[1:3] == ["Cumulative incidence", "Event-free survival"]
    model, figure = report.estimators["1"], Figure()
    next(pictures(report._findings)).draw(figure)
    times, drawn = figure.axes[0].lines[1].get_data()
    assert drawn == pytest.approx(model.cumulative_incidence(times)[HOSTILE[0]].to_numpy())
    sheets = pd.read_excel(tmp_path / "a.xlsx", sheet_name=None, engine="openpyxl")
    for name in ("Incidence", "Incidence curves"):
        each = sheets[name][(sheets[name]["group"] == 1) & (sheets[name]["cause"] == HOSTILE[1])]
        expected = model.cumulative_incidence(each["time"])[HOSTILE[1]]
        assert len(each) and each["estimate"].tolist() == pytest.approx(expected.tolist())
    assert sheets["Hazard ratios"]["cause"].tolist() == np.repeat(HOSTILE, 2).tolist()


@pytest.mark.parametrize(
    "rows", ["1,1,a", "1,0,a 2,0,a", "2,1,a 2,1,a 2,1,b", "0,1,a 0,0,b", "1,0,a 2,1,b 3,1,c 4,0,d"]
)
@pytest.mark.slow
def test_a_degenerate_study_has_every_output(rows, tmp_path):
    table = pd.DataFrame([row.split(",") for row in rows.split()], columns=["time", "event", "g"])
    report = analyze(table, entry=None, group="g")
    report.save(html=tmp_path / "a.html", xlsx=tmp_path / "a.xlsx")
    assert not re.search(r"\b(nan|inf|None)\b", repr(report) + report.to_dict()["methods"])


def test_the_json_cautions_of_any_ratio_that_changes_over_time():
    rng = np.random.default_rng(0)
    x = np.arange(120) % 2
    rows = pd.DataFrame({"t": rng.weibull(np.where(x, 4, 0.5)), "x": x, "z": rng.normal(size=120)})
    values = slb.analyze(rows, time="t", covariates=["z", "x"]).to_dict()
    assert values["regression"]["proportional_hazards"]["global"]["p"] < 0.001
    assert len(values["cautions"]) == 1
