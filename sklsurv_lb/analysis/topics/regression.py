"""The regressions, and what a formula's splines and interactions mean."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import orth

from ..._utils.messages import define
from ..._utils.progress import begin
from ..._utils.typing import Array
from ...exceptions import collect_warnings, notice
from ...tables.sheet import tidy
from ...uncertainty.correction import Correction
from ...uncertainty.wald import quadratic_form, with_ratios
from ..designs.base import StudyDesign
from ..findings import Coefficient, Effect, Findings, Regression
from ..fine_gray import fine_gray_regression
from ..regression import covariate_table
from ..state import Analysis
from ..study import Covariate, Study
from .base import Topic

OPTIONS = {
    "fine_gray": {
        "help": "add Fine and Gray's model of the main cause's incidence",
        "needs": ["cause"],
    },
}

_BASIS = re.compile(r"\b(ns|bs|cr|cc|cs|poly)\(")
_CENTRED = re.compile(r"-|\b(center|scale)\(")
_CURVE_POINTS = 100
_MOST_SUBGROUPS = 6  # a number with more values is taken at its quartiles

define(
    "subgroup_effect_fixed",
    "The formula allows {group!r} no effect where {variable!r} is {level}, so the ratio of 1 there "
    "is assumed, and not estimated.",
    "Add {group!r} to the formula as a term of its own.",
)
define(
    "subgroup_effect_without_own_term",
    "The formula gives {group!r} an effect only through {variable!r}, so the trend in its ratios "
    "is assumed, and the test of interaction cannot tell a trend from a constant effect.",
    "Add {group!r} to the formula as a term of its own.",
)


class SplineCurve(NamedTuple):
    """The ratio at each value of a variable, against its ``reference`` value.

    Attributes
    ----------
    variable : str
    cause : str or None
    reference : float
    band : numpy.ndarray of shape (n_values, 4)
        The value, the ratio and its 95% confidence interval, over the middle 98% of the rows.
    at : dict of Effect
        The ratios at round values near the 10th and the 90th percentile.
    """

    variable: str
    cause: str | None
    reference: float
    band: Array
    at: dict[float, Effect]


class Subgroups(NamedTuple):
    """The group's effect at each level of a variable with which it interacts.

    Attributes
    ----------
    variable : str
    cause : str or None
    effects : list of tuple
        The variable's level, the group's level, and its ratio against the ``reference`` group.
    reference : str
    p : float
        That of Wald's test that the ratios are the same at every value of the variable.
    held : dict
        The group's other modifiers, each with its level, or None for a number's median.
    """

    variable: str
    cause: str | None
    effects: list[tuple[str, str, Effect]]
    reference: str
    p: float
    held: Mapping[str, str | None] = {}


class Regressions(NamedTuple):
    """The fitted ``model``, and its ``fits``: one, or one for each cause with the main first."""

    model: Any
    fits: list[Regression]
    fine_gray: Regression | None = None
    splines: Sequence[SplineCurve] = ()
    subgroups: Sequence[Subgroups] = ()


def regress(analysis: Analysis, design: StudyDesign) -> Regressions | None:
    """Fit the design's regression to the rows that have every covariate."""
    if not analysis.study.covariates:
        return None
    begin("regress")
    analysis = replace(analysis, study=analysis.study.for_regression())
    model, fits = design.regress(analysis)
    fine_gray = fine_gray_regression(analysis) if analysis.options.fine_gray else None
    splines: list[SplineCurve] = []
    subgroups: list[Subgroups] = []
    with collect_warnings():  # the fits have given them
        for fit in fits:
            if fit.formula is not None and fit.model.converged_:
                splines += _splines(analysis.study, fit)
                subgroups += _subgroups(analysis, fit)
        fits = [_away_from_zero(analysis.study, fit) for fit in fits]
        fine_gray = fine_gray and _away_from_zero(analysis.study, fine_gray)
    return Regressions(model, fits, fine_gray, splines, subgroups)


def main_fit(findings: Findings) -> Regression | None:
    """Return the only regression, or that of the main cause."""
    result = TOPIC.result(findings)
    return None if result is None else result.fits[0]


