"""Operators and functions whose value for a row depends on that row alone.

Those that are known to be such are applied to all the rows at once. Any other function is applied
to one row at a time, so it cannot see the rest.
"""

import ast
import operator
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from .syntax import Refusal
from .values import Basis, ByRow, Labels, Numbers, condition, from_result

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.true_divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
# Functions and methods that pair off their arguments by row, as every ufunc does.
_IN_EVERY_ARGUMENT = {"clip", "between", "fillna", "pow"}
# These do so in their first. The others must be constants.
_IN_FIRST_ARGUMENT = {
    *("round", "around", "abs", "digitize", "interp", "nan_to_num", "isin", "map", "astype"),
    *("isna", "notna", "isnull", "notnull", "values", "to_numpy", "cat.codes", "cut"),
}
# These are for missing values. With any other function, a missing argument gives a missing result.
_SEE_MISSING = {
    *("isna", "notna", "isnull", "notnull", "isnan", "isfinite", "fillna", "nan_to_num"),
    *("fmax", "fmin", "fmax.reduce", "fmin.reduce", "replace", "combine_first"),
    *("nansum", "nanprod", "nanmean", "nanmedian", "nanmin", "nanmax"),
}
_OPTIONS_FOR_MISSING = {"fill_value", "na"}
# Given conditions, these return a condition.
_KEEP_CONDITIONS = {
    *("maximum", "minimum", "fmax", "fmin", "maximum.reduce", "minimum.reduce"),
    *("abs", "absolute", "multiply", "mul", "asarray", "array", "values", "to_numpy"),
}


class UsesOtherRows(Exception):
    """A function gives a row one value by itself, and another among the other rows."""


def arithmetic(op: ast.operator, left: Any, right: Any) -> Any:
    """Add, multiply or the like, in floats."""
    function = _ARITHMETIC.get(type(op))
    if function is None:
        raise Refusal("it has an operator that a formula does not.")
    operands = [left, right]
    if isinstance(op, ast.Add) and isinstance(left, Labels | str):  # text is joined
        return call("+", lambda a, b: a + b, operands, {}, is_learning=False)
    values = [floats(operand) for operand in operands]
    basis = next((operand for operand in operands if isinstance(operand, Basis)), None)
    if basis is not None:
        return replace(basis, values=function(*(np.atleast_2d(v.T).T for v in values)))
    result = function(*values)
    kinds = {_kind(operand) for operand in operands}
    is_whole = "f" not in kinds and not isinstance(op, ast.Div)
    if not np.ndim(result):
        return int(result) if is_whole and abs(result) < 2**53 and not result % 1 else float(result)
    if kinds == {"b"} and isinstance(op, ast.Mult):
        return Numbers(result, "b")
    result = np.where(np.isnan(values[0]) | np.isnan(values[1]), np.nan, result)  # even to power 0
    return Numbers(result, "i" if is_whole else "f")


def bits(op: ast.operator, left: Any, right: Any) -> Numbers:
    """Return ``&`` or ``|`` of the binary digits of whole numbers, as in ``flags & 4``."""
    a, b = floats(left), floats(right)
    missing = _missing([left, right])
    a, b = np.where(missing, 0, a), np.where(missing, 0, b)
    if (a % 1 != 0).any() or (b % 1 != 0).any():
        raise Refusal("& and | need conditions or whole numbers.")
    function = np.bitwise_and if isinstance(op, ast.BitAnd) else np.bitwise_or
    return Numbers(np.where(missing, np.nan, function(a.astype(int), b.astype(int))), "i")


def compare(op: ast.cmpop, left: Any, right: Any) -> Any:
    """Return a comparison, which is missing where either side is."""
    if isinstance(op, ast.In | ast.NotIn):
        if not isinstance(right, list):
            raise Refusal("'in' needs a list of values after it.")
        found = reduce(either, (compare(ast.Eq(), left, item) for item in right))
        return found if isinstance(op, ast.In) else negation(found)
    function = _COMPARISONS.get(type(op))
    if function is None:
        raise Refusal("write == or != for 'is'.")
    operands = [left, right]
    if not any(isinstance(operand, ByRow) for operand in operands):
        return function(left, right)
    missing = _missing(operands)
    if all(isinstance(operand, Labels | str) for operand in operands):
        if not isinstance(op, ast.Eq | ast.NotEq):
            raise Refusal("labels have no order, so they can only be equal or unequal.")
        labels = [np.asarray(_plain(operand), object) for operand in operands]
        return condition(function(*labels), missing)
    # A code is a number whether it was read as a label or not.
    values = [floats(as_numbers(v) if isinstance(v, Labels) else v) for v in operands]
    return condition(function(*values), missing)


def both(left: Any, right: Any) -> Numbers:
    """Return "and". As in R, it is false if either side is, even where the other is missing."""
    a, b = _truth(left), _truth(right)
    return Numbers(np.where((a == 0) | (b == 0), 0.0, a * b), "b")


def either(left: Any, right: Any) -> Numbers:
    """Return "or", which is true if either side is."""
    return negation(both(negation(left), negation(right)))


