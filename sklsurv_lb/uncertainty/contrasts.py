"""Differences between the figures of several groups, which may share clusters."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataWarning, notice, warn
from .correction import Correction
from .estimates import Estimates
from .quantities import Quantities

define(
    "difference_without_variance",
    "The curves do not vary between resamples by time {time:g}, as when there has been no "
    "event, so their difference there has no standard error.",
)


class Comparison(NamedTuple):
    """One figure in each of several groups, with all that a test of their equality needs.

    Attributes
    ----------
    estimate, se : numpy.ndarray of shape (n_groups,)
    correlations : numpy.ndarray of shape (n_groups, n_groups)
    corrections : list of Correction
        Each group's own.
    shared_df : float or None
        Where the groups share clusters or sampling strata, the whole sample's degrees of freedom.
    """

    estimate: Array
    se: Array
    correlations: Array
    corrections: list[Correction]
    shared_df: float | None = None

    @classmethod
    def of(cls, groups: Sequence[Estimates], j: int, shared_df: float | None) -> "Comparison":
        """Gather the figure at one position of each group's estimates."""
        correlations = np.eye(len(groups))
        if shared_df is not None:
            for g, h in combinations(range(len(groups)), 2):
                correlations[g, h] = correlations[h, g] = groups[g].correlation(groups[h], j)
        estimate, se = np.array([(group.estimate[j], group.se[j]) for group in groups]).T
        return cls(estimate, se, correlations, [group.correction for group in groups], shared_df)

    def pair(self, g: int, h: int) -> "Comparison":
        """Return the comparison of group ``h`` with group ``g`` alone."""
        return self._replace(
            estimate=self.estimate[[g, h]],
            se=self.se[[g, h]],
            correlations=self.correlations[np.ix_([g, h], [g, h])],
            corrections=[self.corrections[g], self.corrections[h]],
        )

    def on_log_scale(self) -> "Comparison":
        """Return the comparison of the logs, by the delta method."""
        return self._replace(estimate=np.log(self.estimate), se=self.se / self.estimate)

    @property
    def difference(self) -> float:
        """The second group's figure less the first's."""
        return float(self.estimate[1] - self.estimate[0])

    @property
    def difference_se(self) -> float:
        """Its standard error."""
        return float(difference_spread(self.se[1], self.se[0], self.correlations[0, 1]))

    @property
    def correction(self) -> Correction:
        """The correction for few clusters, with the degrees of freedom of Welch's t-test."""
        if not any(self.corrections):
            return Correction()
        df, factor = np.array([(each.df, each.factor) for each in self.corrections]).T
        if not df.all():
            return Correction(0)
        variance = factor * np.maximum(self.se**2, 1e-100)
        welch = variance.sum() ** 2 / (variance**2 / df).sum()
        mean_factor = variance.sum() / (variance / factor).sum()
        return Correction(float(min(welch, self.shared_df or np.inf)), float(mean_factor))

    @property
    def is_singular(self) -> bool:
        """Whether some groups' figures move as one, so that their difference has no variance."""
        return bool(np.linalg.eigvalsh(self.correlations)[0] < 1e-10)

    def contrast_covariance(self) -> Array:
        """Return the covariance of the other groups' differences from the first."""
        joint = self.correlations * np.outer(self.se, self.se)
        return joint[1:, 1:] - joint[:1, 1:] - joint[1:, :1] + joint[0, 0]

    def statistic(self) -> float:
        """Return Wald's chi-square, on k − 1 degrees, for the k figures being equal."""
        contrasts = self.estimate[1:] - self.estimate[0]
        return float(contrasts @ np.linalg.solve(self.contrast_covariance(), contrasts))

    def test(self, alternative: str) -> dict[str, float]:
        """Return Wald's test of two groups. Its z is positive if the second's figure is lower."""
        z = -self.difference / self.difference_se
        return {"statistic": z**2, "z": z, "p_value": self.correction.p_value(z, alternative)}

    def limits(self, level: float) -> tuple[float, float]:
        """Return Wald's confidence interval of the `difference`."""
        margin = self.correction.critical_value(level) * self.difference_se
        return self.difference - margin, self.difference + margin


