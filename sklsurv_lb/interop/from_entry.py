"""Any estimator, fitted to the time since entry."""

from itertools import count
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
import pandas as pd
from sklearn.base import MetaEstimatorMixin
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.nesting import innermost, last_step, transform
from .._utils.stored import Stored
from .._utils.typing import Array
from ..estimators.base import SurvivalEstimator
from ..estimators.base.copies import fit_copy
from ..exceptions import (
    ArgumentError,
    ArgumentTypeError,
    DataError,
    DataWarning,
    collect_warnings,
    notice,
    warn,
)
from ..inputs.calls import forget_fit, sort_arguments
from ..inputs.covariates import Table, as_table
from ..inputs.validation import check_aligned, check_lengths, check_times
from ..metrics import Scorer
from ..metrics.default_scores import note_default_score
from ..metrics.forward import ForwardRows
from ..target import Accepts, Outcome, make_target
from .pipelines import as_survival
from .wrapping import wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ENTRY = "entry"

define(
    "not_a_model_from_entry",
    "FromEntry needs a model of one event that does not assume length bias, since the time from "
    "entry is not length-biased; got {model}.",
    python_only=True,
)
define(
    "no_curve_from_onset",
    "FromEntry models the time since entry, so it has no curve, median or rank from onset. Use "
    'predict_forward(X, horizons, given=entry), and the scores "log_likelihood", '
    '"neg_forward_brier" or "forward_auc".',
    python_only=True,
)
define(
    "entry_is_a_covariate",
    "The time of entry is one of this model's covariates, so pass each row's as given=.",
    python_only=True,
)
define(
    "entry_column_taken",
    "X has a column 'entry' already. Drop it, or set entry_as_covariate=False.",
    python_only=True,
)
define(
    "entry_column_unused",
    "FromEntry adds the column 'entry' to X, but the estimator, its formula or its pipeline leaves "
    "it out. Name it there, or set entry_as_covariate=False.",
    python_only=True,
)


