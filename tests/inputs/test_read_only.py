"""An install in which no cache can be written."""

import os
import shutil
import subprocess
import sys

import pytest

from sklsurv_lb.solvers.nonparametric import vardi

from ..helpers import ROOT

PROGRAM = """
import os, sys
import sklsurv_lb as slb
from sklsurv_lb.cli import main

assert slb.__file__.startswith(os.getcwd())
assert slb.metrics.conditional_concordance([1.0, 2.0, 3.0], [3, 2, 1]) == 1
assert slb.ProductLimit().fit([1.0, 2.0]).plot().has_data()
sys.exit(main(["analyze", "t.csv", "--time", "t", "--design", "truncated", "--html", "t.html"]))
"""


@pytest.mark.slow
def test_the_library_and_the_command_work_without_a_cache(tmp_path):
    # A file stands where each folder would be made. Unlike permissions, that stops root too.
    package, home = tmp_path / "sklsurv_lb", tmp_path / "home"
    shutil.copytree(ROOT / "sklsurv_lb", package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(package.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    home.touch()
    (tmp_path / "t.csv").write_text("t\n1\n2\n3\n")
    env = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "XDG", "MPL"))}
    env |= dict.fromkeys(["HOME", "USERPROFILE", "LOCALAPPDATA"], str(home))
    env |= {"PYTHONPATH": str(tmp_path), "MPLBACKEND": "agg", "SKLSURV_LB_COMPILE": "always"}
    command = [sys.executable, "-c", PROGRAM]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "<img" in (tmp_path / "t.html").read_text(encoding="utf-8")
    assert not list(tmp_path.rglob("*.nbi"))


def test_the_cache_is_used_where_it_can_be():
    kernels = [thing for thing in vars(vardi).values() if hasattr(thing, "py_func")]
    assert kernels and all(kernel.dispatcher.stats.cache_path for kernel in kernels)
