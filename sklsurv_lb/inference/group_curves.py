"""One curve a group, for the tests that compare a quantity read from those curves."""

from collections.abc import Iterable
from typing import Any

from sklearn.base import clone

from .._utils.typing import Array
from ..exceptions import notice, warn
from ..target import Outcome
from .weights import on_rows

# These leave the curve unharmed before the ``time`` that their notice holds.
_HARM_FROM_A_TIME = ("curve_collapses", "risk_set_empty")


def fit_group(estimator: Any, outcome: Outcome, rows: Array, label: Any) -> Any:
    """Fit a copy of an estimator to one group's rows, naming the group in any notice."""
    with on_rows(rows, notice("in_tested_group", label=label)):
        return clone(estimator).fit(None, outcome.y[rows], outcome.weight[rows])


def warn_up_to(warnings: Iterable[Any], time: float) -> None:
    """Issue collected warnings, except those that concern a curve only from ``time`` on."""
    for warning in warnings:
        problem = warning.notice
        if problem.code not in _HARM_FROM_A_TIME or problem.facts["time"] < time:
            warn(warning)
