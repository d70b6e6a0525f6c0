import pytest

import sklsurv_lb as slb

from ..helpers import cohort
from .samples import COLUMNS, frame


@pytest.mark.slow
def test_a_large_study_says_what_it_cut():
    report = slb.analyze(frame(cohort([3000, 3000])), **COLUMNS, design="length-biased")
    assert report.tests["NingScoreTest"].method == "asymptotic"
    assert "199 resamples" in report.to_dict()["resampling"] and "study is large" in " ".join(
        report.to_text(full=True).split()
    )
