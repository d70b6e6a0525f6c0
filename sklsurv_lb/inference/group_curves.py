"""One curve a group, for the tests that compare a quantity read from those curves."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn.base import clone

from .._utils.typing import Array
from ..diagnostics.support import Support
from ..exceptions import notice, warn
from ..target import Outcome
from .weights import on_rows

# These leave the curve unharmed before the ``time`` that their notice holds.
_HARM_FROM_A_TIME = ("curve_collapses", "risk_set_empty")


def fit_group(estimator: Any, outcome: Outcome, rows: Array, label: Any, **options: Any) -> Any:
    """Fit a copy of an estimator to one group's rows, naming the group in any notice."""
    with on_rows(rows, notice("in_tested_group", label=label)):
        return clone(estimator).fit(None, outcome.y[rows], outcome.weight[rows], **options)


def warn_of_comparison(
    warnings: Iterable[Any], support: Support, labels: list[Any], start: float | None, time: float
) -> None:
    """Issue the warnings of the groups' fits that bear on their curves up to ``time``.

    Whether the curves are fragile, or comparable at all, is asked of all the groups together, so
    that one start is suggested for them all.
    """
    for warning in warnings:
        problem = warning.notice
        is_later = problem.code in _HARM_FROM_A_TIME and problem.facts["time"] >= time
        if not is_later and problem.code != "curve_fragile":
            warn(warning)
    support.check_comparison(labels, start, time)


def cluster_correlations(influences: list[Array], clusters: list[Array]) -> Array:
    """Return the correlations between groups' estimates, where a cluster can span groups.

    Each group has its rows' weighted influences on its estimate, and their clusters' codes.
    """
    n_clusters = max(codes.max() for codes in clusters) + 1
    pairs = zip(clusters, influences, strict=True)
    units = np.array([np.bincount(codes, influence, n_clusters) for codes, influence in pairs])
    lengths = np.linalg.norm(units, axis=1, keepdims=True)
    units = units / np.where(lengths > 0, lengths, 1)
    correlations = units @ units.T
    np.fill_diagonal(correlations, 1)
    return correlations.clip(-1, 1)
