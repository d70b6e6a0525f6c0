import io

import numpy as np
import pytest

import sklsurv_lb as slb

from ..helpers import cohort
from ..tables.samples import OPTIONS, TABLES, text, workbook
from .samples import COLUMNS, frame


def test_counts_are_repeated_rows_and_survey_weights_are_not():
    table = frame(cohort([20, 20])).assign(w=1 + np.arange(40) % 3)
    options = {**COLUMNS, "design": "truncated", "start": 0.3}
    counted = slb.analyze(table, **options, weights="w")
    repeated = slb.analyze(table.loc[table.index.repeat(table["w"])], **options)
    assert counted.to_dict() | {"rows": None} == repeated.to_dict() | {"rows": None}
    survey = slb.analyze(table, **options, weights="w", weight_kind="survey")
    assert survey.summary()["median"].equals(counted.summary()["median"])
    assert list(survey.tests) == [
        "QuasiIndependenceTest",
        "QuasiIndependenceTest (cox)",
        "LogRankTest",
    ]
    assert survey.tests["LogRankTest"].method.endswith("robust variance")


@pytest.mark.usefixtures("few_resamples")
def test_a_workbook_gives_the_same_json():
    files = (io.BytesIO(write(TABLES["dates"])) for write in (text, workbook))
    first, second = (slb.analyze(file, **OPTIONS["dates"]).to_json() for file in files)
    assert first == second
