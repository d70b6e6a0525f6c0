"""--at and --tau, and the differences between groups."""

import re

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import DataError, simulate
from sklsurv_lb.analysis.estimates import difference, read_curve
from sklsurv_lb.analysis.findings import Estimate, Findings, Group

from ..helpers import LATE_ENTRY, assert_covers, cohort, rescale
from .resamples import few_resamples  # noqa: F401
from .test_regression import TIMES, VISITS, D, analyze

pytestmark = pytest.mark.usefixtures("few_resamples")

LIMITS = ["estimate", "lower", "upper"]


def test_by_hand():
    own = analyze(at=[5, 3], tau=8).to_dict()["groups"]["all"]
    assert [own["restricted_mean"][k] for k in ("tau", "estimate", "se")] == pytest.approx(
        [8, 5.6688, 0.799873], abs=1e-4
    )
    expected = slb.ProductLimit().fit(LATE_ENTRY).confidence_interval([3, 5]).reset_index()
    assert own["survival"] == expected.to_dict("records") and own["survival"][0]["estimate"] == 0.8


@pytest.mark.parametrize(
    ("y", "options", "model"),
    [
        (cohort(60).y, TIMES | {"design": "length-biased"}, slb.VardiNPMLE()),
        (simulate.visit_study(30, random_state=0).y, VISITS, slb.ShenTurnbull()),
    ],
)
@pytest.mark.filterwarnings("ignore:The adjustment allows")
def test_one_pass_of_resamples_gives_the_estimators_own_intervals(y, options, model):
    own = slb.analyze(pd.DataFrame(y), **options, at=0.6, tau=1, seed=2).to_dict()["groups"]["all"]
    model, seeded = model.fit(y), {"n_resamples": 19, "random_state": 2}
    for found, expected in [
        (own["survival"][0], model.confidence_interval([0.6], **seeded)),
        (own["restricted_mean"], model.restricted_mean_interval(1, **seeded)),
    ]:
        assert [found[key] for key in LIMITS] == pytest.approx(expected[LIMITS].iloc[0].tolist())


def test_a_difference_in_means_is_that_of_the_test():
    made = cohort([50, 50])
    found = analyze(pd.DataFrame(made.y).assign(g=made.groups), group="g", tau=1).to_dict()
    result = slb.RestrictedMeanTest(1).fit(made.groups, made.y).test()
    expected = result.groups.loc[1, ["difference", "difference_lower", "difference_upper"]]
    gap = found["differences"]["1"]["restricted_mean"]
    assert [gap[key] for key in (*LIMITS, "p")] == pytest.approx([*expected, result.p_value])


def group(survival, mean=None):
    return Group("g", *[None] * 10, survival, mean)


def test_a_difference_in_survival_is_newcombes():
    # 56/70 against 48/80, with Wilson's limits.
    first, second = Estimate(1, 0.8, 0.69184, 0.87695), Estimate(1, 0.6, 0.49045, 0.70038)
    gap = difference(group([first]), group([second])).survival[0]
    assert gap[1:4] == pytest.approx([0.2, 0.0524, 0.3339], abs=1e-4)
    assert np.isnan(difference(group([Estimate(1, 1, 1, 1)]), group([second])).survival[0].lower)


@pytest.mark.slow
def test_differences_in_survival_cover():
    rng, found, hits = np.random.default_rng(0), Findings(None, "", [], [], at=(1.0,)), []
    for _ in range(1000):
        groups = []
        for scale in (1, 2):
            time, end = rng.exponential(scale, 80), rng.uniform(0, 4, 80)
            model = slb.ProductLimit().fit(slb.make_target(np.minimum(time, end), time < end))
            groups.append(group(read_curve(model, found).survival))
        gap = difference(*groups).survival[0]
        hits.append(gap.lower < np.exp(-1) - np.exp(-0.5) < gap.upper)
    assert_covers(hits)


def test_the_defaults_are_round_within_follow_up_and_follow_the_unit():
    y = cohort(200).y
    days, tenths = (
        analyze(pd.DataFrame(rescale(y, k))).to_dict()["groups"]["all"] for k in (1, 10)
    )
    assert [own["time"] for own in days["survival"]] == [0.5, 1, 1.5]
    assert [own["time"] for own in tenths["survival"]] == [5, 10, 15]
    assert np.median(y["time"]) < days["restricted_mean"]["tau"] <= np.quantile(y["time"], 0.9)
    assert tenths["restricted_mean"]["upper"] == pytest.approx(
        10 * days["restricted_mean"]["upper"]
    )


def test_times_when_nobody_was_observed():
    report = analyze(at="9,50", tau=50)
    seen, unseen = report.to_dict()["groups"]["all"]["survival"]
    assert seen["estimate"] > 0 and unseen == {"time": 50, **dict.fromkeys(LIMITS)}
    assert re.search("--tau 50 is past.*survival at 50 is not given", " ".join(report.warnings))
    with pytest.raises(DataError, match="--at 5 is not after 60, where the curves start"):
        analyze(D.assign(time=D["time"] + 60, entry=D["entry"] + 60), at=5)


@pytest.mark.parametrize(
    "options", [{"at": "5;6"}, {"at": -1}, {"at": "nan"}, {"tau": 0}, {"at": range(1, 99)}]
)
def test_bad_times(options):
    with pytest.raises(ValueError, match=r"--at|--tau"):
        analyze(**options)
