"""Several models, scored on the same folds by the same scorers."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.folds import in_a_fold
from .._utils.messages import define
from .._utils.nesting import innermost
from .._utils.typing import Array, Seed
from ..estimators.competing.fine_gray import FineGray
from ..exceptions import (
    ArgumentError,
    ArgumentTypeError,
    AssumptionWarning,
    DataError,
    DataWarning,
    Remedy,
    collect_warnings,
    notice,
    warn,
)
from ..inputs.validation import (
    check_option,
)
from ..plotting import draw_intervals, get_axes
from ..target import Outcome
from .choice import choose_scorers, entry_effect
from .folds import ABOUT_ERRORS, fit_fold, kind_of, make_splits, read_sample
from .from_entry import FromEntry
from .jobs import run_jobs
from .wrapping import comes_from, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define(
    "entry_predicts_hazard",
    "Given the covariates, the time of entry predicts the hazard ({p_value:p}). A model of the "
    "time from onset assumes that it does not.",
    Remedy("Add a model of the time since entry, with {use}.", use=("FromEntry",)),
)
define("no_models_to_compare", "models is empty.", python_only=True)
define("not_fitted_in_fold", "It could not be fitted: {reason}")
define("not_scored_in_fold", "It has no {score}: {reason}")
define("problems_in_folds", "{model}, in cross-validation (rows are a fold's): {problems:each}")
define("no_model_scored", "No model could be scored. {problems:each}")


@dataclass(frozen=True, eq=False, repr=False)
class ModelComparison:
    """What `compare_models` returns. It prints as its table. Higher is better in every score.

    Attributes
    ----------
    horizon : float or list or None
        The horizon of the forward scores.
    notes : dict
        By model, the errors and warnings of its fits and scores.

    See Also
    --------
    compare_models : Cross-validate several models on the same folds.

    Examples
    --------
    >>> from sklsurv_lb import ParametricSurvival, compare_models, datasets, make_target
    >>> df = datasets.load_senators()
    >>> y = make_target(df.exit, df.event, df.entry)
    >>> models = {name: ParametricSurvival(name) for name in ("exponential", "weibull")}
    >>> compare_models(models, df[["year"]], y, scoring="log_likelihood", cv=3).folds.shape
    (6, 1)
    """

    _models: list[str]
    _scorers: list[str]
    _scores: Array  # by model, fold and scorer
    horizon: Any
    notes: dict[str, list[str]]

    @property
    def folds(self) -> pd.DataFrame:
        """Every score, with a row for each model and fold."""
        levels = [self._models, range(self._scores.shape[1])]
        index = pd.MultiIndex.from_product(levels, names=["model", "fold"])
        return pd.DataFrame(self._scores.reshape(len(index), -1), index, self._scorers)

    @property
    def table(self) -> pd.DataFrame:
        """Each score's mean over folds, and in ``<score>_sd`` its spread; best first by the first.

        A model that failed on any fold has no mean.
        """
        columns: dict[str, Array] = {}
        for name, scores in zip(self._scorers, np.moveaxis(self._scores, 2, 0), strict=True):
            columns[name] = scores.mean(axis=1)
            columns[f"{name}_sd"] = pd.DataFrame(scores).std(axis=1, skipna=False).to_numpy()
        table = pd.DataFrame(columns, pd.Index(self._models, name="model"))
        return table.sort_values(self._scorers[0], ascending=False, kind="stable")

    def summary(self) -> pd.DataFrame:
        """Return `table`.

        Returns
        -------
        pandas.DataFrame
            A row for each model, with each score's mean and standard deviation over the folds.
        """
        return self.table

    def plot(self, ax: "Axes | None" = None, *, score: str | None = None) -> "Axes":
        """Draw each model's mean score, its standard deviation, and a tick for each fold.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        score : str, optional
            The score to draw, by default the first.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        score = self._scorers[0] if score is None else score
        check_option("score", score, self._scorers)
        table = self.table
        ax = get_axes(ax)
        mean = table[score]
        spread = table[f"{score}_sd"]
        for row, name in enumerate(table.index):
            values = self.folds.loc[name, score]
            ax.plot(values, np.full(len(values), row), "|", color="0.55")
        draw_intervals(ax, table.index, mean, mean - spread, mean + spread)
        ax.set_xlabel(f"{score}: mean ± SD over folds (higher is better)")
        return ax

    def __repr__(self) -> str:
        return self.table.to_string(float_format="{:.4f}".format)

    def _repr_html_(self) -> str:
        table = self.table.to_html(float_format="{:.4f}".format)
        return f'<div class="tex2jax_ignore">{table}</div>'


