"""What an illness-death model predicts, with the gradients that the delta method needs.

The chance of being ill at t, for one who was well at s, is the likelihood of a subject who entered
at s and was first found ill at t. So the predictions come from the likelihood's own code.

Each function takes a row of covariates and two log times for each figure. It returns a column for
each figure, with the figure in the first line and, if ``with_gradient``, its gradient in φ below.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from .illness import (
    DEATH_ILL,
    ILLNESS,
    STILL_ILL,
    STILL_WELL,
    Hazards,
    Likelihood,
    Subjects,
    Terms,
    knots_of,
    natural,
)
from .panels import lay_panels, row_sums

_ALL_GONE = 40.0  # a cumulative hazard that nobody outlives


class Fit(NamedTuple):
    """The hazards, their parameters, and whether gradients are wanted."""

    hazards: Hazards
    point: Array
    with_gradient: bool

    @property
    def phi(self) -> Array:
        """The parameters in which the log cumulative hazards are linear."""
        return natural(self.hazards, self.point)[0]


type Chance = Callable[[Fit, Array, Array, Array], Array]


def stays_well(fit: Fit, columns: Array, given: Array, time: Array) -> Array:
    """Return the chance that one who is well stays so."""
    return _stays(fit, columns, given, time, STILL_WELL)


def stays_ill(fit: Fit, columns: Array, given: Array, time: Array) -> Array:
    """Return the chance that one who is ill stays alive."""
    return _stays(fit, columns, given, time, STILL_ILL)


def is_ill(fit: Fit, columns: Array, given: Array, time: Array) -> Array:
    """Return the chance that one who was well is alive and ill."""
    phi = fit.phi
    return _found_ill(fit.hazards, phi, fit.with_gradient, columns, given, time)


def falls_ill(fit: Fit, columns: Array, given: Array, time: Array) -> Array:
    """Return the chance that one who was well has fallen ill, by a time that may be infinite."""
    phi = fit.phi
    # It is the chance of being ill, if the ill did not die.
    exits = {k: hazard for k, hazard in fit.hazards.items() if k != DEATH_ILL}
    for k, hazard in exits.items():  # nothing is added once nobody is left well
        spline, own_columns, place = hazard
        so_far = Terms({k: hazard}, phi, columns, given, (1, 1, 0)).value
        effect = phi[place][spline.df] + columns[:, own_columns] @ phi[place][spline.df + 1 :]
        last = spline.log_time_at(fit.point[place], np.log(so_far + _ALL_GONE) - effect)
        time = np.minimum(time, last)
    return _found_ill(exits, phi, fit.with_gradient, columns, given, time)


def time_spent(chance: Chance, fit: Fit, columns: Array, given: Array, time: Array) -> Array:
    """Return the integral of a chance over time."""
    plain = fit._replace(with_gradient=False)

    def log_chance(row: Array, log_time: Array) -> Array:
        return np.log(chance(plain, columns[row], given[row], log_time)[0].clip(1e-300))

    panels = lay_panels(log_chance, given, time, knots_of(fit.hazards), 1e-7)
    row, log_time, log_weight = panels.nodes()
    figures = chance(fit, columns[row], given[row], log_time)
    return row_sums(figures * np.exp(log_weight), row, len(time))


def _stays(
    fit: Fit, columns: Array, given: Array, time: Array, signs: tuple[int, int, int]
) -> Array:
    first, last = (Terms(fit.hazards, fit.phi, columns, end, signs) for end in (given, time))
    scores = last.gradient() - first.gradient() if fit.with_gradient else None
    return _from_logs(last.value - first.value, scores)


def _found_ill(
    hazards: Hazards, phi: Array, with_gradient: bool, columns: Array, given: Array, time: Array
) -> Array:
    figures = np.zeros((1 + with_gradient * len(phi), len(time)))
    rows = (given < time) & (ILLNESS in hazards)  # equal ends would be read as an exact onset
    given, time = given[rows], time[rows]
    subjects = Subjects(given, given, time, time, np.zeros(len(time), bool), columns[rows])
    likelihood = Likelihood(hazards, subjects, phi)
    scores = likelihood.row_scores(phi) if with_gradient else None
    figures[:, rows] = _from_logs(likelihood.row_values(phi), scores)
    return figures


def _from_logs(log_chance: Array, scores: Array | None) -> Array:
    chance = np.exp(np.minimum(log_chance, 0))[None]
    return chance if scores is None else np.vstack([chance, chance * scores])
