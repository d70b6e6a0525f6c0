import dataclasses

import numpy as np
import pytest

import sklsurv_lb as slb

from ..helpers import LATE_ENTRY, LATE_ENTRY_GROUPS


def test_the_result_is_frozen_and_shows_labels_as_text():
    result = slb.LogRankTest().fit(np.array(["<b>", "a"])[LATE_ENTRY_GROUPS], LATE_ENTRY).test()
    assert (result.pvalue, result.test_statistic) == (result.p_value, result.statistic)
    assert result.summary().loc["LogRankTest", "p_value"] == result.p_value
    assert "<b>" in repr(result) and "&lt;b&gt;" in result._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.p_value = 0


def test_the_cause_and_the_stratification_are_fields():
    y = slb.make_competing_target([3, 6, 4, 8], ["a", "b", "a", "a"], censored=[])
    result = slb.CauseSpecificLogRankTest("a").fit([1, 0, 1, 0], y, [0, 0, 1, 1]).test()
    assert (result.kind, result.cause, result.stratified) == ("cause_specific_log_rank", "a", True)


def test_a_result_from_an_old_report_recovers_its_fields():
    result = object.__new__(slb.HypothesisResult)
    name = "CauseSpecificLogRankTest (stratified)[2]"
    result.__setstate__({"name": name, "method": "cause 2, asymptotic, with entry, stratified"})
    assert (result.kind, result.cause, result.stratified) == ("cause_specific_log_rank", "2", True)
