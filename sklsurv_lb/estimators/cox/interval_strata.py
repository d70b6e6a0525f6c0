"""Interval-censored strata laid end to end, so that one solver gives each its own baseline.

The likelihood is given entry and depends only on the order of the times, so this is exact.
"""

from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ...solvers.nonparametric.innermost import Atoms, fit_turnbull, to_atoms


class EndToEnd(NamedTuple):
    """Rows on a scale that numbers the atoms of the first stratum, then the second's, and so on.

    Attributes
    ----------
    atoms : Atoms
        The rows, on that scale.
    times : numpy.ndarray
        The distinct times of all the strata, each of which has two atoms.
    """

    atoms: Atoms
    times: Array

    @classmethod
    def of(cls, common: Atoms, strata: Array, adjust: bool) -> "EndToEnd":
        """Lay out the rows. Shen's adjustment is made here, within each stratum."""
        first = common.first.copy()
        order = np.argsort(strata, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1) if adjust else []:
            if np.ptp(common.entry[rows]):
                ends = np.array([column[rows] for column in common[1:]])
                # Only the stratum's own times are kept, so that many strata cost no more than one.
                kept, ranks = np.unique(ends // 2, return_inverse=True)
                own = Atoms(kept.astype(float), *(2 * ranks.reshape(ends.shape) + ends % 2))
                # One step is enough: the adjustment is settled before the iterations.
                adjusted = fit_turnbull(own, np.ones(len(rows)), True, 1.0, 1).first_atom
                first[rows] = 2 * kept[adjusted // 2] + adjusted % 2
        shift = strata * (2.0 * len(common.times) + 2)
        right = np.where(common.stop > first, common.stop, np.inf)
        return cls(to_atoms(first + shift, right + shift, common.entry + shift), common.times)

    def as_given(self, places: Array) -> tuple[Array, Array]:
        """Return the stratum and the time of each end of an interval on that scale."""
        strata, atom = np.divmod(places.astype(np.int64), 2 * len(self.times) + 2)
        return strata, self.times[np.minimum(atom // 2, len(self.times) - 1)]
