import pickle

import numpy as np
import pytest

import sklsurv_lb as slb

from ..helpers import LATE_ENTRY, cohort, notices, rescale

FEW = {"n_resamples": 40, "random_state": 0}
Y = cohort(300).y
pytestmark = pytest.mark.filterwarnings("ignore:At a ratio of", "ignore:.* resamples")


def survival(y, **options):
    table = slb.entry_sensitivity(y, **FEW, **options).table
    return table.query("quantity == 'survival'")["estimate"].to_numpy()


def test_the_small_example():
    expected = [0.875, 0.625, 0.375, 0.840565, 0.570413, 0.342248, 0.702409, 0.390058, 0.234035]
    assert survival(LATE_ENTRY, ratios=[0, 0.5, 2], times=[3, 5, 7]) == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("options", [{}, {"latest_entry": 0.5}, {"start": 0.3}], ids=str)
def test_a_ratio_of_one_is_the_product_limit_curve(options):
    model = slb.ProductLimit(start=options.get("start"))
    notices(model.fit, Y)
    table = slb.entry_sensitivity(Y, ratios=1, times=[0.5, 1], tau=1.2, **FEW, **options).table
    expected = [*model.survival_function([0.5, 1]), model.median_, model.restricted_mean(1.2)]
    assert table["estimate"].to_numpy() == pytest.approx(expected, rel=1e-13)


def test_it_is_the_plain_sum_in_any_unit_order_and_counts():
    counts = np.arange(300) % 3
    y = np.repeat(Y, counts)
    model = slb.ProductLimit()
    notices(model.fit, y)
    entry = y["entry"][y["entry"] <= 1]
    at_entry, at_time = model.survival_function(entry), model.survival_function(0.7)
    alive = np.where(entry < 0.7, at_time / at_entry, (at_time / at_entry) ** 1.5)
    expected = alive.sum() / (at_entry**-1.5).sum()
    ours = survival(
        rescale(Y[::-1], 12), ratios=1.5, times=8.4, latest_entry=12, sample_weight=counts[::-1]
    )
    assert ours == pytest.approx([expected])


def test_the_conclusion_tips_where_the_interval_meets_zero():
    rng = np.random.default_rng(0)
    group = np.repeat(["early", "late"], 300)
    entry = rng.uniform(-0.2, np.where(group == "late", 1.5, 0.2)).clip(0)
    y = slb.make_target(entry + rng.exponential(size=600), entry=entry)
    result = slb.entry_sensitivity(y, group, tau=2, **FEW)
    assert 0 < result.tipping_point < 1
    at_tip = slb.entry_sensitivity(y, group, tau=2, ratios=result.tipping_point, **FEW)
    assert at_tip.differences["lower"].iloc[-1] == pytest.approx(0, abs=0.005)
    text = pickle.loads(pickle.dumps(result)).describe()
    assert "includes 0 at a ratio of 1, and ceases to at about" in text
    assert result.plot().get_legend().texts[-1].get_text() == "Tipping point"
    assert result.effective_n.loc[0].tolist() == [300, 300]
    assert slb.entry_sensitivity(y, group, ratios=[1, 1.01], **FEW).tipping_point is None


def test_late_entrants_are_named():
    y = np.concatenate([Y[Y["time"] < 1.9], slb.make_target([2, 9], entry=[0, 8])])
    caught = notices(slb.entry_sensitivity, y, **FEW)
    assert caught["entered_after_curve_ended"].rows == (len(y) - 1,)
    latest = caught["late_entrants_dominate"].remedies[0].value
    assert notices(slb.entry_sensitivity, y, latest_entry=latest, **FEW) == {}


def test_start_stop_rows_draw_a_warning():
    cut = np.linspace(0.1, 1, 20)
    y = slb.make_target([*cut, *(3 * cut)], np.arange(40) >= 20, [*0 * cut, *cut])
    assert "entries_continue_other_rows" in notices(slb.entry_sensitivity, y, n_resamples=9)
