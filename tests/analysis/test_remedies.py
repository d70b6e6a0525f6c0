"""Each remedy that is printed as a whole flag is typed as printed, and its notice must then go."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import cli
from sklsurv_lb.exceptions import Notice

from ..test_exceptions import CATALOGUE  # with the messages of every module

T = "--time t"
DATES = "--onset a --end b"
ENTRY = "--time t --entry a"
RANGES = "--onset a --onset-latest z --end b --enrolled c"
SURVEY = "--time t --design current-duration"


def spread(n, seed=0):
    return np.random.default_rng(seed).uniform(size=n)


def late_entrants(*rows):
    """Return some rows of entry, time and event, before 60 subjects who enter after time 5."""
    entry = 5 + spread(60)
    late = pd.DataFrame({"a": entry, "t": entry + 1 + 5 * spread(60, 1), "e": 1})
    return pd.DataFrame([*rows, *late.to_numpy()], columns=late.columns)


def late_group():
    early = pd.DataFrame({"a": 0.0, "t": 12 * spread(60, 2), "e": 1, "g": "early"})
    return pd.concat([early, late_entrants().assign(g="late")])


def late_causes():
    table = late_entrants((0, 1, 1))
    return table.assign(e=2 - np.arange(61) % 2, x=spread(61, 4))


def early_visits():
    """Return rows of which the first to enter all fail before their next visit."""
    entry = 10 * spread(80)
    left = np.where(entry < 3, entry, entry + 5 * spread(80, 1))
    return pd.DataFrame({"a": entry, "l": left, "r": left + 2})


def prevalent(shares):
    """Return lifetimes of which these shares had passed at entry: uniform under length bias."""
    time = np.random.default_rng(3).gamma(3, size=len(shares))
    return pd.DataFrame({"t": time, "a": time * shares})


def opposite_drifts():
    shares = np.sort(spread(200))
    return prevalent(shares).assign(g=np.arange(200) // 100)


def ranges(entry, life):
    seen = life > entry
    return pd.DataFrame({"a": 0, "z": 0.1, "c": entry[seen] + 0.1, "b": life[seen] + 0.1})


def dated_ranges():
    onset = pd.Timestamp("1920-01-01") + pd.to_timedelta(np.arange(200), "D")
    entry = 29_000 + 3000 * spread(200)
    life = entry + 1 - 1500 * np.log(spread(200, 1))
    enrolled, end = (onset + pd.to_timedelta(days.round(), "D") for days in (entry, life))
    return pd.DataFrame({"a": onset.strftime("%Y-%m"), "c": enrolled, "b": end})


def labelled(path):
    table = pd.DataFrame({"t": 1 + spread(12), "x": np.int8([0, 1, 5, 20] * 3)})
    table.to_stata(path, write_index=False, value_labels={"x": {0: "None"}})


def ages(code):
    return "t;x / " + " / ".join([*(f"{n};{20 + n * 7 % 11}" for n in range(1, 12)), f"12;{code}"])


# The code, the table (text, in which "/" parts rows, or a frame), and the flags that provoke it.
AGED = pd.DataFrame({"age": 60 + 20 * spread(80), "months": 100 * spread(80, 1)})
CASES = [
    ("times_may_be_ages", AGED.assign(t=AGED["age"] + AGED["months"] / 12), "--time t --entry age"),
    ("ages_start_at_birth", AGED.assign(t=AGED["age"], b=1930.5), "--time t --born b"),
    ("times_outlast_life", AGED.assign(t=30 * AGED["months"]), "--time t --age age"),
    ("units_mixed", AGED, "--entry age --follow-up months"),
    ("value_has_other_cases", "t,g / 1,AA / 2,aa", f"{T} --where g=AA"),
    ("value_has_other_cases", "t,e / 1,Dead / 2,dead / 3,no", f"{T} --event e --event-value dead"),
    ("value_matches_several_cases", "t,g / 1,AA / 2,aa", f"{T} --where g=Aa"),
    ("where_cell_not_comparable", "t,x / 1,3 / 2,not done / 3,4", f"{T} --where x>3"),
    ("labels_differ_by_case", "t,g / 1,M / 2,m / 3,F", f"{T} --group g"),
    *(
        ("value_may_mean_missing", ages(code), f"{T} --covariates x")
        for code in ("999", "99.90", "99,90", "-9", "9.99E2", "−99")
    ),
    ("value_may_mean_missing", ages("999"), f"{T} --where x>21"),
    ("value_may_mean_missing", ages("999").replace("x", "x (1=a)"), f"{T} --covariates 'x (1=a)'"),
    (
        "value_may_mean_missing",
        "t,g / 1,a / 2,[Unknown] / 3,[unknown]",
        f"{T} --group g --group-case merge",
    ),
    (
        "value_may_mean_missing",
        "a,b,e / 13/01/2020,14/02/2020,0 / 13/01/2020,31/12/9999,1 / 13/01/2020,15/03/2020,1",
        f"{DATES} --event e",
    ),
    ("cell_a_missing_code", "t / 1 / [Not Available] / 3", f"{T} --drop-invalid"),
    ("cell_spelt_as_missing", "t,g / 1,EU / 2,NA", f"{T} --group g --drop-invalid"),
    ("cell_spelt_as_missing", "t,g / 1,EU / 2,--", f"{T} --group g --drop-invalid"),
    ("covariate_spelt_as_missing", "t,g / 1,a / 2,b / 3,NA / 4,a / 5,NA", f"{T} --covariates g"),
    ("covariate_value_labelled", labelled, f"{T} --covariates x"),
    ("rows_unusable", "t / 1 / x / 3", T),
    ("decimal_mark_unclear", "t;x / 1,234;a / 2,345;b", T),
    ("decimal_point_assumed", "t\tx / 850\ta / 1.204\tb", T),
    ("year_of_two_digits", "a,b / 13/01/20,14/02/21", DATES),
    ("date_order_unclear", "a,b / 01/02/2020,03/04/2021", DATES),
    ("date_format_without_day", "a,b / 2020-01,2021-03", f"{DATES} --date-format %Y-%m"),
    ("cell_a_decimal_year", "a,b / 1998.917,2001.25 / 1990.5,1999.75", DATES),
    (
        "day_numbers_like_years",
        "a,b / 1998.917,2001.25 / 1990.5,1999.75",
        f"{DATES} --date-format r",
    ),
    ("cell_a_day_number", "a,b / 41415,41500 / 41000,42000", DATES),
    (
        "cell_a_partial_date",
        "a,b / 2013-05,2015-01-02 / 2013-06,2014-03-04 / 2012-01,2016-03-04",
        DATES,
    ),
    ("status_column_unused", "t,died / 1,1 / 2,0", T),
    ("event_column_is_cnsr", "t,CNSR / 1,1 / 2,0", f"{T} --event CNSR"),
    ("identifier_repeats", "id,a,t,e / 1,0,1,0 / 1,1,3,1 / 2,0,2,1", f"{ENTRY} --event e"),
    ("weight_column_not_counts", "t,w / 1,1.5 / 2,2.5", f"{T} --weights w"),
    ("cause_cell_missing", "t,c / 1,1 / 2, / 3,2", f"{T} --cause c"),
    ("no_row_censored", "t,c / 1,1 / 2,2", f"{T} --cause c"),
    ("censored_label_unknown", "t,c / 1,a / 2,b", f"{T} --cause c"),
    ("every_entry_zero", "t,a / 1,0 / 2,0", f"{ENTRY} --design length-biased"),
    ("prevalent_cases_need_entry", "t,i / 1,0 / 2,1 / 3,0 / 4,1", f"{T} --incident i"),
    (
        "stationarity_rejected_in_study",
        prevalent(spread(80) ** 4),
        f"{ENTRY} --design length-biased",
    ),
    (
        "stationarity_rejected_in_group",
        opposite_drifts(),
        f"{ENTRY} --group g --design length-biased",
    ),
    (
        "tiny_time_dominates",
        pd.DataFrame({"t": [1e-4, *(1 + spread(40))]}),
        f"{T} --design length-biased",
    ),
    ("curve_collapses", late_entrants((0, 1, 1)), f"{ENTRY} --event e --start 0"),
    ("risk_set_empty", late_entrants((0, 1, 0)), f"{ENTRY} --event e --start 0"),
    ("curve_fragile", late_entrants((0, 1, 1), (0, 9, 1)), f"{ENTRY} --event e --start 0"),
    ("curves_start_apart", late_group(), f"{ENTRY} --group g --start 0"),
    ("adjustment_gathers_events", early_visits(), "--left l --right r --entry a --start 0"),
    (
        "fine_gray_weights_infinite",
        late_causes(),
        f"{ENTRY} --cause e --covariates x --fine-gray --start 0",
    ),
    (
        "rates_need_follow_up",
        prevalent(spread(30)),
        f"{ENTRY} --design length-biased --rates rates.csv",
    ),
    ("followed_from_birth", prevalent(spread(30)), f"{T} --rates rates.csv"),
    ("life_table_kind_assumed", prevalent(spread(30)), f"{ENTRY} --rates unnamed.csv"),
    ("life_table_span_assumed", prevalent(spread(30)), f"{ENTRY} --rates banded.csv"),
    ("life_table_divisor_assumed", prevalent(spread(30)), f"{ENTRY} --rates per_1000.csv"),
    ("life_table_year_assumed", prevalent(spread(30)), f"{ENTRY} --rates survival.csv"),
    ("life_table_title_unheeded", prevalent(spread(30)), f"{ENTRY} --rates titled.csv"),
    ("unit_needed_for_years", "days / 30 / 400", "--time days --rates rates.csv"),
    ("current_duration_zero", pd.DataFrame({"t": [0, *(9 * spread(40) ** 2)]}), SURVEY),
    (
        "answers_on_coarser_grid",
        pd.DataFrame({"t": 6 * np.floor(-3 * np.log(spread(99)))}),
        f"{SURVEY} --resolution 1",
    ),
    ("option_needs_ranges", dated_ranges(), f"{DATES} --distribution weibull"),
    (
        "ranges_are_numbers",
        "a,z,b / 1990,1991,1995 / 1991,1993,1999 / 1990,1992,2004",
        f"{DATES} --onset-latest z",
    ),
    (
        "family_before_entry",
        dated_ranges(),
        f"{DATES} --enrolled c --partial-dates window",
    ),
    (
        "steady_onsets_contradicted",
        ranges(-np.log(spread(300)), 6 * spread(300, 1)),
        f"{RANGES} --design length-biased --distribution weibull",
    ),
]
RATE_FILES = {
    "rates": ("rate", 0.1, 0.2),
    "unnamed": ("lung", 0.1, 0.2),
    "banded": ("qx", 0.1, 0.2),
    "per_1000": ("mx", 100, 200),
    "survival": ("px", 0.9, 0.8),
}
# The notices with such a remedy that have no case, and why.
WITHOUT_CASE = {
    "life_table_needs_divisor": "a report gives rates_in_another_unit in its place",
    "covariate_given_twice": "the column must also leave --strata, as the remedy says",
    "fractions_taken_as_counts": "the command refuses such weights first",
    "fractional_counts_in_test": "the command refuses such weights first",
    "fractional_counts_for_intervals": "the command refuses such weights first",
    "nobody_enters_early": "it is of a regression's own curves, which a report does not show",
    "mean_before_first_entry": "no table is known that provokes it in a report",
    "groups_not_comparable": "a report gives curves_start_apart in its place",
}


def is_whole_flag(remedy):
    """Say whether a remedy prints a flag that needs no choice by the user."""
    return remedy.flag is not None and (remedy.value is not None or "{shell_" in remedy.text)


def printed_flag(problem, remedy):
    """Return the words of a remedy's flag, as a shell would take them from the message."""
    text = remedy.setting(command=True)
    if remedy.value is None:
        text = re.search(rf"{remedy.flag}=\S+", remedy.text)[0][:-1].format(**problem.facts)
    assert text in problem.for_command()
    return shlex.split(text)


