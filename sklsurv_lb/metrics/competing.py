"""Scores of predicted incidence, which hold for any law of entry."""

from typing import Any

import numpy as np

from .._utils.typing import Array
from ..exceptions import DataError
from ..inputs.ties import snap
from ..target import causes_of, field, for_cause, without
from .conditional import held_out_log_likelihood
from .forward import read_forecast
from .inputs import check_rows

_FLOOR = 1e-4


def forward_cause_brier_score(
    y: Any, incidence: Any, horizons: Any, cause: Any, sample_weight: Any = None
) -> Array:
    """Return the mean squared error of one cause's predicted incidence. Lower is better.

    ``incidence`` is the chance of that cause within each horizon of entry, as
    ``predict_forward_incidence`` gives it. A row that fails of another cause is known never to have
    this one. The weights for censoring are those of `forward_brier_score`.

    Examples
    --------
    >>> from sklsurv_lb import make_competing_target
    >>> y = make_competing_target([3, 4, 12], cause=[1, 2, 0])
    >>> forward_cause_brier_score(y, [0.8, 0.3, 0.1], 5, cause=1).round(4).tolist()
    [0.0467]
    """
    y, weight = check_rows(y, sample_weight, "cause")
    own = for_cause(y, cause)["event"]
    return cause_errors(y, own, incidence, horizons, weight)


def cause_errors(y: Array, own: Array, incidence: Any, horizons: Any, weight: Array) -> Array:
    """Return that score for checked rows, of which those marked ``own`` have the cause."""
    rows, incidence, horizons = read_forecast(without(y, "cause"), incidence, horizons, weight)
    pairs = zip(rows.known(horizons), incidence.T, strict=True)
    return np.array([failed @ (own - p) ** 2 + alive @ p**2 for (failed, alive), p in pairs])


def competing_log_likelihood(
    y: Any, incidence: Any, times: Any, causes: Any, sample_weight: Any = None
) -> float:
    """Return the mean log-likelihood of the rows' times and causes, given entry.

    ``incidence`` is an array (rows, times, causes), and ``causes`` labels its last axis. The score
    is `held_out_log_likelihood` for the first event, plus the log of each event's cause's share of
    its bin. A share is at least 0.0001, also for a cause that the model has not met.
    """
    y, weight = check_rows(y, sample_weight, "cause")
    incidence, causes = np.asarray(incidence, dtype=float), list(causes)
    if incidence.shape != (len(y), np.size(times), len(causes)):
        raise DataError(
            "incidence must be an array (rows, times, causes), "
            f"{(len(y), np.size(times), len(causes))}; got {incidence.shape}."
        )
    survival = (1 - incidence.sum(axis=2)).clip(0)
    first = held_out_log_likelihood(without(y, "cause"), survival, times, weight)
    times, (codes, labels) = np.asarray(times, dtype=float), causes_of(y)
    places = np.array([causes.index(c) if c in causes else -1 for c in labels] + [-1])[codes]
    bins = np.clip(np.searchsorted(times, snap(y["time"], times)) - 1, 0, len(times) - 2)
    steps = np.diff(incidence, axis=1)[np.arange(len(y)), bins]
    share = steps[np.arange(len(y)), places] * (places >= 0) / steps.sum(axis=1).clip(1e-300)
    entry = field(y, "entry")
    counted = (codes >= 0) & (True if entry is None else entry < y["time"])
    return first + float(np.average(counted * np.log(share.clip(_FLOOR, 1)), weights=weight))
