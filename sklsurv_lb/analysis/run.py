"""The standard analysis of one study: settle the design, estimate each group, and test."""

import os
from typing import Any

from joblib import parallel_config

from ..exceptions import collect_warnings, notice
from .characteristics import describe_subjects
from .designs import design_for
from .findings import Findings
from .groups import estimate_groups
from .loading import load_study
from .options import Options
from .state import Analysis
from .times import choose_times


def run_analysis(data: Any, options: Options, n_jobs: int | None, progress: bool) -> Findings:
    """Read and analyse a table. The arguments are those of `analyze`."""
    with collect_warnings() as caught:
        study = load_study(data, options)
    analysis = Analysis.begin(study, options, n_jobs, progress)
    for warning in caught:
        analysis.warn(warning.notice)
    if isinstance(data, str | os.PathLike) and data != "-":
        analysis.findings.source = os.path.abspath(data)
    with parallel_config(backend="threading"):
        _run_steps(analysis)
    return analysis.findings


def _run_steps(analysis: Analysis) -> None:
    study = analysis.study
    options = analysis.options
    findings = analysis.findings
    design, findings.reason = design_for(options).settle(analysis)
    findings.design = design.name
    findings.curve_methods = design.curve_methods(findings.delayed_entry)
    if analysis.budget.is_cut:
        findings.budget_cuts = design.budget_cuts(analysis.budget)

    design.check_entry(analysis)
    choose_times(analysis, design.conditions_on_entry)
    findings.characteristics = describe_subjects(analysis, design.times_studied(study))
    if options.has_regression:
        design.regress(analysis)
    estimate_groups(analysis, design)

    several_groups = len(study.labels) > 1
    if study.cluster is not None:
        analysis.warn(notice("cluster_only_in_ratios"))
    if options.start and (options.has_regression or several_groups):
        analysis.warn(notice("start_only_in_curves"))
    if study.survey_weight is not None:
        analysis.warn(notice("tests_without_survey_weights"))
        return
    if several_groups:
        design.compare_groups(analysis)
    design.fit_families(analysis)
