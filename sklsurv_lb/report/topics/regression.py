"""The regressions: their tables, figures, assumptions and plain values."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..._utils.formula_names import names_in
from ..._utils.typing import Array
from ...analysis.findings import (
    SIGNIFICANCE,
    Coefficient,
    Effect,
    Findings,
    Regression,
)
from ...analysis.topics.regression import (
    TOPIC,
    Regressions,
    SplineCurve,
    Subgroups,
    is_basis,
    main_fit,
)
from ...plotting import (
    draw_band,
    draw_forest,
    get_axes,
    line_style,
    plain_text,
)
from .. import drawing, records, words
from ..blocks import BRACKETS, Block, Caution, Judgement, Table, View
from ..figures import WIDE, Picture, on_axes
from ..records import Record, Sheet
from ..words import (
    capital,
    joined,
    moment,
    number,
    of_cause,
    p_clause,
    p_value,
    ratio_name,
)
from . import regression_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class _Line(NamedTuple):
    """A line of the table of ratios. One without an effect is the test of a whole term."""

    label: str
    p: float
    adjusted: Effect | None = None
    unadjusted: Effect | None = None


def _blocks(findings: Findings) -> Iterator[Block]:
    result = TOPIC.result(findings)
    if result is None:
        return
    for place, fit in enumerate(result.fits, 1):
        is_main = place == 1
        suffix = "" if fit.cause is None else f"-{place}"
        name = f"{fit.rate}-ratios{suffix}".replace(" ", "-")
        yield from _ratios(findings, fit, name, is_main=is_main)
        for k, subgroups in enumerate((s for s in result.subgroups if s.cause == fit.cause), 1):
            yield from _subgroups(findings, fit, subgroups, f"subgroups{suffix}-{k}", is_main)
        for k, spline in enumerate((s for s in result.splines if s.cause == fit.cause), 1):
            variable = findings.names.column(spline.variable)
            caption = (
                f"The {ratio_name(fit)}{of_cause(findings, fit.cause)} by {variable}, against "
                f"{spline.reference:g}, with its pointwise 95% confidence band."
            )
            draw = on_axes(partial(_draw_spline, fit, spline, variable))
            yield Picture(f"spline{suffix}-{k}", caption, draw, WIDE, is_main)
    if result.fine_gray is not None:
        yield from _ratios(findings, result.fine_gray, "fine-gray", is_main=True)
    for fit in result.fits:
        yield _periods(findings, fit)
        yield _proportionality(findings, fit)


def _lines(findings: Findings, fit: Regression) -> Iterator[_Line]:
    """Yield the lines of a model. A spline has ratios at two values, in place of its basis."""
    result = TOPIC.result(findings)
    assert result is not None
    names = findings.names
    splines = [s for s in result.splines if s.cause == fit.cause and fit is not result.fine_gray]
    overall = {test.term: test.p for test in fit.factor_tests}
    for coefficient in fit.coefficients:
        term = coefficient.term
        if term in overall:
            spline = next((s for s in splines if s.variable in names_in(term)), None)
            variable = (
                findings.names.term(term) if spline is None else names.column(spline.variable)
            )
            yield _Line(f"{variable}, overall", overall.pop(term))
            for value, effect in spline.at.items() if spline else ():
                yield _Line(
                    f"{variable} = {value:g} vs {spline and spline.reference:g}", math.nan, effect
                )
        if coefficient.at_medians is not None:
            label, effect = coefficient.at_medians
            yield _Line(names.in_text(label), effect.p, effect)
        elif coefficient.is_for_nobody:
            continue
        elif not is_basis(term) or len([c for c in fit.coefficients if c.term == term]) == 1:
            label = words.contrast(findings, coefficient)
            yield _Line(label, coefficient.adjusted.p, coefficient.adjusted, coefficient.unadjusted)


def _ratios(findings: Findings, fit: Regression, name: str, *, is_main: bool) -> Iterator[Block]:
    lines = list(_lines(findings, fit))
    is_adjusted = fit.has_unadjusted
    headings = ["Unadjusted", "Adjusted"] if is_adjusted else [capital(f"{fit.rate} ratio")]
    rows = [["", *headings, "p"]]
    for line in lines:
        cells = ["" if line.adjusted is None else _ratio(line.adjusted)]
        if is_adjusted:
            is_blank = line.unadjusted is None and (
                line.adjusted is None or fit.formula is not None
            )
            cells.insert(0, "" if is_blank else _ratio(line.unadjusted))
        rows.append([line.label, *cells, p_value(line.p)])
    title = f"{capital(ratio_name(fit))}s{of_cause(findings, fit.cause)}"
    brief = [[row[0], *row[1 + is_adjusted :]] for row in rows]
    if _has_subgroups(findings, fit):  # whose own table says the same more plainly
        brief = [row for row in brief if " × " not in row[0] and ", where " not in row[0]]
    yield Table(title, rows, _note(findings, fit), is_main, brief if brief[1:] else None)
    if drawn := [line for line in lines if line.adjusted is not None]:
        comma = "" if fit.cause is None else ","
        caption = f"{title}{comma} with 95% confidence intervals. The line at 1 is no effect."
        yield Picture(name, caption, partial(_draw_forest, fit, drawn), WIDE, is_main)


def _has_subgroups(findings: Findings, fit: Regression) -> bool:
    result = TOPIC.result(findings)
    if result is None or fit is result.fine_gray:
        return False
    n_interactions = sum(":" in term for term in fit.terms)
    return 0 < n_interactions == sum(each.cause == fit.cause for each in result.subgroups)


def _subgroups(
    findings: Findings, fit: Regression, subgroups: Subgroups, name: str, is_main: bool
) -> Iterator[Block]:
    names = findings.names
    group = findings.options.group
    has_several = len({level for _, level, _ in subgroups.effects}) > 1
    lines = []
    for level, treated, effect in subgroups.effects:
        label = names.contrast(subgroups.variable, level)
        label += f", {findings.group_name(treated)}" if has_several else ""
        lines.append(_Line(label, effect.p, effect))
    rows = [["", capital(f"{fit.rate} ratio"), "p"]]
    rows += [[line.label, _ratio(line.adjusted), ""] for line in lines]
    if not math.isnan(subgroups.p):
        rows.append(["Test of interaction", "", p_value(subgroups.p)])
    compared = names.contrast(group, subgroups.effects[0][1], subgroups.reference)
    if has_several:
        compared = f"Against {findings.group_name(subgroups.reference)}"
    title = f"{compared}{of_cause(findings, fit.cause)}, by {names.column(subgroups.variable)}"
    if subgroups.held:  # in the title, since the terminal and the figure have no note
        title += f", with {regression_words.held_at(findings, subgroups)}"
    yield Table(title, rows, BRACKETS, is_main)
    caption = f"{title}, with 95% confidence intervals. The line at 1 is no effect."
    yield Picture(name, caption, partial(_draw_forest, fit, lines), WIDE, is_main)


def _note(findings: Findings, regression: Regression) -> str:
    note = "A ratio above 1 means earlier events."
    if regression.rate == "subdistribution hazard":
        note = (
            "In Fine and Gray's model a ratio above 1 means a higher incidence"
            f"{words.given(findings)}. It is not a ratio of risks, and the other causes move it "
            "too."
        )
    elif regression.cause is not None:
        note = "A ratio is of rates among those with no event yet, and not of incidences."
    elif regression.rate == "time":
        note = "A ratio above 1 means later events: every time is multiplied by it."
    elif regression.rate != "hazard":
        note = (
            "A ratio below 1 means earlier events: the share who have had the event by any time is "
            "raised to that power."
        )
    note += f" {BRACKETS}"
    if regression.has_unadjusted:
        note += " An adjusted ratio, and its p, allow for the other rows."
    if any(":" in term for term in regression.terms) and regression.formula is not None:
        note += " Where a variable is in an interaction, no one ratio or p is that of its effect."
    if any(each.is_for_nobody for each in regression.coefficients):
        note += " A ratio at 0 of a number that is never 0 is moved to its median, or left out."
    if regression.n is not None and regression.n < findings.n_for_regression:
        share = f"{regression.n:,} of {findings.n_for_regression:,}"
        note += f" All are from the {share} with every covariate."
    if findings.has_repeats:
        note += " They are of all events, not only the first."
    if findings.options.strata:
        strata = words.variables(findings, findings.options.listed("strata"))
        note += f" All are within strata of {joined(strata)}."
    return note


def _ratio(effect: Effect | None) -> str:
    return words.NO_ESTIMATE if effect is None else words.ratio(effect.with_interval)


def _periods(findings: Findings, regression: Regression) -> Table:
    rows = [["", "Period", capital(f"{regression.rate} ratio")]]
    for coefficient in (
        c for c in regression.by_period if not is_basis(c.term) and not c.is_for_nobody
    ):
        assert coefficient.period is not None
        begin, end = coefficient.period
        period = (
            f"up to {moment(findings, end)}" if not begin else f"after {moment(findings, begin)}"
        )
        rows.append([words.contrast(findings, coefficient), period, _ratio(coefficient.adjusted)])
    note = (
        "These ratios change over time. They were chosen for that, and the cut is near the median "
        "event, so they describe the change and do not test it."
    )
    return Table(f"Ratios{words.of_cause(findings, regression.cause)} by period", rows, note)


def _proportionality(findings: Findings, regression: Regression) -> Table:
    rows = [["", "χ²", "df", "p"]]
    for test in regression.proportionality:
        rows.append(
            [
                findings.names.term(test.term),
                number(test.statistic, 3),
                f"{test.df:g}",
                p_value(test.p),
            ]
        )
    title = f"Does a ratio{words.of_cause(findings, regression.cause)} change over time?"
    note = f"A small p speaks against proportional {regression.rate}s."
    design = regression_words.corrected_for(findings, regression)
    tests = regression.proportionality
    # A statistic that is itself robust, as the composite score's, may need no such note.
    if design and any(p_value(t.p) != p_value(chdtrc(t.df, t.statistic)) for t in tests):
        note += f" Each p allows for the {design}, so it is not that of the χ² on its df."
    return Table(title, rows, note)


def _draw_forest(fit: Regression, lines: list[_Line], figure: "Figure") -> None:
    """Draw each adjusted ratio with its interval, and any unadjusted one under it."""
    narrow = drawing.is_narrow(figure)
    has_unadjusted = fit.has_unadjusted and any(line.unadjusted for line in lines)
    legend_height = 0.3 if has_unadjusted else 0
    figure.set_figheight(0.7 + (0.55 if narrow else 0.38) * len(lines) + legend_height)
    ax = get_axes(figure.subplots())
    draw_forest(
        ax,
        [line.label for line in lines],
        *_with_limits([line.adjusted for line in lines]),
        unadjusted=_with_limits([line.unadjusted for line in lines]) if has_unadjusted else None,
        write=words.ratio,
        narrow=narrow,
    )
    ax.set_xlabel(capital(ratio_name(fit)))
    if has_unadjusted:
        figure.legend(loc="outside upper center", ncols=2, frameon=False)


def _with_limits(effects: list[Effect | None]) -> Array:
    """Return three rows: the ratios, and the two ends of their intervals."""
    missing = (np.nan, np.nan, np.nan)
    return np.array([missing if effect is None else effect.with_interval for effect in effects]).T


def _draw_spline(fit: Regression, spline: SplineCurve, variable: str, ax: "Axes") -> None:
    from matplotlib import ticker

    values, ratio, lower, upper = spline.band.T
    style = line_style(0)
    ax.plot(values, ratio, **style)
    draw_band(ax, values, lower, upper, style["color"], steps=False)
    ax.axhline(1, color="0.6", linewidth=0.8)
    ax.plot(spline.reference, 1, "o", color=style["color"])
    ax.set(xlabel=plain_text(variable), ylabel=capital(ratio_name(fit)), yscale="log")
    is_wide = np.ptp(np.log10(ax.get_ylim())) > 1
    locator = ticker.LogLocator(subs=(1, 2, 5)) if is_wide else ticker.MaxNLocator(6)
    ax.yaxis.set(major_locator=locator, minor_locator=ticker.NullLocator())
    ax.yaxis.set_major_formatter("{x:g}")


def _judgements(findings: Findings) -> list[Judgement]:
    result = TOPIC.result(findings)
    if result is None:
        return []
    of_ratios = [_judge_proportionality(findings, fit) for fit in result.fits]
    return of_ratios + ([] if result.fine_gray is None else _of_fine_gray(result.fine_gray))


def _judge_proportionality(findings: Findings, regression: Regression) -> Judgement:
    cause = of_cause(findings, regression.cause)
    statement = f"Each {regression.rate} ratio{cause} stays the same over time."
    if not regression.proportionality or math.isnan(regression.proportionality[-1].p):
        return Judgement(statement, "See whether the curves keep their order.")
    *by_term, overall = regression.proportionality
    evidence = f"Test of proportional {regression.rate}s, {p_clause(overall.p)}."
    changing = {test.term: test.p for test in by_term if test.p < SIGNIFICANCE}
    if changing:
        named = [f"{findings.names.term(term)} ({p_clause(p)})" for term, p in changing.items()]
        evidence += f" There are signs of change for {joined(named)}."
    doubt = 1.0 if changing else SIGNIFICANCE
    # The opening tells only of its own effect, which `_cautions` names.
    return Judgement(statement, evidence, overall.p, doubt, bears_on_finding=False)


def _cautions(findings: Findings) -> Iterator[Caution]:
    fit = main_fit(findings)
    term = regression_words.reported_term(findings)
    tests = [] if fit is None else fit.proportionality
    own = next((test.p for test in tests if test.term == term), 1.0)
    is_told = term is not None and own < SIGNIFICANCE and tests[-1].p < SIGNIFICANCE
    if term is not None and is_told:
        name = findings.names.term(term)
        yield Caution(f"The ratio for {name} changes over time, so it is only an average.", True)
    result = TOPIC.result(findings)
    for each in [] if result is None else result.fits:
        judgement = _judge_proportionality(findings, each)
        if judgement.is_contradicted and not (is_told and each is fit):
            text = f"The data contradict the assumption that {words.uncapital(judgement.statement)}"
            yield Caution(text, has_warning=True, in_opening=False)


def _of_fine_gray(fit: Regression) -> list[Judgement]:
    """Judge what Fine and Gray's model assumes beyond the cause-specific ones."""
    tests = fit.model.check_weights()["p"]
    weights = Judgement(
        "Entry and censoring do not depend on the covariates of Fine and Gray's model.",
        "Too few rows entered late or were censored to test this.",
        has_warning=False,
    )
    if len(tests):
        evidence = " ".join(f"Score test of {name}, {p_clause(p)}." for name, p in tests.items())
        weights = weights._replace(evidence=evidence, p_value=min(len(tests) * tests.min(), 1.0))
    proportional = Judgement(
        "Each subdistribution hazard ratio stays the same over time.",
        "Judge it from the curves of incidence, which should not cross.",
    )
    return [weights, proportional]


