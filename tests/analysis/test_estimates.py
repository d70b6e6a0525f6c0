import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import simulate
from sklsurv_lb.analysis.findings import Group
from sklsurv_lb.uncertainty import Correction, Estimates, Quantities
from sklsurv_lb.uncertainty.contrasts import group_differences

from ..helpers import LATE_ENTRY, cohort
from .samples import LIMITS, TIMES, VISITS, analyze

pytestmark = pytest.mark.usefixtures("few_resamples")


def group(survival, mean=None):
    return Group("g", *[None] * 10, survival, mean)


def test_by_hand():
    figures = analyze(at=[5, 3], tau=8).to_dict()["groups"]["all"]
    assert [figures["restricted_mean"][k] for k in ("tau", "estimate", "se")] == pytest.approx(
        [8, 5.6688, 0.799873], abs=1e-4
    )
    expected = slb.ProductLimit().fit(LATE_ENTRY).confidence_interval([3, 5]).reset_index()
    assert (
        figures["survival"] == expected.to_dict("records")
        and figures["survival"][0]["estimate"] == 0.8
    )


@pytest.mark.parametrize(
    ("y", "options", "model"),
    [
        (cohort(60).y, TIMES | {"design": "length-biased"}, slb.VardiNPMLE()),
        (simulate.visit_study(30, random_state=0).y, VISITS, slb.ShenTurnbull()),
    ],
)
@pytest.mark.filterwarnings("ignore:The adjustment allows")
def test_one_pass_of_resamples_gives_the_estimators_own_intervals(y, options, model):
    figures = slb.analyze(pd.DataFrame(y), **options, at=0.6, tau=1, seed=2).to_dict()["groups"][
        "all"
    ]
    model, seeded = model.fit(y), {"n_resamples": 19, "random_state": 2}
    for reported, expected in [
        (figures["survival"][0], model.confidence_interval([0.6], **seeded)),
        (figures["restricted_mean"], model.restricted_mean_interval(1, **seeded)),
    ]:
        assert [reported[key] for key in LIMITS] == pytest.approx(expected[LIMITS].iloc[0].tolist())


def test_a_difference_in_means_is_that_of_the_test():
    made = cohort([50, 50])
    reported = analyze(pd.DataFrame(made.y).assign(g=made.groups), group="g", tau=1).to_dict()
    assert "mean survival for g = 1 less that for g = 0 was" in reported["finding"]
    result = (
        slb.RestrictedMeanTest(1, start=reported["conditional_on"]).fit(made.groups, made.y).test()
    )
    expected = result.groups.loc[1, ["difference", "difference_lower", "difference_upper"]]
    gap = reported["differences"]["1"]["restricted_mean"]
    assert [gap[key] for key in (*LIMITS, "p")] == pytest.approx([*expected, result.p_value])


def test_a_difference_in_survival_is_newcombes():
    # 56/70 against 48/80, with Wilson's limits.
    first, second, flat = (
        Estimates(*np.array([[share], [0.05], [lower], [upper]]), Correction())
        for share, lower, upper in [(0.8, 0.69184, 0.87695), (0.6, 0.49045, 0.70038), (1, 1, 1)]
    )
    at_one = Quantities(np.ones(1), median=False)
    gap = group_differences(at_one, first, second, None, 0.95).iloc[0]
    assert gap[["difference", "lower", "upper"]].tolist() == pytest.approx(
        [0.2, 0.0524, 0.3339], abs=1e-4
    )
    assert group_differences(at_one, flat, second, None, 0.95)["lower"].isna().all()
