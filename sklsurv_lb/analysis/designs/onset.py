"""Onsets that are known only to a range, and current durations."""

import numpy as np

from ..._utils.choices import DAYS_PER_UNIT
from ..._utils.messages import define
from ..._utils.messages.entry import set_option
from ..._utils.typing import Array
from ...diagnostics.length_bias import entry_p_value
from ...exceptions import DataError, notice
from ...inputs.ties import merge_ties
from ...tables.dates import Dates
from ...target import fill_open_ends
from ...target.onset import (
    Span,
    common_step,
    doubts_about_answers,
    fields_from_spans,
    whole_days,
)
from ..findings import SIGNIFICANCE, CurveMethods, DesignReason
from ..options import Options
from ..rows import RowReader
from ..state import Analysis
from ..study import Study
from .base import StudyDesign, refuse_invalid_rows
from .family import ByFamily

_EARLIEST_YEAR = 1800
# Options that only the nonparametric curves and the Cox models can honour.
_NOT_BY_FAMILY = ("cause", "strata", "cluster", "id", "start", "max_follow_up", "adjusted")

define("option_with_ranges", "{option:arg} cannot go with ranges of onset or of the end.")
define("value_with_ranges", "{option:arg} {value} cannot go with ranges of onset or of the end.")
define(
    "option_with_current_durations",
    "{option:arg} cannot go with {arg.design} current-duration, which reads the time elapsed "
    "so far from {arg.time}.",
)
define(
    "ranges_are_numbers",
    "The columns of onset and end hold plain numbers, which are taken as exact times on one "
    "scale, in {unit}.",
    set_option("For another unit, give {arg.unit}.", "unit"),
    set_option("If they are calendar years, give {setting}.", "partial_dates", "window"),
)
define(
    "resolution_from_answers",
    "Every answer is a multiple of {step:g}, so they are taken as rounded down to that step.",
    set_option("For another step, give {arg.resolution}.", "resolution"),
)
define(
    "end_latest_blank",
    "{column!r} is blank in {rows}, which are taken as events at their earliest end.",
    set_option("If they had no event, give a column that says so, with {arg.event}.", "event"),
)
define(
    "steady_onsets_contradicted",
    "The times of entry contradict length bias ({p_value:p}), so every figure may be biased.",
    set_option("Give {setting}, which holds for any entry.", "design", "truncated"),
)
define(
    "curve_rests_on_time_zero",
    "Every share is a ratio to how common the very shortest answers are, so it rests on the "
    "family's shape near time 0. Compare the families' medians: the intervals do not allow for "
    "the choice.",
)


class UncertainOnset(ByFamily):
    """A family's likelihood, averaged over each row's window of onset."""

    name = "uncertain-onset"

    def claims(self, options: Options) -> bool:
        return options.has_ranges

    def check_options(self, options: Options) -> None:
        given = options.given()
        for option in _NOT_BY_FAMILY:
            if option in given:
                raise DataError(notice("option_with_ranges", option=option))
        if options.design == "trial" or options.partial_dates == "middle":
            option = "design" if options.design == "trial" else "partial_dates"
            raise DataError(notice("value_with_ranges", option=option, value=given[option]))
        if options.design == "length-biased" and options.cutoff is not None:
            raise DataError(notice("cutoff_with_design", design=options.design))
        if options.cutoff is not None and options.study_end is not None:
            raise DataError(notice("cutoff_with_end_of_follow_up", option="study_end"))
        if options.design == "length-biased" and options.growth_rate:
            raise DataError(notice("growth_under_length_bias"))

    def read_outcome(self, reader: RowReader) -> dict[str, Array]:
        options = reader.options
        if options.onset is not None:
            return refuse_invalid_rows(reader, merge_ties(_fields_from_ranges(reader)))
        if options.left is None:
            fields = reader.right_censored("cutoff", "onset_latest")
        else:
            fields = reader.times("entry", "left", "right", "cutoff", "onset_latest")
            reader.note(
                notice("left_end_blank", rows=np.isnan(fields["left"]), column=options.left)
            )
            fields = fill_open_ends(fields)
        if "onset_latest" in fields:
            window = fields.pop("onset_latest")
            reader.refuse(
                notice("cell_missing", rows=np.isnan(window), column=options.onset_latest)
            )
            fields["onset_window"] = window
        return refuse_invalid_rows(reader, merge_ties(fields))

    def settle(self, analysis: Analysis) -> tuple[StudyDesign, DesignReason]:
        self.choose_family(analysis)
        outcome = analysis.study.outcome
        if outcome.onset_window is None:
            return self, DesignReason("uncertain_end")
        return self, DesignReason("uncertain_onset")

    def curve_methods(self, delayed_entry: bool) -> CurveMethods:
        return CurveMethods("family", naive="onset_midpoints")

    def check_entry(self, analysis: Analysis) -> None:
        """Name the assumptions, which depend on the rows. Only length bias can be tested."""
        outcome = analysis.study.outcome
        applies = {
            "family": True,
            "onset_in_window": outcome.onset_window is not None,
            "steady_onsets": analysis.options.design == "length-biased",
            "independent_entry": outcome.entered_late and outcome.cutoff is None,
            "independent_censoring": not outcome.event.all(),
            "independent_onset": outcome.cutoff is not None,
            "even_recording": outcome.cutoff is not None,
        }
        assumptions = tuple(code for code in applies if applies[code])
        findings = analysis.findings
        findings.curve_methods = findings.curve_methods._replace(assumptions=assumptions)
        if applies["steady_onsets"] and outcome.entered_late and not outcome.is_current_duration:
            assert findings.family_fit is not None
            p_value = entry_p_value(
                analysis.study.clustered, survey=analysis.study.survey_weight is not None
            )
            findings.family_fit = findings.family_fit._replace(stationarity_p=p_value)
            if p_value < SIGNIFICANCE:
                analysis.warn(notice("steady_onsets_contradicted", p_value=p_value))


