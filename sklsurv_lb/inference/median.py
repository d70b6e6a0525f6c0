"""A test for equal medians, or other quantiles, in length-biased samples."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.typing import Array, Seed
from ..estimators.base.collapse import warn_of_tiny_time
from ..exceptions import DataError, DataWarning, Remedy, collect_warnings, notice, warn
from ..families.entry import known_bias, selection_chance
from ..inputs.ties import snap
from ..inputs.validation import check_count, check_number, check_option
from ..plotting import draw_intervals, get_axes
from ..resampling import Draws
from ..solvers.nonparametric import vardi
from ..solvers.nonparametric.combined import fit_combined
from ..solvers.nonparametric.quantiles import quantiles, read_quantile
from ..target import Accepts, Outcome
from ..uncertainty import SamplingUnits
from ..uncertainty.contrasts import Comparison
from .base import GroupTest
from .result import HypothesisResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID_SIZE = 2000  # common values that are tried, in the search for the least Σ z²

define(
    "group_has_no_spread",
    "The group {label!r} has no spread: it needs two different times after {time:g}.",
    "Merge it with another, or leave it out.",
    Remedy("If you set a later time with {setting}, lower it.", argument="at", flag="--start"),
)
define(
    "quantile_does_not_vary",
    "The quantile of {label!r} has no spread over the resamples, because its times are heavily "
    "tied.",
    "Use finer times.",
    Remedy("Or use another quantile, or {use}.", use=("NingScoreTest",)),
)


class MedianTest(GroupTest):
    """Compare the groups' population medians (McVittie and Asgharian 2022).

    Each group's `VardiNPMLE` quantile θ is bootstrapped. The statistic is the least Σ z², over a
    common value, of how far that value lies from each group's θ. It is referred to χ² on k − 1.

    Parameters
    ----------
    scale : {"log", "linear"}, default="log"
        The scale of θ. "linear" gives the paper's test, which rejects too often in small groups.
    method : {"auto", "percentile", "wald"}, default="auto"
        "wald" measures z in bootstrap standard errors, which gives Cochran's Σ(θ − θ̄)²/u.
        "percentile" takes z as the normal score of the value's rank among the bootstrap's θ, with
        the steps of each curve smoothed; it follows their skew, and so holds its size better.
        "auto" is "percentile" on the log scale and "wald" on the linear one.
    quantile : float, default=0.5
        The share that has failed by θ.
    at : float, default=0.0
        Compare the life that remains to those who reach this time.
    level : float, default=0.95
        The coverage of the percentile confidence intervals for each θ and for their ratios.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        The alternative hypothesis. Under "greater" the second of two groups fails earlier.
    n_resamples : int, default=1999
        The number of bootstrap resamples of each group.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.
    check_assumptions : bool, default=True
        Warn when the entry times clearly contradict length bias.
    entry_cdf : callable or frozen SciPy distribution, optional
        A known distribution of entry that is not uniform, as in `VardiNPMLE`.

    Attributes
    ----------
    groups_ : list
        The labels of the groups, in order.
    estimates_ : numpy.ndarray
        Each group's θ.

    See Also
    --------
    NingScoreTest : The counterpart of the log-rank test under length bias.
    RestrictedMeanTest : Compare restricted mean survival times (RMST).
    VardiNPMLE : The nonparametric curve of a length-biased sample.

    References
    ----------
    * McVittie and Asgharian (2022). A nonparametric test for equality of survival medians using
      right-censored prevalent cohort survival data. *Statistical Methods in Medical Research*.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb import MedianTest
    >>> times = np.concatenate([np.linspace(4, 8, 41), np.linspace(1, 2, 41)])
    >>> result = MedianTest(random_state=0).fit(["a"] * 41 + ["b"] * 41, times).test()
    >>> result.groups["estimate"].round(2).tolist(), result.p_value < 0.001
    ([5.6, 1.4], True)
    """

    accepts = Accepts(sampling="length-biased", clusters=True, incident=True)
    _kind = "median"
    _chance: Array | None = None  # each row's of selection, under a known distribution of entry

    def __init__(
        self,
        scale: str = "log",
        *,
        method: str = "auto",
        quantile: float = 0.5,
        at: float = 0.0,
        level: float = 0.95,
        alternative: str = "two-sided",
        n_resamples: int = 1999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
        check_assumptions: bool = True,
        entry_cdf: Any = None,
    ) -> None:
        self.scale = scale
        self.method = method
        self.quantile = quantile
        self.at = at
        self.level = level
        self.alternative = alternative
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress
        self.check_assumptions = check_assumptions
        self.entry_cdf = entry_cdf

    def test(self) -> HypothesisResult:
        """Test that the groups have the same median, or other quantile.

        Returns
        -------
        HypothesisResult
            Its table has each group's estimate, standard error and confidence interval.
        """
        resampled = self._bootstrap_quantiles()
        draws = resampled.values
        n_groups = len(self.groups_)
        plain = draws[:, :, 0]
        statistic, z = self._compare(draws, range(n_groups))
        lower, upper = self._units().correction().percentiles(plain, self.level)
        columns = {"estimate": self.estimates_, "se": plain.std(axis=0, ddof=1)}
        return self._result(
            f"bootstrap {self._resolved_method()}, {self.scale} scale",
            statistic,
            df=n_groups - 1,
            z=z if n_groups == 2 else None,
            columns=columns | {"lower": lower, "upper": upper},
            n_resamples=self.n_resamples,
            n_failed=resampled.n_failed,
            calibration="bootstrap",
        )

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
        name = "Median" if self.quantile == 0.5 else f"{self.quantile:g} quantile of"
        quantity = f"life remaining at {self.at:g}" if self.at else "survival time"
        ax.set_xlabel(f"{name} {quantity}")
        return ax

    def _fit_outcome(self, outcome: Outcome) -> None:
        self._resolved_method()
        self._units(outcome).checked_correction(len(self.groups_) - 1)
        check_number("quantile", self.quantile, 0, 1)
        check_number("at", self.at, allow_low=True)
        at = float(snap(self.at, np.sort(outcome.time)))
        self._target = (float(self.quantile), at)
        self._chance = None
        if self.entry_cdf is not None:
            bias = known_bias(self.entry_cdf)
            self._chance = selection_chance(bias, outcome.time, outcome.is_prevalent)
        self._tables = []
        estimates = []
        for code, label in enumerate(self.groups_):
            member = self._codes == code
            times, events, censored = vardi.tabulate(outcome.time[member], outcome.event[member])
            later = times > at
            if later.sum() < 2:
                raise DataError(notice("group_has_no_spread", label=label, time=self.at))
            self._tables.append((times, np.concatenate([events, censored])))
            group = _GroupRows.of(outcome, member, self._chance)
            mass = group.fit(np.ones(len(outcome))).mass
            if not group.is_incident.any():
                _warn_of_tiny_time(
                    times[later], mass[later] / mass[later].sum(), outcome.time, member
                )
            estimates.append(read_quantile(times - at, mass, self._target[0])[0])
        self.estimates_ = np.array(estimates)
        self._check_length_bias(outcome, "LogRankTest", "ProductLimit", entry_cdf=self.entry_cdf)

    def _resolved_method(self) -> str:
        check_option("scale", self.scale, ("log", "linear"))
        check_option("method", self.method, ("auto", "percentile", "wald"))
        if self._grouping is not None:  # the percentiles would take the groups to be independent
            return "wald"
        if self.method != "auto":
            return self.method
        return "percentile" if self.scale == "log" else "wald"

    def _bootstrap_quantiles(self) -> Draws:
        """Return the bootstrap's quantiles by resample, group and kind (plain, smoothed)."""
        check_is_fitted(self)
        check_number("level", self.level, 0, 1)
        check_count("n_resamples", self.n_resamples, least=2)
        task = partial(_bootstrap, self._tables, *self._target)
        outcome = self._outcome
        if self._grouping is not None or outcome.incident is not None or self._chance is not None:
            members = (self._codes == code for code in range(len(self.groups_)))
            groups = [_GroupRows.of(outcome, member, self._chance) for member in members]
            units = replace(self._units(), apart=2 * self._codes + outcome.is_prevalent)
            task = partial(_bootstrap_units, groups, units, *self._target)
        draws = self._resample(task)
        for label, spread in zip(self.groups_, np.ptp(draws.values[:, :, 0], axis=0), strict=True):
            if spread == 0:
                raise DataError(notice("quantile_does_not_vary", label=label))
        return draws

    def _compare(self, draws: Array, chosen: Sequence[int]) -> tuple[float, float]:
        """Return the chosen groups' statistic, and its root signed by the first two."""
        transform: Any = np.log if self.scale == "log" else np.asarray
        plain, smoothed = transform(draws[:, chosen]).T
        if self._grouping is not None:
            centres = transform(self.estimates_[list(chosen)])
            comparison = Comparison(centres, plain.std(axis=1, ddof=1), np.corrcoef(plain), [])
            if comparison.is_singular:
                raise DataError(notice("test_without_information"))
            statistic = comparison.statistic()
        elif self._resolved_method() == "wald":
            centres = transform(self.estimates_[list(chosen)])
            weight = 1 / plain.var(axis=1, ddof=1)
            statistic = weight @ (centres - np.average(centres, weights=weight)) ** 2
        else:
            centres = np.median(smoothed, axis=1)
            # The best common value lies between the least and the greatest centre.
            common = centres.min() + np.ptp(centres) * (np.arange(_GRID_SIZE) + 0.5) / _GRID_SIZE
            total = np.sum(
                [_normal_scores(group_draws, common) ** 2 for group_draws in smoothed], axis=0
            )
            statistic = total.min() if np.ptp(centres) > 1e-9 * smoothed.std() else 0.0
        return float(statistic), float(np.sign(centres[0] - centres[1]) * np.sqrt(statistic))

    def _compare_pairs(self, pairs: list[tuple[int, int]]) -> list[dict[str, Any]]:
        draws = self._bootstrap_quantiles().values
        correction = self._units().correction()
        rows = []
        for i, j in pairs:
            statistic, z = self._compare(draws, [i, j])
            lower, upper = correction.percentiles(draws[:, j, 0] / draws[:, i, 0], self.level)
            rows.append(
                {
                    "ratio": self.estimates_[j] / self.estimates_[i],
                    "lower": lower,
                    "upper": upper,
                    "statistic": statistic,
                    "z": z,
                    "p_value": correction.p_value(z, self.alternative),
                }
            )
        return rows


