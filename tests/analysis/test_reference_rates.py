import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import cli

from ..helpers import command_refuses

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame({"entry": RNG.uniform(50, 60, 200), "born": RNG.uniform(1940, 1950, 200)})
ROWS["exit"] = ROWS["entry"] + RNG.exponential(10, 200)
ROWS = ROWS.assign(died=np.arange(200) % 3 > 0, sex=np.resize(["f", "m"], 200))
KEYS = pd.MultiIndex.from_product([["f", "m"], [0, 60], [1950, 2005]], names=["sex", "age", "year"])
RATES = pd.DataFrame({"rate": np.arange(1, 9) / 100}, KEYS).reset_index()
AGES = {"time": "exit", "entry": "entry", "event": "died", "born": "born"}
EXPECTED = slb.rates.smr(
    slb.make_target(ROWS["exit"], ROWS["died"], ROWS["entry"]),
    RATES,
    offsets={"year": ROWS["born"]},
    by=ROWS["sex"],
)["expected"]


@pytest.fixture
def path(tmp_path):
    RATES.to_csv(tmp_path / "rates.csv", index=False)
    return tmp_path / "rates.csv"


@pytest.mark.slow
def test_ages_with_a_row_left_out_give_the_librarys_figures_in_every_output(path, tmp_path):
    rows = pd.concat([ROWS[:1].assign(born=np.nan), ROWS], ignore_index=True)
    report = slb.analyze(rows, **AGES, rates=path, group="sex", drop_invalid=True)
    values = report.to_dict()["expected_events"]
    ours = [values["groups"]["f"], values["groups"]["m"], values["all"]]
    assert [line["expected"] for line in ours] == pytest.approx(EXPECTED.tolist())
    assert "expected from the reference rates" in report.to_dict()["finding"]
    report.save(xlsx=tmp_path / "out.xlsx")
    assert (
        len(pd.read_excel(tmp_path / "out.xlsx", "Observed and expected", engine="openpyxl")) == 3
    )
    assert "the reference rates imply" in report.to_html()


def test_times_that_are_matched_to_rates_are_called_ages(path):
    text = str(slb.analyze(ROWS, **AGES, rates=path, at=70))
    assert "To age 70" in text and "median age at the event" in " ".join(text.split())
    assert "to time" not in text


def test_dates_in_days_give_the_same(path, tmp_path, capsys):
    def dates(years):
        return (pd.Timestamp("1970") + pd.to_timedelta((years - 1970) * 365.25, "D")).dt.date

    ends = {"birth": 0, "began": ROWS["entry"], "ended": ROWS["exit"]}
    rows = ROWS.assign(**{name: dates(ROWS["born"] + age) for name, age in ends.items()})
    rows.to_csv(tmp_path / "study.csv")
    options = {"onset": "began", "end": "ended", "event": "died", "born": "birth", "rates": path}
    values = slb.analyze(tmp_path / "study.csv", **options).to_dict()["expected_events"]
    assert values["all"]["expected"] == pytest.approx(EXPECTED["all"], rel=1e-3)
    flags = [f"--{name}={value}" for name, value in options.items()]
    assert cli.main(["analyze", str(tmp_path / "study.csv"), *flags]) == 0
    assert "Observed and expected events" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        (RATES.drop(1), {}, "gap. The first is at sex='f', age=0, year=2005"),
        (RATES.query("sex == 'f'"), {}, "no rows for sex='m'"),
        (RATES.assign(region="north"), {}, "'region', and the study has none"),
        (RATES.assign(rate="high"), {}, "In the file of rates: .*high"),
        (RATES.drop(columns="rate"), {}, "It needs 'age'"),
        (RATES, {"born": None}, "--born"),
        (RATES, {"design": "length-biased"}, "--design truncated"),
    ],
)
def test_what_cannot_be_matched_is_named(path, rates, options, message):
    rates.to_csv(path, index=False)
    with command_refuses(message):
        slb.analyze(ROWS, rates=path, **AGES | options)


def test_rates_in_another_unit_give_no_ratio_in_the_finding(path):
    RATES.assign(rate=1e5 * RATES["rate"]).to_csv(path, index=False)
    values = slb.analyze(ROWS, rates=path, **AGES).to_dict()
    assert "another unit" in values["finding"] and "a ratio of" not in values["finding"]
    assert any("per 100,000" in warning for warning in values["warnings"])


