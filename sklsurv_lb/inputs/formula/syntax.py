"""The text of a formula, read into terms, and each of their factors into Python's syntax tree."""

import ast
import keyword
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ..._utils.messages import define
from ...exceptions import ArgumentError, DataError, Remedy, notice

MOST_PRODUCTS = 20_000  # of terms, in one crossing

_QUOTED = r"""`[^`]*`|'(?:\\.|[^'])*'|"(?:\\.|[^"])*\""""
_TOKEN = re.compile(rf"{_QUOTED}|%in%|[\w.]+|\s+|.", re.DOTALL)
_IN_CODE = re.compile(rf"""Q\((?:'[^']*'|"[^"]*")\)|{_QUOTED}|(?<![\w.])[^\W\d][\w.]*""")
_ALIAS = re.compile(r"_column\d+_")
_OPERATOR_WORDS = {"and", "or", "not", "in", "is", "if", "else", "lambda", "True", "False", "None"}
# These are specials in R's formulas, and arguments here.
_SPECIALS = {"strata", "cluster", "frailty", "tt"}
# R's names that Python cannot parse, and what stands for them in a tree.
_DOTTED = {
    name: name.replace(".", "_") for name in ("is.na", "as.numeric", "na.rm", "include.lowest")
}
# What R has within a call, and what to write for it.
_ADVICE_IN_CODE = {
    "%in%": "Within a call, write it as in I(stage in [1, 2]).",
    "!": "Write not, as in I(not (age > 60)).",
    "Boundary.knots": "Give lower_bound and upper_bound to bs, or with knots to cr, as in "
    "cr(age, knots=[50, 60], lower_bound=40, upper_bound=80).",
}

define("formula_needs_other_form", "{arg.formula} cannot hold {text} there. {advice}")
define(
    "formula_has_too_many_terms",
    "{arg.formula} crosses so many terms that no model could be fitted.",
    "Write out the interactions that matter.",
)
define(
    "formula_conditions_need_brackets",
    "Within {term}, & and | are worked out before the comparisons beside them.",
    "Put each condition in brackets, as in (age > 60) & (sex == 1).",
)
define(
    "formula_has_special",
    "{arg.formula} cannot hold {name}.",
    "Give strata and clusters as {arg.strata} and {arg.cluster}.",
    Remedy("For a coefficient that changes with time, set {setting}.", argument="time_varying"),
)
define(
    "formula_has_caret", "Within {term}, ^ is not a power.", "Write ** for one, as in {{age ** 2}}."
)
define(
    "formula_not_understood",
    "{arg.formula} {text!r} cannot be read: {reason}",
    "Put a name that has spaces or signs in backticks.",
)


class Refusal(ValueError):
    """Why a part of a formula cannot be read. It is caught where the formula can be named."""


@dataclass(frozen=True)
class Factor:
    """A column, or an expression in columns. A term is a product of factors.

    Attributes
    ----------
    text : str
        Its name in the results.
    tree : ast.expr
        The expression, in which each column has an alias that is safe as a Python name.
    columns : dict
        By alias, the name of each column that it reads, and that name as it was typed.
    """

    text: str
    tree: ast.expr
    columns: Mapping[str, tuple[str, str]]

    @classmethod
    def of_column(cls, name: str) -> "Factor":
        """Return the factor that is one column as it stands."""
        return cls(name, ast.Name("_column0_"), {"_column0_": (name, name)})

    @property
    def variables(self) -> set[str]:
        """The names of the columns that it reads."""
        return {name for name, _ in self.columns.values()}

    def text_of(self, node: ast.AST) -> str:
        """Write a part of the expression, with the columns as they were typed."""
        text = ast.unparse(node)
        for dotted, plain in _DOTTED.items():
            text = re.sub(rf"\b{plain}(?=[(=])", dotted, text)
        return _ALIAS.sub(lambda alias: self.columns[alias[0]][1], text)

    def text_in_0_3(self, node: ast.AST) -> str:
        """Write it as release 0.3.0 did, for the key of what a transform had learnt."""

        def plain(quoted: re.Match[str]) -> str:
            return re.sub(r"^(?=\d)|\W", "_", quoted[1])

        return re.sub(r"`([^`]*)`", plain, self.text_of(node))


class Terms(NamedTuple):
    """A formula's terms.

    Attributes
    ----------
    formula : formulaic.Formula
        An intercept and then the terms, whose factors have the keys of ``factors`` for names.
    factors : dict of str to Factor
    self_crossed : set of str
        The keys of the factors that were crossed with nothing but themselves, as by ``age ** 2``.
    """

    formula: Any
    factors: dict[str, Factor]
    self_crossed: set[str]

    def factors_of(self, term: Any) -> list[Factor]:
        """Return a term's factors, without any number that scales it."""
        return [self.factors[part.expr] for part in term.factors if part.expr in self.factors]

    def name(self, term: Any) -> str:
        """Write a term, such as ``age:sex``."""
        texts = []
        for part in term.factors:
            factor = self.factors.get(part.expr)
            if factor is not None and ":" in factor.text and factor.variables == {factor.text}:
                texts.append(f"`{factor.text}`")
            else:
                texts.append(part.expr if factor is None else factor.text)
        return ":".join(texts)


