"""Goodness of fit of a parametric family."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .._utils.choices import WEIGHT_KINDS
from .._utils.messages import define
from .._utils.typing import Seed
from ..curve import SurvivalCurve, exact_survival
from ..diagnostics.length_bias import check_length_bias
from ..estimators.nonparametric.product_limit import ProductLimit
from ..estimators.nonparametric.turnbull import ShenTurnbull
from ..estimators.nonparametric.vardi import VardiNPMLE
from ..estimators.parametric import ParametricLengthBiased, ParametricSurvival
from ..estimators.parametric.sample import rows_for_likelihood
from ..exceptions import (
    ArgumentError,
    ArgumentTypeError,
    DataError,
    DataWarning,
    Remedy,
    ResamplingWarning,
    collect_warnings,
    notice,
    warn,
)
from ..families import FAMILIES
from ..inputs.validation import check_aligned, check_number, check_option
from ..plotting import draw_curve, get_axes
from ..resampling import seed_sequence, tail_probability
from ..solvers.base.risk_sets import censoring_curve
from ..target import Accepts, ByOption, Outcome
from .base import OneSampleTest
from .delays import check_delays, largest_gap
from .fit_distance import CurveComparison, observed_span
from .fit_simulation import biased_distance, population_gaps, simulate_distances
from .result import HypothesisResult
from .weights import on_rows, read_weights, write_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STATISTICS = ("ks", "cvm", "ad")

define(
    "model_given_as_family",
    "The test fits the family itself, so give its name and not a model: "
    'KSGoodnessOfFit("{family}").fit(y).test().',
    python_only=True,
)
define(
    "nothing_is_simulated",
    "censoring and min_time describe a simulated length-biased study. With intervals or "
    'sampling="any" nothing is simulated, so leave them out.',
    python_only=True,
)
define(
    "censoring_option_unknown",
    'censoring must be "km", a length of follow-up or a SciPy distribution; got {value!r}.',
    python_only=True,
)
define(
    "censoring_distribution_unknown",
    "Some rows are censored and there is no entry, so the distribution of censoring is unknown.",
    "Give {arg.entry}.",
    Remedy(
        "Or set censoring to the length of follow-up or to a SciPy distribution.",
        argument="censoring",
    ),
    Remedy(
        "If the sample is not length-biased, as in an ordinary cohort, set {setting}.",
        argument="sampling",
        value="any",
    ),
)
define(
    "ties_spoil_goodness_of_fit",
    "{n_tied:,} events are tied at time {time:g}, which no continuous distribution allows, so "
    "the p-value is too small.",
    Remedy("Give rounded times as intervals, with {use}.", use=("make_interval_target",)),
)
define(
    "cutoff_under_length_bias",
    "{arg.y} has a cutoff, so it is not a length-biased sample.",
    Remedy("Set {setting}.", argument="sampling", value="any"),
)


class KSGoodnessOfFit(OneSampleTest):
    """Test whether a family fits, by its distance from the nonparametric curve.

    For a right-censored, length-biased sample (Younger 2012, §4.3) the curves are `VardiNPMLE` and
    `ParametricLengthBiased`. The null distribution comes from studies simulated from the fitted
    family and censored, with both models refitted.

    For any other entry, and for intervals, the curve is `ProductLimit` or the unadjusted
    `ShenTurnbull`. The two are compared from the time by which a tenth of the rows have entered,
    given survival to it, until only a tenth are still to be seen. The null distribution is that of
    the gap in bootstrap samples, less the gap in the data, so the distributions of entry, censoring
    and visits need not be known.

    Parameters
    ----------
    distribution : str, default="weibull"
        A family of `ParametricSurvival`.
    sampling : {"length-biased", "any"}, default="length-biased"
        "any" conditions on entry, and fits `ParametricSurvival`.
    statistic : {"ks", "cvm", "ad"}, default="ks"
        "ks" is the largest gap between the two population curves. Cramér-von Mises and
        Anderson-Darling integrate it; in Younger's test, between the length-biased distributions.
    censoring : "km", number or frozen SciPy distribution, default="km"
        For Younger's test, the distribution of the time from enrolment to censoring: its
        Kaplan-Meier
        estimate (which needs entry if any row is censored), a fixed follow-up, or a given one.
    min_time : float, optional
        In that test, simulated times at or below this are drawn again, as if never recorded.
    n_resamples : int, default=999
        The number of simulated studies or bootstrap samples.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.
    check_assumptions : bool, default=True
        Warn when the entry times clearly contradict length bias.

    Attributes
    ----------
    model_, npmle_ : estimator
        The family and the nonparametric curve.
    statistic_ : float
        The distance between the two curves.
    gap_time_ : float
        Where the two population curves are furthest apart.

    See Also
    --------
    compare_distributions : Fit and test several families at once.
    ParametricLengthBiased : A parametric model for a length-biased sample.

    References
    ----------
    * Younger (2012). Goodness-of-fit for length-biased survival data with right-censoring. MSc
      thesis, University of Ottawa.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb import KSGoodnessOfFit
    >>> test = KSGoodnessOfFit("exponential", random_state=0).fit(np.linspace(5, 6, 40))
    >>> test.test().p_value < 0.05
    True
    """

    _kind = "goodness_of_fit"
    accepts = ByOption(
        "sampling",
        {
            "length-biased": Accepts(
                censoring="interval", sampling="length-biased", needs_entry="for intervals"
            ),
            "any": Accepts(censoring="interval"),
        },
    )
    # The fields of the `CurveComparison`, unless the test is Younger's.
    _between: tuple[Any, ...] | None = None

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
        """Test that the population's distribution belongs to the family.

        Returns
        -------
        HypothesisResult
            Its statistic is the distance. It also gives ``critical_values()``.
        """
        check_is_fitted(self)
        distribution = self.model_.curve_
        start = self.model_._point
        if self._between is None:
            bootstrap = "parametric"
            outcome = self._outcome
            task = partial(
                simulate_distances,
                distribution,
                start,
                self.statistic,
                len(outcome),
                self._censoring_distribution(outcome),
                self.min_time or 0.0,
            )
        else:
            bootstrap = "centred"
            comparison = CurveComparison(*self._between)
            task = partial(comparison.resample, distribution.family, start, self.statistic)
        draws = self._resample(task, max_block=25)
        null = draws.values
        return self._result(
            f"{self.distribution}, {self.statistic}, {bootstrap} bootstrap",
            self.statistic_,
            p_value=tail_probability(null, self.statistic_),
            null_distribution=null,
            n_resamples=self.n_resamples,
            n_failed=draws.n_failed,
            calibration="bootstrap",
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw both population curves, and mark the largest gap.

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
        span = self.npmle_.time_range_
        time = self.gap_time_
        distribution = self.model_.curve_
        draw_curve(ax, self.npmle_.curve_, span, "Nonparametric")
        times = np.linspace(span[0], span[1], 2500)
        hazard_at_start = distribution.cumulative_hazard(span[0])
        curve = SurvivalCurve(
            times, np.exp(hazard_at_start - distribution.cumulative_hazard(times))
        )
        draw_curve(ax, curve, span, f"Fitted {self.distribution}")
        if span[0]:
            ax.set_ylabel(f"Share surviving, of those who reach {span[0]:g}")
        fitted = np.exp(hazard_at_start - distribution.cumulative_hazard(time))
        sides = exact_survival(self.npmle_.curve_, np.array([np.nextafter(time, 0), time]))
        far_side = sides[np.argmax(np.abs(sides - fitted))]
        label = f"Largest gap: {abs(far_side - fitted):.3f}"
        ax.plot([time, time], [fitted, far_side], "k_-", linewidth=2, markersize=9, label=label)
        ax.legend(frameon=False)
        return ax

    def _fit_outcome(self, outcome: Outcome) -> None:
        if hasattr(self.distribution, "fit"):
            family = getattr(self.distribution, "distribution", "weibull")
            raise ArgumentTypeError(notice("model_given_as_family", family=str(family)))
        self._check_options(outcome)
        self._check_length_bias(outcome, type(self).__name__)
        self._between = None
        self.model_ = self._fit_family(outcome)
        if not outcome.is_interval:
            _warn_of_ties(outcome)
        if self._is_youngers(outcome):
            self._compare_with_vardi(outcome)
        else:
            self._compare_given_entry(outcome)

    def _fit_family(self, outcome: Outcome) -> ParametricLengthBiased | ParametricSurvival:
        model: ParametricLengthBiased | ParametricSurvival
        if self.accepts.assumes_length_bias:
            model = ParametricLengthBiased(self.distribution, check_assumptions=False)
        else:
            model = ParametricSurvival(self.distribution)
        with collect_warnings() as caught:
            model.fit(outcome.y)
        if not model.converged_:
            raise DataError(caught[-1].notice)
        return model

    def _compare_with_vardi(self, outcome: Outcome) -> None:
        self.npmle_: Any = VardiNPMLE(check_assumptions=False).fit(outcome.y)
        times = self.npmle_.times_
        mass = self.npmle_.mass_
        fitted = self.model_.curve_
        self.statistic_ = biased_distance(self.statistic, len(outcome), times, mass, fitted)
        self.gap_time_ = float(times[np.argmax(population_gaps(times, mass, fitted))])

    def _compare_given_entry(self, outcome: Outcome) -> None:
        biased = self.accepts.assumes_length_bias
        if biased and not outcome.entered_late:
            raise DataError(notice("biased_intervals_need_entry"))
        used = np.flatnonzero(outcome.ever_at_risk())
        at_risk = outcome.take(used)
        rows = np.array([at_risk.left, at_risk.right, at_risk.at_risk_from])
        span = observed_span(*rows)
        start = span[0] or None
        # Shen's adjustment would bias the early curve, and the span begins after any collapse.
        if outcome.is_interval:
            self.npmle_ = ShenTurnbull(adjust=False, start=start)
        else:
            self.npmle_ = ProductLimit(start=start)
        with on_rows(used):
            self.npmle_.fit(at_risk.y)
        comparison = CurveComparison.between(
            rows, biased, self.npmle_.curve_, self.model_.curve_, span
        )
        self._between = tuple(comparison)
        self.statistic_ = comparison.distance(self.statistic)
        gaps = np.abs(comparison.nonparametric - comparison.fitted)
        self.gap_time_ = float(comparison.times[np.argmax(gaps)])

    def _is_youngers(self, outcome: Outcome) -> bool:
        """Say whether the test is Younger's, which simulates length-biased studies."""
        return self.accepts.assumes_length_bias and not outcome.is_interval

    def _check_length_bias(self, outcome: Outcome, method: str) -> None:
        if self.accepts.assumes_length_bias and self.check_assumptions:
            check_length_bias(outcome, method, (f'{method}(sampling="any")', "ProductLimit"))

    def _check_options(self, outcome: Outcome) -> None:
        check_option("statistic", self.statistic, STATISTICS)
        if self.min_time is not None:
            check_number("min_time", self.min_time, allow_low=True)
        if self._is_youngers(outcome):
            self._censoring_distribution(outcome)
        elif self.censoring != "km" or self.min_time is not None:
            raise ArgumentError(notice("nothing_is_simulated"))

    def _censoring_distribution(self, outcome: Outcome) -> Any:
        """Return what the time from enrolment to censoring is drawn from; None for no censoring."""
        if hasattr(self.censoring, "rvs"):
            return self.censoring
        if not isinstance(self.censoring, str):
            check_number("censoring", self.censoring)
            return self.censoring
        if self.censoring != "km":
            raise ArgumentError(notice("censoring_option_unknown", value=self.censoring))
        if outcome.event.all():
            return None
        if outcome.entry is None:
            raise DataError(notice("censoring_distribution_unknown"))
        return censoring_curve(outcome.time, outcome.event, outcome.entry)