def is_basis(term: str) -> bool:
    """Say whether a term holds a spline or a polynomial, whose coefficients mean nothing singly."""
    return bool(_BASIS.search(term))


def _splines(study: Study, fit: Regression) -> Iterator[SplineCurve]:
    variables = _variables_by_term(fit)
    for covariate in study.covariates:
        terms = [term for term in variables if covariate.name in variables[term]]
        is_alone = all(len(variables[term]) == 1 for term in terms)
        if covariate.levels is not None or not is_alone or not any(map(is_basis, terms)):
            continue
        low, reference, high = _round_quantiles(covariate.values, [0.1, 0.5, 0.9])
        first, last = np.quantile(covariate.values, [0.01, 0.99])
        grid = np.linspace(first, last, _CURVE_POINTS)
        values = [low, high, *grid]
        effects = _effects(study, fit, {covariate.name: values}, {covariate.name: reference})
        band = np.column_stack([grid, [effect.with_interval for effect in effects[2:]]])
        at = {v: effect for v, effect in zip((low, high), effects, strict=False) if v != reference}
        yield SplineCurve(covariate.name, fit.cause, reference, band, at)


def _subgroups(analysis: Analysis, fit: Regression) -> Iterator[Subgroups]:
    study = analysis.study
    name = tidy(analysis.options.group).casefold()
    group = next((term for term in study.covariates if term.name.casefold() == name), None)
    if group is None:
        return
    variables = _variables_by_term(fit)
    reference, *others = _levels(group).items()
    for covariate in study.covariates:
        terms = [t for t in variables if set(variables[t]) == {group.name, covariate.name}]
        if covariate is group or not terms:
            continue
        levels = _steps(study, fit, group, covariate) or _levels(covariate)
        cells = [(level, other) for level in levels.items() for other in others]
        within = {covariate.name: [level[1] for level, _ in cells]}
        treated = within | {group.name: [other[1] for _, other in cells]}
        effects = _effects(study, fit, treated, within | {group.name: reference[1]})
        rows = [(a[0], b[0], effect) for (a, b), effect in zip(cells, effects, strict=True)]
        names: dict[str, Any] = {"group": group.name, "variable": covariate.name}
        if fixed := [level for level, _, effect in rows if effect.coef == effect.se == 0]:
            analysis.warn_once(notice("subgroup_effect_fixed", level=fixed[0], **names))
        elif covariate.levels is None and not _can_be_constant(study, fit, group, covariate):
            analysis.warn_once(notice("subgroup_effect_without_own_term", **names))
        p = _interaction_p_value(study, fit, group, covariate)
        held = {
            other.name: None if other.levels is None else other.reference_first[0]
            for other in _modifiers(study, fit, group)
            if other is not covariate
        }
        yield Subgroups(covariate.name, fit.cause, rows, reference[0], float(p), held)


def _group_contrasts(
    study: Study, fit: Regression, group: Covariate, modifier: Covariate, values: Any
) -> Iterator[Array]:
    """Yield, for each group, what multiplies the coefficients in its log ratio at these values."""
    table = _typical_rows(study, fit, len(values)).assign(**{modifier.name: values})
    reference, *others = _levels(group).values()

    def columns(level: Any) -> Array:
        design = fit.model.design(table.assign(**{group.name: level}))
        return np.asarray(design.select_dtypes("number"), float)  # without the strata

    baseline = columns(reference)
    return (columns(level) - baseline for level in others)


def _can_be_constant(study: Study, fit: Regression, group: Covariate, modifier: Covariate) -> bool:
    """Say whether the model allows the group one ratio, other than 1, at every value of a number.

    In ``age + arm:age`` it does not: the log ratio is a line through 0 at age 0.
    """
    contrasts = next(_group_contrasts(study, fit, group, modifier, _spread_of(modifier)))
    sizes = np.abs(contrasts).max(axis=0)
    scaled = contrasts / np.where(sizes > 0, sizes, 1)  # so that the columns' units do not matter
    nearest = scaled @ np.linalg.lstsq(scaled, np.ones(len(scaled)))[0]
    return bool(np.allclose(nearest, 1))


