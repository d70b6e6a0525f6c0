"""The terms of a linear model: their joint tests, and the plot of one's effect."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import ArgumentError, Remedy, notice
from ...inputs.formula import FittedFormula
from ...plotting import draw_band, draw_intervals, line_style, plain_text
from ...uncertainty import Correction
from ...uncertainty.wald import quadratic_form

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define("term_absent", "{name} has no term {term!r}, only {terms:quoted:20}.")
define(
    "term_too_complex_to_draw",
    "The term {term!r} has more than two variables, so its effect cannot be drawn.",
    Remedy("Use {use} for chosen rows.", use=("predict_survival_function",)),
)


def select_term(owner: str, key: Any, names: Sequence[str], terms: Sequence[str]) -> Array:
    """Mark the coefficients of the term, or else the one coefficient, that a user names."""
    for labels in (terms, names):
        chosen = np.array([_spaceless(label) == _spaceless(key) for label in labels], bool)
        if chosen.any():
            return chosen
    distinct = list(dict.fromkeys(terms))
    raise ArgumentError(notice("term_absent", name=owner, term=key, terms=distinct))


def _spaceless(name: Any) -> str:
    return str(name).replace(" ", "")


def wald_tests(
    coef: Array, covariance: Array, terms: Sequence[str], correction: Correction
) -> pd.DataFrame:
    """Test for each term that all its coefficients are 0."""
    masks = {term: np.equal(terms, term) for term in dict.fromkeys(terms)}
    statistic = [quadratic_form(coef[m], covariance[np.ix_(m, m)]) for m in masks.values()]
    df = [int(mask.sum()) for mask in masks.values()]
    columns = {"statistic": statistic, "df": df, "p": correction.joint_p_value(statistic, df)}
    return correction.noted(pd.DataFrame(columns, pd.Index(masks, name="term")))


def draw_effect(
    ax: "Axes", formula: FittedFormula, term: str, coef: Array, covariance: Array, z: float
) -> str:
    """Draw the linear predictor against a term's variables, less its value for a typical row.

    That row has the median of each number and the first level of each factor. Returns the label
    of the axis that holds the effect: "x" or "y".
    """
    variables = formula.term_variables[term]
    if len(variables) > 2:
        raise ArgumentError(notice("term_too_complex_to_draw", term=term))
    values = {name: _values_of(formula, name) for name in formula.variables.columns}
    typical = {name: _typical(formula, name, levels) for name, levels in values.items()}

    def effects(grid: pd.DataFrame) -> tuple[Array, Array]:
        rows = grid.assign(**{name: v for name, v in typical.items() if name not in grid})
        contrast = formula.design(rows) - formula.design(pd.DataFrame([typical]))
        variance = ((contrast @ covariance) * contrast).sum(axis=1)
        return contrast @ coef, z * np.sqrt(variance.clip(0))

    along = next((name for name in variables if values[name] is None), None)
    if along is None:
        cells = pd.MultiIndex.from_product([values[name] for name in variables], names=variables)
        effect, margin = effects(cells.to_frame(index=False))
        labels = [", ".join(f"{n} = {v}" for n, v in zip(variables, c, strict=True)) for c in cells]
        ax.axvline(0, color="0.6", linewidth=0.8)
        draw_intervals(ax, labels, effect, effect - margin, effect + margin)
        return "x"

    least, _, greatest = formula.ranges[along]
    grid = pd.DataFrame({along: np.linspace(least, greatest, 200)})
    by = next((name for name in variables if name != along), None)
    for k, level in enumerate([None] if by is None else values[by] or formula.ranges[by]):
        effect, margin = effects(grid if by is None else grid.assign(**{by: level}))
        style = line_style(k)
        ax.plot(grid[along], effect, label=plain_text(f"{by} = {level}"), **style)
        draw_band(ax, grid[along], effect - margin, effect + margin, style["color"], steps=False)
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.set_xlabel(plain_text(along))
    if by is not None:
        ax.legend(frameon=False)
    return "y"


def _values_of(formula: FittedFormula, name: str) -> list[Any] | None:
    """Return the levels of a factor, or the few values of a number; None if it has many."""
    levels = formula.variables.levels[formula.variables.columns.index(name)]
    return formula.few_values.get(name) if levels is None else levels


def _typical(formula: FittedFormula, name: str, levels: list[Any] | None) -> Any:
    return formula.ranges[name][1] if levels is None else levels[0]
