"""The information about the jumps of a cumulative hazard, which is never held as a square."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from ..._utils.typing import Array

_MOST_STEPS = 2000


def tail_sums(values: Array) -> Array:
    """Sum each line with those after it: a slope in the running sums becomes one in the jumps."""
    return np.cumsum(values[::-1], axis=0)[::-1]


class JumpInformation:
    """Minus a Hessian in the jumps: ``springs`` on the diagonal, and a part in their running sums.

    ``coupling`` multiplies columns by that part. ``band`` is a diagonally dominant likeness of it,
    as two or more diagonals in LAPACK's lower form; it sets only the speed of `solve`.
    """

    def __init__(self, springs: Array, coupling: Callable[[Array], Array], band: Array) -> None:
        self.springs, self.coupling = springs, coupling
        band[0] += springs
        band[0, :-1] += springs[1:]
        band[1, :-1] -= springs[1:]
        band[0] = band[0] * (1 + 1e-14) + 1e-300
        self._factor: Array
        self._factor, failed = linalg.lapack.dpbtrf(band, lower=1) if len(springs) else (band, 0)
        self._usable = not failed

    def times(self, jumps: Array) -> Array:
        """Multiply columns by the information."""
        return self.springs[:, None] * jumps + tail_sums(self.coupling(np.cumsum(jumps, axis=0)))

    @np.errstate(all="ignore")
    def solve(self, slopes: Array, tol: float = 1e-8) -> Array:
        """Divide columns by the information, with conjugate gradients. NaN means that they failed.

        SciPy's take one column at a time, and stop on a norm that depends on the jumps' scales.
        """
        found, rest = np.zeros(slopes.shape), slopes.astype(float)
        if not slopes.size:
            return found
        direction = self._roughly(rest)
        size = np.einsum("jk,jk->k", rest, direction)
        enough = tol**2 * size
        for _ in range(_MOST_STEPS * self._usable):
            going = size > enough
            if not going.any():
                return np.where(np.isfinite(size), found, np.nan)
            pushed = self.times(direction)
            length = np.where(going, size / np.einsum("jk,jk->k", direction, pushed), 0.0)
            found += length * direction
            rest -= length * pushed
            rough = self._roughly(rest)
            size, before = np.einsum("jk,jk->k", rest, rough), size
            direction = rough + np.where(going, size / before, 0.0) * direction
        return np.full(slopes.shape, np.nan)

    def _roughly(self, slopes: Array) -> Array:
        forces = slopes.copy(order="F")
        forces[:-1] -= slopes[1:]
        sums = linalg.lapack.dpbtrs(self._factor, forces, lower=1)[0]
        jumps = sums.copy(order="F")
        jumps[1:] -= sums[:-1]
        return jumps
