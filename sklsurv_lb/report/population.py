"""The words and tables for adjusted curves, the population, and dependent entry."""

import math
from collections.abc import Iterator
from typing import Any

from ..analysis.findings import SIGNIFICANCE, Findings
from . import words
from .words import CI, joined, moment, number, p_clause, p_value, with_interval

# The title, rows and note of a table.
_Parts = tuple[str, list[list[str]], str]
_NO_TABLE: _Parts = ("", [], "")
_SHOWN_RATIOS = (0.0, 0.5, 1.0, 1.5, 2.0)


def adjusted_table(findings: Findings) -> _Parts:
    """Return each group's adjusted figures and, beside them, its difference from the reference."""
    adjusted = findings.adjusted
    if adjusted is None:
        return _NO_TABLE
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
        cells = [_figure(row, "estimate") for row in adjusted.estimates[k::n_figures]]
        contrasts = adjusted.contrasts[k::n_figures]
        cells += [_figure(row, "difference") for row in contrasts]
        cells += [p_value(row["p"]) for row in contrasts if len(names) == 2]
        rows.append([_heading(findings, first), *cells])
    note = (
        f"The curves are averaged over the {_adjusted_for(findings)} of {_whom(findings)}, and are "
        "only as good as the model. In brackets are 95% confidence intervals."
    )
    if len(names) > 1:
        note += f" Differences are from {names[0]}; those of shares are in percentage points."
    note += _doubt(findings)
    given = words.condition(findings)
    return f"Adjusted survival{f', given {given}' if given else ''}", rows, note


def adjusted_clause(findings: Findings) -> str:
    """Tell of the adjusted survival of one or two groups at one time, if it was asked for."""
    adjusted = findings.adjusted
    if adjusted is None or len(adjusted.bands) > 2:
        return ""
    if _doubt(findings):
        return "the adjusted curves below are not reliable"
    shares = [row for row in adjusted.estimates if row["quantity"] == "survival"]
    if not shares:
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


def population_table(findings: Findings) -> _Parts:
    """Return the covariates of those recruited, beside those of the population."""
    population = findings.population
    if population is None:
        return _NO_TABLE
    rows = [["", "Recruited", "Population"]]
    for name, level, *means in population.means:
        if level is None:
            rows.append([f"{name}, mean", *(number(mean, 3) for mean in means)])
        else:
            rows.append([f"{name} = {level}", *map(words.percent, means)])
    note = (
        "The population takes in those whose event came before they could be recruited. The model "
        f"gives each person a weight for them; the {population.n:,} then count as "
        f"{population.effective_n:,.0f}."
    )
    note += _doubt(findings)
    title = "Those recruited, and the population that they stand for"
    if findings.start:
        start = moment(findings, findings.start)
        title += f", given survival to {start}"
        note = f"Both columns are only of those who were followed beyond {start}. {note}"
    return title, rows, note


def entry_paragraph(findings: Findings) -> str:
    """Say whether the covariates explain dependent entry, and how far it could matter."""
    if not findings.is_entry_dependent:
        return ""
    sentences = []
    test = findings.entry_given_covariates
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
    if findings.entry_sensitivity is not None:
        sentences.append(findings.entry_sensitivity.describe())
    else:
        sentences.append(
            "There is no sensitivity analysis, which needs independent subjects, exact times, one "
            "kind of event, and curves that begin together."
        )
    return " ".join(sentences)


def sensitivity_table(findings: Findings) -> _Parts:
    """Return the main figure of each group, and their difference, at a few of the ratios."""
    result = findings.entry_sensitivity
    if result is None:
        return _NO_TABLE
    estimates = result.main_rows(result.table).to_dict("records")
    differences = (
        result.main_rows(result.differences).to_dict("records") if len(result.groups) == 2 else []
    )
    rows = [
        [
            "Ratio",
            *(words.capital(name) if name == "all" else name for name in result.groups),
            *(["Difference"] if differences else []),
        ]
    ]
    for ratio in _SHOWN_RATIOS:
        cells = [_figure(row, "estimate") for row in estimates if row["ratio"] == ratio]
        cells += [_figure(row, "difference") for row in differences if row["ratio"] == ratio]
        rows.append([f"{ratio:g}", *cells])
    title = f"{_heading(findings, estimates[0])}, by the hazard before entry"
    note = "A ratio is the hazard before entry over that after it. The data cannot estimate it."
    return title, rows, note


