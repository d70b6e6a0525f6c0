"""Settings for the tests and for the docstrings' examples alike."""

import gc
import os
from importlib.util import find_spec

# The workers already use every core, and OpenMP's threads crawl when they must share one.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

NEED_LIFELINES = [
    f"sklsurv_lb/interop/{name}.py" for name in ("comparison", "converters", "estimator")
]
collect_ignore = [] if find_spec("lifelines") else NEED_LIFELINES


def pytest_collection():
    gc.disable()  # what is imported and collected lasts, so searching it for cycles is wasted


def pytest_collection_finish():
    gc.freeze()
    gc.enable()
