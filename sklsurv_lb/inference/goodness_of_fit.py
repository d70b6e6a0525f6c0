"""Goodness of fit of a parametric family to a length-biased sample."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .._typing import Array, Seed
from ..assumptions import check_length_bias
from ..curve import exact_survival
from ..distributions import Distribution
from ..estimators.nonparametric.vardi import VardiNPMLE
from ..estimators.parametric import ParametricLengthBiased
from ..exceptions import DataError, ResamplingWarning, collect_warnings, warn
from ..families import FAMILIES
from ..plotting import draw_curve, get_axes
from ..resampling import seed_sequence, tail_probability
from ..simulate import censor, length_biased_sample
from ..solvers import vardi
from ..solvers.likelihood import Sample, by_length
from ..solvers.parametric import family_likelihood, fit_family, split_parameters
from ..solvers.risk_sets import censoring_law
from ..target import check_target, length_biased
from ..validation import check_aligned, check_number, check_option
from .base import OneSampleTest
from .result import HypothesisResult
from .weights import on_rows, read_weights, write_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STATISTICS = ("ks", "cvm", "ad")
_REFIT_STEPS = 30


class KSGoodnessOfFit(OneSampleTest):
    """Test whether a family fits a length-biased sample (Younger 2012, §4.3).

    The statistic is a distance between `VardiNPMLE` and `ParametricLengthBiased`. Its null law
    comes from studies simulated from the fitted family and censored, with both models refitted.

    Parameters
    ----------
    distribution : str
        A family of `ParametricLengthBiased`.
    statistic : {"ks", "cvm", "ad"}
        "ks" is the largest gap between the two population curves. Cramér-von Mises and
        Anderson-Darling compare the length-biased distributions, where no one row dominates.
    censoring : "km", number or frozen SciPy distribution
        The law of the time from enrolment to censoring: its Kaplan-Meier estimate (which needs
        entry if any row is censored), a fixed follow-up, or a given law.
    min_time : float, optional
        Simulated times at or below this are drawn again, as when a study cannot record them.
    n_resamples : int
    random_state : int, Generator or None
    n_jobs : int or None
    progress : bool
    check_assumptions : bool
        Warn when the entry times clearly contradict length bias.

    Attributes
    ----------
    model_ : ParametricLengthBiased
    npmle_ : VardiNPMLE
    statistic_ : float
    gap_time_ : float
        Where the two population curves are furthest apart.

    Examples
    --------
    >>> test = KSGoodnessOfFit("exponential", random_state=0).fit(np.linspace(5, 6, 40))
    >>> test.test().p_value < 0.05
    True
    """

    def __init__(
        self,
        distribution: str = "weibull",
        *,
        statistic: str = "ks",
        censoring: Any = "km",
        min_time: float | None = None,
        n_resamples: int = 999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
        check_assumptions: bool = True,
    ) -> None:
        self.distribution = distribution
        self.statistic = statistic
        self.censoring = censoring
        self.min_time = min_time
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress
        self.check_assumptions = check_assumptions

    def test(self) -> HypothesisResult:
        """Return the distance and its p-value. The result also gives ``critical_values()``."""
        check_is_fitted(self)
        study = (len(self._y), self._censoring_law(self._y), self.min_time or 0.0)
        task = partial(_simulate, self.model_.curve_, self.model_._point, self.statistic, *study)
        null, n_failed = self._resample(task, self._block_size(25))
        return self._result(
            f"{self.distribution}, {self.statistic}, parametric bootstrap",
            self.statistic_,
            p_value=tail_probability(null, self.statistic_),
            null_distribution=null,
            n_resamples=self.n_resamples,
            n_failed=n_failed,
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw both population curves, and mark the largest gap."""
        check_is_fitted(self)
        ax, span, time = get_axes(ax), self.npmle_.time_range_, self.gap_time_
        draw_curve(ax, self.npmle_.curve_, span, "Nonparametric")
        draw_curve(ax, self.model_.curve_, span, f"Fitted {self.distribution}")
        fitted = self.model_.curve_(time)
        sides = exact_survival(self.npmle_.curve_, np.array([np.nextafter(time, 0), time]))
        far = sides[np.argmax(np.abs(sides - fitted))]
        label = f"Largest gap: {abs(far - fitted):.3f}"
        ax.plot([time, time], [fitted, far], "k_-", linewidth=2, markersize=9, label=label)
        ax.legend(frameon=False)
        return ax

    def _prepare(self, y: Array) -> None:
        self._check_options(y)
        self._check_design(y, "KSGoodnessOfFit")
        with collect_warnings() as caught:
            self.model_ = ParametricLengthBiased(self.distribution, check_assumptions=False).fit(y)
        if not self.model_.converged_:
            raise DataError(str(caught[-1]))
        self.npmle_ = npmle = VardiNPMLE(check_assumptions=False).fit(y)
        both = (npmle.times_, npmle.mass_, self.model_.curve_)
        self.statistic_ = _distance(self.statistic, len(y), *both)
        self.gap_time_ = float(npmle.times_[np.argmax(_gaps(*both))])

    def _check_design(self, y: Array, who: str) -> None:
        if self.check_assumptions:
            check_length_bias(y, who, "ProductLimit, which holds for any law of entry")

    def _check_options(self, y: Array) -> None:
        check_option("statistic", self.statistic, STATISTICS)
        if self.min_time is not None:
            check_number("min_time", self.min_time, allow_low=True)
        self._censoring_law(y)

    def _censoring_law(self, y: Array) -> Any:
        time, event, entry = length_biased(y)
        if not isinstance(self.censoring, str):
            if not hasattr(self.censoring, "rvs"):
                check_number('censoring, unless "km" or a SciPy distribution,', self.censoring)
            return self.censoring
        check_option("censoring, as text,", self.censoring, ["km"])
        if event.all():
            return None
        if entry is None:
            raise DataError(
                "Some rows are censored and there is no entry, so the law of censoring is unknown. "
                "Pass entry to make_target, or set censoring to the length of follow-up or to a "
                "SciPy distribution."
            )
        return censoring_law(time, event, entry)


