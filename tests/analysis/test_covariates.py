import io

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ..helpers import command_refuses
from .samples import LIFE, D, analyze, column


def test_a_labelled_number_is_named_and_can_be_used(tmp_path):
    table, path = pd.DataFrame({"t": LIFE, "kids": np.arange(600.0) % 9}), tmp_path / "a.sav"
    labels = {"kids": {0: "None", 8: "Very many"}}
    pytest.importorskip("pyreadstat").write_sav(table, path, variable_value_labels=labels)
    options = {"time": "t", "design": "truncated", "covariates": "kids"}
    with command_refuses("is 0, labelled 'None'"):
        slb.analyze(path, **options)
    result = slb.analyze(path, not_missing=["None", "very many"], **options).regression.coef_
    assert result == pytest.approx(slb.analyze(table, **options).regression.coef_)


@pytest.mark.usefixtures("few_resamples")
def test_factors_their_reference_and_unadjusted_ratios():
    expected = {"k[2]": -0.73652, "k[3]": -0.86931}
    assert column(analyze(covariates="k", factors="k"), "coef") == pytest.approx(expected, abs=1e-5)
    assert column(analyze(covariates="k", reference={"k": 2}), "coef") == pytest.approx(
        {"k[1]": 0.73652, "k[3]": 0.73652 - 0.86931}, abs=1e-5
    )
    both = analyze(D.assign(k=list("abccabab")), group="x", covariates=["k", "x"])
    alone = [each["coef"] for each in column(both, "unadjusted").values()]
    assert alone == pytest.approx([0.969816, *expected.values()], abs=1e-5)
    assert list(both.to_dict()["regression"]["proportional_hazards"]) == ["x", "k", "global"]
    assert "taken as a number" in analyze(covariates="k").warnings[0]


@pytest.mark.usefixtures("few_resamples")
@pytest.mark.parametrize("words", [[False, True], ["FALSE", "TRUE"], ["0,0", "1,0"]])
def test_an_indicator_keeps_its_name(words):
    report = analyze(D.assign(x=np.array(words)[D["x"]]), covariates="x")
    assert column(report, "coef") == pytest.approx({"x": 0.969816})


@pytest.mark.usefixtures("few_resamples")
def test_drop_invalid_leaves_a_row_without_a_covariate_out_of_everything():
    text = pd.concat([D, D.head(3).assign(x=["NA", "<1", "inf"])]).to_csv(index=False)
    with command_refuses(r"number in line 11.*infinite in line 12"):
        analyze(io.StringIO(text), covariates="x")
    report = analyze(io.StringIO(text), covariates="x", drop_invalid=True)
    assert column(report, "coef") == pytest.approx({"x": 0.969816})
    assert report.to_dict()["n"] == 8 and "excluded (3)" in report.to_dict()["methods"]
