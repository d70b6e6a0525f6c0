"""Designs whose rows have no nonparametric curve, so that a parametric family gives it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.choices import DAYS_PER_UNIT
from ..._utils.messages import define
from ..._utils.messages.entry import fact, set_option
from ..._utils.typing import Array
from ...estimators.parametric import ParametricLengthBiased, ParametricSurvival
from ...exceptions import DataError, DataWarning, collect_warnings, notice, warn
from ...families.names import CANDIDATES
from ...inference.delays import cases_to_come, check_delays, largest_gap
from ...tables.dates import read_dates
from ...target import Outcome, make_interval_target
from ..findings import CurveMethods, DesignReason, Estimate, FamilyFit, Group
from ..models import RegressionPlan, day_length
from ..options import Options
from ..state import Analysis
from ..study import Study
from .base import StudyDesign

_MOST_CUTOFFS = 1000  # different ones, for a table of the cases still to come
_MOST_UNSEEN = 0.1  # the share of events that a fit may put outside observation without a warning

define(
    "windows_reach_events",
    "The observed and expected cumulative shares differ by up to {gap:.0%}. But in {share:.0%} "
    "of the rows the window of onset reaches the event, and windows that were cut short there "
    "make any family seem to fit badly.",
)
define(
    "family_before_entry",
    "Nobody was observed before time {time:g}, and the fit puts {share:.0%} of all events "
    "before then. Its curve, median and mean rest on the family's shape alone.",
    "For the survival of those who reach a later time, give one date of onset.",
    set_option("For bare months or years, give {setting}.", "partial_dates", fact("placing")),
)
define(
    "tail_beyond_follow_up",
    "Follow-up ends at time {time:g}, and the fit puts {share:.0%} of all events after that. "
    "The mean, and any median or percentile beyond that time, rest on the family's shape alone.",
)
define(
    "family_fits_poorly",
    "The family fits poorly: the observed and expected cumulative shares differ by up to "
    "{gap:.0%}, which is more than chance explains.",
    set_option("Try another family, with {arg.distribution}.", "distribution"),
)
define(
    "no_family_converged",
    "The fit of the {families:or} distribution did not converge: these rows say too little of "
    "the times that could not be seen.",
    set_option("Try another family, with {arg.distribution}.", "distribution"),
)
define("family_not_converged", "The fit did not converge.")
define(
    "tail_beyond_cutoff",
    "The longest delays could not yet be seen. The fit infers them from the shape of the "
    "others, and cannot see a tail that the data do not reach, so the mean and the cases still "
    "to come may be further off than their intervals say.",
)
define("step_check_of_fit", "The check of fit")


class ByFamily(StudyDesign):
    """The family with the lowest AIC, its check, and an accelerated failure time regression."""

    conditions_on_entry = False
    has_risk_sets = False

    def estimator(self, options: Options) -> ParametricLengthBiased | ParametricSurvival:
        """Return the unfitted model, whose family is yet to be set."""
        if options.design in ("length-biased", "current-duration"):
            return ParametricLengthBiased(weight_kind=options.weight_kind, check_assumptions=False)
        return ParametricSurvival(weight_kind=options.weight_kind, growth_rate=options.growth_rate)

    def modelled(self, analysis: Analysis, outcome: Outcome) -> Outcome:
        """Return some of the study's rows as the model takes them."""
        return outcome

    def choose_family(self, analysis: Analysis) -> None:
        """Fit the candidates to all the rows, and record them and the choice in the findings."""
        study = analysis.study
        findings = analysis.findings
        asked = analysis.options.listed("distribution")
        outcome = self.modelled(analysis, study.outcome)
        models = {}
        with analysis.step(notice("step_families"), vital=True), collect_warnings():
            for name in dict.fromkeys([*asked, *CANDIDATES]):
                model = self.estimator(analysis.options).set_params(distribution=name)
                model.fit(None, outcome.y, study.survey_weight)
                findings.families.append(_family_row(model, outcome))
                if model.converged_:
                    models[name] = model
        findings.families.sort(key=lambda row: np.nan_to_num(row["aic"], nan=np.inf))
        name = asked[0] if asked else findings.families[0]["distribution"]
        if name not in models:
            raise DataError(notice("no_family_converged", families=asked or CANDIDATES))
        last = float(study.first_event.last_seen.max())
        reported_until, axis_end = np.minimum(models[name].quantile([0.9, 0.995]), last).tolist()
        axis_end = max([axis_end, *analysis.options.listed("at")])
        findings.family_fit = FamilyFit(name, axis_end, reported_until, {}, {}, {}, {}, {})
        gap = next(row["statistic"] for row in findings.families if row["distribution"] == name)
        _judge_fit(analysis, outcome, gap)
        if outcome.cutoff is not None:
            analysis.warn(notice("tail_beyond_cutoff"))

    def check_entry(self, analysis: Analysis) -> None:
        """The tests of entry need exact times."""

    def times_studied(self, study: Study) -> dict[str, Array]:
        times = super().times_studied(study)
        if study.outcome.onset_window is not None:
            times["onset_window"] = study.outcome.onset_window
        return times

    def regression_plan(self, analysis: Analysis) -> RegressionPlan:
        outcome = self.modelled(analysis, analysis.study.outcome)
        step = notice("step_regression")
        return RegressionPlan(self._chosen(analysis), outcome, "accelerated", None, "time", step)

    def fit_curve(self, analysis: Analysis, outcome: Outcome) -> Any:
        with collect_warnings() as caught:
            model = self._chosen(analysis).fit(None, self.modelled(analysis, outcome))
        for warning in caught:
            if warning.notice.code != "extrapolated_before_entry":  # see _note_extrapolation
                warn(warning)
        return model

    def complete_group(self, analysis: Analysis, group: Group, outcome: Outcome) -> Group:
        """Add the group's mean and tail, the check of its fit, and its cases still to come."""
        family_fit = analysis.findings.family_fit
        assert family_fit is not None
        model = group.model
        outcome = self.modelled(analysis, outcome)
        family_fit.summaries[group.label] = {
            "mean": model.mean_interval().tolist(),
            "95th percentile": model.quantile_interval(0.95).iloc[0].tolist(),
        }
        if not model.converged_:
            return group
        group = _note_extrapolation(analysis, group, outcome)
        with analysis.step(notice("step_check_of_fit")):
            family_fit.checks[group.label] = check_delays(model, outcome).to_dict("records")
        cutoff = outcome.cutoff
        is_counted = analysis.study.survey_weight is None
        if cutoff is not None and is_counted and len(np.unique(cutoff)) <= _MOST_CUTOFFS:
            by = _onset_labels(analysis.options, cutoff)
            with collect_warnings() as caught:
                table = cases_to_come(model, outcome, by=by, random_state=analysis.options.seed)
            for warning in caught:
                if warning.notice.code != "totals_omit_days":  # the report gives no totals
                    analysis.warn_once(warning.notice)
            family_fit.to_come[group.label] = table.reset_index().to_dict("records")
        return group

    def comparable_groups(self, analysis: Analysis) -> Array:
        assert analysis.findings.family_fit is not None
        unseen = analysis.findings.family_fit.unseen_before
        return np.array([label not in unseen for label in analysis.study.labels])

    def compare_groups(self, analysis: Analysis) -> None:
        """No rank test holds. The differences and the time ratios have intervals."""

    def _chosen(self, analysis: Analysis) -> Any:
        family_fit = analysis.findings.family_fit
        assert family_fit is not None
        return self.estimator(analysis.options).set_params(distribution=family_fit.distribution)


