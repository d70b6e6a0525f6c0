"""Reading the columns that the options name, with every unusable row accounted for."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._utils.choices import DAYS_PER_UNIT
from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, Notice, notice
from ..inputs.dates import Moments, far_dates, fields_from_days
from ..inputs.validation import keep_precision
from ..tables.codes import (
    as_code,
    looks_like_missing,
    read_events,
    says_unknown,
    suspect_numbers,
)
from ..tables.dates import (
    DECIMAL_YEAR,
    ORIGINS,
    Dates,
    day_count,
    decimal_year,
    has_two_digit_year,
    looks_like_date,
    read_dates,
)
from ..tables.labels import order_labels, read_labels, suspect_labels
from ..tables.matching import Match, match_values
from ..tables.months import all_on_a_first
from ..tables.numbers import Numbers, are_durations, both_readings, choose_mark
from ..tables.sheet import Sheet, tidy
from .options import Options
from .problems import gathered

_FIRST_CELLS = 1000  # enough to tell a column that holds no years at all
_MOST_YEARS_MISTYPED = 10  # an onset that is later than this after the end has the wrong century
_AFTER_CLOSING = {
    "end_before_onset": ("onset", "Onset comes after {arg.study_end} in {rows}."),
    "end_before_enrolment": ("enrolled", "Enrolment comes after {arg.study_end} in {rows}."),
}
_LEAVE_OUT_LATE = set_option(
    "If the study is meant to close before they join it, leave them out with {setting}.",
    "drop_invalid",
    True,
)
_DATE_ROLES = ("onset", "enrolled", "end", "study_end", "cutoff", "onset_latest", "end_latest")
# The pairs of dates that are in order. A registry may open before an onset.
_COHORT_ORDER = [("onset", "enrolled"), ("onset", "end"), ("enrolled", "end")]
_REGISTRY_ORDER = [
    ("onset", "end"),
    ("enrolled", "end"),
    ("onset", "cutoff"),
    ("enrolled", "cutoff"),
    ("end", "cutoff"),
]

_INCIDENT = ("1", "1.0", "true", "yes", "y", "incident")
_PREVALENT = ("0", "0.0", "false", "no", "n", "prevalent")

define(
    "incident_mark_unread",
    "Column {column!r} is not 1 or 0, yes or no, or incident or prevalent in {rows}.",
)

_NOT_A_DATE = "{column!r} is not a date in {rows}, such as {example!r}."
_DECIMAL_YEARS = set_option(
    "If these are years with decimals, give {setting}.", "date_format", "decimal-year"
)
define("no_row_usable", "No row can be used. {problems:each}")
define(
    "rows_unusable",
    "{n_unusable:,} of {n_rows:,} rows cannot be used. {problems:each}",
    "Correct the file.",
    set_option("Or leave such rows out with {setting}.", "drop_invalid", True),
)
define(
    "censored_rows_unusable",
    "{problems:each} Every other row is an event, so these may be the censored rows, and "
    "leaving them out would make survival too short.",
    "If they are not, remove them from the file. If they are, say so in {column!r}.",
)
define(
    "century_puts_dates_out_of_order",
    "The two-digit years of {column!r} are taken as the latest that are not in the future, which "
    "puts it after the row's other dates in {rows}, such as {example!r}. These rows are probably "
    "a century earlier, and so the oldest: leaving them out biases every figure.",
    "Write the years in full.",
)
define(
    "declared_missing_as_no_event",
    "In {column!r}, the file declares {code} missing. It is taken as a blank, which means no event "
    "({rows}).",
    "If the time or the outcome is unknown there, correct those rows or remove them.",
)
define("end_unknown", "{column!r} is unknown in {rows}. Only a blank means no event.")
define("follow_up_negative", "{column!r} is negative in {rows}.")
define("cell_a_decimal_year", _NOT_A_DATE, _DECIMAL_YEARS)
define(
    "day_numbers_like_years",
    "{column!r} is read as counts of days, but looks like years.",
    _DECIMAL_YEARS,
)
define(
    "cell_not_a_date",
    _NOT_A_DATE,
    set_option("For an unusual layout, give {arg.date_format}.", "date_format"),
)
define(
    "cell_a_day_number",
    _NOT_A_DATE,
    set_option(
        "If these are a spreadsheet's day numbers, give {setting} (or excel1904, r, sas or stata).",
        "date_format",
        "excel",
    ),
)
define(
    "cell_a_partial_date",
    "{column!r} is not a full date in {rows}, such as {example!r}.",
    set_option(
        "To take the middle of the month or year, give {setting}.", "partial_dates", "middle"
    ),
    set_option("To take it as a range, give {setting}.", "partial_dates", "window"),
)
define(
    "partial_date_placed",
    "{column!r} is only a month or a year in {rows}. Its middle is taken, within what the "
    "row's other dates allow.",
)
define(
    "timedeltas_beside_numbers",
    "{timedeltas!r} holds timedeltas but {numbers!r} holds plain numbers of unknown unit, in "
    "{rows}.",
    "Give all the times in one form.",
)
define("timedeltas_as_weights", "{column!r} holds timedeltas, which cannot be weights.")
define("weight_cell_invalid", "The weight is missing or negative in {rows}.")


class RowReader:
    """Reads a sheet's columns, and keeps track of which rows are still usable.

    A role is the name of an option, such as ``"time"``, whose value is a column.

    Attributes
    ----------
    sheet : Sheet
    options : Options
    usable : numpy.ndarray of bool
    dropped : list of Notice
        Why the other rows are not, with their lines. A row is under its first problem only.
    warnings : list of Notice
    problems : list of Notice
        The errors so far. Reading goes on after one, so that all can be told at once.
    """

    def __init__(self, sheet: Sheet, options: Options, problems: list[Notice]) -> None:
        self.problems = problems
        self.sheet = sheet
        self.options = options
        self.usable = np.ones(len(sheet.lines), bool)
        self.dropped: list[Notice] = []
        self.warnings: list[Notice] = []
        self._notes: list[Notice] = []
        self._readings: dict[str, dict[str, Numbers]] = {}
        self.refuse(notice("more_cells_than_header", rows=sheet.overfull))
        self._wrong_century: list[Notice] = []
        self._perhaps_censored: str | None = None
        for name in filter(
            sheet.has, [*options.columns(sheet.has), *self._columns_of(*_DATE_ROLES).values()]
        ):
            with gathered(problems):
                for problem in sheet.cell_errors(name):
                    self.refuse(problem)

    # Accounting for the rows

    def refuse(self, problem: Notice) -> None:
        """Mark the rows of a notice, if it has any, as unusable."""
        located = self._among_usable(problem)
        if located is not None:
            self.dropped.append(located)
            self.usable[list(problem.rows)] = False

    def note(self, remark: Notice) -> None:
        """Record how some rows were read."""
        self._notes.append(remark)

    def notes(self) -> list[Notice]:
        """Return those records, with the lines of the rows that have stayed usable."""
        return [located for located in map(self._among_usable, self._notes) if located is not None]

    def may_be_censored(self, name: str, rows: Array) -> None:
        """Record that some rows lack a value in a column where that could mean no event."""
        if not says_unknown(self.sheet.column(name)[rows]).all():
            self._perhaps_censored = name

    def check_century(self, name: str, is_too_late: Array) -> None:
        """Record the rows whose date is too late because its year has two digits."""
        cells = self.sheet.column(name)
        rows = np.flatnonzero(is_too_late)
        rows = rows[[has_two_digit_year(cell, self.options.date_format) for cell in cells[rows]]]
        if len(rows):
            facts = {"column": name, "example": tidy(cells[rows[0]])}
            lines = self.sheet.locate(rows)
            self._wrong_century = [notice("century_puts_dates_out_of_order", lines=lines, **facts)]

    def check_usable(self, event: Array | None) -> None:
        """Refuse unusable rows, unless they are to be dropped and a fair sample remains."""
        if self._wrong_century and not (self.options.drop_invalid and self.usable.any()):
            raise DataError(self._wrong_century[0])
        self.warnings += self._wrong_century
        if not self.usable.any():
            raise DataError(notice("no_row_usable", problems=self.dropped))
        if self._perhaps_censored is not None and event is not None and event[self.usable].all():
            name = self._perhaps_censored
            raise DataError(notice("censored_rows_unusable", column=name, problems=self.dropped))
        if self.dropped and not self.options.drop_invalid:
            problem = notice(
                "rows_unusable",
                n_unusable=np.count_nonzero(~self.usable),
                n_rows=len(self.usable),
                problems=self.dropped,
            )
            late = [text for _, text in _AFTER_CLOSING.values()]
            if all(reason.text in late for reason in self.dropped):  # the file may be right
                problem = replace(problem, remedies=(_LEAVE_OUT_LATE,))
            raise DataError(problem)

    def _among_usable(self, problem: Notice) -> Notice | None:
        """Return a notice with the lines of its usable rows, or None if it has no such rows."""
        rows = np.array(problem.rows, dtype=int)
        rows = rows[self.usable[rows]]
        return replace(problem, rows=(), lines=self.sheet.locate(rows)) if len(rows) else None

    # Numbers

    def readings(self, name: str) -> dict[str, Numbers]:
        """Return a column as read with each decimal mark."""
        if name not in self._readings:
            self._readings[name] = both_readings(self.sheet.column(name))
        return self._readings[name]

    def numbers(self, name: str, *, is_covariate: bool = False) -> Array:
        """Return a column of numbers, with NaN where it is blank. Other text is unusable."""
        both = self.readings(name)
        values, unread = both[self.options.decimal or choose_mark(self.sheet, name, self._readings)]
        self._check_codes(name, values)
        if not unread.any():
            return values
        cells = self.sheet.column(name)
        example = self._example(cells, unread)
        if looks_like_missing(example):
            problem = notice("cell_a_missing_code", rows=unread, column=name, code=example)
        elif looks_like_date(cells[np.argmax(unread)]):
            problem = notice("cell_a_date_not_a_number", rows=unread, column=name, example=example)
        elif is_covariate:
            problem = notice(
                "covariate_cell_not_a_number", rows=unread, column=name, example=example
            )
        else:
            problem = notice("cell_not_a_number", rows=unread, column=name, example=example)
        self.refuse(problem)
        return values

    def times(self, *roles: str) -> dict[str, Array]:
        """Return the columns of times, with any timedeltas in the unit asked for."""
        names = self._columns_of(*roles)
        for name in self._columns_of(*roles, "weights").values():
            if self.sheet.has(name):
                self.readings(name)  # one column may settle another's decimal mark
        fields = {role: self.numbers(name) for role, name in names.items()}
        if "right" in names:
            self._refuse_unknown(names["right"], self.sheet.column(names["right"]))
        divisor = self._days_per_unit(names, fields)
        return {
            role: keep_precision(values / divisor, self.sheet.dtype(names[role]))
            for role, values in fields.items()
        }

    def weights(self) -> Array:
        """Return each row's weight."""
        name = self.options.weights
        if name is None:
            return np.ones(len(self.usable))
        if are_durations(self.sheet.column(name)).any():
            raise DataError(notice("timedeltas_as_weights", column=name))
        weight = self.numbers(name)
        self.refuse(notice("weight_cell_invalid", rows=~np.isfinite(weight) | (weight < 0)))
        return weight

    def _check_codes(self, name: str, values: Array) -> None:
        """Warn of a number such as 999 that lies far from the rest of its column."""
        for code in suspect_numbers(values):
            self._warn_of_code(name, values == code, tidy(code))

    def _warn_of_code(self, name: str, rows: Array, code: str) -> None:
        lines = self.sheet.locate(rows)
        pair = f"{name}={code}"
        self.warnings.append(
            notice("value_may_mean_missing", lines=lines, column=name, code=code, declaration=pair)
        )

    def _refuse_unknown(self, name: str, cells: Array) -> None:
        """Refuse a cell that says "unknown", in a column where a blank means no event."""
        self.refuse(notice("end_unknown", rows=says_unknown(cells), column=name))
        if not self.sheet.has(name):
            return
        for (code, label), rows in self.sheet.declared_missing_in(name).items():
            if says_unknown(np.array([label], object))[0]:
                self.refuse(notice("end_unknown", rows=rows, column=name))
            else:  # it may be a database's "not yet", or may not
                shown = f"{code} ({label})" if label else code
                self.note(
                    notice("declared_missing_as_no_event", rows=rows, column=name, code=shown)
                )

    def _days_per_unit(self, names: dict[str, str], fields: dict[str, Array]) -> float:
        """Return what to divide the times by: timedeltas were read as days."""
        is_timedelta = {role: are_durations(self.sheet.column(names[role])) for role in names}
        with_timedeltas = [names[role] for role in names if is_timedelta[role].any()]
        if not with_timedeltas:
            return 1.0
        for role, name in names.items():
            plain = np.isfinite(fields[role]) & ~is_timedelta[role]
            if plain.any():
                raise DataError(
                    notice(
                        "timedeltas_beside_numbers",
                        lines=self.sheet.locate(plain),
                        timedeltas=with_timedeltas[0],
                        numbers=name,
                    )
                )
        return DAYS_PER_UNIT[self.options.unit or "days"]

    # Labels

    def labels(self, name: str, *, is_required: bool = True) -> Array:
        """Return a column of labels. If they are required, a row without one is unusable."""
        labels = read_labels(self.sheet.as_written(name), self.options.listed("not_missing"))
        if is_required:
            self._refuse_missing(name, (labels == "") & self.usable)
        return labels

    def match(self, name: str, values: Sequence[Any], option: str, labels: Array) -> Match:
        """Find the rows whose label, among a column's ``labels``, is one of an option's values."""
        return match_values(self.sheet, name, values, option, cells=labels, **self.options.matching)

    def spelling_of_missing(self, name: str, rows: Array) -> str:
        """Return a word such as NA that some of these rows have, or nothing if all are blank."""
        return min({tidy(cell) for cell in set(self.sheet.column(name)[rows])} - {""}, default="")

    def _refuse_missing(self, name: str, missing: Array) -> None:
        problem = notice("cell_missing", rows=missing, column=name)
        if label := self.spelling_of_missing(name, missing):
            quoted = shlex.quote(label)
            problem = notice(
                "cell_spelt_as_missing", rows=missing, column=name, label=label, shell_label=quoted
            )
        self.refuse(problem)

    def levels(
        self, name: str, labels: Array, kept: Array, limit: int, counted: str
    ) -> tuple[Array, list[str]]:
        """Return the ``kept`` rows' codes and the ordered labels, as `order_labels` does."""
        categories = getattr(self.sheet.dtype(name), "categories", ())
        case = self.options.group_case
        codes, levels = order_labels(labels[kept], name, case, categories, limit, counted)
        self.check_spelling(name, kept, codes, levels)
        if counted != "clusters":
            numbers = both_readings(np.array(levels, object))["point"].values
            far = np.isin(numbers, suspect_numbers(numbers))
            for code, level in enumerate(levels):
                if far[code] or looks_like_missing(level):
                    self._warn_of_code(name, kept[codes == code], level)
        return codes, levels

    def check_spelling(self, name: str, kept: Array, codes: Array, levels: list[str]) -> None:
        """Warn of the ``kept`` rows whose label may be another one misspelt."""
        for warning in suspect_labels(self.sheet.column(name)[kept], codes, levels, name):
            lines = self.sheet.locate(kept[list(warning.rows)])
            self.warnings.append(replace(warning, rows=(), lines=lines))

    # The outcome

    def events(self, judged: Array) -> Array | None:
        """Return the column of events, if there is one. The ``judged`` rows settle its coding."""
        name = self.options.event
        if name is None:
            return None
        event_values = self.options.listed("event_value")
        not_missing = self.options.listed("not_missing")
        indicator = read_events(
            self.sheet, name, judged, event_values, not_missing, **self.options.matching
        )
        missing = np.isnan(indicator) & self.usable
        self._refuse_missing(name, missing)
        self.may_be_censored(name, missing)
        return indicator == 1

    def right_censored(
        self, *roles: str, events: Callable[[Array], Array | None] | None = None
    ) -> dict[str, Array]:
        """Return ``event``, ``time`` and any ``entry``, from times or from dates.

        Parameters
        ----------
        *roles : {"max_follow_up", "cutoff"}
            Further fields to return.
        events : callable, optional
            What to use in place of the method of that name.
        """

        def read_event(judged: Array) -> Array | None:
            with gathered(self.problems):
                return (events or self.events)(judged)
            return None

        try:
            is_incident = self._incident_marks()
            if self.options.onset is None:
                fields = self._exact_times(is_incident, *roles)
            else:
                dates = _place_in_periods(self.dates())
        except DataError:
            read_event(self.usable)  # to tell of its problems too
            raise
        if self.options.onset is None:
            event = read_event(self.usable & ~np.isnan(fields["time"]))
            event = np.ones(len(self.usable), bool) if event is None else event
            return self._with_incident({"event": event, **fields}, is_incident)
        if "enrolled" in dates:  # an incident case with no date of enrolment enters at onset
            enrolled, onset = dates["enrolled"], dates["onset"]
            is_blank = is_incident & np.isnan(enrolled.days)
            dates["enrolled"] = Moments(
                *(np.where(is_blank, *pair) for pair in zip(onset, enrolled, strict=True))
            )
        event = read_event(self.usable & ~np.isnan(dates["onset"].days))
        fields, problems = fields_from_days(
            dates, event, self.options.unit or "days", max_follow_up="max_follow_up" in roles
        )
        for problem in problems:
            if problem.code == "end_date_missing":
                rows = np.array(problem.rows)
                rows = rows[self.usable[rows] & np.isnan(dates["end"].days[rows])]
                if self.options.study_end is None and self.sheet.has(self.options.end):
                    self.may_be_censored(str(self.options.end), rows)
            elif problem.code in _AFTER_CLOSING and "study_end" in dates:
                # Their own dates may be in order, and the file then needs no correction.
                role, text = _AFTER_CLOSING[problem.code]
                rows = np.array(problem.rows, int)
                rows = rows[dates[role].since(dates["study_end"])[rows] > 0]
                self.refuse(replace(problem, text=text, rows=tuple(rows.tolist())))
            self.refuse(problem)
        return self._with_incident(fields, is_incident)

    def _incident_marks(self) -> Array:
        """Mark the incident cases, of which there are none without a column for them."""
        name = self.options.incident
        if name is None:
            return np.zeros(len(self.usable), bool)
        marks = np.char.lower(self.labels(name).astype(str))
        is_incident = np.isin(marks, _INCIDENT)
        is_unread = ~is_incident & ~np.isin(marks, _PREVALENT)
        self.refuse(notice("incident_mark_unread", rows=is_unread, column=name))
        return is_incident

    def _with_incident(self, fields: dict[str, Array], is_incident: Array) -> dict[str, Array]:
        """Add any marks of incident cases to the fields."""
        if self.options.incident is None:
            return fields
        if "entry" in fields:
            is_late = is_incident & (fields["entry"] > 0)
            self.refuse(notice("incident_case_enters_late", rows=is_late))
        return {**fields, "incident": is_incident}

    def _exact_times(self, is_incident: Array, *roles: str) -> dict[str, Array]:
        """Return the times from onset, of which ``time`` may be entry plus follow-up."""
        fields = self.times("time", "follow_up", "entry", *roles)
        if "entry" in fields:
            fields["entry"] = np.where(is_incident & np.isnan(fields["entry"]), 0, fields["entry"])
        name = self.options.follow_up
        if name is None:
            return fields
        follow_up = fields.pop("follow_up")
        if (unit := self.options.follow_up_unit) is not None:
            follow_up = follow_up * DAYS_PER_UNIT[unit] / DAYS_PER_UNIT[str(self.options.unit)]
        self.refuse(
            notice("cell_missing", rows=np.isnan(fields["entry"]), column=self.options.entry)
        )
        self.refuse(notice("cell_missing", rows=np.isnan(follow_up), column=name))
        self.refuse(notice("follow_up_negative", rows=follow_up < 0, column=name))
        return {"time": fields["entry"] + follow_up, **fields}

    def date_columns(self) -> dict[str, str]:
        """Return the column, or the one date, that each role of a date was given."""
        return self._columns_of(*_DATE_ROLES)

    def dates(self) -> dict[str, Dates]:
        """Return the dates of each role, and mark the rows whose cells are no dates."""
        names = self.date_columns()
        columns = {}
        for role, name in names.items():
            is_year = self.options.date_format == DECIMAL_YEAR and not np.isnan(decimal_year(name))
            if not self.sheet.has(name) and (is_year or looks_like_date(name)):  # for every row
                columns[role] = np.full(len(self.usable), name, dtype=object)
            else:
                columns[role] = self.sheet.column(name)
        dates = read_dates(columns, self.options.date_format)
        for role, name in names.items():
            self._check_dates(str(name), columns[role], dates[role])
            if role != "end" or "study_end" not in names:  # which censors a far end anyway
                far = far_dates(dates[role].moments.days)
                codes = np.full(len(far), "", object)
                codes[far] = [as_code(cell) for cell in columns[role][far]]
                for code in sorted(set(codes[far])):
                    self._warn_of_code(str(name), codes == code, code)
        self._refuse_unknown(names["end"], columns["end"])
        if self.sheet.has(names["onset"]):
            # A registry may open before an onset.
            later = ["end"] + ([] if "cutoff" in dates else ["enrolled"])
            first = np.fmin.reduce([dates[role].moments.days for role in later if role in dates])
            years_late = (dates["onset"].moments.days - first) / DAYS_PER_UNIT["years"]
            is_too_late = years_late > (0 if self.options.has_ages else _MOST_YEARS_MISTYPED)
            self.check_century(names["onset"], is_too_late)
        return dates

    def _check_dates(self, name: str, cells: Array, dates: Dates) -> None:
        """Refuse the cells that are no dates, and bare months or years unless they are allowed."""
        partial = ~np.isnan(dates.period[:, 0])
        days = dates.moments.days
        self.warnings.extend(all_on_a_first(days[~far_dates(days)], name))
        date_format = self.options.date_format
        if date_format in ORIGINS and _are_decimal_years(cells):
            self.warnings.append(notice("day_numbers_like_years", column=name))
        elif date_format != DECIMAL_YEAR and dates.unread.any() and _are_decimal_years(cells):
            example = self._example(cells, dates.unread & ~partial)
            rows = dates.unread
            self.refuse(notice("cell_a_decimal_year", rows=rows, column=name, example=example))
        if self.options.partial_dates is None:
            example = self._example(cells, partial)
            self.refuse(notice("cell_a_partial_date", rows=partial, column=name, example=example))
        elif self.options.partial_dates == "middle":
            self.note(notice("partial_date_placed", rows=partial, column=name))
        unread = dates.unread & ~partial
        example = self._example(cells, unread)
        if looks_like_missing(example):
            self.refuse(notice("cell_a_missing_code", rows=unread, column=name, code=example))
        elif np.isnan(day_count(cells[np.argmax(unread)])):
            self.refuse(notice("cell_not_a_date", rows=unread, column=name, example=example))
        else:
            self.refuse(notice("cell_a_day_number", rows=unread, column=name, example=example))

    def _example(self, cells: Array, wrong: Array) -> str:
        """Return the first wrong cell among the usable rows, for a message."""
        return tidy(cells[np.argmax(wrong & self.usable)])[:40]

    def _columns_of(self, *roles: str) -> dict[str, str]:
        """Return the column of each of these roles that was given one."""
        names = {role: getattr(self.options, role) for role in roles}
        return {role: name for role, name in names.items() if name is not None}