def read_formula(
    text: Any, columns: list[str], offered: list[str], *, is_new: bool = False
) -> Terms:
    """Read a right-hand side, in which ``.`` stands for the ``offered`` columns.

    formulaic expands the terms. It is shown only a key for each factor, so no name can upset it.
    If the formula ``is_new``, and not that of a saved model, what would be ignored is refused.
    """
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    if not isinstance(text, str) or not text.strip("~ "):
        raise ArgumentError(notice("formula_not_text", value=text))
    keys: dict[tuple[str, bool], str] = {}
    factors: dict[str, Factor] = {}

    def key_of(factor: Factor) -> str:
        is_column = isinstance(factor.tree, ast.Name)
        if is_column and factor.variables:
            factor = Factor.of_column(*factor.variables)
        key = keys.setdefault((factor.text, is_column), f"f{len(keys)}")
        factors[key] = factor
        return key

    self_crossed: set[str] = set()
    try:
        parts = list(_split(text.strip().removeprefix("~"), set(columns)))
        words = [key_of(part) if isinstance(part, Factor) else part for part in parts]
        if is_new:
            _refuse_numbers(words)
        dot = [key_of(Factor.of_column(name)) for name in offered] if "." in words else []
        formula: Any = Formula.from_spec(
            " ".join([*words, "+ 1"]),
            parser=_guarded_parser(self_crossed),
            context={"__formulaic_variables_available__": dot},
        )
    except (Refusal, FormulaicError, SyntaxError, RecursionError, StopIteration) as error:
        reason = str(error).partition("\n")[0].removesuffix(" (<unknown>, line 1)")
        reason = re.sub(r"\bf\d+\b", lambda key: getattr(factors.get(key[0]), "text", ""), reason)
        raise ArgumentError(notice("formula_not_understood", text=text, reason=reason)) from None
    used = {part.expr for term in formula for part in term.factors}
    kept = {key: factor for key, factor in factors.items() if key in used}
    named = set().union(*(factor.variables for factor in (factors if is_new else kept).values()))
    for name in sorted(named - set(columns)):
        raise DataError(notice("covariate_absent", column=name, columns=columns))
    return Terms(formula, kept, self_crossed & used)


def _other_form(text: str, advice: str) -> ArgumentError:
    return ArgumentError(notice("formula_needs_other_form", text=text, advice=advice))


def _refuse_numbers(words: list[str]) -> None:
    """Refuse a number among the terms, unless it is the intercept, a power or a term's scale."""
    words = ["", *(word for word in words if word not in ("(", ")")), ""]
    for before, word, after in zip(words, words[1:], words[2:], strict=False):
        is_number = re.fullmatch(r"[0-9.]+", word) and word not in ("0", "1", ".")
        if is_number and before not in ("**", "^", ":") and after != ":":
            raise _other_form(f"the number {word}", "Put arithmetic in I(), as in I(age - 50).")


def _split(text: str, columns: set[str]) -> Iterator[Factor | str]:
    """Yield the factors, and the operators, brackets and numbers between them."""
    tokens = _TOKEN.findall(text)
    place = 0
    while place < len(tokens):
        token = tokens[place]
        is_word = bool(re.fullmatch(r"[\w.]+", token)) and not re.fullmatch(r"[0-9.]+", token)
        end = place + 1
        if token == "{":
            end = _after_brackets(tokens, place)
            yield _read_code("".join(tokens[place + 1 : end - 1]), columns)
        elif is_word and tokens[end : end + 1] in (["("], ["["]):
            if token == "offset":
                raise _other_form(
                    "offset()", "No coefficient can be fixed at 1; enter it as an ordinary term."
                )
            if token in _SPECIALS:
                raise ArgumentError(notice("formula_has_special", name=token))
            while tokens[end : end + 1] in (["("], ["["]):
                end = _after_brackets(tokens, end)
            yield _read_code("".join(tokens[place:end]), columns)
        elif is_word or (token[0] == "`" and len(token) > 1):
            yield Factor.of_column(token.strip("`"))
        elif token == "~":
            raise ArgumentError(notice("formula_has_left_side"))
        elif token == "|":
            raise ArgumentError(notice("formula_has_special", name="|"))
        elif token in ("<", ">", "=", "!", "&"):
            raise _other_form(f"the sign {token}", "Put a condition in I(), as in I(age > 60).")
        elif token == "*" and tokens[end : end + 1] == ["*"]:
            end += 1
            yield "**"
        elif not token.isspace():
            yield token
        place = end


