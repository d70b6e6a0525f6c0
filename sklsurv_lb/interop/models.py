"""Several models, scored on the same folds by the same scorers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.model_selection import StratifiedGroupKFold, check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from .._utils.nesting import weight_name
from .._utils.typing import Array, Seed
from ..exceptions import DataError, DataWarning, collect_warnings, warn
from ..inputs.covariates import as_table
from ..inputs.validation import (
    check_aligned,
    check_labels,
    check_lengths,
    check_option,
    check_weights,
)
from ..metrics import EventStratifiedKFold
from ..plotting import draw_intervals, get_axes
from ..resampling import generator
from ..target import check_target, is_event
from .choice import choose_scorers, is_start_stop
from .estimator import LifelinesEstimator

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class ModelComparison:
    """What `compare_models` returns. It prints as its table. Higher is better in every score.

    Attributes
    ----------
    horizon : float or list or None
        That of the forward scores.
    notes : dict
        By model, the errors and warnings of its fits and scores.
    """

    _models: list[str]
    _scorers: list[str]
    _scores: Array  # by model, fold and scorer
    horizon: Any
    notes: dict[str, list[str]]

    @property
    def folds(self) -> pd.DataFrame:
        """Every score, with a row for each model and fold."""
        places = [self._models, range(self._scores.shape[1])]
        index = pd.MultiIndex.from_product(places, names=["model", "fold"])
        return pd.DataFrame(self._scores.reshape(len(index), -1), index, self._scorers)

    @property
    def table(self) -> pd.DataFrame:
        """Each score's mean over folds, and in ``<score>_sd`` its spread; best first by the first.

        A model that failed on any fold has no mean.
        """
        columns: dict[str, Array] = {}
        for name, scores in zip(self._scorers, np.moveaxis(self._scores, 2, 0), strict=True):
            columns |= {
                name: scores.mean(axis=1),
                f"{name}_sd": pd.DataFrame(scores).std(axis=1, skipna=False).to_numpy(),
            }
        table = pd.DataFrame(columns, pd.Index(self._models, name="model"))
        return table.sort_values(self._scorers[0], ascending=False, kind="stable")

    def summary(self) -> pd.DataFrame:
        """Return `table`."""
        return self.table

    def plot(self, ax: "Axes | None" = None, *, score: str | None = None) -> "Axes":
        """Draw one score, by default the first: its mean, its spread, and a tick for each fold."""
        score = self._scorers[0] if score is None else score
        check_option("score", score, self._scorers)
        table, ax = self.table, get_axes(ax)
        mean, spread = table[score], table[f"{score}_sd"]
        for row, name in enumerate(table.index):
            values = self.folds.loc[name, score]
            ax.plot(values, np.full(len(values), row), "|", color="0.55")
        draw_intervals(ax, table.index, mean, mean - spread, mean + spread)
        ax.set_xlabel(f"{score}: mean ± SD over folds (higher is better)")
        return ax

    def __repr__(self) -> str:
        return self.table.to_string(float_format="{:.4f}".format)

    def _repr_html_(self) -> str:
        return (
            f'<div class="tex2jax_ignore">{self.table.to_html(float_format="{:.4f}".format)}</div>'
        )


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

    Parameters
    ----------
    models : dict by name, or list
        Estimators, pipelines, searches, or lifelines fitters.
    scoring : name or scorer, or a list or dict of them, optional
        The names are those of `get_scorer`. By default: the log-likelihood; for right-censored
        rows the forward scores and conditional concordance; and the population's Brier score if
        the entry times look length-biased (smooth test, p > 0.2). For competing risks they are the
        log-likelihood and each cause's forward Brier score.
    horizon : float or list, optional
        For the forward scores. By default `metrics.forward_horizon` of all the rows.
    cv : int, splitter or list of splits
        A number gives shuffled folds that share the events evenly.
    groups : array-like, optional
        Labels of rows that must stay in one fold, such as a subject's start-stop rows. Those
        have no forward scores. A model that takes ``cluster`` is given the labels.
    sample_weight : array-like, optional
        For both fitting and scoring.
    random_state : int, Generator or None
        For the folds.
    n_jobs : int or None

    Examples
    --------
    >>> import sklsurv_lb as slb
    >>> law = slb.Distribution("weibull", 2)
    >>> made = slb.simulate.prevalent_cohort(300, law, X=[[0], [1]], coef=[1], random_state=0)
    >>> models = [slb.ParametricSurvival("exponential"), slb.ParametricSurvival()]
    >>> compare_models(models, made.X, made.y).table.index[0]
    'ParametricSurvival()'
    """
    check_aligned(X=X, y=y, groups=groups, sample_weight=sample_weight)
    table, y, named = as_table(X), check_target(y), _name(models)
    check_lengths(X=len(table), y=len(y))
    weight = None if sample_weight is None else check_weights(sample_weight, len(y))
    codes = None if groups is None else check_labels(groups, len(y))[0]
    scoring, horizon = choose_scorers(scoring, horizon, y, weight, is_start_stop(y, codes))
    splits = _splits(cv, table, y, codes, random_state)
    found = Parallel(n_jobs=n_jobs)(
        delayed(_fold)(model, scoring, table, y, weight, codes, *split)
        for model in named.values()
        for split in splits
    )
    scores = np.reshape([values for values, _ in found], (len(named), len(splits), -1))
    notes = {}
    for i, name in enumerate(named):
        own = (said for _, fold in found[i * len(splits) : (i + 1) * len(splits)] for said in fold)
        if said := list({note[:30]: note for note in own}.values()):
            notes[name] = said
            warn(DataWarning(f"{name}, in cross-validation (rows are a fold's): {' '.join(said)}"))
    if np.isnan(scores).all():
        raise DataError(f"No model could be scored. {next(iter(notes.values()))[0]}")
    return ModelComparison(list(named), list(scoring), scores, horizon, notes)


