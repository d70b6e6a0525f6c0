import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ...helpers import cohort

MADE = cohort(150, coef=[0.3, -0.2])
X = pd.DataFrame(MADE.X, columns=["a", "b"]).assign(site=np.resize(["u", "v"], 150))
Y = MADE.y
TIMES = [0.5, 0.9, 1.4]
pytestmark = pytest.mark.filterwarnings("ignore:The prediction .* crosses")


def test_veteran_agrees_with_r(reference_path):
    table = pd.read_csv(reference_path("veteran"))
    y = slb.make_target(table["time"], table["status"])
    model = slb.DelayedEntryCox(time_varying={"karno": [90, 180]})
    model.fit(table[["karno", "trt", "prior"]], y)
    expected = [-0.011025, -0.006107, -0.048755, 0.008050, -0.008349]
    assert model.coef_ == pytest.approx(expected, abs=1e-6)
    assert model.log_likelihood_ == pytest.approx(-473.9293, abs=1e-4)
    assert model.summary().index[2:].tolist() == [
        "karno:(0, 90]",
        "karno:(90, 180]",
        "karno:(180, inf)",
    ]
    row = pd.DataFrame({"karno": [60], "trt": 1, "prior": 0})
    curve = model.predict_survival_function(row, [60, 120, 240])[0]
    assert curve == pytest.approx([0.587580, 0.371927, 0.186063], abs=1e-6)
    assert model.term_tests()["df"].to_dict() == {"trt": 1, "prior": 1, "karno": 3}
    median = model.predict(row)[0]
    before, after = model.predict_survival_function(row, [median - 0.5, median])[0]
    assert before > 0.5 >= after


@pytest.mark.parametrize(
    "options", [{}, {"robust": True}, {"strata": "site"}, {"alpha": 3.0}], ids=str
)
def test_periods_are_rows_cut_by_hand(options):
    row, is_late = np.nonzero(np.column_stack([Y["entry"] < 0.8, Y["time"] > 0.8]))
    time = np.where(is_late, Y["time"][row], np.minimum(Y["time"][row], 0.8))
    pieces = slb.make_target(
        time, Y["event"][row] & (time == Y["time"][row]), np.maximum(Y["entry"][row], 0.8 * is_late)
    )
    columns = (
        X.iloc[row]
        .assign(early=X["a"].iloc[row] * (1 - is_late), late=X["a"].iloc[row] * is_late)
        .drop(columns="a")
    )
    cluster = row if "robust" in options else None
    by_hand = slb.DelayedEntryCox(**options).fit(columns, pieces, cluster=cluster)
    model = slb.DelayedEntryCox(time_varying={"a": [0.8]}, **options).fit(X, Y)
    assert model.summary().to_numpy() == pytest.approx(by_hand.summary().to_numpy())
    for kind in ("martingale", "dfbeta"):
        expected = by_hand.residuals(kind).groupby(row).sum().to_numpy()
        assert model.residuals(kind).to_numpy() == pytest.approx(expected)
    assert (
        model.residuals("schoenfeld")
        .index.get_level_values("row")
        .isin(np.flatnonzero(Y["event"]))
        .all()
    )
    late_row = columns[:1].assign(early=0.0, late=X["a"][0])
    ours = model.predict_interval(X[:1], [1.2], given=0.8).to_numpy()
    assert ours == pytest.approx(by_hand.predict_interval(late_row, [1.2], given=0.8).to_numpy())


def test_survey_errors_of_a_curve_are_the_infinitesimal_jackknifes():
    model = slb.DelayedEntryCox("breslow", time_varying={"a": [0.8]}, weight_kind="survey")
    rows, y, weight = X[["a", "b"]][:50], Y[:50], 1 + np.arange(50) % 3 / 2

    def curve(weight):
        return model.fit(rows, y, weight).predict_survival_function(rows[:1], TIMES)[0]

    influence = [curve(weight * (1 + s)) - curve(weight * (1 - s)) for s in 1e-4 * np.eye(50)]
    expected = np.linalg.norm(influence, axis=0) / 2e-4
    se = model.fit(rows, y, weight).predict_interval(rows[:1], TIMES)["se"]
    assert se.to_numpy() == pytest.approx(expected, rel=1e-4)


@pytest.mark.filterwarnings("ignore:sample_weight is whole numbers")
def test_counts_are_repeated_rows():
    counts = np.arange(150) % 3
    model = slb.DelayedEntryCox(time_varying={"a": [0.8], "site": [0.6, 1.0]}, robust=True)
    repeated = model.fit(X.loc[X.index.repeat(counts)], np.repeat(Y, counts)).summary()
    assert model.fit(X, Y, counts).summary().to_numpy() == pytest.approx(repeated.to_numpy())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"a": [2, 1]}, "increasing"),
        (["a"], "dict"),
        ({"c": [1]}, "no term 'c'"),
        ({"a": [99]}, "No event"),
    ],
)
def test_bad_periods(given, message):
    with pytest.raises(ValueError, match=message):
        slb.DelayedEntryCox(time_varying=given).fit(X, Y)


def test_a_curves_error_is_that_of_the_delta_method():
    model = slb.DelayedEntryCox(time_varying={"a": [0.8]}).fit(X[["a"]], Y)
    a, row = X["a"].to_numpy(), 1.5
    variance, gradient = 0.0, np.zeros(2)
    for t in Y["time"][Y["event"] & (Y["time"] <= 1.3)]:
        period = int(t > 0.8)
        ratio = np.exp(model.coef_[period] * (a - row)) * (Y["entry"] < t) * (t <= Y["time"])
        variance += 1 / ratio.sum() ** 2
        gradient[period] -= ratio @ (a - row) / ratio.sum() ** 2
    table = model.predict_interval(pd.DataFrame({"a": [row]}), [1.3])
    expected = table["estimate"] * np.sqrt(variance + gradient @ model.covariance_ @ gradient)
    assert table["se"][0] == pytest.approx(expected[0])
