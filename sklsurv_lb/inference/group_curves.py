"""One curve a group, for the tests that compare a quantity read from those curves."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn.base import clone

from .._utils.typing import Array
from ..diagnostics.support import Support
from ..estimators.base.estimation import estimates_of
from ..exceptions import ResamplingWarning, collect_warnings, notice, warn, within
from ..resampling import seed_sequence, substream
from ..target import Outcome
from ..uncertainty import Estimates, Quantities
from .weights import on_rows

# These leave the curve unharmed before the ``time`` that their notice holds.
_HARM_FROM_A_TIME = ("curve_collapses", "risk_set_empty")


def fit_groups(test: Any, estimator: Any, outcome: Outcome, used: Array) -> list[Any]:
    """Fit a copy of an estimator to each of a test's groups, naming the group in any notice."""
    is_linked = outcome.links(test._codes)
    models = []
    for code, label in enumerate(test.groups_):
        rows = np.flatnonzero(used & (test._codes == code))
        group = outcome.group(rows, is_linked=is_linked)
        with on_rows(rows, notice("in_tested_group", label=label)):
            units = test._units(group)
            units.need_enough()
            models.append(clone(estimator).fit(None, group))
    return models


def shared_df(test: Any, outcome: Outcome | None = None) -> float | None:
    """Return the whole sample's degrees of freedom, if a test's groups share sampling units."""
    outcome = test._outcome if outcome is None else outcome
    return test._units(outcome).correction().df if outcome.links(test._codes) else None


def group_estimates(
    test: Any, quantities: Quantities, outcome: Outcome | None = None
) -> list[Estimates]:
    """Return each group's figures. Groups that share clusters are resampled together."""
    options = {
        n: getattr(test, n) for n in ("n_resamples", "n_jobs", "progress") if hasattr(test, n)
    }
    seed = seed_sequence(getattr(test, "random_state", 0))
    is_linked = shared_df(test, outcome) is not None
    groups = []
    for code, (label, model) in enumerate(zip(test.groups_, test.estimators_, strict=True)):
        options["random_state"] = substream(seed, 0 if is_linked else code)
        with collect_warnings() as caught:
            groups.append(estimates_of(model, quantities, level=test.level, **options))
        for warning in caught:
            if isinstance(warning, ResamplingWarning):  # fit has given the others
                warn(within(warning, notice("in_tested_group", label=label)))
    return groups


def warn_of_comparison(
    warnings: Iterable[Any], support: Support, labels: list[Any], start: float | None, time: float
) -> None:
    """Issue the warnings of the groups' fits that bear on their curves up to ``time``.

    Whether the curves are fragile, or comparable at all, is asked of all the groups together, so
    that one start is suggested for them all.
    """
    for warning in warnings:
        problem = warning.notice
        is_later = problem.code in _HARM_FROM_A_TIME and problem.facts["time"] >= time
        if not is_later and problem.code not in ("curve_fragile", "entries_continue_other_rows"):
            warn(warning)
    support.check_comparison(labels, start, time)
