"""Cox's partial likelihood over spells at risk, with strata and Breslow's or Efron's ties.

Risk sets are swept from the last event time to the first, adding and removing spells. A huge risk
that is added and removed again would wipe out the small ones, so risks are kept in *levels* of like
size, each with its own sum and scale. Ordinary data have one level, and no ratio can overflow.
"""

from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array
from .spells import Spells

_WIDTH = 8.0  # of a level, in log risk
_MOST_LEVELS = 100_000
_AHEAD = 128
_WIDE = 100  # columns
_MOST_TIES = 1_000_000  # beyond this, Efron's sum is taken at so many even points


class RiskSums(NamedTuple):
    """The risk sets at one value of the coefficients.

    A spell's weighted risk is ``risk`` on the scale of its ``level``, and a time's risk sum is
    ``total`` on the scale of its ``top``. At the k-th of d tied events Efron takes f = k/d of the
    ``tied`` share away, so the mean is the plain one plus g·``tilt``, with g = f/(1 − f·tied).
    ``mean`` is the average over k, and ``g1`` and ``g2`` are the weighted sums of g and g².
    """

    level: Array
    risk: Array
    top: Array
    total: Array
    tied: Array
    mean: Array
    tilt: Array
    g1: Array
    g2: Array
    log_likelihood: float


