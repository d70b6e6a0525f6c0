"""The likelihood of the illness-death model (Joly, Commenges, Helmer and Letenneur 2002).

What was seen of a subject could have come about in several ways: by an onset at any time since the
last visit in health or, for one never found ill, by no onset at all. With a quadrature rule these
are a finite number of paths, and the likelihood is their sum. Its score is the mean of the paths'
scores, given what was seen, and its Hessian is their mean Hessian plus the covariance of their
scores (Louis 1982).

Each log cumulative hazard is linear in φ: a `Spline` in log time, plus the covariates' effects.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..._utils.typing import Array
from ..base.newton import Maximum, maximise
from ..parametric.spline import Spline
from .panels import Panels, lay_panels, log_sums, row_sums

ILLNESS, DEATH_WELL, DEATH_ILL = range(3)
# The signs of the three cumulative hazards in the log of a path's chance, at each of its times.
AT_ENTRY, AT_ONSET, STILL_WELL, STILL_ILL = (1, 1, 0), (-1, -1, 1), (-1, -1, 0), (0, 0, -1)
_BLOCK = 2048  # rows at a time, so that their paths stay in the processor's cache
_STEPS_A_RULE = 20
_HIGHEST_LEVEL = 6.0  # of a spline's log cumulative hazard at its middle knot: see `_hold_levels`


class Subjects(NamedTuple):
    """The fields of the target, with every time as its logarithm, and the covariates."""

    entry: Array
    last_well: Array
    first_ill: Array
    time: Array
    died: Array
    columns: Array

    @classmethod
    @np.errstate(divide="ignore")
    def of(cls, y: Array, columns: Array) -> "Subjects":
        """Read a checked target."""
        entry, last_well, first_ill, time = (np.log(y[name]) for name in cls._fields[:4])
        return cls(entry, last_well, first_ill, time, y["died"], columns)


class Hazard(NamedTuple):
    """One transition's baseline, and its places among the covariates and the parameters."""

    spline: Spline
    columns: slice
    parameters: slice


# By transition. One that is left out has a hazard of 0.
type Hazards = dict[int, Hazard]


def natural(hazards: Hazards, point: Array) -> tuple[Array, Array]:
    """Return φ, and its Jacobian in the parameters that are searched over."""
    parts = [hazard.spline.natural(point[hazard.parameters]) for hazard in hazards.values()]
    return np.concatenate([phi for phi, _ in parts]), block_diag(*(slope for _, slope in parts))


def knots_of(hazards: Hazards) -> list[float]:
    """Return the log times at which some hazard is not smooth."""
    return [knot for h in hazards.values() if h.spline.df > 1 for knot in h.spline.knots]


class Terms:
    """The part of some paths' log-likelihood that belongs to one time of each.

    It is the cumulative hazards with their ``signs``, plus the log hazard of the transition
    ``move`` in the paths that ``moved``. The gradient in φ has a column for each path.
    """

    def __init__(
        self,
        hazards: Hazards,
        phi: Array,
        columns: Array,
        log_time: Array,
        signs: tuple[int, int, int],
        move: int | None = None,
        moved: Array | bool = True,
    ) -> None:
        self.value = np.zeros(len(log_time))
        self._n_parameters = len(phi)
        # Each piece has the parameters' places, a design, and its factors in the two derivatives.
        self._pieces: list[tuple[slice, Array, Array, Array]] = []
        has_begun = log_time > -np.inf
        log_time = np.where(has_begun, log_time, 0.0)
        if move is not None and move not in hazards:
            self.value -= np.where(moved, np.inf, 0.0)
        for k, (spline, own_columns, place) in hazards.items():
            if not signs[k] and k != move:
                continue
            design = np.vstack([spline.basis(log_time).T, columns[:, own_columns].T])
            log_cumulative = phi[place] @ design
            signed = signs[k] * has_begun * np.exp(np.minimum(log_cumulative, 300))
            self.value += signed
            self._pieces.append((place, design, signed + moved * (k == move), signed))
            if k == move:  # h = H · (the slope of log H in log time) / time
                of_spline = slice(place.start, place.start + spline.df)
                slopes = spline.slopes(log_time).T
                slope = phi[of_spline] @ slopes
                self.value += moved * (log_cumulative + np.log(slope) - log_time)
                self._pieces.append((of_spline, slopes, moved / slope, moved / -(slope**2)))

    def gradient(self) -> Array:
        """Return each path's gradient, of shape (n_parameters, n_paths)."""
        gradient = np.zeros((self._n_parameters, len(self.value)))
        for place, design, first, _ in self._pieces:
            gradient[place] += design * first
        return gradient

    def hessian(self, weight: Array) -> Array:
        """Return the weighted sum of the paths' Hessians."""
        hessian = np.zeros((self._n_parameters, self._n_parameters))
        for place, design, _, second in self._pieces:
            hessian[place, place] += (design * (weight * second)) @ design.T
        return hessian


