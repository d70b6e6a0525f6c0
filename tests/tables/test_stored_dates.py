import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb


def test_stata_dates_follow_their_format(tmp_path):
    frame = pd.DataFrame({"day": [19000.0, 19001], "month": [640.0, np.nan], "n": [640.0, 1]})
    formats = {"day": "%tdDD/NN/CCYY", "month": "%tm"}
    pytest.importorskip("pyreadstat").write_dta(frame, tmp_path / "a.dta", variable_format=formats)
    first = slb.read_table(tmp_path / "a.dta").iloc[0]
    assert (first["day"], first["n"]) == (pd.Timestamp("2012-01-08"), 640)
    assert str(first["month"]).startswith("2013-05")
