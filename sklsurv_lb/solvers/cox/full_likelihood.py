"""The full likelihood of Cox's model under length bias (Qin, Ning, Liu and Shen 2011).

A row of ratio r contributes event·log(r·jump) − r·H(time) − log μ(r), where μ is the area under
exp(−r·H) up to the last time. It is concave in the jumps of H, which may lie on censored times too.
μ depends on a row through one number, so it is worked out at a few nodes and interpolated.
"""

from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ..base.interpolation import Interpolant, interpolate
from ..nonparametric.combined import fit_combined
from .jumps import JumpInformation, tail_sums
from .profile import Expansion

TOL = 1e-8
_MAX_STEPS = 100


class _Areas:
    """The mean survival time μ, the area under exp(−ratio·H), at each node of the predictor.

    The curves are step functions, which are level from 0 and from each of the ``chosen`` times.

    Attributes
    ----------
    ratio, total : ndarray of shape (n_nodes,)
        The hazard ratio, and the area.
    hazard, width : ndarray of shape (n_steps,)
        The baseline's cumulative hazard on each step, and the step's length.
    heights : ndarray of shape (n_nodes, n_steps)
        The survival curves.
    """

    def __init__(self, times: Array, jumps: Array, chosen: Array, nodes: Array) -> None:
        self.ratio = np.exp(nodes)
        self.hazard = np.append(0.0, np.cumsum(jumps[chosen]))
        self.width = np.diff(np.concatenate([[0.0], times[chosen], times[-1:]]))
        self.heights = np.multiply.outer(-self.ratio, self.hazard)
        np.exp(self.heights, out=self.heights)
        self.total = self.heights @ self.width

    def density(self, weight: Array) -> Array:
        """Sum weight·ratio·survival/area over the nodes: shape (n_nodes, k) to (n_steps, k)."""
        return self.heights.T @ (weight * (self.ratio / self.total)[:, None])

    def means(self, values: Array) -> Array:
        """Average over the area under each node's curve: shape (n_steps, k) to (n_nodes, k)."""
        return self.heights @ (self.width[:, None] * values) / self.total[:, None]

    def information(self, weight: Array, diagonal: Array, kept: Array) -> JumpInformation:
        """Return the information about the kept ones among the chosen jumps.

        The Hessian of log μ in the cumulative hazard is a covariance under the area: a diagonal
        second moment, less a product of means. The diagonal alone is the preconditioner.
        """
        weight = (weight * self.ratio)[:, None]
        step_of = np.append(0, np.cumsum(kept))
        width = self.width[:, None]
        starts = np.flatnonzero(kept) + 1
        second_moment = width * self.density(weight)

        def cumulative_product(sums: Array) -> Array:
            levels = np.vstack([np.zeros(sums.shape[1]), sums])[step_of]
            product = second_moment * levels - width * self.density(weight * self.means(levels))
            return product[1:] if kept.all() else np.add.reduceat(product, starts)

        band = np.zeros((2, len(starts)))
        band[0] = np.abs(np.add.reduceat(second_moment[:, 0], starts))
        return JumpInformation(diagonal[kept], cumulative_product, band)


