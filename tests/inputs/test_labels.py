import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ..helpers import notices

TIME = np.arange(1.0, 10)
WITH_BLANKS = ["a", "b", ""] * 3


def doubts(status, event_value="dead"):
    return notices(slb.make_target, TIME[: len(status)], status, event_value=event_value)


def test_a_blank_status_draws_a_warning_unless_it_is_the_label_of_censoring():
    assert list(doubts(["dead", "", "alive"])["event_blank"].rows) == [1]
    assert not doubts(["dead", "", ""])


@pytest.mark.parametrize("spelling", ["Dead", "dead "])
def test_an_event_that_is_spelt_another_way_draws_a_warning(spelling):
    assert "label_spelt_twice" in doubts(["dead", spelling, "alive"])
    assert not doubts(["dead", spelling, "alive", "Alive"], ["dead", spelling])


def test_censoring_that_is_spelt_as_a_cause_draws_one_warning():
    given = ([1, 2, 3], ["dead", "Lost", "lost"])
    with pytest.warns(slb.DataWarning) as caught:
        y = slb.make_competing_target(*given, censored="lost")
    assert [each.message.notice.code for each in caught] == ["label_spelt_twice"]
    assert not notices(slb.check_target, y)
    assert not notices(slb.make_competing_target, *given, censored=["lost", "Lost"])


def test_blank_or_misspelt_censoring_is_not_silently_a_state():
    def build(label, censored="lost"):
        states = ["dead", label, "lost"]
        return slb.make_multistate_target(
            [0, 0, 0], [1, 2, 3], "well", states, subject=[1, 2, 3], censored=censored
        )

    assert "label_spelt_twice" in notices(build, "Lost")
    with pytest.raises(slb.DataError) as error:
        build("")
    assert error.value.notice.code == "state_like_censoring"
    assert build("", ["lost", ""])["event"].tolist() == [True, False, False]


def test_blank_groups_and_strata_draw_a_warning():
    fit = slb.LogRankTest().fit
    two = ["x", "y"] * 4 + ["x"]
    assert list(notices(fit, WITH_BLANKS, TIME)["label_blank"].rows) == [2, 5, 8]
    assert "label_blank" in notices(fit, two, TIME, strata=WITH_BLANKS)
    assert "label_blank" in notices(slb.ProductLimit().fit, TIME, sampling_strata=WITH_BLANKS)
    assert "label_blank" not in notices(fit, ["mutated", "", ""] * 3, TIME)


def blank_rows(function, *arguments, **options):
    """Return the rows of the one warning of a blank label."""
    with pytest.warns(Warning) as caught:
        function(*arguments, **options)
    found = [getattr(each.message, "notice", None) for each in caught]
    (problem,) = [each for each in found if each is not None and each.code == "label_blank"]
    return list(problem.rows)


def test_blank_strata_of_scores_screens_and_weights_draw_one_warning():
    x = np.array([3.0, 1, 4, 1, 5, 9, 2, 6, 5])
    X = pd.DataFrame({"x": x, "site": WITH_BLANKS, "ward": WITH_BLANKS})
    both, blanks = ["site", "ward"], [2, 5, 8]
    assert blank_rows(slb.metrics.conditional_concordance, TIME, x, strata=X.site) == blanks
    interval = slb.metrics.concordance_interval
    assert blank_rows(interval, TIME, x, against=-x, strata=X.site) == blanks
    assert blank_rows(slb.screen_covariates, X, TIME, strata=both) == blanks
    model = slb.FineGray(1, formula="x", weights_by=both)
    y = slb.make_competing_target(TIME, [1, 2, 1, 1, 0, 2, 1, 1, 0])
    assert blank_rows(model.fit, X, y, [0] + [1] * 8) == blanks


def test_blank_groups_beside_lifelines_draw_one_warning():
    pytest.importorskip("lifelines")
    assert blank_rows(slb.compare_with_lifelines, TIME, WITH_BLANKS) == [2, 5, 8]
