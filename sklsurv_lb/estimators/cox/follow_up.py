"""Where a stratum's baseline rests on no rows: across a break in its risk set, and at its end."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._utils.typing import Array
from ...exceptions import CollapseWarning, warn
from ...solvers.cox.spells import Spells
from .path import Rows


class FollowUp(NamedTuple):
    """Each stratum's ``last`` time, and the spans in which a stratum's risk set is empty.

    Those run from ``begin`` to ``end``, in order of ``stratum`` and time. None of them changes a
    coefficient, so they matter only to a prediction that crosses one.
    """

    last: Array
    stratum: Array
    begin: Array
    end: Array

    @classmethod
    def of(cls, rows: Rows, spells: Spells) -> "FollowUp":
        """Find them for the fitted rows."""
        last = np.zeros(rows.strata.max() + 1)
        np.maximum.at(last, rows.strata, rows.time)
        if rows.entry is None or not len(bare := _unbridged(spells)):
            return cls(last, np.zeros(0, int), np.zeros(0), np.zeros(0))
        since = np.full(len(last), np.inf)
        np.minimum.at(since, spells.strata[bare], spells.times[bare])
        own = np.flatnonzero(rows.time >= since[rows.strata])
        own = own[np.lexsort([rows.entry[own], rows.strata[own]])]
        stratum, time, entry = rows.strata[own], rows.time[own], rows.entry[own][1:]
        seen = pd.DataFrame({"any": time, "alive": np.where(rows.event[own], -1, time)})
        watched, alive = seen.groupby(stratum).cummax().to_numpy()[:-1].T
        broken = (stratum[1:] == stratum[:-1]) & (entry >= watched) & (entry > alive)
        return cls(last, stratum[1:][broken], watched[broken], entry[broken])

    def warn_of_break(self, strata: Array, given: Array | None, until: Array | float) -> None:
        """Warn of predictions, from ``given`` to ``until``, that cross a break."""
        if not len(self.end):
            return
        # Complex numbers sort by their real part, and then by the imaginary.
        asked = strata + 1j * (0 if given is None else given)
        after = np.searchsorted(self.stratum + 1j * self.end, asked, side="right")
        place = after.clip(0, len(self.end) - 1)
        crosses = (after == place) & (self.stratum[place] == strata) & (self.begin[place] <= until)
        if crosses.any():
            first = place[crosses][0]
            begin, end = self.begin[first], self.end[first]
            message = (
                f"The prediction for {{rows}} crosses time {begin:g}, when the risk set "
                f"{'of its stratum ' * (len(self.last) > 1)}empties, so it rests on very few rows "
                f"or on none. Pass given={end:g} or later for survival from then on."
            )
            warn(CollapseWarning(message, crosses))


def _unbridged(spells: Spells) -> Array:
    """Return the places of the event times from which no spell reaches their stratum's next."""
    size, long = len(spells.times), spells.stop - spells.first > 1
    opened, closed = (np.bincount(k[long], minlength=size) for k in (spells.first, spells.stop - 1))
    bare = np.cumsum(opened - closed)[:-1] == 0
    return np.flatnonzero(bare & (spells.strata[1:] == spells.strata[:-1]))
