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

_LEVEL_WIDTH = 8.0  # of a level, in log risk
_MAX_LEVELS = 100_000
_PREFETCH = 128  # spells that are fetched from memory together
_MANY_COLUMNS = 100
_MAX_TIES = 1_000_000  # beyond this, Efron's sum is taken at so many even points


class RiskSums(NamedTuple):
    """The risk sets at one value of the coefficients.

    At the k-th of d tied events, Efron takes the share f = k/d of the failing rows out of the risk
    set. The covariates' mean is then the plain one plus g·``tie_shift``, with g = f/(1 − f·tied).

    Attributes
    ----------
    level, risk : ndarray of shape (n_spells,)
        A spell's weighted risk is risk·exp(level·`_LEVEL_WIDTH`).
    top, total : ndarray of shape (n_times,)
        The highest level at risk, and the sum of the risks on that level's scale.
    tied : ndarray of shape (n_times,)
        The share of that sum which belongs to the tied events.
    mean : ndarray of shape (n_times, p)
        The risk-weighted mean of the covariates, averaged over k.
    tie_shift : ndarray of shape (n_times, p), or (0, p) without Efron's ties
        Σ share·(plain mean − x) over the tied events.
    g1, g2 : ndarray of shape (n_times,)
        The weighted sums of g and g² over k.
    log_likelihood : float
    carried_log_risk : ndarray or None
        In Fine and Gray's model, the log risks of the rows that stay on after a competing event.
    """

    level: Array
    risk: Array
    top: Array
    total: Array
    tied: Array
    mean: Array
    tie_shift: Array
    g1: Array
    g2: Array
    log_likelihood: float
    carried_log_risk: Array | None = None

    @property
    def log_scale(self) -> Array:
        """The log of the unit in which each time's ``total`` is kept."""
        return _LEVEL_WIDTH * self.top


