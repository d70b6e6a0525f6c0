import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.feature_selection import SelectKBest
from sklearn.impute import IterativeImputer
from sklearn.pipeline import make_pipeline

import sklsurv_lb as slb

from ..helpers import cohort, notices

MADE = cohort(150, coef=[0.4])
TABLES = MADE.X + np.random.default_rng(0).normal(0, 0.5, (4, 150, 1))


@pytest.mark.parametrize("model", [slb.DelayedEntryCox(), slb.ParametricLengthBiased()], ids=repr)
def test_rubins_rules(model):
    fits = [make_pipeline(type(model)()).fit(X, MADE.y) for X in TABLES]
    coef, se = np.array([fit[-1].summary()[["coef", "se"]].iloc[0] for fit in fits]).T
    within, between = np.mean(se**2), 1.25 * np.var(coef, ddof=1)
    df, total = 3 * (1 + within / between) ** 2, np.sqrt(within + between)
    table = slb.pool(fits)
    assert list(table) == [*fits[0][-1].summary(), "df", "missing_information"]
    row, ratio = table.iloc[0], between / within
    expected = [coef.mean(), total, df, (ratio + 2 / (df + 3)) / (ratio + 1)]
    assert row[["coef", "se", "df", "missing_information"]].tolist() == pytest.approx(expected)
    assert row["p"] == pytest.approx(2 * stats.t(df).sf(abs(coef.mean()) / total))
    assert row["lower"] == pytest.approx(stats.t(df, coef.mean(), total).ppf(0.025))
    assert row.filter(regex="ratio$").item() == pytest.approx(np.exp(coef.mean()))


def test_few_clusters_limit_the_degrees_of_freedom():
    fits = [slb.DelayedEntryCox().fit(X, MADE.y, cluster=np.arange(150) % 12) for X in TABLES]
    assert 1 < slb.pool(fits)["df"].item() < 11


def test_fits_that_cannot_be_pooled():
    fit = slb.DelayedEntryCox().fit(MADE.X, MADE.y)
    assert list(notices(slb.pool, [fit, fit])) == ["imputations_identical"]
    others = [slb.ParametricSurvival().fit(MADE.X, MADE.y), slb.ProductLimit().fit(MADE.y)]
    for fits, code in [([fit], "needs_coef"), ([fit, others[0]], "differ"), (others, "needs_coef")]:
        with pytest.raises(ValueError) as refusal:
            slb.pool(fits)
        assert code in refusal.value.notice.code


def test_the_outcomes_columns_take_most_of_the_bias_out_of_imputation():
    rng = np.random.default_rng(0)
    x, entry = rng.normal(size=6000), rng.uniform(0, 0.5, 6000)
    life = entry + rng.exponential(np.exp(-0.5 * x))
    y = slb.make_target(np.minimum(life, 2), life < 2, entry)
    table = pd.DataFrame(
        {"x": np.where(rng.random(6000) < 1 / 3, np.nan, x), "z": x + rng.normal(0, 3, 6000)}
    )

    def pooled(table):
        imputers = (
            IterativeImputer(sample_posterior=True, max_iter=1, random_state=s) for s in range(3)
        )
        fits = [slb.DelayedEntryCox().fit(each.fit_transform(table)[:, :1], y) for each in imputers]
        return slb.pool(fits)["coef"].item()

    assert abs(pooled(table.join(slb.imputation_columns(y))) - 0.5) < (0.5 - pooled(table)) / 2


def test_each_cause_has_its_columns():
    y = slb.make_competing_target([1, 2, 3, 4], ["a", "b", "no", "a"], censored="no")
    table = slb.imputation_columns(y, index=list("wxyz"))
    assert table.loc["z"].to_dict() == pytest.approx(
        {"event[a]": 1, "cumulative_hazard[a]": 1.25, "event[b]": 0, "cumulative_hazard[b]": 1 / 3}
    )


@pytest.mark.parametrize("wrap", [slb.FromEntry, slb.CauseSpecific, make_pipeline])
def test_knots_that_differ_are_seen_inside_a_wrapper(wrap):
    y = MADE.y
    if wrap is slb.CauseSpecific:
        y = slb.make_competing_target(y["time"], y["event"] * (1 + np.arange(150) % 2), y["entry"])
    options = {"entry_as_covariate": False} if wrap is slb.FromEntry else {}

    def fits(formula):
        models = [wrap(slb.DelayedEntryCox(formula=formula), **options) for _ in range(2)]
        frames = (pd.DataFrame(X, columns=["x"]) for X in TABLES)
        fitted = [model.fit(next(frames), y) for model in models]
        return [slb.as_survival(fit) for fit in fitted] if wrap is make_pipeline else fitted

    assert slb.pool(fits("x"))["se"].gt(0).all()
    with pytest.raises(slb.DataError) as error:
        slb.pool(fits("bs(x, df=3, degree=2)"))
    assert error.value.notice.code == "pooled_terms_differ"


def test_pipelines_that_select_other_columns_are_not_pooled():
    X = np.c_[MADE.y["time"] + TABLES[0], TABLES[1]]
    fits = [
        make_pipeline(SelectKBest(slb.cox_scores, k=1), slb.DelayedEntryCox()).fit(table, MADE.y)
        for table in (X, X[:, ::-1])
    ]
    with pytest.raises(slb.DataError) as error:
        slb.pool(fits)
    assert error.value.notice.code == "pooled_terms_differ"
