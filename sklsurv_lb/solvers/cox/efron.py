"""Efron's correction for tied events.

At the k-th of d tied events, he takes the share f = k/d of the failing rows out of the risk set.
The covariates' mean is then the plain one plus g·shift, with g = f/(1 − f·tied). Here ``tied`` is
the failing rows' share of the risk, and the shift is Σ share·(plain mean − x) over those rows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from .spells import Spells

_MOST_STEPS = 1_000_000  # beyond this, the sum over k is taken at so many even points
_KEPT_STEPS = 2_000_000  # more are laid out a time at a time, to bound the memory


class _Steps(NamedTuple):
    """The steps of some tied times: where each time's begin, and each step's time and f."""

    starts: Array
    time: Array
    fraction: Array


class Ties:
    """The event times that have ties, and the spells that fail at them.

    Attributes
    ----------
    times : ndarray of shape (n_tied_times,)
        Positions among the event times.
    failing, time_of_failing : ndarray of shape (n_failing,)
        The spells, in the order of their times, and those times.
    """

    def __init__(self, spells: Spells) -> None:
        self.times = np.flatnonzero(spells.ties > 1)
        self.failing = np.flatnonzero((spells.events > 0) & (spells.ties[spells.stop - 1] > 1))
        self.time_of_failing = spells.stop[self.failing] - 1
        self._starts = np.searchsorted(self.time_of_failing, self.times)
        self._n_steps = np.minimum(spells.ties[self.times], _MOST_STEPS)
        self._step_weight = spells.deaths[self.times] / self._n_steps
        self._kept = self._steps(slice(None)) if self._n_steps.sum() <= _KEPT_STEPS else None

    def by_time(self, values: Array) -> Array:
        """Sum the failing spells' values, which run along the last axis, at each tied time."""
        return np.add.reduceat(values, self._starts, axis=-1)

    def sums(self, tied: Array) -> Array:
        """Return the weighted sums over k of g, g² and log(1 − f·tied), a row each."""
        tied = np.minimum(tied, 1.0)
        parts = []
        for starts, time, fraction in self._blocks():
            remaining = 1 - tied[time] * fraction
            g = fraction / remaining
            parts.append(np.add.reduceat([g, g * g, np.log(remaining)], starts, axis=1))
        return np.hstack(parts) * self._step_weight

    def _blocks(self) -> Iterator[_Steps]:
        if self._kept is not None:
            yield self._kept
        else:
            yield from (self._steps(slice(j, j + 1)) for j in range(len(self.times)))

    def _steps(self, chosen: slice) -> _Steps:
        n_steps = self._n_steps[chosen]
        starts = np.cumsum(n_steps) - n_steps
        k = np.arange(n_steps.sum()) - np.repeat(starts, n_steps)
        time = np.repeat(np.arange(*chosen.indices(len(self.times))), n_steps)
        return _Steps(starts, time, k / np.repeat(n_steps, n_steps))
