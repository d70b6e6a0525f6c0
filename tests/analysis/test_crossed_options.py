"""Options that each work alone, given together."""

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

pytestmark = pytest.mark.usefixtures("few_resamples")

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame({"time": RNG.gamma(2, size=60), "arm": np.resize(["a", "b"], 60), "event": 1})
COLUMNS = {"time": "time", "event": "event", "group": "arm"}


def test_start_stop_rows_with_sampling_weights_need_no_design():
    rows = ROWS.assign(id=ROWS.index, start=0.0, w=RNG.uniform(1, 5, 60))
    halves = [rows.assign(time=rows.time / 2, event=0), rows.assign(start=rows.time / 2)]
    options = COLUMNS | {"covariates": "arm", "weights": "w", "weight_kind": "survey"}
    split = slb.analyze(pd.concat(halves), entry="start", id="id", **options)
    assert split.regression.coef_ == pytest.approx(slb.analyze(rows, **options).regression.coef_)


@pytest.mark.parametrize(("entry", "primary"), [("entry", "LogRankTest"), (None, "MedianTest")])
def test_groups_with_incident_cases_have_a_primary_test(entry, primary):
    is_new = np.arange(60) < 20
    rows = ROWS.assign(new=is_new, entry=ROWS.time * np.linspace(0.1, 0.9, 60) * ~is_new)
    report = slb.analyze(rows, **COLUMNS, entry=entry, incident="new", design="length-biased")
    assert report.to_dict()["primary_test"] == primary


def test_the_methods_say_that_clusters_were_resampled():
    copies = pd.concat([ROWS.assign(site=ROWS.index)] * 4)
    report = slb.analyze(copies, time="time", cluster="site", design="length-biased")
    assert "bootstrap resamples of clusters" in report.to_dict()["methods"]


def codes(report):
    return [warning.code for warning in report._findings.warnings]


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"covariates": "arm", "adjusted": True}, "adjusted_needs_other_covariate"),
        ({"formula": "ifelse(is.na(x), 0, x)"}, "formula_handles_gaps"),
    ],
)
def test_a_model_that_cannot_be_had_is_refused_with_its_cause(options, code):
    rows = ROWS.assign(x=np.resize([1.5, 2, np.nan], 60))
    with pytest.raises(slb.exceptions.DataError) as caught:
        slb.analyze(rows, **COLUMNS, **options)
    assert caught.value.notice.code == code


@pytest.mark.parametrize(
    ("options", "is_biased"),
    [
        ({"where": "time<=2"}, True),
        ({"where": "time>1"}, True),
        ({"where": "event=1"}, True),
        ({"where": "time>1", "start": 1}, False),
        ({"where": "time<99"}, False),
    ],
)
def test_choosing_rows_by_their_outcome_draws_a_warning(options, is_biased):
    rows = ROWS.assign(event=np.resize([1, 1, 0], 60))
    report = slb.analyze(rows, time="time", event="event", **options)
    assert ("where_selects_by_outcome" in codes(report)) == is_biased


def test_calendar_bands_begin_on_new_years_day():
    ends = pd.to_datetime([f"{y}-{day}" for y in range(1998, 2003) for day in ("01-01", "12-31")])
    rows = pd.DataFrame({"onset": pd.Timestamp("1997-03-01"), "end": ends, "age": 50})
    options = {"onset": "onset", "end": "end", "age": "age", "period": "1999,2001"}
    bands = slb.analyze(rows, **options).to_dict()["rates_by_band"]["year"]
    assert [(band["from"], band["events"]) for band in bands] == [(1999, 2), (2000, 2), (2001, 2)]
    days = [6 * 365 + 365 + 1, 4 * 366 + 366 + 1, 2 * 365 + 365 + 1]
    assert [band["person_time"] * 365.25 for band in bands] == pytest.approx(days)


def test_an_onset_after_the_studys_end_is_not_blamed_on_the_rows_own_end():
    rows = pd.DataFrame({"onset": ["2000-01-01", "2005-01-01"], "end": "2006-01-01"})
    with pytest.raises(slb.exceptions.DataError, match="Onset comes after"):
        slb.analyze(rows, onset="onset", end="end", study_end="2003-01-01")


def test_recurrent_rows_that_are_all_events_draw_one_warning():
    rows = ROWS.assign(id=np.repeat(np.arange(40), [1, 2] * 20)).drop(columns="arm")
    rows["stop"] = rows.groupby("id")["time"].cumsum()
    rows = rows.assign(start=rows.groupby("id")["stop"].shift(fill_value=0), arm=rows.id < 20)
    report = slb.analyze(rows, entry="start", time="stop", event="event", id="id", group="arm")
    assert codes(report).count("follow_up_ends_at_last_event") == 1


