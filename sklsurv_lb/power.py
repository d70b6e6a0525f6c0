"""Size, power and sample size, by simulation.

A *design* is a function that takes ``random_state`` and returns a `simulate.Cohort`, such as
``functools.partial(simulate.prevalent_cohort, n=50, distribution=lifetimes)``. Each replicate has a
seed stream of its own, so no result depends on the workers or the joblib backend.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special, stats
from sklearn.base import clone

from ._utils.messages import define
from ._utils.typing import Array, Seed
from .exceptions import ArgumentError, DataError, DataWarning, collect_warnings, notice, warn
from .inference.base import HypothesisTest, OneSampleTest
from .inputs.validation import check_count, check_number
from .plotting import draw_errors, get_axes
from .resampling import resample, seed_sequence
from .simulate import Cohort

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "PowerCurve",
    "RejectionRate",
    "SampleSize",
    "power_curve",
    "rejection_rate",
    "sample_size",
]

type StudySimulator = Callable[..., Cohort]

_FEWEST_TO_DOUBT = 10  # replicates

define("replicates_failed", "{n_failed} of {n_replicates} replicates failed, and are left out.")
define(
    "replicates_identical",
    "Every replicate gave the same statistic, so the rate rests on one study.",
    "Have the design draw its study with the seed that it is given.",
    python_only=True,
)
define("power_values_empty", "values is empty.", python_only=True)
define("power_not_reached", "The power is only {power:.2f} at max_n = {max_n}.", python_only=True)


@dataclass(frozen=True, eq=False, repr=False)
class RejectionRate:
    """The outcome of `rejection_rate`.

    Attributes
    ----------
    alpha : float
        The significance level.
    p_values, statistics, z : numpy.ndarray
        One for each replicate that could be tested. ``z`` is None if the test has none.
    n_failed, n_warned : int
        How many replicates could not be tested and are left out, and how many drew a warning.

    See Also
    --------
    rejection_rate : A test's size or power, by simulation.

    Examples
    --------
    >>> from functools import partial
    >>> from sklsurv_lb import Distribution, LogRankTest, simulate
    >>> from sklsurv_lb.power import rejection_rate
    >>> lifetimes = [Distribution("weibull", 2, scale) for scale in (1.0, 0.7)]
    >>> design = partial(simulate.prevalent_cohort, distribution=lifetimes)
    >>> result = rejection_rate(LogRankTest(), partial(design, 30), n_replicates=50, random_state=0)
    >>> result.rate, round(result.standard_error, 2)
    (0.86, 0.05)
    """

    alpha: float
    p_values: Array
    statistics: Array
    z: Array | None
    n_failed: int
    n_warned: int

    @property
    def rate(self) -> float:
        """The share of p-values at or below ``alpha``."""
        return float(np.mean(self.p_values <= self.alpha))

    @property
    def standard_error(self) -> float:
        """The Monte Carlo standard error of ``rate``."""
        return float(np.sqrt(self.rate * (1 - self.rate) / len(self.p_values)))

    def to_dict(self) -> dict[str, float]:
        """Return the rate, its standard error, its 95% Wilson interval and the counts.

        Returns
        -------
        dict
            The keys are ``rate``, ``se``, ``lower``, ``upper``, ``n_tested``, ``n_failed`` and
            ``n_warned``.
        """
        n = len(self.p_values)
        low, high = stats.binomtest(round(self.rate * n), n).proportion_ci(method="wilson")
        figures = {"rate": self.rate, "se": self.standard_error, "lower": low, "upper": high}
        return figures | {"n_tested": n, "n_failed": self.n_failed, "n_warned": self.n_warned}

    def __repr__(self) -> str:
        return (
            f"Rejection rate {self.rate:.3f} ± {self.standard_error:.3f} at alpha = {self.alpha:g} "
            f"({len(self.p_values):,} tested, {self.n_failed} failed, {self.n_warned} warned)"
        )


@dataclass(frozen=True, eq=False, repr=False)
class PowerCurve:
    """The outcome of `power_curve`. It prints as a table.

    Attributes
    ----------
    parameter : str
        The argument of the design that was varied.
    values : list
        The values that it was given.
    rates : list of RejectionRate
        One for each value.

    See Also
    --------
    power_curve : Power at several sample sizes or effects.

    Examples
    --------
    >>> from functools import partial
    >>> from sklsurv_lb import Distribution, LogRankTest, simulate
    >>> from sklsurv_lb.power import power_curve
    >>> lifetimes = [Distribution("weibull", 2, scale) for scale in (1.0, 0.7)]
    >>> design = partial(simulate.prevalent_cohort, distribution=lifetimes)
    >>> curve = power_curve(LogRankTest(), design, [20, 60], n_replicates=20, random_state=0)
    >>> curve.parameter, curve.values, len(curve.rates)
    ('n', [20, 60], 2)
    """

    parameter: str
    values: list[Any]
    rates: list[RejectionRate]

    def summary(self) -> pd.DataFrame:
        """Return a row for each value.

        Returns
        -------
        pandas.DataFrame
            The columns are the keys of `RejectionRate.to_dict`.
        """
        index = pd.Index(self.values, name=self.parameter, tupleize_cols=False)
        return pd.DataFrame([rate.to_dict() for rate in self.rates], index=index)

    def plot(self, ax: "Axes | None" = None, *, label: Any = None) -> "Axes":
        """Draw the rates with their 95% confidence intervals, and the level as a grey line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        label : str, optional
            The name in the legend.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        ax = get_axes(ax)
        table = self.summary()
        numeric = pd.api.types.is_numeric_dtype(table.index)
        positions = table.index if numeric else [str(value) for value in self.values]
        draw_errors(ax, positions, table["rate"], table["lower"], table["upper"], label)
        ax.axhline(self.rates[0].alpha, color="0.6", linewidth=0.8)
        ax.set(xlabel=self.parameter, ylabel="Rejection rate", ylim=(0, 1.02))
        return ax

    def __repr__(self) -> str:
        return self.summary().round(3).to_string()