def _content(findings: Findings) -> Record:
    result = TOPIC.result(findings)
    if result is None:
        return {"regression": None, "fine_gray": None}
    by_cause = {
        fit.cause: _regression(findings, fit) | _of_terms(result, fit) for fit in result.fits
    }
    fine_gray = result.fine_gray
    return {
        "regression": {"model": type(result.model).__name__, "causes": by_cause}
        if findings.causes
        else by_cause[None],
        "fine_gray": fine_gray and {"cause": fine_gray.cause} | _regression(findings, fine_gray),
    }


def _of_terms(result: Regressions, fit: Regression) -> Record:
    """Return the curves of a model's splines, and its group's effects in subgroups."""
    keys = ("value", "ratio", "lower", "upper")
    return {
        "splines": [
            {"variable": spline.variable, "reference": spline.reference}
            | dict(zip(keys, point, strict=True))
            for spline in result.splines
            if spline.cause == fit.cause
            for point in spline.band.tolist()
        ],
        "subgroups": [
            {"variable": each.variable, "level": level, "group": group, "reference": each.reference}
            | effect._asdict()
            | {"p_interaction": each.p, "where": _where(each)}
            for each in result.subgroups
            if each.cause == fit.cause
            for level, group, effect in each.effects
        ],
    }


def _where(subgroups: Subgroups) -> str | None:
    """Say, by the file's own names, where the group's other modifiers stand."""
    held = [
        f"{name} at its median" if level is None else f"{name} = {level}"
        for name, level in subgroups.held.items()
    ]
    return " and ".join(held) or None


