"""Preparing the sheet: keeping the rows of ``where``, and blanking the codes of ``missing``."""

import operator
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import fact, set_option
from .._utils.typing import Array
from ..exceptions import DataError, Notice, Remedy, notice
from ..tables.codes import suspect_numbers
from ..tables.dates import looks_like_date, read_dates
from ..tables.labels import as_label, distinct_labels, exact_key, read_labels
from ..tables.matching import match_values
from ..tables.numbers import both_readings, choose_mark
from ..tables.sheet import Sheet, tidy
from .account import LeftOut
from .by_outcome import warn_of_selection
from .conditions import Condition, split_pair
from .options import Options
from .problems import gathered, raise_together

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

define(
    "where_bound_unread",
    "The option {arg.where} compares {column!r} with {value!r}, which is not clearly one number or "
    "date.",
    "Write it like 1500, 1.5 or 2020-01-31, or name each label with an equals sign.",
)
define(
    "where_cell_not_comparable",
    "{column!r} cannot be compared with {value!r} in {rows}, such as {example!r}.",
    set_option("If that means missing, give {setting}.", "missing", fact("declaration")),
)
_TYPE_A_DATE = Remedy("The column holds dates, so compare it with a whole date, as in 2010-01-31.")
define(
    "where_value_absent",
    "The option {arg.where} asks for {value!r} in {column!r}, which holds {labels:quoted:8}.",
)
define("where_selects_nothing", "No row meets all the conditions of {arg.where}.")
define("missing_code_read", "In {column!r}, {code!r} is taken as missing ({rows}).")
define(
    "missing_code_as_no_event",
    "In {column!r}, {code!r} is taken as a blank, which means no event ({rows}).",
)
define("missing_code_absent", "No column in use has {code!r}, the code of {arg.missing}.")


class Selection(NamedTuple):
    """The chosen rows with the codes for missing blanked, and how they came to be so."""

    sheet: Sheet
    conditions: list[str]
    left_out: list[LeftOut]
    warnings: list[Notice]


def prepare_sheet(sheet: Sheet, options: Options) -> Selection:
    """Keep the rows that meet ``where``, and blank the codes of ``missing``."""
    if not options.where:
        sheet, codes = _blank_missing_codes(sheet, options)
        return Selection(sheet, [], [], codes)
    # A comparison must not take a declared 999 for an age, but "=" may ask for it.
    blanked, codes_anywhere = _blank_missing_codes(sheet, options)
    chosen = np.ones(len(sheet.lines), bool)
    texts, left_out, failures = [], [], []
    warnings: list[Notice] = []
    problems: list[Notice] = []
    for name, sign, values in _clauses(sheet, options):
        with gathered(problems):
            if sign in _ORDERS:
                meets, blank = _compare(
                    blanked, Condition(name, sign, values[0]), options, warnings
                )
            else:
                blank = read_labels(blanked.column(name), options.listed("not_missing")) == ""
                meets = _rows_with(sheet, name, values, options, warnings, must_occur=sign == "=")
                meets = meets if sign == "=" else ~meets & ~blank
            # The cells of an overfull row may have shifted, so it stays to be refused.
            fails = chosen & ~meets & ~sheet.overfull
            shown = [value.strip() or "blank" for value in values]
            text = f"{name} {sign} {(' or ' if sign == '=' else ' nor ').join(shown)}"
            texts.append(text)
            left_out.append(LeftOut("where", int((fails & ~blank).sum()), text))
            left_out.append(LeftOut("where_blank", int((fails & blank).sum()), text))
            failures.append((name, sign, text, ~meets & ~sheet.overfull))
            chosen &= ~fails
    raise_together(problems)
    if not (chosen & ~sheet.overfull).any():
        raise DataError(notice("where_selects_nothing"))
    n_failed = sum(fails.astype(int) for *_, fails in failures)
    for name, sign, text, fails in failures:
        lost = fails & (n_failed == 1)
        warnings += warn_of_selection(blanked, options, name, sign, text, chosen, lost)
    sheet = replace(
        sheet,
        columns=[cells[chosen] for cells in sheet.columns],
        lines=sheet.lines[chosen],
        overfull=sheet.overfull[chosen],
        codes={position: codes[chosen] for position, codes in sheet.codes.items()},
    )
    sheet, codes = _blank_missing_codes(sheet, options)
    # A code that occurs only in rows left out was not mistyped.
    codes = [c for c in codes if c.code != "missing_code_absent" or c in codes_anywhere]
    return Selection(sheet, texts, left_out, warnings + codes)


