"""`Correction`: what few clusters do to confidence intervals and p-values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._utils.typing import Array
from ..inputs.validation import check_number
from ..resampling import percentile_interval

FEW_CLUSTERS = 50


@dataclass(frozen=True)
class Correction:
    """Student's t in place of the normal distribution, and a factor on the variance.

    A robust variance from G clusters is too small by about (G − 1)/G, and is itself uncertain.
    Standard errors are reported as they are, so as to agree with R. The default corrects nothing.

    Attributes
    ----------
    df : float
        The degrees of freedom. With 0 the clusters are too few for any interval or test.
    factor : float
        The multiplier of the variance.

    Examples
    --------
    >>> round(Correction().critical_value(0.95), 2)
    1.96
    >>> round(Correction(9, 10 / 9).critical_value(0.95), 2)
    2.38
    """

    df: float = np.inf
    factor: float = 1.0

    def __bool__(self) -> bool:
        return bool(self.df < np.inf)

    def __str__(self) -> str:
        if self.df >= FEW_CLUSTERS - 1:
            return f"t on {self.df:.0f} df"
        return f"few clusters: t on {self.df:.3g} df" if self.df else "too few clusters"

    def critical_value(self, level: float) -> float:
        """Check a confidence level, and return the interval's half-width in standard errors."""
        check_number("level", level, 0, 1)
        if not self:
            return float(special.ndtri((1 + level) / 2))
        # With no degrees of freedom the standard errors are infinite, so any multiple will do.
        return float(special.stdtrit(max(self.df, 1), (1 + level) / 2) * np.sqrt(self.factor))

    def standard_errors(self, se: Any) -> Any:
        """Return standard errors or variances as they are; with too few clusters, infinities."""
        return se if self.df else np.full(np.shape(se), np.inf)

    def p_value(self, z: Any, alternative: str = "two-sided") -> Any:
        """Return the p-value of an estimate over its standard error."""
        lower = {"two-sided": -np.abs(z), "greater": -z, "less": z}[alternative]
        tail = special.stdtr(self.df, lower / np.sqrt(self.factor)) if self else special.ndtr(lower)
        return 2 * tail if alternative == "two-sided" else tail

    @np.errstate(all="ignore")
    def joint_p_value(self, statistic: Any, n_tested: Any) -> Any:
        """Return the p-value of Wald's chi-square; with few clusters, that of Hotelling's T²."""
        if not self:
            return special.chdtrc(n_tested, statistic)
        n_tested = np.asarray(n_tested, float)
        residual_df = self.df - n_tested + 1
        ratio = np.asarray(statistic) / self.factor * residual_df / (n_tested * self.df)
        return special.fdtrc(n_tested, residual_df, ratio)

    def percentiles(self, draws: Array, level: float) -> tuple[Array, Array]:
        """Return the bootstrap's percentile interval of figures that cannot be negative.

        With few clusters it is taken as far into the tails as the t interval reaches.
        """
        z = self.critical_value(level)
        if not self.df:
            return np.zeros(draws.shape[1:]), np.full(draws.shape[1:], np.inf)
        return percentile_interval(draws, 2 * special.ndtr(z) - 1 if self else level)

    def noted(self, table: pd.DataFrame) -> pd.DataFrame:
        """Say of any correction in a table's corner, and in its ``attrs``."""
        if self:
            table.columns.name = str(self)
            table.attrs |= {"df": self.df, "variance_factor": self.factor}
        return table