def _spread_of(number: Covariate) -> list[float]:
    """Return some of a number's own values, from its least to its greatest."""
    shares = np.linspace(0, 1, _CURVE_POINTS)
    return list(np.quantile(np.unique(number.values), shares, method="lower").tolist())


def _steps(study: Study, fit: Regression, group: Covariate, modifier: Covariate) -> dict[str, Any]:
    """Return the ranges of a number that the formula cuts, as ``I(age >= 75)`` does, if it does.

    Its quartiles could all lie on one side of the cut.
    """
    values = np.unique(modifier.values)
    if modifier.levels is not None or len(values) <= _MOST_SUBGROUPS:
        return {}
    contrasts = next(_group_contrasts(study, fit, group, modifier, values))
    cuts = 1 + np.flatnonzero(np.diff(contrasts, axis=0).any(axis=1))
    if len(cuts) >= _MOST_SUBGROUPS:
        return {}
    return {
        " to ".join(f"{end:g}" for end in np.unique(part[[0, -1]])): part[0]
        for part in np.split(values, cuts)
    }


def _interaction_p_value(
    study: Study, fit: Regression, group: Covariate, modifier: Covariate
) -> float:
    """Test that the group's ratios do not depend on the modifier, with any others held as shown.

    The test of the product term would be another: in ``stage / arm``, that the arm has no effect,
    and in ``arm * sex * age``, that the sexes agree at age 0.
    """
    if modifier.levels is not None:
        values = list(_levels(modifier).values())
    else:
        values = list(_steps(study, fit, group, modifier).values()) or _spread_of(modifier)
    model = fit.model
    if not np.isfinite(model.covariance_).all():
        return np.nan
    contrasts = _group_contrasts(study, fit, group, modifier, values)
    changes = np.vstack([each[1:] - each[0] for each in contrasts])
    # In standard errors, the rank of the hypothesis does not depend on the columns' units.
    se = np.sqrt(np.diag(model.covariance_))
    basis = orth((changes * se).T, rcond=1e-9).T / se
    if not len(basis):
        return np.nan
    statistic = quadratic_form(basis @ model.coef_, basis @ model.covariance_ @ basis.T)
    few_clusters = model.summary().attrs
    correction = Correction(few_clusters.get("df", np.inf), few_clusters.get("variance_factor", 1))
    return float(correction.joint_p_value(statistic, len(basis)))


def _modifiers(study: Study, fit: Regression, covariate: Covariate) -> list[Covariate]:
    """Return the covariates that share a term with this one."""
    terms = [names for names in _variables_by_term(fit).values() if covariate.name in names]
    others = {name for names in terms for name in names} - {covariate.name}
    return [other for other in study.covariates if other.name in others]


def _away_from_zero(study: Study, fit: Regression) -> Regression:
    """Mark the coefficients that describe nobody, and give them at medians where that can be."""
    marked = {
        each.name: _at_medians(study, fit, each)
        for each in fit.coefficients
        if _is_for_nobody(study, each)
    }
    return fit._replace(
        coefficients=[
            each._replace(is_for_nobody=each.name in marked, at_medians=marked.get(each.name))
            for each in fit.coefficients
        ],
        by_period=[each._replace(is_for_nobody=each.name in marked) for each in fit.by_period],
    )


def _is_for_nobody(study: Study, coefficient: Coefficient) -> bool:
    """Say whether a coefficient holds where a modifier is 0, and the user has not centred that."""
    by_name = {covariate.name: covariate for covariate in study.covariates}
    where = (coefficient.label or "").partition(", where ")[2]
    for text in (c.removesuffix(" = 0") for c in where.split(" and ") if c.endswith(" = 0")):
        column = by_name.get(text.strip("`"))
        if column is None and (is_basis(text) or not _CENTRED.search(text)):
            return True
        if column and column.levels is None and not column.values.min() <= 0 <= column.values.max():
            return True
    return False


