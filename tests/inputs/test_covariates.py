"""Factors, and missing values of every type."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression

import sklsurv_lb as slb
from sklsurv_lb.inputs.covariates import Encoding, as_table

from ..helpers import LATE_ENTRY, LATE_ENTRY_GROUPS, cohort

CODES, TEXT = [1, 2, 3, 3, 1, 2, 1, 2], list("abccabab")
COEF = pytest.approx([-0.73652, -0.86931], abs=1e-5)  # coxph(Surv(entry, time, event) ~ factor(g))
Y = cohort(90).y
TABLE = pd.DataFrame({"age": np.sin(np.arange(90)), "stage": pd.Categorical([3, 1, 2] * 30)})
DUMMIES = pd.get_dummies(TABLE, drop_first=True, dtype=float)


def cox(X, y=LATE_ENTRY, weight=None):
    return slb.LengthBiasedCox("conditional").fit(X, y, weight)


@pytest.mark.parametrize(
    ("X", "names"),
    [
        (pd.DataFrame({"g": pd.Categorical(CODES)}), ["g[2]", "g[3]"]),
        (pd.DataFrame({"g": pd.Categorical(CODES, [0, 1, 2, 9, 3])}), ["g[2]", "g[3]"]),
        (pd.DataFrame({"g": pd.cut(CODES, [0, 1, 2, 3])}), ["g[(1, 2]]", "g[(2, 3]]"]),
        (pd.DataFrame({"g": TEXT}), ["g[b]", "g[c]"]),
        (pd.DataFrame({"g": TEXT}, dtype="string"), ["g[b]", "g[c]"]),
        (np.array(TEXT)[:, None], ["x0[b]", "x0[c]"]),
        (np.array(TEXT, dtype=object)[:, None], ["x0[b]", "x0[c]"]),
        ([[label] for label in TEXT], ["x0[b]", "x0[c]"]),
    ],
)
def test_a_coefficient_for_each_level_after_the_first(X, names):
    model = pickle.loads(pickle.dumps(cox(X)))
    assert model.coef_ == COEF
    assert model.summary().index.tolist() == names and model.n_features_in_ == 1
    assert model.predict_risk(X[2:4]) == pytest.approx(model.predict_risk(X)[2:4])


def test_the_order_is_a_categoricals_own_and_prediction_goes_by_value():
    model = cox(pd.DataFrame({"g": pd.Categorical(TEXT, ["c", "a", "b"])}))
    assert model.summary().index.tolist() == ["g[a]", "g[b]"]
    risk = model.predict_risk(pd.DataFrame({"g": pd.Categorical(["a", "b", "c"])}))
    assert risk[1:] - risk[0] == COEF


@pytest.mark.parametrize("dtype", [bool, "boolean", object])
def test_a_boolean_keeps_its_name(dtype):
    model = cox(pd.DataFrame({"x": LATE_ENTRY_GROUPS == 1}).astype(dtype))
    assert model.summary()["coef"].to_dict() == {"x": pytest.approx(0.969816, abs=1e-6)}
    assert model.predict_risk(pd.DataFrame({"x": [0.5]})) == pytest.approx([0])


def test_numbers_written_as_text_stay_numbers():
    rows = [[age, "abc"[stage - 1]] for age, stage in TABLE.itertuples(index=False)]
    for X in (rows, np.array(rows)):
        assert cox(X, Y).coef_ == pytest.approx(cox(DUMMIES, Y).coef_)


def test_a_level_of_weightless_rows_gets_no_column():
    X, y = pd.DataFrame({"g": [*TEXT, "A"]}), np.append(LATE_ENTRY, LATE_ENTRY[:1])
    assert cox(X, y, [1] * 8 + [0]).coef_ == COEF


def test_a_refit_forgets_the_levels():
    model = cox(pd.DataFrame({"g": TEXT})).fit(LATE_ENTRY_GROUPS[:, None], LATE_ENTRY)
    assert model.summary().index.tolist() == ["x0"]


@pytest.mark.parametrize(
    ("value", "message"), [("z", "'z' in row 1 .*column 'g'"), (None, "missing in row 1 .*'g'")]
)
def test_a_new_or_missing_level_at_prediction(value, message):
    with pytest.raises(slb.DataError, match=message) as caught:
        cox(pd.DataFrame({"g": TEXT})).predict(pd.DataFrame({"g": ["a", value]}))
    assert caught.value.rows == [1]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (["a"] * 90, r"constant in column 'c\[a\]'"),
        ([f"id{i}" for i in range(90)], "column 'c'. Is it an identifier"),
        ([*map(str, range(89)), "n/a"], "column 'c', but has 'n/a' in row 89"),
        ([1.5] * 89 + ["low"], "column 'c', but has 'low' in row 89"),
        (["a", "b"] * 44 + ["a", " "], "missing in row 89 .*column 'c'"),
        (pd.to_datetime(["2020-01-01"] * 89 + [None]), "dates .* column 'c'.*row 89"),
        (pd.to_timedelta(range(90), "D"), "durations in column 'c'"),
        ([dt.date(2020, 1, 1)] * 90, "dates .* column 'c'"),
        (pd.period_range("2020", periods=90, freq="M"), "dates .* column 'c'"),
        (pd.array([*range(89), None], dtype="Int64"), "row 89 .*column 'c'"),
        (pd.array([True] * 89 + [None]), "row 89 .*column 'c'"),
        *(
            (pd.Series([*range(89), blank], dtype=object), "row 89 .*column 'c'")
            for blank in (None, pd.NA, pd.NaT)
        ),
    ],
)
def test_unusable_columns_are_named(column, message):
    with pytest.raises(slb.DataError, match=message):
        slb.ParametricLengthBiased().fit(TABLE.assign(c=column), Y)


def test_masked_cells_and_arrays_of_dates():
    masked = np.ma.masked_equal(np.array(CODES)[:, None], 3)
    for X in (masked, [[None if code == 3 else code] for code in CODES]):
        with pytest.raises(slb.DataError, match=r"rows 2, 3 .*column 'x0'"):
            cox(X)
    for dtype in ("datetime64[ns]", "timedelta64[D]"):
        with pytest.raises(slb.DataError, match="durations in column 'x0'"):
            cox(masked.data.astype(dtype))
    for time in (masked[:, 0], [1.0, 2.0, pd.NaT, pd.NA]):
        with pytest.raises(slb.DataError, match="time is missing in rows 2, 3"):
            slb.make_target(time)
    with pytest.raises(slb.DataError, match="missing"):
        slb.ProductLimit().fit(LATE_ENTRY).survival_function(masked[:, 0])


def test_floats_are_not_copied():
    values = np.ones((5, 2))
    for table in map(as_table, (values, pd.DataFrame(values, copy=False))):
        assert np.shares_memory(Encoding.learn(table).encode(table), values)


def test_sources_and_codes():
    table = TABLE.assign(centre=[20, 10] * 45)
    encoding = Encoding.learn(table, coded=[2])
    assert encoding.names == ["age", "stage[2]", "stage[3]", "centre"]
    assert encoding.encode(table[:3])[:, 3].tolist() == [1, 0, 1]
    assert encoding.sources.tolist() == [0, 1, 1, 2]
    assert encoding.codes(table[:3], 1).tolist() == [2, 0, 1]
    assert encoding.codes(table[:3], 2).tolist() == [1, 0, 1]


def assert_fits_as_with_dummies(model):
    expected = clone(model).fit(DUMMIES, Y).predict(DUMMIES)
    assert model.fit(TABLE, Y).predict(TABLE) == pytest.approx(expected)
    assert model.feature_names_in_.tolist() == ["age", "stage"]
    with pytest.raises(slb.DataError, match="column 'age'"):
        model.fit(TABLE.assign(age=pd.Timestamp(0)), Y)


def test_other_models():
    assert_fits_as_with_dummies(slb.ParametricLengthBiased())
    assert_fits_as_with_dummies(slb.LengthBiasedRegressor(LinearRegression()))


def test_a_regressor_with_native_factors_gets_them():
    inner = HistGradientBoostingRegressor(max_iter=2, categorical_features="from_dtype")
    model = slb.LengthBiasedRegressor(inner).fit(TABLE.assign(sex=["f", "m"] * 45), Y)
    assert model.estimator_.is_categorical_.tolist() == [False, True, True]


@pytest.mark.slow
def test_lifelines():
    lifelines = pytest.importorskip("lifelines")
    assert_fits_as_with_dummies(slb.LifelinesEstimator(lifelines.CoxPHFitter()))
    assert_fits_as_with_dummies(slb.LifelinesEstimator(lifelines.WeibullAFTFitter()))
    table = slb.compare_with_lifelines(Y, X=TABLE, cv=2, random_state=0).table
    names = set(table.loc[table["quantity"] == "log hazard ratio", "of"])
    assert names == {"age", "stage[2]", "stage[3]"}
    X = pd.DataFrame({"g": TEXT})
    assert slb.interop.to_lifelines_frame(LATE_ENTRY, X)["g"].tolist() == TEXT
    frame = slb.interop.to_lifelines_frame(LATE_ENTRY, X, encode=True)
    fitter = lifelines.CoxPHFitter().fit(frame, "time", "event", entry_col="entry")
    assert fitter.params_[["g[b]", "g[c]"]].to_numpy() == pytest.approx(cox(X).coef_, abs=1e-3)
