"""Period analysis in the command: keeping the follow-up that falls between two dates."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._utils.choices import DAYS_PER_UNIT
from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, collect_warnings, notice
from ..inputs.ties import merge_ties
from ..rates.period import has_time_of_day, period_target
from ..tables.dates import decimal_year
from ..target import make_target
from .options import Options
from .origins import Origins, as_years, years_per_unit

define(
    "period_unread",
    "{arg.period} takes its first and last day, as in 2008-01-01,2012-12-31, or its first and last "
    "year. It cannot read {text!r}.",
)
define(
    "period_needs_calendar",
    "For {arg.period}, each row's place in the calendar must be known.",
    set_option("Name the column of dates or decimal years at time 0 with {setting}.", "year"),
    set_option("If the times are ages, name the column of births with {setting}.", "born"),
)
define(
    "period_with_design",
    "{arg.period} needs exact times at risk, without visits, a cutoff or a model of entry.",
)
define("period_empty", "Nobody is at risk {period}.", "Check the period, and the unit of time.")


class Period(NamedTuple):
    """A span of the calendar, with both its ends: two dates, two whole years or two moments."""

    first: dt.date | int | float
    last: dt.date | int | float

    @classmethod
    def read(cls, text: str) -> "Period":
        """Read ``FIRST,LAST``."""
        try:
            first, last = (_read_end(part.strip()) for part in text.split(","))
        except ValueError:
            raise DataError(notice("period_unread", text=text)) from None
        period = cls(first, last)
        opens, closes = period.in_years(from_dates=False)
        if not opens < closes:
            raise DataError(notice("period_unread", text=text))
        return period

    def in_years(self, *, from_dates: bool) -> tuple[float, float]:
        """Return the moments (opens, closes] as decimal years.

        Where times are whole days, a death on the first date ends a day at risk that began on the
        date before.
        """
        moments = []
        for is_last, end in enumerate(self):
            if isinstance(end, int) and from_dates:
                end = dt.date(end, 12, 31) if is_last else dt.date(end, 1, 1)
            if isinstance(end, dt.date):
                days = (end - dt.date(1970, 1, 1)).days + is_last - from_dates
                moments.append(float(as_years(np.array(days))))
            else:
                moments.append(end + is_last if isinstance(end, int) else end)
        return moments[0], moments[1]

    def __str__(self) -> str:
        first = f"the start of {self.first}" if isinstance(self.first, int) else self.first
        last = f"the end of {self.last}" if isinstance(self.last, int) else self.last
        return f"from {first} to {last}"


def _read_end(text: str) -> dt.date | int | float:
    if np.isnan(year := decimal_year(text)):
        return dt.date.fromisoformat(text)
    return int(year) if text.isdecimal() else year


def follow_up_of(fields: dict[str, Array], rows: Array) -> Array:
    """Return the target of some rows, without any causes."""
    entry = fields["entry"][rows] if "entry" in fields else None
    return make_target(fields["time"][rows], fields["event"][rows], entry)


def after_earlier_event(fields: dict[str, Array], subject: Array, is_outside: Array) -> Array:
    """Mark the rows that begin after their subject had an event in a row outside the period."""
    rows = np.flatnonzero(is_outside)
    rows = rows[fields["event"][rows].astype(bool)]
    first = pd.Series(fields["time"][rows]).groupby(subject[rows]).min()
    return np.asarray(first.reindex(subject).to_numpy() < fields["time"])


def within_period(
    fields: dict[str, Array], usable: Array, origins: Origins, options: Options
) -> tuple[dict[str, Array], Array]:
    """Return the fields cut to the period, and which of the usable rows are at risk in it."""
    period = Period.read(options.period)
    if "year" not in origins.years:
        raise DataError(notice("period_needs_calendar"))
    scale = years_per_unit(options)
    opens, closes = (year / scale for year in period.in_years(from_dates=origins.from_dates))
    fields = {"entry": np.zeros(len(usable)), **fields}
    y = follow_up_of(fields, usable)
    onset = origins.years["year"].to_numpy()[usable]
    if origins.from_dates:
        # For a row that ends at a time of day, the period runs a day later: midnight to midnight.
        year = DAYS_PER_UNIT["years"]
        ends = (onset + y["time"] * scale - as_years(np.zeros(1))) * year
        onset = onset - has_time_of_day(ends) / year
    onset = onset / scale
    with collect_warnings():  # the analysis gives those that hold of the rows that are left
        try:
            y, is_kept = period_target(y, onset, (opens, closes))
        except DataError:
            raise DataError(notice("period_empty", period=str(period))) from None
    inside = usable.copy()
    inside[usable] = is_kept
    for name in ("time", "event", "entry"):
        fields[name] = fields[name].copy()
        fields[name][inside] = y[name]
    return merge_ties(fields), inside
