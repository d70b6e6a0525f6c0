"""The full likelihood of Cox's model under length bias (Qin, Ning, Liu and Shen 2011).

A row of ratio r contributes event·log(r·jump) − r·H(time) − log μ(r), where μ is the area under
exp(−r·H) up to the last time. It is concave in the jumps of H, which may lie on censored times too.
μ depends on a row through one number, so it is worked out at a few nodes and interpolated.
"""

from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ..base.interpolation import Interpolant, interpolate
from ..nonparametric.vardi import fit_vardi
from .jumps import JumpInformation, tail_sums
from .profile import Expansion

TOL = 1e-8
_MOST_STEPS = 100


class _Areas:
    """The area under each node's curve. The curves are level from 0, and from each chosen time."""

    def __init__(self, times: Array, jumps: Array, chosen: Array, nodes: Array) -> None:
        self.ratio, self.hazard = np.exp(nodes), np.append(0.0, np.cumsum(jumps[chosen]))
        self.width = np.diff(np.concatenate([[0.0], times[chosen], times[-1:]]))
        self.heights = np.multiply.outer(-self.ratio, self.hazard)
        np.exp(self.heights, out=self.heights)
        self.total = self.heights @ self.width

    def density(self, weight: Array) -> Array:
        """Sum ratio·curve/area over the nodes, for each column of their weights."""
        return self.heights.T @ (weight * (self.ratio / self.total)[:, None])

    def means(self, values: Array) -> Array:
        """Average columns, which have a line a level stretch, over each node's area."""
        return self.heights @ (self.width[:, None] * values) / self.total[:, None]

    def information(self, weight: Array, springs: Array, kept: Array) -> JumpInformation:
        """Return the information about the kept ones among the chosen jumps."""
        weight, place = (weight * self.ratio)[:, None], np.append(0, np.cumsum(kept))
        width, starts = self.width[:, None], np.flatnonzero(kept) + 1
        ground = width * self.density(weight)

        def coupling(sums: Array) -> Array:
            levels = np.vstack([np.zeros(sums.shape[1]), sums])[place]
            forces = ground * levels - width * self.density(weight * self.means(levels))
            return forces[1:] if kept.all() else np.add.reduceat(forces, starts)

        band = np.zeros((2, len(starts)))
        band[0] = np.abs(np.add.reduceat(ground[:, 0], starts))
        return JumpInformation(springs[kept], coupling, band)