def difference_limits(
    compared: Any, reference: Any, correlation: float = 0.0
) -> tuple[float, float, float]:
    """Return the difference of two estimates, with its confidence interval.

    Each estimate, like the result, is (estimate, lower, upper). The result keeps the skew of their
    intervals (Newcombe 1998).
    """
    estimate, lower, upper = compared
    reference_estimate, reference_lower, reference_upper = reference
    difference = estimate - reference_estimate
    below = difference_spread(estimate - lower, reference_upper - reference_estimate, correlation)
    above = difference_spread(upper - estimate, reference_estimate - reference_lower, correlation)
    return difference, difference - below, difference + above


def difference_spread(one: float, other: float, correlation: float) -> float:
    """Return the standard error of a difference from those of its parts, or the like."""
    if correlation == 0 or not np.isfinite(one + other):
        return np.hypot(one, other)
    return np.sqrt(max(one**2 + other**2 - 2 * correlation * one * other, 0.0))


@np.errstate(invalid="ignore", divide="ignore")
def group_differences(
    quantities: Quantities,
    group: Estimates,
    reference: Estimates,
    shared_df: float | None,
    level: float,
) -> pd.DataFrame:
    """Lay out one group's figures less another's. ``shared_df`` is as in `Comparison`.

    A share or a median has Newcombe's interval, and the restricted mean Wald's. There is none where
    a group has had no event yet, because its own interval then has no width.
    """
    rows = []
    for j, greatest in enumerate(quantities.greatest):
        comparison = Comparison.of([reference, group], j, shared_df)
        own, base = (
            (each.estimate[j], each.lower[j], each.upper[j]) for each in (group, reference)
        )
        se = comparison.difference_se
        if quantities.tau is not None and j == len(quantities) - 1:
            has_width = comparison.se.min() > 1e-12 * greatest
            limits = comparison.limits(level)
        else:
            has_width = own[1] != own[2] and base[1] != base[2]
            limits = difference_limits(own, base, comparison.correlations[0, 1])[1:]
        is_usable = has_width and np.isfinite(comparison.difference) and comparison.correction.df
        rows.append([comparison.difference, *([se, *limits] if is_usable else [np.nan] * 3)])
        rows[-1].append(comparison.correction.p_value(np.divide(rows[-1][0], rows[-1][1])))
    table = pd.DataFrame(rows, columns=["difference", "se", "lower", "upper", "p"], dtype=float)
    return quantities.labels().join(table)


@np.errstate(invalid="ignore", divide="ignore")
def paired_differences(
    estimates: Array, draws: Array, level: float, correction: Correction
) -> pd.DataFrame:
    """Lay out a second curve's figures less a first's, where each resample gives both.

    ``estimates`` has the shape (2, n_figures), and ``draws`` (n_resamples, 2, n_figures).
    """
    difference = estimates[1] - estimates[0]
    se = correction.standard_errors((draws[:, 1] - draws[:, 0]).std(axis=0, ddof=1))
    difference[np.isinf(difference)] = np.nan
    se[~(se > 0) | np.isnan(difference)] = np.nan
    margin = correction.critical_value(level) * se
    columns = {"difference": difference, "se": se}
    columns |= {"lower": difference - margin, "upper": difference + margin}
    return pd.DataFrame(columns | {"p": correction.p_value(difference / se)})


def warn_of_missing_errors(differences: pd.DataFrame) -> None:
    """Say why a difference in survival or in a mean has no standard error.

    A median that is not reached is common, and plain to see in the estimates, so draws no warning.
    """
    missing = differences["se"].isna() & (differences["quantity"] != "median")
    if missing.any():
        time = differences["time"][missing].max()
        warn(DataWarning(notice("difference_without_variance", time=time)))
