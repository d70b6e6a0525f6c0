"""A rule for ∫S dH over all time, for a smooth curve S and any increasing function H."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from ..._utils.typing import Array

_ORDER = 6
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_FINE = 256
_REACH = 120.0  # in log time, beyond the data


def _lagrange(points: Array) -> Array:
    inverse = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))
    return legendre.legvander(points, _ORDER - 1) @ inverse


@np.errstate(all="ignore")
def size_bias_rule(
    bias: Callable[[Array], Array], low: float, high: float, panels: int = 40
) -> tuple[Array, Array]:
    """Return log times u and masses such that ∫H dF = Σ mass·S(exp u), for H = ``bias``.

    S is replaced by a polynomial on each of some even panels between the log times ``low`` and
    ``high``, and on ever wider ones outside. H needs no derivative, and may have kinks or steps.
    """
    width = max(high - low, 1e-3) / panels
    count = int(np.log(1 + _REACH * 0.25 / width) / np.log(1.25))
    outward = np.cumsum(np.minimum(width * 1.25 ** np.arange(1, count + 1), 6.0))
    core = low + width * np.arange(panels + 1)
    edges = np.concatenate([low - outward[::-1], core, core[-1] + outward])
    middle, half = (edges[1:] + edges[:-1])[:, None] / 2, np.diff(edges)[:, None] / 2
    fine = np.linspace(-1, 1, _FINE + 1)
    levels = bias(np.exp(middle + half * fine).ravel()).reshape(len(middle), -1)
    # Two midpoint sums, one on half the points, cancel each other's leading error.
    mass = 4 / 3 * np.diff(levels) @ _lagrange((fine[1:] + fine[:-1]) / 2)
    mass -= np.diff(levels[:, ::2]) @ _lagrange(fine[1::2]) / 3
    mass[0, 0] += levels[0, 0]
    # Where H explodes, no polynomial is close enough to S, and Gauss's rule takes the product.
    nodes = middle + half * _NODES
    steep = (middle[:, 0] > high) & (levels[:, -1] > 20 * levels[:, 0])
    up, down = (bias(np.exp(nodes[steep] + h).ravel()) for h in (1e-6, -1e-6))
    mass[steep] = (up - down).reshape(-1, _ORDER) / 2e-6 * _WEIGHTS * half[steep]
    needed = (mass != 0) & (np.abs(mass) < 1e290)
    return nodes[needed], mass[needed]
