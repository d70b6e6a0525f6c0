"""Survival at fixed times, the median and the restricted mean, as the rows of one table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..._utils.typing import Array
from ...exceptions import DataWarning, notice, warn
from ...inputs.validation import check_number, check_times
from ...resampling import percentile_interval
from .wald import critical_value


@dataclass(frozen=True, eq=False)
class Quantities:
    """What to read from a survival curve. Call it on one for the figures, in the table's order."""

    times: Array
    tau: float | None = None
    median: bool = True

    @classmethod
    def of(cls, times: Any, tau: Any) -> "Quantities":
        """Check the user's arguments."""
        if tau is not None:
            check_number("tau", tau)
        return cls(check_times([] if times is None else times).ravel(), tau)

    @property
    def latest(self) -> float:
        """The last time that is asked about."""
        return float(self.times.max(initial=self.tau or 0))

    def __call__(self, curve: Any) -> Array:
        median = [curve.quantile(0.5)] if self.median else []
        mean = [] if self.tau is None else [curve.restricted_mean(self.tau)]
        return np.concatenate([curve(self.times), median, mean])

    def labels(self) -> pd.DataFrame:
        """Return the columns ``quantity`` and ``time``. The median has no time."""
        rows = [("survival", time) for time in self.times]
        if self.median:
            rows.append(("median", np.nan))
        if self.tau is not None:
            rows.append(("restricted_mean", self.tau))
        return pd.DataFrame(rows, columns=["quantity", "time"]).astype({"time": float})

    def estimates(self, estimate: Array, draws: Array, level: float) -> pd.DataFrame:
        """Lay out one curve's figures, with percentile intervals from those of the resamples."""
        check_number("level", level, 0, 1)
        lower, upper = percentile_interval(draws, level)
        return self.labels().assign(estimate=estimate, lower=lower, upper=upper)

    @np.errstate(invalid="ignore", divide="ignore")
    def differences(self, estimates: Array, draws: Array, level: float) -> pd.DataFrame:
        """Lay out a second curve's figures less a first's, with the bootstrap's standard errors.

        ``estimates`` has the shape (2, n_figures), and ``draws`` (n_resamples, 2, n_figures).
        """
        difference = estimates[1] - estimates[0]
        se = (draws[:, 1] - draws[:, 0]).std(axis=0, ddof=1)
        difference[np.isinf(difference)] = np.nan
        se[~(se > 0) | np.isnan(difference)] = np.nan
        margin = critical_value(level) * se
        return self.labels().assign(
            difference=difference,
            se=se,
            lower=difference - margin,
            upper=difference + margin,
            p=2 * special.ndtr(-np.abs(difference / se)),
        )


def warn_of_missing_errors(differences: pd.DataFrame) -> None:
    """Say why a difference in survival or in a mean has no standard error.

    A median that is not reached is common, and plain to see in the estimates, so draws no warning.
    """
    missing = differences["se"].isna() & (differences["quantity"] != "median")
    if missing.any():
        warn(
            DataWarning(
                notice("difference_without_variance", time=differences["time"][missing].max())
            )
        )
