import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.exceptions import collect_warnings
from sklsurv_lb.rates import net_survival, period_target, plot_net_survival

from ..helpers import notices

AGES = np.arange(0, 105, 5)
TABLE = pd.DataFrame({"age": AGES, "rate": np.exp(-10 + 0.09 * AGES)})
TIMES = [0, 1, 2.5, 5]


def registry(seed, n=60, *, late=True, step=1e-6):
    rng = np.random.default_rng(seed)
    time = np.floor(rng.exponential(6, n) / step) * step + late * step
    entry = np.floor(time * rng.uniform(-1, 1, n).clip(0) / step) * step if late else None
    return slb.make_target(time, rng.random(n) < 0.6, entry), rng.uniform(45, 85, n)


def plain(y, age, weight=1.0):
    """The product at TIMES and the variance of its log, summing the risk set at every change."""
    bounds = np.append(AGES, 1000)
    cumulative = np.append(0, np.cumsum(TABLE["rate"] * np.diff(bounds)))
    entry = y["entry"] if "entry" in y.dtype.names else np.full(len(y), -1.0)
    survival, variance, earlier, found = 1.0, 0.0, 0.0, []

    def u(t):
        return np.exp(np.interp(age + t, bounds, cumulative) - np.interp(age, bounds, cumulative))

    for t in np.unique([*entry.clip(0), *y["time"], *TIMES]):
        at_risk = weight * ((entry < t) & (t <= y["time"]))
        dying = weight * (y["event"] & (y["time"] == t))
        if at_risk.any():
            survival *= (at_risk - dying) @ u(t) / (at_risk @ u(earlier))
            variance += dying @ u(t) ** 2 / (at_risk @ u(t)) ** 2
        earlier = t
        if t in TIMES:
            found.append((survival, variance))
    return np.array(found).T


@pytest.fixture
def colrec(reference_path):
    rows = pd.read_csv(reference_path("colrec"))
    return rows, slb.make_target(rows["years"], rows["died"]), pd.read_csv(reference_path("slopop"))


def test_colorectal_cancer_agrees_with_relsurv(colrec):
    rows, y, table = colrec
    net = net_survival(y, table, [1, 5, 10], offsets=rows[["age", "year"]], match=rows["sex"])
    assert net["estimate"].tolist() == pytest.approx([0.68185, 0.44134, 0.42117], abs=1e-4)
    assert net["se"].tolist() == pytest.approx([0.00641, 0.00791, 0.01224], abs=1e-5)
    late = notices(net_survival, y, table, [20], offsets=rows[["age", "year"]], by=rows["sex"])
    assert list(late) == ["net_weights_uneven"]


def test_a_period_of_colorectal_cancer(colrec):
    rows, y, table = colrec
    y, kept = period_target(y, rows["year"], (1999, 2001))
    rows = rows[kept]
    net = net_survival(y, table, [1, 5], offsets=rows[["age", "year"]], match=rows["sex"])
    assert len(rows) == 4014
    assert net["estimate"].tolist() == pytest.approx([0.6936, 0.4619], abs=1e-4)
    assert net["se"].tolist() == pytest.approx([0.0112, 0.0151], abs=1e-4)


@pytest.mark.parametrize("step", [1e-6, 0.5])
@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_summing_every_risk_set(seed, late, step):
    y, age = registry(seed, late=late, step=step)
    counts = np.arange(len(y)) % 3
    net = net_survival(y, TABLE, TIMES, offsets={"age": age}, sample_weight=counts)
    survival, variance = plain(y, age, counts)
    assert net["estimate"].to_numpy() == pytest.approx(survival, abs=1e-5)
    assert net["se"].to_numpy() == pytest.approx(survival * np.sqrt(variance), abs=1e-5)


