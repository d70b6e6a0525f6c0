"""Settings for the tests and for the docstrings' examples alike."""

import gc
import os
from collections import Counter
from importlib.util import find_spec

import pytest

# The workers already use every core, and OpenMP's threads crawl when they must share one.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

NEED_LIFELINES = [
    f"sklsurv_lb/interop/{name}.py" for name in ("comparison", "converters", "estimator")
]
collect_ignore = [] if find_spec("lifelines") else NEED_LIFELINES
collect_ignore += [] if find_spec("sksurv") else ["sklsurv_lb/interop/sksurv.py"]


def pytest_collection():
    gc.disable()  # what is imported and collected lasts, so searching it for cycles is wasted


def pytest_collection_finish():
    gc.freeze()
    gc.enable()


@pytest.hookimpl(tryfirst=True)  # before the selection by marks
def pytest_collection_modifyitems(items):
    """Keep a quarter of each grid: one case of every four, at a place that moves along."""
    seen = Counter()
    for item in items:
        if item.get_closest_marker("grid"):
            block, place = divmod(seen[item.function], 4)
            seen[item.function] += 1
            if place != block % 4:
                item.add_marker("exhaustive")