def negation(value: Any) -> Numbers:
    """Return "not"."""
    return Numbers(1 - _truth(value), "b")


def choose(test: Any, if_true: Any, if_false: Any) -> ByRow:
    """Return one value where a condition holds or a number is not 0, and another elsewhere."""
    truth = np.abs(np.sign(floats(test)))
    options = [if_true, if_false]
    if any(_is_text(option) for option in options):
        options = [_spelt(option) for option in options]
    if any(isinstance(option, Labels | str) for option in options):
        labels = [np.asarray(_plain(option), object) for option in options]
        return from_result(pd.Series(np.where(truth == 1, *labels)).mask(np.isnan(truth)))
    kinds = {_kind(option) for option in options}
    values = np.where(np.isnan(truth), np.nan, np.where(truth == 1, *map(floats, options)))
    return Numbers(values, "f" if "f" in kinds else "i" if "i" in kinds else "b")


def select(condlist: list[Any], choicelist: list[Any], default: Any = 0) -> Any:
    """Return NumPy's ``select``: the choice of the first condition that holds."""
    for test, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = choose(test, choice, default)
    return default


def as_factor(
    value: ByRow, contrasts: Any = None, *, levels: Any = None, spans_intercept: bool = True
) -> Labels:
    """Return ``C(value)``: a factor, with any contrasts and any order of its levels."""
    if not isinstance(value, Numbers | Labels):
        raise Refusal("only a column can be made a factor.")
    if isinstance(contrasts, list) and not any(isinstance(row, list) for row in contrasts):
        raise Refusal("name the list that orders the levels, as in factor(a, levels=[2, 1]).")
    labels = value.as_labels() if isinstance(value, Numbers) else value
    if levels is not None:
        places = {level: place for place, level in enumerate(levels)}
        codes = np.array([*(places.get(level, -2) for level in labels.levels), -1])[labels.codes]
        if (codes == -2).any():
            raise Refusal(f"the levels leave out {labels.levels[labels.codes[codes == -2][0]]!r}.")
        labels = Labels(codes, list(levels), are_levels_given=True)
    return replace(labels, contrasts=contrasts, spans_intercept=spans_intercept)


def hashed(value: ByRow, levels: int, *, spans_intercept: bool = False) -> Labels:
    """Return formulaic's ``hashed``: the labels, dealt among so many levels by their spelling."""
    from formulaic.transforms import TRANSFORMS

    labels = as_factor(value)
    spellings = [str(level) for level in labels.levels]
    codes = np.append(np.asarray(TRANSFORMS["hashed"](spellings, levels), int), -1)[labels.codes]
    return Labels(codes, list(range(levels)), None, True, spans_intercept)


def as_numbers(labels: Labels) -> Numbers:
    """Return the numbers that a factor's labels spell."""
    try:
        return Numbers(np.array([*map(float, labels.levels), np.nan])[labels.codes])
    except ValueError:
        raise Refusal(f"a label such as {labels.levels[0]!r} is not a number.") from None


def call(
    name: str,
    function: Callable[..., Any],
    arguments: list[Any],
    options: dict[str, Any],
    *,
    is_learning: bool,
) -> ByRow:
    """Apply a function of NumPy, or a method of pandas, to each row.

    While the formula ``is_learning``, refuse one that would give other values for the whole table.
    """
    given = [*arguments, *options.values()]

    def apply(values: list[Any]) -> Any:
        return function(
            *values[: len(arguments)], **dict(zip(options, values[len(arguments) :], strict=True))
        )

    if name == "astype" and isinstance(arguments[0], Numbers):
        return _converted(*arguments, **options)
    if name in ("where", "mask"):  # pandas' methods
        return _where(name == "where", *arguments, **options)
    if name == "isin" and len(given) == 2 and isinstance(given[1], list):
        return compare(ast.In(), *given)
    by_row = [bool(columns_in(value)) for value in given]
    is_paired = isinstance(function, np.ufunc) and function.signature is None
    is_paired = (is_paired or name in _IN_EVERY_ARGUMENT) and "limit" not in options
    if is_paired and len(given) > (name == "fillna") and "method" not in options:
        if any(isinstance(value, list | dict) for value in given):
            raise UsesOtherRows  # a list would be matched to the rows by their order
        result = from_result(apply([_plain(value) for value in given]))
    elif name in _IN_FIRST_ARGUMENT and isinstance(given[0], ByRow) and not any(by_row[1:]):
        first = given[0].series() if name == "cat.codes" else _plain(given[0])
        result = from_result(apply([first, *given[1:]]))
    else:
        result = _one_row_at_a_time(apply, given, is_learning)
    if isinstance(result, Numbers) and result.kind == "f":
        operands = columns_in(given) + [v for v in arguments if isinstance(v, int | float)]
        if name in _KEEP_CONDITIONS and all(_kind(operand) == "b" for operand in operands):
            result = replace(result, kind="b")
        elif _keeps_whole(apply, given):
            result = replace(result, kind="i")
    is_lookup = name == "map" and isinstance(given[-1], dict)  # which may have NaN for a key
    if name in _SEE_MISSING or is_lookup or _OPTIONS_FOR_MISSING & set(options):
        return result
    missing = _missing(given)
    if isinstance(result, Labels):
        return replace(result, codes=np.where(missing, -1, result.codes))
    return replace(result, values=np.where(missing, np.nan, result.values.T).T)


