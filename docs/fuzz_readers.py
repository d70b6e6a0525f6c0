"""Fuzz the readers of delimited text, numbers, dates and headers.

Any input must give a table or a `DataError`, and no warning but the library's own.

    python docs/fuzz_readers.py --seconds 600    # guided by coverage; needs atheris
    python docs/fuzz_readers.py --quick          # 300 random inputs

Each kind of failure is printed once, with its input.
"""

import argparse
import contextlib
import io
import os
import random
import sys
import time
import traceback
import warnings

CELLS = [
    *["t", "e", "g", "T", "t (1)", "a", "P1", "Arm 1 low", "#", "#1", "Total", "Mean", "n =", "é"],
    *["", " ", "NA", "-", "+", "0", "1", "2", "15", "007", "-9", "yes", "no", "inf", "∞", "²", "٣"],
    *["1.5", "1,5", "1.204", "1,204", "1 204,5", "1e999", "1e-400", "1e308", "9" * 400, "9" * 5000],
    *[
        "2020-03-04",
        "13/04/2020",
        "03/04/2020",
        "04/13/20",
        "15-Mar-52",
        "2013-05",
        "2013",
        "41415",
    ],
    *["0001-01-01", "9999-12-31", "2020-02-30", "10JAN2016:00:00:00", "May 4, 2015", "2013-UN-05"],
    *["2020-03-04T10:00+02:00", "3 may 2020 2:30 pm", "24:00", "20200304", "1998.917", "#REF!"],
    *['"', '""', '"a\nb"', '\\"', "{rows}", "\u200b", "\x1c", "\x85", "\r", "\n", "\0"],
]
READERS = ["sklsurv_lb.tables", "sklsurv_lb.inputs.dates"]
DATE_FORMATS = [None, None, "dmy", "mdy", "excel", "decimal-year", "%d/%m/%y"]
ROLES = [
    {"time": "t", "event": "e", "group": "g"},
    {"onset": "e", "end": "t"},
    {"onset": "e", "end": "t", "partial_dates": "middle"},
    {"time": "t", "entry": "e", "covariates": "g"},
]


def as_file(data: bytes) -> bytes:
    """Return the bytes after the first two as they are, or as the choice of a table's cells."""
    if data[0] % 4 == 0:
        return data[2:]
    delimiter = ",;\t| "[data[0] // 4 % 5]
    text = delimiter.join("teg") + "\n" if data[0] % 4 > 1 else ""
    for position, byte in enumerate(data[2:], 1):
        text += CELLS[byte % len(CELLS)]
        if byte < 3 * len(CELLS):  # otherwise it runs into the next cell
            text += delimiter if position % 3 else "\n"
    return text.encode()


def read(data: bytes) -> int:
    """Read an input as a table and as a study, and count the readings that succeed."""
    from sklsurv_lb import DataError, read_table
    from sklsurv_lb.analysis.loading import load_study
    from sklsurv_lb.exceptions import collect_warnings
    from sklsurv_lb.report import Options

    file = as_file(data)
    date_format = DATE_FORMATS[data[1] % len(DATE_FORMATS)]
    roles = ROLES[data[1] // len(DATE_FORMATS) % len(ROLES)]
    if "onset" in roles:
        roles = roles | {"date_format": date_format}
    dates = ["t"] if date_format in ("excel", "decimal-year") else []
    count = 0
    with collect_warnings() as caught, warnings.catch_warnings():
        warnings.simplefilter("error")
        with contextlib.suppress(DataError):
            read_table(io.BytesIO(file), date_format=date_format, dates=dates)
            count += 1
        with contextlib.suppress(DataError):
            load_study(io.BytesIO(file), Options(**roles, design="truncated", drop_invalid=True))
            count += 1
    for warning in caught:
        str(warning)  # its wording must not fail either
    return count


class Tally:
    """The counts of inputs and of tables, and the places at which reading failed."""

    def __init__(self) -> None:
        self.inputs = 0
        self.tables = 0
        self.failures: set[tuple[str, ...]] = set()

    def add(self, data: bytes) -> None:
        """Try one input."""
        if len(data) < 2:
            return
        self.inputs += 1
        try:
            self.tables += read(data)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if "sklsurv_lb" in frame.filename][-1]
            place = (type(error).__name__, os.path.basename(last.filename), str(last.lineno))
            if place not in self.failures:
                self.failures.add(place)
                print(*place, str(error)[:200], data.hex(), as_file(data)[:300], flush=True)

    def finish(self) -> None:
        """Print the counts and end the process, which atheris would not let an exception do."""
        print(f"{self.inputs:,} inputs gave {self.tables:,} tables and {len(self.failures)} faults")
        sys.stdout.flush()
        os._exit(bool(self.failures))


def main() -> None:
    """Run the fuzzer."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seconds", type=float, default=600)
    arguments = parser.parse_args()
    tally = Tally()
    if arguments.quick:
        generator = random.Random(0)
        for _ in range(300):
            tally.add(generator.randbytes(generator.randrange(2, 24)))
        tally.finish()

    import atheris

    with atheris.instrument_imports(include=READERS):
        read(b"\x02\x00\x15\x14\x05")
    deadline = time.monotonic() + arguments.seconds

    def try_input(data: bytes) -> None:
        tally.add(data)
        if time.monotonic() > deadline:
            tally.finish()

    atheris.Setup([sys.argv[0], "-max_len=120", "-len_control=0", "-timeout=20"], try_input)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
