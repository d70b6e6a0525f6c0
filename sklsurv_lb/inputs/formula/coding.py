"""Multiplying the factors of a formula's terms into the columns of a design matrix."""

import inspect
import math
import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import ArgumentError, Notice, notice
from .syntax import MOST_PRODUCTS, Factor, Terms
from .values import Basis, ByRow, Labels, Numbers

_MOST_FACTORS_CROSSED = 8

define(
    "spline_crossed_without_main_effect",
    "The formula has {term} but not {other} by itself, so it gives {other} no effect where the "
    "spline is 0. That is at its mean here, and at its least value in R.",
    "Cross them with *, which adds the main effects.",
)


class Block(NamedTuple):
    """The columns that are the product of some factors. A term has one block or more.

    Attributes
    ----------
    term : str
    variables : set of str
        The columns of X in that term.
    parts : list of tuple
        The key of each factor, and whether it leaves out a reference level.
    scale : float
        Any number by which the formula multiplies the term.
    """

    term: str
    variables: set[str]
    parts: list[tuple[str, bool]]
    scale: float

    def width(self, values: Mapping[str, ByRow]) -> int:
        """Count the columns, without making them."""
        return math.prod(_width(values[key], is_reduced) for key, is_reduced in self.parts)

    def columns(self, values: Mapping[str, ByRow]) -> Array:
        """Return the columns, in which the first factor's levels change fastest."""
        result, *others = (_coded(values[key], is_reduced) for key, is_reduced in self.parts)
        for other in others:
            result = (other[:, :, None] * result[:, None, :]).reshape(len(other), -1)
        return self.scale * result


def blocks_of(terms: Terms, values: Mapping[str, ByRow]) -> list[Block]:
    """Ask formulaic which factors must leave out a level, for the matrix to have full rank."""
    has_levels = {key: getattr(value, "spans_intercept", False) for key, value in values.items()}
    crossed = [sum(has_levels.get(f.expr, False) for f in term.factors) for term in terms.formula]
    if max(crossed) > _MOST_FACTORS_CROSSED or sum(2**k - 1 for k in crossed) > MOST_PRODUCTS:
        raise ArgumentError(notice("formula_has_too_many_terms"))
    # The answer depends only on which factors have levels, so two rows can stand for the sample.
    stand_ins = {key: ["a", "b"] if has else [1.0, 2.0] for key, has in has_levels.items()}
    matrix = terms.formula.get_model_matrix(pd.DataFrame(stand_ins, range(2)), output="numpy")
    return [
        Block(
            terms.name(term),
            set().union(*(factor.variables for factor in terms.factors_of(term))),
            [(part.factor.expr, part.reduced) for part in scoped.factors],
            scoped.scale,
        )
        for term, scoped_terms, _ in matrix.model_spec.structure
        for scoped in scoped_terms
        if scoped.factors
    ]


def splines_without_main_effects(
    blocks: list[Block], terms: Terms, values: Mapping[str, ByRow]
) -> Iterator[Notice]:
    """Find the interactions whose fit depends on where a natural spline is taken to be 0."""
    present = [{key for key, _ in block.parts} for block in blocks]
    for block, keys in zip(blocks, present, strict=True):
        for key in keys:
            if getattr(values[key], "is_centred", False) and keys - {key} not in [set(), *present]:
                other = ":".join(terms.factors[k].text for k, _ in block.parts if k != key)
                yield notice("spline_crossed_without_main_effect", term=block.term, other=other)


def column_names(block: Block, terms: Terms, values: Mapping[str, ByRow]) -> Iterator[str]:
    """Name a block's columns, as ``age:sex[m]``."""
    names = [_names(terms.factors[key], values[key], reduced) for key, reduced in block.parts]
    return (":".join(reversed(parts)) for parts in product(*reversed(names)))