def columns_in(value: Any) -> list[ByRow]:
    """Return what varies by row in a value, which may be a list."""
    if isinstance(value, list):
        return [column for item in value for column in columns_in(item)]
    return [value] if isinstance(value, ByRow) else []


def floats(value: Any) -> Any:
    """Return the floats of a row's numbers, or of one constant."""
    if isinstance(value, Numbers | Basis):
        return value.values
    if isinstance(value, int | float):
        return np.float64(value)
    if isinstance(value, list):
        raise UsesOtherRows
    raise Refusal(
        "it takes labels for numbers. Compare them first, as in (sex == 'f'), or convert numerals "
        "with .astype(float)."
    )


def _one_row_at_a_time(
    apply: Callable[[list[Any]], Any], given: list[Any], is_learning: bool
) -> ByRow:
    tables = [_plain(column) for column in columns_in(given)]
    together = apply(_with_columns(given, iter(tables))) if is_learning else None
    if is_learning and np.asarray(together).shape[:1] != (len(tables[0]),):
        raise UsesOtherRows
    table = pd.concat(tables, axis=1, ignore_index=True)
    distinct = table.groupby(list(table), dropna=False, sort=False).ngroup().to_numpy()
    expected = None if together is None else pd.DataFrame(np.asarray(together, object))
    answers = []
    for row in np.unique(distinct, return_index=True)[1]:
        alone = _with_columns(given, (v.iloc[[row]].reset_index(drop=True) for v in tables))
        answers.append(np.asarray(apply(alone), object)[0])
        if expected is not None and not _agree(answers[-1], expected.iloc[row].to_numpy()):
            raise UsesOtherRows
    result = np.array(answers, object)[distinct]
    if expected is not None and not _agree(result, expected.to_numpy()):
        raise UsesOtherRows
    return from_result(result)


def _with_columns(value: Any, columns: Iterator[Any]) -> Any:
    """Return a value with others in the places of its `columns_in`."""
    if isinstance(value, list):
        return [_with_columns(item, columns) for item in value]
    return next(columns) if isinstance(value, ByRow) else value


def _where(keeps: bool, owner: ByRow, cond: Any, other: Any = np.nan) -> ByRow:
    return choose(cond, owner, other) if keeps else choose(cond, other, owner)


def _is_text(value: Any) -> bool:
    labels = value.levels if isinstance(value, Labels) else [value]
    return any(isinstance(label, str) for label in labels)


def _spelt(value: Any) -> Any:
    """Return numbers as text. What is missing stays so."""
    if isinstance(value, Numbers):
        labels = value.as_labels()
        return from_result(np.array([*map(str, labels.levels), None], object)[labels.codes])
    return str(value) if isinstance(value, int | float) and not np.isnan(value) else value


def _agree(one: Any, other: Any) -> bool:
    one, other = np.ravel(one), np.ravel(other)
    try:
        return np.allclose(one.astype(float), other.astype(float), 1e-9, 0, equal_nan=True)
    except ValueError:
        return bool(((one == other) | (pd.isna(one) & pd.isna(other))).all())


def _converted(numbers: Numbers, dtype: Any) -> ByRow:
    """Return ``astype``, which keeps what is missing, and never wraps a large number round."""
    if dtype == "category":
        return numbers.as_labels()
    letter = pd.api.types.pandas_dtype(dtype).kind
    if letter in "UO":
        return _spelt(numbers)
    if letter == "b":
        return condition(numbers.values != 0, numbers.missing)
    return Numbers(numbers.values) if letter == "f" else Numbers(np.trunc(numbers.values), "i")


def _keeps_whole(apply: Callable[[list[Any]], Any], given: list[Any]) -> bool:
    """Say whether a function would return integers, had it been given these as integers."""
    if not all(isinstance(v, Numbers) and v.kind != "f" for v in columns_in(given)):
        return False
    try:
        trial = apply(_with_columns(given, repeat(pd.Series([1]))))
    except ValueError, TypeError:
        return False
    return np.asarray(trial).dtype.kind in "iu"


def _plain(value: Any) -> Any:
    """Return a value as NumPy and pandas expect it."""
    if isinstance(value, Labels):
        return value.series().astype(object)
    return value.series() if isinstance(value, ByRow) else value


def _truth(value: Any) -> Any:
    values = floats(value)
    if not np.isin(values[~np.isnan(values)], (0, 1)).all():
        raise Refusal("it uses a number as a condition. Compare it first, as in (dose > 0).")
    return values


def _kind(value: Any) -> str:
    if isinstance(value, Numbers):
        return value.kind
    return "b" if isinstance(value, bool) else "i" if isinstance(value, int) else "f"


def _missing(values: list[Any]) -> Any:
    return np.any([value.missing for value in columns_in(values)], axis=0)