def _clauses(sheet: Sheet, options: Options) -> list[tuple[str, str, list[str]]]:
    """Return each column and operator with its values: all those of ``=`` or ``!=``, else one."""
    clauses: dict[tuple[int, str, str], tuple[str, str, list[str]]] = {}
    for name, sign, value in options.conditions(sheet.has):
        if sign not in _ORDERS and value.startswith("="):  # trt==1, unless a cell is "=1"
            is_cell = match_values(sheet, name, [value], "where", **options.matching).rows.any()
            value = value if is_cell else value[1:]
        key = (id(sheet.column(name)), sign, value if sign in _ORDERS else "")
        values = clauses.setdefault(key, (name, sign, []))[2]
        if value not in values:
            values.append(value)
    return list(clauses.values())


def _rows_with(
    sheet: Sheet,
    name: str,
    values: list[str],
    options: Options,
    warnings: list[Notice],
    *,
    must_occur: bool,
) -> Array:
    """Mark the rows with any of the values. To exclude one that no row has is only a warning."""
    moments = {value: _moments_of_day(sheet, name, value) for value in values}
    wanted = [*values, *(moment for day in moments.values() for moment in day)]
    rows, absent, doubts = match_values(sheet, name, wanted, "where", **options.matching)
    warnings += doubts
    for value in (value for value in absent if not moments[value]):
        labels = distinct_labels(map(as_label, pd.unique(sheet.as_written(name))))
        problem = notice("where_value_absent", value=value, column=name, labels=labels)
        if must_occur:
            raise DataError(problem)
        if value.strip():
            warnings.append(problem)
    return rows


def _moments_of_day(sheet: Sheet, name: str, value: str) -> list[str]:
    """Return the cells that are a typed date and then a time: a date stands for its whole day."""
    if not looks_like_date(value.strip()):
        return []
    timed = re.compile(rf"{re.escape(exact_key(value))}(T|,? +)\d\d?:\d\d")
    return list(filter(timed.match, map(exact_key, pd.unique(sheet.as_written(name)))))


def _compare(
    sheet: Sheet, condition: Condition, options: Options, warnings: list[Notice]
) -> tuple[Array, Array]:
    """Mark the rows that meet a comparison of numbers or of dates, and those that are blank."""
    name, sign, value = condition
    cells = sheet.as_written(name)
    typed = np.array([value.strip()], object)
    point, comma = (reading.values[0] for reading in both_readings(typed).values())
    bound = comma if np.isnan(point) else point
    if np.isnan(bound) and looks_like_date(typed[0]):
        # Alone first, so that what was typed cannot settle the cells' order of day and month.
        (values, _), unread, _ = read_dates({name: cells}, options.date_format)[name]
        dates = read_dates({"cells": cells, "bound": typed}, options.date_format)
        bound = dates["bound"].moments.days[0]
        if bound % 1 == 0:  # a date without a time stands for its whole day
            values = np.floor(values)
    else:
        both = both_readings(cells)
        mark = options.decimal or choose_mark(sheet, name, {name: both})
        values, unread = both[mark]
        if abs(point - comma) > 0 and (mark == "comma" or "," in value):
            bound = np.nan  # 1,500 may be either of two numbers
        if (codes := sheet.codes_behind_labels(name)) is not None:
            behind = both_readings(codes)["point"]
            # Labels that are numbers come first, and are never mixed with codes on another scale.
            if not (np.abs(values - behind.values) > 0).any():
                values, unread = behind
        for code in suspect_numbers(values):
            warnings.append(
                notice(
                    "value_may_mean_missing",
                    lines=sheet.locate(values == code),
                    column=name,
                    code=tidy(code),
                    declaration=f"{name}={tidy(code)}",
                )
            )
    if np.isnan(bound):
        raise DataError(notice("where_bound_unread", column=name, value=value))
    if (unread := unread & ~sheet.overfull).any():
        example = tidy(cells[np.argmax(unread)])
        problem = notice(
            "where_cell_not_comparable",
            lines=sheet.locate(unread),
            column=name,
            value=value,
            example=example[:40],
            declaration=f"{name}={example}",
        )
        if np.isnan(values).all() and looks_like_date(example):
            problem = replace(problem, remedies=(_TYPE_A_DATE,))
        raise DataError(problem)
    return _ORDERS[sign](values, bound), np.isnan(values)


