"""Right and double truncation."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.sparse.csgraph import connected_components
from sklearn.exceptions import ConvergenceWarning

import sklsurv_lb as slb
from sklsurv_lb.solvers.inference.kendall import window_sums
from sklsurv_lb.solvers.nonparametric.efron_petrosian import Windows

from ...helpers import WEIBULL, rescale

CLOSES, TIMES = stats.uniform(0, 4), np.array([0.4, 0.9, 1.3])
MADE = slb.simulate.registry(
    150,
    WEIBULL,
    cutoff=CLOSES,
    width=stats.uniform(1, 2),
    X=[[0], [1]],
    coef=[-0.4],
    random_state=0,
)
X, Y = MADE.X, MADE.y
MODELS = [slb.EfronPetrosian, slb.ParametricSurvival, slb.SplineSurvival]


@pytest.fixture(scope="module")
def aids(reference_path):
    return pd.read_csv(reference_path("aids_transfusion"))


def holds(time, entry, cutoff):
    """Row i's window holds row j's time."""
    return (entry[:, None] <= time) & (time <= cutoff[:, None])


def small_windows(seed, n):
    rng = np.random.default_rng(seed)
    time = rng.integers(1, 9, n).astype(float)
    return time, time - rng.integers(0, 5, n), time + rng.integers(0, 5, n)


@pytest.mark.parametrize(
    ("entry", "curve", "log_likelihood"),
    [
        ("U", [0.968229, 0.896388, 0.807502, 0.686746, 0.556098, 0.311043], -1496.765443),
        (None, [0.977700, 0.923934, 0.853245, 0.750950, 0.631421, 0.380995], -1503.986169),
    ],
)
def test_the_transfusion_data_agree_with_dtda(aids, entry, curve, log_likelihood):
    y = slb.make_target(aids["X"], entry=aids.get(entry), cutoff=aids["V"])
    model = slb.EfronPetrosian().fit(y)
    assert model.survival_function(12 * np.arange(1, 7)) == pytest.approx(curve, abs=1e-6)
    assert model.log_likelihood_ == pytest.approx(log_likelihood, abs=1e-6)
    assert model.median_ > 60 and model.converged_ and model.optimality_gap_ < 1e-9


def test_the_curve_and_the_chance_of_selection_are_those_of_the_plain_iteration():
    inside, mass = holds(Y["time"], Y["entry"], Y["cutoff"]), np.ones(len(Y))
    for _ in range(2000):
        windows = 1 / (inside @ mass)
        chance = windows @ inside / windows.sum()
        mass = 1 / chance / (1 / chance).sum()
    model = slb.EfronPetrosian().fit(Y)
    assert model.survival_function(TIMES) == pytest.approx(mass @ (Y["time"][:, None] > TIMES))
    assert model.selection_probability(Y["time"]) == pytest.approx(chance)
    assert model.plot().has_data() and model.plot_selection().has_data()


def test_right_truncation_is_late_entry_in_reversed_time():
    y = slb.simulate.registry(200, WEIBULL, cutoff=CLOSES, random_state=0).y
    backwards = slb.ProductLimit().fit(slb.make_target(9 - y["time"], entry=9 - y["cutoff"]))
    model = slb.EfronPetrosian().fit(y)
    assert model.survival_function(TIMES) == pytest.approx(
        1 - backwards.survival_function(9 - TIMES)
    )
    greenwood = backwards.summary()["se"].to_numpy()[-2::-1]
    assert model.summary()["se"].to_numpy()[:-1] == pytest.approx(greenwood, rel=1e-5)


def test_windows_connect_when_their_graph_does():
    verdicts = []
    for seed in range(300):
        rows = small_windows(seed, 7)
        pieces, _ = connected_components(holds(*rows), connection="strong")
        verdicts.append(Windows.of(*rows, np.ones(7)).closed_run() is None)
        assert verdicts[-1] == (pieces == 1)
    assert 0.1 < np.mean(verdicts) < 0.9


def test_the_break_between_windows_is_named():
    y = slb.make_target([1, 2, 5, 6, 7], cutoff=[3, 2.5, 8, 8, 8])
    with pytest.raises(slb.DataError, match=r"do not connect.*from 1 to 2.*rows 0, 1"):
        slb.EfronPetrosian().fit(y)


def test_a_fit_that_stops_early_says_so():
    with pytest.warns(ConvergenceWarning, match="optimality gap"):
        assert not slb.EfronPetrosian(max_iter=1).fit(Y).converged_


@pytest.mark.parametrize("model", MODELS)
def test_unit_order_and_weights(model):
    def curve(y, weight=None, unit=1):
        found = model().fit(None, y, weight).confidence_interval(TIMES * unit)
        return pytest.approx(found.to_numpy(), abs=1e-5)

    plain, counts = curve(Y).expected, 1 + np.arange(len(Y)) % 3
    assert curve(rescale(Y[::-1], 365.25), unit=365.25) == plain
    assert curve(Y, counts) == curve(np.repeat(Y, counts)).expected


def test_the_weibull_fit_maximises_the_plain_likelihood():
    def loss(point):
        law = stats.weibull_min(np.exp(point[0]), scale=np.exp(point[1] + point[2] * X[:, 0]))
        return -np.sum(law.logpdf(Y["time"]) - np.log(law.cdf(Y["cutoff"]) - law.cdf(Y["entry"])))

    best, model = optimize.minimize(loss, [0.5, 0, 0]), slb.ParametricSurvival().fit(X, Y)
    assert model.coef_ == pytest.approx(best.x[2:], abs=1e-4)
    assert model.log_likelihood_ == pytest.approx(-best.fun)
    assert slb.SplineSurvival(df=1).fit(X, Y).log_likelihood_ == pytest.approx(-best.fun)


@pytest.mark.parametrize("width", [None, 1.2])
def test_the_held_out_likelihood_prefers_the_true_family(width):
    old, new = (
        slb.simulate.registry(n, WEIBULL, cutoff=CLOSES, width=width, random_state=seed).y
        for seed, n in enumerate([2000, 10_000])
    )
    names = ["weibull", "lognormal", "loglogistic", "exponential"]
    assert max(names, key=lambda name: slb.ParametricSurvival(name).fit(old).score(new)) == names[0]


def test_a_window_of_whole_days_holds_its_last_day_whole():
    rng = np.random.default_rng(0)
    onset, time = -rng.exponential(1 / 0.3, 40_000), rng.lognormal(np.log(3), 0.35, 40_000)
    first, last = np.floor(onset[onset + time < 0]), np.floor((onset + time)[onset + time < 0])
    y = slb.make_target((last - first).clip(1), cutoff=(-1 - first).clip(1))
    # Read as they stand, the limits would give 3.2.
    assert slb.ParametricSurvival("lognormal").fit(y).median_ == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_kendalls_sums_are_those_over_all_pairs(seed):
    (time, entry, cutoff), weight = small_windows(seed, 40), 1.0 + np.arange(40) % 3
    inside = holds(time, entry, cutoff)
    comparable = inside & inside.T & (time[:, None] != time)
    signs = comparable * np.sign((time[:, None] - time) * (entry[:, None] - entry))
    found = window_sums(time, entry, cutoff, weight)
    assert found.signs == pytest.approx(signs @ weight)
    assert found[1:] == pytest.approx([weight @ m @ weight / 2 for m in (comparable, signs**2)])


def test_a_cutoff_that_follows_the_time_is_not_quasi_independent():
    time = np.random.default_rng(0).uniform(0, 1, 400)
    cutoff = 3 * time + np.random.default_rng(1).uniform(0, 1, 400)
    assert (
        slb.QuasiIndependenceTest().fit(slb.make_target(time, cutoff=cutoff)).test().p_value < 1e-9
    )
    assert slb.QuasiIndependenceTest().fit(Y).test().p_value > 0.01


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cutoff": [5, 1]}, "beyond cutoff in row 1"),
        ({"cutoff": [5, np.nan]}, "cutoff is missing in row 1"),
        ({"cutoff": [5, 5], "event": [0, 1]}, "censoring in row 0"),
    ],
)
def test_bad_windows(arguments, message):
    with pytest.raises(slb.DataError, match=message):
        slb.make_target([1, 2], **arguments)


def test_a_window_from_dates_may_open_before_onset():
    onset, end = ["2020-01-01", "2020-01-21"], ["2020-01-15", "2020-01-25"]
    y = slb.target_from_dates(onset, "2020-01-11", end, cutoff="2020-01-31")
    assert y[["entry", "time", "cutoff"]].tolist() == [(10, 14, 30), (-10, 4, 10)]