def test_an_output_never_replaces_the_rates(path):
    before = path.read_bytes()
    with pytest.raises(slb.DataError):
        slb.analyze(ROWS, rates=path, **AGES).save(html=path)
    assert path.read_bytes() == before


# The same study on every scale. Its rows in whole days, so that dates lose nothing.
DAYS = (ROWS[["born", "entry", "exit"]] - [1970, 0, 0]).mul(365.25).round().astype(int)
STUDY = ROWS[["died", "sex"]].assign(
    birth=pd.to_datetime(DAYS["born"], unit="D"),
    began=pd.to_datetime(DAYS["born"] + DAYS["entry"], unit="D"),
    ended=pd.to_datetime(DAYS["born"] + DAYS["exit"] + 1, unit="D"),
    age=DAYS["entry"] / 365.25,
    last_age=(DAYS["exit"] + 1) / 365.25,
    days=DAYS["exit"] + 1 - DAYS["entry"],
)
STUDY = STUDY.assign(years=STUDY["days"] / 365.25, months=STUDY["days"] / 30.4375)
STUDY["year"] = 1970 + (DAYS["born"] + DAYS["entry"] + 0.125) / 365.25
PLACED = {"offsets": STUDY[["age", "year"]], "match": STUDY["sex"]}
ON_STUDY = slb.make_target(STUDY["years"], STUDY["died"])
DATES = {"onset": "began", "end": "ended", "born": "birth"}


def codes(report):
    return [warning.code for warning in report._findings.warnings]


@pytest.mark.parametrize(
    "options",
    [
        {"time": "last_age", "entry": "age", "born": "birth"},
        {"onset": "birth", "enrolled": "began", "end": "ended", "time_scale": "age"},
        DATES,
        {"onset": "began", "end": "ended", "age": "age", "unit": "months"},
        {"time": "years", "age": "age", "year": "year"},
        {"time": "months", "age": "age", "born": "birth"},
        {"time": "days", "born": "birth", "year": "began"},
    ],
)
def test_every_way_to_state_the_scales_gives_one_ratio(path, options):
    report = slb.analyze(STUDY, event="died", rates=path, **options)
    values = report.to_dict()
    expected = slb.rates.smr(ON_STUDY, RATES, **PLACED).loc["all", "expected"]
    assert values["expected_events"]["all"]["expected"] == pytest.approx(expected)
    assert len(values["rates_by_band"]) == 3 and set(codes(report)) <= {"start_chosen"}
    for bands in map(pd.DataFrame, values["rates_by_band"].values()):
        totals = bands[["expected", "events", "person_time"]].sum().tolist()
        assert totals == pytest.approx([expected, STUDY["died"].sum(), STUDY["years"].sum()])


def test_time_on_study_is_not_taken_for_age_in_silence(path):
    path.write_text("age,rate\n0,0.005\n50,0.01\n70,0.05\n")
    rows = pd.DataFrame({"age": 70, "years": 10, "died": [0, 1] * 50})
    options = {"time": "years", "event": "died", "rates": path}
    assert "--age" in str(slb.analyze(rows, **options))
    values = slb.analyze(rows, age="age", **options).to_dict()
    assert values["expected_events"]["all"]["ratio"] == pytest.approx(1)


def test_deaths_on_the_day_of_entry_count_as_in_the_library(path):
    rows = STUDY.assign(years=STUDY["years"].mask(STUDY.index < 6, 0))
    report = slb.analyze(rows, time="years", event="died", age="age", year="year", rates=path)
    with pytest.warns(slb.DataWarning):
        table = slb.rates.smr(slb.make_target(rows["years"], rows["died"]), RATES, **PLACED)
    assert report.to_dict()["expected_events"]["all"]["observed"] == table.loc["all", "observed"]
    assert codes(report) == ["rows_of_no_length"]


