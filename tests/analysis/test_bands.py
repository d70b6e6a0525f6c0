import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.analysis.loading import load_study
from sklsurv_lb.analysis.options import Options
from sklsurv_lb.exceptions import DataError

ROWS = pd.DataFrame({"t": [4, 8, 3, 6], "e": [1, 1, 0, 1], "age": [41, 47, 52, 58]})
ROWS["w"] = [0.5, 1.5, 2.5, 3.5]
# Subject 1 has an event before 2005, subject 2 one within the period, and subject 3 one after it.
SPELLS = pd.DataFrame(
    [(1, 0, 2, 1), (1, 2, 7, 1), (2, 0, 6, 1), (2, 6, 9, 0), (3, 0, 12, 1)],
    columns=["id", "a", "t", "e"],
).assign(year=2000.4567, age=40.5)
START_STOP = {"time": "t", "entry": "a", "event": "e", "year": "year"}


def test_survey_weights_weight_the_bands_and_leave_no_interval():
    report = slb.analyze(ROWS, time="t", event="e", age="age", weights="w", weight_kind="survey")
    bands = pd.DataFrame(report.to_dict()["rates_by_band"]["age"]).set_index("from")
    assert bands.loc[50, ["events", "person_time"]].tolist() == pytest.approx([1.5, 15])
    assert bands.loc[50, "rate"] == pytest.approx(0.1)
    assert bands["person_time"].sum() == pytest.approx(ROWS["t"] @ ROWS["w"])
    assert bands["lower"].isna().all()


def test_an_event_that_the_bands_leave_out_is_told_of():
    report = slb.analyze(ROWS.assign(t=[0, 8, 3, 6]), time="t", event="e", age="age")
    assert [each.code for each in report._findings.warnings].count("rows_of_no_length") == 1


def test_bands_of_recurrent_events_say_that_they_count_the_first():
    text = slb.analyze(SPELLS, **START_STOP, id="id", age="age").to_text()
    assert "First events" in text.partition("Rates by age")[2]


def test_the_count_of_subjects_is_of_those_in_the_curves():
    values = slb.analyze(SPELLS, **START_STOP, id="id", period="2005,2009").to_dict()
    assert (values["n"], values["start_stop"]["n_subjects"]) == (2, 3)


@pytest.mark.parametrize("subject", ["id", "cluster"])
def test_an_event_before_the_period_is_the_subjects_first(subject):
    study = load_study(SPELLS, Options(**START_STOP, period="2005,2009", **{subject: "id"}))
    assert np.column_stack([study.y["time"], study.y["event"]]).tolist() == [
        [6, 1],
        [pytest.approx(9.5433), 0],
    ]
    assert study.for_regression().outcome.event.sum() == 2
    assert "first_event_before_period" in [each.code for each in study.warnings]


def test_a_period_after_every_first_event_is_refused():
    with pytest.raises(DataError) as error:
        load_study(SPELLS[:4], Options(**START_STOP, period="2007,2009", id="id"))
    assert error.value.notice.code == "all_had_event_before_period"
