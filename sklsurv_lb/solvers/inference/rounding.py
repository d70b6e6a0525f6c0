"""Recognise entry times that were rounded so coarsely that it would mislead a test.

Rounding to a grid leaves two kinds of cell part full, by an amount that depends on whether values
were rounded up, down or to the nearest: the first cell of entry, and the first of follow-up. The
other cells are whole under any of those habits, so the tests on entry use them alone.
"""

from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array

# Rounding to a step d moves a test's score by about d·√n / median time standard errors.
_NEGLIGIBLE = 0.2
_MAX_CELLS = 100_000
_SLACK = 0.15  # of a step: months are uneven, and are written with few decimals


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
    """

    entry: Array
    end: Array
    rounded: bool
    origin: float
    step: float
    shift: float

    @property
    def whole(self) -> Array:
        """The rows that are in neither the first cell of entry nor the first of follow-up."""
        return (self.entry >= 1) & (self.end >= self.entry)


def coarse_cells(time: Array, entry: Array, n: float) -> Cells | None:
    """Place the rows of ``n`` subjects on their grid; None if there is none that matters."""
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
    return Cells(cell, end, rounded, origin, step, 3 * step * np.sqrt(n) / max(median_time, step))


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
