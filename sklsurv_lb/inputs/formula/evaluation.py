"""Working out a factor of a formula for some rows, by walking its expression."""

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import ArgumentError, DataError, Notice, notice
from . import by_row, learnt
from .by_row import UsesOtherRows
from .syntax import Factor, Refusal
from .values import Basis, ByRow, Labels, Numbers

_CONSTANTS: dict[str, Any] = {
    "TRUE": True,
    "FALSE": False,
    "int": int,
    "float": float,
    "bool": bool,
    "str": str,
}
_CONSTANTS |= {"Inf": np.inf}
_FROM_NUMPY = {name: name for name in ("log", "log2", "log10", "log1p", "exp", "exp2", "sqrt")}
_FROM_NUMPY |= {"abs": "abs", "round": "round", "floor": "floor", "ceiling": "ceil"}
_FROM_NUMPY |= {"pmin": "minimum", "pmax": "maximum", "pow": "power"}
_PATSY = ("Treatment", "Poly", "Sum", "Helmert", "Diff")
# What these do to a condition's NaN in NumPy would make it true.
_LOGIC: dict[str, Callable[..., Any]] = {
    "ifelse": by_row.choose,
    "np.where": by_row.choose,
    "np.select": by_row.select,
    "np.logical_and": by_row.both,
    "np.logical_or": by_row.either,
    "np.logical_not": by_row.negation,
    "np.invert": by_row.negation,
}

define(
    "formula_label_absent",
    "{term} compares with {label!r}, which no row has; the labels are {levels:quoted:8}.",
    "Check its spelling and its case.",
)
define(
    "formula_outside_breaks",
    "In {rows}, a value such as {example:g} lies outside the breaks of {term}.",
    "Widen them, as with -Inf and Inf. For a value at the outer break, set include.lowest.",
)
define(
    "formula_knots_tied",
    "So many values are tied that some knots of {term} coincide, so it has fewer columns than were "
    "asked for.",
    "Lower its df, or give its knots.",
)
define(
    "spline_extrapolated",
    "The spline {term} was fitted from {low:g} to {high:g}, and is only extended for {rows}. "
    "Nothing in the data supports those predictions.",
)
define(
    "formula_saved_with_other_meaning",
    "This model was saved by release 0.3.0, which misread {term}: a sum of conditions meant 'or', "
    "a negative one meant 'not', and exp10 was the tenth power. Its predictions keep that meaning.",
    "Fit it again.",
)
define(
    "formula_term_uses_other_rows",
    "A row's value of the term {term} depends on the other rows, so it would mean something "
    "else in a prediction.",
    "Make it a column of the table, or use a function that keeps what it learns, such as mean, "
    "quantile or scale.",
)