def compare_distributions(
    y: Any,
    distributions: Iterable[str] | None = None,
    *,
    test: bool = True,
    sample_weight: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit and test each family, and return one table with the lowest AIC first.

    Parameters
    ----------
    y : target
    distributions : list of str, optional
        By default all seven families.
    test : bool
        False gives the statistic without its p-value, so nothing is simulated.
    sample_weight : array-like, optional
        The number of subjects that each row stands for.
    **options
        Arguments of `KSGoodnessOfFit`, such as ``statistic``, ``n_resamples`` and ``random_state``.

    Returns
    -------
    pandas.DataFrame
        Parameters, ``log_likelihood``, ``aic``, ``bic``, ``statistic`` and ``p_value`` by family.
        ``note`` says why a family could not be fitted, or how many resamples failed.

    Examples
    --------
    >>> compare_distributions(np.linspace(5, 6, 40), ["exponential", "weibull"]).index.tolist()
    ['weibull', 'exponential']
    """
    check_aligned(y=y, sample_weight=sample_weight)
    y = check_target(y)
    counts = read_weights(sample_weight, len(y), None)
    subjects = None if counts is None else write_out(counts)
    y = y if subjects is None else y[subjects]
    return on_rows(subjects, _compare, y, distributions, test, options)


def _compare(
    y: Array, distributions: Iterable[str] | None, test: bool, options: dict[str, Any]
) -> pd.DataFrame:
    rows = {}
    options["random_state"] = seed_sequence(options.get("random_state"))
    if not test:
        options["censoring"] = 1.0  # any will do, since nothing is simulated
    KSGoodnessOfFit(**options)._check_options(y)
    KSGoodnessOfFit(**options)._check_design(y, "compare_distributions")
    options["check_assumptions"] = False
    with collect_warnings() as caught:
        for name in FAMILIES if distributions is None else distributions:
            rows[name] = _family_row(KSGoodnessOfFit(name, **options), y, test)
    others = {
        str(w): w for w in caught if not isinstance(w, ResamplingWarning | ConvergenceWarning)
    }
    for warning in others.values():
        warn(warning)
    columns = ["scale", "shape", "skew", "log_likelihood", "aic", "bic", "statistic", "p_value"]
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=[*columns, "note"])
    return table.rename_axis("distribution").sort_values("aic", kind="stable")


def _family_row(check: KSGoodnessOfFit, y: Array, test: bool) -> dict[str, Any]:
    row: dict[str, Any] = {"note": ""}
    try:
        model = check.fit(y).model_
        row |= model.params_ | {"log_likelihood": model.log_likelihood_}
        row |= {"aic": model.aic_, "bic": model.bic_, "statistic": check.statistic_}
        if test:
            result = check.test()
            row["p_value"] = result.p_value
            if result.n_failed:
                row["note"] = f"{result.n_failed} of {result.n_resamples} resamples failed."
    except DataError as error:
        row["note"] = str(error)
    return row


def _gaps(times: Array, mass: Array, law: Distribution) -> Array:
    """Return the gap between the population curves at each jump, on its worse side."""
    gap = np.cumsum(mass[::-1])[::-1] - law(times)
    return np.maximum(np.abs(gap), np.abs(gap - mass))


def _distance(statistic: str, n: int, times: Array, mass: Array, law: Distribution) -> float:
    if statistic == "ks":
        return float(_gaps(times, mass, law).max())
    # The NPMLE is level between jumps, so each piece has a closed integral over u = G(t).
    u = np.clip(np.concatenate([[0], law.length_biased_cdf(times), [1]]), 1e-15, 1 - 1e-15)
    level = np.append(0.0, np.cumsum(times * mass)) / (times @ mass)
    if statistic == "cvm":
        return float(n * ((u[1:] - level) ** 3 - (u[:-1] - level) ** 3).sum() / 3)
    return float(n * (level**2 @ np.diff(np.log(u)) - (1 - level) ** 2 @ np.diff(np.log1p(-u)) - 1))


def _simulate(
    law: Distribution,
    start: Array,
    statistic: str,
    n: int,
    censoring: Any,
    min_time: float,
    rng: np.random.Generator,
    size: int,
) -> Array:
    """Return the distance in each of ``size`` simulated studies; NaN where a fit fails."""
    time = length_biased_sample(size * n, law, min_time=min_time, random_state=rng)
    time, event = censor(time, time * (1 - rng.random(size * n)), censoring, rng)
    family, ones, distances = FAMILIES[law.family], np.ones(n), np.full(size, np.nan)
    for i, (x, died) in enumerate(zip(time.reshape(size, n), event.reshape(size, n), strict=True)):
        if not np.isfinite(x).all() or (law.family == "pareto" and not died.any()):
            continue
        sample = Sample(x, np.where(died, x, np.inf), np.empty((n, 0)), ones, by_length)
        found = fit_family(family_likelihood(family, sample, np.zeros(0)), _REFIT_STEPS, start)
        times, events, censored = vardi.tabulate(x, died)
        npmle = vardi.fit_vardi(times, events, censored)
        if found.converged and npmle.gap < vardi.TOL:
            coef, sigma, q = split_parameters(family, found.point)
            refit = Distribution.from_standard(law.family, coef[0], sigma, q)
            distances[i] = _distance(statistic, n, times, npmle.mass, refit)
    return distances
