"""The log-rank test for left-truncated, interval-censored data."""

import numpy as np
from scipy import special

from .._utils.typing import Array
from ..solvers.nonparametric.innermost import TurnbullFit
from .interval_scores import IntervalRankTest


class IntervalLogRankTest(IntervalRankTest):
    """Compare groups under proportional hazards, from truncated, interval-censored rows.

    With S the pooled `ShenTurnbull` curve and φ(u) = u·log u, a row scores
    [φ(S(left)) − φ(S(right))]/[S(left) − S(right)] − log S(entry). Without entry these are the
    scores of Finkelstein (1986). They come from the hazards, so a collapse does them no harm.

    Parameters
    ----------
    method, adjust, alternative, n_resamples, random_state, n_jobs, progress
        As in `PRHRankTest`.

    Attributes
    ----------
    groups_ : list
    scores_ : numpy.ndarray
        Each row's score, before centring. It grows with the hazard.

    Examples
    --------
    >>> from sklsurv_lb import make_interval_target
    >>> y = make_interval_target([4, 5, 6, 0, 1, 2], [5, 6, None, 1, 2, 3])
    >>> IntervalLogRankTest().fit(list("aaabbb"), y).test().z > 0
    True
    """

    _kind = "interval_log_rank"

    @staticmethod
    def _score_rows(fit: TurnbullFit) -> Array:
        survived, inside = fit.row_hazards()
        # In terms of hazards the score is inside/(exp(inside) − 1) − survived. The cap makes the
        # first term 0, and not NaN, for a right-censored row.
        return 1 / special.exprel(np.minimum(inside, 700)) - survived