def test_sex_is_matched_by_its_meaning(path):
    wide = RATES.pivot(index=["age", "year"], columns="sex", values="rate")
    wide.set_axis(["Female rate", "Male rate"], axis=1).to_csv(path)
    coded = ROWS.assign(sex=np.where(ROWS["sex"] == "m", 1, 2)).rename(columns={"sex": "gender"})
    with command_refuses("--sex-codes"):
        slb.analyze(coded, **AGES, rates=path)
    labelled = {"label": {"gender": {1: "Men", 2: "Women"}}}
    for rows, options in [(ROWS, {}), (coded, labelled), (coded, {"sex_codes": (1, 2)})]:
        values = slb.analyze(rows, **AGES, rates=path, **options).to_dict()
        assert values["expected_events"]["all"]["expected"] == pytest.approx(EXPECTED["all"])


@pytest.mark.parametrize("period", ["2005,2009", (2005, 2009), "2005-01-01,2009-12-31"])
def test_a_period_has_the_deaths_of_its_first_and_last_days(period):
    rows = STUDY.assign(died=True)
    rows.loc[:3, "began"] = pd.Timestamp("2004-06-01")
    rows.loc[:3, "ended"] = pd.to_datetime(["2004-12-31", "2005-01-01", "2009-12-31", "2010-01-01"])
    values = slb.analyze(rows, onset="began", end="ended", event="died", period=period).to_dict()
    first, last = pd.Timestamp("2005-01-01"), pd.Timestamp("2009-12-31")
    days = rows["ended"].clip(upper=last) - rows["began"].clip(lower=pd.Timestamp("2004-12-31"))
    assert values["groups"]["all"]["events"] == rows["ended"].between(first, last).sum()
    assert values["n"] == (days.dt.days > 0).sum()
    assert values["event_rates"]["all"]["person_time"] == pytest.approx(days.dt.days.clip(0).sum())


def test_one_date_of_enrolment_before_some_onsets_points_to_a_period():
    with command_refuses("--period"):
        slb.analyze(STUDY, onset="began", end="ended", enrolled="2000-01-01")


@pytest.mark.slow
def test_net_survival_in_a_period_is_the_librarys_in_every_output(path, tmp_path):
    options = {"period": "2000,2012", "at": [1461], "group": "sex", "net": True}
    report = slb.analyze(STUDY, **DATES, event="died", rates=path, **options)
    window = ("2000-01-01", "2012-12-31")
    y, rows = slb.rates.period_target(ON_STUDY, STUDY["began"], window, unit="years")
    placed = {"offsets": STUDY.loc[rows, ["age", "year"]], "by": STUDY["sex"][rows]}
    expected = slb.rates.net_survival(y, RATES, [4], **placed)
    for sex, (ours,) in report.to_dict()["net_survival"].items():
        assert ours["estimate"] == pytest.approx(expected.loc[(sex, 4), "estimate"])
        assert ours["se"] == pytest.approx(expected.loc[(sex, 4), "se"])
    assert report.to_dict()["finding"].startswith("Net survival to 1461 days")
    assert "Net survival, with 95% bands" in report.to_html()
    report.save(xlsx=tmp_path / "out.xlsx")
    assert len(pd.read_excel(tmp_path / "out.xlsx", "Net survival", engine="openpyxl")) == 2


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"time": "last_age", "entry": "age", "age": "age"}, "age_with_ages"),
        ({"time": "last_age", "entry": "age", "born": "birth", "net": True}, "net_not_available"),
        ({"time": "years", "age": "age", "period": "2010,2005"}, "period_unread"),
        ({"time": "years", "age": "age", "period": "1900,1905"}, "period_empty"),
        ({"time": "years", "period": "2000,2005", "design": "length-biased"}, "period_with_design"),
        (
            {"time": "years", "period": "2000,2005", "entry": "age", "incident": "died"},
            "period_with_incident",
        ),
        ({"time": "years", "age": "days"}, "rows_unusable"),
        (DATES | {"year": "year"}, "year_given_twice"),
    ],
)
def test_options_that_do_not_fit_are_refused(path, options, code):
    with pytest.raises(slb.DataError) as caught:
        slb.analyze(STUDY, event="died", rates=path, **options)
    assert caught.value.notice.code == code


def test_codes_in_the_table_meet_words_in_the_study(path):
    RATES.assign(sex=np.where(RATES["sex"] == "m", 1, 2)).to_csv(path, index=False)
    values = slb.analyze(ROWS, **AGES, rates=path, sex_codes="1,2").to_dict()
    assert values["expected_events"]["all"]["expected"] == pytest.approx(EXPECTED["all"])


