"""Goodness of fit of a parametric family."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .._utils.typing import Array, Seed
from ..curve import SurvivalCurve, exact_survival
from ..diagnostics.length_bias import check_length_bias
from ..estimators.nonparametric.product_limit import ProductLimit
from ..estimators.nonparametric.turnbull import ShenTurnbull
from ..estimators.nonparametric.vardi import VardiNPMLE
from ..estimators.parametric import ParametricLengthBiased, ParametricSurvival
from ..estimators.parametric.spline import SAMPLINGS
from ..exceptions import DataError, DataWarning, ResamplingWarning, collect_warnings, warn
from ..families import FAMILIES
from ..inputs.validation import check_aligned, check_number, check_option
from ..plotting import draw_curve, get_axes
from ..resampling import seed_sequence, tail_probability
from ..solvers.base.risk_sets import censoring_law
from ..target import (
    check_target,
    entered_late,
    ever_at_risk,
    field,
    intervals,
    length_biased,
    refuse_fields,
)
from .base import OneSampleTest
from .fit_distance import Gaps, watched_span
from .fit_simulation import biased_distance, population_gaps, simulate_distances
from .result import HypothesisResult
from .weights import on_rows, read_weights, write_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STATISTICS = ("ks", "cvm", "ad")


class KSGoodnessOfFit(OneSampleTest):
    """Test whether a family fits, by its distance from the nonparametric curve.

    For a right-censored, length-biased sample (Younger 2012, §4.3) the curves are `VardiNPMLE` and
    `ParametricLengthBiased`. The null law comes from studies simulated from the fitted family and
    censored, with both models refitted.

    For any other entry, and for intervals, the curve is `ProductLimit` or the unadjusted
    `ShenTurnbull`. The two are compared from the time by which a tenth of the rows have entered,
    given survival to it, until only a tenth are still to be seen. The null law is that of the gap
    in bootstrap samples, less the gap in the data, so the laws of entry, censoring and visits need
    not be known.

    Parameters
    ----------
    distribution : str
        A family of `ParametricSurvival`.
    sampling : {"length-biased", "any"}
        "any" conditions on entry, and fits `ParametricSurvival`.
    statistic : {"ks", "cvm", "ad"}
        "ks" is the largest gap between the two population curves. Cramér-von Mises and
        Anderson-Darling integrate it; in Younger's test, between the length-biased distributions.
    censoring : "km", number or frozen SciPy distribution
        For Younger's test, the law of the time from enrolment to censoring: its Kaplan-Meier
        estimate (which needs entry if any row is censored), a fixed follow-up, or a given law.
    min_time : float, optional
        In that test, simulated times at or below this are drawn again, as if never recorded.
    n_resamples : int
    random_state : int, Generator or None
    n_jobs : int or None
    progress : bool
    check_assumptions : bool
        Warn when the entry times clearly contradict length bias.

    Attributes
    ----------
    model_, npmle_ : estimator
        The family and the nonparametric curve.
    statistic_ : float
    gap_time_ : float
        Where the two population curves are furthest apart.

    Examples
    --------
    >>> test = KSGoodnessOfFit("exponential", random_state=0).fit(np.linspace(5, 6, 40))
    >>> test.test().p_value < 0.05
    True
    """

    _kind = "goodness_of_fit"
    _between: tuple[Any, ...] | None = None  # the `Gaps`, unless the test is Younger's

    def __init__(
        self,
        distribution: str = "weibull",
        *,
        sampling: str = "length-biased",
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
        self.sampling = sampling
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
        law, point = self.model_.curve_, self.model_._point
        if self._between is None:
            study = (len(self._y), self._censoring_law(self._y), self.min_time or 0.0)
            task, how = (
                partial(simulate_distances, law, point, self.statistic, *study),
                "parametric",
            )
        else:
            task = partial(Gaps(*self._between).resample, law.family, point, self.statistic)
            how = "centred"
        null, n_failed = self._resample(task, self._block_size(25))
        return self._result(
            f"{self.distribution}, {self.statistic}, {how} bootstrap",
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
        law = self.model_.curve_
        draw_curve(ax, self.npmle_.curve_, span, "Nonparametric")
        times = np.linspace(span[0], span[1], 2500)
        reached = law.cumulative_hazard(span[0])
        curve = SurvivalCurve(times, np.exp(reached - law.cumulative_hazard(times)))
        draw_curve(ax, curve, span, f"Fitted {self.distribution}")
        if span[0]:
            ax.set_ylabel(f"Share surviving, of those who reach {span[0]:g}")
        fitted = np.exp(reached - law.cumulative_hazard(time))
        sides = exact_survival(self.npmle_.curve_, np.array([np.nextafter(time, 0), time]))
        far = sides[np.argmax(np.abs(sides - fitted))]
        label = f"Largest gap: {abs(far - fitted):.3f}"
        ax.plot([time, time], [fitted, far], "k_-", linewidth=2, markersize=9, label=label)
        ax.legend(frameon=False)
        return ax

    def _prepare(self, y: Array) -> None:
        self._check_options(y)
        self._check_design(y, "KSGoodnessOfFit")
        self._between, self.model_ = None, self._fit_family(y)
        if field(y, "time") is not None:
            _warn_of_ties(y)
        if not self._is_youngers(y):
            self._compare_given_entry(y)
            return
        self.npmle_: Any = VardiNPMLE(check_assumptions=False).fit(y)
        both = (self.npmle_.times_, self.npmle_.mass_, self.model_.curve_)
        self.statistic_ = biased_distance(self.statistic, len(y), *both)
        self.gap_time_ = float(self.npmle_.times_[np.argmax(population_gaps(*both))])

    def _fit_family(self, y: Array) -> ParametricLengthBiased | ParametricSurvival:
        biased = ParametricLengthBiased(self.distribution, check_assumptions=False)
        model = ParametricSurvival(self.distribution) if self.sampling == "any" else biased
        with collect_warnings() as caught:
            model.fit(y)
        if not model.converged_:
            raise DataError(str(caught[-1]))
        return model

    def _compare_given_entry(self, y: Array) -> None:
        biased = self.sampling != "any"
        if biased and not entered_late(y):
            raise DataError(
                "Intervals without entry times have no nonparametric curve under length bias. "
                'Give entry, or set sampling="any" if everybody was followed from onset.'
            )
        used = np.flatnonzero(ever_at_risk(y))
        rows = np.array(intervals(y[used]))
        span = watched_span(*rows)
        # Shen's adjustment would bias the early curve, and the span begins after any collapse.
        free: Any = (
            partial(ShenTurnbull, adjust=False) if field(y, "time") is None else ProductLimit
        )
        self.npmle_ = on_rows(used, free(start=span[0] or None).fit, y[used])
        gaps = Gaps.between(rows, biased, self.npmle_.curve_, self.model_.curve_, span)
        self._between, self.statistic_ = tuple(gaps), gaps.distance(self.statistic)
        self.gap_time_ = float(gaps.times[np.argmax(np.abs(gaps.free - gaps.fitted))])

    def _is_youngers(self, y: Array) -> bool:
        return self.sampling != "any" and field(y, "time") is not None

    def _check_design(self, y: Array, who: str) -> None:
        if self.check_assumptions and self.sampling != "any":
            instead = 'sampling="any" or ProductLimit, which hold for any law of entry'
            check_length_bias(y, who, instead)

    def _check_options(self, y: Array) -> None:
        check_option("statistic", self.statistic, STATISTICS)
        check_option("sampling", self.sampling, SAMPLINGS)
        if self.min_time is not None:
            check_number("min_time", self.min_time, allow_low=True)
        if self._is_youngers(y):
            self._censoring_law(y)
        elif self.censoring != "km" or self.min_time is not None:
            raise ValueError(
                "censoring and min_time describe a simulated length-biased study. With intervals "
                'or sampling="any" nothing is simulated, so leave them out.'
            )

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


def _warn_of_ties(y: Array) -> None:
    """Warn of a step so tall that it alone would be a sizeable distance from any smooth law."""
    times, counts = np.unique(y["time"][y["event"]], return_counts=True)
    if counts.max(initial=0) >= max(np.sqrt(len(y)), 5):
        message = (
            f"{counts.max():,} events are tied at time {times[counts.argmax()]:g}, which "
            "no smooth law allows, so the p-value is too small. Give rounded times as intervals, "
            "with make_interval_target."
        )
        warn(DataWarning(message))


def compare_distributions(
    y: Any,
    distributions: Iterable[str] | None = None,
    *,
    sampling: str = "length-biased",
    test: bool = True,
    sample_weight: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit and test each family, and return one table with the lowest AIC first.

    Parameters
    ----------
    y : target
    distributions : list of str, optional
        By default all eight or, under length bias, all but Gompertz's.
    sampling : {"length-biased", "any"}
        "any" conditions on entry. AICs compare only within one sampling.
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
    y = refuse_fields(check_target(y), "compare_distributions")
    counts = read_weights(sample_weight, len(y), None)
    subjects = None if counts is None else write_out(counts)
    y = y if subjects is None else y[subjects]
    return on_rows(subjects, _compare, y, distributions, test, options | {"sampling": sampling})


def _compare(
    y: Array, distributions: Iterable[str] | None, test: bool, options: dict[str, Any]
) -> pd.DataFrame:
    rows = {}
    options["random_state"] = seed_sequence(options.get("random_state"))
    if not test and KSGoodnessOfFit(**options)._is_youngers(y):
        options["censoring"] = 1.0  # any will do, since nothing is simulated
    KSGoodnessOfFit(**options)._check_options(y)
    KSGoodnessOfFit(**options)._check_design(y, "compare_distributions")
    options["check_assumptions"] = False
    if distributions is None:
        distributions = [n for n in FAMILIES if n != "gompertz" or options["sampling"] == "any"]
    with collect_warnings() as caught:
        for name in [distributions] if isinstance(distributions, str) else distributions:
            rows[name] = _family_row(KSGoodnessOfFit(name, **options), y, test)
    others = {
        str(w): w for w in caught if not isinstance(w, ResamplingWarning | ConvergenceWarning)
    }
    for warning in others.values():
        warn(warning)
    columns = ["scale", "shape", "skew", *(["rate", "growth"] if "gompertz" in rows else [])]
    columns += ["log_likelihood", "aic", "bic", "statistic", "p_value"]
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=[*columns, "note"])
    return table.rename_axis("distribution").sort_values("aic", kind="stable")


def _family_row(check: KSGoodnessOfFit, y: Array, test: bool) -> dict[str, Any]:
    row: dict[str, Any] = {"note": ""}
    try:
        row["statistic"] = check.fit(y).statistic_
        if test:
            result = check.test()
            row["p_value"] = result.p_value
            if result.n_failed:
                row["note"] = f"{result.n_failed} of {result.n_resamples} resamples failed."
    except DataError as error:
        row["note"] = str(error)
    if model := getattr(check, "model_", None):
        row |= model.params_ | {"log_likelihood": model.log_likelihood_}
        row |= {"aic": model.aic_, "bic": model.bic_}
    return row