def _regression(findings: Findings, regression: Regression) -> dict[str, Any]:
    proportionality = {
        test.term: {"statistic": test.statistic, "df": test.df, "p": test.p}
        for test in regression.proportionality
    }
    return {
        "model": type(regression.model).__name__,
        "method": regression.model.get_params().get("method"),
        "ratio_of": regression.rate,
        "n": regression.n or findings.n_for_regression,
        "converged": regression.model.converged_,
        "strata": findings.options.listed("strata"),
        "cluster": findings.options.cluster,
        "n_clusters": regression.n_clusters or None,
        "coefficients": {
            each.name: _coefficient(findings, each) for each in regression.coefficients
        },
        "factor_tests": {
            test.term: {"statistic": test.statistic, "df": test.df, "p": test.p}
            for test in regression.factor_tests
        },
        "formula": regression.formula,
        "by_period": [
            _coefficient(findings, each) | {"name": each.name, "period": each.period}
            for each in regression.by_period
        ],
        "proportional_hazards": proportionality or None,
    }


def _coefficient(findings: Findings, coefficient: Coefficient) -> dict[str, Any]:
    unadjusted = coefficient.unadjusted
    return coefficient.adjusted._asdict() | {
        "label": words.contrast(findings, coefficient),
        "term": coefficient.term,
        "level": coefficient.level,
        "reference": coefficient.reference,
        "unadjusted": None if unadjusted is None else unadjusted._asdict(),
    }


