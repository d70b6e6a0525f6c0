import pytest

from ..helpers import command_refuses
from .first_run import ADTTE, median, run, warned

TRIAL = {"time": "AVAL", "event": "CNSR"}


def test_an_adtte_file():
    with command_refuses("'CNSR' marks censoring.*--event-value 0"):
        run(ADTTE, **TRIAL)
    (caution,) = run(ADTTE, **TRIAL, event_value=0)["cautions"]
    assert "'USUBJID' has 6 values in 12 rows" in caution and "--where" in caution
    with command_refuses("another row for the same time.*--where"):
        run(ADTTE, **TRIAL, event_value=0, id="USUBJID")
    result = run(ADTTE, **TRIAL, event_value=0, where="PARAMCD=OS", id="USUBJID")
    assert (result["n"], median(result), result["warnings"]) == (6, 8, [])
    assert "Only records with PARAMCD = OS were used" in result["methods"]


@pytest.mark.parametrize("name", ["cens", "is_censored", "Alive"])
def test_a_column_named_for_censoring(name):
    text = f"t,{name} / 1,1 / 2,0"
    assert "--event-value" in run(text, time="t", event=name)["cautions"][0]
    assert not run(text, time="t", event=name, event_value=1)["warnings"]


@pytest.mark.parametrize("name", ["status", "OS_STATUS", "vitalStatus", "died"])
def test_a_column_of_events_that_is_not_used(name):
    result = run(f"t,{name} / 1,2 / 2,1", time="t")
    assert f"--event {name}" in warned(result)
    assert "every time was taken as an event" in result["methods"]


def test_other_columns_raise_no_alarm():
    assert not run("t,id,eventual,grid / 1,1,a,1 / 2,2,b,1 / 3,3,b,2", time="t")["warnings"]
