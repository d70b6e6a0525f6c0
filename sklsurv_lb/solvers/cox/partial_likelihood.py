"""Cox's partial likelihood over spells at risk, with strata and Breslow's or Efron's ties.

A huge risk that is added to a sum and taken away again would wipe out the small ones. So risks are
kept in *levels* of like size, each with its own sweep and scale. Ordinary data have one level, and
no ratio can overflow.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.threads import in_blocks
from ..._utils.typing import Array
from ..base.gram import gram
from .efron import Ties
from .spells import Spells
from .sweep import Sweep

_LEVEL_WIDTH = 8.0  # of a level, in log risk
_MAX_LEVELS = 100_000
# The unit of a level that lies so far below the top. From the ninth, none changes a sum of floats.
_SCALES = np.append(np.exp(-_LEVEL_WIDTH * np.arange(9)), 0.0)


class RiskSums(NamedTuple):
    """The risk sets at one value of the coefficients. For k and g, see the module `efron`.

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
    tie_shift : ndarray of shape (p, n_tied_times), or None without Efron's ties
        Σ share·(plain mean − x) over the tied events.
    g1, g2 : ndarray of shape (n_times,)
        The weighted sums of g and g² over k.
    log_likelihood : float
    is_one_level : bool
    carried_log_risk : ndarray or None
        In Fine and Gray's model, the log risks of the rows that stay on after a competing event.
    """

    level: Array
    risk: Array
    top: Array
    total: Array
    tied: Array
    mean: Array
    tie_shift: Array | None
    g1: Array
    g2: Array
    log_likelihood: float
    is_one_level: bool
    carried_log_risk: Array | None = None

    @property
    def log_scale(self) -> Array:
        """The log of the unit in which each time's ``total`` is kept."""
        return _LEVEL_WIDTH * self.top


class CarriedSums(NamedTuple):
    """What is at risk at each time beside the spells: Σ risk and Σ risk·x, over exp(log_scale)."""

    total: Array
    by_column: Array
    log_scale: float