def test_a_corrected_p_beside_its_plain_statistic_is_said_to_be_so():
    rows = ROWS.assign(family=np.arange(60) // 3)
    report = slb.analyze(rows, **COLUMNS, covariates="arm", cluster="family")
    assert "Each p allows for the clusters" in " ".join(report.to_text(full=True).split())


def test_a_curve_is_not_said_to_end_before_its_start():
    rows = pd.DataFrame({"entry": [0.0] * 9 + [12] * 3, "time": [*range(1, 10), 13, 14, 15]})
    rows["event"] = rows.time != 9
    report = slb.analyze(rows, time="time", entry="entry", event="event", start=10)
    assert "risk_set_empty" in codes(report)
    assert "curve to end" not in str(report.warnings)


def test_net_survival_is_of_death_whatever_its_column_is_called(tmp_path):
    rows = ROWS.rename(columns={"event": "endpoint"}).assign(age=60.5)
    rates = tmp_path / "rates.csv"
    pd.DataFrame({"age": [0, 50, 100], "rate": 0.01}).to_csv(rates, index=False)
    report = slb.analyze(rows, time="time", event="endpoint", age="age", rates=rates, net=True)
    assert "free of" not in report.to_text()


PATIENTS = ROWS.assign(age=60.0, old=124.0, status=np.resize([0, 1, 1, 2], 60), sex=[1, 2, 9] * 20)


@pytest.mark.parametrize(
    ("options", "codes"),
    [
        ({"event_name": "death"}, set()),
        ({"event_name": "relapse"}, {"net_event_not_death"}),
        ({"event": "status", "event_value": "1"}, {"net_deaths_censored"}),
        ({"event": "status", "event_value": ["1", "2"]}, set()),
        ({"age": "old", "rates": None, "net": False}, {"ages_outlast_life"}),
    ],
)
def test_net_survival_needs_every_death_and_bands_need_human_ages(options, codes, tmp_path):
    (rates := tmp_path / "rates.csv").write_text("age,rate\n0,0.002\n50,0.01\n80,0.1\n")
    usual = {"time": "time", "event": "event", "age": "age", "rates": str(rates), "net": True}
    report = slb.analyze(PATIENTS, **usual | options)
    watched = {"net_event_not_death", "net_deaths_censored", "ages_outlast_life"}
    assert {each.code for each in report._findings.warnings} & watched == codes


def test_no_remedy_is_offered_that_cannot_work(tmp_path):
    def remedies(rows, **options):
        with pytest.raises(slb.exceptions.DataError) as caught:
            slb.analyze(rows, **options)
        return [remedy.flag for remedy in caught.value.notice.remedies]

    rows = pd.DataFrame({"onset": ["2000-01-01", "2005-01-01"], "end": "2006-01-01"})
    dates = {"onset": "onset", "end": "end"}
    assert remedies(rows, **dates, study_end="2003-01-01") == ["--drop-invalid"]
    assert remedies(rows, **dates, where="onset<2003") == [None]
    (rates := tmp_path / "rates.csv").write_text("age,sex,rate\n0,male,0.02\n0,female,0.01\n")
    options = {"time": "time", "event": "event", "age": "age", "rates": str(rates)}
    assert remedies(PATIENTS, **options) == ["--sex-codes"]
    assert remedies(PATIENTS, **options, sex_codes="1,2") == [None]


@pytest.mark.parametrize(
    "options", [{"onset": "in", "born": "born"}, {"onset": "born", "enrolled": "in"}]
)
def test_a_birth_put_in_the_wrong_century_is_named_and_not_offered_for_dropping(options):
    rows = pd.DataFrame({"born": ["15/03/12", "15/03/72"], "in": "15/03/90", "out": "15/03/95"})
    with pytest.raises(slb.exceptions.DataError) as caught:
        slb.analyze(rows, end="out", date_format="%d/%m/%y", **options)
    assert caught.value.notice.code == "century_puts_dates_out_of_order"
    assert "drop_invalid" not in str(caught.value)


def test_a_code_that_spss_calls_missing_is_not_censored_in_silence(tmp_path):
    rows = pd.DataFrame({"left": np.arange(1.0, 9), "right": [3, 98, 5, 99, 7, 8, np.nan, 10]})
    pytest.importorskip("pyreadstat").write_sav(
        rows,
        path := tmp_path / "visits.sav",
        variable_value_labels={"right": {98: "Not seen", 99: "Unknown"}},
        missing_ranges={"right": [{"lo": 98, "hi": 99}]},
    )
    report = slb.analyze(path, left="left", right="right", drop_invalid=True)
    assert [note.code for note in report._findings.notes] == ["declared_missing_as_no_event"]
    assert [reason["lines"] for reason in report.to_dict()["dropped"]["reasons"]] == [[4]]


def test_the_century_of_two_digit_years_is_told_once():
    rows = pd.DataFrame({"born": "15/03/40", "in": "15/03/65", "out": ["15/03/95", "15/03/97"]})
    report = slb.analyze(rows, onset="in", end="out", born="born", date_format="%d/%m/%y")
    assert codes(report).count("century_assumed") == 1