class PartialLikelihood:
    """The log partial likelihood less Σ ridge·coef²/2, with its derivatives and residuals.

    ``design`` has the shape (n_rows, p), and ``ridge`` (p,). Call it with coefficients for the
    value, gradient and Hessian.
    """

    def __init__(self, spells: Spells, design: Array, ridge: Array) -> None:
        self.spells = spells
        self.design = np.ascontiguousarray(design)
        self.ridge = ridge
        self._observed = self.by_row(spells.events)
        self._last: dict[bytes, RiskSums] = {}
        self._at_zero: tuple[float, Array, Array] | None = None

    def __call__(self, coef: Array) -> tuple[float, Array, Array]:
        if not coef.any() and self._at_zero is not None:
            return self._at_zero
        sums = self.at(coef)
        gradient = self._observed @ self.design - self.spells.deaths @ sums.mean - self.ridge * coef
        hessian = -self.information(sums) - np.diag(self.ridge)
        derivatives = (sums.log_likelihood - self.ridge @ coef**2 / 2, gradient, hessian)
        if not coef.any():  # both the search and the score test start here
            self._at_zero = derivatives
        return derivatives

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
        key = coef.tobytes()
        if key not in self._last:
            self._last.clear()
            self._last[key] = self.at_predictor(self.design @ coef)
        return self._last[key]

    def at_predictor(self, predictor: Array) -> RiskSums:
        """Return the risk sums for the rows' log hazard ratios."""
        return self._risk_sums(predictor, np.empty((0, self.design.shape[1] + 1)), 0.0)

    def _risk_sums(self, predictor: Array, carried: Array, log_scale: float) -> RiskSums:
        """Sum over the spells, and add exp(``log_scale``)·``carried``: see `_sweep`."""
        spells = self.spells
        log_risk = predictor[spells.row] + spells.log_presence
        # A trial step can be wild or NaN. Its value is then NaN, which makes the search step back.
        usable = bool(np.abs(log_risk).max() < _LEVEL_WIDTH * _MAX_LEVELS)
        log_risk = log_risk if usable else np.zeros(len(spells.row))
        level = np.rint(log_risk / _LEVEL_WIDTH).astype(np.int64)
        risk = np.exp(log_risk - _LEVEL_WIDTH * level)
        lowest = level.min()
        top, total, tied, mean, tie_shift, g1, g2, log_sum = _sweep(
            self.design,
            spells.row,
            spells.first,
            spells.stop,
            spells.leaving,
            spells.events,
            spells.deaths,
            spells.ties,
            level - lowest,
            risk,
            carried,
            log_scale - _LEVEL_WIDTH * lowest,
        )
        top += lowest
        value = self._observed @ predictor - log_sum - _LEVEL_WIDTH * (spells.deaths @ top)
        if not usable:
            value = np.nan
        return RiskSums(level, risk, top, total, tied, mean, tie_shift, g1, g2, value)

    def information(self, sums: RiskSums, multiplier: Array | float = 1.0) -> Array:
        """Return the sum over event times of multiplier · deaths · the covariance at risk."""
        deaths = self.spells.deaths
        # Summed over the times, the second moments are one sum over rows, weighted by expected
        # events.
        information = _gram(self.design, self.expected(sums, multiplier))
        information -= _gram(sums.mean, deaths * multiplier)
        if len(sums.tie_shift):
            information -= _gram(sums.tie_shift, (sums.g2 - sums.g1**2 / deaths) * multiplier)
        return information

    def expected(self, sums: RiskSums, multiplier: Array | float = 1.0) -> Array:
        """Return each row's weighted number of expected events."""
        rate, event_discount = self._rates(sums)
        rate = (rate * multiplier)[:, None]
        event_discount = (event_discount * multiplier)[:, None]
        return self.exposed(sums, rate, event_discount)[:, 0]

    def log_hazard(self, sums: RiskSums) -> Array:
        """Return the logs of the baseline's steps, at a predictor of zero."""
        return np.log(self._rates(sums)[0]) - _LEVEL_WIDTH * sums.top

    def scores(self, sums: RiskSums, multiplier: Array | None = None) -> tuple[Array, Array]:
        """Return each row's weighted score residual, and what its time at risk takes from that.

        With a ``multiplier`` for each event time, they are those of the covariates times it.
        """
        spells = self.spells
        by_time = np.ones((len(spells.times), 1)) if multiplier is None else multiplier[:, None]
        exposed = self.exposed(sums, *(rate * by_time for rate in self._mean_rates(sums)))
        exposed *= -1
        exposed += self.design * self.expected(sums, by_time[:, 0])[:, None]
        events = spells.events * by_time[spells.stop - 1, 0]
        scores = self.design * self.by_row(events)[:, None]
        scores -= exposed
        _add_rows(scores, spells.row, sums.mean, spells.stop - 1, -events)
        return scores, exposed

    def hazard_parts(self, sums: RiskSums) -> tuple[Array, Array, Array]:
        """Return the baseline's steps, their variances, and minus their gradients."""
        scale = np.exp(-_LEVEL_WIDTH * sums.top)
        variance = self._squared_rates(sums)[0] * scale**2
        return np.exp(self.log_hazard(sums)), variance, self._mean_rates(sums)[0] * scale[:, None]

    def hazard_influence(self, sums: RiskSums, chosen: Array) -> Array:
        """Return each row's weighted influence on Σ chosen·steps, for each column of ``chosen``."""
        spells = self.spells
        scale = np.exp(-_LEVEL_WIDTH * sums.top)
        rate, event_discount = (
            chosen * (part * scale)[:, None] for part in self._squared_rates(sums)
        )
        influence = -self.exposed(sums, rate, event_discount)
        per_event = chosen * (np.exp(self.log_hazard(sums)) / spells.deaths)[:, None]
        _add_rows(influence, spells.row, per_event, spells.stop - 1, spells.events)
        return influence

    def exposed(self, sums: RiskSums, rate: Array, event_discount: Array) -> Array:
        """Sum risk·rate over each row's times at risk, less risk·event_discount at its event.

        The arguments have the shape (n_times, k), and the result (n_rows, k). The discount is
        Efron's: a tied event is at risk for only a part of its own time.
        """
        spells = self.spells
        exposure = np.zeros((len(self.design), rate.shape[1]))
        tops = sums.top[:1] if sums.top.min() == sums.top.max() else np.unique(sums.top)
        for top in tops:
            _add_exposure(
                exposure,
                spells.row,
                spells.first,
                spells.stop,
                spells.events,
                sums.level,
                sums.risk,
                sums.top,
                top,
                rate,
                event_discount,
            )
        return exposure

    def by_row(self, values: Array) -> Array:
        """Sum values over each row's spells."""
        return np.bincount(self.spells.row, values, len(self.design))

    def _rates(self, sums: RiskSums) -> tuple[Array, Array]:
        """Return Σ 1/(risk sum) over each time's events, and its discount for those who fail."""
        return (self.spells.deaths + sums.tied * sums.g1) / sums.total, sums.g1 / sums.total

    def _squared_rates(self, sums: RiskSums) -> tuple[Array, Array]:
        """Do as `_rates` for 1/(risk sum)², which gives the variance of the baseline."""
        event_discount = (sums.g1 + sums.tied * sums.g2) / sums.total**2
        return self._rates(sums)[0] / sums.total + sums.tied * event_discount, event_discount

    def _mean_rates(self, sums: RiskSums) -> tuple[Array, Array]:
        """Do as `_rates` for (mean of the covariates)/(risk sum)."""
        rate, event_discount = (sums.mean * part[:, None] for part in self._rates(sums))
        if len(sums.tie_shift):
            extra = (
                sums.tie_shift * ((sums.g2 - sums.g1**2 / self.spells.deaths) / sums.total)[:, None]
            )
            return rate + extra * sums.tied[:, None], event_discount + extra
        return rate, event_discount


