"""A model formula, which turns the raw columns of X into the columns of a design matrix.

formulaic parses and evaluates it. The formula is code, written by the user. The names of the
columns and the labels in them are only ever looked up, and never evaluated.
"""

import re
import warnings
from copy import deepcopy
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._utils.formula_names import names_in
from .._utils.typing import Array
from ..exceptions import ArgumentError, DataError, notice
from .covariates import Encoding, Table, column_names

_ROWS_CHECKED = 7
# These are specials in R's formulas, and arguments here.
_SPECIALS = re.compile(r"\b(strata|cluster|offset|frailty|tt)\s*\(")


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
        By expression, what a transform learnt, such as a spline's knots.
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

    Examples
    --------
    >>> table = pd.DataFrame({"age": [60.0, 70.0], "sex": ["f", "m"], "note": None})
    >>> formula = FittedFormula.learn("age * sex", table)
    >>> formula.names, formula.design(table).tolist()
    (['age', 'sex[m]', 'age:sex[m]'], [[60.0, 0.0, 0.0], [70.0, 1.0, 70.0]])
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

    @classmethod
    def learn(
        cls, text: Any, table: Table, *, strata: tuple[int, ...] = (), allow_missing: bool = False
    ) -> "FittedFormula":
        """Read a right-hand side. A ``.`` in it is all the columns but those at ``strata``."""
        columns = column_names(table)
        offered = [name for j, name in enumerate(columns) if j not in strata]
        formula = _parse(text, offered)
        used = _columns_read(formula, columns)
        variables = Encoding.learn(_select(table, used))
        frame = _checked_frame(variables, _select(table, used), allow_missing)
        matrix = _evaluate(formula, frame)
        spec = matrix.model_spec
        terms = [term for term in spec.terms if term.degree for _ in spec.term_indices[term]]
        categories = {
            expression: list(state["categories"])
            for expression, (_, state) in spec.encoder_state.items()
            if "categories" in state
        }
        fitted = cls(
            text,
            offered,
            variables,
            deepcopy(spec.transform_state),
            categories,
            [name.replace("[T.", "[") for name in spec.column_names[1:]],
            [str(term) for term in terms],
            {str(term): _columns_read([term], columns) for term in terms},
            {
                name: np.nanquantile(frame[name].to_numpy(float), [0, 0.5, 1]).tolist()
                for name, levels in zip(used, variables.levels, strict=True)
                if levels is None and frame[name].notna().any()
            },
            _few_values(frame, variables, list(categories)),
        )
        fitted._check_rows_are_independent(frame, np.asarray(matrix, float)[:, 1:])
        return fitted

    def design(self, table: Table, *, allow_missing: bool = False) -> Array:
        """Return the design matrix of a table that has the formula's variables."""
        selected = _select(table, self.variables.columns)
        frame = _checked_frame(self.variables, selected, allow_missing)
        return np.asarray(_evaluate(self._spec, frame), float)[:, 1:]

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _spec(self) -> Any:
        from formulaic import ModelSpec
        from formulaic.parser.types import Factor

        encoders = {
            expression: (Factor.Kind.CATEGORICAL, {"categories": levels})
            for expression, levels in self.categories.items()
        }
        formula = _parse(self.text, self.offered)
        return ModelSpec(formula, transform_state=deepcopy(self.states), encoder_state=encoders)

    def _check_rows_are_independent(self, frame: pd.DataFrame, design: Array) -> None:
        """Refuse a term such as ``x - x.mean()``, which a prediction would compute anew."""
        rows = np.linspace(len(frame) - 1, 0, min(_ROWS_CHECKED, len(frame) // 2 + 1)).astype(int)
        alone = np.asarray(_evaluate(self._spec, frame.iloc[rows]), float)[:, 1:]
        agrees = np.isclose(alone, design[rows], rtol=1e-9, atol=1e-9, equal_nan=True).all(axis=0)
        if not agrees.all():
            term = self.terms[np.argmin(agrees)]
            raise ArgumentError(notice("formula_term_uses_other_rows", term=term))


def _refuse_bare_power(text: str) -> None:
    """Refuse ``age ^ 2`` outside a call or braces, where it is age crossed with itself: age."""
    n_replaced = 1
    while n_replaced:
        text, n_replaced = re.subn(r"\{[^{}]*\}|(?<=\w)\([^()]*\)", "_", text)
    # What is left inside a call that holds other brackets is Python's, and may have powers.
    power = re.search(r"[\w.]*\w\s*(\^|\*\*)\s*\d+", text)
    if power is not None and not re.search(r"\w\(", text):
        raise ArgumentError(notice("formula_has_bare_power"))


def _parse(text: Any, offered: list[str]) -> Any:
    """Return formulaic's terms, of which the first is an intercept whatever the text says."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    if not isinstance(text, str) or not text.strip("~ "):
        raise ArgumentError(notice("formula_not_text", value=text))
    unquoted = re.sub(r"`[^`]*`|'[^']*'|\"[^\"]*\"", "name", text)
    _refuse_bare_power(unquoted)
    if "~" in unquoted.lstrip().removeprefix("~"):
        raise ArgumentError(notice("formula_has_left_side"))
    special = _SPECIALS.search(unquoted)
    if special:
        raise ArgumentError(notice("formula_has_special", name=special[1]))
    right_side = text.strip().removeprefix("~")
    context = {"__formulaic_variables_available__": offered}
    try:
        formula: Any = Formula.from_spec(f"{right_side} + 1", context=context)
    except (FormulaicError, SyntaxError) as error:
        reason = str(error).partition("\n")[0]
        raise ArgumentError(notice("formula_not_understood", text=text, reason=reason)) from None
    if "|" in unquoted and not hasattr(formula, "index"):
        raise ArgumentError(notice("formula_has_special", name="|"))
    for factor in (factor for term in formula for factor in term.factors):
        if factor.eval_method.name == "PYTHON" and "^" in re.sub(r"`[^`]*`", "", factor.expr):
            raise ArgumentError(notice("formula_has_caret", term=factor.expr))
    return formula


def _columns_read(terms: Any, columns: list[str]) -> list[str]:
    """Return the columns that some terms read, and refuse a name that is not a column."""
    read = set()
    for factor in (factor for term in terms for factor in term.factors):
        if factor.eval_method.name == "LOOKUP":
            if factor.expr not in columns:
                raise DataError(notice("covariate_absent", column=factor.expr, columns=columns))
            read.add(factor.expr)
        elif factor.eval_method.name == "PYTHON":
            read |= set(names_in(factor.expr))
            read |= set(re.findall(r"(\w+)\.\w+\(", factor.expr))
    return [name for name in columns if name in read]


def _few_values(frame: pd.DataFrame, variables: Encoding, factors: list[str]) -> dict[str, list]:
    few = {}
    for name, levels in zip(variables.columns, variables.levels, strict=True):
        is_factor = any(re.match(rf"(C|factor)\(`?{re.escape(name)}`?[,)]", f) for f in factors)
        if levels is None and (is_factor or frame[name].nunique() <= 2):
            few[name] = np.unique(frame[name].dropna()).tolist()
    return few


def _select(table: Table, names: list[str]) -> pd.DataFrame:
    columns = column_names(table)
    positions = [columns.index(name) for name in names]
    if isinstance(table, pd.DataFrame):
        return table.iloc[:, positions].set_axis(names, axis=1)
    return pd.DataFrame(table[:, positions], columns=names)


def _checked_frame(variables: Encoding, table: pd.DataFrame, allow_missing: bool) -> pd.DataFrame:
    """Return the variables as numbers, booleans, or categoricals with the fitted levels."""
    columns: dict[str, Any] = {}
    for j, (name, levels) in enumerate(zip(variables.columns, variables.levels, strict=True)):
        column = table.iloc[:, j]
        if levels is None or isinstance(levels[0], bool):
            values = Encoding([name], [levels]).encode(
                column.to_frame(), allow_missing=allow_missing
            )
            is_exact = isinstance(column.dtype, np.dtype) and column.dtype.kind == "i"
            # Whole numbers keep their type, so that the levels of C(grade) read 1 and not 1.0.
            columns[name] = values[:, 0].astype(np.int64) if is_exact else values[:, 0]
        else:
            columns[name] = pd.Categorical.from_codes(variables.codes(table, j), levels)
    return pd.DataFrame(columns, index=pd.RangeIndex(len(table)))


def _evaluate(formula: Any, frame: pd.DataFrame) -> Any:
    """Return formulaic's matrix. Values that are not finite stay, for the caller to name."""
    from formulaic.errors import DataMismatchWarning, FormulaicError

    from .formula_functions import FUNCTIONS

    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("error", DataMismatchWarning)
        try:
            return formula.get_model_matrix(
                frame, context=FUNCTIONS, na_action="ignore", output="numpy"
            )
        except DataMismatchWarning:
            raise DataError(notice("formula_level_not_fitted")) from None
        except (FormulaicError, ValueError, TypeError) as error:
            reason = str(error).partition("\n")[0]
            raise DataError(notice("formula_not_evaluated", reason=reason)) from None
