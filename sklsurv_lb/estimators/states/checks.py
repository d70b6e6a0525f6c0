"""Checks of a multi-state model: thin risk sets in each state, and the Markov assumption."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.messages import define
from ..._utils.typing import Array
from ...diagnostics.support import Support, WeakSpans
from ...exceptions import Notice, Remedy, notice
from ...solvers.states.counts import MoveTable
from ...target import Outcome
from ..base.copies import fit_copy
from ..cox import DelayedEntryCox

# The later states always begin thin, which matters only if much probability is in them by then.
_LARGEST_STEP = 0.05
_MOST_UNOBSERVED = 0.05  # of the span of a prediction

define(
    "state_fragile",
    "The move from {state!r} at time {time:g} has only {at_risk} at risk, far fewer than later, "
    "and it shifts {share:.0%} of the probability.",
    Remedy("Begin after {later:g}, with {setting} or start.", argument="given"),
    python_only=True,
)
define(
    "state_unobserved",
    "Nobody in {state!r} is under observation between times {begin:g} and {end:g}, although the "
    "prediction has up to {share:.0%} in that state. It assumes that none of them moves.",
)


def weak_spots(
    support: Support, table: MoveTable, states: list[Any], state: int, given: float, until: float
) -> Iterator[Notice]:
    """Yield the worst fragile move and unobserved span that bear on the curves from a start."""
    spans, shift = _fragile_moves(support, table, state, given, until)
    if len(shift):
        worst = np.argmax(shift)
        # From a later start, a thin risk set after it may hold more of the probability.
        later, left = given, spans
        while len(left.time):
            later = max(left.sound_from.max(), left.time.max())
            left = _fragile_moves(support, table, state, later, until)[0]
        yield notice(
            "state_fragile",
            state=states[spans.group[worst]],
            time=spans.time[worst],
            at_risk=int(spans.at_risk[worst]),
            share=shift[worst],
            later=later,
        )
    table = table.between(given, until)
    shares = table.shares(state)
    # Nobody leaves a state while nobody is in it, so its share is greatest as such a span ends.
    seen = np.flatnonzero(support.n_subjects)
    breaks = support.breaks
    group = np.concatenate([seen, breaks[0], seen])
    begin = np.concatenate([np.zeros(len(seen)), breaks[1], support.last[seen]]).clip(given)
    end = np.concatenate([support.first[seen], breaks[2], np.full(len(seen), until)])
    end = end.clip(max=until)
    share = shares[np.searchsorted(table.times, end), group]
    missed = share * (end - begin).clip(0)
    if missed.max() > _MOST_UNOBSERVED * max(until - given, 0):
        worst = np.argmax(missed)
        span = {"begin": begin[worst], "end": end[worst], "share": share[worst]}
        yield notice("state_unobserved", state=states[group[worst]], **span)


def _fragile_moves(
    support: Support, table: MoveTable, state: int, given: float, until: float
) -> tuple[WeakSpans, Array]:
    """Return the moves from thin risk sets that shift much probability, and how much."""
    table = table.between(given, until)
    spans = support.fragile_events
    spans = spans.take((spans.time > given) & (spans.time <= until))
    shares = table.shares(state)[np.searchsorted(table.times, spans.time), spans.group]
    shift = shares / spans.at_risk
    return spans.take(shift > _LARGEST_STEP), shift[shift > _LARGEST_STEP]


def arrival_test(
    outcome: Outcome, arrival: Array, covariates: pd.DataFrame, weight_kind: str
) -> dict[str, float]:
    """Test whether one transition's hazard depends on when its state was entered.

    A column ``stratum`` of the covariates has its own baseline hazards.
    """
    strata = ["stratum"] if "stratum" in covariates else None
    varied = covariates.loc[:, (covariates.nunique() > 1) | (covariates.columns == "stratum")]
    cox = DelayedEntryCox(strata=strata, weight_kind=weight_kind)
    line = fit_copy(cox, varied.assign(arrival=arrival), outcome).summary().loc["arrival"]
    counts = {"stays": len(arrival), "events": outcome.weight @ outcome.event}
    return counts | line[["coef", "se", "p"]].to_dict()