def methods(findings: Findings) -> list[str]:
    """Return the sentences of the methods paragraph."""
    sentences = []
    if findings.adjusted is not None:
        weights = ""
        if findings.population is not None:
            weights = ", each weighted by the inverse of the chance of being recruited"
        sentences.append(
            f"Adjusted curves were the mean of the model's curves over the subjects{weights}, with "
            f"intervals from {findings.adjusted.n_resamples} bootstrap refits."
        )
    if findings.entry_sensitivity is not None:
        sentences.append(
            "In a sensitivity analysis the hazard before entry was taken to be from 0 to 2 times "
            "that after it."
        )
    return sentences


def content(findings: Findings) -> dict[str, Any]:
    """Return these findings' keys of the JSON."""
    values: dict[str, Any] = dict.fromkeys(["adjusted", "population", "dependent_entry"])
    adjusted = findings.adjusted
    if adjusted is not None:
        values["adjusted"] = {"estimates": adjusted.estimates, "contrasts": adjusted.contrasts}
    if findings.population is not None:
        keys = ("covariate", "level", "recruited", "population")
        means = [dict(zip(keys, row, strict=True)) for row in findings.population.means]
        values["population"] = findings.population._asdict() | {"means": means}
    if findings.is_entry_dependent:
        test = findings.entry_given_covariates
        sensitivity = findings.entry_sensitivity
        values["dependent_entry"] = {
            "description": entry_paragraph(findings),
            "given_covariates": None if test is None else test.to_dict(),
            "sensitivity": None if sensitivity is None else sensitivity.to_dict(),
        }
    return values


def sheets(findings: Findings) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """Yield their sheets of the workbook."""
    if findings.adjusted is not None:
        yield "Adjusted survival", findings.adjusted.estimates
        yield "Adjusted differences", findings.adjusted.contrasts
    if findings.population is not None:
        yield "Population", content(findings)["population"]["means"]
    if findings.entry_sensitivity is not None:
        tables = findings.entry_sensitivity.to_dict()
        yield "Entry sensitivity", tables["table"]
        yield "Entry sensitivity, differences", tables["differences"]
    by_period = [
        {"cause": fit.cause, "name": each.name, "from": each.period[0], "to": each.period[1]}
        | each.adjusted._asdict()
        for fit in findings.regressions
        for each in fit.by_period
        if each.period is not None
    ]
    yield "Ratios by period", by_period


def _doubt(findings: Findings) -> str:
    """Return the reason, if there is one, not to trust what is said of the population."""
    test = findings.entry_given_covariates
    if findings.population is not None and findings.population.is_uneven:
        return " Do not rely on these figures: a few people stand for most of the population."
    if test is not None and test.p_value < SIGNIFICANCE:
        return " These figures may be biased: given the covariates, entry predicts the hazard."
    return ""


def _adjusted_for(findings: Findings) -> str:
    options = findings.options
    return joined([*options.regressors(), *options.listed("strata")] or ["covariates"])


def _whom(findings: Findings) -> str:
    return "everybody studied" if findings.population is None else "the whole population"


def _heading(findings: Findings, row: dict[str, Any]) -> str:
    if row["quantity"] == "median":
        return f"Median ({findings.unit})" if findings.unit else "Median"
    lead = "Survival to" if row["quantity"] == "survival" else "Mean up to"
    return f"{lead} {moment(findings, row['time'])}"


def _figure(row: dict[str, Any], key: str) -> str:
    figures = (row[key], row["lower"], row["upper"])
    if math.isnan(row[key]):  # the difference of a median that is not reached
        return ""
    if row["quantity"] != "survival":
        return with_interval(figures)
    return with_interval(figures, words.percent if key == "estimate" else words.percentage_points)
