"""Distributions of entry: one that the user knows, and a smooth one that was fitted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import ArgumentError, DataError, notice
from ..inputs.validation import check_times

Bias = Callable[[Array], Array]

define(
    "entry_cdf_not_callable",
    "entry_cdf must be a function or a frozen SciPy distribution; got {value}.",
    python_only=True,
)
define("entry_cdf_infinite", "entry_cdf is infinite at the time in {rows}.", python_only=True)
define(
    "entry_cdf_zero", "entry_cdf is 0 at the time in {rows}: nobody could enter.", python_only=True
)
define(
    "entry_cdf_not_increasing",
    "entry_cdf must map an array of times to values from 0 that never decrease. It is the "
    "distribution function of entry, not its density.",
    python_only=True,
)


def known_bias(entry_cdf: Any) -> Bias:
    """Return a user's ``entry_cdf`` as a function whose values are checked."""
    cdf = getattr(entry_cdf, "cdf", entry_cdf)
    if not callable(cdf):
        raise ArgumentError(notice("entry_cdf_not_callable", value=repr(entry_cdf)))
    return partial(_checked, cdf)


def selection_chance(bias: Bias, time: Array, used: Any = True) -> Array:
    """Return ``bias(time)``, refusing a used row that could not have been sampled."""
    chance = bias(time)
    if np.isinf(chance).any():
        raise DataError(notice("entry_cdf_infinite", rows=np.isinf(chance)))
    impossible = (chance == 0) & used
    if impossible.any():
        raise DataError(notice("entry_cdf_zero", rows=impossible))
    return chance


@np.errstate(all="ignore")
def _checked(cdf: Callable[[Array], Any], times: Array) -> Array:
    """Evaluate a user's function on a copy of the times, and refuse values that fall."""
    values = np.asarray(cdf(times.copy()), dtype=float)
    if values.shape == times.shape:
        ordered = np.append(0.0, values[np.argsort(times)])
        if (ordered[1:] >= ordered[:-1] * (1 - 1e-12)).all():
            return values
    raise DataError(notice("entry_cdf_not_increasing"))


@dataclass(frozen=True, eq=False)
class SmoothEntryLaw:
    """A fitted distribution of entry on (0, ``end``). Call it for its distribution function.

    Attributes
    ----------
    theta : ndarray of shape (degree,)
        The log density is Σ theta[k]·P(2t/span − 1), over Legendre's P of degree 1 and up.
    span : float
        The time from which the density is level.
    end : float
    """

    theta: Array
    span: float
    end: float

    def __call__(self, times: Any) -> Any:
        """Return the chance of entering by each time."""
        grid = np.append(np.linspace(0, self.span, 4097), max(self.end, self.span))
        # The midpoint rule. One panel is enough for the level part.
        height = self._unscaled_density((grid[1:] + grid[:-1]) / 2) * np.diff(grid)
        return np.interp(check_times(times), grid, np.append(0.0, np.cumsum(height))) / height.sum()

    def relative_rate(self, times: Any) -> Array:
        """Return the density at the times, over its mean at those times."""
        height = self._unscaled_density(check_times(times))
        return height / height.mean()

    def _unscaled_density(self, times: Array) -> Array:
        log_density = legendre.legval(
            2 * np.minimum(times / self.span, 1) - 1, np.append(0.0, self.theta)
        )
        return np.exp(np.maximum(log_density - log_density.max(), -200))
