"""Adjusted curves, the population behind the sample, and dependent entry."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from ...analysis.findings import (
    SIGNIFICANCE,
    Findings,
)
from ...analysis.topics.population import TOPIC, Beyond
from ...plotting import (
    draw_band,
    get_axes,
    line_style,
    plain_text,
    short_text,
)
from .. import drawing, phrases, words
from ..blocks import Block, Paragraph, Table, View
from ..figures import WIDE, Picture, on_axes
from ..records import Record, Sheet
from ..words import (
    CI,
    joined,
    moment,
    number,
    p_clause,
    p_value,
    with_interval,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _beyond(findings: Findings) -> Beyond:
    return TOPIC.result(findings) or Beyond()


def _doubt(findings: Findings) -> str:
    """Return the reason, if there is one, not to trust what could be said of the population."""
    _, population, test, _ = _beyond(findings)
    if population is not None and population.is_uneven:
        return "a few people would stand for most of the population"
    if test is not None and test.p_value < SIGNIFICANCE:
        return "entry predicts the hazard, given the covariates"
    return ""


def _blocks(findings: Findings) -> Iterator[Block]:
    beyond = _beyond(findings)
    doubt = _doubt(findings)
    if doubt and beyond.population is not None:
        yield Paragraph("", f"There are no figures for the population, because {doubt}.")
    if not doubt and beyond.adjusted is not None:
        yield _adjusted_table(findings)
        caption = "Survival adjusted for the covariates, with pointwise 95% confidence bands."
        yield Picture("adjusted", caption, partial(_draw_adjusted, findings), WIDE, True)
    if not doubt:
        yield _population_table(findings)
    yield Paragraph("What dependent entry could do", _entry_paragraph(findings))
    if beyond.entry_sensitivity is not None:
        yield _sensitivity_table(findings)
        caption = "The result for each assumed hazard before entry, with its 95% confidence band."
        yield Picture("entry-sensitivity", caption, on_axes(partial(_draw_sensitivity, findings)))


def _labelled(findings: Findings, text: str) -> str:
    """Give the groups their labels, in text of the sensitivity analysis."""
    for group in sorted(findings.groups, key=lambda group: -len(group.label)):
        text = text.replace(findings.group_key(group.label), findings.group_name(group.label))
    return text


def _draw_sensitivity(findings: Findings, ax: "Axes") -> None:
    from matplotlib.text import Text

    sensitivity = _beyond(findings).entry_sensitivity
    assert sensitivity is not None
    sensitivity.plot(ax)
    for text in ax.findobj(Text):
        text.set_text(_labelled(findings, text.get_text()))


_SHOWN_RATIOS = (0.0, 0.5, 1.0, 1.5, 2.0)


def _adjusted_table(findings: Findings) -> Table:
    """Return each group's adjusted figures and, beside them, its difference from the reference."""
    adjusted = _beyond(findings).adjusted
    if adjusted is None:
        return Table("", [])
    names = [words.group_name(findings, label) for label in adjusted.bands]
    header = ["", *(words.capital(name) if len(names) == 1 else name for name in names)]
    header += (
        ["Difference", "p"]
        if len(names) == 2
        else [f"{name} less {names[0]}" for name in names[1:]]
    )
    n_figures = len(adjusted.estimates) // len(names)
    rows = [header]
    for k, first in enumerate(adjusted.estimates[:n_figures]):
        cells = [_figure(findings, row, "estimate") for row in adjusted.estimates[k::n_figures]]
        contrasts = adjusted.contrasts[k::n_figures]
        cells += [_figure(findings, row, "difference") for row in contrasts]
        cells += [p_value(row["p"]) for row in contrasts if len(names) == 2]
        rows.append([_heading(findings, first), *cells])
    note = (
        f"The curves are averaged over the {_adjusted_for(findings)} of {_whom(findings)}, and are "
        "only as good as the model. In brackets are 95% confidence intervals."
    )
    if len(names) > 1:
        note += f" Differences are from {names[0]}; those of shares are in percentage points."
    given = words.condition(findings)
    return Table(
        f"Adjusted survival{f', given {given}' if given else ''}", rows, note, is_main=True
    )


