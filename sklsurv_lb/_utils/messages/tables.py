"""Messages about reading a file into a table, and about dates."""

from ..notice import Remedy
from .entry import Message, set_option

_FEWER_COLUMNS = "Remove the columns that the analysis does not use."
_ONE_TABLE = "Keep one table, with one header above all its rows."
_GIVE_ENCODING = set_option("Or give {arg.encoding}.", "encoding")

_FILES = {
    "file_not_opened": Message("Cannot read {path!r}: {cause}."),
    "file_too_large": Message(
        "The file is larger than the limit of {megabytes:,.0f} MB.", _FEWER_COLUMNS
    ),
    "file_too_large_unpacked": Message(
        "The file unpacks to over the limit of {megabytes:,.0f} MB.", _FEWER_COLUMNS
    ),
    "too_many_cells": Message(
        "The table has more than the limit of {limit:,} cells.", _FEWER_COLUMNS
    ),
    "zip_empty": Message("The zip archive holds nothing."),
    "zip_of_several_files": Message(
        "The zip archive holds {names:quoted}.", "Unpack it, and give one file."
    ),
    "file_damaged": Message("The file is not a readable {file_format} ({cause})."),
    "xls_unreadable": Message(
        "The file is not a readable xls workbook ({cause}).",
        "Remove any password. Save it as .xlsx.",
    ),
    "reader_crashed": Message("The file is not a readable {file_format} (its reader crashed)."),
    "workbook_declares_document_type": Message(
        "The file is not a readable xlsx or ods workbook (it declares a document type)."
    ),
    "format_not_read": Message(
        "The format of this file ({file_format}) cannot be read.", "Save the table as CSV or xlsx."
    ),
    "archive_nested": Message(
        "This is an archive inside an archive, which cannot be read.", "Unpack it."
    ),
    "xlsb_not_read": Message("This is a binary .xlsb workbook.", "Save it as .xlsx."),
    "reader_not_installed": Message(
        "This {file_format} needs {module}.", "Run: pip install 'sklsurv-lb[{extra}]'"
    ),
    "encoding_unknown": Message("{arg.encoding} {encoding!r} is not a known encoding."),
    "encoding_wrong": Message(
        "The file is not {encoding} text.", "Save it as CSV or xlsx.", _GIVE_ENCODING
    ),
    "file_not_text": Message("The file is not plain text.", "Save it as CSV, TSV or xlsx."),
    "encoding_stray_bytes": Message(
        "The file is UTF-8 but for some stray bytes, the first in line {line}.",
        "Correct them.",
        _GIVE_ENCODING,
    ),
    "encoding_unclear": Message(
        "The file's encoding is not clear.", set_option("Give {arg.encoding}.", "encoding")
    ),
    "encoding_guessed": Message(
        "The file is not UTF-8, and was read as {encoding}.",
        set_option("If labels look wrong, give {arg.encoding}.", "encoding"),
    ),
    "sheet_without_workbook": Message("{arg.sheet} is for workbooks, and this file is not one."),
    "sheet_not_chosen": Message(
        "The workbook has several sheets: {sheets:quoted:20}.",
        set_option("Choose with {arg.sheet}.", "sheet"),
    ),
    "sheet_assumed": Message(
        "The sheet {title!r} was read, since it alone has the columns named. The workbook also "
        "has {others:quoted:20}.",
        set_option("For another, give {arg.sheet}.", "sheet"),
    ),
    "sheet_absent": Message("There is no sheet {sheet!r}. The sheets are {sheets:quoted:20}."),
}

