"""What the earliest entry times say of how a prevalent cohort was recruited."""

from typing import Any

import numpy as np
from scipy import special

from .._utils.messages import define
from ..exceptions import Notice, Remedy, notice
from ..families.entry import known_bias
from ..solvers.base.risk_sets import life_table
from ..target import Outcome
from ..uncertainty import SamplingUnits

_TOO_MANY_ZEROS = 0.005  # a p-value
_SHORT_WAIT = 0.05  # of the median time
_MOST_ROWS = 20_000  # for the log-rank test

define(
    "incident_cases_undeclared",
    "Entry is 0 in {rows}, where length bias and rounding explain about {expected:.0f}. If those "
    "are incident cases, followed from onset, a length-biased method makes survival far too short.",
    Remedy("Mark them in the target, with {setting}.", argument="incident"),
    Remedy("Name the column that marks them, with {setting}.", flag="--incident"),
)
define(
    "incident_and_prevalent_differ",
    "The incident and the prevalent cases have different hazards (log-rank test with entry, "
    "{p_value:p}), so one curve describes neither.",
    "Analyse each kind by itself.",
)


def undeclared_incident_cases(
    outcome: Outcome, units: SamplingUnits, entry_cdf: Any = None
) -> Notice | None:
    """Say so if more of the prevalent rows enter at 0 than rounding can explain.

    Under length bias a lifetime t has its entry within the first step d with the chance d/t. A
    censored time is shorter than the lifetime, which errs on the side of silence. With a known
    distribution of entry H, that chance is H(d)/H(t).
    """
    if outcome.entry is None:
        return None
    subjects = units.subjects * outcome.has_backward_time
    is_zero = (outcome.entry == 0) & (subjects > 0)
    later = (outcome.entry > 0) & (subjects > 0)
    if not is_zero.any() or not later.any():
        return None
    entries, index = np.unique(outcome.entry[later], return_inverse=True)
    # On a grid this is its step. For exact times it is about the gap that one row would fill.
    step = min(entries[0], np.median(np.diff(entries, prepend=0)))
    times = np.append(step, outcome.last_seen.clip(step))
    chance = (
        times if entry_cdf is None or isinstance(entry_cdf, str) else known_bias(entry_cdf)(times)
    )
    expected = subjects @ (chance[0] / chance[1:].clip(1e-300))
    # Where only some entries are rounded, they heap on other values as they do on 0.
    heap = np.bincount(index, subjects[later]).max()
    expected = heap if heap > 3 * expected + 5 else expected
    if special.gammainc(subjects[is_zero].sum(), expected) >= _TOO_MANY_ZEROS:  # Poisson's tail
        return None
    return notice("incident_cases_undeclared", rows=is_zero, expected=expected)


def late_first_entry_p_value(outcome: Outcome) -> float:
    """Return the chance under length bias that nobody enters earlier, as on the age scale."""
    rows = outcome.take(outcome.has_backward_time & (outcome.weight > 0))
    if rows.entry is None or not len(rows):
        return 1.0
    gaps = np.diff(np.unique(rows.entry))
    first = rows.entry.min() - (gaps.min() if len(gaps) else 0.0)  # it may have been rounded up
    if first <= _SHORT_WAIT * np.median(rows.last_seen):  # as after a brief pause in onsets
        return 1.0
    return float(np.prod(1 - first / rows.last_seen))


def kinds_p_value(outcome: Outcome, units: SamplingUnits) -> float:
    """Test that incident and prevalent cases have one hazard, by the log-rank test with entry."""
    if outcome.incident is None or outcome.entry is None:
        return 1.0
    rows = np.flatnonzero(
        (outcome.incident | outcome.has_backward_time) & (outcome.entry < outcome.time)
    )
    rows = rows[outcome.weight[rows] > 0]
    if len(rows) > _MOST_ROWS:  # evenly along the times, whatever the order of the rows
        rows = rows[np.argsort(outcome.time[rows])[:: len(rows) // _MOST_ROWS + 1]]
    part = outcome.take(rows)
    is_incident = outcome.incident[rows]
    if not part.event.any() or is_incident.all() or not is_incident.any():
        return 1.0
    table = life_table(part.time, part.event, part.entry, part.weight)
    places = np.searchsorted(table.times, [part.at_risk_from, part.time], "right")
    leaving = np.bincount(places[1], part.weight * is_incident, len(table.times) + 1)
    share = (leaving.sum() - np.cumsum(leaving))[:-1] / table.at_risk  # of the incident cases
    # Each row's score: its event less its expected events, both taken about that share.
    expected, weighted = (np.append(0.0, np.cumsum(table.hazard * by)) for by in (1.0, share))
    scores = part.event * (is_incident - np.append(0.0, share)[places[1]])
    scores -= is_incident * np.diff(expected[places], axis=0)[0]
    scores += np.diff(weighted[places], axis=0)[0]
    own = units.take(rows)
    variance = (own.independent(part.weight * scores) ** 2).sum()
    if not variance > 1e-12 or not own.correction().df:
        return 1.0
    return float(own.score_correction(1).p_value(part.weight @ scores / np.sqrt(variance)))
