"""One Cox model for each column of a wide table, such as a panel of genes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import sparse, special

from .._utils.compiling import many_calls_ahead
from .._utils.messages import define
from .._utils.threads import blas_on_one_thread
from .._utils.typing import Array
from ..estimators.base.design import DesignMatrix
from ..exceptions import ArgumentError, DataError, DataWarning, notice, warn
from ..inputs.covariates import Encoding, as_table, column_names, without_weightless_values
from ..inputs.labels import warn_of_blank_label
from ..inputs.validation import check_aligned, check_labels, check_lengths
from ..solvers.cox.screening import SmallFit, fit_small
from ..solvers.cox.spells import Spells, make_spells
from ..target import Accepts, Outcome
from ..uncertainty import Correction
from .contrasts import adjust_p_values

_FEWEST_CARRIERS = 5
_COLUMNS_A_BLOCK = 32
_ACCEPTS = Accepts(start_stop=True)

define(
    "screen_takes_only_counts",
    "A likelihood-ratio test needs whole counts as weights, and one event at most for a subject. "
    "Fit DelayedEntryCox to each column, for its robust variance.",
    python_only=True,
)
define(
    "adjusters_incomplete",
    "An adjuster is missing in {rows}, so every model leaves that out.",
)


def screen_covariates(
    X: Any,
    y: Any,
    *,
    adjust: Any = None,
    strata: Any = None,
    sample_weight: Any = None,
    level: float = 0.95,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Fit one Cox model for each column, with delayed entry and the same adjusters in each.

    The p-value is the likelihood ratio's. With rare carriers the score and Wald tests are far
    off, and the likelihood ratio is finite even where the coefficient is not. Ties are Efron's.

    Parameters
    ----------
    X : table or sparse matrix of shape (n_rows, n_features)
        The columns to screen, with any adjusters and strata. A row with a missing value is left
        out of that column's model alone.
    y : target of shape (n_rows,)
        Right-censored outcomes, with or without entry.
    adjust : column of X, or list of them, optional
        The names or positions of the covariates that every model has. They may be factors.
    strata : column of X, or list of them, optional
        The names or positions of the columns whose values each have a baseline hazard.
    sample_weight : array-like of shape (n_rows,), optional
        The number of subjects that each row stands for.
    level : float, default=0.95
        The coverage of the confidence intervals.
    n_jobs : int or None, default=None
        The number of threads, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.

    Returns
    -------
    pandas.DataFrame
        A row for each screened column, in their order. ``n`` is the number of rows used; then come
        ``coef``, ``se``, ``hazard_ratio`` with Wald's ``lower`` and ``upper`` limits for it, the
        likelihood ratio's ``statistic`` and ``p``, and ``q``, which is Benjamini and Hochberg's
        (1995) adjustment over the columns that have a p. ``carriers`` counts the subjects with a
        value that is not the column's median. ``note`` says why a figure is missing or doubtful,
        as with under five carriers. A factor of over two levels has a p-value and no coefficient.

    See Also
    --------
    cox_scores : The same, for ``SelectKBest`` and ``SelectFdr``.
    DelayedEntryCox : One Cox model, with all its diagnostics.

    Examples
    --------
    >>> import sklsurv_lb as slb
    >>> df = slb.datasets.load_channing().query("entry < exit")
    >>> y = slb.make_target(df.exit, df.died, df.entry)
    >>> slb.screen_covariates(df[["sex"]], y)[["hazard_ratio", "p"]].round(3).to_numpy().tolist()
    [[1.372, 0.075]]
    """
    z = Correction().critical_value(level)
    check_aligned(X=X, y=y, sample_weight=sample_weight)
    outcome = _ACCEPTS.check(Outcome.of(y, sample_weight), "screen_covariates")
    if (outcome.weight % 1).any() or outcome.events_recur:
        raise DataError(notice("screen_takes_only_counts"))
    columns = _Columns(X)
    check_lengths(X=columns.table.shape[0], y=len(outcome))
    adjusters, stratifiers = columns.positions(adjust), columns.positions(strata)
    screen = _Screen.of(columns, outcome, adjusters, stratifiers)
    tested = np.setdiff1d(np.arange(len(columns.names)), adjusters + stratifiers).tolist()
    blocks = [tested[j : j + _COLUMNS_A_BLOCK] for j in range(0, len(tested), _COLUMNS_A_BLOCK)]

    from tqdm.auto import tqdm

    rows: list[_Row] = []
    with (
        tqdm(total=len(tested), unit=" columns", leave=False, disable=not progress) as bar,
        blas_on_one_thread(),
        many_calls_ahead(),
    ):
        parallel = Parallel(n_jobs=n_jobs, backend="threading", return_as="generator")
        for done in parallel(delayed(screen.test_columns)(columns, block) for block in blocks):
            rows += done
            bar.update(len(done))
    return _tabulate(rows, [columns.names[j] for j in tested], z)


