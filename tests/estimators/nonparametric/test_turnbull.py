import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from sklsurv_lb import CollapseWarning, ProductLimit, ShenTurnbull, make_interval_target, simulate

from ...helpers import notices


@pytest.mark.parametrize(
    ("sexes", "expected"), [([0], -597.406553), ([1], -435.668557), ([0, 1], -1050.860437)]
)
@pytest.mark.filterwarnings("ignore:The adjustment allows")
def test_mhcps(reference_path, sexes, expected):
    table = pd.read_csv(reference_path("mhcps")).query("Zi in @sexes")
    y = make_interval_target(table["Ui"], table["Vi"], table["Ti"])
    with pytest.warns(CollapseWarning, match="time 65.3.*start.*adjust=True"):
        model = ShenTurnbull(adjust=False).fit(y)
    assert model.log_likelihood_ == pytest.approx(expected, abs=1e-5)  # R's ltic agrees
    assert model.survival_function(65.3) == 0
    assert ShenTurnbull().fit(y).survival_function(70) > 0.5
    assert ShenTurnbull(adjust=False, start=65.3).fit(y).survival_function(70) > 0.5


def test_bcos(bcos):
    arm, y = bcos
    models = [ShenTurnbull().fit(rows) for rows in (y[arm == "Rad"], y[arm == "RadChem"], y)]
    expected = [-58.060022, -65.636965, -136.963804]  # R's icenReg
    assert [model.log_likelihood_ for model in models] == pytest.approx(expected, abs=1e-6)
    table = models[0].summary()  # R's interval
    assert table["left"].tolist() == [4, 6, 7, 11, 24, 33, 38, 46]
    assert table["right"].tolist() == [5, 7, 8, 12, 25, 34, 40, 48]
    masses = [0.0463, 0.0334, 0.0887, 0.0708, 0.0926, 0.0818, 0.1209, 0.4656]
    assert table["mass"].tolist() == pytest.approx(masses, abs=5e-5)


@pytest.mark.parametrize("start", [None, 900])
def test_on_right_censored_rows_it_is_the_product_limit(channing, start):
    table, y = channing
    ours, limit = (
        m(start=start).fit(y, sample_weight=table["w"]) for m in (ShenTurnbull, ProductLimit)
    )
    times = np.arange(700, 1250, 0.5)
    assert ours.survival_function(times) == pytest.approx(limit.survival_function(times), abs=1e-10)
    assert ours.log_likelihood_ == pytest.approx(limit.log_likelihood_)
    assert ours.score(y) == pytest.approx(limit.score(y))


def test_touching_intervals_do_not_overlap():
    y = make_interval_target([0, 2, 2, 2], [2, 5, 5, 5])
    assert ShenTurnbull().fit(y).survival_function(2) == pytest.approx(0.75)


def test_one_innermost_interval():
    model = ShenTurnbull().fit(make_interval_target([1, 2, 3], [6, 7, np.inf]))
    assert model.bounds([3, 4.5, 6]).to_numpy().tolist() == [[1, 1, 1], [0.5, 0, 1], [0, 0, 0]]
    boxes = model.plot(level=None).collections[0].get_paths()
    assert [box.get_extents().bounds for box in boxes] == [(3, 0, 3, 1)]


def test_mass_beyond_the_last_visit_is_listed_and_undetermined():
    model = ShenTurnbull().fit(make_interval_target([0, 2], [1, None]))
    assert model.summary().to_numpy() == pytest.approx(
        np.array([[0, 1, 0.5, 0.5], [2, np.inf, 0.5, 0]])
    )
    assert model.bounds([1.5, 2, 3])["lower"].tolist() == pytest.approx([0.5, 0.5, 0])


def test_start_inside_an_interval_rescales_the_same_curve():
    y, times = make_interval_target([0, 2, 4], [2, 4, 6]), np.array([1.5, 3, 5])
    whole = ShenTurnbull().fit(y).survival_function
    assert ShenTurnbull(start=1).fit(y).survival_function(times) == pytest.approx(
        whole(times) / whole(1)
    )


def test_counts_and_rows_give_the_same_intervals():
    y, counts = make_interval_target([0, 1, 2], [1, 2, None]), [20, 30, 50]
    models = ShenTurnbull().fit(y, sample_weight=counts), ShenTurnbull().fit(np.repeat(y, counts))
    first, second = (model.confidence_interval([1, 2], random_state=0) for model in models)
    pd.testing.assert_frame_equal(first, second)
    assert first["estimate"].tolist() == pytest.approx([0.8, 0.5])
    assert (first.eval("upper - lower") / 3.92).tolist() == pytest.approx([0.04, 0.05], abs=0.005)


def test_the_adjustment_is_closed_at_q_and_idle_when_entries_are_equal():
    y = make_interval_target([0, 1, 5], [2, 4, None], [0, 1, 0.5])
    assert ShenTurnbull().fit(y).summary().iloc[0].tolist() == pytest.approx([2, 2, 2 / 3, 1 / 3])
    same = make_interval_target([1, 1, 5], [2, 4, None], [1, 1, 1])
    assert ShenTurnbull().fit(same).intervals_[0].tolist() == [1, 2]


@pytest.mark.filterwarnings("ignore:The adjustment allows")
def test_a_fit_that_stops_early_says_so():
    with pytest.warns(ConvergenceWarning, match="gap"):
        assert (
            not ShenTurnbull(max_iter=1).fit(simulate.visit_study(99, random_state=0).y).converged_
        )


def test_an_interval_between_common_visits_draws_a_warning():
    y = make_interval_target([0, 6, 12, 24], [6, 12, 24, np.inf])
    model = ShenTurnbull().fit(y, sample_weight=[400, 200, 200, 200])
    options = {"n_resamples": 39, "random_state": 0}
    assert not notices(model.confidence_interval, [6, 12], **options)
    found = notices(model.confidence_interval, [3], **options)["figure_between_visits"]
    assert found.facts == pytest.approx({"mass": 0.4, "left": 0, "right": 6})
    assert set(notices(model.estimates, [3], **options)) == {"figure_between_visits"}
    model.fit(y, sample_weight=[4000, 2000, 2000, 2000])
    for method in (model.estimates, model.quantile_interval):  # the median lies between 6 and 12
        assert notices(method, **options)["figure_between_visits"].facts["left"] == 6
    model.fit(y, sample_weight=[8, 4, 4, 4])  # sampling error is then the greater doubt
    assert "figure_between_visits" not in notices(model.confidence_interval, [3], **options)
