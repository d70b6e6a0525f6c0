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
    method : {"asymptotic", "permutation", "bootstrap", "robust"}, default="asymptotic"
        The first two assume that the groups share their distributions of entry and of visits.
        "bootstrap" does not: it takes the variance from refits of resamples within groups.
        Permutations are enumerated when there are at most ``n_resamples``. "robust" is "asymptotic"
        with a sandwich variance. It and "bootstrap" allow for clusters and sampling strata.
    adjust : bool, default=True
        Whether to apply Shen's (2020) guard against an early collapse, as in `ShenTurnbull`.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        The alternative hypothesis. Under "greater" the second of two groups fails earlier.
    n_resamples : int, default=1999
        The number of resamples.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    groups_ : list
        The labels of the groups, in order.
    scores_ : numpy.ndarray
        Each row's score, before centring. It grows with the hazard.

    See Also
    --------
    PRHRankTest : A test for early differences under interval censoring.
    ShenWeightedLogRankTest : A weighted log-rank test under interval censoring.
    IntervalCox : Cox's model under interval censoring.

    References
    ----------
    * Finkelstein (1986), for interval censoring.

    Examples
    --------
    >>> from sklsurv_lb import IntervalLogRankTest, make_interval_target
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