class PartialLikelihood:
    """The log partial likelihood less Σ ridge·coef²/2, with its derivatives and residuals."""

    def __init__(self, spells: Spells, design: Array, ridge: Array) -> None:
        self.spells, self.design, self.ridge = spells, np.ascontiguousarray(design), ridge
        self._observed = self.by_row(spells.events)
        self._last: dict[bytes, RiskSums] = {}
        self._at_zero: tuple[float, Array, Array] | None = None

    def __call__(self, coef: Array) -> tuple[float, Array, Array]:
        if not coef.any() and self._at_zero is not None:
            return self._at_zero
        sums = self.at(coef)
        gradient = self._observed @ self.design - self.spells.deaths @ sums.mean - self.ridge * coef
        hessian = -self.information(sums) - np.diag(self.ridge)
        found = sums.log_likelihood - self.ridge @ coef**2 / 2, gradient, hessian
        self._at_zero = self._at_zero if coef.any() else found
        return found

    def in_order(self) -> "PartialLikelihood":
        """Return the same function with its rows in the spells' order, for a quicker sweep."""
        row = self.spells.row
        if len(row) > len(self.design):  # with several spells a row, the copy would be larger
            return self
        spells = self.spells._replace(row=np.arange(len(row)))
        ordered = PartialLikelihood(spells, self.design.take(row, axis=0), self.ridge)
        ordered._last = self._last  # risk sums are by spell and time, so they serve both
        return ordered

    def at(self, coef: Array) -> RiskSums:
        """Return the risk sums, which are kept for the latest coefficients."""
        if (key := coef.tobytes()) not in self._last:
            self._last.clear()
            self._last[key] = self.at_predictor(self.design @ coef)
        return self._last[key]

    def at_predictor(self, predictor: Array) -> RiskSums:
        """Return the risk sums for the rows' log hazard ratios."""
        s = self.spells
        log_risk = predictor[s.row] + s.log_presence
        usable = bool(np.abs(log_risk).max() < _WIDTH * _MOST_LEVELS)
        log_risk = log_risk if usable else np.zeros(len(s.row))
        level = np.rint(log_risk / _WIDTH).astype(np.int64)
        risk, lowest = np.exp(log_risk - _WIDTH * level), level.min()
        top, *found, log_sum = _sweep(
            self.design,
            s.row,
            s.first,
            s.stop,
            s.leaving,
            s.events,
            s.deaths,
            s.ties,
            level - lowest,
            risk,
        )
        top += lowest
        value = self._observed @ predictor - log_sum - _WIDTH * (s.deaths @ top)
        return RiskSums._make([level, risk, top, *found, value if usable else np.nan])

    def information(self, sums: RiskSums, multiplier: Array | float = 1.0) -> Array:
        """Return the sum over event times of multiplier · deaths · the covariance at risk."""
        deaths = self.spells.deaths
        information = _gram(self.design, self.expected(sums, multiplier))
        information -= _gram(sums.mean, deaths * multiplier)
        if len(sums.tilt):
            information -= _gram(sums.tilt, (sums.g2 - sums.g1**2 / deaths) * multiplier)
        return information

    def expected(self, sums: RiskSums, multiplier: Array | float = 1.0) -> Array:
        """Return each row's weighted number of expected events."""
        rate, spared = self._rates(sums)
        return self.exposed(sums, (rate * multiplier)[:, None], (spared * multiplier)[:, None])[
            :, 0
        ]

    def log_hazard(self, sums: RiskSums) -> Array:
        """Return the logs of the baseline's steps, at a predictor of zero."""
        return np.log(self._rates(sums)[0]) - _WIDTH * sums.top

    def scores(self, sums: RiskSums, multiplier: Array | None = None) -> tuple[Array, Array]:
        """Return each row's weighted score residual, and what its time at risk takes from that.

        With a ``multiplier`` for each event time, they are those of the covariates times it.
        """
        s = self.spells
        by_time = np.ones((len(s.times), 1)) if multiplier is None else multiplier[:, None]
        exposed = self.exposed(sums, *(rate * by_time for rate in self._mean_rates(sums)))
        exposed *= -1
        exposed += self.design * self.expected(sums, by_time[:, 0])[:, None]
        events = s.events * by_time[s.stop - 1, 0]
        scores = self.design * self.by_row(events)[:, None]
        scores -= exposed
        _add_rows(scores, s.row, sums.mean, s.stop - 1, -events)
        return scores, exposed

    def hazard_parts(self, sums: RiskSums) -> tuple[Array, Array, Array]:
        """Return the baseline's steps, their variances, and minus their gradients."""
        scale = np.exp(-_WIDTH * sums.top)
        variance = self._squared_rates(sums)[0] * scale**2
        return np.exp(self.log_hazard(sums)), variance, self._mean_rates(sums)[0] * scale[:, None]

    def hazard_influence(self, sums: RiskSums, chosen: Array) -> Array:
        """Return each row's weighted influence on Σ chosen·steps, for each column of ``chosen``."""
        s, scale = self.spells, np.exp(-_WIDTH * sums.top)
        rate, spared = (chosen * (part * scale)[:, None] for part in self._squared_rates(sums))
        influence = -self.exposed(sums, rate, spared)
        own = chosen * (np.exp(self.log_hazard(sums)) / s.deaths)[:, None]
        _add_rows(influence, s.row, own, s.stop - 1, s.events)
        return influence

    def exposed(self, sums: RiskSums, rate: Array, spared: Array) -> Array:
        """Sum risk · rate over each row's times at risk, less risk · spared at its own event."""
        s, found = self.spells, np.zeros((len(self.design), rate.shape[1]))
        tops = sums.top[:1] if sums.top.min() == sums.top.max() else np.unique(sums.top)
        for top in tops:
            _expose(
                found,
                s.row,
                s.first,
                s.stop,
                s.events,
                sums.level,
                sums.risk,
                sums.top,
                top,
                rate,
                spared,
            )
        return found

    def by_row(self, values: Array) -> Array:
        """Sum values over each row's spells."""
        return np.bincount(self.spells.row, values, len(self.design))

    def _rates(self, sums: RiskSums) -> tuple[Array, Array]:
        return (self.spells.deaths + sums.tied * sums.g1) / sums.total, sums.g1 / sums.total

    def _squared_rates(self, sums: RiskSums) -> tuple[Array, Array]:
        spared = (sums.g1 + sums.tied * sums.g2) / sums.total**2
        return self._rates(sums)[0] / sums.total + sums.tied * spared, spared

    def _mean_rates(self, sums: RiskSums) -> tuple[Array, Array]:
        rate, spared = (sums.mean * part[:, None] for part in self._rates(sums))
        if len(sums.tilt):
            extra = sums.tilt * ((sums.g2 - sums.g1**2 / self.spells.deaths) / sums.total)[:, None]
            return rate + extra * sums.tied[:, None], spared + extra
        return rate, spared


