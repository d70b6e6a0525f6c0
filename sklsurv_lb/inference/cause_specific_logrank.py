"""The log-rank test of one cause's hazard, under competing risks."""

from dataclasses import replace
from typing import Any

from .._utils.typing import Array, Seed
from ..target import Accepts, Outcome
from .logrank import LogRankTest
from .result import HypothesisResult


class CauseSpecificLogRankTest(LogRankTest):
    """Test whether the groups differ in the rate of one cause, among those still free of any.

    It is `LogRankTest` with the other causes as censoring. Groups with the same rate can still
    differ in incidence, through the other causes: see `CumulativeIncidenceTest`.

    Parameters
    ----------
    cause : label, default=1
        The cause whose hazard is compared.
    use_entry : bool, default=True
        False ignores any entry times.
    rho, gamma : float, default=0.0
        Fleming and Harrington's weights S(t−)^rho · (1 − S(t−))^gamma, from the pooled curve of
        each stratum.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        The alternative hypothesis. Under "greater" the second of two groups fails earlier.
    weight_kind : {"counts", "survey"}, default="counts"
        Counts give the test of repeated rows. Survey weights give the robust score test, whose
        variance is the sum of the rows' squared, weighted score residuals.
    method : {"asymptotic", "permutation"}, default="asymptotic"
        "permutation" deals the labels afresh within any strata, for groups that are too small for
        the chi-square. It is exact if the groups share their distributions of entry and censoring.
    n_resamples : int, default=9999
        The number of permutations. They are enumerated when there are no more than this.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.

    See Also
    --------
    CumulativeIncidenceTest : Compare the groups' cumulative incidences.
    CauseSpecific : A model of each cause's hazard.
    make_competing_target : The target for competing risks.

    Examples
    --------
    >>> from sklsurv_lb import CauseSpecificLogRankTest, make_competing_target
    >>> y = make_competing_target([3, 6, 4, 8], [1, 2, 1, 1], entry=[0, 0, 1, 2])
    >>> round(CauseSpecificLogRankTest(1).fit(list("baba"), y).test().z, 3)
    1.698
    """

    _kind = "cause_specific_log_rank"
    accepts = Accepts(competing=True, start_stop=True, clusters=True)

    def __init__(
        self,
        cause: Any = 1,
        *,
        use_entry: bool = True,
        rho: float = 0.0,
        gamma: float = 0.0,
        alternative: str = "two-sided",
        weight_kind: str = "counts",
        method: str = "asymptotic",
        n_resamples: int = 9999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.cause = cause
        self.use_entry = use_entry
        self.rho = rho
        self.gamma = gamma
        self.alternative = alternative
        self.weight_kind = weight_kind
        self.method = method
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def test(self) -> HypothesisResult:
        """Test that the groups have the same cause-specific hazard.

        Returns
        -------
        HypothesisResult
            Its table has each group's ``observed`` and ``expected`` events of the cause.
        """
        return replace(super().test(), cause=self.cause)

    def _fit_outcome(self, outcome: Outcome) -> None:
        super()._fit_outcome(outcome.for_cause(self.cause))
        self._method = f"cause {self.cause}, {self._method}"

    def _counted_events(self, outcome: Outcome) -> Array:
        return outcome.for_cause(self.cause).event
