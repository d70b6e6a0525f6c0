"""The covariates ``X`` as numbers: factors become indicators, and the unusable is refused."""

import datetime as dt
from collections.abc import Sequence
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from .._utils.folds import is_fold
from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import ArgumentTypeError, DataError, DataWarning, Remedy, notice, warn
from .frames import to_pandas
from .validation import count_rows

type Table = pd.DataFrame | Array
type Levels = list[list[Any] | None]

_CALENDAR = (dt.date, dt.time, dt.timedelta, np.datetime64, np.timedelta64, pd.Period)
_MOST_NUMERALS = 5  # text with more different numbers in it is a spoilt measurement
_FEW_LEVELS = 20  # so many are never taken for identifiers

define(
    "level_unseen",
    "No training row has {unseen:quoted} in column {column!r}, so that is taken as {taken_as}.",
)
define(
    "column_not_a_factor", "{arg.X} holds numbers in column {column!r}, not the levels of a factor."
)
define(
    "factor_missing",
    "{arg.X} is missing in {rows}, in column {column!r}.",
    "Impute or remove those values, or make them a level of their own.",
)
define(
    "covariate_holds_dates",
    "{arg.X} holds dates or durations in column {column!r}.",
    "Convert them to numbers in a unit of your choice, such as years since 2000.",
)
define(
    "covariate_holds_dates_and_blanks",
    "{arg.X} holds dates or durations in column {column!r}. It is also missing in {rows}.",
    "Convert them to numbers in a unit of your choice, such as years since 2000.",
)
define(
    "covariate_of_mixed_type",
    "{arg.X} mixes text with other values in column {column!r}.",
    "Give them one type.",
)
define(
    "covariate_like_identifier",
    "{arg.X} has {n_labels:,} different labels in {n_rows:,} rows of column {column!r}. Is it "
    "an identifier?",
    Remedy("If it is a factor, make it a categorical.", argument="X"),
)
define("covariate_complex", "Complex data not supported: see column {column!r} of {arg.X}.")
define("covariate_unreadable", "{arg.X} cannot be read in column {column!r}: {reason}")
define(
    "covariate_not_numeric",
    "{arg.X} should hold numbers in column {column!r}, but has {values:quoted} in {rows}.",
    Remedy("Correct those or, to fit the column as a factor, make it a categorical.", argument="X"),
)


def as_table(X: Any) -> Table:
    """Return a DataFrame or a two-dimensional array, in which each cell has kept its type."""
    X = X.toarray() if sparse.issparse(X) else to_pandas(X)
    if isinstance(X, pd.DataFrame) and X.size:
        return X
    if type(X) is np.ndarray and X.ndim == 2 and X.size and X.dtype == float:
        return X  # nothing is left to check, and checking is a tenth of a small fit
    if isinstance(X, np.ma.MaskedArray):
        kind = float if X.dtype.kind in "biuf" else object
        X = X.data if X.dtype.kind in "mM" else np.where(X.mask, np.nan, X.data.astype(kind))
    elif isinstance(X, list | tuple) and np.asarray(X).dtype.kind not in "biufc":
        X = np.array(X, dtype=object)
    return check_array(X, dtype=None, ensure_all_finite=False, input_name="X")


def column_names(table: Table) -> list[str]:
    """Return a table's own names if they are text, and otherwise x0, x1 and so on."""
    names = list(getattr(table, "columns", [None]))
    named = all(isinstance(name, str) for name in names)
    return names if named else [f"x{j}" for j in range(table.shape[1])]


def chosen_names(names: Sequence[str], chosen: Any) -> list[str]:
    """Return the names that a mask marks."""
    return [name for name, is_chosen in zip(names, chosen, strict=True) if is_chosen]


def without_weightless_values(X: Any, weight: Array) -> Any:
    """Return X with another row's values in each row of no weight, which so can upset nothing.

    Rows keep their positions and labels, so that messages still name the right ones.
    """
    if weight.all() or sparse.issparse(X) or count_rows(X) != len(weight):
        return X
    table = as_table(X)
    rows = np.where(weight > 0, np.arange(len(weight)), np.argmax(weight))
    return (
        table.iloc[rows].set_axis(table.index) if isinstance(table, pd.DataFrame) else table[rows]
    )


