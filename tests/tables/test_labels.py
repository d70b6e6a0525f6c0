import io

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import analyze, read_table

from ..analysis.samples import ARM, LIFE
from ..helpers import command_refuses
from .reading import load


def grouped(labels, **options):
    data = "t,g\n" + "".join(f'{i + 1},"{label}"\n' for i, label in enumerate(labels))
    return load(data, time="t", group="g", design="truncated", **options)


def test_labels_are_neither_garbled_nor_merged_in_silence():
    table = pd.DataFrame({"t": LIFE, "dose": np.float32(ARM / 10), "DOSE": LIFE % 1})
    table["code"] = np.where(ARM, "250.0", np.where(LIFE > 3, "250.00", "251"))
    options = {"time": "t", "design": "truncated"}
    assert list(slb.analyze(table, group="dose", **options).to_dict()["groups"]) == ["0", "0.1"]
    assert "is taken as '250'" in str(slb.analyze(table, group="code", **options).warnings)
    with command_refuses("only by case"):
        slb.analyze(table, group="dose", covariates="DOSE", **options)


@pytest.mark.parametrize(
    "labels",
    [["10", "100", "10,000"], ["5.000", "10.000"], ["1.1", "1.10"], ["+", "-"], ["+", "++", "--"]],
)
def test_labels_stay_as_they_are(labels):
    assert grouped(labels).labels == labels


def test_whole_numbers_written_with_a_point_are_merged_aloud():
    assert grouped(["0.0", "1.0"]).labels == ["0", "1"] and not grouped(["0.0", "1.0"]).warnings
    assert (
        grouped(["1", "1.0", "2"]).warnings[0].for_command()
        == "In 'g', '1.0' (line 3) is taken as '1'."
    )


def test_a_label_that_spells_missing_needs_a_flag():
    with command_refuses(r"line 3.*--not-missing=NA"):
        grouped(["EU", "NA"])
    assert grouped(["EU", "NA"], not_missing="NA").labels == ["EU", "NA"]
    assert read_table(io.StringIO("g\nEU\nNA\n"), not_missing=["NA"])["g"].tolist() == ["EU", "NA"]


@pytest.mark.parametrize("slip", ["Female.", "Fe male", "Femále", "Femle", "Femael", "Fenale", "F"])
def test_a_near_duplicate_label_is_named_with_its_line(slip):
    table = "t,g\n" + "1,Female\n" * 97 + f"2,{slip}\n" + "3,Male\n" * 5
    report = analyze(io.StringIO(table), time="t", group="g", design="truncated")
    assert [w for w in report.warnings if "kept apart" in w] == [
        f"In 'g', {slip!r} (line 99) is kept apart from 'Female'. If they are one label, "
        "correct the file."
    ]


@pytest.mark.parametrize(
    "pair",
    [("Stage II", "Stage III"), ("Arm A", "Arm B"), ("1.5", "15"), ("ER+", "ER-"), ("<65", ">65")],
)
def test_labels_that_are_meant_to_be_alike_raise_no_doubt(pair):
    assert not grouped([pair[0]] * 30 + [pair[1]]).warnings


def test_a_label_that_is_another_word_or_joins_two_labels_raises_no_doubt():
    labels = ["hs"] * 40 + ["other"] * 20 + ["id"] * 5 + ["hsid", "mother"]
    assert not grouped(labels).warnings
