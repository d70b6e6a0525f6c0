"""The parts of a report agree with one another, and with the rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb.exceptions import DataError

pytestmark = pytest.mark.usefixtures("few_resamples")

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame({"time": RNG.gamma(2, size=60), "arm": np.resize(["a", "b"], 60), "event": 1})
COLUMNS = {"time": "time", "event": "event", "group": "arm"}


def text_of(report):
    return " ".join(report.to_text(full=True).split())


def test_a_rate_counts_the_events_at_time_zero():
    rows = ROWS.assign(time=ROWS.time.round())
    assert (rows.time == 0).any()
    rate = slb.analyze(rows, **COLUMNS).to_dict()["event_rates"]["all"]
    expected = np.array([60, stats.chi2.ppf(0.025, 120) / 2]) / rows.time.sum()
    assert [rate["rate"], rate["lower"]] == pytest.approx(expected)


def test_a_row_that_is_never_at_risk_does_not_lengthen_follow_up():
    rows = pd.DataFrame({"entry": 0.0, "time": [1, 2, 3, 4, 5, 6, 90], "event": [1, 0] * 3 + [1]})
    rows.loc[6, "entry"] = 90
    options = {"time": "time", "event": "event", "entry": "entry", "design": "truncated"}
    group = slb.analyze(rows, **options, at=[5, 20]).to_dict()["groups"]["all"]
    shares = [figure["estimate"] for figure in group["survival"]]
    assert shares == [pytest.approx(5 / 6 * 3 / 4 * 1 / 2), None]
    assert group["restricted_mean"]["tau"] <= 6


@pytest.mark.parametrize("more", [{}, {"cause": "cause"}, {"entry": "entry"}])
def test_too_few_clusters_give_one_warning_and_no_intervals(more):
    place = np.arange(60)
    rows = ROWS.assign(
        site=place % 3,
        cause=1 + place // 30,
        entry=np.linspace(0, ROWS.time.min(), 60, endpoint=False),
    )
    report = slb.analyze(rows, **COLUMNS, cluster="site", **more)
    result = report.to_dict()
    assert len(result["warnings"]) == 1
    group = result["groups"]["a"]
    shares = group["incidence"]["1"] if "cause" in more else group["survival"]
    assert {figure["lower"] for figure in [group, group["restricted_mean"], *shares]} == {None}
    assert "jackknife" not in result["methods"] and "Newcombe" not in result["methods"]


def test_dropout_is_told_with_the_labels_of_the_arms():
    rows = ROWS.assign(closes=20, event=np.arange(60) % 5 > 0)
    options = {"design": "trial", "max_follow_up": "closes", "label": {"arm:a": "Placebo"}}
    text = text_of(slb.analyze(rows, **COLUMNS, **options))
    assert "'Placebo'" in text and "'a'" not in text


def test_an_infinite_mean_is_called_so():
    delays = stats.fisk.ppf(np.linspace(0.02, 0.98, 30), 0.7, scale=10)
    rows = pd.DataFrame({"time": delays + 1, "latest": 1.0})
    report = slb.analyze(rows, time="time", onset_latest="latest", distribution="loglogistic")
    assert "infinite" in text_of(report) and "not reached" not in text_of(report)


def test_a_regression_that_was_run_is_not_advised():
    rows = ROWS.assign(cutoff=np.where(ROWS.arm == "a", 2, 20)).query("time < cutoff")
    options = {"time": "time", "cutoff": "cutoff", "group": "arm"}
    assert "--covariates" in text_of(slb.analyze(rows, **options))
    assert "--covariates" not in text_of(slb.analyze(rows, **options, covariates="arm"))


def test_methods_tell_of_no_adjusted_curves_that_are_withheld():
    entry = np.linspace(0, 2, 60)
    rows = ROWS.assign(entry=entry, time=entry + ROWS.time * np.exp(entry), x=np.arange(60) % 7)
    options = {"entry": "entry", "design": "truncated", "covariates": "x", "adjusted": True}
    result = slb.analyze(rows, time="time", **options).to_dict()
    assert "no adjusted curves" in result["finding"]
    assert "Adjusted curves" not in result["methods"]


def test_tied_knots_are_refused_with_remedies_that_work():
    rows = ROWS.assign(nodes=np.resize([0, 0, 0, 0, 1, 2, 3, 5, 8, 13], 60))
    with pytest.raises(DataError, match=r"Lower its df.*knots="):
        slb.analyze(rows, time="time", formula="ns(nodes, df=3)")
    for formula in ("ns(nodes, df=2)", "ns(nodes, knots=[1, 4])"):
        assert slb.analyze(rows, time="time", formula=formula).regression.converged_
