import numpy as np
import pytest
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb import simulate

from ..helpers import in_halves

LIFE = slb.Distribution("weibull", shape=1.5, scale=3)
OUTBREAK = simulate.epidemic(20_000, stats.gamma(5), days=20, growth_rate=0.2, random_state=0)


def gap(table):
    assert table[["observed", "expected"]].sum().tolist() == pytest.approx([1, 1], abs=1e-5)
    return (table["observed"] - table["expected"]).cumsum().abs().max()


@pytest.mark.filterwarnings("ignore:No event after time")
@pytest.mark.parametrize(
    ("y", "model"),
    [
        (OUTBREAK.y, slb.ParametricSurvival("gamma", growth_rate=0.2)),
        (
            simulate.recalled_onsets(5000, LIFE, resolution=1, censoring=3, random_state=0).y,
            slb.ParametricSurvival(),
        ),
        (
            simulate.current_durations(20_000, LIFE, resolution=1, random_state=0).y,
            slb.ParametricLengthBiased(),
        ),
    ],
    ids=["epidemic", "recalled", "current"],
)
def test_the_true_family_fits_and_the_exponential_does_not(y, model):
    critical = 1.36 / np.sqrt(len(y))  # Kolmogorov's, which is generous to a fitted family
    assert gap(slb.check_delays(model.fit(y), y)) < critical
    model = type(model)("exponential")
    assert gap(slb.check_delays(model.fit(y), y)) > critical


def test_observed_shares_are_the_counts_of_each_day():
    model = slb.ParametricSurvival("gamma").fit(OUTBREAK.y)
    counts = np.bincount(OUTBREAK.y["left"].astype(int))
    table = slb.check_delays(model, OUTBREAK.y, edges=[1, 2, 3])
    assert 20_000 * table["observed"].to_numpy() == pytest.approx([*counts[:3], counts[3:].sum()])


def test_cases_to_come_are_those_of_the_true_chance_of_being_seen():
    model = slb.ParametricSurvival("gamma", growth_rate=0.2).fit(OUTBREAK.y)
    table = slb.cases_to_come(model, OUTBREAK.y, random_state=0).loc[3:12]
    onset = (np.arange(1000) + 0.5) / 1000
    seen = [
        np.average(stats.gamma(5).cdf(c - onset), weights=np.exp(0.2 * onset)) for c in table.index
    ]
    expected = table["seen"] * (1 / np.array(seen) - 1)
    assert ((table["lower"] < expected) & (expected < table["upper"])).all()
    assert table["to_come"].sum() == pytest.approx(expected.sum(), rel=0.1)


def test_what_is_refused():
    y = slb.make_target([1, 2, 4], onset_window=0.5)
    with pytest.raises(slb.DataError, match="no cutoff"):
        slb.cases_to_come(slb.ParametricSurvival().fit(y), y)
    with pytest.raises(ValueError, match="not ProductLimit"):
        slb.check_delays(slb.ProductLimit().fit([1, 2]), y)


def followed_up(seed, n=400, days=40, spread=0.0):
    """Return a steady epidemic's target, the seen cases' days before the last, and the others'."""
    rng = np.random.default_rng(seed)
    onset = rng.uniform(0, days, n)
    day = onset.astype(int)
    median = 7 * np.exp(rng.normal(0, spread, days))
    delay = (onset + median[day] * rng.lognormal(0, 0.5, n)).astype(int) - day
    age = days - 1 - day
    seen = delay <= age
    y = slb.make_interval_target(delay[seen], delay[seen] + 1, cutoff=age[seen] + 1, onset_window=1)
    return y, age[seen], age[~seen]


