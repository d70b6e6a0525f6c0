"""Each layout is written here from one known table, and must give that table back."""

import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.rates import read_life_table

KEYS = {"sex": ["female", "male"], "year": [2000, 2001], "age": range(111)}
TRUTH = pd.MultiIndex.from_product(KEYS.values(), names=list(KEYS)).to_frame(index=False)
TRUTH["rate"] = (
    2e-5 * np.exp(0.095 * TRUTH["age"]) * np.where(TRUTH["sex"] == "male", 1.5, 1)
) * 0.97 ** (TRUTH["year"] - 2000)
BY_SEX = TRUTH.pivot(index=["year", "age"], columns="sex", values="rate").reset_index()


def read(text, **options):
    return read_life_table(io.StringIO(text), **options)


def assert_is_truth(table, truth=TRUTH):
    table = table.query("sex != 'total'") if "sex" in table else table
    keys = list(truth.columns.drop("rate"))
    assert set(table) == set(truth)
    pd.testing.assert_frame_equal(
        table[list(truth)].sort_values(keys, ignore_index=True),
        truth.sort_values(keys, ignore_index=True),
        check_dtype=False,
    )


def aligned(title, header, rows):
    lines = ["".join(f"{cell:>25}" for cell in row) for row in [header, *rows]]
    return "\r\n".join([f"{title}\tLast modified: 01 Jan 2024;  Methods: v6", "", *lines, ""])


def age_label(age):
    return "110+" if age == 110 else str(age)


def test_death_rates_of_the_human_mortality_database():
    rows = [[y, age_label(a), f, m, (f + m) / 2] for y, a, f, m in BY_SEX.itertuples(index=False)]
    rows[110][3] = "."
    rows = [
        *rows[:111],
        *(["2001-", row[1], 9, 9, 9] for row in rows[111:]),
        *(["2001+", *row[1:]] for row in rows[111:]),
    ]
    header = ["Year", "Age", "Female", "Male", "Total"]
    table = read(aligned("Sweden, Death rates (period 1x1), ", header, rows))
    truth = TRUTH.copy()
    truth.loc[332, "rate"] = truth.loc[331, "rate"]
    assert_is_truth(table, truth)
    assert "1 without a rate" in table.attrs["read_as"]


def test_a_life_table_for_one_sex_takes_it_from_the_title():
    men = TRUTH.query("sex == 'male'")
    rows = [[y, age_label(a), m, 0.5, 0.5, 9, 9, 9, 9, 9] for _, y, a, m in men.to_numpy()]
    header = ["Year", "Age", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"]
    assert_is_truth(read(aligned("Life tables at 2 percent interest, Males", header, rows)), men)


@pytest.mark.parametrize(
    "published",
    [
        TRUTH.assign(deaths=np.arange(len(TRUTH)) % 50),
        TRUTH.assign(qx=-np.expm1(-TRUTH["rate"])).drop(columns="rate"),
        TRUTH.assign(rate=TRUTH["rate"] * 1e5).rename(columns={"rate": "Rate per 100,000"}),
        TRUTH.assign(rate=TRUTH["rate"] * 1e3).rename(columns={"rate": "rate_per_1000"}),
        TRUTH.assign(**{"q(x)": -np.expm1(-TRUTH["rate"]), "M(x)": 9e3}).drop(columns="rate"),
        TRUTH.assign(rate=TRUTH["rate"] * 100).rename(columns={"rate": "mx (%)"}),
        BY_SEX,
        BY_SEX.rename(columns={"female": "mx_f", "male": "mx_m", "age": "Age (years)"}),
        TRUTH.pivot(index=["sex", "age"], columns="year", values="rate").reset_index(),
        TRUTH.pivot(index=["sex", "year"], columns="age", values="rate").reset_index(),
    ],
)
@pytest.mark.parametrize(
    "style",
    [{}, {"sep": ";", "decimal": ","}, {"index_label": False, "quoting": csv.QUOTE_NONNUMERIC}],
)
def test_long_and_wide_tables(published, style):
    published = published.rename(index=lambda row: str(row + 1))  # R's row names
    assert_is_truth(read(published.to_csv(**style)))


def test_statas_popmort_keeps_its_codes(tmp_path):
    coded = TRUTH.assign(sex=np.where(TRUTH["sex"] == "male", 1, 2))
    popmort = coded.assign(prob=np.exp(-coded["rate"])).drop(columns="rate")
    popmort.rename(columns={"age": "_age", "year": "_year"}).to_stata(
        tmp_path / "popmort.dta", write_index=False
    )
    assert_is_truth(read_life_table(tmp_path / "popmort.dta"), coded)
    assert_is_truth(read_life_table(BY_SEX, sexes={"M": 1, "F": 2}), coded)


def test_tables_side_by_side_on_a_second_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "on these tables"])
    sheet = book.create_sheet("2000")
    sheet.append(["National life tables"])
    sheet.append(["Males", None, None, None, "Females"])
    sheet.append(["age", "mx", "ex", None] * 2)
    for _, age, women, men in BY_SEX.query("year == 2000").itertuples(index=False):
        sheet.append([age, men, 50, None, age, women, 60])
    book.save(tmp_path / "tables.xlsx")
    truth = TRUTH.query("year == 2000").drop(columns="year")
    assert_is_truth(read_life_table(tmp_path / "tables.xlsx", sheet=2), truth)


