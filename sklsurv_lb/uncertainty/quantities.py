"""`Quantities`: the figures that are to be read from a curve, as the rows of one table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..curve import Curve
from ..inputs.validation import check_number, check_times


@dataclass(frozen=True, eq=False)
class Quantities:
    """Survival at some times, then the median, and then the restricted mean.

    Call it on a curve for those figures.

    Attributes
    ----------
    times : numpy.ndarray of shape (n_times,)
    tau : float or None
        The end of the restricted mean. Without it there is none.
    median : bool
        Whether to give the median.
    cause : label or None
        With one, the figures at the times are its cumulative incidence, and not survival.
    """

    times: Array
    tau: float | None = None
    median: bool = True
    cause: Any = None

    @classmethod
    def of(cls, times: Any, tau: Any) -> "Quantities":
        """Check the user's arguments."""
        if tau is not None:
            check_number("tau", tau)
        return cls(check_times([] if times is None else times).ravel(), tau)

    def __len__(self) -> int:
        return len(self.times) + self.median + (self.tau is not None)

    @property
    def latest(self) -> float:
        """The last time that is asked about."""
        return float(self.times.max(initial=self.tau or 0))

    def __call__(self, curve: Curve, given: float | None = None) -> Array:
        """Read the figures of those who outlive ``given``; NaN if nobody does."""
        alive = 1.0 if given is None else float(curve(given))
        if alive == 0:
            return np.full(len(self), np.nan)
        median = [curve.quantile(1 - alive / 2)] if self.median else []
        mean = []
        if self.tau is not None:
            mean = [curve.restricted_mean(self.tau)]
        if self.tau is not None and given is not None:
            lived = min(given, self.tau)
            mean = [lived + (mean[0] - curve.restricted_mean(lived)) / alive]
        return np.concatenate([np.minimum(curve(self.times) / alive, 1), median, mean])

    def given_each(self, each_given: list[float | None], curve: Curve) -> Array:
        """Read the figures given each of some times, one set after another."""
        return np.concatenate([self(curve, given) for given in each_given])

    @property
    def greatest(self) -> Array:
        """The largest value that each figure can take."""
        mean = [] if self.tau is None else [self.tau]
        return np.concatenate([np.ones(len(self.times)), [np.inf] * self.median, mean])

    def labels(self) -> pd.DataFrame:
        """Return the columns ``quantity`` and ``time``. The median has no time."""
        rows = [("survival" if self.cause is None else "incidence", time) for time in self.times]
        if self.median:
            rows.append(("median", np.nan))
        if self.tau is not None:
            rows.append(("restricted_mean", self.tau))
        return pd.DataFrame(rows, columns=["quantity", "time"]).astype({"time": float})