def _are_decimal_years(cells: Array) -> bool:
    """Say whether a column's numbers could all be years, and some have decimals."""
    if np.isnan([decimal_year(cell) for cell in cells[:_FIRST_CELLS]]).all():
        return False
    counts = [cell for cell in pd.unique(cells) if not np.isnan(day_count(cell))]
    years = np.array([decimal_year(cell) for cell in counts])
    return bool(not np.isnan(years).any() and (years % 1).any())


def _place_in_periods(dates: dict[str, Dates]) -> dict[str, Moments]:
    """Put a bare month or year at the middle of the part that the row's other dates allow."""
    order = _REGISTRY_ORDER if "cutoff" in dates else _COHORT_ORDER
    placed = {role: column.moments for role, column in dates.items()}
    latest = {
        role: np.fmax(column.moments.days, column.period[:, 1] - 1)
        for role, column in dates.items()
    }
    for role, (moments, _, period) in dates.items():
        first_day = period[:, 0]
        last_day = period[:, 1] - 1
        low = first_day
        high = last_day
        for earlier, later in order:
            if later == role and earlier in dates:
                low = np.fmax(low, np.ceil(placed[earlier].days))
            if earlier == role and later in dates:
                high = np.fmin(high, np.floor(latest[later]))
        # A period that cannot be put in order stays itself, and the row is then refused.
        middle = np.clip((low + high) // 2, first_day, last_day)
        placed[role] = Moments(np.where(np.isnan(first_day), moments.days, middle), moments.offset)
    return placed
