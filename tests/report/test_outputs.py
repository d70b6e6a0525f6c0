"""The page, the workbook and the figures."""

import base64
import pickle
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sklsurv_lb as slb
from sklsurv_lb import cli, simulate
from sklsurv_lb.report import words
from sklsurv_lb.report.figures import pictures

from ..analysis.resamples import few_resamples  # noqa: F401
from ..analysis.test_competing import competing
from ..analysis.test_regression import TIMES, VISITS, D, analyze
from ..analysis.test_window import registry
from ..helpers import cohort

pytestmark = pytest.mark.usefixtures("few_resamples")
HOSTILE = ["<script>alert(1)</script>", "$a^$ & {{7*7}} {rows} 群"]
TRIAL = TIMES | {"entry": None, "design": "trial", "max_follow_up": "max_follow_up"}


@pytest.mark.parametrize(
    ("made", "options", "source"),
    [
        (cohort([30, 30]), TIMES | {"design": "length-biased"}, "Vardi 1989"),
        (cohort([30, 30]), TIMES | {"design": "truncated"}, "Kaplan and Meier 1958"),
        (simulate.visit_study(30, random_state=0), VISITS, "Turnbull 1976"),
        (simulate.dropout_trial(80, random_state=0), TRIAL, "DiRienzo 2003"),
    ],
    ids=["length-biased", "truncated", "interval", "trial"],
)
def test_the_page_is_self_contained_and_keeps_labels_as_text(made, options, source):
    table = pd.DataFrame(made.y).assign(g=np.array(HOSTILE)[made.groups])
    report = slb.analyze(table.assign(z=np.sin(table.index)), **options, group="g", covariates="z")
    page = pickle.loads(pickle.dumps(report)).to_html()
    assert "<script" not in page and "&lt;script&gt;" in page and "{{7*7}}" in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    drawn = [ElementTree.fromstring(base64.b64decode(s)) for s in re.findall('64,([^"]*)"', page)]
    texts = {element.text for svg in drawn for element in svg.iter()}
    assert {*(f"g = {label}" for label in HOSTILE), "Number at risk", "z, per unit"} <= texts
    parts = ["Who was studied", "Survival", "Effects", "Assumptions", "Methods"]
    assert re.findall("<h2>(.*)</h2>", page)[:5] == parts
    assert ("Tsai 1990" in page) == (options.get("entry") is not None and "left" not in options)
    assert source in page and "--seed 0" in page and slb.__version__ in page


def test_the_outputs_of_a_registry(tmp_path):
    _, table, options = registry(40, width=2)
    report = slb.analyze(table, **options, group="g", covariates="g")
    report.save(html=tmp_path / "a.html", xlsx=tmp_path / "a.xlsx")
    names = [picture.name for picture in pictures(report._found)]
    assert names[:3] == ["survival", "selection", "reversed-hazard-ratios"]
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "doubly truncated" in page and "conditional on an event by" in page
    assert "Hazard ratio" not in page and "being followed" not in page
    sheets = pd.read_excel(tmp_path / "a.xlsx", sheet_name=None, engine="openpyxl")
    chances = sheets["Chance of selection"].query("group == 1")
    expected = report.estimators["1"].selection_probability(chances["time"])
    assert chances["chance"].tolist() == pytest.approx(expected)
    assert sheets["Reversed hazard ratios"]["coef"][0] == pytest.approx(report.regression.coef_[0])


def test_the_outputs_of_competing_risks(tmp_path):
    _, table, options = competing(40)
    table["cause"] = np.array(["0", *HOSTILE])[table["cause"]]
    report = slb.analyze(table, **options, group="g", covariates="z", main_cause=HOSTILE[0])
    report.save(html=tmp_path / "a.html", xlsx=tmp_path / "a.xlsx")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "<script" not in page and "{{7*7}} {rows}" in page and "Aalen and Johansen" in page
    assert re.findall("<h2>(.*)</h2>", page)[1:3] == ["Cumulative incidence", "Event-free survival"]
    model, figure = report.estimators["1"], Figure()
    next(pictures(report._found)).draw(figure)
    times, drawn = figure.axes[0].lines[1].get_data()
    assert drawn == pytest.approx(model.cumulative_incidence(times)[HOSTILE[0]].to_numpy())
    sheets = pd.read_excel(tmp_path / "a.xlsx", sheet_name=None, engine="openpyxl")
    for name in ("Incidence", "Incidence curves"):
        own = sheets[name][(sheets[name]["group"] == 1) & (sheets[name]["cause"] == HOSTILE[1])]
        expected = model.cumulative_incidence(own["time"])[HOSTILE[1]]
        assert len(own) and own["estimate"].tolist() == pytest.approx(expected.tolist())
    assert sheets["Hazard ratios"]["cause"].tolist() == np.repeat(HOSTILE, 2).tolist()


def test_the_finding():
    aged = D.assign(time=D["time"] + 60, entry=D["entry"] + 60)
    found = analyze(aged, group="x", covariates="x", at=65, unit="years").to_dict()["finding"]
    assert re.sub(r" \(95% CI[^)]*\)", "", found) == (
        "Among those who reached 60 years, survival to 65 years was 66.7% for x = 0 and 25.0% for "
        "x = 1. The data neither show nor rule out a difference between the groups (log-rank test, "
        "p = 0.25). The hazard ratio for x = 1 against x = 0 was 2.64."
    )


