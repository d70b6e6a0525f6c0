"""Weights in tests: counts written out as subjects, and notices that keep the user's rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils.choices import WEIGHT_KINDS
from .._utils.messages import define
from .._utils.messages.entry import fact
from .._utils.typing import Array
from ..exceptions import (
    DataError,
    DataWarning,
    Notice,
    Remedy,
    collect_warnings,
    notice,
    warn,
    within,
)
from ..inputs.validation import check_option, check_weights
from ..uncertainty import SamplingUnits

MAX_SUBJECTS = 5_000_000
_TESTS_WITH_SURVEY_WEIGHTS = ("LogRankTest", "RestrictedMeanTest", "DifferenceTest")

define(
    "fractional_counts_in_test",
    "{arg.sample_weight} is not whole numbers in {rows}, so it cannot be counts of subjects.",
    Remedy(
        "For sampling weights, set {setting}.",
        argument="weight_kind",
        flag="--weight-kind",
        value="survey",
    ),
)
define(
    "test_takes_only_counts",
    "{arg.sample_weight} is not whole numbers in {rows}, so it cannot be counts of subjects.",
    Remedy(
        'For sampling weights, use {use} and set weight_kind="survey".',
        use=fact("alternatives"),
    ),
)
define(
    "too_many_subjects_for_test",
    "{arg.sample_weight} counts {n_subjects:,.0f} subjects. This test needs a row for each, "
    "and writes out at most {limit:,}.",
    Remedy(
        '{use} takes counts of any size, and sampling weights with weight_kind="survey".',
        use=("LogRankTest", "RestrictedMeanTest"),
    ),
)


def read_weights(sample_weight: Any, n_rows: int, weight_kind: str | None) -> Array | None:
    """Check a test's ``sample_weight``. ``weight_kind`` is None if it takes only counts."""
    if weight_kind is not None:
        check_option("weight_kind", weight_kind, WEIGHT_KINDS)
    if sample_weight is None:
        return None
    weight = check_weights(sample_weight, n_rows)
    fractional = weight != np.rint(weight)
    if fractional.any() and weight_kind is None:
        raise DataError(
            notice(
                "test_takes_only_counts", rows=fractional, alternatives=_TESTS_WITH_SURVEY_WEIGHTS
            )
        )
    if weight_kind is not None and SamplingUnits(weight, weight_kind).are_fractional_counts:
        raise DataError(notice("fractional_counts_in_test", rows=fractional))
    return weight


def write_out(counts: Array) -> Array:
    """Return the row of each subject that the counts stand for."""
    if counts.sum() > MAX_SUBJECTS:
        raise DataError(
            notice("too_many_subjects_for_test", n_subjects=counts.sum(), limit=MAX_SUBJECTS)
        )
    return np.repeat(np.arange(len(counts)), counts.astype(np.intp))


@contextmanager
def on_rows(rows: Array | None, part: Notice | None = None) -> Iterator[None]:
    """Make the errors and warnings of work on ``y[rows]`` name the rows of ``y`` itself.

    ``part`` says what those rows are, such as one group. With no ``rows``, nothing changes.
    """
    if rows is None:
        yield
        return
    try:
        with collect_warnings() as caught:
            yield
    except DataError as error:
        raise _renumbered(error, rows, part).with_traceback(error.__traceback__) from None
    finally:
        for warning in caught:
            warn(_renumbered(warning, rows, part))


def _renumbered(problem: Any, rows: Array, part: Notice | None) -> Any:
    if isinstance(problem, DataError | DataWarning):
        positions = tuple(np.unique(rows[problem.rows]).tolist())
        problem = type(problem)(replace(problem.notice, rows=positions))
    return problem if part is None else within(problem, part)