def _after_brackets(tokens: list[str], opening: int) -> int:
    depth = 0
    for place in range(opening, len(tokens)):
        depth += (tokens[place] in ("(", "[", "{")) - (tokens[place] in (")", "]", "}"))
        if not depth:
            return place + 1
    raise Refusal(f"a {tokens[opening]} is never closed.")


def _read_code(source: str, columns: set[str]) -> Factor:
    """Parse an expression, after giving each of its columns an alias."""
    for token in _TOKEN.findall(source.replace("!=", "")):
        if token in _ADVICE_IN_CODE:
            raise _other_form(token, _ADVICE_IN_CODE[token])
    aliases: dict[tuple[str, str], str] = {}

    def alias(name: str, typed: str) -> str:
        return aliases.setdefault((name, typed), f"_column{len(aliases)}_")

    def with_alias(match: re.Match[str]) -> str:
        word, after = match[0], source[match.end() :]
        if word[0] == "`":
            return f" {alias(word[1:-1], word)}"
        if word.startswith("Q("):
            return alias(word[3:-2], f"Q({word[3:-2]!r})")
        if word in _DOTTED and re.match(r"\s*(\(|=(?!=))", after):
            return _DOTTED[word]
        if word[0] in "'\"" or word in _OPERATOR_WORDS or re.match(r"\s*=(?!=)", after):
            return word
        # Of ph.ecog.mean(), the longest part that is a column; a call's last part never is.
        parts = word.split(".")
        for size in range(len(parts) - after.lstrip().startswith("("), 0, -1):
            name = ".".join(parts[:size])
            if name in columns and not (name in ("np", "contr") and name != word):
                return ".".join([alias(name, name), *parts[size:]])
        return "factor" if word == "as.factor" else word + "_" * keyword.iskeyword(word)

    tree = ast.parse(_IN_CODE.sub(with_alias, source).strip(), mode="eval").body
    factor = Factor("", tree, {key: names for names, key in aliases.items()})
    factor = Factor(factor.text_of(tree), tree, factor.columns)
    _refuse_misread_operators(factor)
    return factor


def _refuse_misread_operators(factor: Factor) -> None:
    """Refuse what R and Python both accept, and read differently."""
    for node in ast.walk(factor.tree):
        if isinstance(node, ast.BitXor):
            raise ArgumentError(notice("formula_has_caret", term=factor.text))
        if isinstance(node, ast.Compare):
            first, last = node.left, node.comparators[-1]
            bare = [first] * (first.col_offset == node.col_offset) + node.comparators[:-1]
            bare += [last] * (last.end_col_offset == node.end_col_offset)
            if any(isinstance(getattr(part, "op", None), ast.BitAnd | ast.BitOr) for part in bare):
                raise ArgumentError(notice("formula_conditions_need_brackets", term=factor.text))


def _guarded_parser(self_crossed: set[str]) -> Any:
    """Return formulaic's parser, with crossings that are counted before they are made."""
    from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
    from formulaic.parser.types import Operator

    plain = {op.symbol: op for op in DefaultOperatorResolver().operators if op.arity == 2}

    def cross(expand: Callable[..., Any], left: Any, right: Any) -> Any:
        if len(left) * len(right) > MOST_PRODUCTS:
            raise ArgumentError(notice("formula_has_too_many_terms"))
        if len(left) and len(right):
            # In age * sex * age, one side is a lone factor of the product that is the other side.
            for lone, other in ((left, right), (right, left)):
                sets = [{part.expr for part in term.factors} for term in other]
                if len(lone) == 1 and set().union(*sets) in sets:
                    (term,) = lone
                    self_crossed.update({part.expr for part in term.factors} & set().union(*sets))
        return expand(left, right)

    def power(base: Any, exponent: Any) -> Any:
        times = " ".join(map(str, exponent))
        if not times.isdigit() or not int(times):
            raise Refusal("a power of terms must be a whole number above 0.")
        if len(base) == 1 and int(times) > 1:
            self_crossed.update(part.expr for term in base for part in term.factors)
        terms = base
        for _ in range(min(int(times), len(base)) - 1):
            if len(terms) * len(base) > MOST_PRODUCTS:
                raise ArgumentError(notice("formula_has_too_many_terms"))
            terms = plain[":"].to_terms(terms, base)
        return terms

    guarded: dict[str, Callable[..., Any]] = {"**": power, "^": power}
    guarded |= {symbol: partial(cross, plain[symbol].to_terms) for symbol in "*:"}

    class Resolver(DefaultOperatorResolver):
        @property
        def operators(self) -> list[Operator]:
            return [
                Operator(
                    op.symbol,
                    arity=2,
                    precedence=op.precedence,
                    associativity=op.associativity,
                    to_terms=guarded[op.symbol],
                )
                if op.symbol in guarded
                else op
                for op in super().operators
            ]

    return DefaultFormulaParser(operator_resolver=Resolver())
