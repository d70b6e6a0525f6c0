import pickle
from functools import cache

import pytest

import sklsurv_lb as slb
from sklsurv_lb.report.migration import migrate

from ..analysis.samples import analyze
from ..compatibility.record import HERE

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@cache
def saved_reports(release):
    stored = pickle.loads((HERE / f"{release}.pickle").read_bytes())
    return [thing for thing, _ in stored if isinstance(thing, slb.Report)]


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_an_old_report_gives_every_output_and_can_be_saved_again(release, tmp_path):
    assert saved_reports(release)
    for report in saved_reports(release):
        values = report.to_dict()
        assert values["version"] == release and values["assumptions"]
        assert values["reason"] in " ".join(report.to_text(full=True).split())
        report.save(xlsx=tmp_path / "report.xlsx")
        assert pickle.loads(pickle.dumps(report)).to_dict() == values


def test_an_old_regression_is_described_by_its_model():
    methods = {report.design: report.to_dict()["methods"] for report in saved_reports("0.2.0")}
    assert "with delayed entry, with Efron's" in methods["truncated"]
    assert "a spline in reversed time" in methods["window"]
    assert "Each cause had its own model" in methods["competing"]


def test_old_warnings_keep_their_words_and_lines():
    today = analyze()._findings
    old = {
        "options": today.options,
        "design": "truncated",
        "groups": today.groups,
        "noun": "line",
        "dropped": [("'{t}' is missing in {rows}.", [4, 9])],
        "notes": ["The title {rows} is left out."],
        "messages": [("Check {rows}.", [7])],
        **dict.fromkeys(["title", "command", "reason", "effort"], ""),
    }
    report = slb.Report(migrate(old))
    assert report.warnings[1:] == [
        "Left out: '{t}' is missing in lines 4, 9.",
        "The title {rows} is left out.",
        "Check line 7.",
    ]
    reason = {"reason": "'{t}' is missing in 2 rows.", "lines": [4, 9]}
    assert report.to_dict()["dropped"] == {"n": 2, "reasons": [reason]}