_LAYOUT = {
    "file_empty": Message("The file is empty."),
    "file_without_rows": Message("The file has no rows."),
    "header_without_rows": Message("There are no rows below the header, on {header}."),
    "data_above_header": Message(
        "There seem to be data on {rows}, above the header on {header}.", _ONE_TABLE
    ),
    "second_header": Message(
        "There is a second header on {rows}, which differs from the first.", _ONE_TABLE
    ),
    "header_repeated": Message("The header is repeated in {rows}, and left out."),
    "title_left_out": Message("The text above the header, on {rows}, is taken as a title."),
    "footer_left_out": Message("The footer in {rows} is left out: {footer!r}."),
    "units_left_out": Message("The units below the header, on {rows}, are left out."),
    "totals_left_out": Message(
        "The end of the table, {label!r} in {rows}, is taken as a summary of it and left out.",
        "If it is a subject, give it another label.",
    ),
    "total_read_as_data": Message(
        "The last row, {label!r} in {rows}, is read as data.", "If it is a summary, remove it."
    ),
    "header_chosen": Message(
        "The names are taken from {header}, and what is on {rows} is left out, although it is as "
        "wide.",
        "If that is wrong, keep one row of names.",
    ),
    "header_of_two_rows": Message("The header has merged cells, and is read from {rows} together."),
    "cell_holds_rows": Message(
        "A quoted cell that begins on {rows} seems to hold whole rows, which are then not read as "
        "rows.",
        "If its quotation marks are ditto marks or inches, write them out.",
    ),
    "columns_numbered": Message(
        "{count} columns are called {column!r}, so they are numbered: {names:quoted}."
    ),
    "numbered_column_not_chosen": Message(
        "{count} columns are called {column!r}. Name one of {names:quoted}."
    ),
    "row_names_assumed": Message(
        "The header is one cell short, so each row's first cell is taken as its name."
    ),
    "too_few_cells": Message("There are too few cells on {rows}. The last are taken as blank."),
    "too_few_cells_between_spaces": Message(
        "There are too few cells on {rows}, and with spaces between cells it is not clear which "
        "are blank.",
        "Write NA in them.",
    ),
    "more_cells_than_header": Message("There are more cells than the header has in {rows}."),
    "quotation_not_closed": Message("A quotation mark from line {line} on is not closed properly."),
    "hidden_rows_read": Message(
        "The sheet hides or filters out {rows}. Hidden rows are read like the others."
    ),
    "table_column_absent": Message(
        "There is no column {column!r}. The columns are {columns:quoted:60}."
    ),
    "table_column_repeated": Message(
        "{count} columns are called {column!r}.", "Rename all but one."
    ),
}

_CELLS = {
    "spreadsheet_error": Message("{column!r} holds {errors:or} in {rows}."),
    "spreadsheet_error_in_cells": Message(
        "{column!r} holds {errors:or} in {rows} (at {cells:list})."
    ),
    "formula_not_calculated": Message(
        "{column!r} holds a formula with no saved value in {rows} (at {cells:list}).",
        "Open the workbook, let it calculate, and save it.",
    ),
    "column_left_as_text": Message("{problem} Until then the column is left as text."),
    "decimal_marks_mixed": Message(
        "{column!r} has decimal points ({points}) and decimal commas ({commas}).",
        "Correct them.",
        set_option("Or give {arg.decimal} as point or comma.", "decimal"),
    ),
    "decimal_mark_unclear": Message(
        "{cell!r} in {column!r}, {rows}, could be {with_point:g} or {with_comma:g}.",
        set_option("Give {setting} for the first.", "decimal", "point"),
        set_option("Give {setting} for the second.", "decimal", "comma"),
    ),
    "thousands_assumed": Message(
        "{cell!r} in {column!r}, {rows}, is read as {value:g}, to agree with the decimal mark of "
        "{witness!r}.",
        set_option("If that is wrong, give {arg.decimal} as point or comma.", "decimal"),
    ),
    "decimal_point_assumed": Message(
        "{cell!r} in {column!r}, {rows}, is read with a decimal point.",
        set_option("If it means {with_comma:g}, give {setting}.", "decimal", "comma"),
    ),
    "decimal_mark_contradicted": Message("{column!r} has another decimal mark on {rows}."),
    "event_coding_unknown": Message(
        "{column!r} is not 1/0, true/false or yes/no: it holds {labels:quoted:8} (see {rows}).",
        set_option("Say which value marks the event with {arg.event_value}.", "event_value"),
    ),
    "event_code_assumed": Message(
        "In {column!r}, the code 1 ({labels:quoted:8}) is the event.",
        set_option("If not, give {arg.event_value}.", "event_value"),
    ),
    "event_code_absent": Message(
        "In {column!r}, the code 1 is the event, and no row has it.",
        set_option("If not, give {arg.event_value}.", "event_value"),
    ),
    "event_value_not_in_column": Message(
        "{arg.event_value} {value!r} is not in {column!r}, which holds {labels:quoted:8}."
    ),
    "several_labels_censored": Message("In {column!r}, {labels:quoted:8} all count as censored."),
    "too_many_labels": Message(
        "{column!r} has {count:,} different values, and the limit is {limit:,} {counted}. Is it "
        "an identifier or a measurement?"
    ),
    "labels_differ_by_case": Message(
        "The labels {labels:quoted:8} in {column!r} differ only by case.",
        set_option("Give {setting} if they are one group.", "group_case", "merge"),
        set_option("Otherwise give {setting}.", "group_case", "keep"),
    ),
    "label_like_another": Message(
        "In {column!r}, {label!r} ({rows}) is kept apart from {other!r}.",
        "If they are one label, correct the file.",
    ),
    "label_merged": Message("In {column!r}, {written!r} ({rows}) is taken as {label!r}."),
}

