import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import (
    CollapseWarning,
    DataError,
    DataWarning,
    DelayedEntryCox,
    IntervalCox,
    ShenTurnbull,
    make_interval_target,
    make_target,
    simulate,
)

from ...helpers import cohort, notices

STUDY = simulate.visit_study(100, beta=[0, 0.7], model="hazards", random_state=0)
X, Y = STUDY.groups[:, None], STUDY.y
COARSE = make_interval_target(np.floor(Y["left"] * 3), np.ceil(Y["right"] * 3))


def test_bcos(bcos):
    arm, y = bcos
    model = IntervalCox().fit(pd.DataFrame({"arm": arm}), y)  # R's icenReg agrees
    found = model.summary().loc["arm[RadChem]", "coef"], model.log_likelihood_
    assert found == pytest.approx((0.797432, -133.034249), abs=1e-6)


@pytest.mark.filterwarnings("ignore:The adjustment allows")
def test_mhcps(reference_path):
    table = pd.read_csv(reference_path("mhcps"))
    male, y = table[["Zi"]], make_interval_target(table["Ui"], table["Vi"], table["Ti"])
    with pytest.warns(CollapseWarning, match="time 65.3.*start.*adjust=True"):
        model = IntervalCox(adjust=False, start=65).fit(male, y)
    assert (*model.coef_, model.log_likelihood_) == pytest.approx(
        (0.136342, -1049.675438), abs=1e-6
    )
    for other in (IntervalCox(start=65), IntervalCox(adjust=False, start=65.3)):
        assert (
            other.fit(male, y).predict_interval(male[:1], 70).eval("0.5 < lower < upper < 1").all()
        )


@pytest.mark.parametrize("options", [{}, {"adjust": False}, {"start": 0.4}], ids=str)
@pytest.mark.parametrize("y", [Y, COARSE], ids=["visits", "coarse"])
def test_without_an_effect_it_is_shen_turnbull(y, options):
    times, expected = np.linspace(0, 7, 500), ShenTurnbull(**options).fit(y)
    twice = IntervalCox(**options).fit(np.repeat([[0], [1]], len(y), axis=0), np.tile(y, 2))
    for model, rows in ((twice, [[1]]), (IntervalCox(**options).fit(y), None)):
        assert model.predict_survival_function(rows, times)[0] == pytest.approx(
            expected.survival_function(times), abs=1e-6
        )
        assert model.predict(rows)[0] == pytest.approx(expected.median_)
    assert twice.log_likelihood_ == pytest.approx(2 * expected.log_likelihood_)


def test_on_exact_times_it_is_close_to_the_partial_likelihood():
    made = cohort(2000, coef=[0.3, -0.2])
    ours, partial = (m().fit(made.X, made.y) for m in (IntervalCox, DelayedEntryCox))
    assert ours.coef_ == pytest.approx(partial.coef_, abs=2e-3)
    assert ours.covariance_ == pytest.approx(partial.covariance_, rel=0.01)


def test_narrow_intervals_are_close_to_exact_times():
    made, rng = cohort(2000, coef=[1.0, -0.2]), np.random.default_rng(0)
    time, event = made.y["time"], made.y["event"]
    left, right = time * (1 + rng.random((2, 2000)) * [[-0.003], [0.003]])
    near = IntervalCox().fit(made.X, make_interval_target(left, np.where(event, right, np.inf)))
    exact = IntervalCox().fit(made.X, make_target(time, event))
    assert near.coef_ == pytest.approx(exact.coef_, abs=5e-3)
    assert near.covariance_ == pytest.approx(exact.covariance_, rel=0.01)


@pytest.mark.parametrize("given", [None, 1.5])
def test_medians_and_means_follow_the_curve_across_wide_intervals(given):
    model, rows = IntervalCox().fit(X, COARSE), [[-1], [0], [1], [8]]
    given, grid = None if given is None else [given] * 3 + [0.1], np.linspace(0, 4, 40_001)
    medians = model.predict(rows, given=given)
    assert np.diag(model.predict_survival_function(rows, medians, given=given)) == pytest.approx(
        0.5
    )
    areas = 4 * model.predict_survival_function(rows, grid, given=given).mean(axis=1)
    assert model.predict_restricted_mean(rows, 4, given=given) == pytest.approx(areas, abs=2e-4)


@pytest.mark.filterwarnings("ignore:The curve falls by")  # the start is between two visits
def test_start_is_given():
    plain, late = IntervalCox().fit(X, COARSE), IntervalCox(start=2.5).fit(X, COARSE)
    expected = plain.predict_interval([[0], [1]], [1, 2.7, 4], given=2.5).to_numpy()
    assert late.predict_interval([[0], [1]], [1, 2.7, 4]).to_numpy() == pytest.approx(expected)
    assert late.predict([[0], [1]]) == pytest.approx(plain.predict([[0], [1]], given=2.5))