def cox_scores(X: Any, y: Any) -> tuple[Array, Array]:
    """Score each column by a Cox model of it alone, for scikit-learn's selectors of features.

    Parameters
    ----------
    X : table or sparse matrix of shape (n_rows, n_features)
        The columns to score.
    y : target of shape (n_rows,)
        Right-censored outcomes, with or without entry.

    Returns
    -------
    statistic : numpy.ndarray of shape (n_features,)
        The likelihood ratio's chi-square; 0 for a column that cannot be tested.
    p : numpy.ndarray of shape (n_features,)
        Its p-value; 1 for such a column.

    See Also
    --------
    screen_covariates : The whole table, with adjusters and strata.

    Examples
    --------
    >>> from sklearn.feature_selection import SelectKBest
    >>> from sklsurv_lb import cox_scores, make_target
    >>> X = [[1, 0], [0, 0], [1, 0], [0, 1], [1, 1], [0, 1]]
    >>> SelectKBest(cox_scores, k=1).fit(X, make_target([1, 2, 3, 4, 5, 6])).get_support().tolist()
    [False, True]
    """
    table = screen_covariates(X, y)
    return table["statistic"].fillna(0).to_numpy(), table["p"].fillna(1).to_numpy()


class _Columns:
    """The columns of X, read one at a time, so that a sparse X is never dense as a whole."""

    def __init__(self, X: Any) -> None:
        self.table = X.tocsc() if sparse.issparse(X) else as_table(X)
        self.names = column_names(self.table)

    def positions(self, chosen: Any) -> list[int]:
        """Return the positions of the columns that an argument names."""
        if chosen is None:
            return []
        labels = list(getattr(self.table, "columns", self.names))
        if np.asarray(chosen).dtype == bool:  # a mask of the columns
            check_lengths(X=len(labels), mask=np.size(chosen))
            if isinstance(chosen, pd.Series) and set(chosen.index) == set(labels):
                return self.positions(chosen.index[chosen.to_numpy()].tolist())  # in any order
            return np.flatnonzero(chosen).tolist()
        positions = []
        for key in [chosen] if np.ndim(chosen) == 0 else chosen:
            if key in labels:
                positions.append(labels.index(key))
            elif isinstance(key, int | np.integer) and -len(labels) <= key < len(labels):
                positions.append(int(key) % len(labels))
            else:
                raise ArgumentError(notice("covariate_absent", column=key, columns=self.names))
        return list(dict.fromkeys(positions))

    def frame(self, positions: Sequence[int]) -> pd.DataFrame:
        """Return some columns, under their names."""
        names = [self.names[j] for j in positions]
        if isinstance(self.table, pd.DataFrame):
            return self.table.iloc[:, list(positions)].set_axis(names, axis=1)
        part: Any = self.table[:, positions]
        return pd.DataFrame(part.toarray() if sparse.issparse(part) else part, columns=names)


class _Row(NamedTuple):
    """What one column's model gives."""

    n: int
    carriers: int = 0
    coef: float = np.nan
    se: float = np.nan
    statistic: float = np.nan
    df: int = 1
    note: str = ""


