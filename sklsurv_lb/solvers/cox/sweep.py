"""Sums over the spells at risk at each event time, and over the times at which each is at risk.

The sweep goes from the last time to the first, adding the spells that end and taking away those
that begin. Where nobody is left at risk it starts afresh, and so sheds its rounding error.
"""

from functools import cached_property

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.threads import in_threads, slices
from ..._utils.typing import Array

_PART = 200_000  # numbers that a thread takes at a time


class Sweep:
    """Spells that are at risk at the times ``first:stop``, and belong to these rows of a design.

    Attributes
    ----------
    is_occupied : ndarray of bool, of shape (n_times,)
        Whether any spell is at risk.
    """

    def __init__(self, row: Array, first: Array, stop: Array, n_times: int) -> None:
        self.row = row
        self.first = first
        self.stop = stop
        self.n_times = n_times
        # Boundary j lies between the times j − 1 and j.
        ending = np.bincount(stop, minlength=n_times + 1)
        n_at_risk = np.cumsum(np.bincount(first, minlength=n_times + 1) - ending)
        self.is_occupied = n_at_risk[:-1] > 0
        self._is_gap = np.append(0, n_at_risk[:-1]) == ending  # no spell crosses the boundary
        gaps = np.flatnonzero(self._is_gap)
        self._next_gap = np.repeat(gaps[1:], np.diff(gaps)) if len(gaps) > 2 else None

    def totals(self, risk: Array) -> Array:
        """Return the sum of the spells' risks at each time."""
        joining = np.bincount(self.stop, risk, self.n_times + 1)
        leaving = np.bincount(self.first, risk, self.n_times + 1)
        if self._next_gap is None:
            return np.cumsum((joining - leaving)[:0:-1])[::-1]
        # At each boundary the leavers go first, so that what remains at a gap is pure error.
        running = np.cumsum(np.column_stack([joining, -leaving]).ravel()[::-1])[::-1]
        return running[2::2] - running[2 * self._next_gap + 1]

    def add_column_sums(
        self, sums: Array, columns: Array, risk: Array, factor: Array, begin: int = 0
    ) -> None:
        """Add each time's ``factor`` times Σ risk·x to ``sums``, from its time ``begin`` on.

        ``columns`` has the shape (p, n_rows), and ``sums`` a row for each of them.
        """
        places = [*self._places, self._is_gap]

        def add(part: slice) -> None:
            _add_column_sums(sums[part], columns[part], risk, factor, begin, *places)

        in_threads(add, slices(len(columns), max(_PART // len(risk), 1)), len(columns) * len(risk))

    def over_times(self, rate: Array) -> Array:
        """Return the sum of a rate over each spell's times."""
        running = np.zeros(self.n_times + 1)
        np.cumsum(rate, out=running[1:])
        return running.take(self.stop) - running.take(self.first)

    @cached_property
    def _places(self) -> list[Array]:
        """Each spell's row, and the boundaries at which it leaves and joins.

        One that leaves at a gap need not be taken away, and goes to 0, which is never read. The
        type is unsigned, so that compiled code need not allow for counting from the end.
        """
        leaves = np.where(self._is_gap[self.first], 0, self.first)
        return [part.astype(np.uint32) for part in (self.row, leaves, self.stop)]


@compiled
def _add_column_sums(
    sums: Array,
    columns: Array,
    risk: Array,
    factor: Array,
    begin: int,
    row: Array,
    leaves: Array,
    joins: Array,
    is_gap: Array,
) -> None:
    """Sweep one column at a time, which keeps the scattered additions within the cache."""
    n_times = len(factor)
    change = np.empty(n_times + 1)
    for k in range(len(columns)):
        column = columns[k]
        column_sums = sums[k, begin:]
        for j in range(n_times + 1):
            change[j] = 0.0
        for i in range(len(risk)):
            value = risk[i] * column[row[i]]
            change[joins[i]] += value
            change[leaves[i]] -= value
        running = 0.0
        for j in range(n_times - 1, -1, -1):
            if is_gap[j + 1]:
                running = 0.0
            running += change[j + 1]
            column_sums[j] += factor[j] * running
