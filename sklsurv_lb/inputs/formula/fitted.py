"""`FittedFormula`: a formula with all that it learnt, which builds the design of any rows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.folds import is_fold, is_scoring
from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import ArgumentError, DataError, DataWarning, notice, warn
from ..covariates import Encoding, Table, column_names
from ..ties import widen
from ..validation import keep_precision
from . import coding
from .evaluation import Evaluation
from .learnt import Sample
from .syntax import Factor, Terms, read_formula
from .values import ByRow, Labels, Numbers

# A formula may give this many columns more than it reads, and so many numbers in all.
_MOST_NEW_COLUMNS = 5000
_MOST_NEW_CELLS = 10**8

define(
    "formula_too_wide",
    "{arg.formula} would give {count:,} columns, of which {term} gives {widest:,}. With these rows "
    "the limit is {limit:,}.",
    "A measurement should not be made a factor, and factors of many levels should not be crossed.",
)
define(
    "formula_has_bare_power",
    "In a formula, a variable that is crossed with itself, by ^, ** or *, is only that "
    "variable, and no power of it.",
    "Put a power in braces, as in {{age ** 2}}.",
)
define(
    "formula_level_not_fitted", "In {rows}, {term} has a level that the model was not fitted to."
)


@dataclass(frozen=True, eq=False)
class FittedFormula:
    """A formula with all that it learnt from the training rows, as text and plain numbers.

    Attributes
    ----------
    text : str
    offered : list of str
        The columns that ``.`` stands for.
    variables : Encoding
        The columns that the formula reads, and the levels of those that are factors.
    states : dict
        By expression, what a transform or a summary learnt, such as a spline's knots.
    categories : dict
        By expression, the levels of each factor.
    names : list of str
        The columns of the design matrix, which has no intercept.
    terms : list of str
        The term to which each of those belongs.
    term_variables : dict
        The columns of X in each term.
    ranges : dict
        The least, the median and the greatest value of each numeric variable.
    few_values : dict
        All the values of those that have two, or that the formula makes factors of.
    labels : list of str or None
        What each column compares, in words. A formula that release 0.3.0 saved has none.

    Examples
    --------
    >>> table = pd.DataFrame({"age": [60.0, 70.0], "sex": ["f", "m"], "note": None})
    >>> formula, design = FittedFormula.learn("age * sex", table)
    >>> formula.names, design.tolist()
    (['age', 'sex[m]', 'age:sex[m]'], [[60.0, 0.0, 0.0], [70.0, 1.0, 70.0]])
    >>> formula.labels
    ['age, where sex = f', 'sex = m vs f, where age = 0', 'age × (sex = m vs f)']
    """

    text: str
    offered: list[str]
    variables: Encoding
    states: dict[str, Any]
    categories: dict[str, list[Any]]
    names: list[str]
    terms: list[str]
    term_variables: dict[str, list[str]]
    ranges: dict[str, list[float]]
    few_values: dict[str, list[Any]]
    labels: list[str] | None = None

    @staticmethod
    def learn(
        text: Any,
        table: Table,
        weight: Array | None = None,
        *,
        strata: tuple[int, ...] = (),
        allow_missing: bool = False,
        most_columns: int | None = None,
    ) -> tuple["FittedFormula", Array]:
        """Read a right-hand side, and return it with the design matrix of the training rows.

        Parameters
        ----------
        text : str
        table : table of shape (n_rows, n_features)
        weight : numpy.ndarray of shape (n_rows,), optional
            How many subjects each row stands for. By default, 1.
        strata : tuple of int
            The positions of the columns that have their own baselines. ``.`` leaves them out.
        allow_missing : bool, default=False
            Whether the model takes missing values.
        most_columns : int, optional
            A limit on the columns, which is checked before any is made.
        """
        columns = column_names(table)
        offered = [name for j, name in enumerate(columns) if j not in strata]
        terms = read_formula(text, columns, offered, is_new=True)
        read = set().union(*(factor.variables for factor in terms.factors.values()))
        used = [name for name in columns if name in read]
        selected = _select(table, used)
        variables = Encoding.learn(selected)
        weight = np.ones(len(table)) if weight is None else weight
        evaluation = Evaluation(_variables(variables, selected, allow_missing), {}, weight)
        values = {key: evaluation.of(factor) for key, factor in terms.factors.items()}
        _refuse_bare_powers(terms, values)
        categories = {}
        for key, value in values.items():
            if isinstance(value, Labels):
                values[key] = value = _with_training_levels(value, weight)
                categories[terms.factors[key].text] = value.levels
        blocks = coding.blocks_of(terms, values)
        for problem in coding.splines_without_main_effects(blocks, terms, values):
            evaluation.warn(problem)
        blocks = _without_strata(blocks, set(columns) - set(offered))
        widths = _checked_widths(blocks, values, len(table), len(used), most_columns)
        interactions = [block for block in blocks if len(block.parts) > 1]
        numeric = {
            name: value
            for (name, value), levels in zip(
                evaluation.columns.items(), variables.levels, strict=True
            )
            if isinstance(value, Numbers) and levels is None and not value.missing.all()
        }
        fitted = FittedFormula(
            text,
            offered,
            variables,
            evaluation.states,
            categories,
            [name for block in blocks for name in coding.column_names(block, terms, values)],
            np.repeat([block.term for block in blocks], widths).tolist(),
            {block.term: [name for name in used if name in block.variables] for block in blocks},
            {n: Sample.of(v.values, weight).quantile([0, 0.5, 1]) for n, v in numeric.items()},
            _few_values(numeric, list(categories)),
            [
                x
                for block in blocks
                for x in coding.column_labels(block, interactions, terms, values)
            ],
        )
        if len(set(fitted.names)) < len(fitted.names):
            raise DataError(notice("column_named_as_level"))
        vars(fitted).update(_syntax=terms, _blocks=blocks)
        return fitted, fitted._multiply(values, evaluation, len(table), allow_missing)

    def design(self, table: Table, *, allow_missing: bool = False) -> Array:
        """Return the design matrix of a table that has the formula's variables."""
        selected = _select(table, self.variables.columns)
        old_ranges = self.ranges if self.labels is None else None
        variables = _variables(self.variables, selected, allow_missing, is_old=self.labels is None)
        evaluation = Evaluation(variables, self.states, ranges_of_0_3=old_ranges)
        values = {}
        for key, factor in self._syntax.factors.items():
            values[key] = value = evaluation.of(factor)
            levels = self._levels_of(factor)
            if levels is not None:
                values[key] = _with_fitted_levels(value, factor, levels, allow_missing)
        return self._multiply(values, evaluation, len(table), allow_missing)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _syntax(self) -> Terms:
        return read_formula(self.text, self.variables.columns, self.offered)

    def _levels_of(self, factor: Factor) -> list[Any] | None:
        if factor.text in self.categories or self.labels is not None:
            return self.categories.get(factor.text)
        unquoted = {text.replace("`", ""): levels for text, levels in self.categories.items()}
        return unquoted.get(factor.text.replace("`", ""))  # release 0.3.0 quoted more names

    def _multiply(
        self, values: dict[str, ByRow], evaluation: Evaluation, n_rows: int, allow_missing: bool
    ) -> Array:
        if "_blocks" not in vars(self):
            blocks = coding.blocks_of(self._syntax, values)
            kept = {term.replace("`", "") for term in self.terms}
            vars(self)["_blocks"] = [b for b in blocks if b.term.replace("`", "") in kept]
        design = np.empty((n_rows, len(self.names)))
        end = 0
        with np.errstate(all="ignore"):
            for block in vars(self)["_blocks"]:
                begin, end = end, end + block.width(values)
                design[:, begin:end] = block.columns(values)
        if not allow_missing and not np.isfinite(design).all():
            for name, value in evaluation.columns.items():  # a gap is named before its terms
                if isinstance(value, Numbers):
                    gaps = ~np.isfinite(value.values) & ~np.isfinite(design).all(axis=1)
                    if gaps.any():
                        raise DataError(notice("covariate_not_finite", rows=gaps, columns=[name]))
        # Held-out rows lie beyond a fold's range, or lack a rare label, as a matter of course.
        if not is_fold() and not is_scoring():
            for problem in evaluation.warnings.values():
                warn(DataWarning(problem))
        return design


