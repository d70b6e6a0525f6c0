from functools import partial

import numpy as np
import pytest

from sklsurv_lb import CollapseWarning, DataWarning, ProductLimit, ShenTurnbull, make_target

from ...helpers import (
    EARLY_COLLAPSE,
    ENTRY_EQUALS_TIME,
    LATE_ENTRY,
    WEIBULL,
    assert_covers,
    cohort,
    covers,
)

AGES = [850, 950, 1050]
RISK_SET_METHODS = pytest.mark.parametrize(
    "make", [ProductLimit, partial(ShenTurnbull, adjust=False)]
)


def test_channing_agrees_with_r(channing):
    # survfit(Surv(entry, exit, died) ~ 1, conf.type = "log-log")
    model = ProductLimit().fit(channing[1])
    expected = [
        [0.7345162087, 0.57468095708, 0.29068941395],
        [0.4553758587, 0.38699224300, 0.19824604810],
        [0.8860154565, 0.72381407210, 0.38934854192],
    ]
    assert pytest.approx(np.array(expected)) == model.confidence_interval(AGES).to_numpy().T
    assert model.quantile_interval().iloc[0].tolist() == [991, 781, 1022]


def test_survey_errors_agree_with_r(channing):
    # survfit(Surv(entry, exit, died) ~ 1, weights = w, robust = TRUE, id = seq_along(w))
    table, y = channing
    summary = ProductLimit(weight_kind="survey").fit(y, sample_weight=table["w"]).summary()
    assert summary["se"].asof(np.array(AGES) * 1.0).tolist() == pytest.approx(
        [0.1098381146, 0.08995771179, 0.05033922089]
    )


@RISK_SET_METHODS
def test_a_row_never_at_risk_is_left_out_with_a_warning(make):
    with pytest.warns(DataWarning, match="entry equals time in row 3"):
        model = make().fit(ENTRY_EQUALS_TIME)
    assert model.survival_function([4, 6]) == pytest.approx([2 / 3, 1 / 3])


@RISK_SET_METHODS
def test_an_early_collapse_points_to_start(make):
    with pytest.warns(CollapseWarning, match="time 1.*start"):
        assert make().fit(EARLY_COLLAPSE).survival_function(1) == 0
    assert make(start=2).fit(EARLY_COLLAPSE).survival_function([4, 6]) == pytest.approx(
        [0.75, 0.375]
    )


@RISK_SET_METHODS
def test_a_spell_with_nobody_watched_is_announced(make):
    with pytest.warns(DataWarning, match="between times 1 and 2"):
        make().fit(make_target([1, 4, 5], [0, 1, 1], [0, 2, 2]))


@RISK_SET_METHODS
def test_degenerate_samples(make):
    assert make().fit([3.0]).median_ == make().fit([3.0, 3.0]).median_ == 3
    censored = make().fit(make_target([1, 2], [0, 0]))
    assert (censored.survival_function(9), censored.median_) == (1, np.inf)


def test_numbers_at_risk_can_rise():
    model = ProductLimit().fit(LATE_ENTRY)
    assert model.at_risk([0.5, 1.5, 3, 6.5, 9.5]).tolist() == [3, 4, 5, 4, 1]
    assert [text.get_text() for text in model.plot().texts][1:] == ["3", "4", "5", "5", "3", "1"]


def test_those_followed_from_the_origin_are_at_risk_there():
    time = np.array([2, 4, 6, 8])
    assert ProductLimit().fit(make_target(time, entry=[0] * 4)).at_risk([-1, 0]).tolist() == [0, 4]
    for origin in (0, 60):
        model = ProductLimit(start=origin).fit(make_target(time + origin, entry=[origin] * 4))
        first = model.plot().texts[1]
        assert (first.xy[0], first.get_text()) == (origin, "4")


@RISK_SET_METHODS
def test_the_median_is_where_a_flat_step_at_a_half_begins(make):
    assert make().fit([2, 4, 10, 12]).median_ == 4  # R's survfit gives the middle, 7


def test_counts_give_the_binomial_errors():
    y = make_target([1, 2, 2], [1, 1, 0])
    summary = ProductLimit().fit(y, sample_weight=[20, 30, 50]).summary()
    assert summary[["survival", "se"]].to_numpy() == pytest.approx(
        np.array([[0.8, 0.04], [0.5, 0.05]])
    )


@pytest.mark.filterwarnings("ignore::sklsurv_lb.DataWarning")
@pytest.mark.slow
def test_coverage():
    times, hits = WEIBULL.quantile([0.25, 0.5, 0.75]), []
    for seed in range(600):
        model = ProductLimit().fit(cohort(200, seed).y)
        points = covers(model.confidence_interval(times), WEIBULL(times))
        hits.append([*points, *covers(model.quantile_interval(), times[1])])
    assert_covers(hits)


def test_small_weights_at_risk_are_not_written_as_nobody():
    model = ProductLimit(weight_kind="survey").fit([1, 2, 3, 4], sample_weight=[0.25] * 4)
    heading, *counts = model.plot(label=None).texts
    assert heading.get_text() == "At risk: ProductLimit"
    written = {text.xy[0]: text.get_text() for text in counts}
    assert (written[0], written[4]) == ("1", "0.25")
