"""Kendall's tau between a time and each limit of its window (Martin and Betensky 2005)."""

from typing import NamedTuple

import numpy as np

from .._utils.typing import Array
from ..exceptions import DataError
from ..solvers.inference.kendall import window_sums


class WindowTaus(NamedTuple):
    """``tau`` and ``z`` are by limit. With one degree of freedom, the statistic is the first z²."""

    tau: dict[str, float]
    z: dict[str, float]
    statistic: float
    df: int


def window_taus(
    time: Array, entry: Array, cutoff: Array, weight: Array, survey: bool
) -> WindowTaus:
    """Test the limits that vary, together. Windows of one width have one degree of freedom.

    Rounding moves times onto the limits less often than beside them, which would look like
    dependence. So a window is taken to exclude its ends, and a row that lies on one is left out.
    """
    inside = (entry < time) & (time < cutoff)
    time, weight = time[inside], weight[inside]
    entry, cutoff = np.nextafter(entry[inside], np.inf), np.nextafter(cutoff[inside], -np.inf)
    tau, totals, signs, untied = {}, [], [], []
    for name, rows in {"entry": (time, entry, cutoff), "cutoff": (-time, -cutoff, -entry)}.items():
        sums = window_sums(*rows, weight)
        if sums.untied > 0:
            totals.append(weight @ sums.signs / 2)
            tau[name] = float(totals[-1] / sums.comparable)
            signs.append(sums.signs)
            untied.append(window_sums(*rows, weight**2).untied if survey else sums.untied)
    scores, total = np.reshape(signs, (len(signs), len(time))), np.array(totals)
    moments = (scores * weight ** (1 + survey)) @ scores.T
    variance = np.diag(moments) - untied
    if not len(tau) or not (variance > 0).all():
        raise DataError(
            "Too few pairs of rows have different windows that hold each other's times, so the "
            "limits cannot be ranked against the times."
        )
    n = len(weight) if survey else weight.sum()
    spread, z = np.sqrt(np.diag(moments)), total / np.sqrt(variance)
    correlation = moments / np.outer(spread, spread)
    df = 1 if len(z) == 1 or correlation[0, 1] ** 2 > 0.98 else 2
    statistic = z[:df] @ np.linalg.solve(correlation[:df, :df], z[:df])
    centring = 1 - min(4 * statistic / n, 0.5)  # as for entry alone
    z = z / np.sqrt(centring)
    return WindowTaus(tau, dict(zip(tau, z.tolist(), strict=True)), statistic / centring, df)
