import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.feature_selection import SelectFdr

import sklsurv_lb as slb

RNG = np.random.default_rng(0)
N = 200
X = pd.DataFrame({"age": RNG.normal(size=N), "site": RNG.choice(["a", "b"], N)})
X = X.assign(gene=1.0 * (RNG.random(N) < 0.3), level=RNG.lognormal(size=N))
X["gaps"] = np.where(RNG.random(N) < 0.3, np.nan, RNG.normal(size=N))
ENTRY = RNG.random(N).round(1)
TIME = (ENTRY + 0.1 + RNG.exponential(np.exp(-X["gene"] - 0.5 * X["age"]))).round(1)
Y = slb.make_target(TIME, RNG.random(N) < 0.7, ENTRY)
NUMBERS = X[["age", "gene", "level"]].to_numpy()


def screen(X, y=Y, **options):
    return slb.screen_covariates(X, y, adjust="age", strata="site", **options)


@pytest.mark.parametrize("name", ["gene", "level", "gaps"])
def test_a_row_is_that_of_the_columns_own_cox_model(name):
    known = X[name].notna().to_numpy()
    null, fit = (
        slb.DelayedEntryCox(strata="site").fit(X.loc[known, ["site", "age", *more]], Y[known])
        for more in ([], [name])
    )
    own = fit.summary().loc[name]
    p = stats.chi2.sf(2 * (fit.log_likelihood_ - null.log_likelihood_), 1)
    expected = [known.sum(), own["coef"], own["se"], own["hazard_ratio_lower"], p]
    row = screen(X).loc[name, ["n", "coef", "se", "lower", "p"]]
    assert row.tolist() == pytest.approx(expected, rel=1e-6)


def test_a_column_that_cannot_be_tested_says_why_and_spoils_no_other():
    odd = X.assign(
        constant=1,
        empty=np.nan,
        censored=np.where(Y["event"], np.nan, X["level"]),
        copy=2 * X["age"],
        by_site=X["site"] == "a",
        infinite=np.where(X["gene"], np.inf, 0),
        date=pd.Timestamp("2020-01-01"),
    )
    table = screen(odd)
    pd.testing.assert_frame_equal(table[:3], screen(X))
    assert table["p"][3:].isna().all() and table["note"][3:].ne("").all()
    assert table["q"][:3].tolist() == pytest.approx(stats.false_discovery_control(table["p"][:3]))


def test_a_lone_carrier_who_dies_first_has_the_limit_of_the_likelihood_ratio():
    table = slb.screen_covariates(np.eye(300)[:, :1], np.arange(1.0, 301))
    assert table["statistic"].item() == pytest.approx(2 * np.log(300))
    assert table["coef"].item() == np.inf
    assert table["note"].item() == "under 5 carriers; no finite coefficient"


def test_a_factor_is_tested_as_a_whole():
    stage = pd.DataFrame({"stage": np.array(["I", "II", "III"])[np.arange(N) % 3]})
    expected = slb.DelayedEntryCox().fit(stage, Y).tests().iloc[0]["p"]
    assert slb.screen_covariates(stage, Y)["p"].item() == pytest.approx(expected)


def test_counts_order_units_threads_and_sparsity_change_nothing():
    counts = np.arange(N) % 3
    rows = RNG.permutation(np.repeat(np.arange(N), counts))
    repeated = screen(X.iloc[rows].assign(level=lambda t: t["level"] * 1e6), Y[rows], n_jobs=2)
    weighted = screen(X, sample_weight=counts)
    pd.testing.assert_frame_equal(weighted[["n", "p"]], repeated[["n", "p"]], rtol=1e-6)
    dense = slb.screen_covariates(NUMBERS, Y, adjust=0)
    pd.testing.assert_frame_equal(
        slb.screen_covariates(sparse.csr_array(NUMBERS), Y, adjust=0), dense
    )


def test_a_missing_adjuster_is_announced_and_bad_options_are_refused():
    with pytest.warns(slb.DataWarning, match="An adjuster is missing"):
        table = slb.screen_covariates(X[["gene", "gaps"]], Y, adjust="gaps")
    assert table["n"].item() == X["gaps"].count()
    with pytest.raises(ValueError, match="'agee'"):
        slb.screen_covariates(X, Y, adjust="agee")
    with pytest.raises(slb.DataError, match="whole counts"):
        screen(X, sample_weight=X["level"])


def test_a_selector_keeps_the_columns_that_matter():
    selector = SelectFdr(slb.cox_scores, alpha=0.01).fit(np.c_[NUMBERS, np.zeros(N)], Y)
    assert selector.get_support().tolist() == [True, True, False, False]


def test_a_mask_names_adjusters_and_a_level_of_unused_rows_is_no_level():
    by_mask = slb.screen_covariates(X, Y, adjust=X.columns == "level")
    pd.testing.assert_frame_equal(by_mask, slb.screen_covariates(X, Y, adjust="level"))
    table = X[["age", "gene"]].assign(stage=np.where(np.arange(N), X["site"], "0"))
    for adjust in ("age", "stage"):
        weighted = slb.screen_covariates(table, Y, adjust=adjust, sample_weight=np.arange(N) > 0)
        pd.testing.assert_frame_equal(
            weighted, slb.screen_covariates(table[1:], Y[1:], adjust=adjust)
        )


def test_a_mask_is_read_by_its_labels_and_carriers_are_subjects():
    time = np.arange(1.0, 21)
    X = pd.DataFrame({"rare": 1.0 * (time % 6 == 0), "age": np.cos(time)})
    y = slb.make_target(
        np.r_[time / 2, time], np.repeat([0, 1], 20), np.r_[0 * time, time / 2], subject=[*time] * 2
    )
    mask = pd.Series({"age": True, "rare": False})
    table = slb.screen_covariates(pd.concat([X, X]), y, adjust=mask)
    assert table["carriers"].to_dict() == {"rare": 3}
