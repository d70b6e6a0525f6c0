import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import cli

from ..helpers import command_refuses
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