def _select(table: Table, names: list[str]) -> pd.DataFrame:
    places = {name: j for j, name in reversed(list(enumerate(column_names(table))))}
    positions = [places[name] for name in names]
    if isinstance(table, pd.DataFrame):
        return table.iloc[:, positions].set_axis(names, axis=1)
    return pd.DataFrame(table[:, positions], columns=names)


def _variables(
    variables: Encoding, table: pd.DataFrame, allow_missing: bool, *, is_old: bool = False
) -> dict[str, ByRow]:
    """Return each variable as numbers, or as labels with the fitted levels."""
    columns: dict[str, ByRow] = {}
    for j, (name, levels) in enumerate(zip(variables.columns, variables.levels, strict=True)):
        column = table.iloc[:, j]
        if levels is None or isinstance(levels[0], bool):
            values = Encoding([name], [levels]).encode(column.to_frame(), allow_missing=True)
            if not is_old:  # release 0.3.0 learnt its levels and coefficients from 0.20000000298
                values = widen(keep_precision(values, column.dtype))
            is_whole = isinstance(column.dtype, np.dtype) and column.dtype.kind == "i"
            columns[name] = Numbers(values[:, 0], "i" if is_whole else "f")
        else:
            columns[name] = Labels(variables.codes(table, j, allow_missing=allow_missing), levels)
    return columns


