"""Each row's age and place in the calendar at time 0, from whichever columns state them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.choices import DAYS_PER_UNIT
from .._utils.messages import define
from .._utils.messages.entry import fact, set_option
from .._utils.typing import Array
from ..exceptions import DataError, Notice, notice
from ..rates.period import has_time_of_day
from ..rates.slips import OLDEST
from ..tables.dates import decimal_year, read_dates
from .column_words import unit_in_name
from .options import Options
from .rows import RowReader
from .time_scale import times_are_ages

# Completed years of age, and a bare year of birth, can each be out by one.
_MOST_AGE_ERROR = 2

define(
    "age_with_ages",
    "{arg.age} and {arg.year} are for times that run from an onset, and these times are ages.",
    set_option("For the calendar, name the column of births with {setting}.", "born"),
)
define("age_not_in_years", "Column {column!r} has no age in years in {rows}.")
define(
    "year_given_twice",
    "The dates of onset already place each row in the calendar.",
    "Leave out {arg.year}.",
)
define(
    "year_whole",
    "Column {column!r} holds whole years, so every time 0 is put at 1 January.",
    "If they are calendar years, add 0.5 to put them at mid-year.",
)
define("year_column_assumed", "Column 'year' is taken for the calendar time at time 0.")
define(
    "unit_needed_for_years",
    "To be set against ages and the calendar, the times would be taken for years, but their column "
    "is called {column!r}.",
    set_option("Give their unit, as with {setting}.", "unit", fact("unit")),
)
define(
    "ages_not_from_birth",
    "The times are said to be ages, but they run from {onset!r}, which is not the birth in "
    "{born!r}.",
    "For age as the time scale, give the birth as {arg.onset} and the start of follow-up as "
    "{arg.enrolled}. For time since onset, leave out {arg.time_scale}.",
)
define(
    "age_contradicts_birth",
    "In {rows}, the age in {age!r} is over {years:g} years from that which {born!r} and {year!r} "
    "give. That column of ages is used, and the births are not.",
    "If the ages are not those at time 0, leave out {arg.age}.",
)
define("born_not_a_date", "Column {column!r} has no date or decimal year in {rows}.")
define("born_after_onset", "The date of birth is after that of onset in {rows}.")
define(
    "born_whole_years",
    "Column {column!r} holds whole years, so everybody is taken to be born on 1 January.",
    "If they are years of birth, add 0.5 to put them at mid-year.",
)


class Origins(NamedTuple):
    """Where each line of the file stands at time 0.

    Attributes
    ----------
    years : pandas.DataFrame
        ``age`` and ``year``, where they are known. Times that are only taken for ages have no age.
    from_dates : bool
        Whether the calendar was read from dates.
    """

    years: pd.DataFrame
    from_dates: bool


def years_per_unit(options: Options) -> float:
    """Return the length in years of the study's unit of time."""
    unit = options.unit or ("days" if options.onset else "years")
    return DAYS_PER_UNIT[unit] / DAYS_PER_UNIT["years"]


def as_years(days: Array) -> Array:
    """Return days since 1970 as decimal years, as those are read."""
    return 1970 + (days + 0.125) / DAYS_PER_UNIT["years"]


def read_origins(reader: RowReader, *, needs_year: bool) -> Origins:
    """Read two of age, birth and the calendar, to find the third. A row without one is unusable."""
    options = reader.options
    _check_options(options)
    year_column = options.year
    lacks_year = needs_year and not (year_column or options.onset or options.born)
    if lacks_year and options.age and reader.sheet.has("year"):
        year_column = "year"
        reader.note(notice("year_column_assumed", rows=reader.usable))
    born = age = year = None
    if options.born is not None:
        born = _read_years(reader, options.born, notice("born_whole_years", column=options.born))
    if options.onset is not None:
        year = _dates_as_years(reader, options.onset)
    elif year_column is not None:
        year = _read_years(reader, year_column, notice("year_whole", column=year_column))

    if options.age is not None:
        age = reader.numbers(options.age)
        is_age = (age >= 0) & (age <= OLDEST)
        reader.refuse(notice("age_not_in_years", rows=~is_age, column=options.age))
        if born is not None and year is not None:
            columns = {"age": options.age, "born": options.born}
            columns["year"] = str(options.onset or year_column)
            differs = np.abs(year - born - age) > _MOST_AGE_ERROR
            reader.note(
                notice("age_contradicts_birth", rows=differs, years=_MOST_AGE_ERROR, **columns)
            )
    elif options.has_ages:
        if born is not None and year is not None:
            differs = np.abs(year - born) > 1
            if differs[reader.usable].any():
                raise DataError(
                    notice("ages_not_from_birth", onset=options.onset, born=options.born)
                )
        age = np.zeros(len(reader.usable))
    elif born is not None and year is not None:
        reader.check_century(str(options.born), born > year)
        reader.refuse(notice("born_after_onset", rows=born > year))
        age = year - born
    if year is None and born is not None and (age is not None or times_are_ages(options)):
        year = born if age is None else born + age

    known = {name: value for name, value in {"age": age, "year": year}.items() if value is not None}
    days = np.zeros(0) if year is None else (year - as_years(np.zeros(1))) * DAYS_PER_UNIT["years"]
    source = options.onset or year_column or options.born
    from_dates = not has_time_of_day(days).any() or (
        np.isnan(_decimal_years(reader, source)).mean() > 0.5
    )
    return Origins(pd.DataFrame(known, index=reader.sheet.lines), bool(from_dates))


def _check_options(options: Options) -> None:
    is_entry = options.age is not None and options.age == options.entry
    if is_entry or (options.has_ages and (options.age or options.year)):
        raise DataError(notice("age_with_ages"))
    if options.year is not None and options.onset is not None:
        raise DataError(notice("year_given_twice"))
    unit = unit_in_name(options.time)
    if options.unit is None and unit not in (None, "years"):
        raise DataError(notice("unit_needed_for_years", column=options.time, unit=unit))


def _decimal_years(reader: RowReader, name: Any) -> Array:
    codes, distinct = pd.factorize(reader.sheet.column(name))
    return np.array([*map(decimal_year, distinct), np.nan], dtype=float)[codes]


def _read_years(reader: RowReader, name: str, if_whole: Notice) -> Array:
    """Read a column of decimal years, or else of dates."""
    years = _decimal_years(reader, name)
    if np.isnan(years).mean() > 0.5:
        years = _dates_as_years(reader, name)
    elif not np.nansum(years % 1):
        reader.warnings.append(if_whole)
    reader.refuse(notice("born_not_a_date", rows=np.isnan(years), column=name))
    return years


def _dates_as_years(reader: RowReader, name: str) -> Array:
    """Return dates as decimal years. The study's other dates help settle their order."""
    options = reader.options
    beside = [name, options.onset, options.end, options.born]
    columns = {other: reader.sheet.column(other) for other in beside if other is not None}
    dates = read_dates(columns, options.date_format)[name]
    days = dates.moments.days
    if options.partial_dates is not None:
        days = np.where(np.isnan(days), dates.period.mean(axis=1), days)
    return as_years(days)