class PartialLikelihood:
    """The log partial likelihood less Σ ridge·coef²/2, with its derivatives and residuals.

    ``design`` has the shape (n_rows, p), and ``ridge`` (p,). Call it with coefficients for the
    value, gradient and Hessian.
    """

    def __init__(self, spells: Spells, design: Array, ridge: Array) -> None:
        self.spells = spells
        self.design = design
        self.ridge = ridge
        self._is_in_order = np.array_equal(spells.row, np.arange(len(design)))
        self.observed = self.by_row(spells.events)
        self._last: dict[bytes, RiskSums] = {}
        self._at_zero: tuple[float, Array, Array] | None = None

    def __call__(self, coef: Array) -> tuple[float, Array, Array]:
        is_zero = not coef.any()
        if is_zero and self._at_zero is not None:
            return self._at_zero
        sums = self.at(coef)
        deaths = self.spells.deaths
        expected = sum(in_blocks(lambda part: deaths[part] @ sums.mean[part], sums.mean.shape))
        gradient = self._observed_sums - expected - self.ridge * coef
        hessian = -self.information(sums) - np.diag(self.ridge)
        derivatives = (sums.log_likelihood - self.ridge @ coef**2 / 2, gradient, hessian)
        if is_zero:  # both the search and the score test start here
            self._at_zero = derivatives
        return derivatives

    @cached_property
    def columns(self) -> Array:
        """The design with each column contiguous, of shape (p, n_rows)."""
        if self.design.flags.f_contiguous:
            return self.design.T
        return columns_of(self.design, np.arange(len(self.design)))

    @cached_property
    def _observed_sums(self) -> Array:
        return self.columns @ self.observed

    @cached_property
    def _sweep(self) -> Sweep:
        spells = self.spells
        return Sweep(spells.row, spells.first, spells.stop, len(spells.times))

    @cached_property
    def _ties(self) -> Ties | None:
        return Ties(self.spells) if self.spells.ties.max() > 1 else None

    def in_order(self) -> "PartialLikelihood":
        """Return the same function with its rows in the spells' order, for a quicker sweep."""
        row = self.spells.row
        if len(row) > len(self.design):  # with several spells a row, the copy would be larger
            return self
        spells = self.spells._replace(row=np.arange(len(row)))
        ordered = PartialLikelihood(spells, columns_of(self.design, row).T, self.ridge)
        ordered._last = self._last  # risk sums are by spell and time, so they serve both
        return ordered

    def at(self, coef: Array) -> RiskSums:
        """Return the risk sums, which are kept for the latest coefficients."""
        key = coef.tobytes()
        if key not in self._last:
            self._last.clear()
            self._last[key] = self.at_predictor(self._predictor(coef))
        return self._last[key]

    def _predictor(self, coef: Array) -> Array:
        return np.concatenate(in_blocks(lambda part: self.design[part] @ coef, self.design.shape))

    def at_predictor(self, predictor: Array) -> RiskSums:
        """Return the risk sums for the rows' log hazard ratios."""
        return self._risk_sums(predictor, None)

    def _risk_sums(self, predictor: Array, carried: CarriedSums | None) -> RiskSums:
        spells = self.spells
        n_times = len(spells.times)
        log_risk = (predictor if self._is_in_order else predictor[spells.row]) + spells.log_presence
        lowest = float(log_risk.min()) / _LEVEL_WIDTH
        highest = float(log_risk.max()) / _LEVEL_WIDTH
        if not -_MAX_LEVELS < lowest <= highest < _MAX_LEVELS:
            # A trial step can be wild or NaN. Its value is then NaN, and the search steps back.
            harmless = self._risk_sums(np.zeros(len(predictor)), carried)
            return harmless._replace(log_likelihood=np.nan)
        is_one_level = highest - lowest <= 1
        mean = np.zeros((self.design.shape[1], n_times))  # it holds Σ risk·x to begin with
        if is_one_level:
            middle = round((lowest + highest) / 2)
            level = np.full(len(log_risk), middle)
            top = np.full(n_times, middle)
            risk = np.exp(log_risk - _LEVEL_WIDTH * middle)
            total = self._sweep.totals(risk)
            if len(mean):  # dividing on the way saves a pass over every column
                factor = 1 / total if carried is None else np.ones(n_times)
                self._sweep.add_column_sums(mean, self.columns, risk, factor)
        else:
            level = np.rint(log_risk / _LEVEL_WIDTH).astype(np.int64)
            risk = np.exp(log_risk - _LEVEL_WIDTH * level)
            top, total = self._sweep_by_level(mean, level, risk)
        if carried is not None:
            with np.errstate(over="ignore"):
                scale = np.exp(carried.log_scale - _LEVEL_WIDTH * top)
            scale[~(carried.total > 0)] = 0.0
            total = total + scale * carried.total
            mean += scale * carried.by_column
        if len(mean) and not (is_one_level and carried is None):
            mean *= 1 / total
        value = self.observed @ predictor - spells.deaths @ (np.log(total) + _LEVEL_WIDTH * top)
        tied, g1, g2 = np.zeros((3, n_times))
        sums = RiskSums(level, risk, top, total, tied, mean.T, None, g1, g2, value, is_one_level)
        return sums if self._ties is None else self._with_ties(sums, self._ties)

    def _sweep_by_level(self, column_sums: Array, level: Array, risk: Array) -> tuple[Array, Array]:
        """Add Σ risk·x to ``column_sums``, and return each time's top level and its Σ risk."""
        spells = self.spells
        n_times = len(spells.times)
        top = np.full(n_times, level.min())
        total = np.zeros(n_times)
        for its_level in _distinct(level)[::-1]:
            members = np.flatnonzero(level == its_level)
            first = spells.first[members]
            stop = spells.stop[members]
            # High risks fail early, so a level's spells often span few of the times.
            begin = first.min()
            span = slice(begin, stop.max())
            sweep = Sweep(spells.row[members], first - begin, stop - begin, span.stop - begin)
            np.maximum(top[span], its_level, out=top[span], where=sweep.is_occupied)
            scale = sweep.is_occupied * _SCALES.take(top[span] - its_level, mode="clip")
            total[span] += scale * sweep.totals(risk[members])
            if len(column_sums):
                sweep.add_column_sums(column_sums, self.columns, risk[members], scale, begin)
        return top, total

    def _with_ties(self, sums: RiskSums, ties: Ties) -> RiskSums:
        """Fill in Efron's parts of Breslow's sums."""
        times = ties.times
        share = sums.risk[ties.failing] / sums.total[ties.time_of_failing]
        if not sums.is_one_level:
            below_top = sums.top[ties.time_of_failing] - sums.level[ties.failing]
            share *= np.exp(-_LEVEL_WIDTH * below_top)
        tied = ties.by_time(share)
        sums.tied[times] = tied
        sums.g1[times], sums.g2[times], log_remaining = ties.sums(tied)
        mean = sums.mean.T
        shift = np.zeros((0, len(times)))
        if len(mean):
            failing = self.columns.take(self.spells.row[ties.failing], axis=1)
            failing *= share
            shift = tied * mean[:, times] - ties.by_time(failing)
            mean[:, times] += shift * (sums.g1[times] / self.spells.deaths[times])
        value = sums.log_likelihood - log_remaining.sum()
        return sums._replace(tie_shift=shift, log_likelihood=value)

    def information(
        self, sums: RiskSums, multiplier: Array | None = None, *, rough: bool = False
    ) -> Array:
        """Return the sum over event times of multiplier · deaths · the covariance at risk.

        With ``rough``, that of many columns is found in single precision, in half the time.
        """
        deaths = self.spells.deaths
        # Summed over the times, the second moments are one sum over rows, weighted by expected
        # events.
        information = gram(self.columns, self.expected(sums, multiplier), rough)
        information -= gram(sums.mean.T, _times(deaths, multiplier), rough)
        if self._ties is not None and sums.tie_shift is not None:
            times = self._ties.times
            weight = self._spread_of_g(sums, times)
            information -= gram(
                sums.tie_shift, weight if multiplier is None else weight * multiplier[times]
            )
        return information

    def expected(self, sums: RiskSums, multiplier: Array | None = None) -> Array:
        """Return each row's weighted number of expected events."""
        rate, event_discount = (_times(part, multiplier) for part in self._rates(sums))
        return self.exposed(sums, rate[:, None], event_discount[:, None])[:, 0]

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
        _add_rows(scores, spells.row, np.ascontiguousarray(sums.mean), spells.stop - 1, -events)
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
        if sums.is_one_level and rate.shape[1] == 1:
            passed = self._sweep.over_times(rate[:, 0])
            if self._ties is not None:
                passed[self._ties.failing] -= event_discount[self._ties.time_of_failing, 0]
            return self.by_row(sums.risk * passed)[:, None]
        exposure = np.zeros((len(self.design), rate.shape[1]))
        rate = np.ascontiguousarray(rate)
        event_discount = np.ascontiguousarray(event_discount)
        for top in sums.top[:1] if sums.is_one_level else _distinct(sums.top):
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
        if self._is_in_order:
            return values
        return np.bincount(self.spells.row, values, len(self.design))

    def _rates(self, sums: RiskSums) -> tuple[Array, Array]:
        """Return Σ 1/(risk sum) over each time's events, and its discount for those who fail."""
        if self._ties is None:
            return self.spells.deaths / sums.total, sums.g1
        return (self.spells.deaths + sums.tied * sums.g1) / sums.total, sums.g1 / sums.total

    def _squared_rates(self, sums: RiskSums) -> tuple[Array, Array]:
        """Do as `_rates` for 1/(risk sum)², which gives the variance of the baseline."""
        event_discount = (sums.g1 + sums.tied * sums.g2) / sums.total**2
        return self._rates(sums)[0] / sums.total + sums.tied * event_discount, event_discount

    def _mean_rates(self, sums: RiskSums) -> tuple[Array, Array]:
        """Do as `_rates` for (mean of the covariates)/(risk sum)."""
        rate, event_discount = (
            np.multiply(sums.mean, part[:, None], order="C") for part in self._rates(sums)
        )
        if self._ties is not None and sums.tie_shift is not None:
            times = self._ties.times
            extra = (sums.tie_shift * (self._spread_of_g(sums, times) / sums.total[times])).T
            rate[times] += extra * sums.tied[times, None]
            event_discount[times] += extra
        return rate, event_discount

    def _spread_of_g(self, sums: RiskSums, times: Array) -> Array:
        """Return the weighted sum over k of (g − its mean)², at some times."""
        return sums.g2[times] - sums.g1[times] ** 2 / self.spells.deaths[times]


def _distinct(levels: Array) -> Array:
    """Return the levels that occur, in order, without sorting."""
    lowest = levels.min()
    return lowest + np.flatnonzero(np.bincount(levels - lowest))


def _times(values: Array, multiplier: Array | None) -> Array:
    return values if multiplier is None else values * multiplier


def columns_of(design: Array, rows: Array) -> Array:
    """Return some rows of a design with each column contiguous, in the shape (p, len(rows))."""
    columns = np.empty((design.shape[1], len(rows)))

    def fill(part: slice) -> None:
        columns[:, part] = design.take(rows[part], axis=0).T

    in_blocks(fill, columns.T.shape)  # a block is turned round within the cache
    return columns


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