def test_the_finding_says_first_that_early_deaths_were_not_seen(path):
    options = {"period": "2012,2020", "at": [5000], "net": True}  # all began before 2010
    report = slb.analyze(STUDY, **DATES, event="died", rates=path, **options)
    assert "net_time_unobserved" in codes(report)
    assert report.to_dict()["finding"].startswith("Net survival may be too high")


def test_net_survival_far_over_one_is_doubted(path):
    rows = STUDY.assign(died=np.arange(200) % 12 == 0)
    report = slb.analyze(rows, **DATES, event="died", rates=path, net=True)
    assert "net_above_one" in codes(report)


@pytest.mark.parametrize("began", ["2004-06-01", "2004-06-01 08:00"])
@pytest.mark.parametrize(
    ("ended", "inside"),
    [
        ("2004-12-31 12:00", 0),
        ("2005-01-01 02:00", 1),
        ("2009-12-31 23:00", 1),
        ("2010-01-01 01:00", 0),
    ],
)
def test_a_period_runs_from_midnight_to_midnight(began, ended, inside):
    ends = pd.to_datetime([ended, "2007-01-01 09:00", "2008-01-01 09:00"])
    rows = pd.DataFrame({"began": pd.Timestamp(began), "ended": ends})
    values = slb.analyze(rows, onset="began", end="ended", period="2005,2009").to_dict()
    y = slb.make_target((rows["ended"] - rows["began"]) / np.timedelta64(1, "D"))
    y, _ = slb.rates.period_target(y, rows["began"], ("2005-01-01", "2009-12-31"), unit="days")
    assert values["groups"]["all"]["events"] == y["event"].sum() == 2 + inside


@pytest.mark.slow
def test_net_survival_of_a_group_called_all(path):
    def net(labels):
        rows = STUDY.assign(kind=np.resize(labels, 200))
        report = slb.analyze(rows, **DATES, event="died", rates=path, net=True, group="kind")
        return report.to_dict()["net_survival"]

    assert net(["all", "aml"])["all"] == net(["a", "aml"])["a"]


def test_a_code_for_one_sex_may_be_the_tables_word_for_the_other(path):
    RATES.assign(sex=RATES["sex"].str.upper()).to_csv(path, index=False)
    rows = ROWS.assign(sex=np.where(ROWS["sex"] == "m", "H", "M"))
    values = slb.analyze(rows, **AGES, rates=path, sex_codes="H,M").to_dict()
    assert values["expected_events"]["all"]["expected"] == pytest.approx(EXPECTED["all"])


def test_one_countrys_rates_for_several_draw_a_warning(path):
    RATES.assign(country="SE").to_csv(path, index=False)
    for countries in (["SE"], ["SE", "NO"]):
        report = slb.analyze(ROWS.assign(country=np.resize(countries, 200)), **AGES, rates=path)
        assert ("rates_of_one_place" in codes(report)) == (len(countries) > 1)


@pytest.mark.parametrize("labels", [(1990, 2000), ("1990-1999", "2000-2009")])
def test_a_period_that_the_study_also_has_is_a_group(path, labels):
    def relabelled(table):
        return table.assign(period=np.where(table["sex"] == "f", *labels)).drop(columns="sex")

    rates = RATES.query("year == 1950").drop(columns="year")
    y = slb.make_target(ROWS["exit"], ROWS["died"], ROWS["entry"])
    expected = slb.rates.smr(y, rates, match=ROWS["sex"]).loc["all", "expected"]
    relabelled(rates).to_csv(path, index=False)
    values = slb.analyze(relabelled(ROWS), **AGES, rates=path).to_dict()
    assert values["expected_events"]["all"]["expected"] == pytest.approx(expected)


def test_a_period_and_a_condition_choose_rows_together(path):
    options = DATES | {"event": "died", "rates": path, "period": "2005,2009"}
    chosen = slb.analyze(STUDY, where="sex=m", **options).to_dict()
    alone = slb.analyze(STUDY.query("sex == 'm'"), **options).to_dict()
    assert chosen["expected_events"] == alone["expected_events"]
