"""Survival curves that are adjusted for covariates, in the population behind a selected sample."""

from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.base import MetaEstimatorMixin
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ..._utils.messages import define
from ..._utils.nesting import innermost, last_step
from ..._utils.typing import Array, Seed
from ...curve import SurvivalCurve
from ...exceptions import (
    ArgumentError,
    ArgumentTypeError,
    DataError,
    DataWarning,
    collect_warnings,
    notice,
    warn,
)
from ...inputs.covariates import as_table, column_names, without_weightless_values
from ...inputs.stored_table import StoredTable
from ...inputs.validation import check_number, check_option, check_times
from ...plotting import draw_band, draw_curve, get_axes
from ...target import Accepts, Outcome
from ...target.accepts import OfWrapped
from ...uncertainty import Estimates, Quantities, SamplingUnits
from ..base.conditional_curves import ConditionalCurves, RowCurve
from ..base.estimation import Question, Training
from ..base.estimator import SurvivalEstimator
from ..base.shapes import StretchedCurve
from ..base.standardised import values_to_set
from .figures import adjusted_figures
from .population import (
    LEAST_EFFECTIVE_SHARE,
    MeanCurve,
    remedies_for_late_entry,
    workable_latest_entry,
)
from .refitting import Adjustment

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_SHARE_UNFOLLOWED = 0.01

define(
    "latest_entry_under_length_bias",
    "Under length bias the weights do not depend on entry, so leave out latest_entry.",
    python_only=True,
)
define(
    "mean_curve_after_stratum_ends",
    "Follow-up in one of the strata ends at {last:g}. After that its curve stays level for want of "
    "data, so the mean curve is too high at {time:g}.",
)
define(
    "not_a_model_to_adjust",
    "AdjustedSurvival needs a model of one cause, such as DelayedEntryCox(); got {model}.",
    python_only=True,
)
define(
    "reference_not_a_treatment",
    "reference must be one of {values:quoted:20}; got {value!r}.",
    python_only=True,
)
define(
    "contrasts_need_treatment",
    "There is nothing to contrast: treatment must name a column of X with two values or more.",
    python_only=True,
)
define(
    "treatment_not_in_formula",
    "The model's formula leaves out the treatment {column!r}, so its curves cannot differ.",
    "Add it to the formula.",
)


