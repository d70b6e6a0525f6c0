"""Seeded, random files: the reader never fails but by `DataError`, and never loses a line."""

import contextlib
import io

import numpy as np
import pytest

from sklsurv_lb import DataError, read_table
from sklsurv_lb.exceptions import collect_warnings
from sklsurv_lb.tables.load import load_sheet

from .formats import COHORT_OPTIONS, WRITERS, saved
from .reading import load

NAMES = ["t", "e", "g"]
ODD = ["", " ", "NA", "-", "+", "1,5", "1.234", "1e999", "-1", "2013", "2013-05", "#REF!", "٣", "²"]
ODD += ["t", "e", "a b", '"', '""', "\\", "{rows}", "03/04/05", "2020-02-30", "9" * 400, "\u200b"]
WORDS = ["Cohort study", "Source: registry", "Exported on 2020-01-01", "Table 1. Survival"]
READINGS = [
    {"time": "t", "event": "e", "group": "g", "design": "truncated"},
    {"left": "e", "right": "t"},
    {"onset": "e", "end": "t", "design": "truncated", "partial_dates": "middle"},
    {"onset": "e", "end": "t", "design": "truncated", "date_format": "excel"},
]


def random_file(rng, spoil):
    """Return the lines of a file, and the numbers of those that are sound data."""
    mark, lines, data = rng.choice(list(",;\t| ")), [], []

    def maybe(chance, *choices):
        while rng.random() < chance:
            lines.append(str(rng.choice(choices)))

    maybe(0.3, "", *WORDS)
    for block in range(rng.choice([1, 1, 1, 2])):
        extra = ["note"] * (rng.random() < 0.3)
        if block or rng.random() < 0.95:
            lines.append(mark.join(NAMES + extra))
        for _ in range(rng.integers(1, 9)):
            cells = [
                f"{2 + rng.random():.2f}",
                str(rng.integers(2)),
                rng.choice(["a", "b"]),
                *extra,
            ]
            if rng.random() < spoil:
                place = rng.integers(len(cells) + 1)
                cells[place : place + rng.integers(2)] = rng.choice(ODD, rng.integers(3))
            else:
                data.append(len(lines) + 1)
            lines.append(mark.join(cells))
            maybe(0.1, "")
    maybe(0.4, "", *WORDS)
    return lines, data


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_every_line_is_data_or_header_or_reported(seed):
    rng, n_read = np.random.default_rng(seed), 0
    for _ in range(100):
        lines, data = random_file(rng, spoil=0.15)
        text = str(rng.choice(["\n", "\r\n"])).join(lines)
        if '"' in text:  # a quoted cell may span lines
            continue
        with collect_warnings(), contextlib.suppress(DataError):
            sheet = load_sheet(io.StringIO(text), None, None, NAMES)
            study = load(text, **READINGS[0], drop_invalid=True)
            parts = [study.lines, [sheet.header], sheet.title]
            parts += [problem.lines.numbers for problem in study.dropped + sheet.left_out]
            filled = [
                i for i, line in enumerate(lines, 1) if line.replace(sheet.delimiter, "").strip()
            ]
            assert sorted(np.concatenate(parts)) == filled, text
            assert set(data) <= set(study.lines), text
            assert bool(sheet.title) == any(note.code == "title_left_out" for note in study.notes)
            n_read += 1
        with collect_warnings(), contextlib.suppress(DataError):
            table = read_table(io.StringIO(text))
            assert set(data) <= {*table.index, table.attrs["header"]}, text
    assert n_read > 40


def refused(data, options):
    """Read both ways, and count the refusals. Any other error fails the test."""
    count = 0
    for read in (lambda: load(data, **options), lambda: read_table(io.BytesIO(data))):
        with collect_warnings():
            try:
                read()
            except DataError:
                count += 1
    return count


@pytest.mark.parametrize("options", READINGS)
@pytest.mark.slow
def test_odd_cells_never_give_a_traceback(options):
    rng, options = np.random.default_rng(0), options | {"drop_invalid": True}
    files = ["\n".join(random_file(rng, spoil=0.6)[0]).encode() for _ in range(60)]
    assert 0 < sum(refused(data, options) for data in files) < 2 * len(files)


IN_A_PROCESS = ("dta", "sav", "zsav", "xpt", "sas7bdat")


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(kind, marks=pytest.mark.slow) if kind in IN_A_PROCESS else kind
        for kind in WRITERS
    ],
)
@pytest.mark.exhaustive
def test_a_damaged_file_never_gives_a_traceback(kind, tmp_path):
    rng, whole = np.random.default_rng(0), saved(kind, tmp_path).read_bytes()
    files = [whole[: rng.integers(len(whole))] for _ in range(3)]
    for _ in range(7):
        data = np.frombuffer(whole, np.uint8).copy()
        data[rng.integers(len(data), size=3)] = rng.integers(256, size=3)
        files.append(data.tobytes())
    assert sum(refused(data, COHORT_OPTIONS) for data in files) > 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_number_near_the_largest_float_gives_no_overflow():
    study = load("t\n1e308\n1.2\n3\n", time="t", design="truncated")
    assert study.y["time"].tolist() == [1e308, 1.2, 3]