def _is_foreign(model: Any) -> bool:
    return type(model).__module__.startswith("lifelines")


def _name(models: Any) -> dict[str, Any]:
    pairs = list(models.items()) if isinstance(models, Mapping) else [(None, m) for m in models]
    named: dict[str, Any] = {}
    for name, model in pairs:
        foreign = _is_foreign(model)
        if name is None:
            name = type(model).__name__ if foreign else " ".join(repr(model).split())
        name = f"{name} ({len(named) + 1})" if str(name) in named else str(name)
        if isinstance(model, Pipeline) and _is_foreign(model[-1]):
            label, last = model.steps[-1]
            model = Pipeline([*model.steps[:-1], (label, LifelinesEstimator(last))])
        named[name] = LifelinesEstimator(model) if foreign else model
    if not named:
        raise ValueError("models is empty.")
    return named


def _splits(cv: Any, X: Any, y: Array, codes: Array | None, random_state: Seed) -> list[Any]:
    if not isinstance(cv, int | np.integer):
        return list(check_cv(cv).split(X, y, codes))
    shuffled = {"shuffle": True, "random_state": int(generator(random_state).integers(2**31))}
    if codes is None:
        return list(EventStratifiedKFold(cv, **shuffled).split(X, y))
    return list(StratifiedGroupKFold(cv, **shuffled).split(X, is_event(y), codes))


def _name_for_groups(model: Any) -> str | None:
    """Return the argument by which a model keeps a group together in its own folds, if any."""
    if hasattr(model, "refit"):
        return "groups" if "Group" in type(model.cv).__name__ else None
    last = model[-1] if isinstance(model, Pipeline) else model
    takes = has_fit_parameter(getattr(last, "estimator", last), "cluster")
    named = weight_name(model).replace("sample_weight", "cluster")
    return named if takes and not hasattr(last, "refit") else None


def _fold(
    model: Any,
    scoring: Mapping[str, Any],
    X: Any,
    y: Array,
    weight: Any,
    codes: Any,
    train: Any,
    test: Any,
) -> tuple[list[float], list[str]]:
    """Return one model's scores on one fold, and what went wrong."""
    scores, errors = dict.fromkeys(scoring, np.nan), []
    fitting = {} if weight is None else {weight_name(model): weight[train]}
    if codes is not None and (name := _name_for_groups(model)):
        fitting[name] = codes[train]
    scored = {} if weight is None else {"sample_weight": weight[test]}
    with collect_warnings() as caught:
        try:
            model = clone(model).fit(X.take(train, axis=0), y[train], **fitting)
        except ValueError as error:
            return list(scores.values()), [f"It could not be fitted: {error}"]
        for name, scorer in scoring.items():
            try:
                scores[name] = scorer(model, X.take(test, axis=0), y[test], **scored)
            except DataError as error:
                errors.append(f"It has no {name}: {error}")
    return list(scores.values()), errors + [str(warning) for warning in caught]
