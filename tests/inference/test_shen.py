import numpy as np
import pytest

import sklsurv_lb as slb
from sklsurv_lb import ShenWeightedLogRankTest, simulate


@pytest.mark.parametrize(("r", "s"), [(0, 0), (1, 0), (0.5, 0.5)])
@pytest.mark.filterwarnings("ignore:The adjustment allows")
def test_shens_contrast_is_its_integral(r, s):
    made = simulate.visit_study(50, beta=[0, -0.8], random_state=0)
    parts = [made.y[made.groups == group] for group in (0, 1)]
    first, second, pooled = (slb.ShenTurnbull().fit(y).survival_function for y in (*parts, made.y))

    def counts(t):
        ends = [np.where(np.isfinite(y["right"]), y["right"], y["left"]) for y in parts]
        return [
            ((y["entry"] < t[:, None]) & (t[:, None] <= end)).sum(axis=1)
            for y, end in zip(parts, ends, strict=True)
        ]

    times = np.unique(made.y.view(float))
    last = times[
        np.isfinite(times) & (first(times) * second(times) * np.prod(counts(times), axis=0) > 0)
    ].max()
    grid = np.union1d(np.linspace(0, last, 100_001), times[times < last])
    one, two = counts(grid[1:])
    before = pooled(grid[:-1])
    weight = before**r * (1 - before) ** s * one * two / np.maximum(one + two, 1)
    expected = np.sqrt(100 / 2500) * weight @ np.diff(np.log(first(grid) / second(grid)))
    assert ShenWeightedLogRankTest(r, s).fit(made.groups, made.y).contrast_ == pytest.approx(
        expected, rel=5e-3
    )


def test_it_takes_two_groups():
    study = simulate.visit_study([9, 9, 9], beta=0, random_state=0)
    with pytest.raises(slb.DataError, match="exactly two groups"):
        ShenWeightedLogRankTest().fit(study.groups, study.y)