@pytest.mark.parametrize("span", [7, 40])
@pytest.mark.slow
def test_totals_count_the_days_with_no_case_yet(span):
    found = []
    for seed in range(10):
        y, age, unseen = followed_up(seed)
        model = slb.ParametricSurvival("lognormal").fit(y)
        table = slb.cases_to_come(model, y, by=age // span, n_resamples=100, random_state=0)
        found.append([*table.loc[0, ["to_come", "lower", "upper"]], (unseen < span).sum()])
    estimate, lower, upper, came = np.transpose(found)
    assert ((lower <= came) & (came <= upper)).sum() >= 8
    assert estimate.mean() == pytest.approx(came.mean(), rel=0.25)


def test_totals_that_cannot_count_those_days_say_so():
    y, age, _ = followed_up(0)
    model = slb.ParametricSurvival("lognormal").fit(y)
    for by in (age % 2, (age - age.min()) // 7):  # not runs of days; a latest week that is full
        with pytest.warns(slb.DataWarning, match="omit the days"):
            slb.cases_to_come(model, y, by=by, n_resamples=10, random_state=0)


def test_delays_that_vary_between_days_widen_the_intervals_and_warn():
    covered = []
    for seed in range(4):
        y, age, unseen = followed_up(seed, n=4000, spread=0.2)
        model = slb.ParametricSurvival("lognormal").fit(y)
        with pytest.warns(slb.DataWarning, match="differ between days"):
            table = slb.cases_to_come(model, y, by=age, n_resamples=200, random_state=0).loc[4:13]
        came = np.bincount(unseen, minlength=40)[table.index]
        covered += ((table["lower"] <= came) & (came <= table["upper"])).tolist()
    assert np.mean(covered) >= 0.85


def test_counted_rows_give_what_the_cases_give():
    y, age, _ = followed_up(0)
    rows, first, counts = np.unique(y, return_index=True, return_counts=True)
    model = slb.ParametricSurvival("lognormal").fit(y)
    options = {"n_resamples": 50, "random_state": 0}
    each = slb.cases_to_come(model, y, by=age // 7, **options)
    counted = slb.cases_to_come(model, rows, by=age[first] // 7, sample_weight=counts, **options)
    np.testing.assert_allclose(counted, each)


def test_a_tail_heavier_than_the_familys_is_warned_of():
    y = simulate.epidemic(1000, stats.fisk(4, scale=5), days=60, random_state=0).y
    slb.cases_to_come(slb.ParametricSurvival("loglogistic").fit(y), y, n_resamples=10)
    with pytest.warns(slb.DataWarning, match="More long delays"):
        slb.cases_to_come(slb.ParametricSurvival("gamma").fit(y), y, n_resamples=10)


def test_cases_to_come_follow_the_sampling_design():
    y = simulate.epidemic(200, stats.expon(scale=3), days=15, random_state=0).y
    options = {"by": np.zeros(200), "n_resamples": 40, "random_state": 0}

    def total(weight, **design):
        weight = np.full(200, weight)
        model = slb.ParametricSurvival("exponential", weight_kind="survey")
        model.fit(y, sample_weight=weight, **design)
        table = slb.cases_to_come(model, y, sample_weight=weight, **options)
        return table[["seen", "to_come", "lower", "upper"]].to_numpy()[0]

    assert total(16) == pytest.approx(16 * total(1))
    with pytest.warns(slb.DataWarning):
        assert total(1, cluster=np.arange(200) % 3)[2:].tolist() == [0, np.inf]


def test_the_pieces_of_a_subject_are_one_delay():
    time = np.random.default_rng(0).gamma(3, size=60)
    whole = slb.make_target(time, entry=0 * time)
    row, stop, start, is_last = in_halves(time, 0 * time, time > 2)
    model = slb.ParametricSurvival().fit(whole)
    table = slb.check_delays(model, slb.make_target(stop, is_last, start, subject=row))
    assert np.allclose(table, slb.check_delays(model, whole))
    with pytest.raises(slb.DataError) as caught:
        slb.check_delays(model, slb.make_target(stop, entry=start, subject=row))
    assert caught.value.notice.code == "pieces_cannot_be_joined"