@dataclass(frozen=True, eq=False)
class _Screen:
    """What the columns' models share: the risk sets, and the model of the adjusters alone.

    ``weight`` has a value for each row of X, which is 0 if no model uses it. ``adjusters`` and
    ``counts`` have one for each spell.
    """

    spells: Spells
    weight: Array
    counts: Array
    adjusters: Array
    null: SmallFit
    subject: Array | None

    @classmethod
    def of(
        cls, columns: _Columns, outcome: Outcome, adjust: list[int], strata: list[int]
    ) -> "_Screen":
        """Lay out the rows that are at risk and have every adjuster, and fit the adjusters."""
        used = outcome.usable_rows()
        values = np.empty((len(outcome), 0))
        if adjust:
            frame = columns.frame(adjust)
            values = Encoding.learn(frame).encode(frame, allow_missing=True)
            is_incomplete = used & ~np.isfinite(values).all(axis=1)
            if is_incomplete.any():
                warn(DataWarning(notice("adjusters_incomplete", rows=is_incomplete)))
            used = used & ~is_incomplete
        rows = np.flatnonzero(used)
        part = outcome.take(rows)
        if not part.event.any():
            raise DataError(notice("no_events", method="screen_covariates"))
        if adjust:
            frame = without_weightless_values(frame, used)  # a level of theirs alone gets no column
            encoding = Encoding.learn(frame)
            values = encoding.encode(frame)
            # This refuses adjusters that are constant or collinear.
            DesignMatrix.of(values[rows], part.weight, encoding.names, 0, np.ones(values.shape[1]))
        codes = np.zeros(len(outcome), np.int64)
        has_warned = False
        for name, column in columns.frame(strata).items() if strata else ():
            own, labels = check_labels(column, len(outcome), str(name))
            has_warned = has_warned or warn_of_blank_label(own, labels, str(name))
            codes = np.unique(codes * len(labels) + own, return_inverse=True)[1]
        spells = make_spells(
            part.entry, part.time, 1.0 * part.event, part.weight, row=rows, strata=codes[rows]
        )
        adjusters = values[spells.row]
        adjusters = (adjusters - adjusters.mean(axis=0)) / np.ptp(values[rows], axis=0)
        counts = outcome.weight[spells.row]
        null = fit_small(spells, adjusters, counts, np.zeros(adjusters.shape[1]))
        assert null is not None
        return cls(spells, outcome.weight * used, counts, adjusters, null, outcome.subject)

    def test_columns(self, columns: _Columns, positions: list[int]) -> list[_Row]:
        """Fit the model of each of these columns."""
        rows = []
        for name, column in columns.frame(positions).items():
            if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
                rows.append(self._test(column.to_numpy(float)[:, None]))
                continue
            try:
                frame = without_weightless_values(column.to_frame(name), self.weight)
                encoding = Encoding.learn(frame)
                row = self._test(encoding.encode(frame, allow_missing=True))
            except (DataError, TypeError) as error:
                rows.append(_Row(0, note=str(error)))
                continue
            levels = encoding.levels[0] or []
            if len(levels) == 2 and not isinstance(levels[0], bool):
                notes = [f"{levels[1]} against {levels[0]}", row.note]
                row = row._replace(note="; ".join(filter(None, notes)))
            rows.append(row)
        return rows

    def _count_carriers(self, differs: Array, is_known: Array) -> int:
        """Count the subjects who are ever off the median, in the column that has fewest."""
        counts = self.weight[is_known, None] * differs
        if self.subject is not None:
            by_subject = np.zeros((self.subject.max() + 1, counts.shape[1]))
            np.maximum.at(by_subject, self.subject[is_known], counts)
            counts = by_subject
        return int(counts.sum(axis=0).min())

    @np.errstate(all="ignore")
    def _test(self, values: Array) -> _Row:
        """Test one column, which is a factor's indicators if it has several."""
        is_known = (self.weight > 0) & ~np.isnan(values[:, 0])  # a factor's are missing together
        weight = self.weight[is_known]
        n = int(weight.sum())
        if not n:
            return _Row(n, note="no values")
        known = values.compress(is_known, axis=0)
        least, middle, greatest = np.sort(known.T)[:, [0, (len(known) - 1) // 2, -1]].T
        span = greatest - least
        if not np.isfinite(span).all():
            return _Row(n, note="infinite values")
        carriers = self._count_carriers(known != middle, is_known)
        if not span.all():
            return _Row(n, carriers, note="constant")
        tested = (values.take(self.spells.row, axis=0) - middle) / span
        is_missing = np.isnan(tested[:, 0])
        counts = self.counts
        null = self.null
        start = np.where(null.runs_away, 0.0, null.coef)
        if is_missing.any():  # the two likelihoods must be of the same rows
            tested[is_missing] = 0.0
            counts = counts * ~is_missing
            if not counts @ self.spells.events:
                return _Row(n, carriers, note="no events in the rows with a value")
            null = fit_small(self.spells, self.adjusters, counts, start) or null
        df = tested.shape[1]
        design = np.column_stack([*self.adjusters.T, *tested.T])
        fit = fit_small(self.spells, design, counts, np.append(start, np.zeros(df)), df)
        if fit is None:
            note = "constant within the risk sets, or determined by the adjusters"
            return _Row(n, carriers, note=note)
        if not (fit.converged and null.converged):
            return _Row(n, carriers, note="did not converge")
        statistic = max(2 * (fit.log_likelihood - null.log_likelihood), 0.0)
        coef = fit.coef[-1] / span[-1]
        se = np.sqrt(np.linalg.inv(fit.information)[-1, -1]) / span[-1]
        notes = [f"under {_FEWEST_CARRIERS} carriers"] if carriers < _FEWEST_CARRIERS else []
        if df > 1:
            coef = se = np.nan
            notes.append(f"a factor of {df + 1} levels")
        elif fit.runs_away[-1]:
            coef, se = np.copysign(np.inf, coef), np.inf
            notes.append("no finite coefficient")
        return _Row(n, carriers, coef, se, statistic, df, "; ".join(notes))


@np.errstate(all="ignore")
def _tabulate(rows: list[_Row], names: list[str], z: float) -> pd.DataFrame:
    table = pd.DataFrame(rows, pd.Index(names, name="covariate"), _Row._fields)
    coef, se, statistic, df = table[["coef", "se", "statistic", "df"]].to_numpy(float).T
    p = special.chdtrc(df, statistic)
    q = p.copy()
    if not np.isnan(p).all():
        q[~np.isnan(p)] = adjust_p_values(p[~np.isnan(p)], "fdr")
    lower, upper = np.where(np.isinf(se), np.nan, np.exp([coef - z * se, coef + z * se]))
    table = table.assign(hazard_ratio=np.exp(coef), lower=lower, upper=upper, p=p, q=q)
    order = ["n", "coef", "se", "hazard_ratio", "lower", "upper", "p", "q"]
    return table[[*order, "statistic", "carriers", "note"]]
