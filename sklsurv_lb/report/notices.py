"""The warnings of an analysis as text. A report words every remedy as a flag of the command."""

from dataclasses import replace

from ..analysis.findings import Findings
from ..exceptions import Notice
from . import hypotheses
from .words import capital, counted, of_cause


def line_numbers(problem: Notice) -> list[int]:
    """Return the lines of the file that a notice is about."""
    return [] if problem.lines is None else list(problem.lines.numbers)


def with_count(problem: Notice) -> str:
    """Word a notice with the number of its rows, which does not depend on the file's layout."""
    return problem.for_command(counted(len(line_numbers(problem)), "row"))


def all_warnings(findings: Findings, *, tests_in_words: bool = False) -> list[str]:
    """Return everything that a reader should know, by the lines of the file.

    With ``tests_in_words``, a test goes by its title and not by its key in the JSON.
    """
    texts = []
    if findings.dropped:
        texts.append(f"Unusable rows left out of the analysis: {findings.n_dropped:,}.")
    texts += [f"Left out: {reason.for_command()}" for reason in findings.dropped]
    for problem in findings.notes + findings.warnings:
        if tests_in_words:
            context = tuple(_with_test_title(findings, part) for part in problem.context)
            problem = replace(problem, context=context)
        texts.append(problem.for_command())
    return list(dict.fromkeys(texts))


def _with_test_title(findings: Findings, context: Notice) -> Notice:
    step = context.facts.get("step")
    if step is None or step.code != "step_test":
        return context
    title = hypotheses.title(step.facts["kind"], step.facts["stratified"])
    name = capital(title) + of_cause(findings, step.facts["cause"])
    return replace(context, facts={"step": replace(step, facts={**step.facts, "test": name})})
