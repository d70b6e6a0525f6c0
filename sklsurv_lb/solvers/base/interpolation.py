"""Evaluate a costly smooth function of one number at many points, through a few nodes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from ..._utils.typing import Array

_BLOCK = 20_000


class Interpolant(NamedTuple):
    """A function sampled at a few nodes, with the linear map from the nodes to the points.

    Attributes
    ----------
    nodes : ndarray of shape (n_nodes,)
    values : ndarray of shape (n_nodes, n_columns)
        The function at the nodes.
    position : ndarray of shape (n_points,)
        The index of each point's node or, if ``chebyshev``, the point rescaled to [−1, 1].
    chebyshev : bool
        Whether the nodes are Chebyshev's. Otherwise they are the distinct points themselves.
    """

    nodes: Array
    values: Array
    position: Array
    chebyshev: bool

    def at_points(self, values: Array) -> Array:
        """Interpolate values of shape (n_nodes, ...) to shape (n_points, ...)."""
        if not self.chebyshev:
            return values[self.position]
        series = _chebyshev_coefficients(values)
        return np.concatenate([basis @ series for _, basis in self._bases()])

    def pooled(self, weight: Array) -> Array:
        """Move weights of shape (n_points, ...) to the nodes: the transpose of `at_points`.

        A weighted sum of the function over the points equals the pooled sum over the nodes.
        """
        if not self.chebyshev:
            sums = np.zeros((len(self.nodes), *weight.shape[1:]))
            np.add.at(sums, self.position, weight)
            return sums
        moments = sum(basis.T @ weight[rows] for rows, basis in self._bases())
        return _chebyshev_coefficients(np.eye(len(self.nodes))).T @ moments

    def _bases(self) -> "zip[tuple[slice, Array]]":
        """Yield blocks of points with their Chebyshev polynomials, to keep memory small."""
        blocks = [slice(i, i + _BLOCK) for i in range(0, len(self.position), _BLOCK)]
        bases = (chebyshev.chebvander(self.position[rows], len(self.nodes) - 1) for rows in blocks)
        return zip(blocks, bases, strict=True)


def interpolate(function: Callable[[Array], Array], points: Array) -> Interpolant:
    """Sample a smooth function at enough nodes to interpolate it to rounding error.

    ``function`` maps shape (n_nodes,) to (n_nodes, n_columns). The Chebyshev nodes are doubled
    until the series of its first column has died out. Where there are fewer distinct ``points``
    than that would take, they are the nodes.
    """
    low = points.min()
    high = points.max()
    # The first few points usually show, cheaply, that there are many distinct ones.
    n_distinct = len(np.unique(points[:2000]))
    for n_nodes in (20, 40, 80, 160, 320, 640):
        if n_distinct <= n_nodes and len(np.unique(points)) <= n_nodes:
            nodes, position = np.unique(points, return_inverse=True)
            return Interpolant(nodes, function(nodes), position, False)
        nodes = (
            high + low + (high - low) * np.cos(np.pi * (np.arange(n_nodes) + 0.5) / n_nodes)
        ) / 2
        values = function(nodes)
        last_terms = np.abs(_chebyshev_coefficients(values[:, 0])[-3:]).max()
        # Written with "not", so that NaN also ends the search.
        if not last_terms > 1e-12 * (1 + np.abs(values[:, 0]).max()):
            break
    return Interpolant(nodes, values, (2 * points - high - low) / (high - low), True)


def _chebyshev_coefficients(values: Array) -> Array:
    """Return the Chebyshev series through values at Chebyshev nodes: a cosine transform."""
    series = fft.dct(values, axis=0) / len(values)
    series[0] /= 2
    return series
