import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import cli

from ..helpers import command_refuses
from ..tables.reading import load
from .first_run import ADTTE, median, run, warned
from .samples import LIFE

CBIOPORTAL = """PATIENT_ID\tAGE\tSEX\tOS_STATUS\tOS_MONTHS
P1\t61\tMale\t1:DECEASED\t2.5
P2\t[Not Available]\tFemale\t1:DECEASED\t4
P3\t70\tMale\t0:LIVING\t6
P4\t48\tFemale\t1:DECEASED\t8
P5\t55\t[Not Available]\t0:LIVING\t10
P6\t66\tMale\t1:DECEASED\t12
P7\t52\tMale\t[Not Available]\t[Not Available]
"""
REDCAP = """record_id,redcap_event_name,redcap_repeat_instrument,dx_date,last_date,outcome___1
1,baseline_arm_1,,2020-01-01,2020-01-11,Checked
1,baseline_arm_1,labs,,,
1,month_6_arm_1,,,,
2,baseline_arm_1,,2020-01-01,2020-01-21,Unchecked
3,baseline_arm_2,,2020-01-01,2020-01-31,Checked
"""


def test_a_cbioportal_file():
    options = {"time": "OS_MONTHS", "event": "OS_STATUS"}
    with command_refuses(r"--missing '\[Not Available\]'"):
        run(CBIOPORTAL, **options)
    options |= {"missing": "[Not Available]"}
    result = run(CBIOPORTAL, **options, drop_invalid=True)
    assert (result["n"], result["groups"]["all"]["events"], median(result)) == (6, 4, 8)
    complete = CBIOPORTAL.partition("P7")[0]
    assert run(complete, **options, covariates="AGE", event_value=1)["regression"]["n"] == 5
    del options["missing"]
    assert "--missing 'SEX=[Not Available]'" in warned(run(complete, **options, group="SEX"))


def test_a_redcap_export(tmp_path, capsys):
    path = tmp_path / "export.csv"
    path.write_text(REDCAP)
    flags = (
        "--onset dx_date --end last_date --event outcome___1 --id record_id --where "
        "redcap_repeat_instrument= --where redcap_event_name=baseline_arm_1 --where "
        "redcap_event_name=baseline_arm_2"
    )
    assert cli.main(["analyze", str(path), *flags.split()]) == 0
    text = capsys.readouterr().out
    assert "median survival was 30.0 days" in text.lower() and "3 subjects" in text


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("PARAMCD=DFS", "'DFS' in 'PARAMCD', which holds 'OS', 'PFS'"),
        ("PARAM=OS", "^There is no column 'PARAM'"),
        ("PARAMCD", "with = between"),
        ({"PARAMCD": "PFS", "CNSR": 1}, "No row meets"),
    ],
)
def test_bad_selections(where, message):
    with command_refuses(message):
        run(ADTTE, time="AVAL", where=where)


@pytest.mark.parametrize("code", [999, -9])
def test_a_code_for_missing_among_numbers(code):
    table = pd.DataFrame({"t": LIFE[:60], "age": 20.0 + np.arange(60)})
    coded = table.assign(age=table["age"].mask(table.index == 7, code))
    options = {"time": "t", "covariates": "age"}
    assert f"--missing age={code}" in warned(slb.analyze(coded, **options).to_dict())
    expected = slb.analyze(table.drop(7), **options).regression.coef_
    for missing in (code, f"age={code}", {"age": [code]}):
        report = slb.analyze(coded, **options, missing=missing)
        assert report.regression.coef_ == pytest.approx(expected) and report.to_dict()["n"] == 60
    assert "No column in use has '77'" in warned(slb.analyze(table, time="t", missing=77).to_dict())


def test_a_code_for_missing_among_dates():
    text = "a,b / 2020-01-01,2020-01-11 / 2020-01-01,9999-12-31"
    options = {"onset": "a", "end": "b"}
    assert "--missing b=9999-12-31" in warned(run(text, **options))
    options |= {"missing": "9999-12-31", "study_end": "2020-02-01"}
    result = run(text, **options)
    assert result["groups"]["all"]["events"] == 1 and "means no event" in warned(result)


PEOPLE = """t,age,band,sex (1=male),seen,a>b
1,50,<=65,1,2020-01-31 14:00,y
2,65,<=65,2,2020-02-01,n
3,70.5,>65,1,2019-12-31,y
4,,,2,,n
5,999,>65,9,2021-01-01,n
6,9,<=65,1,2020-01-01,n
"""


