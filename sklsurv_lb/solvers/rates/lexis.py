"""Following rows through the cells of a Lexis diagram."""

from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array

# An offset plus a time that is this near a bound, for their size, is on it.
_ROUNDING = 1e-13
# A target moves an entry by up to this share, to tie it with another. Its offset does not move.
_TIED = 3e-7

_NO_CODES = np.empty(0, np.int64)
_NO_NUMBERS = np.empty(0)
_NO_TABLE = np.empty((0, 0))


class Grid(NamedTuple):
    """Bands on several time scales, and where the rows are on each.

    Attributes
    ----------
    bounds : list of ndarray
        Each scale's increasing lower bounds. The last band is open.
    offsets : ndarray of shape (n_scales, n_rows)
        Each row's value on each scale at time 0.
    """

    bounds: list[Array]
    offsets: Array

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of bands on each scale."""
        return tuple(len(bounds) for bounds in self.bounds)

    def time_before(self, scale: int, entry: Array) -> Array:
        """Return how long after entry each row reaches the first band of a scale."""
        bound = self.bounds[scale][0]
        offset = self.offsets[scale]
        wait = bound - offset - entry
        slack = _ROUNDING * (abs(bound) + np.abs(offset)) + _TIED * entry
        return np.where(wait > slack, wait, 0.0)

    def take(self, rows: Array) -> "Grid":
        """Return the same bands, for the rows at these positions."""
        return Grid(self.bounds, self.offsets.take(rows, axis=1))

    def padded_bounds(self) -> Array:
        """Return a row of bounds for each scale, which ends in infinities."""
        padded = np.full((len(self.bounds), max(self.shape) + 1), np.inf)
        for scale, bounds in enumerate(self.bounds):
            padded[scale, : len(bounds)] = bounds
        return padded

    def cut(self, entry: Array, time: Array) -> tuple[Array, Array, Array, Array]:
        """Cut each (entry, time] at every bound. Return each piece's row, cell, start and end."""
        n_pieces = self._walk(entry, time)[2]
        row = np.repeat(np.arange(len(time)), n_pieces)
        cell, end = np.empty(len(row), np.int64), np.empty(len(row))
        self._walk(entry, time, pieces=(cell, end))
        start = np.roll(end, 1)
        start[np.cumsum(n_pieces) - n_pieces] = entry
        return row, cell, start, end

    def tabulate(
        self, entry: Array, time: Array, event: Array, weight: Array, group: Array
    ) -> tuple[Array, Array]:
        """Return the events and the person-time, each of shape (n_groups, n_cells)."""
        person_time = np.zeros((group.max() + 1, np.prod(self.shape)))
        last_cell = self._walk(entry, time, weight, group, person_time)[0]
        cell = group * person_time.shape[1] + last_cell
        events = np.bincount(cell, weight * event, person_time.size)
        return events.reshape(person_time.shape), person_time

    def cumulative_rate(self, entry: Array, time: Array, group: Array, rates: Array) -> Array:
        """Integrate ``rates``, of shape (n_groups, n_cells), over each row's (entry, time]."""
        return self._walk(entry, time, group=group, rates=rates)[1]

    def _walk(
        self,
        entry: Array,
        time: Array,
        weight: Array = _NO_NUMBERS,
        group: Array = _NO_CODES,
        person_time: Array = _NO_TABLE,
        rates: Array = _NO_TABLE,
        pieces: tuple[Array, Array] = (_NO_CODES, _NO_NUMBERS),
    ) -> tuple[Array, Array, Array]:
        lexis = (self.padded_bounds(), np.array(self.shape), self.offsets)
        return _walk(*lexis, entry, time, weight, group, person_time, rates, *pieces)


@compiled(work=8)
def _walk(
    bounds: Array,
    sizes: Array,
    offsets: Array,
    entry: Array,
    time: Array,
    weight: Array,
    group: Array,
    person_time: Array,
    rates: Array,
    piece_cell: Array,
    piece_end: Array,
) -> tuple[Array, Array, Array]:
    """Return each row's last cell, its integral of ``rates`` and its number of pieces.

    It also adds to ``person_time``, and fills in the pieces. Those and ``rates`` may be empty.
    A row that ends on a bound never enters the next band.
    """
    n_pieces = np.zeros(len(time), np.int64)
    piece = 0
    n_scales = len(sizes)
    last_cell = np.zeros(len(time), np.int64)
    integral = np.zeros(len(time))
    band = np.zeros(n_scales, np.int64)
    for i in range(len(time)):
        slack = 0.0
        for k in range(n_scales):
            slack = max(slack, _ROUNDING * (abs(offsets[k, i]) + time[i]))
        now = entry[i]
        for k in range(n_scales):
            band[k] = max(np.searchsorted(bounds[k], offsets[k, i] + now) - 1, 0)
        while True:
            cell = 0
            until = time[i]
            for k in range(n_scales):
                while bounds[k, band[k] + 1] - offsets[k, i] <= now + slack:
                    band[k] += 1
                cell = cell * sizes[k] + band[k]
                until = min(until, bounds[k, band[k] + 1] - offsets[k, i])
            is_last = until >= time[i] - slack
            if is_last:
                until = time[i]
            if len(person_time):
                person_time[group[i], cell] += weight[i] * (until - now)
            if len(rates):
                integral[i] += rates[group[i], cell] * (until - now)
            if len(piece_cell):
                piece_cell[piece] = cell
                piece_end[piece] = until
            piece += 1
            n_pieces[i] += 1
            if is_last:
                last_cell[i] = cell
                break
            now = until
    return last_cell, integral, n_pieces