def _at_medians(
    study: Study, fit: Regression, coefficient: Coefficient
) -> tuple[str, Effect] | None:
    """Return the label and effect of a column's own coefficient, at its modifiers' medians."""
    name = coefficient.term.strip("`")
    own = next((covariate for covariate in study.covariates if covariate.name == name), None)
    terms = [term for term, names in _variables_by_term(fit).items() if name in names]
    # A number that is also transformed has no one ratio a unit.
    is_linear = all(name in term.replace("`", "").split(":") for term in terms)
    if own is None or not is_linear or not fit.model.converged_:
        return None
    reference, *values = (0.0, 1.0) if own.levels is None else _levels(own).values()
    names = [each.name for each in fit.coefficients if each.term == coefficient.term]
    if len(names) != len(values):
        return None
    held = {other.name: _typical(other) for other in _modifiers(study, fit, own)}
    at = {other: value for other, (_, value) in held.items()}
    rows = {name: [values[names.index(coefficient.name)]]}
    (effect,) = _effects(study, fit, rows | at, {name: reference} | at)
    where = " and ".join(f"{other} = {text}" for other, (text, _) in held.items())
    return f"{str(coefficient.label).partition(', where ')[0]}, where {where}", effect


def _typical(covariate: Covariate) -> tuple[str, Any]:
    """Return a factor's first level or a number's round median: as text, and for the model."""
    if covariate.levels is not None:
        return next(iter(_levels(covariate).items()))
    median = float(np.quantile(covariate.values, 0.5, method="lower"))
    if median % 1 and len(np.unique(covariate.values)) > _MOST_SUBGROUPS:
        (median,) = _round_quantiles(covariate.values, [0.5])
    return f"{median:g}", median


def _variables_by_term(fit: Regression) -> dict[str, tuple[str, ...]]:
    terms = fit.model.terms()
    return dict(zip(terms["term"], terms["variables"], strict=True))


def _levels(covariate: Covariate) -> dict[str, Any]:
    """Return the levels at which to take a covariate, each with its value in the model's table."""
    if covariate.levels is not None:
        labels = covariate.reference_first
        return dict(zip(labels, range(2) if covariate.is_indicator else labels, strict=True))
    values = np.unique(covariate.values).tolist()
    if len(values) > _MOST_SUBGROUPS:
        values = _round_quantiles(covariate.values, [0.25, 0.5, 0.75])
    return {f"{value:g}": value for value in values}


def _round_quantiles(values: Array, shares: list[float]) -> list[float]:
    """Return quantiles, to about a twentieth of the range that holds most of the values."""
    spread = np.ptp(np.quantile(values, [0.05, 0.95])) or np.ptp(values)
    rounded = np.quantile(values, shares).round(-int(np.floor(np.log10(spread / 5))))
    return (rounded.clip(values.min(), values.max()) + 0.0).tolist()  # or -0.2 would print as -0


def _typical_rows(study: Study, fit: Regression, n_rows: int) -> pd.DataFrame:
    """Return copies of a row with each covariate at its median or first level."""
    first = covariate_table(study, study.covariates, fit.model).iloc[:1]
    typical = {
        term.name: np.quantile(term.values, 0.5, method="lower")
        if term.levels is None
        else next(iter(_levels(term).values()))
        for term in study.covariates
    }
    return first.iloc[np.zeros(n_rows, int)].reset_index(drop=True).assign(**typical)


def _effects(
    study: Study, fit: Regression, rows: dict[str, Any], reference: dict[str, Any]
) -> list[Effect]:
    """Set rows against reference rows. Other covariates are at their medians or first levels."""
    table = _typical_rows(study, fit, len(next(iter(rows.values()))))
    contrasts = with_ratios(
        fit.model.contrast(table.assign(**rows), table.assign(**reference)), "r"
    )
    columns = contrasts[["coef", "se", "r", "r_lower", "r_upper", "p"]]
    return [Effect(*row) for row in columns.to_numpy().tolist()]


TOPIC = Topic("regression", regress)
