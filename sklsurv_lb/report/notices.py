"""The warnings of an analysis as text. A report words every remedy as a flag of the command."""

import re
from dataclasses import replace

from ..analysis.findings import Findings
from ..analysis.topics.regression import main_fit
from ..exceptions import Notice
from . import hypotheses
from .words import capital, contrast, counted, of_cause

# These tell what was done as it should be, or what the finding or the count of rows has told.
_SLIGHT = {
    "covariate_missing_in_model",
    "families_not_tested",
    "families_not_tested_with_clusters",
    "families_not_tested_with_incident_cases",
    "group_tiny",
    "missing_code_read",
    "never_at_risk",
    "rows_without_weight",
    "start_chosen",
    "start_only_in_curves",
    "tests_without_survey_weights",
    "title_left_out",
}
# Steps whose results are not among the main ones.
_ASIDE = {
    "step_by_period",
    "step_check_of_fit",
    "step_entry_sensitivity",
    "step_families",
    "step_group_product_limit",
    "step_population",
    "step_product_limit",
    "step_unadjusted_fit",
}


def line_numbers(problem: Notice) -> list[int]:
    """Return the lines of the file that a notice is about."""
    return [] if problem.lines is None else list(problem.lines.numbers)


def with_count(problem: Notice) -> str:
    """Word a notice with the number of its rows, which does not depend on the file's layout."""
    return problem.for_command(counted(len(line_numbers(problem)), "row"))


def all_warnings(findings: Findings) -> list[str]:
    """Return everything that a reader should know, by the lines of the file."""
    texts = []
    if findings.dropped:
        texts.append(f"Unusable rows left out of the analysis: {findings.n_dropped:,}.")
    texts += [f"Left out: {reason.for_command()}" for reason in findings.dropped]
    texts += [problem.for_command() for problem in findings.notes + findings.warnings]
    return list(dict.fromkeys(texts))


def by_weight(findings: Findings, said: list[str]) -> tuple[list[str], list[str]]:
    """Return the warnings that could change the conclusion, and the rest, but none already said.

    A test goes by its title here, and not by its key in the JSON.
    """
    weighty: list[str] = []
    slight = [f"Left out: {reason.for_command()}" for reason in findings.dropped]
    for problem in findings.notes + findings.warnings:
        if problem.for_command() not in said:
            steps = [part.facts["step"] for part in problem.context if "step" in part.facts]
            is_slight = problem.code in _SLIGHT or any(step.code in _ASIDE for step in steps)
            is_slight |= any(_is_of_another_cause(findings, step) for step in steps)
            context = tuple(_with_test_title(findings, part) for part in problem.context)
            if steps:  # a warning about the file keeps the names that are in the file
                problem = _with_labels(findings, problem)
            text = replace(problem, context=context).for_command()
            (slight if is_slight else weighty).append(text)
    return list(dict.fromkeys(weighty)), list(dict.fromkeys(slight))


def _with_labels(findings: Findings, problem: Notice) -> Notice:
    """Call coefficients what the tables call them, and name no class."""
    facts = dict(problem.facts)
    fit = main_fit(findings)
    labels = {
        each.name: contrast(findings, each).partition(", where ")[0].removesuffix(", per unit")
        for each in (fit.coefficients if fit else ())
    }
    if "columns" in facts:
        facts["columns"] = [labels.get(name, name) for name in facts["columns"]]
    if "column" in facts:
        facts["column"] = labels.get(facts["column"], facts["column"])
    if re.fullmatch(r"([A-Z][a-z]*){2,}", str(facts.get("method"))):
        facts["method"] = "The fit" if problem.text.startswith("{method}") else "this method"
    return replace(problem, facts=facts)


def _is_of_another_cause(findings: Findings, step: Notice) -> bool:
    """Say whether a step is of the regression for a cause other than the main one."""
    model = step.facts.get("model", step)
    return model.code == "step_cox_model_of_cause" and model.facts["cause"] != findings.cause_name(
        findings.causes[0]
    )


def _with_test_title(findings: Findings, context: Notice) -> Notice:
    step = context.facts.get("step")
    if step is not None and "term" in step.facts:
        term = findings.names.term(step.facts["term"])
        return replace(context, facts={"step": replace(step, facts={**step.facts, "term": term})})
    if step is None or step.code != "step_test":
        return context
    title = hypotheses.title(step.facts["kind"], step.facts["stratified"])
    name = capital(title) + of_cause(findings, step.facts["cause"])
    return replace(context, facts={"step": replace(step, facts={**step.facts, "test": name})})
