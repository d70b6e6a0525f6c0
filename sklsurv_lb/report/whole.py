"""The parts of a report that every topic adds to. No topic is known here by name."""

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from typing import Any, NamedTuple

from ..analysis.findings import Findings
from ..analysis.topics import NAMES
from . import heading
from .blocks import Block, Caution, Judgement, Paragraph, Table, View
from .figures import Picture
from .notices import with_count
from .records import plain
from .words import capital


class Section(NamedTuple):
    """What one topic shows."""

    heading: str
    blocks: list[Block]


def views() -> list[View]:
    """Return each topic's view, in the order of the report."""
    return [import_module(f"{__package__}.topics.{name}").VIEW for name in NAMES]


def finding(findings: Findings) -> str:
    """Return the result in a few sentences. The options fix what they tell of, and no p-value."""
    in_order = sorted(views(), key=lambda view: not view.leads)
    sentences = (sentence for view in in_order for sentence in view.finding(findings))
    return " ".join(f"{capital(sentence)}." for sentence in sentences if sentence)


def cautions(findings: Findings) -> list[Caution]:
    """Return what a reader of the opening alone must also be told."""
    return [caution for view in views() for caution in view.cautions(findings)]


def judgements(findings: Findings) -> list[Judgement]:
    """Return each assumption, and how it fared."""
    return [judgement for view in views() for judgement in view.judgements(findings)]


def sections(findings: Findings) -> Iterator[Section]:
    """Yield the sections that have anything to show."""
    for view in views():
        blocks = [block for block in view.blocks(findings) if not _is_empty(block)]
        if blocks:
            title = view.heading if isinstance(view.heading, str) else view.heading(findings)
            yield Section(title, blocks)


def pictures(findings: Findings) -> Iterator[Picture]:
    """Yield the figures."""
    for section in sections(findings):
        yield from (block for block in section.blocks if isinstance(block, Picture))


def methods_paragraph(findings: Findings) -> str:
    """Return a paragraph for a paper, on what was in fact done."""
    sentences = [sentence for view in views() for sentence in view.methods(findings)]
    sentences.append(
        "Intervals are at the 95% level, and p-values are not adjusted for multiple testing. "
        f"The analysis used sklsurv-lb {findings.version}."
    )
    return " ".join(sentences)


def in_study_unit(findings: Findings) -> Findings:
    """Return the findings as they are told where no time is converted."""
    if findings.options.show_unit is None:
        return findings
    return replace(findings, options=replace(findings.options, show_unit=None))


def content(findings: Findings) -> dict[str, Any]:
    """Return everything, for JSON. A figure that is not reached, or does not apply, is None."""
    findings = in_study_unit(findings)
    values: dict[str, Any] = {
        "preface": heading.preface(findings) or None,
        "finding": finding(findings),
        "cautions": [caution.text for caution in cautions(findings)],
        "design": findings.design,
        "reason": heading.reason(findings),
    }
    for view in views():
        values.update(view.content(findings))
    values |= {
        "methods": methods_paragraph(findings),
        "warnings": list(dict.fromkeys(map(with_count, findings.notes + findings.warnings))),
        "resampling": heading.budget_cuts(findings) or None,
        "start": findings.options.start,
        "conditional_on": findings.origin or None,
        "unit": findings.unit,
        "seed": findings.options.seed,
        "version": findings.version,
    }
    return plain(values)


def _is_empty(block: Block) -> bool:
    if isinstance(block, Table):
        return not block.has_figures
    return isinstance(block, Paragraph) and not block.text