class FromEntry(MetaEstimatorMixin, Stored):
    """Fit any estimator to the time since entry, on which scale nobody is truncated.

    This lets learners that know nothing of delayed entry, such as scikit-survival's forests, be
    fitted rightly. It is also the remedy where entry predicts the hazard, as when patients are
    sequenced because they have relapsed. Every model of the time from onset assumes that it does
    not, given the covariates.

    The price is that it predicts only for people like those recruited, from the day that they
    enter. It has no curve from onset, and says nothing of those who died before they could enter.

    Parameters
    ----------
    estimator : survival estimator, or a ``Pipeline`` or search that ends in one
        It may be this library's, lifelines' or scikit-survival's. A copy is fitted.
    entry_as_covariate : bool, default=True
        Add the time of entry to X as its last column, which in a data frame is named "entry".

    Attributes
    ----------
    estimator_ : fitted estimator
        The fitted copy, whose time 0 is entry.

    See Also
    --------
    SksurvEstimator : A scikit-survival model behind this library's interface.
    entry_sensitivity : How far dependent entry could move a curve from onset.

    Examples
    --------
    >>> import sklsurv_lb as slb
    >>> df = slb.datasets.load_senators()
    >>> model = slb.FromEntry(slb.DelayedEntryCox())
    >>> model = model.fit(None, slb.make_target(df.exit, df.event, df.entry))
    >>> model.predict_forward(None, [10], given=[1, 20]).round(2).tolist()
    [[0.61], [0.32]]
    """

    accepts = Accepts()

    def __init__(self, estimator: Any, entry_as_covariate: bool = True) -> None:
        self.estimator = estimator
        self.entry_as_covariate = entry_as_covariate

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Fit a copy of the estimator to the time from entry to the event or censoring.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None
            The covariates, in a data frame or array.
        y : target of shape (n_rows,)
            Right-censored outcomes, with one row for each subject.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row. By default, 1.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent, such as those of one family or centre.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        forget_fit(self)
        estimator = wrapped(self.estimator)
        model = innermost(estimator)
        if (
            not isinstance(model, SurvivalEstimator)
            or model.accepts.assumes_length_bias
            or model.accepts.competing
        ):
            raise ArgumentTypeError(notice("not_a_model_from_entry", model=repr(model)))
        X, y = sort_arguments(X, y)
        check_aligned(
            X=X, y=y, sample_weight=sample_weight, cluster=cluster, sampling_strata=sampling_strata
        )
        outcome = self.accepts.check(Outcome.of(y, sample_weight, cluster, sampling_strata), self)
        outcome.warn_of_undeclared_pieces(type(self).__name__)
        entry = outcome.at_risk_from.clip(0)
        self._uses_entry = bool(self.entry_as_covariate and np.ptp(entry[outcome.weight > 0]))
        table = self._table(X, entry)
        time, event, weight = ForwardRows.of(outcome)
        rows = np.flatnonzero(weight)
        forward = Outcome(make_target(time, event), weight, outcome.grouping)
        if len(rows) < len(outcome):
            table = None if table is None else table.take(rows, axis=0)
            forward = forward.take(rows)
        self.estimator_ = fit_copy(estimator, table, forward)
        if self._uses_entry and not self._reads_entry(table, entry[rows]):
            warn(DataWarning(notice("entry_column_unused")))
        return self

    def predict_forward(self, X: Any, horizons: Any, given: Any = None) -> Array:
        """Predict survival for some time after entry.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None
            The covariates, without the time of entry.
        horizons : array-like of shape (n_horizons,)
            Lengths of time after entry.
        given : float or array-like of shape (n_rows,), optional
            Each row's time of entry. It is needed if that is a covariate.

        Returns
        -------
        numpy.ndarray of shape (n_rows, n_horizons)
            The chance of outliving each horizon.
        """
        return self._view().predict_forward(self._table_to_predict(X, given), horizons)

    def predict_risk(self, X: Any, given: Any = None) -> Array:
        """Predict a risk score, which is higher when the event comes sooner after entry.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None
            The covariates, without the time of entry.
        given : float or array-like of shape (n_rows,), optional
            Each row's time of entry. It is needed if that is a covariate.

        Returns
        -------
        numpy.ndarray of shape (n_rows,)
            The estimator's own score.
        """
        return self._view().predict_risk(self._table_to_predict(X, given))

    def predict(self, X: Any, *, given: Any = None) -> NoReturn:
        """Refuse a median from onset, which this model does not have.

        Parameters
        ----------
        X : table
            Not used.
        given : float or array-like, optional
            Not used.
        """
        raise DataError(notice("no_curve_from_onset"))

    def predict_survival_function(
        self, X: Any, times: Any = None, *, given: Any = None
    ) -> NoReturn:
        """Refuse a curve from onset, which this model does not have.

        Parameters
        ----------
        X : table
            Not used.
        times : array-like, optional
            Not used.
        given : float or array-like, optional
            Not used.
        """
        raise DataError(notice("no_curve_from_onset"))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the mean log-likelihood of held-out rows, given their entry. Higher is better.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None
            The covariates, without the time of entry.
        y : target of shape (n_rows,)
            The outcomes.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row. By default, 1.

        Returns
        -------
        float
            The score, on the scale of that of the other models for any entry.
        """
        X, y = sort_arguments(X, y)
        note_default_score(Outcome.of(y), "log_likelihood", type(self).__name__)
        return Scorer("log_likelihood")(self, X, y, sample_weight)

    def summary(self) -> pd.DataFrame:
        """Return the estimator's own summary, in which time runs from entry.

        Returns
        -------
        pandas.DataFrame
            For a regression, its coefficients, with that of ``entry``.
        """
        return self._view().summary()

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the estimator's own plot, in which time runs from entry.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        **options : dict
            The options of that plot.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        ax = self._view().plot(ax, **options)
        ax.set_xlabel(ax.get_xlabel().replace("from onset", "from entry"))
        return ax

    def _view(self) -> Any:
        check_is_fitted(self)
        return as_survival(self.estimator_)

    def _table(self, X: Any, entry: Array) -> Table | None:
        """Return X with any column for the times of entry."""
        table = None if X is None else as_table(X)
        if table is not None:
            check_lengths(X=len(table), entry=len(entry))
        if not self._uses_entry:
            return table
        if table is None:
            return pd.DataFrame({_ENTRY: entry})
        if not isinstance(table, pd.DataFrame):
            return np.column_stack([table, entry])
        if _ENTRY in table.columns:
            raise DataError(notice("entry_column_taken"))
        is_named = all(isinstance(name, str) for name in table.columns)
        unused = next(j for j in count(table.shape[1]) if j not in table.columns)
        added = pd.Series(entry, table.index, name=_ENTRY if is_named else unused)
        return pd.concat([table, added], axis=1)

    def _table_to_predict(self, X: Any, given: Any) -> Table:
        if given is None and self._uses_entry:
            raise ArgumentError(notice("entry_is_a_covariate"))
        check_aligned(X=X, given=given)
        entry = check_times(0.0 if given is None else given, "given")
        if entry.ndim > 1 or not ((entry >= 0) & (entry < np.inf)).all():
            raise DataError(notice("given_invalid"))
        if not entry.ndim:
            entry = np.full(1 if X is None else len(as_table(X)), entry)
        table = self._table(X, entry)
        return np.empty((len(entry), 0)) if table is None else table

    def _reads_entry(self, table: Any, entry: Array) -> bool:
        """Say whether the added column reaches the model, past any steps and formula."""
        model, steps = last_step(self.estimator_)
        if not model._has_covariates():
            return False
        if any(hasattr(step, "get_support") for step in steps):  # which saw it, and may drop it
            return True
        earliest, latest = (table.take([0], axis=0).copy() for _ in range(2))
        for row, value in [(earliest, entry.min()), (latest, entry.max())]:
            (row.iloc if isinstance(row, pd.DataFrame) else row)[0, -1] = value
        with collect_warnings():
            ends = [
                pd.DataFrame(model._checked(transform(steps, row))) for row in (earliest, latest)
            ]
        return not ends[0].equals(ends[1])

    def _survival_by_bin(self, X: Any, times: Array, outcome: Outcome) -> Array:
        """Return a curve at ``times`` from onset whose falls are each row's hazards after entry.

        It serves the likelihood given entry. The bin in which a row enters gets the hazard of as
        long a span from entry, so that every model is read at the same resolution.
        """
        entry = outcome.at_risk_from.clip(0)
        model, steps = last_step(self.estimator_)
        curves = model._curves(transform(steps, self._table_to_predict(X, entry)))
        begin = (times[:-1] - entry[:, None]).clip(0)
        before = curves.survival(np.where(begin > 0, begin, -1.0))
        after = curves.survival(begin + np.diff(times))
        falls = np.divide(after, before, out=np.zeros_like(after), where=before > 0)
        return np.cumprod(np.column_stack([np.ones(len(entry)), falls.clip(1e-20, 1)]), axis=1)
