"""Areas and incidences from long step hazards, in work that does not grow with their steps.

Each row has its own multiple of a baseline. Its time is crossed in panels of many steps, over
which its hazard is small, and running sums give any panel's moments at once. A panel of one step
is exact. Over a longer one the error is of the third order in the hazard, and in all under 1e-7.
"""

import numpy as np

from ..._utils.compiling import compiled, compiled_with_caller
from ..._utils.typing import Array

MANY_STEPS = 1000  # with fewer, every step is taken
_HAZARD_A_PANEL = 0.01
_NEGLIGIBLE = 1e-12  # a share that is still free of any event
_WORK_A_ROW = 900  # about 150 panels, each of which costs six simple steps


@compiled_with_caller
def _panel_end(hazard: Array, ratio: Array, begin: int, stop: int, guess: int, left: float) -> int:
    """Return where a panel ends, trying half as long again as the last. Few ``left`` need less."""
    most = _HAZARD_A_PANEL * (1 + 0.5 * np.log(left) * np.log(left) / 4)
    length = min(guess + guess // 2 + 1, stop - begin)
    while length > 1:
        total = 0.0
        for k in range(len(ratio)):
            total += ratio[k] * (hazard[begin + length, k] - hazard[begin, k])
        if total <= most:
            break
        length = max(min(int(length * most / total), length - 1), 1)
    return begin + length


def areas(edges: Array, hazard: Array, ratio: Array, given: Array) -> Array:
    """Return each row's area under its curve from the first of the ``edges`` to the last.

    ``hazard`` is the baseline's on each span between two edges. A curve is 1 up to ``given``.
    """
    width = np.diff(edges)
    moments = np.zeros((len(edges), 2))
    moments[1:] = np.cumsum(width[:, None] * hazard[:, None] ** [1, 2], axis=0)
    first = np.searchsorted(edges, given, "right").clip(1, len(width))
    levels = np.append(hazard, hazard[-1])[:, None]
    return _areas(edges, levels, moments, ratio[:, None], first)


@compiled(work=lambda *arrays: _WORK_A_ROW * len(arrays[-1]))
def _areas(edges: Array, hazard: Array, moments: Array, ratios: Array, first: Array) -> Array:
    result = np.empty(len(ratios))
    for i in range(len(ratios)):
        ratio = ratios[i, 0]
        begin = first[i]
        length = 1
        area = edges[begin] - edges[0]
        while begin < len(edges) - 1:
            left = np.exp(-ratio * (hazard[begin, 0] - hazard[first[i] - 1, 0]))
            if not left > _NEGLIGIBLE:
                break
            end = _panel_end(hazard, ratios[i], begin, len(edges) - 1, length, left)
            width = edges[end] - edges[begin]
            if end > begin + 1:
                # The mean of exp(−x) from the first two moments of x, the hazard since ``begin``.
                base = hazard[begin, 0]
                mean = moments[end, 0] - moments[begin, 0]
                square = moments[end, 1] - moments[begin, 1] - base * (2 * mean - base * width)
                mean = ratio * (mean - base * width)
                square *= ratio * ratio
                width += square / 2 - mean - square * mean / (4 * width)
            area += left * width
            length = end - begin
            begin = end
        result[i] = area
    return result


def incidences(hazard: Array, ratios: Array, first: Array, stops: Array) -> Array:
    """Return the causes' incidences, of shape (n_rows, n_times, n_causes).

    ``hazard`` has each cause's cumulative baseline at each step, and ``ratios`` each row's
    multiples of them. A row's incidence runs from its ``first`` step to each of its ``stops``.
    """
    middle = (hazard[1:] + hazard[:-1]) / 2
    crossed = np.zeros((len(hazard), hazard.shape[1], hazard.shape[1]))
    np.cumsum(np.diff(hazard, axis=0)[:, :, None] * middle[:, None], axis=0, out=crossed[1:])
    order = np.argsort(stops, axis=1)
    ranked = _incidences(hazard, crossed, ratios, first, np.take_along_axis(stops, order, 1))
    return np.take_along_axis(ranked, np.argsort(order, axis=1)[..., None], 1)


@compiled(work=lambda *arrays: 2 * (_WORK_A_ROW * len(arrays[-1]) + arrays[-1].size))
def _incidences(hazard: Array, crossed: Array, ratios: Array, first: Array, stops: Array) -> Array:
    n_causes = hazard.shape[1]
    result = np.zeros((len(ratios), stops.shape[1], n_causes))
    own = np.empty(n_causes)
    for i in range(len(ratios)):
        begin = first[i]
        length = 1
        left = 1.0
        for j in range(stops.shape[1]):
            for k in range(n_causes):
                result[i, j, k] = result[i, j - 1, k] if j else 0.0
            while begin < stops[i, j] and left > _NEGLIGIBLE:
                end = _panel_end(hazard, ratios[i], begin, stops[i, j], length, left)
                total = 0.0
                for k in range(n_causes):
                    own[k] = ratios[i, k] * (hazard[end, k] - hazard[begin, k])
                    total += own[k]
                failing = -np.expm1(-total)
                for k in range(n_causes if total > 0 else 0):
                    # Each cause takes its share, but for how much later than the others it came.
                    lag = 0.0
                    for other in range(n_causes if end > begin + 1 else 0):
                        middle = (hazard[begin, other] + hazard[end, other]) / 2
                        moment = crossed[end, k, other] - crossed[begin, k, other]
                        lag += ratios[i, other] * (ratios[i, k] * moment - own[k] * middle)
                    result[i, j, k] += left * (own[k] - lag) * failing / total
                left *= 1 - failing
                length = end - begin
                begin = end
    return result
