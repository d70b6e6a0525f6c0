"""Whatever assumes length bias checks it, once."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

import sklsurv_lb as slb
from sklsurv_lb import metrics, simulate
from sklsurv_lb.diagnostics import length_bias as assumptions
from sklsurv_lb.target import Outcome

from ..helpers import LATE_ENTRY, LATE_ENTRY_GROUPS, WEIBULL, assert_rate, cohort, rescale


def entry_p_value(y, weight=None):
    return assumptions.entry_p_value(Outcome.of(y, weight))


FEW = {"n_resamples": 5, "random_state": 0}
MODELS = [
    slb.VardiNPMLE(),
    slb.ParametricLengthBiased(),
    slb.LengthBiasedCox(),
    slb.LengthBiasedCox("weighted"),
    slb.LengthBiasedRegressor(LinearRegression()),
]
USES = {
    **{repr(m): lambda X, y, m=m, **off: clone(m).set_params(**off).fit(X, y) for m in MODELS},
    "Ning": lambda X, y, **off: slb.NingScoreTest("bootstrap", **FEW, **off).fit(X, y).pairwise(),
    "median": lambda X, y, **off: slb.MedianTest(**FEW, **off).fit(X, y),
    "fit": lambda X, y, **off: slb.KSGoodnessOfFit(**FEW, **off).fit(y).test(),
    "families": lambda X, y, **off: slb.compare_distributions(
        y, ["weibull", "gamma"], **FEW, **off
    ),
    "concordance": lambda X, y, **off: metrics.population_concordance(y, X[:, 0], **off),
    "Brier": lambda X, y, **off: slb.get_scorer("neg_integrated_brier", **off)(
        slb.ProductLimit().fit(y["time"]), X, y
    ),
}


@pytest.fixture(params=["channing", "flchain"])
def real_cohort(request):
    if request.param == "channing":
        table = slb.datasets.load_channing(from_age=65)
        return 1.0 * (table[["sex"]] == "Male").to_numpy(), slb.make_target(
            table.exit, table.died, table.entry
        )
    table = pd.read_csv(request.getfixturevalue("reference_path")("flchain"))
    return table[["male"]].to_numpy(), slb.make_target(table.exit, table.death, table.age)


@pytest.mark.parametrize("use", USES)
def test_a_real_cohort_draws_one_warning_that_can_be_turned_off(use, real_cohort):
    with pytest.warns(slb.AssumptionWarning, match=r"length-biased.*smooth test.* Use ") as caught:
        USES[use](*real_cohort)
    assert len(caught) == 1 and caught[0].filename == __file__
    USES[use](*real_cohort, check_assumptions=False)


def test_age_as_the_clock():
    y, X = LATE_ENTRY.copy(), LATE_ENTRY_GROUPS[:, None]
    y["entry"] += 60
    y["time"] += 60
    with pytest.warns(slb.AssumptionWarning, match="DelayedEntryCox"):
        slb.LengthBiasedCox().fit(X, y)
    assert slb.DelayedEntryCox().fit(X, y).coef_ == pytest.approx([0.969816], abs=1e-6)


def test_whole_years_of_age_with_a_short_follow_up_are_still_caught():
    rng = np.random.default_rng(0)
    age = rng.integers(60, 90, 3000)
    with pytest.warns(slb.AssumptionWarning):
        slb.VardiNPMLE().fit(slb.make_target(age + rng.random(3000), rng.random(3000) < 0.3, age))


def test_nobody_entered_late():
    with pytest.warns(slb.AssumptionWarning, match="every entry is 0"):
        slb.VardiNPMLE().fit(slb.make_target([1, 2, 3], entry=[0, 0, 0]))


def test_a_resample_does_not_check_again(monkeypatch):
    model = slb.VardiNPMLE().fit(cohort().y)
    monkeypatch.setattr(assumptions, "smooth_ratio", None)
    assert len(model.confidence_interval([1], **FEW)) == 1


def test_the_rows_that_are_checked_depend_on_neither_order_nor_unit_nor_how_counts_are_written():
    y, counts = cohort(3000).y, 1 + np.arange(3000) % 2
    p_value = entry_p_value(y)
    assert entry_p_value(rescale(y[::-1], 365.25)) == pytest.approx(p_value, rel=1e-4)
    assert entry_p_value(y, 1.0 * counts) == pytest.approx(entry_p_value(np.repeat(y, counts)))


def test_large_survey_weights_are_not_evidence():
    y = cohort().y
    model = slb.VardiNPMLE(weight_kind="survey").fit(y, sample_weight=np.full(len(y), 1000))
    assert np.isfinite(model.score(y, sample_weight=np.full(len(y), 1000)))


def test_groups_that_differ_in_survival_and_censoring_are_not_evidence():
    laws = [WEIBULL, slb.Distribution("weibull", 2, 0.3)]
    made = simulate.prevalent_cohort(1000, laws, censoring=[0.05, 5], random_state=0)
    assert entry_p_value(made.y) < 0.001
    assert slb.MedianTest().fit(made.groups, made.y).estimates_.shape == (2,)


def test_a_known_law_is_checked_in_place_of_the_uniform():
    law = stats.gamma(2, scale=0.42)
    y = simulate.prevalent_cohort(500, WEIBULL, entry=law, random_state=0).y
    slb.VardiNPMLE(entry_cdf=law).fit(y)
    with pytest.warns(slb.AssumptionWarning, match="follows entry_cdf"):
        slb.VardiNPMLE(entry_cdf=stats.expon(scale=0.1)).fit(y)


@pytest.mark.parametrize("entry", [None, np.zeros(200)], ids=["none", "zero"])
def test_without_late_entry_the_general_models_are_not_scored_as_length_biased(entry, lifelines):
    rng = np.random.default_rng(0)
    X, y = (
        rng.normal(size=(200, 1)),
        slb.make_target(rng.weibull(2, 200), rng.random(200) < 0.8, entry),
    )
    for model in (
        slb.LengthBiasedCox("conditional"),
        slb.LifelinesEstimator(lifelines.CoxPHFitter()),
    ):
        assert model.fit(X, y).score(X, y) == slb.get_scorer("log_likelihood")(model, X, y)


def test_the_scale_of_survey_weights_does_not_move_aic_or_bic():
    times = simulate.length_biased_sample(200, slb.Distribution("exponential"), random_state=0)
    one, many = (
        slb.ParametricLengthBiased(weight_kind="survey").fit(times, sample_weight=np.full(200, w))
        for w in (1, 1000)
    )
    assert (many.aic_, many.bic_) == pytest.approx((one.aic_, one.bic_))


@pytest.mark.parametrize(
    ("law", "follow_up"),
    [(slb.Distribution("lognormal", 1.5), 20), (slb.Distribution("exponential"), 0.4)],
)
@pytest.mark.slow
def test_a_sparse_tail_is_not_evidence(law, follow_up):
    design = partial(simulate.prevalent_cohort, 500, law, censoring=stats.uniform(0, follow_up))
    p_values = np.array([entry_p_value(design(random_state=k).y) for k in range(200)])
    assert_rate(np.mean(p_values < 0.05), 200, 0.05)


def test_a_known_law_may_let_some_in_at_onset():
    rng = np.random.default_rng(0)
    time, entry = rng.weibull(2, 3000), rng.uniform(0, 3, 3000) * (rng.random(3000) < 0.85)
    y = slb.make_target(time[time > entry], entry=entry[time > entry])
    model = slb.VardiNPMLE(entry_cdf=lambda t: 0.15 + 0.85 * np.minimum(t / 3, 1)).fit(y)
    assert model.median_ == pytest.approx(WEIBULL.quantile(0.5), abs=0.06)


def test_follow_up_capped_from_onset_is_not_length_biased_censoring():
    time = np.random.default_rng(0).weibull(2, 100)
    with pytest.warns(slb.AssumptionWarning, match="censored at the last time, 1,"):
        slb.VardiNPMLE().fit(slb.make_target(np.minimum(time, 1), time < 1))
