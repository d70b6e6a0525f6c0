"""Survival curves that are adjusted for covariates, in the population behind a selected sample."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.base import MetaEstimatorMixin
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ..._utils.nesting import innermost, last_step
from ..._utils.typing import Array, Seed
from ...curve import SurvivalCurve
from ...diagnostics.support import check_clusters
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
from ...inputs.validation import check_count, check_option, check_times
from ...plotting import draw_band, draw_curve, get_axes
from ...resampling import Draws, are_counts, check_counts, resample
from ...target import Accepts, Outcome
from ...target.accepts import OfWrapped
from ..base.conditional_curves import ConditionalCurves, RowCurve
from ..base.estimator import SurvivalEstimator
from ..base.quantities import Quantities, warn_of_missing_errors
from ..base.shapes import StretchedCurve
from ..base.standardised import values_to_set
from .population import MeanCurve
from .refitting import Adjustment, Bootstrap, resampling_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_EFFECTIVE_SHARE = 0.25
_RESAMPLES_A_BLOCK = 10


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
        n_resamples: int = 499,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.estimator = estimator
        self.treatment = treatment
        self.population = population
        self.start = start
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = get_tags(self.estimator).input_tags.allow_nan
        tags.input_tags.sparse = False
        return tags

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, cluster: Any = None) -> Self:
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

        Returns
        -------
        self
            The fitted estimator.
        """
        model = innermost(self.estimator)
        if not isinstance(model, SurvivalEstimator) or model.accepts.competing:
            raise ArgumentTypeError(notice("not_a_model_to_adjust", model=repr(model)))
        check_option("population", self.population, ("source", "sample"))
        table, outcome = self._begin_fit(X, y, sample_weight, cluster)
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
        self._weight_kind = getattr(model, "weight_kind", "counts")
        fit = self._adjustment().fit(table, outcome)
        self.estimator_ = fit.estimator
        self._check_treatment_is_used()
        self._mean_curves = [tuple(curve) for curve in fit.mean_curves]
        self._table: tuple[Any, ...] = tuple(StoredTable.of(table))
        self._sample = (outcome.y, outcome.weight, outcome.subject)
        self.weights_ = fit.weight / fit.weight.mean()
        self.converged_ = getattr(self._inner, "converged_", True)
        self.time_range_ = (max(self._start or 0.0, self._inner.time_range_[0]), self._last_time())
        self._check_weights(outcome)
        self._check_support()
        return self

    def estimates(
        self, times: Any = None, tau: float | None = None, *, level: float = 0.95, **resampling: Any
    ) -> pd.DataFrame:
        """Return survival, the median and the restricted mean, with bootstrap percentile intervals.

        Parameters
        ----------
        times : array-like of shape (n_times,), optional
            The times at which to give survival. By default, the quartiles of the event times.
        tau : float, optional
            The end of the restricted mean survival time (RMST). Without it there is none.
        level : float, default=0.95
            The coverage of the confidence intervals.
        **resampling : dict
            ``n_resamples``, ``random_state``, ``n_jobs`` or ``progress``, for this call alone.

        Returns
        -------
        pandas.DataFrame
            The columns are ``treatment``, ``quantity`` ("survival", "median" or "restricted_mean"),
            ``time``, ``estimate``, ``lower`` and ``upper``. A median that is not reached is
            infinite.
        """
        quantities = self._quantities(times, tau)
        return self._estimate_table(quantities, *self._figures(quantities, resampling), level)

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
        figures = self._figures(quantities, resampling)
        return self._contrast_table(quantities, *figures, level, self.treatments_.index(reference))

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
        table = self._estimate_table(quantities, *self._figures(quantities, resampling), level)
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
            bands = self._estimate_table(quantities, *self._figures(quantities, resampling), level)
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

    # The rest

    @property
    def _inner(self) -> Any:
        return last_step(self.estimator_)[0]

    def _adjustment(self) -> Adjustment:
        to_source = self.population == "source"
        return Adjustment(self.estimator, self._position, self.treatments_, to_source, self._start)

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

    def _check_weights(self, outcome: Outcome) -> None:
        """Set ``effective_n_``, and warn if it is small."""
        used = self.weights_ > 0
        weight = self.weights_[used]
        counts = outcome.weight[used]
        if not are_counts(counts, self._weight_kind):
            counts = np.ones(len(weight))
        self.effective_n_ = float(weight.sum() ** 2 / (weight**2 / counts).sum())
        if self.effective_n_ < _LEAST_EFFECTIVE_SHARE * counts.sum():
            problem = notice(
                "population_weights_uneven", effective_n=self.effective_n_, n=int(counts.sum())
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
            outcome = Outcome(*self._sample)
            seen = outcome.last_seen[outcome.event & (self.weights_ > 0)]
            times = np.unique(np.quantile(seen, [0.25, 0.5, 0.75]).clip(max=self.time_range_[1]))
        return Quantities.of(times, tau)

    def _figures(self, quantities: Quantities, resampling: dict[str, Any]) -> tuple[Array, Draws]:
        """Return the figures of each treatment, for the sample and for each resample."""
        options = {
            name: getattr(self, name)
            for name in ("n_resamples", "random_state", "n_jobs", "progress")
        }
        for name in resampling:
            check_option("a further argument", name, options)
        options |= resampling
        check_count("n_resamples", options["n_resamples"], least=2)
        outcome = Outcome(*self._sample)
        check_counts(outcome.weight, self._weight_kind)
        if outcome.subject is not None:
            with collect_warnings() as caught:
                has_variance = check_clusters(outcome.subject.max() + 1)
            if not has_variance:
                raise DataError(caught[0].notice)
        if self._inner._flat and quantities.latest > self.time_range_[1] * (1 + 1e-9):
            warn(
                DataWarning(
                    notice("time_after_follow_up", time=quantities.latest, last=self.time_range_[1])
                )
            )
        estimates = np.array([quantities(curve) for curve in self._treatment_curves()])
        asked = np.append(quantities.times, [quantities.tau or 0.0, self._start or 0.0])
        task = Bootstrap(
            self._adjustment(),
            StoredTable(*self._table),
            outcome,
            self._weight_kind,
            *resampling_grid(self._inner, outcome, asked),
            read=quantities,
            n_figures=estimates.shape[1],
        )
        return estimates, resample(task, block=_RESAMPLES_A_BLOCK, **options)

    def _estimate_table(
        self, quantities: Quantities, estimates: Array, draws: Draws, level: float
    ) -> pd.DataFrame:
        tables = [
            quantities.estimates(estimates[k], draws.values[:, k], level)
            for k in range(len(estimates))
        ]
        return _stacked(tables, draws, treatment=self.treatments_)

    def _contrast_table(
        self, quantities: Quantities, estimates: Array, draws: Draws, level: float, reference: int
    ) -> pd.DataFrame:
        others = [k for k in range(len(estimates)) if k != reference]
        pairs = [[reference, k] for k in others]
        tables = [quantities.differences(estimates[p], draws.values[:, p], level) for p in pairs]
        table = _stacked(
            tables,
            draws,
            treatment=[self.treatments_[k] for k in others],
            reference=[self.treatments_[reference]] * len(others),
        )
        warn_of_missing_errors(table)
        return table


def _stacked(tables: list[pd.DataFrame], draws: Draws, **keys: list[Any]) -> pd.DataFrame:
    """Put tables of one length below each other, after columns that have a key for each."""
    labels = pd.DataFrame(keys).loc[np.repeat(np.arange(len(tables)), len(tables[0]))]
    table = pd.concat([labels.reset_index(drop=True), pd.concat(tables, ignore_index=True)], axis=1)
    table.attrs["n_failed"] = draws.n_failed
    return table
