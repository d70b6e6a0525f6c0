"""Times that differ only by rounding, as 60.1 + 0.2 and 60.3 do, are one time.

`merge_ties` sees to that within a target, and `snap` between a target and the times asked for.
All tolerances are relative, so the unit of time plays no part.
"""

from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from .._utils.typing import Array

# Enough for a difference of decimal years, such as 2020.3 − 2020.1, which loses four digits.
_DOUBLE = 1e-11
# An hour between two day numbers near 45,000 loses six. R's survival has about this tolerance.
_DIFFERENCE_OF_DATES = 1e-8
# A time asked for moves up by less, because people ask for t − 1e-12 to see the top of a step.
_UPWARD = 1e-13
# Single precision has no digits to spare: this allows for a sum of rounded terms.
_SINGLE = 2 * float(np.finfo(np.float32).eps)

# Months in a year, days in a week, days in a year, and days in a month.
_CALENDAR_RATIOS = (12, 7, 365.25, 365, 365.25 / 12)


def merge_ties(fields: Mapping[str, Array]) -> dict[str, Array]:
    """Give near-ties, within and across all the floating-point fields, their smallest value.

    Those fields come back as float64, and the others as they are. A float32 field is judged at its
    own precision. Values that crowd together over more than the tolerance are distinct, not one
    value rounded in several ways, and are left alone.

    Examples
    --------
    >>> merge_ties({"time": np.array([0.1 + 0.2]), "entry": np.array([0.3])})
    {'time': array([0.3]), 'entry': array([0.3])}
    """
    times = {k: widen_times(v) for k, v in fields.items() if v.dtype.kind == "f"}
    single_precision = [name for name in times if _is_rounded_single(fields[name])]
    for single in single_precision:  # within a row, crowding leaves no doubt
        for double in (name for name in times if name not in single_precision):
            with np.errstate(over="ignore"):
                is_copy = times[double].astype(np.float32) == fields[single]
            times[single] = np.where(is_copy, times[double], times[single])
    times = _merge(times)  # first, so that a second call finds nothing to do
    if single_precision:
        times = _merge(times, np.concatenate([times[name] for name in single_precision]))
    return {**fields, **times}


def widen(values: Array) -> Array:
    """Return float64, in which a float32 that stands for a short decimal is that decimal.

    A plain conversion would make 0.2 more than 0.2, and part 2.3 − 1.1 from 1.2.

    Examples
    --------
    >>> widen(np.float32([0.2, 5.7])).tolist()
    [0.2, 5.7]
    """
    wide = values.astype(float, copy=False)
    if values.dtype != np.float32:
        return wide
    decimal = _to_six_digits(wide)
    return np.where(decimal.astype(np.float32) == values, decimal, wide)


def widen_times(times: Array) -> Array:
    """Return times as `widen` does, or as the whole days or months that they were divided from."""
    if times.dtype == np.float32:
        wide = times.astype(float)
        fractions = (np.rint(wide * ratio) / ratio for ratio in _CALENDAR_RATIOS)
        for exact in chain([_to_six_digits(wide)], fractions):
            if np.array_equal(exact.astype(np.float32), times, equal_nan=True):
                return np.asarray(exact)
    return widen(times)


def rounding_step(times: Array) -> float:
    """Return the longest step of a grid that holds all the finite times; 0 if there is none.

    Examples
    --------
    >>> rounding_step(np.array([4.0, 10.0, 19.0])), rounding_step(np.sqrt([2.0, 3.0, 5.0]))
    (3.0, 0.0)
    """
    distinct = np.unique(times[np.isfinite(times)])
    tolerance = _SINGLE * np.abs(distinct).max(initial=0)
    gaps = np.diff(distinct)
    remainders = gaps
    step = 0.0
    # Euclid's algorithm, on all the gaps at once.
    while (remainders > 4 * tolerance).any():
        step = float(remainders[remainders > 4 * tolerance].min())
        if step < 200 * tolerance:
            return 0.0
        remainders = np.abs(gaps - np.rint(gaps / step) * step)
    return step