def _blank_missing_codes(sheet: Sheet, options: Options) -> tuple[Sheet, list[Notice]]:
    """Return the sheet without the declared codes, and a notice of where each one was."""
    declared = [(split_pair(str(text), sheet.has), str(text)) for text in options.listed("missing")]
    codes_by_column: dict[int, tuple[str, list[str]]] = {}
    for pair, text in declared:
        for name in _columns_of_values(sheet, options) if pair is None else [pair.column]:
            codes = codes_by_column.setdefault(id(sheet.column(name)), (name, []))[1]
            codes.append(text if pair is None else pair.value)
    notices = []
    found = set()
    original = sheet  # so that blanking one code cannot change what another matches
    for name, codes in codes_by_column.values():
        notices += match_values(original, name, codes, "missing", **options.matching).doubts
        for code in dict.fromkeys(codes):
            rows = match_values(original, name, [code], "missing", **options.matching).rows
            if not rows.any():
                continue
            found |= {(None, code), (id(original.column(name)), code)}
            ends = [end for end in (options.end, options.right) if end and sheet.has(end)]
            is_end = any(sheet.column(end) is sheet.column(name) for end in ends)
            # Where a blank means no event, 9999 is a database's "not yet", and a word is not.
            is_word = is_end and not _is_number_or_date(code)
            lines = sheet.locate(rows)
            if is_end and not is_word:
                notices.append(
                    notice("missing_code_as_no_event", lines=lines, column=name, code=code)
                )
            else:
                notices.append(notice("missing_code_read", lines=lines, column=name, code=code))
            sheet = _with_cells(sheet, name, rows, "unknown" if is_word else "")
    for pair, text in declared:
        column, code = (
            (None, text) if pair is None else (id(original.column(pair.column)), pair.value)
        )
        if (column, code) not in found:
            notices.append(notice("missing_code_absent", code=code))
    return sheet, notices


def _columns_of_values(sheet: Sheet, options: Options) -> list[str]:
    """Return each column in use once, but not identifiers, among which 999 is a real one."""
    names = [*options.columns(sheet.has), options.enrolled, options.study_end, options.cutoff]
    others = (options.id, options.cluster)
    values = [name for name in names if name is not None and name not in others and sheet.has(name)]
    return list({id(sheet.column(name)): name for name in values}.values())


def _is_number_or_date(code: str) -> bool:
    reading = both_readings(np.array([code], object))["point"]
    return bool(np.isfinite(reading.values[0])) or looks_like_date(code)


def _with_cells(sheet: Sheet, name: str, rows: Array, cell: str) -> Sheet:
    """Return the sheet with ``cell`` in some rows of one column."""
    position = [cells is sheet.column(name) for cells in sheet.columns].index(True)
    columns = list(sheet.columns)
    columns[position] = np.where(rows, cell, columns[position].astype(object))
    codes = dict(sheet.codes)
    if position in codes:
        codes[position] = np.where(rows, "", codes[position].astype(object))
    return replace(sheet, columns=columns, codes=codes)