def column_labels(
    block: Block, blocks: list[Block], terms: Terms, values: Mapping[str, ByRow]
) -> Iterator[str]:
    """Say in words what a block's columns compare, as ``age, where sex = f``.

    ``blocks`` must include every interaction. Beside one, an effect is that at the other factor's
    reference level.
    """
    keys = {key for key, _ in block.parts}
    held = {
        key: _reference(terms.factors[key], values[key])
        for other in blocks
        if keys < {key for key, _ in other.parts}
        for key, is_reduced in other.parts
        if key not in keys and (is_reduced or not isinstance(values[key], Labels))
    }
    where = f", where {' and '.join(held.values())}" if held else ""
    words = [_words(terms.factors[key], values[key], reduced) for key, reduced in block.parts]
    for parts in product(*reversed(words)):
        yield (
            " × ".join(f"({p})" if len(parts) > 1 and " = " in p else p for p in parts[::-1])
            + where
        )


def _contrasts(labels: Labels) -> Any:
    from formulaic.transforms.contrasts import Contrasts, CustomContrasts, TreatmentContrasts

    contrasts = TreatmentContrasts if labels.contrasts is None else labels.contrasts
    contrasts = contrasts() if inspect.isclass(contrasts) else contrasts
    return contrasts if isinstance(contrasts, Contrasts) else CustomContrasts(contrasts)


def _width(value: ByRow, is_reduced: bool) -> int:
    if isinstance(value, Labels):
        if value.contrasts is None:
            return len(value.levels) - is_reduced
        return len(_fields(value, is_reduced))
    return 1 if isinstance(value, Numbers) else len(value.fields) - is_reduced


def _fields(labels: Labels, is_reduced: bool) -> list[Any]:
    return list(_contrasts(labels).get_coding_column_names(labels.levels, is_reduced))


def _coded(value: ByRow, is_reduced: bool) -> Array:
    if isinstance(value, Numbers):
        return value.values[:, None]
    if isinstance(value, Basis):
        return value.values[:, int(is_reduced) :]
    matrix = _contrasts(value).get_coding_matrix(value.levels, is_reduced, sparse=True)
    coded = sparse.csr_array(matrix, dtype=float)[value.codes.clip(0)].toarray()
    coded[value.missing] = np.nan
    return coded


def _names(factor: Factor, value: ByRow, is_reduced: bool) -> list[str]:
    if isinstance(value, Numbers):
        return [factor.text]
    if isinstance(value, Basis):
        return [f"{factor.text}[{field}]" for field in value.fields[is_reduced:]]
    form = _contrasts(value).get_factor_format(value.levels, is_reduced).replace("[T.", "[")
    return [form.format(name=factor.text, field=field) for field in _fields(value, is_reduced)]


def _words(factor: Factor, value: ByRow, is_reduced: bool) -> list[str]:
    if not isinstance(value, Labels) or (is_reduced and _base(value) is None):
        return _names(factor, value, is_reduced)
    against = f" vs {_level(_base(value))}" if is_reduced else ""
    return [f"{_subject(factor)} = {_level(f)}{against}" for f in _fields(value, is_reduced)]


def _reference(factor: Factor, value: ByRow) -> str:
    if not isinstance(value, Labels):
        return f"{factor.text} = 0"
    base = _base(value)
    return f"{_subject(factor)} = {'its mean level' if base is None else _level(base)}"


def _base(labels: Labels) -> Any:
    """Return the reference level, or None under contrasts that have none."""
    from formulaic.transforms.contrasts import TreatmentContrasts

    if not isinstance(_contrasts(labels), TreatmentContrasts):
        return None
    others = set(_fields(labels, True))
    return next(level for level in labels.levels if level not in others)


def _subject(factor: Factor) -> str:
    """Return ``grade`` for ``C(grade)``."""
    plain = re.match(r"(?:C|factor)\((`[^`]*`|[\w.]+)[,)]", factor.text)
    return factor.text if plain is None else plain[1].strip("`")


def _level(level: Any) -> str:
    return f"{level:.12g}" if isinstance(level, float) else str(level)
