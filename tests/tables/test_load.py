import pandas as pd
import pytest

from sklsurv_lb import analyze, read_table

from ..helpers import command_refuses
from .formats import COHORT_OPTIONS, WRITERS, cohort, saved
from .reading import DATES, VARIATIONS, load, times
from .samples import OPTIONS, TABLES, text, workbook


@pytest.mark.filterwarnings("ignore:The header is one cell short")
@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.grid
def test_one_cohort_in_every_format_gives_one_answer(kind, tmp_path):
    path = saved(kind, tmp_path)
    options = COHORT_OPTIONS | {
        "design": "truncated",
        "covariates": "dose",
        "reference": "arm=Zürich",
    }
    result, expected = (analyze(data, **options) for data in (path, cohort()))
    pd.testing.assert_frame_equal(result.regression.summary(), expected.regression.summary())
    pd.testing.assert_frame_equal(result.summary().sort_index(), expected.summary())
    assert result.tests["LogRankTest"].p_value == pytest.approx(
        expected.tests["LogRankTest"].p_value
    )
    table = read_table(path)
    assert table["onset"].dt.date.tolist() == cohort()["onset"].tolist()
    assert (
        table[["arm", "dose"]].to_numpy().tolist() == cohort()[["arm", "dose"]].to_numpy().tolist()
    )


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("variation", VARIATIONS)
@pytest.mark.grid
def test_an_ordinary_variation_gives_the_clean_files_rows(kind, variation):
    clean, data = load(text(TABLES[kind]), **OPTIONS[kind]), VARIATIONS[variation](TABLES[kind])
    study = load(data, **OPTIONS[kind])
    assert (study.y.tolist(), study.codes.tolist()) == (clean.y.tolist(), clean.codes.tolist())
    assert study.labels == ["Genève, canton", "Zürich"]


@pytest.mark.parametrize(
    ("data", "options", "message", "settles", "expected"),
    [
        ('t\n"1,234"\n7\n', {}, "'1,234'.*line 2.*--decimal", {"decimal": "point"}, [1234, 7]),
        ("t;x\n1,234;a\n", {}, "--decimal", {"decimal": "comma"}, [1.234]),
        ("t;x\n1.234;a\n", {}, "--decimal", {"decimal": "comma"}, [1234]),
        (
            "t;x\n1.5;a\n2,5;b\n",
            {},
            "line 2.*line 3",
            {"decimal": "point", "drop_invalid": True},
            [1.5],
        ),
        (
            "a,b\n03/04/2020,03/05/2020\n",
            DATES,
            "'03/04/2020'.*--date-format",
            {"date_format": "dmy"},
            [30],
        ),
        ("a,b\n03/04/2020,03/05/2020\n", DATES, "--date-format", {"date_format": "mdy"}, [1]),
        ("a,b\n13/04/99,13/04/00\n", DATES, "two-digit", {"date_format": "%d/%m/%y"}, [366]),
        ("t,e\n1,1\n2,2\n", {"event": "e"}, "'1', '2'.*--event-value", {"event_value": 2}, [1, 2]),
        (
            "t,g\n1,Male\n2,male\n",
            {"group": "g"},
            "only by case.*--group-case",
            {"group_case": "merge"},
            [1, 2],
        ),
        ("t,w\n1,0.5\n", {"weights": "w"}, "--weight-kind", {"weight_kind": "survey"}, [1]),
        (
            workbook([["t"], [1]], [["t"], [2]]),
            {},
            "'Part 1', 'Part 2'.*--sheet",
            {"sheet": "part 2"},
            [2],
        ),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)
def test_an_ambiguity_names_the_flag_that_settles_it(data, options, message, settles, expected):
    with command_refuses(message):
        times(data, **options)
    assert times(data, **options, **settles) == expected
