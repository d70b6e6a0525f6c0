"""Reading the columns that the options name, with every unusable row accounted for."""

from collections.abc import Callable

import numpy as np

from .._utils.typing import Array
from ..exceptions import DataError, name_rows
from ..inputs.dates import DAYS_PER_UNIT, Moments, fields_from_days
from ..inputs.validation import keep_precision
from ..tables.codes import read_events
from ..tables.dates import Dates, day_number, looks_like_date, read_dates
from ..tables.labels import doubt_labels, order_labels, read_labels
from ..tables.numbers import Parsed, are_durations, both_readings, choose_mark
from ..tables.sheet import Sheet, tidy
from .options import Options

_DATES = ("onset", "enrolled", "end", "study_end", "cutoff")
# The pairs of dates that are in order. A registry may open before an onset.
_FOLLOWED = [("onset", "enrolled"), ("onset", "end"), ("enrolled", "end")]
_REGISTERED = [*_FOLLOWED[1:], ("onset", "cutoff"), ("enrolled", "cutoff"), ("end", "cutoff")]
_MIDDLE = "Its middle is taken, within what the row's other dates allow."


class Rows:
    """A sheet's rows that are still usable, and why the others are not.

    A role is the name of an option, such as ``"time"``, whose value is a column.
    """

    def __init__(self, sheet: Sheet, options: Options) -> None:
        self.sheet, self.options = sheet, options
        self.usable = np.ones(len(sheet.lines), bool)
        self.dropped: list[tuple[str, list[int]]] = []
        self.doubts: list[tuple[str, list[int]]] = []
        self._remarks: list[tuple[Array, str]] = []
        self._readings: dict[str, dict[str, Parsed]] = {}
        self.refuse(sheet.overfull, "There are more cells than the header has in {rows}.")
        for name in options.columns() + [n for n in self.named(*_DATES).values() if sheet.has(n)]:
            self.refuse(*sheet.errors(name))

    def refuse(self, wrong: Array, message: str) -> None:
        """Mark rows as unusable. ``{rows}`` in the message stands for them."""
        if (wrong & self.usable).any():
            self.dropped.append((message, self.sheet.lines[wrong & self.usable].tolist()))
            self.usable &= ~wrong

    def remark(self, where: Array, message: str) -> None:
        """Note how some rows were read, if any of them stays usable."""
        self._remarks.append((where, message))

    def remarks(self) -> list[str]:
        """Return those notes, by the lines of the file."""
        return [
            message.replace("{rows}", self.sheet.locate(where & self.usable))
            for where, message in self._remarks
            if (where & self.usable).any()
        ]

    def account(self) -> None:
        """Refuse unusable rows, unless they are to be dropped and some others remain."""
        noun = self.sheet.noun
        reasons = [text.replace("{rows}", name_rows(lines, noun)) for text, lines in self.dropped]
        if not self.usable.any():
            raise DataError(" ".join(["No row can be used.", *reasons]))
        if reasons and not self.options.drop_invalid:
            count = np.count_nonzero(~self.usable)
            raise DataError(
                f"{count:,} of {len(self.usable):,} rows cannot be used. {' '.join(reasons)} "
                "Correct the file, or leave such rows out with --drop-invalid."
            )

    def named(self, *roles: str) -> dict[str, str]:
        """Return the column of each of these roles that was given one."""
        names = {role: getattr(self.options, role) for role in roles}
        return {role: name for role, name in names.items() if name is not None}

    def readings(self, name: str) -> dict[str, Parsed]:
        """Return a column as read with each decimal mark."""
        if name not in self._readings:
            self._readings[name] = both_readings(self.sheet.column(name))
        return self._readings[name]

    def numbers(self, name: str, advice: str = "") -> Array:
        """Return a column of numbers, with NaN where it is blank. Other text is unusable."""
        cells, both = self.sheet.column(name), self.readings(name)
        mark = self.options.decimal or choose_mark(self.sheet, name, cells, self._readings)
        values, unread = both[mark]
        if unread.any() and looks_like_date(cells[np.argmax(unread)]):
            advice = " For columns of dates, use --onset, --enrolled and --end."
        self._refuse_unread(unread, cells, name, "number", advice)
        return values

    def times(self, *roles: str) -> dict[str, Array]:
        """Return the columns of times, with any timedeltas in the unit asked for."""
        names = self.named(*roles)
        for name in self.named(*roles, "weights").values():
            self.readings(name)  # one column may settle another's decimal mark
        fields = {role: self.numbers(name) for role, name in names.items()}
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
            raise DataError(f"{name!r} holds timedeltas, which cannot be weights.")
        weight = self.numbers(name)
        wrong = ~np.isfinite(weight) | (weight < 0)
        self.refuse(wrong, "The weight is missing or negative in {rows}.")
        return weight

    def labels(self, name: str) -> Array:
        """Return a column of labels. A row without one is unusable."""
        cells = self.sheet.column(name)
        if str(self.sheet.dtype(name)).lower() == "float32":  # 0.1, not 0.10000000149
            cells = np.array([c and float(str(np.float32(c))) for c in cells], dtype=object)
        labels = read_labels(cells, self.options.listed("not_missing"))
        missing = (labels == "") & self.usable
        written = sorted({tidy(cell) for cell in set(cells[missing])} - {""})
        advice = "".join(f" If {w!r} is a label, give --not-missing={w}." for w in written[:1])
        self.refuse(missing, f"{name!r} is missing in {{rows}}.{advice}")
        return labels

    def levels(
        self, name: str, labels: Array, kept: Array, most: int, noun: str
    ) -> tuple[Array, list[str]]:
        """Return the ``kept`` rows' codes and the ordered labels, which may number ``most``."""
        categories = getattr(self.sheet.dtype(name), "categories", ())
        case = self.options.group_case
        codes, levels = order_labels(labels[kept], name, case, categories, most, noun)
        self.doubt(name, kept, codes, levels)
        return codes, levels

    def doubt(self, name: str, kept: Array, codes: Array, levels: list[str]) -> None:
        """Warn of the ``kept`` rows whose label may be another one misspelt."""
        for where, message in doubt_labels(self.sheet.column(name)[kept], codes, levels, name):
            self.doubts.append((message, np.unique(self.sheet.lines[kept][where]).tolist()))

    def events(self, judged: Array) -> Array | None:
        """Return the column of events, if there is one. The ``judged`` rows settle its coding."""
        name = self.options.event
        if name is None:
            return None
        coding = self.options.listed("event_value"), self.options.listed("not_missing")
        found = read_events(self.sheet, name, judged, *coding)
        self.refuse(np.isnan(found), f"{name!r} is missing in {{rows}}.")
        return found == 1

    def right_censored(
        self,
        *roles: str,
        max_follow_up: bool = False,
        events: Callable[[Array], Array | None] | None = None,
    ) -> dict[str, Array]:
        """Return ``event``, ``time`` and any ``entry``, from times or from dates.

        ``roles`` are further columns of times. With dates, ``max_follow_up`` adds that field.
        ``events`` stands in for the method of that name.
        """
        options, fields = self.options, self.times("time", "entry", *roles)
        days = self._days() if options.onset is not None else {}
        judged = self.usable & ~np.isnan(days["onset"].days if days else fields["time"])
        event = (events or self.events)(judged)
        if not days:
            return {"event": np.ones(len(self.usable), bool) if event is None else event, **fields}
        unit = options.unit or "days"
        fields, problems = fields_from_days(days, event, unit, max_follow_up=max_follow_up)
        for problem in problems:
            wrong = np.isin(np.arange(len(self.usable)), problem.rows)
            self.refuse(wrong, problem.for_command("{rows}"))
        return fields

    def _refuse_unread(
        self, unread: Array, cells: Array, name: str, kind: str, advice: str
    ) -> None:
        wrong = unread & self.usable
        if wrong.any():
            example = tidy(cells[np.argmax(wrong)])[:40]
            self.refuse(
                wrong, f"{name!r} is not a {kind} in {{rows}}, such as {example!r}.{advice}"
            )

    def _days_per_unit(self, names: dict[str, str], fields: dict[str, Array]) -> float:
        """Return what to divide the times by: timedeltas were read as days."""
        timed = {role: are_durations(self.sheet.column(name)) for role, name in names.items()}
        first = next((names[role] for role, marked in timed.items() if marked.any()), None)
        if first is None:
            return 1.0
        for role, marked in timed.items():
            plain = np.isfinite(fields[role]) & ~marked
            if plain.any():
                raise DataError(
                    f"{first!r} holds timedeltas but {names[role]!r} holds plain numbers of "
                    f"unknown unit, in {self.sheet.locate(plain)}. Give all the times in one form."
                )
        return DAYS_PER_UNIT[self.options.unit or "days"]

    def _days(self) -> dict[str, Moments]:
        sheet, names = self.sheet, self.named(*_DATES)
        columns = {
            role: np.full(len(sheet.lines), name, dtype=object)
            if not sheet.has(name) and looks_like_date(name)
            else sheet.column(name)
            for role, name in names.items()
        }
        dates = read_dates(columns, self.options.date_format)
        for role, (_, unread, period) in dates.items():
            cells, name, partial = columns[role], str(names[role]), ~np.isnan(period[:, 0])
            if self.options.partial_dates is None:
                advice = " To take the middle of the month or year, give --partial-dates middle."
                self._refuse_unread(partial, cells, name, "full date", advice)
            else:
                self.remark(partial, f"{name!r} is only a month or a year in {{rows}}. {_MIDDLE}")
            unread, advice = unread & ~partial, " For an unusual layout, give --date-format."
            if unread.any() and not np.isnan(day_number(cells[np.argmax(unread)])):
                advice = (
                    " If these are a spreadsheet's day numbers, give --date-format excel (or "
                    "excel1904, r, sas or stata)."
                )
            self._refuse_unread(unread, cells, name, "date", advice)
        return _place_in_periods(dates)


def _place_in_periods(dates: dict[str, Dates]) -> dict[str, Moments]:
    """Put a bare month or year at the middle of the part that the row's other dates allow."""
    order = _REGISTERED if "cutoff" in dates else _FOLLOWED
    placed = {role: found.moments for role, found in dates.items()}
    last = {
        role: np.fmax(found.moments.days, found.period[:, 1] - 1) for role, found in dates.items()
    }
    for role, (moments, _, period) in dates.items():
        low, high = period[:, 0], period[:, 1] - 1
        for earlier, later in order:
            if later == role and earlier in dates:
                low = np.fmax(low, np.ceil(placed[earlier].days))
            if earlier == role and later in dates:
                high = np.fmin(high, np.floor(last[later]))
        # A period that cannot be put in order stays itself, and the row is then refused.
        middle = np.clip((low + high) // 2, period[:, 0], period[:, 1] - 1)
        days = np.where(np.isnan(period[:, 0]), moments.days, middle)
        placed[role] = Moments(days, moments.offset)
    return placed