def compare_models(
    models: Any,
    X: Any,
    y: Any,
    *,
    scoring: Any = None,
    horizon: Any = None,
    cv: Any = 5,
    groups: Any = None,
    sample_weight: Any = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
) -> ModelComparison:
    """Cross-validate each model on the same folds, with the same scorers.

    A column that is constant in a fold's training rows is left out there, with a warning. Another
    warning says if entry predicts the hazard, unless a `FromEntry` is among the models.

    Parameters
    ----------
    models : dict by name, or list
        Estimators, pipelines or searches, which may be lifelines' or scikit-survival's.
    X : table of shape (n_rows, n_features)
        The covariates, in a data frame or array.
    y : target of shape (n_rows,)
        The outcomes, as from `make_target`.
    scoring : name or scorer, or a list or dict of them, optional
        The names are those of `get_scorer`. By default: the log-likelihood; for right-censored
        rows the forward scores and conditional concordance; and the population's Brier score if
        the entry times look length-biased (smooth test, p > 0.2). For competing risks they are the
        log-likelihood and each cause's forward Brier score; beside a `FineGray`, only that of its
        cause. Beside a `FromEntry` they are the log-likelihood and the forward scores.
    horizon : float or list, optional
        For the forward scores. By default `metrics.forward_horizon` of all the rows.
    cv : int, splitter or list of splits, default=5
        A number gives shuffled folds that share the events evenly.
    groups : array-like, optional
        Labels of rows that must stay in one fold. By default, any ``subject`` in the target.
        Start-stop rows have no forward scores. A model that tunes itself is given the labels,
        however deep it lies in pipelines and wrappers, and a search keeps them together in its
        folds.
    sample_weight : array-like, optional
        The weight of each row, for both fitting and scoring.
    random_state : int, Generator or None, default=0
        The seed for the folds.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.

    Returns
    -------
    ModelComparison
        The scores by model and fold, with a ``table`` and a ``plot``.

    See Also
    --------
    get_scorer : A scorer for searches and cross-validation.
    LifelinesEstimator : A lifelines fitter as a scikit-learn estimator.

    Examples
    --------
    >>> import sklsurv_lb as slb
    >>> from sklsurv_lb import compare_models
    >>> weibull = slb.Distribution("weibull", 2)
    >>> data = slb.simulate.prevalent_cohort(300, weibull, X=[[0], [1]], coef=[1], random_state=0)
    >>> models = [slb.ParametricSurvival("exponential"), slb.ParametricSurvival()]
    >>> compare_models(models, data.X, data.y).table.index[0]
    'ParametricSurvival()'
    """
    table, outcome = read_sample(X, y, groups, sample_weight)
    models = _by_name(models)
    is_weighted = sample_weight is not None
    inner = [innermost(model) for model in models.values()]
    causes = [model.cause for model in inner if isinstance(model, FineGray)]
    from_entry = any(isinstance(model, FromEntry) for model in inner)
    scorers, horizon = choose_scorers(
        scoring, horizon, outcome, is_weighted=is_weighted, causes=causes, from_entry=from_entry
    )
    splits = make_splits(cv, table, outcome, random_state)
    jobs = (
        (model, scorers, table, outcome, is_weighted, train, test)
        for model in models.values()
        for train, test in splits
    )
    folds = run_jobs(_score_fold, jobs, n_jobs)
    scores = np.reshape([fold.scores for fold in folds], (len(models), len(splits), -1))
    notes = {}
    for position, name in enumerate(models):
        problems: dict[Hashable, str] = {}
        for fold in folds[position * len(splits) : (position + 1) * len(splits)]:
            problems |= fold.problems
        if problems:
            notes[name] = list(problems.values())
            warn(DataWarning(notice("problems_in_folds", model=name, problems=notes[name])))
    if np.isnan(scores).all():
        first_problems = next(iter(notes.values()), [])[:1]
        raise DataError(notice("no_model_scored", problems=first_problems))
    p_value = None if from_entry else entry_effect(table, outcome)
    if p_value is not None:
        warn(AssumptionWarning(notice("entry_predicts_hazard", p_value=p_value)))
    return ModelComparison(list(models), list(scorers), scores, horizon, notes)


def _by_name(models: Any) -> dict[str, Any]:
    """Give each model a name of its own, and wrap other libraries' as estimators."""
    pairs = models.items() if isinstance(models, Mapping) else [(None, model) for model in models]
    named: dict[str, Any] = {}
    for name, model in pairs:
        is_fitter = comes_from(model, "lifelines")
        if name is None:
            name = type(model).__name__ if is_fitter else " ".join(repr(model).split())
        name = f"{name} ({len(named) + 1})" if str(name) in named else str(name)
        named[name] = wrapped(model)
    if not named:
        raise ArgumentError(notice("no_models_to_compare"))
    return named


class _Fold(NamedTuple):
    """One model's scores on one fold, and the text of one problem of each kind that arose."""

    scores: list[float]
    problems: dict[Hashable, str]


def _score_fold(
    model: Any,
    scorers: Mapping[str, Any],
    X: Any,
    outcome: Outcome,
    is_weighted: bool,
    train: Array,
    test: Array,
) -> _Fold:
    """Fit a copy of the model to the training rows, and take each score on the test rows."""
    score_options = {"sample_weight": outcome.weight[test]} if is_weighted else {}
    scores = dict.fromkeys(scorers, np.nan)
    problems: dict[Hashable, str] = {}
    with collect_warnings() as warnings, in_a_fold():
        try:
            model = fit_fold(model, X, outcome, train)
        except (ValueError, ArgumentTypeError) as error:
            text = str(notice("not_fitted_in_fold", reason=str(error)))
            return _Fold(list(scores.values()), {("fit", kind_of(error)): text})
        X_test = X.take(test, axis=0)
        for name, scorer in scorers.items():
            try:
                scores[name] = scorer(model, X_test, outcome.y[test], **score_options)
            except DataError as error:
                text = str(notice("not_scored_in_fold", score=name, reason=str(error)))
                problems["score", name, kind_of(error)] = text
    for warning in warnings:
        if kind_of(warning) not in ABOUT_ERRORS:
            problems["warning", kind_of(warning)] = str(warning)
    return _Fold(list(scores.values()), problems)
