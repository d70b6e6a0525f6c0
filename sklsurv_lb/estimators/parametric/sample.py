"""From an outcome to the sample that the likelihood of a smooth model takes."""

import numpy as np

from ..._utils.typing import Array
from ...exceptions import DataError, notice
from ...families.entry import Bias
from ...solvers.parametric.likelihood import Sample
from ...target import Outcome


def rows_for_likelihood(outcome: Outcome, *, length_biased: bool, method: str) -> Array:
    """Mark the rows that take part, and refuse those that no continuous distribution could give."""
    used = outcome.weight > 0
    if not length_biased:
        used &= outcome.ever_at_risk()
        if not (outcome.event & used).any():
            raise DataError(notice("no_events", method=method))
    if outcome.cutoff is not None:
        entry, cutoff = outcome.continuous_windows()
        no_width = used & (cutoff == entry)
        if no_width.any():
            raise DataError(notice("window_of_no_width", rows=no_width))
    at_zero = used & (outcome.right == 0)
    if at_zero.any():
        raise DataError(notice("event_at_time_zero", rows=at_zero))
    return used


def make_sample(outcome: Outcome, columns: Array, selection: Bias | None) -> Sample:
    """Return the sample, with weights of mean 1.

    Parameters
    ----------
    outcome : Outcome
        The rows that take part.
    columns : numpy.ndarray of shape (n_rows, n_coefficients)
    selection : callable or None
        The function of time to which selection is proportional. None conditions on entry, and on
        any cutoff.
    """
    if not (outcome.left.any() or outcome.event.any()):
        raise DataError(notice("no_positive_time"))
    entry = outcome.at_risk_from if selection is None else None
    cutoff = None
    if outcome.cutoff is not None:
        entry, cutoff = outcome.continuous_windows()
    weight = outcome.weight / float(np.mean(outcome.weight))
    sample = Sample(outcome.left, outcome.right, columns, weight, selection, entry)
    return sample._replace(cutoff=cutoff)
