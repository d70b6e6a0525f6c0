"""Fine and Gray's partial likelihood with left truncation (Geskus 2011), by running sums.

After a competing event at x, a row stays at risk at t with the weight a(t)/a(x). Here a(t) is
G(t−)·H(t−), from the product-limit curves of censoring and of entry. The weight is a factor of the
time times a factor of the row, so no row need be repeated for each time.

With events before censoring before entry at a tied time, the three product limits multiply to the
size of the risk set. So a(t) is proportional to Y(t)/S(t−), where S is the curve of any event, and
one life table gives it.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array
from ..base.risk_sets import at_risk, life_table
from ..cox.partial_likelihood import CarriedSums, PartialLikelihood, RiskSums, columns_of
from ..cox.spells import Spells


class Carried(NamedTuple):
    """The rows that stay at risk after a competing event, in blocks that share a(t) and a stratum.

    Attributes
    ----------
    row : ndarray of shape (n_carried,)
        By block, and then by time.
    first : ndarray of shape (n_carried,)
        The first of the likelihood's event times at which each is carried.
    log_weight : ndarray of shape (n_carried,)
        The log of its weight over a(x).
    factor : ndarray
        a(t) at the event times of each block's stratum, block after block.
    blocks : ndarray of shape (n_blocks, 5)
        Where each block's rows begin and end, where its times do, and where its factors begin.
    """

    row: Array
    first: Array
    log_weight: Array
    factor: Array
    blocks: Array


class Observation:
    """a(t): the relative chance that somebody with no event before t is under observation then.

    Attributes
    ----------
    collapse : float
        The last time at which everybody at risk fails before others enter, or minus infinity.
        Across it, the ratio of two values means nothing.
    """

    def __init__(self, time: Array, event: Array, entry: Array | None, weight: Array) -> None:
        self.time = time
        self.entry = entry
        self.weight = None if (weight == 1).all() else weight
        self.table = life_table(time, event, entry, weight)
        hazard = self.table.hazard
        is_empty = hazard >= 1
        is_early = is_empty & (self.table.times < time.max())
        self.collapse = float(self.table.times[is_early].max(initial=-np.inf))
        self.ends_in_events = bool((is_empty & ~is_early).any())
        self.log_survival = np.append(0.0, np.cumsum(np.log1p(-np.where(is_empty, 0, hazard))))

    def __call__(self, times: Array) -> Array:
        """Return a(t) at increasing times."""
        knots = self.table.times
        step = np.searchsorted(knots, times)
        if (knots[step.clip(max=len(knots) - 1)] == times).all():
            size = self.table.at_risk[step]
        else:
            distinct, index = np.unique(times, return_inverse=True)
            size = at_risk(distinct, self.time, self.entry, self.weight).clip(0)[index]
            if self.ends_in_events:  # the last to be seen were not censored, so a(t) stays level
                size[times > knots[-1]] = self.table.at_risk[-1]
        return size * np.exp(-self.log_survival[step])


def carry(
    spells: Spells,
    time: Array,
    event: Array,
    entry: Array | None,
    weight: Array,
    competes: Array,
    strata: Array,
    groups: Array,
) -> tuple[Carried, float]:
    """Lay out the rows with a competing event. Each of the ``groups`` has an a(t) of its own.

    ``event`` is of any cause. The second result is the last collapse that follows a competing
    event, whose weight would be infinite, or else minus infinity.
    """
    parts: list[list[Array]] = [
        [np.zeros(0, int)],
        [np.zeros(0, int)],
        [np.zeros(0)],
        [np.zeros(0)],
    ]
    blocks = []
    n_rows = 0
    n_factors = 0
    collapse = -np.inf
    for members in _split(np.arange(len(time)), groups):
        carried = members[competes[members]]
        if not len(carried):
            continue
        entered = None if entry is None else entry[members]
        chance = Observation(time[members], event[members], entered, weight[members])
        carried = carried[np.argsort(time[carried])]
        if time[carried[0]] <= chance.collapse:
            collapse = max(collapse, chance.collapse)
        for rows in _split(carried, strata[carried]):
            begin, end = np.searchsorted(spells.strata, strata[rows[0]] + np.arange(2))
            times = spells.times[begin:end]
            first = begin + np.searchsorted(times, time[rows], side="right")
            log_weight = np.log(weight[rows] / chance(time[rows]))
            for part, values in zip(parts, [rows, first, log_weight, chance(times)], strict=True):
                part.append(values)
            blocks.append([n_rows, n_rows + len(rows), begin, end, n_factors])
            n_rows += len(rows)
            n_factors += len(times)
    row, first, log_weight, factor = map(np.concatenate, parts)
    layout = np.array(blocks, np.int64).reshape(-1, 5)
    return Carried(row, first, log_weight, factor, layout), collapse


def _split(rows: Array, codes: Array) -> list[Array]:
    """Split rows by their codes, keeping their order within each."""
    if not np.ptp(codes):
        return [rows]
    order = np.argsort(codes, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(codes[order])) + 1)


class SubdistributionLikelihood(PartialLikelihood):
    """The partial likelihood whose risk sets also hold the `Carried` rows."""

    def __init__(self, spells: Spells, design: Array, ridge: Array, carried: Carried) -> None:
        super().__init__(spells, design, ridge)
        self.carried = carried

    def in_order(self) -> "SubdistributionLikelihood":
        """Return the same function with its rows in the spells' order, for a quicker sweep."""
        n_spells = len(self.spells.row)
        position = np.full(len(self.design), -1)
        position[self.spells.row] = np.arange(n_spells)
        only_carried = self.carried.row[position[self.carried.row] < 0]
        position[only_carried] = n_spells + np.arange(len(only_carried))
        ordered = SubdistributionLikelihood(
            self.spells._replace(row=np.arange(n_spells)),
            columns_of(self.design, np.append(self.spells.row, only_carried)).T,
            self.ridge,
            self.carried._replace(row=position[self.carried.row]),
        )
        ordered._last = self._last
        return ordered

    def at_predictor(self, predictor: Array) -> RiskSums:
        """Return the risk sums for the rows' log subdistribution hazard ratios."""
        row, first, log_weight, factor, blocks = self.carried
        log_risk = predictor[row] + log_weight
        largest = log_risk.max() if len(row) else 0.0
        sums = np.zeros((len(self._carried_columns), len(self.spells.times)))
        _add_carried(sums, self._carried_columns, first, np.exp(log_risk - largest), factor, blocks)
        carried = CarriedSums(sums[0], sums[1:], largest)
        return self._risk_sums(predictor, carried)._replace(carried_log_risk=log_risk)

    @cached_property
    def _carried_columns(self) -> Array:
        """A row of ones, and then the carried rows' columns."""
        row = self.carried.row
        return np.vstack([np.ones(len(row)), self.columns.take(row, axis=1)])

    def exposed(self, sums: RiskSums, rate: Array, event_discount: Array) -> Array:
        """Sum risk·rate over each row's times at risk, those after a competing event included."""
        exposure = super().exposed(sums, rate, event_discount)
        row, first, _, factor, blocks = self.carried
        log_risk = sums.carried_log_risk
        rate = np.ascontiguousarray(rate)
        _add_carried_exposure(exposure, rate, sums.log_scale, row, first, log_risk, factor, blocks)
        return exposure


