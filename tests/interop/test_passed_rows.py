"""What goes with the rows of X through a pipeline, or to and from another library."""

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklsurv_lb as slb

X = pd.DataFrame({"age": [63.0, 51, 74, 48, 55, 69, 42, 66]})
TIME = np.arange(1.0, 9)


def test_a_pipeline_transforms_the_reference_of_a_contrast():
    view = slb.as_survival(make_pipeline(StandardScaler(), slb.DelayedEntryCox()).fit(X, TIME))
    plain = slb.DelayedEntryCox().fit(X, TIME)
    table = view.contrast(X[:1], X[1:2])
    assert table["coef"].item() == pytest.approx(12 * plain.coef_[0])
    assert table["se"].item() == pytest.approx(12 * plain.summary()["se"].item())


def test_lifelines_gets_no_column_that_marks_incident_cases():
    y = slb.make_target([3, 4], entry=[0, 1], incident=[True, False])
    assert set(slb.interop.to_lifelines_frame(y)) == {"event", "time", "entry"}


def test_entry_in_another_order_than_a_frame_of_outcomes_is_refused():
    y = pd.DataFrame({"event": True, "time": [5.0, 6]}, index=[1, 0])
    with pytest.raises(slb.DataError) as error:
        slb.interop.from_sksurv(y, pd.Series([1.0, 2]))
    assert error.value.notice.code == "indexes_differ"
