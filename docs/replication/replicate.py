"""Reproduce the simulation tables of the five papers, and print each cell beside ours.

python docs/replication/replicate.py [--full] [--only WORD] [--jobs N] [--shrubs FILE]

The quick mode runs every fifth setting with a twentieth of the replicates. The full one saves each
setting as it ends, so that running it again goes on where it stopped.
"""

import argparse
import json
import re
import warnings
import zlib
from itertools import compress
from pathlib import Path

import dirienzo
import mcvittie
import ning
import pandas as pd
import wang
import younger
from cells import Cell, Job
from joblib import Parallel, delayed

from sklsurv_lb import DataWarning, ResamplingWarning


def run(job: Job, scale: float, folder: Path | None) -> list[Cell]:
    """Run one job on a seed made from its name, or read its saved cells."""
    saved = folder and folder / (re.sub(r"[^\w.-]+", "_", job.name) + ".json")
    if saved and saved.exists():
        return [Cell(*cell) for cell in json.loads(saved.read_text())]
    with warnings.catch_warnings():  # simulated samples with a tiny time or a collapse are kept
        warnings.simplefilter("ignore", DataWarning)
        warnings.simplefilter("ignore", ResamplingWarning)
        cells = job.run(scale, zlib.crc32(job.name.encode()))
    if saved:
        draft = saved.with_suffix(".tmp")
        draft.write_text(json.dumps(cells))
        draft.replace(saved)
    return cells


def second_look(job: Job, scale: float, folder: Path | None) -> list[Cell]:
    """Return the cells that missed, from four times the replicates on another seed."""
    missed = [abs(cell.difference) > 3 for cell in run(job, scale, folder)]
    again = run(job._replace(name=f"{job.name} again"), 4 * scale, folder) if any(missed) else []
    return list(compress(again, missed))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--full", action="store_true", help="every cell, with all its replicates")
    parser.add_argument("--again", action="store_true", help="rerun the misses, four times as long")
    parser.add_argument("--only", default="", metavar="WORD", help='such as "ning" or "wang 5"')
    parser.add_argument("--jobs", type=int, default=-1, metavar="N", help="processes (default all)")
    parser.add_argument(
        "--shrubs", type=Path, metavar="FILE", help="ShrubData of R's WData, as CSV"
    )
    parser.add_argument("--results", type=Path, default=Path("replication-results"), metavar="DIR")
    arguments = parser.parse_args()
    jobs = ning.jobs(arguments.shrubs)
    jobs += [job for paper in (wang, dirienzo, mcvittie, younger) for job in paper.jobs()]
    jobs = [job for job in jobs if arguments.only.lower() in job.name]
    if not jobs:
        parser.error(f"no setting matches {arguments.only!r}")
    jobs, scale, folder = (
        (jobs, 1, arguments.results) if arguments.full else (jobs[::5], 0.05, None)
    )
    if folder:
        folder.mkdir(parents=True, exist_ok=True)

    print(f"{'table':14}{'cell':66}{'published':>10}{'ours':>8}{'SEs':>7}{'runs':>6}")
    rows, parallel = [], Parallel(arguments.jobs, return_as="generator", batch_size=1)
    work = second_look if arguments.again else run
    for cells in parallel(delayed(work)(job, scale, folder) for job in jobs):
        for cell in cells:
            within = abs(cell.difference) <= 3
            figures = (
                f"{cell.published:10.3f}{cell.ours:8.3f}{cell.difference:+7.1f}{cell.replicates:6}"
            )
            print(
                f"{cell.table:14}{cell.label:66}{figures}{'' if within else '  MISS'}", flush=True
            )
            rows.append((cell.table, within))
    table = pd.DataFrame(rows, columns=["table", "within"])
    print("\n" + table.groupby("table")["within"].agg(cells="size", within="sum").to_string())
    print(f"\n{table['within'].sum()} of {len(table)} cells are within three standard errors.")
    print("Skipped as garbled:", *ning.GARBLED, *younger.GARBLED, sep="\n  ")
    if arguments.shrubs is None:
        print("Ning's Table 5 needs --shrubs.")


if __name__ == "__main__":
    main()