_DATE_CELLS = {
    "date_format_unknown": Message(
        "{arg.date_format} must be dmy, mdy, a pattern such as %d/%m/%y, decimal-year or, for day "
        "numbers, one of {origins:or}."
    ),
    "date_format_without_day": Message(
        "{arg.date_format} has no day.",
        set_option(
            "For bare months or years, analyse with {setting} in its place.",
            "partial_dates",
            "middle",
        ),
    ),
    "year_of_two_digits": Message(
        "The date {date!r} has a two-digit year, so its order and century are unclear.",
        "Write the years in full.",
        set_option(
            "Or give a pattern such as {setting}, which puts no year in the future.",
            "date_format",
            "%d/%m/%y",
        ),
    ),
    "century_assumed": Message(
        "A two-digit year is taken as the latest that is not in the future, so {date!r} is in "
        "{year}.",
        "If that is wrong, write the years in full.",
    ),
    "date_orders_mixed": Message(
        "Some dates have the day first ({day_first!r}) and some the month ({month_first!r}).",
        "Correct them.",
        set_option("Or give {arg.date_format} as dmy or mdy.", "date_format"),
    ),
    "dates_half_converted": Message(
        "In {column!r}, every date with a day above 12 is text, such as {text!r}, and the others "
        "were converted. A spreadsheet may have swapped their day and month, in {rows}.",
        "Check them against the source, and import that column again as text.",
    ),
    "date_order_unclear": Message(
        "The date {date!r} could have the day or the month first, and no other date settles it.",
        set_option("Give {setting} for the day first.", "date_format", "dmy"),
        set_option("Give {setting} for the month first.", "date_format", "mdy"),
    ),
    "day_number_columns_not_named": Message(
        "With date_format={date_format!r}, name the columns of days in dates=.", python_only=True
    ),
    "dates_left_as_text": Message("{problem} Until then the dates are left as text."),
    "not_a_full_date": Message("{column!r} is not a full date on {rows}."),
    "dates_given_in_utc": Message(
        "The dates have several offsets from UTC, so they are given in UTC, where some may fall on "
        "another day. analyze keeps each one's local time if it is given the file itself."
    ),
}

_DATES_TO_TIMES = {
    "date_given_as_number": Message(
        "{name} holds numbers, not dates.",
        Remedy("For times from onset use {use}.", use=("make_target",)),
        python_only=True,
    ),
    "date_not_iso": Message(
        "{name} is not an ISO date (2020-03-15) in {rows}.",
        Remedy("Parse it first, with {use} and an explicit format.", use=("pandas.to_datetime",)),
        python_only=True,
    ),
    "date_missing": Message("{name:arg} is missing in {rows}."),
    "end_date_missing": Message(
        "{arg.end} is missing in {rows}.",
        set_option("Give {arg.study_end} to censor such rows there.", "study_end"),
    ),
    "event_without_date": Message("An event has no end date in {rows}."),
    "end_before_onset": Message("Follow-up ends before onset in {rows}."),
    "enrolment_before_onset": Message(
        "Enrolment comes before onset in {rows}.",
        Remedy(
            "For a period analysis, give {setting} in place of {arg.enrolled}.", flag="--period"
        ),
    ),
    "end_before_enrolment": Message("Follow-up ends before enrolment in {rows}."),
    "event_before_onset": Message("The event comes before onset in {rows}."),
    "event_after_cutoff_date": Message("The event comes after the cutoff in {rows}."),
    "event_before_registry": Message("The event comes before the registry opened in {rows}."),
}

MESSAGES: dict[str, Message] = _FILES | _LAYOUT | _CELLS | _DATE_CELLS | _DATES_TO_TIMES