class BiasedRows(NamedTuple):
    """The full likelihood of length-biased rows, as a `JumpLikelihood`.

    Attributes
    ----------
    times : ndarray of shape (n_times,)
        The distinct times, increasing.
    place, event, weight : ndarray of shape (n_rows,)
        Each row's index among the times, its event indicator, and its weight. Weights average 1.
    prevalent : numpy.ndarray of shape (n_rows,) or (1,)
        1 for a row that was selected by its length, and 0 for an incident case, which has no μ.
    """

    times: Array
    place: Array
    event: Array
    weight: Array
    prevalent: Array = np.ones(1)

    def start(self) -> Array:
        """Return the hazards of Vardi's curve at the event times."""
        events = self._tally(self.weight * self.event)
        share = np.average(np.broadcast_to(self.prevalent, len(self.weight)), weights=self.weight)
        censored = self._tally(self.weight * ~self.event)
        mass = fit_combined(
            self.times, events, censored, 1 if self.prevalent.all() else share, 1e-4
        ).mass
        return np.divide(mass, tail_sums(mass), out=np.zeros(len(mass)), where=events > 0)

    @np.errstate(all="ignore")
    def improve(self, predictor: Array, jumps: Array) -> tuple[Array, float]:
        """Return the best jumps, by Newton steps from these, and their optimality gap."""
        events = self._tally(self.weight * self.event)
        at_risk = tail_sums(self._tally(self.weight * np.exp(predictor)))
        has_event = events > 0
        interpolant = self._interpolate(predictor, jumps)
        weight = interpolant.pooled(self.weight * self.prevalent)
        widths = np.diff(self.times, append=self.times[-1])

        def evaluate(jumps: Array) -> tuple[float, _Areas]:
            areas = _Areas(self.times, jumps, jumps > 0, interpolant.nodes)
            observed = events[has_event] @ np.log(jumps[has_event]) - at_risk @ jumps
            return observed - weight @ np.log(areas.total), areas

        value, areas = evaluate(jumps)
        for n_steps in range(_MAX_STEPS + 1):
            density = areas.density(weight[:, None])[np.cumsum(jumps > 0), 0]
            rate = np.where(has_event, events / jumps, 0.0)
            gradient = rate + tail_sums(density * widths) - at_risk
            # At the maximum the gradient is 0 in a positive jump, and not positive in one at zero.
            gap = float((np.where(jumps > 0, np.abs(gradient), gradient) / at_risk).max())
            if not gap >= TOL / 10 or n_steps == _MAX_STEPS:
                break
            chosen = (jumps > 0) | _new_jump_times(gradient / at_risk, jumps, gap)
            if chosen.sum() >= len(areas.hazard):
                areas = _Areas(self.times, jumps, chosen, interpolant.nodes)
            diagonal = np.where(has_event, rate / jumps, 0.0)
            step = np.zeros(len(jumps))
            lowest_step = np.where(has_event, -np.inf, -jumps)
            step[chosen] = _bounded_step(
                areas, weight, diagonal[chosen], gradient[chosen], lowest_step[chosen]
            )
            if not np.isfinite(step).all():
                break
            for step_size in 0.5 ** np.arange(40):
                # An event's jump shrinks as the solution of events/jump = constant would.
                moved = step_size * step
                trial = np.where(has_event & (step < 0), jumps / (1 - moved / jumps), jumps + moved)
                trial_value, areas = evaluate(trial)
                noise = 1e-12 * (len(predictor) + abs(value))
                if trial_value >= value + 1e-4 * gradient @ moved - noise:
                    break
            else:
                break
            jumps = trial
            value = trial_value
        return jumps, gap

    @np.errstate(all="ignore")
    def expand(self, predictor: Array, jumps: Array) -> Expansion:
        """Return the log-likelihood and its derivatives."""
        interpolant = self._interpolate(predictor, jumps)
        chosen = jumps > 0
        areas = _Areas(self.times, jumps, chosen, interpolant.nodes)
        place = np.cumsum(chosen)[self.place]
        ratio = np.exp(predictor)
        jumps = jumps[chosen]
        row_hazard = ratio * areas.hazard[place]
        width = areas.width[:, None]
        hazard = areas.hazard[:, None]
        # The derivatives of −log μ in the predictor are moments of ratio·H under the area.
        first_moment, second_moment = areas.means(np.hstack([hazard, hazard**2])).T
        first_moment = first_moment * areas.ratio
        second_moment = second_moment * areas.ratio**2
        at_nodes = np.column_stack(
            [np.log(areas.total), first_moment, first_moment + first_moment**2 - second_moment]
        )
        log_area, area_score, area_curvature = interpolant.at_points(at_nodes).T * self.prevalent
        prevalent = self.prevalent[:, None]
        rate = np.where(self.event, 1 / np.append(1.0, jumps)[place], 0.0)

        def tally(columns: Array) -> Array:
            sums = [np.bincount(place, column, len(hazard)) for column in columns.T]
            return np.reshape(sums, (-1, len(hazard))).T

        def row_derivatives(changes: Array) -> Array:
            changes = np.vstack([np.zeros(changes.shape[1]), changes])
            sums = np.cumsum(changes, axis=0)
            observed = rate[:, None] * changes[place] - ratio[:, None] * sums[place]
            return observed + prevalent * interpolant.at_points(
                areas.ratio[:, None] * areas.means(sums)
            )

        def jump_gradient(weight: Array) -> Array:
            in_cumulative = width * areas.density(interpolant.pooled(weight * prevalent)) - tally(
                ratio[:, None] * weight
            )
            return (tally(rate[:, None] * weight) + tail_sums(in_cumulative))[1:]

        def mixed_derivatives(weight: Array) -> Array:
            pooled = interpolant.pooled(weight * prevalent)
            density = areas.density(pooled * (1 + first_moment[:, None]))
            density -= hazard * areas.density(pooled * areas.ratio[:, None])
            return tail_sums(width * density - tally(ratio[:, None] * weight))[1:]

        terms = (
            self.event * predictor - np.log(np.where(self.event, rate, 1.0)) - row_hazard - log_area
        )
        diagonal = np.bincount(place, self.weight * rate**2, len(hazard))[1:]
        information = areas.information(
            interpolant.pooled(self.weight * self.prevalent), diagonal, jumps > 0
        )
        score = self.event - row_hazard + area_score
        return Expansion(
            float(self.weight @ terms),
            score,
            area_curvature - row_hazard,
            information,
            row_derivatives,
            jump_gradient,
            mixed_derivatives,
        )

    def _tally(self, values: Array) -> Array:
        """Sum a value for each row at each distinct time."""
        return np.bincount(self.place, values, len(self.times))

    def _interpolate(self, predictor: Array, jumps: Array) -> Interpolant:
        """Choose nodes in the predictor from which log μ can be interpolated to every row."""

        def log_area(nodes: Array) -> Array:
            areas = _Areas(self.times, jumps, jumps > 0, nodes)
            return np.log(areas.total / self.times[-1])[:, None]

        return interpolate(log_area, predictor)