def _adjusted_clause(findings: Findings) -> str:
    """Tell of the adjusted survival of one or two groups at one time, if it was asked for."""
    adjusted = _beyond(findings).adjusted
    if adjusted is None:
        return ""
    if doubt := _doubt(findings):
        return f"there are no adjusted curves, because {doubt}"
    shares = [row for row in adjusted.estimates if row["quantity"] == "survival"]
    if not shares or len(adjusted.bands) > 2:
        return ""
    row = shares[-1]
    if not findings.options.at:
        row = min(shares, key=lambda share: abs(share["estimate"] - 0.5))
    texts = [
        with_interval((s["estimate"], s["lower"], s["upper"]), words.percent, CI)
        + (f" for {findings.group_name(s['group'])}" if adjusted.contrasts else "")
        for s in shares
        if s["time"] == row["time"]
    ]
    time = moment(findings, row["time"])
    return f"adjusted for {_adjusted_for(findings)}, survival to {time} was {joined(texts)}"


def _population_table(findings: Findings) -> Table:
    """Return the covariates of those recruited, beside those of the population."""
    population = _beyond(findings).population
    if population is None:
        return Table("", [])
    rows = [["", "Recruited", "Population"]]
    for name, level, *means in population.means:
        if level is None:
            rows.append(
                [f"{findings.names.column(name)}, mean", *(number(mean, 3) for mean in means)]
            )
        else:
            rows.append([findings.names.contrast(name, level), *map(words.percent, means)])
    note = (
        "The population takes in those whose event came before they could be recruited. The model "
        f"gives each person a weight for them; the {population.n:,} then count as "
        f"{population.effective_n:,.0f}."
    )
    title = "Those recruited, and the population that they stand for"
    if findings.start:
        start = moment(findings, findings.start)
        title += f", given survival to {start}"
        note = f"Both columns are only of those who were followed beyond {start}. {note}"
    return Table(title, rows, note)


def _entry_paragraph(findings: Findings) -> str:
    """Say whether the covariates explain dependent entry, and how far it could matter."""
    if not findings.is_entry_dependent:
        return ""
    sentences = []
    test = _beyond(findings).entry_given_covariates
    if test is not None and test.p_value < SIGNIFICANCE:
        sentences.append(
            "The covariates do not explain the dependence on entry: given them, entry still "
            f"predicts the hazard ({p_clause(test.p_value)})."
        )
    elif test is not None:
        sentences.append(
            "The covariates may explain the dependence on entry: given them, there is no clear "
            f"sign of it ({p_clause(test.p_value)}). If so, the adjusted ratios and curves hold, "
            "though the plain curves may not."
        )
    if (sensitivity := _beyond(findings).entry_sensitivity) is not None:
        sentences.append(_labelled(findings, sensitivity.describe()))
        if findings.options.show_unit:
            sentences.append(f"Those times are in {findings.unit}.")
    else:
        sentences.append(
            "There is no sensitivity analysis, which needs independent subjects, exact times, one "
            "kind of event, and curves that begin together."
        )
    return " ".join(sentences)


def _sensitivity_table(findings: Findings) -> Table:
    """Return the main figure of each group, and their difference, at a few of the ratios."""
    result = _beyond(findings).entry_sensitivity
    if result is None:
        return Table("", [])
    estimates = result.main_rows(result.table).to_dict("records")
    differences = (
        result.main_rows(result.differences).to_dict("records") if len(result.groups) == 2 else []
    )
    rows = [
        [
            "Ratio",
            *("All" if name == "all" else _labelled(findings, name) for name in result.groups),
            *(["Difference"] if differences else []),
        ]
    ]
    for ratio in _SHOWN_RATIOS:
        cells = [_figure(findings, row, "estimate") for row in estimates if row["ratio"] == ratio]
        cells += [
            _figure(findings, row, "difference") for row in differences if row["ratio"] == ratio
        ]
        rows.append([f"{ratio:g}", *cells])
    title = f"{_heading(findings, estimates[0])}, by the hazard before entry"
    note = "A ratio is the hazard before entry over that after it. The data cannot estimate it."
    return Table(title, rows, note)


