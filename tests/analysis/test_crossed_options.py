"""Options that each work alone, given together."""

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

pytestmark = pytest.mark.usefixtures("few_resamples")

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame({"time": RNG.gamma(2, size=60), "arm": np.resize(["a", "b"], 60), "event": 1})
COLUMNS = {"time": "time", "event": "event", "group": "arm"}


def test_start_stop_rows_with_sampling_weights_need_no_design():
    rows = ROWS.assign(id=ROWS.index, start=0.0, w=RNG.uniform(1, 5, 60))
    halves = [rows.assign(time=rows.time / 2, event=0), rows.assign(start=rows.time / 2)]
    options = COLUMNS | {"covariates": "arm", "weights": "w", "weight_kind": "survey"}
    split = slb.analyze(pd.concat(halves), entry="start", id="id", **options)
    assert split.regression.coef_ == pytest.approx(slb.analyze(rows, **options).regression.coef_)


@pytest.mark.parametrize(("entry", "primary"), [("entry", "LogRankTest"), (None, "MedianTest")])
def test_groups_with_incident_cases_have_a_primary_test(entry, primary):
    is_new = np.arange(60) < 20
    rows = ROWS.assign(new=is_new, entry=ROWS.time * np.linspace(0.1, 0.9, 60) * ~is_new)
    report = slb.analyze(rows, **COLUMNS, entry=entry, incident="new", design="length-biased")
    assert report.to_dict()["primary_test"] == primary


def test_the_methods_say_that_clusters_were_resampled():
    copies = pd.concat([ROWS.assign(site=ROWS.index)] * 4)
    report = slb.analyze(copies, time="time", cluster="site", design="length-biased")
    assert "bootstrap resamples of clusters" in report.to_dict()["methods"]
