import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ..helpers import cohort, command_refuses, rescale
from .samples import LIFE, PLAIN, analyze


def test_an_early_entry_is_still_a_condition_if_events_come_as_early():
    table = pd.DataFrame({"t": 1 + LIFE**2, "a": 1.0})
    assert slb.analyze(table, **PLAIN).to_dict()["conditional_on"] == 1


@pytest.mark.usefixtures("few_resamples")
def test_the_defaults_are_round_within_follow_up_and_follow_the_unit():
    y = cohort(200).y
    days, tenths = (
        analyze(pd.DataFrame(rescale(y, k))).to_dict()["groups"]["all"] for k in (1, 10)
    )
    assert [each["time"] for each in days["survival"]] == [0.5, 1, 1.5]
    assert [each["time"] for each in tenths["survival"]] == [5, 10, 15]
    assert np.median(y["time"]) < days["restricted_mean"]["tau"] <= np.quantile(y["time"], 0.9)
    assert tenths["restricted_mean"]["upper"] == pytest.approx(
        10 * days["restricted_mean"]["upper"]
    )


@pytest.mark.usefixtures("few_resamples")
@pytest.mark.parametrize(
    "options", [{"at": "5;6"}, {"at": -1}, {"at": "nan"}, {"tau": 0}, {"at": range(1, 99)}]
)
def test_bad_times(options):
    with command_refuses(r"--at|--tau"):
        analyze(**options)


FRAGILE = pd.DataFrame(
    {"a": [24, 24] + [60] * 100, "t": [30, 90, *np.repeat(np.arange(70, 90), 5)]}
)


def test_a_fragile_curve_runs_from_a_sound_start():
    result = slb.analyze(FRAGILE, **PLAIN).to_dict()
    assert (result["conditional_on"], result["groups"]["all"]["median"]) == (60, 80)
    assert result["finding"].startswith("Among those who reached time 60, median survival was 80")


@pytest.mark.parametrize("options", [{"start": 0}, {"at": 50}])
def test_the_users_times_override_a_sound_start(options):
    result = slb.analyze(FRAGILE, **PLAIN, **options).to_dict()
    assert result["groups"]["all"]["median"] == 30 and "unreliable" in result["finding"]
    assert "--start 60" in " ".join(result["warnings"])


def test_a_sound_start_is_a_round_number():
    table = FRAGILE.assign(a=FRAGILE["a"] + 0.6180339887)
    assert slb.analyze(table, **PLAIN).to_dict()["conditional_on"] == 61


def test_a_group_first_seen_later_is_compared_from_then():
    late = [2, 3, 4, 5, 7, 8]
    table = pd.DataFrame({"t": [0.2, 0.4, 0.6, 0.8, 0.9, 0.95, *late, *late], "n": 5})
    table["a"] = table["g"] = [0] * 12 + [1] * 6
    result = slb.analyze(table, **PLAIN, group="g", weights="n", tau=6).to_dict()
    assert result["conditional_on"] == 1
    assert result["differences"]["1"]["restricted_mean"]["estimate"] == pytest.approx(0)


def test_groups_that_never_meet_have_no_common_start():
    table = pd.DataFrame({"t": np.arange(1.0, 61), "a": np.repeat([0, 30], 30)})
    result = slb.analyze(table, **PLAIN, group="a").to_dict()
    assert result["finding"].count(".") == 1 and "cannot be compared" in result["finding"]
    assert not result["differences"] and "Give --start" not in " ".join(result["warnings"])


def test_a_tiny_group_that_left_before_the_start_has_no_figures():
    table = pd.concat([FRAGILE.assign(g="b"), pd.DataFrame({"a": [20], "t": 26, "g": "a"})])
    report = slb.analyze(table, **PLAIN, group="g")
    groups = report.to_dict()["groups"]
    assert (groups["a"]["median"], groups["b"]["median"]) == (None, 80)
    assert "leaves out g = a (1 subject)" in report.to_html()


def test_a_straggler_after_a_gap_does_not_move_the_start():
    table = pd.DataFrame({"t": [*LIFE[:100], 101], "a": [0] * 100 + [100], "g": np.arange(101) % 2})
    result = slb.analyze(table, **PLAIN, group="g").to_dict()
    assert result["finding"].startswith("Median survival") and result["differences"]
    assert "unreliable" not in result["finding"]


def test_nobody_ever_at_risk():
    with command_refuses("nobody is ever at risk"):
        slb.analyze(pd.DataFrame({"t": [1, 2, 3], "a": [1, 2, 3]}), **PLAIN)
