"""The information about the jumps of a cumulative hazard, which is never held as a square."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from ..._utils.typing import Array

_MAX_STEPS = 2000


def tail_sums(values: Array) -> Array:
    """Sum each row with those after it.

    That turns a gradient in the cumulative hazard into the gradient in its jumps.
    """
    return np.cumsum(values[::-1], axis=0)[::-1]


class JumpInformation:
    """Minus the Hessian in the jumps, D + Lᵀ·C·L, where L takes cumulative sums.

    Parameters
    ----------
    diagonal : ndarray of shape (n_jumps,)
        The diagonal matrix D.
    cumulative_product : callable
        Multiplies an array of shape (n_jumps, k) by C, the part in the cumulative hazard.
    band : ndarray of shape (n_diagonals, n_jumps)
        A diagonally dominant approximation to C, as two or more diagonals in LAPACK's lower form.
        It is overwritten. As the preconditioner, it sets only the speed of `solve`.
    """

    def __init__(
        self, diagonal: Array, cumulative_product: Callable[[Array], Array], band: Array
    ) -> None:
        self.diagonal = diagonal
        self.cumulative_product = cumulative_product
        # In terms of the cumulative hazard D is tridiagonal, so it fits into the band exactly.
        band[0] += diagonal
        band[0, :-1] += diagonal[1:]
        band[1, :-1] -= diagonal[1:]
        # A trace more on the diagonal keeps the band positive definite despite rounding.
        band[0] = band[0] * (1 + 1e-14) + 1e-300
        self._factor = band
        self._usable = True
        if len(diagonal):
            self._factor, failed = linalg.lapack.dpbtrf(band, lower=1)
            self._usable = not failed

    def multiply(self, jumps: Array) -> Array:
        """Multiply an array of shape (n_jumps, k) by the information."""
        return self.diagonal[:, None] * jumps + tail_sums(
            self.cumulative_product(np.cumsum(jumps, axis=0))
        )

    @np.errstate(all="ignore")
    def solve(self, gradients: Array, tol: float = 1e-8) -> Array:
        """Solve information · x = ``gradients``, of shape (n_jumps, k). NaN means failure.

        These are preconditioned conjugate gradients. SciPy's take one column at a time, and stop on
        a norm that depends on the jumps' scales.
        """
        solution = np.zeros(gradients.shape)
        residual = gradients.astype(float)
        if not gradients.size:
            return solution
        if not self._usable:
            return np.full(gradients.shape, np.nan)
        direction = self._precondition(residual)
        norm = np.einsum("jk,jk->k", residual, direction)
        target_norm = tol**2 * norm
        for _ in range(_MAX_STEPS):
            unsolved = norm > target_norm
            if not unsolved.any():
                return np.where(np.isfinite(norm), solution, np.nan)
            product = self.multiply(direction)
            step_size = np.where(unsolved, norm / np.einsum("jk,jk->k", direction, product), 0.0)
            solution += step_size * direction
            residual -= step_size * product
            preconditioned = self._precondition(residual)
            previous_norm = norm
            norm = np.einsum("jk,jk->k", residual, preconditioned)
            direction = preconditioned + np.where(unsolved, norm / previous_norm, 0.0) * direction
        return np.full(gradients.shape, np.nan)

    def _precondition(self, gradients: Array) -> Array:
        """Solve with the band in place of the information, by way of the cumulative hazard."""
        differences = gradients.copy(order="F")
        differences[:-1] -= gradients[1:]
        sums = linalg.lapack.dpbtrs(self._factor, differences, lower=1)[0]
        jumps = sums.copy(order="F")
        jumps[1:] -= sums[:-1]
        return jumps