@compiled
def _add_carried(
    sums: Array, columns: Array, first: Array, risk: Array, factor: Array, blocks: Array
) -> None:
    """Add a(t)·Σ risk·x, over the rows carried at each time, to ``sums``, for each column x."""
    for k in range(len(columns)):
        for block in range(len(blocks)):
            i, last_row, begin, end, offset = blocks[block]
            running = 0.0
            for j in range(begin, end):
                while i < last_row and first[i] <= j:
                    running += risk[i] * columns[k, i]
                    i += 1
                sums[k, j] += factor[offset + j - begin] * running


@compiled
def _add_carried_exposure(
    exposure: Array,
    rate: Array,
    log_scale: Array,
    row: Array,
    first: Array,
    log_risk: Array,
    factor: Array,
    blocks: Array,
) -> None:
    """Add risk·Σ a(t)·rate, over the times at which each row is carried, to its ``exposure``."""
    for block in range(len(blocks)):
        first_row, i, begin, end, offset = blocks[block]
        running = np.zeros(rate.shape[1])
        least = np.inf  # the running sums are in units of exp(−least), so that none overflows
        j = end
        while i > first_row:
            i -= 1
            while j > first[i]:
                j -= 1
                if log_scale[j] < least:
                    running *= np.exp(log_scale[j] - least)
                    least = log_scale[j]
                multiplier = factor[offset + j - begin] * np.exp(least - log_scale[j])
                for k in range(len(running)):
                    running[k] += multiplier * rate[j, k]
            risk = np.exp(log_risk[i] - least)
            for k in range(len(running)):
                exposure[row[i], k] += risk * running[k]
