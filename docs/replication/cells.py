"""A published figure beside ours, and the work that produces a few of them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd


class Cell(NamedTuple):
    """``error`` combines the Monte Carlo errors of both figures, and the paper's rounding."""

    table: str
    label: str
    published: float
    ours: float
    error: float
    replicates: int

    @property
    def difference(self) -> float:
        """Ours less the published figure, in combined standard errors."""
        return (self.ours - self.published) / self.error


class Job(NamedTuple):
    """``run(scale, seed)`` simulates ``scale`` times the full number of replicates."""

    name: str
    run: Callable[[float, int], list[Cell]]


def scaled(full: int, scale: float) -> int:
    """Return the number of replicates to run."""
    return max(round(full * scale), 10)


def rounding(digits: int) -> float:
    """Return the standard deviation that rounding to these decimals adds."""
    return 10.0**-digits / np.sqrt(12)


def rate_cell(table: str, label: str, published: float, theirs: int, rejected: np.ndarray) -> Cell:
    """Compare two rejection rates, with the variance of their pooled rate."""
    n = len(rejected)
    pooled = (published * theirs + rejected.sum()) / (theirs + n)
    error = np.hypot(np.sqrt(pooled * (1 - pooled) * (1 / theirs + 1 / n)), rounding(3))
    return Cell(table, label, published, float(rejected.mean()), float(error), n)


def published(name: str) -> pd.DataFrame:
    """Read a paper's figures. A blank is a cell that is absent or garbled."""
    return pd.read_csv(Path(__file__).with_name("published") / f"{name}.csv", comment="#")
