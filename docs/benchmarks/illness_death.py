"""Time the illness-death model beside SurPyval's, and from 100,000 subjects to a million.

python docs/benchmarks/illness_death.py [--data FOLDER] [--quick]

The comparison needs a folder with paquid.csv, and an environment called surpyval in the folder that
SKLSURV_LB_PEERS names. Times are processor seconds.
"""

import argparse
import resource
import subprocess
import sys
import time
from pathlib import Path

import measure
import numpy as np
import pandas as pd

import sklsurv_lb as slb


def beside_surpyval(path: Path) -> None:
    """Fit three Weibull hazards to Paquid, with their covariance, in both packages."""
    python = measure.peer_program("surpyval", "python")
    if python is None:
        print(measure.absent("SurPyval").what)
        return
    rows = pd.read_csv(path)

    def fit() -> slb.IllnessDeath:
        columns = ("last_well", "first_ill", "exit", "death", "entry")
        return slb.IllnessDeath().fit(slb.make_illness_death_target(*(rows[c] for c in columns)))

    ours = measure.seconds(fit)
    script = Path(__file__).with_name("illness_death_peer.py")
    theirs, log_likelihood = map(float, subprocess.check_output([python, script, path]).split())
    print(f"Paquid: {ours:.3f} s against SurPyval's {theirs:.1f} s, {theirs / ours:.0f}×.")
    print(f"The log-likelihoods are {fit().log_likelihood_:.5f} and {log_likelihood:.5f}.")


def cost(n: int) -> tuple[float, float]:
    """Return the seconds and megabytes of a fit with two covariates on each transition."""
    X = np.random.default_rng(0).normal(size=(n, 2))
    cohort = slb.simulate.illness_death_study(n, X=X, coef={"illness": [0.5, 0]}, random_state=0)
    begun = time.process_time()
    assert slb.IllnessDeath().fit(cohort.X, cohort.y).converged_
    seconds = time.process_time() - begun
    return seconds, measure.megabytes(lambda: slb.IllnessDeath().fit(cohort.X, cohort.y))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    measure.use_clock("process_time")
    if arguments.data:
        beside_surpyval(arguments.data / "paquid.csv")
    cost(300)  # which imports what is needed
    n = 300 if arguments.quick else 100_000
    small, large = cost(n), cost(10 * n)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 1e9 if sys.platform == "darwin" else 1e9 / 1024
    for size, (seconds, megabytes) in ((n, small), (10 * n, large)):
        print(f"{size:,} subjects take {seconds:.2f} s and {megabytes:.0f} MB.")
    print(f"That is {large[0] / small[0]:.1f} times as long, and ", end="")
    print(f"{large[1] / small[1]:.1f} times the memory. The process peaked at {peak:.2f} GB.")