@dataclass
class Evaluation:
    """The rows for which factors are worked out, and what the formula has learnt or is learning.

    Attributes
    ----------
    columns : dict
        The values of each variable.
    states : dict
        By expression, what was learnt.
    weight : numpy.ndarray or None
        How many subjects each row stands for, while the formula is learning; otherwise None.
    ranges_of_0_3 : dict or None
        For a model that release 0.3.0 saved, the least, median and greatest of each variable.
    warnings : dict
        What the user should be told, each once.
    """

    columns: Mapping[str, ByRow]
    states: dict[str, Any]
    weight: Array | None = None
    ranges_of_0_3: Mapping[str, list[float]] | None = None
    warnings: dict[tuple[str, str], Notice] = field(default_factory=dict)

    @np.errstate(all="ignore")  # values that are not finite stay, for the caller to name
    def of(self, factor: Factor) -> ByRow:
        """Return the factor's value for each row."""
        self._factor = factor
        self._bound: dict[str, Any] = {}
        self._is_option = False
        try:
            value = self._value(factor.tree)
            if not isinstance(value, ByRow):
                raise Refusal("it is the same for every row.")
        except UsesOtherRows:
            raise ArgumentError(notice("formula_term_uses_other_rows", term=factor.text)) from None
        except DataError:
            raise
        except Exception as error:  # it may be that of any function of NumPy or pandas
            reason = f"in {factor.text}, {str(error).partition('\n')[0]}"
            raise DataError(notice("formula_not_evaluated", reason=reason)) from None
        return value

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self._name(name)
            case ast.List(items) | ast.Tuple(items) | ast.Set(items):
                return [self._value(item) for item in items]
            case ast.Dict(keys, values):
                pairs = zip(keys, values, strict=True)
                return {key and self._value(key): self._value(value) for key, value in pairs}
            case ast.Slice(lower, upper, step):
                return slice(*(part and self._value(part) for part in (lower, upper, step)))
            case ast.UnaryOp(op, operand):
                return self._unary(op, self._value(operand))
            case ast.BinOp(left, op, right):
                return self._binary(op, self._value(left), self._value(right))
            case ast.BoolOp(op, parts):
                combine = by_row.both if isinstance(op, ast.And) else by_row.either
                return reduce(combine, map(self._value, parts))
            case ast.Compare(left, ops, others):
                sides = [self._value(side) for side in (left, *others)]
                return reduce(by_row.both, map(self._compare, ops, sides, sides[1:], strict=False))
            case ast.IfExp(test, if_true, if_false):
                return by_row.choose(*map(self._value, (test, if_true, if_false)))
            case ast.Subscript(owner, index):
                return self._item(owner, self._value(index))
            case ast.Attribute():
                root, path = _root_and_path(node)
                if _is_library(root):
                    return _from_library(ast.unparse(node))
                if path == "cat.codes" and not self._is_column(root):
                    raise UsesOtherRows  # its levels are those of the rows in hand
                return self._call(path, attrgetter(path), [self._value(root)], {})
            case ast.Call():
                return self._function(node)
        raise Refusal(f"a formula cannot hold {self._factor.text_of(node)}.")

    def _name(self, name: str) -> Any:
        if name in self._bound:
            return self._bound[name]
        if name in self._factor.columns:
            return self._column(self._factor.columns[name][0])
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name in _PATSY or name in _FROM_NUMPY:
            return _from_library(name)
        raise DataError(notice("formula_not_evaluated", reason=f"{name!r} is not a column."))

    def _column(self, name: str) -> ByRow:
        """Return a variable, as integers or floats as it was in training: 2 is not spelt 2.0."""
        column = self.columns[name]
        if not isinstance(column, Numbers):
            return column
        key = f"kind of {name}"
        if self.weight is not None:
            self.states[key] = {"value": column.kind}
        return replace(column, kind=self.states[key]["value"]) if key in self.states else column

    def _is_column(self, node: ast.expr) -> bool:
        """Say whether this is a variable as it stands, whose levels are the fitted ones."""
        match node:
            case ast.Call(ast.Attribute(owner, "astype"), [ast.Constant("category")]):
                return self._is_column(owner) and isinstance(self._value(owner), Labels)
        return isinstance(node, ast.Name) and node.id not in self._bound

    def _is_one_label(self, node: ast.expr, value: Any) -> bool:
        """Say whether this is made of a lambda's parameter, and so is text and not a column."""
        is_bound = (getattr(part, "id", None) in self._bound for part in ast.walk(node))
        return isinstance(value, Labels) and any(is_bound)

    def _unary(self, op: ast.unaryop, value: Any) -> Any:
        if isinstance(op, ast.Not | ast.Invert):
            return by_row.negation(value)
        if isinstance(op, ast.USub) and self._was_logic(value):
            return by_row.negation(value)
        return by_row.arithmetic(ast.Mult(), value, -1 if isinstance(op, ast.USub) else 1)

    def _binary(self, op: ast.operator, left: Any, right: Any) -> Any:
        if isinstance(op, ast.BitAnd | ast.BitOr) and {type(left), type(right)} == {Numbers, int}:
            return by_row.bits(op, left, right)
        if isinstance(op, ast.BitAnd):
            return by_row.both(left, right)
        if isinstance(op, ast.BitOr) or (isinstance(op, ast.Add) and self._was_logic(left, right)):
            return by_row.either(left, right)
        return by_row.arithmetic(op, left, right)

    def _was_logic(self, *values: Any) -> bool:
        """Say whether an old model's coefficient was fitted to logic, in place of arithmetic."""
        are_conditions = all(isinstance(v, Numbers) and v.kind == "b" for v in values)
        if self.ranges_of_0_3 is None or not are_conditions:
            return False
        self.warn(notice("formula_saved_with_other_meaning", term=self._factor.text))
        return True

    def _compare(self, op: ast.cmpop, left: Any, right: Any) -> Any:
        for labels, typed in ((left, right), (right, left)):
            if isinstance(labels, Labels) and self.weight is not None:
                for label in typed if isinstance(typed, list) else [typed]:
                    if isinstance(label, str) and label not in labels.levels:
                        term, levels = self._factor.text, labels.levels
                        self.warn(
                            notice("formula_label_absent", term=term, label=label, levels=levels)
                        )
        return by_row.compare(op, left, right)

    def _item(self, owner: ast.expr, index: Any) -> Any:
        """Return ``owner[index]``: a column of a basis, a part of a label, or an item of a list."""
        if isinstance(owner, ast.Attribute) and owner.attr == "str":
            return self._call("", lambda text: text.str[index], [self._value(owner.value)], {})
        value = self._value(owner)
        if self._is_one_label(owner, value):
            return self._call("", lambda text: text.str[index], [value], {})
        if isinstance(value, Basis) and isinstance(index, list) and index[0] == slice(None):
            chosen = value.values[:, index[1]]
            return Numbers(chosen) if chosen.ndim == 1 else Basis(chosen, value.fields[index[1]])
        if isinstance(value, Basis) and index in value.fields:
            return Numbers(value.values[:, value.fields.index(index)])
        if isinstance(value, ByRow):
            raise UsesOtherRows
        return value[index]

    def _function(self, node: ast.Call) -> Any:
        """Return a call. A method is named with a dot, and has its owner for first argument."""
        root, path = _root_and_path(node.func)
        is_method = bool(path) and not _is_library(root)
        name = f".{path}" if is_method else ast.unparse(node.func)
        nodes = [root] * is_method + node.args
        if name in (".apply", ".map") and isinstance(nodes[-1], ast.Lambda):
            return self._lambda(nodes[-1], self._value(root), node.keywords)
        if name in learnt.TRANSFORMS and nodes:
            return self._transform(node, name)
        arguments = [self._value(argument) for argument in nodes]
        options = {str(option.arg): self._value(option.value) for option in node.keywords}
        is_for_text = name == "len" or (is_method and hasattr(str, path))
        if is_for_text and nodes and self._is_one_label(nodes[0], arguments[0]):
            name = f".str.{name.removeprefix('.')}"
        if name == ".map" and self._is_column(root) and (renamed := _renamed(*arguments)):
            return renamed
        if name in ("min", "max") and len(arguments) > 1:
            name = f"p{name}"
        summary = learnt.summary(name)
        if summary is not None and arguments and isinstance(arguments[0], Numbers):
            if options.get("na_rm"):  # as every summary does
                del options["na_rm"]
            return self._summary(
                node, lambda sample: summary(sample, *arguments[1:], **options), arguments[0]
            )
        return self._named(name, arguments, options)

    def _lambda(self, function: ast.Lambda, value: Any, options: list[ast.keyword]) -> Any:
        """Return a lambda's body. Its parameter hides a column of that name there alone."""
        if len(function.args.args) != 1 or any(option.arg != "na_action" for option in options):
            raise Refusal("a lambda takes one parameter, and no options.")
        outer = self._bound
        self._bound = outer | {function.args.args[0].arg: value}
        result = self._value(function.body)
        self._bound = outer
        if any(self._value(option.value) == "ignore" for option in options):
            return by_row.choose(Numbers(1.0 * value.missing), np.nan, result)
        return result

    def _named(self, name: str, arguments: list[Any], options: dict[str, Any]) -> Any:
        """Return a call of a function that learns nothing."""
        if name in ("I", "c", "is_na", "as_numeric", "np.column_stack") and options:
            raise Refusal(f"the option {next(iter(options))} means nothing there.")
        if name == "I":
            (value,) = arguments
            return value
        if name == "c":
            return arguments
        if name == "is_na":
            (value,) = arguments
            return Numbers(1.0 * value.missing, "b")
        if name == "as_numeric":
            (value,) = arguments
            if isinstance(value, Labels):  # R gives the codes of a factor, but the numbers of text
                raise Refusal("write .astype(float) for the labels, or .cat.codes for the codes.")
            return Numbers(by_row.floats(value))
        if name == "log" and len(arguments) + len(options) == 2 and set(options) <= {"base"}:
            logs = [self._named("log", [value], {}) for value in (*arguments, *options.values())]
            return by_row.arithmetic(ast.Div(), *logs)
        if name in ("np.add", ".add") and len(arguments) == 2 and not options:
            return self._binary(ast.Add(), *arguments)
        if name in ("pmin", "pmax") and len(arguments) > 2:  # NumPy's take only two
            return reduce(lambda *pair: self._named(name, list(pair), options), arguments)
        if name == "cut":
            return self._bands(arguments, options)
        if name in ("C", "factor"):
            return by_row.as_factor(*arguments, **options)
        if name == "hashed":
            return by_row.hashed(*arguments, **options)
        if (
            name == "exp10" and self.ranges_of_0_3 is not None
        ):  # formulaic had it the wrong way round
            self.warn(notice("formula_saved_with_other_meaning", term=self._factor.text))
            return by_row.arithmetic(ast.Pow(), arguments[0], 10)
        if name in _LOGIC:
            return _LOGIC[name](*arguments, **options)
        if name == "np.column_stack":
            columns = [by_row.floats(column) for column in arguments[0]]
            return Basis(np.column_stack(columns), list(range(len(columns))))
        if name in _CONSTANTS and isinstance(arguments[0], ByRow):
            name, arguments = ".astype", [*arguments, _CONSTANTS[name]]
        if re.fullmatch(r"np\.(float|u?int)\d+", name) and isinstance(arguments[0], ByRow):
            name, arguments = ".astype", [*arguments, _from_library(name)]
        is_plain = len(arguments) == 2 and not options
        if name in (".isin", "np.isin") and is_plain and isinstance(arguments[1], list):
            return self._compare(ast.In(), *arguments)
        if name == ".astype" and isinstance(arguments[0], Labels) and arguments[1:] == ["category"]:
            return arguments[0]
        if name.startswith("."):
            method = attrgetter(name[1:])
            return self._call(
                name[1:], lambda owner, *a, **k: method(owner)(*a, **k), arguments, options
            )
        return self._call(name.removeprefix("np."), _from_library(name), arguments, options)

    def _bands(self, arguments: list[Any], options: dict[str, Any]) -> Any:
        """Return ``cut``, and refuse a value that falls in no band."""
        bands, x = self._call("cut", _cut, arguments, options), arguments[0]
        if (outside := bands.missing & ~x.missing).any():
            term, example = self._factor.text, x.values[outside][0]
            raise DataError(
                notice("formula_outside_breaks", rows=outside, term=term, example=example)
            )
        return bands

    def _call(
        self, name: str, function: Callable[..., Any], arguments: list[Any], options: dict[str, Any]
    ) -> Any:
        is_learning = self.weight is not None
        # NumPy would take one more for the place to write its answer, and so ignore its values.
        if is_learning and isinstance(function, np.ufunc) and len(arguments) > function.nin:
            raise Refusal(f"{name} takes only {function.nin} of these {len(arguments)} arguments.")
        if by_row.columns_in([*arguments, *options.values()]):
            return by_row.call(name, function, arguments, options, is_learning=is_learning)
        if name.startswith("random."):
            raise UsesOtherRows  # it would not be the same twice
        result = function(*arguments, **options)
        is_array = isinstance(result, range | np.ndarray | np.generic)
        return np.asarray(result).tolist() if is_array else result

    def _summary(self, node: ast.Call, learn: Callable[[learnt.Sample], Any], x: Numbers) -> Any:
        key = self._factor.text_of(node)
        if self.weight is not None:
            self.states[key] = {"value": learn(learnt.Sample.of(x.values, self.weight))}
        if key in self.states:
            return self.states[key]["value"]
        # Release 0.3.0 kept no summary. A transform has no need of its options again.
        if self._is_option:
            return learn(learnt.Sample(np.array([0.0, 1.0]), np.ones(2)))
        for name, kept in (self.ranges_of_0_3 or {}).items():
            for word, value in zip(("min", "median", "max"), kept, strict=True):
                if key.replace("`", "") in (
                    f"{name}.{word}()",
                    f"np.{word}({name})",
                    f"{word}({name})",
                ):
                    return value
        raise UsesOtherRows

    def _transform(self, node: ast.Call, name: str) -> Numbers | Basis:
        x = self._value(node.args[0])
        if not isinstance(x, Numbers) and not (isinstance(x, Basis) and name in learnt.SCALINGS):
            raise Refusal(f"{name} needs one column of numbers.")
        self._is_option = True
        arguments = [self._value(argument) for argument in node.args[1:]]
        options = {str(option.arg): self._value(option.value) for option in node.keywords}
        self._is_option = False
        if any(isinstance(value, ByRow) for value in (*arguments, *options.values())):
            raise Refusal(f"{name} takes one column, and then constants.")
        key = self._factor.text_of(node)
        if self.weight is not None:
            self.states[key] = {}
        state = self.states[key if key in self.states else self._factor.text_in_0_3(node)]
        if isinstance(x, Basis):
            return learnt.scale_columns(name, x, state, self.weight, *arguments, **options)
        sample = None if self.weight is None else learnt.Sample.of(x.values, self.weight)
        result = learnt.TRANSFORMS[name](x.values, state, sample, *arguments, **options)
        if state.pop("has_tied_knots", False):
            self.warn(notice("formula_knots_tied", term=key))
        is_extended = name != "cc" and options.get("extrapolation", "extend") == "extend"
        if "knots" in state and is_extended:
            self._check_range(key, x.values, sample, [state["lower_bound"], state["upper_bound"]])
        return result

    def _check_range(
        self, key: str, x: Array, sample: learnt.Sample | None, bounds: list[float]
    ) -> None:
        """Keep the range of a spline's training values, or warn of rows beyond it."""
        if sample is not None:
            self.states[f"range of {key}"] = {"value": [sample.values.min(), sample.values.max()]}
            return
        low, high = self.states.get(f"range of {key}", {"value": bounds})["value"]
        slack = 1e-9 * (high - low)
        beyond = (x < low - slack) | (x > high + slack)
        if beyond.any():
            self.warn(notice("spline_extrapolated", rows=beyond, term=key, low=low, high=high))

    def warn(self, problem: Notice) -> None:
        """Keep a warning about a term, unless it is already kept."""
        self.warnings.setdefault((problem.code, problem.facts["term"]), problem)


