"""Many integrals over time at once, each by Gauss's rule on panels that are halved as needed.

The panels are in log time, where a hazard that is infinite at time 0 is smooth. Sums are kept as
logarithms, because the chance of a long life may underflow.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# From time 0, the panels' edges lie this far below the upper end. That serves shapes down to 0.04.
_DEPTHS = np.append(0.0, 2.0 ** np.arange(10))
_MOST_HALVINGS = 40
_MOST_PANELS = 64  # still being halved in one integral. More means that rounding error is the cause

# From the numbers of the integrals and log times, to the log of the integrand there.
type LogIntegrand = Callable[[Array, Array], Array]


class Panels(NamedTuple):
    """Spans of log time from ``low`` to ``high``, each a part of the integral numbered ``row``."""

    row: Array
    low: Array
    high: Array

    def take(self, chosen: Array) -> "Panels":
        """Return some of the panels."""
        return Panels(self.row[chosen], self.low[chosen], self.high[chosen])

    def halves(self) -> "Panels":
        """Return all the lower halves, and then all the upper ones."""
        middle = (self.low + self.high) / 2
        return _joined([self._replace(high=middle), self._replace(low=middle)])

    def nodes(self) -> tuple[Array, Array, Array]:
        """Return each node's integral, its log time, and the log of its weight in time."""
        half = (self.high - self.low)[:, None] / 2
        log_time = self.low[:, None] + half * (1 + _NODES)
        log_weight = np.log(half) + np.log(_WEIGHTS) + log_time
        return np.repeat(self.row, len(_NODES)), log_time.ravel(), log_weight.ravel()

    def log_areas(self, integrand: LogIntegrand) -> Array:
        """Return the log of the integral over each panel."""
        row, log_time, log_weight = self.nodes()
        panel = np.repeat(np.arange(len(self.row)), len(_NODES))
        return log_sums(integrand(row, log_time) + log_weight, panel, len(self.row))


@np.errstate(all="ignore")
def lay_panels(
    integrand: LogIntegrand, low: Array, high: Array, knots: list[float], tolerance: float = 1e-9
) -> Panels:
    """Return panels that give each integral, between two log times, to a relative tolerance.

    The integrand must be smooth, except at the ``knots``.
    """
    spans = Panels(np.arange(len(low)), low, high).take(low < high)
    early = spans.take(np.isinf(spans.low))
    edges = early.high[:, None] - _DEPTHS
    graded = Panels(early.row.repeat(len(_DEPTHS) - 1), edges[:, 1:].ravel(), edges[:, :-1].ravel())
    panels = _joined([spans.take(np.isfinite(spans.low)), graded])
    for knot in knots:
        is_cut = (panels.low < knot) & (knot < panels.high)
        beyond = panels.take(is_cut)._replace(low=np.full(is_cut.sum(), knot))
        panels = _joined([panels._replace(high=np.where(is_cut, knot, panels.high)), beyond])
    areas = panels.log_areas(integrand)
    settled = np.full(len(low), -np.inf)
    kept = []
    for _ in range(_MOST_HALVINGS):
        halves = panels.halves()
        half_areas = halves.log_areas(integrand)
        finer = np.logaddexp(*half_areas.reshape(2, -1))
        total = np.logaddexp(settled, log_sums(finer, panels.row, len(low)))[panels.row]
        share = np.exp(finer - total)
        is_rough = np.abs(np.exp(areas - total) - share) > tolerance
        is_rough &= np.bincount(panels.row)[panels.row] <= _MOST_PANELS
        kept.append(panels.take(~is_rough & (share > 1e-4 * tolerance)))
        settled = np.logaddexp(settled, log_sums(finer[~is_rough], panels.row[~is_rough], len(low)))
        again = np.tile(is_rough, 2)
        panels, areas = halves.take(again), half_areas[again]
        if not again.any():
            break
    return _joined([*kept, panels])


def log_sums(values: Array, row: Array, n_rows: int) -> Array:
    """Return log Σ exp(value) for each row; −∞ for a row that has none."""
    top = np.full(n_rows, -1e300)
    np.maximum.at(top, row, values)
    return top + np.log(np.bincount(row, np.exp(values - top[row]), n_rows))


def row_sums(values: Array, row: Array, n_rows: int) -> Array:
    """Add up the columns of ``values`` that belong to each row, giving (len(values), n_rows)."""
    return np.reshape([np.bincount(row, line, n_rows) for line in values], (len(values), n_rows))


def _joined(parts: list[Panels]) -> Panels:
    return Panels(*map(np.concatenate, zip(*parts, strict=True)))