def test_a_column_of_indicators_and_coded_ages():
    ages = TRUTH["age"].map(lambda age: {0: "Y_LT1", 110: "Y_GE110"}.get(age, f"Y{age}"))
    rates = TRUTH.assign(age=ages, freq="A", geo="SE", indic_de="DEATHRATE")
    summary = rates[ages == "Y85"].assign(age="Y_GE85")
    published = pd.concat([rates, summary, rates.assign(indic_de="LIFEXP", rate=40)])
    published = published.rename(columns={"rate": "OBS_VALUE", "year": "TIME_PERIOD"})
    assert_is_truth(read(published.to_csv(index=False)))
    keys = published[["freq", "indic_de", "sex", "age", "geo"]].agg(",".join, axis=1)
    bulk = published.assign(keys=keys).pivot(
        index="keys", columns="TIME_PERIOD", values="OBS_VALUE"
    )
    assert_is_truth(
        read(bulk.to_csv(sep="\t", index_label="freq,indic_de,sex,age,geo\\TIME_PERIOD"))
    )


def test_probabilities_in_bands_give_back_the_survivors():
    table = read("Age group,nqx\n<1,0.01\n1-4,0.002\n5-9,0.001\n10 and over,1\nAll ages,1\n")
    assert table["age"].tolist() == [0, 1, 5, 10]
    hazard = table["rate"][:3] @ [1, 4, 5]
    assert np.exp(-hazard) == pytest.approx(0.99 * 0.998 * 0.999)
    assert table["rate"][3] == table["rate"][2]


@pytest.mark.parametrize(
    ("text", "code", "options", "last_rate"),
    [
        ("age,male\n60,0.1\n61,0.2", "kind_assumed", {"kind": "probability"}, -np.log(0.8)),
        ("age,qx\n60,0.1\n65,0.2", "span_assumed", {"kind": "annual-probability"}, -np.log(0.8)),
        ("age,mx\n79,50\n80,60", "divisor_assumed", {"per": 1000}, 0.06),
        ("age,mx\n79,5\n80,6", "divisor_assumed", {"per": 100}, 0.06),
        ("age,lung\n79,500\n80,600", "needs_divisor", {"per": 1e6}, 6e-4),
    ],
)
def test_a_guess_is_announced_until_it_is_settled(text, code, options, last_rate):
    with pytest.warns(slb.DataWarning) as caught:
        guessed = read(text)
    assert (guessed["rate"].iloc[-1] == pytest.approx(last_rate)) == (code == "divisor_assumed")
    assert [warning.message.notice.code for warning in caught] == [f"life_table_{code}"]
    assert read(text, **options)["rate"].iloc[-1] == pytest.approx(last_rate)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("age,rate\n0,0.1\n4-Jan,0.2", "life_table_label_unread"),
        ("age,rate\n0-4,0.1\n10-14,0.2", "life_table_band_absent"),
        ("age,rate\n0,0.1\n1,.\n2,0.1", "life_table_value_absent"),
        ("age,qx\n0,0.1\n1,7", "life_table_value_invalid"),
        ("Death rates (cohort)\nyear,age,mx\n1950,0,0.1\n1950,1,0.1", "life_table_of_cohorts"),
        ("age,deaths,population\n0,1,100\n1,2,90", "rate_file_columns"),
        ("age,lung rate,nasal rate\n0,0.1,0.1\n1,0.2,0.2", "rate_columns_alike"),
    ],
)
def test_what_cannot_be_read_is_named(text, code):
    with pytest.raises(slb.DataError) as caught:
        read(text)
    assert caught.value.notice.code == code


