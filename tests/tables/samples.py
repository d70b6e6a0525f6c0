"""Three small clean tables, and ways to write them."""

import csv
import datetime as dt
import io

import numpy as np
import openpyxl

from sklsurv_lb import Distribution, simulate

LABELS = ["Zürich", "Genève, canton"]


def _length_biased():
    made = simulate.prevalent_cohort(
        [20, 20], Distribution("weibull", 2, 900), censoring=900, random_state=0
    )
    rows = [
        [round(t, 2), int(e), round(a, 2), LABELS[g]]
        for (e, t, a), g in zip(made.y.tolist(), made.groups, strict=True)
    ]
    return [["time", "event", "entry", "group"], *rows]


def _interval():
    made = simulate.visit_study(20, max_gap=0.3, random_state=0)
    rows = [
        [*np.round(row, 4).tolist(), LABELS[g]]
        for row, g in zip(made.y.tolist(), made.groups, strict=True)
    ]
    return [["left", "right", "entry", "group"], *rows]


def _dates():
    rows, enrolled = [], dt.date(2015, 3, 4)
    for time, event, entry, label in _length_biased()[1:]:
        onset = enrolled - dt.timedelta(int(entry))
        rows.append([onset, enrolled, onset + dt.timedelta(int(time) + 1) if event else "", label])
    return [["onset", "enrolled", "end", "group"], *rows]


TABLES = {"length-biased": _length_biased(), "interval": _interval(), "dates": _dates()}
OPTIONS = {kind: {name: name for name in table[0]} for kind, table in TABLES.items()}
OPTIONS["dates"]["study_end"] = "2017-08-20"


def edit(table, kind, change):
    """Change the cells of one type below the header."""
    return [
        table[0],
        *([change(cell) if type(cell) is kind else cell for cell in row] for row in table[1:]),
    ]


def text(table, encoding="utf-8", **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows(table)
    return out.getvalue().encode(encoding)


def workbook(*sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for number, table in enumerate(sheets):
        sheet = book.create_sheet(f"Part {number + 1}")
        for row in edit(table, float, lambda value: "Inf" if np.isinf(value) else value):
            sheet.append([None if cell == "" else cell for cell in row])
    book.remove(book.worksheets[0])
    book.save(out)
    return out.getvalue()