def _gram(matrix: Array, weight: Array) -> Array:
    """Return Σ weight·row·rowᵀ, in blocks that stay in the cache."""
    block_rows = max(40_000 // max(matrix.shape[1], 1), 512)
    gram = np.zeros((matrix.shape[1], matrix.shape[1]))
    for first in range(0, len(matrix), block_rows):
        block = matrix[first : first + block_rows]
        block_weight = weight[first : first + block_rows, None]
        if (
            len(gram) > _MANY_COLUMNS and block_weight.min() >= 0
        ):  # a product with itself takes half the work
            block = block * np.sqrt(block_weight)
            gram += block.T @ block
        else:
            gram += (block * block_weight).T @ block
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
    carried: Array,
    log_scale: float,
) -> tuple[Array, Array, Array, Array, Array, Array, Array, float]:
    """Go from the last event time to the first, and return the fields of `RiskSums`.

    The last item is Σ deaths·log(risk sum), on the scales of the top levels. A row of a block holds
    risk·x in its first p places, and then the risk, the level and the index of the time at which
    the spell joins or leaves. Each level's sums hold risk·x and the risk likewise. So does
    ``carried``, if it has rows: what is at risk at each time beside the spells, over
    exp(``log_scale``).
    """
    n_times = len(deaths)
    p = design.shape[1]
    level_sums = np.zeros((level.max() + 1, p + 1))
    level_counts = np.zeros(level.max() + 1, np.int64)
    tops = np.empty(n_times, np.int64)
    total = np.zeros(n_times)
    tied = np.zeros(n_times)
    g1 = np.zeros(n_times)
    g2 = np.zeros(n_times)
    mean = np.zeros((n_times, p))
    tie_shift = np.zeros((n_times if ties.max() > 1 else 0, p))
    next_joining = len(row) - 1
    next_leaving = len(row) - 1
    joining_block = np.empty((_PREFETCH, p + 3))
    leaving_block = np.empty((_PREFETCH, p + 3))
    by_stop = np.arange(len(row))
    _gather(joining_block, by_stop, next_joining, design, row, level, risk, stop)
    _gather(leaving_block, leaving, next_leaving, design, row, level, risk, first)
    top = 0
    log_sum = 0.0
    for j in range(n_times - 1, -1, -1):
        # Remove the spells that begin after this time.
        while next_leaving >= 0 and leaving_block[next_leaving % _PREFETCH, p + 2] > j:
            i = next_leaving % _PREFETCH
            its_level = int(leaving_block[i, p + 1])
            next_leaving = next_leaving - 1
            level_counts[its_level] -= 1
            for k in range(p + 1):
                level_sums[its_level, k] -= leaving_block[i, k]
            if level_counts[its_level] == 0:  # an empty level sheds its rounding error
                level_sums[its_level] = 0.0
            if i == 0:
                _gather(leaving_block, leaving, next_leaving, design, row, level, risk, first)
        # Add the spells that end at this time. Its events are among them.
        first_joined = next_joining
        while next_joining >= 0 and joining_block[next_joining % _PREFETCH, p + 2] > j:
            i = next_joining % _PREFETCH
            its_level = int(joining_block[i, p + 1])
            next_joining = next_joining - 1
            level_counts[its_level] += 1
            top = max(top, its_level)
            for k in range(p + 1):
                level_sums[its_level, k] += joining_block[i, k]
            if i == 0:
                _gather(joining_block, by_stop, next_joining, design, row, level, risk, stop)
        while level_counts[top] == 0:
            top -= 1
        tops[j] = top
        scale = 1.0
        # Levels further down are too small to change a sum in double precision.
        for its_level in range(top, max(top - 9, -1), -1):
            total[j] += scale * level_sums[its_level, p]
            for k in range(p):
                mean[j, k] += scale * level_sums[its_level, k]
            scale *= np.exp(-_LEVEL_WIDTH)
        if len(carried) and carried[j, p] > 0:
            scale = np.exp(log_scale - _LEVEL_WIDTH * top)
            total[j] += scale * carried[j, p]
            for k in range(p):
                mean[j, k] += scale * carried[j, k]
        inverse = 1 / total[j]
        for k in range(p):
            mean[j, k] *= inverse
        log_sum += deaths[j] * np.log(total[j])
        # Efron's correction.
        if ties[j] > 1:
            for i in range(next_joining + 1, first_joined + 1):
                if events[i] > 0:
                    share = risk[i] * inverse
                    share *= 1.0 if level[i] == top else np.exp(_LEVEL_WIDTH * (level[i] - top))
                    tied[j] += share
                    for k in range(p):
                        tie_shift[j, k] += share * (mean[j, k] - design[row[i], k])
            steps = min(ties[j], _MAX_TIES)
            for step in range(steps):
                remaining = 1 - min(tied[j], 1.0) * step / steps
                g = step / steps / remaining
                g1[j] += g * deaths[j] / steps
                g2[j] += g * g * deaths[j] / steps
                log_sum += np.log(remaining) * deaths[j] / steps
            for k in range(p):
                mean[j, k] += tie_shift[j, k] * g1[j] / deaths[j]
    return tops, total, tied, mean, tie_shift, g1, g2, log_sum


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
    p = design.shape[1]
    begin = max(last - last % _PREFETCH, 0)
    for n in range(begin, last + 1):
        i = order[n]
        block[n - begin, p] = risk[i]
        block[n - begin, p + 1] = level[i]
        block[n - begin, p + 2] = place[i]
        # Touching both ends of each row brings it into the cache, for the loop below.
        if p:
            block[n - begin, 0] = design[row[i], 0]
            block[n - begin, p - 1] = design[row[i], p - 1]
    for n in range(begin, last + 1):
        source = row[order[n]]
        weight = block[n - begin, p]
        for k in range(p):
            block[n - begin, k] = weight * design[source, k]