class Paths:
    """All the paths of some subjects, with ``value``, each subject's log-likelihood."""

    def __init__(self, hazards: Hazards, phi: Array, subjects: Subjects, panels: Panels) -> None:
        entry, last_well, first_ill, time, died, columns = subjects
        row, onset, log_weight = panels.nodes()
        exact = np.flatnonzero(last_well == first_ill)  # one path, with its density
        self._row = row = np.append(row, exact)
        onset = np.append(onset, first_ill[exact])
        self._entry = Terms(hazards, phi, columns, entry, AT_ENTRY)
        self._onset = Terms(hazards, phi, columns[row], onset, AT_ONSET, ILLNESS)
        self._ill = Terms(hazards, phi, columns, time, STILL_ILL, DEATH_ILL, died)
        self._well = Terms(hazards, phi, columns, time, STILL_WELL, DEATH_WELL, died)
        by_onset = self._onset.value + self._ill.value[row] + np.pad(log_weight, (0, len(exact)))
        without_onset = np.where(first_ill == np.inf, self._well.value, -np.inf)
        total = np.logaddexp(log_sums(by_onset, row, len(time)), without_onset)
        self.value = total + self._entry.value
        # The chance of each path, given what was seen.
        total = total.clip(-1e300)
        self._onset_chance = np.exp(by_onset - total[row])
        self._well_chance = np.exp(without_onset - total)

    def derivatives(self, weight: Array | None = None) -> tuple[Array, Array]:
        """Return a column of scores for each subject and, given weights, the sum's Hessian."""
        row, n_rows = self._row, len(self.value)
        by_onset = self._onset.gradient() + self._ill.gradient()[:, row]
        without_onset = self._well.gradient()
        mean = row_sums(by_onset * self._onset_chance, row, n_rows)
        mean = mean + without_onset * self._well_chance
        scores = mean + self._entry.gradient()
        if weight is None:
            return scores, np.empty((0, 0))
        of_onset, of_well = weight[row] * self._onset_chance, weight * self._well_chance
        hessian = self._entry.hessian(weight) + self._well.hessian(of_well)
        hessian += self._onset.hessian(of_onset) + self._ill.hessian(weight - of_well)
        for gradient, share in ((by_onset, of_onset), (without_onset, of_well), (mean, -weight)):
            hessian += (gradient * share) @ gradient.T
        return scores, hessian


