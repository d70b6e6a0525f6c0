"""From a sheet's cells to a checked target, with every unusable row accounted for."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..dates import DAYS_PER_UNIT, Moments, fields_from_days
from ..exceptions import DataError, DataWarning, collect_warnings, name_rows, warn
from ..target import check_target, fill_open_ends, row_problems
from ..ties import merge_ties
from ..validation import keep_precision
from . import limits
from .codes import order_groups, read_events, read_labels
from .dates import looks_like_date, read_dates
from .numbers import are_durations, both_readings, choose_mark
from .options import Options
from .sheet import Sheet, load_sheet, tidy

_NUMBERS = ("time", "entry", "left", "right", "max_follow_up", "weights")
_DATES = ("onset", "enrolled", "end", "study_end")


@dataclass(frozen=True, eq=False)
class Study:
    """The usable rows, one a subject unless ``weight`` holds survey weights.

    ``lines`` places each row in the file. ``dropped`` pairs each reason with its lines, and
    ``notes`` says what had to be assumed about the file.
    """

    y: Array
    codes: Array
    labels: list[str]
    weight: Array | None
    lines: Array
    noun: str
    dropped: list[tuple[str, list[int]]]
    notes: list[str]


class _Rows:
    """The rows that are still usable, and why the others are not."""

    def __init__(self, sheet: Sheet) -> None:
        self.lines, self.usable = sheet.lines, np.ones(len(sheet.lines), bool)
        self.dropped: list[tuple[str, list[int]]] = []

    def refuse(self, wrong: Array, message: str) -> None:
        if (wrong & self.usable).any():
            self.dropped.append((message, self.lines[wrong & self.usable].tolist()))
            self.usable &= ~wrong

    def refuse_unread(self, unread: Array, cells: Array, name: str, kind: str, advice: str) -> None:
        wrong = unread & self.usable
        if wrong.any():
            example = tidy(cells[np.argmax(wrong)])[:40]
            self.refuse(
                wrong, f"{name!r} is not a {kind} in {{rows}}, such as {example!r}.{advice}"
            )


def load_study(source: Any, options: Options) -> Study:
    """Read the columns that the options name."""
    roles = [*_NUMBERS, "onset", "end", "event", "group"]
    wanted = [getattr(options, role) for role in roles if getattr(options, role) is not None]
    with collect_warnings() as notes:
        sheet = load_sheet(source, options.sheet, options.encoding, wanted)
    for name in wanted:
        sheet.column(name)
    rows = _Rows(sheet)
    rows.refuse(sheet.overfull, "There are more cells than the header has in {rows}.")
    fields = _read_numbers(sheet, options, rows)
    weight = fields.pop("weights", np.ones(len(sheet.lines)))
    rows.refuse(~np.isfinite(weight) | (weight < 0), "The weight is missing or negative in {rows}.")
    no_left = np.isnan(fields.get("left", 0.0))
    fields = merge_ties(_add_outcome(fields, sheet, options, rows))
    if options.left is not None:
        fields = fill_open_ends(fields)
    for wrong, message in row_problems(fields):
        rows.refuse(wrong, message)
    labels = np.full(len(weight), "all", dtype=object)
    if options.group is not None:
        labels = read_labels(sheet.column(options.group))
        rows.refuse(labels == "", f"{options.group!r} is missing in {{rows}}.")
    if options.design == "length-biased":
        rows.refuse(fields["time"] == 0, "time is 0 in {rows}, which length bias cannot produce.")
    _account(rows, sheet.noun, options.drop_invalid)

    kept, survey = _subjects(rows.usable, weight, options), options.weight_kind == "survey"
    y = check_target(pd.DataFrame({name: values[kept] for name, values in fields.items()}))
    order = () if options.group is None else getattr(sheet.dtype(options.group), "categories", ())
    codes, names = order_groups(labels[kept], str(options.group), options.group_case, order)
    texts = [str(note) for note in notes]
    if (no_left & rows.usable).any():
        where = sheet.locate(no_left & rows.usable)
        texts.append(f"{options.left!r} is blank in {where}: an event before the first visit.")
    own_weight = weight[kept] if survey else None
    return Study(y, codes, names, own_weight, sheet.lines[kept], sheet.noun, rows.dropped, texts)


def _read_numbers(sheet: Sheet, options: Options, rows: _Rows) -> dict[str, Array]:
    names = {
        role: getattr(options, role) for role in _NUMBERS if getattr(options, role) is not None
    }
    readings = {name: both_readings(sheet.column(name)) for name in names.values()}
    fields = {}
    for role, name in names.items():
        cells = sheet.column(name)
        parsed = readings[name][options.decimal or choose_mark(sheet, name, cells, readings)]
        dated = parsed.unread.any() and looks_like_date(cells[np.argmax(parsed.unread)])
        advice = " For columns of dates, use --onset, --enrolled and --end." if dated else ""
        rows.refuse_unread(parsed.unread, cells, name, "number", advice)
        fields[role] = parsed.values
    days_per_unit = _days_per_unit(sheet, names, fields, options.unit)
    for role in fields.keys() - {"weights"}:
        fields[role] = keep_precision(fields[role] / days_per_unit, sheet.dtype(names[role]))
    return fields


def _days_per_unit(
    sheet: Sheet, names: dict[str, str], fields: dict[str, Array], unit: str | None
) -> float:
    """Return what to divide the times by: timedeltas were read as days, and numbers as they are."""
    timed = {role: are_durations(sheet.column(name)) for role, name in names.items()}
    if timed.pop("weights", np.False_).any():
        raise DataError(f"{names['weights']!r} holds timedeltas, which cannot be weights.")
    first = next((names[role] for role, marked in timed.items() if marked.any()), None)
    if first is None:
        return 1.0
    for role, marked in timed.items():
        plain = np.isfinite(fields[role]) & ~marked
        if plain.any():
            raise DataError(
                f"{first!r} holds timedeltas but {names[role]!r} holds plain numbers of unknown "
                f"unit, in {sheet.locate(plain)}. Give all the times in one form."
            )
    return DAYS_PER_UNIT[unit or "days"]


def _read_days(sheet: Sheet, options: Options, rows: _Rows) -> dict[str, Moments]:
    names = {role: getattr(options, role) for role in _DATES if getattr(options, role) is not None}
    columns = {
        role: np.full(len(sheet.lines), name, dtype=object)
        if not sheet.has(name) and looks_like_date(name)
        else sheet.column(name)
        for role, name in names.items()
    }
    advice = (
        " For an unusual layout, give --date-format. Bare day counts must first be formatted as "
        "dates in the spreadsheet."
    )
    dates = read_dates(columns, options.date_format)
    for role, (_, unread) in dates.items():
        rows.refuse_unread(unread, columns[role], str(names[role]), "date", advice)
    return {role: moments for role, (moments, _) in dates.items()}


def _add_outcome(
    fields: dict[str, Array], sheet: Sheet, options: Options, rows: _Rows
) -> dict[str, Array]:
    """Return the fields of the target."""
    if options.left is not None:
        return fields
    days = _read_days(sheet, options, rows) if options.onset is not None else {}
    event = None
    if options.event is not None:
        judged = rows.usable & ~np.isnan(days["onset"].days if days else fields["time"])
        found = read_events(sheet, options.event, options.event_value, judged)
        rows.refuse(np.isnan(found), f"{options.event!r} is missing in {{rows}}.")
        event = found == 1
    if not days:
        return {"event": np.ones(len(sheet.lines), bool) if event is None else event, **fields}
    unit, trial = options.unit or "days", options.design == "trial"
    fields, problems = fields_from_days(days, event, unit, max_follow_up=trial)
    for wrong, message in problems:
        rows.refuse(wrong, message.replace("Give study_end", "Give --study-end"))
    return fields


def _account(rows: _Rows, noun: str, drop_invalid: bool) -> None:
    """Refuse unusable rows, unless they are to be dropped and some others remain."""
    reasons = [text.replace("{rows}", name_rows(lines, noun)) for text, lines in rows.dropped]
    if not rows.usable.any():
        raise DataError(" ".join(["No row can be used.", *reasons]))
    if reasons and not drop_invalid:
        count = np.count_nonzero(~rows.usable)
        raise DataError(
            f"{count:,} of {len(rows.usable):,} rows cannot be used. {' '.join(reasons)} Correct "
            "the file, or leave such rows out with --drop-invalid."
        )


def _subjects(usable: Array, weight: Array, options: Options) -> Array:
    """Return the position of each subject's row, with counts written out as repeated rows."""
    kept = np.flatnonzero(usable & (weight > 0))
    if not len(kept):
        raise DataError("Every weight is zero.")
    if len(kept) < usable.sum():
        warn(DataWarning(f"Rows with a weight of zero play no part: {usable.sum() - len(kept):,}."))
    if options.weight_kind == "survey":
        return kept
    if (weight[kept] % 1).any():
        raise DataError(
            f"{options.weights!r} is not whole numbers, so it cannot be counts of subjects. If "
            "these are sampling weights, give --weight-kind survey."
        )
    if weight[kept].sum() > limits.SUBJECTS:
        raise DataError(
            f"The counts add up to more than the limit of {limits.SUBJECTS:,} subjects."
        )
    return np.repeat(kept, weight[kept].astype(int))
