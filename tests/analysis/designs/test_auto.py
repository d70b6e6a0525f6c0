import pandas as pd
import pytest
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb import simulate
from sklsurv_lb.solvers.parametric.likelihood import Likelihood

from ...helpers import WEIBULL, cohort
from ..samples import COLUMNS, frame


@pytest.mark.slow
def test_a_stationary_cohort_gets_the_length_biased_methods():
    made = cohort([60, 50])
    result = slb.analyze(frame(made), **COLUMNS, seed=3).to_dict()
    assert (result["design"], result["n"], len(result["families"])) == ("length-biased", 110, 7)
    y = made.y[:60]
    interval = slb.VardiNPMLE().fit(y).quantile_interval(random_state=3).iloc[0].tolist()
    naive = slb.ProductLimit().fit(slb.make_target(y["time"], y["event"])).median_
    beside = slb.ProductLimit().fit(y).quantile_interval().iloc[0].tolist()
    assert list(result["groups"]["0"].values())[:9] == [
        60,
        y["event"].sum(),
        *interval,
        naive,
        *beside,
    ]
    expected = slb.NingScoreTest(random_state=3).fit(made.groups, made.y).test()
    assert result["tests"]["NingScoreTest"]["p_value"] == expected.p_value
    assert list(result["tests"]) == [
        "StationarityTest",
        "StationarityTest (smooth)",
        "QuasiIndependenceTest",
        "QuasiIndependenceTest (cox)",
        "NingScoreTest",
        "MedianTest",
        "LogRankTest",
    ]


def test_other_entry_gets_the_truncated_methods():
    made = simulate.prevalent_cohort(300, WEIBULL, entry=stats.expon(scale=0.2), random_state=0)
    report = slb.analyze(frame(made), time="time", entry="entry")
    assert report.design == "truncated" and "Stationarity is rejected" in report.to_text(full=True)
    assert report.summary().loc["all", "median"] == slb.ProductLimit().fit(made.y).median_


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.usefixtures("few_resamples")
def test_length_bias_is_kept_only_when_neither_test_casts_doubt(seed):
    y = cohort(60, seed).y
    chances = [slb.StationarityTest(m).fit(y).test().p_value for m in ("paired", "smooth")]
    report = slb.analyze(pd.DataFrame(y), time="time", event="event", entry="entry")
    assert report.design == (
        "length-biased" if chances[0] > 0.2 and chances[1] > 0.6 else "truncated"
    )


@pytest.mark.usefixtures("few_resamples")
def test_nobody_entered_late():
    table = pd.DataFrame({"t": [1, 2, 3.0], "a": 0})
    assert slb.analyze(table, time="t", entry="a").design == "truncated"
    stated = slb.analyze(table, time="t", entry="a", design="length-biased")
    assert "not length-biased" in stated.warnings[0]


def test_a_hopeless_sample_gets_an_answer_and_its_resamples_end_early(monkeypatch):
    table = pd.DataFrame(
        {"entry": [60, 60, 61, 62], "time": [63, 66, 64, 68], "event": [1, 1, 1, 0]}
    )
    assert (
        slb.analyze(table, time="time", event="event", entry="entry").summary()["median"].item()
        == 64
    )
    test = slb.KSGoodnessOfFit(
        "gamma", n_resamples=25, random_state=0, check_assumptions=False
    ).fit(table)
    calls, evaluate = [], Likelihood.__call__
    monkeypatch.setattr(Likelihood, "__call__", lambda *a: calls.append(0) or evaluate(*a))
    with pytest.warns(slb.ResamplingWarning):
        assert test.test().n_failed > 15
    assert len(calls) < 25 * 40
