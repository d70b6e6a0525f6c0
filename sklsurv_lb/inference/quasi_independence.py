"""A test of the assumption behind every method for delayed entry."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.typing import Array, Seed
from ..exceptions import DataError, Remedy, collect_warnings, notice, warn
from ..inputs.calls import sort_arguments
from ..inputs.covariates import as_table, column_names
from ..inputs.validation import check_aligned, check_lengths
from ..solvers.inference.kendall import kendall_sums
from ..solvers.inference.rounding import coarse_cells, discounted, has_immortal_time
from ..target import Accepts, ByOption, Outcome, make_target
from .base import OneSampleTest, warn_if_cannot_tell
from .contrasts import normal_p_value
from .entry_effect import EntryEffect, entry_effect
from .interval_logrank import IntervalLogRankTest
from .result import HypothesisResult
from .weights import write_out
from .window_independence import window_taus

# A z, as a function of the share of its cell's events that a censored row outlives.
type ByShare = Callable[[float], float]
# Kendall's tau within windows is for exact times.
_WITH_A_CUTOFF = Accepts(censoring="none", right_truncation=True)
_ALREADY_SAID = ("entries_continue_other_rows", "too_few_clusters", "clusters_doubtful")

define(
    "entry_does_not_vary", "Everybody entered at one time, so entry cannot be related to anything."
)
define(
    "intervals_take_no_survey_weights",
    "For interval-censored rows this test takes no survey weights.",
)
define(
    "too_few_comparable_pairs",
    "Too few pairs of rows were at risk together when one of them had the event, so entry "
    "cannot be ranked against lifetime.",
)
define(
    "covariates_need_cox_test",
    "Kendall's tau cannot allow for covariates.",
    Remedy("Set {setting}.", argument="method", value="cox"),
)


class QuasiIndependenceTest(OneSampleTest):
    """Test whether entry is unrelated to lifetime (Tsai 1990; Martin and Betensky 2005).

    Two rows are comparable if both had entered before the earlier of their times, and that time is
    an event. With s_ij = sign((a_i − a_j)(x_i − x_j)) on such pairs and U = Σ_{i<j} s_ij,
    z = U/√(Σ_i (Σ_j s_ij)² − Σ_{i<j} s_ij²). It is positive when later entry goes with a longer
    life.

    With a ``cutoff``, two rows are comparable if each time lies strictly inside the other's window.
    Each limit has its tau and z, and the test is of both together: on two degrees of freedom, or
    one if only one limit varies or they move together.

    Parameters
    ----------
    method : {"kendall", "cox"}, default="kendall"
        "cox" is Wald's test of entry as a covariate in Cox's model (Jones and Crowley 1992). It can
        find what tau misses, and with ``fit(X, y)`` asks whether the covariates explain the
        dependence. If they do, `AdjustedSurvival` allows for it; if not, see `entry_sensitivity`.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``sample_weight`` holds counts of subjects or sampling weights.
    n_resamples : int, default=499
        The number of resamples, for an interval-censored target alone. Its pairs cannot be ranked
        without bias, so the earlier and later entrants are compared by `IntervalLogRankTest`, with
        its bootstrap.
    random_state : int, Generator or None, default=None
        The seed for that bootstrap.
    n_jobs : int or None, default=None
        The number of parallel jobs for it, as in joblib.
    progress : bool, default=False
        Whether to show its progress.

    Attributes
    ----------
    tau_ : float
        The mean of s over the comparable pairs; NaN for intervals and for "cox". For windows
        it is that of entry if entry varies, and otherwise that of the cutoff.

    See Also
    --------
    entry_sensitivity : How the curves depend on the hazard before entry.
    AdjustedSurvival : Survival curves adjusted for covariates.
    StationarityTest : Test whether a sample is length-biased.

    Notes
    -----
    That z is a little too small in small samples, because its variance is not centred. So its
    p-value is that of z/√(1 − 4z²/n), the ``calibrated_z`` of the result's table.

    Coarse rounding of entry shifts z. ``calibrated_z`` allows for it, the statistic is then its
    square, and the result's ``method`` says so. If the rows cannot tell, it is NaN, with a warning.

    References
    ----------
    * Tsai (1990), for the conditional Kendall's tau.
    * Martin and Betensky (2005). Testing quasi-independence of failure and truncation times via
      conditional Kendall's tau. *Journal of the American Statistical Association*.
    * Jones and Crowley (1992), for entry as a covariate.

    Examples
    --------
    >>> from sklsurv_lb import QuasiIndependenceTest, datasets, make_target
    >>> df = datasets.load_channing(from_age=65).query("entry < exit")
    >>> test = QuasiIndependenceTest().fit(make_target(df.exit, df.died, df.entry))
    >>> round(test.tau_, 3), round(test.test().z, 2)
    (0.081, 1.67)
    """

    _kind = "quasi_independence_kendall"
    _uses_weights = True
    accepts = ByOption(
        "method",
        {
            "kendall": Accepts(
                censoring="interval", right_truncation=True, needs_entry="always", clusters=True
            ),
            "cox": Accepts(censoring="interval", needs_entry="always", clusters=True),
        },
    )
    _effect: tuple[float, float] | None = None  # the fields of an `EntryEffect`

    def __init__(
        self,
        method: str = "kendall",
        *,
        weight_kind: str = "counts",
        n_resamples: int = 499,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.method = method
        self.weight_kind = weight_kind
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Check the data and compute the statistic, as ``fit(y)`` or ``fit(X, y)``.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None
            Covariates, for ``method="cox"`` alone. Without any, the target may be given here.
        y : target of shape (n_rows,), optional
            The outcomes, as from `make_target`.
        sample_weight : array-like of shape (n_rows,), optional
            Counts of subjects or sampling weights, as ``weight_kind`` says.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent, such as those of one family or centre.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted test. Call ``test()`` for the result.
        """
        self._covariates = None
        if X is None or y is None:
            return super().fit(X, y, sample_weight, cluster, sampling_strata)
        self._forget_fit()
        X, y = sort_arguments(X, y)
        if self.method != "cox":
            raise DataError(notice("covariates_need_cox_test"))
        check_aligned(
            X=X, y=y, sample_weight=sample_weight, cluster=cluster, sampling_strata=sampling_strata
        )
        table = as_table(X)
        check_lengths(X=len(table), y=len(Outcome.of(y)))
        self._covariates = pd.DataFrame(table).set_axis(column_names(table), axis=1)
        try:
            return super().fit(None, y, sample_weight, cluster, sampling_strata)
        finally:
            self._covariates = None  # a fitted test holds plain arrays alone

    def test(self) -> HypothesisResult:
        """Test that the truncation times are quasi-independent of the lifetime.

        Returns
        -------
        HypothesisResult
            A small p-value speaks against every method for truncated data.
        """
        check_is_fitted(self)
        if self._outcome.cutoff is not None:
            return self._test_windows()
        if self._effect is not None:
            return self._test_effect(EntryEffect(*self._effect))
        if self._halves is not None:
            return self._test_halves(self._halves)
        rounding = f", allowing for rounding to {self._step:.3g}" if self._step else ""
        z = self._calibrated if self._step else self._z
        return self._result(
            f"conditional Kendall's tau{rounding}",
            z**2,
            p_value=normal_p_value(self._calibrated, "two-sided"),
            df=1,
            z=self._z,
            columns={"tau": [self.tau_], "calibrated_z": [self._calibrated]},
        )

    def _test_effect(self, effect: EntryEffect) -> HypothesisResult:
        details = ["Wald test of entry in Cox's model"]
        if self._is_adjusted:
            details.append("given the covariates")
        columns = {"coef": [effect.coef], "se": [effect.se]}
        if self._step:
            details.append(f"allowing for rounding to {self._step:.3g}")
            columns["calibrated_z"] = [self._calibrated]
        return self._result(
            ", ".join(details),
            self._calibrated**2,
            p_value=normal_p_value(self._calibrated, "two-sided"),
            df=1,
            z=effect.z,
            columns=columns,
            kind="quasi_independence_given_covariates"
            if self._is_adjusted
            else "quasi_independence_cox",
        )

    def _test_windows(self) -> HypothesisResult:
        tau, z, statistic, df = self._taus
        columns = {f"tau_{end}": [value] for end, value in tau.items()}
        columns |= {f"z_{end}": [value] for end, value in z.items()}
        return self._result(
            "conditional Kendall's tau, within windows",
            statistic,
            df=df,
            z=next(iter(z.values())) if df == 1 else None,
            columns=columns,
            kind="quasi_independence_windows",
        )

    def _test_halves(self, halves: IntervalLogRankTest) -> HypothesisResult:
        result = halves.set_params(
            n_resamples=self.n_resamples,
            random_state=self.random_state,
            n_jobs=self.n_jobs,
            progress=self.progress,
        ).test()
        return self._result(
            "log-rank of early against late entry, bootstrap variance",
            result.statistic,
            df=1,
            z=result.z,
            n_resamples=result.n_resamples,
            n_failed=result.n_failed,
            kind="quasi_independence_log_rank",
            calibration="bootstrap",
        )

    def _fit_outcome(self, outcome: Outcome) -> None:
        self._effect = None
        if outcome.cutoff is not None:
            _WITH_A_CUTOFF.check(outcome, self)
            taus, self._design_effect = window_taus(
                outcome.time, outcome.at_risk_from, outcome.cutoff, self._units(outcome)
            )
            self._taus: tuple[Any, ...] = tuple(taus)
            self.tau_ = next(iter(taus.tau.values()))
            return
        at_risk = outcome.take(outcome.ever_at_risk())
        if len(np.unique(at_risk.at_risk_from)) < 2:
            raise DataError(notice("entry_does_not_vary"))
        self._halves: IntervalLogRankTest | None = None
        self._step = 0.0
        if self.method == "cox":
            self._fit_effect(outcome)
            return
        if outcome.is_interval:
            self._fit_halves(at_risk)
            return
        kendall = _Kendall(
            [at_risk.time], at_risk.event, at_risk.at_risk_from, at_risk.weight, self._survey
        )
        self.tau_, self._z, self._calibrated = kendall.test()
        self._design_effect = self._units(at_risk).design_effect(kendall.sums[0].signs)

        def calibrated_z(whole: Array, versions: list[Array], entry: Array) -> ByShare:
            on_cells = _Kendall(
                versions, outcome.event[whole], entry, outcome.weight[whole], self._survey
            )
            return lambda outlived: on_cells.test(outlived)[2]

        self._allow_for_rounding(outcome, calibrated_z)

    def _fit_effect(self, outcome: Outcome) -> None:
        covariates = pd.DataFrame(index=range(len(outcome)))
        self._is_adjusted = self._covariates is not None
        if self._covariates is not None:
            covariates = self._covariates.iloc[self._to_fitted_rows(np.arange(self._n_given))]
        effect = entry_effect(covariates, outcome.at_risk_from, outcome, self.weight_kind)
        self._effect = (effect.coef, effect.se)
        self.tau_ = np.nan
        self._z = self._calibrated = effect.z

        def calibrated_z(whole: Array, versions: list[Array], entry: Array) -> ByShare:
            if not outcome.event[whole].any():
                raise DataError(notice("too_few_comparable_pairs"))
            # A censored row is at risk of a tied event unless it is moved to just before that.
            times = (
                [np.where(outcome.event[whole], t, t - 0.25) for t in versions]
                if len(versions) > 1
                else versions
            )
            targets = [make_target(t, outcome.event[whole], entry) for t in times]
            on_cells = [replace(outcome.take(whole), y=y) for y in targets]
            z = [entry_effect(covariates[whole], entry, o, self.weight_kind).z for o in on_cells]
            return lambda outlived: (1 - outlived) * z[0] + outlived * z[-1]

        if not outcome.is_interval:
            self._allow_for_rounding(outcome, calibrated_z)

    def _fit_halves(self, outcome: Outcome) -> None:
        """Split interval-censored rows at the median entry, for a log-rank test."""
        if self._survey:
            raise DataError(notice("intervals_take_no_survey_weights"))
        subjects = outcome.take(write_out(outcome.weight))
        subjects = subjects.with_weight(np.ones(len(subjects)))
        entry = subjects.at_risk_from
        median = np.median(entry)
        early = entry <= median if median < entry.max() else entry < median
        self.tau_ = np.nan
        with collect_warnings() as caught:
            self._halves = IntervalLogRankTest("bootstrap").fit(early, subjects)
        for warning in caught:
            if warning.notice.code not in _ALREADY_SAID:
                warn(warning)

    def _allow_for_rounding(
        self, outcome: Outcome, calibrated_z: Callable[[Array, list[Array], Array], ByShare]
    ) -> None:
        """Leave out the first cell of follow-up, unless that can be seen to do no harm.

        ``calibrated_z`` takes a mask of the rows that are left, their times, and their entries. The
        times have a second version if a censored row may outlive the events that it is tied with.
        """
        subjects = self._subjects(outcome)
        cells = coarse_cells(outcome.time, outcome.event, outcome.at_risk_from, subjects)
        if cells is None:
            return
        self._step = cells.step
        is_fine = np.isfinite(cells.shift)
        if is_fine and not cells.rounded:
            # Immortal time makes later entry look protective, so it cannot explain a negative z.
            follow_up = outcome.time - outcome.at_risk_from
            is_immortal = has_immortal_time(follow_up, subjects, cells.step)
            if is_immortal is False or (is_immortal is None and self._z < 0):
                return
        end = cells.end + 1 if cells.rounded else cells.end
        whole = end > cells.entry
        entrants = np.bincount(cells.entry.astype(int), subjects, 2)
        if not is_fine and entrants[0] < entrants[1]:
            # Half a cell, from rounding to the nearest: its entries alone are all moved one way.
            whole &= cells.entry > 0
        event = outcome.event[whole]
        versions = [end[whole]]
        if cells.rounded:
            versions.append(np.where(event, end[whole], end[whole] + 0.5))
        try:
            self._calibrated = cells.with_doubt(calibrated_z(whole, versions, cells.entry[whole]))
        except DataError:  # there are no whole cells to compare
            self._calibrated = discounted(self._z, cells.shift)
        warn_if_cannot_tell(self._calibrated, cells.step)


