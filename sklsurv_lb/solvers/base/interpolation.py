"""Evaluate a costly smooth function of one number at many points, through a few nodes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from ..._utils.typing import Array

_BLOCK = 20_000


class Interpolant(NamedTuple):
    """A function's ``values`` at ``nodes``, a line each, and the way from them to the points.

    ``place`` is each point's own node or, if ``chebyshev``, its position between −1 and 1.
    """

    nodes: Array
    values: Array
    place: Array
    chebyshev: bool

    def at_points(self, values: Array) -> Array:
        """Carry values at the nodes, a line each, to the points."""
        if not self.chebyshev:
            return values[self.place]
        series = _series(values)
        return np.concatenate([basis @ series for _, basis in self._bases()])

    def pooled(self, weight: Array) -> Array:
        """Return the nodes' weights, a line each, that sum a function as ``weight`` does."""
        if not self.chebyshev:
            sums = np.zeros((len(self.nodes), *weight.shape[1:]))
            np.add.at(sums, self.place, weight)
            return sums
        moments = sum(basis.T @ weight[rows] for rows, basis in self._bases())
        return _series(np.eye(len(self.nodes))).T @ moments

    def _bases(self) -> "zip[tuple[slice, Array]]":
        blocks = [slice(i, i + _BLOCK) for i in range(0, len(self.place), _BLOCK)]
        bases = (chebyshev.chebvander(self.place[rows], len(self.nodes) - 1) for rows in blocks)
        return zip(blocks, bases, strict=True)


def interpolate(function: Callable[[Array], Array], points: Array) -> Interpolant:
    """Sample ``function``, which gives a line for each point, until its first column is exact.

    Chebyshev's nodes are doubled until the series has died out. Where there are fewer distinct
    points than that would take, they are the nodes.
    """
    low, high = points.min(), points.max()
    distinct = len(np.unique(points[:2000]))
    for size in (20, 40, 80, 160, 320, 640):
        if distinct <= size and len(np.unique(points)) <= size:
            nodes, place = np.unique(points, return_inverse=True)
            return Interpolant(nodes, function(nodes), place, False)
        nodes = (high + low + (high - low) * np.cos(np.pi * (np.arange(size) + 0.5) / size)) / 2
        values = function(nodes)
        if not np.abs(_series(values[:, 0])[-3:]).max() > 1e-12 * (1 + np.abs(values[:, 0]).max()):
            break
    return Interpolant(nodes, values, (2 * points - high - low) / (high - low), True)


def _series(values: Array) -> Array:
    series = fft.dct(values, axis=0) / len(values)
    series[0] /= 2
    return series
