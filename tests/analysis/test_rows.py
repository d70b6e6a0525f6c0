import pytest

from ..helpers import command_refuses, command_text
from ..tables.reading import load, times
from .first_run import median, run, warned


def test_unusable_rows_are_given_by_their_lines_in_the_file():
    data = 'Title\n\nt,e,note\n1,1,"two\nlines"\nsoon,1,\n\n-3,0,\n4,,\n5,1,a,b\nTotal,3,\n6,0,\n'
    with command_refuses(r"5 of 7 rows.*line 10.*lines 6, 11.*line 9.*line 8.*--drop-invalid"):
        times(data, event="e")
    assert times(data, event="e", drop_invalid=True) == [1, 6]


def test_a_blank_left_end_is_read_as_left_censoring_and_announced():
    study = load("a,b\n1,2\nNA,3\n", left="a", right="b")
    assert study.y["left"].tolist() == [1, 0]
    assert command_text(study.notes) == "'a' is blank in line 3: an event before the first visit."


def test_follow_up_is_counted_from_entry():
    text = "age,years,exit / 60,5,65 / 61,10,71 / 60,7.5,67.5"
    options = {"entry": "age", "design": "truncated"}
    assert run(text, follow_up="years", **options) == run(text, time="exit", **options)
    with command_refuses("'years' is negative in line 5"):
        run(text + " / 60,-1,59", follow_up="years", **options)


def test_decimal_years():
    text = "a,b / 1998.917,2009.997 / 2000,2020 / 2001.5,2002"
    options = {"onset": "a", "end": "b", "unit": "years"}
    with command_refuses("^(?!.*(excel|partial)).*--date-format decimal-year"):
        run(text, **options)
    assert median(run(text, **options, date_format="decimal-year")) == pytest.approx(11.08)
    closed = run(text, **options, date_format="decimal-year", study_end="2015.5")
    assert closed["groups"]["all"]["events"] == 2
    assert "looks like years" in warned(run(text, **options, date_format="excel"))


@pytest.mark.parametrize("drop_invalid", [False, True])
def test_the_censored_rows_are_never_all_dropped(drop_invalid):
    text = "t,e / 1,Relapse / 2,None / 3,Relapse"
    options = {"time": "t", "event": "e", "event_value": "Relapse", "drop_invalid": drop_invalid}
    with command_refuses("^(?!.*--drop-invalid).*--not-missing=None"):
        run(text, **options)
    assert median(run(text, **options, not_missing="None")) == 3
    with command_refuses("--study-end.*may be the censored rows"):
        run(
            "a,b / 2020-01-01,2020-02-01 / 2020-01-01,",
            onset="a",
            end="b",
            drop_invalid=drop_invalid,
        )


@pytest.mark.parametrize("cell", ["unknown", "Missing", "?"])
def test_only_a_blank_means_no_event(cell):
    with command_refuses("1 of 3 rows.*'b' is unknown in line 3"):
        run(f"a,b / 1,2 / 1,{cell} / 1,NA", left="a", right="b")
    with command_refuses("1 of 2 rows.*'b' is unknown in line 2"):
        run(f"a,b / 2020-01-01,{cell} / 2020-01-01,", onset="a", end="b", study_end="2021-01-01")
