"""The rank test against proportional reversed hazards, for interval-censored data."""

from dataclasses import replace

import numpy as np
from scipy import special
from sklearn.utils.validation import check_is_fitted

from .._utils.typing import Array
from ..exceptions import CollapseWarning, notice, warn
from ..inputs.validation import check_count
from ..solvers.nonparametric.innermost import TurnbullFit
from .interval_scores import IntervalRankTest
from .result import HypothesisResult
from .reversed_hazards import compare_slopes


class PRHRankTest(IntervalRankTest):
    """Compare groups under proportional reversed hazards (Wang 2022, chapter III).

    It is strongest when the groups differ early and the hazards then converge. With F the pooled
    `ShenTurnbull` distribution and φ(u) = u·log u, a row scores
    [φ(F(right)) − φ(F(left))]/[F(right) − F(left)] + φ(F(entry))/S(entry).

    Parameters
    ----------
    method : {"asymptotic", "permutation", "bootstrap", "robust"}, default="asymptotic"
        The first two assume that the groups share their distributions of entry and of visits.
        "bootstrap" does not: it takes the variance from refits of resamples within groups, and
        allows for that variance's own error by Student's t on Satterthwaite's degrees of freedom.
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
        Each row's score, before centring. It grows with survival.

    See Also
    --------
    IntervalLogRankTest : The log-rank test under interval censoring.
    ShenWeightedLogRankTest : A weighted log-rank test under interval censoring.
    ShenTurnbull : The nonparametric curve under interval censoring.

    References
    ----------
    * Wang (2022). Analyzing cohort studies with left-truncated and interval-censored data: a new
      model-based linear rank-type test. MS thesis, Texas State University.

    Examples
    --------
    >>> from sklsurv_lb import PRHRankTest, make_interval_target
    >>> y = make_interval_target([4, 5, 6, 0, 1, 2], [5, 6, None, 1, 2, 3])
    >>> PRHRankTest("permutation").fit(list("aaabbb"), y).test().p_value
    0.1
    """

    _kind = "prh_rank"
    _hazard_sign = -1.0
    _bootstrap_takes_t = True

    def check_reversed_hazards(self, df: int = 3) -> HypothesisResult:
        """Test that the groups' reversed hazards are proportional.

        Under the model, the groups' curves of −log(−log F) are one spline in log time, shifted, as
        in ``SplineSurvival("reversed_hazards")``. This is the likelihood-ratio test against each
        group's having its own multiple of that spline. The groups may differ in entry and in
        visits. With clusters, the statistic is divided by its design effect.

        A small p-value does not make `test` invalid, but another test may then have more power.

        Parameters
        ----------
        df : int, default=3
            The spline's degrees of freedom. Fewer are used if the event times are too few.

        Returns
        -------
        HypothesisResult
            It is two-sided, and has no ``z``. Its table has each group's ``slope_ratio``, the
            multiple of the first group's spline, which is 1 under the model. Above 1, the group's
            reversed hazard falls over time relative to the first group's.

        Examples
        --------
        >>> from sklsurv_lb import PRHRankTest, simulate
        >>> study = simulate.visit_study(100, beta=[0, -0.8], random_state=0)
        >>> PRHRankTest().fit(study.groups, study.y).check_reversed_hazards().df
        1
        """
        check_is_fitted(self)
        check_count("df", df)
        found = compare_slopes(self._outcome, self._codes, self.groups_, df)
        method = "proportional reversed hazards, likelihood ratio"
        result = self._result(
            method + (", allowing for clusters" if self._units().is_grouped else ""),
            found.statistic,
            df=len(self.groups_) - 1,
            columns={"slope_ratio": found.slope_ratios},
            kind="proportional_reversed_hazards",
        )
        return replace(result, alternative="two-sided")

    @staticmethod
    def _score_rows(fit: TurnbullFit) -> Array:
        survival = np.exp(-np.append(0.0, np.cumsum(fit.hazard)))
        at_entry, at_left, at_right = survival[fit.places]
        _, inside = fit.row_hazards()
        # Numerator and denominator are divided by S(left), so that the score has a limit where the
        # curve has collapsed.
        numerator = np.exp(-inside) * _phi_ratio(at_right) - _phi_ratio(at_left)
        return numerator / -np.expm1(-inside) + _phi_ratio(at_entry)

    def _warn_of_collapse(self, time: float) -> bool:
        adjust = None if self.adjust else True
        warn(CollapseWarning(notice("collapse_empties_prh_scores", time=time, adjust=adjust)))
        return True


def _phi_ratio(survival: Array) -> Array:
    """Return φ(1 − S)/S, which tends to −1 as S vanishes."""
    survival = np.maximum(survival, 1e-300)
    return special.xlog1py(1 - survival, -survival) / survival