def _root_and_path(node: ast.expr) -> tuple[ast.expr, str]:
    """Split ``site.str.upper`` into the expression ``site`` and the attributes after it."""
    names = []
    while isinstance(node, ast.Attribute):
        names.append(node.attr)
        node = node.value
    if any(name.startswith("_") for name in names):
        raise Refusal("a formula cannot read a private attribute.")
    return node, ".".join(reversed(names))


def _is_library(node: ast.expr) -> bool:
    return isinstance(node, ast.Name) and node.id in ("np", "contr")


def _from_library(name: str) -> Any:
    """Return a function, a constant or a kind of contrast, by its name in a formula."""
    from formulaic.transforms import TRANSFORMS

    others = {"range": range, "list": list, "exp10": lambda x: 10.0**x, **_CONSTANTS}
    if name in _FROM_NUMPY:
        return getattr(np, _FROM_NUMPY[name])
    if name in others:
        return others[name]
    first, _, path = name.partition(".")
    if first in ("np", "contr") and path:
        return attrgetter(path)(TRANSFORMS[first])
    if name in _PATSY:
        return TRANSFORMS[name]
    if name in ("lag", "rank", "len", "cumsum", "sorted"):
        raise UsesOtherRows
    raise Refusal(f"{name} is not a function that a formula knows.")


