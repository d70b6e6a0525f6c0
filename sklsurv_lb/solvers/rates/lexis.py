"""Following rows through the cells of a Lexis diagram, without making a row of each piece."""

from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array

# An offset plus a time that is this near a bound, for their size, is on it.
_ROUNDING = 1e-13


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
        return np.where(wait > _ROUNDING * (abs(bound) + np.abs(offset)), wait, 0.0)

    def tabulate(
        self, entry: Array, time: Array, event: Array, weight: Array, group: Array
    ) -> tuple[Array, Array]:
        """Return the events and the person-time, each of shape (n_groups, n_cells)."""
        person_time = np.zeros((group.max() + 1, np.prod(self.shape)))
        last_cell = self._walk(entry, time, weight, group, person_time, np.empty((0, 0)))[0]
        cell = group * person_time.shape[1] + last_cell
        events = np.bincount(cell, weight * event, person_time.size)
        return events.reshape(person_time.shape), person_time

    def cumulative_rate(self, entry: Array, time: Array, group: Array, rates: Array) -> Array:
        """Integrate ``rates``, of shape (n_groups, n_cells), over each row's (entry, time]."""
        return self._walk(entry, time, np.empty(0), group, np.empty((0, 0)), rates)[1]

    def _walk(self, entry: Array, time: Array, *columns: Array) -> tuple[Array, Array]:
        padded = np.full((len(self.bounds), max(self.shape) + 1), np.inf)
        for scale, bounds in enumerate(self.bounds):
            padded[scale, : len(bounds)] = bounds
        return _walk(padded, np.array(self.shape), self.offsets, entry, time, *columns)


@compiled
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
) -> tuple[Array, Array]:
    """Return each row's last cell and its integral of ``rates``, and add to ``person_time``.

    Either of those two may be empty. A row that ends on a bound never enters the next band.
    """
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
            if is_last:
                last_cell[i] = cell
                break
            now = until
    return last_cell, integral
