"""All that follows from a cumulative hazard: survival, quantiles and restricted means."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.polynomial import legendre

from ..._utils.typing import Array
from ...curve import HAZARD_TOLERANCE, check_probabilities
from ...exceptions import DataError
from ...inputs.ties import snap
from ...inputs.validation import check_number, check_times

_CELLS = 1_000_000  # rows are taken in blocks of this many numbers
_FOREVER = 1e300
HOPELESS = 1e12  # a later hazard would be lost in the rounding of one this large
# A smooth curve is integrated between the times at which its hazard reaches these levels.
_LEVELS = np.concatenate([10.0 ** np.arange(-10, -1), 2.0 ** np.arange(-5, 4), [12, 18, 26, 36]])


class HazardModel(Protocol):
    """The questions that a fitted model answers: see `SurvivalEstimator`."""

    _flat: bool

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array: ...

    def _inverse_hazard(self, rows: Array, levels: Array) -> Array: ...

    def _knots(self, rows: Array) -> Array | None: ...


class Prognosis:
    """The fate of some rows, each known to have outlived a ``given`` time if there is one."""

    def __init__(self, model: HazardModel, rows: Array, given: Array | None = None) -> None:
        self.model, self.rows, self.given = model, rows, given
        self.spent = np.zeros((len(rows), 1))
        if given is not None:
            self.spent += model._cumulative_hazard(rows, given[:, None])
            hopeless = ~(self.spent[:, 0] < HOPELESS)
            if hopeless.any():
                raise DataError(
                    "The model gives no chance of outliving the given time in {rows}, so it says "
                    "nothing of what follows. Give an earlier time, or fit with start.",
                    hopeless,
                )

    def take(self, chosen: Any) -> "Prognosis":
        """Return the same for some of the rows."""
        part = object.__new__(Prognosis)
        part.model, part.rows, part.spent = self.model, self.rows[chosen], self.spent[chosen]
        part.given = None if self.given is None else self.given[chosen]
        return part

    def hazard(self, times: Array) -> Array:
        """Return the hazard from the given time to ``times``: one line of them, or one a row."""
        times = np.atleast_2d(times)
        found = np.empty((len(self.rows), times.shape[1]))
        for block in self.blocks(times.shape[1]):
            own = times if len(times) == 1 else times[block]
            found[block] = self.model._cumulative_hazard(self.rows[block], own)
        found -= self.spent
        return np.maximum(found, 0, out=found)

    def survival(self, times: Array) -> Array:
        """Return P(T > t), with ``times`` as for `hazard`."""
        hazard = self.hazard(times)
        return np.exp(np.negative(hazard, out=hazard), out=hazard)

    @np.errstate(divide="ignore")
    def quantile(self, q: Array) -> Array:
        """Return, a line a row, the first times by which these shares have failed."""
        return self._by_block(len(q), lambda part: part._reach(-np.log1p(-q)))

    def restricted_mean(self, tau: float) -> Array:
        """Return each row's area under its curve from 0 to ``tau``."""
        keys = np.column_stack([self.rows, self.spent])
        _, firsts, copies = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        knots = self.model._knots(self.rows[:1])
        width = 0 if knots is None else knots.shape[1]
        width = width + 1 if self.model._flat else 12 * (width + len(_LEVELS))
        return self.take(firsts)._by_block(width, lambda part: part._area(tau))[copies.ravel()]

    def blocks(self, width: int) -> list[slice]:
        """Cut the rows so that a block of this width takes little memory."""
        size = max(_CELLS // max(width, 1), 1)
        return [slice(first, first + size) for first in range(0, max(len(self.rows), 1), size)]

    def _by_block(self, width: int, work: Callable[["Prognosis"], Array]) -> Array:
        return np.concatenate([work(self.take(block)) for block in self.blocks(width)])

    def _reach(self, levels: Array) -> Array:
        """Return the first times at which the hazard since the given time reaches the levels."""
        targets = self.spent + levels
        found = np.array(
            np.broadcast_to(self.model._inverse_hazard(self.rows, targets), targets.shape)
        )
        lost = np.flatnonzero(np.isnan(found).any(axis=1))
        if len(lost):
            searched = self._search(self.rows[lost], targets[lost])
            found[lost] = np.where(np.isnan(found[lost]), searched, found[lost])
        return found if self.given is None else np.maximum(found, self.given[:, None])

    @np.errstate(all="ignore")
    def _search(self, rows: Array, targets: Array) -> Array:
        """Bisect on the bits of a float, which run in its order, so that no unit is assumed."""
        targets = targets - HAZARD_TOLERANCE * self.model._flat
        end = np.array(_FOREVER).view(np.int64)
        low, high = np.full(targets.shape, -1), np.full(targets.shape, end)
        for _ in range(63):
            middle = high - (high - low) // 2
            reached = self.model._cumulative_hazard(rows, middle.view(float)) >= targets
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        found, knots = np.where(high == end, np.inf, high.view(float)), self.model._knots(rows)
        return snap(found, knots[0]) if knots is not None and len(knots) == 1 else found

    @np.errstate(all="ignore")
    def _area(self, tau: float) -> Array:
        knots, flat = self.model._knots(self.rows), self.model._flat
        parts = [np.array([[0.0, tau]]), *([] if knots is None else [knots])]
        parts += [] if self.given is None else [self.given[:, None]]
        parts += [] if flat else [self._reach(_LEVELS)]
        lines = max(map(len, parts))
        edges = np.hstack([np.broadcast_to(part, (lines, part.shape[1])) for part in parts])
        edges = np.sort(np.clip(edges, 0, tau))
        edges = edges[:, np.append(True, np.diff(edges).any(axis=0))]
        low, high = edges[:, :-1, None], edges[:, 1:, None]
        if flat:
            times, weight = (low + high) / 2, high - low
        else:  # Gauss's rule in log time, but for the first panel, on which the curve is all but 1
            nodes, weight = legendre.leggauss(12)
            span = np.where(low > 0, np.log(high / low), 0.0)
            times = high * np.exp(span * (nodes - 1) / 2)
            times = np.where(low > 0, times, high / 2)
            weight = np.where(low > 0, span * times, high) * weight / 2
        return (self.survival(times.reshape(lines, -1)) * weight.reshape(lines, -1)).sum(axis=1)


@dataclass(frozen=True, eq=False)
class RowCurve:
    """One row's curve. Call it for P(T > t)."""

    _prognosis: Prognosis

    def __call__(self, times: Any) -> Any:
        return np.exp(-self.cumulative_hazard(times))

    def cumulative_hazard(self, times: Any) -> Any:
        """Return −log P(T > t)."""
        asked = check_times(times)
        return self._prognosis.hazard(asked.ravel()).reshape(asked.shape)[()]

    def quantile(self, q: Any) -> Any:
        """Return the first time by which a share ``q`` has failed; infinite if it never has."""
        levels = check_probabilities(q)
        return self._prognosis.quantile(levels.ravel()).reshape(levels.shape)[()]

    def restricted_mean(self, tau: float) -> float:
        """Return the area under the curve from 0 to ``tau``."""
        check_number("tau", tau, allow_low=True)
        return float(self._prognosis.restricted_mean(tau)[0])

    def mean(self) -> float:
        """Return the area under the whole curve; infinite if its tail is too heavy."""
        far = self._prognosis._reach(np.array([26.0, 36.0]))[0]
        # The tail falls as a power of time at worst, and that power must exceed 1.
        if not far[1] < far[0] * np.exp(10):
            return np.inf
        tail = (
            0.0 if far[1] == far[0] else far[1] * self(far[1]) / (10 / np.log(far[1] / far[0]) - 1)
        )
        return self.restricted_mean(far[1]) + float(tail)
