"""A rule for ∫S dH over all time, for a smooth curve S and any increasing function H."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from ..._utils.typing import Array

_ORDER = 6
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_FINE_STEPS = 256
_TAIL_LENGTH = 120.0  # in log time, beyond the data


def _lagrange(points: Array) -> Array:
    """Return the Lagrange polynomials of Gauss's nodes at points in [−1, 1], a column each."""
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
    # Outside the data each panel is a quarter wider than the last, up to a width of 6.
    n_tail_panels = int(np.log(1 + _TAIL_LENGTH * 0.25 / width) / np.log(1.25))
    outward = np.cumsum(np.minimum(width * 1.25 ** np.arange(1, n_tail_panels + 1), 6.0))
    core = low + width * np.arange(panels + 1)
    edges = np.concatenate([low - outward[::-1], core, core[-1] + outward])
    middle = (edges[1:] + edges[:-1])[:, None] / 2
    half_width = np.diff(edges)[:, None] / 2
    fine = np.linspace(-1, 1, _FINE_STEPS + 1)
    levels = bias(np.exp(middle + half_width * fine).ravel()).reshape(len(middle), -1)
    # Two midpoint sums, one on half the points, cancel each other's leading error.
    mass = 4 / 3 * np.diff(levels) @ _lagrange((fine[1:] + fine[:-1]) / 2)
    mass -= np.diff(levels[:, ::2]) @ _lagrange(fine[1::2]) / 3
    # Whatever H has reached before the first panel meets a curve that is still 1.
    mass[0, 0] += levels[0, 0]
    # Where H explodes, no polynomial is close enough to S, and Gauss's rule takes the product.
    nodes = middle + half_width * _NODES
    steep = (middle[:, 0] > high) & (levels[:, -1] > 20 * levels[:, 0])
    up, down = (bias(np.exp(nodes[steep] + h).ravel()) for h in (1e-6, -1e-6))
    mass[steep] = (up - down).reshape(-1, _ORDER) / 2e-6 * _WEIGHTS * half_width[steep]
    needed = (mass != 0) & (np.abs(mass) < 1e290)
    return nodes[needed], mass[needed]
