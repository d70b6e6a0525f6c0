"""Kendall's tau between a time and each end of its window (Martin and Betensky 2005)."""

from typing import NamedTuple

import numpy as np

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, notice
from ..solvers.inference.kendall import window_sums
from ..uncertainty import SamplingUnits

define(
    "too_few_comparable_windows",
    "Too few pairs of rows have different windows that hold each other's times, so the "
    "windows' ends cannot be ranked against the times.",
)


class WindowTaus(NamedTuple):
    """``tau`` and ``z`` are by end. With one degree of freedom, the statistic is the first z²."""

    tau: dict[str, float]
    z: dict[str, float]
    statistic: float
    df: int


def window_taus(
    time: Array, entry: Array, cutoff: Array, units: SamplingUnits
) -> tuple[WindowTaus, float]:
    """Test the ends that vary, together. Windows of one width have one degree of freedom.

    Rounding moves times onto the ends less often than beside them, which would look like
    dependence. So a window is taken to exclude its ends, and a row that lies on one is left out.
    The design effect of any clusters is returned too.
    """
    inside = (entry < time) & (time < cutoff)
    time = time[inside]
    units = units.take(inside)
    weight = units.weight
    survey = units.is_survey
    entry = np.nextafter(entry[inside], np.inf)
    cutoff = np.nextafter(cutoff[inside], -np.inf)
    tau = {}
    totals = []
    signs = []
    untied = []
    # Reversing time makes the cutoff an entry.
    for name, rows in {"entry": (time, entry, cutoff), "cutoff": (-time, -cutoff, -entry)}.items():
        sums = window_sums(*rows, weight)
        if sums.untied > 0:
            totals.append(weight @ sums.signs / 2)
            tau[name] = float(totals[-1] / sums.comparable)
            signs.append(sums.signs)
            untied.append(window_sums(*rows, weight**2).untied if survey else sums.untied)
    scores = np.reshape(signs, (len(signs), len(time)))
    total = np.array(totals)
    multiplier = weight**2 if survey else weight
    moments = (scores * multiplier) @ scores.T
    variance = np.diag(moments) - untied
    if not len(tau) or not (variance > 0).all():
        raise DataError(notice("too_few_comparable_windows"))
    n_subjects = len(weight) if survey else weight.sum()
    deviation = np.sqrt(np.diag(moments))
    z = total / np.sqrt(variance)
    correlation = moments / np.outer(deviation, deviation)
    # Two statistics that are so closely correlated ask one question.
    df = 1 if len(z) == 1 or correlation[0, 1] ** 2 > 0.98 else 2
    statistic = z[:df] @ np.linalg.solve(correlation[:df, :df], z[:df])
    centring = 1 - min(4 * statistic / n_subjects, 0.5)  # as for entry alone
    z = z / np.sqrt(centring)
    taus = WindowTaus(tau, dict(zip(tau, z.tolist(), strict=True)), statistic / centring, df)
    return taus, units.design_effect(scores[:df].T)
