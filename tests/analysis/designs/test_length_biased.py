import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ...helpers import cohort
from ..samples import analyze, column

pytestmark = pytest.mark.usefixtures("few_resamples")


@pytest.mark.parametrize(
    ("options", "model"),
    [
        ({}, slb.LengthBiasedCox()),
        ({"entry": None}, slb.LengthBiasedCox("full")),
        ({"strata": "s"}, slb.DelayedEntryCox(strata="s")),
    ],
)
def test_the_model_under_length_bias(options, model):
    made = cohort(80, coef=[0.4])
    table = pd.DataFrame(made.y).assign(z=made.X[:, 0], s=np.arange(80) % 2)
    report = analyze(table, covariates="z", design="length-biased", **options)
    model.fit(table[["z", "s"] if "strata" in options else ["z"]], made.y)
    assert report.to_dict()["regression"]["model"] == type(model).__name__
    expected = model.summary().loc["z", ["coef", "se", "p"]].tolist()
    assert [column(report, key)["z"] for key in ("coef", "se", "p")] == pytest.approx(expected)