class BiasedRows(NamedTuple):
    """Length-biased rows, each with its ``place`` among the distinct ``times``."""

    times: Array
    place: Array
    event: Array
    weight: Array

    def start(self) -> Array:
        """Return the hazards of Vardi's curve at the event times."""
        events = self._tally(self.weight * self.event)
        mass = fit_vardi(self.times, events, self._tally(self.weight * ~self.event), 1e-4).mass
        return np.divide(mass, tail_sums(mass), out=np.zeros(len(mass)), where=events > 0)

    @np.errstate(all="ignore")
    def improve(self, predictor: Array, jumps: Array) -> tuple[Array, float]:
        """Return the best jumps, by Newton steps from these, and their optimality gap."""
        events = self._tally(self.weight * self.event)
        at_risk, dies = tail_sums(self._tally(self.weight * np.exp(predictor))), events > 0
        nodes = self._interpolate(predictor, jumps)
        weight, widths = nodes.pooled(self.weight), np.diff(self.times, append=self.times[-1])

        def measure(jumps: Array) -> tuple[float, _Areas]:
            areas = _Areas(self.times, jumps, jumps > 0, nodes.nodes)
            own = events[dies] @ np.log(jumps[dies]) - at_risk @ jumps
            return own - weight @ np.log(areas.total), areas

        value, areas = measure(jumps)
        for n_steps in range(_MOST_STEPS + 1):
            density = areas.density(weight[:, None])[np.cumsum(jumps > 0), 0]
            rate = np.where(dies, events / jumps, 0.0)
            slope = rate + tail_sums(density * widths) - at_risk
            gap = float((np.where(jumps > 0, np.abs(slope), slope) / at_risk).max())
            if not gap >= TOL / 10 or n_steps == _MOST_STEPS:
                break
            chosen = (jumps > 0) | _openings(slope / at_risk, jumps, gap)
            if chosen.sum() >= len(areas.hazard):
                areas = _Areas(self.times, jumps, chosen, nodes.nodes)
            springs, step = np.where(dies, rate / jumps, 0.0), np.zeros(len(jumps))
            floor = np.where(dies, -np.inf, -jumps)
            step[chosen] = _bounded_step(
                areas, weight, springs[chosen], slope[chosen], floor[chosen]
            )
            for size in 0.5 ** np.arange(40 * np.isfinite(step).all()):
                # An event's jump shrinks as the solution of events/jump = constant would.
                moved = size * step
                trial = np.where(dies & (step < 0), jumps / (1 - moved / jumps), jumps + moved)
                reached, areas = measure(trial)
                if reached >= value + 1e-4 * slope @ moved - 1e-12 * (len(predictor) + abs(value)):
                    break
            else:
                break
            jumps, value = trial, reached
        return jumps, gap

    @np.errstate(all="ignore")
    def expand(self, predictor: Array, jumps: Array) -> Expansion:
        """Return the log-likelihood and its derivatives."""
        nodes, chosen = self._interpolate(predictor, jumps), jumps > 0
        areas = _Areas(self.times, jumps, chosen, nodes.nodes)
        place, ratio, jumps = np.cumsum(chosen)[self.place], np.exp(predictor), jumps[chosen]
        spent, width, hazard = (
            ratio * areas.hazard[place],
            areas.width[:, None],
            areas.hazard[:, None],
        )
        mean, square = areas.means(np.hstack([hazard, hazard**2])).T
        mean, square = mean * areas.ratio, square * areas.ratio**2
        at_nodes = np.column_stack([np.log(areas.total), mean, mean + mean**2 - square])
        log_area, pull, bend = nodes.at_points(at_nodes).T
        rate = np.where(self.event, 1 / np.append(1.0, jumps)[place], 0.0)

        def tally(columns: Array) -> Array:
            sums = [np.bincount(place, column, len(hazard)) for column in columns.T]
            return np.reshape(sums, (-1, len(hazard))).T

        def along(changes: Array) -> Array:
            changes = np.vstack([np.zeros(changes.shape[1]), changes])
            sums = np.cumsum(changes, axis=0)
            own = rate[:, None] * changes[place] - ratio[:, None] * sums[place]
            return own + nodes.at_points(areas.ratio[:, None] * areas.means(sums))

        def slopes(weight: Array) -> Array:
            in_sums = width * areas.density(nodes.pooled(weight)) - tally(ratio[:, None] * weight)
            return (tally(rate[:, None] * weight) + tail_sums(in_sums))[1:]

        def cross(weight: Array) -> Array:
            pooled = nodes.pooled(weight)
            density = areas.density(pooled * (1 + mean[:, None]))
            density -= hazard * areas.density(pooled * areas.ratio[:, None])
            return tail_sums(width * density - tally(ratio[:, None] * weight))[1:]

        terms = self.event * predictor - np.log(np.where(self.event, rate, 1.0)) - spent - log_area
        springs = np.bincount(place, self.weight * rate**2, len(hazard))[1:]
        information = areas.information(nodes.pooled(self.weight), springs, jumps > 0)
        score = self.event - spent + pull
        return Expansion(
            float(self.weight @ terms), score, bend - spent, information, along, slopes, cross
        )

    def _tally(self, values: Array) -> Array:
        return np.bincount(self.place, values, len(self.times))

    def _interpolate(self, predictor: Array, jumps: Array) -> Interpolant:
        def log_area(nodes: Array) -> Array:
            areas = _Areas(self.times, jumps, jumps > 0, nodes)
            return np.log(areas.total / self.times[-1])[:, None]

        return interpolate(log_area, predictor)


def biased_rows(time: Array, event: Array, weight: Array) -> BiasedRows:
    """Index rows of positive weight by their distinct times."""
    times, place = np.unique(time, return_inverse=True)
    return BiasedRows(times, place, event, weight / weight.mean())


def _openings(breach: Array, jumps: Array, gap: float) -> Array:
    """Mark the times without a jump that want one more than their neighbours, and nearly most."""
    wish = np.concatenate([[-np.inf], np.where(jumps > 0, -np.inf, breach), [-np.inf]])
    return (wish[1:-1] > np.maximum(wish[:-2], gap / 10)) & (wish[1:-1] >= wish[2:])


def _bounded_step(
    areas: _Areas, weight: Array, springs: Array, slope: Array, floor: Array
) -> Array:
    """Take Newton's step, holding each jump at zero from the moment that it gets there."""
    step, kept = np.zeros(len(slope)), np.ones(len(slope), bool)
    whole = information = areas.information(weight, springs, kept.copy())
    rest = slope
    while True:
        change = np.zeros(len(slope))
        change[kept] = information.solve(rest[kept, None], 1e-5)[:, 0]
        room = np.where(change < 0, (floor - step) / change, np.inf)
        if not room.min() < 1:
            return np.maximum(step + change, floor)
        kept &= room > room.min()
        step = np.where(kept, np.maximum(step + room.min() * change, floor), floor)
        rest = slope - whole.times(step[:, None])[:, 0]
        information = areas.information(weight, springs, kept.copy())
