"""Time net survival beside R's relsurv, and from 100,000 rows to a million.

python docs/benchmarks/net_survival.py [--data FOLDER] [--quick]

The comparison needs R with relsurv, and a folder with colrec.csv and slopop.csv.
"""

import argparse
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import sklsurv_lb as slb


def seconds(rows: pd.DataFrame, table: pd.DataFrame, times: np.ndarray) -> float:
    """Return the least processor time of five calls, the first of which may compile."""
    spent = []
    for _ in range(5):
        begun = time.process_time()
        y = slb.make_target(rows["years"], rows["died"])
        slb.rates.net_survival(y, table, times, offsets=rows[["age", "year"]], match=rows["sex"])
        spent.append(time.process_time() - begun)
    return min(spent)


def registry(n: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return rows without ties, and a life table by sex and single years of age and calendar."""
    rng = np.random.default_rng(0)
    death, lost = rng.exponential(6, n), rng.uniform(0, 20, n)
    rows = {
        "sex": rng.integers(2, size=n),
        "age": rng.uniform(40, 85, n),
        "year": rng.uniform(1995, 2000, n),
        "years": np.minimum(death, lost),
        "died": death < lost,
    }
    keys = [[0, 1], range(105), range(1995, 2021)]
    table = pd.MultiIndex.from_product(keys, names=["sex", "age", "year"]).to_frame(index=False)
    return pd.DataFrame(rows), table.assign(rate=np.exp(-10 + 0.09 * table["age"]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", slb.DataWarning)
    if arguments.data:
        rows = pd.read_csv(arguments.data / "colrec.csv")
        rows = rows.iloc[np.arange(50_000) % len(rows)].reset_index(drop=True)
        table = pd.read_csv(arguments.data / "slopop.csv")
        script = Path(__file__).with_suffix(".R")
        theirs = float(subprocess.check_output(["Rscript", script, str(len(rows))]))
        # relsurv always gives the whole curve, so both of these run to the end of follow-up.
        for name, times in (
            ("monthly", np.arange(0, rows["years"].max(), 1 / 12)),
            ("at every distinct time", rows["years"].unique()),
        ):
            ours = seconds(rows, table, times)
            print(f"{name}: {ours:.3f} s against relsurv's {theirs:.2f} s, {theirs / ours:.1f}×")
    n = 1000 if arguments.quick else 100_000
    small, large = (seconds(*registry(size), np.arange(1, 16)) for size in (n, 10 * n))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 1e9 if sys.platform == "darwin" else 1e9 / 1024
    print(f"{n:,} rows take {small:.3f} s, and ten times as many {large:.3f} s.")
    print(f"That is {large / small:.1f} times as long, in at most {peak:.2f} GB.")
