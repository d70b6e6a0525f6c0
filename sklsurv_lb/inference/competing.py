"""Comparisons of groups under competing risks: of a cause's hazard, and of its incidence.

Gray's test is not among them, because as published it does not allow for entry.
"""

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._utils.typing import Array
from ..estimators.competing.aalen_johansen import AalenJohansen
from ..exceptions import DataError, DataWarning, collect_warnings, warn
from ..inputs.validation import check_number
from ..metrics.inputs import weighted_quantiles
from ..plotting import get_axes
from ..target import ever_at_risk, for_cause
from .base import GroupTest, difference_limits, normal_p_value
from .logrank import LogRankTest
from .result import HypothesisResult
from .weights import on_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CauseSpecificLogRankTest(LogRankTest):
    """Test whether the groups differ in the rate of one cause, among those still free of any.

    It is `LogRankTest` with the other causes as censoring. Groups with the same rate can still
    differ in incidence, through the other causes: see `CumulativeIncidenceTest`.

    Parameters
    ----------
    cause : label
    use_entry, rho, gamma, alternative, weight_kind
        As in `LogRankTest`.

    Examples
    --------
    >>> from sklsurv_lb import make_competing_target
    >>> y = make_competing_target([3, 6, 4, 8], [1, 2, 1, 1], entry=[0, 0, 1, 2])
    >>> round(CauseSpecificLogRankTest(1).fit(list("baba"), y).test().z, 3)
    1.698
    """

    _kind = "cause_specific_log_rank"
    _takes = ("cause",)

    def __init__(
        self,
        cause: Any = 1,
        *,
        use_entry: bool = True,
        rho: float = 0.0,
        gamma: float = 0.0,
        alternative: str = "two-sided",
        weight_kind: str = "counts",
    ) -> None:
        self.cause = cause
        self.use_entry = use_entry
        self.rho = rho
        self.gamma = gamma
        self.alternative = alternative
        self.weight_kind = weight_kind

    def _prepare(self, y: Array) -> None:
        super()._prepare(for_cause(y, self.cause))
        self._method = f"cause {self.cause}, {self._method}"

    def _is_event(self) -> Array:
        return for_cause(self._y, self.cause)["event"]