def _warn_of_ties(outcome: Outcome) -> None:
    """Warn of a step so tall that it alone is a sizeable distance from any smooth curve."""
    times, counts = np.unique(outcome.time[outcome.event], return_counts=True)
    if counts.max(initial=0) >= max(np.sqrt(len(outcome)), 5):
        problem = notice(
            "ties_spoil_goodness_of_fit", n_tied=counts.max(), time=times[counts.argmax()]
        )
        warn(DataWarning(problem))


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
        The outcomes, as from `make_target`.
    distributions : list of str, optional
        The families to fit. By default all eight or, under length bias, all but Gompertz's.
    sampling : {"length-biased", "any"}, default="length-biased"
        "any" conditions on entry. AICs compare only within one sampling.
    test : bool, default=True
        False gives the statistic without its p-value, so nothing is simulated.
    sample_weight : array-like, optional
        The number of subjects that each row stands for.
    **options : dict
        Arguments of `KSGoodnessOfFit`, such as ``statistic``, ``n_resamples`` and ``random_state``.
        Onset windows, current durations, intervals with a cutoff, and ``weight_kind="survey"`` have
        no test. Their ``statistic`` is the largest gap between the cumulative shares of
        `check_delays`, and their options are the model's, such as ``growth_rate``. The Pareto is
        then left out.

    Returns
    -------
    pandas.DataFrame
        Parameters, ``log_likelihood``, ``aic``, ``bic``, ``statistic`` and ``p_value`` by family.
        ``note`` says why a family could not be fitted, or how many resamples failed.

    See Also
    --------
    KSGoodnessOfFit : Test whether a parametric family fits.
    compare_splines : Choose a spline model's link and degrees of freedom.

    References
    ----------
    * Younger (2012). Goodness-of-fit for length-biased survival data with right-censoring. MSc
      thesis, University of Ottawa.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb import compare_distributions
    >>> compare_distributions(np.linspace(5, 6, 40), ["exponential", "weibull"]).index.tolist()
    ['weibull', 'exponential']
    """
    check_aligned(y=y, sample_weight=sample_weight)
    outcome = Outcome.of(y)
    is_mixed = outcome.kind.unknown_onset or (outcome.kind.incident and sampling == "length-biased")
    weight_kind = options.get("weight_kind", "counts")
    check_option("weight_kind", weight_kind, WEIGHT_KINDS)
    is_survey = weight_kind == "survey" or (
        outcome.is_current_duration and "weight_kind" in options
    )
    if outcome.needs_smooth_model or is_mixed or is_survey:
        return _compare_by_likelihood(
            Outcome.of(outcome, sample_weight), distributions, sampling, options
        )
    options.pop("weight_kind", None)
    for name in options:
        check_option("a further argument", name, KSGoodnessOfFit().get_params())
    counts = read_weights(sample_weight, len(outcome), weight_kind)
    subjects = None
    if counts is not None:
        subjects = write_out(counts)
        outcome = outcome.take(subjects)

    # One seed sequence serves every family, so that they are tested on like resamples.
    options["random_state"] = seed_sequence(options.get("random_state"))
    template = KSGoodnessOfFit(sampling=sampling, **options)
    if distributions is None:
        biased = template.accepts.assumes_length_bias
        distributions = [name for name in FAMILIES if name != "gompertz" or not biased]
    names = [distributions] if isinstance(distributions, str) else distributions
    with on_rows(subjects):
        # Intervals without entry cannot be tested, but the families can still be ranked.
        replace(template.accepts, needs_entry="never").check(outcome, "compare_distributions")
        if not test and template._is_youngers(outcome):
            template.set_params(censoring=1.0)  # any will do, since nothing is simulated
        template._check_options(outcome)
        template._check_length_bias(outcome, "compare_distributions")
        with collect_warnings() as caught:
            rows = {name: _family_row(template, name, outcome, test) for name in names}
        _warn_once_each(caught)
    return _family_table(rows)


def _compare_by_likelihood(
    outcome: Outcome, distributions: Iterable[str] | None, sampling: str, options: dict[str, Any]
) -> pd.DataFrame:
    """Return the table of `compare_distributions`, for rows that have no nonparametric curve."""
    biased = KSGoodnessOfFit(sampling=sampling).accepts.assumes_length_bias
    template = ParametricLengthBiased() if biased else ParametricSurvival()
    unused = KSGoodnessOfFit().get_params().keys() - template.get_params().keys()
    template.set_params(**{name: value for name, value in options.items() if name not in unused})
    if biased and outcome.cutoff is not None:
        raise DataError(notice("cutoff_under_length_bias"))
    rows_for_likelihood(outcome, length_biased=biased, method="compare_distributions")
    if distributions is None:
        left_out = ("pareto", "gompertz") if biased else ("pareto",)
        distributions = [name for name in FAMILIES if name not in left_out]
    rows: dict[str, dict[str, Any]] = {}
    with collect_warnings() as caught:
        for name in [distributions] if isinstance(distributions, str) else distributions:
            model = clone(template).set_params(distribution=name)
            row: dict[str, Any] = {"note": ""}
            rows[name] = row
            try:
                model.fit(None, outcome.y, outcome.weight)
                if not model.converged_:
                    raise DataError(caught[-1].notice)
                row |= model.params_
                row |= {
                    "log_likelihood": model.log_likelihood_,
                    "aic": model.aic_,
                    "bic": model.bic_,
                }
                if outcome.incident is None and (
                    outcome.unknown_onset is None or outcome.is_current_duration
                ):
                    row["statistic"] = largest_gap(check_delays(model, outcome))
            except DataError as error:
                row["note"] = str(error)
    _warn_once_each(caught)
    return _family_table(rows)


def _family_table(rows: dict[str, dict[str, Any]]) -> pd.DataFrame:
    columns = ["scale", "shape", "skew"]
    if "gompertz" in rows:
        columns += ["rate", "growth"]
    columns += ["log_likelihood", "aic", "bic", "statistic", "p_value", "note"]
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=columns)
    return table.rename_axis("distribution").sort_values("aic", kind="stable")


def _warn_once_each(warnings: list[Any]) -> None:
    """Issue the warnings about the data, which every family repeats. The table notes the rest."""
    issued = []
    for warning in warnings:
        is_noted = isinstance(warning, ResamplingWarning | ConvergenceWarning)
        if not is_noted and warning.notice not in issued:
            issued.append(warning.notice)
            warn(warning)


def _family_row(
    template: KSGoodnessOfFit, name: str, outcome: Outcome, test: bool
) -> dict[str, Any]:
    """Fit and test one family. Whatever succeeded is kept, beside a note of what did not."""
    check = template._copy_without_checks().set_params(distribution=name)
    row: dict[str, Any] = {"note": ""}
    try:
        if not check.accepts.allows(outcome.kind):
            check.model_ = check._fit_family(outcome)
        row["statistic"] = check.fit(outcome).statistic_
        if test:
            result = check.test()
            row["p_value"] = result.p_value
            if result.n_failed:
                row["note"] = f"{result.n_failed} of {result.n_resamples} resamples failed."
    except DataError as error:
        row["note"] = str(error)
    model = getattr(check, "model_", None)
    if model is not None:
        row |= model.params_
        row |= {"log_likelihood": model.log_likelihood_, "aic": model.aic_, "bic": model.bic_}
    return row
