import io

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.analysis.loading import load_study
from sklsurv_lb.exceptions import collect_warnings
from sklsurv_lb.report import Options


def load(cells, **options):
    """Return the study of times 1, 2, ... beside these cells, and the codes of its warnings."""
    text = "t;x\n" + "".join(f"{time};{cell}\n" for time, cell in enumerate(cells, 1))
    with collect_warnings() as caught:
        study = load_study(io.StringIO(text), Options(time="t", **options))
    return study, {each.code for each in study.warnings + [w.notice for w in caught]}


def picked(option, cells, value):
    """Return the positions of the cells that an option takes a value to mean, and the warnings."""
    every = np.arange(len(cells))
    if option == "where":
        study, codes = load(cells, where=f"x={value}")
        return (study.lines - 2).tolist(), codes
    if option == "missing":
        study, codes = load(cells, missing=f"x={value}")
        (read,) = [each for each in study.warnings if each.code == "missing_code_read"]
        return [line - 2 for line in read.lines.numbers], codes
    if option == "event_value":
        study, codes = load(cells, event="x", event_value=value)
        return every[study.y["event"]].tolist(), codes
    if option == "censored":
        study, codes = load(cells, cause="x", censored=value, group_case="keep")
        return every[~study.y["event"]].tolist(), codes
    if option == "main_cause":
        study, codes = load(cells, cause="x", censored="none", main_cause=value, group_case="keep")
        return every[study.y["cause"] == study.causes[0]].tolist(), codes
    study, codes = load(cells, group="x", reference=f"x={value}", group_case="keep")
    return every[study.codes == study.reference].tolist(), codes


@pytest.mark.parametrize(
    "option", ["where", "missing", "event_value", "censored", "main_cause", "reference"]
)
@pytest.mark.parametrize(
    ("cells", "value", "rows"),
    [
        (["AA", "Aa", "aa", "AA"], "AA", [0, 3]),
        (["AA", "Aa", "aa", "AA"], "aa", [2]),
        (["a", "b", "Dead", "Dead"], " dead", [2, 3]),
        (["0.25", "0.50", "1.00", "0.50"], "0.5", [1, 3]),
        (["0,25", "0,50", "1,00", "0,50"], "0.5", [1, 3]),
        (["0.25", "0.5", "1", ".5"], ".5", [1, 3]),
        (["1", "2.0", "3", "2"], "2", [1, 3]),
        (["0,5", "1.500", "2", "7"], "1500", [1]),
        (["007", "7", "8", "9"], "007", [0, 1]),
    ],
)
def test_every_option_matches_alike(option, cells, value, rows):
    if value == "007" and option != "missing":  # whose cells may be read as numbers
        rows = [0]
    assert picked(option, cells, value)[0] == rows


@pytest.mark.parametrize("option", ["where", "missing", "event_value"])
def test_near_misses_are_told(option):
    assert "value_has_other_cases" in picked(option, ["AA", "aa", "b"], "AA")[1]
    assert "value_matches_several_cases" in picked(option, ["AA", "aa", "b"], "Aa")[1]
    assert not any(code.startswith("value_") for code in picked(option, ["AA", "b"], "aa")[1])


def test_trailing_zeros_may_tell_codes_apart_but_never_in_silence():
    cells = ["250.1", "250.10", "3"]
    assert picked("where", cells, "250.1") == ([0], {"value_has_other_spellings"})
    assert load(cells, where=["x=250.1", "x=250.10"])[1] == set()
    assert load(cells, group="x")[1] == {"label_like_another"}


def test_a_group_is_one_with_or_without_its_leading_zero():
    study, codes = load(["0.5", ".5", "0.5", "1"], group="x")
    assert (study.labels, study.codes.tolist()) == (["0.5", "1"], [0, 0, 0, 1])
    assert codes == {"label_merged"}


def test_a_blank_stands_for_other_spellings_of_missing():
    assert picked("where", ["NA", "a"], "") == ([0], set())
    assert picked("where", ["NA", "a", ""], "") == ([2], {"value_has_other_spellings"})


def test_stored_values():
    table = pd.DataFrame(
        {"t": [1, 2, 3], "x": np.float32([0.1, 0.2, 0.1]), "e": [True, False, True]}
    )
    for where in ("x=0.1", "x<=0.1", "e=true"):
        assert load_study(table, Options(time="t", where=where)).y["time"].tolist() == [1, 3]
    assert len(load_study(table, Options(time="t", event="e", missing=0))) == 3


def test_long_identifiers_are_not_rounded_into_each_other():
    with pytest.raises(slb.DataError) as error:
        load(["12345678901234567", "1"], where="x=12345678901234568")
    assert error.value.notice.code == "where_value_absent"
