"""The Cox models from which a design chooses."""

from typing import Any, NamedTuple

import numpy as np

from .._utils.typing import Array
from ..estimators.cox import DelayedEntryCox
from ..exceptions import DataError
from ..solvers.nonparametric.innermost import Atoms, fit_turnbull, to_atoms
from ..target import intervals, make_interval_target, make_target, windows
from .work import Work

STRATUM = " stratum"  # no column of a user's begins with a space


class Cox(NamedTuple):
    """An unfitted model, the target to give it, and its name in a methods paragraph.

    ``checker`` is a model that can test proportional hazards on the same target. ``fitted`` is the
    model with all the terms, if that is already at hand. Its ratios are of the ``rate``.
    """

    model: Any
    y: Array
    words: str
    checker: DelayedEntryCox | None = None
    fitted: Any = None
    rate: str = "hazard"
    title: str = "The Cox model"  # in a warning


def any_entry(work: Work) -> Cox:
    """Return the model that holds for any pattern of entry, and takes strata and clusters."""
    strata = None if work.study.strata is None else STRATUM
    model = DelayedEntryCox(strata=strata, weight_kind=work.options.weight_kind)
    late = " with delayed entry" * work.found.late
    words = f"Cox's (1972) model{late}, with Efron's (1977) handling of ties"
    return Cox(model, work.study.plain, words, model)


def backwards(y: Array) -> Array:
    """Put times with windows on the clock log(H/t), where H is just after the last of them.

    A cutoff is then a late entry, and hazards are the reversed hazards of the times as given. Those
    do not depend on the share of events after H, of which the data say nothing.
    """
    time, entry, cutoff = windows(y)
    if not time.all():
        raise DataError("There is an event at time 0 in {rows}. Use a finer unit.", time == 0)
    horizon = np.clip(cutoff.max(), 1.001 * time.max(), 1.05 * time.max())
    with np.errstate(divide="ignore"):
        time, opens, closes = np.log(horizon / np.abs(np.clip([time, cutoff, entry], 0, horizon)))
    opens *= 1 - 1e-9  # a window holds its ends
    return make_target(time, entry=opens, cutoff=closes if np.isfinite(closes).any() else None)


def end_to_end(y: Array, strata: Array) -> Array:
    """Put strata of intervals one after another on a clock, so that each has its own baseline.

    The likelihood is given entry and depends only on the order of the times, so this is exact.
    Shen's adjustment is made here, within each stratum.
    """
    atoms = to_atoms(*intervals(y))
    first, order = atoms.first.copy(), np.argsort(strata, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
        if np.ptp(atoms.entry[rows]):
            own = to_atoms(*intervals(y[rows]))
            adjusted = fit_turnbull(own, np.ones(len(rows)), True, 1.0, 1).first_atom
            first[rows] = _on_clock(adjusted, own, atoms)
    shift = strata * (2.0 * len(atoms.times) + 2)
    right = np.where(atoms.stop > first, atoms.stop, np.inf)
    return make_interval_target(first + shift, right + shift, atoms.entry + shift)


def _on_clock(places: Array, own: Atoms, common: Atoms) -> Array:
    return 2 * np.searchsorted(common.times, own.times[places // 2]) + places % 2