def _gram(matrix: Array, weight: Array) -> Array:
    """Return Σ weight·row·rowᵀ, in blocks that stay in the cache."""
    size = max(40_000 // max(matrix.shape[1], 1), 512)
    gram = np.zeros((matrix.shape[1], matrix.shape[1]))
    for first in range(0, len(matrix), size):
        block = matrix[first : first + size]
        own = weight[first : first + size, None]
        if len(gram) > _WIDE and own.min() >= 0:  # a product with itself takes half the work
            block = block * np.sqrt(own)
            gram += block.T @ block
        else:
            gram += (block * own).T @ block
    return gram


@compiled
def _sweep(
    design: Array,
    row: Array,
    first: Array,
    stop: Array,
    leaving: Array,
    events: Array,
    deaths: Array,
    ties: Array,
    level: Array,
    risk: Array,
) -> tuple[Array, Array, Array, Array, Array, Array, Array, float]:
    m, p = len(deaths), design.shape[1]
    sums, count = np.zeros((level.max() + 1, p + 1)), np.zeros(level.max() + 1, np.int64)
    tops, total, tied, g1, g2 = (
        np.empty(m, np.int64),
        np.zeros(m),
        np.zeros(m),
        np.zeros(m),
        np.zeros(m),
    )
    mean, tilt = np.zeros((m, p)), np.zeros((m if ties.max() > 1 else 0, p))
    joining = gone = len(row) - 1
    coming, going, everybody = (
        np.empty((_AHEAD, p + 3)),
        np.empty((_AHEAD, p + 3)),
        np.arange(len(row)),
    )
    _gather(coming, everybody, joining, design, row, level, risk, stop)
    _gather(going, leaving, gone, design, row, level, risk, first)
    top, log_sum = 0, 0.0
    for j in range(m - 1, -1, -1):
        while gone >= 0 and going[gone % _AHEAD, p + 2] > j:
            i = gone % _AHEAD
            own, gone = int(going[i, p + 1]), gone - 1
            count[own] -= 1
            for k in range(p + 1):
                sums[own, k] -= going[i, k]
            if count[own] == 0:
                sums[own] = 0.0
            if i == 0:
                _gather(going, leaving, gone, design, row, level, risk, first)
        last = joining
        while joining >= 0 and coming[joining % _AHEAD, p + 2] > j:
            i = joining % _AHEAD
            own, joining = int(coming[i, p + 1]), joining - 1
            count[own] += 1
            top = max(top, own)
            for k in range(p + 1):
                sums[own, k] += coming[i, k]
            if i == 0:
                _gather(coming, everybody, joining, design, row, level, risk, stop)
        while count[top] == 0:
            top -= 1
        tops[j], scale = top, 1.0
        for own in range(top, max(top - 9, -1), -1):
            total[j] += scale * sums[own, p]
            for k in range(p):
                mean[j, k] += scale * sums[own, k]
            scale *= np.exp(-_WIDTH)
        inverse = 1 / total[j]
        for k in range(p):
            mean[j, k] *= inverse
        log_sum += deaths[j] * np.log(total[j])
        if ties[j] > 1:
            for i in range(joining + 1, last + 1):
                if events[i] > 0:
                    share = risk[i] * inverse
                    share *= 1.0 if level[i] == top else np.exp(_WIDTH * (level[i] - top))
                    tied[j] += share
                    for k in range(p):
                        tilt[j, k] += share * (mean[j, k] - design[row[i], k])
            steps = min(ties[j], _MOST_TIES)
            for step in range(steps):
                left = 1 - min(tied[j], 1.0) * step / steps
                g = step / steps / left
                g1[j] += g * deaths[j] / steps
                g2[j] += g * g * deaths[j] / steps
                log_sum += np.log(left) * deaths[j] / steps
            for k in range(p):
                mean[j, k] += tilt[j, k] * g1[j] / deaths[j]
    return tops, total, tied, mean, tilt, g1, g2, log_sum


@compiled
def _gather(
    block: Array,
    order: Array,
    last: int,
    design: Array,
    row: Array,
    level: Array,
    risk: Array,
    place: Array,
) -> None:
    """Fetch the next spells' risk·x, risk, level and place together, which hides memory's delay."""
    p, begin = design.shape[1], max(last - last % _AHEAD, 0)
    for n in range(begin, last + 1):
        i = order[n]
        block[n - begin, p], block[n - begin, p + 1] = risk[i], level[i]
        block[n - begin, p + 2] = place[i]
        if p:
            block[n - begin, 0], block[n - begin, p - 1] = design[row[i], 0], design[row[i], p - 1]
    for n in range(begin, last + 1):
        line, weight = row[order[n]], block[n - begin, p]
        for k in range(p):
            block[n - begin, k] = weight * design[line, k]


@compiled
def _expose(
    found: Array,
    row: Array,
    first: Array,
    stop: Array,
    events: Array,
    level: Array,
    risk: Array,
    tops: Array,
    top: int,
    rate: Array,
    spared: Array,
) -> None:
    """Add the part of the times that have this ``top``."""
    m, width = rate.shape
    running = np.zeros((m + 1, width))
    for j in range(m):
        for k in range(width):
            running[j + 1, k] = running[j, k] + (rate[j, k] if tops[j] == top else 0.0)
    for i in range(len(row)):
        if level[i] <= top:
            weight = risk[i] * (1.0 if level[i] == top else np.exp(_WIDTH * (level[i] - top)))
            own = events[i] > 0 and tops[stop[i] - 1] == top
            for k in range(width):
                passed = running[stop[i], k] - running[first[i], k]
                found[row[i], k] += weight * (passed - spared[stop[i] - 1, k] if own else passed)


@compiled
def _add_rows(found: Array, row: Array, values: Array, place: Array, weight: Array) -> None:
    for i in range(len(row)):
        for k in range(values.shape[1] if weight[i] else 0):
            found[row[i], k] += weight[i] * values[place[i], k]
