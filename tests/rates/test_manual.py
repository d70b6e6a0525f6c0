"""The manual's two whole analyses, whose data cannot be shipped."""

import doctest
import re

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ..helpers import ROOT


@pytest.mark.slow
def test_the_cohort_and_the_registry_print_what_the_manual_shows(reference_path, monkeypatch):
    pytest.importorskip("statsmodels")
    monkeypatch.chdir(reference_path("colrec").parent)
    page = (ROOT / "docs/rates.md").read_text(encoding="utf-8")
    blocks = re.findall(r"^```\{code-block\} pycon\n(.*?)^```", page, re.M | re.S)
    names = {"np": np, "pd": pd, "slb": slb}
    sample = doctest.DocTestParser().get_doctest("\n".join(blocks), names, "rates.md", None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(sample)
    assert result.attempted and not result.failed