def with_parts(notices):
    for each in notices:
        if isinstance(each, Notice):
            yield each
            for fact in each.facts.values():
                yield from with_parts(fact if isinstance(fact, list) else [fact])


def outcome(path, words):
    """Return the notices of a run, and the code of its error, if it ends in one."""
    options = vars(cli._parser().parse_args(["analyze", str(path), *words]))
    for name in ("file", "json", "jobs", *cli._OUTPUTS):
        del options[name]
    try:
        findings = slb.analyze(path, **options)._findings
    except slb.DataError as error:
        return list(with_parts([error.notice])), error.notice.code
    return list(with_parts(findings.dropped + findings.notes + findings.warnings)), None


@pytest.mark.parametrize(("code", "table", "flags"), CASES, ids=[case[0] for case in CASES])
@pytest.mark.grid
def test_a_printed_remedy_works(code, table, flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, values in RATE_FILES.items():
        (tmp_path / f"{name}.csv").write_text("age,{}\n0,{}\n80,{}\n".format(*values))
    (tmp_path / "titled.csv").write_text("Rates per 100000\nage,rate\n0,0.01\n80,0.1\n")
    path = tmp_path / "study"
    if isinstance(table, str):
        path.write_text(table.replace(" / ", "\n") + "\n", encoding="utf-8")
    elif callable(table):
        table(path)
    else:
        table.to_csv(path, index=False)
    words = shlex.split(flags)
    notices, _ = outcome(path, words)
    assert code in [each.code for each in notices]
    problem = next(each for each in notices if each.code == code)
    remedies = list(filter(is_whole_flag, problem.remedies))
    assert remedies
    for remedy in remedies:
        kept = words[:-2] if "in its place" in remedy.text else words  # that of the last flag
        remedied = kept + printed_flag(problem, remedy)
        after, error = outcome(path, remedied)
        if remedy.flag == "--missing" and error == "rows_unusable":  # as a missing time makes it
            after, error = outcome(path, [*remedied, "--drop-invalid"])
        assert error is None, remedied
        assert not {code, "missing_code_absent"} & {each.code for each in after}, remedied


def test_every_such_remedy_has_a_case_or_a_reason():
    codes = {code for code in CATALOGUE if any(map(is_whole_flag, CATALOGUE[code].remedies))}
    assert codes - {case[0] for case in CASES} == set(WITHOUT_CASE)