class _Kendall:
    """The sums of the conditional Kendall's tau, for one version of the times or for two.

    In the second, a censored row outlives the events that it is tied with.
    """

    def __init__(
        self, times: list[Array], event: Array, entry: Array, weight: Array, survey: bool
    ) -> None:
        self.event = event
        self.weight = weight
        self.n_subjects = len(weight) if survey else weight.sum()
        self.sums = [kendall_sums(time, event, entry, weight) for time in times]
        # Survey weights enter the variance squared.
        self.multiplier = weight**2 if survey else weight
        self.squared = self.sums
        if survey:
            self.squared = [kendall_sums(time, event, entry, self.multiplier) for time in times]

    def test(self, outlived: float = 0.0) -> tuple[float, float, float]:
        """Return tau, z, and z with its variance centred, for this share of the second version."""
        signs = (1 - outlived) * self.sums[0].signs + outlived * self.sums[-1].signs
        total = self.weight @ signs / 2
        # A pair that only the second version can rank has that share as its sign.
        untied = (1 - outlived**2) * self.squared[0].untied + outlived**2 * self.squared[-1].untied
        variance = self.multiplier @ signs**2 - untied
        if not variance > 0:
            raise DataError(notice("too_few_comparable_pairs"))
        # With a handful of rows the centring could swallow the variance, so it takes half at most.
        centred = variance - min(4 * total**2 / self.n_subjects, variance / 2)
        # No row pairs with itself.
        pairs = self.sums[0].comparable + (self.weight - self.multiplier) @ self.event / 2
        return float(total / pairs), total / np.sqrt(variance), total / np.sqrt(centred)
