"""All that follows from a cumulative hazard: survival, quantiles and restricted means."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.polynomial import legendre

from ..._utils.messages import define
from ..._utils.typing import Array
from ...curve import HAZARD_TOLERANCE, check_probabilities
from ...exceptions import DataError, Remedy, notice
from ...inputs.ties import snap
from ...inputs.validation import check_number, check_times

_BLOCK_CELLS = 1_000_000  # rows are taken in blocks of this many numbers
FAR_FUTURE = 1e300
# Any later hazard would be lost in the rounding of one this large, so nobody outlives it.
CERTAIN_FAILURE = 1e12
# A smooth curve is integrated between the times at which its hazard reaches these levels.
_PANEL_LEVELS = np.concatenate(
    [10.0 ** np.arange(-10, -1), 2.0 ** np.arange(-5, 4), [12, 18, 26, 36]]
)
_NODES_A_PANEL = 12

define(
    "given_cannot_be_outlived",
    "The model gives no chance of outliving the given time in {rows}, so it says nothing of "
    "what follows.",
    Remedy("Give an earlier time, or fit with start.", argument="given"),
)


class HazardModel(Protocol):
    """The hooks by which a fitted model gives its curves: see `SurvivalEstimator`."""

    @property
    def _flat(self) -> bool: ...

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array: ...

    def _inverse_hazard(self, rows: Array, levels: Array) -> Array: ...

    def _knots(self, rows: Array) -> Array | None: ...


class ConditionalCurves:
    """The survival curves of some rows, each conditional on having outlived a given time.

    Parameters
    ----------
    model : fitted estimator
    rows : numpy.ndarray of shape (n_rows, ...)
        As the model's ``_rows`` gives them.
    given : numpy.ndarray of shape (n_rows,), optional
        By default the curves are not conditional.

    Attributes
    ----------
    hazard_at_given : numpy.ndarray of shape (n_rows, 1)
        The cumulative hazard that each row has already survived.
    """

    def __init__(self, model: HazardModel, rows: Array, given: Array | None = None) -> None:
        self.model = model
        self.rows = rows
        self.given = given
        self.hazard_at_given = np.zeros((len(rows), 1))
        if given is not None:
            self.hazard_at_given += model._cumulative_hazard(rows, given[:, None])
            impossible = ~(self.hazard_at_given[:, 0] < CERTAIN_FAILURE)
            if impossible.any():
                raise DataError(notice("given_cannot_be_outlived", rows=impossible))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "spent" in state:  # release 0.2.0
            self.hazard_at_given = vars(self).pop("spent")

    def take(self, chosen: Any) -> "ConditionalCurves":
        """Return the curves of some of the rows."""
        part = copy(self)
        part.rows = self.rows[chosen]
        part.hazard_at_given = self.hazard_at_given[chosen]
        part.given = None if self.given is None else self.given[chosen]
        return part

    def cumulative_hazard(self, times: Array) -> Array:
        """Return the hazard from the given time to ``times``, of shape (n_rows, n_times).

        ``times`` has the shape (n_times,), or (n_rows, n_times) for each row to have its own.
        """
        times = np.atleast_2d(times)
        hazard = np.empty((len(self.rows), times.shape[1]))
        for block in self.blocks(times.shape[1]):
            block_times = times if len(times) == 1 else times[block]
            hazard[block] = self.model._cumulative_hazard(self.rows[block], block_times)
        hazard -= self.hazard_at_given
        return np.maximum(hazard, 0, out=hazard)

    def survival(self, times: Array) -> Array:
        """Return P(T > t | T > given), with ``times`` as for `cumulative_hazard`."""
        hazard = self.cumulative_hazard(times)
        return np.exp(np.negative(hazard, out=hazard), out=hazard)

    @np.errstate(divide="ignore")
    def quantile(self, q: Array) -> Array:
        """Return the first times by which the shares ``q`` have failed, of shape (n_rows, n_q)."""
        return self._by_block(len(q), lambda part: part.time_at_hazard(-np.log1p(-q)))

    def restricted_mean(self, tau: float) -> Array:
        """Return each row's area under its curve from 0 to ``tau``."""
        quick = getattr(self.model, "_areas", None)  # as a Cox model has
        if quick is not None and (areas := quick(self.rows, tau, self.given)) is not None:
            return areas
        keys = np.column_stack([self.rows, self.hazard_at_given])
        _, distinct, copies = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        knots = self.model._knots(self.rows[:1])
        n_knots = 0 if knots is None else knots.shape[1]
        width = n_knots + 1 if self.model._flat else _NODES_A_PANEL * (n_knots + len(_PANEL_LEVELS))
        return self.take(distinct)._by_block(width, lambda part: part._area(tau))[copies.ravel()]

    def time_at_hazard(self, levels: Array) -> Array:
        """Return the first times at which the hazard since the given time reaches the levels."""
        targets = self.hazard_at_given + levels
        times = self.model._inverse_hazard(self.rows, targets)
        times = np.array(np.broadcast_to(times, targets.shape))
        unsolved = np.flatnonzero(np.isnan(times).any(axis=1))
        if len(unsolved):
            searched = self._bisect(self.rows[unsolved], targets[unsolved])
            times[unsolved] = np.where(np.isnan(times[unsolved]), searched, times[unsolved])
        return times if self.given is None else np.maximum(times, self.given[:, None])

    def blocks(self, width: int) -> list[slice]:
        """Cut the rows so that a block with this many numbers a row takes little memory."""
        size = max(_BLOCK_CELLS // max(width, 1), 1)
        return [slice(first, first + size) for first in range(0, max(len(self.rows), 1), size)]

    def _by_block(self, width: int, compute: Callable[["ConditionalCurves"], Array]) -> Array:
        return np.concatenate([compute(self.take(block)) for block in self.blocks(width)])

    @np.errstate(all="ignore")
    def _bisect(self, rows: Array, targets: Array) -> Array:
        """Bisect on the bits of a float, which run in its order, so that no unit is assumed."""
        if self.model._flat:
            targets = targets - HAZARD_TOLERANCE
        never = np.array(FAR_FUTURE).view(np.int64)
        low = np.full(targets.shape, -1)
        high = np.full(targets.shape, never)
        for _ in range(63):
            middle = high - (high - low) // 2
            reached = self.model._cumulative_hazard(rows, middle.view(float)) >= targets
            low = np.where(reached, low, middle)
            high = np.where(reached, middle, high)
        times = np.where(high == never, np.inf, high.view(float))
        knots = self.model._knots(rows)
        return snap(times, knots[0]) if knots is not None and len(knots) == 1 else times

    @np.errstate(all="ignore")
    def _area(self, tau: float) -> Array:
        times, weight = self.quadrature(tau)
        return (self.survival(times) * weight).sum(axis=1)

    @np.errstate(all="ignore")
    def quadrature(self, tau: float) -> tuple[Array, Array]:
        """Return the times and weights that integrate the curves from 0 to ``tau``.

        They have the shape (1 or n_rows, n_nodes), from panels on which a curve is straight, or
        else smooth.
        """
        edges = self._panel_edges(tau)
        low = edges[:, :-1, None]
        high = edges[:, 1:, None]
        if self.model._flat:  # the midpoint rule is exact
            times = (low + high) / 2
            weight = high - low
        else:  # Gauss's rule in log time, but for the first panel, on which the curve is all but 1
            nodes, node_weight = legendre.leggauss(_NODES_A_PANEL)
            log_width = np.where(low > 0, np.log(high / low), 0.0)
            times = np.where(low > 0, high * np.exp(log_width * (nodes - 1) / 2), high / 2)
            weight = np.where(low > 0, log_width * times, high) * node_weight / 2
        return times.reshape(len(edges), -1), weight.reshape(len(edges), -1)

    def _panel_edges(self, tau: float) -> Array:
        """Return sorted edges from 0 to ``tau``: one set for all the rows, or one for each."""
        parts = [np.array([[0.0, tau]])]
        knots = self.model._knots(self.rows)
        if knots is not None:
            parts.append(knots)
        if self.given is not None:
            parts.append(self.given[:, None])
        if not self.model._flat:
            parts.append(self.time_at_hazard(_PANEL_LEVELS))
        n_sets = max(map(len, parts))
        edges = np.hstack([np.broadcast_to(part, (n_sets, part.shape[1])) for part in parts])
        edges = np.sort(np.clip(edges, 0, tau))
        return edges[:, np.append(True, np.diff(edges).any(axis=0))]


@dataclass(frozen=True, eq=False)
class RowCurve:
    """One row's survival curve. Call it for P(T > t)."""

    _curves: ConditionalCurves

    def __setstate__(self, state: dict[str, Any]) -> None:
        (vars(self)["_curves"],) = state.values()  # release 0.2.0 gave the field another name

    def __call__(self, times: Any) -> Any:
        return np.exp(-self.cumulative_hazard(times))

    def cumulative_hazard(self, times: Any) -> Any:
        """Return −log P(T > t)."""
        times = check_times(times)
        return self._curves.cumulative_hazard(times.ravel()).reshape(times.shape)[()]

    def quantile(self, q: Any) -> Any:
        """Return the first time by which a share ``q`` has failed; infinite if it never has."""
        q = check_probabilities(q)
        return self._curves.quantile(q.ravel()).reshape(q.shape)[()]

    def restricted_mean(self, tau: float) -> float:
        """Return the area under the curve from 0 to ``tau``."""
        check_number("tau", tau, allow_low=True)
        return float(self._curves.restricted_mean(tau)[0])

    def mean(self) -> float:
        """Return the area under the whole curve; infinite if its tail is too heavy."""
        far, farther = self._curves.time_at_hazard(np.array([26.0, 36.0]))[0]
        # The tail falls as a power of time at worst, and that power must exceed 1.
        if not farther < far * np.exp(10):
            return np.inf
        tail = 0.0
        if farther > far:
            power = 10 / np.log(farther / far)
            tail = farther * self(farther) / (power - 1)
        return self.restricted_mean(farther) + float(tail)


Prognosis = ConditionalCurves  # its name in the pickles of release 0.2.0