class CumulativeIncidenceTest(GroupTest):
    """Compare the shares of the groups that have failed of one cause by one time.

    The estimates and their variances are `AalenJohansen`'s. The statistic is Wald's on the scale
    of log(−log(1 − incidence)), on k − 1 degrees of freedom. The limits of a difference are built
    from those of its two incidences (Zou and Donner 2008). Both suit small groups better than the
    plain scale does.

    Parameters
    ----------
    cause : label
    time : float, optional
        By default the latest time that a tenth of every group reach. Better, choose it beforehand.
    start : float, optional
        Compare those with no event by this time.
    level : float
        Of all the intervals.
    alternative : {"two-sided", "greater", "less"}
        "greater": the second of two groups has the higher incidence.
    weight_kind : {"counts", "survey"}

    Attributes
    ----------
    groups_ : list
    time_ : float
    estimators_ : list
        Each group's `AalenJohansen`.

    Examples
    --------
    >>> from sklsurv_lb import make_competing_target
    >>> y = make_competing_target([1, 2, 3, 6, 1, 2, 3, 6], [1, 2, 2, 0, 1, 1, 2, 0])
    >>> CumulativeIncidenceTest(1, 5).fit(list("aaaabbbb"), y).test().groups["difference"].tolist()
    [0.0, 0.25]
    """

    _kind = "cumulative_incidence"
    _takes = ("cause",)
    _takes_weights = True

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

    def test(self) -> HypothesisResult:
        """Return the test. Its ``groups`` table sets each incidence against the first."""
        check_is_fitted(self)
        (share, se), k = self._transformed(), len(self.groups_)
        gaps = share[1:] - share[0]
        statistic = gaps @ np.linalg.solve(np.diag(se[1:] ** 2) + se[0] ** 2, gaps)
        effects = [self._difference(0, j) for j in range(1, k)]
        columns = dict(zip(("estimate", "se", "lower", "upper"), self._table, strict=True))
        for name in effects[0]:
            columns[name] = [0.0 if name == "difference" else np.nan, *(e[name] for e in effects)]
        return self._result(
            f"cause {self.cause} by time {self.time_:g}, asymptotic",
            statistic,
            df=k - 1,
            z=gaps[0] / np.hypot(*se) if k == 2 else None,
            columns=columns,
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each group's incidence with its interval, and mark the time."""
        check_is_fitted(self)
        ax = get_axes(ax)
        for label, model in zip(self.groups_, self.estimators_, strict=True):
            model.plot_incidence(self.cause, ax, label=label, level=self.level)
        ax.axvline(self.time_, color="0.4", linewidth=0.8)
        return ax

    def _prepare(self, y: Array) -> None:
        check_number("level", self.level, 0, 1)
        if self.time is not None:
            check_number("time", self.time, self.start or 0)
        own, used, weight = (
            for_cause(y, self.cause)["event"],
            ever_at_risk(y),
            self._weights(len(y)),
        )
        self._refuse_empty_groups(used)
        self.estimators_ = []
        with collect_warnings() as caught:
            for code, label in enumerate(self.groups_):
                rows = np.flatnonzero(used & (self._codes == code))
                if not own[rows].any():
                    raise DataError(
                        f"Nobody in the group {label!r} has the cause {self.cause!r}, so its "
                        "incidence has no variance. Use CauseSpecificLogRankTest, or merge groups."
                    )
                blank = AalenJohansen(start=self.start, weight_kind=self.weight_kind)
                prefix = f"In the group {label!r}: "
                self.estimators_.append(
                    on_rows(rows, blank.fit, None, y[rows], weight[rows], prefix=prefix)
                )
        later = used & (y["time"] > (self.start or -1))
        parts = (later & (self._codes == code) for code in range(len(self.groups_)))
        followed = min(
            weighted_quantiles(y["time"][k], weight[k], np.array([0.9]))[0] for k in parts
        )
        self.time_ = float(followed if self.time is None else self.time)
        for warning in caught:
            if getattr(warning, "sound_until", 0.0) < self.time_:
                warn(warning)
        tables = [model.incidence_interval(self.time_, self.level) for model in self.estimators_]
        self._table = np.array([table.loc[self.cause].iloc[0] for table in tables]).T
        self._check_reach()

    def _check_reach(self) -> None:
        for label, model, se in zip(self.groups_, self.estimators_, self._table[1], strict=True):
            if se == 0:
                raise DataError(
                    f"In the group {label!r} nobody, or everybody, has the cause {self.cause!r} by "
                    f"time {self.time_:g}, so its incidence has no variance. Choose another time."
                )
            last = model.time_range_[1]
            if self.time_ > last * (1 + 1e-9) and model.survival_function(last) > 1e-9:
                message = (
                    f"The group {label!r} is followed only until {last:g}, so its incidence at "
                    f"{self.time_:g} is too low. Choose an earlier time."
                )
                warn(DataWarning(message))

    def _is_event(self) -> Array:
        return for_cause(self._y, self.cause)["event"]

    def _transformed(self) -> tuple[Array, Array]:
        share, se = self._table[:2]
        hazard = -np.log1p(-share)
        return np.log(hazard), se / (1 - share) / hazard

    def _difference(self, i: int, j: int) -> dict[str, float]:
        limits = self._table[[0, 2, 3]]
        found = difference_limits(limits[:, j], limits[:, i])
        return dict(zip(("difference", "difference_lower", "difference_upper"), found, strict=True))

    def _pair_rows(self) -> list[dict[str, Any]]:
        rows, (share, se) = [], self._transformed()
        for i, j in combinations(range(len(self.groups_)), 2):
            effect = self._difference(i, j)
            z = (share[j] - share[i]) / np.hypot(se[i], se[j])
            test = {"statistic": z**2, "z": z, "p_value": normal_p_value(z, self.alternative)}
            rows.append({"first": self.groups_[i], "second": self.groups_[j]} | effect | test)
        return rows
