import io

import pandas as pd
import pytest

import sklsurv_lb as slb

from ..helpers import command_refuses
from .samples import CAUSES, SMALL, shares


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"cause": ["a", "alive", "B", "a"]}, {"censored": "Alive"}),
        ({"cause": ["a", "", "B", "a"]}, {"censored": ""}),
        ({"cause": ["a", "0", "B", "a"]}, {}),
        ({"cause": ["a", "none", "B", "A"]}, {"censored": "none", "group_case": "merge"}),
        ({"cause": ["a", "NA", "B", "a"], "died": [1, 0, 1, 1]}, {"event": "died"}),
        ({"cause": ["a", "alive", "B", "a"], "died": [1, 0, 1, 1]}, {"event": "died"}),
    ],
)
def test_ways_to_say_who_is_censored(columns, options):
    text = io.StringIO(SMALL.assign(**columns).to_csv())
    result = shares(slb.analyze(text, **CAUSES, **options, at=3))
    assert {cause.lower(): share for cause, share in result.items()} == {"a": 0.25, "b": 0.375}


@pytest.mark.parametrize("slip", ["alive.", "death."])
def test_a_slip_that_makes_a_cause_is_reported_once(slip):
    labels = ["alive", "relapse", "death"] * 3 + [slip]
    report = slb.analyze(
        pd.DataFrame({"time": range(1, 11), "cause": labels}), **CAUSES, censored="alive"
    )
    assert sum(f"{slip!r} (row 9" in warning for warning in report.warnings) == 1


def test_value_labels_are_known_by_their_codes(tmp_path):
    labels = {"cause": {0: "alive", 1: "relapse", 2: "death"}}
    SMALL.to_stata(tmp_path / "a.dta", value_labels=labels)
    pytest.importorskip("pyreadstat")
    report = slb.analyze(tmp_path / "a.dta", **CAUSES, at=3, main_cause=2)
    assert list(shares(report).items()) == [("death", 0.375), ("relapse", 0.25)]
    assert "the code 0 ('alive') is taken as no event" in report.warnings[0]


def test_rows_whose_cause_and_event_disagree():
    text = "time,cause,died\n1,a,1\n2,b,1\n3,,1\n4,a,0\n"
    with command_refuses(r"no cause in line 4.*cause in line 5, but there is no"):
        slb.analyze(io.StringIO(text), **CAUSES, event="died")
    with command_refuses(r"missing in line 4. If a blank means no event"):
        slb.analyze(io.StringIO(text), **CAUSES, censored="none")


def test_the_limit_on_causes():
    with command_refuses("the limit is 10 causes"):
        slb.analyze(pd.DataFrame({"time": range(1, 13), "cause": range(12)}), **CAUSES)
