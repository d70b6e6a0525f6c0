"""The checks on how people came to be in the study."""

import math
from dataclasses import replace
from typing import Any

from .._utils.messages import define
from ..diagnostics.length_bias import entry_p_value
from ..diagnostics.recruitment import kinds_p_value, undeclared_incident_cases
from ..exceptions import AssumptionWarning, DataError, Notice, collect_warnings, notice, warn
from ..inference.quasi_independence import QuasiIndependenceTest
from ..inference.stationarity import StationarityTest
from ..target import Outcome
from ..uncertainty import SamplingUnits
from .findings import SIGNIFICANCE
from .state import Analysis

# For each method, the key of its result in `Report.tests`.
STATIONARITY_TESTS = {"paired": "StationarityTest", "smooth": "StationarityTest (smooth)"}
_FEWEST_IN_A_GROUP = 20  # for a test of that group's stationarity
_MOST_RESAMPLES = 499  # for the test of quasi-independence

_ENTRY_RELATED = (
    " ({p_value:p}). Every curve here assumes that the two are unrelated, and may be biased. A "
    "trend over calendar time is a common cause."
)
define("later_entry_longer_life", "Later entry goes with a longer life" + _ENTRY_RELATED)
define("later_entry_shorter_life", "Later entry goes with a shorter life" + _ENTRY_RELATED)
define(
    "time_related_to_onset",
    "The time to the event is related to the date of onset ({p_value:p}). Every figure here "
    "assumes that it is not, and may be biased.",
)


def check_stationarity(analysis: Analysis) -> dict[str, float]:
    """Test for a steady rate of onsets, and return the p-value of each method that has one."""
    study = analysis.study
    p_values: dict[str, float] = {}
    if not study.entered_late or study.has_pieces or study.survey_weight is not None:
        return p_values
    for method, name in STATIONARITY_TESTS.items():
        with analysis.step(_test_step(name, f"stationarity_{method}")):
            test = StationarityTest(method, check_assumptions=False).fit(
                study.y, cluster=study.cluster
            )
            result = test.test()
            analysis.findings.tests.append(replace(result, name=name))
            if not math.isnan(result.p_value):  # as it is when rounding hides the answer
                p_values[method] = result.p_value
                analysis.findings.stationarity = test
    return p_values


def check_recruitment(analysis: Analysis, *, for_length_bias: bool) -> bool:
    """Warn of incident cases that are undeclared, or unlike the others. Say whether it did."""
    study = analysis.study
    units = SamplingUnits.of(study.clustered, analysis.options.weight_kind)
    problem = undeclared_incident_cases(study.clustered, units) if for_length_bias else None
    p_value = kinds_p_value(study.clustered, units)
    if problem is None and p_value < SIGNIFICANCE:
        problem = notice("incident_and_prevalent_differ", p_value=p_value)
    if problem is not None:
        analysis.warn(study.locate(problem))
    return problem is not None


def check_group_stationarity(analysis: Analysis, outcome: Outcome) -> None:
    """Warn of a group that is not stationary although all the rows together seem so."""
    p_value = group_stationarity_rejection(analysis, outcome)
    if p_value is not None:
        warn(AssumptionWarning(notice("stationarity_rejected_in_group", p_value=p_value)))


def group_stationarity_rejection(analysis: Analysis, outcome: Outcome) -> float | None:
    """Return the p-value of one group's stationarity, if it is rejected."""
    if analysis.findings.stationarity is None or len(outcome) < _FEWEST_IN_A_GROUP:
        return None
    try:
        with collect_warnings():  # the test of all the rows has given them
            paired = StationarityTest(check_assumptions=False).fit(None, outcome).test().p_value
    except DataError:  # too tied to say anything against it
        return None
    level = SIGNIFICANCE / len(analysis.study.labels)  # Bonferroni, over the groups
    return min((p for p in (paired, 2 * entry_p_value(outcome)) if p < level), default=None)


def check_windows(analysis: Analysis) -> None:
    """Test whether the times are unrelated to the ends of their windows."""
    study = analysis.study
    test = QuasiIndependenceTest(weight_kind=analysis.options.weight_kind)
    with analysis.step(_test_step("QuasiIndependenceTest", "quasi_independence_windows")):
        result = test.fit(study.y, sample_weight=study.survey_weight, cluster=study.cluster).test()
        analysis.findings.tests.append(result)
        if result.p_value < SIGNIFICANCE:
            warn(AssumptionWarning(notice("time_related_to_onset", p_value=result.p_value)))


def check_quasi_independence(analysis: Analysis, rows: Any = slice(None)) -> None:
    """Test, on these rows, whether entry is unrelated to the lifetime."""
    study = analysis.study.at_entry()  # a later piece begins where the last ended, and is no entry
    if not study.entered_late:
        return
    analysis = replace(analysis, study=study)
    methods = {"kendall": "QuasiIndependenceTest"}
    if not study.outcome.is_interval:
        methods["cox"] = "QuasiIndependenceTest (cox)"
    results = []
    for method, name in methods.items():
        test = QuasiIndependenceTest(
            method,
            weight_kind=analysis.options.weight_kind,
            n_resamples=min(analysis.budget.refits, _MOST_RESAMPLES),
            **analysis.seeding,
        )
        with analysis.step(_test_step(name, f"quasi_independence_{method}"), rows):
            SamplingUnits.of(study.clustered).need_enough()
            with collect_warnings():  # the curves name the rows that are never at risk
                test.fit(
                    study.first_event.y[rows],
                    sample_weight=study.weight_of(rows),
                    cluster=study.cluster_of(rows),
                )
            results.append(replace(test.test(), name=name))
        if not results:  # what stopped the first test would stop the second
            return
    analysis.findings.tests += results
    decided = [result for result in results if not math.isnan(result.p_value)]
    strongest = min(decided, key=lambda result: result.p_value, default=None)
    if strongest is None:
        return
    p_value = strongest.p_value
    # Bonferroni's correction, because either test is enough to reject.
    if len(decided) * p_value >= SIGNIFICANCE:
        return
    analysis.findings.is_entry_dependent = True
    z = strongest.groups.get("calibrated_z", [strongest.z or 0])
    with analysis.step(_test_step(strongest.name, strongest.kind), rows):
        if next(iter(z)) > 0:
            warn(AssumptionWarning(notice("later_entry_longer_life", p_value=p_value)))
        else:
            warn(AssumptionWarning(notice("later_entry_shorter_life", p_value=p_value)))


def _test_step(name: str, kind: str) -> Notice:
    return notice("step_test", test=name, kind=kind, cause=None, stratified=False)
