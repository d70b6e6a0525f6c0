"""How soon the command refuses input that is just past each of its limits.

    python docs/benchmarks/limits.py [--quick] [--only TEXT]

Each file is made in a temporary folder (500 MB at most), and given to the command in a new process
whose address space is capped at 4 GB. The time includes starting Python. It needs Linux, and the
extras `stat` and `parquet` for their formats. `--quick` tries two small files.
"""

import argparse
import bz2
import gzip
import io
import lzma
import os
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable
from functools import partial
from importlib.util import find_spec
from itertools import chain, repeat
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

CAP = 4 * 10**9
SECONDS = 10


def sparse_file(path: Path) -> None:
    """Write 501 MB of nothing."""
    with path.open("wb") as file:
        file.truncate(501 * 10**6)


def packed_text(compress: Callable, row: str, width: int, millions: int, path: Path) -> None:
    """Write so many million cells, as a header and copies of one packed block."""
    header = ",".join(["t", *(f"x{j}" for j in range(1, width))]) + "\n"
    block = (",".join([row] * width) + "\n") * (10**6 // width)
    path.write_bytes(compress(header.encode()) + compress(block.encode()) * millions)


def zipped(path: Path, parts: dict[str, Iterable[bytes]]) -> None:
    """Write an archive whose members are given in pieces."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, pieces in parts.items():
            with archive.open(name, "w") as member:
                member.writelines(pieces)


def xlsx(row: bytes, n_rows: int, path: Path) -> None:
    """Write a workbook that repeats one row."""
    empty = io.BytesIO()
    openpyxl.Workbook().save(empty)
    source = zipfile.ZipFile(empty)
    parts = {name: [source.read(name)] for name in source.namelist()}
    sheet = chain([b"<worksheet><sheetData>"], repeat(row, n_rows), [b"</sheetData></worksheet>"])
    zipped(path, parts | {"xl/worksheets/sheet1.xml": sheet})


def ods(path: Path) -> None:
    """Write one cell, repeated 51 million times."""
    content = (
        b'<office:document-content><table:table table:name="A">'
        b'<table:table-row table:number-rows-repeated="510000">'
        b'<table:table-cell table:number-columns-repeated="100" office:value-type="float" '
        b'office:value="1"/></table:table-row></table:table></office:document-content>'
    )
    mimetype = b"application/vnd.oasis.opendocument.spreadsheet"
    zipped(path, {"mimetype": [mimetype], "content.xml": [content]})


def bytes_frame() -> pd.DataFrame:
    """Return 101 million cells of one byte."""
    return pd.DataFrame(np.ones((1_010_000, 100), np.int8)).add_prefix("x")


def xport(path: Path) -> None:
    """Write 101 million cells of one letter, in a format that does not count its rows."""
    import pyreadstat

    pyreadstat.write_xport(
        pd.DataFrame([["a"] * 80]).add_prefix("x"), path, file_format_version=5, table_name="A"
    )
    with path.open("ab") as file:
        file.writelines(repeat(b"a" * 10**6, 101))


def cohort(path: Path) -> None:
    """Write 10,001 rows, with columns that pass each limit of an analysis."""
    rng = np.random.default_rng(0)
    rows = np.arange(10_001)
    columns = {f"x{j}": rng.normal(size=len(rows)).round(2) for j in range(51)}
    columns |= {f"of{n}": [f"level {i}" for i in rows % n] for n in (11, 41, 43, 47, 51, 10_001)}
    columns |= {"t": 1 + rows % 97, "hundreds": 200, "thousands": 2000}
    pd.DataFrame(columns).to_csv(path, index=False)


def covariates(count: int) -> str:
    """Return the flag for so many numeric covariates."""
    return "--covariates " + ",".join(f"x{j}" for j in range(count))


ONES = b"<row>" + b"<c><v>1</v></c>" * 100 + b"</row>"
SPACES = b"<row>" + b" " * 10**6 + b"</row>"
FAR = b'<row r="1000000"><c r="XFD1000000"><v>1</v></c></row>'
# Each case has its writer, further flags, words of its refusal, and any module that it needs.
CASES = {
    "a file of 501 MB": (sparse_file, "", "500 MB", ""),
    **{
        f"{module.__name__}, 510 MB unpacked": (
            partial(packed_text, module.compress, "123456789", 10, 51),
            "",
            "500 MB",
            "",
        )
        for module in (gzip, bz2, lzma)
    },
    **{
        f"gzip, 101 million cells in rows of {width:,}": (
            partial(packed_text, gzip.compress, "1", width, 101),
            "",
            "100,000,000 cells",
            "",
        )
        for width in (1, 100, 10_000)
    },
    "gzip, 101 million quoted cells": (
        partial(packed_text, gzip.compress, '"1"', 100, 101),
        "",
        "100,000,000 cells",
        "",
    ),
    "xlsx, 1,001 MB unpacked": (partial(xlsx, SPACES, 1001), "", "1,000 MB", ""),
    "xlsx, 51 million cells": (partial(xlsx, ONES, 510_000), "", "50,000,000 cells", ""),
    "xlsx, one far cell": (partial(xlsx, FAR, 1), "", "50,000,000 cells", ""),
    "ods, 51 million cells": (ods, "", "50,000,000 cells", ""),
    "Parquet, 101 million cells": (
        lambda path: bytes_frame().to_parquet(path),
        "",
        "100,000,000 cells",
        "pyarrow",
    ),
    "Stata, 101 million cells": (
        lambda path: bytes_frame().to_stata(path, write_index=False),
        "",
        "100,000,000 cells",
        "pyreadstat",
    ),
    "SAS transport, 101 million cells": (xport, "", "100,000,000 cells", "pyreadstat"),
    "20,002,000 subjects": (cohort, "--weights thousands", "20,000,000", ""),
    "51 groups": (cohort, "--group of51", "50 groups", ""),
    "51 covariates": (cohort, covariates(51), "50", ""),
    "51 levels": (cohort, "--covariates of51", "50 levels", ""),
    "128 coefficients": (cohort, "--covariates of41,of43,of47", "100", ""),
    "2 million subjects by 26 coefficients": (
        cohort,
        f"--weights hundreds {covariates(26)}",
        "50,000,000",
        "",
    ),
    "10,001 strata": (cohort, "--covariates x0 --strata of10001", "10,000", ""),
    "11 causes": (cohort, "--cause of11 --censored none", "10 causes", ""),
    "21 times": (cohort, "--at " + ",".join(map(str, range(1, 22))), "20", ""),
}
QUICK = ("xlsx, one far cell", "ods, 51 million cells")


def run(path: Path, flags: str) -> tuple[float, float, str]:
    """Return the seconds, the processor seconds and the error output of the command."""
    capped = (
        f"import resource, runpy; resource.setrlimit({resource.RLIMIT_AS}, ({CAP}, {CAP}));"
        "runpy.run_module('sklsurv_lb', run_name='__main__')"
    )
    arguments = ["analyze", str(path), "--time", "t", "--design", "truncated", *flags.split()]
    begun = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-c", capped, *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    ) as process:
        errors = process.stderr.read()
        usage = os.wait4(process.pid, 0)[2]
    return time.perf_counter() - begun, usage.ru_utime + usage.ru_stime, " ".join(errors.split())


def main() -> None:
    """Print a line for each limit."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--only", default="")
    arguments = parser.parse_args()
    print("| Input | Seconds | Processor seconds | Result |\n|---|---|---|---|")
    for name in QUICK if arguments.quick else CASES:
        write, flags, words, module = CASES[name]
        if arguments.only not in name or (module and not find_spec(module)):
            continue
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "input"
            write(path)
            seconds, processor, errors = run(path, flags)
        result = "refused" if seconds < SECONDS else "refused late"
        if words not in errors or "Traceback" in errors:
            result = f"FAILED: {errors[-200:]}"
        print(f"| {name} | {seconds:.1f} | {processor:.1f} | {result} |", flush=True)


if __name__ == "__main__":
    main()
