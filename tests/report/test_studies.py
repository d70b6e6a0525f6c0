"""What the default report of a real study says, and what the user's facts do to it."""

import base64
import json
import re
import shutil
import subprocess
import sys
import tomllib
from html import unescape
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import cli

from ..helpers import ROOT
from .studies import GBSG2, LUNG, STUDIES, THERAPY, report_of

pytestmark = pytest.mark.usefixtures("few_resamples")
MGUS = {"entry": "age", "follow_up": "months", "event": "cause", "event_value": ["death", "pcm"]}


def text_of(report, full=False):
    return " ".join(report.to_text(full=full).split())


def codes_of(report):
    return [warning.code for warning in report._findings.warnings]


@pytest.fixture(scope="module")
def gbsg2():
    return pytest.importorskip("lifelines.datasets").load_gbsg2()


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.slow
def test_a_report_is_short_and_repeats_no_warning(name, reference_path, lifelines):
    report = report_of(name, reference_path)
    assert len(str(report).split()) <= 400 < len(report.to_text(full=True).split()) + 100
    statements = [w.for_command("").rpartition(": ")[2] for w in report._findings.warnings]
    assert len(set(statements)) == len(statements)
    assert not {"times_may_be_ages", "units_mixed"} & set(codes_of(report))


def test_two_units_are_noticed_and_can_be_declared(reference_path):
    path = reference_path("mgus2")
    mixed = slb.analyze(path, **MGUS)
    assert "--follow-up-unit months" in mixed.to_dict()["cautions"][0]
    assert not any(code.startswith("later_entry") for code in codes_of(mixed))
    report = slb.analyze(path, **MGUS, follow_up_unit="months", start=60)
    assert report.summary().loc["all", "median"] == pytest.approx(72.83, abs=0.005)


def test_ages_get_no_test_of_stationarity_and_no_naive_median():
    table = slb.datasets.load_channing()
    options = {"time": "exit", "entry": "entry", "event": "died", "unit": "months"}
    assert "times_may_be_ages" in codes_of(slb.analyze(table, **options))
    report = slb.analyze(table, **options, time_scale="age", show_unit="years")
    assert not any("Stationarity" in name for name in report.tests)
    assert "naive" not in text_of(report, full=True) and "To age 80" in text_of(report)
    with pytest.raises(slb.DataError, match="are ages"):
        slb.analyze(table, **options, time_scale="age", design="length-biased")


def test_the_shown_unit_converts_what_is_printed_and_not_the_json(reference_path):
    options = LUNG | {"group": "sex", "at": 365.25, "tau": 730.5}
    days = slb.analyze(reference_path("lung"), **options)
    years = slb.analyze(reference_path("lung"), **options, show_unit="years")
    assert years.to_dict() == days.to_dict()
    assert f"Median (years) {270 / 365.25:.3f}" in text_of(years) and "To 1 year " in text_of(years)
    assert "days" not in years.to_text(full=True)


@pytest.mark.slow
def test_labels_replace_every_code_and_stay_text(gbsg2, tmp_path):
    labels = THERAPY | {"horTh:yes": "=Tamoxifen<b>"}
    formula = "horTh * menostat + ns(age, df=3) + C(tgrade) + log(pnodes)"
    report = slb.analyze(gbsg2, **GBSG2, formula=formula, label=labels)
    page = report.to_html()
    drawn = [ElementTree.fromstring(base64.b64decode(s)) for s in re.findall('64,([^"]*)"', page)]
    in_figures = " ".join(element.text or "" for svg in drawn for element in svg.iter())
    in_page = re.sub('"data:[^"]*"', "", page.partition("To repeat")[0])
    for output in (report.to_text(full=True).partition("Methods\n")[0], in_figures, in_page):
        assert "=Tamoxifen" in output
        assert not re.search(r"horTh|menostat|tgrade|pnodes|[Tt]ime \d", output)
    assert "<b>" not in page
    report.save(xlsx=tmp_path / "out.xlsx")
    cells = [c for row in openpyxl.load_workbook(tmp_path / "out.xlsx")["Medians"] for c in row]
    assert [c.data_type for c in cells if c.value == "=Tamoxifen<b>"] == ["s"]


@pytest.mark.parametrize("label", ["sexx=Sex", "sex:3=Other", "sex"])
def test_a_label_of_nothing_is_an_error(label, reference_path):
    with pytest.raises(slb.DataError, match="label"):
        slb.analyze(reference_path("lung"), **LUNG, group="sex", label=label)


def test_a_stata_files_labels_are_used(tmp_path):
    table = pd.DataFrame({"t": np.arange(1.0, 21), "trt": [0, 1] * 10})
    labels = {"variable_labels": {"trt": "Therapy"}, "value_labels": {"trt": {0: "old", 1: "new"}}}
    table.to_stata(tmp_path / "a.dta", write_index=False, **labels)
    assert "Therapy = new" in text_of(slb.analyze(tmp_path / "a.dta", time="t", group="trt"))


