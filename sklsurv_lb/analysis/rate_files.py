"""Reading a file of reference rates, and the columns that choose each row's rates in it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, Remedy, collect_warnings, notice, warn
from ..rates.life_table import read_life_table
from ..rates.table_words import SEX_COLUMNS, plain, read_band, sex_of
from ..tables.labels import as_label
from .names import Names
from .options import Options
from .origins import Origins
from .rows import RowReader
from .time_scale import times_are_ages

define(
    "rates_need_birth",
    "To find each row's rates, its {scales} must be known at every time.",
    set_option("Name the column of dates of birth with {setting}.", "born"),
    set_option("For times on study, name the column of ages at time 0 with {setting}.", "age"),
    set_option("Beside it, name the dates or decimal years at time 0 with {setting}.", "year"),
)
define(
    "rate_sex_unmatched",
    "The rates are for {known:quoted}, and nothing says which of them {label!r} in column "
    "{column!r} is.",
    set_option("Give the codes for male and female with {setting}, as in 1,2.", "sex_codes"),
)
_RECODE_SEX = Remedy("Write it in the file as the rates do, or leave out its rows.")
define(
    "rates_of_both_sexes",
    "The study has no column 'sex', so the rates are those of both sexes together.",
)
define(
    "rates_of_one_place",
    "The rates are those of {place!r}, and are used for every {column!r} in the study.",
    "If that is not meant, put each one's rates in the table.",
)
define("in_rate_file", "In the file of rates:")
define(
    "rate_column_not_in_study",
    "The file of rates has a column {column!r}, and the study has none of that name.",
    "Give the two the same name, or remove it from the rates.",
)
define(
    "rates_with_survey_weights",
    "{arg.rates} gives Poisson intervals, which do not hold under survey weights.",
)


class ReferenceRates(NamedTuple):
    """A table for `rates.smr`, and the groups that choose its rates by line of the study's file."""

    table: pd.DataFrame
    groups: pd.DataFrame


def load_rate_table(options: Options) -> pd.DataFrame:
    """Read the file of rates, with its groups as text."""
    settings = {"kind": options.rates_kind, "per": options.rates_per, "sheet": options.rates_sheet}
    with collect_warnings() as caught:
        try:
            table = read_life_table(options.rates, **settings)
        except DataError as error:
            raise DataError(error.notice.within(notice("in_rate_file"))) from None
    for warning in caught:
        if warning.notice.code != "life_table_needs_divisor":  # the expected events will show it
            warn(type(warning)(warning.notice.within(notice("in_rate_file"))))
    for name in group_columns(table):
        table[name] = table[name].map(as_label, na_action="ignore")
    return table


def group_columns(table: pd.DataFrame) -> list[str]:
    """Name the columns, such as sex, that the study must have too."""
    return [name for name in table if name not in ("age", "year", "rate")]


def match_rates(
    reader: RowReader, table: pd.DataFrame, origins: Origins, names: Names
) -> ReferenceRates:
    """Read the study's columns for the table. A row that lacks one is unusable."""
    options = reader.options
    if options.has_survey_weights:
        raise DataError(notice("rates_with_survey_weights"))
    table = _with_periods_as_groups(table, reader)
    lacks = {
        "age": "age" not in origins.years and not times_are_ages(options),
        "calendar year": "year" in table and "year" not in origins.years,
    }
    if any(lacks.values()):
        raise DataError(notice("rates_need_birth", scales=" and ".join(filter(lacks.get, lacks))))
    for name, place in table.attrs["places"].items():
        if reader.sheet.has(name):
            labels = set(map(as_label, reader.sheet.column(name)[reader.usable]))
            if len(labels - {""}) > 1 and (place in labels or plain(name) == "country"):
                reader.warnings.append(notice("rates_of_one_place", place=place, column=name))
    groups = pd.DataFrame(index=reader.sheet.lines)
    for name in group_columns(table):
        is_sex = plain(name) in SEX_COLUMNS
        column = next(filter(reader.sheet.has, [name, *SEX_COLUMNS * is_sex]), None)
        if column is not None:
            groups[name] = _in_tables_words(reader, column, table[name].dropna().unique(), names)
        elif is_sex and (is_total := table[name].map(sex_of) == "total").any():
            table = table[is_total].drop(columns=name)
            reader.warnings.append(notice("rates_of_both_sexes"))
        else:
            raise DataError(notice("rate_column_not_in_study", column=name))
    return ReferenceRates(table, groups)


def _with_periods_as_groups(table: pd.DataFrame, reader: RowReader) -> pd.DataFrame:
    """Take a column such as "period" for a group, if the study has it with the same labels."""
    name, labels = table.attrs.get("periods", ("", []))
    if not labels or not reader.sheet.has(name):
        return table
    in_study = set(map(as_label, reader.sheet.column(name)[reader.usable]))
    if in_study.isdisjoint(labels):
        return table
    starts = {band.low: label for label in labels if (band := read_band(label))}
    ordered = map(starts.get, sorted(starts))
    periods = table["year"].map(dict(zip(np.unique(table["year"]), ordered, strict=False)))
    return table.assign(year=periods).rename(columns={"year": name})


def _in_tables_words(reader: RowReader, column: str, known: Array, names: Names) -> Array:
    """Return a column's labels as the table writes them: "M" may be its "male", or its code 1."""
    labels = reader.labels(column)
    codes = reader.sheet.codes_behind_labels(column)
    is_sex = plain(column) in SEX_COLUMNS
    typed = ",".join(map(str, reader.options.listed("sex_codes"))).split(",")
    coded = dict(zip(map(str.strip, typed), ("male", "female"), strict=False))

    def sex(label: str) -> str | None:
        return (coded.get(label) or sex_of(label)) if is_sex else None

    # A code may be another file's word, as M for "mujer" is. It holds for a table that has both.
    table_sex = sex if set(coded) <= set(known) or not all(map(sex_of, known)) else sex_of
    meant = {table_sex(word): word for word in known if sex(word)} | {word: word for word in known}
    translated = {}
    for label in pd.unique(labels[reader.usable]):
        given = names.level(column, label)
        spellings = [is_sex and coded.get(label), label, sex(label), given, sex(given)]
        if codes is not None:
            spellings.append(as_label(codes[np.argmax(labels == label)]))
        translated[label] = next((meant[word] for word in spellings if word in meant), label)
        if translated[label] not in meant and is_sex and not (sex(label) and sex(known[0])):
            facts: dict[str, Any] = {"known": list(known), "label": label, "column": column}
            problem = notice("rate_sex_unmatched", **facts)
            # A pair of codes cannot explain a third, or two files that are coded differently.
            has_words = any(map(sex_of, [label, *known]))
            if len(coded) == 2 or not has_words:
                problem = replace(problem, remedies=(_RECODE_SEX,))
            raise DataError(problem)
    return pd.Series(labels).map(translated).to_numpy()