@pytest.mark.parametrize(
    ("where", "times", "n_blank"),
    [
        (["age>65"], [3], 2),
        (["age >= 65"], [2, 3], 2),
        (["age<65"], [1, 6], 2),
        (["age<=65", "age>9"], [1, 2], 2),
        (["age!=65"], [1, 3, 6], 2),
        (["age!=65", "age!=50"], [3, 6], 2),
        (["age!="], [1, 2, 3, 6], 2),
        (["age=50", "AGE=65", "age>60"], [2], 2),
        (["age=999"], [5], 1),
        (["band=>65"], [3, 5], 1),
        (["band=<=65"], [1, 2, 6], 1),
        (["band!=>65"], [1, 2, 6], 1),
        (["sex (1=male)=1"], [1, 3, 6], 0),
        (["sex (1=male)>=2"], [2, 4, 5], 0),
        (["a>b=y"], [1, 3], 0),
        (["seen<=2020-01-31", "seen>=2020-01-01"], [1, 6], 1),
    ],
)
def test_conditions(where, times, n_blank):
    study = load(PEOPLE, time="t", where=where, missing="age=999")
    assert study.y["time"].tolist() == times
    n_read, n_analysed, left_out, _ = study.account
    assert (n_read, n_analysed, sum(each.n for each in left_out)) == (6, len(times), 6 - len(times))
    assert sum(each.n for each in left_out if each.reason == "where_blank") == n_blank
    assert "missing_code_absent" not in [warning.code for warning in study.warnings]


@pytest.mark.parametrize(
    ("where", "code"),
    [
        ("age>old", "where_bound_unread"),
        ("age>", "where_bound_unread"),
        ("age>1,500", "where_bound_unread"),
        ("band>65", "where_cell_not_comparable"),
        ("seen>2020", "where_cell_not_comparable"),
        ("weight>=3", "table_column_absent"),
        ("age>1000", "where_selects_nothing"),
    ],
)
def test_comparisons_that_cannot_be_made(where, code):
    with pytest.raises(slb.DataError) as error:
        load(PEOPLE, time="t", where=where)
    assert error.value.notice.code == code


def test_doubts_about_a_condition_are_told_once():
    table = "t,age\n" + "".join(f"{n},{40 + n}\n" for n in range(1, 9)) + "9,999\n"
    study = load(table, time="t", covariates="age", where=["age>41", "age!=30"])
    assert [w.code for w in study.warnings] == ["value_may_mean_missing", "where_value_absent"]


def test_a_name_with_an_equals_sign_in_other_options():
    sex = "sex (1=male)"
    options = {"missing": f"{sex}=9", "reference": f"{sex}=2", "drop_invalid": True}
    study = load(PEOPLE, time="t", group=sex, **options)
    assert (study.labels, study.reference) == (["1", "2"], 1)


def test_every_output_accounts_for_the_rows(tmp_path):
    text = "t,geno,n\n1,AA,1\n2,AA,1\n3,AA,1\n7,Aa,1\n8,Aa,1\n9,aa,1\n10,aa,1\n4,,1\nx,AA,1\n5,AA,0"
    report = slb.analyze(
        io.StringIO(text), time="t", weights="n", where="geno=AA", drop_invalid=True
    )
    result = report.to_dict()
    rows = result["rows"]
    assert (rows["read"], rows["analysed"], median(result)) == (10, 3, 2)
    reasons = {each["reason"]: each["n"] for each in rows["left_out"]}
    assert reasons == {"where": 4, "where_blank": 1, "unusable": 1, "zero_weight": 1}
    report.save(xlsx=tmp_path / "out.xlsx")
    summary = dict(openpyxl.load_workbook(tmp_path / "out.xlsx")["Summary"].values)
    for output in (repr(report), report.to_html(), summary["rows"]):
        assert "3 of 10 rows" in output and "4 not meeting geno = AA" in " ".join(output.split())


@pytest.mark.parametrize(
    ("cells", "where", "n"),
    [
        (["2020-01-31 10:00", "2020-01-31", "2020-02-01"], "v=2020-01-31", 2),
        (["2020-01-31T10:00", "2020-02-01", "2020-02-01"], "v!=2020-01-31", 2),
        (
            pd.to_datetime(["2020-01-31 10:00", "2020-01-31 00:00", "2020-02-01 00:00"]),
            "v=2020-01-31",
            2,
        ),
        (["1", "1", "2"], "v==1", 2),
        (["=1", "=1", "1"], "v==1", 2),
    ],
)
def test_equality_takes_a_whole_day_and_a_doubled_sign(cells, where, n):
    table = pd.DataFrame({"t": [1, 2, 3], "v": cells})
    assert slb.analyze(table, time="t", where=where).to_dict()["n"] == n


def test_labels_that_are_numbers_are_compared_before_their_codes(tmp_path):
    path = tmp_path / "labelled.dta"
    pd.DataFrame({"t": [1, 2, 3, 4], "v": pd.Categorical(list("1234"))}).to_stata(path)
    assert slb.analyze(path, time="t", where="v>=2").to_dict()["n"] == 3
