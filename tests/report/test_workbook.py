import numpy as np
import openpyxl
import pandas as pd
import pytest

from ..analysis.samples import analyze
from ..helpers import cohort

pytestmark = pytest.mark.usefixtures("few_resamples")


def test_the_workbook_has_the_figures_of_the_json_and_no_formula(tmp_path):
    labels = ["=1+1", "+x", "-x", "@x"]
    table = pd.DataFrame(cohort(80).y).assign(g=labels * 20, **{"=z": np.sin(np.arange(80))})
    report = analyze(table, group="g", covariates=["=z"], at=[0.8, 1])
    report.save(xlsx=tmp_path / "out.xlsx")
    book, result = openpyxl.load_workbook(tmp_path / "out.xlsx"), report.to_dict()
    cells = [cell for sheet in book for row in sheet for cell in row]
    risky = [cell for cell in cells if cell.value in (*labels, "=z")]
    assert len(risky) > 80 and all(cell.data_type == "s" and cell.quotePrefix for cell in risky)
    sheets = pd.read_excel(tmp_path / "out.xlsx", sheet_name=None, engine="openpyxl")
    expected = [each["upper"] for group in result["groups"].values() for each in group["survival"]]
    assert sheets["Survival"]["upper"].tolist() == pytest.approx(expected)
    ratios = sheets["Hazard ratios"].set_index("coefficient")
    assert ratios.loc["=z", "p"] == pytest.approx(result["regression"]["coefficients"]["=z"]["p"])
    curve = sheets["Curves"].query("group == '@x'")
    model = report.estimators["@x"]
    assert curve["estimate"].tolist() == pytest.approx(model.survival_function(curve["time"]))
    assert len(curve) >= len(model.curve_.times)
