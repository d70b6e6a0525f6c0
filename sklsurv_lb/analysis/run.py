"""The standard analysis of one study: settle the design, and then run each topic."""

import os
from graphlib import TopologicalSorter
from typing import Any

from joblib import parallel_config

from .._utils.progress import begin
from ..exceptions import collect_warnings
from .designs import design_for
from .designs.base import StudyDesign
from .findings import Findings
from .loading import load_study
from .options import Options
from .repeats import without_repeats
from .state import Analysis
from .times import choose_times
from .topics import topics


def run_analysis(data: Any, options: Options, n_jobs: int | None, progress: bool) -> Findings:
    """Read and analyse a table. The arguments are those of `analyze`."""
    begin("read")
    with collect_warnings() as caught:
        study = load_study(data, options)
    analysis = Analysis.begin(study, options, n_jobs, progress)
    for warning in caught:
        analysis.warn(warning.notice)
    if isinstance(data, str | os.PathLike) and data != "-":
        analysis.findings.source = os.path.abspath(data)
    with parallel_config(prefer="threads"):  # unless the caller has chosen a backend
        _run_topics(analysis, _settle(analysis))
    analysis.findings.warnings = without_repeats(analysis.findings.warnings)
    return analysis.findings


def _settle(analysis: Analysis) -> StudyDesign:
    """Choose the design and the times, on which every topic rests."""
    options = analysis.options
    findings = analysis.findings
    begin("check")
    design, findings.reason = design_for(options).settle(analysis)
    findings.design = design.name
    findings.n_curve_clusters = analysis.study.n_clusters
    findings.curve_methods = design.curve_methods(findings.delayed_entry)
    # The naive curve would count each piece as a subject, follow everybody from birth, or count
    # follow-up from before a period.
    if analysis.study.has_pieces or options.has_ages or options.period is not None:
        findings.curve_methods = findings.curve_methods._replace(naive=None, corrects_bias=False)
    if analysis.budget.is_cut:
        findings.budget_cuts = design.budget_cuts(analysis.budget)
    if not any(warning.code == "units_mixed" for warning in findings.warnings):
        design.check_entry(analysis)  # which would blame entry for the mixed units
    choose_times(analysis, design)
    return design


def _run_topics(analysis: Analysis, design: StudyDesign) -> None:
    by_name = {topic.name: topic for topic in topics()}
    needs = {name: topic.needs for name, topic in by_name.items()}
    for name in TopologicalSorter(needs).static_order():
        analysis.findings.results[name] = by_name[name].run(analysis, design)
