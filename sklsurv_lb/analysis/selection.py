"""Preparing the sheet: keeping the rows of ``where``, and blanking the codes of ``missing``."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, Notice, notice
from ..tables.codes import has_value
from ..tables.dates import looks_like_date
from ..tables.labels import as_label, distinct_labels
from ..tables.numbers import both_readings
from ..tables.sheet import Sheet
from .options import Options
from .problems import gathered, raise_together


def select_rows(sheet: Sheet, options: Options) -> Sheet:
    """Return the rows that have, in each column of ``where``, one of its values."""
    chosen = np.ones(len(sheet.lines), bool)
    problems: list[Notice] = []
    for name, values in options.selection().items():
        with gathered(problems):
            chosen &= np.any([_rows_with(sheet, name, value) for value in values], axis=0)
    raise_together(problems)
    if not chosen.any() and options.where:
        raise DataError(notice("where_selects_nothing"))
    chosen |= sheet.overfull  # their cells may have shifted, so they stay to be refused
    if chosen.all():
        return sheet
    return replace(
        sheet,
        columns=[cells[chosen] for cells in sheet.columns],
        lines=sheet.lines[chosen],
        overfull=sheet.overfull[chosen],
        codes={position: codes[chosen] for position, codes in sheet.codes.items()},
    )


def blank_missing_codes(sheet: Sheet, options: Options) -> tuple[Sheet, list[Notice]]:
    """Return the sheet without the declared codes, and a notice of where each one was."""
    notices = []
    for declared in options.listed("missing"):
        name, separator, code = str(declared).partition("=")
        names = [name]
        if not (separator and sheet.has(name)):
            code = str(declared)
            names = _columns_of_values(sheet, options)
        matches = {name: _matches(sheet, name, code) for name in names}
        if not any(rows.any() for rows in matches.values()):
            notices.append(notice("missing_code_absent", code=code))
        for name, rows in matches.items():
            if not rows.any():
                continue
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
    return sheet, notices


def _rows_with(sheet: Sheet, name: str, value: str) -> Array:
    rows = _matches(sheet, name, value)
    if not rows.any():
        labels = distinct_labels(map(as_label, pd.unique(sheet.column(name))))
        raise DataError(notice("where_value_absent", value=value, column=name, labels=labels))
    return rows


def _matches(sheet: Sheet, name: str, value: str) -> Array:
    """Mark the rows with this value or, failing that, with this code behind their label."""
    rows = has_value(sheet.column(name), value)
    codes = sheet.codes_behind_labels(name)
    return rows if rows.any() or codes is None else has_value(codes, value)


def _columns_of_values(sheet: Sheet, options: Options) -> list[str]:
    """Return each column in use once, but not identifiers, among which 999 is a real one."""
    names = [*options.columns(), options.enrolled, options.study_end, options.cutoff]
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
