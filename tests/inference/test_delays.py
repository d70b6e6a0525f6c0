import numpy as np
import pytest
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb import simulate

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
