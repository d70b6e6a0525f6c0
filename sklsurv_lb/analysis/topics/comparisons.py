"""Whether the groups differ, by the tests that suit the design."""

from dataclasses import replace

import numpy as np

from ..._utils.messages import define
from ..._utils.progress import begin
from ...exceptions import notice
from ..designs.base import StudyDesign
from ..state import Analysis
from .base import Topic

define(
    "start_only_in_curves",
    "{arg.start} applies to the curves and what is read from them. Rank tests and hazard "
    "ratios use all times.",
)


def compare(analysis: Analysis, design: StudyDesign) -> None:
    """Add the tests of groups to those of the findings."""
    study = analysis.study
    several_groups = len(study.labels) > 1
    if analysis.options.start and (study.covariates or several_groups):
        analysis.warn(notice("start_only_in_curves"))
    if several_groups:
        begin("compare")
        design.compare_groups(analysis)
        _compare_without_tiny_groups(analysis, design)


def _compare_without_tiny_groups(analysis: Analysis, design: StudyDesign) -> None:
    """Test the other groups alone: one early event in a group of one gives a small p by itself."""
    study = analysis.study
    findings = analysis.findings
    if not study.is_tiny.any() or np.count_nonzero(~study.is_tiny) < 2:
        return
    apart = replace(findings, groups=findings.leading_groups, tests=[], warnings=[])
    design.compare_groups(replace(analysis, study=study.without_tiny_groups(), findings=apart))
    for result in apart.tests:
        name = f"{result.name} (without tiny groups)"
        findings.tests_without_tiny.append(replace(result, name=name))


TOPIC = Topic[None]("comparisons", compare, needs=("curves",))
