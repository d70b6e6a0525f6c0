"""Cox's model with delayed entry, with its penalty chosen by cross-validation."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from joblib import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.typing import Array, Seed
from ...exceptions import DataError, DataWarning, Remedy, notice, warn
from ...inputs.validation import check_count, check_option
from ...plotting import draw_errors, get_axes
from ...resampling import generator, split_counts
from ...solvers.cox.elastic_net import ElasticNet
from ...target import check_target
from ..base.design import DesignMatrix
from .delayed_entry import DelayedEntryCox
from .path import Penalties, coefficient_path
from .rows import CoxRows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_WRITTEN = 20_000  # counts are written out as subjects up to this many
_STILL_RISING = 0.1  # a gain in held-out log-likelihood over the last step of the path

define(
    "too_few_folds_with_events",
    "Fewer than two folds hold an event, too few to choose the penalty.",
)
define(
    "training_fold_without_events",
    "A fold has no event in its training rows.",
    Remedy("Use fewer folds.", argument="cv"),
)
define(
    "smallest_penalty_best",
    "The smallest alpha scores best.",
    Remedy("Scale the columns, or give smaller ones in alphas.", argument="alphas"),
    python_only=True,
)


class DelayedEntryCoxCV(DelayedEntryCox):
    """Cox's model with a lasso or elastic net penalty, chosen by cross-validation.

    A fold's score is the log partial likelihood of all the rows less that of the training rows,
    both at the training rows' coefficients (Verweij and van Houwelingen 1993), which needs no risk
    sets within a small fold. The penalty is on the columns as given, so scale them first.

    Once fitted, it is a `DelayedEntryCox` with that penalty as its ``alpha``.

    Parameters
    ----------
    ties : {"efron", "breslow"}, default="efron"
        The approximation for tied event times. Efron's is the closer to the truth, and the default
        of R and lifelines.
    strata : column of X, or list of them, optional
        Names or positions. Each combination of their values has its own baseline.
    l1_ratio : float, default=1.0
        The lasso's share of the penalty.
    alphas : int or list of float, default=100
        The penalties, or a number of even steps on a log scale: from where the lasso keeps nothing
        down to a ten-thousandth of that, or a hundredth with more columns than rows.
    cv : int, splitter or list of splits, default=5
        A number deals events and censored rows evenly to the folds, and keeps a ``cluster`` whole.
    rule : {"best", "1se"}, default="best"
        "1se" takes the largest penalty that scores within one standard error of the best.
    max_iter : int, default=100
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}, default="counts"
        Counts give the fit of repeated rows, in which each subject is one of Efron's tied events.
        Survey weights give R's weighted fit, in which each row is.
    random_state : int, Generator or None, default=None
        The seed for the folds.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    formula : str, optional
        A right-hand side such as ``"age * sex + cr(bmi, df=3)"``, applied to the columns of X.
    penalty_factor : list or dict, optional
        A multiplier of the penalty for each column or term, by default 1. A 0 leaves one
        unpenalised.

    Attributes
    ----------
    alpha_ : float
        The chosen penalty.
    alphas_ : numpy.ndarray
        The penalties that were tried.
    coef_path_ : numpy.ndarray
        A row of coefficients for each of ``alphas_``, from all the rows.
    cv_score_, cv_se_ : numpy.ndarray
        The held-out log partial likelihood per event, and its standard error over the folds.
    coef_ : numpy.ndarray
        The log hazard ratios at ``alpha_``.

    See Also
    --------
    DelayedEntryCox : Cox's model under left truncation.

    References
    ----------
    * Verweij and van Houwelingen (1993). Cross-validation in survival analysis. *Statistics in
      Medicine*.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb import DelayedEntryCoxCV, make_target
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(80, 100))
    >>> y = make_target(rng.exponential(np.exp(-1.5 * X[:, 7])))
    >>> int(DelayedEntryCoxCV(alphas=20, random_state=0).fit(X, y).coef_.argmax())
    7
    """

    robust = False
    time_varying = None

    def __init__(
        self,
        ties: str = "efron",
        *,
        strata: Any = None,
        l1_ratio: float = 1.0,
        alphas: Any = 100,
        cv: Any = 5,
        rule: str = "best",
        max_iter: int = 100,
        weight_kind: str = "counts",
        random_state: Seed = None,
        n_jobs: int | None = None,
        formula: str | None = None,
        penalty_factor: Any = None,
    ) -> None:
        self.ties = ties
        self.strata = strata
        self.l1_ratio = l1_ratio
        self.alphas = alphas
        self.cv = cv
        self.rule = rule
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.formula = formula
        self.penalty_factor = penalty_factor

    @property
    def alpha(self) -> float:  # type: ignore[override]
        """The chosen penalty; until there is one, any will do."""
        return getattr(self, "alpha_", 1.0)

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Choose the penalty by cross-validation, and fit all the rows with it.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array.
        y : target of shape (n_rows,)
            The outcomes, from `make_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row, by default 1. A count stands for so many equal rows.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that must stay in one fold.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        check_option("rule", self.rule, ("best", "1se"))
        rows, design = self._prepare(X, y, sample_weight, cluster, sampling_strata)
        penalties = Penalties.of(rows, design, self.alphas, self.l1_ratio)
        gains, events = self._cross_validate(rows, design, penalties, y)
        self.alphas_ = penalties.alphas
        self.cv_score_ = gains.sum(axis=0) / events.sum()
        variance = events @ (gains / events[:, None] - self.cv_score_) ** 2 / events.sum()
        self.cv_se_ = np.sqrt(variance / (len(events) - 1))

        best = np.argmax(self.cv_score_)
        if best > 0 and best == len(self.alphas_) - 1:
            last_gain = np.diff(self.cv_score_)[-1] * events.sum()
            if len(design.centre) >= len(rows.outcome) or last_gain > _STILL_RISING:
                warn(DataWarning(notice("smallest_penalty_best")))
        if self.rule == "1se":
            best = np.argmax(self.cv_score_ >= self.cv_score_[best] - self.cv_se_[best])
        path = coefficient_path(ElasticNet(rows.spells(), design.columns), penalties, self.max_iter)
        self.alpha_ = float(self.alphas_[best])
        self.coef_path_ = path / design.spread
        return self._fit_rows(rows, design._replace(ridge=design.ridge * self.alpha_), path[best])

    def plot_scores(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the cross-validated score against the penalty, and mark the choice.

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
        score = self.cv_score_
        draw_errors(ax, self.alphas_, score, score - self.cv_se_, score + self.cv_se_, None)
        ax.lines[-1].set_markersize(3)
        ax.axvline(self.alpha_, color="0.4", linewidth=0.8)
        ax.set(xscale="log", xlabel="alpha", ylabel="Held-out log partial likelihood per event")
        return ax

    def _cross_validate(
        self, rows: CoxRows, design: DesignMatrix, penalties: Penalties, y: Any
    ) -> tuple[Array, Array]:
        """Return, for the folds that hold an event, the score at each penalty and the events."""
        columns = design.columns
        is_counted = rows.units.are_counts
        if isinstance(self.cv, int | np.integer):
            check_count("cv", self.cv, least=2)
            source, pieces = self._cut_counts(rows)
            if (pieces.outcome.weight == 1).all():  # these are the repeated rows, and dealt as such
                splits = self._deal(pieces, columns[source], np.arange(len(source)))
            else:
                splits = self._deal(rows, columns, source)
            if pieces is not rows:  # the solver sees weights of mean 1, and the pieces' is smaller
                penalties = penalties.scaled(len(source) / len(rows.outcome))
                columns = columns[source]
                rows = pieces
        else:
            splits = self._users_splits(rows, check_target(y))
        folds = Parallel(n_jobs=self.n_jobs, prefer="threads")(
            delayed(_held_out)(rows, columns, penalties, self.max_iter, *split) for split in splits
        )
        gains, events = (np.array(part) for part in zip(*folds, strict=True))
        if np.count_nonzero(events > 0) < 2:
            raise DataError(notice("too_few_folds_with_events"))
        if is_counted:  # each event's risk set was divided by the mean weight
            gains -= np.log(rows.outcome.weight.mean()) * events[:, None]
        return gains[events > 0], events[events > 0]

    def _cut_counts(self, rows: CoxRows) -> tuple[Array, CoxRows]:
        """Cut counts into pieces, so that no fold takes a whole cell of a table.

        A piece is one subject or, where they are too many, a fold's share of the count. Returns the
        row that each piece comes from, and the pieces.
        """
        weight = rows.outcome.weight
        is_table = rows.units.are_counts and weight.max() > 1
        if not is_table or rows.outcome.together is not None:
            return np.arange(len(weight)), rows
        n_pieces = weight if weight.sum() <= _MOST_WRITTEN else np.minimum(weight, self.cv)
        source, sizes = split_counts(weight, n_pieces)
        outcome = rows.outcome.take(source).with_weight(sizes)
        n_tied = None if rows.n_tied is None else sizes
        return source, CoxRows(
            outcome, self._units_of(outcome), rows.strata[source], n_tied, rows.used
        )

    def _deal(self, rows: CoxRows, columns: Array, source: Array) -> list[tuple[Array, Array]]:
        """Return masks of each fold's training pieces, and of those together with its test ones."""
        outcome = rows.outcome
        units = np.arange(len(outcome)) if outcome.together is None else outcome.together
        # The deal starts from the rows' values, so that their order plays no part.
        order = np.lexsort([np.bincount(units, key) for key in (columns.sum(axis=1), outcome.time)])
        order = order[generator(self.random_state).permutation(len(order))]
        order = order[np.argsort(np.bincount(units, outcome.event)[order] == 0, kind="stable")]
        turn = np.argsort(order)[units]
        if len(source) > len(units):  # a row's pieces go to the folds one after another
            turn = np.argsort(np.argsort(turn[source], kind="stable"))
        fold = turn % self.cv
        return [(fold != k, np.ones(len(fold), bool)) for k in range(self.cv)]

    def _users_splits(self, rows: CoxRows, y: Array) -> list[tuple[Array, Array]]:
        """Return the same for a splitter or a list of splits, which see all the user's rows."""
        n = len(rows.used)
        groups = None
        if rows.outcome.together is not None:
            groups = np.full(n, -1)
            groups[rows.used] = rows.outcome.together
        from sklearn.model_selection import check_cv  # here, since every Cox fit loads this file

        unit = np.flatnonzero(rows.used) if groups is None else groups[rows.used]
        splits, leaks = [], False
        splitter = check_cv(self.cv)
        for split in splitter.split(np.empty((n, 1)), y, groups):
            positions = (np.arange(n)[np.asarray(part)] for part in split)  # a part may be a mask
            train, test = (np.isin(np.arange(n), part)[rows.used] for part in positions)
            splits.append((train, train | test))
            leaks |= bool(np.isin(unit[test], unit[train]).any())
        # scikit-learn's splitters say so themselves when they ignore groups, but a list cannot.
        if leaks and splitter is not self.cv:
            warn(DataWarning(notice("folds_overlap")))
        return splits


def _held_out(
    rows: CoxRows, columns: Array, penalties: Penalties, max_iter: int, train: Array, both: Array
) -> tuple[Array, float]:
    """Return a fold's score at each penalty, and its weight of events."""
    event = rows.outcome.event
    weight = rows.outcome.weight / rows.outcome.weight.mean()
    if not event[train].any():
        raise DataError(notice("training_fold_without_events"))
    training = ElasticNet(rows.spells(train), columns[train])
    whole = ElasticNet(rows.spells(both), columns[both, :0])
    path = coefficient_path(
        training, penalties.scaled(weight[train].sum() / weight.sum()), max_iter
    )
    gains = [
        whole.log_likelihood(log_ratios[both]) - training.log_likelihood(log_ratios[train])
        for log_ratios in path @ columns.T
    ]
    return np.array(gains), float(weight @ (event & both & ~train))
