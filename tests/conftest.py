import os
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pandas as pd
import pytest

from sklsurv_lb import datasets, make_competing_target, make_interval_target, make_target
from sklsurv_lb.analysis import budget
from sklsurv_lb.metrics import default_scores

from .helpers import ROOT

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def reference_path():
    """Find a reference data set. These are GPL-licensed, so they live outside the project."""
    folder = Path(os.environ.get("SKLSURV_LB_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the reference data are absent: set SKLSURV_LB_DATA to their folder")
    return lambda name: folder / f"{name}.csv"


@pytest.fixture(scope="session")
def shrub(reference_path):
    return pd.read_csv(reference_path("shrub")).query("Replica == 'I'")


@pytest.fixture(scope="session")
def bcos(reference_path):
    table = pd.read_csv(reference_path("bcos"))
    return table["treatment"].to_numpy(), make_interval_target(table["left"], table["right"])


@pytest.fixture(scope="session")
def example1(reference_path):
    table = pd.read_csv(reference_path("coxphlb_example1"))
    return table[["x1", "x2"]], make_target(table["y"], table["delta"], table["a"])


@pytest.fixture(scope="session")
def channing_65():
    """Months from age 65."""
    table = datasets.load_channing().query("entry >= 780")
    return make_target(table["exit"] - 780, table["died"], table["entry"] - 780)


@pytest.fixture(scope="session")
def channing():
    """The rows that are ever at risk, with the weights that the R calls in the tests use."""
    table = datasets.load_channing().query("entry < exit").reset_index(drop=True)
    table = table.assign(male=1.0 * (table["sex"] == "Male"), w=1 + (table.index + 1) % 3 / 2)
    return table, make_target(table["exit"], table["died"], table["entry"])


@pytest.fixture
def lifelines():
    return pytest.importorskip("lifelines")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(autouse=True)
def forget_default_scores():
    default_scores.last_scores.clear()


@pytest.fixture
def few_resamples(monkeypatch):
    """Speed up an analysis whose test does not depend on the number of resamples."""
    monkeypatch.setattr(budget, "_TIERS", [(10**9, budget.ResamplingBudget(19, 0, 19, 0, 0))])


@pytest.fixture(scope="session")
def abortion(reference_path):
    table = pd.read_csv(reference_path("abortion"))
    return table["group"], make_competing_target(table["exit"], table["cause"], table["entry"])