def biased_rows(
    time: Array,
    event: Array,
    weight: Array,
    incident: Array | None = None,
    chance: Array | None = None,
) -> BiasedRows:
    """Index rows of positive weight by their distinct times.

    ``chance`` is each row's H(time), under a known distribution of entry H. On that scale entry is
    uniform and hazards are still proportional, so it stands in for the time.
    """
    times, first, place = np.unique(time, return_index=True, return_inverse=True)
    rows = BiasedRows(
        times if chance is None else chance[first], place, event, weight / weight.mean()
    )
    return rows if incident is None else rows._replace(prevalent=1.0 * ~incident)


def _new_jump_times(violation: Array, jumps: Array, gap: float) -> Array:
    """Mark the times at which to open a jump.

    They have none yet, and their gradient is a local peak and at least a tenth of the gap.
    """
    candidate = np.concatenate([[-np.inf], np.where(jumps > 0, -np.inf, violation), [-np.inf]])
    return (candidate[1:-1] > np.maximum(candidate[:-2], gap / 10)) & (
        candidate[1:-1] >= candidate[2:]
    )


def _bounded_step(
    areas: _Areas, weight: Array, diagonal: Array, gradient: Array, lowest_step: Array
) -> Array:
    """Take Newton's step, holding each jump at zero from the moment that it gets there."""
    step = np.zeros(len(gradient))
    kept = np.ones(len(gradient), bool)
    full_information = areas.information(weight, diagonal, kept.copy())
    information = full_information
    residual = gradient
    while True:
        change = np.zeros(len(gradient))
        change[kept] = information.solve(residual[kept, None], 1e-5)[:, 0]
        # The share of this change that each jump can take before it reaches zero.
        room = np.where(change < 0, (lowest_step - step) / change, np.inf)
        if not room.min() < 1:
            return np.maximum(step + change, lowest_step)
        kept &= room > room.min()
        step = np.where(kept, np.maximum(step + room.min() * change, lowest_step), lowest_step)
        residual = gradient - full_information.multiply(step[:, None])[:, 0]
        information = areas.information(weight, diagonal, kept.copy())
