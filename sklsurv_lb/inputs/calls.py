"""The arguments of ``fit`` and ``score``, and calls that were meant for another library.

Plain times are a valid ``y``, so lifelines' ``fit(durations, events)`` would be read as covariates
and times.
"""

import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import sparse

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import ArgumentTypeError, DataError, DataWarning, Remedy, notice, warn
from ..target.build import has_target_fields
from .frames import to_pandas

_KEYWORDS_OF_LIFELINES = (
    "durations",
    "event_observed",
    "entry",
    "weights",
    "duration_col",
    "event_col",
    "entry_col",
    "weights_col",
)
_NAME_THE_COLUMNS = Remedy(
    "The columns of an array are called x0, x1 and so on. To see the names that a transformer gave "
    'them, call set_output(transform="pandas") on the pipeline.',
    argument="X",
)

define(
    "keyword_of_lifelines",
    "{keyword}= is lifelines' argument. Here the outcome is one target: build it with "
    "y = make_target(time, event, entry), and give any weights as sample_weight.",
    python_only=True,
)
define(
    "target_given_as_groups",
    "The first argument is a target, but a test takes the groups first: fit(groups, y).",
    python_only=True,
)
define(
    "third_argument_is_strata",
    "The third argument of {method}.fit is strata, so these numbers are taken as the labels of "
    "strata, and not as weights.",
    Remedy("Name it: strata= or {setting}.", argument="sample_weight"),
    python_only=True,
)
define(
    "target_not_given",
    "This estimator requires y to be passed, but the target y is None.",
    Remedy("Call fit(y) or fit(X, y), with y from make_target.", argument="y"),
    python_only=True,
)
define(
    "times_given_as_covariates",
    "X must be a table with a row for each subject.",
    Remedy(
        "Reshape your data or, for the curve at some times, call survival_function(times).",
        use=("survival_function",),
    ),
    python_only=True,
)


def forget_fit(estimator: Any) -> None:
    """Delete the public attributes of any earlier fit, so that none outlasts a new one."""
    for name in [name for name in vars(estimator) if name.endswith("_")]:
        delattr(estimator, name)


def sort_arguments(X: Any, y: Any) -> tuple[Any, Any]:
    """Read ``fit(y)`` as ``fit(None, y)``, and refuse an ``X`` that is no table of covariates."""
    if X is None and y is not None:
        return X, y
    table = to_pandas(X)
    names = list(table.columns) if isinstance(table, pd.DataFrame) else []
    is_one_dimensional = X is not None and _dimensions(table) == 1
    if y is None:
        if not is_one_dimensional and not {"time", "left"} & set(names):
            raise DataError(notice("target_not_given"))
        return None, X
    # A lone covariate may be called "time", so long as y is plainly the target.
    is_target = has_target_fields(names) and (len(names) > 1 or _plain_values(y) is not None)
    if is_target or _is_structured(table):
        raise DataError(notice("target_given_as_covariates"))
    if is_one_dimensional:
        raise DataError(notice("covariates_one_dimensional"))
    refuse_events_as_times(y)
    return X, y


def refuse_times_as_rows(X: Any) -> None:
    """Refuse lifelines' ``predict(times)``, which a model that ignores X would answer wrongly."""
    table = to_pandas(X)
    if X is not None and _dimensions(table) < 2 and not _is_structured(table):
        raise DataError(notice("times_given_as_covariates"))


def refuse_events_as_times(y: Any) -> None:
    """Refuse a second argument that is nothing but zeros and ones."""
    values = _plain_values(y)
    if values is not None and (values == 0).any() and ((values == 0) | (values == 1)).all():
        raise DataError(notice("events_given_as_times"))


def refuse_times_as_groups(labels: list[Any], y: Any) -> None:
    """Refuse plain times beside numeric labels that are too many to be groups."""
    values = _plain_values(y)
    if values is None or not all(isinstance(label, int | float) for label in labels):
        return
    if len(labels) > max(4, len(values) / 2):
        raise DataError(notice("times_given_as_groups", n_labels=len(labels), n_rows=len(values)))


def refuse_target_as_groups(groups: Any) -> None:
    """Refuse a test's ``fit(y, groups)``."""
    if _is_structured(groups):
        raise DataError(notice("target_given_as_groups"))


def explain_slips(cls: Any) -> None:
    """Have a class's own ``fit`` answer lifelines' keywords, and say what a column x16 is."""
    fit = vars(cls).get("fit")
    if fit is None or not cls.__module__.startswith("sklsurv_lb."):  # a user's fit is their own
        return

    @wraps(fit)
    def explained_fit(self: Any, *arguments: Any, **options: Any) -> Any:
        foreign = [name for name in options if name in _KEYWORDS_OF_LIFELINES]
        if foreign and foreign[0] not in inspect.signature(fit).parameters:
            raise ArgumentTypeError(notice("keyword_of_lifelines", keyword=foreign[0]))
        try:
            return fit(self, *arguments, **options)
        except DataError as error:
            X = arguments[0] if arguments else options.get("X")
            facts = error.notice.facts
            columns = facts.get("columns") or [facts.get("column")]
            is_array = isinstance(X, np.ndarray) or sparse.issparse(X)
            is_unnamed = is_array and re.fullmatch(r"x\d+", str(columns[0]))
            if not is_unnamed or _NAME_THE_COLUMNS in error.notice.remedies:
                raise
            named = replace(error.notice, remedies=(*error.notice.remedies, _NAME_THE_COLUMNS))
            raise type(error)(named).with_traceback(error.__traceback__) from None

    cls.fit = explained_fit


def _is_structured(values: Any) -> bool:
    return bool(getattr(getattr(values, "dtype", None), "names", None))


def _dimensions(values: Any) -> int:
    return len(getattr(values, "shape", None) or np.asarray(values, dtype=object).shape)


def _plain_values(y: Any) -> Array | None:
    """Return a ``y`` that is one column of numbers, and None for any other."""
    y = to_pandas(y)
    if isinstance(y, pd.DataFrame) and (y.shape[1] != 1 or has_target_fields(y.columns)):
        return None
    values = np.asarray(y)
    is_column = values.ndim > 0 and values.size == len(values)
    return values.ravel() if is_column and values.dtype.kind in "biuf" else None


def strata_come_third[Fit: Callable[..., Any]](fit: Fit) -> Fit:
    """Make a ``fit(groups, y, strata)`` warn of unnamed numbers there, which may be weights."""

    @wraps(fit)
    def checked_fit(test: Any, *arguments: Any, **options: Any) -> Any:
        if len(arguments) == 3 and "sample_weight" not in options:
            values = np.asarray(to_pandas(arguments[2]))
            if values.dtype.kind in "iuf" and not np.isin(values, (0, 1)).all():
                warn(DataWarning(notice("third_argument_is_strata", method=type(test).__name__)))
        return fit(test, *arguments, **options)

    return cast(Fit, checked_fit)
