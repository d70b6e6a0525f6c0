"""Recognise entry times that were rounded so coarsely that it would mislead a test.

Rounding to a grid leaves two kinds of cell part full, by an amount that depends on whether values
were rounded up, down or to the nearest: the first cell of entry, and the first of follow-up. The
other cells are whole under any of those habits, so the tests on entry use them alone.

It stays unknown how much of its cell a censored row outlived. The tests take a half, and try less
and more too. If that moves their z by much they discount it, or say that they cannot tell.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._utils.typing import Array

# Rounding to a step d moves a test's score by about d·√n / median time standard errors.
_NEGLIGIBLE = 0.2
_MAX_CELLS = 100_000
_SLACK = 0.15  # of a step: months are uneven, and are written with few decimals
_HARMLESS_DOUBT = 0.3  # in a z: it raises a size of 0.05 to 0.06
_FINE = 0.1  # as a share of the median time: a coarser step can move a z by any amount


class Cells(NamedTuple):
    """Rows on a grid, whose k-th cell of entry is at ``origin + k·step``.

    Attributes
    ----------
    entry : ndarray of shape (n_rows,)
        The cell of each row's entry.
    end : ndarray of shape (n_rows,)
        The last cell in which a row could have entered and still have a whole cell of follow-up.
    rounded : bool
        Whether the times are on the grid too. Then ``end`` holds whole numbers.
    origin, step : float
    shift : float
        The most that ignoring the rounding could add to a z.
    leeway : float
        How far from a half may be the share of its cell's events that a censored row outlives.
    """

    entry: Array
    end: Array
    rounded: bool
    origin: float
    step: float
    shift: float
    leeway: float

    @property
    def whole(self) -> Array:
        """The rows that are in neither the first cell of entry nor the first of follow-up."""
        return (self.entry >= 1) & (self.end >= self.entry)

    def with_doubt(self, z_at: Callable[[float], float], df: int = 1) -> float:
        """Return the `discounted` z of a test, given as a function of that share."""
        z = z_at(0.5)
        if self.leeway == 0.5 and np.isinf(self.shift):  # a few coarse cells hold all follow-up
            return np.nan
        others = [0.5 - self.leeway, 0.5 + self.leeway] if self.leeway else []
        return discounted(z, max((abs(z_at(share) - z) for share in others), default=0.0), df)


def discounted(z: float, doubt: float, df: int = 1) -> float:
    """Take from a z, or from the root of a chi-square, what rounding may have added to it.

    The result is NaN if the doubt exceeds a standard error and what is left is not significant: the
    test then had little chance of finding anything.
    """
    if doubt < _HARMLESS_DOUBT:
        return z
    rest = max(abs(z) - doubt, 0.0)
    can_tell = doubt < 1 or special.chdtrc(df, rest**2) < 0.05
    return float(np.sign(z) * rest) if can_tell else np.nan


def coarse_cells(time: Array, event: Array, entry: Array, weight: Array) -> Cells | None:
    """Place rows, whose weights count subjects, on their grid; None if it does not matter."""
    n = weight.sum()
    step = _grid_step(entry)
    median_time = np.median(time)
    if not step * np.sqrt(n) > _NEGLIGIBLE * median_time or time.max() > _MAX_CELLS * step:
        return None
    # The grid passes through the median entry, and is traced back from there to its first cell.
    anchor = np.quantile(entry, 0.5, method="lower")
    origin = anchor - step * np.floor(anchor / step + _SLACK)
    cell = np.rint((entry - origin) / step)
    end = (time - origin) / step
    rounded = bool(np.mean(np.abs(end - np.rint(end)) < _SLACK) >= 0.95)
    end = np.rint(end) if rounded else np.round(end, 9)
    # The shortest follow-up marks the first cell of follow-up, however it was rounded.
    end -= max((end - cell).min(), 0) + 1
    follow_up = np.floor(end - cell + 1).clip(0).astype(int)
    exits = np.bincount(follow_up, weight, 2)
    # If one was rounded to the nearest and the other not, the first two hold 1/8 and 7/8.
    if rounded and exits[0] < 0.3 * exits[1]:
        end -= 1
    # A half is right for censoring that is spread over many cells, and for a small hazard.
    censored = np.bincount(follow_up, weight * ~event)
    leeway = 0.0
    if censored.any():
        leeway = min(censored.max() / censored.sum() + step / max(median_time, step), 1) / 2
    shift = 3 * step * np.sqrt(n) / median_time if step < _FINE * median_time else np.inf
    return Cells(cell, end, rounded, origin, step, shift, leeway)


def has_immortal_time(follow_up: Array, weight: Array, step: float) -> bool | None:
    """Say whether rounding put entries before their true times; None if the rows do not show.

    Nobody can leave before really entering, so exits are then too few in the first quarter of a
    step: at 5/8 of the later rate for rounding to the nearest, and at 1/8 for rounding down. There
    is no such lack where follow-up was counted from the true entry and added to the rounded one.
    """
    steps = follow_up / step
    early = weight @ ((steps > 0) & (steps <= 0.25))
    later = weight @ ((steps > 0.25) & (steps <= 1))
    if not later:
        return None
    exposure_ratio = (weight @ steps.clip(0, 0.25)) / (weight @ (steps.clip(0.25, 1) - 0.25))
    log_ratio = np.log((early + 0.5) / (later + 0.5) / exposure_ratio)
    margin = 2 * np.sqrt(1 / (early + 0.5) + 1 / (later + 0.5))
    if log_ratio - margin > np.log(0.7):
        return False
    return True if log_ratio + margin < 0 else None


def _grid_step(entry: Array) -> float:
    """Return the step of the grid on which nearly all entries lie, or 0."""
    values, counts = np.unique(entry, return_counts=True)
    if len(values) < 2 or len(values) > 0.9 * len(entry):
        return 0.0
    gaps = np.diff(values)
    # A gap counts as often as its rarer end occurs, so stray values off the grid matter little.
    median_gap = np.quantile(
        np.repeat(gaps, np.minimum(counts[1:], counts[:-1])), 0.5, method="lower"
    )
    cells = np.rint(gaps / median_gap)
    regular = np.abs(gaps / median_gap - cells) < _SLACK
    step = gaps[regular].sum() / cells[regular].sum()
    offset = (values - values[np.argmax(counts)]) / step
    on_grid = np.abs(offset - np.rint(offset)) < _SLACK
    return float(step) if counts @ on_grid >= 0.95 * len(entry) else 0.0
