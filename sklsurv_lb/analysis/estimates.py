"""Reading figures with their 95% intervals from a fitted curve, and comparing two groups'."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..estimators.base.estimation import estimates_of
from ..uncertainty import Correction, Estimates, Quantities
from ..uncertainty.contrasts import group_differences
from .findings import Difference, Estimate, Findings, Group

MOST_BAND_STEPS = 2000
_LEVEL = 0.95


class CurveSummary(NamedTuple):
    """What is read from one curve, as in `Group`. The median is followed by its interval.

    ``figures`` are survival at the fixed times, the median and the mean, for any differences.
    """

    median: list[float]
    survival: list[Estimate]
    mean: Estimate | None
    band: Array
    figures: Estimates


def read_curve(model: Any, findings: Findings, most_steps: int = MOST_BAND_STEPS) -> CurveSummary:
    """Return the median, survival at the fixed times, the restricted mean, and the band."""
    tau = findings.tau
    if findings.family_fit is None:
        band_times = _band_times(model, findings.origin, most_steps)
    else:
        band_times = findings.family_fit.axis_end * np.linspace(0, 1, 201) ** 2
    n_times = len(findings.at) + len(band_times)
    quantities = Quantities(np.append(band_times, findings.at), tau)
    figures = estimates_of(model, quantities, level=_LEVEL, **findings.resampling)
    rows = np.column_stack([figures.estimate, figures.lower, figures.upper])
    if not figures.correction.df:  # too few clusters, whose limits are just all that is possible
        rows[:, 1:] = np.nan
    table = np.column_stack([quantities.times, rows[:n_times]])
    survival = [Estimate(*row) for row in table[len(band_times) :].tolist()]
    mean = None if tau is None else Estimate(tau, *np.append(rows[-1], figures.se[-1]).tolist())
    fixed = figures.take(slice(len(band_times), None))
    return CurveSummary(rows[n_times].tolist(), survival, mean, table[: len(band_times)], fixed)


def _band_times(model: Any, origin: float, most: int) -> Array:
    """Return the times at which the curve steps or bends or, if they are many, an even choice."""
    curve = model.curve_
    span = (origin, max(model.time_range_[1], origin))
    # A resample's slopes may lie anywhere, and not just where the estimate's do.
    slopes = [] if curve.lefts is None else [curve.lefts, np.linspace(*span, 201)]
    times = np.unique(np.clip(np.concatenate([span, curve.times, *slopes]), *span))
    return times[np.linspace(0, len(times) - 1, min(len(times), most)).round().astype(int)]


def difference(
    findings: Findings, pair: list[Group], figures: list[Estimates], shared_df: float | None
) -> Difference:
    """Return the first group's figures less the second's, where neither's are withheld."""
    group, reference = pair
    times = np.array(findings.at, float)
    quantities = Quantities(times, findings.tau)
    table = group_differences(quantities, figures[0], figures[1], shared_df, _LEVEL)
    survival = _shares(table, group.survival, reference.survival)
    incidence = {}
    for cause, base in reference.incidence.items():
        of_cause = Quantities(times, median=False, cause=cause)
        own, others = (_incidence(each.model, of_cause) for each in pair)
        linked = shared_df if own.influence and others.influence else None
        shares = group_differences(of_cause, own, others, linked, _LEVEL)
        incidence[cause] = _shares(shares, group.incidence[cause].at, base.at)
    mean = None
    p_value = np.nan
    if group.mean is not None and reference.mean is not None:
        row = table.iloc[-1]
        is_withheld = np.isnan(group.mean.estimate + reference.mean.estimate)
        columns = ["difference", "lower", "upper", "se", "p"]
        *values, p_value = [np.nan] * 5 if is_withheld else row[columns].astype(float).tolist()
        mean = Estimate(group.mean.time, *values)
    return Difference(group.label, reference.label, survival, mean, p_value, incidence)


def _shares(
    table: pd.DataFrame, own: Sequence[Estimate], base: Sequence[Estimate]
) -> list[Estimate]:
    """Return the first rows of a table of differences, but none of a figure that is withheld."""
    rows = table[["time", "difference", "lower", "upper"]].to_numpy(copy=True)[: len(own)]
    rows[[np.isnan(a.estimate + b.estimate) for a, b in zip(own, base, strict=True)], 1:] = np.nan
    return [Estimate(*row) for row in rows.tolist()]


def _incidence(model: Any, quantities: Quantities) -> Estimates:
    """Return a cause's incidence, which is 0 in a group that never has it."""
    if quantities.cause in getattr(model, "causes_", ()):
        return estimates_of(model, quantities, level=_LEVEL)
    zeros = np.zeros(len(quantities))
    return Estimates(zeros, zeros, zeros, zeros, Correction())
