import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import simulate

from ..analysis.samples import LIFE, TRIAL, D, analyze
from ..helpers import cohort


def test_strata_do_not_hide_the_test_that_allows_for_dropout():
    made = slb.simulate.dropout_trial(200, random_state=0)
    table = pd.DataFrame(made.y).assign(arm=made.groups, site=np.arange(len(made.y)) % 2)
    options = {name: name for name in made.y.dtype.names} | {"group": "arm", "design": "trial"}
    finding = slb.analyze(table, **options, strata="site").to_dict()["finding"]
    assert "dropout-robust" in finding and "hid no" in finding and "log-rank" not in finding


@pytest.mark.usefixtures("few_resamples")
def test_the_finding():
    aged = D.assign(time=D["time"] + 60, entry=D["entry"] + 60)
    result = analyze(aged, group="x", covariates="x", at=65, unit="years").to_dict()["finding"]
    assert re.sub(r" \(95% CI[^)]*\)", "", result) == (
        "Among those who reached 60 years, survival to 65 years was 66.7% for x = 0 and 25.0% for "
        "x = 1. The data neither show nor rule out a difference between the groups (log-rank test, "
        "p = 0.25). The hazard ratio for x = 1 against x = 0 was 2.64."
    )


@pytest.mark.usefixtures("few_resamples")
def test_only_the_primary_test_is_quoted():
    made = simulate.dropout_trial(300, random_state=0)
    report = slb.analyze(pd.DataFrame(made.y).assign(g=made.groups), **TRIAL, group="g")
    assert report.tests["DiRienzoTest"].p_value < 0.05 < report.tests["LogRankTest"].p_value
    assert report.to_dict()["primary_test"] == "DiRienzoTest"
    assert "log-rank" not in report.to_dict()["finding"]


def ordinary(**options):
    place = np.arange(len(LIFE))
    table = pd.DataFrame(
        {"t": LIFE, "g": place % 3, "u": np.sin(place), "v": np.log(LIFE) + np.cos(place)}
    )
    return slb.analyze(table, time="t", **options).to_dict()


def test_no_effect_is_picked_by_its_p_value():
    several = ordinary(covariates="u,v")
    assert several["regression"]["coefficients"]["v"]["p"] < 1e-9
    assert "ratio" not in several["finding"]
    assert "ratio for each unit more of u" in ordinary(covariates="u")["finding"]


def test_a_factor_has_one_overall_test():
    adjusted = ordinary(group="g", covariates="u")
    assert adjusted["regression"]["factor_tests"]["g"]["df"] == 2
    assert "by g (Wald test" in adjusted["finding"] and "ratio" not in adjusted["finding"]
    assert ordinary(group="g", covariates="g")["finding"].count("test,") == 1


def test_no_sentence_rests_on_a_nan():
    rows = {"entry": [0, 0, 0, 2, 2, 2], "time": [2, 1, 4, 5, 5, 3], "cause": [2, 1, 0, 0, 2, 1]}
    table = pd.concat([pd.DataFrame(rows).assign(g=g) for g in "ab"])
    result = slb.analyze(table, **{c: c for c in rows}, group="g", main_cause=2, at=1).to_dict()
    nothing = {"time": 1, "estimate": 0, "lower": 0, "upper": 0, "se": 0}
    assert result["groups"]["a"]["incidence"]["2"] == [nothing]
    assert "CumulativeIncidenceTest[2]" not in result["tests"] and result["primary_test"] is None
    assert not re.search("evidence|p =|nan", result["finding"])


def test_a_test_of_entry_that_cannot_tell_is_worded_so(monkeypatch):
    for tester in (slb.StationarityTest, slb.QuasiIndependenceTest):

        def without_p_value(self, test=tester.test):
            return replace(test(self), p_value=np.nan)

        monkeypatch.setattr(tester, "test", without_p_value)
    report = analyze(pd.DataFrame(cohort(100).y), design="auto")
    result = report.to_dict()
    assert result["design"] == "truncated" and "too rounded to check" in result["reason"]
    assert result["assumptions"][0]["verdict"] == "Cannot tell" and not result["cautions"]
    assert len(re.findall("[?] +cannot tell", report.to_text(full=True))) == 4


def test_too_few_clusters_give_no_p_value():
    with_two = analyze(D, covariates="x", cluster="x").to_dict()
    effect = with_two["regression"]["coefficients"]["x"]
    assert effect["p"] is None and effect["coef"] == pytest.approx(0.969816)
    assert "too few" in " ".join(with_two["warnings"])
    assert not re.search("CI|ratio|p [=<]", with_two["finding"])


def test_events_that_rounding_puts_at_entry_are_counted_in_the_finding():
    rng = np.random.default_rng(0)
    entry = rng.uniform(0, 5, 400)
    table = pd.DataFrame({"entry": entry, "time": entry + rng.exponential(3, 400)}) // 1
    report = slb.analyze(table, time="time", entry="entry", design="truncated")
    n_left_out = (table["entry"] == table["time"]).sum()
    first_paragraph = " ".join(repr(report).split("Design:")[0].split())
    assert f"Of the 400 events, {n_left_out} have the same time as their entry" in first_paragraph
