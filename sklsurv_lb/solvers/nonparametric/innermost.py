"""The innermost intervals of truncated, interval-censored rows, and their NPMLE.

The time axis is cut into *atoms*: atom 2k is the k-th distinct time, and atom 2k + 1 the open gap
after it. Open and closed ends then need no special cases. A row is known to survive the atoms from
``entry`` up to ``first``, and fails in one from ``first`` up to ``stop`` (ends excluded).
"""

from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array
from ...curve import SurvivalCurve
from .turnbull import MAX_ITER, TOL, solve_hazards


class Atoms(NamedTuple):
    """Rows as ranges of atoms. A right-censored row has ``stop == first``.

    ``times`` holds the distinct finite times. The other fields have the shape (n_rows,).
    """

    times: Array
    entry: Array
    first: Array
    stop: Array


class TurnbullFit(NamedTuple):
    """Turnbull's NPMLE, as a hazard on each innermost interval.

    Attributes
    ----------
    lefts, rights, hazard : ndarray of shape (n_intervals,)
        The ends of the intervals, and the cumulative hazard across each, which may be infinite.
    first_atom : ndarray of shape (n_rows,)
        The rows' ``first`` after any adjustment.
    places : ndarray of shape (3, n_rows)
        The number of innermost intervals before each row's entry, before its interval, and up to
        its end.
    gap : float
        The largest violation of the conditions for a maximum.
    n_iter : int
    """

    lefts: Array
    rights: Array
    hazard: Array
    first_atom: Array
    places: Array
    gap: float
    n_iter: int

    def curve(self, start: float = -np.inf) -> SurvivalCurve:
        """Return the curve given T > start. It exists even after a collapse."""
        kept = (self.hazard > 0) & (self.rights > start)
        lefts = self.lefts[kept]
        rights = self.rights[kept]
        step_survival = np.exp(-self.hazard[kept])
        if len(lefts) and lefts[0] < start:
            # The start cuts an interval, whose mass is taken to be spread evenly.
            share = (start - lefts[0]) / (rights[0] - lefts[0])
            lefts[0] = start
            step_survival[0] = step_survival[0] / (1 - share * (1 - step_survival[0]))
        return SurvivalCurve(rights, np.cumprod(step_survival), lefts)

    def row_hazards(self) -> tuple[Array, Array]:
        """Return each row's hazard from entry to its interval, and inside it (infinite if open)."""
        is_infinite = np.isinf(self.hazard)
        finite = np.append(0.0, np.cumsum(np.where(is_infinite, 0.0, self.hazard)))[self.places]
        infinite = np.append(0, np.cumsum(is_infinite))[self.places]
        certain = (infinite[2] > infinite[1]) | (self.places[2] == self.places[1])
        return finite[1] - finite[0], np.where(certain, np.inf, finite[2] - finite[1])


def to_atoms(left: Array, right: Array, entry: Array) -> Atoms:
    """Encode rows. ``entry`` is minus infinity where there is none."""
    times, rank = np.unique(np.concatenate([left, right, entry]), return_inverse=True)
    if np.isinf(times[0]):  # minus infinity is not an atom
        rank = rank - 1
    at_left, at_right, at_entry = 2 * rank.reshape(3, -1)
    # An interval is open on the left, so it begins in the gap after that time.
    first = np.where(left < right, at_left + 1, at_left)
    stop = np.where(np.isfinite(right), at_right + 1, first)
    return Atoms(times[np.isfinite(times)], np.maximum(at_entry + 1, 0), first, stop)


def fit_turnbull(
    atoms: Atoms, weight: Array, adjust: bool, tol: float = TOL, max_iter: int = MAX_ITER
) -> TurnbullFit:
    """Maximise Σ weight·log[(S(left) − S(right))/S(entry)]. Rows of weight 0 play no part."""
    times, entry, first, stop = atoms
    if adjust:
        first = _adjust(entry, first, stop, weight)
    opens, closes, before = _innermost(entry, first, stop, weight, 2 * len(times))
    places = before[np.array([entry, first, stop])]
    hazard, gap, n_iter = solve_hazards(places, weight, len(opens), tol, max_iter)
    return TurnbullFit(times[opens // 2], times[closes // 2], hazard, first, places, gap, n_iter)


def adjusted_time(atoms: Atoms, fit: TurnbullFit) -> float | None:
    """Return the time before which the adjustment left no hazard, unless that span is short.

    It is short beside the usual wait for a first visit when some first visits come at once.
    """
    moved = fit.first_atom != atoms.first
    if not moved.any():
        return None
    early = (atoms.first == atoms.entry) & (atoms.stop > atoms.first)
    entry, seen = (atoms.times[(place[early] - 1) // 2] for place in (atoms.entry, atoms.stop))
    time = float(atoms.times[fit.first_atom[moved][0] // 2])
    return time if time - atoms.times[0] > np.median(seen - entry) / 2 else None


def _adjust(entry: Array, first: Array, stop: Array, weight: Array) -> Array:
    """Apply Shen's (2020) change: early left-censored rows start at their smallest right end."""
    used = weight > 0
    left_censored = (first == entry) & (stop > first) & used
    if not left_censored.any() or np.ptp(entry[used]) == 0:
        return first
    return np.where(left_censored, np.maximum(first, stop[left_censored].min() - 1), first)


@compiled(work=3)
def _innermost(
    entry: Array, first: Array, stop: Array, weight: Array, n_atoms: int
) -> tuple[Array, Array, Array]:
    """Find each left end that is followed directly by a right end or an entry (Frydman 1994).

    Return the first and last atom of each such interval, and the number of intervals before each
    atom.
    """
    opening = np.zeros(n_atoms + 1, np.bool_)
    closing = np.zeros(n_atoms + 1, np.bool_)  # something closes just before this atom
    covering = np.zeros(n_atoms + 1, np.int64)
    for i in range(len(weight)):
        if weight[i] > 0:
            opening[first[i]] = True
            closing[entry[i]] = True
            if stop[i] > first[i]:
                closing[stop[i]] = True
                covering[first[i]] += 1
                covering[stop[i]] -= 1
    opens = np.empty(len(weight), np.int64)
    closes = np.empty(len(weight), np.int64)
    before = np.empty(n_atoms + 1, np.int64)
    n_intervals = 0
    opened = -1
    covered = 0
    for atom in range(n_atoms + 1):
        if closing[atom] and opened >= 0:
            if covered:  # where no event can lie, the hazard is 0
                opens[n_intervals] = opened
                closes[n_intervals] = atom - 1
                n_intervals += 1
            opened = -1
        before[atom] = n_intervals
        covered += covering[atom]
        if opening[atom]:
            opened = atom
    return opens[:n_intervals], closes[:n_intervals], before