class Likelihood:
    """The log-likelihood of some subjects, by a rule that is accurate near the parameters φ."""

    @np.errstate(all="ignore")
    def __init__(self, hazards: Hazards, subjects: Subjects, phi: Array) -> None:
        self.hazards = hazards
        self.subjects = subjects
        self._panels = [self._lay(phi, block) for _, block in self._blocks()]

    @np.errstate(all="ignore")
    def row_values(self, phi: Array) -> Array:
        """Return each subject's log-likelihood."""
        return np.concatenate([np.empty(0), *(paths.value for _, paths in self._paths(phi))])

    @np.errstate(all="ignore")
    def row_scores(self, phi: Array) -> Array:
        """Return each subject's gradient in φ, of shape (n_parameters, n_rows)."""
        scores = np.empty((len(phi), len(self.subjects.time)))
        for rows, paths in self._paths(phi):
            scores[:, rows] = paths.derivatives()[0]
        return scores

    def maximise(
        self, point: Array, weight: Array, ridge: Array, free: Array, max_iter: int
    ) -> Maximum:
        """Climb in the ``free`` parameters, with weights of mean 1 and a ridge penalty on each."""

        def objective(point: Array) -> tuple[float, Array, Array]:
            phi, jacobian = natural(self.hazards, point)
            value, gradient, hessian = 0.0, np.zeros(len(phi)), np.zeros((len(phi), len(phi)))
            for rows, paths in self._paths(phi):
                scores, part = paths.derivatives(weight[rows])
                value += float(weight[rows] @ paths.value)
                gradient += scores @ weight[rows]
                hessian += part
            hessian = jacobian.T @ hessian @ jacobian - np.diag(ridge)
            for spline, _, place in self.hazards.values():
                hessian[place, place] += spline.curvature(point[place], gradient[place])
            gradient = free * (gradient @ jacobian - ridge * point)
            hessian = hessian * np.outer(free, free) - np.diag(~free)
            return value - ridge @ point**2 / 2, gradient, hessian

        return maximise(objective, point, max_iter)

    def _blocks(self) -> Iterator[tuple[slice, Subjects]]:
        for first in range(0, len(self.subjects.time), _BLOCK):
            rows = slice(first, first + _BLOCK)
            yield rows, Subjects(*(field[rows] for field in self.subjects))

    def _paths(self, phi: Array) -> Iterator[tuple[slice, Paths]]:
        for (rows, block), panels in zip(self._blocks(), self._panels, strict=True):
            yield rows, Paths(self.hazards, phi, block, panels)

    def _lay(self, phi: Array, block: Subjects) -> Panels:
        def at_onset(row: Array, log_time: Array) -> Array:
            return Terms(self.hazards, phi, block.columns[row], log_time, AT_ONSET, ILLNESS).value

        latest = np.minimum(block.first_ill, block.time)
        return lay_panels(at_onset, block.last_well, latest, knots_of(self.hazards))


def fit_illness_death(
    hazards: Hazards, subjects: Subjects, weight: Array, start: Array, ridge: Array, max_iter: int
) -> tuple[Likelihood, Maximum, Array]:
    """Maximise the likelihood, and go on with a new rule until one laid at the maximum agrees.

    The last result marks the parameters that were free, and not held at a boundary.
    """
    likelihood = Likelihood(hazards, subjects, natural(hazards, start)[0])
    free = np.ones(len(start), bool)
    n_iter = 0
    for _ in range(max_iter):
        steps = min(_STEPS_A_RULE, max_iter - n_iter)
        maximum = likelihood.maximise(start, weight, ridge, free, steps)
        has_moved = np.abs(maximum.point - start).max() > 1e-3
        start, n_iter = maximum.point, n_iter + maximum.n_iter
        phi = natural(hazards, start)[0]
        likelihood = Likelihood(hazards, subjects, phi)
        value = weight @ likelihood.row_values(phi) - ridge @ start**2 / 2
        agrees = bool(abs(value - maximum.value) < 1e-8 * len(weight))
        if agrees and maximum.converged and has_moved and _is_flat(maximum):
            # A rule's own small error can put a peak on a slope that rises for ever. A true peak
            # stays where it is under the next rule.
            agrees = False
            if n_iter < max_iter:
                continue
        has_stopped = maximum.converged or maximum.n_iter < steps
        if (agrees and has_stopped) or n_iter >= max_iter or not maximum.n_iter:
            break
        start, free = _hold_levels(hazards, start, free)
    converged = maximum.converged and agrees
    return likelihood, maximum._replace(value=value, n_iter=n_iter, converged=converged), free


def _is_flat(maximum: Maximum) -> bool:
    """Say whether some combination of the standardised parameters has a variance above 10."""
    return bool(np.linalg.eigvalsh(-maximum.hessian).min() < 0.1)


def _hold_levels(hazards: Hazards, point: Array, free: Array) -> tuple[Array, Array]:
    """Hold the intercept of any spline that is on its way to infinity.

    With late entry only the rises of a cumulative hazard H are seen. The likelihood may then gain
    ever less as H grows and the slope of log H shrinks, while their product, the hazard, settles.
    At the highest level that hazard is all but reached.
    """
    point, free = point.copy(), free.copy()
    for spline, _, place in hazards.values():
        excess = point[place.start] - _HIGHEST_LEVEL
        if spline.df > 1 and excess > -1:
            point[place.start], free[place.start] = _HIGHEST_LEVEL, False
            point[place.stop - spline.df : place.stop] *= np.exp(excess / 2)
    return point, free