def _bootstrap(
    tables: list[tuple[Array, Array]], q: float, at: float, rng: np.random.Generator, size: int
) -> Array:
    """Resample each group's counts, and return quantiles of the shape (size, n_groups, 2)."""
    by_group = []
    for times, counts in tables:
        drawn = SamplingUnits(counts).draw_counts(rng, size)
        by_group.append(quantiles(times, drawn, q, at))
    return np.stack(by_group, axis=1)


class _GroupRows(NamedTuple):
    """One group's ``rows``, each in a ``cell``: a time, as an event or a censoring."""

    rows: Array
    cell: Array
    is_incident: Array
    times: Array
    chance: Array

    @classmethod
    def of(cls, outcome: Outcome, member: Array, chance: Array | None) -> "_GroupRows":
        """Lay out the members. ``chance`` is each row's of selection, and by default its time."""
        rows = np.flatnonzero(member)
        times, first, place = np.unique(outcome.time[rows], return_index=True, return_inverse=True)
        cell = place + len(times) * ~outcome.event[rows]
        selection = times if chance is None else chance[rows[first]]
        return cls(rows, cell, ~outcome.is_prevalent[rows], times, selection)

    def fit(self, weight: Array) -> vardi.VardiFit:
        """Fit the curve, from a weight for each row of the whole sample."""
        weight = weight[self.rows]
        events, censored = np.bincount(self.cell, weight, 2 * len(self.times)).reshape(2, -1)
        share = 1 - weight[self.is_incident].sum() / weight.sum()
        return fit_combined(self.chance, events, censored, share)


