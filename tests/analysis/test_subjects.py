import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ..helpers import command_refuses
from .first_run import median, run
from .samples import ARM, LIFE

WHOLE = pd.DataFrame({"id": np.arange(80), "a": 0.0, "t": LIFE[:80], "e": 1, "g": ARM[:80]})
HALVES = pd.concat([WHOLE.assign(a=WHOLE["t"] / 2), WHOLE.assign(t=WHOLE["t"] / 2, e=0)])
COLUMNS = {"time": "t", "entry": "a", "event": "e"}


@pytest.mark.parametrize(
    ("key", "options"),
    [("id", {}), ("cluster", {}), ("cluster", {"group": "g"}), ("id", {"weights": "n"})],
)
def test_splitting_follow_up_changes_nothing(key, options):
    whole = slb.analyze(WHOLE.assign(n=2), **COLUMNS, **options).to_dict()
    halves = slb.analyze(HALVES.assign(n=2), **COLUMNS, **options, **{key: "id"}).to_dict()
    for part in ("n", "groups", "tests", "differences", "warnings"):
        assert halves[part] == whole[part]


def test_curves_are_of_first_events_and_the_ratio_of_all():
    again = WHOLE.assign(a=WHOLE["t"], t=WHOLE["t"] + LIFE[80:160])
    table = pd.concat([again, WHOLE])
    report = slb.analyze(table, **COLUMNS, id="id", group="g", covariates="g")
    result = report.to_dict()
    assert result["groups"] == slb.analyze(WHOLE, **COLUMNS, group="g").to_dict()["groups"]
    assert result["finding"].startswith("The 80 subjects had 160 events")
    y = slb.make_target(table["t"], table["e"], table["a"])
    robust = slb.DelayedEntryCox().fit(table[["g"]], y, cluster=table["id"])
    assert report.regression.covariance_ == pytest.approx(robust.covariance_)


def test_a_gap_stays_a_gap():
    text = "id,a,t,e / 1,0,1,0 / 1,3,5,1 / 2,0,2,1 / 3,0,6,0"
    result = run(text, **COLUMNS, id="id", at=2)
    assert result["groups"]["all"]["survival"][0]["estimate"] == 0.5
    assert (result["n"], median(result), result["tests"]) == (3, 2, {})
    assert result["groups"]["all"]["naive_median"] is None


def test_a_group_that_changes_has_no_survival():
    table = HALVES.assign(g=HALVES["g"] * HALVES["e"])
    result = slb.analyze(table, **COLUMNS, id="id", group="g").to_dict()
    assert result["n"] == 80 and result["finding"].startswith("Subjects change their g")
    assert "median" not in result["finding"].lower()


def test_rows_that_cannot_be_joined():
    with command_refuses("length-biased methods do not take"):
        slb.analyze(HALVES, **COLUMNS, id="id", design="length-biased")
    with command_refuses("another row for the same time in line 3"):
        run("id,l,r / 1,0,1 / 1,2,3", left="l", right="r", id="id")
