"""Laws of entry that are not uniform."""

import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import sklsurv_lb as slb
from sklsurv_lb import metrics, simulate

from ..helpers import CENSORING_30, LAWS, WEIBULL, cohort, rescale

GAMMA = stats.gamma(2, scale=0.42)
TIMES = WEIBULL.quantile([0.25, 0.5, 0.75])


def late(n, seed=0, **options):
    options = {"entry": GAMMA, "censoring": CENSORING_30, **options}
    return simulate.prevalent_cohort(n, WEIBULL, random_state=seed, **options)


def test_the_smooth_law_on_channing_house(channing_65):
    model = slb.VardiNPMLE(entry_cdf="smooth").fit(channing_65)
    expected = [0.8477, 0.7163, 0.4906, 0.2721, 0.1243]
    assert model.survival_function(12 * np.arange(10, 31, 5)) == pytest.approx(expected, abs=1e-4)
    plain = slb.VardiNPMLE(check_assumptions=False).fit(channing_65).log_likelihood_
    assert 2 * (model.log_likelihood_ - plain) == pytest.approx(101.13, abs=0.005)


def test_areas_are_weighted_by_their_inverse():
    model = slb.VardiNPMLE(entry_cdf=np.square).fit([1.0, 2.0])
    assert model.mass_ == pytest.approx([0.8, 0.2])
    assert model.length_biased_curve_(1) == pytest.approx(0.5)


def test_an_area_biased_exponential_is_a_gamma_of_shape_three():
    times = np.array([1.0, 2.5, 5.5])
    model = slb.ParametricLengthBiased("exponential", entry_cdf=np.square).fit(times)
    assert model.scale_ == pytest.approx(times.mean() / 3, rel=1e-7)


@pytest.mark.parametrize("entry_cdf", [GAMMA, "smooth"], ids=["known", "smooth"])
def test_the_curve_is_the_populations_in_any_unit_and_order(entry_cdf):
    y = late(5000).y
    model = pickle.loads(pickle.dumps(slb.VardiNPMLE(entry_cdf=entry_cdf).fit(y)))
    assert model.survival_function(TIMES) == pytest.approx([0.75, 0.5, 0.25], abs=0.04)
    moved = entry_cdf if entry_cdf == "smooth" else lambda t: GAMMA.cdf(t / 365)
    other = slb.VardiNPMLE(entry_cdf=moved).fit(rescale(y[::-1], 365))
    assert other.survival_function(365 * TIMES) == pytest.approx(
        model.survival_function(TIMES), abs=1e-5
    )


def test_the_smooth_law_takes_counts_and_is_refitted_in_resamples():
    y, counts = late(200).y, 1 + np.arange(200) % 3
    options = {"n_resamples": 199, "random_state": 0}
    model = slb.VardiNPMLE(entry_cdf="smooth").fit(y, sample_weight=counts)
    table = model.confidence_interval(TIMES, **options)
    repeated = slb.VardiNPMLE(entry_cdf="smooth").fit(np.repeat(y, counts))
    assert table.to_numpy() == pytest.approx(
        repeated.confidence_interval(TIMES, **options).to_numpy()
    )
    fixed = slb.VardiNPMLE(entry_cdf=model.entry_cdf_).fit(y, sample_weight=counts)
    narrow = fixed.confidence_interval(TIMES, **options)
    assert narrow["estimate"].to_numpy() == pytest.approx(table["estimate"], abs=1e-4)
    assert narrow.eval("upper - lower").sum() < table.eval("upper - lower").sum()


@pytest.mark.parametrize("law", LAWS[:-1], ids=str)
def test_the_identity_is_length_bias(law):
    made = cohort(coef=[0.4], law=law)
    plain = slb.ParametricLengthBiased(law.family).fit(made.X, made.y)
    known = slb.ParametricLengthBiased(law.family, entry_cdf=lambda t: t).fit(made.X, made.y)
    assert known.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-5)
    assert known.summary().to_numpy() == pytest.approx(
        plain.summary().to_numpy(), rel=1e-4, abs=1e-6
    )


@pytest.mark.parametrize("cdf", [GAMMA.cdf, stats.uniform(0, 1.2).cdf, lambda t: np.expm1(t / 2)])
def test_the_likelihood_is_the_plain_integral(cdf):
    made = late(80, X=[[0.0], [1.0]], coef=[0.5])
    X, y = made.X[:, 0], made.y

    def value(point):
        law = stats.weibull_min(point[0], scale=point[1] * np.exp(point[2] * X))
        chance = [
            integrate.quad(
                lambda t, s=s: cdf(t) * stats.weibull_min.pdf(t, point[0], scale=s),
                0,
                15,
                points=[1.2],
            )[0]
            for s in point[1] * np.exp([0, point[2]])
        ]
        seen = np.where(y["event"], law.logpdf(y["time"]), law.logsf(y["time"]))
        return (seen - np.log(chance)[X.astype(int)]).sum()

    model = slb.ParametricLengthBiased(entry_cdf=cdf, check_assumptions=False).fit(made.X, y)
    point = np.array([model.shape_, model.scale_, *model.coef_])
    assert value(point) == pytest.approx(model.log_likelihood_, abs=1e-4)
    assert optimize.approx_fprime(point, value, 1e-6) == pytest.approx(np.zeros(3), abs=2e-3)


@pytest.mark.parametrize("entry_cdf", [GAMMA, "smooth"], ids=["known", "smooth"])
@pytest.mark.slow
def test_scores_weight_rows_back_to_the_population(entry_cdf):
    y = late(20_000).y
    weight = metrics.population_weights(y, entry_cdf=entry_cdf)
    assert weight @ (y["time"][:, None] > TIMES) == pytest.approx([0.75, 0.5, 0.25], abs=0.03)
    model = slb.VardiNPMLE(entry_cdf=entry_cdf).fit(y)
    assert model.score(y) == slb.get_scorer("neg_integrated_brier", entry_cdf=entry_cdf)(
        model, y["time"][:, None], y
    )


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (slb.VardiNPMLE(entry_cdf="smooth"), "needs entry"),
        (slb.VardiNPMLE(entry_cdf="spline"), "smooth"),
        (slb.VardiNPMLE(entry_cdf=GAMMA.pdf), "not its density"),
        (slb.VardiNPMLE(entry_cdf=stats.uniform(1.5, 1)), "is 0 at the time in row 0"),
        (slb.ParametricLengthBiased(entry_cdf="smooth"), "must be a function"),
        (slb.ParametricLengthBiased("pareto", entry_cdf=GAMMA), "takes no entry_cdf"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit([1.0, 2.0, 3.0])