def test_the_reference_tables(reference_path):
    for name, options, column in [("slopop", {}, "rate"), ("ewrates", {"per": 1e6}, "lung")]:
        path = reference_path(name)
        published = pd.read_csv(path).rename(columns={column: "rate"})
        published["rate"] /= options.get("per", 1)
        assert_is_truth(read_life_table(path, **options), published)


def test_years_in_a_line_above_the_sexes():
    wide = BY_SEX.pivot(index="age", columns="year").swaplevel(axis=1)
    years, sexes = zip(*wide.columns, strict=True)
    rows = [["", "", *years], ["Indicator", "Age Group", *sexes]]
    for name, values in {"nMx - death rate": wide, "ex - expectation of life": wide * 9}.items():
        rows += [[name, *row] for row in values.itertuples()]
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL):
        csv.writer(text := io.StringIO(), quoting=quoting).writerows(rows)
        assert_is_truth(read(text.getvalue()))


@pytest.mark.parametrize(
    "heading",
    [
        "per 1e5",
        "per 10^5",
        "per 10⁵",
        "per hundred thousand",
        "/100000",
        "_100k",
        "per 100000 man-years",
        "per 100000 persons",
    ],
)
def test_ways_to_write_a_divisor(heading):
    assert read(f"age,rate {heading}\n0,1\n1,2").to_dict("list") == {
        "age": [0, 1],
        "rate": [1e-5, 2e-5],
    }


@pytest.mark.parametrize(
    ("title", "sexes"), [("Isle of Man", []), ("Table F", []), ("Total males", ["male"] * 2)]
)
def test_only_a_sex_in_the_title_is_taken_for_one(title, sexes):
    assert list(read(f"{title}\nage,mx\n0,0.01\n1,0.02").get("sex", [])) == sexes


@pytest.mark.parametrize("name", ["dx", "site number", "hazard", "age_at_onset", "period", "time"])
def test_a_group_may_have_any_name(name):
    truth = TRUTH.rename(columns={"sex": name})
    assert_is_truth(read(truth.assign(ax=0.5, lx=range(len(truth))).to_csv()), truth)


@pytest.mark.parametrize(
    ("text", "column", "values"),
    [
        ("age_end,age_start,rate\n4,0,0.1\n9,5,0.2", "age", [0, 5]),
        ("age,rate\n0.0e+00,0.1\n5.0e+01,0.2", "age", [0, 50]),
        ("age,male 2000-2002,male 2001-2003\n0,0.01,0.01", "year", [2001, 2002]),
        ("age,1995-99,2000-04\n0,0.01,0.01", "year", [1995, 2000]),
        ("age,survival rate\n0,0.9", "rate", [-np.log(0.9)]),
        ("age,mortality probability\n0,0.1", "rate", [-np.log(0.9)]),
        ("For the cohort study\nyear,age,rate\n2000,0,0.1\n2000,1,0.1", "year", [2000, 2000]),
    ],
)
def test_headings_and_labels_that_could_be_misread(text, column, values):
    assert read(text)[column].tolist() == pytest.approx(values)


@pytest.mark.parametrize(
    ("text", "code", "options"),
    [
        ("Rates per 100000\nage,rate\n0,0\n1,0.1\n2,1.5", "title_unheeded", {"per": 1e5}),
        ("age,px\n0-4,0.99\n5-9,0.98", "year_assumed", {"kind": "survival"}),
    ],
)
def test_a_doubt_is_announced_until_it_is_settled(text, code, options):
    with pytest.warns(slb.DataWarning) as caught:
        read(text)
    assert [warning.message.notice.code for warning in caught] == [f"life_table_{code}"]
    read(text, **options)
