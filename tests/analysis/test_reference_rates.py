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