def _methods(findings: Findings) -> list[str]:
    """Return the sentences of the methods paragraph."""
    sentences = []
    if (adjusted := _beyond(findings).adjusted) is not None and not _doubt(findings):
        weights = ""
        if _beyond(findings).population is not None:
            weights = ", each weighted by the inverse of the chance of being recruited"
        sentences.append(
            f"Adjusted curves were the mean of the model's curves over the subjects{weights}, with "
            f"intervals from {adjusted.n_resamples} bootstrap refits."
        )
    if _beyond(findings).entry_sensitivity is not None:
        sentences.append(
            "In a sensitivity analysis the hazard before entry was taken to be from 0 to 2 times "
            "that after it."
        )
    return sentences


def _content(findings: Findings) -> dict[str, Any]:
    """Return these findings' keys of the JSON."""
    values: dict[str, Any] = dict.fromkeys(["adjusted", "population", "dependent_entry"])
    adjusted = _beyond(findings).adjusted
    if adjusted is not None:
        values["adjusted"] = {"estimates": adjusted.estimates, "contrasts": adjusted.contrasts}
    if (population := _beyond(findings).population) is not None:
        keys = ("covariate", "level", "recruited", "population")
        means = [dict(zip(keys, row, strict=True)) for row in population.means]
        values["population"] = population._asdict() | {"means": means}
    if findings.is_entry_dependent:
        test = _beyond(findings).entry_given_covariates
        sensitivity = _beyond(findings).entry_sensitivity
        values["dependent_entry"] = {
            "description": _entry_paragraph(findings),
            "given_covariates": None if test is None else test.to_dict(),
            "sensitivity": None if sensitivity is None else sensitivity.to_dict(),
        }
    return values


def _sheets(findings: Findings, values: Record) -> Iterator[Sheet]:
    if adjusted := values["adjusted"]:
        yield "Adjusted survival", adjusted["estimates"]
        yield "Adjusted differences", adjusted["contrasts"]
    if values["population"]:
        yield "Population", values["population"]["means"]
    if tables := (values["dependent_entry"] or {}).get("sensitivity"):
        yield "Entry sensitivity", tables["table"]
        yield "Entry sensitivity, differences", tables["differences"]


def _adjusted_for(findings: Findings) -> str:
    columns = [*findings.options.regressors(), *findings.options.listed("strata")]
    return joined(words.variables(findings, columns) or ["covariates"])


def _whom(findings: Findings) -> str:
    return "everybody studied" if _beyond(findings).population is None else "the whole population"


def _heading(findings: Findings, row: dict[str, Any]) -> str:
    if row["quantity"] == "median":
        return f"Median{words.in_unit(findings)}"
    lead = "Survival to" if row["quantity"] == "survival" else "Mean up to"
    return f"{lead} {moment(findings, row['time'])}"


def _figure(findings: Findings, row: dict[str, Any], key: str) -> str:
    figures = (row[key], row["lower"], row["upper"])
    if math.isnan(row[key]):  # the difference of a median that is not reached
        return ""
    if row["quantity"] != "survival":
        return words.times(findings, figures)
    return with_interval(figures, words.percent if key == "estimate" else words.percentage_points)


def _draw_adjusted(findings: Findings, figure: "Figure") -> None:
    """Draw the adjusted curves with their bands, in the styles of the groups' own curves."""
    adjusted = _beyond(findings).adjusted
    assert adjusted is not None
    ax = get_axes(figure.subplots())
    places = {group.label: place for place, group in enumerate(findings.groups)}
    for label, band in adjusted.bands.items():
        times, estimate, lower, upper = band.T
        style = line_style(places.get(label, 0))
        name = plain_text(short_text(words.group_name(findings, label), 40))
        ax.plot(times, estimate, drawstyle="steps-post", label=name, **style)
        draw_band(ax, times, lower, upper, style["color"])
    drawing.frame(findings, ax)
    if adjusted.contrasts:
        ax.legend(frameon=False)


VIEW = View(
    "The population",
    finding=lambda findings: [] if phrases.obstacle(findings) else [_adjusted_clause(findings)],
    blocks=_blocks,
    methods=_methods,
    content=_content,
    sheets=_sheets,
)
