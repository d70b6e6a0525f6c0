"""`Estimates`: figures with their standard errors and intervals, and how they move together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..resampling import Draws
from .correction import Correction

# From the position of a figure to the independent parts of its error.
type Influence = Callable[[int], Array]


@dataclass(frozen=True, eq=False)
class Estimates:
    """Some figures of one fit, each with its standard error and confidence interval.

    Attributes
    ----------
    estimate, se, lower, upper : numpy.ndarray of shape (n_figures,)
    correction : Correction
        For few clusters. The intervals already have it.
    influence : callable or None
        Gives `SamplingUnits.independent` of the rows' influences on one figure, or any positive
        multiple of it. It is worked out only on request, so no matrix of rows by times is formed.
    draws : Draws or None
        The figures of each resample, where the errors come from a bootstrap.
    """

    estimate: Array
    se: Array
    lower: Array
    upper: Array
    correction: Correction
    influence: Influence | None = None
    draws: Draws | None = None

    @classmethod
    def from_draws(
        cls, estimate: Array, draws: Draws, level: float, correction: Correction, greatest: Any
    ) -> "Estimates":
        """Give figures from 0 to ``greatest`` the bootstrap's errors and percentile intervals."""
        with np.errstate(invalid="ignore"):  # a median that some resample does not reach
            se = np.nan_to_num(draws.values.std(axis=0, ddof=1), nan=np.inf, posinf=np.inf)
        lower, upper = correction.percentiles(draws.values, level)
        se = correction.standard_errors(se)
        return cls(estimate, se, lower, np.minimum(upper, greatest), correction, draws=draws)

    @classmethod
    def join(cls, parts: Sequence["Estimates"]) -> "Estimates":
        """Put one after another the figures of one fit, which has analytic errors."""
        columns = [
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("estimate", "se", "lower", "upper")
        ]
        estimate, se, lower, upper = columns
        return cls(estimate, se, lower, upper, parts[0].correction, partial(_influence_of, parts))

    def __len__(self) -> int:
        return len(self.estimate)

    def take(self, positions: Any) -> "Estimates":
        """Return some of the figures."""
        chosen = np.arange(len(self))[positions]
        influence = self.influence
        draws = self.draws
        return Estimates(
            self.estimate[chosen],
            self.se[chosen],
            self.lower[chosen],
            self.upper[chosen],
            self.correction,
            None if influence is None else lambda j: influence(int(chosen[j])),
            None if draws is None else draws._replace(values=draws.values[:, chosen]),
        )

    def with_limits(self, positions: Any, lower: Any, upper: Any) -> "Estimates":
        """Return the same figures, with other confidence intervals for some of them."""
        limits = np.array([self.lower, self.upper])
        limits[0, positions] = lower
        limits[1, positions] = upper
        return replace(self, lower=limits[0], upper=limits[1])

    def table(self, labels: pd.DataFrame) -> pd.DataFrame:
        """Lay out the figures beside their labels."""
        table = labels.assign(
            estimate=self.estimate, se=self.se, lower=self.lower, upper=self.upper
        )
        if self.draws is not None:
            table.attrs["n_failed"] = self.draws.n_failed
        return self.correction.noted(table)

    def correlation(self, other: "Estimates", j: int) -> float:
        """Return the correlation of one figure with the same figure of another fit.

        The two must share their sampling units and, for a bootstrap, their seed.
        """
        if self.draws is not None and other.draws is not None:
            pair = np.array([self.draws.aligned()[:, j], other.draws.aligned()[:, j]])
            pair = pair[:, np.isfinite(pair).all(axis=0)]
            pair -= pair.sum(axis=1, keepdims=True) / max(pair.shape[1], 1)
        elif np.isfinite([self.se[j], other.se[j]]).all():
            assert self.influence is not None and other.influence is not None
            pair = np.array([self.influence(j), other.influence(j)])
        else:
            return 0.0
        lengths = np.linalg.norm(pair, axis=1).prod()
        return float(np.clip(pair[0] @ pair[1] / lengths, -1, 1)) if lengths > 0 else 0.0


def _influence_of(parts: Sequence[Estimates], j: int) -> Array:
    for part in parts:
        if j < len(part):
            break
        j -= len(part)
    assert part.influence is not None
    return part.influence(j)
