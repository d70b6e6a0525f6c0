"""Reading a file of reference rates, and the columns that place a study's rows in it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._utils.choices import DAYS_PER_UNIT
from .._utils.typing import Array
from ..exceptions import DataError, notice
from ..tables.dates import decimal_year, read_dates
from ..tables.load import load_sheet
from ..tables.sheet import Sheet
from .options import Options
from .rows import RowReader

_SCALES = ("age", "year")


class ReferenceRates(NamedTuple):
    """A table for `rates.smr`, and that function's other arguments by line of the study's file.

    Attributes
    ----------
    table : pandas.DataFrame
    offsets : pandas.DataFrame
        Age and calendar time at time 0, in years.
    groups : pandas.DataFrame
    """

    table: pd.DataFrame
    offsets: pd.DataFrame
    groups: pd.DataFrame


def load_rate_sheet(path: str) -> Sheet:
    """Open the file, which must have the columns ``age`` and ``rate``."""
    try:
        sheet = load_sheet(path, None, None)
    except DataError as error:
        raise DataError(error.notice.within(notice("in_rate_file"))) from None
    if not (sheet.has("age") and sheet.has("rate")):
        raise DataError(notice("rate_file_columns", columns=sheet.names))
    return sheet


def group_columns(rate_sheet: Sheet) -> list[str]:
    """Name the columns, such as sex, that the study must have too."""
    return [name for name in rate_sheet.names if name.casefold() not in (*_SCALES, "rate")]


def read_rates(reader: RowReader, rate_sheet: Sheet) -> ReferenceRates:
    """Read the table, and the study's columns for it. A row that lacks one is unusable."""
    options = reader.options
    if options.has_survey_weights:
        raise DataError(notice("rates_with_survey_weights"))
    if options.born is None and (rate_sheet.has("year") or options.onset is not None):
        raise DataError(notice("rates_need_birth"))
    names = group_columns(rate_sheet)
    for name in names:
        if not reader.sheet.has(name):
            raise DataError(notice("rate_column_not_in_study", column=name))
    table = _read_table(rate_sheet, options)
    lines = reader.sheet.lines
    offsets = pd.DataFrame(index=lines)
    if options.born is not None:
        born = _read_years(reader, options.born)
        origin = born
        if options.onset is not None:
            origin = _dates_as_years(reader, options.onset)
            reader.refuse(notice("born_after_onset", rows=born > origin))
        offsets["age"] = origin - born
        if "year" in table:
            offsets["year"] = origin
    groups = pd.DataFrame({name: reader.labels(name) for name in names}, lines)
    return ReferenceRates(table, offsets, groups)


def _read_table(sheet: Sheet, options: Options) -> pd.DataFrame:
    reader = RowReader(sheet, Options(time="age", not_missing=options.not_missing), [])
    columns = {name: reader.numbers(name) for name in (*_SCALES, "rate") if sheet.has(name)}
    columns |= {name: reader.labels(name) for name in group_columns(sheet)}
    for problem in reader.problems + reader.dropped:
        raise DataError(problem.within(notice("in_rate_file")))
    return pd.DataFrame(columns)


def _read_years(reader: RowReader, name: str) -> Array:
    """Read a column of decimal years, or else of dates."""
    cells = reader.sheet.column(name)
    codes, distinct = pd.factorize(cells)
    years = np.array([*map(decimal_year, distinct), np.nan], dtype=float)[codes]
    if np.isnan(years).mean() > 0.5:
        years = _dates_as_years(reader, name)
    elif not np.nansum(years % 1):
        reader.warnings.append(notice("born_whole_years", column=name))
    reader.refuse(notice("born_not_a_date", rows=np.isnan(years), column=name))
    return years


def _dates_as_years(reader: RowReader, name: str) -> Array:
    """Return dates as decimal years. The study's other dates help settle their order."""
    options = reader.options
    beside = [other for other in (options.onset, options.end, options.born) if other is not None]
    columns = {other: reader.sheet.column(other) for other in beside}
    dates = read_dates(columns, options.date_format)[name]
    days = dates.moments.days
    if options.partial_dates is not None:
        days = np.where(np.isnan(days), dates.period.mean(axis=1), days)
    return 1970 + (days + 0.125) / DAYS_PER_UNIT["years"]  # as a decimal year is read
