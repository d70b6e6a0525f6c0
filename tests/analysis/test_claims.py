"""What a report says must be true of the rows."""

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

RNG = np.random.default_rng(0)
LIFE, ARM = RNG.exponential(5, 600), np.arange(600) % 2
PLAIN = {"time": "t", "entry": "a", "design": "truncated"}


def test_a_group_that_enters_late_is_not_compared_from_the_start():
    table = pd.DataFrame({"t": LIFE + 2 * ARM, "a": 2 * ARM, "g": ARM})
    found = slb.analyze(table, group="g", **PLAIN).to_dict()
    assert not found["differences"] and "do not compare" in str(found["finding"])
    assert slb.analyze(table, group="g", start=2, **PLAIN).to_dict()["differences"]


def test_an_early_entry_is_still_a_condition_if_events_come_as_early():
    table = pd.DataFrame({"t": 1 + LIFE**2, "a": 1.0})
    assert slb.analyze(table, **PLAIN).to_dict()["conditional_on"] == 1


def test_a_registry_gives_no_share_after_it_closes():
    table = pd.DataFrame({"t": LIFE, "b": 6.0}).query("t < b")
    found = slb.analyze(table, time="t", cutoff="b", at=[3, 7]).to_dict()["groups"]["all"]
    assert [own["estimate"] is None for own in found["survival"]] == [False, True]


def test_strata_do_not_hide_the_test_that_allows_for_dropout():
    made = slb.simulate.dropout_trial(200, random_state=0)
    table = pd.DataFrame(made.y).assign(arm=made.groups, site=np.arange(len(made.y)) % 2)
    options = {name: name for name in made.y.dtype.names} | {"group": "arm", "design": "trial"}
    finding = slb.analyze(table, **options, strata="site").to_dict()["finding"]
    assert "tests disagree" in finding and "stratified" in finding and "hid no" not in finding


def test_totals_below_a_blank_line_are_not_a_subject(tmp_path):
    (path := tmp_path / "a.csv").write_text("id,t\na,1\nb,2\nc,4\n\nTotal,7\nMean,2.3\n")
    assert slb.analyze(path, time="t", design="truncated").to_dict()["n"] == 3


def test_stata_dates_follow_their_format(tmp_path):
    frame = pd.DataFrame({"day": [19000.0, 19001], "month": [640.0, np.nan], "n": [640.0, 1]})
    formats = {"day": "%tdDD/NN/CCYY", "month": "%tm"}
    pytest.importorskip("pyreadstat").write_dta(frame, tmp_path / "a.dta", variable_format=formats)
    first = slb.read_table(tmp_path / "a.dta").iloc[0]
    assert (first["day"], first["n"]) == (pd.Timestamp("2012-01-08"), 640)
    assert str(first["month"]).startswith("2013-05")


def test_a_labelled_number_is_named_and_can_be_used(tmp_path):
    table, path = pd.DataFrame({"t": LIFE, "kids": np.arange(600.0) % 9}), tmp_path / "a.sav"
    labels = {"kids": {0: "None", 8: "Very many"}}
    pytest.importorskip("pyreadstat").write_sav(table, path, variable_value_labels=labels)
    options = {"time": "t", "design": "truncated", "covariates": "kids"}
    with pytest.raises(slb.DataError, match="is 0, labelled 'None'"):
        slb.analyze(path, **options)
    found = slb.analyze(path, not_missing=["None", "very many"], **options).regression.coef_
    assert found == pytest.approx(slb.analyze(table, **options).regression.coef_)


def test_labels_are_neither_garbled_nor_merged_in_silence():
    table = pd.DataFrame({"t": LIFE, "dose": np.float32(ARM / 10), "DOSE": LIFE % 1})
    table["code"] = np.where(ARM, "250.0", np.where(LIFE > 3, "250.00", "251"))
    options = {"time": "t", "design": "truncated"}
    assert list(slb.analyze(table, group="dose", **options).to_dict()["groups"]) == ["0", "0.1"]
    assert "is taken as '250'" in str(slb.analyze(table, group="code", **options).warnings)
    with pytest.raises(slb.DataError, match="only by case"):
        slb.analyze(table, group="dose", covariates="DOSE", **options)
