import pickle

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ..helpers import EARLY_COLLAPSE, cohort, entry_that_predicts

MADE = cohort([100, 100], coef=[0.3, -0.2])
X = pd.DataFrame(MADE.X, columns=["age", "dose"])
Y = MADE.y


@pytest.mark.slow
def test_the_comparison_says_what_each_figure_allows_for(lifelines):
    comparison = slb.compare_with_lifelines(Y, MADE.groups, X, cv=3, random_state=0)
    table = pickle.loads(pickle.dumps(comparison)).table
    rank = table.query("method == 'log-rank test'")
    naive = slb.LogRankTest(use_entry=False).fit(MADE.groups, Y).test().p_value
    assert rank[["allows_for", "value"]].to_numpy().tolist() == [["nothing", pytest.approx(naive)]]
    medians = table.query("quantity == 'median' and of == 0").set_index("allows_for")["value"]
    assert medians["entry"] == slb.ProductLimit().fit(Y[:100]).median_ < medians["nothing"]
    scores = table.query("quantity == 'score'").groupby("allows_for")["value"].max()
    assert scores.idxmin() == "nothing"
    assert len(comparison.plot().lines) == 6


@pytest.mark.filterwarnings("ignore::sklsurv_lb.CollapseWarning")
def test_the_comparison_without_entry_or_after_a_collapse(lifelines):
    assert "entry" not in set(
        slb.compare_with_lifelines(Y["time"], MADE.groups).table["allows_for"]
    )
    with pytest.warns(slb.DataWarning, match="cannot tell"):  # five rows, in whole numbers
        table = slb.compare_with_lifelines(EARLY_COLLAPSE).table.query("quantity == 'median'")
    assert table["value"].notna().eq(~table["method"].str.contains("refuses")).all()


def test_the_comparison_names_rows_by_their_place_in_the_whole_target(lifelines):
    made = cohort([30, 30])
    y = made.y.copy()
    y["entry"][[3, 45]] = y["time"][[3, 45]]
    with pytest.warns(slb.DataWarning, match="never at risk") as caught:
        slb.compare_with_lifelines(y, made.groups, random_state=0)
    assert [warning.message.rows for warning in caught] == [[3, 45]]


@pytest.mark.filterwarnings("ignore:.*Nobody is under observation")
def test_unequal_censoring_brings_the_bootstrap(lifelines):
    lifetimes = slb.Distribution("weibull", 2)
    made = slb.simulate.prevalent_cohort([60, 60], lifetimes, censoring=[0.2, 2], random_state=0)
    table = slb.compare_with_lifelines(made.y, made.groups, random_state=0).table
    test = slb.NingScoreTest("bootstrap", n_resamples=999, random_state=0).fit(made.groups, made.y)
    assert table.query("method == 'NingScoreTest'")["value"].item() == test.test().p_value


def believed(comparison, quantity):
    table = comparison.table.query("quantity == @quantity")
    return set(table["allows_for"][table["believe"].eq(True)])


@pytest.mark.slow
def test_the_comparison_on_the_age_scale_has_valid_scores(lifelines, reference_path):
    rows = pd.read_csv(reference_path("flchain")).iloc[:1500].query("age < exit")
    y = slb.make_target(rows["exit"], rows["death"], rows["age"])
    comparison = slb.compare_with_lifelines(y, X=rows[["male", "lflc"]], cv=2, random_state=0)
    scores = comparison.table.query("quantity == 'score'").set_index("method")["value"]
    assert scores["CoxPHFitter, baseline recomputed"] > scores["CoxPHFitter"]
    assert scores["DelayedEntryCox"] == pytest.approx(
        scores["CoxPHFitter, baseline recomputed"], 1e-4
    )
    assert believed(comparison, "score") == {"entry", "any entry"}
    assert "ProductLimit" in set(comparison.table["method"])
    assert "not as under length bias" in comparison.verdict
    assert (comparison.table["seconds"] > 0).all()


@pytest.mark.filterwarnings("ignore:.*The adjustment allows no event")
@pytest.mark.slow
def test_the_comparison_takes_intervals(lifelines):
    made = slb.simulate.visit_study(80, random_state=0)
    comparison = slb.compare_with_lifelines(made.y, X=made.groups[:, None], cv=2, random_state=0)
    value = comparison.table.set_index(["quantity", "method", "allows_for"])["value"]
    for quantity, theirs in [("median", "WeibullFitter"), ("score", "WeibullAFTFitter")]:
        ours = value[quantity, "ParametricSurvival", "any entry"]
        assert value[quantity, theirs, "entry"] == pytest.approx(ours, rel=1e-3)
    assert value["median", "WeibullFitter", "nothing"] > value["median", "WeibullFitter", "entry"]
    assert len(comparison.plot().lines) == 3


@pytest.mark.slow
def test_the_comparison_believes_what_suits_the_sample(lifelines):
    steady = slb.compare_with_lifelines(Y)
    assert believed(steady, "median") == {"length bias", "entry", "any entry"}
    from_onset = slb.compare_with_lifelines(slb.make_target(Y["time"], Y["event"], np.zeros(200)))
    assert believed(from_onset, "median") == {"nothing", "entry", "any entry"}
    assert slb.compare_with_lifelines(Y["time"]).table["believe"].isna().all()
    X, y = entry_that_predicts(300)
    dependent = slb.compare_with_lifelines(y, X=X, cv=2, random_state=0)
    assert believed(dependent, "score") == {"dependent entry"}
    scores = dependent.table.query("quantity == 'score'").set_index("method")["value"]
    assert scores.idxmax() == "FromEntry(DelayedEntryCox)"