def _sheets(findings: Findings, values: Record) -> Iterator[Sheet]:
    result = TOPIC.result(findings)
    if result is None:
        return
    fits = values["regression"].get("causes", {None: values["regression"]})
    yield from _ratio_sheets(fits)
    if values["fine_gray"]:
        yield next(_ratio_sheets({None: values["fine_gray"]}))
    by_period = [
        {"cause": fit.cause, "name": each.name, "from": each.period[0], "to": each.period[1]}
        | each.adjusted._asdict()
        for fit in result.fits
        for each in fit.by_period
        if each.period is not None
    ]
    yield "Ratios by period", by_period
    for key in ("splines", "subgroups"):
        lines = [{"cause": cause} | line for cause, fit in fits.items() for line in fit[key]]
        yield capital(key), lines


def _ratio_sheets(fits: dict[str | None, Record]) -> Iterator[Sheet]:
    ratios = []
    proportionality = []
    for cause, fit in fits.items():
        lead = {} if cause is None else {"cause": cause}
        effects = {name: _with_unadjusted(effect) for name, effect in fit["coefficients"].items()}
        ratios += [lead | record for record in records.flat("coefficient", effects)]
        tests = records.flat("term", fit["proportional_hazards"] or {})
        proportionality += [lead | record for record in tests]
    yield capital(f"{fit['ratio_of']} ratios"), ratios
    yield f"Proportional {fit['ratio_of']}s", proportionality


def _with_unadjusted(effect: Record) -> Record:
    unadjusted = effect["unadjusted"] or {}
    return effect | {f"unadjusted_{key}": value for key, value in unadjusted.items()}


VIEW = View(
    "Effects",
    finding=regression_words.finding,
    cautions=_cautions,
    judgements=_judgements,
    blocks=_blocks,
    methods=regression_words.methods,
    content=_content,
    sheets=_sheets,
)