class Encoding(NamedTuple):
    """How a table's columns become numbers. Methods take a table from `as_table`.

    A factor gives an indicator for each level after the first. A boolean is a factor that is
    already its own indicator, so it keeps its name.

    Attributes
    ----------
    columns : list of str
        The names of the input columns.
    levels : list
        For each input column a list of its levels, or None if it is numeric.
    coded : tuple of int
        The positions of the factors that give one column, of their codes, in place of indicators.

    Examples
    --------
    >>> table = as_table(pd.DataFrame({"age": [70, 60], "sex": ["male", "female"]}))
    >>> encoding = Encoding.learn(table)
    >>> encoding.names, encoding.sources.tolist(), encoding.encode(table).tolist()
    (['age', 'sex[male]'], [0, 1], [[70.0, 1.0], [60.0, 0.0]])
    >>> encoding.codes(table, 1).tolist()
    [1, 0]
    """

    columns: list[str]
    levels: Levels
    coded: tuple[int, ...] = ()

    @classmethod
    def learn(cls, table: Table, coded: tuple[int, ...] = ()) -> "Encoding":
        """Find the factors and the levels that occur, in a categorical's order or else sorted.

        The columns at the positions in ``coded`` are factors even if they hold numbers.
        """
        names = column_names(table)
        levels: Levels = []
        for j, dtype in enumerate(_dtypes(table)):
            if _is_plain(dtype, "iuf") and j not in coded:
                levels.append(None)
            else:
                levels.append(_find_levels(_column(table, j), names[j], j in coded))
        encoding = cls(names, levels, coded)
        if len(set(encoding.names)) < len(encoding.names) and len(set(names)) == len(names):
            raise DataError(notice("column_named_as_level"))
        return encoding

    @property
    def expands(self) -> bool:
        """Whether any column is replaced by indicators or codes."""
        return bool(self.coded) or any(self._indicators())

    @property
    def names(self) -> list[str]:
        """The names of the encoded columns."""
        return [
            name
            for column, levels in zip(self.columns, self._indicators(), strict=True)
            for name in [f"{column}[{level}]" for level in levels] or [column]
        ]

    @property
    def sources(self) -> Array:
        """For each encoded column, the position of the input column that it comes from."""
        widths = [len(levels) or 1 for levels in self._indicators()]
        return np.repeat(np.arange(len(widths)), widths)

    def codes(self, table: Table, j: int, *, allow_missing: bool = False) -> Array:
        """Return each row's place among the levels of input column ``j``; −1 if it is missing."""
        name = self.columns[j]
        levels = self.levels[j]
        if levels is None:
            raise DataError(notice("column_not_a_factor", column=name))
        index, values = _distinct(_column(table, j))
        if not allow_missing and (index < 0).any():
            raise DataError(notice("factor_missing", rows=index < 0, column=name))
        code_of = {level: code for code, level in enumerate(levels)}
        unseen = [value for value in values if value not in code_of]
        # A missing value has the index −1, which picks the last item of each look-up table.
        if unseen:
            rows = np.array([*(value not in code_of for value in values), False])[index]
            # A declared category is no slip of typing, and neither is a level that a fold lacks.
            is_declared = isinstance(_column(table, j).dtype, pd.CategoricalDtype)
            as_missing = allow_missing and (is_declared or is_fold())
            if as_missing or (is_fold() and j not in self.coded):
                taken_as = "missing" if as_missing else repr(levels[0])
                problem = notice("level_unseen", column=name, unseen=unseen, taken_as=taken_as)
                warn(DataWarning(problem))
                other = -1 if as_missing else 0
                return np.array([*(code_of.get(value, other) for value in values), -1])[index]
            raise DataError(
                notice("level_not_fitted", rows=rows, column=name, unseen=unseen, levels=levels)
            )
        return np.array([*(code_of[value] for value in values), -1])[index]

    def encode(self, table: Table, *, allow_missing: bool = False) -> Array:
        """Return the table as floats. One that holds only float64 is not copied."""
        if not self.expands and all(_is_plain(dtype, "biuf") for dtype in _dtypes(table)):
            values = (
                np.asarray(table, float) if isinstance(table, np.ndarray) else table.to_numpy(float)
            )
        else:
            values = np.column_stack(
                [self._block(table, j, allow_missing) for j in range(len(self.columns))]
            )
        if not allow_missing and not np.isfinite(values).all():
            wrong = ~np.isfinite(values)
            columns = chosen_names(self.names, wrong.any(axis=0))
            raise DataError(notice("covariate_not_finite", rows=wrong.any(axis=1), columns=columns))
        return values

    def _indicators(self) -> list[list[Any]]:
        """Return, for each input column, the levels that get an indicator."""
        return [
            [] if j in self.coded else _indicated(levels) for j, levels in enumerate(self.levels)
        ]

    def _block(self, table: Table, j: int, allow_missing: bool) -> Array:
        """Return the encoded columns that come from input column ``j``."""
        if j in self.coded:
            codes = self.codes(table, j, allow_missing=allow_missing)
            return np.where(codes < 0, np.nan, codes)
        levels = self.levels[j] or []
        width = len(_indicated(levels))
        if not width:
            return _numbers(_column(table, j), self.columns[j])
        codes = self.codes(table, j, allow_missing=allow_missing)[:, None]
        return np.where(codes < 0, np.nan, codes == np.arange(len(levels))[-width:])