@compiled
def _add_exposure(
    exposure: Array,
    row: Array,
    first: Array,
    stop: Array,
    events: Array,
    level: Array,
    risk: Array,
    tops: Array,
    top: int,
    rate: Array,
    event_discount: Array,
) -> None:
    """Add to ``exposure`` the part of the times whose highest level is ``top``.

    Only those times share a scale, so only they can share a cumulative sum.
    """
    n_times, n_columns = rate.shape
    running = np.zeros((n_times + 1, n_columns))
    for j in range(n_times):
        for k in range(n_columns):
            running[j + 1, k] = running[j, k] + (rate[j, k] if tops[j] == top else 0.0)
    for i in range(len(row)):
        if level[i] <= top:
            weight = risk[i] * (1.0 if level[i] == top else np.exp(_LEVEL_WIDTH * (level[i] - top)))
            fails_here = events[i] > 0 and tops[stop[i] - 1] == top
            for k in range(n_columns):
                passed = running[stop[i], k] - running[first[i], k]
                exposure[row[i], k] += weight * (
                    passed - event_discount[stop[i] - 1, k] if fails_here else passed
                )


@compiled
def _add_rows(totals: Array, row: Array, values: Array, place: Array, weight: Array) -> None:
    """Add weight[i]·values[place[i]] to ``totals[row[i]]``, for each spell i."""
    for i in range(len(row)):
        if weight[i]:
            for k in range(values.shape[1]):
                totals[row[i], k] += weight[i] * values[place[i], k]
