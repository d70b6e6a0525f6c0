"""The comparison of groups' cumulative incidences at one time, under competing risks.

Gray's test is not offered, because as published it does not allow for delayed entry.
"""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.typing import Array
from ..diagnostics.support import Support
from ..estimators.competing.aalen_johansen import AalenJohansen
from ..exceptions import DataError, DataWarning, Remedy, collect_warnings, notice, warn
from ..inputs.validation import check_number
from ..metrics.inputs import weighted_quantiles
from ..plotting import get_axes
from ..target import Accepts, Outcome
from ..uncertainty import Quantities
from ..uncertainty.contrasts import Comparison, difference_limits
from .base import GroupTest
from .group_curves import fit_groups, group_estimates, shared_df, warn_of_comparison
from .result import HypothesisResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define(
    "group_lacks_cause",
    "Nobody in the group {label!r} has the cause {cause!r}, so its incidence has no variance.",
    Remedy("Use {use}, or merge groups.", use=("CauseSpecificLogRankTest",)),
)
define(
    "incidence_has_no_variance",
    "In the group {label!r} nobody, or everybody, has the cause {cause!r} by time {time:g}, so "
    "its incidence has no variance.",
    Remedy("Choose another time with {setting}.", argument="time", flag="--at"),
)
define(
    "incidence_beyond_follow_up",
    "The group {label!r} is followed only until {last:g}, so its incidence at {time:g} is too low.",
    Remedy("Choose an earlier time with {setting}.", argument="time", flag="--at"),
)


