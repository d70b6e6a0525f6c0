"""Timing and memory, and the line that reports one comparison."""

import os
import shutil
import subprocess
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

clock = time.perf_counter
most_runs = 25


def use_clock(name: str) -> None:
    """Time by "perf_counter" or, on one thread of a busy machine, by "process_time"."""
    global clock
    clock = getattr(time, name)


def peer_program(environment: str, program: str) -> Path | None:
    """Find a program in one of the environments in the folder ``SKLSURV_LB_PEERS``."""
    folder = os.environ.get("SKLSURV_LB_PEERS")
    path = Path(folder or "", environment, "bin", program)
    return path if folder and path.exists() else None


class Line(NamedTuple):
    """One comparison, with its ratio or size and the target for it."""

    what: str
    ours: str
    peer: str
    figure: str
    target: str
    met: bool


def seconds(work: Callable[[], object], budget: float = 2.0) -> float:
    """Return the median of the runs after a first, or that first alone if it is very slow."""
    times: list[float] = []
    while len(times) < 1 + most_runs and (
        sum(times) < budget or (len(times) < 4 and sum(times) < 10 * budget)
    ):
        begun = clock()
        work()
        times.append(clock() - begun)
    return median(times[1:] or times)


def megabytes(work: Callable[[], object]) -> float:
    """Return the peak of what the work allocates, through Python, NumPy and Numba."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def show(time_taken: float) -> str:
    """Write a duration."""
    return f"{time_taken:.3g} s" if time_taken >= 1 else f"{1000 * time_taken:.3g} ms"


def r_has(package: str, program: str | Path = "Rscript") -> bool:
    """Say whether R is installed, and can load this package."""
    command = [program, "-e", f"library({package})"]
    return (
        bool(shutil.which(program)) and not subprocess.run(command, capture_output=True).returncode
    )


def absent(peer: str) -> Line:
    """Say that a comparison was left out."""
    return Line(f"{peer} is not installed, so is not compared", "", "", "", "", False)


def faster(what: str, ours: float, peer: float, least: float) -> Line:
    """Compare two durations."""
    ratio = peer / ours
    figure = f"{ratio:,.0f}× faster" if ratio >= 10 else f"{ratio:.2f}× faster"
    return Line(what, show(ours), show(peer), figure, f"≥ {least:,g}×", ratio >= least)


def faster_on_average(what: str, ours: list[float], peer: list[float], least: float) -> Line:
    """Compare mean durations over several samples, and give the spread of the single ratios."""
    line = faster(f"{what} (mean of {len(ours)} samples)", mean(ours), mean(peer), least)
    ratios = [theirs / own for own, theirs in zip(ours, peer, strict=True)]
    spread = f"{min(ratios):,.0f} to {max(ratios):,.0f}, median {median(ratios):,.0f}"
    return line._replace(figure=f"{line.figure} ({spread})")


def smaller(what: str, ours: float, most: float, peer: float | None = None) -> Line:
    """Compare a peak of memory with its limit."""
    beside = "" if peer is None else f"{peer:.0f} MB"
    return Line(what, f"{ours:.0f} MB", beside, f"{ours:.0f} MB", f"< {most:,} MB", ours < most)


def growth(what: str, small: float, large: float, most: float, write: Callable = show) -> Line:
    """Compare the costs of two sizes."""
    ratio = large / small
    span = f"{write(small)} to {write(large)}"
    return Line(what, span, "", f"{ratio:.1f}× more", f"≤ {most}×", ratio <= most)
