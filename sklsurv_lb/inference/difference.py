"""Wald's test of a difference between groups' curves, under any design."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.typing import Seed
from ..diagnostics.support import Support
from ..estimators.base import SurvivalEstimator
from ..exceptions import (
    ArgumentError,
    ArgumentTypeError,
    DataError,
    DataWarning,
    Remedy,
    collect_warnings,
    notice,
    warn,
)
from ..inputs.validation import check_number, check_option
from ..metrics.inputs import weighted_quantiles
from ..plotting import draw_intervals, get_axes
from ..target import Accepts, Outcome
from ..uncertainty import Estimates, Quantities
from ..uncertainty.contrasts import (
    Comparison,
    difference_limits,
    group_differences,
    warn_of_missing_errors,
)
from .base import GroupTest
from .group_curves import fit_groups, group_estimates, shared_df, warn_of_comparison
from .result import HypothesisResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_OUTSIDE_WINDOWS = 0.05  # the share of a curve that may lie beyond another group's windows
_NAMES = {"survival": "survival at", "median": "median", "restricted_mean": "mean up to"}

define(
    "not_an_estimator_of_one_curve",
    "estimator must be one of this library's estimators, unwrapped and with no formula or strata; "
    "got {model}.",
    python_only=True,
)
define(
    "groups_in_other_windows",
    "The curves cannot be compared: {share:.0%} of that for group {label!r} lies at times when "
    "another group's events could not be seen, and each is given an event within its own windows.",
    Remedy("Compare the groups with {use}.", use=("TruncatedCox", "ParametricSurvival")),
)
define("median_at_a_time", "A median is at no time, so leave out time.", python_only=True)
define(
    "group_figure_without_error",
    "In group {label!r} the {figure} has no standard error that is above 0 and finite. Either no "
    "event bears on it, or the curve does not reach it in the sample or in some resample.",
    Remedy("Compare another {setting}, or the same at another time.", argument="quantity"),
)


class _OfEstimator:
    """The test takes whatever its estimator does. From the class, all that any estimator takes."""

    def __get__(self, test: Any, owner: type | None = None) -> Accepts:
        accepts = getattr(getattr(test, "estimator", None), "accepts", None)
        if accepts is None:
            accepts = Accepts(censoring="interval", right_truncation=True, uncertain_onset=True)
            accepts = replace(accepts, start_stop=True, unknown_onset=True)
        return replace(accepts, competing=False, clusters=True)


class DifferenceTest(GroupTest):
    """Compare survival at a time, medians or restricted means, under any sampling design.

    A copy of the estimator is fitted to each group, and the difference is tested by Wald's method,
    with the standard errors of its `~ProductLimit.estimates`. So the test allows for whatever the
    estimator does: length bias, intervals, a cutoff, survey weights, clusters and sampling strata.
    A cluster may have rows in several groups.

    Parameters
    ----------
    estimator : survival estimator
        Such as `VardiNPMLE` or `ShenTurnbull`. It is fitted without covariates. Its ``weight_kind``
        says what the weights are, and its ``start`` where the curves begin.
    quantity : {"survival", "median", "restricted_mean"}, default="survival"
        What to compare. Medians are tested on the log scale.
    time : float, optional
        The time of survival, by default the median of the event times; or the end of the restricted
        mean, by default the last time up to which every group is followed.
    level : float, default=0.95
        The coverage of the confidence intervals.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        The alternative hypothesis. Under "greater" the second of two groups fails earlier.
    n_resamples : int, default=999
        The number of resamples, for an estimator whose errors come from a bootstrap.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    groups_ : list
        The labels, in order.
    estimators_ : list
        Each group's fitted estimator.
    time_ : float or None
        The time that was used.

    See Also
    --------
    LogRankTest : The log-rank test, for any distribution of entry.
    RestrictedMeanTest : Compare restricted mean survival times (RMST), with their ratios.
    CumulativeIncidenceTest : Compare cumulative incidences under competing risks.

    Examples
    --------
    >>> from sklsurv_lb import DifferenceTest, ProductLimit
    >>> test = DifferenceTest(ProductLimit(), time=3.5)
    >>> result = test.fit(list("aaaabbbb"), [2, 4, 5, 6, 1, 2, 3, 7]).test()
    >>> result.groups["difference"].tolist(), round(result.z, 3)
    ([0.0, -0.5], 1.633)
    """

    accepts = _OfEstimator()
    _kind = "difference"
    _uses_weights = True

    def __init__(
        self,
        estimator: Any,
        quantity: str = "survival",
        time: float | None = None,
        *,
        level: float = 0.95,
        alternative: str = "two-sided",
        n_resamples: int = 999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.estimator = estimator
        self.quantity = quantity
        self.time = time
        self.level = level
        self.alternative = alternative
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def test(self) -> HypothesisResult:
        """Test that the groups have the same figure.

        Returns
        -------
        HypothesisResult
            Its table has each group's estimate with its standard error and confidence interval, and
            its ``difference`` from the first group's, with that interval.
        """
        groups, comparison = self._compared()
        n_groups = len(self.groups_)
        names = ("estimate", "se", "lower", "upper")
        columns = {name: [getattr(group, name)[0] for group in groups] for name in names}
        effects = [self._effect(groups, comparison, 0, j) for j in range(1, n_groups)]
        first = {"difference": 0.0, "difference_lower": np.nan, "difference_upper": np.nan}
        columns |= {name: [row[name] for row in [first, *effects]] for name in first}
        tested = self._on_tested_scale(comparison)
        draws = [group.draws for group in groups if group.draws is not None]
        resampling: dict[str, Any] = {}
        if draws:
            resampling = {"n_resamples": self.n_resamples, "calibration": "bootstrap"}
            resampling["n_failed"] = sum(each.n_failed for each in draws)
        return self._result(
            f"{self._figure}, by {type(self.estimator).__name__}",
            tested.statistic(),
            df=n_groups - 1,
            z=-tested.difference / tested.difference_se if n_groups == 2 else None,
            columns=columns,
            correction=tested.correction,
            **resampling,
        )

    def differences(self, times: Any = None, tau: float | None = None) -> pd.DataFrame:
        """Return each group's survival, median and restricted mean, less the first group's.

        Survival and medians have Newcombe's (1998) intervals, which keep the skew of the groups'
        own. The p-values are Wald's, on the scale of the difference.

        Parameters
        ----------
        times : array-like of shape (n_times,), optional
            The times from onset at which to compare survival. By default there are none.
        tau : float, optional
            The end of the restricted mean survival time (RMST). Without it there is none.

        Returns
        -------
        pandas.DataFrame
            The columns are ``group``, ``reference``, ``quantity``, ``time``, ``difference``,
            ``se``, ``lower``, ``upper`` and ``p``.
        """
        check_is_fitted(self)
        quantities = Quantities.of(times, tau)
        reference, *others = group_estimates(self, quantities)
        tables = [
            group_differences(quantities, group, reference, shared_df(self), self.level)
            for group in others
        ]
        median = len(quantities.times)
        for group, figures in zip(others, tables, strict=True):  # on the scale that `test` uses
            if np.isfinite(figures.loc[median, "se"]):
                pair = Comparison.of([reference, group], median, shared_df(self))
                figures.loc[median, "p"] = pair.on_log_scale().test("two-sided")["p_value"]
        for label, model in zip(self.groups_, self.estimators_, strict=True):
            self._check_followed(label, model, quantities.latest or None)
        table = pd.concat(tables, ignore_index=True)
        table.insert(0, "group", [label for label in self.groups_[1:] for _ in tables[0].index])
        table.insert(1, "reference", [self.groups_[0]] * len(table))
        warn_of_missing_errors(table)
        return table

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each group's estimate with its confidence interval.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        table = self.test().groups
        ax = get_axes(ax)
        draw_intervals(ax, table.index, table["estimate"], table["lower"], table["upper"])
        ax.set_xlabel(self._figure.capitalize())
        return ax

    @property
    def _weight_kind(self) -> str | None:
        return getattr(self.estimator, "weight_kind", None)

    @property
    def _figure(self) -> str:
        name = _NAMES[self._quantity]
        return name if self.time_ is None else f"{name} {self.time_:g}"

    def _finish_fit(self, outcome: Outcome) -> Self:
        self.accepts.check(outcome, self.estimator)  # so that a refusal names other estimators
        return super()._finish_fit(outcome)

    def _fit_outcome(self, outcome: Outcome) -> None:
        estimator = self.estimator
        options = [getattr(estimator, name, None) for name in ("formula", "strata")]
        if not isinstance(estimator, SurvivalEstimator) or options != [None, None]:
            raise ArgumentTypeError(notice("not_an_estimator_of_one_curve", model=repr(estimator)))
        check_option("quantity", self.quantity, _NAMES)
        check_number("level", self.level, 0, 1)
        start = getattr(estimator, "start", None)
        if self.time is not None and self.quantity == "median":
            raise ArgumentError(notice("median_at_a_time"))
        if self.time is not None:
            check_number("time", self.time, start or 0)
        is_biased = self.accepts.assumes_length_bias
        used = np.ones(len(outcome), bool) if is_biased else self._rows_at_risk(outcome)
        with collect_warnings() as caught:
            self.estimators_ = fit_groups(self, estimator, outcome, used)
        self._quantity = self.quantity
        self.time_ = None if self.quantity == "median" else self._time(outcome.take(used), start)
        medians = (model._one_curve().quantile(0.5) for model in self.estimators_)
        until = self.time_ or float(max(medians))
        support = Support.of(outcome, self._codes, survey=self._survey)
        # Only a curve that is built from those at risk is harmed by a thin or a late start.
        if is_biased or outcome.cutoff is not None or not self.estimators_[0]._flat:
            support = replace(support, entry=None)
        warn_of_comparison(caught, support, self.groups_, start, until)
        for label, model in zip(self.groups_, self.estimators_, strict=True):
            self._check_followed(label, model, self.time_)
        if outcome.cutoff is not None:
            self._check_windows(outcome)

    def _time(self, outcome: Outcome, start: float | None) -> float:
        if self.time is not None:
            return float(self.time)
        followed = min(model.time_range_[1] for model in self.estimators_)
        seen = (outcome.left + outcome.last_seen) / 2
        counted = (outcome.event | ~outcome.event.any()) & (seen > (start or 0))
        if self.quantity == "restricted_mean" or not counted.any():
            return float(followed)
        middle = weighted_quantiles(seen[counted], outcome.weight[counted], np.array([0.5]))[0]
        return float(min(middle, followed))

    def _check_windows(self, outcome: Outcome) -> None:
        """Warn if one group's curve has mass where another's events could not have been seen."""
        if not self.estimators_[0]._flat:  # a smooth model's curve is not given its window
            return
        members = [self._codes == code for code in range(len(self.groups_))]
        opens = max(outcome.at_risk_from[rows].min() for rows in members)
        closes = min(outcome.sampled_until[rows].max() for rows in members)
        for label, model in zip(self.groups_, self.estimators_, strict=True):
            before, after = model._one_curve()(np.array([np.nextafter(opens, -np.inf), closes]))
            if 1 - before + after > MOST_OUTSIDE_WINDOWS:
                problem = notice("groups_in_other_windows", label=label, share=1 - before + after)
                warn(DataWarning(problem))
                return

    def _check_followed(self, label: Any, model: Any, time: float | None) -> None:
        last = None if time is None else model._level_from(model._curves(None), time)
        if last is not None:
            problem = notice("time_after_follow_up", time=time, last=last)
            warn(DataWarning(problem.within(notice("in_tested_group", label=label))))

    def _compared(self) -> tuple[list[Estimates], Comparison]:
        check_is_fitted(self)
        times = np.array([self.time_] if self._quantity == "survival" else [])
        tau = self.time_ if self._quantity == "restricted_mean" else None
        groups = group_estimates(self, Quantities(times, tau, self._quantity == "median"))
        for label, group in zip(self.groups_, groups, strict=True):
            if not 1e-12 * group.estimate[0] < group.se[0] < np.inf:
                problem = notice("group_figure_without_error", label=label, figure=self._figure)
                raise DataError(problem)
        comparison = Comparison.of(groups, 0, shared_df(self))
        if comparison.is_singular:
            raise DataError(notice("test_without_information"))
        return groups, comparison

    def _on_tested_scale(self, comparison: Comparison) -> Comparison:
        return comparison.on_log_scale() if self._quantity == "median" else comparison

    def _effect(
        self, groups: list[Estimates], comparison: Comparison, i: int, j: int
    ) -> dict[str, float]:
        """Return group j's figure less group i's, with `differences`' interval and a test."""
        pair = comparison.pair(i, j)
        lower, upper = pair.limits(self.level)
        if self._quantity != "restricted_mean":
            own, base = ((g.estimate[0], g.lower[0], g.upper[0]) for g in (groups[j], groups[i]))
            _, lower, upper = difference_limits(own, base, pair.correlations[0, 1])
        effect = {
            "difference": pair.difference,
            "difference_lower": lower,
            "difference_upper": upper,
        }
        return effect | self._on_tested_scale(pair).test(self.alternative)

    def _compare_pairs(self, pairs: list[tuple[int, int]]) -> list[dict[str, Any]]:
        groups, comparison = self._compared()
        return [self._effect(groups, comparison, i, j) for i, j in pairs]

    def _copy_without_checks(self) -> Self:
        copy = clone(self)
        if self.accepts.assumes_length_bias:
            copy.set_params(estimator__check_assumptions=False)
        return copy