class CumulativeIncidenceTest(GroupTest):
    """Compare the shares of the groups that have failed of one cause by one time.

    The estimates and their variances are `AalenJohansen`'s. The statistic is Wald's on the scale
    of log(−log(1 − incidence)), on k − 1 degrees of freedom. The confidence interval of a
    difference is built from those of its two incidences (Zou and Donner 2008). Both suit small
    groups better than the plain scale does.

    Parameters
    ----------
    cause : label, default=1
        The cause whose incidence is compared.
    time : float, optional
        The time at which to compare. By default the latest time that a tenth of every group reach.
        Better, choose it beforehand.
    start : float, optional
        Compare those with no event by this time.
    level : float, default=0.95
        The coverage of all the confidence intervals.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater": the second of two groups has the higher incidence.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``sample_weight`` holds counts of subjects or sampling weights.

    Attributes
    ----------
    groups_ : list
        The labels of the groups, in order.
    time_ : float
        The time at which the incidences were compared.
    estimators_ : list
        Each group's `AalenJohansen`.

    See Also
    --------
    CauseSpecificLogRankTest : Compare the groups' hazards of one cause.
    AalenJohansen : The nonparametric cumulative incidence of each cause.
    FineGray : A regression model of one cause's cumulative incidence.

    References
    ----------
    * Aalen and Johansen (1978). An empirical transition matrix for non-homogeneous Markov chains
      based on censored observations. *Scandinavian Journal of Statistics*.
    * Zou and Donner (2008), for the confidence interval of a difference.

    Examples
    --------
    >>> from sklsurv_lb import CumulativeIncidenceTest, make_competing_target
    >>> y = make_competing_target([1, 2, 3, 6, 1, 2, 3, 6], [1, 2, 2, 0, 1, 1, 2, 0])
    >>> CumulativeIncidenceTest(1, 5).fit(list("aaaabbbb"), y).test().groups["difference"].tolist()
    [0.0, 0.25]
    """

    _kind = "cumulative_incidence"
    accepts = Accepts(competing=True, clusters=True)
    _uses_weights = True
    _correlations: Array | None = None  # between the groups' estimates, where there are clusters

    def __init__(
        self,
        cause: Any = 1,
        time: float | None = None,
        *,
        start: float | None = None,
        level: float = 0.95,
        alternative: str = "two-sided",
        weight_kind: str = "counts",
    ) -> None:
        self.cause = cause
        self.time = time
        self.start = start
        self.level = level
        self.alternative = alternative
        self.weight_kind = weight_kind

    def fit(
        self,
        groups: Any,
        y: Any,
        *,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Check the data and estimate each group's incidence.

        Parameters
        ----------
        groups : array-like of shape (n_rows,)
            Each row's group. Their order, in ``groups_``, is a categorical's own and otherwise
            sorted.
        y : target of shape (n_rows,)
            The times and causes, from `make_competing_target`.
        sample_weight : array-like of shape (n_rows,), optional
            Counts of subjects or sampling weights, as ``weight_kind`` says.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent, in one group or in several.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted test. Call ``test()`` for the result.
        """
        return self._fit_groups(groups, y, None, sample_weight, cluster, sampling_strata)

    def test(self) -> HypothesisResult:
        """Test that the groups have the same cumulative incidence at ``time_``.

        Returns
        -------
        HypothesisResult
            Its table has each incidence with its standard error and confidence interval, and its
            ``difference`` from the first group's.
        """
        check_is_fitted(self)
        n_groups = len(self.groups_)
        comparison = self._on_log_log_scale()
        columns = dict(zip(("estimate", "se", "lower", "upper"), self._table, strict=True))
        differences = [self._difference(0, j) for j in range(1, n_groups)]
        first = {"difference": 0.0, "difference_lower": np.nan, "difference_upper": np.nan}
        for name in first:
            columns[name] = [row[name] for row in [first, *differences]]
        return self._result(
            f"cause {self.cause} by time {self.time_:g}, asymptotic",
            comparison.statistic(),
            df=n_groups - 1,
            z=comparison.test(self.alternative)["z"] if n_groups == 2 else None,
            columns=columns,
            cause=self.cause,
            correction=comparison.correction,
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each group's incidence with its confidence band, and mark the time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        ax = get_axes(ax)
        for label, model in zip(self.groups_, self.estimators_, strict=True):
            model.plot_incidence(self.cause, ax, label=label, level=self.level)
        ax.axvline(self.time_, color="0.4", linewidth=0.8)
        return ax

    def _fit_outcome(self, outcome: Outcome) -> None:
        check_number("level", self.level, 0, 1)
        if self.time is not None:
            check_number("time", self.time, self.start or 0)
        has_cause = self._counted_events(outcome)
        at_risk = self._rows_at_risk(outcome)
        estimator = AalenJohansen(start=self.start, weight_kind=self.weight_kind)
        for code, label in enumerate(self.groups_):
            if not has_cause[at_risk & (self._codes == code)].any():
                raise DataError(notice("group_lacks_cause", label=label, cause=self.cause))
        with collect_warnings() as caught:
            self.estimators_ = fit_groups(self, estimator, outcome, at_risk)
        self.time_ = float(self._default_time(outcome, at_risk) if self.time is None else self.time)
        support = Support.of(outcome, self._codes, survey=self._survey)
        warn_of_comparison(caught, support, self.groups_, self.start, self.time_)
        groups = group_estimates(
            self, Quantities(np.array([self.time_]), None, False, self.cause), outcome
        )
        # The rows are the estimate, its standard error and its interval; a column is a group.
        self._table = np.hstack(
            [[each.estimate, each.se, each.lower, each.upper] for each in groups]
        )
        self._check_estimates()
        comparison = Comparison.of(groups, 0, shared_df(self, outcome))
        self._correlations = comparison.correlations
        if comparison.is_singular:
            raise DataError(notice("test_without_information"))

    def _default_time(self, outcome: Outcome, at_risk: Array) -> float:
        """Return the latest time that a tenth of every group reach."""
        after_start = at_risk & (outcome.time > (self.start or -1))
        groups = (after_start & (self._codes == code) for code in range(len(self.groups_)))
        return min(
            weighted_quantiles(outcome.time[rows], outcome.weight[rows], np.array([0.9]))[0]
            for rows in groups
        )

    def _check_estimates(self) -> None:
        """Refuse an incidence with no variance, and warn of one beyond its group's follow-up."""
        for label, model, se in zip(self.groups_, self.estimators_, self._table[1], strict=True):
            if se == 0:
                raise DataError(
                    notice(
                        "incidence_has_no_variance", label=label, cause=self.cause, time=self.time_
                    )
                )
            last = model.time_range_[1]
            if self.time_ > last * (1 + 1e-9) and model.survival_function(last) > 1e-9:
                problem = notice(
                    "incidence_beyond_follow_up", label=label, last=last, time=self.time_
                )
                warn(DataWarning(problem))

    def _counted_events(self, outcome: Outcome) -> Array:
        return outcome.for_cause(self.cause).event

    def _on_log_log_scale(self) -> Comparison:
        """Compare −log(−log(1 − incidence)), which is lower where the cause is commoner."""
        incidence, se = self._table[:2]
        hazard = -np.log1p(-incidence)
        correlations = np.eye(len(se)) if self._correlations is None else self._correlations
        corrections = [model._units.correction() for model in self.estimators_]
        se = se / (1 - incidence) / hazard
        return Comparison(-np.log(hazard), se, correlations, corrections, shared_df(self))

    def _difference(self, i: int, j: int) -> dict[str, float]:
        """Return group j's incidence less group i's, with its confidence interval."""
        intervals = self._table[[0, 2, 3]]
        difference, lower, upper = difference_limits(
            intervals[:, j], intervals[:, i], self._on_log_log_scale().correlations[i, j]
        )
        return {"difference": difference, "difference_lower": lower, "difference_upper": upper}

    def _compare_pairs(self, pairs: list[tuple[int, int]]) -> list[dict[str, Any]]:
        comparison = self._on_log_log_scale()
        return [
            self._difference(i, j) | comparison.pair(i, j).test(self.alternative) for i, j in pairs
        ]
