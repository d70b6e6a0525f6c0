import numpy as np
from scipy import stats

from sklsurv_lb import ProductLimit, make_target, metrics

from ..helpers import cohort


def test_true_predictions_are_calibrated_and_gloomy_ones_are_not():
    y = cohort(4000).y
    truth = np.exp(y["entry"] ** 2 - (y["entry"] + 0.3) ** 2)
    table = metrics.calibration_table(y, truth, 0.3, n_bins=5, level=0.999)
    assert table["n"].sum() == 4000
    assert table["predicted"].between(table["lower"], table["upper"]).all()
    gloomy = metrics.calibration_table(y, truth**2, 0.3, n_bins=5)
    assert (gloomy["predicted"] < gloomy["lower"]).all()
    ax = metrics.plot_calibration(y, truth, 0.3, n_bins=5)
    assert any(np.array_equal(line.get_ydata(), table["observed"]) for line in ax.lines)


def test_a_group_with_one_outcome_gets_an_exact_binomial_interval():
    table = metrics.calibration_table([1, 2, 3, 7, 8, 9], [0.2] * 3 + [0.8] * 3, 5, n_bins=2)
    expected = [stats.binomtest(alive, 3).proportion_ci() for alive in (0, 3)]
    np.testing.assert_allclose(table[["lower", "upper"]], expected, atol=1e-9)


def test_survey_weights_give_the_robust_interval_at_any_scale():
    rng = np.random.default_rng(0)
    y = make_target(rng.integers(1, 9, 60), rng.random(60) < 0.7)
    weight = rng.integers(1, 9, 60)
    curve = ProductLimit(weight_kind="survey").fit(y, sample_weight=weight)
    expected = curve.confidence_interval([4])[["lower", "upper"]].to_numpy()
    for scale, kind in [(1000, "survey"), (np.pi, "counts")]:
        table = metrics.calibration_table(y, np.full(60, 0.5), 4, scale * weight, weight_kind=kind)
        np.testing.assert_allclose(table[["lower", "upper"]], expected)
    nobody_fails = metrics.calibration_table([5, 6], [0.5, 0.5], 4, [99.5, 99.5])
    np.testing.assert_allclose(nobody_fails["lower"], 0.025**0.5)
