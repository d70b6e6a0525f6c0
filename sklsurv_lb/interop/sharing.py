"""A fitted model without the rows that it was fitted to, so that it can leave the hospital."""

import inspect
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any, NoReturn, TypeVar

from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.nesting import last_step
from ..estimators.adjusted.population import has_one_ratio
from ..estimators.adjusted.survival import AdjustedSurvival
from ..estimators.cox.fit import CoxFit
from ..exceptions import ArgumentTypeError, DataError, DataWarning, notice, warn
from .pipelines import SurvivalView
from .wrapping import comes_from

Model = TypeVar("Model")

# The attributes in which this library's estimators keep something of each row or cluster.
_OF_ROWS = frozenset(
    """_training _units _time _event _entry _codes _windows _limits _atoms _merged _parts _cell
    _counts _any_event _stratum_codes _groups _histories _X _by_state weights_""".split()  # noqa: SIM905
)
# scikit-learn's classes that keep only summaries of columns, or other estimators.
_WITHOUT_ROWS = frozenset(
    """Pipeline ColumnTransformer FeatureUnion GridSearchCV RandomizedSearchCV HalvingGridSearchCV
    HalvingRandomSearchCV FunctionTransformer StandardScaler MinMaxScaler MaxAbsScaler
    RobustScaler PowerTransformer SimpleImputer MissingIndicator OneHotEncoder OrdinalEncoder
    PolynomialFeatures SplineTransformer KBinsDiscretizer VarianceThreshold SelectKBest
    SelectPercentile SelectFdr SelectFpr SelectFwe PCA
    FrozenEstimator""".split()  # noqa: SIM905
)

define(
    "rows_were_removed",
    "This needs the training rows, which without_rows has removed. Ask the original model.",
    python_only=True,
)
define(
    "not_a_model_to_share",
    "without_rows takes a fitted estimator, pipeline or search; got {model}.",
    python_only=True,
)
define(
    "inner_model_may_hold_rows",
    "This library's copy of the rows is removed, but {models:and} may hold rows too.",
    python_only=True,
)
define(
    "mean_curve_holds_rows",
    "The curve of AdjustedSurvival is a mean over the rows, so it keeps each one's weight and what "
    "{model} makes of its covariates. Share a table of the curve instead.",
    python_only=True,
)


class RemovedRows:
    """What stands where rows were. Any use of it says why they are gone."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise DataError(notice("rows_were_removed"))

    __array__ = __iter__ = __len__ = __getitem__ = _refuse

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):  # as pickle and copy ask
            raise AttributeError(name)
        self._refuse()


def without_rows[Model](model: Model) -> Model:
    """Return a copy of a fitted model that predicts the same, and holds none of its training rows.

    A fitted model keeps rows for its confidence intervals, residuals and warnings. In the copy
    whatever needs them is refused, and a prediction no longer warns of a thin risk set.

    What remains is what predictions are made from, so the copy is not anonymous in a legal sense:

    - coefficients, their covariance, the means of the columns and the levels of factors;
    - the times and sizes of the steps of a nonparametric curve or a Cox baseline, which are the
      times of events (in Vardi's curve, of censoring too), and a product-limit curve's life table;
    - the end of follow-up, and the spans in which nobody was at risk;
    - a formula's knots, and the least, median and greatest value of each of its variables;
    - the cut points of boosted trees;
    - for `AdjustedSurvival`, the distribution of the log hazard ratio in the population.

    Parameters
    ----------
    model : fitted estimator, ``Pipeline`` or search
        It is not changed.

    Returns
    -------
    fitted estimator
        The copy, to be pickled. If it holds another library's model, or a transformer that is not
        known to keep only summaries, a warning says that this may hold rows.

    See Also
    --------
    as_survival : The survival methods of a fitted pipeline or search.

    Examples
    --------
    >>> import pickle
    >>> import sklsurv_lb as slb
    >>> df = slb.datasets.load_senators()
    >>> model = slb.DelayedEntryCox().fit(slb.make_target(df.exit, df.event, df.entry))
    >>> pickle.loads(pickle.dumps(slb.without_rows(model))).median_ == model.median_
    True
    """
    if hasattr(model, "test") or not isinstance(model, BaseEstimator | SurvivalView):
        raise ArgumentTypeError(notice("not_a_model_to_share", model=type(model).__name__))
    if isinstance(model, BaseEstimator):
        check_is_fitted(model)
    copy = deepcopy(model)
    foreign = []
    for part in list(_models_in(copy, set())):
        if comes_from(part, "sklsurv_lb"):
            _remove_rows(part)
        elif _may_hold_rows(part):
            foreign.append(type(part).__name__)
    if foreign:
        warn(DataWarning(notice("inner_model_may_hold_rows", models=sorted(set(foreign)))))
    return copy


def _models_in(thing: Any, seen: set[int]) -> Iterator[Any]:
    """Yield the models in a nest, each once. Other libraries' learners are not opened."""
    if id(thing) in seen:
        return
    seen.add(id(thing))
    if isinstance(thing, BaseEstimator | SurvivalView) or comes_from(thing, "lifelines"):
        yield thing
        if comes_from(thing, "sklsurv_lb") or type(thing).__name__ in _WITHOUT_ROWS:
            yield from _models_in(vars(thing), seen)
    elif inspect.ismethod(thing):  # such as a fitted imputer's transform, given as a function
        yield from _models_in(thing.__self__, seen)
    elif isinstance(thing, dict | list | tuple):
        for item in thing.values() if isinstance(thing, dict) else thing:
            yield from _models_in(item, seen)


def _may_hold_rows(model: Any) -> bool:
    """Say whether another library's model is fitted, and not known to keep only summaries."""
    # lifelines' Cox model keeps its fit in an inner one.
    is_fitted = any(name.endswith("_") or name in ("weights", "_model") for name in vars(model))
    return is_fitted and type(model).__name__ not in _WITHOUT_ROWS


def _remove_rows(model: Any) -> None:
    state = vars(model)
    if isinstance(model, AdjustedSurvival) and "estimator_" in state:
        inner = last_step(model.estimator_)[0]
        if inner._has_covariates() and not has_one_ratio(inner):
            warn(DataWarning(notice("mean_curve_holds_rows", model=type(inner).__name__)))
    if state.get("_support") is not None:
        model._start_of_all_strata = model._common_start()
        model._follow_up = tuple(model._fitted_follow_up()[:4])
        model._support = None
    for name in _OF_ROWS.intersection(state):
        if state[name] is not None:
            state[name] = RemovedRows()
    if isinstance(state.get("_fit"), CoxFit) and model._fit.influence is not None:
        model._fit = replace(model._fit, influence=RemovedRows())