def _renamed(column: Any, names: Any = None, *_: Any) -> Labels | None:
    """Return a factor whose levels each get a name of their own: in pandas it stays a factor."""
    if not isinstance(column, Labels) or not isinstance(names, dict):
        return None
    levels = [names.get(level) for level in column.levels]
    if pd.isna([*levels, *names]).any() or len(set(levels)) < len(levels):
        return None
    return Labels(column.codes, levels)


def _cut(
    x: pd.Series, breaks: Any, labels: Any = None, include_lowest: bool = False, right: bool = True
) -> pd.Series:
    """Return R's ``cut``: the band in which each value lies."""
    if not isinstance(breaks, list):
        raise Refusal("cut needs a list of breaks.")
    if labels is not None and not isinstance(labels, list):
        raise Refusal(
            "the labels of cut, its third argument, must be a list. For bands that are open on "
            "the right, write right=FALSE."
        )
    bands = pd.cut(x, breaks, right, labels).cat.rename_categories(str)
    if not include_lowest:
        return bands
    end = 0 if right else -1  # as in R, it is the highest break where bands are open on the right
    name = bands.cat.categories[end]
    closed = name if labels else f"[{name[1:-1]}]"
    return bands.mask(x == breaks[end], name).cat.rename_categories({name: closed})
