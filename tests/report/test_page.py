import base64
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import simulate

from ..analysis.samples import HOSTILE, TIMES, TRIAL, VISITS
from ..helpers import cohort

pytestmark = pytest.mark.usefixtures("few_resamples")


@pytest.mark.parametrize(
    ("made", "options", "source"),
    [
        (cohort([30, 30]), TIMES | {"design": "length-biased"}, "Vardi 1989"),
        (cohort([30, 30]), TIMES | {"design": "truncated"}, "Kaplan and Meier 1958"),
        (simulate.visit_study(30, random_state=0), VISITS, "Turnbull 1976"),
        (simulate.dropout_trial(80, random_state=0), TRIAL, "DiRienzo 2003"),
    ],
    ids=["length-biased", "truncated", "interval", "trial"],
)
@pytest.mark.slow
def test_the_page_is_self_contained_and_keeps_labels_as_text(made, options, source):
    table = pd.DataFrame(made.y).assign(g=np.array(HOSTILE)[made.groups])
    report = slb.analyze(table.assign(z=np.sin(table.index)), **options, group="g", covariates="z")
    page = pickle.loads(pickle.dumps(report)).to_html()
    assert "<script" not in page and "&lt;script&gt;" in page and "{{7*7}}" in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    drawn = [ElementTree.fromstring(base64.b64decode(s)) for s in re.findall('64,([^"]*)"', page)]
    texts = {element.text for svg in drawn for element in svg.iter()}
    assert {*(f"g = {label}" for label in HOSTILE), "Number at risk", "z, per unit"} <= texts
    parts = ["Who was studied", "Survival", "Effects", "Assumptions", "Methods"]
    assert [each for each in re.findall("<h2>(.*)</h2>", page) if each in parts] == parts
    assert ("Tsai 1990" in page) == (options.get("entry") is not None and "left" not in options)
    assert source in page and "--seed 0" in page and slb.__version__ in page
