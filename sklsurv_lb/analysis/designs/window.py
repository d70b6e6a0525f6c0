"""Right or double truncation: a registry holds a case only if its event fell within a window."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._utils.messages import define
from ..._utils.messages.entry import set_option
from ..._utils.typing import Array
from ...estimators.cox import DelayedEntryCox
from ...estimators.cox.reversed_time import ReversedRows
from ...estimators.nonparametric.efron_petrosian import EfronPetrosian
from ...exceptions import DataError, collect_warnings, notice
from ...inference.difference import MOST_OUTSIDE_WINDOWS
from ...inputs.ties import merge_ties, snap
from ...target import Outcome
from ..checks import check_windows
from ..estimates import MOST_BAND_STEPS
from ..findings import CurveMethods, DesignReason, Group
from ..models import RegressionPlan, day_length
from ..options import Options
from ..rows import RowReader
from ..state import Analysis
from ..study import Study
from .base import StudyDesign, refuse_invalid_rows
from .family import WindowByFamily

_DISCONNECTED = ("windows_disconnected", "windows_disconnected_at_one_time")
_BAND_CELLS = 10**6  # each step of a band costs a pass over the rows

define("cutoff_with_start", "{arg.cutoff} cannot go with {arg.start}.")
define(
    "cutoff_with_strata",
    "{arg.cutoff} cannot go with {arg.strata}.",
    set_option("Give those columns in {arg.covariates}.", "covariates"),
)
define(
    "curves_in_different_windows",
    "The curves cannot be compared, so no differences are given: {share:.0%} of that for "
    "{group} lies at times when another group's events could not be seen.",
    set_option(
        "A regression on the group ({arg.covariates}) can still compare them.", "covariates"
    ),
)
define("curve_from_family", "{problem} The curve given is a parametric model's.")


class Window(StudyDesign):
    """Efron and Petrosian's curve, and regression on the reversed hazard."""

    name = "window"
    has_risk_sets = False

    def claims(self, options: Options) -> bool:
        return options.cutoff is not None

    def check_options(self, options: Options) -> None:
        if options.design not in ("auto", "truncated"):
            raise DataError(notice("cutoff_with_design", design=options.design))
        for option in ("study_end", "max_follow_up"):
            if getattr(options, option):
                raise DataError(notice("cutoff_with_end_of_follow_up", option=option))
        if options.start is not None:
            raise DataError(notice("cutoff_with_start"))
        if options.strata:
            raise DataError(notice("cutoff_with_strata"))

    def read_outcome(self, reader: RowReader) -> dict[str, Array]:
        return refuse_invalid_rows(reader, merge_ties(reader.right_censored("cutoff")))

    def settle(self, analysis: Analysis) -> tuple[StudyDesign, DesignReason]:
        if analysis.options.distribution is not None:
            return WindowByFamily().settle(analysis)[0], DesignReason("stated")
        study = analysis.study
        for rows in study.group_masks():
            try:
                with collect_warnings():  # one step will do: the check comes before the iterations
                    EfronPetrosian(max_iter=1).fit(study.y[rows])
            except DataError as error:
                if error.notice.code in _DISCONNECTED:
                    problem = study.locate(error.notice, rows)
                    analysis.warn(notice("curve_from_family", problem=problem))
                    return WindowByFamily().settle(analysis)[0], DesignReason(
                        "windows_disconnected"
                    )
        return self, DesignReason("right_truncation")

    def curve_methods(self, delayed_entry: bool) -> CurveMethods:
        assumptions = ("independent_onset", "even_recording")
        return CurveMethods("efron_petrosian", assumptions, naive="ignoring_windows")

    def check_entry(self, analysis: Analysis) -> None:
        check_windows(analysis)

    def times_studied(self, study: Study) -> dict[str, Array]:
        times = {
            "event_time": study.outcome.time,
            "window_opens": study.outcome.at_risk_from,
            "window_closes": study.outcome.sampled_until,
        }
        return {name: values for name, values in times.items() if np.isfinite(values).all()}

    def regression_plan(self, analysis: Analysis) -> RegressionPlan:
        step = notice("step_regression")
        with analysis.step(step, vital=True):
            rows = ReversedRows.of(analysis.study.outcome, day_length(analysis))
        outcome = rows.outcome
        weight_kind = analysis.options.weight_kind
        model = rows.model(weight_kind=weight_kind)
        # Under right truncation alone, reversed time has only delayed entry, which Cox allows for.
        checker = DelayedEntryCox(weight_kind=weight_kind) if outcome.cutoff is None else None
        return RegressionPlan(
            model, outcome, "reversed_spline", checker, "reversed hazard", step, rows.exact
        )

    def fit_curve(self, analysis: Analysis, outcome: Outcome) -> Any:
        return EfronPetrosian(weight_kind=analysis.options.weight_kind).fit(None, outcome)

    def most_band_steps(self, n: int) -> int:
        return int(np.clip(_BAND_CELLS // n, 50, MOST_BAND_STEPS))

    def window(self, model: Any) -> tuple[float, float] | None:
        return model.window_

    def complete_group(self, analysis: Analysis, group: Group, outcome: Outcome) -> Group:
        """Count the cases whose window holds each time, in place of the numbers at risk."""
        opens = np.sort(outcome.at_risk_from)
        closes = np.sort(outcome.sampled_until)
        times = snap(analysis.findings.risk_times, np.sort(np.append(opens, closes)))
        counts = np.searchsorted(opens, times, "right") - np.searchsorted(closes, times)
        return group._replace(at_risk=counts.tolist())

    def comparable_groups(self, analysis: Analysis) -> Array:
        findings = analysis.findings
        opens, closes = np.array([group.window for group in findings.groups]).T
        for group in findings.groups:
            curve = group.model.curve_
            mass = -np.diff(curve.survival, prepend=1.0)
            outside = mass[(curve.times < opens.max()) | (curve.times > closes.min())].sum()
            if outside > MOST_OUTSIDE_WINDOWS:
                name = findings.group_name(group.label)
                problem = notice("curves_in_different_windows", group=name, share=outside)
                has_regression = bool(analysis.options.model_columns())  # which is the remedy
                analysis.warn(replace(problem, remedies=()) if has_regression else problem)
                return np.zeros(len(findings.groups), bool)
        return np.ones(len(findings.groups), bool)

    def compare_groups(self, analysis: Analysis) -> None:
        """No rank test holds within windows. The differences and the ratios have intervals."""