def test_the_finding_says_when_tests_disagree():
    made = simulate.dropout_trial(300, random_state=0)
    report = slb.analyze(pd.DataFrame(made.y).assign(g=made.groups), **TRIAL, group="g")
    assert report.tests["DiRienzoTest"].p_value < 0.05 < report.tests["LogRankTest"].p_value
    assert "The tests disagree" in report.to_dict()["finding"]


def test_the_axis_starts_with_observation_and_the_numbers_at_risk_are_under_its_ticks():
    report = analyze(D.assign(time=D["time"] + 60, entry=D["entry"] + 60))
    main, figure = next(pictures(report._found)), Figure((7, 4), layout="constrained")
    main.draw(figure)
    figure.draw_without_rendering()
    ax, table = figure.axes
    assert 59 < ax.get_xlim()[0] <= 60 and "conditional on living to time 60" in main.caption
    counts = table.texts[1:]
    assert [int(text.get_text()) for text in counts] == [3, 3, 4, 5, 5, 5, 5, 4, 3, 2, 1]
    ticks = ax.transData.transform([(tick, 0) for tick in ax.get_xticks()])[:, 0]
    centres = [text.get_window_extent().intervalx.mean() for text in counts]
    assert centres == pytest.approx(ticks, abs=1)


@pytest.mark.parametrize(
    "rows", ["1,1,a", "1,0,a 2,0,a", "2,1,a 2,1,a 2,1,b", "0,1,a 0,0,b", "1,0,a 2,1,b 3,1,c 4,0,d"]
)
def test_a_degenerate_study_has_every_output(rows, tmp_path):
    table = pd.DataFrame([row.split(",") for row in rows.split()], columns=["time", "event", "g"])
    report = analyze(table, entry=None, group="g")
    report.save(html=tmp_path / "a.html", xlsx=tmp_path / "a.xlsx")
    assert not re.search(r"\b(nan|inf|None)\b", repr(report) + report.to_dict()["methods"])


def test_the_workbook_has_the_figures_of_the_json_and_no_formula(tmp_path):
    labels = ["=1+1", "+x", "-x", "@x"]
    table = pd.DataFrame(cohort(80).y).assign(g=labels * 20, **{"=z": np.sin(np.arange(80))})
    report = analyze(table, group="g", covariates=["=z"], at=[0.8, 1])
    report.save(xlsx=tmp_path / "out.xlsx")
    book, found = openpyxl.load_workbook(tmp_path / "out.xlsx"), report.to_dict()
    cells = [cell for sheet in book for row in sheet for cell in row]
    risky = [cell for cell in cells if cell.value in (*labels, "=z")]
    assert len(risky) > 80 and all(cell.data_type == "s" and cell.quotePrefix for cell in risky)
    sheets = pd.read_excel(tmp_path / "out.xlsx", sheet_name=None, engine="openpyxl")
    expected = [own["upper"] for group in found["groups"].values() for own in group["survival"]]
    assert sheets["Survival"]["upper"].tolist() == pytest.approx(expected)
    ratios = sheets["Hazard ratios"].set_index("coefficient")
    assert ratios.loc["=z", "p"] == pytest.approx(found["regression"]["coefficients"]["=z"]["p"])
    curve = sheets["Curves"].query("group == '@x'")
    model = report.estimators["@x"]
    assert curve["estimate"].tolist() == pytest.approx(model.survival_function(curve["time"]))
    assert len(curve) >= len(model.curve_.times)


def test_the_command_writes_every_output(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    D.to_csv("d.csv")
    flags = (
        "analyze d.csv --time time --event event --design truncated --covariates x --xlsx a.xlsx"
    )
    assert cli.main([*flags.split(), "--html", "a.xlsx"]) == 2
    assert cli.main([*flags.split(), "--figures", "d.csv"]) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["d.csv"]
    assert cli.main([*flags.split(), "--figures", "out"]) == 0
    names = {f"{name}.{kind}" for name in ("survival", "hazard-ratios") for kind in ("svg", "pdf")}
    assert {path.name for path in Path("out").iterdir()} == names
    assert Path("out/survival.pdf").read_bytes().startswith(b"%PDF")
    assert ElementTree.parse("out/survival.svg").getroot().tag.endswith("svg")


def test_outputs_are_written_whole_or_not_at_all_and_never_over_the_input(tmp_path, monkeypatch):
    source, page = tmp_path / "survival.svg", tmp_path / "page.html"
    source.write_text("t\n1\n2\n")
    page.write_text("old")
    (tmp_path / "link").hardlink_to(source)
    report = slb.analyze(source, time="t", design="truncated")
    for output in ({"html": tmp_path / "link"}, {"xlsx": source}, {"figures": tmp_path}):
        with pytest.raises(slb.DataError, match="is the input"):
            report.save(**output)
    write = Path.write_bytes

    def run_out_of_space(path, data):
        write(path, data)
        if data.startswith(b"%PDF"):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", run_out_of_space)
    with pytest.raises(slb.DataError, match="No space"):
        report.save(html=page, xlsx=tmp_path / "a.xlsx", figures=tmp_path / "new")
    assert page.read_text() == "old" and len(list(tmp_path.iterdir())) == 3
    report.save_html(page)
    assert page.read_text("utf-8").endswith("</html>") and "<iframe" in report._repr_html_()


def test_how_figures_are_written():
    assert words.ratio([1.0012, 1.0004, 1.002]) == "1.0012 (1.0004 to 1.0020)"
    assert words.with_limits([-0.5, -2e-5, np.inf]) == "−0.500 (−2e-05 to not reached)"
    assert words.with_limits([1234.5, 99.96, 123456.7]) == "1234 (100 to 123457)"