def snap(times: Any, knots: Array) -> Array:
    """Move each time onto the nearest of the sorted ``knots``, if only rounding parts them.

    Call it on the times that a user asks for, before comparing them with those of the data.

    Examples
    --------
    >>> snap([0.1 + 0.2, 0.4], np.array([0.3, 0.5])).tolist()
    [0.3, 0.4]
    """
    asked = np.array(times, dtype=float, order="C")
    if not len(knots):
        return asked
    flat = asked.reshape(-1)
    after = np.searchsorted(knots, flat)
    below = knots.take(after - 1, mode="clip")
    above = knots.take(after, mode="clip")
    with np.errstate(invalid="ignore"):
        nearest = np.where(flat - below < above - flat, below, above)
        gap = np.abs(flat - nearest)
    near = np.flatnonzero((gap > 0) & (gap < _SINGLE * np.abs(flat)))
    if len(near):
        single = _looks_single(flat[near]) | _looks_single(nearest[near])
        tolerance = np.where(flat[near] < nearest[near], _UPWARD, _DOUBLE)
        near = near[single | (gap[near] <= tolerance * np.abs(flat[near]))]
        flat[near] = nearest[near]
    return asked


def _merge(times: dict[str, Array], around: Array | None = None) -> dict[str, Array]:
    """Merge the runs of near values or, in single precision, those that hold one of ``around``."""
    ranked = np.sort(np.concatenate(list(times.values())))
    ranked = ranked[np.searchsorted(ranked, 0.0, side="right") : np.searchsorted(ranked, np.inf)]
    tolerance = _SINGLE if around is not None else _double_tolerance(ranked)
    low = ranked[:-1]
    high = ranked[1:]
    near = low >= high * (1 - tolerance)
    near &= low < high
    pairs = np.flatnonzero(near)
    if around is None:  # whole numbers, such as seconds since 1970, are exact
        pairs = pairs[(low[pairs] % 1 > 0) | (high[pairs] % 1 > 0)]
    if not len(pairs):
        return times
    # Near pairs that share a value form a run, which is one time only if its ends are near too.
    low = low[pairs]
    high = high[pairs]
    opens = np.append(True, low[1:] != high[:-1])
    run = np.cumsum(opens) - 1
    first = low[opens]
    last = high[np.append(opens[1:], True)]
    tied = first >= last * (1 - tolerance)
    if around is not None:
        around = np.sort(around)
        tied &= np.searchsorted(around, first) < np.searchsorted(around, last, side="right")
    old = high[tied[run]]
    new = first[run][tied[run]]
    return {name: _replace(values, old, new) for name, values in times.items()}


def _double_tolerance(ranked: Array) -> float:
    """Return the relative tolerance. It is narrower for times that lie together far from 0."""
    if not len(ranked):
        return _DOUBLE
    return max(_DIFFERENCE_OF_DATES * (1 - ranked[0] / ranked[-1]), _DOUBLE)


def _replace(values: Array, old: Array, new: Array) -> Array:
    if not len(old):
        return values
    place = np.minimum(np.searchsorted(old, values), len(old) - 1)
    return np.where(old[place] == values, new[place], values)


@np.errstate(all="ignore")
def _to_six_digits(values: Array) -> Array:
    """Round to the significant digits that single precision always keeps."""
    # Powers of ten are exact up to the 22nd.
    scale = 10.0 ** np.clip(5 - np.floor(np.log10(np.abs(values))), 0, 22)
    return np.rint(values * scale) / scale


def _is_rounded_single(values: Array) -> bool:
    """Say whether a column is float32, unless it holds only whole numbers that are exact in it."""
    if values.dtype != np.float32:
        return False
    finite = values[np.isfinite(values)]
    return bool(((finite != np.rint(finite)) | (finite > 2**24)).any())


@np.errstate(over="ignore")
def _looks_single(values: Array) -> Array:
    """Mark the fractions that fill a float32 and no more: a target does not record their type."""
    single = values.astype(np.float32)
    # A short binary fraction, such as 2.25, leaves the last twelve bits empty, and is exact.
    return (single == values) & (single.view(np.uint32) & 0xFFF != 0) & (values != np.rint(values))
