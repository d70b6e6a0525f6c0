"""Time MultiState beside R's survfit, and from 100,000 subjects to a million.

python docs/benchmarks/multi_state.py [--quick]

Each time includes building the target, the whole curve, and standard errors at 20 times.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import sklsurv_lb as slb

sys.path.insert(0, str(Path(__file__).parents[1] / "replication"))
from multi_state_against_r import histories, target


def work(rows: pd.DataFrame) -> None:
    model = slb.MultiState().fit(target(rows))
    model.predict_state_probabilities(None, np.unique(rows["stop"]), state="a")
    model.predict_state_interval(None, np.linspace(0.2, 4, 20), state="a")


def seconds(rows: pd.DataFrame, calls: int = 3) -> float:
    """Return the least processor time of some calls, the first of which may compile."""
    spent = []
    for _ in range(calls):
        begun = time.process_time()
        work(rows)
        spent.append(time.process_time() - begun)
    return min(spent)


def gigabytes(rows: pd.DataFrame) -> float:
    tracemalloc.start()
    work(rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e9


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    warnings.simplefilter("ignore", slb.DataWarning)
    rng = np.random.default_rng(0)
    if not quick and shutil.which("Rscript"):
        rows = histories(20_000, rng)
        with tempfile.TemporaryDirectory() as folder:
            rows.to_csv(file := Path(folder, "stays.csv"))
            script = Path(__file__).with_suffix(".R")
            theirs = float(subprocess.check_output(["Rscript", script, file]))
        ours = seconds(rows)
        print(
            f"20,000 subjects: {ours:.3f} s against survfit's {theirs:.1f} s, {theirs / ours:.0f}×"
        )
    for n in (100, 1000) if quick else (100_000, 1_000_000):
        rows = histories(n, rng)
        print(f"{n:,} subjects: {seconds(rows, 2):.2f} s and {gigabytes(rows):.2f} GB", flush=True)
