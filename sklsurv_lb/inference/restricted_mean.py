"""Differences and ratios of the groups' restricted mean survival times."""

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from .._utils.typing import Array, Seed
from ..diagnostics.length_bias import check_length_bias
from ..estimators.nonparametric.product_limit import ProductLimit
from ..estimators.nonparametric.turnbull import ShenTurnbull
from ..estimators.nonparametric.vardi import VardiNPMLE
from ..exceptions import DataError, DataWarning, ResamplingWarning, collect_warnings, warn
from ..inputs.validation import check_number, check_option
from ..plotting import draw_curve, draw_intervals, get_axes
from ..resampling import seed_sequence, substream
from ..target import ever_at_risk, field, length_biased
from .base import GroupTest, normal_p_value, unchecked
from .result import HypothesisResult
from .weights import on_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ESTIMATORS = {"truncated": ProductLimit, "length-biased": VardiNPMLE, "interval": ShenTurnbull}
# The share of the time up to tau that may pass unremarked before a group's first entry.
_UNWATCHED_SHARE = 0.2


class RestrictedMeanTest(GroupTest):
    """Compare the groups' population means of min(T, tau), the areas under their curves.

    With m each group's mean and u its variance, the statistic is Σ(m − m̄)²/u about the weighted
    mean m̄, referred to χ² on k − 1. A difference has a normal interval, and so has the logarithm
    of a ratio. Hazards need not be proportional.

    Parameters
    ----------
    tau : float, optional
        By default the latest time to which every group is followed. Better, choose it beforehand.
    design : {"truncated", "length-biased", "interval"}
        The curves come from `ProductLimit` (any entry, or none), `VardiNPMLE` or `ShenTurnbull`.
        The first has a formula for u, and the others a bootstrap within groups.
    start : float, optional
        Compare the means given T > start. They still run from onset.
    level : float
        Of all the intervals.
    alternative : {"two-sided", "greater", "less"}
        "greater": the second of two groups fails earlier, so has the smaller mean.
    weight_kind : {"counts", "survey"}
        What ``sample_weight`` holds.
    n_resamples : int
        For each group.
    random_state : int, Generator or None
    n_jobs : int or None
    progress : bool
    check_assumptions : bool
        With ``design="length-biased"``, warn when the entry times clearly contradict it.

    Attributes
    ----------
    groups_ : list
    tau_ : float
    estimates_ : numpy.ndarray
        Each group's restricted mean.
    estimators_ : list
        Each group's fitted estimator.

    Examples
    --------
    >>> result = RestrictedMeanTest(5).fit(list("aaabbb"), [2, 5, 6, 1, 3, 5]).test()
    >>> result.groups.loc["b", ["estimate", "difference", "ratio"]].round(2).tolist()
    [3.0, -1.0, 0.75]
    """

    _kind = "restricted_mean"
    _takes_weights = True

    def __init__(
        self,
        tau: float | None = None,
        design: str = "truncated",
        *,
        start: float | None = None,
        level: float = 0.95,
        alternative: str = "two-sided",
        weight_kind: str = "counts",
        n_resamples: int = 999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
        check_assumptions: bool = True,
    ) -> None:
        self.tau = tau
        self.design = design
        self.start = start
        self.level = level
        self.alternative = alternative
        self.weight_kind = weight_kind
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress
        self.check_assumptions = check_assumptions

    def test(self) -> HypothesisResult:
        """Return the test. Its ``groups`` table has each mean, and sets it against the first."""
        table, resampling = self._means()
        mean, se, k = self.estimates_, table["se"].to_numpy(), len(self.groups_)
        # In contrasts with the first group, one variance may be 0.
        gaps = mean[1:] - mean[0]
        statistic = gaps @ np.linalg.solve(np.diag(se[1:] ** 2) + se[0] ** 2, gaps)
        effects = [self._effects(se, 0, j) for j in range(1, k)]
        against = pd.DataFrame([{"difference": 0.0, "ratio": 1.0}, *effects])[list(effects[0])]
        return self._result(
            f"{self._method}, {'bootstrap variance' if resampling else 'asymptotic'}",
            statistic,
            df=k - 1,
            z=-gaps[0] / np.hypot(*se) if k == 2 else None,
            columns=dict(table.items()) | dict(against.items()),
            **resampling,
        )

    def plot(self, ax: "Axes | None" = None, *, kind: str = "curves") -> "Axes":
        """Draw each curve with its area up to tau, or with ``kind="means"`` the intervals."""
        check_is_fitted(self)
        check_option("kind", kind, ("curves", "means"))
        if kind == "means":
            table, ax = self._means()[0], get_axes(ax)
            draw_intervals(ax, self.groups_, table["estimate"], table["lower"], table["upper"])
            ax.set_xlabel(f"Mean survival time up to {self.tau_:g}")
            return ax
        ax = get_axes(ax)
        for label, model, mean in zip(self.groups_, self.estimators_, self.estimates_, strict=True):
            first, last = model.time_range_
            span = (first, max(last, self.tau_))
            colour = draw_curve(ax, model.curve_, span, f"{label}: mean {mean:.3g}")
            times, survival = np.asarray(ax.lines[-1].get_data())
            early = times < self.tau_
            edge = np.append(times[early], self.tau_)
            height = np.append(survival[early], model.curve_(self.tau_))
            ax.fill_between(edge, height, color=colour, alpha=0.12, linewidth=0)
        ax.axvline(self.tau_, color="0.4", linewidth=0.8)
        return ax

    def _prepare(self, y: Array) -> None:
        check_option("design", self.design, _ESTIMATORS)
        check_number("level", self.level, 0, 1)
        if self.start is not None:
            check_number("start", self.start, allow_low=True)
        if self.tau is not None:
            check_number(
                "tau" if not self.start else "tau, after start,", self.tau, self.start or 0
            )
        if self.design != "interval" and field(y, "time") is None:
            raise DataError('y is interval-censored: set design="interval".')
        biased, weight = self.design == "length-biased", self._weights(len(y))
        used = length_biased(y).time > 0 if biased else ever_at_risk(y)
        self._refuse_empty_groups(used)
        members = [np.flatnonzero(used & (self._codes == g)) for g in range(len(self.groups_))]
        blank = _ESTIMATORS[self.design](start=self.start, weight_kind=self.weight_kind)
        names = [f"In the group {label!r}: " for label in self.groups_]
        with collect_warnings() as caught:
            self.estimators_ = [
                on_rows(rows, unchecked(blank).fit, None, y[rows], weight[rows], prefix=name)
                for rows, name in zip(members, names, strict=True)
            ]
        followed = min(model.time_range_[1] for model in self.estimators_)
        self.tau_ = float(followed if self.tau is None else self.tau)
        for warning in caught:
            if getattr(warning, "sound_until", 0.0) < self.tau_:
                warn(warning)
        entry = field(y, "entry")
        entry = np.zeros(len(y)) if entry is None or biased else entry
        self.estimates_ = np.array(
            [
                on_rows(rows, self._mean, model, entry[rows].min(), prefix=name)
                for rows, model, name in zip(members, self.estimators_, names, strict=True)
            ]
        )
        if not self.estimates_.all():
            label = self.groups_[np.argmin(self.estimates_)]
            raise DataError(
                f"Every time in the group {label!r} is 0, so it has no mean to compare."
            )
        given = f" given survival to {self.start:g}" if self.start else ""
        self._method = f"{self.design}, up to {self.tau_:g}{given}"
        if biased and self.check_assumptions:
            instead = 'design="truncated", which holds for any law of entry'
            who, survey = 'RestrictedMeanTest(design="length-biased")', self.weight_kind == "survey"
            check_length_bias(y, who, instead, weight, survey=survey, codes=self._codes)

    def _mean(self, model: Any, first: float) -> float:
        """Return a group's mean, and warn if much of it comes before its ``first`` entry."""
        origin = self.start or 0.0
        if first - origin > _UNWATCHED_SHARE * (self.tau_ - origin):
            message = (
                f"Nobody enters before time {first:g}, and the mean assumes no events until then. "
                f"Set start={first:g} or later to compare those who reach that time."
            )
            warn(DataWarning(message))
        return model.restricted_mean(self.tau_)

    def _means(self) -> tuple[pd.DataFrame, dict[str, int]]:
        """Return each group's mean, error and limits, and what a result says of its resamples."""
        check_is_fitted(self)
        resampled = not isinstance(self.estimators_[0], ProductLimit)
        seed, tables = seed_sequence(self.random_state), []
        options = {name: getattr(self, name) for name in ("n_resamples", "n_jobs", "progress")}
        for code, (label, model) in enumerate(zip(self.groups_, self.estimators_, strict=True)):
            own = options | {"random_state": substream(seed, code)} if resampled else {}
            with collect_warnings() as caught:
                tables.append(model.restricted_mean_interval(self.tau_, self.level, **own))
            for warning in caught:
                if isinstance(warning, ResamplingWarning):  # fit has given the others
                    warn(ResamplingWarning(f"In the group {label!r}: {warning}"))
        failed = sum(part.attrs.get("n_failed", 0) for part in tables)
        table = pd.concat(tables, ignore_index=True)
        self._check_spread(table["se"].to_numpy())
        return table, {"n_resamples": self.n_resamples, "n_failed": failed} if resampled else {}

    def _check_spread(self, se: Array) -> None:
        fixed = [repr(self.groups_[g]) for g in np.flatnonzero(se <= 1e-12 * self.estimates_)]
        cause = f"no event comes before tau={self.tau_:g}, or the whole curve falls at once"
        if len(fixed) > 1:
            raise DataError(
                f"The means of {fixed[0]} and {fixed[1]} have no variance, so cannot be compared: "
                f"{cause}. Raise tau, set start, or merge groups."
            )
        if fixed:
            message = f"The mean of {fixed[0]} has no variance, so the intervals are too narrow"
            warn(DataWarning(f"{message}: {cause}."))

    def _effects(self, se: Array, i: int, j: int) -> dict[str, float]:
        """Return group j's mean less group i's, and over it, each with its limits."""
        mean, reach = self.estimates_, special.ndtri((1 + self.level) / 2)
        difference, margin = mean[j] - mean[i], reach * np.hypot(se[i], se[j])
        ratio = mean[j] / mean[i]
        factor = np.exp(reach * np.hypot(se[i] / mean[i], se[j] / mean[j]))
        return {
            "difference": difference,
            "difference_lower": difference - margin,
            "difference_upper": difference + margin,
            "ratio": ratio,
            "ratio_lower": ratio / factor,
            "ratio_upper": ratio * factor,
        }

    def _pair_rows(self) -> list[dict[str, Any]]:
        se, rows = self._means()[0]["se"].to_numpy(), []
        for i, j in combinations(range(len(self.groups_)), 2):
            effects = self._effects(se, i, j)
            z = -effects["difference"] / np.hypot(se[i], se[j])
            test = {"statistic": z**2, "z": z, "p_value": normal_p_value(z, self.alternative)}
            rows.append({"first": self.groups_[i], "second": self.groups_[j]} | effects | test)
        return rows