def test_an_interval_that_nobody_is_known_to_survive_is_named():
    early = np.append(
        make_interval_target([0], [0.5], [0]),
        make_interval_target(Y["left"] + 1, Y["right"] + 1, Y["entry"] + 1),
    )
    model, rows = IntervalCox(adjust=False), np.vstack([[1], X])
    with pytest.warns(CollapseWarning, match="collapses to zero at time 0.5"):
        model.fit(rows, early)
    expected = IntervalCox(adjust=False).fit(X, Y)
    assert model.coef_ == pytest.approx(expected.coef_)
    assert model.predict_survival_function([[0]], 0.5) == 0
    found = model.set_params(start=1.01).fit(rows, early).predict_interval([[0]], 1.8)["se"]
    assert found[0] == pytest.approx(expected.predict_interval([[0]], 0.8, given=0.01)["se"][0])


def test_the_hazard_before_a_late_first_entry_is_said_to_be_unknown():
    y = make_interval_target(Y["left"] + 60, Y["right"] + 60, np.full(len(Y), 60))
    with pytest.warns(DataWarning, match="before time 60.*not identified.*start=60 "):
        model = IntervalCox().fit(X, y)
    assert IntervalCox(start=60).fit(X, y).coef_ == pytest.approx(model.coef_)


def test_groups_that_are_never_observed_together_cannot_be_compared():
    y = make_interval_target([0, 1, 2, 2, 3, 4], [1, 2, None, 3, 4, None], [0, 0, 0, 2, 2, 2])
    with pytest.raises(DataError, match="constant in column 'x0' within the risk sets"):
        IntervalCox().fit([[0]] * 3 + [[1]] * 3, y)


@pytest.mark.parametrize(
    ("left", "right", "entry", "place"),
    [
        ([0, 1, 2, 2], [3, 4, 5, None], None, "between 2 and 3, which"),
        ([3, 3, 1, 2], [3, 3, 4, None], None, "at 3, which"),
        ([0, 0, 2, 2], [1, 1, 3, 3], [0, 0, 2, 2], "in an interval that"),
    ],
)
def test_events_that_nobody_is_known_to_outlive_give_no_effect(left, right, entry, place):
    with pytest.raises(DataError, match=f"could lie {place} nobody is known to survive"):
        IntervalCox().fit([[0], [1], [0], [1]], make_interval_target(left, right, entry))


def test_a_loose_tol_is_met():
    loose, tight = (IntervalCox(tol=tol).fit(X, Y) for tol in (1e-2, 1e-11))
    assert tight.optimality_gap_ < 1e-11 < loose.optimality_gap_ < 1e-2
    assert loose.converged_ and loose.coef_ == pytest.approx(tight.coef_, abs=0.01)


def test_no_events():
    with pytest.raises(DataError, match="no events"):
        IntervalCox().fit([[0], [1]], make_interval_target([1, 2], [None, None]))


@pytest.mark.parametrize("model", [slb.IntervalCox, slb.ShenTurnbull])
def test_a_fixed_wait_for_the_first_visit_makes_the_adjustment_warn(model):
    y = slb.simulate.prevalent_cohort(1000, slb.Distribution("weibull", 2, 5), random_state=0).y
    left = y["entry"] + (y["time"] - y["entry"]) // 2 * 2
    visits = slb.make_interval_target(left, left + 2, y["entry"])
    with pytest.warns(slb.DataWarning, match="allows no event before time 2"):
        assert model().fit(visits).survival_function(1.9) == 1
    assert model(start=3).fit(visits).median_ == pytest.approx(np.sqrt(9 + 25 * np.log(2)), rel=0.1)


@pytest.mark.filterwarnings("ignore::sklsurv_lb.DataWarning")
@pytest.mark.parametrize("start", [None, 0.4])
def test_strata_add_their_likelihoods_and_keep_their_own_curves(start):
    parts = [slb.simulate.visit_study(30, random_state=seed).y for seed in range(3)]
    sites = pd.DataFrame({"site": np.repeat(list("cab"), 60)})
    model = slb.IntervalCox(strata="site", start=start).fit(sites, np.concatenate(parts))
    alone = [slb.IntervalCox(start=start).fit(y) for y in parts]
    assert model.log_likelihood_ == pytest.approx(sum(each.log_likelihood_ for each in alone))
    times = np.linspace(0.1, 2, 9)
    together = model.estimates(times, 1.0, X=sites[::60])[["estimate", "se"]].to_numpy()
    apart = np.vstack([each.estimates(times, 1.0)[["estimate", "se"]] for each in alone])
    assert together == pytest.approx(apart, abs=1e-4)


def test_an_interval_between_common_visits_draws_a_warning():
    y = make_interval_target([0, 6, 12, 24] * 2, [6, 12, 24, np.inf] * 2)
    X, rows = np.repeat([[0], [1]], 4, axis=0), [[0], [1]]
    model = IntervalCox().fit(X, y, np.array([4, 2, 2, 2, 4, 2, 2, 2]) * 1000)
    assert not notices(model.predict_interval, rows, [6, 12])
    found = notices(model.predict_interval, rows, [12, 3])["figure_between_visits"]
    assert found.facts == pytest.approx({"mass": 0.4, "left": 0, "right": 6}, abs=1e-6)
    found = notices(model.estimates, [6], X=rows)["figure_between_visits"]  # of the median
    assert found.facts == pytest.approx({"mass": 0.2, "left": 6, "right": 12}, abs=1e-6)
