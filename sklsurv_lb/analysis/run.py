"""The standard analysis of one study: settle the design, estimate each group, and test."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from joblib import parallel_config

from .._utils.progress import begin
from ..exceptions import DataError, collect_warnings, notice
from .characteristics import describe_subjects
from .designs import design_for
from .designs.base import StudyDesign
from .findings import Findings
from .groups import estimate_groups
from .loading import load_study
from .mean_counts import count_recurrent_events
from .options import Options
from .population import describe_population
from .reference_rates import compare_with_rates
from .state import Analysis
from .times import choose_times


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
    with parallel_config(backend="threading"):
        _run_steps(analysis)
    return analysis.findings


def _run_steps(analysis: Analysis) -> None:
    study = analysis.study
    options = analysis.options
    findings = analysis.findings
    begin("check")
    design, findings.reason = design_for(options).settle(analysis)
    findings.design = design.name
    findings.n_curve_clusters = study.n_clusters
    if options.rates is not None and not design.counts_events:
        raise DataError(notice("rates_need_follow_up"))
    findings.curve_methods = design.curve_methods(findings.delayed_entry)
    if study.has_pieces:  # the naive curve would count each piece as a subject
        findings.curve_methods = findings.curve_methods._replace(naive=None, corrects_bias=False)
    if analysis.budget.is_cut:
        findings.budget_cuts = design.budget_cuts(analysis.budget)

    design.check_entry(analysis)
    choose_times(analysis, design)
    findings.characteristics = describe_subjects(analysis, design.times_studied(study))
    if study.covariates:
        begin("regress")
        design.regress(replace(analysis, study=study.for_regression()))
    begin("estimate")
    estimate_groups(analysis, design)
    describe_population(analysis)
    if options.rates is not None:
        findings.expected_events = compare_with_rates(analysis)
    if design.counts_events and findings.has_repeats and not study.causes:
        findings.mean_counts = count_recurrent_events(analysis)

    several_groups = len(study.labels) > 1
    if options.start and (study.covariates or several_groups):
        analysis.warn(notice("start_only_in_curves"))
    if several_groups:
        begin("compare")
        design.compare_groups(analysis)
        _compare_without_tiny_groups(analysis, design)
    if study.survey_weight is None:
        begin("families")
        design.fit_families(analysis)
    elif design.name in ("length-biased", "interval"):
        analysis.warn(notice("tests_without_survey_weights"))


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
