import gzip
import io
import zipfile

import pytest

from ..helpers import command_refuses, command_text
from .reading import load, times


def test_formats_that_are_not_read_are_named():
    both = io.BytesIO()
    with zipfile.ZipFile(both, "w") as archive:
        archive.writestr("a.csv", "t\n1\n")
        archive.writestr("b.csv", "t\n2\n")
    for data, message in [
        (both.getvalue(), "holds 'a.csv', 'b.csv'"),
        (gzip.compress(b"X\n\0\0\0\3"), "RDS or RData"),
        (gzip.compress(b"t\n1\n" * 99)[:-9], "not a readable archive"),
        (b"<html><table>", "HTML or XML"),
    ]:
        with command_refuses(message):
            times(data)


@pytest.mark.parametrize(
    ("encoding", "label"), [("cp1251", "Контрольная группа"), ("cp1252", "Contrôle")]
)
def test_a_code_page_is_guessed_aloud(encoding, label):
    study = load(f"t,g\n1,{label}\n".encode(encoding), time="t", group="g", design="truncated")
    assert study.labels == [label] and encoding in command_text(study.notes)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "empty"),
        ("t\n", "no rows"),
        ("Study\nage;sex\n1;m\n", "no column 't'.*'age', 'sex'"),
        ("t,t\n1,2\n", "2 columns are called"),
        ('t,g\n1,"a\n2,b\n', "quotation mark from line 2"),
        ("t\n2020-01-01\n", "--onset"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not plain text"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
        (("t,g\n" + "1,Zürich\n" * 9).encode() + b"2,\xe9\n", "stray bytes, the first in line 11"),
    ],
    ids=range(10),
)
def test_files_that_cannot_be_read(data, message):
    with command_refuses(message):
        times(data)