def _refuse_bare_powers(terms: Terms, values: Mapping[str, ByRow]) -> None:
    """Refuse ``age ** 2`` or ``age * age`` outside a call or braces, where they are just age."""
    for value in (values[key] for key in terms.self_crossed):
        # The square of a factor, or of a 0 or 1, is indeed itself.
        if (
            not isinstance(value, Labels)
            and not np.isin(value.values[~value.missing], (0, 1)).all()
        ):
            raise ArgumentError(notice("formula_has_bare_power"))


def _with_training_levels(labels: Labels, weight: Array) -> Labels:
    """Leave out the levels that no training row has, unless the user listed them."""
    if labels.are_levels_given:
        return labels
    occurs = np.bincount(labels.codes + 1, weight, len(labels.levels) + 1)[1:] > 0
    codes = np.append(np.where(occurs, np.cumsum(occurs) - 1, -1), -1)[labels.codes]
    levels = [level for level, is_kept in zip(labels.levels, occurs, strict=True) if is_kept]
    return replace(labels, codes=codes, levels=levels)


def _with_fitted_levels(
    value: ByRow, factor: Factor, levels: list[Any], allow_missing: bool
) -> Labels:
    labels = value.as_labels() if isinstance(value, Numbers) else value
    assert isinstance(labels, Labels)
    if labels.levels == levels:
        return replace(labels, levels=levels)
    table = pd.DataFrame({factor.text: labels.series().astype(object)})
    try:
        known = ~labels.missing
        codes = np.full(len(table), -1)
        codes[known] = Encoding([factor.text], [levels]).codes(
            table[known], 0, allow_missing=allow_missing
        )
    except DataError as error:
        rows = np.isin(np.arange(len(table)), np.flatnonzero(known)[error.rows])
        raise DataError(notice("formula_level_not_fitted", rows=rows, term=factor.text)) from None
    return replace(labels, codes=codes, levels=levels)


def _without_strata(blocks: list[coding.Block], strata: set[str]) -> list[coding.Block]:
    """Leave out the main effect of strata that are crossed with a covariate, as in ``arm * site``.

    Their baselines already hold it.
    """
    crossed = set().union(*(block.variables for block in blocks if block.variables - strata))
    return [block for block in blocks if not block.variables <= strata & crossed]


def _checked_widths(
    blocks: list[coding.Block],
    values: Mapping[str, ByRow],
    n_rows: int,
    n_variables: int,
    most_columns: int | None,
) -> list[int]:
    """Count each block's columns, and refuse too many."""
    try:
        widths = [block.width(values) for block in blocks]
    except ValueError as error:  # contrasts that do not suit the levels
        raise DataError(notice("formula_not_evaluated", reason=str(error))) from None
    limit = n_variables + min(_MOST_NEW_COLUMNS, _MOST_NEW_CELLS // n_rows)
    limit = limit if most_columns is None else min(limit, max(most_columns, n_variables))
    if sum(widths) > limit:
        widest = max(widths)
        term = blocks[widths.index(widest)].term
        raise DataError(
            notice("formula_too_wide", count=sum(widths), term=term, widest=widest, limit=limit)
        )
    return widths


def _few_values(numeric: Mapping[str, Numbers], factors: list[str]) -> dict[str, list[Any]]:
    few = {}
    for name, numbers in numeric.items():
        is_factor = any(re.match(rf"(C|factor)\(`?{re.escape(name)}`?[,)]", f) for f in factors)
        if is_factor or len(pd.unique(numbers.values[~numbers.missing])) <= 2:
            few[name] = numbers.as_labels().levels
    return few