class CurrentDuration(ByFamily):
    """Spells that were still going on at a survey: a length-biased sample with no follow-up."""

    name = "current-duration"

    def check_options(self, options: Options) -> None:
        given = options.given()
        others = ("entry", "event", "left", "onset", "cutoff", "onset_latest", "growth_rate")
        for option in (*_NOT_BY_FAMILY, *others):
            if option in given:
                raise DataError(notice("option_with_current_durations", option=option))

    def read_outcome(self, reader: RowReader) -> dict[str, Array]:
        fields = refuse_invalid_rows(reader, reader.times("time"))
        answers = fields["time"]
        resolution = reader.options.resolution
        step = common_step(answers[reader.usable])
        if resolution is None:
            resolution = step
            if step > 1:
                reader.warnings.append(notice("resolution_from_answers", step=step))
        if not resolution:
            reader.refuse(notice("current_duration_zero", rows=answers == 0))
        reader.warnings += doubts_about_answers(answers[reader.usable], resolution)
        fields = {"event": np.zeros(len(answers), bool), "time": answers + resolution}
        if resolution:
            fields["onset_window"] = np.full(len(answers), float(resolution))
        return fields

    def settle(self, analysis: Analysis) -> tuple[StudyDesign, DesignReason]:
        self.choose_family(analysis)
        findings = analysis.findings
        window = analysis.study.outcome.onset_window
        if findings.family_fit is not None and window is not None:
            findings.family_fit = findings.family_fit._replace(resolution=float(window[0]))
        analysis.warn(notice("curve_rests_on_time_zero"))
        return self, DesignReason("current_durations")

    def curve_methods(self, delayed_entry: bool) -> CurveMethods:
        assumptions = ("family", "steady_onsets", "exact_answers")
        return CurveMethods("family", assumptions, naive=None, corrects_bias=False)

    def times_studied(self, study: Study) -> dict[str, Array]:
        window = study.outcome.onset_window
        return {"time_so_far": study.outcome.time - (0 if window is None else window)}


def _fields_from_ranges(reader: RowReader) -> dict[str, Array]:
    """Read ranges of dates, or of plain numbers on one time scale."""
    options = reader.options
    if _are_plain_numbers(reader):
        times = reader.times(*reader.date_columns())
        spans = {role: Span(values, values) for role, values in times.items()}
        unit_length = 1.0
        if options.unit is None or np.nanmin(times["onset"], initial=np.inf) > _EARLIEST_YEAR:
            reader.warnings.append(notice("ranges_are_numbers", unit=options.unit or "days"))
    else:
        spans = {role: _span_of(dates) for role, dates in reader.dates().items()}
        unit_length = DAYS_PER_UNIT[options.unit or "days"]
    event = reader.events(reader.usable & ~np.isnan(spans["onset"].first))
    is_blank = {role: reader.usable & np.isnan(span.first) for role, span in spans.items()}
    has_no_end = np.flatnonzero(is_blank["end"] & is_blank.get("end_latest", True))
    if "end_latest" in spans and event is None and options.cutoff is None:
        rows = is_blank["end_latest"] & ~is_blank["end"]
        reader.note(notice("end_latest_blank", rows=rows, column=options.end_latest))
    if len(has_no_end) and options.study_end is None and options.cutoff is None:
        reader.may_be_censored(str(options.end), has_no_end)
    fields, problems = fields_from_spans(spans, event, unit_length)
    for problem in problems:
        reader.refuse(problem)
    return fields


def _are_plain_numbers(reader: RowReader) -> bool:
    """Say whether every column of dates holds only numbers, and no option says they are dates."""
    options = reader.options
    names = reader.date_columns().values()
    if options.date_format or options.partial_dates or not all(map(reader.sheet.has, names)):
        return False
    readings = [reader.readings(name).values() for name in names]
    return all(any(not each.unread.any() for each in column) for column in readings)


def _span_of(dates: Dates) -> Span:
    """Return the span of each cell's day, or of its month or year if that is all it gives."""
    days = whole_days(dates.moments)
    first, last = dates.period.T
    is_day = np.isnan(first)
    return Span(np.where(is_day, days.first, first), np.where(is_day, days.last, last))