def _bootstrap_units(
    groups: list[_GroupRows],
    units: SamplingUnits,
    q: float,
    at: float,
    rng: np.random.Generator,
    size: int,
) -> Array:
    """Do the same with the units of the whole sample. A group that is not drawn has NaN."""
    figures = np.full((size, len(groups), 2), np.nan)
    for draw in range(size):
        weight = units.draw(rng)
        for code, group in enumerate(groups):
            if weight[group.rows] @ (group.times[group.cell % len(group.times)] > at):
                fit = group.fit(weight)
                if fit.gap < vardi.TOL:
                    figures[draw, code] = read_quantile(group.times - at, fit.mass, q)
    return figures


def _normal_scores(draws: Array, values: Array) -> Array:
    """Return the normal score of each value's rank; beyond the draws, a normal tail takes over."""
    ordered = np.sort(draws)
    scores = special.ndtri(np.arange(1, len(draws) + 1) / (len(draws) + 1))
    beyond = values - np.clip(values, ordered[0], ordered[-1])
    return np.interp(values, ordered, scores) + beyond / draws.std()


def _warn_of_tiny_time(times: Array, mass: Array, time: Array, member: Array) -> None:
    """Give the curves' own warning, whose remedy ``start`` is called ``at`` in this test."""
    with collect_warnings() as caught:
        warn_of_tiny_time(times, mass, time, member.astype(float), has_start=True)
    for warning in caught:
        remedies = tuple(
            replace(remedy, argument="at") if remedy.argument == "start" else remedy
            for remedy in warning.notice.remedies
        )
        warn(DataWarning(replace(warning.notice, remedies=remedies)))
