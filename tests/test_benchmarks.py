"""The benchmarks' dealings with their peers."""

import os
from importlib import import_module

import pandas as pd
import pytest

from .helpers import ROOT


@pytest.mark.skipif(os.name == "nt", reason="the stand-in for R is a shell script")
@pytest.mark.parametrize(
    ("call", "package"), [("glmnet::glmnet(X)", "glmnet"), ("f()", "survival")]
)
def test_a_package_that_r_lacks_is_left_out(call, package, tmp_path, monkeypatch):
    pytest.importorskip("lifelines")
    (tmp_path / "Rscript").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "Rscript").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("SKLSURV_LB_PEERS", raising=False)
    monkeypatch.syspath_prepend(ROOT / "docs/benchmarks")
    beside_r = import_module("beside_r")
    line = beside_r.against_r("A fit", 1.0, pd.DataFrame({"x0": [1]}), call, 1)
    assert line == beside_r.absent(f"R's {package}")
