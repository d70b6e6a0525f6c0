"""The smooth models: R's values, plain likelihoods, and fits with no maximum."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

import sklsurv_lb as slb
from sklsurv_lb.target import Outcome

from ...helpers import LAWS, cohort, notices

MADE = cohort(200, coef=[0.3, -0.2])
GOMPERTZ = slb.Distribution("gompertz", 0.2, 0.6)
LINKS = ("hazards", "odds", "probit", "reversed_hazards")


def at_visits(y, step=0.3):
    """See two rows in three only at visits after entry; the others keep their exact times."""
    passed = np.floor((y["time"] - y["entry"]) / step) * step + y["entry"]
    exact = np.arange(len(y)) % 3 == 0
    left = np.where(exact | ~y["event"], y["time"], passed)
    right = np.where(y["event"], np.where(exact, y["time"], passed + step), np.inf)
    return slb.make_interval_target(left, right, y["entry"])


def test_channing(channing_65):
    y = channing_65[channing_65["entry"] < channing_65["time"]]
    y = slb.make_target(y["time"] / 12, y["event"], y["entry"] / 12)
    weibull, gompertz = (slb.ParametricSurvival(name).fit(y) for name in ("weibull", "gompertz"))
    assert [weibull.shape_, weibull.scale_] == pytest.approx([2.631385, 23.151001], rel=1e-6)
    assert gompertz.params_ == pytest.approx({"rate": 0.011118, "growth": 0.100388}, abs=1e-6)
    assert weibull.log_likelihood_ == pytest.approx(-630.008778, abs=1e-6)
    assert gompertz.log_likelihood_ == pytest.approx(-629.233340, abs=1e-6)


@pytest.mark.parametrize(
    ("family", "coef", "log_likelihood"),
    [
        ("weibull", -0.567551, -143.320827),
        ("loglogistic", -0.487307, -145.585062),
        ("lognormal", -0.421000, -146.622332),
    ],
)
def test_bcos(bcos, family, coef, log_likelihood):
    # survreg(Surv(left, right, type = "interval2") ~ treatment, dist = family)
    model = slb.ParametricSurvival(family).fit(pd.DataFrame({"arm": bcos[0]}), bcos[1])
    assert [*model.coef_, model.log_likelihood_] == pytest.approx([coef, log_likelihood], abs=1e-6)
    if family == "weibull":
        assert model.summary().loc["arm[RadChem]", "se"] == pytest.approx(0.175730, abs=1e-6)


def test_mhcps(reference_path):
    table = pd.read_csv(reference_path("mhcps"))
    y = slb.make_interval_target(table["Ui"], table["Vi"], table["Ti"])
    model = slb.ParametricSurvival().fit(table[["Zi"]], y)
    assert [model.shape_, model.scale_] == pytest.approx([8.54094, 80.3479], rel=1e-5)
    found = [*model.coef_, model.log_likelihood_]
    assert found == pytest.approx([-0.015993, -1111.469303], abs=1e-6)


@pytest.mark.parametrize("law", [*LAWS[:6], GOMPERTZ], ids=str)
@pytest.mark.parametrize("biased", [False, True])
def test_the_fit_maximises_the_likelihood_written_with_scipy(law, biased):
    made = cohort(300, coef=[0.3], law=law)
    y, x = at_visits(made.y), made.X[:, 0]
    outcome = Outcome.of(y)
    left, right, entry = outcome.left, outcome.right, outcome.at_risk_from.clip(0)

    def plain(frozen, coef):
        ratio = np.exp(coef * x)
        chance = frozen.sf(left / ratio) - frozen.sf(right / ratio)
        seen = np.where(left == right, frozen.pdf(left / ratio) / ratio, chance)
        return np.log(seen / (frozen.mean() * ratio if biased else frozen.sf(entry / ratio))).sum()

    model = (slb.ParametricLengthBiased if biased else slb.ParametricSurvival)(law.family)
    best = plain(model.fit(made.X, y).distribution_, model.coef_[0])
    assert model.log_likelihood_ == pytest.approx(best)
    fitted = {k: v for k, v in vars(model.curve_).items() if k != "family" and v is not None}
    for factor in (0.99, 1.01):
        assert plain(model.distribution_, model.coef_[0] * factor) < best
        for name, value in fitted.items():
            moved = slb.Distribution(law.family, **fitted | {name: value * factor})
            assert plain(moved.to_scipy(), model.coef_[0]) < best


@pytest.mark.parametrize("model", [slb.ParametricSurvival(), slb.SplineSurvival(df=1)], ids=repr)
class TestNoMaximum:
    def test_an_interval_that_nobody_is_known_to_survive(self, model):
        y = slb.make_interval_target([1, 2, 3, 2.5], [6, 7, np.inf, 8])
        with pytest.warns(ConvergenceWarning, match="between 3 and 6"):
            assert not model.fit(y).converged_

    def test_separation_is_named(self, model):
        X = pd.DataFrame({"spared": [0, 0, 0, 0, 1, 1]})
        with pytest.warns(ConvergenceWarning, match="'spared'.*separation"):
            model.fit(X, slb.make_target([1, 2, 3, 5, 4, 6], [1, 1, 1, 1, 0, 0]))
        assert np.isnan(model.summary()["p"]).all()

    def test_the_hazard_before_the_first_entry(self, model):
        rng = np.random.default_rng(0)
        entry = rng.uniform(60, 70, 300)
        y = slb.make_target(entry + rng.exponential(10, 300), entry=entry)
        with pytest.warns(slb.DataWarning, match="not identified"):
            model.fit(y)


def test_families_are_ranked_and_tested_under_any_entry():
    law = slb.Distribution("lognormal", 0.8)
    y = slb.simulate.prevalent_cohort(600, law, entry=stats.expon(scale=0.2), random_state=0).y
    options = {"sampling": "any", "statistic": "cvm", "n_resamples": 39, "random_state": 0}
    for target in (y, at_visits(y)):
        table = slb.compare_distributions(target, ["weibull", "lognormal"], **options)
        assert table.index.tolist() == ["lognormal", "weibull"]
        assert table["aic"].iloc[0] == slb.ParametricSurvival("lognormal").fit(target).aic_
        assert table.loc["weibull", "p_value"] <= 0.05
    assert len(slb.compare_distributions(y, sampling="any", test=False)) == 8


def test_the_distance_is_that_between_the_curves_given_early_survival():
    test = slb.KSGoodnessOfFit(sampling="any").fit(MADE.y)
    start, end = np.sort(MADE.y["entry"])[19], np.sort(MADE.y["time"])[180]
    times, curve = MADE.y["time"].clip(start, end), slb.ProductLimit(start=start).fit(MADE.y)
    free = (curve.survival_function(times) + curve.survival_function(times * (1 - 1e-6))) / 2
    fitted = (
        slb.ParametricSurvival().fit(MADE.y).predict_survival_function(None, times, given=start)
    )
    assert test.statistic_ == pytest.approx(np.abs(free - fitted).max(), abs=1e-4)
    assert test.plot().has_data()


def test_length_biased_intervals_without_entry_are_ranked_but_not_tested():
    y = at_visits(MADE.y)
    table = slb.compare_distributions(slb.make_interval_target(y["left"], y["right"]), ["weibull"])
    assert np.isfinite(table["aic"]).all() and "without entry" in table["note"].iloc[0]
    with pytest.raises(ValueError, match="nothing is simulated"):
        slb.KSGoodnessOfFit(censoring=2.0).fit(y)


def test_overlapping_intervals_are_not_blamed_on_a_covariate():
    y = slb.make_interval_target(np.linspace(0.5, 2, 30), np.linspace(3, 6, 30))
    with pytest.warns(ConvergenceWarning, match="between 2 and 3"):
        slb.SplineSurvival(df=2).fit(np.random.default_rng(0).normal(size=(30, 1)), y)


@pytest.mark.parametrize("unit", [1, 1 / 365.25, 24])
def test_rounded_windows_are_widened_by_half_their_true_step(unit):
    time = np.array([4, 7, 9, 11, 12, 15, 18, 21, 26, 33, 8, 14]) * unit
    cutoff = np.array([10, 12, 30, 11, 25, 40, 22, 35, 28, 45, 16, 20]) * unit
    model = slb.ParametricSurvival("lognormal")
    notices(model.fit, slb.make_target(time, cutoff=cutoff))
    assert model.median_ / unit == pytest.approx(33.1314, abs=1e-4)


@pytest.mark.slow
def test_gompertzs_hazard_may_fall_as_in_flexsurv():
    y = slb.make_target(
        [0.2, 0.3, 0.5, 0.6, 0.9, 1.1, 1.6, 2.2, 3.5, 6, 8, 8, 8, 8], np.arange(14) < 10
    )
    model = slb.ParametricSurvival("gompertz").fit(y)
    assert model.params_ == pytest.approx({"rate": 0.481374, "growth": -0.361373}, abs=2e-5)
    assert model.log_likelihood_ == pytest.approx(-23.4183, abs=1e-4)
    never = np.exp(model.params_["rate"] / model.params_["growth"])
    assert model.survival_function([np.inf, model.median_]) == pytest.approx([never, 0.5])
    assert np.isinf([model.mean_, model.quantile(0.9)]).all()
    grid = np.linspace(0, 20, 200_001)
    assert model.restricted_mean(20) == pytest.approx(
        20 * model.survival_function(grid).mean(), rel=1e-4
    )
    # The information in (log rate, growth) is the moments of time under the fitted hazard.
    rate, growth = model.params_.values()
    at = grid[:, None] <= y["time"]
    moments = [1e-4 * rate * (grid**k * np.exp(growth * grid)) @ at.sum(axis=1) for k in range(3)]
    se = np.sqrt(np.linalg.inv([moments[:2], moments[1:]])[1, 1])
    assert model.summary().loc["growth", "upper"] == pytest.approx(growth + 1.96 * se, abs=1e-4)
    test = slb.KSGoodnessOfFit("gompertz", sampling="any", n_resamples=20, random_state=0)
    notices(test.fit(y).test)
    assert test.model_.params_ == model.params_


@pytest.mark.parametrize("width", [1e-6, 1e-4, 1e-2])
@pytest.mark.parametrize("model", [slb.ParametricSurvival(), slb.SplineSurvival()], ids=repr)
def test_a_very_narrow_interval_is_as_an_exact_time(model, width):
    rng = np.random.default_rng(0)
    time, X = rng.normal(2000, 20, 300), rng.normal(size=(300, 1))
    exact = model.fit(X, time).summary().to_numpy()
    narrow = slb.make_interval_target(time, time + width * (np.arange(300) == 0))
    assert model.fit(X, narrow).summary().to_numpy() == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("gap", [0.99, 1.01])
def test_the_likelihood_is_the_same_on_both_sides_of_narrow(gap):
    time = MADE.y["time"]
    right = time * np.exp(gap * 1e-3 * np.log(time).std())
    model = slb.ParametricSurvival().fit(slb.make_interval_target(time, right))
    chance = model.survival_function(time) - model.survival_function(right)
    assert model.log_likelihood_ == pytest.approx(np.log(chance).sum(), abs=1e-4)


def test_sampling_and_design_take_each_others_words():
    assert (
        slb.SplineSurvival(sampling="truncated").fit(MADE.y).median_
        == slb.SplineSurvival().fit(MADE.y).median_
    )
    tests = [
        slb.RestrictedMeanTest(1, design).fit(MADE.X[:, 0] > 0, MADE.y)
        for design in ("any", "truncated")
    ]
    assert tests[0].test().p_value == tests[1].test().p_value


def test_a_default_that_assumes_length_bias_names_the_form_for_any_sampling():
    y = slb.make_target(MADE.y["time"], MADE.y["event"])
    with pytest.raises(slb.DataError, match='sampling="any"'):
        slb.compare_distributions(y)
    with pytest.raises(slb.DataError, match=r"conditional_concordance.*any sampling"):
        slb.get_scorer("concordance")(slb.DelayedEntryCox().fit(MADE.X, y), MADE.X, y)


def test_the_interval_of_an_exponential_mean_has_its_closed_form():
    time = np.random.default_rng(0).exponential(3, 80)
    y = slb.make_target(np.minimum(time, 4), time < 4)
    n_events = y["event"].sum()
    mean = y["time"].sum() / n_events
    factor = np.exp(1.6448536 / np.sqrt(n_events))
    interval = slb.ParametricSurvival("exponential").fit(y).mean_interval(0.9)
    assert interval.tolist() == pytest.approx([mean, mean / factor, mean * factor], rel=1e-5)
