"""How long a new user waits: whole scripts, in a copy of the package with nothing compiled."""

import compileall
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from statistics import median

from cases import Size
from measure import Line, show

import sklsurv_lb

LIFELINES = """
from lifelines import CoxPHFitter
from lifelines.datasets import load_rossi
CoxPHFitter().fit(load_rossi(), "week", "arrest").summary
"""
PREAMBLE = """
import numpy as np
import sklsurv_lb as slb
rng = np.random.default_rng(0)
X = rng.normal(size=(500, 5))
time = rng.gamma(3, size=500) * np.exp(X[:, 0] / 4)
entry = time * rng.random(500)
event = time < entry + 4
end = np.minimum(time, entry + 4)
"""
FOLLOWED = "slb.make_target(end, event, entry)"
VISITED = (
    "slb.make_interval_target(np.maximum(end - rng.random(500), entry),"
    " np.where(event, end + rng.random(500), np.inf), entry)"
)
CAUSES = "slb.make_competing_target(end, event * rng.integers(1, 3, 500), entry)"
FITS = {
    "ProductLimit()": FOLLOWED,
    "VardiNPMLE()": FOLLOWED,
    "VardiNPMLE(entry_cdf='smooth')": FOLLOWED,
    "ShenTurnbull()": VISITED,
    "EfronPetrosian()": "slb.make_target(time, entry=entry, cutoff=time + 3 * rng.random(500))",
    "AalenJohansen()": CAUSES,
    "MeanCumulativeCount()": f"{FOLLOWED}, cluster=np.arange(500)",
    "DelayedEntryCox()": f"X, {FOLLOWED}",
    "DelayedEntryCoxCV()": f"X, {FOLLOWED}",
    "LengthBiasedCox()": f"X, {FOLLOWED}",
    "LengthBiasedCox('full')": f"X, {FOLLOWED}",
    "IntervalCox()": f"X, {VISITED}",
    "ParametricSurvival()": f"X, {FOLLOWED}",
    "ParametricLengthBiased()": f"X, {FOLLOWED}",
    "SplineSurvival()": f"X, {FOLLOWED}",
    "LengthBiasedRegressor(LinearRegression())": f"X, {FOLLOWED}",
    "AdjustedSurvival(slb.DelayedEntryCox(), 0)": f"np.c_[X[:, 0] > 0, X[:, 1:]], {FOLLOWED}",
    "FineGray(1)": f"X, {CAUSES}",
    "CauseSpecific(slb.DelayedEntryCox())": f"X, {CAUSES}",
}
DEMO = ["-m", "sklsurv_lb", "demo", "senators"]


def _run(folder: Path, words: list[str]) -> float:
    """Return the processor seconds of a Python process that imports the copy in ``folder``."""
    environment = os.environ | {"PYTHONPATH": str(folder)}
    for name in ("NUMBA_CACHE_DIR", "SKLSURV_LB_COMPILE"):
        environment.pop(name, None)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, *words]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _forget_compiled(folder: Path) -> None:
    for path in folder.rglob("*.nb[ic]"):
        path.unlink()


def _beside_lifelines(
    folder: Path, what: str, words: list[str], most: float, runs: int, *, fresh: bool = True
) -> Line:
    """Run the two scripts by turns, so that both meet the same load."""
    ours, peer = [], []
    for _ in range(runs):
        if fresh:
            _forget_compiled(folder)
        ours.append(_run(folder, words))
        peer.append(_run(folder, ["-c", LIFELINES]))
    ratio = median(own / theirs for own, theirs in zip(ours, peer, strict=True))
    what += f"; lifelines {version('lifelines')}'s script"
    times = show(median(ours)), show(median(peer))
    return Line(what, *times, f"{ratio:.2f} times as long", f"≤ {most}×", ratio <= most)


def first(size: Size) -> Iterator[Line]:
    is_trial = size(1000) < 1000
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        package = Path(sklsurv_lb.__file__).parent
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(package, folder / package.name, ignore=ignore)
        compileall.compile_dir(folder, quiet=1)  # to bytecode, as pip does
        for model, rows in list(FITS.items())[: 1 if is_trial else None]:
            needs = "from sklearn.linear_model import LinearRegression\n" * ("Linear" in model)
            words = ["-c", f"{PREAMBLE}{needs}slb.{model}.fit({rows})"]
            yield _beside_lifelines(folder, f"{model}, 500 rows", words, 1.5, 1 if is_trial else 3)
        if not is_trial:
            yield _beside_lifelines(folder, "The first demo senators", DEMO, 4, 5)
            yield _beside_lifelines(folder, "A later one", DEMO, 2.2, 5, fresh=False)