class WindowByFamily(ByFamily):
    """A registry's exact times, when their windows do not connect or a family is asked for."""

    name = "window"

    def settle(self, analysis: Analysis) -> tuple[StudyDesign, DesignReason]:
        self.choose_family(analysis)
        return self, DesignReason("right_truncation")

    def modelled(self, analysis: Analysis, outcome: Outcome) -> Outcome:
        day = day_length(analysis)
        if day is None:
            return outcome
        time = outcome.time
        cutoff = outcome.sampled_until + day
        y = make_interval_target(time, time + day, outcome.entry, cutoff=cutoff, onset_window=day)
        return replace(outcome, y=y)

    def curve_methods(self, delayed_entry: bool) -> CurveMethods:
        assumptions = ("family", "independent_onset", "even_recording")
        return CurveMethods("family", assumptions, naive="ignoring_windows")


def _family_row(model: Any, outcome: Outcome) -> dict[str, Any]:
    """Return a row like those of `compare_distributions`, with the family's median and mean."""
    names = ["scale", "shape", "skew", "log_likelihood", "aic", "bic", "statistic", "p_value"]
    row = {"distribution": model.distribution} | dict.fromkeys([*names, "median", "mean"], np.nan)
    if not model.converged_:
        return row | {"note": notice("family_not_converged").for_command()}
    row |= model.params_ | {"log_likelihood": model.log_likelihood_, "note": ""}
    row |= {"aic": model.aic_, "bic": model.bic_, "median": model.median_, "mean": model.mean_}
    if outcome.entered_late or outcome.is_current_duration or not model.accepts.assumes_length_bias:
        row["statistic"] = largest_gap(check_delays(model, outcome))
    return row