def test_splines_and_subgroups_are_contrasts_of_the_model(gbsg2):
    formula = "horTh * menostat + ns(age, df=3) + pnodes"
    result = slb.analyze(gbsg2, **GBSG2, formula=formula).to_dict()["regression"]
    y = slb.make_target(gbsg2["time"], gbsg2["cens"])
    nested = slb.DelayedEntryCox(formula=formula.replace("horTh * menostat", "menostat / horTh"))
    expected = nested.fit(gbsg2, y).summary().filter(like=":", axis=0)
    subgroups = pd.DataFrame(result["subgroups"])
    assert subgroups[["coef", "se"]].to_numpy() == pytest.approx(expected[["coef", "se"]])
    point = result["splines"][10]
    rows = gbsg2.iloc[[0, 0]].assign(age=[point["reference"], point["value"]])
    assert np.log(point["ratio"]) == pytest.approx(np.diff(nested.predict_risk(rows)).item())
    alone = slb.DelayedEntryCox().fit(gbsg2[["pnodes"]], y).coef_.item()
    assert result["coefficients"]["pnodes"]["unadjusted"]["coef"] == pytest.approx(alone)


def test_changing_groups_get_rates_and_people_at_entry(reference_path):
    report = report_of("heart", reference_path)
    table = pd.read_csv(reference_path("heart"))
    at_risk = (table["stop"] - table["start"]).groupby(table["transplant"]).sum()
    rates = report.to_dict()["event_rates"]["groups"]
    assert [rates[label]["person_time"] for label in "01"] == pytest.approx(at_risk.tolist())
    assert "People at entry 103 0 103" in text_of(report)
    assert "Median" not in report.to_text(full=True)


def test_a_cause_of_death_is_not_called_survival(reference_path, tmp_path):
    rates = pd.read_csv(reference_path("ewrates")).assign(rate=lambda t: t.pop("lung") / 1e6)
    rates.to_csv(tmp_path / "rates.csv", index=False)
    options = {"time": "exit", "entry": "entry", "event": "lung_cancer", "born": "born", "at": 80}
    result = slb.analyze(
        reference_path("nickel"), **options, rates=tmp_path / "rates.csv"
    ).to_dict()
    assert result["finding"].startswith("Against 27.5 expected")
    assert "free of lung cancer to age 80 was 67.8%" in result["finding"]
    assert any("not the share who are alive" in caution for caution in result["cautions"])


def test_a_group_without_events_keeps_its_test():
    table = pd.DataFrame({"t": np.arange(1.0, 41), "g": [0, 1] * 20, "x": np.sin(np.arange(40))})
    report = slb.analyze(table.assign(e=table["g"]), time="t", event="e", group="g", covariates="x")
    assert "no events for g = 0" in text_of(report) and "log-rank test, p" in text_of(report)
    assert "Remove" not in text_of(report, full=True)


def test_only_the_reported_effects_change_is_in_the_opening(reference_path):
    options = {"time": "time", "event": "status"}
    path = reference_path("veteran")
    report = slb.analyze(path, **options, group="trt", covariates="karno")
    (caution,) = report.to_dict()["cautions"]
    assert caution not in text_of(report) and caution not in report.to_html()
    assert "karno" in slb.analyze(path, **options, covariates="karno").to_dict()["cautions"][0]


def test_rows_of_no_length_draw_one_warning():
    time = np.arange(1.0, 41)
    table = pd.DataFrame({"t": time, "a": np.where(time % 17 == 0, time, time / 9)})
    table = table.assign(cause=time % 3, g=time % 2, x=np.sin(time))
    report = slb.analyze(table, time="t", entry="a", cause="cause", group="g", covariates="x")
    assert codes_of(report).count("never_at_risk") == 1


def test_a_pages_study_file_repeats_it_and_flags_override_it(reference_path, tmp_path, capsys):
    report = report_of("lung", reference_path)
    study = tmp_path / "study.toml"
    study.write_text(unescape(re.search("<pre>(.*)</pre>", report.to_html(), re.S)[1]))
    assert tomllib.loads(study.read_text())["group"] == "sex"
    command = ["analyze", str(reference_path("lung")), "--study", str(study), "--json"]
    assert cli.main(command) == 0 and json.loads(capsys.readouterr().out) == report.to_dict()
    assert cli.main([*command, "--label", "sex:1=Males", "--seed", "3"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["seed"] == 3 and "Women against Males" in result["finding"]
    study.write_text('time = "time"\ngrop = "sex"')
    assert cli.main(command) == 2 and "Is it 'group'?" in capsys.readouterr().err


@pytest.mark.slow
def test_a_new_topic_is_two_files_and_one_line(tmp_path):
    package = shutil.copytree(ROOT / "sklsurv_lb", tmp_path / "sklsurv_lb")
    page = (ROOT / "docs/development.md").read_text(encoding="utf-8")
    pattern = r"^```\{code-block\} python\n:caption: (\S+)\n\n(.*?)^```"
    files = re.findall(pattern, page, re.M | re.S)
    assert len(files) == 2
    for name, source in files:
        (package / name).write_text(source, encoding="utf-8")
    listing = package / "analysis/topics/__init__.py"
    listing.write_text(
        listing.read_text().replace('    "dropout",', '    "dropout",\n    "early",')
    )
    (tmp_path / "a.csv").write_text("t\n1\n2\n3\n9\n")
    flags = [
        "analyze",
        "a.csv",
        "--time",
        "t",
        "--early",
        "2.5",
        "--figures",
        "out",
        "--xlsx",
        "a.xlsx",
        "--html",
        "a.html",
    ]
    command = [sys.executable, "-m", "sklsurv_lb", *flags]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert "2 of the events came by time 2.5." in " ".join(done.stdout.split()), done.stderr
    assert "Early events" in done.stdout and (tmp_path / "out/early.svg").exists()
    assert "Early events" in (tmp_path / "a.html").read_text(encoding="utf-8")