@dataclass(frozen=True, eq=False, repr=False)
class SampleSize:
    """The outcome of `sample_size`.

    Attributes
    ----------
    n : int
        The design's ``n`` that was found: for a cohort, the size of each group.
    power : RejectionRate
        The simulated power at ``n``.
    curve : PowerCurve
        The power at every size that was tried.

    See Also
    --------
    sample_size : The sample size that gives a power.

    Examples
    --------
    >>> from functools import partial
    >>> from sklsurv_lb import Distribution, LogRankTest, simulate
    >>> from sklsurv_lb.power import sample_size
    >>> lifetimes = [Distribution("weibull", 2, scale) for scale in (1.0, 0.7)]
    >>> design = partial(simulate.prevalent_cohort, distribution=lifetimes)
    >>> size = sample_size(LogRankTest(), design, n_replicates=50, random_state=0)
    >>> size.n, size.power.rate
    (37, 0.82)
    """

    n: int
    power: RejectionRate
    curve: PowerCurve

    def __repr__(self) -> str:
        return f"n = {self.n}. {self.power!r}"


def rejection_rate(
    test: Any,
    design: StudySimulator,
    *,
    alpha: float = 0.05,
    n_replicates: int = 1000,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> RejectionRate:
    """Simulate a design many times, and count how often a test rejects.

    Under the null that is the test's size, and otherwise its power. A test that resamples is
    seeded afresh in each replicate. The same ``random_state`` gives every test the same studies.

    Parameters
    ----------
    test : hypothesis test
        It is copied, and fitted to each study.
    design : callable
        Takes ``random_state``, and returns a `simulate.Cohort`.
    alpha : float, default=0.05
        The significance level.
    n_replicates : int, default=1000
        The number of studies to simulate.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.

    Returns
    -------
    RejectionRate
        The rate with its Monte Carlo standard error, and every p-value.

    See Also
    --------
    power_curve : Power at several sample sizes or effects.
    sample_size : The sample size that gives a power.

    Examples
    --------
    >>> from functools import partial
    >>> from sklsurv_lb import Distribution, LogRankTest, simulate
    >>> from sklsurv_lb.power import rejection_rate
    >>> lifetimes = [Distribution("weibull", 2, scale) for scale in (1.0, 0.2)]
    >>> design = partial(simulate.prevalent_cohort, n=50, distribution=lifetimes)
    >>> rejection_rate(LogRankTest(), design, n_replicates=20, random_state=0).rate
    1.0
    """
    check_number("alpha", alpha, 0, 1)
    check_count("n_replicates", n_replicates)
    seed = seed_sequence(random_state)
    task = partial(_replicate, _fresh_copy(test), design)
    with collect_warnings():
        try:
            draws = resample(task, n_replicates, 1, seed, n_jobs, progress)
        except DataError:
            _test_one_study(
                _fresh_copy(test), design, np.random.default_rng(seed)
            )  # raises the cause
            raise
    p_values, statistics, z, has_z, warned = draws.values.T
    n_failed = draws.n_failed
    if n_failed:
        warn(DataWarning(notice("replicates_failed", n_failed=n_failed, n_replicates=n_replicates)))
    # A statistic of 0 is what a test gives when it has nothing to go on.
    if (
        len(statistics) >= _FEWEST_TO_DOUBT
        and statistics[0]
        and (statistics == statistics[0]).all()
    ):
        warn(DataWarning(notice("replicates_identical")))
    return RejectionRate(
        alpha, p_values, statistics, z if has_z.all() else None, n_failed, int(warned.sum())
    )


def power_curve(
    test: Any,
    design: StudySimulator,
    values: Iterable[Any],
    *,
    parameter: str = "n",
    **options: Any,
) -> PowerCurve:
    """Simulate a test's power at each value of one argument of the design.

    Parameters
    ----------
    test : hypothesis test
        It is copied, and fitted to each study.
    design : callable
        Takes ``random_state``, and returns a `simulate.Cohort`.
    values : iterable
        The values to try, such as sample sizes.
    parameter : str, default="n"
        The argument of ``design`` that takes the values.
    **options : dict
        Further arguments of `rejection_rate`, such as ``alpha``, ``n_replicates`` and
        ``random_state``.

    Returns
    -------
    PowerCurve
        The rejection rate at each value.

    See Also
    --------
    rejection_rate : A test's size or power, by simulation.
    sample_size : The sample size that gives a power.

    Examples
    --------
    >>> from functools import partial
    >>> from sklsurv_lb import Distribution, LogRankTest, simulate
    >>> from sklsurv_lb.power import power_curve
    >>> lifetimes = [Distribution("weibull", 2, scale) for scale in (1.0, 0.7)]
    >>> design = partial(simulate.prevalent_cohort, distribution=lifetimes)
    >>> curve = power_curve(LogRankTest(), design, [20, 60], n_replicates=50, random_state=0)
    >>> curve.summary()["rate"].to_dict()
    {20: 0.48, 60: 0.9}
    """
    values = list(values)
    if not values:
        raise ArgumentError(notice("power_values_empty"))
    options["random_state"] = seed_sequence(options.get("random_state"))
    rates = [rejection_rate(test, partial(design, **{parameter: v}), **options) for v in values]
    return PowerCurve(parameter, values, rates)


def sample_size(
    test: Any,
    design: StudySimulator,
    power: float = 0.8,
    *,
    min_n: int = 20,
    max_n: int = 20_000,
    **options: Any,
) -> SampleSize:
    """Find the design's ``n`` (a group's size, for a cohort) at which a test has this power.

    ``n`` doubles from ``min_n`` until the power is reached. It is then refined three times, from a
    line through the probits of the nearby rates against √n, since a power is close to such a line.
    The result's rate is simulated at that ``n``, so it is off ``power`` by Monte Carlo error.

    Parameters
    ----------
    test : hypothesis test
        It is copied, and fitted to each study.
    design : callable
        Takes ``random_state``, and returns a `simulate.Cohort`.
    power : float, default=0.8
        The power to reach.
    min_n : int, default=20
        The range in which to search.
    max_n : int, default=20000
        The range in which to search.
    **options : dict
        Further arguments of `rejection_rate`, such as ``alpha``, ``n_replicates`` and
        ``random_state``.

    Returns
    -------
    SampleSize
        The size, the simulated power there, and that at every size that was tried.

    See Also
    --------
    rejection_rate : A test's size or power, by simulation.
    power_curve : Power at several sample sizes or effects.

    Examples
    --------
    >>> from functools import partial
    >>> from sklsurv_lb import Distribution, LogRankTest, simulate
    >>> from sklsurv_lb.power import sample_size
    >>> lifetimes = [Distribution("weibull", 2, scale) for scale in (1.0, 0.7)]
    >>> design = partial(simulate.prevalent_cohort, distribution=lifetimes)
    >>> sample_size(LogRankTest(), design, power=0.8, n_replicates=50, random_state=0).n
    37
    """
    check_number("power", power, 0, 1)
    check_count("min_n", min_n)
    check_count("max_n", max_n, least=min_n)
    options["random_state"] = seed_sequence(options.get("random_state"))
    tried: dict[int, RejectionRate] = {}

    def rate_at(n: int) -> float:
        if n not in tried:
            tried[n] = rejection_rate(test, partial(design, n=n), **options)
        return tried[n].rate

    low = min_n
    n = min_n
    while rate_at(n) < power:
        if n == max_n:
            raise ArgumentError(notice("power_not_reached", power=rate_at(n), max_n=max_n))
        low = n
        n = min(2 * n, max_n)
    high = n
    n_refinements = 3 if low < high else 0
    for _ in range(n_refinements):
        sizes = np.array([size for size in tried if size >= low])
        counts = np.array([len(tried[size].p_values) for size in sizes])
        # Half a rejection keeps the probit of a rate of 0 or 1 finite.
        rates = (np.array([rate_at(size) for size in sizes]) * counts + 0.5) / (counts + 1)
        probits = special.ndtri(rates)
        # One over the probit's standard error, by the delta method, up to a common factor.
        precision = stats.norm.pdf(probits) / np.sqrt(rates * (1 - rates))
        slope, intercept = np.polyfit(np.sqrt(sizes), probits, 1, w=precision)
        root = (special.ndtri(power) - intercept) / max(slope, 1e-9)
        n = int(np.clip(np.ceil(max(root, 0) ** 2), low + 1, high))
        rate_at(n)
    return SampleSize(
        n, tried[n], PowerCurve("n", sorted(tried), [tried[k] for k in sorted(tried)])
    )


def _replicate(test: Any, design: StudySimulator, rng: np.random.Generator, size: int) -> Array:
    """Return one study's p-value, statistic and z, whether it has a z, and whether it warned."""
    with collect_warnings() as caught:
        try:
            result = _test_one_study(_fresh_copy(test), design, rng)
        except DataError:
            return np.full((size, 5), np.nan)
    z = result.z
    return np.array([[result.p_value, result.statistic, z or 0.0, z is not None, bool(caught)]])


def _test_one_study(test: Any, design: StudySimulator, rng: np.random.Generator) -> Any:
    cohort = design(random_state=rng)
    if hasattr(test, "random_state"):
        test.random_state = rng
    arguments = [cohort.y] if isinstance(test, OneSampleTest) else [cohort.groups, cohort.y]
    return test.fit(*arguments).test()


def _fresh_copy(test: Any) -> Any:
    """Return an unfitted copy. A design is known, so the library's tests need not check it."""
    return test._copy_without_checks() if isinstance(test, HypothesisTest) else clone(test)
