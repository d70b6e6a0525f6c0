"""Weights in tests: counts written out as subjects, and messages that keep the user's rows."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, collect_warnings, warn
from ..inputs.validation import check_option, check_weights
from ..resampling import WEIGHT_KINDS

T = TypeVar("T")
MOST_SUBJECTS = 5_000_000


def read_weights(sample_weight: Any, n: int, kind: str | None) -> Array | None:
    """Check a test's ``sample_weight``. ``kind`` is None for a test that takes only counts."""
    if kind is not None:
        check_option("weight_kind", kind, WEIGHT_KINDS)
    if sample_weight is None:
        return None
    weight = check_weights(sample_weight, n)
    fractions = weight != np.rint(weight)
    if kind != "survey" and fractions.any():
        where = "" if kind else "use LogRankTest, RestrictedMeanTest or QuasiIndependenceTest and "
        raise DataError(
            "sample_weight is not whole numbers in {rows}, so it cannot be counts of subjects. "
            f'For sampling weights, {where}set weight_kind="survey".',
            fractions,
        )
    return weight


def write_out(counts: Array) -> Array:
    """Return the row of each subject that the counts stand for."""
    if counts.sum() > MOST_SUBJECTS:
        raise DataError(
            f"sample_weight counts {counts.sum():,.0f} subjects. This test needs a row for each, "
            f"and writes out at most {MOST_SUBJECTS:,}. LogRankTest and RestrictedMeanTest take "
            'counts of any size, and sampling weights with weight_kind="survey".'
        )
    return np.repeat(np.arange(len(counts)), counts.astype(np.intp))


def on_rows(rows: Array | None, work: Callable[..., T], *arguments: Any, prefix: str = "") -> T:
    """Do work on ``y[rows]``. Its errors and warnings name the rows of ``y``, after a prefix."""
    if rows is None:
        return work(*arguments)
    try:
        with collect_warnings() as caught:
            return work(*arguments)
    except DataError as error:
        raise _moved(error, rows, prefix).with_traceback(error.__traceback__) from None
    finally:
        for warning in caught:
            warn(_moved(warning, rows, prefix))


def _moved(problem: Any, rows: Array, prefix: str) -> Any:
    if not isinstance(problem, DataError | DataWarning):
        return type(problem)(prefix + str(problem))
    moved = type(problem)(prefix + problem.template, np.bincount(rows[problem.rows]))
    vars(moved).update(vars(problem) | vars(moved))
    return moved