class AdjustedSurvival(MetaEstimatorMixin, SurvivalEstimator):
    """The survival curve of a population, by averaging a regression's curves (standardisation).

    The curve is Σ w·S(t | x)/Σ w over the rows. Selection on lifetime also selects covariates, so a
    row's weight is 1 over its chance of being recruited: 1/S(entry | x) under left truncation
    (Wang, Ying and Xu 2024), or 1 over its mean lifetime under length bias. Entry and censoring may
    then depend on the covariates, as they may not for `ProductLimit`. With ``treatment`` there is a
    curve for each of its values: that of the population, had everybody had that value.

    Parameters
    ----------
    estimator : survival estimator, or a ``Pipeline`` or search that ends in one
        A copy is fitted. Its sampling assumption decides the weights.
    treatment : str or int, optional
        The name or position of a column of X. The weights use each row's own value of it.
    population : {"source", "sample"}, default="source"
        Those who had an onset, whether or not they lived to be recruited; or those recruited.
    start : float, optional
        Describe those who outlive this time. By default, the estimator's own ``start``.
    latest_entry : float, optional
        Describe only those who would enter by this time, so that no very late entrant stands for
        most of the population. Every row stays in the fit of the estimator.
    n_resamples : int, default=499
        The number of bootstrap resamples, for confidence intervals. Each resample of the subjects
        refits the model and the weights.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    estimator_ : fitted estimator
        The fitted copy of ``estimator``.
    treatments_ : list
        The values of the treatment, of which the first is the reference; without one, [None].
    weights_ : numpy.ndarray of shape (n_rows,)
        Each row's weight in the population, with any sample weights, scaled to a mean of 1.
    effective_n_ : float
        (Σw)²/Σw² over the subjects. Below a quarter of their number it draws a warning.

    See Also
    --------
    entry_sensitivity : For dependent entry that the covariates do not explain.
    DelayedEntryCox : Cox's model under left truncation.

    Notes
    -----
    The curve is only as good as the model. Check above all the terms that predict entry: their
    form, and that their hazards are proportional.

    References
    ----------
    * Wang, Ying and Xu (2024), for the weights under left truncation.
    * Bergeron, Asgharian and Wolfson (2008), for covariates under length bias.

    Examples
    --------
    >>> from sklsurv_lb import AdjustedSurvival, DelayedEntryCox, make_target
    >>> entry = [0, 0, 1, 2, 0, 3.5, 4.5, 5.5]
    >>> y = make_target([3, 6, 4, 8, 5, 7, 9, 10], [1, 1, 1, 0, 1, 1, 1, 0], entry)
    >>> X = [[1], [0], [1], [0], [0], [1], [1], [0]]
    >>> AdjustedSurvival(DelayedEntryCox()).fit(X, y).survival_function([5, 7]).round(4).tolist()
    [0.5268, 0.3513]
    """

    accepts = OfWrapped(Accepts())

    def __init__(
        self,
        estimator: Any,
        treatment: Any = None,
        population: str = "source",
        *,
        start: float | None = None,
        latest_entry: float | None = None,
        n_resamples: int = 499,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.estimator = estimator
        self.treatment = treatment
        self.population = population
        self.start = start
        self.latest_entry = latest_entry
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = get_tags(self.estimator).input_tags.allow_nan
        return tags

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Fit the estimator, weight the rows, and average their curves.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array.
        y : target of shape (n_rows,)
            The outcomes, with one row for each subject.
        sample_weight : array-like of shape (n_rows,), optional
            Counts, or sampling weights if the estimator's ``weight_kind`` says so.
        cluster : array-like of shape (n_rows,), optional
            Labels of subjects who are not independent, and so are resampled together.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        model = innermost(self.estimator)
        if not isinstance(model, SurvivalEstimator) or model.accepts.competing:
            raise ArgumentTypeError(notice("not_a_model_to_adjust", model=repr(model)))
        check_option("population", self.population, ("source", "sample"))
        if self.latest_entry is not None:
            check_number("latest_entry", self.latest_entry, allow_low=True)
            if model.accepts.assumes_length_bias:
                raise ArgumentError(notice("latest_entry_under_length_bias"))
        table, outcome = self._begin_fit(X, y, sample_weight, cluster, sampling_strata)
        if table is None:
            alternatives = ("ProductLimit",)
            method = type(self).__name__
            raise DataError(
                notice("covariates_needed_to_fit", method=method, alternatives=alternatives)
            )
        table = without_weightless_values(table, outcome.weight)
        self._position = None
        self.treatments_: list[Any] = [None]
        if self.treatment is not None:
            self._position, self.treatments_ = values_to_set(table, self.treatment)
            self._treatment_name = column_names(table)[self._position]
        self._start = getattr(model, "start", None) if self.start is None else self.start
        with collect_warnings() as caught:
            fit = self._adjustment().fit(table, outcome)
        for warning in caught:
            if warning.notice.code != "entries_continue_other_rows":  # which has just been said
                warn(warning)
        self.estimator_ = fit.estimator
        self._check_treatment_is_used()
        self._mean_curves = [tuple(curve) for curve in fit.mean_curves]
        units = SamplingUnits.of(outcome, getattr(model, "weight_kind", "counts"))
        self._training = Training.of(table, outcome.y, units)
        self.weights_ = fit.weight / fit.weight.mean()
        self.converged_ = getattr(self._inner, "converged_", True)
        self.time_range_ = (max(self._start or 0.0, self._inner.time_range_[0]), self._last_time())
        self._check_weights(units, outcome)
        self._check_support()
        return self

    def estimates(
        self,
        times: Any = None,
        tau: float | None = None,
        *,
        X: Any = None,
        given: Any = None,
        level: float = 0.95,
        **resampling: Any,
    ) -> pd.DataFrame:
        """Return survival, the median and the restricted mean, with bootstrap percentile intervals.

        Parameters
        ----------
        times : array-like of shape (n_times,), optional
            The times at which to give survival. By default, the quartiles of the event times.
        tau : float, optional
            The end of the restricted mean survival time (RMST). Without it there is none.
        X : table of shape (n_rows, n_features), optional
            Rows, each of which has the figures of its treatment. By default, each treatment's.
        given : float or array-like of shape (n_rows,), optional
            A time that the subject is known to have outlived.
        level : float, default=0.95
            The coverage of the confidence intervals.
        **resampling : dict
            ``n_resamples``, ``random_state``, ``n_jobs`` or ``progress``, for this call alone.

        Returns
        -------
        pandas.DataFrame
            The columns are ``treatment`` (with X, ``row``), ``quantity`` ("survival", "median" or
            "restricted_mean"), ``time``, ``estimate``, ``lower``, ``upper`` and ``se``. A median
            that is not reached is infinite.
        """
        quantities = self._quantities(times, tau)
        if X is not None or np.ndim(given):
            return super().estimates(
                quantities.times, tau, X=X, given=given, level=level, **resampling
            )
        if given is not None:
            check_number("given", given, allow_low=True)
        return adjusted_figures(self, quantities, [given], resampling).estimates(level)

    def contrasts(
        self,
        times: Any = None,
        tau: float | None = None,
        *,
        reference: Any = None,
        level: float = 0.95,
        **resampling: Any,
    ) -> pd.DataFrame:
        """Return each treatment's figures less the reference's, with bootstrap standard errors.

        Parameters
        ----------
        times : array-like of shape (n_times,), optional
            The times at which to give survival. By default, the quartiles of the event times.
        tau : float, optional
            The end of the restricted mean survival time (RMST). Without it there is none.
        reference : value of the treatment, optional
            The value that the others are compared with. By default, the first.
        level : float, default=0.95
            The coverage of the confidence intervals.
        **resampling : dict
            ``n_resamples``, ``random_state``, ``n_jobs`` or ``progress``, for this call alone.

        Returns
        -------
        pandas.DataFrame
            The columns are ``treatment``, ``reference``, ``quantity``, ``time``, ``difference``,
            ``se``, and the normal interval's ``lower``, ``upper`` and ``p``. A difference of
            medians has NaN for those if a median is not reached in some resample.
        """
        quantities = self._quantities(times, tau)
        if len(self.treatments_) < 2:
            raise ArgumentError(notice("contrasts_need_treatment"))
        reference = self.treatments_[0] if reference is None else reference
        if reference not in self.treatments_:
            raise ArgumentError(
                notice("reference_not_a_treatment", values=self.treatments_, value=reference)
            )
        return adjusted_figures(self, quantities, [None], resampling).contrasts(level, reference)

    def confidence_interval(
        self, times: Any, level: float = 0.95, **resampling: Any
    ) -> pd.DataFrame:
        """Return P(T > t) with its bootstrap confidence interval, for a fit without a treatment.

        Parameters
        ----------
        times : array-like of shape (n_times,)
            Times from onset.
        level : float, default=0.95
            The coverage of the confidence intervals.
        **resampling : dict
            ``n_resamples``, ``random_state``, ``n_jobs`` or ``progress``, for this call alone.

        Returns
        -------
        pandas.DataFrame
            The columns are ``estimate``, ``lower`` and ``upper``, indexed by time.
        """
        self._one_curve()
        quantities = Quantities(check_times(times).ravel(), median=False)
        table = adjusted_figures(self, quantities, [None], resampling).estimates(level)
        return table.set_index("time")[["estimate", "lower", "upper"]]

    def summary(self) -> pd.DataFrame:
        """Return the quartiles of the survival time, with a row for each treatment.

        Returns
        -------
        pandas.DataFrame
            The columns are ``lower_quartile``, ``median`` and ``upper_quartile``.
        """
        check_is_fitted(self)
        quartiles = [curve.quantile([0.25, 0.5, 0.75]) for curve in self._treatment_curves()]
        self._check_followed(quartiles)
        index = pd.Index(self.treatments_, name="treatment")
        return pd.DataFrame(quartiles, index, ["lower_quartile", "median", "upper_quartile"])

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        label: Any = None,
        level: float | None = 0.95,
        **resampling: Any,
    ) -> "Axes":
        """Draw each treatment's curve with its pointwise confidence band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        label : str, optional
            The name in the legend, where there is no treatment.
        level : float or None, default=0.95
            The coverage of the band. None leaves it out, and so the resampling.
        **resampling : dict
            ``n_resamples``, ``random_state``, ``n_jobs`` or ``progress``, for this call alone.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        times = np.linspace(*self.time_range_, 300)
        bands = None
        if level is not None:
            quantities = Quantities(times, median=False)
            bands = adjusted_figures(self, quantities, [None], resampling).estimates(level)
        ax = get_axes(ax)
        for k, curve in enumerate(self._treatment_curves()):
            name = label or "Adjusted"
            if self._position is not None:
                name = f"{self._treatment_name} = {self.treatments_[k]}"
            lefts = None if self._flat else np.append(times[0], times[:-1])
            colour = draw_curve(
                ax, SurvivalCurve(times, curve(times), lefts), self.time_range_, name
            )
            if bands is not None:
                band = bands[k * len(times) : (k + 1) * len(times)]
                draw_band(ax, times, band["lower"], band["upper"], colour, steps=self._flat)
        return ax

    # These are the usual methods, but an average over strata can outlast the data of one of them.

    @wraps(SurvivalEstimator.predict, assigned=["__doc__"])
    def predict(self, X: Any, *, given: Any = None) -> Array:
        medians = super().predict(X, given=given)
        self._check_followed(medians)
        return medians

    @wraps(SurvivalEstimator.predict_survival_function, assigned=["__doc__"])
    def predict_survival_function(self, X: Any, times: Any = None, *, given: Any = None) -> Array:
        survival = super().predict_survival_function(X, times, given=given)
        self._check_followed([] if times is None else check_times(times))
        return survival

    @wraps(SurvivalEstimator.quantile, assigned=["__doc__"])
    def quantile(self, q: Any) -> Any:
        quantiles = super().quantile(q)
        self._check_followed(quantiles)
        return quantiles

    @wraps(SurvivalEstimator.survival_function, assigned=["__doc__"])
    def survival_function(self, times: Any) -> Any:
        survival = super().survival_function(times)
        self._check_followed(check_times(times))
        return survival

    # The hooks. A row is the position of its treatment in ``treatments_``.

    @property
    def _reads_covariates(self) -> bool:
        return self.treatment is not None

    @property
    def _flat(self) -> bool:
        # Steps that are stretched by each row's own ratio lie nearly everywhere.
        is_stretched = isinstance(self._inner, StretchedCurve) and self._inner._has_covariates()
        return self._inner._flat and not is_stretched

    def _check_covariates(self, X: Any, *, reset: bool) -> Any:
        return validate_data(self, as_table(X), reset=reset, skip_check_array=True)

    def _rows(self, X: Any) -> Array:
        if self._position is None:
            return np.zeros(len(X))
        column = pd.DataFrame(X).iloc[:, self._position]
        codes = pd.Index(self.treatments_).get_indexer(column)
        if (codes < 0).any():
            problem = notice(
                "level_not_fitted",
                rows=codes < 0,
                column=self._treatment_name,
                unseen=column[codes < 0].unique().tolist(),
                levels=self.treatments_,
            )
            raise DataError(problem)
        return codes.astype(float)

    @np.errstate(divide="ignore")
    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        hazard = np.empty((len(rows), times.shape[1]))
        for code in np.unique(rows):
            chosen = rows == code
            asked = times if len(times) == 1 else times[chosen]
            distinct, index = np.unique(asked, return_inverse=True)
            mean = MeanCurve(*self._mean_curves[int(code)])
            survival = mean.survival(self._inner, self._start, distinct).clip(0, 1)
            survival = np.minimum.accumulate(survival)  # sums in blocks differ in the last digit
            hazard[chosen] = 0.0 - np.log(survival)[index.reshape(asked.shape)]
        return hazard

    def _knots(self, rows: Array) -> Array | None:
        knots = self._inner._knots(self._mean_curves[0][0][:1])
        return knots if self._flat or not self._inner._flat else None

    def _estimates(self, question: Question) -> Estimates:
        treatments = question.curves.rows.astype(int)
        distinct = list(dict.fromkeys(question.each_given))
        figures = adjusted_figures(
            self, question.quantities, distinct, question.resampling._asdict()
        )
        places = [distinct.index(given) for given in question.each_given]
        shape = (len(self.treatments_), len(distinct), -1)
        positions = np.arange(figures.estimate.size).reshape(shape)[treatments, places]
        return figures.flat(question.level).take(positions.ravel())

    # The rest

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_sample" in state:  # release 0.3.0
            y, weight, cluster = self.__dict__.pop("_sample")
            units = replace(SamplingUnits.of_stored(weight, False, cluster), kind=self._weight_kind)
            self._training = Training(StoredTable(*self.__dict__.pop("_table")), y, units)

    def _check_followed(self, times: Any) -> None:
        """Warn of times after the follow-up of a stratum whose curve then still matters."""
        times = np.ravel(times)
        latest = times[np.isfinite(times)].max(initial=0)
        model = self._inner
        if not model._flat or latest <= self.time_range_[1] * (1 + 1e-9):
            return
        for rows, weight in self._mean_curves:
            last = model._fitted_follow_up().last[model._strata(rows)]
            has_ended = last * (1 + 1e-9) < min(latest, last.max())
            if has_ended.any():
                ended = MeanCurve(rows[has_ended], weight[has_ended])
                left = ended.survival(model, self._start, np.array([latest]))[0]
                if left * weight[has_ended].sum() > _LEAST_SHARE_UNFOLLOWED * weight.sum():
                    problem = notice("mean_curve_after_stratum_ends", last=last.min(), time=latest)
                    warn(DataWarning(problem))
                    return

    @property
    def _inner(self) -> Any:
        return last_step(self.estimator_)[0]

    def _adjustment(self) -> Adjustment:
        to_source = self.population == "source"
        return Adjustment(
            self.estimator,
            self._position,
            self.treatments_,
            to_source,
            self._start,
            self.latest_entry,
        )

    def _treatment_curves(self) -> list[RowCurve]:
        codes = np.arange(len(self.treatments_), dtype=float)
        return [RowCurve(ConditionalCurves(self, codes[[k]])) for k in range(len(codes))]

    def _last_time(self) -> float:
        """Return the time up to which every stratum that is averaged over is followed."""
        model = self._inner
        strata = np.concatenate([model._strata(rows) for rows, _ in self._mean_curves])
        return float(model._fitted_follow_up().last[strata].min())

    def _check_treatment_is_used(self) -> None:
        """Refuse a treatment that the model's formula and strata leave out."""
        model = self._inner
        if self._position is None or model._formula is None or model is not self.estimator_:
            return
        in_terms = any(self._treatment_name in v for v in model._formula.term_variables.values())
        if not in_terms and self._position not in model._beside_formula:
            raise ArgumentError(notice("treatment_not_in_formula", column=self._treatment_name))

    def _check_weights(self, units: SamplingUnits, outcome: Outcome) -> None:
        """Set ``effective_n_``, and warn if it is small."""
        used = self.weights_ > 0
        weight = self.weights_[used]
        counts = units.subjects[used]
        self.effective_n_ = float(weight.sum() ** 2 / (weight**2 / counts).sum())
        if self.effective_n_ < LEAST_EFFECTIVE_SHARE * counts.sum():
            latest = None
            if not self.accepts.assumes_length_bias:
                latest = workable_latest_entry(outcome.at_risk_from[used], np.log(weight), counts)
            problem = notice(
                "population_weights_uneven",
                effective_n=self.effective_n_,
                n=int(counts.sum()),
                **remedies_for_late_entry(latest),
            )
            warn(DataWarning(problem))

    def _check_support(self) -> None:
        support = self._inner._support
        if support is not None:
            labels = getattr(self._inner, "strata_", [None])
            support.check_comparison(labels, self._start, self.time_range_[1])

    def _quantities(self, times: Any, tau: float | None) -> Quantities:
        check_is_fitted(self)
        if times is None:
            assert self._training is not None
            outcome = Outcome.of_checked(self._training.y)
            seen = outcome.last_seen[outcome.event & (self.weights_ > 0)]
            times = np.unique(np.quantile(seen, [0.25, 0.5, 0.75]).clip(max=self.time_range_[1]))
        return Quantities.of(times, tau)
