"""One cohort, and a writer for each format. Each takes the cohort and a path."""

import bz2
import datetime as dt
import gzip
import lzma
import zipfile

import pandas as pd
import pytest

from .samples import TABLES

ARMS = {1: "Zürich", 2: "Genève, canton"}
COHORT_OPTIONS = {
    "onset": "onset",
    "enrolled": "enrolled",
    "end": "last",
    "event": "died",
    "group": "arm",
}


def cohort():
    table = pd.DataFrame(TABLES["dates"][1:], columns=["onset", "enrolled", "last", "arm"])
    table["died"] = 1 * (table["last"] != "")
    table["last"] = [day or dt.date(2017, 8, 20) for day in table["last"]]
    return table.assign(dose=0.25 * (table.index % 7))


def statistical(function, labelled=False, **options):
    def write(table, path):
        writer = getattr(pytest.importorskip("pyreadstat"), function, None)
        if writer is None:
            pytest.skip(f"this pyreadstat has no {function}")
        labels = {}
        if labelled:
            table = table.assign(arm=table["arm"].map({v: k for k, v in ARMS.items()}))
            labels = {"variable_value_labels": {"arm": ARMS, "died": {0: "no", 1: "yes"}}}
        writer(table, str(path), **labels, **options)

    return write


def xls(table, path):
    xlwt = pytest.importorskip("xlwt")
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    sheet = book.add_sheet("Data")
    for i, row in enumerate([table.columns, *table.to_numpy().tolist()]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, *[dated] * isinstance(cell, dt.date))
    book.save(path)


def needing(module, write):
    return lambda table, path: (pytest.importorskip(module), write(table, path))


def packed(module):
    return lambda table, path: path.write_bytes(module.compress(table.to_csv().encode()))


def zipped(table, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/study.csv", table.to_csv())
        archive.writestr("__MACOSX/._study.csv", "")


WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "txt": lambda t, path: t.rename(index=str).to_csv(path, sep=" ", index_label=False, quoting=2),
    "csv.gz": packed(gzip),
    "csv.bz2": packed(bz2),
    "csv.xz": packed(lzma),
    "zip": zipped,
    "xlsx": lambda table, path: table.to_excel(path, index=False, engine="openpyxl"),
    "ods": needing("odf", lambda table, path: table.to_excel(path, index=False, engine="odf")),
    "xls": xls,
    "dta": statistical("write_dta", labelled=True),
    "sav": statistical("write_sav", labelled=True),
    "zsav": statistical("write_sav", labelled=True, compress=True),
    "xpt": statistical("write_xport"),
    "sas7bdat": statistical("write_sas7bdat"),
    "parquet": needing("pyarrow", lambda table, path: table.to_parquet(path)),
}


def saved(kind, folder, table=None):
    path = folder / f"study.{kind}"
    WRITERS[kind](cohort() if table is None else table, path)
    return path
