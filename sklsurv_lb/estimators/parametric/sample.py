"""From an outcome to the sample that the likelihood of a smooth model takes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import DataError, Remedy, notice
from ...families.entry import Bias
from ...solvers.parametric.likelihood import Sample
from ...solvers.parametric.onset import Detail
from ...target import Outcome

_FIRST_ROWS = 1000

define(
    "window_of_no_width",
    "entry equals cutoff in {rows}. A continuous distribution gives a window of no width no "
    "chance, and such rows say nothing.",
    "Leave them out.",
)
define(
    "event_at_time_zero",
    "There is an event at time 0 in {rows}, which a continuous distribution cannot produce.",
    Remedy("If times were rounded down, give intervals with {use}.", use=("make_interval_target",)),
)
define("no_positive_time", "No row has a time above 0, so there is nothing to fit.")
define(
    "onset_window_after_enrolment",
    "The window of onset ends after enrolment in {rows}, but in a length-biased sample every "
    "onset comes before it.",
    "End the window at enrolment.",
    Remedy("If cases were not sampled by their length, use {use}.", use=("ParametricSurvival",)),
)


def rows_for_likelihood(outcome: Outcome, *, length_biased: bool, method: str) -> Array:
    """Mark the rows that take part, and refuse those that no continuous distribution could give."""
    used = outcome.weight > 0
    if not length_biased:
        used &= outcome.ever_at_risk()
        if not (outcome.event & used).any():
            raise DataError(notice("no_events", method=method))
    if length_biased and outcome.onset_window is not None:
        enrolled = outcome.left if outcome.entry is None else outcome.entry
        too_late = used & (outcome.onset_window > enrolled) & outcome.is_prevalent
        if too_late.any():
            raise DataError(notice("onset_window_after_enrolment", rows=too_late))
    if outcome.cutoff is not None:
        entry, cutoff = outcome.continuous_windows()
        no_width = used & (cutoff == entry)
        if no_width.any():
            raise DataError(notice("window_of_no_width", rows=no_width))
    at_zero = used & (outcome.right == 0)
    if outcome.unknown_onset is not None:
        at_zero &= ~outcome.unknown_onset
    if at_zero.any():
        raise DataError(notice("event_at_time_zero", rows=at_zero))
    return used


def make_sample(
    outcome: Outcome, columns: Array, selection: Bias | None, growth_rate: float = 0.0
) -> Sample:
    """Return the sample, with weights of mean 1.

    Parameters
    ----------
    outcome : Outcome
        The rows that take part.
    columns : numpy.ndarray of shape (n_rows, n_coefficients)
    selection : callable or None
        The function of time to which selection is proportional. None conditions on entry, and on
        any cutoff.
    growth_rate : float, default=0
    """
    if not (outcome.left.any() or outcome.event.any()):
        raise DataError(notice("no_positive_time"))
    entry = outcome.at_risk_from if selection is None else None
    cutoff = None
    if outcome.cutoff is not None:
        entry, cutoff = outcome.continuous_windows()
    weight = outcome.weight / float(np.mean(outcome.weight))
    sample = Sample(outcome.left, outcome.right, columns, weight, selection, entry)
    if selection is not None and outcome.incident is not None:
        sample = sample._replace(prevalent=outcome.is_prevalent)
    unknown = outcome.unknown_onset
    if unknown is not None:
        # An event at v after recruitment has the density S(v)/μ, as if censored at v from onset.
        right = np.where(unknown, np.inf, sample.right)
        sample = sample._replace(right=right, is_residual=unknown & ~outcome.event)
    return sample._replace(
        cutoff=cutoff, onset_window=outcome.onset_window, growth_rate=growth_rate
    )


def with_detail(sample: Sample) -> Sample:
    """Return the sample with a first guess at its distribution, if it has onset windows."""
    if sample.onset_window is None:
        return sample
    centre, spread = sample.moments()
    return sample._replace(detail=Detail(float(np.clip(spread, 0.1, 1.0)), np.exp(centre) / 3))


def counted(sample: Sample) -> Sample:
    """Return each distinct row once, with the sum of its weights, if the first rows repeat."""
    times = [sample.left, sample.right, sample.entry, sample.cutoff, sample.onset_window]
    times += [sample.prevalent, sample.is_residual]
    columns = [column for column in times if column is not None] + list(sample.columns.T)
    if len(distinct_rows([column[:_FIRST_ROWS] for column in columns])[1]) > 0.9 * _FIRST_ROWS:
        return sample
    codes, rows = distinct_rows(columns)
    distinct = Sample._make(v[rows] if isinstance(v, np.ndarray) else v for v in sample)
    return distinct._replace(weight=np.bincount(codes, sample.weight))


def distinct_rows(columns: Sequence[Array]) -> tuple[Array, Array]:
    """Return a code for each row, which equal rows share, and a row of each code."""
    codes = np.zeros(len(columns[0]), np.int64)
    n_codes = 1
    for column in columns:
        if (column == column[0]).all():
            continue
        column_codes, values = pd.factorize(column, size_hint=_FIRST_ROWS)
        if n_codes * len(values) > 2**62:
            codes, used = pd.factorize(codes)
            n_codes = len(used)
        codes *= len(values)
        codes += column_codes
        n_codes *= len(values)
    codes, used = pd.factorize(codes, size_hint=_FIRST_ROWS)
    rows = np.empty(len(used), np.int64)
    rows[codes] = np.arange(len(codes))
    return codes, rows
