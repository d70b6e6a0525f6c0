"""Differences and ratios of the groups' restricted mean survival times."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.messages.entry import fact
from .._utils.typing import Array, Seed
from ..diagnostics.support import Support
from ..estimators.nonparametric.product_limit import ProductLimit
from ..estimators.nonparametric.turnbull import ShenTurnbull
from ..estimators.nonparametric.vardi import VardiNPMLE
from ..exceptions import (
    DataError,
    DataWarning,
    Remedy,
    collect_warnings,
    notice,
    warn,
)
from ..inputs.validation import check_number, check_option
from ..plotting import draw_curve, draw_intervals, get_axes
from ..target import Accepts, ByOption, Outcome
from ..uncertainty import Quantities
from ..uncertainty.contrasts import Comparison
from .base import GroupTest
from .group_curves import fit_groups, group_estimates, shared_df, warn_of_comparison
from .result import HypothesisResult
from .weights import on_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The share of the time up to tau that may pass unremarked before a group's first entry.
_UNWATCHED_SHARE = 0.2

define(
    "group_times_all_zero", "Every time in the group {label!r} is 0, so it has no mean to compare."
)
define(
    "mean_before_first_entry",
    "Nobody enters before time {time:g}, and the mean assumes no events until then.",
    Remedy(
        "Set {setting} or later to compare those who reach that time.",
        argument="start",
        flag="--start",
        value=fact("time"),
    ),
)
define(
    "means_have_no_variance",
    "The means of {first!r} and {second!r} have no variance, so cannot be compared: no event "
    "comes before time {tau:g}, or the whole curve falls at once.",
    "Raise {arg.tau}, set {arg.start}, or merge groups.",
)
define(
    "mean_has_no_variance",
    "The mean of {label!r} has no variance, so the confidence intervals are too narrow: no "
    "event comes before time {tau:g}, or the whole curve falls at once.",
)


class RestrictedMeanTest(GroupTest):
    """Compare the groups' restricted mean survival times (RMST), the means of min(T, tau).

    With m each group's mean and u its variance, the statistic is Σ(m − m̄)²/u about the weighted
    mean m̄, referred to χ² on k − 1. A difference has a normal interval, and so has the logarithm
    of a ratio. Hazards need not be proportional.

    Parameters
    ----------
    tau : float, optional
        The time up to which the means are taken. By default the latest time to which every group is
        followed. Better, choose it beforehand.
    design : {"truncated", "length-biased", "interval"}, default="truncated"
        The curves come from `ProductLimit` (any entry, or none), `VardiNPMLE` or `ShenTurnbull`.
        The first has a formula for u, and the others a bootstrap within groups.
    start : float, optional
        Compare the means given T > start. They still run from onset.
    level : float, default=0.95
        The coverage of all the confidence intervals.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater": the second of two groups fails earlier, so has the smaller mean.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``sample_weight`` holds counts of subjects or sampling weights.
    n_resamples : int, default=999
        The number of bootstrap resamples of each group.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.
    check_assumptions : bool, default=True
        With ``design="length-biased"``, warn when the entry times clearly contradict it.
    entry_cdf : callable or frozen SciPy distribution, optional
        Under length bias, a known distribution of entry that is not uniform, as in `VardiNPMLE`.

    Attributes
    ----------
    groups_ : list
        The labels of the groups, in order.
    tau_ : float
        The time up to which the means were taken.
    estimates_ : numpy.ndarray
        Each group's restricted mean.
    estimators_ : list
        Each group's fitted estimator.

    See Also
    --------
    LogRankTest : The log-rank test, for any distribution of entry.
    MedianTest : Compare medians in a length-biased sample.

    Examples
    --------
    >>> from sklsurv_lb import RestrictedMeanTest
    >>> result = RestrictedMeanTest(5).fit(list("aaabbb"), [2, 5, 6, 1, 3, 5]).test()
    >>> result.groups.loc["b", ["estimate", "difference", "ratio"]].round(2).tolist()
    [3.0, -1.0, 0.75]
    """

    _kind = "restricted_mean"
    _uses_weights = True
    accepts = ByOption(
        "design",
        {
            "truncated": Accepts(clusters=True),
            "length-biased": Accepts(sampling="length-biased", clusters=True, incident=True),
            "interval": Accepts(censoring="interval", clusters=True),
        },
    )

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
        entry_cdf: Any = None,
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
        self.entry_cdf = entry_cdf

    def test(self) -> HypothesisResult:
        """Test that the groups have the same restricted mean.

        Returns
        -------
        HypothesisResult
            Its table has each mean with its standard error and confidence interval, and its
            ``difference`` from and ``ratio`` to the first group's, with theirs.
        """
        table, comparison, resampling = self._mean_intervals()
        n_groups = len(self.groups_)
        effects = [self._effects(comparison.pair(0, j)) for j in range(1, n_groups)]
        against_first = pd.DataFrame([{"difference": 0.0, "ratio": 1.0}, *effects])[
            list(effects[0])
        ]
        return self._result(
            f"{self._method}, {'bootstrap variance' if resampling else 'asymptotic'}",
            comparison.statistic(),
            df=n_groups - 1,
            z=-comparison.difference / comparison.difference_se if n_groups == 2 else None,
            columns=dict(table.items()) | dict(against_first.items()),
            correction=comparison.correction,
            **resampling,
        )

    def plot(self, ax: "Axes | None" = None, *, kind: str = "curves") -> "Axes":
        """Draw the curves or the means.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        kind : {"curves", "means"}, default="curves"
            Each curve with its area up to tau shaded, or each mean with its confidence interval.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        check_option("kind", kind, ("curves", "means"))
        if kind == "means":
            table = self._mean_intervals()[0]
            ax = get_axes(ax)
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

    def _fit_outcome(self, outcome: Outcome) -> None:
        check_number("level", self.level, 0, 1)
        self.accepts.check_entry_cdf(self.entry_cdf, 'design="length-biased"')
        if self.start is not None:
            check_number("start", self.start, allow_low=True)
        if self.tau is not None:
            check_number("tau", self.tau, self.start or 0)
        if self.accepts.assumes_length_bias:  # every row counts, and is seen from onset
            used = np.ones(len(outcome), bool)
            entry = np.zeros(len(outcome))
        else:
            used = self._rows_at_risk(outcome)
            entry = outcome.at_risk_from
        members = [
            np.flatnonzero(used & (self._codes == code)) for code in range(len(self.groups_))
        ]
        with collect_warnings() as caught:
            self.estimators_ = fit_groups(self, self._estimator(), outcome, used)
        followed = min(model.time_range_[1] for model in self.estimators_)
        self.tau_ = float(followed if self.tau is None else self.tau)
        support = Support.of(outcome, self._codes, survey=self._survey)
        if self.accepts.assumes_length_bias:
            support = replace(support, entry=None)
        warn_of_comparison(caught, support, self.groups_, self.start, self.tau_)

        means = []
        for rows, label, model in zip(members, self.groups_, self.estimators_, strict=True):
            with on_rows(rows, notice("in_tested_group", label=label)):
                self._warn_of_unobserved_start(entry[rows].min())
                means.append(model.restricted_mean(self.tau_))
        self.estimates_ = np.array(means)
        if not self.estimates_.all():
            label = self.groups_[np.argmin(self.estimates_)]
            raise DataError(notice("group_times_all_zero", label=label))
        self._method = f"{self.design}, up to {self.tau_:g}"
        if self.start:
            self._method += f" given survival to {self.start:g}"
        if not isinstance(self.entry_cdf, str):  # or it has been fitted
            alternative = 'RestrictedMeanTest(design="truncated")'
            self._check_length_bias(outcome, alternative, entry_cdf=self.entry_cdf)

    def _estimator(self) -> Any:
        """Return the unfitted estimator of a group's curve."""
        if self.design == "length-biased":  # the test checks the assumption, on all groups at once
            return VardiNPMLE(
                start=self.start,
                weight_kind=self.weight_kind,
                entry_cdf=self.entry_cdf,
                check_assumptions=False,
            )
        if self.design == "interval":
            return ShenTurnbull(start=self.start, weight_kind=self.weight_kind)
        return ProductLimit(start=self.start, weight_kind=self.weight_kind)

    def _warn_of_unobserved_start(self, first_entry: float) -> None:
        """Warn if much of a group's mean comes before its first entry."""
        origin = self.start or 0.0
        if max(first_entry, 0.0) - origin > _UNWATCHED_SHARE * (self.tau_ - origin):
            warn(DataWarning(notice("mean_before_first_entry", time=first_entry)))

    def _mean_intervals(self) -> tuple[pd.DataFrame, Comparison, dict[str, Any]]:
        """Return a table of the means, their comparison, and the result's fields on resampling."""
        check_is_fitted(self)
        groups = group_estimates(self, Quantities(np.zeros(0), self.tau_, median=False))
        names = ("estimate", "se", "lower", "upper")
        table = pd.DataFrame({name: [getattr(each, name)[0] for each in groups] for name in names})
        comparison = Comparison.of(groups, 0, shared_df(self))
        self._check_variances(comparison.se)
        if comparison.is_singular:
            raise DataError(notice("test_without_information"))
        if groups[0].draws is None:
            return table, comparison, {}
        n_failed = sum(each.draws.n_failed for each in groups if each.draws is not None)
        fields = {"n_resamples": self.n_resamples, "n_failed": n_failed, "calibration": "bootstrap"}
        return table, comparison, fields

    def _check_variances(self, se: Array) -> None:
        """Warn of one mean that has no variance, and refuse two."""
        labels = [self.groups_[code] for code in np.flatnonzero(se <= 1e-12 * self.estimates_)]
        if len(labels) > 1:
            raise DataError(
                notice("means_have_no_variance", first=labels[0], second=labels[1], tau=self.tau_)
            )
        if labels:
            warn(DataWarning(notice("mean_has_no_variance", label=labels[0], tau=self.tau_)))

    def _effects(self, pair: Comparison) -> dict[str, float]:
        """Return the second group's mean less the first's, and over it, with intervals."""
        logs = pair.on_log_scale()
        ratios = np.exp([logs.difference, *logs.limits(self.level)])
        figures = [pair.difference, *pair.limits(self.level), *ratios]
        names = [name + end for name in ("difference", "ratio") for end in ("", "_lower", "_upper")]
        return dict(zip(names, figures, strict=True))

    def _compare_pairs(self, pairs: list[tuple[int, int]]) -> list[dict[str, Any]]:
        comparison = self._mean_intervals()[1]
        chosen = [comparison.pair(i, j) for i, j in pairs]
        return [self._effects(pair) | pair.test(self.alternative) for pair in chosen]