def _note_extrapolation(analysis: Analysis, group: Group, outcome: Outcome) -> Group:
    """Warn where many of a group's events are put at times when nobody in it was observed."""
    family_fit = analysis.findings.family_fit
    assert family_fit is not None
    name = None if analysis.options.group is None else analysis.findings.group_name(group.label)
    step = notice("step_curve") if name is None else notice("step_group_curve", group=name)
    first = group.model.first_seen_
    last = float(outcome.last_seen.max())
    reached, outlived = group.model.survival_function([first, last])
    with analysis.step(step):
        if outcome.cutoff is None and outlived > _MOST_UNSEEN:
            family_fit.unseen_after[group.label] = last
            warn(DataWarning(notice("tail_beyond_follow_up", time=last, share=outlived)))
        if 1 - reached > _MOST_UNSEEN:
            family_fit.unseen_before[group.label] = first
            # Placing dates helps only if nothing else makes them ranges.
            options = analysis.options
            has_other_ranges = options.onset_latest or options.end_latest
            placing = (
                "middle" if options.partial_dates == "window" and not has_other_ranges else None
            )
            problem = notice("family_before_entry", time=first, share=1 - reached, placing=placing)
            warn(DataWarning(problem))
            withheld = [Estimate(each.time, np.nan, np.nan, np.nan) for each in group.survival]
            return group._replace(survival=withheld)
    return group


def _judge_fit(analysis: Analysis, outcome: Outcome, gap: float) -> None:
    """Warn of a gap beyond Kolmogorov's 1% point, which is generous to a fitted family."""
    effective_n = outcome.weight.sum() ** 2 / (outcome.weight @ outcome.weight)
    if not gap > 1.63 / np.sqrt(effective_n):
        return
    window = outcome.onset_window
    if window is not None and np.ptp(window):
        # A window that stops at the event was not fixed beforehand, as the check supposes.
        share = np.mean((outcome.left <= window) & (window <= outcome.right) & outcome.event)
        if share > 0.1:
            analysis.warn(notice("windows_reach_events", gap=gap, share=share))
            return
    analysis.warn(notice("family_fits_poorly", gap=gap))


def _onset_labels(options: Options, cutoff: Array) -> pd.Series:
    """Return the earliest dates of onset if the cutoff is one date, and else the times to it."""
    closing = np.nan
    if options.onset is not None:
        cells = {"cutoff": np.array([options.cutoff], object)}
        closing = read_dates(cells, options.date_format)["cutoff"].moments.days[0]
    if np.isnan(closing):
        return pd.Series(cutoff, name="time_to_cutoff")
    days = np.rint(np.floor(closing) + 1 - cutoff * DAYS_PER_UNIT[options.unit or "days"])
    return pd.Series(days.astype(int).astype("datetime64[D]").astype(str), name="onset")
