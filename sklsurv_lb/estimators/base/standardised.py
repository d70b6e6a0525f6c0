"""Standardised survival: the mean curve of some rows, had they all had one value of a covariate."""

from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._utils.messages import define
from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...diagnostics.derived_columns import derived_from
from ...exceptions import DataError, DataWarning, Remedy, notice, warn, warning_once_each
from ...inputs.covariates import Table, as_table, column_names, without_weightless_values
from ...inputs.validation import check_aligned, check_times, check_weights, is_single_precision
from ...plotting import draw_curve, get_axes
from .conditional_curves import ConditionalCurves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_VALUES = 20

define(
    "too_many_values_to_standardise",
    "{column!r} has {n_values:,} values.",
    Remedy("Choose with {setting}.", argument="values"),
)
define(
    "derived_column_unchanged",
    "An exact formula, such as a product, ties {columns:named:column} to {column!r}. Only "
    "{column!r} is set, and the rest stay as they were, so the curves are of impossible rows.",
    Remedy(
        "Let the model build such terms from the raw columns, with {setting} or in a {use}.",
        argument="formula",
        use=("Pipeline",),
    ),
)


def standardised_survival(
    model: Any,
    transform: Callable[[Any], Any],
    X: Any,
    covariate: str,
    times: Any,
    *,
    values: Any = None,
    given: float | None = None,
    sample_weight: Any = None,
) -> pd.DataFrame:
    """Do the work of `SurvivalEstimator.standardised_survival`.

    ``transform`` turns a table like X into the model's input, as the steps of a pipeline do.
    """
    check_aligned(X=X, sample_weight=sample_weight)
    table = as_table(X)
    times = check_times(times).ravel()
    weight = check_weights(sample_weight, len(table))
    table = without_weightless_values(table, weight)
    position, values = values_to_set(table, covariate, values)
    latest = times.max(initial=0)
    means = {}
    with warning_once_each():
        for value in values:
            curves = model._curves(transform(with_value(table, position, value)), given)
            model._check_span(curves, latest)
            last = model._level_from(curves, latest)
            if last is not None:
                warn(DataWarning(notice("time_after_follow_up", time=latest, last=last)))
            means[value] = mean_survival(curves, weight, times)
    return pd.DataFrame(means, pd.Index(times, name="time")).rename_axis(columns=covariate)


def values_to_set(table: Table, covariate: Any, values: Any = None) -> tuple[int, list[Any]]:
    """Return a covariate's position and the values to set it to, by default those that occur.

    It warns of any column that was computed from that one, and so ought to change with it.
    """
    names = column_names(table)
    if isinstance(covariate, int | np.integer) and 0 <= covariate < len(names):
        covariate = names[covariate]
    if covariate not in names:
        raise DataError(notice("covariate_absent", column=covariate, columns=names))
    position = names.index(covariate)
    frame = pd.DataFrame(table).infer_objects()
    if values is None:
        values = pd.factorize(frame.iloc[:, position], sort=True)[1].tolist()
        if len(values) > _MOST_VALUES:
            raise DataError(
                notice("too_many_values_to_standardise", column=covariate, n_values=len(values))
            )
    derived = [names[j] for j in derived_from(frame, position)]
    if derived:
        warn(DataWarning(notice("derived_column_unchanged", column=covariate, columns=derived)))
    return position, list(values) if pd.api.types.is_list_like(values) else [values]


def with_value(table: Table, position: int, value: Any) -> Table:
    """Return a copy of a table in which every row has this value in one column."""
    if isinstance(table, np.ndarray) and table.dtype == float and isinstance(value, Real):
        changed = table.copy()
        changed[:, position] = value
        return changed
    frame = pd.DataFrame(table).infer_objects().copy(deep=False)
    dtype = frame.dtypes.iloc[position]
    if isinstance(dtype, pd.CategoricalDtype):
        keeps_type = value in dtype.categories  # pandas would make any other value a missing one
    else:  # a formula reads single precision as the decimals that it stands for
        keeps_type = is_single_precision(dtype) and isinstance(value, Real)
    dtype = dtype if keeps_type else None
    frame.isetitem(position, pd.Series(value, frame.index, dtype=dtype))
    return frame


def mean_survival(curves: ConditionalCurves, weight: Array, times: Array) -> Array:
    """Return the weighted mean of the rows' curves, a block of rows at a time."""
    blocks = curves.blocks(len(times))
    return sum(weight[b] @ curves.take(b).survival(times) for b in blocks) / weight.sum()


def plot_standardised(
    model: Any,
    transform: Callable[[Any], Any],
    X: Any,
    covariate: str,
    ax: "Axes | None",
    **options: Any,
) -> "Axes":
    """Draw `standardised_survival` for as long as every row's stratum was followed."""
    strata = model._strata(model._curves(transform(X)).rows)
    last = model._fitted_follow_up().last[strata].min()
    span = (options.get("given") or model.time_range_[0], last)
    times = np.linspace(*span, 400)
    table = standardised_survival(model, transform, X, covariate, times, **options)
    ax = get_axes(ax)
    for value, column in table.items():
        draw_curve(ax, SurvivalCurve(times, column.to_numpy()), span, f"{covariate} = {value}")
    return ax