def refuse_dates(column: pd.Series, name: str) -> None:
    """Refuse dates and durations, which would otherwise be fitted as counts of nanoseconds."""
    cells = column.dropna() if column.dtype == object else column.dropna().iloc[:1]
    if column.dtype.kind in "mM" or any(issubclass(t, _CALENDAR) for t in set(map(type, cells))):
        if column.isna().any():
            raise DataError(
                notice("covariate_holds_dates_and_blanks", rows=column.isna(), column=name)
            )
        raise DataError(notice("covariate_holds_dates", column=name))


def _dtypes(table: Table) -> list[Any]:
    return list(table.dtypes) if isinstance(table, pd.DataFrame) else [table.dtype] * table.shape[1]


def _is_plain(dtype: Any, kinds: str) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in kinds


def _column(table: Table, j: int) -> pd.Series:
    if isinstance(table, pd.DataFrame):
        return table.iloc[:, j]
    cells = table[:, j]
    return pd.Series(cells.astype(str) if cells.dtype.kind in "ST" else cells)


def _indicated(levels: list[Any] | None) -> list[Any]:
    """Return the levels that get a column. A lone level does, so that it shows as a constant."""
    if not levels or all(isinstance(level, bool) for level in levels):
        return []
    return levels[1:] or levels


def _distinct(column: pd.Series) -> tuple[Array, list[Any]]:
    """Return each row's place, or −1 if it is missing or blank, among the distinct values."""
    index, distinct = pd.factorize(column, sort=isinstance(column.dtype, pd.CategoricalDtype))
    values = [v.item() if isinstance(v, np.number | np.bool_ | np.str_) else v for v in distinct]
    values = [v if isinstance(v, str | int | float) else str(v) for v in values]
    filled = np.array([not isinstance(v, str) or bool(v.strip()) for v in values], dtype=bool)
    index = np.append(np.where(filled, np.cumsum(filled) - 1, -1), -1)[index]
    return index, [value for value, kept in zip(values, filled, strict=True) if kept]


def _find_levels(column: pd.Series, name: str, forced: bool) -> list[Any] | None:
    """Return a factor's levels, or None for a column to read as numbers unless ``forced``."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _distinct(column)[1] or None
    kind = pd.api.types.infer_dtype(column.dropna())
    if kind == "boolean":
        return [False, True]
    if kind != "string" and not forced:
        return None
    levels = _distinct(column)[1]
    if len({isinstance(level, str) for level in levels}) > 1:
        raise DataError(notice("covariate_of_mixed_type", column=name))
    if not forced:
        numerals = sum(map(_is_numeral, levels))
        if numerals == len(levels) or numerals > _MOST_NUMERALS:
            return None
        if len(levels) > max(_FEW_LEVELS, len(column) / 2):
            raise DataError(
                notice(
                    "covariate_like_identifier",
                    column=name,
                    n_labels=len(levels),
                    n_rows=len(column),
                )
            )
    return sorted(levels)


def _is_numeral(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _numbers(column: pd.Series, name: str) -> Array:
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if column.dtype.kind == "c":
        raise DataError(notice("covariate_complex", column=name))
    refuse_dates(column, name)
    cells = np.where(column.isna(), np.nan, column.to_numpy(dtype=object))
    try:
        return cells.astype(float)
    except TypeError as error:
        raise ArgumentTypeError(
            notice("covariate_unreadable", column=name, reason=str(error))
        ) from None
    except ValueError:
        wrong = [not isinstance(cell, Number) and not _is_numeral(str(cell)) for cell in cells]
        values = list({repr(cell): cell for cell in cells[wrong]}.values())
        raise DataError(
            notice("covariate_not_numeric", rows=wrong, column=name, values=values)
        ) from None
