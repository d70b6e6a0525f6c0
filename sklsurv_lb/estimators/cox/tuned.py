"""Cox's model for any entry, with its penalty chosen by cross-validation."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from joblib import Parallel, delayed
from sklearn.model_selection import check_cv
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array, Seed
from ...exceptions import DataError, DataWarning, warn
from ...inputs.validation import check_count, check_option
from ...plotting import draw_errors, get_axes
from ...resampling import are_counts, generator, split_counts
from ...solvers.cox.elastic_net import ElasticNet
from ...target import check_target
from .delayed_entry import DelayedEntryCox
from .path import Penalties, Rows, walk

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STILL_RISING = 0.1  # a gain in held-out log-likelihood over the last step of the path


class DelayedEntryCoxCV(DelayedEntryCox):
    """`DelayedEntryCox` with a lasso or elastic net, whose ``alpha`` is cross-validated.

    A fold's score is the log partial likelihood of all the rows less that of the training rows,
    both at the training rows' coefficients (Verweij and van Houwelingen 1993), which needs no risk
    sets within a small fold. The penalty is on the columns as given, so scale them first.

    Parameters
    ----------
    ties, strata, max_iter, weight_kind
        As in `DelayedEntryCox`.
    l1_ratio : float
        The lasso's share of the penalty.
    alphas : int or list of float
        As in `DelayedEntryCox.path`.
    cv : int, splitter or list of splits
        A number deals events and censored rows evenly to the folds, and keeps a ``cluster`` whole.
    rule : {"best", "1se"}
        "1se" takes the largest penalty that scores within one standard error of the best.
    random_state : int, Generator or None
        For the folds.
    n_jobs : int or None

    Attributes
    ----------
    alpha_ : float
    alphas_ : numpy.ndarray
    coef_path_ : numpy.ndarray
        A line of coefficients for each of ``alphas_``, from all the rows.
    cv_score_, cv_se_ : numpy.ndarray
        The held-out log partial likelihood per event, and its standard error over the folds.
    coef_ : numpy.ndarray
        At ``alpha_``.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(80, 100))
    >>> y = make_target(rng.exponential(np.exp(-1.5 * X[:, 7])))
    >>> int(DelayedEntryCoxCV(alphas=20, random_state=0).fit(X, y).coef_.argmax())
    7
    """

    robust = False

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

    @property
    def alpha(self) -> float:  # type: ignore[override]
        """The chosen penalty; until there is one, any will do."""
        return getattr(self, "alpha_", 1.0)

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, cluster: Any = None) -> Self:
        """Fit as ``fit(X, y)``. Rows with the same ``cluster`` label stay in one fold."""
        check_option("rule", self.rule, ("best", "1se"))
        rows, design = self._prepare(X, y, sample_weight, cluster)
        penalties = Penalties.of(rows, design, self.alphas, self.l1_ratio)
        index, dealt = self._deal(rows)
        columns = design.columns if dealt is rows else design.columns[index]
        own = penalties.scaled(len(index) / len(rows.time))  # for the pieces' mean weight
        splits = self._splits(rows, design.columns, check_target(y), index)
        folds = Parallel(n_jobs=self.n_jobs, prefer="threads")(
            delayed(_held_out)(dealt, columns, own, self.max_iter, *split) for split in splits
        )
        gains, events = (np.array(part) for part in zip(*folds, strict=True))
        gains, events = gains[events > 0], events[events > 0]
        if len(events) < 2:
            raise DataError("Fewer than two folds hold an event, too few to choose alpha.")
        self.alphas_, self.cv_score_ = penalties.alphas, gains.sum(axis=0) / events.sum()
        spread = events @ (gains / events[:, None] - self.cv_score_) ** 2 / events.sum()
        self.cv_se_, best = np.sqrt(spread / (len(events) - 1)), np.argmax(self.cv_score_)
        if best == len(self.alphas_) - 1 > 0:
            gain = np.diff(self.cv_score_)[-1] * events.sum()
            if len(design.centre) >= len(rows.time) or gain > _STILL_RISING:
                advice = "Scale the columns, or give smaller ones in alphas."
                warn(DataWarning(f"The smallest alpha scores best. {advice}"))
        if self.rule == "1se":
            best = np.argmax(self.cv_score_ >= self.cv_score_[best] - self.cv_se_[best])
        points = walk(ElasticNet(rows.spells(), design.columns), penalties, self.max_iter)
        self.alpha_, self.coef_path_ = float(self.alphas_[best]), points / design.spread
        return self._fit_rows(rows, design._replace(ridge=design.ridge * self.alpha_), points[best])

    def plot_scores(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the cross-validated score against the penalty, and mark the choice."""
        check_is_fitted(self)
        ax, score, se = get_axes(ax), self.cv_score_, self.cv_se_
        draw_errors(ax, self.alphas_, score, score - se, score + se, None)
        ax.lines[-1].set_markersize(3)
        ax.axvline(self.alpha_, color="0.4", linewidth=0.8)
        ax.set(xscale="log", xlabel="alpha", ylabel="Held-out log partial likelihood per event")
        return ax

    def _deal(self, rows: Rows) -> tuple[Array, Rows]:
        """Cut counts into a piece for each fold, so that no fold takes a whole cell of a table."""
        weight = rows.weight
        counts = are_counts(weight, self.weight_kind)
        ours = isinstance(self.cv, int | np.integer) and self._cluster is None
        if not (counts and ours and weight.max() > 1):
            return np.arange(len(weight)), rows
        check_count("cv", self.cv, least=2)
        index, sizes = split_counts(weight, np.minimum(weight, self.cv))
        pieces = Rows._make(v if v is None else v[index] for v in rows)
        return index, pieces._replace(weight=sizes, heads=None if rows.heads is None else sizes)

    def _splits(
        self, rows: Rows, columns: Array, y: Array, index: Array
    ) -> list[tuple[Array, Array]]:
        """Return masks of each fold's training pieces, and of those with its test rows."""
        if not isinstance(self.cv, int | np.integer):
            n = len(self._used)
            labels = np.full(n, -1)
            labels[self._used] = -1 if self._cluster is None else self._cluster
            pairs = check_cv(self.cv).split(
                np.empty((n, 1)), y, None if self._cluster is None else labels
            )
            masks = (
                np.array([np.isin(np.arange(n), part)[self._used] for part in pair])
                for pair in pairs
            )
            return [(train, train | test) for train, test in masks]
        check_count("cv", self.cv, least=2)
        units = np.arange(len(rows.time)) if self._cluster is None else self._cluster
        # The deal starts from the rows' values, so that their order plays no part.
        keys = (columns.sum(axis=1), rows.time)
        order = np.lexsort([np.bincount(units, key) for key in keys])
        order = order[generator(self.random_state).permutation(len(order))]
        order = order[np.argsort(np.bincount(units, rows.event)[order] == 0, kind="stable")]
        turn = np.argsort(order)[units]
        if len(index) > len(units):  # a row's pieces go to the folds one after another
            turn = np.argsort(np.argsort(turn[index], kind="stable"))
        fold = turn % self.cv
        return [(fold != k, np.ones(len(fold), bool)) for k in range(self.cv)]


def _held_out(
    rows: Rows, columns: Array, penalties: Penalties, max_iter: int, train: Array, both: Array
) -> tuple[Array, float]:
    """Return a fold's score at each penalty, and its weight of events."""
    share = rows.weight / rows.weight.mean()
    if not rows.event[train].any():
        raise DataError("A fold has no event in its training rows. Use fewer folds.")
    net = ElasticNet(rows.spells(train), columns[train])
    whole = ElasticNet(rows.spells(both), columns[both, :0])
    points = walk(net, penalties.scaled(share[train].sum() / share.sum()), max_iter)
    gains = [
        whole.log_likelihood(p[both]) - net.log_likelihood(p[train]) for p in points @ columns.T
    ]
    return np.array(gains), float(share @ (rows.event & both & ~train))