@pytest.mark.parametrize(("late", "step"), [(False, 0.5), (True, 1e-6)])
def test_robust_errors_are_those_of_numerical_derivatives(late, step):
    y, age = registry(0, late=late, step=step)
    weight = np.linspace(0.5, 2, len(y))
    nudged = [plain(y, age, weight * (1 + 1e-6 * row))[0] for row in np.eye(len(y))]
    influence = (nudged - plain(y, age, weight)[0]) / 1e-6
    options = {"offsets": {"age": age}, "sample_weight": weight, "weight_kind": "survey"}
    alone = net_survival(y, TABLE, TIMES, **options)
    assert alone["se"].to_numpy() == pytest.approx(np.linalg.norm(influence, axis=0), abs=1e-5)
    paired = net_survival(y, TABLE, TIMES, cluster=np.arange(len(y)) // 2, **options)
    by_pair = influence[::2] + influence[1::2]
    assert paired["se"].to_numpy() == pytest.approx(np.linalg.norm(by_pair, axis=0), abs=1e-5)


def test_without_population_deaths_it_is_the_product_limit_curve():
    y, age = registry(1, step=0.5)
    net = net_survival(y, TABLE.assign(rate=0.0), TIMES, offsets={"age": age})
    curve = slb.ProductLimit().fit(y).confidence_interval(TIMES)
    assert net["estimate"].to_numpy() == pytest.approx(curve["estimate"].to_numpy())


def test_cutting_follow_up_changes_nothing():
    y, age = registry(2)
    pieces = slb.rates.split(y, {"time since": [0, 0.7, 3]})
    cut = slb.make_target(pieces["time"], pieces["event"], pieces["entry"], subject=pieces["row"])
    whole = net_survival(y, TABLE, TIMES, offsets={"age": age})
    parts = net_survival(cut, TABLE, TIMES, offsets={"age": age[pieces["row"]]})
    assert parts.to_numpy() == pytest.approx(whole.to_numpy(), abs=1e-5)


def test_each_group_has_its_own_curve_and_all_pools_them():
    y, age = registry(3, 200)
    by = {"sex": np.arange(200) % 2, "stage": np.resize(["I", "II", "III"], 200)}
    net = net_survival(y, TABLE, TIMES, offsets={"age": age}, by=by)
    rows = (by["sex"] == 1) & (by["stage"] == "II")
    assert net.loc[1, "II"]["estimate"].to_numpy() == pytest.approx(
        plain(y[rows], age[rows])[0], abs=1e-5
    )
    assert net.loc["all", "all"]["estimate"].to_numpy() == pytest.approx(plain(y, age)[0], abs=1e-5)
    ax = plot_net_survival(net)
    assert [line.get_label() for line in ax.lines][::6] == ["0, I", "all, all"]
    assert ax.lines[-1].get_ydata().tolist() == net["estimate"].tolist()[-4:]


def test_it_passes_1_and_says_where_the_data_end_or_have_a_gap():
    y = slb.make_target([2, 6], [0, 0], entry=[0, 3])
    arguments = (y, {"age": [0], "rate": [0.1]}, [2, 6, 7])
    assert set(notices(net_survival, *arguments, offsets={"age": 60})) == {
        "net_time_unobserved",
        "net_after_follow_up",
    }
    with pytest.warns(slb.DataWarning):
        net = net_survival(*arguments, offsets={"age": 60})
    assert net["estimate"].tolist() == pytest.approx(np.exp([0.2, 0.5, np.nan]), nan_ok=True)


def test_a_group_without_weight_has_no_estimate():
    y, age = registry(0)
    group = np.arange(len(y)) % 2
    with pytest.warns(slb.DataWarning):
        net = net_survival(y, TABLE, [1], offsets={"age": age}, by=group, sample_weight=group)
    assert net["estimate"].isna().tolist() == [True, False, False]


@pytest.mark.filterwarnings("ignore::sklsurv_lb.DataWarning")
@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"offsets": None}, "net_scale_unplaced"),
        ({"times": [-1]}, "net_times_invalid"),
        ({"table": TABLE.assign(rate=1e5 * TABLE["rate"])}, "expected_survival_vanishes"),
        ({"sample_weight": np.full(60, 0.5)}, "fractional_counts_for_intervals"),
        ({"match": {"sex": np.zeros(60)}}, "match_not_in_table"),
    ],
)
def test_bad_input_is_refused(options, code):
    y, age = registry(0)
    with pytest.raises(ValueError) as caught:
        net_survival(y, **{"table": TABLE, "times": TIMES, "offsets": {"age": age}} | options)
    assert caught.value.notice.code == code


@pytest.mark.parametrize("factor", [1 / 365.25, 1 / 12, 12])
def test_rates_that_are_no_populations_mortality_draw_a_warning(factor):
    y, age = registry(0)
    table = TABLE.assign(rate=factor * TABLE["rate"])
    assert "rates_unlike_mortality" in notices(net_survival, y, table, [1], offsets={"age": age})


def test_one_warning_names_every_group_that_it_holds_for():
    y = slb.make_target([1, 2, 1, 3, 1, 9], [1, 0, 1, 0, 1, 0])
    options = {"offsets": {"age": 60}, "by": {"arm": list("aabbcc")}}
    with collect_warnings() as caught:
        slb.rates.net_survival(y, {"age": [0], "rate": [0.02]}, [5], **options)
    (ended,) = (each.notice for each in caught if each.notice.code == "net_after_follow_up")
    assert ["'a'" in str(ended), "'b'" in str(ended), "'c'" in str(ended)] == [True, True, False]
